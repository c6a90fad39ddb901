"""A region's admissions: those that were reported, and then whole paths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardcast.arrays import Flags, Floats, Ints

#: A gap in the reports of up to so many days is bridged.
_BRIDGED = 21
# A few paths that explode would carry the mean, on which the board counts its beds.
_HIGHEST = 0.99


@dataclass(frozen=True)
class Wave:
    #: The day number of the paths' first day.
    first: int
    #: The days before it; NaN where nothing was reported.
    past: Floats
    #: ``[day, path]``.
    paths: Floats
    reported_until: int
    #: The mean stay, if the region's beds or a pathway of the user's own told it.
    bed_days: float | None = None

    @property
    def opens(self) -> int:
        return self.first - len(self.past)

    @property
    def last(self) -> int:
        return self.first + len(self.paths) - 1

    def on(self, days: Ints) -> Floats:
        """``[day, path]``, with the region's weekdays smoothed away; 0 where nothing is known."""
        return self._smooth[self._place(days)]

    def mean_on(self, days: Ints) -> Floats:
        return self._smooth.mean(axis=1)[self._place(days)]

    def covers(self, days: Ints) -> Flags:
        return np.append(self._known, False)[self._place(days)]

    def _place(self, days: Ints) -> Ints:
        return np.where((days >= self.opens) & (days <= self.last), days - self.opens, -1)

    @cached_property
    def _known(self) -> Flags:
        given = np.flatnonzero(np.append(~np.isnan(self.past), np.ones(len(self.paths), bool)))
        days = np.arange(given[-1] + 1)
        after = given[np.searchsorted(given, days)]
        before = given[np.searchsorted(given, days, "right") - 1]
        return (days >= given[0]) & (after - before <= _BRIDGED + 1)

    @cached_property
    def _smooth(self) -> Floats:
        """Its last row is for the days outside."""
        paths = np.minimum(self.paths, np.quantile(self.paths, _HIGHEST, axis=1, keepdims=True))
        past = np.append(self.past, paths[0].mean())
        given = np.flatnonzero(~np.isnan(past))
        past = np.interp(np.arange(len(self.past)), given, past[given])
        daily = np.vstack([np.repeat(past[:, None], paths.shape[1], axis=1), paths])
        return np.vstack([_over_a_week(daily) * self._known[:, None], 0 * paths[0]])


def _over_a_week(daily: Floats) -> Floats:
    """A centred mean. Past its end, each path goes on as it did in its last week."""
    daily = np.pad(daily, ((14, 0), (0, 0)), "edge")
    growth = ((daily[-7:].sum(axis=0) + 1) / (daily[-14:-7].sum(axis=0) + 1)).clip(0.5, 2)
    running = np.vstack([daily[10:], daily[-7:-4] * growth]).cumsum(axis=0)
    return np.maximum(running[7:] - running[:-7], 0) / 7
