"""Admissions and occupied beds by day or by week, for one region or many."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.periods import day_date
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table, read_table

#: Each is part of the one before.
UNITS = ("beds", "icu", "ventilated")
#: The region of every row when the table names none.
ONLY_REGION = "all"
REGION = Role(
    "region",
    ("location", "région", "area", "area name", "state", "province", "country", "pays", "dep",
     "département", "territoire", "hospital", "hôpital", "établissement"),
)  # fmt: skip
SERIES_ROLES = (
    Role("date", ("day", "jour", "week ending", "week", "semaine", "target end date"), True),
    Role(
        "admissions",
        ("new admissions", "hospital admissions", "admitted", "nouvelles admissions", "entrées",
         "nouvelles hospitalisations", "incid_hosp", "value", "count"),
        required=True,
    ),
    REGION,
    Role("beds", ("occupied beds", "in hospital", "inpatients", "lits", "lits occupés", "hosp")),
    Role("icu", ("intensive care", "icu beds", "soins intensifs", "réanimation", "rea", "usi")),
    Role("ventilated", ("ventilators", "on ventilator", "ventilés", "respirateurs")),
    Role("imported", ("imported cases", "importés", "cas importés")),
    Role("transfers", ("transferts", "long-term care transfers")),
    Role("population", ("habitants",)),
    Role("vintage", ("as of", "archive date", "issue date", "millésime", "date de publication")),
)  # fmt: skip
_AMOUNTS = ("admissions", *UNITS, "imported", "transfers")
COUNTS = ("auto", "new", "cumulative")
WEEK_DATES = ("end", "start")


@dataclass(frozen=True)
class Series:
    """One region's rows, in order. Blanks are NaN."""

    #: The day number of the last day that each row covers.
    day: Ints
    #: The days that a count of admissions, imported cases or transfers covers: 1 or 7.
    span: int
    admissions: Floats
    #: ``[row, unit]``, at the end of the row's day.
    occupied: Floats
    imported: Floats
    transfers: Floats

    def until(self, last: int) -> Self:
        known = self.day <= last
        arrays = {name: value[known] for name, value in vars(self).items() if name != "span"}
        return replace(self, **arrays)

    def daily(self, values: Floats, first: int, last: int) -> Floats:
        """Counts for the days `first` to `last`: NaN where unknown, a week's shared evenly."""
        spread = np.full(last - first + 1, np.nan)
        given = ~np.isnan(values)
        for back in range(self.span):
            place = self.day - back - first
            inside = given & (place >= 0) & (place < len(spread))
            spread[place[inside]] = values[inside] / self.span
        return spread

    def census(self, first: int, last: int) -> Floats:
        """``[day - first, unit]``, NaN where unknown."""
        census = np.full((last - first + 1, len(UNITS)), np.nan)
        inside = (self.day >= first) & (self.day <= last)
        census[self.day[inside] - first] = self.occupied[inside]
        return census


