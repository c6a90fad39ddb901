"""Workbooks: the right sheets, with every cell as text and real dates in ISO form."""

import io
import re
import zipfile
from dataclasses import dataclass, field, replace
from html import unescape

import polars as pl

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.tables.roles import Wanted
from wardcast.tables.sources import limits
from wardcast.tables.sources.archives import ZIP
from wardcast.tables.sources.layout import TOP_ROWS, body_only, header_index, unique_headers
from wardcast.tables.sources.raw import Conventions, RawTable
from wardcast.tables.values.cells import name_key

_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>.*?<v>([^<]*)</v>', re.DOTALL)
_MERGED_DOWN = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><[vif]')
_FAR_CELL = re.compile(rb'<c r="[A-Z]{2}')


@dataclass(frozen=True)
class _Markup:
    """What an .xlsx file says that the parser does not pass on."""

    sheets: dict[str, bytes] = field(default_factory=dict)
    from_1904: bool = False
    #: Whether it is OpenDocument, with cells that hold a time of day.
    bare_times: bool = False


def read_workbook(name: str, content: bytes, wanted: Wanted, sheet: str | None) -> list[RawTable]:
    import fastexcel

    markup = _read_markup(content)
    book = fastexcel.read_excel(content)
    titles = book.sheet_names
    named = sheet not in (None, "*")
    if sheet is not None and named:
        titles = [title for title in titles if name_key(title) == name_key(sheet)]
        if not titles:
            unknown = Message("tables.unknown_sheet", source=name, sheet=sheet)
            raise InputError(unknown, nearest_name(sheet, book.sheet_names))
    tables = {}
    for title in titles:
        xml = markup.sheets.get(title, b"")
        if b"<chartsheet" in xml[:2000]:
            continue
        _check_extent(xml, name)
        loaded = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
        if loaded.width and loaded.height and (named or loaded.visible == "visible"):
            label = f"{name} [{title}]" if len(book.sheet_names) > 1 else name
            grid = _on_one_epoch(loaded.to_polars())
            if markup.bare_times:
                times = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="duration")
                grid = _with_times(grid, times.to_polars())
            table = _as_table(label, _restored(grid, xml), wanted)
            tables[title] = replace(table, conventions=Conventions(from_1904=markup.from_1904))
    filled = {title: table for title, table in tables.items() if len(table)}
    if not filled:
        raise InputError(Message("tables.empty", source=name))
    chosen = _choose(name, filled, wanted, sheet == "*")
    first, *others = (filled[title] for title in chosen)
    if len(filled) > 1:
        first = first.noting("tables.sheets_read", source=name, count=len(chosen), sheets=chosen)
    return [first, *others]


def read_grids(name: str, content: bytes) -> dict[str, list[tuple[str | None, ...]]]:
    """The rows of each sheet from A1 on, for a workbook whose cells are known by their address."""
    import fastexcel

    markup, book, grids = _read_markup(content), fastexcel.read_excel(content), {}
    for title in book.sheet_names:
        xml = markup.sheets.get(title, b"")
        if b"<chartsheet" not in xml[:2000]:
            _check_extent(xml, name)
            loaded = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            margin = (None,) * min((c.absolute_index for c in loaded.selected_columns), default=0)
            grids[title] = [margin + row for row in _restored(loaded.to_polars(), xml).rows()]
    return grids


def _choose(name: str, tables: dict[str, RawTable], wanted: Wanted, every: bool) -> list[str]:
    """Sheets of dated records with the same columns are months or years of one table."""
    fitting = [title for title, table in tables.items() if wanted.fits(table.cells.columns)]
    if not fitting:
        return [max(tables, key=lambda t: (wanted.known(tables[t].cells.columns), len(tables[t])))]
    layouts = {frozenset(wanted.guess(tables[title].cells.columns)) for title in fitting}
    dated = any(role.required and role.name in ("start", "date") for role in wanted.roles)
    if len(fitting) == 1 or every or (dated and len(layouts) == 1):
        return fitting
    raise InputError(Message("tables.which_sheet", source=name, sheets=fitting, first=fitting[0]))


def _as_table(name: str, grid: pl.DataFrame, wanted: Wanted) -> RawTable:
    limits.COLUMNS.check(grid.width, name)
    index = header_index(grid.head(TOP_ROWS).rows(), wanted)
    cells = grid.slice(index + 1)
    cells.columns = unique_headers(grid.row(index))
    table = replace(RawTable.of(name, cells, index + 2), above=grid.head(index).rows())
    return body_only(table, index + 1)


