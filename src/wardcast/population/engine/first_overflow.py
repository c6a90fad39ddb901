"""The chance that a census passes its capacity on at least one of several nights.

Each night keeps its own chance. Nights are joined by a Gaussian copula with two parts: the count,
which is as alike from night to night as its people's stays make it, and the error in the rates,
which lasts. The integral is taken by Genz's method, one night after another.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from wardcast.arrays import Floats
from wardcast.population.engine.cohorts import Outlook, exact_moments
from wardcast.population.engine.occupancy import Passing, Tracks
from wardcast.population.engine.structure import Family, by_column, membership

_PATHS = 512


def chance_over_by(outlook: Outlook, variance: Floats, over: Floats) -> Floats:
    """``[period, unit]``, for the nights from period 1 on; NaN until one has a capacity.

    `variance` is the census's, and `over` its chance of being over capacity on each night.
    """
    known = np.logical_or.accumulate(~np.isnan(over[1:]), axis=0)
    by = np.full_like(over, np.nan)
    each = np.nan_to_num(over[1:])
    least, most = np.maximum.accumulate(each, axis=0), np.minimum(each.cumsum(axis=0), 1)
    if (doubtful := (most - least > 1e-4).any(axis=0)).any():
        # With counts alone, a night's change is taken to vary as the first night's does.
        alone = variance, np.broadcast_to(variance[1], variance.shape)
        parts = alone if outlook.population.from_counts else _counting_and_step(outlook)
        counting, step = (part[1:, doubtful] for part in parts)
        total = np.maximum(variance[1:, doubtful], 1e-12)
        fast = np.minimum(np.maximum(counting, 1e-12), total)
        joint = _any_night(each[:, doubtful], fast / total, _likeness(fast, step))
        least[:, doubtful] = joint.clip(least[:, doubtful], most[:, doubtful])
    by[1:] = np.where(known, np.maximum.accumulate(least, axis=0).round(10), np.nan)
    return by


def likeness_of_nights(outlook: Outlook) -> tuple[Floats, Floats]:
    """At known rates, the census's variance and its correlation with the night before."""
    counting, step = _counting_and_step(outlook)
    return counting, _likeness(np.maximum(counting, 1e-12), step)


def _counting_and_step(outlook: Outlook) -> tuple[Floats, Floats]:
    """At known rates, the variance of the census and that of its change since the night before."""
    units = len(outlook.population.units)

    def nights(family: Family, _: Passing, tracks: Tracks) -> Floats:
        inside = membership(family.chain, units)
        now = by_column(tracks.present, inside)
        before = np.concatenate([by_column(tracks.staying[:, :1], inside), now[:, :-1]], axis=1)
        both = by_column(tracks.staying + tracks.within, inside)
        gone = tracks.moving @ (1 - inside[:, -1]) - tracks.within @ (1 - inside[:, -1])
        both[..., -1] = np.maximum(both[..., -1], before[..., -1] - gone)
        both = np.minimum(both, np.minimum(now, before))
        return np.stack([now, now - before, now + before - 2 * both])

    now, change, square = outlook.per_person(nights)
    cohorts = outlook.cohorts
    return exact_moments(cohorts, now, now)[1], exact_moments(cohorts, change, square)[1]


def _likeness(variance: Floats, step: Floats) -> Floats:
    """The correlation with the night before, of a smooth path whose rounding is the count."""
    smooth = np.maximum(variance - 1 / 12, variance / 2)
    smooth_step = np.where(step < 1 / np.pi, step**2 * np.pi / 2, step - 1 / (2 * np.pi))
    before = np.roll(smooth, 1, axis=0)
    likeness = ((smooth + before - smooth_step) / (2 * np.sqrt(smooth * before))).clip(0, 0.9995)
    likeness[0] = 0
    return likeness


def _any_night(over: Floats, fast_share: Floats, likeness: Floats) -> Floats:
    """Each path is drawn among those that stay within capacity, and weighed by that chance."""
    # Fixed points, one in each of `_PATHS` strata, so that every run gives the same figure.
    random, strata = np.random.default_rng(0), (np.arange(_PATHS)[:, None] + 0.5) / _PATHS
    limits, by = -ndtri(over.clip(1e-15, 1 - 1e-15)), np.zeros_like(over)
    within, fast, slow = np.ones((_PATHS, over.shape[1])), np.zeros(1), np.zeros(1)
    for night, (limit, share, alike) in enumerate(zip(limits, fast_share, likeness, strict=True)):
        # Halfway between an error that never changes and one that wanders freely.
        lasting = (night / (night + 1)) ** 0.25
        slow = lasting * slow + np.sqrt(1 - lasting**2) * ndtri(random.permutation(strata))
        room, fresh = (limit - np.sqrt(1 - share) * slow) / np.sqrt(share), np.sqrt(1 - alike**2)
        holds = ndtr((room - alike * fast) / fresh)
        fast = alike * fast + fresh * ndtri(np.maximum(holds * random.permutation(strata), 1e-300))
        within *= holds
        by[night] = 1 - within.mean(axis=0)
    return by
