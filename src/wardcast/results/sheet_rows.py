"""A table's rows as a worksheet's XML, a column at a time.

XlsxWriter takes ten microseconds a cell, which for a hospital's tables is longer than the forecast.
So it writes each workbook with the headers and the styles, and the rows are put in afterwards.
"""

import io
import re
import zipfile
from collections.abc import Mapping
from datetime import datetime
from html import escape

import polars as pl
from xlsxwriter.utility import xl_col_to_name

# Excel has no earlier dates, and counts a 29 February 1900 that never was.
_FIRST_EXCEL_DAY, _DAY_ZERO = datetime(1900, 3, 1), datetime(1899, 12, 30)
_LONGEST_TEXT, _ROWS_TOGETHER = 32_767, 50_000
#: What XML cannot hold, and text that looks like the way in which a workbook then writes it.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def with_rows(workbook: bytes, tables: Mapping[int, pl.DataFrame]) -> bytes:
    """Each table goes under the header of the sheet of its number, in its columns' styles."""
    parts = {f"xl/worksheets/sheet{number}.xml": table for number, table in tables.items()}
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as new,
    ):
        for entry in old.infolist():
            content, table = old.read(entry), parts.get(entry.filename)
            if table is not None and table.height:
                content = _filled(content.decode(), table)
            new.writestr(entry, content, new.compression, new.compresslevel)
    return stream.getvalue()


def _filled(sheet: str, table: pl.DataFrame) -> bytes:
    styled = re.findall(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', sheet)
    styles = {i: style for first, last, style in styled for i in range(int(first) - 1, int(last))}
    corner = f"{xl_col_to_name(table.width - 1)}{table.height + 1}"
    sheet = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', sheet, count=1)
    head, end, tail = sheet.partition("</sheetData>")
    pieces = [head.encode()]
    for first in range(0, table.height, _ROWS_TOGETHER):
        rows = table.slice(first, _ROWS_TOGETHER)
        number = (pl.int_range(pl.len()) + first + 2).cast(pl.String)
        cells = (
            pl.format(
                f'<c r="{xl_col_to_name(i)}{{}}"{{}}</c>', number, _cell(column, styles.get(i))
            )
            for i, column in enumerate(rows)
        )
        row = pl.format('<row r="{}">{}</row>', number, pl.concat_str(cells, ignore_nulls=True))
        pieces.append(rows.select(row.str.join()).item().encode())
    return b"".join([*pieces, end.encode(), tail.encode()])


def _cell(column: pl.Series, style: str | None) -> pl.Expr:
    """What follows a cell's address; null where it is blank."""
    value, styled = pl.lit(column), f' s="{style or 0}"><v>{{}}</v>'
    if column.dtype == pl.Boolean:
        return pl.format(' t="b"><v>{}</v>', value.cast(pl.Int8))
    if column.dtype.is_integer():
        return pl.format("><v>{}</v>", value)
    if column.dtype.is_float():
        number = pl.when(value % 1 == 0).then(pl.format("><v>{}</v>", value))
        whole_or_not = number.otherwise(pl.format(styled, value)).str.replace(r"\.0<", "<")
        return _unless(whole_or_not, ~column.is_finite(), column)
    if column.dtype in (pl.Date, pl.Datetime):
        moments = column.cast(pl.Datetime) if column.dtype == pl.Date else column
        moments = moments.dt.replace_time_zone(None)
        days = (moments - _DAY_ZERO).dt.total_milliseconds() / 86_400_000
        return _unless(pl.format(styled, pl.lit(days)), moments < _FIRST_EXCEL_DAY, column)
    return _texts(column)


def _unless(cells: pl.Expr, as_text: pl.Series, column: pl.Series) -> pl.Expr:
    return pl.when(as_text).then(_texts(column)).otherwise(cells) if as_text.any() else cells


def _texts(column: pl.Series) -> pl.Expr:
    """Always text, so that "=…" is no formula."""
    values = column.to_list()
    written = {text: _text(text) for text in set(map(str, values))}
    cells = [None if value is None else written[str(value)] for value in values]
    return pl.lit(pl.Series(cells, dtype=pl.String))


def _text(text: str) -> str:
    safe = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT])
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(safe, quote=False)}</t></is>'
