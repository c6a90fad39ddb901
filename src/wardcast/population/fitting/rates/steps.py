"""Lasting changes: a ward that doubles or halves from one day to the next."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.fitting.rates.ridge import ratio, window_sum

# Days on each side of a step that are compared, and the fewest after it.
_SIDE, _SOONEST = 91, 5
# A step is so many standard deviations, and so large beside the mean of its two sides.
_SURE, _LEAST_SIZE = 3.8, 0.4
# The least by which levels a few weeks apart are taken to differ by drift alone.
_LEAST_DRIFT = 0.05
_MOST_STEPS = 4
_MEDIAN_SQUARE = 0.455  # Of a standard normal.


class Steps(NamedTuple):
    #: ``[unit, day]``: the level of each day beside today's, as far as steps changed it.
    factor: Floats
    #: For each unit, the first day since its last step, or 0.
    since: Ints


def find_steps(seen: Floats, due: Floats, season: Floats, dispersion: Floats) -> Steps:
    """A step must stand out from the unit's own swings both with its `season` and without it.

    A season fitted on two or three years takes in part of any step, so it cannot judge alone.
    """
    factor, since = np.ones(seen.shape), np.zeros(len(seen), np.int64)
    if not seen.any():
        return Steps(factor, since)
    drift = _drift(seen, due, dispersion)
    units, days = np.arange(len(seen)), np.arange(seen.shape[1])
    for _ in range(_MOST_STEPS):
        plain = _contrast(seen, due * factor, dispersion)
        seasonal = _contrast(seen, due * factor * season, dispersion)
        sure = plain.size**2 > _SURE**2 * (plain.noise + drift[:, None])
        large = np.sign(plain.size) * seasonal.size > _LEAST_SIZE
        candidate = sure & large & (days <= len(days) - _SOONEST)
        day = np.where(candidate, seasonal.evidence, 0).argmax(axis=1)
        if not (found := candidate[units, day]).any():
            break
        size = seasonal.size[units, day][:, None].clip(-1.96, 1.96)
        factor *= np.where(found[:, None] & (days < day[:, None]), (2 - size) / (2 + size), 1)
        since = np.maximum(since, day * found)
    return Steps(factor, since)


class _Contrast(NamedTuple):
    """Of the days from each day on, against the days before."""

    #: The difference of their levels, over the mean of the two.
    size: Floats
    #: Its variance from counting alone.
    noise: Floats
    #: The log likelihood of two levels against one.
    evidence: Floats


def _contrast(seen: Floats, due: Floats, dispersion: Floats, side: int = _SIDE) -> _Contrast:
    sides = [[window_sum(x, *span) for x in (seen, due)] for span in ((-side, -1), (0, side - 1))]
    (seen_before, due_before), (seen_after, due_after) = sides
    before, after = ratio(seen_before, due_before), ratio(seen_after, due_after)
    middle, common = (before + after) / 2, ratio(seen_before + seen_after, due_before + due_after)
    rarity = ratio(np.ones(1), due_before, otherwise=1e9) + ratio(
        np.ones(1), due_after, otherwise=1e9
    )
    noise = ratio(dispersion[:, None] * rarity * middle, middle**2, otherwise=1e9)
    evidence = sum(
        count * np.log(ratio(level, common, otherwise=1).clip(1e-9))
        for count, level in ((seen_before, before), (seen_after, after))
    )
    return _Contrast(ratio(after - before, middle), noise, np.asarray(evidence))


def _drift(seen: Floats, due: Floats, dispersion: Floats) -> Floats:
    """The variance of a contrast beyond counting, from medians, which a few steps hardly move."""
    size, noise, _ = _contrast(seen, due, dispersion, 28)
    usual = np.ma.median(np.ma.masked_where(due <= 0, size**2 / _MEDIAN_SQUARE), axis=1)
    counting = np.ma.median(np.ma.masked_where(due <= 0, noise), axis=1)
    trust = (due > 0).sum(axis=1) / ((due > 0).sum(axis=1) + 60)
    return np.maximum(trust * np.ma.filled(usual - counting, 0), 0) + _LEAST_DRIFT**2