@dataclass(frozen=True)
class SeriesTable:
    """A table whose faults are found region by region, so that one cannot lose the others."""

    table: Table
    rows: Mapping[str, pl.DataFrame]
    counts: str
    week_date: str

    @property
    def has_vintages(self) -> bool:
        return "vintage" in self.table

    def vintages(self) -> list[int]:
        return pl.concat(self.rows.values())["vintage"].drop_nulls().unique().sort().to_list()

    def population(self, region: str) -> float | None:
        return self.rows[region]["population"].drop_nulls().last()  # type: ignore[return-value]

    def first_day(self) -> int:
        """The first with a count of admissions, or else the first of all."""
        rows = pl.concat(self.rows.values()).sort(pl.col("admissions").is_null(), "day")
        return int(rows["day"][0]) + 6 * (self.week_date == "start")

    def last_day(self) -> int:
        """The last date, unless blank rows run on for weeks after the last count."""
        if self.has_vintages:
            return self.vintages()[-1]
        rows = pl.concat(self.rows.values())
        days = rows["day"].to_numpy()
        counted = days[rows["admissions"].is_not_null().to_numpy()]
        stray = len(counted) and days.max() > counted.max() + 14
        return int((counted if stray else days).max()) + 6 * (self.week_date == "start")

    def series(self, region: str, as_of: int) -> Series:
        """As it was known at the end of that day. Raises if the region's rows cannot be used."""
        rows = self.rows[region].filter(pl.col("day") + 6 * (self.week_date == "start") <= as_of)
        if self.has_vintages:
            rows = rows.filter(pl.col("vintage") <= as_of)
        self._check(rows)
        if self.has_vintages:
            rows = rows.filter(pl.col("vintage") == pl.col("vintage").max().over("day"))
        amounts = rows.select(_AMOUNTS).to_numpy().astype(float).reshape(-1, len(_AMOUNTS))
        day, admissions = rows["day"].to_numpy().astype(np.int64), amounts[:, 0]
        counted = ~np.isnan(admissions)
        span = self._span(day[counted])
        admissions[counted] = self._new_counts(day[counted], admissions[counted], span)
        day += 6 * (self.week_date == "start")
        return Series(day, span, admissions, amounts[:, 1:4], amounts[:, 4], amounts[:, 5])

    def _check(self, rows: pl.DataFrame) -> None:
        repeated = "series.repeated" if "region" in self.table else "series.repeated_no_region"
        faults = [(~pl.struct("day", "vintage").is_first_distinct(), "date", repeated)]
        for role in _AMOUNTS:
            if role in self.table:
                faults.append((pl.col(f"unreadable_{role}"), role, "tables.not_a_number"))
                faults.append((pl.col(role) < 0, role, "series.negative"))
                faults.append((pl.col(role) > 1e8, role, "series.too_large"))
        firsts = rows.select(
            pl.col("row").filter(bad).min().alias(str(index))
            for index, (bad, _, _) in enumerate(faults)
        )
        for row, (_, role, problem) in zip(firsts.row(0), faults, strict=True):
            if row is not None:
                raise InputError(self.table.describe(row, role, Message(problem)))

    def _span(self, days: Ints) -> int:
        gaps, source = np.diff(days), self.table.name
        if len(gaps) and (gaps % 7 == 0).all() and gaps.min() == 7:
            return 7
        if len(gaps) and gaps.min() > 3:
            raise InputError(Message("series.irregular", source=source, gap=int(np.median(gaps))))
        if len(gaps) and self.week_date == "start":
            raise InputError(Message("series.not_weekly", source=source))
        # Weekly totals among daily rows would be read as days seven times too busy.
        weeks = np.flatnonzero((gaps[:-1] == 7) & (gaps[1:] == 7) & (days[2:] > days[-1:] - 140))
        if len(weeks):
            raise InputError(Message("series.mixed", source=source, date=day_date(days[weeks[0]])))
        return 1

    def _new_counts(self, days: Ints, counts: Floats, span: int) -> Floats:
        about = {"source": self.table.name, "header": self.table.headers["admissions"]}
        if self.counts == "auto" and _looks_cumulative(counts):
            raise InputError(Message("series.cumulative", **about, last=counts[-1]))
        if self.counts != "cumulative":
            return counts
        new = np.diff(counts, prepend=np.nan)
        if falls := int((new < 0).sum()):
            self.table.reading.notices.note("series.total_falls", **about, count=falls)
        return np.where((np.diff(days, prepend=0) == span) & (new >= 0), new, np.nan)


def read_series(
    source: Source, reading: Reading, *, counts: str = "auto", week_date: str = "end"
) -> SeriesTable:
    table = read_table(source, SERIES_ROLES, reading)
    region = table.filled(table.text("region")) if "region" in table else table.text("region")
    amounts = [table.numbers(role) for role in _AMOUNTS]
    rows = pl.DataFrame(
        [
            region.fill_null(ONLY_REGION),
            table.valid_dates("date").cast(pl.Int32).alias("day"),
            table.valid_dates("vintage", blanks="vintage" not in table).cast(pl.Int32),
            table.valid_amounts("population", blanks=True),
            *amounts,
            *(table.unreadable(values).alias(f"unreadable_{values.name}") for values in amounts),
        ]
    ).with_row_index("row")
    _refuse_stray_date(table, rows["day"])
    groups = rows.sort("region", "day", "row").partition_by("region", as_dict=True)
    return SeriesTable(table, {name: part for (name,), part in groups.items()}, counts, week_date)


def _refuse_stray_date(table: Table, days: pl.Series) -> None:
    """A mistyped year would otherwise become the date of the forecast."""
    distinct = days.unique().sort()
    if len(distinct) > 3 and distinct[-1] - distinct[-2] > 90:
        table.refuse(days == distinct[-1], "date", Message("series.stray_date"))


def _looks_cumulative(counts: Floats) -> bool:
    """It hardly ever falls, and yet does not grow smoothly and in proportion, as a wave does."""
    counts = counts[counts > 0]
    rises = np.diff(counts)
    if len(rises) < 20 or (rises < 0).mean() > 0.02 or (rises > 0).mean() < 0.4:
        return False
    third = len(counts) // 3
    early, late = np.log(counts[third] / counts[0]), np.log(counts[-1] / counts[-1 - third])
    bends = np.diff(rises)
    # Rounding a smooth curve makes it zigzag by one.
    jagged = (bends[1:] * bends[:-1] < -1).mean() > 0.2
    return bool(late < early / 3 or jagged)
