"""The two set-ups of the calibration: the default, and the one that Quebec published."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.epidemics.observations import LEAST_COUNTS, Observations
from wardcast.epidemics.pathogen import Pathogen
from wardcast.epidemics.posterior import (
    DISPERSION,
    START,
    WEEKS,
    Counts,
    Priors,
    Problem,
    Surveys,
    dimension,
)
from wardcast.epidemics.transmission import Seir, generation_time, steady_state
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_date, day_number, weekday
from wardcast.tables.kinds.series import Series

DEFAULT, QUEBEC = PRESETS = ("default", "quebec-2020")
DEFAULT_WINDOW = 126
QUEBEC_START = day_number(date(2020, 2, 28))
QUEBEC_DAYS_LEFT_OUT = 2
_QUEBEC_MOST_DAYS = 366
# More admissions than this cannot come from the 30 infectious people that it may start with.
_QUEBEC_MOST_FIRST_WEEK = 30
# The model starts this long before the first count, so that its stages can settle.
_LEAD_IN = 14
#: The usual change in the daily growth rate from one week to the next.
WEEKLY_CHANGE_IN_GROWTH = 0.022
_BACKGROUND = 0.01
_MOST_INFECTED = 0.5
_DAYS_TO_ANTIBODIES = 14
_LONG_GAP = 31


@dataclass(frozen=True)
class Epidemiology:
    """What is assumed of one region."""

    pathogen: Pathogen
    population: float
    preset: str = DEFAULT
    #: The days of admissions that the default set-up fits.
    window: int = DEFAULT_WINDOW
    #: Rows of a day number, the people tested and those found positive.
    surveys: Floats | None = None


class Setup(NamedTuple):
    problem: Problem
    #: The day number of the model's day 0.
    origin: int
    guess: Floats


def set_up(series: Series, counts: Observations, assumed: Epidemiology, notices: Notices) -> Setup:
    build = _published if assumed.preset == QUEBEC else _default
    problem, origin = build(series, counts, assumed, notices)
    guess = np.zeros(dimension(problem))
    guess[DISPERSION] = problem.priors.log_dispersion[0]
    guess[START] = problem.priors.log_start[0]
    guess[WEEKS : WEEKS + (1 if problem.priors.published else problem.weeks)] = (
        problem.priors.log_first_beta[0]
    )
    return Setup(problem, origin, guess)


def _default(
    series: Series, counts: Observations, assumed: Epidemiology, notices: Notices
) -> tuple[Problem, int]:
    last = int(counts.day[-1])
    _check_gap(counts, assumed.window, notices)
    counts = _since(counts, last - assumed.window + 1)
    first = int(counts.day[0]) - counts.span + 1
    if blank := (last - first + 1) // counts.span - len(counts.day):
        notices.note("epidemic.blanks", count=blank)
    weeks = -((first - _LEAD_IN - last) // 7)
    origin = last - 7 * weeks
    seir = _seir(assumed, steps_a_day=4)
    severe = _severe_share(counts, assumed, notices)
    first_level = counts.admitted[: max(1, 7 // counts.span)].mean() / counts.span
    priors = Priors(
        published=False,
        log_start=(float(np.log(first_level + 0.1)), 2.0),
        log_dispersion=(float(np.log(60)), 1.3),
        log_first_beta=(float(-np.log(seir.infectious)), 0.5),
        weekly_step=WEEKLY_CHANGE_IN_GROWTH * generation_time(seir),
        weekday_sd=_weekday_spread(counts),
    )
    problem = Problem(
        seir=seir,
        severe=severe,
        background=_BACKGROUND,
        start=steady_state(seir) / severe,
        imported=np.nan_to_num(series.daily(series.imported, origin, last)),
        weeks=weeks + 1,
        first_weekday=weekday(origin),
        counts=_counts(counts, origin),
        surveys=_surveys(series, assumed, origin, last),
        priors=priors,
    )
    return problem, origin


def _published(
    series: Series, counts: Observations, assumed: Epidemiology, notices: Notices
) -> tuple[Problem, int]:
    first, last = int(counts.day[0]) - counts.span + 1, int(counts.day[-1])
    origin = QUEBEC_START
    if not first - 60 <= origin < last:
        if counts.admitted[: 7 // counts.span].sum() > _QUEBEC_MOST_FIRST_WEEK:
            raise InputError(Message("epidemic.preset_midway"))
        origin = first
        notices.warn("epidemic.preset_other_start", start=day_date(origin))
    if last - origin >= _QUEBEC_MOST_DAYS:
        latest = day_date(origin + _QUEBEC_MOST_DAYS - 1)
        raise InputError(Message("epidemic.preset_too_long", latest=latest))
    counts = _since(counts, origin)
    if blank := (last - int(counts.day[0])) // counts.span + 1 - len(counts.day):
        notices.note("epidemic.blanks", count=blank)
    seir = _seir(assumed, steps_a_day=20)
    priors = Priors(
        published=True,
        log_start=(0.0, 0.0),
        log_dispersion=(float(np.log(1000)), 0.0),
        log_first_beta=(float(np.log(2.2 / seir.infectious)), 0.3),
        weekly_step=0.0,
        weekday_sd=0.0,
    )
    problem = Problem(
        seir=seir,
        severe=assumed.pathogen.severe,
        background=0.0,
        start=np.array([-1.0, 0, 0, 1, 0, 1, 0]),
        imported=np.nan_to_num(series.daily(series.imported, origin, last)),
        weeks=(last - origin) // 7 + 1,
        first_weekday=weekday(origin),
        counts=_counts(counts, origin),
        surveys=_surveys(series, assumed, origin, last),
        priors=priors,
    )
    return problem, origin


def _seir(assumed: Epidemiology, steps_a_day: int) -> Seir:
    pathogen = assumed.pathogen
    durations = (pathogen.latent, pathogen.infectious, pathogen.delay)
    return Seir(float(assumed.population), *durations, 1 - pathogen.asymptomatic, steps_a_day)


def _check_gap(counts: Observations, window: int, notices: Notices) -> None:
    """Of a month or more, if it ended within the fitted days."""
    after = np.flatnonzero(np.diff(counts.day) > _LONG_GAP) + 1
    if not len(after) or counts.day[after[-1]] <= counts.day[-1] - window:
        return
    about = {"start": day_date(counts.day[after[-1] - 1]), "end": day_date(counts.day[after[-1]])}
    if (counts.day - counts.span >= counts.day[-1] - window).sum() < LEAST_COUNTS[counts.span]:
        since = len(counts.day) - int(after[-1])
        raise InputError(Message("epidemic.too_short_since_gap", **about, count=since))
    notices.warn("epidemic.gap", **about)


def _since(counts: Observations, first: int) -> Observations:
    kept = counts.where(counts.day - counts.span + 1 >= first)
    if len(kept.day) < LEAST_COUNTS[counts.span]:
        raise InputError(Message("epidemic.too_short", count=len(kept.day)))
    return kept


def _counts(counts: Observations, origin: int) -> Counts:
    # A count that is half reported is also only half trusted: its completeness varies.
    first, weight = counts.day - counts.span + 1 - origin, np.minimum(counts.complete, 1.0)
    return Counts(first, counts.span, counts.admitted.copy(), counts.complete.copy(), weight)


def _severe_share(counts: Observations, assumed: Epidemiology, notices: Notices) -> float:
    """Raised where the admissions would otherwise take more infections than there are people."""
    days = counts.day[-1] - counts.day[0] + counts.span + 2 * _LEAD_IN
    admitted = float((counts.admitted / counts.complete).mean() / counts.span * days)
    least = admitted / (_MOST_INFECTED * assumed.population)
    if least > 1:
        total = round(counts.admitted.sum())
        raise InputError(
            Message("epidemic.population_too_small", people=assumed.population, admitted=total)
        )
    if least > assumed.pathogen.severe:
        notices.note("epidemic.severe_raised", given=assumed.pathogen.severe, share=least)
    return max(least, assumed.pathogen.severe)


def _weekday_spread(counts: Observations) -> float:
    """The prior's sd: how far weekdays differ from their week, less what chance explains."""
    if counts.span > 1:
        return 0.0
    logs = np.log(counts.admitted / counts.complete + 0.5)
    near = np.abs(counts.day[:, None] - counts.day) <= 3
    apart = logs - near @ logs / near.sum(axis=1)
    size = np.bincount(counts.day % 7, minlength=7).clip(1)
    effects = np.bincount(counts.day % 7, apart, 7) / size
    chance = np.mean((apart - effects[counts.day % 7]) ** 2) / size.mean()
    return float(np.sqrt(max(np.mean(effects**2) - chance, 0.03**2)))


def _surveys(series: Series, assumed: Epidemiology, origin: int, last: int) -> Surveys:
    rows = np.zeros((0, 3)) if assumed.surveys is None else assumed.surveys
    seen = np.minimum(rows[:, 0].astype(np.int64) - _DAYS_TO_ANTIBODIES, last)
    lag = round(assumed.pathogen.latent + assumed.pathogen.delay)
    before = series.day <= np.minimum(seen, origin)[:, None] + lag
    earlier = before @ np.nan_to_num(series.admissions) + 0.5
    return Surveys((seen - origin).clip(0), rows[:, 1].copy(), rows[:, 2].copy(), earlier)
