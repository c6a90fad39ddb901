"""Where the table lies among titles, blank rows, totals and footnotes."""

import re
from collections.abc import Sequence

import polars as pl

from wardcast.tables.roles import Wanted, header_key
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import as_text
from wardcast.tables.values.dates import looks_like_date

#: The header is sought among this many rows.
TOP_ROWS = 60

_TOTAL = r"(?:(?:grand|sub|sous)[- ]?)?tota(?:l|ux)(?: g[ée]n[ée]ral)?"
_NUMBER = re.compile(r"[-+\d\s.,:/%]*")

Row = Sequence[str | None]


def header_index(top: Sequence[Row], wanted: Wanted) -> int:
    """The row with the most headers that we know, or else the first with the most words."""
    filled = [[cell.strip() for cell in row if cell and cell.strip()] for row in top]
    widest = max(map(len, filled))

    def merit(index: int) -> tuple[int, int, int]:
        cells = filled[index]
        known = wanted.known(cells)
        wide = len(cells) >= max(widest / 2, min(2, widest))
        words = {cell for cell in cells if not _NUMBER.fullmatch(cell) and cell[:1] != "#"}
        return known if known > 1 else 0, len(words) + 1 if wide else 0, -index

    return max(range(len(top)), key=merit)


def unique_headers(row: Row) -> list[str]:
    """A blank header is named for its place, and a repeated one is numbered: "date (2)"."""
    headers: dict[str, None] = {}
    cells = pl.Series(row, dtype=pl.String)
    for index, (cell, tidy) in enumerate(zip(cells, as_text(cells), strict=True), start=1):
        header = name = tidy or (cell or "").strip() or f"({index})"
        count = 1
        while header in headers:
            count += 1
            header = f"{name} ({count})"
        headers[header] = None
    return list(headers)


def body_only(table: RawTable, header_row: int = 1) -> RawTable:
    """Without the rows that hold no record. Blank ones go silently; the others are announced."""
    if header_row > 1:
        table = table.noting("tables.header_row", source=table.name, row=header_row)
    if table.cells.is_empty():
        return table
    table = _without(table, _blank_rows(table.cells))
    text = table.cells.select(pl.col(pl.String))
    if text.width < table.cells.width or text.is_empty():
        return _without(table, _total_rows(table.cells), announce=True)
    others = {*_total_rows(text), *_repeated_headers(text), *_subheader(text), *_footnotes(text)}
    return _without(table, sorted(others), announce=True)


def _without(table: RawTable, indexes: list[int] | pl.Series, announce: bool = False) -> RawTable:
    if not len(indexes):
        return table
    if announce:
        rows = [str(row) for row in table.origins["row"].gather(indexes)]
        table = table.noting("tables.skipped_rows", source=table.name, count=len(rows), rows=rows)
    return table.filter(pl.repeat(True, len(table), eager=True).scatter(indexes, False))


def _blank_rows(cells: pl.DataFrame) -> pl.Series:
    first, *others = sorted(cells, key=pl.Series.null_count)
    # Comparing is quicker than trimming, and white space sorts before all else.
    rows = (first < "!" if first.dtype == pl.String else first.is_null()).fill_null(True).arg_true()
    if len(rows) <= TOP_ROWS:  # A few rows are sooner read whole than column by column.
        found = (
            [str(cell).strip() for cell in row if cell is not None] for row in cells[rows].rows()
        )
        return rows.filter(pl.Series([not any(row) for row in found], dtype=pl.Boolean))
    for column in (first, *others):
        left = column.gather(rows)
        blank = left.str.strip_chars() == "" if left.dtype == pl.String else left.is_null()
        rows = rows.filter(blank.fill_null(True))
    return rows


def _total_rows(cells: pl.DataFrame) -> list[int]:
    """A row with a date is a record; so is "Total hip replacement", unless all others are dated."""
    text = cells.select(pl.col(pl.String))
    if text.is_empty():
        return []
    dated = [column for column in cells if _holds_dates(column)]
    rows = pl.int_range(cells.height, dtype=pl.UInt32, eager=True)
    if dated and dated[0].dtype == pl.String:
        short = dated[0].str.len_bytes() < 6
        rows = (short | (dated[0] < "0") | (dated[0] > ":")).fill_null(True).arg_true()
    if rows.is_empty():
        return []
    label = text[rows].select(pl.coalesce(pl.all().replace("", None))).to_series()
    certain = rows.filter(label.str.contains(rf"(?i)^\s*(?:{_TOTAL})[\s:]*$"))
    rows = rows.filter(label.str.contains(rf"(?i)^\s*(?:{_TOTAL})\b|\btotal\s*$"))
    if all(column.null_count() > column.gather(rows).null_count() for column in dated):
        rows = certain
    for column in dated:
        found = column.gather(rows).cast(pl.String)
        dates = [cell for cell in found.drop_nulls().unique() if _is_day(cell)]
        rows = rows.filter(~found.is_in(dates).fill_null(False))
    return rows.to_list()


def _holds_dates(column: pl.Series) -> bool:
    if column.dtype != pl.String:
        return column.dtype.is_temporal()
    return any(_is_day(cell) for cell in column.head(TOP_ROWS).drop_nulls().head(5))


def _is_day(cell: str) -> bool:
    if len(cell) < 5:
        return False
    return looks_like_date(cell) or re.fullmatch(r"[34]\d{4}([.,]\d+)?", cell) is not None


def _repeated_headers(text: pl.DataFrame) -> list[int]:
    """Left by joining files end to end, or by printing page by page."""
    named = [column for column in text if not re.fullmatch(r"\(\d+\)", column.name)][-2:]
    if len(named) < 2:
        return []
    first, last = named
    rows = first.is_in([first.name, f" {first.name}", f"{first.name} "]).arg_true()
    return [row for row in rows if header_key(last[row] or "") == header_key(last.name)]


def _subheader(text: pl.DataFrame) -> list[int]:
    """A rule of dashes, or a row of units in brackets, just under the header."""
    cells = [cell.strip() for cell in text.row(0) if cell and cell.strip()]
    return [0] if all(re.fullmatch(r"[-=:+ ]+|[(\[]\D*[)\]]", cell) for cell in cells) else []


def _footnotes(text: pl.DataFrame) -> list[int]:
    """Last rows that hold one remark and nothing else, such as "(412 rows affected)"."""
    found: list[int] = []
    for index in range(text.height - 1, max(0, text.height - TOP_ROWS), -1):
        first, *rest = (cell.strip() if cell else "" for cell in text.row(index))
        remark = re.match(r"```|[#*(]|.*[^\W\d]{2}.*(: |( \S+){2})", first)
        if not rest or any(rest) or not remark or looks_like_date(first):
            break
        found.append(index)
    return found
