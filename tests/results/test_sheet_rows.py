import io
from datetime import date, datetime

import openpyxl
import polars as pl

from wardcast.results import sheet_rows
from wardcast.results.workbook import workbook_bytes

TABLE = {
    "text": ["=1+1", " <r>a</r> & b ", None],
    "flag": [True, False, None],
    "whole": [1, None, -3],
    "number": [2.0, 1e-7, float("inf")],
    "day": [date(2025, 3, 4), date(1853, 7, 1), None],
    "time": [datetime(2025, 3, 4, 8, 30), None, datetime(2025, 3, 5)],
}


def test_another_library_reads_every_kind_of_cell(monkeypatch):
    monkeypatch.setattr(sheet_rows, "_ROWS_TOGETHER", 2)
    table = pl.DataFrame(TABLE)
    content = workbook_bytes([], {"none": table.clear(), "some": table}, "en")
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert list(book["none"].values) == [tuple(TABLE)]
    assert list(book["some"].values)[1:] == [
        ("=1+1", True, 1, 2, datetime(2025, 3, 4), datetime(2025, 3, 4, 8, 30)),
        (" <r>a</r> & b ", False, None, 1e-7, "1853-07-01", None),
        (None, None, -3, "inf", None, datetime(2025, 3, 5)),
    ]
    assert book["some"]["A2"].data_type == "s"
    formats = [book["some"][cell].number_format for cell in ("D2", "D3", "E2", "F2")]
    assert formats == ["General", "0.0##", "yyyy-mm-dd", "yyyy-mm-dd hh:mm"]


def test_text_that_xml_cannot_hold_comes_back():
    table = pl.DataFrame({"unit": ["a\x01b", "_x0041_"]})
    content = workbook_bytes([], {"some": table}, "en")
    assert pl.read_excel(content, sheet_name="some").equals(table)
