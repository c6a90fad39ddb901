"""How many elective patients to book on each day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.planning.admissions.booking_limits import Calendar, bookable, planned_terms
from wardcast.planning.admissions.elective_load import Electives
from wardcast.planning.admissions.least_harm import FOLLOWED
from wardcast.planning.admissions.ways import already_booked
from wardcast.planning.plan import HOLIDAYS, read_plan
from wardcast.planning.staffing.allocation import allocate
from wardcast.population.model.file import TOTAL
from wardcast.progress import announce
from wardcast.questions.admissions import report, sentences, tables
from wardcast.questions.admissions.checks import (
    announce_short_staffed,
    announce_terms,
    check_electives_known,
    check_limits,
)
from wardcast.questions.admissions.deciding import Decision, Hospital, at_the_usual_volume, decide
from wardcast.questions.admissions.inputs import (
    also_closed,
    bed_limits,
    came_today,
    daily_model,
    elective_names,
    staffed_by,
    with_admission_options,
)
from wardcast.questions.admissions.lists import (
    Catalogue,
    WaitingList,
    theatre_sessions,
    waiting_list,
)
from wardcast.questions.census.options import Capacity, Hours, ModelFile, Stays
from wardcast.questions.census.report import census_section, overflow_section
from wardcast.questions.census.tables import census_table, demand_table
from wardcast.questions.census.today import population_today
from wardcast.questions.command import command
from wardcast.questions.options import (
    FILE,
    WEEKDAYS,
    Columns,
    Country,
    DateFormat,
    Day,
    Lang,
    Moment,
    Option,
    Repair,
    Seed,
    SiteFile,
    TimeLimit,
    choice,
)
from wardcast.questions.staffing.inputs import (
    Codes,
    FloatPool,
    Grades,
    announce_gap,
    with_staffing_options,
)
from wardcast.questions.staffing.report import staffing_sections
from wardcast.questions.staffing.tables import moves_table, staffing_table
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.roster import ROSTER_ROLES
from wardcast.tables.kinds.sessions import SESSION_ROLES
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.kinds.waiting import WAITING_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

_DAYS_OFF = WEEKDAYS | {HOLIDAYS: Message("options.public_holidays")}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AdmissionsResult(Result):
    #: `date, pathway, admissions, waiting, unit, usual, already_booked`: each day's quota by ward.
    quota: pl.DataFrame
    #: The forecast under the plan. The census also has `p_over_without`, with nobody booked, and
    #: `p_over_usual`, with nothing changed.
    census: pl.DataFrame
    demand: pl.DataFrame
    #: `plan, overflow, admissions, bed_days_over`: this plan beside usual practice, and others.
    trade_off: pl.DataFrame | None = None
    #: `pathway, unit, patients, limit, name`: those left out, and what stands in their way.
    held_back: pl.DataFrame | None = None
    #: `remedy, limit, name, change`, when the volume is not met. Any one remedy would do.
    conflicts: pl.DataFrame | None = None
    #: As `quota`, at the usual volume, when the limit on overflow books fewer.
    usual_volume: pl.DataFrame | None = None
    #: `row, pathway, unit, priority, due, date, patients`, given due dates or priorities.
    late: pl.DataFrame | None = None
    #: As `staff` gives them, when a roster was given.
    staffing: pl.DataFrame | None = None
    moves: pl.DataFrame | None = None
    cost: float
    #: The share of the cost that a longer search might still save; NaN where that is not known.
    gap: float
    _terms: sentences.Terms

    def _title(self) -> Message:
        return Message("admissions.title")

    def _headlines(self) -> Sequence[Message]:
        return sentences.headlines(self.tables(), self._terms)

    def _sections(self, lang: Language) -> Sequence[Section]:
        sections = [
            *report.sections(self.tables(), self._terms, lang),
            overflow_section(self.census, "day", lang),
            census_section(self.census, None, "day", lang),
        ]
        if self.staffing is not None and self.moves is not None:
            sections += staffing_sections(self.staffing, self.moves, lang)
        return [section for section in sections if section]


@command
def admit(
    stays: Stays = None,
    *,
    model: ModelFile = None,
    aim: Annotated[str | None, choice(("usual", "limit"))] = None,
    waiting: Annotated[Source | Mapping[str, int] | None, FILE] = None,
    bookings: Annotated[Source | None, FILE] = None,
    sessions: Annotated[Source | None, FILE] = None,
    capacity: Capacity = None,
    roster: Annotated[Source | None, FILE] = None,
    plan: Annotated[DocumentSource | None, FILE] = None,
    overflow: Annotated[float | None, Option("percent", 1e-6, 1, metavar="CHANCE")] = None,
    understaffed: Annotated[
        float | None, Option("percent", 1e-6, 0.5, metavar="CHANCE", advanced=True)
    ] = None,
    volume: Annotated[int | None, Option("whole", 0, 10**6)] = None,
    most_a_day: Annotated[int | None, Option("whole", 0, 10**6)] = None,
    closed: Annotated[
        Sequence[str | date] | None, Option("list", rows=_DAYS_OFF, metavar="DAY", advanced=True)
    ] = None,
    codes: Codes = None,
    grades: Grades = None,
    float_pool: FloatPool = None,
    as_of: Moment = None,
    horizon: Annotated[int, Option("whole", 1, 120, advanced=True)] = 28,
    hours: Hours = None,
    country: Country = None,
    extract_start: Day = None,
    time_limit: TimeLimit = 60.0,
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> AdmissionsResult:
    """Choose each day's elective admissions by ward, from stays, from a model, or from both.

    The `aim` is to keep within a `limit` on overflow (the default), or to keep the `usual` volume
    and place it where it does least harm. The chosen admissions replace the elective arrivals of
    their pathways, and come on top of the `bookings`. `closed` adds to the closed days; the other
    options take the place of the plan's entries. With a `roster`, staffing is planned along with
    the admissions. Nothing is sampled, so `seed` changes nothing.
    """
    document, origin = read_plan(plan)
    given = {"aim": aim, "overflow": overflow, "understaffed": understaffed, "volume": volume}
    terms = with_admission_options(document.admissions, most_a_day, **given)
    if closed is not None and not closed and terms.closed is None:
        terms = terms.model_copy(update={"closed": []})
    reading = Reading(columns or {}, date_format)
    reading.check_roles(
        STAY_ROLES, CAPACITY_ROLES, WAITING_ROLES, ROSTER_ROLES, BOOKING_ROLES, SESSION_ROLES
    )
    notices = reading.notices
    today = daily_model(stays, model, as_of, hours, country, extract_start, reading)
    check_electives_known(today, fitted=model is None, notices=notices)

    days = min(terms.days or horizon, horizon)
    reach = max(horizon, days + FOLLOWED)
    dates, names = today.dates(reach), elective_names(today)
    unbooked = population = population_today(today, reach, None, reading)
    if bookings is not None:
        population = population_today(today, reach, bookings, reading)
    places, limits = bed_limits(today, reach, capacity, reading)
    catalogue = Catalogue(unbooked, names, planned_terms(terms, names, origin), origin, notices)
    chosen = dates[1 : days + 1]
    listed = None if waiting is None else waiting_list(waiting, catalogue, chosen, reading)
    ways = listed.ways if listed else catalogue.chosen([])
    theatres = (
        [] if sessions is None else theatre_sessions(sessions, catalogue, ways, chosen, reading)
    )
    calendar = Calendar(chosen, today.model.country, also_closed(closed, chosen, reading), theatres)
    book = bookable(ways, catalogue.planned, terms, calendar, origin, notices)
    book = replace(book, booked=already_booked(population, ways, days))
    booked = (book.booked - already_booked(unbooked, ways, days))[:, :-1]
    staffed = None
    if roster is not None:
        staffing = with_staffing_options(document.staffing, float_pool)
        worked, words = dates[1 : horizon + 1], (codes, grades)
        staffed = staffed_by(roster, population, worked, staffing, origin, reading, *words)
    usual, queue = (book.usual - booked).sum(axis=0).clip(0), listed.queue if listed else None
    hospital = Hospital(
        population, dates, horizon, limits, terms, origin, book, usual, queue, staffed,
        today.model.country,
    )  # fmt: skip
    check_limits(hospital)
    booked[0] += came_today(today, ways)

    announce(Message("admissions.solving"))
    result = _answer(hospital, places, booked, listed, time_limit, reading)
    undated = stays is None and today.model.as_of is None
    return replace(result, _settled={"as_of": today.as_of} if undated else {})


def _answer(
    hospital: Hospital,
    places: Floats,
    booked: Floats,
    listed: WaitingList | None,
    seconds: float,
    reading: Reading,
) -> AdmissionsResult:
    notices, shown = reading.notices, pl.col("horizon") <= hospital.horizon
    decision = decide(hospital, seconds, notices)
    announce_terms(hospital, decision, notices)
    control, beside = decision.control, None
    if hospital.terms.aim != "usual" and any(x and x.kind == "beds" for x in decision.held_back):
        beside = at_the_usual_volume(hospital, seconds)
        beside = beside if beside.plan.sum() > decision.plan.sum() else None

    def chances(electives: Electives) -> pl.Series:
        laws = electives.census_laws(np.zeros(len(electives.cohort)))
        return pl.Series(laws.chance_above(places).T.ravel(), nan_to_null=True)

    outlook = control.electives.under(decision.plan)
    census = census_table(outlook, hospital.dates, places).with_columns(
        p_over_without=chances(control.electives), p_over_usual=chances(hospital.as_it_is)
    )
    last = "p_over_by", "p_over_usual"  # Older columns keep their places.
    census = census.select(pl.exclude(last), *last)
    staffing, moves = _staffing_tables(hospital, decision, seconds, notices)
    units, cells = [*hospital.population.units, TOTAL], control.overflow
    return AdmissionsResult(
        quota=tables.quota_table(hospital, decision, booked),
        census=census.filter(shown),
        demand=demand_table(outlook, hospital.dates).filter(shown),
        trade_off=tables.trade_off_table(hospital, decision, beside),
        held_back=tables.held_back_table(hospital, decision),
        conflicts=tables.conflicts_table(decision.remedies),
        usual_volume=tables.quota_table(hospital, beside, booked) if beside else None,
        late=tables.late_table(hospital, decision, listed.patients) if listed else None,
        staffing=staffing,
        moves=moves,
        cost=decision.cost,
        gap=announce_gap(
            decision.cost, decision.doubt, seconds if decision.out_of_time else None, notices
        ),
        notices=tuple(notices),
        rejected=reading.rejected_rows(),
        _terms=sentences.Terms(
            usual=hospital.terms.aim == "usual",
            asked=control.quotas.volume,
            listed=listed is not None,
            chance=cells.chance if cells.beds.any() else None,
            limited=[units[unit] for unit in np.flatnonzero(np.isfinite(hospital.limits).any(0))],
            by_the_case=[each.name for each in hospital.book.sessions if each.uses.max() == 1],
        ),
    )


def _staffing_tables(
    hospital: Hospital, decision: Decision, seconds: float, notices: Notices
) -> tuple[pl.DataFrame | None, pl.DataFrame | None]:
    if (staffed := hospital.staffed) is None:
        return None, None
    load = staffed.workload(decision.control.electives.moments(decision.plan, staffed.measure))
    plan = allocate(load, staffed.schedule.rules, seconds)
    table = staffing_table(staffed.schedule, load, plan)
    announce_gap(float(table["cost"].sum()), float(plan.doubt.sum()), seconds, notices)
    announce_short_staffed(table, hospital.terms, notices)
    return table, moves_table(staffed.schedule, plan)
