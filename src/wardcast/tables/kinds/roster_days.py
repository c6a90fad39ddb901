"""The days written across the top of a roster grid."""

import re
from contextlib import suppress
from datetime import date

import polars as pl

from wardcast.tables.table import Table
from wardcast.tables.values.cells import plain_name
from wardcast.tables.values.dates import looks_like_date
from wardcast.tables.values.weekdays import weekday_named

_FIGURES = re.compile(r"(\d{1,2})[-/.](\d{1,2})(?:[-/.](\d\d|\d{4}))?")
_IN_WORDS = re.compile(r"(\d{1,2})(?:st|nd|rd|th|er)?[\s-]+([^\W\d]{3,})\.?")
_MONTHS = "jan|feb fev|mar|apr avr|may mai|jun juin|jul juil|aug aou|sep|oct|nov|dec"


def day_in_header(header: str) -> str | None:
    """A date, with or without its year or its weekday; or a weekday alone."""
    if weekday_named(header) is not None:
        return header
    first, _, rest = header.strip().replace("\n", " ").partition(" ")
    for text in (rest.strip() if weekday_named(first) is not None else "", header.strip()):
        if _FIGURES.fullmatch(text) or _day_and_month(text) or looks_like_date(text):
            return None if text.isdigit() and len(text) < 5 else text
    return None


def _day_and_month(text: str) -> tuple[int, int] | None:
    if found := _IN_WORDS.fullmatch(text):
        for month, starts in enumerate(_MONTHS.split("|"), start=1):
            if plain_name(found[2]).startswith(tuple(starts.split())):
                return int(found[1]), month
    return None


def grid_dates(table: Table, near: date) -> pl.Series | None:
    """None unless all are written as a day and a month.

    The days of a roster follow one another, which tells the day from the month. One without a
    year is in that which brings it nearest to `near`.
    """
    texts = table.text("date")
    parts: dict[str, tuple[int, int, str | None]] = {}
    for text in texts.unique():
        if found := _FIGURES.fullmatch(text):
            parts[text] = int(found[1]), int(found[2]), found[3]
        elif in_words := _day_and_month(text):
            parts[text] = *in_words, None
        else:
            return None
    if (table.reading.date_format or "").lower().startswith("%y"):
        return None
    readings = [{t: _nearest(*each, near) for t, each in parts.items()}]
    if all(map(_FIGURES.fullmatch, parts)):
        readings.append({t: _nearest(m, d, year, near) for t, (d, m, year) in parts.items()})
    possible = [days for each in readings if len(days := _whole(each)) == len(each)]
    if not possible:
        return None
    best = min(possible, key=lambda days: max(days.values()) - min(days.values()))
    return pl.Series("date", [best[text] for text in texts], pl.Date)


def _whole(days: dict[str, date | None]) -> dict[str, date]:
    return {text: day for text, day in days.items() if day}


def _nearest(day: int, month: int, year: str | None, near: date) -> date | None:
    years = [2000 + int(year) % 100] if year else range(near.year - 1, near.year + 2)
    dates = []
    for each in years:
        with suppress(ValueError):
            dates.append(date(each, month, day))
    return min(dates, key=lambda found: abs(found - near), default=None)
