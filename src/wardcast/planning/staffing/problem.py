"""A demand table, a roster and the plan's rules, checked against each other and made arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Floats, Ints
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.planning.plan import Staffing, position
from wardcast.planning.staffing.allocation import Rules, Workload
from wardcast.planning.staffing.rules import Names, staffed_activities, staffing_rules, weights
from wardcast.population.model.file import TOTAL
from wardcast.tables.documents import Origin
from wardcast.tables.kinds.roster import USUAL_DUTY, Roster
from wardcast.tables.kinds.roster_words import shift_meant
from wardcast.tables.table import Table
from wardcast.tables.values.cells import plain_name


@dataclass(frozen=True)
class Schedule:
    """Slots run through the shifts of the first date, then of the next."""

    #: Each holds a single None where neither table has any.
    dates: tuple[date | None, ...]
    shifts: tuple[str | None, ...]
    names: Names
    #: The resource and the unit of each of the rules' limits.
    limits: tuple[tuple[str, str], ...]
    rules: Rules
    load: Workload
    #: ``[slot, unit, activity]``: whether the demand table has it, and its share of that row.
    given: Flags
    share: Floats
    #: What each person asks, where all ask the same; otherwise 0.
    step: Floats
    #: The hours of one nurse's duty in each slot.
    duty: Floats
    #: Whether it had to be assumed how a day's demand or hours fall over its shifts.
    split_assumed: bool

    def with_daily_demand(self, mean: Floats, sd: Floats) -> Workload:
        """The same slots under another demand, given as ``[date, unit, activity]``."""
        mean, sd = (np.repeat(part, len(self.shifts), axis=0) * self.share for part in (mean, sd))
        return self.load._replace(mean=mean, sd=sd)


def build_schedule(
    demand: pl.DataFrame,
    demand_table: Table | None,
    kept: Roster,
    staffing: Staffing,
    origin: Origin,
) -> Schedule:
    """`demand_table` is None for a model's demand, whose units the roster need not all staff."""
    kept = _with_shifts_of(kept, _names(demand["shift"]))
    roster, roster_table, notices = kept.rows, kept.table, kept.table.reading.notices
    asked, grades = _names(demand["activity"]), _names(roster["grade"])
    activities = staffed_activities(staffing, asked, grades, origin)
    _announce_skipped(asked, activities, notices)
    wanted = demand["activity"].is_in(activities)
    if TOTAL not in roster["unit"]:
        wanted &= demand["unit"] != TOTAL
    teams = [name for name in staffing.float_pool.units if name in roster["unit"]]
    known = [*_names(demand["unit"].filter(demand["unit"] != TOTAL)), *teams]
    roster = roster.with_columns(roster_table.valid_names("unit", known or [TOTAL]))
    if demand["shift"].null_count() == roster["shift"].null_count() == 0:
        roster = roster.with_columns(roster_table.valid_names("shift", _names(demand["shift"])))
    _check_rostered(demand, wanted, demand_table, roster, notices)
    demand = demand.filter(wanted & demand["unit"].is_in(_names(roster["unit"])))

    if idle := [
        unit for unit in _names(roster["unit"]) if unit not in (*_names(demand["unit"]), *teams)
    ]:
        notices.warn("staffing.no_demand", names=idle)

    dates = _dates(demand["date"], roster, roster_table)
    shifts = _names(demand["shift"]) or tuple(kept.shifts)
    staffed = (*_names(demand["unit"]), *sorted(_names(roster["unit"])))
    names = Names(tuple(dict.fromkeys(staffed)), activities, tuple(sorted(grades)), shifts)
    rules, limits = staffing_rules(staffing, names, origin)
    hours = _hours(roster, dates, names, notices)
    (mean, sd, step), given = _demand(demand, dates, names, notices, demand_table is not None)
    share: Floats = np.ones((1, 1, 1, 1))
    spans = [kept.shifts.get(shift) for shift in shifts] or [None]
    unknown = 24 / len(spans) if len(spans) > 1 else USUAL_DUTY
    duty = np.array([span.hours if span else unknown for span in spans])
    assumed = mean.shape[1] > hours.shape[1] or (
        mean.shape[1] < hours.shape[1] and not staffing.shifts
    )
    if mean.shape[1] < hours.shape[1]:
        share = _demand_shares(duty, staffing, names, origin, notices)
    elif hours.shape[1] < mean.shape[1]:
        hours = _hours_by_shift(hours, mean[..., ~rules.unstaffed], notices)

    def by_slot(array: Floats | Flags, columns: int = len(activities)) -> Floats:
        shape = (len(dates), len(shifts) or 1, len(names.units), columns)
        return np.broadcast_to(array, shape).reshape(-1, *shape[2:]).astype(float)

    weight, hours = by_slot(weights(staffing, names, origin)), by_slot(hours, len(names.grades))
    load = Workload(by_slot(mean * share), by_slot(sd * share), weight, hours)
    return Schedule(
        dates=dates,
        shifts=shifts or (None,),
        names=names,
        limits=limits,
        rules=rules,
        load=load,
        given=by_slot(given) > 0,
        share=by_slot(share),
        step=by_slot(step * share),
        duty=np.tile(duty, len(dates)),
        split_assumed=assumed,
    )


