"""A stay counts once, though it may have a row for each isolate, each ward or each export."""

import polars as pl
from scipy.special import gammainc

from wardcast.tables.kinds.stays.roles import STAY_ROLES
from wardcast.tables.roles import Wanted
from wardcast.tables.table import Table
from wardcast.tables.values.cells import as_codes, as_strings
from wardcast.tables.values.dates import looks_like_date

#: What two rows of one stay have in common.
_SAME = ("provider", "start", "nights")
#: An identifier has at least this many values for each row, and its repeats agree this often.
_LEAST_DISTINCT, _AGREEING = 0.2, 0.8
_LOOKED_AT, _MOST_NAMED = 100_000, 3


def each_stay_once(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """`rows` has `row`, `provider`, `event`, `nights`, and the days `start`, `last`, `event_date`.

    The rows of a stay become one for each provider, and only one of these keeps its event.
    """
    header = _identifier(rows, table)
    if header is None:
        _warn_of_twins(rows, table)
        return rows
    stay = as_codes(table.cells[header]).gather(rows["row"])
    shared = stay.is_duplicated() & stay.is_not_null()
    if not shared.any():
        return rows
    several = rows.with_columns(stay=stay).filter(shared)
    merged = _event_at_one_provider(_merged(several), table)
    if count := several.height - merged.height:
        events = int(several["event"].sum()) - int(merged["event"].sum())
        say = table.reading.notices.warn if events else table.reading.notices.note
        say("infection_stays.merged", count=count, header=header, events=events)
    return pl.concat([rows.filter(~shared), merged.select(rows.columns)]).sort("row")


def _identifier(rows: pl.DataFrame, table: Table) -> str | None:
    """The stay's number: by its header, or the column whose repeats are rows of the same stay."""
    top, asked = rows.head(_LOOKED_AT), table.reading.columns
    if "stay" in asked:
        return table.headers.get("stay")
    unused = [h for h in table.cells.columns if h not in table.headers.values()]
    dated = top["start"].count() > 0
    patient = Wanted([r for r in STAY_ROLES if r.name == "patient"]).guess(unused) if dated else {}
    known = [*filter(None, [table.headers.get("stay")]), *patient.get("patient", ())]
    for header in dict.fromkeys([*known, *unused]):
        values = as_strings(table.cells[header].gather(top["row"]))
        cells = top.select(_SAME).with_columns(value=values).drop_nulls("value")
        distinct = cells["value"].n_unique()
        if distinct <= _LEAST_DISTINCT * top.height:
            continue
        if header in known:
            return header
        # A measure, or a copy of the length, repeats on rows that are different stays.
        telling = dated or distinct > cells.n_unique(_SAME)
        repeats, alike = cells.height - distinct, cells.height - cells.n_unique()
        if telling and alike >= max(3, _AGREEING * repeats):
            return None if any(map(looks_like_date, cells["value"].head(5))) else header
    return None


def _merged(rows: pl.DataFrame) -> pl.DataFrame:
    """A number that comes back after a night away, or at another provider, is another stay."""
    start, last, nights = pl.col("start"), pl.col("last"), pl.col("nights")
    reached = last.fill_null(2**30).cum_max().shift().over("stay", "provider")
    rows = rows.sort("stay", "provider", "start", "last", nulls_last=True)
    rows = rows.with_columns(spell=(start > reached).fill_null(False).cum_sum())
    span = pl.when(~last.has_nulls()).then(last.max() - start.min())
    length = (
        pl.when(start.count() == 0).then(nights.unique().sum())
        .when(start.n_unique() == 1).then(nights.max())
        .otherwise(span)
    )  # fmt: skip
    return rows.group_by("stay", "provider", "spell", maintain_order=True).agg(
        pl.first("row"),
        pl.col("event").any(),
        pl.min("event_date", "start"),
        nights=length,
        last=pl.when(length.is_not_null()).then(last.max()),
    )


def _event_at_one_provider(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Where stays move between wards, each ward's row may carry the event of the whole stay."""
    rows = rows.sort("stay", "start", "last", nulls_last=True)
    follows = pl.col("stay") == pl.col("stay").shift()
    elsewhere = (follows & (pl.col("provider") != pl.col("provider").shift())).fill_null(False)
    moved = (follows & (pl.col("start") == pl.col("last").shift())).fill_null(False)
    pairs, moves = rows.select(elsewhere.sum().alias("n"), (elsewhere & moved).sum()).row(0)
    # Otherwise each provider numbers its own stays.
    if moves <= pairs / 2:
        return rows
    onset, event = pl.col("event_date"), pl.col("event")
    rows = rows.with_columns(whole=(~moved).cum_sum())
    rows = rows.with_columns(first_onset=onset.min().over("whole"))
    begun = (pl.col("start") < pl.col("first_onset")).cum_sum()
    # An event on the day of a move belongs to the ward that was left; an undated one to the first.
    place = pl.when(onset.count() > 0).then(begun.max().clip(1) - 1).otherwise(event.arg_max())
    holds = (event.any() & (pl.int_range(pl.len()) == place)).over("whole")
    once = rows.with_columns(event=holds, event_date=pl.when(holds).then("first_onset"))
    if count := int(rows["event"].sum()) - int(once["event"].sum()):
        table.reading.notices.warn("infection_stays.moved", count=count)
    return once


def _warn_of_twins(rows: pl.DataFrame, table: Table) -> None:
    """With no number, rows alike are different stays, unless the infected are far oftener alike."""
    if not rows["start"].count() or not rows.filter("event").select(_SAME).is_duplicated().any():
        return
    alike = rows.drop_nulls("start").group_by(*_SAME, "event").len().cast({"len": pl.Float64})
    size = pl.col("len")
    kinds = alike.group_by("provider", "event").agg(
        size.sum(), stays=pl.len(), chance=((size * (size - 1)).sum() + 2) / size.sum() ** 2
    )
    both = kinds.filter("event").join(kinds.filter(~pl.col("event")), "provider", nulls_equal=True)
    repeats, by_chance = both["len"] - both["stays"], both["chance_right"] * both["len"] ** 2 / 2
    unlikely = gammainc(repeats.clip(1).to_numpy(), by_chance.to_numpy()) * both.height < 1e-4
    found = both.filter((repeats >= 3) & (repeats > 3 * by_chance) & pl.Series(unlikely))
    for row in found.sort("len", "provider", descending=True).head(_MOST_NAMED).to_dicts():
        about = {"provider": row["provider"] or table.name, "events": int(row["len"])}
        table.reading.notices.warn("infection_stays.twins", stays=row["stays"], **about)
