"""Ridge regressions whose weights the units share, and sums that forget."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats


class Part(NamedTuple):
    """Weights along the last axis, and what tells if their prior was too wide or too narrow."""

    weights: Floats
    #: Their squares in units of the prior, and what those would be if the prior were right.
    size: Floats
    freedom: Floats


def pooled_ridge(precision: Floats, pull: Floats, shared: Floats, own: Floats) -> tuple[Part, Part]:
    """The weights common to all units, and each one's own, from its normal equations XᵀX and Xᵀy.

    `shared` and `own` are their prior covariances.
    """
    identity = np.eye(len(shared))
    damping = np.linalg.inv(identity + precision @ own)
    told = damping @ precision
    overall = np.linalg.inv(identity + told.sum(axis=0) @ shared)
    common = _part(
        shared, overall @ told.sum(axis=0), overall @ np.einsum("uij,uj->i", damping, pull)
    )
    rest = np.einsum("uij,uj->ui", damping, pull - precision @ common.weights)
    return common, _part(own, told, rest)


def _part(prior: Floats, told: Floats, pull: Floats) -> Part:
    weights = (prior @ pull[..., None])[..., 0]
    return Part(weights, weights * pull, np.einsum("...ij,...ji->...i", prior, told))


def fading_sum(values: Floats, days: float | Floats) -> Floats:
    """Along the last axis, each value's weight falling by a factor e in about so many `days`."""
    kept, total = 1 - 1 / np.asarray(days, float)[..., None], values.astype(float)
    # Doubling the reach at each pass takes log₂(days) passes, not one for each day.
    reach = 1
    while reach < total.shape[-1]:
        total[..., reach:] = total[..., reach:] + kept**reach * total[..., :-reach]
        reach *= 2
    return total


def window_sum(values: Floats, first: int, last: int) -> Floats:
    """For each day t, the sum over the days t + `first` to t + `last` that there are."""
    days = np.arange(values.shape[-1])
    total = np.cumsum(np.insert(values, 0, 0, axis=-1), axis=-1)
    ends = (np.clip(days + shift, 0, len(days)) for shift in (last + 1, first))
    return np.subtract(*(total[..., end] for end in ends))


def ratio(above: Floats, below: Floats, *, otherwise: float = 0.0) -> Floats:
    above, below = np.broadcast_arrays(above, below)
    return np.divide(above, below, out=np.full(above.shape, otherwise, float), where=below > 1e-9)
