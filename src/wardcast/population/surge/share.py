"""The hospital's share of the region's admissions, and the wards that those patients use."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.surge.admitted import Admitted
from wardcast.population.surge.wave import Wave

#: How far one wave's share strays from the usual one, and a share that is given from the true one.
STRAYING = 0.2
#: The sd of a day's change in its logarithm, as among the French départements in 2020–23.
DRIFT = 0.05
#: Marked stays, and standard errors of a regression, that are enough to tell a share.
FEWEST_MARKED, LEAST_ERRORS = 15, 2.5
_MEMORY_DAYS, _FEWEST_WEEKS = 14, 8
# Other admissions, as shares of their mean: a season, and swings that halve in six weeks.
_SEASON, _SWING, _SWING_DAYS = 0.1, 0.05, 42
# Before any data a ward's part is gamma of this shape: most wards take few of these patients.
_SPARSE = 0.4


class Estimate(NamedTuple):
    mean: Floats
    sd: Floats


def coded_days(admitted: Admitted, marked: Flags) -> Flags:
    """False for the last days, if their stays have yet to get a diagnosis."""
    every, blank = (
        np.convolve(admitted.counts(which).sum(axis=1), np.ones(3))[:-2]
        for which in (None, admitted.group < 0)
    )
    lacking = blank / np.maximum(every, 1)
    coded = lacking <= np.median(lacking[every > 0]) + 0.05
    coded[every == 0] = False
    last = int(np.flatnonzero(coded)[-1])
    # A flag that is blank for all others cannot show its gaps, but nobody present then has it.
    lately = marked & (admitted.day >= len(coded) - _MEMORY_DAYS)
    if lately.sum() >= FEWEST_MARKED and not (marked & admitted.still_there).any():
        last = min(last, len(coded) - 1 - _MEMORY_DAYS)
    return np.arange(len(coded)) <= last


def counted_share(own: Floats, days: Ints, wave: Wave) -> Estimate:
    """By path, from the marked admissions of those `days`. The last weeks count most.

    A path that runs high in days that the hospital has already seen gets a lower share.
    """
    region, fading = wave.on(days), 0.5 ** ((days[-1] - days) / _MEMORY_DAYS)
    usual, worth = own.sum() / max(region.mean(axis=1).sum(), 1), 1 / STRAYING**2
    seen = fading @ own + worth
    # The share has moved on since the days that tell it.
    since = DRIFT**2 * _MEMORY_DAYS / np.log(4)
    error = np.sqrt(1 / seen + (worth / seen) ** 2 / own.sum() + since)
    share = seen / (fading @ region + worth / usual)
    return Estimate(share, share * error)


def regressed_shares(counts: Floats, days: Ints, wave: Wave) -> Estimate:
    """For each column of ``counts[day, column]``, the admissions that one in the region brings.

    Weekly counts are regressed on the region's by generalised least squares. The other admissions
    are a Gaussian process, so a winter or a slow swing does not pass for the epidemic.
    """
    weeks = (days[-1] - days) // 7
    whole = np.bincount(weeks) == 7
    by_week = 1.0 * (weeks == np.flatnonzero(whole)[:, None])
    found = Estimate(np.zeros(counts.shape[1]), np.full(counts.shape[1], np.inf))
    if whole.sum() < _FEWEST_WEEKS:
        return found
    region, when = by_week @ wave.mean_on(days), by_week @ days / 7
    apart = np.abs(when[:, None] - when)
    others = _SEASON**2 * np.exp(-2 * np.sin(np.pi * apart / 365.25) ** 2)
    others += _SWING**2 * 0.5 ** (apart / _SWING_DAYS)
    design = np.column_stack([region, np.ones(len(region))])
    for column, seen in enumerate((by_week @ counts).T):
        if not seen.any() or not np.ptp(region):
            continue
        noise = np.maximum(np.convolve(np.pad(seen, 2, "edge"), np.ones(5) / 5, "valid"), 1)
        root = np.linalg.cholesky(others * np.median(seen) ** 2 + np.diag(noise))
        x, y = np.linalg.solve(root, design), np.linalg.solve(root, seen)
        covariance = np.linalg.inv(x.T @ x)
        slopes = covariance @ x.T @ y
        misfit = max(((y - x @ slopes) ** 2).sum() / (len(y) - 2), 1)
        found.mean[column], found.sd[column] = slopes[0], np.sqrt(covariance[0, 0] * misfit)
    return found


def regressed_wards(slopes: Estimate, share: float, sizes: Floats) -> Estimate:
    """Each ward's part of the `share`, from its own slope and its part of all admissions."""
    from scipy.special import gammaincinv

    steps = gammaincinv(_SPARSE, (np.arange(2000) + 0.5) / 2000) / _SPARSE
    parts = np.minimum(steps[:, None] * sizes / sizes.sum(), 1)
    misfit = ((share * parts - slopes.mean) / slopes.sd) ** 2
    weights = np.exp((misfit.min(axis=0) - misfit) / 2)
    mean = np.average(parts, axis=0, weights=weights)
    sd = np.sqrt(np.average((parts - mean) ** 2, axis=0, weights=weights))
    return Estimate(mean / mean.sum(), sd / mean.sum())


def counted_wards(marked: Floats, sizes: Floats) -> Estimate:
    """From the marked stays of each ward, and one more that is like all admissions."""
    seen = marked + sizes / sizes.sum()
    return Estimate(seen / seen.sum(), np.sqrt(seen + (STRAYING * seen / 2) ** 2) / seen.sum())


def chances_of(admitted: Admitted, expected: Floats) -> Floats:
    """By stay, the chance that it is the epidemic's, which brings ``expected[day, ward]``."""
    counts, month = admitted.counts(), np.ones(29)

    def around(daily: Floats) -> Floats:
        return np.column_stack([np.convolve(each, month)[14:-14] for each in daily.T])

    others = np.maximum(around(counts - expected), 0.05 * around(counts))
    others /= around(np.ones((len(counts), 1)))
    return (expected / np.maximum(expected + others, 1e-12))[admitted.day, admitted.ward]
