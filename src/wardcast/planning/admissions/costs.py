"""What admissions cost: distance from targets, and the shortfall of the best staffing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.admissions.elective_load import CENSUS
from wardcast.planning.plan import Target, position
from wardcast.planning.solvers import Program
from wardcast.planning.staffing.allocation import Rules, Workload, allocate, in_hours, lay_out
from wardcast.planning.staffing.problem import Schedule
from wardcast.population.engine.structure import Population
from wardcast.population.model.file import TOTAL
from wardcast.tables.documents import Origin


class Charges(NamedTuple):
    """A cost cell is a measure of a unit in a period; see `booking.Booking`."""

    measure: Ints
    period: Ints
    unit: Ints
    level: Floats
    weight: Floats
    one_sided: Flags


def all_charges(*parts: Charges) -> Charges:
    empty = Charges(*(np.zeros(0, kind) for kind in (int, int, int, float, float, bool)))
    return Charges(*(np.concatenate(same) for same in zip(empty, *parts, strict=True)))


def target_charges(
    targets: Sequence[Target], population: Population, horizon: int, origin: Origin
) -> Charges:
    parts, days = [], np.arange(1, horizon + 1)
    for index, target in enumerate(targets):
        path, measure = ("admissions", "targets", index), CENSUS
        unit = position(target.unit, (*population.units, TOTAL), origin, *path, "unit")
        if target.activity is not None:
            activities = tuple(population.activities)
            measure = 1 + position(target.activity, activities, origin, *path, "activity")
        values = measure, days, unit, target.level, target.weight, target.charge == "excess"
        parts.append(Charges(*np.broadcast_arrays(*values)))
    return all_charges(*parts)


def level_charges(census: Floats) -> Charges:
    """Hold each unit at its average in ``census[period - 1, unit]``, as if it were Poisson."""
    day, unit = np.indices(census.shape).reshape(2, -1)
    level = census.mean(axis=0)[unit]
    return Charges(CENSUS + 0 * day, day + 1, unit, level, 1 / np.maximum(level, 1), day < 0)


class Movable(NamedTuple):
    """The constraints on staff, for a program that chooses admissions along with them."""

    program: Program
    #: The best values of its variables under the present plan.
    x: Floats
    #: For each of the last cost cells, the variable of its supply and its share of the day.
    supplied: Ints
    share: Floats


@dataclass(frozen=True)
class Staffed:
    """A schedule, with the places of its dates, units and activities in the population."""

    schedule: Schedule
    period: Ints
    #: -1 for a float team, which has no patients.
    unit: Ints
    measure: Ints

    def workload(self, moments: Floats) -> Workload:
        """From ``moments[(mean, variance), measure, period, unit]``."""
        cell = self.measure, self.period[:, None, None], self.unit[:, None]
        mean, variance = moments[:, *cell] * (self.unit >= 0)[:, None]
        return self.schedule.with_daily_demand(mean, np.sqrt(variance))

    @property
    def rules(self) -> Rules:
        """Shifts are not made whole until the admissions are settled."""
        return replace(self.schedule.rules, shift_hours=None)

    @property
    def _cells(self) -> tuple[Ints, ...]:
        return np.nonzero((self.schedule.share > 0) & (self.unit >= 0)[:, None])

    def best_supply(self, moments: Floats) -> Floats:
        return allocate(self.workload(moments), self.rules).supplied

    def own_levels(self, moments: Floats) -> Charges:
        """What each unit's own staff can carry, with nobody lent and no grade standing in."""
        rules = self.rules.without_pool().without_substitution()
        return self.charges(allocate(self.workload(moments), rules).supplied)

    def movable(self, moments: Floats) -> Movable:
        load, cells = self.workload(moments), self._cells
        layout, x = lay_out(load, self.rules), in_hours(load, self.rules)[1]
        return Movable(layout.program, x, layout.supplied[cells], self.schedule.share[cells])

    def charges(self, supplied: Floats) -> Charges:
        """A shift that has a share s of the day's demand W costs α s² E (W − S / s)₊²."""
        schedule, cell = self.schedule, self._cells
        (slot, unit, activity), share = cell, schedule.share[cell]
        return Charges(
            measure=self.measure[activity],
            period=self.period[slot // len(schedule.shifts)],
            unit=self.unit[unit],
            level=supplied[cell] / share,
            weight=schedule.load.weight[cell] * share**2,
            one_sided=share > 0,
        )
