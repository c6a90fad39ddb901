import gzip
import sqlite3
import zipfile

import polars as pl
import pytest
import xlsxwriter

from wardcast import InputError
from wardcast.tables.kinds.recognition import recognised
from wardcast.tables.roles import Role
from wardcast.tables.table import Reading
from wardcast.tables.values.dates import looks_like_date
from wardcast.tables.wide import Across, read_wide

ROLES = (
    Role("unit", ("ward",), required=True),
    Role("date", required=True),
    Role("nurses", required=True),
)
DAYS = Across("date", "nurses", lambda header: header if looks_like_date(header) else None)
GRID = [
    ["Roster for March"],
    [],
    ["Ward", "2025-03-03", "2025-03-04", "2025-03-05", "Total"],
    ["A", 4, 5, 6, 15],
    ["B", 1, 2, 3, 6],
]
LONG = [(unit, f"2025-03-0{3 + d}", n + d) for unit, n in (("A", 4), ("B", 1)) for d in range(3)]


def written(path, rows):
    if path.suffix == ".csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        return path
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)
    return path


def read(source):
    table = read_wide(source, ROLES, [DAYS], Reading())
    days = table.valid_dates("date").cast(pl.String)
    return list(zip(table.text("unit"), days, table.valid_amounts("nurses"), strict=True))


@pytest.mark.parametrize("name", ["grid.csv", "grid.xlsx"])
def test_a_grid_reads_as_its_long_form(tmp_path, name):
    long = pl.DataFrame(LONG, ["ward", "date", "nurses"], orient="row")
    assert read(written(tmp_path / name, GRID)) == read(long) == LONG


def test_files_may_differ_in_layout(tmp_path):
    later = written(tmp_path / "b.csv", [["unit", "date", "nurses"], ["A", "2025-03-06", 9]])
    assert read([written(tmp_path / "a.csv", GRID), later]) == [*LONG, ("A", "2025-03-06", 9)]


def test_an_error_names_the_row_and_the_column(tmp_path):
    with pytest.raises(InputError, match=r'row 5: "2025-03-04" \(two\)'):
        read(written(tmp_path / "grid.csv", [*GRID[:4], ["B", 1, "two", 3, 6]]))


KINDS = {
    "stays": [["ward", "admission", "discharge"], ["A", "2024-01-01", "2024-01-03"]],
    "enrolment": [["Autumn 2024"], ["School", "K", 1, 2, 3], ["Alder", 20, 21, 19, 25]],
    "series": [["date", "admissions"], ["2024-01-01", 3]],
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_is_told_in_any_wrapping(tmp_path, kind):
    rows = KINDS[kind]
    text = written(tmp_path / "table.csv", [*rows, *[rows[-1]] * 5000])
    packed, zipped = tmp_path / "table.csv.gz", tmp_path / "table.zip"
    packed.write_bytes(gzip.compress(text.read_bytes()))
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.write(text, text.name)
    frame = pl.DataFrame([rows[-1]], list(map(str, rows[-2])), orient="row")
    frame.write_parquet(tmp_path / "table.parquet")
    book = written(tmp_path / "table.xlsx", rows)
    for source in (text, packed, zipped, frame, tmp_path / "table.parquet", book):
        assert recognised(source)[0] == kind, source


def test_a_database_is_asked_once(tmp_path):
    connection = sqlite3.connect(tmp_path / "schools.db")
    connection.executescript(
        "create table t (year, grade, pupils); insert into t values (2024, 1, 9)"
    )
    connection.close()
    kind, source = recognised(f"sqlite:///{tmp_path / 'schools.db'}")
    assert kind == "enrolment" and source.cells.rows() == [("2024", "1", "9")]


def test_what_is_of_no_kind_is_left_to_the_reader_that_was_meant():
    odd = pl.DataFrame({"a": [1], "b": [2]})
    assert recognised(odd)[0] == "stays"
    assert recognised(odd, {"grade": "c"})[0] == "enrolment"
