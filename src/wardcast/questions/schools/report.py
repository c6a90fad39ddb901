"""The trend, the schools that will run out of room or empty, and then every figure."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from wardcast.messages import Language, Message, Text
from wardcast.population.model.file import TOTAL
from wardcast.questions.schools.norms_report import norm_headlines
from wardcast.results.charts import NARROW, WIDE, fan_chart
from wardcast.results.page import Block, Column, Figure, Grid, Section

_MOST_NAMED, _MOST_ROWS = 5, 600
#: A school is listed as at risk from this chance of passing its places.
_AT_RISK = 0.2
#: A roll grows or empties if it changes by this share, and by at least so many pupils.
_MARKED, _FEWEST = 0.2, 20
#: Or it empties if it falls below this share of its places.
_HALF_EMPTY = 0.5


def unit_name(unit: str) -> Text:
    return Message("schools.all_schools") if unit == TOTAL else unit


def outlook(census: pl.DataFrame) -> pl.DataFrame:
    """A row for each unit: now, at the horizon, and the first year in which it is likely full."""
    year, full = pl.col("date").dt.year(), pl.col("p_over") >= 0.5
    rows = census.group_by("unit", maintain_order=True).agg(
        pl.last("q50", "capacity"),
        year=year.last(),
        now=pl.first("q50"),
        low=pl.last("q2.5"),
        high=pl.last("q97.5"),
        chance=pl.last("p_over_by"),
        full_from=year.filter(full).first(),
        full_now=full.first(),
        short=(pl.col("q50") - pl.col("capacity")).max(),
    )
    gain = pl.col("q50") - pl.col("now")
    return rows.with_columns(gain=gain, change=gain / pl.col("now").replace(0, None))


def _crowded(schools: pl.DataFrame) -> pl.DataFrame:
    at_risk = schools.filter((pl.col("chance") >= _AT_RISK) | pl.col("full_now"))
    return at_risk.sort(["short", "chance"], descending=True, maintain_order=True)


def _growing(schools: pl.DataFrame) -> pl.DataFrame:
    marked = schools.filter(pl.col("change") >= _MARKED / 2, pl.col("gain") >= _FEWEST)
    return marked.sort("gain", descending=True, maintain_order=True)


def _emptying(schools: pl.DataFrame) -> pl.DataFrame:
    marked = (pl.col("change") <= -_MARKED) & (pl.col("gain") <= -_FEWEST)
    marked |= pl.col("q50") < _HALF_EMPTY * pl.col("capacity")
    return schools.filter(marked).sort("change", maintain_order=True)


def _named(key: str, rows: pl.DataFrame, each: str) -> Message:
    names = [Message(f"schools.{each}", **row) for row in rows.head(_MOST_NAMED).to_dicts()]
    if rows.height > _MOST_NAMED:
        names.append(Message("common.others", count=rows.height - _MOST_NAMED))
    return Message(f"schools.{key}", count=rows.height, names=names, year=rows["year"][0])


def headlines(census: pl.DataFrame, norms: pl.DataFrame | None) -> list[Message]:
    rows = outlook(census)
    schools, total = rows.head(-1), rows.row(-1, named=True)
    key = "rises" if total["gain"] > 0 else "falls" if total["gain"] < 0 else "holds"
    change = abs(total["change"] or 0)
    lines = [Message(f"schools.total_{key}", **total | {"change": change}), *_room(schools)]
    if (emptying := _emptying(schools)).height:
        lines.append(_named("emptying", emptying, "from_to"))
    if 1 < schools.height <= _MOST_NAMED:
        lines += [Message("schools.trend", **row) for row in schools.to_dicts()]
    return lines + ([] if norms is None else norm_headlines(norms))


def _room(schools: pl.DataFrame) -> list[Message]:
    unknown = schools.filter(pl.col("capacity").is_null())
    crowded, lines = _crowded(schools), []
    if (likely := crowded.drop_nulls("full_from")).height:
        lines.append(_named("out_of_room", likely, "short_of_places"))
    if (possibly := crowded.filter(pl.col("full_from").is_null())).height:
        lines.append(_named("may_lack_room", possibly.sort("chance", descending=True), "at_risk"))
    if not crowded.height and unknown.height < schools.height:
        lines.append(Message("schools.enough_room", year=schools["year"][0], risk=_AT_RISK))
    if schools.height > _MOST_NAMED and (growing := _growing(unknown)).height:
        lines.append(_named("fastest_growing", growing, "from_to"))
    if unknown.height:
        key = "no_places" if unknown.height == schools.height else "some_without_places"
        lines.append(Message(f"schools.{key}", count=unknown.height))
    return lines


def what_if_headlines(
    census: pl.DataFrame, changed: pl.DataFrame, changes: Sequence[Message]
) -> list[Message]:
    before, after = outlook(census), outlook(changed)
    total = after.row(-1, named=True) | {"before": before["q50"][-1], "changes": list(changes)}
    lines = [Message("schools.what_if", **total)]
    if after["capacity"].is_not_null().any():
        full = [rows.head(-1)["full_from"].count() for rows in (after, before)]
        lines.append(Message("schools.what_if_room", count=full[0], before=full[1]))
    return [*lines, Message("forecast.baseline")]


def what_if_section(census: pl.DataFrame, changed: pl.DataFrame) -> Section:
    rows = outlook(changed).with_columns(before=outlook(census)["q50"])
    rows = rows.sort(
        pl.col("unit") != TOTAL, -(pl.col("q50") - pl.col("before")).abs(), maintain_order=True
    )
    return Section(
        Message("schools.what_if_title"), [_grid(rows, "before", "q50", "capacity", "chance")]
    )


def sections(
    census: pl.DataFrame, grades: pl.DataFrame, history: pl.DataFrame | None, lang: Language
) -> list[Section]:
    schools = outlook(census).head(-1)
    shown = schools["unit"].to_list() if 1 < schools.height <= _MOST_NAMED else []
    found = [
        Section(
            Message("schools.trend_title"),
            [_fan(census, history, u, lang) for u in (TOTAL, *shown)],
        )
    ]
    lists = {
        "room": (_crowded(schools), ("now", "q50", "capacity", "full_from", "chance")),
        "emptying": (_emptying(schools), ("now", "q50", "change", "capacity")),
        "growing": (_growing(schools), ("now", "q50", "change", "capacity")),
    }
    for name, (rows, columns) in lists.items():
        if rows.height:
            intro = Message(f"schools.{name}_intro", risk=_AT_RISK, share=_MARKED, pupils=_FEWEST)
            found.append(
                Section(
                    Message(f"schools.{name}_title"), [intro, _grid(rows, *columns, "low", "high")]
                )
            )
    by_grade: list[Block] = [_by_year(grades.filter(unit=TOTAL), "grade")]
    found.append(Section(Message("schools.by_grade"), by_grade))
    if schools.height > 1:
        each = census.filter(pl.col("unit") != TOTAL).sort("unit", maintain_order=True)
        found.append(Section(Message("schools.by_school"), [_by_year(each, "unit")]))
        cells = grades.filter(pl.col("unit") != TOTAL)
        fits = cells.filter(horizon=0).height <= _MOST_ROWS
        block = _by_year(cells, "unit", "grade") if fits else Message("schools.see_grades")
        found.append(Section(Message("schools.by_school_and_grade"), [block]))
    return found


def _fan(census: pl.DataFrame, history: pl.DataFrame | None, unit: str, lang: Language) -> Figure:
    # Drawn at the year's end, an autumn count would be read as the next year's.
    year = pl.col("date").dt.truncate("1y")
    past = None if history is None else history.filter(unit=unit).with_columns(year)
    rows, title = census.filter(unit=unit).with_columns(year), Message("schools.column_enrolment")
    spec = fan_chart(rows, title, lang, history=past, width=WIDE if unit == TOTAL else NARROW)
    return Figure(unit, unit_name(unit), spec, narrow=unit != TOTAL)


def _grid(rows: pl.DataFrame, *keys: str) -> Grid:
    formats = {"change": "percent", "chance": "chance", "full_from": "plain"}
    columns = {
        key: Column(Message(f"schools.list_{key}", year=rows["year"][0]), formats.get(key, ".0f"))
        for key in keys
        if rows[key].is_not_null().any()
    }
    named = [row | {"unit": unit_name(row["unit"])} for row in rows.to_dicts()]
    named = [row | {"full_from": str(row["full_from"] or "")} for row in named]
    return Grid({"unit": Column(Message("schools.column_school")), **columns}, named)


def _by_year(table: pl.DataFrame, *keys: str) -> Grid:
    """The median in each year, or in some of them, then the last year's range."""
    last = table["horizon"][-1]
    table = table.filter((pl.col("horizon") % -(-last // 10) == 0) | (pl.col("horizon") == last))
    years = [str(day.year) for day in table["date"].unique(maintain_order=True)]
    grouped = table.group_by(keys, maintain_order=True).agg(
        "q50", low=pl.last("q2.5"), high=pl.last("q97.5")
    )
    rows: list[dict[str, Any]] = [
        row | dict(zip(years, row["q50"], strict=True)) for row in grouped.to_dicts()
    ]
    columns = {
        key: Column(Message(f"schools.column_{'school' if key == 'unit' else key}")) for key in keys
    }
    columns |= {year: Column(year) for year in years}
    columns |= {
        key: Column(Message(f"schools.list_{key}", year=years[-1])) for key in ("low", "high")
    }
    return Grid(columns, rows, most_rows=_MOST_ROWS)
