"""What the columns of a table look like, and how its rows follow one another under a reading."""

import re
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import polars as pl

from wardcast.tables.kinds.stays.lengths import is_length, seconds_after
from wardcast.tables.roles import Wanted, header_key
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.across_columns import as_one, date_order
from wardcast.tables.values.cells import as_codes, as_numbers, as_strings, as_text
from wardcast.tables.values.dates import (
    DoubtfulDates,
    looks_like_clock,
    looks_like_date,
    read_times,
)

#: One header, or several that make one value, such as a date and its time.
Headers = tuple[str, ...]
DAY = 86_400
_GLANCE, _SAMPLE = 3000, 20_000
_MOST_CANDIDATES = 8
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")
_HL7_TIME = re.compile(r"^(\d{8})T?[0-2]\d[0-5]\d(?:[0-5]\d(?:\.\d+)?)?(?:[+-]\d{4})?$")
_WHEN = re.compile(r"date|day|jour|dt|time|heure|hour|tm")


class Links(NamedTuple):
    """Pairs of rows that share a key and are next in time, by how the second follows the first."""

    same: int
    #: It begins on the day on which the first ends, in another unit or at that very moment.
    moves: int
    overlaps: int
    pairs: int


class Evidence:
    """A table, the roles found so far, and its other columns by kind."""

    def __init__(self, raw: RawTable, wanted: Wanted) -> None:
        self.raw, self.wanted = raw, wanted
        self.found = wanted.guess(raw.cells.columns, raw.roles)
        self._samples: dict[Headers, pl.DataFrame] = {}
        self._seconds: dict[tuple[Headers, Headers], pl.Series] = {}

    def is_free(self, role: str) -> bool:
        """Whether the user has said nothing of it."""
        return role not in self.wanted.columns

    def choose(self, role: str, headers: Headers) -> None:
        self.found = {r: h for r, h in self.found.items() if r != role} | (
            {role: headers} if headers else {}
        )
        self.raw = replace(self.raw, roles={**self.raw.roles, role: ",".join(headers)})

    def say(self, key: str, *, warning: bool = False, **values: object) -> None:
        about = {"check": "columns", "source": self.raw.name, **values}
        self.raw = self.raw.noting(f"columns.{key}", warning=warning, **about)

    @cached_property
    def glance(self) -> pl.DataFrame:
        """Rows from all through the table, as text."""
        rows = self.raw.cells.gather_every(1 + len(self.raw) // _GLANCE)
        return pl.DataFrame([as_text(column) for column in rows])

    @cached_property
    def kinds(self) -> dict[str, str]:
        return {column.name: kind_of(column) for column in self.glance}

    def unused(self, *kinds: str) -> list[str]:
        used = {header for headers in self.found.values() for header in headers}
        return [h for h in self.raw.cells.columns if h not in used and self.kinds[h] in kinds]

    def dates(self) -> list[Headers]:
        return [self.with_clock((h,)) for h in self.unused("date", "serial")[:_MOST_CANDIDATES]]

    def keys(self) -> list[Headers]:
        return [(header,) for header in self.unused("key", "serial")[:_MOST_CANDIDATES]]

    def with_clock(self, day: Headers) -> Headers:
        """With the column that holds its time of day, told by its name or else by its place."""
        clocks, headers = self.unused("clock"), self.raw.cells.columns
        if len(day) > 1 or not clocks or is_timed(self.seconds(day, ())):
            return day
        named = [clock for clock in clocks if _stem(clock) == _stem(day[0])]
        stems = {_stem(header) for header in headers if self.kinds[header] != "clock"}
        beside = headers[headers.index(day[0]) + 1 :][:1]
        return (*day, *(named or [h for h in beside if h in clocks and _stem(h) not in stems])[:1])

    def sample(self, key: Headers) -> pl.DataFrame:
        """All the rows of some values of the key; with no key, rows from all through the table."""
        cells, step = self.raw.cells, 1 + len(self.raw) // _SAMPLE
        if step == 1 or not key:
            return cells.gather_every(step)
        if key not in self._samples:
            self._samples[key] = cells.filter(cells[key[0]].hash(seed=0) % step == 0)
        return self._samples[key]

    def seconds(self, headers: Headers, key: Headers) -> pl.Series:
        """Of the sample's rows, since 1970; null throughout if they cannot be read."""
        key = key if len(self.raw) >= _SAMPLE else ()
        if (headers, key) not in self._seconds:
            cells, start = joined(self.sample(key), headers), self.found.get("start", headers)
            self._seconds[headers, key] = (
                seconds_after(self.seconds(start, key), as_numbers(as_text(cells)))
                if headers != start and is_length(",".join(headers))
                else self.read(cells)
            )
        return self._seconds[headers, key]

    def read(self, cells: pl.Series) -> pl.Series:
        conventions = replace(self.raw.conventions, timezone=None)
        glance = replace(self.raw, cells=self.glance)
        try:
            times = read_times(cells, conventions, lambda: date_order(glance) or "day_first").local
        except DoubtfulDates:
            return pl.repeat(None, len(cells), dtype=pl.Int64, eager=True)
        # Such years stand for no date.
        return times.dt.epoch("s").set(~times.dt.year().is_between(1, 2998).fill_null(False), None)

    def rows(self, key: Headers, start: Headers, end: Headers) -> pl.DataFrame:
        """The sample's `key, start, end, unit, row`, in order of key and time."""
        sample, unit = self.sample(key), self.found.get("unit")
        columns = {
            "key": as_codes(joined(sample, key)),
            "start": self.seconds(start, key),
            "end": self.seconds(end, key),
            "unit": as_strings(joined(sample, unit)) if unit else pl.Series([None] * len(sample)),
        }
        rows = pl.DataFrame(columns).with_row_index("row").drop_nulls(["key", "start"])
        return rows.sort("key", "start", "end", nulls_last=True)

    def links(self, key: Headers, start: Headers, end: Headers) -> Links:
        rows = self.rows(key, start, end)
        # Without units or times, a bed that passes from one patient to the next would pass too.
        few = "unit" not in self.found and len(rows) < 2 * rows["key"].n_unique()
        ends, begins = pl.col("end") // DAY, pl.col("start").shift(-1) // DAY
        at_once = (pl.col("end") == pl.col("start").shift(-1)) & (pl.col("end") % DAY > 0)
        moves = (ends == begins) & (changes("unit") | at_once | few)
        same = ~changes("start") & ~changes("end")
        kinds = (same, ~same & moves, ~same & (ends > begins).fill_null(True), pl.lit(True))
        counts = ((kind & ~changes("key")).sum().alias(str(i)) for i, kind in enumerate(kinds))
        return Links(*rows.select(counts).row(0))


def changes(column: str) -> pl.Expr:
    """Whether the next row has another value."""
    return pl.col(column).ne_missing(pl.col(column).shift(-1))


def joined(cells: pl.DataFrame, headers: Headers) -> pl.Series:
    return cells[headers[0]] if len(headers) == 1 else as_one([cells[h] for h in headers])


def is_timed(seconds: pl.Series) -> bool:
    return 2 * int((seconds % DAY > 0).sum()) > seconds.count()


def kind_of(text: pl.Series) -> str:
    """One of "clock", "date", "serial" (a date or a key), "key", "names" and "other"."""
    filled = text.drop_nulls()
    some = filled.gather_every(1 + len(filled) // 20).to_list()
    if not some:
        return "other"
    tests = {"clock": looks_like_clock, "date": _is_date, "serial": _is_serial}
    for kind, test in tests.items():
        if sum(map(test, some)) >= 0.8 * len(some):
            return kind
    distinct = filled.n_unique()
    measured = filled.str.contains(r"^-?\d*[.,]\d*[1-9]|\s\S+\s\S+\s").sum() > 0.2 * len(filled)
    if distinct > max(0.1 * len(filled), 4) and 2 * len(filled) > len(text) and not measured:
        return "key"
    return "names" if distinct <= 300 else "other"


def _is_date(text: str) -> bool:
    return looks_like_date(_HL7_TIME.sub(r"\1", text))


def _is_serial(text: str) -> bool:
    return _SERIAL.fullmatch(text) is not None


def _stem(header: str) -> str:
    return _WHEN.sub("", header_key(header))
