"""Visits: each unbroken time in one unit. Times are periods, with a fraction for the hour."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.periods import OPEN
from wardcast.population.within_day.movements import DAY
from wardcast.tables.kinds.stays.reading import Stays


class Visits(NamedTuple):
    """Those of a stay are adjacent and in order, and each begins as the one before it ends."""

    unit: Ints
    start: Floats
    end: Floats
    #: Whether the patient comes from outside.
    first: Flags
    elective: Flags

    def take(self, which: Flags | Ints) -> "Visits":
        return Visits._make(column[which] for column in self)

    def by_unit(self, units: int) -> list[Ints]:
        """Each unit's rows, in order."""
        bounds = np.bincount(self.unit, minlength=units).cumsum()[:-1]
        return np.split(np.argsort(self.unit.astype(np.int16), kind="stable"), bounds)

    def opening(self) -> Flags:
        """Those that do not merely go on in the same unit."""
        return self.first | (self.unit != np.roll(self.unit, 1))

    def merged(self) -> "Visits":
        if (opens := self.opening()).all():
            return self
        return self.take(opens)._replace(end=self.end[np.roll(opens, -1)])

    def within(self, units: Flags) -> "Visits":
        """In some units only. Whoever comes from another then comes from outside."""
        if (kept := units[self.unit]).all():
            return self
        return self._replace(first=self.first | ~np.roll(kept, 1)).take(kept)


def known_on(stays: Stays, day: int) -> Stays:
    """As an export made at the end of that day would give them."""
    stays = stays.where(stays.start <= day)
    return replace(stays, end=np.where(stays.end > day, OPEN, stays.end).astype(stays.end.dtype))


def visits_of(stays: Stays, *, timed: bool) -> tuple[Visits, Ints]:
    """The visits, and the row at which each begins. An open one ends at `OPEN` or later."""
    start = stays.start + timed * stays.start_time / DAY
    left = np.maximum(stays.end + timed * stays.end_time / DAY, start)
    end = np.where(np.roll(stays.first, -1), left, np.maximum(np.roll(start, -1), start))
    passages = Visits(stays.unit_of_state[stays.state], start, end, stays.first, stays.elective)
    return passages.merged(), np.flatnonzero(passages.opening())


def present(start: Floats, end: Floats, moments: Floats) -> Ints:
    """Just after each moment."""
    came, left = (np.searchsorted(np.sort(each), moments, "right") for each in (start, end))
    return came - left
