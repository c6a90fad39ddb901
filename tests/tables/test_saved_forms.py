"""Every kind of table, in every form that people save it in, reads as its clean form."""

import bz2
import csv
import gzip
import io
import json
import lzma
import unicodedata
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tests.tables.samples import (
    UNITS,
    as_csv,
    as_workbook,
    expected_journeys,
    journeys,
    saved,
    stay_rows,
)
from wardcast.tables.kinds.bookings import read_bookings
from wardcast.tables.kinds.capacity import read_capacity
from wardcast.tables.kinds.demand import read_demand
from wardcast.tables.kinds.infection_stays import read_infection_stays
from wardcast.tables.kinds.roster import read_roster
from wardcast.tables.kinds.series import read_series
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading

DAYS = [date(2024, 1, 5) + timedelta(days=day) for day in range(0, 40, 2)]
GRID = [
    (day, unit, 1000.25 + 7 * i + j) for i, day in enumerate(DAYS) for j, unit in enumerate(UNITS)
]


def _series(source):
    series = read_series(source, Reading()).series("Réa", 10**5)
    return series.day.tolist(), series.admissions.tolist()


def _infections(source):
    stays = read_infection_stays(source, Reading())
    return stays.providers, stays.provider.tolist(), stays.nights.tolist(), stays.event.tolist()


#: The rows of each kind, its French headers, and its reader.
KINDS = {
    "stays": (
        stay_rows(),
        ["N° de séjour", "Date d'entrée", "Date de sortie", "Unité"],
        lambda source: journeys(read_stays(source, Reading())),
    ),
    "capacity": (
        [["unit", "date", "capacity"], *([unit, day, n] for day, unit, n in GRID)],
        ["Unité", "À partir du", "Capacité"],
        lambda source: read_capacity(source, UNITS, DAYS, Reading()).tolist(),
    ),
    "series": (
        [["date", "region", "admissions"], *map(list, GRID)],
        ["Jour", "Région", "Entrées"],
        _series,
    ),
    "roster": (
        [["unit", "grade", "date", "hours"], *([unit, "IDE", day, n] for day, unit, n in GRID)],
        ["Unité", "Catégorie", "Date", "Heures"],
        lambda source: read_roster(source, Reading()).rows.to_dicts(),
    ),
    "demand": (
        [["unit", "activity", "date", "mean"], *([unit, "soins", day, n] for day, unit, n in GRID)],
        ["Unité", "Activité", "Date", "Moyenne"],
        lambda source: read_demand(source, Reading())[0].rows(),
    ),
    "bookings": (
        [["date", "unit"], *([day, unit] for day, unit, _ in GRID)],
        ["Date", "Unité"],
        lambda source: sorted(read_bookings(source, UNITS, Reading())[0].rows()),
    ),
    "infections": (
        [["provider", "nights", "event"], *([u, n / 100, int(n) % 2] for _, u, n in GRID)],
        ["Hôpital", "Nuitées", "Événement"],
        _infections,
    ),
}


def each_cell(rows, kind, change):
    return [rows[0], *([change(c) if isinstance(c, kind) else c for c in row] for row in rows[1:])]


def french_number(value, thousands=""):
    return f"{value:,}".replace(",", "_").replace(".", ",").replace("_", thousands)


def serial(moment):
    moment = moment if isinstance(moment, datetime) else datetime(*moment.timetuple()[:3])
    return (moment - datetime(1899, 12, 30)) / timedelta(days=1)


def french_date(moment):
    return f"{moment.day} {['janv.', 'février', 'mars'][moment.month - 1]} {moment:%Y %Hh%M}"


def respelt(rows):
    """One name in seven in capitals and one with stray spaces, so the usual spelling leads."""
    changes = {0: str.upper, 3: lambda name: f" {name.replace(' ', '  ')}\u00a0"}
    return [
        [changes.get(index % 7, str)(cell) if cell in UNITS else cell for cell in row]
        for index, row in enumerate(rows)
    ]


