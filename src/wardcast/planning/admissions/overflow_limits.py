"""Limits on the chance of overflow, checked against the census's exact law."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.admissions.elective_load import CENSUS, Electives
from wardcast.planning.admissions.local_search import SLACK, Cells, after

#: Where the limit is broken before anyone is booked, bookings may add this many expected beds.
#: With none at all, a remote chance of a long stay would close every day before it.
ALLOWANCE = 0.05


@dataclass(frozen=True)
class Overflow:
    """A cell for each unit and day that has a capacity."""

    electives: Electives
    period: Ints
    unit: Ints
    capacity: Floats
    #: The accepted chance, or None where the limit is on ``mean + margin × sd``.
    chance: float | None
    margin: float
    cells: Cells

    def beds_needed(self, plan: Floats) -> Floats:
        """For each cell, a number that is within its capacity exactly when its limit holds."""
        if self.chance is None or not len(self.period):
            moments = self.electives.moments(plan, np.array([CENSUS]))
            mean, variance = moments[:, CENSUS, self.period, self.unit]
            return mean + self.margin * np.sqrt(variance)
        laws, cell = self.electives.census_laws(plan), (self.period, self.unit)
        # The quantile, made continuous by joining the logarithms of P(X > k) with straight lines.
        at_least = laws.chances[cell][:, ::-1].cumsum(axis=1)[:, ::-1]
        above = np.log(np.pad(at_least, ((0, 0), (0, 1))).clip(1e-14))
        limit, rows = np.log(self.chance) + 1e-9, np.arange(len(above))
        first = (above > limit).sum(axis=1).clip(1)
        before, then = above[rows, first - 1], above[rows, first]
        part = ((before - limit) / np.maximum(before - then, 1e-12)).clip(0, 1)
        step = np.broadcast_to(laws.step, laws.lowest.shape)[cell]
        return (laws.lowest[cell] + step * (first - 2 + part)) * (self.chance < 1)

    def chances(self, plan: Floats) -> Floats:
        """Of overflow, in each cell."""
        laws = self.electives.census_laws(plan)
        capacity = np.full(laws.lowest.shape, np.nan)
        capacity[self.period, self.unit] = self.capacity
        return laws.chance_above(capacity)[self.period, self.unit]

    def correction(self, plan: Floats, needed: Floats) -> Floats:
        """What ``mean + margin × sd`` at known rates lacks of the beds needed under a plan."""
        mean, variance = after(self.cells, plan)
        return needed - mean - self.margin * np.sqrt(variance)

    def broken(self, plan: Floats, needed: Floats, already: Flags) -> Flags:
        added = plan @ self.cells.mean_effect
        return np.where(already, added > ALLOWANCE + SLACK, needed > self.capacity + SLACK)


def overflow_limits(
    electives: Electives, capacity: Floats, chance: float, margin: float | None
) -> Overflow:
    """``capacity[period, unit]`` is NaN where there is none. A `margin` replaces the `chance`."""
    period, unit = np.nonzero(np.isfinite(capacity[1:]))
    period, beds = period + 1, capacity[period + 1, unit]
    cells = electives.cells(np.full(len(period), CENSUS), period, unit)
    cells = Cells(*map(np.ascontiguousarray, cells))
    if margin is not None:
        return Overflow(electives, period, unit, beds, None, margin, cells)
    return Overflow(electives, period, unit, np.floor(beds), chance, normal_margin(chance), cells)


def normal_margin(chance: float) -> float:
    return max(float(ndtri(1 - chance)), 0.0)
