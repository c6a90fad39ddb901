"""JSON files: one object, a list of them, or one on each line."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.sources import limits
from wardcast.tables.sources.raw import RawTable

#: An object and the line on which it begins, or its place in a list.
Record = tuple[int, dict[str, Any]]

_BETWEEN = re.compile(r"(?:\s|```\w*|//.*)*")


def json_records(name: str, content: bytes) -> Iterator[Record]:
    text, decoder = content.decode(), json.JSONDecoder(strict=False)
    line, counted, position = 1, 0, 0
    while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
        line += text.count("\n", counted, gap.end())
        counted = gap.end()
        try:
            value, position = decoder.raw_decode(text, counted)
        except (ValueError, RecursionError) as error:
            place = Message("tables.place", source=name, row=getattr(error, "lineno", line))
            cause = getattr(error, "msg", type(error).__name__)
            raise InputError(Message("tables.bad_json", place=place, cause=cause)) from None
        for number, record in enumerate(value, 1) if isinstance(value, list) else [(line, value)]:
            if not isinstance(record, dict):
                place = Message("tables.place", source=name, row=number)
                raise InputError(Message("tables.bad_json", place=place, cause="{…}"))
            yield number, record


def records_table(name: str, records: Iterable[Record]) -> RawTable:
    numbers, rows = zip(*records, strict=True)
    headers = dict.fromkeys(key for row in rows for key in row)
    limits.COLUMNS.check(len(headers), name)
    limits.CELLS.check(len(headers) * len(rows), name)
    cells = {key: [None if r.get(key) is None else str(r[key]) for r in rows] for key in headers}
    table = RawTable.of(name, pl.DataFrame(cells, dict.fromkeys(headers, pl.String)))
    table.origins.replace_column(0, pl.Series("row", numbers, pl.UInt32))
    return table
