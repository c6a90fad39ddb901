"""Pupils by school, year and grade, from tables in any of their usual layouts."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.kinds.enrolment.cells import (
    COUNTS,
    counted_rows,
    filled_down,
    one_for_each_grade,
    with_row_totals,
)
from wardcast.tables.kinds.enrolment.grades import Order, in_order
from wardcast.tables.kinds.enrolment.identity import school_names, with_schools
from wardcast.tables.kinds.enrolment.roles import (
    AREAS,
    ENROLMENT_LAYOUTS,
    ENROLMENT_ROLES,
    LOOSE_HEADERS,
)
from wardcast.tables.kinds.enrolment.totals import without_totals
from wardcast.tables.kinds.enrolment.years import year_in_title
from wardcast.tables.sources.files import Source
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.table import Reading
from wardcast.tables.values.cells import plain_name
from wardcast.tables.wide import WideTable, read_wide

#: The name that tables give to the total, which no school may bear.
_TOTAL = "all"
#: A blank where this many pupils were the year before is more likely an omission than nobody.
_FEWEST_MISSED = 10


@dataclass(frozen=True)
class Enrolment:
    """A series is one school and group. Counts are ``[series, year, grade]``, NaN if unknown."""

    units: tuple[str | None, ...]
    groups: tuple[str | None, ...]
    districts: tuple[str | None, ...]
    #: Those in sequence, of which there are `graded`, and then those outside it.
    grades: tuple[str, ...]
    graded: int
    #: The usual age in each grade, where its name tells it.
    ages: Floats
    #: Consecutive.
    years: Ints
    #: 0 in a grade that is not taught.
    pupils: Floats
    repeaters: Floats
    graduates: Floats
    #: The most that a hidden cell may hold: infinite if it does not say, NaN in other cells.
    most: Floats
    #: ``[series, year]``: whether the table has a row for it, even an empty one.
    listed: Flags
    #: ``[series]``: the places of its school, where its last row gives them; else NaN.
    places: Floats
    #: Whether the units are regions or countries, which do not close.
    lasting: bool
    #: The header of each role.
    headers: dict[str, str]

    @property
    def counts_repeaters(self) -> bool:
        return bool((~np.isnan(self.repeaters)).any())

    def name(self, series: int) -> str:
        return ", ".join(filter(None, (self.units[series], self.groups[series]))) or "pupils"

    def until(self, year: int) -> Self:
        """What was known in that year."""
        return self._in(slice(year - int(self.years[0]) + 1))

    def since(self, year: int) -> Self:
        return self._in(slice(max(year - int(self.years[0]), 0), None))

    def _in(self, years: slice) -> Self:
        parts = ("pupils", "repeaters", "graduates", "most", "listed")
        kept = {part: getattr(self, part)[:, years] for part in parts}
        return replace(self, years=self.years[years], **kept)


def read_enrolment(source: Source, reading: Reading, last_year: int | None = None) -> Enrolment:
    """A school year written 2024-25 is the year 2024."""
    notices = reading.notices
    try:
        table = read_wide(
            source, ENROLMENT_ROLES, ENROLMENT_LAYOUTS, reading,
            titled={"year": year_in_title}, loosely=LOOSE_HEADERS,
            choose=lambda parts: _finest(parts, notices),
        )  # fmt: skip
    except InputError as error:
        first = error.lines[0]
        if first.key == "tables.missing_column" and first.values["role"] == "grade":
            raise InputError(first, Message("enrolment.needs_grades")) from None
        raise
    table, rows = counted_rows(table)
    rows = filled_down(_with_school_places(table, rows))
    rows = _checked(table, rows).filter(pl.col("year") <= (last_year or 9999))
    if not rows["enrolment"].sum():
        raise InputError(Message("enrolment.nothing_counted"))
    rows = one_for_each_grade(_with_units(rows), notices)
    rows = with_schools(with_row_totals(rows, notices))
    rows = without_totals(rows, notices)
    _refuse_doubles(table, rows)
    if hidden := rows["hidden"].sum():
        notices.note("enrolment.hidden", count=hidden)
    rows = rows.filter(
        (pl.col("enrolment").sum().over("grade") > 0) | pl.col("hidden").any().over("grade")
    )
    years = rows.filter(pl.col("enrolment") > 0)["year"]
    rows = rows.filter(pl.col("year").is_between(years.min(), years.max()))
    order = in_order(rows["grade"].unique(maintain_order=True).to_list(), notices)
    return _as_arrays(rows, order, table)


def _finest(parts: list[RawTable], notices: Notices) -> list[RawTable]:
    """A year may be published by state, by district, by school, and by school and sex."""

    def detail(part: RawTable) -> int:
        schools = "unit" in part.roles or "number" in part.roles
        return 2 * schools + (not schools and "district" in part.roles)

    finest, kept = max(map(detail, parts)), set()
    seen: dict[str, set[tuple[object, ...]]] = {}
    for part in sorted(parts, key=lambda part: ("group" in part.roles, len(part))):
        file, in_sheet, _ = str(part.name).partition(" [")
        keys = [role for role in ("year", "unit", "grade") if role in part.roles]
        cells = set(part.cells.select(keys).unique().rows()) if in_sheet else set()
        if detail(part) == finest and 2 * len(cells & seen.setdefault(file, set())) <= len(cells):
            seen[file] |= cells
            kept.add(id(part))
    if others := [part.name for part in parts if id(part) not in kept]:
        notices.note("enrolment.coarser", sources=others, count=len(others))
    return [part for part in parts if id(part) in kept]


def _with_school_places(table: WideTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Beside a single grade, places may be the grade's or the school's."""
    places, whole = pl.col("places"), pl.col("across").eq_missing("grade")
    if rows.filter(~whole)["places"].count():
        table.reading.notices.note("enrolment.places_unused", header=table.headers["places"])
    return rows.with_columns(pl.when(whole & (places > 0)).then(places))


