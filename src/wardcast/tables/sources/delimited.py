"""CSV and its kin. Cells stay text, so that identifiers keep their leading zeros."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.roles import Wanted
from wardcast.tables.sources import limits
from wardcast.tables.sources.layout import TOP_ROWS, body_only, header_index, unique_headers
from wardcast.tables.sources.raw import Conventions, RawTable

#: Where several would do, the first is the least likely to be part of a cell.
_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 1 << 20
#: Past this size, columns that nothing asked for are left unread.
_LARGE_BYTES = 50_000_000
#: Columns read beyond the header's last, to see whether a row has too many cells.
_SPARE = ["\n1", "\n2"]
_RAGGED = "\nragged"
_IS_RAGGED = pl.any_horizontal(pl.col(_SPARE).str.strip_chars() != "").alias(_RAGGED)


def read_delimited(name: str, content: bytes, wanted: Wanted) -> RawTable:
    """`content` is UTF-8 with line feeds."""
    lines = content.count(b"\n")
    limits.ROWS.check(lines - 1, name)
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    if not sample.strip():
        raise InputError(Message("tables.empty", source=name))
    declared = re.match(r'"?sep=(.)"?\n', sample)
    tops = {mark: _top(sample, mark) for mark in (declared[1] if declared else _SEPARATORS)}
    separator = max(tops, key=lambda mark: _merit(tops[mark][0], wanted))
    top, ends = tops[separator]
    if not top or not separator.isascii():
        raise InputError(Message("tables.not_text", source=name))
    limits.COLUMNS.check(max(map(len, top)), name)
    index = header_index(top, wanted)
    headers = unique_headers(top[index])
    kept = headers
    if len(content) > _LARGE_BYTES and not wanted.everything and wanted.known(headers):
        rows = _top(sample, separator, 3000)[0][index + 1 :]
        whole = [row[: len(headers)] for row in rows if len(row) >= len(headers)]
        schema = dict.fromkeys(headers, pl.String)
        kept = wanted.worth_reading(pl.DataFrame(whole, schema, orient="row"))
    limits.CELLS.check(lines * len(kept), name)
    cells = None
    if f'{separator} "' not in sample:
        cells = _parse_quickly(content, separator, ends[index], headers, kept)
    if cells is None:
        cells = _parse_leniently(name, content, separator, index + 1, headers)
    table = _as_table(name, cells, kept, first_row=index + 2)
    last_row = cells.height + index + 1
    table = replace(table, conventions=Conventions(separator), above=top[:index])
    table = body_only(table, index + 1)
    if _is_cut_short(content, separator, len(headers)) and last_row in table.origins["row"].tail(1):
        return table.noting("tables.cut_short", warning=True, place=table.place(len(table) - 1))
    return table


def _as_table(name: str, cells: pl.DataFrame, kept: list[str], first_row: int) -> RawTable:
    ragged = cells[_RAGGED].fill_null(False)
    table = RawTable.of(name, pl.DataFrame([cells[header] for header in kept]), first_row)
    return replace(table, origins=table.origins.with_columns(ragged=ragged))


def _top(sample: str, separator: str, most: int = TOP_ROWS) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    rows, ends = [], []
    try:
        reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        for row in islice(reader, most):
            rows.append(row)
            ends.append(reader.line_num)
    except (csv.Error, ValueError):
        pass  # A quote left open further down, which the full reading will name.
    return rows, ends


def _merit(top: list[list[str]], wanted: Wanted) -> tuple[int, int]:
    """Of a separator: the known headers that it brings out, and the rows that it splits alike."""
    widths = Counter(len(row) for row in top if len(row) > 1)
    known = max((wanted.known(row[:500]) for row in top), default=0)
    return known if known > 1 else 0, max(widths.values(), default=0)


def _parse_quickly(
    content: bytes, separator: str, skip: int, headers: list[str], kept: list[str]
) -> pl.DataFrame | None:
    names = [*headers, *_SPARE]
    # Polars sees a stray quote only in a column that it reads.
    quoted = b'"' in content
    needed = headers if quoted else kept
    try:
        scan = pl.scan_csv(
            content,
            has_header=False,
            separator=separator,
            skip_lines=skip,
            schema=dict.fromkeys(names, pl.String),
            truncate_ragged_lines=True,
            missing_columns="insert",
            quote_char='"' if quoted else None,
            raise_if_empty=False,
        )
        return scan.select(pl.nth([names.index(name) for name in needed]), _IS_RAGGED).collect(
            engine="streaming"
        )
    except pl.exceptions.PolarsError:
        return None


def _parse_leniently(
    name: str, content: bytes, separator: str, skip: int, headers: list[str]
) -> pl.DataFrame:
    """For quotes where the standard allows none, as in: 5" needle."""
    width = len(headers) + len(_SPARE)
    schema = dict.fromkeys([*headers, *_SPARE], pl.String)
    stream = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    frames, rows, number = [], [], skip
    try:
        for row in islice(reader, skip, None):
            if any(_swallows_rows(cell, separator, len(headers)) for cell in row):
                raise csv.Error
            number += 1
            rows.append([cell or None for cell in row[:width]] + [None] * (width - len(row)))
            if len(rows) == 100_000:
                frames.append(pl.DataFrame(rows, schema, orient="row"))
                rows = []
    except csv.Error:
        place = Message("tables.place", source=name, row=number + 1)
        raise InputError(Message("tables.open_quote", place=place)) from None
    return pl.concat([*frames, pl.DataFrame(rows, schema, orient="row")]).with_columns(_IS_RAGGED)


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    return "\n" in cell and (cell.count(separator) >= width - 1 or cell.endswith("\n"))


def _is_cut_short(content: bytes, separator: str, width: int) -> bool:
    """A last row that lacks both cells and its line end is the mark of an interrupted copy."""
    line = content[content.rfind(b"\n") + 1 :]
    return bool(line) and b'"' not in line and line.count(separator.encode()) < width - 1
