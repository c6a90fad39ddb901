"""The rows of a table of stays as arrays, without those whose dates cannot be right."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from datetime import date
from typing import Any, Self

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.periods import OPEN
from wardcast.tables.kinds.stays.lengths import read_ends
from wardcast.tables.rejects import Fault
from wardcast.tables.sources import limits
from wardcast.tables.table import Table
from wardcast.tables.values.ages import OLDEST, read_ages
from wardcast.tables.values.cells import as_numbers, as_strings, on_all_cores, on_distinct
from wardcast.tables.values.dates import Times

_DAY = 86_400
#: The last bits of a stay's key, which sorting borrows for its row.
ROW_BITS = limits.ROWS.most.bit_length()
#: What databases and spreadsheets write for no date, besides anything from the year 2999 on.
_PLACEHOLDERS = [date(1, 1, 1), date(1753, 1, 1), date(1899, 12, 30), date(1899, 12, 31),
                 date(1900, 1, 1), date(1970, 1, 1), date(2099, 12, 31)]  # fmt: skip


@dataclass(frozen=True)
class Passages:
    """An entry for each passage. Codes are -1 where blank."""

    #: A hash of the stay's identifier, or 0 if it has none.
    stay: Ints
    #: A number that grows with the moment of entry, by 1 a second within a day.
    began: Ints
    #: Day numbers; `end` is `OPEN` while the person is there.
    start: Ints
    end: Ints
    #: Seconds since midnight on the local clock; 0 where the cell has no time.
    start_time: Ints
    end_time: Ints
    #: Stands for a unit and a state together.
    place: Ints
    group: Ints
    elective: Flags
    outcome: Ints
    #: None where the table has no such column. `patient` is a hash, as `stay` is.
    patient: Ints | None = None
    expected_end: Ints | None = None
    age: Floats | None = None
    sex: Ints | None = None

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: Ints | Flags) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        columns = [getattr(self, field.name) for field in fields(self)]

        def taken(column: Any) -> Any:
            return None if column is None else column.take(rows)

        if len(rows) < 100_000:
            return type(self)(*map(taken, columns))
        # Waiting for memory is most of the work, and NumPy lets other threads run meanwhile.
        with ThreadPoolExecutor(pl.thread_pool_size()) as threads:
            return type(self)(*threads.map(taken, columns))


def read_days(table: Table) -> tuple[tuple[Ints, Ints, Ints, Ints, Ints], Flags]:
    """`began`, `start`, `end` and the two times of day of every row, and which rows are kept."""
    began = table.clock_times("start")
    ended, unreadable_end = read_ends(table, began)
    start, end = (on_all_cores(times.local, pl.first().dt.date()) for times in (began, ended))
    placeholder = _stands_for_none(start, end)
    if placeholder.any():
        first = end.filter(placeholder)[0].isoformat()
        table.reading.notices.note("stays.placeholder_end", count=placeholder.sum(), value=first)
        end = end.set(placeholder, None)
    strays = _stray_dates(start.cast(pl.Int32), end.cast(pl.Int32))
    stray = (strays[0][0] | strays[1][0]).fill_null(False)
    backwards = (end < start) & ~stray
    kept = table.set_aside(
        [
            (table.unreadable(began.local), "start", Message("tables.not_a_date")),
            (start.is_null(), "start", Message("tables.required")),
            unreadable_end,
            (backwards, "end", _why_backwards(start.filter(backwards), end.filter(backwards))),
        ]
    )
    kept &= table.set_aside([(rows & kept, role, why) for rows, role, why in strays], most=1)
    usable = kept.to_numpy()
    first_days = start.cast(pl.Int32).fill_null(0).to_numpy(writable=True)
    last_days = end.cast(pl.Int32).fill_null(OPEN).to_numpy(writable=True)
    latest = np.where(last_days == OPEN, first_days, last_days).max(where=usable, initial=-OPEN)
    earliest = first_days.min(where=usable, initial=OPEN)
    limits.YEARS.check((int(latest) - int(earliest)) / 365.25, table.name)
    return (_moments(began), first_days, last_days, _clock(began), _clock(ended)), usable


def read_stay_keys(table: Table) -> Ints:
    if "stay" not in table:
        return np.zeros(len(table), np.int64)
    if (keys := _numbered(table.cells[table.headers["stay"]])) is not None:
        return keys
    text = table.text("stay")
    rounded = text.str.contains(r"^-?\d[.,]\d+[eE]\+[1-9]\d$")
    table.refuse(rounded, "stay", Message("stays.rounded_identifier"))
    return hashed(text)


def _numbered(cells: pl.Series) -> Ints | None:
    """Keys in the order of plain whole numbers. That is near the order of the rows."""
    text = as_strings(cells)
    if cells.has_nulls() or not text.head(100).str.contains("^[0-9]+$").all():
        return None
    numbers = on_all_cores(text, pl.first().cast(pl.Int64, strict=False)).fill_null(-1).to_numpy()
    # A sign, a space or a leading zero would make a cell longer than its number.
    digits = len(numbers) + sum(np.count_nonzero(numbers >= 10**power) for power in range(1, 11))
    plain = digits == text.str.len_bytes().cast(pl.Int64).sum() and numbers.min(initial=0) == 0
    return (numbers + 1) << ROW_BITS if plain and numbers.max(initial=0) < 10**11 else None


def hashed(text: pl.Series) -> Ints:
    """Hashes sort ten times faster than text; among 5 million, two collide once in a million."""
    keys = text.hash(seed=0).reinterpret(signed=True)
    return (keys.set(text.is_null(), 0) if text.has_nulls() else keys).to_numpy()


def read_ages_in_years(table: Table) -> Floats | None:
    """A band such as 65-69 or 90+ counts as its lowest age, and what is no age as NaN."""
    if "age" not in table:
        return None

    def years(cells: pl.Series) -> pl.Series:
        bands = [read_ages(cell) if cell else None for cell in cells.head(1000)]
        lowest = pl.Series([band and band.youngest for band in bands], dtype=pl.Float64)
        numbers = as_numbers(cells)
        return numbers.fill_null(lowest) if len(lowest) == len(cells) else numbers

    ages = on_distinct(as_strings(table.cells[table.headers["age"]]), years).to_numpy()
    return np.where((ages >= 0) & (ages <= OLDEST), ages, np.nan).astype(np.float32)


def read_expected_ends(table: Table, start: Ints) -> Ints | None:
    """A ward's guess is no reason to refuse a row: one that cannot be right is taken as blank."""
    if "expected_end" not in table:
        return None
    try:
        dates = table.dates("expected_end")
    except InputError as error:
        table.reading.notices.warn("stays.expected_end_unused", problem=error.lines[0])
        return None
    days = dates.cast(pl.Int32).fill_null(OPEN).to_numpy()
    absurd = (days != OPEN) & ((days < start) | (days > start + 3650))
    if count := int(absurd.sum() + table.unreadable(dates).sum()):
        header = table.headers["expected_end"]
        table.reading.notices.note("stays.expected_end_unread", count=count, header=header)
    return np.where(absurd, OPEN, days).astype(np.int32)


