"""What several columns of a table say together."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import polars as pl

from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import as_text
from wardcast.tables.values.dates import (
    DoubtfulDates,
    Order,
    looks_like_clock,
    looks_like_date,
    read_times,
)
from wardcast.tables.values.numbers import read_numbers


def decimal_mark(table: RawTable) -> str | None:
    """The mark that the table's columns of numbers prove, if they agree."""
    marks = set()
    for column in _distinct_text(table):
        numbers = read_numbers(column)
        if numbers.mark and 2 * numbers.values.count() > len(column):
            marks.add(numbers.mark)
    return marks.pop() if len(marks) == 1 else None


def date_order(table: RawTable) -> Order | None:
    """The order of day and month that the table's columns of dates prove, if they agree."""
    orders = set()
    for column in _distinct_text(table):
        if 2 * sum(map(looks_like_date, column.head(20))) > len(column.head(20)):
            with suppress(DoubtfulDates):
                times = read_times(column, table.conventions)
                if times.order and (times.local.dt.day() > 12).any():
                    orders.add(times.order)
    return orders.pop() if len(orders) == 1 else None


def _distinct_text(table: RawTable) -> Iterator[pl.Series]:
    for column in table.cells.select(pl.col(pl.String)):
        yield as_text(column.unique(maintain_order=True)).drop_nulls()


def as_one(columns: Sequence[pl.Series]) -> pl.Series:
    """Several columns for one role: a date and its time, the date that is there, or a whole key."""
    texts = pl.DataFrame({str(index): as_text(column) for index, column in enumerate(columns)})
    samples = [column.drop_nulls().head(20) for column in texts]
    if texts.width == 2 and any(map(looks_like_clock, samples[1])):
        day = pl.nth(0).str.strip_suffix(" 00:00:00")
        clock = pl.nth(1).str.strip_prefix("1899-12-31 ")
        joined = pl.coalesce(day + " " + clock, day)
    elif any(looks_like_date(cell) for sample in samples for cell in sample):
        joined = pl.coalesce(pl.when(pl.all().str.contains(r"\d")).then(pl.all()), pl.all())
    else:
        joined = pl.concat_str(pl.all(), separator=" / ", ignore_nulls=True).replace("", None)
    return texts.select(joined).to_series()
