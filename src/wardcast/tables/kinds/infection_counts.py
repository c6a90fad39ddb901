"""Events and bed-days by provider and period: the usual table of infection surveillance."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.periods import day_number
from wardcast.tables.kinds.counts_layout import is_count, unit_among
from wardcast.tables.kinds.infection_stays import (
    BED_DAYS,
    EVENTS,
    INFECTION_ROLES,
    InfectionStays,
    covariate_terms,
    provider_codes,
    read_infection_stays,
    warn_of_lost_events,
    with_covariates,
)
from wardcast.tables.rejects import Fault
from wardcast.tables.roles import Wanted, header_key
from wardcast.tables.sources.files import Source
from wardcast.tables.sources.loading import load_table
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.table import Reading, Role, Table, read_table
from wardcast.tables.values.cells import as_codes, as_numbers, as_text
from wardcast.tables.values.months import period_starts

_USUAL = {role.name: (role.name, *role.usual_headers) for role in INFECTION_ROLES}
_PERIODS = ("month", "year month", "period", "week", "week starting", "week ending", "quarter",
            "reporting month", "mois", "période", "semaine", "trimestre")  # fmt: skip
_YEARS = ("year", "année")
COUNT_ROLES = (
    Role("events", (*EVENTS, *_USUAL["event"]), required=True),
    Role("bed_days", (*BED_DAYS, *_USUAL["nights"]), required=True),
    Role("provider", _USUAL["provider"]),
    Role("date", (*_PERIODS, *_USUAL["start"], *_YEARS)),
)
#: The app's form, and a user who took the table for stays, name its columns by these roles.
_AS_COUNTS = {"event": "events", "nights": "bed_days", "start": "date"}
#: Few hospitals' usual stay is this long, and few wards have so few bed-days in a period.
_LEAST_BED_DAYS = 60
_LOOKED_AT = 50_000


@dataclass(frozen=True)
class InfectionCounts:
    """An entry for each provider, period and case mix."""

    #: Indexes `providers`.
    provider: Ints
    events: Floats
    bed_days: Floats
    covariates: Floats
    #: The day number of each period, if they are dated.
    day: Ints | None = None
    providers: tuple[str, ...] = ()


def read_infections(
    source: Source, reading: Reading, covariates: Sequence[str] = (), as_of: date | None = None
) -> InfectionStays | InfectionCounts:
    """Stays or counts, told apart by their values: the same headers may serve for both."""
    asked = reading.columns
    also = [*_PERIODS, *_YEARS, *reading.site.export.headers]
    as_stays = {stay: asked[count] for stay, count in _AS_COUNTS.items() if asked.get(count)}
    as_stays |= {role: header for role, header in asked.items() if role in _USUAL}
    raw = load_table(source, Wanted(INFECTION_ROLES, as_stays, main=False, also=also))
    columns = {_AS_COUNTS.get(role, role): header for role, header in asked.items()}
    as_read, raw = raw, _with_roles_by_values(raw, columns, covariates)
    found = Wanted(COUNT_ROLES, columns).guess(raw.cells.columns, raw.roles)
    named = asked.get("events") or asked.get("bed_days")
    if named or ("bed_days" not in asked and _holds_counts(raw, found)):
        raw = _with_days(raw, found.get("date", ()))
        columns |= {"date": found["date"][0]} if "date" in columns and "date" in found else {}
        table = read_table(raw, COUNT_ROLES, replace(reading, columns=columns))
        return _counts(with_covariates(table, covariates), as_of)
    return read_infection_stays(as_read, replace(reading, columns=as_stays), covariates, as_of)


def _with_roles_by_values(
    raw: RawTable, columns: Mapping[str, str], covariates: Sequence[str]
) -> RawTable:
    """Were it a table of counts by period: its providers, its bed-days and its events."""
    found = Wanted(COUNT_ROLES, columns).guess(raw.cells.columns)
    if "date" not in found or raw.roles or len(raw) > _LOOKED_AT:
        return raw
    cells = pl.DataFrame([as_text(column) for column in raw.cells])
    period = [*found["date"], *(h for h in cells.columns if header_key(h) in ("year", "annee"))]
    taken = {header_key(h) for each in (*found.values(), period, covariates) for h in each}
    free = [header for header in cells.columns if header_key(header) not in taken]
    missing, roles = {role.name for role in COUNT_ROLES} - {*found, *columns}, {}
    dated = cells.select(*free, pl.struct(*set(period)).alias(period[0]))
    if "provider" in missing and dated[period[0]].n_unique() < 0.6 * len(cells):
        roles["provider"] = unit_among(dated, period[0], free)
    counts = [h for h in free if h != roles.get("provider") and is_count(cells[h])]
    days = [header for header in free if re.search("days|jour", header_key(header))]
    if "bed_days" in missing and len(days) == 1:
        roles["bed_days"] = days[0]
    if "events" in missing and len(others := [h for h in counts if h not in days]) == 1:
        roles["events"] = others[0]
    if "provider" in roles and "bed_days" in found and roles["provider"]:
        # Rows that share their bed-days are kinds of event, and not wards.
        alike = cells.select(*set(period), found["bed_days"][0]).n_unique()
        roles["provider"] = roles["provider"] if alike > 1.2 * dated[period[0]].n_unique() else None
    if provider := roles.get("provider"):
        raw = raw.noting("infection_counts.provider", source=raw.name, header=provider)
    return replace(raw, roles={role: header for role, header in roles.items() if header})


def _holds_counts(raw: RawTable, found: Mapping[str, Sequence[str]]) -> bool:
    if "events" not in found or "bed_days" not in found:
        return False
    top = replace(raw, cells=raw.cells.head(_LOOKED_AT), origins=raw.origins.head(_LOOKED_AT))
    events, bed_days = (as_numbers(top.cells[found[role][0]]) for role in ("events", "bed_days"))
    if not events.count() or not bed_days.count():
        return False
    usual, several = float(np.nanmedian(bed_days.to_numpy())), (events > 1).mean() or 0
    # Stays may be coded 1 and 2, with 9 for unknown; counts take the values between too.
    graded = {2, 3} <= set(events.unique()) or events.n_unique() > 4
    by_name = header_key(found["bed_days"][0]) in map(header_key, BED_DAYS)
    if usual >= _LEAST_BED_DAYS and several and (graded or by_name):
        return True
    if by_name and usual > 365:
        return True
    if "date" not in found:
        return False
    headers = {role: names[0] for role, names in found.items()}
    table = Table(_with_days(top, found["date"]), headers, Reading(date_format="%d/%m/%Y"))
    rows = pl.DataFrame([table.dates("date"), table.text("provider")]).drop_nulls("date")
    days = rows["date"].unique().sort().cast(pl.Int32).to_numpy()
    if len(days) < 2 or rows.n_unique() < 0.9 * rows.height:
        return False
    gaps = np.diff(days)
    period = np.median(gaps)
    regular = (np.abs(gaps - period) <= 0.11 * period).mean() >= 0.8
    # One row a period for each provider, with more bed-days than one bed could give.
    return bool(regular and usual > 1.5 * period and (graded or (period >= 7 and usual > 30)))


def _with_days(raw: RawTable, headers: Sequence[str]) -> RawTable:
    """The first of `headers` as days. A month or a quarter may have its year beside it."""
    if not headers:
        return raw
    years = [h for h in raw.cells.columns if header_key(h) in map(header_key, _YEARS)]
    parts = [as_codes(raw.cells[header]) for header in dict.fromkeys([*headers, *years])]
    whole = len(headers) == 1 and parts[0].str.contains(r"\d{4}|\d\D+\d|\D\W\d\d").any()
    if whole or len(parts) < 2:
        return raw.with_columns(**{headers[0]: period_starts(raw.cells[headers[0]])})
    within, year = sorted(parts[:2], key=lambda part: part.str.contains(r"^\d{4}$").any())
    if header_key(within.name) in ("quarter", "trimestre"):
        within = "Q" + within.str.extract(r"(\d)")
    elif header_key(within.name) in ("week", "semaine"):
        return raw.with_columns(**{headers[0]: _week_starts(year, within)})
    return raw.with_columns(**{headers[0]: period_starts(year + " " + within)})


def _week_starts(year: pl.Series, week: pl.Series) -> pl.Series:
    written = year + "-W" + week.str.extract(r"(\d+)").str.zfill(2) + "-1"
    return written.str.to_date("%G-W%V-%u", strict=False).cast(pl.String).fill_null(week)


def _counts(table: Table, as_of: date | None) -> InfectionCounts:
    notices = table.reading.notices
    rows = _usable_rows(table)
    if as_of is not None:
        rows = _ended_by(rows, table, as_of)
    if rows.is_empty():
        raise InputError(Message("infection_counts.none_left", source=table.name))
    about = {role: table.headers[role] for role in ("events", "bed_days")}
    notices.note("infection_counts.read", source=table.name, **about)
    rows = _one_for_each_period(rows, table) if "date" in table else rows
    rows = _without_total(rows, table)
    providers, provider = provider_codes(rows["provider"], table)
    terms = [covariate_terms(table, role, rows["row"]) for role in table.headers if role[0] == "+"]
    return InfectionCounts(
        provider=provider,
        events=rows["events"].to_numpy(),
        bed_days=rows["bed_days"].to_numpy(),
        covariates=np.hstack([np.empty((rows.height, 0)), *terms]),
        day=rows["date"].cast(pl.Int64).to_numpy() if "date" in table else None,
        providers=providers,
    )


def _without_total(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A provider whose events and bed-days are the sum of the others', whatever it is called."""
    sums = rows.group_by("provider").agg(pl.sum("events", "bed_days"))
    is_half = ((2 * pl.col(n) - pl.sum(n)).abs() <= 0.002 * pl.sum(n) for n in sums.columns[1:])
    total = sums.filter(*is_half)["provider"].drop_nulls()
    if len(sums) < 3 or len(total) != 1:
        return rows
    table.reading.notices.note("counts.total_left_out", unit=total[0])
    return rows.filter(pl.col("provider").ne_missing(total[0]))