def _with_shifts_of(roster: Roster, asked: Sequence[str]) -> Roster:
    """The roster's shifts under the demand's names for them, as "nuit" for "night"."""
    meant = {shift_meant(name): name for name in asked if shift_meant(name)}
    meant |= {plain_name(name): name for name in asked}
    names = {n: meant.get(plain_name(n)) or meant.get(shift_meant(n), n) for n in roster.shifts}
    shifts = {names[name]: span for name, span in roster.shifts.items()}
    return replace(roster.with_names("shift", roster.rows["shift"].replace(names)), shifts=shifts)


def _names(column: pl.Series) -> tuple[str, ...]:
    return tuple(column.drop_nulls().unique(maintain_order=True))


def _index(column: pl.Series, names: Sequence[object]) -> Ints:
    """Null, which stands for the only entry of an axis, is 0."""
    places = {name: place for place, name in enumerate(names)}
    return np.array([places.get(value, 0) for value in column], np.int64)


def _announce_skipped(asked: Sequence[str], staffed: Sequence[str], notices: Notices) -> None:
    if skipped := [name for name in asked if name not in staffed]:
        notices.note("staffing.unstaffed", names=skipped, count=len(skipped))
    for name in skipped:
        for close in get_close_matches(name, staffed, n=1, cutoff=0.8):
            notices.warn("staffing.misspelt", name=name, close=close)


def _check_rostered(
    demand: pl.DataFrame,
    wanted: pl.Series,
    table: Table | None,
    roster: pl.DataFrame,
    notices: Notices,
) -> None:
    for role in ("unit", "shift"):
        rostered = _names(roster[role])
        lacking = [name for name in _names(demand[role].filter(wanted)) if name not in rostered]
        if lacking and rostered and table is not None:
            problem = Message("staffing.not_rostered", remedy=nearest_name(lacking[0], rostered))
            table.refuse(wanted & (demand[role] == lacking[0]), role, problem)
        elif lacking and rostered:
            notices.warn("staffing.units_left_out", names=lacking)


def _dates(asked: pl.Series, roster: pl.DataFrame, table: Table) -> tuple[date | None, ...]:
    notices = table.reading.notices
    needed, rostered = (sorted(days.drop_nulls().unique()) for days in (asked, roster["date"]))
    if not needed:
        if not rostered and roster["weekday"].is_not_null().any():
            raise InputError(Message("staffing.weekdays_need_dates", source=table.name))
        if rostered:
            notices.note("staffing.demand_repeated")
        return tuple(rostered) or (None,)
    if roster["date"].has_nulls():
        notices.note("staffing.roster_repeated", source=table.name)
        return tuple(needed)
    common = sorted(set(needed) & set(rostered))
    if not common:
        spans = {"first": needed[0], "last": needed[-1], "start": rostered[0], "end": rostered[-1]}
        raise InputError(Message("staffing.no_common_date", source=table.name, **spans))
    if left_out := sorted(set(needed) - set(rostered)):
        notices.warn("staffing.dates_left_out", count=len(left_out), first=left_out[0])
    return tuple(common)


def _hours(
    roster: pl.DataFrame, dates: Sequence[date | None], names: Names, notices: Notices
) -> Floats:
    """``[date, shift, unit, grade]``."""
    shifts = names.shifts if roster["shift"].null_count() == 0 else (None,)
    hours = np.full((len(dates), len(shifts), len(names.units), len(names.grades)), np.nan)
    rows = _on_each_day(roster, dates, notices)
    rows = rows.group_by("day", "shift", "unit", "grade").agg(pl.col("hours").sort().sum())
    axes = (("shift", shifts), ("unit", names.units), ("grade", names.grades))
    cell = (rows["day"].to_numpy(), *(_index(rows[role], known) for role, known in axes))
    hours[cell] = rows["hours"].to_numpy()
    if (absent := np.argwhere(np.isnan(hours).all(axis=(1, 3)))).size:
        day, unit = dates[absent[0, 0]], names.units[absent[0, 1]]
        notices.warn("staffing.no_roster_row", count=len(absent), unit=unit, day=day)
    return np.nan_to_num(hours)


