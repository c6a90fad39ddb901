"""The last year of the stays as it stood on one day, with the tallies that the checks share."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.periods import OPEN
from wardcast.tables.kinds.stays.linked import Stays

_YEAR = 364
#: The days whose census sets the level of a forecast.
RECENT = 56
#: Which of some day numbers are holidays, or lie between Christmas and the New Year.
QuietDays = Callable[[Ints], Flags]


class Ledger:
    """Its arrays are by passage, unless they are tallies: those are ``[day - opens, unit]``."""

    def __init__(self, stays: Stays, as_of: int | None, quiet: QuietDays | None = None) -> None:
        self.stays, self.units, self._quiet = stays, stays.units, quiet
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

    @cached_property
    def quiet(self) -> Flags | None:
        return self._quiet(self.opens + np.arange(self.days)) if self._quiet else None

    def due(self, tally: Ints, known: int, days: int) -> float:
        """The moves that would be usual over `days` days, after the first `known`."""
        return float(due_after(tally, known, days, self.quiet).sum())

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


def due_after(counts: Ints | Floats, known: int, days: int, quiet: Flags | None = None) -> Floats:
    """What each of `days` days would hold, going by the weekdays of up to four weeks before.

    Of a day that is `quiet`, no more is expected than of the quietest day of the week, unless
    past holidays were like any other day.
    """
    weeks = min(known // 7, 4)
    if not weeks:
        return np.zeros(days)
    usual = counts[known - 7 * weeks : known].reshape(weeks, 7).mean(axis=0)
    due = usual[np.arange(days) % 7]
    if quiet is None or _keeps_no_holidays(counts[:known], quiet[:known]):
        return due
    return np.where(quiet[known : known + days], usual.min(), due)


def _keeps_no_holidays(counts: Ints | Floats, quiet: Flags) -> bool:
    """Whether the past ones were as busy as the same weekday a week before."""
    days = np.flatnonzero(quiet[7:] & ~quiet[:-7]) + 7
    return len(days) > 1 and bool(counts[days].sum() > 0.9 * counts[days - 7].sum())
