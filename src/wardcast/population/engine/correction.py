"""Move a census's law to the mean and the variance that its model's `ranges` and `corrections` ask.

A ward near its capacity admits fewer and discharges sooner when it is full, so it varies less than
independent people would. The engine knows no such feedback.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.population.engine.cohorts import Moments
from wardcast.population.engine.counts import CountLaws
from wardcast.population.engine.structure import Factors, Population
from wardcast.population.model.file import Correction

# Days over which a narrower spread sets in.
_SETTLING = 2.5


def variance_factor(long_run: Floats, period: Floats) -> Floats:
    return 1 - (1 - long_run) * -np.expm1(-period / _SETTLING)


def factors_of(
    corrections: Mapping[str, Correction], units: Sequence[str], horizon: int, *, current: bool
) -> Factors | None:
    """`units` ends with the total. Factors on the mean hold only on their own date."""
    if not corrections:
        return None
    mean, long_run = np.ones((horizon + 1, len(units))), np.ones(len(units))
    for column, unit in enumerate(units):
        correction = corrections.get(unit, Correction())
        long_run[column] = correction.variance
        if correction.mean and current:
            path = np.append(correction.mean, np.resize(correction.mean[-7:], horizon))
            mean[1:, column] = path[:horizon]
    return Factors(mean, variance_factor(long_run, np.arange(horizon + 1.0)[:, None]))


def factors_for(population: Population, census: Moments) -> Factors | None:
    """All that the population asks of its census, whose moments are given."""
    factors, spread = population.corrections, population.spread
    if spread is None or (spread.narrower == 1).all():
        return factors
    narrower = 1 - (1 - spread.narrower) * census.unbooked
    mean, variance = factors or (np.ones_like(narrower), 1.0)
    return Factors(mean, variance * narrower)


def corrected_moments(moments: Moments, factors: Factors) -> Moments:
    mean = moments.mean + mean_shift(moments, factors)
    # A whole number cannot vary less than this around its mean.
    variance = np.maximum(moments.variance * factors.variance, 1.05 * (mean % 1) * (1 - mean % 1))
    movable = _movable(moments, factors)
    mean = np.where(movable, mean, moments.mean)
    variance = np.where(movable, variance, moments.variance)
    return Moments(mean, variance, 0 * variance, 0 * variance)


def _movable(moments: Moments, factors: Factors) -> Flags:
    changed = (factors.variance < 1) | (mean_shift(moments, factors) != 0)
    return changed & (moments.variance > 1e-9)


def corrected_laws(
    moments: Moments, laws: CountLaws, factors: Factors
) -> tuple[Moments, CountLaws]:
    """Tilt each law by exp(a x + b x²): the nearest law with the corrected mean and variance."""
    mean, variance = corrected_moments(moments, factors)[:2]
    chances, step = laws.chances.copy(), np.broadcast_to(laws.step, mean.shape)
    movable, reached = _movable(moments, factors), (moments.mean.copy(), moments.variance.copy())
    for units, narrow in laws.by_width():
        cell, width = movable & units, narrow.shape[2]
        wanted = (mean - laws.lowest)[cell] / step[cell], variance[cell] / step[cell] ** 2
        chances[cell, :width], centre, spread = _tilted(narrow[movable[:, units]], *wanted)
        reached[0][cell] = laws.lowest[cell] + step[cell] * centre
        reached[1][cell] = step[cell] ** 2 * spread
    return Moments(*reached, 0 * variance, 0 * variance), replace(laws, chances=chances)


def _tilted(chances: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """Newton's method on ``chances[law, k]``; with the means and variances that were reached."""
    scores = (np.arange(chances.shape[1]) - mean[:, None]) / np.sqrt(variance)[:, None]
    logs = np.log(chances, out=np.full_like(chances, -np.inf), where=chances > 0)
    first, second, bend = np.zeros((3, len(chances)))
    left = np.arange(len(chances))
    for _ in range(50):
        score, weights = scores[left], np.exp(logs[left] - logs[left].max(axis=1, keepdims=True))
        chances[left] = weights = weights / weights.sum(axis=1, keepdims=True)
        m1, m2, m3, m4 = ((weights := weights * score).sum(axis=1) for _ in range(4))
        first[left], second[left] = m1, m2
        c11, c12, c22 = m2 - m1**2 + 1e-9, m3 - m1 * m2, m4 - m2**2 + 1e-6
        # The bend stays at or below 0, so that no far tail is blown up.
        more_bend = np.minimum((c11 * (1 - m2) + c12 * m1) / (c11 * c22 - c12**2), -bend[left])
        more_slope = (-m1 - c12 * more_bend) / c11
        size = np.maximum(np.abs(more_slope), np.abs(more_bend))
        damping = np.maximum(2 * size, 1)
        bend[left] += more_bend / damping
        logs[left] += score * (more_slope[:, None] + more_bend[:, None] * score) / damping[:, None]
        if not len(left := left[size >= 1e-8]):
            break
    return chances, mean + first * np.sqrt(variance), np.maximum(second - first**2, 0) * variance


def mean_shift(census: Moments, factors: Factors) -> Floats:
    """``[period, unit]``, never more than one and a half standard deviations."""
    most = 1.5 * np.sqrt(census.variance[:, :-1])
    shift = (census.mean * (factors.mean - 1))[:, :-1].clip(-most, most)
    return np.column_stack([shift, shift.sum(axis=1)])


def corrected_demand(demand: Moments, each: Floats, census: Moments, factors: Factors) -> Moments:
    """The census's correction, at `each` a person, carried to an activity that follows it."""
    shift = each * mean_shift(census, factors)
    shift[:, :-1] = np.maximum(shift[:, :-1], -demand.mean[:, :-1] / 2)
    shift[:, -1] = shift[:, :-1].sum(axis=1)
    narrowed = demand.variance - each**2 * census.variance * (1 - factors.variance)
    variance = np.maximum(narrowed, demand.variance * factors.variance)
    return Moments(demand.mean + shift, variance, 0 * variance, 0 * variance)
