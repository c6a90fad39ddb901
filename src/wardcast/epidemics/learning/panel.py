"""The admissions of all regions on one calendar, as totals of seven days."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from wardcast.arrays import Flags, Floats, Ints
from wardcast.epidemics.observations import Observations, backlogs

#: Blank days take the level of the days this near.
_NEAR = 7 - np.abs(np.arange(-6.0, 7))
_MOST_DAYS = 20 * 365


class Panel(NamedTuple):
    """Arrays are ``[day - first, region]``, and NaN where nothing is known."""

    first: int
    #: The admissions of the week up to each day, and of the three days up to it.
    weeks: Floats
    three_days: Floats
    #: Whether a count ends on that day.
    reported: Flags
    #: Each region's last reported day, as an index.
    last: Ints
    populations: Floats


def panel_of(regions: Sequence[Observations], populations: Sequence[float]) -> Panel:
    regions = [counts.where(counts.day > counts.day[-1] - _MOST_DAYS) for counts in regions]
    first = min(int(counts.day[0]) - counts.span + 1 for counts in regions)
    last = np.array([counts.day[-1] - first for counts in regions])
    weeks, three_days = np.full((2, last.max() + 1, len(regions)), np.nan)
    reported = np.zeros(weeks.shape, bool)
    for index, counts in enumerate(regions):
        reported[counts.day - first, index] = True
        if counts.span == 7:
            days, totals = _bridged(counts)
            weeks[days - first, index] = totals
        else:
            daily, days = _filled(counts), np.arange(counts.day[0] - first, last[index] + 1)
            weeks[days, index], three_days[days, index] = _totals(daily, 7), _totals(daily, 3)
    return Panel(first, weeks, three_days, reported, last, np.array(populations, float))


def _bridged(counts: Observations) -> tuple[Ints, Floats]:
    """Weekly totals for every day, but for those in a gap of more than a week."""
    days = np.arange(counts.day[0], counts.day[-1] + 1)
    before = counts.day[np.searchsorted(counts.day, days, "right") - 1]
    days = days[counts.day[np.searchsorted(counts.day, days)] - before <= 14]
    return days, np.expm1(np.interp(days, counts.day, np.log1p(counts.admitted / counts.complete)))


def _filled(counts: Observations) -> Floats:
    """Each day's count. A blank or a backlog takes what its weekday and its neighbours suggest."""
    counts = counts._replace(admitted=counts.admitted / counts.complete)
    days = np.arange(counts.day[0], counts.day[-1] + 1)
    counts = counts.where(~_held_back(counts))
    daily = np.full(len(days), np.nan)
    daily[counts.day - days[0]] = counts.admitted
    known = ~np.isnan(daily)

    def around(values: Floats) -> Floats:
        return convolve1d(np.where(known, values, 0), _NEAR, mode="constant")

    with np.errstate(invalid="ignore"):
        level = around(daily) / around(np.ones(len(days)))
        seen, usual = (np.bincount(days[known] % 7, each[known], 7) + 10 for each in (daily, level))
        rhythm = (seen / usual)[days % 7]
        return np.where(known, daily, rhythm * around(daily) / around(rhythm))


def _held_back(counts: Observations) -> Flags:
    """Backlogs, and the nearly empty days just before each, whose patients it holds."""
    found = backlogs(counts.admitted) & (np.diff(counts.day, prepend=counts.day[0] - 7) < 7)
    for row in np.flatnonzero(found):
        before = counts.admitted[:row][::-1][:14]
        empty = np.cumprod(before[:5] < np.median(before) / 4).sum()
        found[row - empty : row] = True
    return found


def _totals(daily: Floats, days: int) -> Floats:
    return np.convolve(np.pad(daily, (days - 1, 0), constant_values=np.nan), np.ones(days), "valid")
