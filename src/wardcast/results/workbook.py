"""The tables of a result as one Excel workbook."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
import xlsxwriter

from wardcast.messages import Language, Message, Text, render
from wardcast.results import french
from wardcast.results.board import Board
from wardcast.results.board_sheet import BoardSheet, write_text
from wardcast.results.sheet_rows import with_rows

_MOST_ROWS = 1_048_575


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
        rows = {}
        for name, table in tables.items():
            shown = _add_sheet(workbook, name, table.head(_MOST_ROWS), lang)
            rows[len(workbook.worksheets())] = shown
    return with_rows(stream.getvalue(), rows)


def _add_sheet(workbook: Any, name: str, table: pl.DataFrame, lang: Language) -> pl.DataFrame:
    """With its header alone. Returns the rows that belong under it."""
    in_french = lang == "fr"
    sheet = workbook.add_worksheet(french.SHEETS.get(name, name) if in_french else name)
    bold = workbook.add_format({"bold": True, "bottom": 1})
    day = "dd/mm/yyyy" if in_french else "yyyy-mm-dd"
    patterns = {pl.Date: day, pl.Datetime: f"{day} hh:mm", pl.Float32: "0.0##", pl.Float64: "0.0##"}
    styles = {kind: workbook.add_format({"num_format": text}) for kind, text in patterns.items()}
    columns = [french.values(name, column) if in_french else column for column in table]
    for index, column in enumerate(columns):
        header = (in_french and french.header(column.name, name)) or column.name
        write_text(sheet, 0, index, header, bold)
        timed = column.dtype == pl.Datetime
        longest: Any = column.str.len_chars().max() if column.dtype == pl.String else 10 + 6 * timed
        width = min(50, max(len(header), longest or 0) + 3)
        sheet.set_column(index, index, width, styles.get(column.dtype.base_type()))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)
    return pl.DataFrame([column.alias(str(index)) for index, column in enumerate(columns)])