def _usable_rows(table: Table) -> pl.DataFrame:
    events, bed_days = table.numbers("events"), table.numbers("bed_days")
    dates = table.dates("date")
    faults: list[Fault] = [
        *(
            (table.unreadable(n), n.name, Message("tables.not_a_number"))
            for n in (events, bed_days)
        ),
        *((n < 0, n.name, Message("tables.negative")) for n in (events, bed_days)),
        (events % 1 != 0, "events", Message("infection_counts.not_a_count")),
        (table.unreadable(dates), "date", Message("tables.not_a_date")),
        (dates.is_null() & ("date" in table), "date", Message("tables.required")),
        (events > bed_days, "events", Message("infection_counts.more_than_bed_days")),
    ]
    kept = table.set_aside(faults)
    blank = Message("infection_counts.not_reported")
    kept &= table.set_aside([(n.is_null() & kept, n.name, blank) for n in (events, bed_days)], 1)
    warn_of_lost_events(table, events.clip(0), kept)
    keys = [table.text(role) for role in ("provider", *(r for r in table.headers if r[0] == "+"))]
    rows = pl.DataFrame([events, bed_days, dates, *keys]).with_row_index("row")
    return rows.filter(kept, pl.col("bed_days") > 0)


def _ended_by(rows: pl.DataFrame, table: Table, as_of: date) -> pl.DataFrame:
    """A date is taken for the first day of its period, unless every one is a month's last."""
    if "date" not in table:
        raise InputError(Message("infection_counts.needs_dates", option="--as-of"))
    last = period_ends(rows["date"].cast(pl.Int64).to_numpy())
    return rows.filter(last <= day_number(as_of))


