"""A small table of each kind, and what reading it must give."""

import csv
import io
from datetime import date, datetime, timedelta

import numpy as np

from wardcast.periods import OPEN, day_date
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading

UNITS = ("Médecine", "Réa", "Ward 3")


def stay_rows(count=60, seed=0, days=70):
    """A header, then rows with real date-times; every third stay has a second passage."""
    rng = np.random.default_rng(seed)
    first, rows = datetime(2024, 1, 1), []
    last = first + timedelta(days=days)
    for stay in range(count):
        start = first + timedelta(minutes=int(rng.integers(days * 1440)))
        for unit in rng.permutation(UNITS)[: 1 + (stay % 3 == 0)]:
            end = start + timedelta(minutes=int(rng.integers(60, 9 * 1440)))
            if start < last:
                rows.append([f"{stay:04}", start, end if end < last else None, str(unit)])
            start = end
    return [["stay", "start", "end", "unit"], *rows]


def as_csv(rows, separator=",", dates="%Y-%m-%d %H:%M", **dialect):
    def cell(value):
        if isinstance(value, date):
            return dates(value) if callable(dates) else value.strftime(dates)
        return value

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n", **dialect)
    writer.writerows([cell(value) for value in row] for row in rows)
    return stream.getvalue()


def as_workbook(sheets, **options):
    import xlsxwriter

    stream = io.BytesIO()
    options = {"default_date_format": "dd/mm/yyyy hh:mm", "in_memory": True, **options}
    with xlsxwriter.Workbook(stream, options) as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return stream.getvalue()


def saved(folder, content, name="stays.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def journeys(stays):
    """Each stay as a tuple of (state, start, end) in ISO form, sorted, to compare readings."""
    found = []
    for first, state, start, end in zip(
        stays.first, stays.state, stays.start, stays.end, strict=True
    ):
        if first:
            found.append([])
        last = "" if end == OPEN else str(day_date(end))
        found[-1].append((stays.states[state], str(day_date(start)), last))
    return sorted(map(tuple, found))


def expected_journeys(rows):
    """The same from `stay_rows`, without the reader."""
    found = {}
    for stay, start, end, unit in rows[1:]:
        found.setdefault(stay, []).append((unit, str(start.date()), str(end.date()) if end else ""))
    return sorted(map(tuple, found.values()))


def read(source, date_format=None, **columns):
    """The journeys of a source, and the reading with its notices."""
    reading = Reading(columns, date_format)
    return journeys(read_stays(source, reading)), reading


def said(reading):
    return {notice.message.key: notice for notice in reading.notices}
