"""Limits on the chance of running out of beds, checked against the census's exact law, and on the
chance of running out of staff.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.admissions import local_search as booking
from wardcast.planning.admissions.costs import Charges
from wardcast.planning.admissions.elective_load import CENSUS, Electives
from wardcast.planning.admissions.local_search import SLACK, Cells, after
from wardcast.population.engine.counts import CountLaws

#: Whatever its limit, bookings may add this many expected patients to a unit on a day. With none
#: at all, a remote chance of a long stay would close every day before it.
ALLOWANCE = 0.05
#: Patients whose chance of being in a unit is never as much as this are not held back by it.
REMOTE = 0.01


@dataclass(frozen=True)
class Overflow:
    """A cell for each unit and day that has a capacity, then for each that has a roster."""

    electives: Electives
    measure: Ints
    period: Ints
    unit: Ints
    capacity: Floats
    #: The accepted chance for beds, or None where their limit too is on ``mean + margin × sd``.
    chance: float | None
    margin: Floats
    cells: Cells
    #: ``load[booking, cell]``: what a patient takes of the allowance.
    load: Floats

    @cached_property
    def beds(self) -> Flags:
        beds: Flags = self.measure == CENSUS
        return beds

    def needed(self, plan: Floats) -> Floats:
        """For each cell, a number that is within its capacity exactly when its limit holds."""
        exact = self.beds & (self.chance is not None)
        needed = np.zeros(len(exact))
        if not exact.all():
            moments = self.electives.moments(plan, self.measure[~exact])
            mean, variance = moments[:, self.measure, self.period, self.unit]
            needed = mean + self.margin * np.sqrt(variance)
        if self.chance is not None and exact.any():
            cell = self.period[exact], self.unit[exact]
            needed[exact] = _quantile(self.electives.census_laws(plan), cell, self.chance)
        return needed

    def correction(self, plan: Floats, needed: Floats) -> Floats:
        """What ``mean + margin × sd`` at known rates lacks of what is needed under a plan."""
        mean, variance = after(self.cells, plan)
        return needed - mean - self.margin * np.sqrt(variance)

    def broken(self, plan: Floats, needed: Floats) -> Flags:
        """The allowance holds in every cell, so that fewer beds can never let more through."""
        return (needed > self.capacity + SLACK) & (plan @ self.load > ALLOWANCE + SLACK)

    def tight(self, needed: Floats, usual: Floats) -> Flags:
        """Cells where the allowance leaves more room than the limit, with nobody booked."""
        cells, sd = self.cells, np.sqrt(self.cells.variance)
        each = np.where(self.beds, 1.0, cells.mean_effect.max(axis=0, initial=0))
        added = ALLOWANCE * each + usual @ np.where(self.load > 0, 0, cells.mean_effect)
        spread = np.sqrt(cells.variance + added * each * (sd > 0)) - sd
        tight: Flags = needed + added + self.margin * spread > self.capacity + SLACK
        return tight


def _quantile(laws: CountLaws, cell: tuple[Ints, Ints], chance: float) -> Floats:
    """Made continuous by joining the logarithms of P(X > k) with straight lines."""
    at_least = laws.chances[cell][:, ::-1].cumsum(axis=1)[:, ::-1]
    above = np.log(np.pad(at_least, ((0, 0), (0, 1))).clip(1e-14))
    limit, rows = np.log(chance) + 1e-9, np.arange(len(above))
    first = (above > limit).sum(axis=1).clip(1)
    before, then = above[rows, first - 1], above[rows, first]
    part = ((before - limit) / np.maximum(before - then, 1e-12)).clip(0, 1)
    step = np.broadcast_to(laws.step, laws.lowest.shape)[cell]
    quantile: Floats = (laws.lowest[cell] + step * (first - 2 + part)) * (chance < 1)
    return quantile


def overflow_limits(
    electives: Electives,
    ways: int,
    capacity: Floats,
    chance: float,
    margin: float | None,
    staff: tuple[Charges, float] | None = None,
) -> Overflow:
    """``capacity[period, unit]`` is NaN where there is none. A `margin` replaces the `chance`.

    `staff` gives the levels of the roster, and the accepted chance of passing them.
    """
    period, unit = np.nonzero(np.isfinite(capacity[1:]))
    period, measure = period + 1, np.full(len(period), CENSUS)
    level = capacity[period, unit] if margin is not None else np.floor(capacity[period, unit])
    margins = np.full(len(level), normal_margin(chance) if margin is None else margin)
    if staff:
        hours, accepted = staff
        measure, period = np.r_[measure, hours.measure], np.r_[period, hours.period]
        unit, level = np.r_[unit, hours.unit], np.r_[level, hours.level]
        margins = np.r_[margins, np.full(len(hours.level), normal_margin(accepted))]
    cells = booking.joined(electives.cells(measure, period, unit))
    load = _load(cells.mean_effect, ways, measure, unit)
    exact = chance if margin is None else None
    return Overflow(electives, measure, period, unit, level, exact, margins, cells, load)


def _load(effect: Floats, ways: int, measure: Ints, unit: Ints) -> Floats:
    """In patients, hours being counted in those of the heaviest; 0 for the remote."""
    load = effect.reshape(len(effect) // ways, ways, len(unit)).copy()
    for own_measure, own_unit in set(zip(measure.tolist(), unit.tolist(), strict=True)):
        cells = (measure == own_measure) & (unit == own_unit)
        peak = load[:, :, cells].max(axis=(0, 2))
        one = 1.0 if own_measure == CENSUS else max(peak.max(), 1e-12)
        load[:, :, cells] *= (peak >= REMOTE * one)[:, None] / one
    return load.reshape(effect.shape)


def normal_margin(chance: float) -> float:
    return max(float(ndtri(1 - chance)), 0.0)