def _stands_for_none(start: pl.Series, end: pl.Series) -> pl.Series:
    """An end that is years from its start, and either a well-known zero or shared by many."""
    far = ((end.to_physical() - start.to_physical()).abs() > 365).fill_null(False)
    if not far.any():
        return far
    days = start.drop_nulls().to_physical().to_numpy()
    early, late = np.quantile(days[:: 1 + len(days) // 100_000], [0.01, 0.99])
    outside = end.filter(far & ~end.to_physical().is_between(early - 365, late + 365))
    tally = outside.alias("day").value_counts()
    shared = tally.filter(pl.col("count") >= max(3, len(outside) / 3))["day"].to_list()
    return far & ((end >= date(2999, 1, 1)) | end.is_in([*_PLACEHOLDERS, *shared]))


def _clock(times: Times) -> Ints:
    seconds = pl.first().dt.epoch("s") % _DAY
    return on_all_cores(times.local, seconds.fill_null(0).cast(pl.Int32)).to_numpy()


def _moments(times: Times) -> Ints:
    """Ordered by local day and then by UTC, so that a clock change cannot reorder passages."""
    seconds = pl.first().dt.epoch("s").fill_null(0)
    moments = on_all_cores(times.local, seconds + seconds // _DAY * (2 * _DAY)).to_numpy()
    if times.offset is None or times.offset.count() < times.local.count():
        return moments
    return moments - times.offset.fill_null(0).clip(-_DAY, _DAY).to_numpy()


def _why_backwards(start: pl.Series, end: pl.Series) -> Message:
    def swapped(days: pl.Series) -> pl.Series:
        return days.dt.to_string("%Y-%d-%m").str.to_date("%Y-%m-%d", strict=False).fill_null(days)

    mended = (swapped(start) <= swapped(end)).sum() if start.n_unique() >= 3 else 0
    if mended > 0.8 * len(start):
        return Message("stays.swapped", count=len(start), mended=mended)
    return Message("stays.ends_before_start")


def _stray_dates(start: pl.Series, end: pl.Series) -> list[Fault]:
    """Mistyped years. One of them would otherwise set the forecast date, or fill a bed for good."""
    # A start years before the others may be real: some people do stay that long.
    early, late = _plausible(start, gap_before=7300, gap_after=45)
    stray = (start < early) | (start > late)
    end = end.set((stray | (end < start)).fill_null(True), None)
    early, late = _plausible(end, gap_before=45, gap_after=330)
    too_early = (end < early).fill_null(False)
    if too_early.any():
        # A long stay brings its first passages, each of which ends as the next begins.
        too_early &= ~end.is_in(start.filter((start < early) & start.ne_missing(end)).implode())
    far = Message("stays.far_from_the_rest")
    return [(stray, "start", far), (too_early | (end > late), "end", far)]


def _plausible(days: pl.Series, gap_before: int, gap_after: int) -> tuple[int, int]:
    tally = days.drop_nulls().alias("day").value_counts().sort("day")
    distinct, counts = (column.cast(pl.Int64).to_numpy() for column in tally)
    first = -_last_plausible(-distinct[::-1], counts[::-1], gap_before)
    return first, _last_plausible(distinct, counts, gap_after)


def _last_plausible(days: Ints, counts: Ints, least_gap: int) -> int:
    """The last day before a gap that is far wider than the others and has few rows beyond it."""
    rows = counts.sum()
    if rows < 3:
        return OPEN
    gaps, beyond = np.diff(days), rows - counts.cumsum()[:-1]
    suspect = beyond <= max(1, 0.01 * rows)
    usual = np.quantile(gaps[~suspect], 0.98) if (~suspect).any() else 1
    cuts = np.flatnonzero(suspect & (gaps > max(least_gap, 8 * usual, 3650 * (rows < 8))))
    return int(days[cuts[0]]) if len(cuts) else OPEN
