"""Forecasts made again at past dates, from what was known then."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.parallel import run_jobs
from wardcast.periods import day_date
from wardcast.population.engine.build import build_population
from wardcast.population.engine.census import LEVELS, census_laws, census_moments
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.correction import corrected_laws, factors_of
from wardcast.population.engine.dates import by_lead
from wardcast.population.engine.structure import Population
from wardcast.population.fitting.estimate import Settings, estimate
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.lessons import LEAD, Attempt, Lessons, lessons_for
from wardcast.population.model.file import TOTAL, Model

#: The days of data that a forecast needs behind it to be replayed.
LEAST_PAST = 42
#: The weekly replays that a forecast learns from.
ORIGINS = 26
_USUAL_WEEKS, _FEWEST_USUAL_WEEKS = 8, 3


class Replay(NamedTuple):
    population: Population
    attempt: Attempt


@dataclass
class Past:
    """Replays of one extract, each made once."""

    extract: Extract
    settings: Settings
    horizon: int = LEAD
    replays: dict[int, Replay] = field(default_factory=dict)

    def earlier_origins(self, origin: int) -> list[int]:
        """The weekly origins whose errors bear on the forecast at `origin`."""
        last = origin - 7 * max(1, -(-(origin + 1 - self.extract.trusted_until) // 7))
        origins = range(last - 7 * (ORIGINS - 1), last + 1, 7)
        return [day for day in origins if day >= self.extract.opens + LEAST_PAST]

    def replay(self, origins: Iterable[int]) -> None:
        missing = sorted(set(origins) - self.replays.keys())
        work = partial(_replay, self.extract, self.settings, max(self.horizon, LEAD))
        made = zip(missing, run_jobs(work, missing, Message("fit.replaying")), strict=True)
        self.replays.update((origin, replay) for origin, replay in made if replay)

    def outcomes(
        self, origins: Iterable[int], known_until: int, horizon: int = LEAD
    ) -> Iterator[tuple[int, Attempt, Floats]]:
        """Each replay with the census that followed, ``[lead - 1, unit]``; NaN where unknown."""
        extract = self.extract
        last = min(known_until, extract.trusted_until)
        reporting = extract.reporting(extract.opens, last)
        whole = np.where(reporting, extract.census_on(extract.opens, last), np.nan)
        for origin in origins:
            if replay := self.replays.get(origin):
                days = np.full((horizon, len(extract.units)), np.nan)
                known = whole[origin + 1 - extract.opens :][:horizon]
                days[: len(known)] = known
                yield origin, replay.attempt, _by_model_unit(days, extract, replay.population)

    def lessons(self, attempt: Attempt, origin: int) -> Lessons:
        """For the forecast of that day, from the errors known by then."""
        known = self.outcomes(self.earlier_origins(origin), origin)
        return lessons_for(attempt, (found[1:] for found in known))

    def quantiles(self, origins: Iterable[int]) -> dict[int, Floats]:
        """By origin, ``[lead - 1, unit, level]`` as it would have been forecast on that day."""
        made = {origin: self.replays[origin] for origin in origins if origin in self.replays}
        jobs = [(made[day].population, self.lessons(made[day].attempt, day)) for day in made]
        found = run_jobs(_quantiles, jobs, Message("fit.scoring"))
        return {day: quantiles[: self.horizon] for day, quantiles in zip(made, found, strict=True)}


def attempt_of(model: Model, extract: Extract, origin: int, horizon: int = LEAD) -> Replay:
    population = build_population(model, day_date(origin), horizon)
    moments, ahead = census_moments(follow(population)), slice(1, LEAD + 1)
    usual = _by_model_unit(_usual_census(extract, origin), extract, population)
    units = [*population.units, TOTAL]
    return Replay(population, Attempt(units, moments.mean[ahead], moments.variance[ahead], usual))


def _replay(extract: Extract, settings: Settings, horizon: int, origin: int) -> Replay | None:
    try:
        model = estimate(extract, origin, settings, Notices())
    except InputError:  # No unit was reporting on that day.
        return None
    return attempt_of(model, extract, origin, horizon)


def _quantiles(job: tuple[Population, Lessons]) -> Floats:
    population, lessons = job
    units, horizon = [*population.units, TOTAL], population.horizon
    unexplained = by_lead(lessons.unexplained, units, np.arange(horizon + 1))
    moments, laws = census_laws(follow(replace(population, unexplained=unexplained)))
    if factors := factors_of(lessons.corrections, units, horizon, current=True):
        _, laws = corrected_laws(moments, laws, factors)
    return laws.quantiles(LEVELS)[1:].astype(float)


def _usual_census(extract: Extract, origin: int) -> Floats:
    """``[lead - 1, unit]``: the mean of the same weekday over the last weeks that are whole."""
    days = np.arange(origin + 1 - 7 * _USUAL_WEEKS, origin + 1)
    settled = extract.settled(origin)
    whole = settled[(days - extract.opens).clip(0)] & settled[-1]
    whole &= ((extract.opens <= days) & (days <= extract.trusted_until))[:, None]
    by_week = (_USUAL_WEEKS, 7, len(extract.units))
    weeks = whole.reshape(by_week).sum(axis=0)
    total = (extract.census_on(days[0], origin) * whole).reshape(by_week).sum(axis=0)
    usual = np.where(weeks >= _FEWEST_USUAL_WEEKS, total / np.maximum(weeks, 1), np.nan)
    return np.tile(usual, (LEAD // 7, 1))


def _by_model_unit(values: Floats, extract: Extract, population: Population) -> Floats:
    """From columns by the extract's units to those of the model, and their total."""
    seen = [index for index, unit in enumerate(population.units) if unit in extract.units]
    columns = np.full((len(values), len(population.units) + 1), np.nan)
    columns[:, seen] = values[:, [extract.units.index(population.units[i]) for i in seen]]
    columns[:, -1] = columns[:, seen].sum(axis=1)
    return columns
