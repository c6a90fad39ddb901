"""The tables of a result as one Excel workbook."""

import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from math import isfinite
from typing import Any

import polars as pl
import xlsxwriter

from wardcast.messages import Language, Message, Text, render
from wardcast.results import french
from wardcast.results.board import Board
from wardcast.results.board_sheet import BoardSheet, write_text

_MOST_ROWS = 1_048_575
# Excel has no earlier dates, and counts a 29 February 1900 that never was.
_FIRST_EXCEL_DAY = date(1900, 3, 1)


def workbook_bytes(
    sentences: Sequence[Text],
    tables: Mapping[str, pl.DataFrame],
    lang: Language,
    board: Board | None = None,
    warnings: Sequence[Text] = (),
) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        if board:
            BoardSheet(workbook, board, lang).write(warnings)
        cut = [name for name, table in tables.items() if table.height > _MOST_ROWS]
        notes = [Message("report.sheet_cut", name=name, count=_MOST_ROWS) for name in cut]
        summary = workbook.add_worksheet(Message("report.summary_sheet").render(lang))
        summary.set_column(0, 0, 120, workbook.add_format({"text_wrap": True}))
        for row, sentence in enumerate([*sentences, *notes]):
            write_text(summary, row, 0, render(sentence, lang))
        for name, table in tables.items():
            _add_sheet(workbook, name, table.head(_MOST_ROWS), lang)
    return stream.getvalue()


def _add_sheet(workbook: Any, name: str, table: pl.DataFrame, lang: Language) -> None:
    in_french = lang == "fr"
    sheet = workbook.add_worksheet(french.SHEETS.get(name, name) if in_french else name)
    bold = workbook.add_format({"bold": True, "bottom": 1})
    pattern = "dd/mm/yyyy" if in_french else "yyyy-mm-dd"
    day, moment = (workbook.add_format({"num_format": pattern + more}) for more in ("", " hh:mm"))
    decimal = workbook.add_format({"num_format": "0.0##"})
    columns = (french.values(name, column) if in_french else column for column in table)
    for index, column in enumerate(columns):
        header = (in_french and french.header(column.name)) or column.name
        write_text(sheet, 0, index, header, bold)
        timed = column.dtype == pl.Datetime
        longest: Any = column.str.len_chars().max() if column.dtype == pl.String else 10 + 6 * timed
        sheet.set_column(index, index, min(50, max(len(header), longest or 0) + 3))
        for row, value in enumerate(column, start=1):
            if isinstance(value, bool):
                sheet.write_boolean(row, index, value)
            elif isinstance(value, int | float) and isfinite(value):
                sheet.write_number(row, index, value, decimal if value % 1 else None)
            elif isinstance(value, date) and _day(value) >= _FIRST_EXCEL_DAY:
                sheet.write_datetime(row, index, value, moment if timed else day)
            elif value is not None:
                write_text(sheet, row, index, str(value))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)


def _day(value: date) -> date:
    return value.date() if isinstance(value, datetime) else value
