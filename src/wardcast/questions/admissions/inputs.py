"""What `admit` and `compare` read beside the population: beds, a roster and closed days."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.planning.admissions.costs import Staffed
from wardcast.planning.admissions.ways import Way
from wardcast.planning.plan import Admissions, Staffing, closed_day
from wardcast.planning.staffing.problem import build_schedule
from wardcast.population.engine.structure import Population
from wardcast.population.fitting.grouping import pathway_names
from wardcast.population.fitting.states import COUNTED
from wardcast.population.within_day.movements import OUTSIDE, Kind
from wardcast.questions.census.today import (
    Today,
    capacity_today,
    fit_settings,
    load_today,
    need_stays,
    with_hours,
)
from wardcast.questions.staffing.inputs import grades_wanted
from wardcast.questions.staffing.standards import site_hours
from wardcast.tables.documents import DocumentSource, EntryError, Origin
from wardcast.tables.kinds.roster import read_roster
from wardcast.tables.kinds.roster_grades import with_grades
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


def daily_model(
    stays: Source | None,
    model: DocumentSource | None,
    as_of: date | str | None,
    hours: Mapping[str, float] | None,
    country: str | None,
    extract_start: date | str | None,
    reading: Reading,
) -> Today:
    today = load_today(stays, model, as_of, reading, fit_settings(country), extract_start)
    need_stays(today, Message("counts.this_question"))
    if today.model.period != "day":
        raise InputError(Message("admissions.needs_days", period=today.model.period))
    if not hours and today.model.activity_counting().keys() <= COUNTED.keys():
        hours = site_hours(reading, list(today.model.units))
    return replace(today, model=with_hours(today.model, hours)) if hours else today


def bed_limits(
    today: Today, horizon: int, capacity: Source | Mapping[str, float] | None, reading: Reading
) -> tuple[Floats, Floats]:
    """The capacities as ``[period, unit]``, and those to keep to: the total only if it is less."""
    places = capacity_today(today, horizon, capacity, reading)
    limits = places.copy()
    limits[places[:, -1] >= places[:, :-1].sum(axis=1), -1] = np.nan
    return places, limits


def elective_names(today: Today) -> dict[str, str]:
    """The pathway meant by each name. A fitted model keeps a group's electives apart."""
    known = today.model.pathways
    names = {name: name for name in known}
    for name in known:
        group = name.rpartition(", ")[0]
        if name == pathway_names(group, elective=True)[0]:
            names[group] = name
    for group in today.extract.groups if today.extract else ():
        if match := next((name for name in pathway_names(group, True) if name in known), None):
            names[group] = match
    return names


def came_today(today: Today, ways: Sequence[Way]) -> Floats:
    """By way, the electives admitted before the forecast's moment. A day's list includes them."""
    came = np.zeros(len(ways))
    if today.within_day and today.moment:
        so_far, units = today.within_day.clock.so_far, list(today.model.units)
        for unit in so_far.target[(so_far.source == OUTSIDE) & (so_far.kind == Kind.ELECTIVE)]:
            own = [n for n, way in enumerate(ways) if unit >= 0 and way.unit == units[unit]]
            came[own[:1]] += 1
    return came


def staffed_by(
    roster: Source,
    population: Population,
    dates: Sequence[date],
    staffing: Staffing,
    origin: Origin,
    reading: Reading,
    codes: Mapping[str, str] | None = None,
    grades: Mapping[str, str] | None = None,
) -> Staffed:
    """`dates` are those of periods 1 onward."""
    units, activities = population.units, list(population.activities)
    if not activities or (set(activities) <= COUNTED.keys() and not staffing.grades):
        raise InputError(Message("admissions.no_activities"))
    cells = pl.DataFrame({"date": dates})
    for role, names in (("unit", units), ("activity", activities)):
        cells = cells.join(pl.DataFrame({role: names}), how="cross", maintain_order="left_right")
    # Its demand depends on what is decided, so the schedule starts with a stand-in.
    demand = cells.with_columns(shift=pl.lit(None, pl.String), mean=1.0, sd=0.0, step=0.0)
    kept = read_roster(roster, reading, codes, near=dates[0])
    kept = with_grades(kept, grades_wanted(staffing, activities), grades or {})
    schedule = build_schedule(demand, None, kept, staffing, origin)
    period_of: dict[date | None, int] = {day: 1 + index for index, day in enumerate(dates)}
    return Staffed(
        schedule=schedule,
        period=np.array([period_of[day] for day in schedule.dates]),
        unit=np.array([units.index(u) if u in units else -1 for u in schedule.names.units]),
        measure=np.array([1 + activities.index(name) for name in schedule.names.activities]),
    )


def with_admission_options(
    admissions: Admissions, most_a_day: int | None, **given: object
) -> Admissions:
    changes = {name: value for name, value in given.items() if value is not None}
    if "overflow" in changes:
        changes["margin"] = None
    if most_a_day is not None:
        changes["most_a_day"] = [most_a_day] * 7
    return admissions.model_copy(update=changes)


def also_closed(
    closed: Sequence[str | date] | None, dates: Sequence[date], reading: Reading
) -> list[str]:
    """The days of `--closed`, and the site's own."""
    spans = reading.site.calendar.closed_days
    own = [day for day in dates if any(span.first <= day <= span.last for span in spans)]
    try:
        return [closed_day(str(day)) for day in (*(closed or ()), *own)]
    except EntryError as error:
        raise InputError(Message("tables.at", place="--closed", problem=error.problem)) from None
