"""The calendar of daily counts: a Poisson regression beside a level that is free to drift."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.calendar import (
    AROUND_CHRISTMAS,
    HOLIDAY,
    SCHOOL,
    SEASON,
    SEASON_POINTS,
    YEAR_END,
    Holidays,
)
from wardcast.population.fitting.rates.ridge import (
    Part,
    fading_sum,
    pooled_ridge,
    ratio,
    window_sum,
)

#: Days of data before a season can be told from a drift.
LEAST_FOR_SEASON = 400
WEEK = slice(SEASON.stop, SEASON.stop + 7)
# How far a unit may depart from the others, beside how far all may be from no effect.
_OWN = 0.6
_MOST_PASSES, _RESIZINGS = 8, 2
# What the likely sizes are worth beside the data, in effects that are well measured.
_WORTH, _MOST_WIDENING = 0.3, 2.5


class Likely(NamedTuple):
    """The size of each kind of effect before any data, as the sd of its logarithm."""

    weekday: float
    holiday: float
    year_end: float
    season: float
    #: The days over which the level drifts.
    memory: float


def calendar_columns(holidays: Holidays, days: Ints) -> Floats:
    """``[day, effect]``: the calendar's features, and then the weekdays."""
    return np.column_stack([holidays.features(days), np.eye(7)[holidays.weekday(days)]])


def fit_calendar(seen: Floats, due: Floats, columns: Floats, likely: Likely) -> Floats:
    """``[unit, effect]`` in logarithms.

    Each day is held against the level of the days before it, so only a column's departure from its
    own recent mean is evidence. Drift then does not pass for a season.
    """
    before = np.insert(fading_sum(columns.T, likely.memory), 0, 0, axis=1)[:, :-1]
    novel = columns - ratio(before, before[WEEK].sum(axis=0)).T
    size, prior = columns.shape[1], _prior(likely, columns[(due > 0).any(axis=0)])
    used = np.asarray(seen.any(axis=1))
    seen, due, effects = seen[used], due[used], np.zeros((used.sum(), size))
    scales: tuple[Floats, Floats] = np.ones(size), np.full(effects.shape, _OWN**2)
    for _ in range(_MOST_PASSES if used.any() else 0):
        rate = due * np.exp(effects @ columns.T)
        level = ratio(*(fading_sum(each, likely.memory)[:, :-1] for each in (seen, rate)))
        expected = rate * np.insert(level, 0, 0, axis=1)
        surprise = np.where(expected > 0, seen - expected, 0)
        noise = _noise(surprise, expected, likely.memory)[:, None]
        precision = np.array([(novel.T * weight) @ novel for weight in expected / noise])
        pull = (surprise / noise) @ novel + np.einsum("uij,uj->ui", precision, effects)
        for _ in range(_RESIZINGS):
            common, own = pooled_ridge(precision, pull, *(prior * s[..., None] for s in scales))
            scales = _resized(scales[0], common, 1), _resized(scales[1], own, _OWN**2)
        change = common.weights + own.weights - effects
        effects += change.clip(-1, 1)
        if np.abs(change).max() < 0.05:
            break
    for part in (WEEK, SEASON):
        effects[:, part] -= np.log(np.exp(effects[:, part]).mean(axis=1, keepdims=True))
    everywhere = np.zeros((len(used), size))
    everywhere[used] = effects
    return everywhere


def _resized(scale: Floats, part: Part, usual: float) -> Floats:
    """MacKay's update of the prior variance of each kind of effect, held toward its `usual` one."""
    resized = scale.copy()
    for kind in (HOLIDAY, SCHOOL, YEAR_END, SEASON, WEEK):
        size, freedom = (each[..., kind].sum(axis=-1, keepdims=True) for each in part[1:])
        resized[..., kind] = (scale[..., kind] * size + _WORTH * usual) / (freedom + _WORTH)
    # With so few years, a large season may be one odd year. Weekdays are seen often enough.
    resized[..., : WEEK.start] = resized[..., : WEEK.start].clip(max=_MOST_WIDENING * usual)
    return resized


def _noise(surprise: Floats, expected: Floats, memory: float) -> Floats:
    """Variance over mean, of sums over days, since surprises may come in runs."""
    run = int(memory // 4)
    runs = window_sum(surprise, -run, 0) ** 2
    spread = (runs.sum(axis=1) + 10) / (window_sum(expected, -run, 0).sum(axis=1) + 10)
    return np.maximum(spread, 0.02)


def _prior(likely: Likely, known: Floats) -> Floats:
    """`known` are the columns of the days with data. They must hold a whole end of a year."""
    seasonal, year_end = len(known) >= LEAST_FOR_SEASON, known[:, YEAR_END].any(axis=0).all()
    prior = np.zeros((WEEK.stop, WEEK.stop))
    prior[WEEK, WEEK] = likely.weekday**2 * np.eye(7)
    prior[HOLIDAY, HOLIDAY] = likely.holiday**2 * np.eye(4)
    prior[SCHOOL, SCHOOL] = likely.holiday**2
    apart = np.abs(np.subtract.outer(AROUND_CHRISTMAS, AROUND_CHRISTMAS))
    prior[YEAR_END, YEAR_END] = year_end * likely.year_end**2 * np.exp(-apart / 4)
    angle = 2 * np.pi * np.subtract.outer(*[np.arange(SEASON_POINTS)] * 2) / SEASON_POINTS
    waves = sum(np.cos(turns * angle) / turns**2 for turns in range(1, 9))
    prior[SEASON, SEASON] = seasonal * likely.season**2 * waves
    return prior
