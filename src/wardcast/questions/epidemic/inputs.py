"""From the arguments of `epidemic` and of a series' backtest to what each region is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.epidemics.care import LEVELS, CarePathway, care_pathway, six_state_model
from wardcast.epidemics.learning.revisions import Vintages
from wardcast.epidemics.pathogen import Pathogen, read_pathogen
from wardcast.epidemics.region import Region
from wardcast.epidemics.scenarios import HELD, WHAT_IF, Change, Scenarios
from wardcast.epidemics.setups import DEFAULT_WINDOW, QUEBEC, Epidemiology
from wardcast.epidemics.together import with_prospects
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_date, day_number
from wardcast.population.model.file import Model
from wardcast.questions.census.fit import fit
from wardcast.questions.options import checked_date
from wardcast.tables.checks.series import examined_series
from wardcast.tables.documents import DocumentSource, read_document
from wardcast.tables.kinds.series import SERIES_ROLES, UNITS, Series, SeriesTable, read_series
from wardcast.tables.kinds.series_extras import (
    COMPLETENESS_ROLES,
    SURVEY_ROLES,
    Population,
    read_completeness,
    read_populations,
    read_surveys,
)
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

LONGEST_PROJECTION = 366
_LEAST_POPULATION, _MOST_POPULATION = 100, 10**10


@dataclass(frozen=True)
class EpidemicInputs:
    """Everything that was read, from which any region can be had as of any day."""

    table: SeriesTable
    populations: Mapping[str, float]
    pathogen: Pathogen
    pathway: CarePathway
    own_pathway: bool
    preset: str
    window: int
    incomplete_days: int | None
    completeness: Mapping[str, Floats]
    surveys: Mapping[str, Floats]
    seed: int

    @property
    def names(self) -> list[str]:
        return list(self.table.rows)

    @property
    def units(self) -> tuple[str, ...]:
        """Those that the pathway can fill."""
        return UNITS[: int(self.pathway.chain.unit.max()) + 1]

    def population(self, name: str) -> float | None:
        return self.populations.get(name) or self.table.population(name)

    def series(self, name: str, as_of: int, notices: Notices) -> Series:
        repairs = self.table.table.reading.repairs
        return examined_series(self.table.series(name, as_of), repairs, notices)

    def regions(self, as_of: int, notices: Notices) -> dict[str, Region | InputError]:
        """Each region as it was known on that day, or why it cannot be had."""
        found: dict[str, Region | InputError] = {}
        for name in self.names:
            try:
                found[name] = self._region(name, as_of)
            except InputError as error:
                found[name] = error
        if self.preset == QUEBEC:
            return found
        regions = [region for region in found.values() if isinstance(region, Region)]
        revised = self.table.has_vintages and self.table.counts != "cumulative"
        vintages = {r.name: self._vintages(r.name, as_of) for r in regions if revised}
        return found | {each.name: each for each in with_prospects(regions, vintages, notices)}

    def _vintages(self, name: str, as_of: int) -> Vintages:
        last_day = pl.col("day") + 6 * (self.table.week_date == "start")
        rows = self.table.rows[name].filter(pl.max_horizontal(last_day, "vintage") <= as_of)
        rows = rows.sort("day", "vintage")
        day, vintage = (rows[column].to_numpy().astype(np.int64) for column in ("day", "vintage"))
        return Vintages(day, vintage, rows["admissions"].to_numpy().astype(float))

    def _region(self, name: str, as_of: int) -> Region:
        series = self.series(name, as_of, notices := Notices())
        people = self.population(name)
        if people is None:
            raise InputError(Message("epidemic.region_without_population", region=name))
        if not _LEAST_POPULATION <= people <= _MOST_POPULATION:
            raise InputError(Message("epidemic.bad_population", value=people))
        surveys = self.surveys.get(name, np.zeros((0, 3)))
        known = surveys[surveys[:, 0] <= as_of]
        return Region(
            name=name,
            series=series,
            as_of=as_of,
            assumed=Epidemiology(self.pathogen, people, self.preset, self.window, known),
            pathway=self.pathway,
            own_pathway=self.own_pathway,
            incomplete_days=self.incomplete_days,
            completeness=self.completeness.get(name),
            seed=self.seed,
            notices=notices,
        )


def with_regions(columns: Mapping[str, str] | None, by: str | None) -> dict[str, str]:
    """`by` names the column of regions."""
    return {**(columns or {}), **({} if by is None else {"region": by})}


def read_epidemic_inputs(
    series: Source,
    reading: Reading,
    *,
    population: Population | None,
    as_of: date | str | None = None,
    pathogen: DocumentSource = "covid-19",
    preset: str = "default",
    model: DocumentSource | None = None,
    stays: Source | None = None,
    completeness: Source | Sequence[float] | None = None,
    incomplete_days: int | None = None,
    seroprevalence: Source | None = None,
    counts: str = "auto",
    week_date: str = "end",
    window: int = DEFAULT_WINDOW,
    seed: int = 0,
) -> tuple[EpidemicInputs, int]:
    """Also returns the day number of `as_of`, or of the last day that the series knows."""
    day = checked_date(as_of)
    reading.check_roles(
        SERIES_ROLES, COMPLETENESS_ROLES, SURVEY_ROLES, STAY_ROLES if stays is not None else ()
    )
    table = read_series(series, reading, counts=counts, week_date=week_date)
    names, today = list(table.rows), day_number(day) if day else table.last_day()
    disease = read_pathogen(pathogen)
    inputs = EpidemicInputs(
        table=table,
        populations=_populations(population, table, reading),
        pathogen=disease,
        pathway=_pathway(model, stays, disease, today, reading),
        own_pathway=model is not None or stays is not None,
        preset=preset,
        window=window,
        incomplete_days=incomplete_days,
        completeness={}
        if completeness is None
        else read_completeness(completeness, names, reading),
        surveys={} if seroprevalence is None else read_surveys(seroprevalence, names, reading),
        seed=seed,
    )
    if "transfers" in table.table:
        key = "epidemic.transfers_stop" if preset == QUEBEC else "epidemic.transfers_go_on"
        reading.notices.note(key)
    return inputs, today


def _populations(
    population: Population | None, table: SeriesTable, reading: Reading
) -> dict[str, float]:
    if population is None:
        if "population" not in table.table:
            raise InputError(Message("epidemic.no_population"))
        return {}
    if isinstance(population, str):
        typed = population.translate(dict.fromkeys(map(ord, ",_ \u00a0\u202f")))
        number = pl.Series([typed]).cast(pl.Float64, strict=False)[0]
        population = population if number is None else number
    if isinstance(population, Real) and not _LEAST_POPULATION <= population <= _MOST_POPULATION:  # type: ignore[operator]
        raise InputError(Message("epidemic.bad_population", value=population))
    return read_populations(population, list(table.rows), reading)


def _pathway(
    model: DocumentSource | None,
    stays: Source | None,
    pathogen: Pathogen,
    as_of: int,
    reading: Reading,
) -> CarePathway:
    if model is None and stays is None:
        return care_pathway(six_state_model(pathogen.care))
    if stays is not None:
        roles = {role.name for role in STAY_ROLES}
        fitted = fit(
            stays,
            prior=model,
            as_of=day_date(as_of),
            columns={role: name for role, name in reading.columns.items() if role in roles},
            date_format=reading.date_format,
        )
        reading.notices.extend(fitted.notices)
        if fitted.rejected is not None:
            reading.rejected.append(fitted.rejected)
        model = fitted.model
    assert model is not None
    pathway = care_pathway(read_document(model, Model)[0])
    _announce_levels(pathway, reading.notices)
    return pathway


def _announce_levels(pathway: CarePathway, notices: Notices) -> None:
    if pathway.chain.unit.max() < 0:
        raise InputError(Message("epidemic.model_without_beds"))
    for level, name in enumerate(LEVELS):
        inside = zip(pathway.states, pathway.chain.unit == level, strict=True)
        if states := [state for state, here in inside if here]:
            notices.note("epidemic.level_states", level=Message(f"outlook.{name}"), states=states)
    if missing := UNITS[int(pathway.chain.unit.max()) + 1 :]:
        notices.warn("epidemic.levels_missing", units=missing)


def read_scenarios(source: DocumentSource | None, as_of: int) -> dict[str, list[Change]]:
    """With `held`, which every run has unless the file gives its own."""
    scenarios = {HELD: [Change(rt="held")]}
    if source is not None:
        document, origin = read_document(source, Scenarios)
        for name, changes in document.scenarios.items():
            for index, change in enumerate(changes):
                if problem := _too_early(change, as_of):
                    step = (index,) if len(changes) > 1 else ()
                    raise origin.error(problem, "scenarios", name, *step, "from")
        scenarios |= document.scenarios
    return scenarios


def what_if_scenario(as_of: int, **settings: Any) -> dict[str, list[Change]]:
    """The scenario that flags describe, if they describe one."""
    given = {name: value for name, value in settings.items() if value not in (None, {})}
    if not given:
        return {}
    if "since" in given:
        given["from"] = checked_date(given.pop("since"), "--from")
    change = read_document(given, Change)[0]
    if problem := _too_early(change, as_of):
        raise InputError(problem)
    return {WHAT_IF: [change]}


def _too_early(change: Change, as_of: int) -> Message | None:
    if change.since and day_number(change.since) <= as_of:
        return Message("epidemic.change_in_past", date=change.since, first=day_date(as_of + 1))
    return None
