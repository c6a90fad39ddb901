"""Which counts of admissions are fitted, and how complete each is taken to be."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_date
from wardcast.tables.kinds.series import Series

LEAST_COUNTS = {1: 7, 7: 3}
MOST_DAYS_STALE = 28
_MOST_DAYS_INCOMPLETE = 5
#: A busy series that ends in up to this many zeros is still waiting for its reports.
_MOST_ZEROS_AWAITED = 10
_LEAST_COMPLETENESS = 0.1


class Observations(NamedTuple):
    #: The last day that each count covers.
    day: Ints
    admitted: Floats
    complete: Floats
    span: int

    def where(self, kept: Ints | slice | np.ndarray) -> "Observations":
        return Observations(self.day[kept], self.admitted[kept], self.complete[kept], self.span)


def usable_counts(
    series: Series,
    as_of: int,
    incomplete_days: int | None,
    completeness: Floats | None,
    notices: Notices,
    learned: Floats | None = None,
) -> Observations:
    """With neither `incomplete_days` nor `completeness`, last days that look low are left out.

    `learned` is the completeness that vintages showed, by the days before the last count.
    """
    given = ~np.isnan(series.admissions)
    counts = Observations(
        series.day[given], series.admissions[given], np.ones(given.sum()), series.span
    )
    _check_enough(counts)
    _check_recent(int(counts.day[-1]), as_of, counts.span, notices)
    if unreported := _zeros_before_reporting(counts):
        notices.note("epidemic.reporting_began", date=day_date(counts.day[unreported]))
        counts = counts.where(slice(unreported, None))
    if completeness is not None:
        counts = _corrected(counts, as_of, completeness, notices)
    elif learned is not None:
        counts = counts._replace(complete=learned.take(counts.day[-1] - counts.day, mode="clip"))
    if incomplete_days:
        counts = counts.where(counts.day <= counts.day[-1] - incomplete_days)
        notices.note("epidemic.last_days_left_out", count=incomplete_days)
    elif incomplete_days is None and completeness is None and (low := _low_last_days(counts)):
        notices.note("epidemic.last_days_low", count=low, since=day_date(counts.day[-low]))
        counts = counts.where(slice(-low))
    _check_enough(counts)
    return counts


def backlogs(admitted: Floats) -> Flags:
    """Daily counts several times those of the days around them, and of the same weekday."""
    padded = np.pad(admitted, 7)
    around = np.max([np.roll(padded, by)[7:-7] for by in (-7, -2, -1, 1, 2, 7)], axis=0)
    return admitted > 3 * around + 20


def _check_enough(counts: Observations) -> None:
    if len(counts.day) < LEAST_COUNTS[counts.span]:
        raise InputError(Message("epidemic.too_short", count=len(counts.day)))


def _check_recent(last: int, as_of: int, span: int, notices: Notices) -> None:
    about = {"last": day_date(last), "days": as_of - last}
    if as_of - last > MOST_DAYS_STALE:
        raise InputError(Message("epidemic.too_stale", **about))
    if as_of - last >= span + 6:
        notices.warn("epidemic.stale", **about)


def _zeros_before_reporting(counts: Observations) -> int:
    """No epidemic goes from a week of nothing to its full size overnight."""
    zeros = int((counts.admitted > 0).argmax())
    after = counts.admitted[zeros : zeros + LEAST_COUNTS[counts.span]]
    enough = zeros * counts.span >= 7 and len(after) == LEAST_COUNTS[counts.span]
    sudden = after[0] >= max(10 * counts.span, after.mean() / 2)
    return zeros if enough and sudden else 0


def _corrected(
    counts: Observations, as_of: int, completeness: Floats, notices: Notices
) -> Observations:
    """`completeness` has rows of a lag and a share. Older counts than it lists are whole."""
    lags, shares = completeness.T
    if counts.span == 7 and (lags % 7).any():
        lags = 7 * lags
    age = as_of - counts.day
    # A table may number the last row 1.
    age = age + max(0, lags[0] - age[-1])
    complete = np.interp(age, [*lags, lags[-1] + counts.span], [*shares, 1.0])
    notices.note("epidemic.corrected", count=int((complete != 1).sum()), share=complete[-1])
    return counts._replace(complete=complete).where(complete >= _LEAST_COMPLETENESS)


def _low_last_days(counts: Observations) -> int:
    """How many last days fall short of what the weeks before them lead one to expect.

    The last must be far too low for chance. Reports that late also thin the day before it.
    """
    zeros = int((counts.admitted[::-1] > 0).argmax())
    before = counts.admitted[::-1][zeros : zeros + 7]
    if (
        counts.span == 1
        and 2 <= zeros <= _MOST_ZEROS_AWAITED
        and before.min() > 0
        and before.mean() >= 15
    ):
        return zeros
    most, last = _MOST_DAYS_INCOMPLETE, counts.day[-1]
    counts = counts._replace(admitted=counts.admitted / counts.complete)
    recent = counts.where(counts.day > last - 28 - most)
    settled = recent.day <= last - most
    if counts.span > 1 or settled.sum() < 10 or (~settled).sum() < most:
        return 0
    expected, spread = _trend_and_weekdays(recent, settled)
    seen, expected = recent.admitted[-most:], expected[-most:]
    # The days just before say more about the level than the trend of the settled ones does.
    expected *= min(1.0, (seen[:2].sum() + 10) / (expected[:2].sum() + 10))
    surprise = 2 * (np.sqrt(expected) - np.sqrt(seen + 0.25)) / np.sqrt(1 + spread * expected)
    if seen[-1] > 0.6 * expected[-1] or surprise[-1] < 2.3:
        return 0
    short = (surprise > 1.5) & (seen < 0.9 * expected)
    short[-2:] = True
    return int(np.cumprod(short[::-1]).sum())


def _trend_and_weekdays(counts: Observations, fitted: np.ndarray) -> tuple[Floats, float]:
    """A log-linear fit's value on every day, and the squared relative spread beyond Poisson."""
    weeks = (counts.day - counts.day[-1]) / 7
    design = np.column_stack([np.ones(len(weeks)), weeks, counts.day[:, None] % 7 == np.arange(7)])
    seen = counts.admitted[fitted]
    weight = 1 / (1 / (seen.mean() + 0.5) + 0.01)
    normal = weight * design[fitted].T @ design[fitted] + np.diag([0, 4, *[10] * 7])
    expected = np.exp(
        design @ np.linalg.solve(normal, weight * design[fitted].T @ np.log(seen + 0.5))
    )
    excess = ((seen - expected[fitted]) ** 2 - expected[fitted]) / expected[fitted] ** 2
    return expected, float(max(np.minimum(excess, 0.25).mean(), 0.002))