def _checked(table: WideTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Without remarks, and with each row's `index` in the table."""
    counted = rows["enrolment"].is_not_null() | rows["hidden"]
    table.refuse(counted & rows["year"].is_null(), "year", Message("enrolment.not_a_year"))
    table.refuse(counted & rows["grade"].is_null(), "grade", Message("tables.required"))
    impossible = rows["repeaters"] > rows["enrolment"]
    kept = table.set_aside([(impossible, "repeaters", Message("enrolment.more_repeaters"))])
    unread = (pl.when(kept).then(role) for role in COUNTS)
    rows = rows.with_row_index().with_columns(unread, hidden=rows["hidden"] | ~kept)
    return rows.drop_nulls(["year", "grade"])


def _with_units(rows: pl.DataFrame) -> pl.DataFrame:
    """A table with districts and no schools has districts for units."""
    if rows["unit"].is_null().all() and rows["number"].is_null().all():
        nothing = pl.lit(None, pl.String)
        return rows.with_columns(
            unit="district", number="district_number", district=nothing, district_number=nothing
        )
    return rows


def _refuse_doubles(table: WideTable, rows: pl.DataFrame) -> None:
    rows = rows.filter(pl.col("enrolment") > 0)

    def refuse(bad: pl.Expr, role: str, problem: Message) -> None:
        if len(found := rows.filter(bad)["index"]):
            raise InputError(table.describe(found[0], role, problem))

    nameless = pl.col("unit").is_null() & pl.col("number").is_null()
    refuse(nameless & ~nameless.all(), "unit", Message("enrolment.no_school"))
    cell = ("school", "group", "year", "grade")
    line = pl.col("row")
    other_file = pl.col("file") != pl.col("file").min().over(cell)
    refuse(other_file, "year", Message("enrolment.year_twice"))
    refuse(line != line.min().over(cell), "grade", Message("enrolment.repeated_row"))


def _as_arrays(rows: pl.DataFrame, order: Order, table: WideTable) -> Enrolment:
    counted = (pl.col("enrolment").sum() > 0) | pl.col("hidden").any()
    rows = rows.filter(counted.over("school", "group"))
    latest = pl.col("unit", "number", "district", "area", "year", "places").sort_by("year")
    series = rows.group_by("school", "group", maintain_order=True).agg(latest.last())
    rows = rows.join(
        series.select("school", "group").with_row_index("series"),
        on=["school", "group"],
        nulls_equal=True,
    )
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)  # type: ignore[operator, arg-type]
    cells = rows.group_by("series", "year", pl.col("grade").replace_strict(order.places)).agg(
        *(pl.when(pl.col(role).count() > 0).then(pl.sum(role)) for role in COUNTS),
        most=pl.when(pl.col("hidden").any()).then(pl.col("most").max().fill_null(np.inf)),
        present=1.0,
    )
    at = cells["series"].to_numpy(), cells["year"].to_numpy() - years[0], cells["grade"].to_numpy()
    arrays = np.full((5, len(series), len(years), len(order.names)), np.nan)
    for array, column in zip(arrays, (*COUNTS, "most", "present"), strict=True):
        array[at] = cells[column].to_numpy()
    pupils, repeaters, graduates, most, present = arrays
    lasting = _lasting(table, repeaters)
    return Enrolment(
        units=tuple(school_names(series, _TOTAL)),
        groups=tuple(series["group"]),
        districts=_district_names(series),
        grades=order.names,
        graded=order.in_sequence,
        ages=np.array(order.ages),
        years=years,
        pupils=_with_zeros(pupils, present == 1, ~np.isnan(most), lasting),
        repeaters=repeaters,
        graduates=graduates,
        most=most,
        listed=(present == 1).any(axis=2),
        places=series["places"].to_numpy(),
        lasting=lasting,
        headers=dict(table.headers),
    )


def _district_names(series: pl.DataFrame) -> tuple[str | None, ...]:
    name = (
        pl.coalesce("district", pl.col("area").replace("", None))
        .sort_by("year")
        .last()
        .over("area")
    )
    names = series.with_columns(name=name)
    twice = pl.col("area").n_unique().over("name") > 1
    apart = pl.when(twice).then(pl.format("{} ({})", "name", "area")).otherwise("name")
    return tuple(names.select(apart).to_series())


def _with_zeros(pupils: Floats, present: Flags, hidden: Flags, lasting: bool) -> Floats:
    """A grade with no figure is not taught, unless it plainly was and only its count is missing."""
    some = pupils > 0
    between = (
        np.maximum.accumulate(some, axis=2)
        & np.maximum.accumulate(some[..., ::-1], axis=2)[..., ::-1]
    )
    blank = present & np.isnan(pupils) & ~hidden
    # Many tables leave blank every grade that a school does not teach.
    rare = blank.sum(axis=(0, 2), keepdims=True) <= np.maximum(
        0.02 * present.sum(axis=(0, 2), keepdims=True), 1
    )
    taught = np.zeros_like(some)
    taught[:, 1:] = pupils[:, :-1] >= _FEWEST_MISSED
    unknown = hidden | (taught & (between | (blank & rare)))
    unknown |= lasting & taught
    reported = (~np.isnan(pupils) | hidden).any(axis=2, keepdims=True)
    return np.where(np.isnan(pupils) & reported & ~unknown, 0, pupils)


def _lasting(table: WideTable, repeaters: Floats) -> bool:
    header = plain_name(table.headers.get("unit", ""))
    return header in map(plain_name, AREAS) or (header == "unit" and bool(np.nansum(repeaters)))
