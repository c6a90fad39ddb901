"""A board as a worksheet that prints on one page."""

from collections.abc import Sequence
from functools import cache
from math import ceil
from typing import Any

from wardcast.messages import Language, Message, Text, render
from wardcast.results.board import Board, Cell, Row

_A4 = 9
_LABEL_WIDTH, _FIGURE_WIDTH = 32, 7.5


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """`write` would turn "=…" into a formula, and `write_string` takes "<r>…</r>" for markup."""
    if text.startswith("<r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)


class BoardSheet:
    def __init__(self, workbook: Any, board: Board, lang: Language) -> None:
        self._sheet = workbook.add_worksheet(Message("report.board_sheet").render(lang))
        self._board, self._lang, self._row = board, lang, 0
        self._style = cache(lambda **style: workbook.add_format({"valign": "vcenter", **style}))

    def write(self, warnings: Sequence[Text]) -> None:
        board, sheet = self._board, self._sheet
        sheet.set_column(0, 0, _LABEL_WIDTH)
        sheet.set_column(1, len(board.headings), _FIGURE_WIDTH)
        sheet.hide_gridlines(2)
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 1)
        sheet.set_margins(0.4, 0.4, 0.5, 0.5)
        title = Message("report.titled", name=board.name, when=board.when)
        self._line(title, bold=True, font_size=14)
        self._line(board.total, bold=True)
        for warning in warnings:
            self._line(Message("common.warning", text=warning), bg_color="#fdf1e7")
        for line in (*board.before, *(text for _, text in board.sentences), *board.caveats):
            self._line(line)
        self._headings()
        for group in board.groups:
            if group.head:
                self._figures(group.head, bold=True, bg_color="#e4e9ef")
            for row in group.rows:
                self._figures(row)
        for level in board.levels:
            words = f"{level.mark} {render(level.label, self._lang)}"
            self._text(0, words, bg_color=level.colour, font_color=level.ink)
            self._row += 1
        for line in (board.key, *board.after):
            self._line(line)

    def _text(self, column: int, text: Text, span: int = 1, **style: Any) -> None:
        row, look = self._row, self._style(**style)
        if span > 1:
            self._sheet.merge_range(row, column, row, column + span - 1, "", look)
        write_text(self._sheet, row, column, render(text, self._lang), look)

    def _line(self, text: Text, **style: Any) -> None:
        """Excel does not fit the height of a merged cell."""
        columns = len(self._board.headings)
        lines = ceil(len(render(text, self._lang)) / (_LABEL_WIDTH + _FIGURE_WIDTH * columns))
        self._sheet.set_row(self._row, lines * style.get("font_size", 11) * 1.4)
        self._text(0, text, columns + 1, text_wrap=True, **style)
        self._row += 1

    def _headings(self) -> None:
        column = 1
        self._sheet.set_row(self._row, 32)
        for band, span in self._board.bands:
            self._text(column, band, span, align="center", left=1, text_wrap=True)
            column += span
        self._row += 1
        self._sheet.set_row(self._row, 32)
        self._text(0, self._board.corner, bold=True, bottom=2)
        for column, heading in enumerate(self._board.headings, start=1):
            self._text(column, heading.title, bold=True, bottom=2, align="right", text_wrap=True)
        self._row += 1

    def _figures(self, row: Row, **style: Any) -> None:
        style |= {"bottom": 1, "bottom_color": "#d5dbe1"}
        self._text(0, row.label, **style)
        for column, cell in enumerate(row.cells, start=1):
            self._figure(column, cell, style | {"align": "right"})
        self._row += 1

    def _figure(self, column: int, cell: Cell, style: dict[str, Any]) -> None:
        if cell.value is None:
            self._text(column, cell.text, **style)
            return
        pattern = "0%" if isinstance(cell.value, float) else "0"
        if level := cell.level:
            pattern = f'"{level.mark} "0;"{level.mark} "-0'
            style |= {"bg_color": level.colour, "font_color": level.ink, "bold": True}
        look = self._style(**style, num_format=pattern)
        self._sheet.write_number(self._row, column, cell.value, look)
