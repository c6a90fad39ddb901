"""From a list of bookings, as it stood on the day, to the admissions that will come."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import OPEN, day_date, day_number, period_of
from wardcast.population.bookings import (
    Booked,
    marks_electives,
    usual_admissions,
    with_bookings,
    with_expected_ends,
)
from wardcast.population.engine.structure import Population
from wardcast.population.fitting.booking_history import (
    FEWEST_PAST,
    BookingList,
    Habits,
    habits_of,
    past_of,
    trust_in_ends,
)
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.rates.ridge import ratio
from wardcast.population.fitting.shrinkage import sum_by
from wardcast.population.model.file import Model
from wardcast.tables.kinds.bookings import read_bookings
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

#: With no past to learn from, bookings are taken as complete for so many days.
_FIRM_DAYS = 7


def booked_population(
    population: Population,
    model: Model,
    as_of: date,
    extract: Extract | None,
    source: Source,
    reading: Reading,
) -> Population:
    notices, origin, units = reading.notices, day_number(as_of), population.units
    entered = {unit for family in population.families for unit in family.chain.unit if unit >= 0}
    table, is_quota = read_bookings(source, [units[unit] for unit in sorted(entered)], reading)
    table = _as_it_stood(table, as_of)
    bookings, daily = _arrays(table, units), model.period == "day"
    past = past_of(bookings, origin)
    past = past.take((past.unit >= 0) & daily)
    learnt = past.people.sum() >= FEWEST_PAST
    stands, coming = bookings.cancelled == OPEN, bookings.day > origin
    if (gone := int(bookings.people[~coming].sum())) and not learnt:
        notices.note("model.past_bookings", count=gone, as_of=as_of)
    if dropped := int(bookings.people[coming & ~stands].sum()):
        notices.note("bookings.cancelled", count=dropped)
    if not (coming & stands).any():
        notices.warn("forecast.no_future_bookings", as_of=as_of)
        return population

    ahead = bookings.take(coming & stands)
    booked = _booked(ahead, table["group"].filter(coming & stands), as_of, model)
    listed = sorted({units[unit] for unit in ahead.unit if unit >= 0}) or [*units]
    count, last = int(ahead.people.sum()), day_date(ahead.day.max())
    notices.note("forecast.bookings", count=count, units=listed, last=last)
    beyond = np.arange(population.horizon + 1)[:, None] > max(each.period for each in booked)
    if is_quota:
        return _under_quota(population, booked, np.tile(1.0 * beyond, len(units)))
    if learnt:
        booked, habits = _by_habit(population, booked, ahead, past, extract, origin, notices)
        periods = slice(population.horizon + 1)
        unbooked = 1 - habits.known[periods]
        due = {unit: there[periods] for unit, there in habits.late_stays.items()}
    else:
        due = {}
        unbooked = _topped_up(population, booked, _FIRM_DAYS if daily else OPEN, notices)
    unbooked = np.where(beyond | ~np.isin(np.arange(len(units)), bookings.unit), 1, unbooked)
    if extract and daily:
        population = _with_ends(population, bookings, model, extract, as_of, notices)
    names = (family.name for family in population.families)
    return with_bookings(population, booked, dict.fromkeys(names, unbooked), due)


def _as_it_stood(table: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Later bookings and cancellations are not known yet. Rows that are alike become one."""
    table = table.filter(pl.col("booked").is_null() | (pl.col("booked") <= as_of))
    known = (pl.col("cancelled") <= as_of) | (pl.col("date") <= as_of)
    table = table.with_columns(pl.when(known).then("cancelled"))
    keys = [name for name in table.columns if name != "count"]
    return table.group_by(keys).agg(pl.sum("count")).sort(keys)


def _arrays(table: pl.DataFrame, units: tuple[str, ...]) -> BookingList:
    day, booked, cancelled, end = (
        table[name].cast(pl.Int64).fill_null(OPEN).to_numpy()
        for name in ("date", "booked", "cancelled", "expected_end")
    )
    unit = table["unit"].replace_strict(units, range(len(units)), default=-1).to_numpy()
    return BookingList(day, unit, table["count"].to_numpy().astype(float), booked, cancelled, end)


def _booked(rows: BookingList, groups: pl.Series | None, as_of: date, model: Model) -> list[Booked]:
    known = (rows.expected_end != OPEN) & (model.period == "day")
    periods = {day: period_of(day_date(day), as_of, model.period) for day in np.unique(rows.day)}
    return [
        Booked(periods[day], int(unit), group, int(people), nights=int(end - day) if has else None)
        for day, unit, people, end, has, group in zip(
            *rows[:3], rows.expected_end, known, [None] * len(known) if groups is None else groups,
            strict=True,
        )
    ]  # fmt: skip