def _on_each_day(
    roster: pl.DataFrame, dates: Sequence[date | None], notices: Notices
) -> pl.DataFrame:
    """A date's rows replace its weekday's, and those the rest: a person's own, or a total's."""
    calendar = pl.DataFrame({"date": pl.Series(dates, dtype=pl.Date)}).with_row_index("day")
    calendar = calendar.with_columns(weekday=pl.col("date").dt.weekday().cast(pl.Int64) - 1)
    undated = roster.filter(pl.col("date").is_null())
    layers = (
        undated.filter(pl.col("weekday").is_null()).join(calendar.select("day"), how="cross"),
        undated.join(calendar, on="weekday"),
        roster.join(calendar, on="date"),
    )
    columns = "day", "shift", "unit", "grade", "hours", "owner"
    rows = pl.concat(part.select(*columns, layer=pl.lit(n)) for n, part in enumerate(layers))
    total = pl.when(pl.col("owner").is_null()).then(pl.struct("shift", "grade"))
    rows = rows.with_columns(total=total).with_columns(
        top=pl.max("layer").over("day", "unit", "owner", "total")
    )
    replaced = rows.filter(pl.col("layer") < pl.col("top"), pl.col("owner").is_null(), top=2)
    if replaced.height:
        day, unit = replaced.sort("day", "unit")["day", "unit"].row(0)
        notices.warn("staffing.rows_replaced", unit=unit, day=dates[day])
    return rows.filter(pl.col("layer") == pl.col("top"))


def _demand(
    demand: pl.DataFrame, dates: Sequence[date | None], names: Names, notices: Notices, typed: bool
) -> tuple[Floats, Flags]:
    """The mean, sd and step, and whether there is a row, as ``[date, shift, unit, activity]``."""
    dated, by_shift = (demand[role].null_count() == 0 for role in ("date", "shift"))
    demand = demand.filter(pl.col("date").is_in(dates)) if dated else demand
    axes = {
        "date": dates if dated else (None,),
        "shift": names.shifts if by_shift else (None,),
        "unit": names.units,
        "activity": names.activities,
    }
    cell = tuple(_index(demand[role], known) for role, known in axes.items())
    given = np.zeros([*map(len, axes.values())])
    amounts, given[cell] = np.zeros((3, *given.shape)), 1
    for amount, name in zip(amounts, ("mean", "sd", "step"), strict=True):
        amount[cell] = demand[name].to_numpy()
    # A model's first day may be under way, with some of its shifts over.
    if typed and (gaps := np.argwhere(given < given.max(axis=0))).size:
        day, _, unit, activity = gaps[0]
        about = {"unit": names.units[unit], "activity": names.activities[activity]}
        notices.warn("staffing.no_demand_row", count=len(gaps), day=dates[day], **about)
    return amounts, given > 0


def _demand_shares(
    duty: Floats, staffing: Staffing, names: Names, origin: Origin, notices: Notices
) -> Floats:
    """``[1, shift, unit, activity]``: how a day's demand falls over its shifts."""
    if staffing.shifts:
        stated = np.zeros(len(names.shifts))
        for shift, share in staffing.shifts.items():
            stated[position(shift, names.shifts, origin, "staffing", "shifts", shift)] = share
        notices.note("staffing.split_by_plan")
        return (stated / stated.sum())[None, :, None, None]
    # A split that followed the roster could never find a thin shift.
    notices.warn("staffing.split_by_length")
    return (duty / duty.sum())[None, :, None, None]


def _hours_by_shift(hours: Floats, mean: Floats, notices: Notices) -> Floats:
    """A roster without shifts gives a day's hours, unless they are so few as to be a shift's."""
    shifts = mean.shape[1]
    if hours.mean(axis=0).sum() * np.sqrt(shifts) < mean.mean(axis=0).sum():
        about = {"hours": hours.mean(axis=0).sum(), "demand": mean.mean(axis=0).sum()}
        raise InputError(Message("staffing.day_or_shift", **about))
    notices.warn("staffing.hours_each_day")
    usual = mean.sum(axis=(0, 3))
    usual = np.where(usual.any(axis=0), usual, 1.0)
    return hours * (usual / usual.sum(axis=0))[None, :, :, None]
