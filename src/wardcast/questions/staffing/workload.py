"""The work to be done: from a table of demand, or from the stays and the hospital's ratios."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.planning.plan import Staffing
from wardcast.planning.staffing.problem import Schedule, build_schedule
from wardcast.questions.census.today import Today, population_today
from wardcast.questions.staffing.by_shift import census_by_shift
from wardcast.questions.staffing.inputs import grades_wanted
from wardcast.questions.staffing.skills import is_float_team
from wardcast.questions.staffing.standards import Given, Standards, checked_ratios, grades_known
from wardcast.tables.documents import Origin
from wardcast.tables.kinds.demand import DEMAND_ROLES, read_demand
from wardcast.tables.kinds.roster import Roster
from wardcast.tables.kinds.roster_grades import grade_named, with_grades
from wardcast.tables.kinds.roster_words import NURSE
from wardcast.tables.kinds.shifts import Span
from wardcast.tables.roles import Wanted
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Table

WEEK, _MOST_DAYS = 7, 120
# At so few patients a nurse, a unit needs skills that other wards' nurses lack.
_CRITICAL_CARE = 3


class Work(NamedTuple):
    schedule: Schedule
    #: ``[slot, unit, activity]``: the fewest on duty.
    minimum: Floats
    #: For each unit, whether it is one of critical care.
    critical: Floats


class Terms(NamedTuple):
    staffing: Staffing
    origin: Origin
    flags: Given
    #: What the roster's grades stand for.
    grades: Mapping[str, str]


def demand_if_any(source: Source, reading: Reading) -> tuple[pl.DataFrame, Table] | None:
    """None for a table that has neither activities nor amounts, which is taken to hold stays."""
    trial = replace(reading, notices=Notices(), rejected=[])
    try:
        rows, table = read_demand(source, trial)
    except InputError as error:
        headers = error.lines[0].values.get("headers")
        found = Wanted(DEMAND_ROLES, reading.columns).guess(headers or ())
        if headers and not {"activity", "mean"} & {*found}:
            return None
        raise
    reading.notices.extend(trial.notices)
    reading.rejected.extend(trial.rejected)
    return rows, replace(table, reading=replace(table.reading, notices=reading.notices))


def typed_work(demand: pl.DataFrame, table: Table, roster: Roster, terms: Terms) -> Work:
    activities = demand["activity"].unique(maintain_order=True).to_list()
    roster = with_grades(roster, grades_wanted(terms.staffing, activities), terms.grades)
    schedule = build_schedule(demand, table, roster, terms.staffing, terms.origin)
    if "horizon" in table.cells.columns:
        table.reading.notices.note("staffing.from_forecast")
    names = schedule.names
    standards = Standards(terms.flags, table.reading, names.units, names.shifts, names.activities)
    return Work(schedule, _minimum(standards, schedule), np.zeros(len(names.units)))


def forecast_work(
    today: Today,
    roster: Roster,
    terms: Terms,
    horizon: int | None,
    bookings: Source | None,
    reading: Reading,
) -> Work:
    units, shifts = list(today.model.units), list(roster.shifts)
    known = grades_known([*reading.site.staffing.grades, *terms.staffing.grades])
    standards = Standards(terms.flags, reading, units, shifts, known)
    ratios = standards.ratios()
    if not ratios:
        raise InputError(Message("staffing.no_ratios"))
    usual = grade_named(NURSE, known, {}) or NURSE
    grades = [grade for grade in known if any((each.grade or usual) == grade for each in ratios)]
    roster = with_grades(_in_whole_nurses(roster), grades, terms.grades)
    teams = [u for u in roster.rows["unit"].unique().sort() if is_float_team(u) and u not in units]
    rostered = roster.table.valid_names("unit", [*units, *teams, *terms.staffing.float_pool.units])
    staffed = [unit for unit in units if unit in rostered]
    if left_out := [unit for unit in units if unit not in staffed]:
        reading.notices.warn("staffing.units_left_out", names=left_out)
    patients = checked_ratios(standards.table(ratios, staffed, grades), staffed, shifts)

    dates = _dates(today, roster, horizon)
    population = population_today(today, (dates[-1] - today.as_of).days + 1, bookings, reading)
    spans = [span for span in roster.shifts.values() if span] or [Span(0, 24)]
    clock = today.within_day.clock if today.within_day else None
    census = census_by_shift(population, clock, spans, reading.notices)
    census = census[:, -len(dates) :][..., [units.index(unit) for unit in staffed]]
    each = np.array([span.hours for span in spans])[:, None, None] / patients
    demand = _demand_table(census, each, dates, shifts, staffed, grades)

    pool = terms.staffing.float_pool
    pool = pool.model_copy(update={"units": dict.fromkeys(teams, 1.0) | pool.units})
    staffing = terms.staffing.model_copy(update={"float_pool": pool})
    schedule = build_schedule(demand, None, roster, staffing, terms.origin)
    critical = dict(zip(staffed, np.nanmin(patients, axis=(0, 2)) < _CRITICAL_CARE, strict=True))
    kinds = np.array([critical.get(unit, False) for unit in schedule.names.units], float)
    return Work(schedule, _minimum(standards, schedule), kinds)


def _in_whole_nurses(roster: Roster) -> Roster:
    """A ratio counts heads, whatever hours they are paid for."""
    for name in (name for name, span in roster.shifts.items() if span is None):
        problem = Message("staffing.unknown_code", codes=[name], first=name)
        roster.table.refuse(roster.rows["shift"] == name, "shift", problem)
    if not roster.shifts:
        return roster
    lengths = {name: float(span.hours) for name, span in roster.shifts.items() if span}
    hours = pl.col("nurses") * pl.col("shift").replace_strict(lengths, return_dtype=pl.Float64)
    return replace(roster, rows=roster.rows.with_columns(hours=hours))


def _dates(today: Today, roster: Roster, horizon: int | None) -> list[date]:
    """By default, the first week of the roster that is still to come."""
    coming, written = today.dates(_MOST_DAYS)[1:], roster.rows["date"]
    if written.has_nulls():
        return coming[: horizon or WEEK]
    start, end = min(written), max(written)
    dates = [day for day in coming[:horizon] if start <= day <= end]
    if not dates:
        spans = {"first": coming[0], "last": coming[:horizon][-1], "start": start, "end": end}
        raise InputError(Message("staffing.no_common_date", source=roster.table.name, **spans))
    return dates if horizon else dates[:WEEK]


def _demand_table(
    census: Floats,
    each: Floats,
    dates: list[date],
    shifts: list[str],
    units: list[str],
    grades: list[str],
) -> pl.DataFrame:
    """In hours, from ``each[shift, unit, grade]`` for one patient."""
    keys = pl.DataFrame({"date": dates})
    for role, names in (("shift", shifts), ("unit", units), ("activity", grades)):
        names_table = pl.Series(role, [*names] or [None], pl.String).to_frame()
        keys = keys.join(names_table, how="cross", maintain_order="left_right")
    mean, sd = census[0, ..., None] * each, np.sqrt(census[1, ..., None]) * each
    rows = keys.with_columns(mean=mean.ravel(), sd=sd.ravel(), step=(each + 0 * mean).ravel())
    return rows.filter(pl.col("mean").is_not_nan())


def _minimum(standards: Standards, schedule: Schedule) -> Floats:
    names = schedule.names
    standards = replace(standards, shifts=names.shifts)
    table = np.nan_to_num(standards.table(standards.minimums(), names.units, names.activities))
    # With no shifts, nurses are counted in duties, and it takes several to fill a day.
    duties = 1 if names.shifts else 24 / schedule.duty[0]
    return np.tile(np.ceil(table * duties), (len(schedule.dates), 1, 1))
