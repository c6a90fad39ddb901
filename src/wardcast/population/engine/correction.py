"""Move a census's law to the mean and the variance that its model's `ranges` and `corrections` ask.

A ward near its capacity admits fewer and discharges sooner when it is full, so it varies less than
independent people would. The engine knows no such feedback.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.compiled import compiled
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
    targets = np.stack([(mean - laws.lowest) / step, variance / step**2], axis=-1)
    movable = _movable(moments, factors)
    for cell in zip(*np.nonzero(movable), strict=True):
        targets[cell] = _tilt(chances[cell], *targets[cell])
    mean = np.where(movable, laws.lowest + step * targets[..., 0], moments.mean)
    variance = np.where(movable, step**2 * targets[..., 1], moments.variance)
    return Moments(mean, variance, 0 * variance, 0 * variance), replace(laws, chances=chances)


@compiled
def _tilt(chances: Floats, mean: float, variance: float) -> tuple[float, float]:
    """Newton's method, in place. Returns the mean and the variance that were reached."""
    support = np.flatnonzero(chances)
    sd = np.sqrt(variance)
    score, base = (support - mean) / sd, np.log(chances[support])
    slope = bend = 0.0
    for _ in range(50):
        logs = base + score * (slope + bend * score)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        m1 = m2 = m3 = m4 = 0.0
        for index in range(len(score)):
            z, weight = score[index], weights[index]
            m1, m2, m3, m4 = (
                m1 + weight * z,
                m2 + weight * z**2,
                m3 + weight * z**3,
                m4 + weight * z**4,
            )
        c11, c12, c22 = m2 - m1**2 + 1e-9, m3 - m1 * m2, m4 - m2**2 + 1e-6
        # The bend stays at or below 0, so that no far tail is blown up.
        more_bend = min((c11 * (1 - m2) + c12 * m1) / (c11 * c22 - c12**2), -bend)
        more_slope = (-m1 - c12 * more_bend) / c11
        size = max(abs(more_slope), abs(more_bend))
        if size < 1e-8:
            break
        slope += more_slope / max(2 * size, 1)
        bend += more_bend / max(2 * size, 1)
    chances[support] = weights
    return mean + m1 * sd, max(m2 - m1**2, 0.0) * variance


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