def _read_markup(content: bytes) -> _Markup:
    if not content.startswith(ZIP):
        return _Markup()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        present = set(archive.namelist())
        if "content.xml" in present:
            return _Markup(bare_times=b"time-value=" in archive.read("content.xml"))
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= present:
            return _Markup()
        book = archive.read("xl/workbook.xml").decode(errors="replace")
        links = archive.read("xl/_rels/workbook.xml.rels").decode(errors="replace")
        targets = {link.get("Id"): link.get("Target", "") for link in _tags(links, "Relationship")}
        sheets = {}
        for sheet in _tags(book, "sheet"):
            part = "xl/" + targets.get(sheet.get("id"), "").removeprefix("/xl/")
            sheets[sheet.get("name", "")] = _plain(archive.read(part)) if part in present else b""
    return _Markup(sheets, re.search(r'date1904="(1|true)"', book) is not None)


def _plain(xml: bytes) -> bytes:
    """As Excel writes it. Libraries may prefix each tag, or order its attributes otherwise."""
    if re.search(rb"<\w+:(?:work|chart)sheet", xml[:2000]):
        xml = re.sub(rb"<(/?)\w+:", rb"<\1", xml)
    if re.search(rb'<c (?!r=")', xml):
        xml = re.sub(rb'<c( [^>]*?)( r="\w+")', rb"<c\2\1", xml)
    return xml


def _on_one_epoch(grid: pl.DataFrame) -> pl.DataFrame:
    """A time of day comes dated on the workbook's day zero, which is 1904's first on old Macs."""
    timed = (pl.all().str.starts_with("1904-01-01 ") & (pl.all() != "1904-01-01 00:00:00")).any()
    clocks = [found.name for found in grid.select(timed) if found.item()]
    return grid.with_columns(pl.col(clocks).str.replace("^1904-01-01 ", "1899-12-31 "))


def _with_times(grid: pl.DataFrame, times: pl.DataFrame) -> pl.DataFrame:
    """The parser gives an OpenDocument time as a duration, and as no text at all."""

    def written(cells: pl.Series) -> pl.Series:
        days = cells.dt.total_milliseconds() / 86_400_000
        clock = (cells.dt.total_seconds() % 86_400 * 10**9).cast(pl.Time).cast(pl.String)
        return clock.zip_with((days < 1).fill_null(True), days.cast(pl.String))

    return grid.with_columns(text.fill_null(written(times[text.name])) for text in grid)


def _tags(xml: str, name: str) -> list[dict[str, str]]:
    tags = re.findall(rf'<(?:\w+:)?{name}((?:\s+[\w:]+="[^"]*")+)', xml)
    return [{k: unescape(v) for k, v in re.findall(r'(\w+)="([^"]*)"', tag)} for tag in tags]


def _check_extent(xml: bytes, name: str) -> None:
    """The parser sets aside memory for the whole rectangle, so one far cell can ask for 500 GB."""
    if _FAR_CELL.search(xml):
        columns, rows = set(), 0
        for cell in _FILLED_CELL.finditer(xml):
            columns.add(cell[1])
            rows = max(rows, int(cell[2]))
        limits.SHEET_CELLS.check(rows * max(map(_column_number, columns), default=0), name)


def _restored(grid: pl.DataFrame, xml: bytes) -> pl.DataFrame:
    """Errors such as #REF!, and cells merged downwards, would otherwise pass for blanks."""
    errors = _ERROR_CELL.findall(xml) if b' t="e"' in xml else []
    merges = _MERGED_DOWN.findall(xml)
    if not errors and not merges:
        return grid
    leftmost = min(map(_column_number, {cell[1] for cell in _FILLED_CELL.finditer(xml)}), default=1)
    columns = dict(enumerate((column.to_list() for column in grid), start=leftmost))
    for letters, row, error in errors:
        if (cells := columns.get(_column_number(letters))) and int(row) <= len(cells):
            cells[int(row) - 1] = error.decode(errors="replace")
    for letters, top, bottom in merges:
        cells = columns.get(_column_number(letters), [])
        for row in range(int(top), min(int(bottom), len(cells))):
            cells[row] = cells[row - 1]
    return pl.DataFrame(
        list(columns.values()), dict.fromkeys(grid.columns, pl.String), orient="col"
    )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
