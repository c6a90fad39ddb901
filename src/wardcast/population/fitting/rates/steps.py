"""Lasting changes: a ward that doubles or halves from one day to the next."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.fitting.rates.ridge import ratio, window_sum
from wardcast.population.fitting.shrinkage import sum_by

# Days on each side of a step that are compared; and the same where swings are.
_SIDE, _NEAR = 91, 28
#: After so many days, a step must be so many standard deviations. Most bursts pass in two weeks.
_SURE = (3, 5, 14, 19), (50, 8, 5, 3.4)
#: Beside the mean of its two sides.
_LEAST_SIZE = 0.42
# The least by which levels a few weeks apart are taken to differ by drift alone.
_LEAST_DRIFT = 0.05
_MOST_STEPS = 4
_LOW, _LOW_OF_NORMAL = 0.4, 0.524  # That quantile of |z|.


class Steps(NamedTuple):
    #: ``[unit, day]``: the level of each day beside today's, as far as steps changed it.
    factor: Floats
    #: For each unit, the first day since its last step, or 0.
    since: Ints


def find_steps(seen: Floats, due: Floats, dispersion: Floats, season: Floats | float = 1) -> Steps:
    """A step stands out from the unit's own swings, and from what other years did on its date.

    The `season` only sizes it: one that was fitted on two or three years takes in part of any step.
    """
    factor, since = np.ones(seen.shape), np.zeros(len(seen), np.int64)
    if not seen.any():
        return Steps(factor, since)
    near, far = (_contrast(seen, due, dispersion, side) for side in (_NEAR, _SIDE))
    yearly = np.array([_in_other_years(near), _in_other_years(far)])
    # Within a year, a step is most of what the longer contrast has to go by.
    drift = np.maximum(_drift(near, due > 0, 1.5), _drift(far, due > 0, 4) * (seen.shape[1] > 365))
    units, days = np.arange(len(seen)), np.arange(seen.shape[1])
    needed = np.interp(len(days) - days, *_SURE)
    for _ in range(_MOST_STEPS):
        size, noise, evidence = _contrast(seen, due * factor, dispersion)
        large = np.abs(size) - (np.sign(size) * yearly).max(axis=0).clip(0) > _LEAST_SIZE
        candidate = large & (size**2 > needed**2 * (noise + drift[:, None]))
        day = np.where(candidate, evidence, 0).argmax(axis=1)
        if not (found := candidate[units, day]).any():
            break
        size = _contrast(seen, due * factor * season, dispersion).size[units, day].clip(-1.96, 1.96)
        before = found[:, None] & (days < day[:, None])
        factor *= np.where(before, ((2 - size) / (2 + size))[:, None], 1)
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


def _drift(contrast: _Contrast, known: Flags, margin: float) -> Floats:
    """The variance beyond `margin` times counting's, by a low quantile, which steps hardly move."""
    variance = np.full(len(known), _LEAST_DRIFT**2)
    for unit in np.flatnonzero(known.any(axis=1)):
        size, noise = contrast.size[unit, known[unit]], contrast.noise[unit, known[unit]]
        usual = (np.quantile(np.abs(size), _LOW) / _LOW_OF_NORMAL) ** 2
        variance[unit] += max(usual - margin * np.median(noise), 0) * len(size) / (len(size) + 60)
    return variance


def _in_other_years(near: _Contrast) -> Floats:
    """The mean contrast on the same date of the other years, as far as it is more than noise."""
    weight = 1 / (near.noise + _LEAST_DRIFT**2)
    date = np.arange(weight.shape[1]) % 365
    total, weights = (sum_by(date, x.T, 365)[date].T - x for x in (weight * near.size, weight))
    mean, error = ratio(total, weights), ratio(np.ones(1), weights) ** 0.5
    return np.sign(mean) * np.maximum(np.abs(mean) - error, 0)
