"""How many elective patients to book on each day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.planning.admissions.best_plan import Control, Judged
from wardcast.planning.admissions.booking_limits import Bookable, Quotas, bookable, quotas
from wardcast.planning.admissions.conflicts import Change, choose_or_explain
from wardcast.planning.admissions.costs import Charges, level_charges, target_charges
from wardcast.planning.admissions.elective_load import CENSUS, Electives, choose_electives
from wardcast.planning.admissions.overflow_limits import overflow_limits
from wardcast.planning.plan import Admissions, read_plan
from wardcast.planning.staffing.allocation import allocate
from wardcast.population.model.file import TOTAL
from wardcast.progress import announce
from wardcast.questions.admissions import report
from wardcast.questions.admissions.inputs import (
    bed_limits,
    daily_model,
    elective_names,
    staffed_by,
    waiting_by_pathway,
    with_admission_options,
)
from wardcast.questions.census.options import Capacity, Country, Hours, ModelFile, Stays
from wardcast.questions.census.report import census_section, overflow_section
from wardcast.questions.census.tables import census_table, demand_table
from wardcast.questions.census.today import Today, population_today
from wardcast.questions.command import command
from wardcast.questions.options import (
    FILE,
    WEEKDAYS,
    Columns,
    DateFormat,
    Day,
    Lang,
    Moment,
    Option,
    Seed,
    SiteFile,
    TimeLimit,
)
from wardcast.questions.staffing.inputs import FloatPool, announce_gap, with_staffing_options
from wardcast.questions.staffing.report import staffing_sections
from wardcast.questions.staffing.tables import moves_table, staffing_table
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.roster import ROSTER_ROLES
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.kinds.waiting import WAITING_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

USUAL_OVERFLOW = 0.05
# Limits hold this many days past the last booking, for patients who change unit later.
_TAIL = 7


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AdmissionsResult(Result):
    #: `date, pathway, admissions, waiting`: the quota of each day, and the list left after it.
    quota: pl.DataFrame
    #: The forecast under the plan. The census also has `p_over_without`, with nobody booked.
    census: pl.DataFrame
    demand: pl.DataFrame
    #: `remedy, limit, name, change`, when the volume is not met. Any one remedy would do.
    conflicts: pl.DataFrame | None = None
    #: As `staff` gives them, when a roster was given.
    staffing: pl.DataFrame | None = None
    moves: pl.DataFrame | None = None
    cost: float
    #: The share of the cost that a longer search might still save.
    gap: float
    _terms: report.Terms

    def _title(self) -> Message:
        return Message("admissions.title")

    def _headlines(self) -> Sequence[Message]:
        return report.headlines(self.quota, self.census, self.conflicts, self.staffing, self._terms)

    def _sections(self, lang: Language) -> Sequence[Section]:
        sections = [
            report.quota_section(self.quota, lang),
            census_section(self.census, None, "day", lang),
            overflow_section(self.census, "day", lang),
        ]
        if self.staffing is not None and self.moves is not None:
            sections += staffing_sections(self.staffing, self.moves, lang)
        return [section for section in sections if section]


@command
def admit(
    stays: Stays = None,
    *,
    model: ModelFile = None,
    waiting: Annotated[Source | Mapping[str, int] | None, FILE] = None,
    capacity: Capacity = None,
    roster: Annotated[Source | None, FILE] = None,
    plan: Annotated[DocumentSource | None, FILE] = None,
    overflow: Annotated[float | None, Option("percent", 1e-6, 1, metavar="CHANCE")] = None,
    volume: Annotated[int | None, Option("whole", 0, 10**6)] = None,
    most_a_day: Annotated[int | None, Option("whole", 0, 10**6)] = None,
    closed: Annotated[
        Sequence[str | date] | None, Option("list", rows=WEEKDAYS, metavar="DAY", advanced=True)
    ] = None,
    float_pool: FloatPool = None,
    as_of: Moment = None,
    horizon: Annotated[int, Option("whole", 1, 120, advanced=True)] = 28,
    hours: Hours = None,
    country: Country = None,
    extract_start: Day = None,
    time_limit: TimeLimit = 60.0,
    site: SiteFile = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> AdmissionsResult:
    """Choose each day's elective admissions, from stays, from a model, or from both.

    The chosen admissions replace the elective arrivals of their pathways. `overflow` (the chance
    accepted for each unit and day), `volume`, `most_a_day`, `closed` and `float_pool` take the
    place of the plan's. With a `roster`, staffing is planned along with the admissions. Nothing is
    sampled, so `seed` changes nothing.
    """
    document, origin = read_plan(plan)
    terms = with_admission_options(document.admissions, overflow, volume, most_a_day, closed)
    staffing = with_staffing_options(document.staffing, float_pool)
    reading = Reading(columns or {}, date_format)
    reading.check_roles(STAY_ROLES, CAPACITY_ROLES, WAITING_ROLES, ROSTER_ROLES)
    notices = reading.notices
    today = daily_model(stays, model, as_of, hours, country, extract_start, reading)
    _check_electives_known(today, fitted=model is None, notices=notices)

    days = min(terms.days or horizon, horizon)
    reach = horizon if days < horizon else horizon + _TAIL
    dates, names = today.dates(reach), elective_names(today)
    population = population_today(today, reach, None, reading)
    places, limits = bed_limits(today, reach, capacity, reading)
    booked = dates[1 : days + 1]
    ready = None if waiting is None else waiting_by_pathway(waiting, names, booked, reading)
    book = bookable(
        population, terms, names, [*(ready or ())], booked, today.model.country, origin, notices
    )
    quota = quotas(terms, book, ready, origin, notices)
    staffed = None
    if roster is not None:
        staffed = staffed_by(roster, population, dates[1 : horizon + 1], staffing, origin, reading)

    announce(Message("admissions.solving"))
    electives = choose_electives(population, book.entry, days)
    targets = target_charges(terms.targets, population, horizon, origin)
    if not (terms.targets or staffed or quota.wait_cost.any()):
        quota, targets = _usual_aim(quota, targets, electives, book, ready is not None, notices)
    chance = USUAL_OVERFLOW if terms.overflow is None else terms.overflow
    beds = overflow_limits(electives, limits, chance, terms.margin)
    control = Control(electives, quota, book.open.ravel(), beds, targets, staffed)
    _announce_limits(control, terms, dates, days < horizon, notices)
    (best, doubt, out_of_time), remedies = choose_or_explain(control, time_limit)

    outlook, nobody = electives.under(best.plan), electives.census_laws(0 * best.plan)
    without = pl.Series(nobody.chance_above(places).T.ravel(), nan_to_null=True)
    census = census_table(outlook, dates, places).with_columns(p_over_without=without)
    census = census.select(pl.exclude("p_over_by"), "p_over_by")  # Older columns keep their places.
    hours_table, moves = _staffing_tables(control, best, time_limit, notices)
    shown = pl.col("horizon") <= horizon
    return AdmissionsResult(
        quota=_quota_table(best.plan, book, quota),
        census=census.filter(shown),
        demand=demand_table(outlook, dates).filter(shown),
        conflicts=None if remedies is None else _conflicts_table(remedies),
        staffing=hours_table,
        moves=moves,
        cost=best.cost,
        gap=announce_gap(best.cost, doubt, time_limit if out_of_time else None, notices),
        notices=tuple(notices),
        rejected=reading.rejected_rows(),
        _terms=report.Terms(
            asked=quota.volume,
            listed=ready is not None,
            chance=beds.chance,
            limited=[[*population.units, TOTAL][unit] for unit in np.unique(beds.unit)],
        ),
        _settled={"as_of": today.as_of} if stays is None and today.model.as_of is None else {},
    )


def _check_electives_known(today: Today, *, fitted: bool, notices: Notices) -> None:
    """Electives that are not marked so would be counted twice: as arrivals, and as bookings."""
    pathways = today.model.pathways.values()
    arrivals = [entry for pathway in pathways for entry in pathway.arrivals]
    if arrivals and not any(entry.elective for entry in arrivals):
        if fitted:
            raise InputError(Message("admissions.no_elective_column"))
        notices.warn("admissions.none_marked")
    if any(pathway.booked for pathway in pathways):
        notices.note("admissions.already_booked")


def _usual_aim(
    quota: Quotas,
    none: Charges,
    electives: Electives,
    book: Bookable,
    listed: bool,
    notices: Notices,
) -> tuple[Quotas, Charges]:
    """With no cost given, a list is served as early as may be; failing one, beds are kept even."""
    if listed:
        notices.note("admissions.aim_early")
        return quota.with_wait_cost(1.0), none
    notices.note("admissions.aim_level")
    mix = np.minimum(quota.ready[-1], quota.volume)
    even = book.open / book.open.sum(axis=0).clip(1) * mix * quota.volume / max(mix.sum(), 1)
    census = electives.moments(even.ravel(), np.array([CENSUS]))[0, CENSUS]
    return quota, level_charges(census[1 : len(even) + 1, :-1])


def _announce_limits(
    control: Control, terms: Admissions, dates: Sequence[date], stops_early: bool, notices: Notices
) -> None:
    beds, units = control.overflow, [*control.electives.outlook.population.units, TOTAL]
    if not len(beds.unit):
        if terms.overflow is not None or terms.margin is not None:
            raise InputError(Message("admissions.limit_needs_capacity"))
        notices.warn("admissions.no_capacity")
    elif terms.overflow is None and terms.margin is None:
        notices.note("admissions.usual_overflow", chance=USUAL_OVERFLOW)
    if not any(row.limit.kind in ("theatre", "most_a_day") for row in control.quotas.rows):
        notices.note("admissions.no_theatre")
    if stops_early:
        notices.note("admissions.stops_early", last=dates[len(control.quotas.ready)])
    for unit in np.unique(beds.unit[control.already]):
        days = beds.period[control.already & (beds.unit == unit)]
        notices.warn(
            "admissions.already_over", unit=units[unit], count=len(days), first=dates[days[0]]
        )


def _quota_table(plan: Floats, book: Bookable, quota: Quotas) -> pl.DataFrame:
    left = quota.ready - plan.reshape(quota.ready.shape).cumsum(axis=0)
    return pl.DataFrame(
        {
            "date": [day for day in book.dates for _ in book.terms],
            "pathway": [*book.terms] * len(book.dates),
            "admissions": plan.astype(np.int64),
            "waiting": pl.Series(left.ravel()).cast(pl.Int64, strict=False),
        }
    )


def _conflicts_table(found: list[list[Change]]) -> pl.DataFrame:
    rows = [
        (remedy, *change.limit, change.amount)
        for remedy, changes in enumerate(found, start=1)
        for change in changes
    ]
    schema = {"remedy": pl.Int64, "limit": pl.String, "name": pl.String, "change": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def _staffing_tables(
    control: Control, best: Judged, seconds: float, notices: Notices
) -> tuple[pl.DataFrame | None, pl.DataFrame | None]:
    if (staffed := control.staffed) is None:
        return None, None
    load = staffed.workload(control.electives.moments(best.plan, staffed.measure))
    plan = allocate(load, staffed.schedule.rules, seconds)
    table = staffing_table(staffed.schedule, load, plan)
    announce_gap(float(table["cost"].sum()), float(plan.doubt.sum()), seconds, notices)
    return table, moves_table(staffed.schedule, plan)
