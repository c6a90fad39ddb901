"""Estimates that lean on a broader one as far as their own data are thin."""

from math import prod

import numpy as np
from scipy.special import expit, gammaln, softmax

from wardcast.arrays import Floats, Ints

#: The first age of each step of a hazard curve. The last step has no end.
STEPS = np.array([*range(31), 33, 37, 43, 50, 60, 75, 100, 150, 240, 400, 730])
_STEP_OF_AGE = np.searchsorted(STEPS, np.arange(STEPS[-1] + 1), "right") - 1
_GAMMA_SHAPES = np.array([1.0, 4.0, 16.0, 64.0, 256.0, 2048.0])


def curve_prior(level: float, bend: float, rough: float, same_day: float) -> Floats:
    """The covariance of a curve's log odds around its parent's.

    It may lie higher or lower, bend as a random walk in log age, and be rough from step to step.
    Same-day exits have causes of their own. Past the data the curve is flat: a geometric tail.
    """
    age = np.log(np.maximum(STEPS, 1))
    apart = np.abs(age[:, None] - age)
    from_day_three = np.abs(age - np.log(3))
    walk = (from_day_three[:, None] + from_day_three - apart) / 2
    covariance = level**2 + bend**2 * walk + np.diag(rough**2 / (1 + STEPS / 7))
    covariance[0, 0] += same_day**2
    return covariance


def shrunk_log_odds(
    left: Floats, exposed: Floats, parent: Floats, offset: Floats, priors: Floats
) -> Floats:
    """``[curve, step]`` of the odds of leaving, from counts by ``[curve, step, weekday]``.

    The posterior mode under each of ``priors[kind, step, step]`` is found by Newton's method, and
    the modes are averaged by their Laplace evidence. `offset` holds the weekday effects.
    """
    steps = int(np.flatnonzero(exposed.any(axis=(0, 2))).max(initial=0)) + 1
    left, exposed = left[:, :steps], exposed[:, :steps]
    base = parent[:, :steps, None] + offset[:, :steps]
    precision = np.linalg.inv(priors[:, :steps, :steps])[:, None]
    # One weighted least-squares step from the observed log odds starts close to the mode.
    usual = (expit(base) * exposed).sum(axis=2) / np.maximum(exposed.sum(axis=2), 1e-9)
    usual = usual.clip(1e-4, 1 - 1e-4)
    seen = (left.sum(axis=2) + usual) / (exposed.sum(axis=2) + 1)
    weight = exposed.sum(axis=2) * seen * (1 - seen)
    pull = weight * np.log(seen / (1 - seen) * (1 - usual) / usual)
    curvature = precision + weight[..., None] * np.eye(steps)
    shift = np.linalg.solve(curvature, pull[None, ..., None])[..., 0]
    for _ in range(30):
        chance = expit(base + shift[..., None])
        slope = (left - exposed * chance).sum(axis=3) - (precision @ shift[..., None])[..., 0]
        weight = (exposed * chance * (1 - chance)).sum(axis=3)
        curvature = precision + weight[..., None] * np.eye(steps)
        move = np.linalg.solve(curvature, slope[..., None])[..., 0]
        largest = np.abs(move).max(axis=2, keepdims=True)
        shift += move / np.maximum(largest, 1)
        if largest.max() < 0.01:
            break
    odds = base + shift[..., None]
    evidence = (left * odds - exposed * np.logaddexp(0, odds)).sum(axis=(2, 3))
    pulled = (precision @ shift[..., None])[..., 0]
    evidence -= (shift * pulled).sum(axis=2) / 2
    evidence += (np.linalg.slogdet(precision)[1] - np.linalg.slogdet(curvature)[1]) / 2
    everywhere = pulled @ priors[:, :steps]
    return parent + (softmax(evidence, axis=0)[..., None] * everywhere).sum(axis=0)


def shrunk_ratios(observed: Floats, expected: Floats) -> Floats:
    """observed / expected, along the last axis pulled toward 1 as far as the ratios are alike.

    The ratios are gamma with mean 1, whose shape is averaged over by its evidence.
    """
    shape = _GAMMA_SHAPES.reshape(-1, *[1] * observed.ndim)
    evidence = (
        gammaln(shape + observed)
        - gammaln(shape)
        + shape * np.log(shape)
        - (shape + observed) * np.log(shape + expected)
    )
    weights = softmax(evidence.sum(axis=-1, keepdims=True), axis=0)
    return (weights * (shape + observed) / (shape + expected)).sum(axis=0)


def sum_by(index: np.ndarray, values: Floats, size: int) -> Floats:
    """Add up the rows of `values` that share an index."""
    if values.ndim == 1:
        return np.bincount(index, values, size).astype(float)
    columns = prod(values.shape[1:])
    cell = (index[:, None] * np.int64(columns) + np.arange(columns)).ravel()
    return sum_by(cell, values.ravel(), size * columns).reshape(size, *values.shape[1:])


def step_of(age: Ints) -> Ints:
    return _STEP_OF_AGE.take(age, mode="clip")
