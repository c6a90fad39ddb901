"""The last year of the stays as it stood on one day, with the tallies that the checks share."""

from functools import cached_property

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.periods import OPEN
from wardcast.tables.kinds.stays.linked import Stays

_YEAR = 364
#: The days whose census sets the level of a forecast.
RECENT = 56


class Ledger:
    """Its arrays are by passage, unless they are tallies: those are ``[day - opens, unit]``."""

    def __init__(self, stays: Stays, as_of: int | None) -> None:
        self.stays, self.units = stays, stays.units
        self.last_start = int(stays.start.max())
        self.origin = self.last_start if as_of is None else max(as_of, int(stays.start.min()))
        #: The last day that the tallies hold.
        self.today = min(self.origin, self.last_start)
        self.rows = np.flatnonzero((stays.end > self.today - _YEAR) & (stays.start <= self.today))
        self.start, self.end = stays.start.take(self.rows), stays.end.take(self.rows)
        self.unit = stays.unit_of_state.take(stays.state.take(self.rows))
        self.ended = self.end <= self.today
        # A stay brings its earlier passages with it, so the data begin with the first discharge.
        closes = np.append(stays.first[1:], True).take(self.rows)
        self.opens = int(np.where(closes, self.end, OPEN).min(initial=self.today))
        self.days = self.today - self.opens + 1

    @cached_property
    def entries(self) -> Ints:
        return self._tally(self.start)[1:-1]

    @cached_property
    def exits(self) -> Ints:
        return self._tally(self.end)[1:-1]

    @cached_property
    def census(self) -> Ints:
        there = np.bincount(self.unit[~self.ended], minlength=len(self.units))
        gained = (self.entries - self.exits).cumsum(axis=0)
        return gained + there - gained[-1]

    @cached_property
    def present(self) -> Ints:
        """Which passages are under way at the origin."""
        return np.flatnonzero(self.end > self.origin)

    @cached_property
    def open(self) -> Ints:
        return np.flatnonzero(self.end == OPEN)

    def now(self) -> Ints:
        return np.bincount(self.unit[self.present], minlength=len(self.units))

    def without(self, passages: Ints | Flags) -> Stays | None:
        """None if nothing would be left."""
        kept = np.ones(len(self.stays.start), bool)
        kept[self.rows[passages]] = False
        return self.stays.where(kept) if kept.any() else None

    def _tally(self, days: Ints) -> Ints:
        """With one more row for the days before, and one for the days after."""
        cells = np.clip(days - (self.opens - 1), 0, self.days + 1) * len(self.units) + self.unit
        size = (self.days + 2) * len(self.units)
        return np.bincount(cells, minlength=size).reshape(-1, len(self.units))


def due_after(counts: Ints | Floats, known: int, days: int) -> Floats:
    """What each of `days` days would hold, going by the weekdays of up to four weeks before."""
    weeks = min(known // 7, 4)
    if not weeks:
        return np.zeros(days)
    usual = counts[known - 7 * weeks : known].reshape(weeks, 7).mean(axis=0)
    return usual[np.arange(days) % 7]