def period_ends(day: Ints) -> Ints:
    """The last day of each row's period, whose length is the usual gap between two dates."""
    dates = pl.Series(day).cast(pl.Int32).cast(pl.Date)
    gaps = np.diff(np.unique(day))
    length = int(np.median(gaps.astype(float))) if len(gaps) else 30
    if length >= 28 and (dates == dates.dt.month_end()).all():
        return day
    step = f"{round(length / 30.4)}mo" if length >= 28 else f"{length}d"
    return dates.dt.offset_by(step).cast(pl.Int64).to_numpy() - 1


def _one_for_each_period(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Rows of one period are its wards, or its kinds of event, each with the same bed-days."""
    notices = table.reading.notices
    repeated = ~table.cells[rows["row"]].select(pl.struct(pl.all()).is_first_distinct()).to_series()
    if repeated.any():
        place = table.place(rows["row"].filter(repeated)[0])
        notices.warn("infection_counts.repeated", count=repeated.sum(), place=place)
    keys = [name for name in rows.columns if name not in ("row", "events", "bed_days")]
    periods = rows.filter(~repeated).group_by(keys, maintain_order=True)
    rows = periods.agg(
        pl.first("row"), pl.sum("events"), pl.sum("bed_days"), rows=pl.len(),
        alike=pl.n_unique("bed_days") == 1,
    )  # fmt: skip
    shared = rows.filter(pl.col("rows") > 1)
    if shared.is_empty():
        return rows
    about = {"count": shared.height, "place": table.place(shared["row"][0])}
    if shared["alike"].sum() < 0.8 * shared.height:
        notices.note("infection_counts.added", **about)
        return rows
    notices.warn("infection_counts.same_bed_days", **about)
    return rows.with_columns(pl.col("bed_days") / pl.when("alike").then("rows").otherwise(1))
