"""Periods as surveillance tables write them: 2024-03, Mar 2024, 202403, 2024 Q1, or a year."""

import re
from datetime import date

import polars as pl

from wardcast.tables.values.cells import as_codes
from wardcast.tables.values.days import read_day

_YEAR = r"(?:19|20)\d\d"


def period_starts(cells: pl.Series) -> pl.Series:
    """The cells, with the first day in ISO form for those that name a month, quarter or year."""
    text = as_codes(cells)
    written = text.unique().drop_nulls().head(10_000).to_list()
    starts = {each: _start(each) for each in written}
    # 01/02/2024 and 01/03/2024 could be read in two ways, but only one makes them months.
    readings = [read_day(each) for each in written]
    for days in ([r.day_first for r in readings], [r.month_first for r in readings]):
        if len(days) > 2 and all(day and day.day == 1 for day in days):
            starts = dict(zip(written, days, strict=True))
    found = {each: day.isoformat() for each, day in starts.items() if day}
    return text.replace(found) if found else cells


def _start(text: str) -> date | None:
    if re.fullmatch(_YEAR, text):
        return date(int(text), 1, 1)
    if found := re.fullmatch(rf"(?i)({_YEAR})\W*[QT]([1-4])|[QT]([1-4])\W*({_YEAR})", text):
        return date(int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2, 1)
    if found := re.fullmatch(rf"({_YEAR})(?:[-/. M]+(\d\d?)|(\d\d))|(\d\d?)[-/. ]+({_YEAR})", text):
        year, month = int(found[1] or found[5]), int(found[2] or found[3] or found[4])
        return date(year, month, 1) if 1 <= month <= 12 else None
    if found := re.fullmatch(rf"([^\W\d]+)\W*(\d\d|{_YEAR})|({_YEAR})\W*([^\W\d]+)\.?", text):
        return read_day(f"1 {found[1] or found[4]} {found[2] or found[3]}").sure
    return None
