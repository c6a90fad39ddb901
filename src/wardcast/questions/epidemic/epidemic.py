"""From admissions to Rt, future admissions and beds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal

import numpy as np
import polars as pl

from wardcast.epidemics.region import RegionFit
from wardcast.epidemics.scenarios import BASELINE, WHAT_IF, Change
from wardcast.epidemics.setups import DEFAULT_WINDOW, QUEBEC
from wardcast.errors import InputError, speaking
from wardcast.evaluation.hubs import HUB_HORIZONS, SATURDAY, hub_table, next_reference
from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.parallel import run_jobs
from wardcast.periods import day_date, period_ends
from wardcast.questions.census.options import By
from wardcast.questions.command import command
from wardcast.questions.epidemic import tables
from wardcast.questions.epidemic.inputs import (
    LONGEST_PROJECTION,
    EpidemicInputs,
    read_epidemic_inputs,
    read_scenarios,
    what_if_scenario,
    with_regions,
)
from wardcast.questions.epidemic.options import (
    Care,
    Completeness,
    Counts,
    Disease,
    IncompleteDays,
    People,
    Preset,
    WeekDate,
)
from wardcast.questions.epidemic.paths import paths_document
from wardcast.questions.epidemic.regions import RegionJob, RegionOutcome, merged_notices, run_region
from wardcast.questions.epidemic.report import epidemic_sections
from wardcast.questions.epidemic.sentences import EpidemicView, epidemic_headlines
from wardcast.questions.epidemic.tables import DIAGNOSTICS_SCHEMA, Outlook
from wardcast.questions.epidemic.total import total_table
from wardcast.questions.options import (
    FILE,
    FILES,
    Columns,
    DateFormat,
    Day,
    Lang,
    Option,
    Repair,
    Seed,
    SiteFile,
    checked_date,
)
from wardcast.results.page import Section
from wardcast.results.record import record_run
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource
from wardcast.tables.kinds.series import UNITS
from wardcast.tables.kinds.series_extras import read_regional_capacity
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Epidemic(Result):
    """`rt`, `admissions`, `census` and `hubverse` hold the default projection."""

    rt: pl.DataFrame
    admissions: pl.DataFrame
    census: pl.DataFrame
    hubverse: pl.DataFrame
    #: Rt, admissions and each unit's census, day by day, under each scenario.
    scenarios: pl.DataFrame
    #: For each scenario and unit: the peak, the chance of ever passing capacity, and when.
    peaks: pl.DataFrame
    diagnostics: pl.DataFrame
    #: Admissions and each unit's census over all regions, where there are several.
    total: pl.DataFrame | None = None
    _fits: Sequence[tuple[RegionFit, Outlook]]
    _changes: Mapping[str, Sequence[Change]]
    _whole_paths: pl.DataFrame

    def what_if(
        self,
        *,
        rt: float | Literal["held"] | None = None,
        rt_factor: float | None = None,
        stay: Mapping[str, float] | None = None,
        share: Mapping[str, float] | None = None,
        since: date | str | None = None,
    ) -> "Epidemic":
        """The result that `epidemic` gives with these arguments, without fitting again.

        They make the scenario "what-if", which replaces any earlier one of that name.
        """
        settings = {"rt": rt, "rt_factor": rt_factor, "stay": stay, "share": share, "since": since}
        with speaking(self.lang):
            scenario = what_if_scenario(self._fits[0][0].region.as_of, **settings)
        added = [tables.scenario_tables(*fit, scenario) for fit in self._fits if scenario]

        def renewed(name: str) -> pl.DataFrame:
            kept = getattr(self, name).filter(pl.col("scenario") != WHAT_IF)
            return _by_region([kept, *(found[name.lstrip("_")] for found in added)])

        assert self._run is not None
        options = {**self._run.options, **record_run("epidemic", settings, ()).options}
        return replace(
            self,
            scenarios=renewed("scenarios"),
            peaks=renewed("peaks"),
            _whole_paths=renewed("_whole_paths"),
            _changes={k: v for k, v in self._changes.items() if k != WHAT_IF} | scenario,
            _run=replace(self._run, options=options),
        )

    def _title(self) -> Message:
        return Message("outlook.title", date=day_date(self._fits[0][0].region.as_of))

    def _headlines(self) -> Sequence[Message]:
        return epidemic_headlines(self._view())

    def _sections(self, lang: Language) -> Sequence[Section]:
        return epidemic_sections(self._view(), lang)

    def _documents(self) -> Mapping[str, str]:
        return {"paths.json": paths_document([fit for fit, _ in self._fits], self._whole_paths)}

    def _view(self) -> EpidemicView:
        regions = {fit.region.name: fit.region for fit, _ in self._fits}
        shown = (self.rt, self.admissions, self.scenarios, self.peaks, self.diagnostics)
        return EpidemicView(*shown, regions, self._changes, self.total)


@command
def epidemic(
    series: Annotated[Source, FILES],
    *,
    population: People = None,
    by: By = None,
    pathogen: Disease = "covid-19",
    preset: Preset = "default",
    model: Care = None,
    stays: Annotated[Source | None, FILE] = None,
    capacity: Annotated[
        Source | Mapping[str, float] | None, Option("whole", rows=UNITS, file=True, metavar="FILE")
    ] = None,
    scenarios: Annotated[DocumentSource | None, FILE] = None,
    rt: Annotated[
        float | Literal["held"] | None, Option("number", metavar="VALUE|held", words=("held",))
    ] = None,
    rt_factor: Annotated[float | None, Option("change")] = None,
    stay: Annotated[
        Mapping[str, float] | None, Option("change", rows=("acute", "icu"), metavar="LEVEL=FACTOR")
    ] = None,
    share: Annotated[
        Mapping[str, float] | None, Option("change", rows=(), metavar="LEVEL=FACTOR")
    ] = None,
    since: Annotated[date | str | None, Option("date", flag="--from")] = None,
    completeness: Completeness = None,
    incomplete_days: IncompleteDays = None,
    seroprevalence: Annotated[Source | None, FILE] = None,
    counts: Counts = "auto",
    week_date: WeekDate = "end",
    window: Annotated[int, Option("whole", 28, 730, advanced=True)] = DEFAULT_WINDOW,
    target: Annotated[str | None, Option(metavar="NAME")] = None,
    reference_date: Day = None,
    as_of: Day = None,
    horizon: Annotated[int, Option("whole", 1, LONGEST_PROJECTION, advanced=True)] = 28,
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> Epidemic:
    """Calibrate transmission to each region's admissions, and project admissions and beds.

    `population` is a number, a mapping by region or a table. Beds follow the care pathway of
    `model` or of `stays`; otherwise one is fitted to the series' counts of beds, if it has any.
    `rt`, `rt_factor`, `stay`, `share` and `since` describe a scenario, as `Epidemic.what_if` does.
    """
    reference = checked_date(reference_date, "--reference-date")
    if reference and reference.weekday() != SATURDAY:
        raise InputError(Message("epidemic.not_saturday", date=reference))
    reading = Reading(with_regions(columns, by), date_format)
    inputs, today = read_epidemic_inputs(
        series, reading, population=population, as_of=as_of, pathogen=pathogen, preset=preset,
        model=model, stays=stays, completeness=completeness, incomplete_days=incomplete_days,
        seroprevalence=seroprevalence, counts=counts, week_date=week_date, window=window, seed=seed,
    )  # fmt: skip
    changes = {BASELINE: [], **read_scenarios(scenarios, today)} | what_if_scenario(
        today, rt=rt, rt_factor=rt_factor, stay=stay, share=share, since=since
    )
    asked = _outlooks(inputs, capacity, today, horizon, reading)
    outcomes = _run_regions(inputs, today, asked, changes, reading.notices)

    def joined(name: str) -> pl.DataFrame:
        return _by_region([done.tables[name] for done in outcomes.values() if done.fit])

    failed = [
        {"region": name, "status": "failed", "problem": InputError(*done.problem).render(lang)}
        for name, done in outcomes.items()
        if done.problem
    ]
    weeks = pl.concat(done.tables["hubverse"] for done in outcomes.values() if done.fit)
    hubverse = hub_table(
        weeks, target or inputs.pathogen.hub_target, reference or next_reference(today)
    )
    hubverse = _submission(hubverse, reading.notices)
    total = _total(inputs, outcomes, today, reading.notices)
    return Epidemic(
        **{name: joined(name) for name in ("rt", "admissions", "census", "scenarios", "peaks")},  # type: ignore[arg-type]
        hubverse=hubverse,
        total=total,
        diagnostics=_by_region([joined("diagnostics"), pl.DataFrame(failed, DIAGNOSTICS_SCHEMA)]),
        notices=(*merged_notices(outcomes), *reading.notices),
        rejected=reading.rejected_rows(),
        _fits=[(done.fit, asked[name]) for name, done in outcomes.items() if done.fit],
        _changes=changes,
        _whole_paths=joined("whole_paths"),
    )


def _outlooks(
    inputs: EpidemicInputs,
    capacity: Source | Mapping[str, float] | None,
    today: int,
    horizon: int,
    reading: Reading,
) -> dict[str, Outlook]:
    dates = period_ends(day_date(today), horizon)
    limits = {}
    if capacity is not None:
        limits = read_regional_capacity(capacity, inputs.names, dates, reading)
    unlimited = np.full((len(dates), len(UNITS)), np.nan)
    return {
        name: Outlook(horizon, inputs.units, limits.get(name, unlimited)) for name in inputs.names
    }


def _run_regions(
    inputs: EpidemicInputs,
    today: int,
    asked: Mapping[str, Outlook],
    changes: Mapping[str, Sequence[Change]],
    notices: Notices,
) -> dict[str, RegionOutcome]:
    """Raises only if no region can be fitted."""
    outcomes, jobs = {}, {}
    for name, region in inputs.regions(today, notices).items():
        if isinstance(region, InputError):
            outcomes[name] = RegionOutcome(problem=region.lines)
        else:
            jobs[name] = RegionJob(region, asked[name], changes)
    done = run_jobs(run_region, list(jobs.values()), Message("epidemic.fitting"))
    outcomes |= zip(jobs, done, strict=True)
    if not any(outcome.fit for outcome in outcomes.values()):
        raise InputError(*outcomes[inputs.names[0]].problem)
    return {name: outcomes[name] for name in inputs.names}


def _submission(table: pl.DataFrame, notices: Notices) -> pl.DataFrame:
    """Without weeks too early for a hub. Those too late for one were asked for, and are kept."""
    (first, last), horizon = HUB_HORIZONS, pl.col("horizon")
    if late := table.filter(horizon=first)["location"].unique().sort().to_list():
        notices.note("epidemic.hub_late", regions=late, date=table["reference_date"][0])
    if not table.filter(horizon > last).is_empty():
        notices.note("epidemic.hub_long", last=last)
    kept = table.filter(horizon >= first)
    if table.height and not kept.height:
        notices.warn("epidemic.hub_empty", date=table["reference_date"][0])
    return kept


def _total(
    inputs: EpidemicInputs, outcomes: Mapping[str, RegionOutcome], today: int, notices: Notices
) -> pl.DataFrame | None:
    """Quebec's set-up knows nothing of how regions move together."""
    addends = {name: done.addend for name, done in outcomes.items() if done.addend is not None}
    if len(addends) < 2 or inputs.preset == QUEBEC:
        return None
    people = {name: inputs.population(name) or 0 for name in inputs.names}
    return total_table(addends, people, inputs.units, today, notices)


def _by_region(parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(parts).sort("region", maintain_order=True)
