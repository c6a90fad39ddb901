"""The usual course of daily counts: a calendar, times a level that drifts slowly or steps."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.calendar import HOLIDAY, SCHOOL, SEASON, YEAR_END
from wardcast.population.fitting.entries import rounded
from wardcast.population.fitting.rates.calendar import Likely, fit_calendar
from wardcast.population.fitting.rates.ridge import fading_sum, ratio, window_sum
from wardcast.population.fitting.rates.steps import find_steps
from wardcast.population.model.calendars import Calendar

#: The days over which the level is averaged.
LEVEL_DAYS = 180


class Usual(NamedTuple):
    seen: Floats
    #: What was due, with the calendar and the steps.
    shape: Floats
    #: The factor on `shape`, as it was known at the end of each day.
    level: Floats
    #: ``[unit, effect]``: see `calendar_columns`.
    effects: Floats
    #: The variance of a day's count over its mean.
    dispersion: Floats
    #: The first day since the unit's last step, or 0.
    since: Ints

    @property
    def expected(self) -> Floats:
        return self.shape * self.level

    def calendar(self, unit: int, ahead: dict[int, float], power: float = 1.0) -> Calendar:
        factors = rounded(np.exp((power * self.effects[unit]).clip(-9, 9)).tolist())
        return Calendar(
            holidays=factors[HOLIDAY],
            school_holidays=factors[SCHOOL][0],
            year_end=factors[YEAR_END],
            season=factors[SEASON],
            ahead=rounded({lead: factor**power for lead, factor in ahead.items()}),
        )


def fit_usual(seen: Floats, due: Floats, columns: Floats, likely: Likely) -> Usual:
    seen = seen * (due > 0)
    stepped: Floats = np.ones(seen.shape)
    # A step bends the first calendar, so the calendar is fitted again once the step is known.
    for refitted in (False, True):
        effects = fit_calendar(seen, due * stepped, columns, likely)
        season = np.exp(effects[:, SEASON] @ columns[:, SEASON].T)
        shape = due * np.exp(effects @ columns.T)
        dispersion = dispersion_of(seen, shape)
        # Surprises that come in runs of days must not pass for steps.
        in_runs = dispersion_of(*(window_sum(each, 0, 6)[:, ::7] for each in (seen, shape)))
        noise = np.maximum(dispersion, in_runs)
        stepped, since = find_steps(seen, shape / season, noise, season if refitted else 1)
        if not since.any():
            break
    shape *= stepped
    level = ratio(fading_sum(seen, LEVEL_DAYS), fading_sum(shape, LEVEL_DAYS))
    return Usual(seen, shape, level, effects, dispersion, since)


def dispersion_of(counts: Floats, expected: Floats) -> Floats:
    """Variance over mean for each unit, from day-to-day changes, which drift hardly touches.

    It is taken for the Poisson's 1 unless it is clearly something else.
    """
    both = expected[:, 1:] + expected[:, :-1]
    weight = ratio(expected[:, 1:] * expected[:, :-1], both)
    level = ratio(counts[:, 1:] + counts[:, :-1], both)
    changes = weight * np.diff(ratio(counts, expected), axis=1)
    found = ratio((changes**2).sum(axis=1), (weight * level).sum(axis=1), otherwise=1).clip(0.05)
    days = np.maximum((expected > 0).sum(axis=1), 1)
    error = np.sqrt(3 / days + 1 / np.maximum(counts.sum(axis=1), 1))
    return np.where(np.abs(found - 1) > 2 * error + 0.05, found, 1)
