"""How full each unit will be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError, speaking
from wardcast.messages import Language, Message
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.structure import Population
from wardcast.population.model.file import TOTAL
from wardcast.progress import announce
from wardcast.questions.census import report
from wardcast.questions.census.batch import ForecastBatch, run_by
from wardcast.questions.census.batch_report import forecast_overview
from wardcast.questions.census.board.mornings import Earlier
from wardcast.questions.census.board.view import BoardView
from wardcast.questions.census.day_cases import warn_of_day_cases
from wardcast.questions.census.day_tables import flows_and_hours
from wardcast.questions.census.holidays import holiday_lines
from wardcast.questions.census.model_report import pathway_section
from wardcast.questions.census.options import By, Capacity, Hours, ModelFile, PriorWorth, Stays
from wardcast.questions.census.sentences import census_headlines, what_if_headlines
from wardcast.questions.census.surge.asked import asked_surge, horizon_within
from wardcast.questions.census.surge.options import (
    SurgeGroups,
    SurgeName,
    SurgeResults,
    SurgeShare,
    SurgeWards,
)
from wardcast.questions.census.surge.outlook import Surging
from wardcast.questions.census.surge.report import SurgeView
from wardcast.questions.census.surge.tables import widened
from wardcast.questions.census.tables import census_table, demand_table, history_table
from wardcast.questions.census.today import (
    Today,
    capacity_today,
    fit_settings,
    load_today,
    population_today,
    with_hours,
)
from wardcast.questions.census.what_if import CloseBeds, MoveElectives, Scale, ScaleStays, WhatIf
from wardcast.questions.command import command
from wardcast.questions.options import (
    FILE,
    Columns,
    Country,
    DateFormat,
    Day,
    Horizon,
    Lang,
    Moment,
    Repair,
    Seed,
    SiteFile,
    checked_arguments,
)
from wardcast.questions.schools.forecast import SchoolForecast, forecast_schools
from wardcast.questions.schools.norms_report import norm_headlines, norms_section
from wardcast.questions.schools.norms_table import norms_table
from wardcast.questions.schools.options import Children, ClassSize, TeachersPerClass
from wardcast.results.board import Board
from wardcast.results.page import Figure, Section
from wardcast.results.record import record_run
from wardcast.results.result import Result
from wardcast.tables.documents import document_text
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.counts import COUNT_ROLES
from wardcast.tables.kinds.recognition import recognised
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.site.current import current_site
from wardcast.tables.site.file import Site
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Result):
    census: pl.DataFrame
    demand: pl.DataFrame
    #: Each day's admissions, discharges and transfers; None if the model does not count in days.
    flows: pl.DataFrame | None = None
    #: The census now and at each of the next 48 hours; None unless the stays have times.
    hourly: pl.DataFrame | None = None
    #: `census` and `demand` under the what-if, when one was asked for.
    what_if_census: pl.DataFrame | None = None
    what_if_demand: pl.DataFrame | None = None
    #: What the model's norms require, such as classes and teachers, if it has any.
    norms: pl.DataFrame | None = None
    #: With an epidemic, each unit's weeks: its fullest night, and the electives who would wait.
    surge: pl.DataFrame | None = None
    what_if_surge: pl.DataFrame | None = None
    _surge: SurgeView | None = None
    _surge_changed: SurgeView | None = None
    _today: Today
    _population: Population
    _capacity: Floats
    _history: pl.DataFrame | None
    _changes: Sequence[Message] = ()
    _site: Site = field(default_factory=current_site)
    #: The boards before this one, once a folder has been looked in.
    _earlier: Earlier | None = None
    #: The start, if it is within a day. Horizon 0 is then last night, and horizon 1 tonight.
    _moment: datetime | None = None

    @property
    def model(self) -> dict[str, Any]:
        """The content of model.yaml, which the `model` argument of any function accepts."""
        return self._today.model.model_dump(exclude_defaults=True, by_alias=True)

    def what_if(
        self,
        *,
        close_beds: Mapping[str, float] | None = None,
        scale_arrivals: float | None = None,
        scale_stays: float | None = None,
        scale_electives: float | None = None,
        move_electives: Mapping[str, str] | None = None,
    ) -> "Forecast":
        """What `forecast` gives with these arguments, without fitting again."""
        asked = WhatIf(close_beds, scale_arrivals, scale_stays, scale_electives, move_electives)
        with speaking(self.lang):
            changed = self._under(WhatIf(**checked_arguments(forecast, vars(asked))))
        assert self._run
        options = {**self._run.options, **record_run("forecast", vars(asked), ()).options}
        return replace(changed, _run=replace(self._run, options=options))

    def _under(self, asked: WhatIf) -> "Forecast":
        if not asked:
            plain = replace(self, what_if_surge=None, _surge_changed=None)
            return replace(plain, what_if_census=None, what_if_demand=None, _changes=())
        population, capacity, said = asked.apply(self._today, self._population, self._capacity)
        if self._surge:
            found = self._surge.surging.on(self._today, population, capacity, asked.scale_stays)
            return replace(
                self,
                what_if_census=found.census,
                what_if_demand=found.demand,
                what_if_surge=found.weeks,
                _surge_changed=replace(self._surge, outlook=found),
                _changes=said,
            )
        outlook, dates = follow(population), self._today.dates(population.horizon)
        return replace(
            self,
            what_if_census=census_table(outlook, dates, capacity),
            what_if_demand=demand_table(outlook, dates),
            _changes=said,
        )

    def _batch_tables(self) -> dict[str, pl.DataFrame]:
        overview = forecast_overview(self.census, self._today.model.period)
        if self.hourly is not None:
            overview = overview.with_columns(present=self.hourly.filter(unit=TOTAL)["q50"][:1])
        return self.tables() | {"overview": overview}

    @cached_property
    def _view(self) -> BoardView | None:
        """Only a forecast by day has a board."""
        if self._today.model.period != "day":
            return None
        tables, earlier = (self.census, self.flows, self.hourly), self._earlier or Earlier()
        country = self._today.model.country
        lacks_present = any(notice.message.key == "fit.discharged_only" for notice in self.notices)
        return BoardView(*tables, self._history, self._site, country, earlier, lacks_present)

    def _following(self, folder: Path) -> Self:
        if self._view is None or self._history is None or self._earlier is not None:
            return self
        earlier = Earlier.found_in(folder, self._view.morning)
        looks_back = self._run and self._run.options.get("as_of")
        stale = [] if looks_back else earlier.staleness(self._view.morning)
        return replace(self, _earlier=earlier, notices=(*stale, *self.notices))

    def _handed_on(self) -> Mapping[str, str]:
        return self._view.handed_on() if self._view and self._history is not None else {}

    def _board(self, lang: Language) -> Board | None:
        view = self._view
        board = view.board(lang, self._what_if_lines(), self._further_lines()) if view else None
        return self._surge.on(board) if self._surge and board else board

    def _figures(self, lang: Language) -> dict[str, Figure]:
        figures = super()._figures(lang)
        return self._view.with_figures(figures, lang) if self._view else figures

    def _title(self) -> Message:
        if self._view:
            return Message("report.titled", name=self._view.name, when=self._view.when)
        return Message("forecast.title", as_of=self._today.as_of)

    def _headlines(self) -> Sequence[Message]:
        period = self._today.model.period
        lines = self._view.headlines() if self._view else census_headlines(self.census, period)
        surge = self._surge.headlines() if self._surge else []
        return [*self._what_if_lines(), *lines, *surge, *self._further_lines()]

    def _what_if_lines(self) -> list[Message]:
        if self.what_if_census is None:
            return []
        period = self._today.model.period
        lines = what_if_headlines(self.census, self.what_if_census, self._changes, period)
        if self._surge and self._surge_changed:
            lines[1:1] = self._surge_changed.beside(self._surge)
        return lines

    def _further_lines(self) -> list[Message]:
        lines = holiday_lines(self._today.model, self._today.dates(self._population.horizon))
        return lines + ([] if self.norms is None else norm_headlines(self.norms))

    def _sections(self, lang: Language) -> Sequence[Section]:
        model = self._today.model
        sections = [
            report.what_if_section(
                self.census, self.what_if_census, self._changes, model.period, lang
            ),
            self._surge.section() if self._surge else None,
            None
            if self._view
            else report.census_section(self.census, self._history, model.period, lang),
            report.overflow_section(self.census, model.period, lang),
            None if self.norms is None else norms_section(self.norms, lang),
            report.workload_section(self.demand, model.period, lang),
            pathway_section(model),
        ]
        return [section for section in sections if section]

    def _documents(self) -> Mapping[str, str]:
        return {} if self._surge else {"model.yaml": document_text(self._today.model)}


@command
def forecast(
    stays: Stays = None,
    *,
    model: ModelFile = None,
    capacity: Capacity = None,
    bookings: Annotated[Source | None, FILE] = None,
    by: By = None,
    as_of: Moment = None,
    horizon: Horizon = 28,
    hours: Hours = None,
    country: Country = None,
    prior: ModelFile = None,
    prior_worth: PriorWorth = 20,
    extract_start: Day = None,
    close_beds: CloseBeds = None,
    scale_arrivals: Scale = None,
    scale_stays: ScaleStays = None,
    scale_electives: Scale = None,
    move_electives: MoveElectives = None,
    surge: SurgeResults = None,
    surge_region: SurgeName = None,
    surge_scenario: SurgeName = None,
    surge_share: SurgeShare = None,
    surge_groups: SurgeGroups = (),
    surge_wards: SurgeWards = None,
    class_size: ClassSize = None,
    teachers_per_class: TeachersPerClass = 1,
    population: Children = None,
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> Forecast | ForecastBatch | SchoolForecast:
    """Forecast each unit's census and workload, from stays, from a model, or from both.

    With `stays` alone the model is fitted to them, on top of an expert's `prior` if given. With a
    `model` too, the stays only say who is present. `hours` adds activities, in hours a patient
    day. `close_beds`, `scale_*` and `move_electives` describe a what-if, shown beside the baseline.
    The laws are computed, not sampled, so `seed` changes only `norms` and a surge. With `by`, each
    value of that column, such as each hospital, gets a forecast of its own.

    `surge` lays an epidemic on the stays: it is the result of `epidemic`, or its folder.

    Enrolment, given in place of stays, gives pupils by school and grade, by default for 5 years.
    `class_size` adds classes and teachers, and the first grades may follow a `population`.
    """
    given, reading = dict(locals()), Reading(columns or {}, date_format)
    epidemic = asked_surge(given, reading.notices)
    recorded: dict[str, object] = {"surge": epidemic.source} if epidemic else {}
    if by is not None:
        batch = run_by(ForecastBatch, "forecast", "stays", given | recorded)
        return replace(batch, _settled={**batch._settled, **recorded})
    kind, stays = recognised(stays, reading.columns)
    if epidemic and kind == "enrolment":
        raise InputError(Message("surge.needs_stays"))
    schools = forecast_schools(kind == "enrolment", reading, locals())
    if isinstance(schools, SchoolForecast):
        return schools
    stays, model, prior, as_of, horizon = schools
    if kind != "enrolment":
        reading.check_roles(
            COUNT_ROLES if kind == "counts" else STAY_ROLES, CAPACITY_ROLES, BOOKING_ROLES
        )
    settings = fit_settings(country, prior, prior_worth)
    today = load_today(stays, model, as_of, reading, settings, extract_start, kind, epidemic)
    if today.surge:
        horizon = horizon_within(today.surge, horizon, reading.notices)
    if hours:
        today = replace(today, model=with_hours(today.model, hours))
    places = capacity_today(today, horizon, capacity, reading)
    people = population_today(today, horizon, bookings, reading)
    announce(Message("forecast.computing"))
    dates, view = today.dates(horizon), None
    undated = stays is None and today.model.as_of is None
    if epidemic and today.surge:
        surging = Surging(epidemic.name, today.surge, reading.site, seed)
        view = SurgeView(surging, found := surging.on(today, people, places))
        outlook, census, demand = found.laid.outlook, found.census, found.demand
    else:
        outlook = follow(people)
        census, demand = census_table(outlook, dates, places), demand_table(outlook, dates)
    if hours:
        warn_of_day_cases(hours, census, demand, reading.notices)
    flows, hourly = flows_and_hours(today, outlook, census, capacity, bookings, reading)
    baseline = Forecast(
        census=census,
        flows=widened(flows, "flow", view.outlook.laid) if view and flows is not None else flows,
        hourly=hourly,
        demand=demand,
        surge=view.outlook.weeks if view else None,
        _surge=view,
        norms=norms_table(today.model, people, dates, seed) if today.model.norms else None,
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
        _today=replace(today, extract=None, counts=None),
        _moment=today.moment,
        _population=people,
        _capacity=places,
        _history=history_table(today.extract or today.counts, people.units, dates),
        _settled={"as_of": today.as_of} if undated else recorded,
    )
    asked = WhatIf(close_beds, scale_arrivals, scale_stays, scale_electives, move_electives)
    return baseline._under(asked)
