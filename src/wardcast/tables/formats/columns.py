"""The columns of a known format, whatever their case."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from wardcast.tables.sources.raw import RawTable, stacked
from wardcast.tables.values.cells import as_codes, plain_name


def gathered(
    parts: Sequence[RawTable], signs: Sequence[str], headers: Sequence[str]
) -> tuple[RawTable | None, list[RawTable]]:
    """The parts that have all of `signs`, as one, with `headers` spelt so; and the other parts."""
    spelling = {plain_name(header): header for header in headers}
    ours, others = [], []
    for part in parts:
        names = {spelling.get(plain_name(h), h): h for h in reversed(part.cells.columns)}
        if set(signs) <= names.keys():
            cells = pl.DataFrame({new: part.cells[old] for new, old in reversed(names.items())})
            ours.append(replace(part, cells=cells))
        else:
            others.append(part)
    return stacked(ours) if ours else None, others


def text_of(table: RawTable, *headers: str) -> pl.Series:
    """In each row, the first of these columns that the table has and that is not blank."""
    text = pl.repeat(None, len(table), dtype=pl.String, eager=True)
    for header in headers:
        if header in table.cells.columns:
            text = text.fill_null(as_codes(table.cells[header]))
    return text


def looked_up(keys: pl.Series, known: pl.Series, values: pl.Series) -> pl.Series:
    """The value of each key, or null."""
    usable = known.is_not_null() & known.is_last_distinct()
    old, new = known.filter(usable), values.filter(usable)
    if old.is_empty():
        return values.clear(len(keys))
    return keys.replace_strict(old, new, default=None, return_dtype=values.dtype)
