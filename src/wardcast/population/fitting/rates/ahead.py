"""The days ahead: a regression of what followed each past day on what was known that day."""

from collections.abc import Sequence

import numpy as np

from wardcast.arrays import Floats
from wardcast.population.fitting.rates.ridge import fading_sum, pooled_ridge, ratio, window_sum
from wardcast.population.fitting.rates.usual import Usual

#: The days ahead that get a factor, with the first and last of the days that teach it.
LEADS = {1: (1, 2), 5: (3, 7), 12: (8, 17), 28: (18, 38)}
#: The days over which a swing from the usual level is measured.
SWINGS = (3, 10, 40)
#: Days before the level is known well enough to learn from.
RUN_IN = 14
# The usual size of a swing. A count too small to show one is mostly noise, and is discounted.
_SWING = 0.2
# The sd of a weight before any data: for all units, and for a unit's departure from them.
_SHARED, _OWN = 0.2, 0.08


def swings(usual: Usual) -> Floats:
    """``[sign, unit, day]``: how far counts have lately been above their usual level.

    First in each unit, then in all units together.
    """
    doubt = usual.dispersion[:, None] / _SWING**2
    own, everywhere = [], []
    for days in SWINGS:
        expected = fading_sum(usual.shape, days) * usual.level
        more = fading_sum(usual.seen, days) - expected
        own.append(more / (expected + doubt))
        elsewhere = [part.sum(axis=0) - part for part in (more, expected)]
        everywhere.append(elsewhere[0] / (elsewhere[1] + doubt))
    return np.array(own + everywhere)


def fit_ahead(usual: Usual, signs: Floats, believed: Sequence[float]) -> Floats:
    """``[unit, day, lead]``: the factor on the usual level, as it was to be foreseen on each day.

    `believed` is the weight of each sign for tomorrow, before any data.
    """
    if not usual.seen.any():
        return np.ones((*usual.seen.shape, len(LEADS)))
    known = np.cumsum(usual.shape > 0, axis=1) > RUN_IN
    factors = []
    for lead, (first, last) in LEADS.items():
        expected = window_sum(usual.shape, first, last) * usual.level * known
        prior = np.array(believed) * 0.5 ** (lead / 14)
        foreseen = np.einsum("s,sud->ud", prior, signs)
        more = ratio(window_sum(usual.seen, first, last), expected, otherwise=1) - 1 - foreseen
        noise = (expected * more**2).sum(axis=1) + 20 * usual.dispersion
        noise /= (expected > 0).sum(axis=1) + 20
        # Windows that overlap, and swings that last, say the same thing many times.
        weight = expected / noise[:, None] / last
        factors.append(1 + foreseen + regress(signs, more, weight, _SHARED, _OWN))
    return np.stack(factors, axis=-1).clip(0.2, 5)


def regress(signs: Floats, target: Floats, weight: Floats, shared: float, own: float) -> Floats:
    """``[unit, day]``: the part of `target` that ``signs[sign, unit, day]`` foretell."""
    columns, identity = signs.transpose(1, 2, 0), np.eye(len(signs))
    weighed = (columns * weight[..., None]).swapaxes(1, 2)
    pull = (weighed @ target[..., None])[..., 0]
    common, each = pooled_ridge(weighed @ columns, pull, shared**2 * identity, own**2 * identity)
    return (columns @ (common.weights + each.weights)[..., None])[..., 0]