def _under_quota(population: Population, booked: list[Booked], beyond: Floats) -> Population:
    """As in `admit`, the quota is all that its pathways admit, in the units that it names."""
    names = {each.group or "" for each in booked}
    if strangers := names - {family.name for family in population.families}:
        raise InputError(Message("bookings.unknown_pathway", name=min(strangers)))
    unbooked = {}
    for name in names if marks_electives(population) else ():
        own = [each.unit for each in booked if each.group == name]
        named = np.isin(np.arange(len(population.units)), own) | (min(own) < 0)
        unbooked[name] = np.where(named, beyond, 1.0)
    return with_bookings(population, booked, unbooked)


def _by_habit(
    population: Population,
    booked: list[Booked],
    ahead: BookingList,
    past: BookingList,
    extract: Extract | None,
    origin: int,
    notices: Notices,
) -> tuple[list[Booked], Habits]:
    came: Floats = np.zeros((1, len(population.units)))
    if extract:
        rows = extract.known(origin)
        unit = _unit_of_state(extract, population)[rows.state]
        kind = rows.first & (unit >= 0) & (rows.elective | (not marks_electives(population)))
        cell = (origin - rows.start[kind].astype(np.int64)) * came.size + unit[kind]
        days = origin - int(rows.start[0]) + 1
        came = sum_by(cell, rows.people[kind], days * came.size).reshape(days, -1)
    reach = max(population.horizon, _FIRM_DAYS)
    habits = habits_of(past, came, origin, reach)
    chance = habits.kept[np.minimum(ahead.day - origin, reach), ahead.unit, ahead.notice()]
    week = np.average(habits.kept[_FIRM_DAYS, past.unit, past.notice()], weights=past.people)
    known = np.average(habits.known[_FIRM_DAYS, past.unit], weights=past.people)
    notices.note("bookings.learnt", count=int(past.people.sum()), known=known, cancel=1 - week)
    likely = [each._replace(chance=float(kept)) for each, kept in zip(booked, chance, strict=True)]
    return likely, habits


def _topped_up(population: Population, booked: list[Booked], firm: int, notices: Notices) -> Floats:
    """The share of the usual admissions still to come, when nothing tells how lists fill."""
    usual = usual_admissions(population)
    count = np.zeros(usual.shape)
    for each in booked:
        if each.period <= population.horizon:
            count[each.period, each.unit] += each.people
    room = np.maximum(usual - count, 0)
    if not marks_electives(population):
        notices.warn("forecast.no_elective_column")
        return ratio(room, usual)
    periods, last = np.arange(len(usual)), max(each.period for each in booked)
    listed = np.isin(np.arange(usual.shape[1]), [each.unit for each in booked])
    first = periods <= min(firm, last)
    have, due = count[first].sum(), (usual * listed)[first].sum()
    if have < 0.7 * due and due - have > 2 * np.sqrt(due):
        notices.warn("forecast.thin_bookings", booked=int(have), usual=due)
    # A week is filled to its usual number, on the days that have most room.
    week = (periods + 6) // 7
    lacking, rooms = (sum_by(week, each, week[-1] + 1)[week] for each in (usual - count, room))
    added = room * ratio(lacking.clip(0), rooms) * (periods > firm)[:, None]
    if (more := (added * listed)[periods <= last].sum()) >= 0.5:
        notices.note("bookings.topped_up", count=more)
    return ratio(added, usual)


def _with_ends(
    population: Population,
    bookings: BookingList,
    model: Model,
    extract: Extract,
    as_of: date,
    notices: Notices,
) -> Population:
    origin = day_number(as_of)
    trust = trust_in_ends(bookings, extract, _unit_of_state(extract, population), origin)
    if trust is not None and "on_time" not in model.model_fields_set:
        notices.note("bookings.on_time", trust=trust)
        population = replace(population, on_time=trust)
    there = (bookings.day <= origin) & (bookings.cancelled == OPEN)
    there &= (origin < bookings.expected_end) & (bookings.expected_end != OPEN)
    return with_expected_ends(population, _booked(bookings.take(there), None, as_of, model))


def _unit_of_state(extract: Extract, population: Population) -> np.ndarray:
    number = {name: index for index, name in enumerate(population.units)}
    return np.array([number.get(name, -1) for name in extract.units])[extract.unit_of_state]