def zipped(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/table.csv", content)
        archive.writestr("__MACOSX/export/._table.csv", b"\0\5\26\7")
    return stream.getvalue()


def parquet(rows):
    stream = io.BytesIO()
    pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(stream)
    return stream.getvalue()


def open_document(rows):
    def cell(value):
        if isinstance(value, date):
            return f'office:value-type="date" office:date-value="{value.isoformat()}">'
        if isinstance(value, int | float):
            return f'office:value-type="float" office:value="{value}">'
        return f'office:value-type="string"><text:p>{value}</text:p>' if value else ">"

    cells = ("".join(f"<table:table-cell {cell(v)}</table:table-cell>" for v in r) for r in rows)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Data">{body}</table:table>')
    return stream.getvalue()


def total(rows):
    return ["Total", *(1234 if isinstance(cell, float) else None for cell in rows[1][1:])]


TITLES = [["Centre hospitalier, export mensuel"], ["Édité le", "12/03/2024"], []]
NOTES = [["Read me"], ["Exported from the patient system"]]
FORMS = {
    "utf-8 with a mark": lambda r: as_csv(r).encode("utf-8-sig"),
    "utf-16": lambda r: as_csv(r, "\t").encode("utf-16"),
    "utf-16 with no mark": lambda r: as_csv(r).encode("utf-16-le"),
    "utf-16 big-endian": lambda r: ("\ufeff" + as_csv(r)).encode("utf-16-be"),
    "windows-1252": lambda r: as_csv(r).encode("cp1252"),
    "dos": lambda r: as_csv(r).encode("cp850") + b"\x1a",
    "mac": lambda r: as_csv(r).replace("\n", "\r").encode("mac-roman"),
    "two encodings": lambda r: as_csv(r[:9]).encode() + as_csv(r[9:]).encode("cp1252"),
    "decomposed accents": lambda r: unicodedata.normalize("NFD", as_csv(r)),
    "crlf": lambda r: as_csv(r).replace("\n", "\r\n"),
    "mixed line ends": lambda r: as_csv(r).replace("\n", "\r\n", 5).replace("\n", "\r", 2),
    "no last line end": lambda r: as_csv(r).rstrip("\n"),
    "semicolons": lambda r: as_csv(r, ";"),
    "tabs": lambda r: as_csv(r, "\t"),
    "bars": lambda r: as_csv(r, "|"),
    "declared separator": lambda r: "sep=;\n" + as_csv(r, ";"),
    "all quoted": lambda r: as_csv(r, quoting=csv.QUOTE_ALL),
    "space before quotes": lambda r: as_csv(r, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "space after separators": lambda r: as_csv(r).replace(",", ", "),
    "trailing separators": lambda r: as_csv(r).replace("\n", ",,\n"),
    "decimal commas": lambda r: as_csv(each_cell(r, float, french_number), ";"),
    "quoted decimal commas": lambda r: as_csv(each_cell(r, float, french_number)),
    "spaced thousands": lambda r: as_csv(
        each_cell(r, float, lambda x: french_number(x, "\u202f")), ";"
    ),
    "dotted thousands": lambda r: as_csv(each_cell(r, float, lambda x: french_number(x, ".")), ";"),
    "comma thousands": lambda r: as_csv(each_cell(r, float, "{:,}".format)),
    "titles": lambda r: as_csv([*TITLES, *r]),
    "padded titles": lambda r: as_csv([*((t + [""] * 9)[: len(r[0])] for t in TITLES), *r], ";"),
    "blank rows": lambda r: as_csv([[], *r[:4], [], [" "], [""] * len(r[0]), *r[4:], [], []]),
    "totals": lambda r: as_csv([*r[:9], ["Sous-total", *total(r)[1:]], *r[9:], total(r)]),
    "footnote": lambda r: as_csv([*r, [], [f"({len(r)} rows affected)"]]),
    "header again": lambda r: as_csv([*r[:9], r[0], *r[9:]]),
    "capital headers": lambda r: as_csv([[f" {h.upper()} " for h in r[0]], *r[1:]]),
    "reversed columns": lambda r: as_csv([row[::-1] for row in r]),
    "index column": lambda r: as_csv([[index or "", *row] for index, row in enumerate(r)]),
    "notes over two lines": lambda r: as_csv(
        [[*r[0], "remark"], *([*x, 'a, "b"\nc'] for x in r[1:])]
    ),
    "stray quotes": lambda r: as_csv([[*r[0], "remark"], *([*x, "5IN"] for x in r[1:])]).replace(
        "5IN", '5" tube'
    ),
    "names respelt": lambda r: as_csv(respelt(r)),
    "null words": lambda r: as_csv(each_cell(r, type(None), lambda _: "NULL")),
    "day first": lambda r: as_csv(r, dates="%d/%m/%Y %H:%M"),
    "month first": lambda r: as_csv(r, dates=lambda d: f"{d.month}/{d.day}/{d:%Y %I:%M %p}"),
    "dotted dates": lambda r: as_csv(r, ";", dates="%d.%m.%Y %H:%M:%S"),
    "two-digit years": lambda r: as_csv(r, dates="%d/%m/%y %H:%M"),
    "english months": lambda r: as_csv(r, dates="%B %d, %Y %H:%M"),
    "french months": lambda r: as_csv(r, dates=french_date),
    "oracle dates": lambda r: as_csv(r, dates=lambda d: f"{d:%d-%b-%y %H.%M.%S}".upper()),
    "sas dates": lambda r: as_csv(r, dates=lambda d: f"{d:%d%b%Y:%H:%M:%S}".upper()),
    "compact dates": lambda r: as_csv(r, dates="%Y%m%d%H%M"),
    "offsets": lambda r: as_csv(r, dates="%Y-%m-%dT%H:%M:%S.000-05:00"),
    "serial numbers": lambda r: as_csv(r, ";", dates=lambda d: french_number(serial(d))),
    "gzip": lambda r: gzip.compress(as_csv(r).encode()),
    "bzip2": lambda r: bz2.compress(as_csv(r).encode()),
    "xz": lambda r: lzma.compress(as_csv(r).encode("cp1252")),
    "zip": lambda r: zipped(as_csv(r)),
    "parquet": parquet,
    "open document": open_document,
    "units under the header": lambda r: as_csv([r[0], ["", *["-"] * (len(r[0]) - 1)], *r[1:]]),
    "json": lambda r: json.dumps([dict(zip(r[0], x, strict=True)) for x in r[1:]], default=str),
    "workbook": lambda r: as_workbook({"Data": r}),
    "workbook from 1904": lambda r: as_workbook({"Data": r}, date_1904=True),
    "workbook of serials": lambda r: as_workbook({"Data": each_cell(r, date, serial)}),
    "workbook of 1904 serials": lambda r: as_workbook(
        {"Data": each_cell(r, date, lambda d: serial(d) - 1462)}, date_1904=True
    ),
    "workbook of text": lambda r: as_workbook({"Data": list(csv.reader(as_csv(r).splitlines()))}),
    "workbook with notes": lambda r: as_workbook(
        {"Notes": NOTES, "Data": [*TITLES, *r, total(r)], "Empty": []}
    ),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return {kind: read(saved(folder, as_csv(rows))) for kind, (rows, _, read) in KINDS.items()}


def test_the_clean_forms_give_what_was_written(clean):
    assert clean["stays"] == expected_journeys(stay_rows())
    assert np.ravel(clean["capacity"]).tolist() == [n for _, _, n in GRID]
    assert clean["series"][1] == [n for _, unit, n in GRID if unit == "Réa"]
    assert [row["hours"] for row in clean["roster"]] == [n for _, _, n in GRID]
    assert clean["infections"][2] == [n / 100 for _, _, n in GRID]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_form_reads_as_the_clean_one(kind, form, clean, tmp_path):
    rows, _, read = KINDS[kind]
    # The name says nothing: a file is known by its content.
    assert read(saved(tmp_path, FORMS[form](rows), "export.dat")) == clean[kind]


@pytest.mark.parametrize("accents", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_french_headers(kind, accents, clean, tmp_path):
    rows, headers, read = KINDS[kind]
    if not accents:
        bare = (unicodedata.normalize("NFD", h).encode("ascii", "ignore") for h in headers)
        headers = [header.decode().upper().replace(" ", "_") for header in bare]
    content = as_csv([headers, *rows[1:]], ";", dates="%d/%m/%Y %H:%M").encode("cp1252")
    assert read(saved(tmp_path, content)) == clean[kind]


@pytest.mark.parametrize("kind", KINDS)
def test_frames(kind, clean):
    pandas = pytest.importorskip("pandas")
    rows, _, read = KINDS[kind]
    frame = pandas.DataFrame(rows[1:], columns=rows[0])
    assert read(frame) == read(frame.set_index(rows[0][0])) == clean[kind]
    assert read(pl.DataFrame(rows[1:], rows[0], orient="row").lazy()) == clean[kind]
