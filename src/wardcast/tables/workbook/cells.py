"""The workbook's rows, whose cells know their address."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from wardcast.errors import InputError, nearest_name
from wardcast.messages import LANGUAGES, Message, Text
from wardcast.notices import Notices
from wardcast.tables.values.cells import as_flags, name_key, plain_name
from wardcast.tables.values.days import read_day
from wardcast.tables.values.numbers import read_numbers
from wardcast.tables.workbook.layout import FAMILIES, REQUIRED, SHEETS, keys_by_name, label

_TITLE_ROWS = 10
_PLAIN_NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?")
_CURRENCIES = "€$£"


@dataclass(frozen=True)
class Cell:
    source: str
    sheet: str
    #: Such as C7; or a row's number, where the sheet lacks the column.
    address: str
    header: Text
    text: str = ""

    def __bool__(self) -> bool:
        return bool(self.text)

    @property
    def place(self) -> Message:
        key = "workbook.row" if self.address.isdigit() else "workbook.cell"
        about = {"source": self.source, "sheet": self.sheet, "header": self.header}
        return Message(key, cell=self.address, **about)

    def error(self, problem: Message) -> InputError:
        return InputError(Message("tables.at", place=self.place, problem=problem))

    def filled(self) -> "Cell":
        if not self:
            raise self.error(Message("workbook.required"))
        return self

    def maybe_number(self) -> float | None:
        text = self.text.strip(f"% {_CURRENCIES}")
        plain = _PLAIN_NUMBER.fullmatch(text)
        number = float(text) if plain else read_numbers(pl.Series([text])).values[0]
        return number / 100 if number is not None and self.text.endswith("%") else number

    def number(self) -> float:
        if (number := self.filled().maybe_number()) is None:
            raise self.error(Message("workbook.not_a_number", value=self.text[:60]))
        return number

    def whole(self) -> int:
        if (number := self.number()) % 1:
            raise self.error(Message("workbook.not_whole", value=number))
        return int(number)

    def flag(self) -> bool:
        if (answer := as_flags(pl.Series([self.text]))[0]) is None:
            raise self.error(Message("workbook.not_an_answer", value=self.text[:60]))
        return answer

    def day(self) -> date:
        """A year alone stands for its end."""
        if (year := self.filled().maybe_number()) and year in range(1900, 2200):
            return date(int(year), 12, 31)
        day = read_day(self.text.removesuffix(" 00:00:00"))
        possible = {day.sure, day.day_first, day.month_first, day.year_first} - {None}
        if len(possible) != 1 or (found := possible.pop()) is None:
            raise self.error(Message("workbook.not_a_date", value=self.text[:60]))
        return found

    def among(self, known: Sequence[str], name: str | None = None) -> str:
        """The cell's text, or else `name`, as `known` spells it."""
        name = self.filled().text if name is None else name
        for key in (str, name_key, plain_name):
            if len(alike := [other for other in known if key(other) == key(name)]) == 1:
                return alike[0]
        raise self.error(Message("model.unknown_name", name=name, remedy=nearest_name(name, known)))


@dataclass(frozen=True)
class Row:
    #: Every column of the sheet's layout. Those that the sheet lacks are blank.
    cells: Mapping[str, Cell]
    #: For each of `FAMILIES`, the filled cells by what follows the colon in their header.
    families: Mapping[str, Mapping[str, Cell]]

    def __getitem__(self, column: str) -> Cell:
        return self.cells[column]


def sheet_rows(
    source: str, title: str, sheet: str, grid: Sequence[Sequence[str | None]], notices: Notices
) -> Iterator[Row]:
    """`grid` starts at A1. Rows above the header, and blank ones, are passed over."""
    texts = [[" ".join((text or "").split()) for text in row] for row in grid]
    found = [[_column(sheet, header) for header in row] for row in texts[:_TITLE_ROWS]]
    if not any(map(any, texts)):
        return
    top = max(range(len(found)), key=lambda row: sum(map(bool, found[row])))
    heads = [
        Cell(source, title, f"{xl_col_to_name(index)}{top + 1}", header, header)
        for index, header in enumerate(texts[top])
    ]
    used = [any(row[index] for row in texts[top + 1 :]) for index in range(len(heads))]
    _check_header(sheet, heads, found[top], used, notices)
    for number, row in enumerate(texts[top + 1 :], start=top + 2):
        cells = {k: Cell(source, title, str(number), label("column", k)) for k in SHEETS[sheet]}
        families: dict[str, dict[str, Cell]] = {family: {} for family in FAMILIES}
        for index, (column, text) in enumerate(zip(found[top], row, strict=True)):
            cell = Cell(source, title, f"{xl_col_to_name(index)}{number}", heads[index].text, text)
            if column and column[0] not in FAMILIES:
                cells[column[0]] = cell
            elif column and text not in ("", "-", "–"):
                families[column[0]][column[1]] = cell
        if any(cells.values()) or any(families.values()):
            yield Row(cells, families)


def _column(sheet: str, header: str) -> tuple[str, str] | None:
    """The column's key, and for one of a family its name."""
    known = keys_by_name("column", SHEETS[sheet])
    word, _, name = (part.strip() for part in header.partition(":"))
    key = known.get(plain_name(word))
    return (key, name) if key and (key in FAMILIES) == bool(name) else None


def _check_header(
    sheet: str,
    heads: Sequence[Cell],
    columns: Sequence[tuple[str, str] | None],
    used: Sequence[bool],
    notices: Notices,
) -> None:
    for key in REQUIRED[sheet]:
        if (key, "") not in columns:
            about = {"source": heads[0].source, "sheet": heads[0].sheet}
            raise InputError(Message("workbook.no_column", column=label("column", key), **about))
    names = [label("column", key).render(lang) for lang in LANGUAGES for key in SHEETS[sheet]]
    seen = set()
    for head, column, filled in zip(heads, columns, used, strict=True):
        if column and (column[0], name_key(column[1])) in seen:
            raise head.error(Message("workbook.twin_column"))
        if column:
            seen.add((column[0], name_key(column[1])))
        elif filled and not plain_name(head.text).startswith(("note", "comment", "source", "rem")):
            remedy = nearest_name(head.text, dict.fromkeys(names))
            notices.warn("workbook.unknown_column", place=head.place, remedy=remedy)
