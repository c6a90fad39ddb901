"""From any source to one table of raw cells. A file is known by its content, not by its name."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.formats import FORMAT_HEADERS, recognised
from wardcast.tables.formats.fhir import Export
from wardcast.tables.roles import Wanted, header_key
from wardcast.tables.sources import limits
from wardcast.tables.sources.archives import ZIP, unpacked
from wardcast.tables.sources.delimited import read_delimited
from wardcast.tables.sources.encodings import as_utf8
from wardcast.tables.sources.files import (
    Database,
    File,
    Source,
    file_content,
    is_named,
    locate,
    source_name,
)
from wardcast.tables.sources.json_records import json_records, records_table
from wardcast.tables.sources.layout import body_only
from wardcast.tables.sources.raw import RawTable, stacked
from wardcast.tables.sources.spreadsheets import read_grids, read_workbook

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_NOT_READ = {
    b"%PDF": "PDF",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!": "RAR",
    b"ARROW1": "Arrow",
}


def load_table(source: Source, wanted: Wanted | None = None) -> RawTable:
    """Every row of a source. `wanted` helps to tell which row is the header, and which sheet."""
    if isinstance(source, RawTable):
        return source
    wanted = wanted or Wanted()
    first, *others = load_parts(source, wanted)
    return stacked([first, *(_aligned(part, first, wanted) for part in others)])


def load_parts(source: Source, wanted: Wanted, sheet: str | None = None) -> list[RawTable]:
    """Each file or sheet under its own headers. `sheet` serves where the source names none."""
    wanted = replace(wanted, also=(*wanted.also, *FORMAT_HEADERS))
    fhir = Export()
    parts: list[RawTable] = []
    for each in source if isinstance(source, list | tuple) and not is_named(source) else [source]:
        if is_named(each):
            parts += _read_named(each, wanted, fhir, sheet)
        elif isinstance(each, RawTable):
            parts.append(each)
        else:
            parts.append(body_only(RawTable.of(Message("tables.frame"), frame_cells(each))))
        limits.ROWS.check(sum(map(len, parts)), source_name(source))
    if fhir.files:
        parts.append(fhir.passages())
    filled = [part for part in recognised(parts) if not part.cells.is_empty()]
    if not filled:
        raise InputError(Message("tables.empty", source=source_name(source)))
    return filled


def load_grids(file: File) -> dict[str, list[tuple[str | None, ...]]]:
    with _refusing_damage(file.name):
        return read_grids(*next(unpacked(file.name, file_content(file.path))))


def frame_cells(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    if not hasattr(frame, "reset_index") or not hasattr(frame, "columns"):
        raise InputError(Message("tables.not_a_source", kind=type(frame).__name__))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    # Column by column, because Polars' own conversion needs PyArrow for text.
    columns: dict[str, pl.Series] = {}
    for header, column in frame.items():
        name = f"{header} (2)" if str(header) in columns else str(header)
        columns[name] = _from_pandas(column)
    return pl.DataFrame(columns)


def _from_pandas(column: Any) -> pl.Series:
    if column.dtype.kind == "M" and column.dt.tz is None:
        return pl.Series(column.astype("datetime64[us]").to_numpy())
    values = column.astype(object).where(column.notna(), None).tolist()
    if column.dtype.kind in "biuf":
        return pl.Series(values, strict=False)
    return pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)


def _read_named(
    source: Source, wanted: Wanted, fhir: Export, sheet: str | None
) -> Iterator[RawTable]:
    for place in locate(source):
        zone = place.options.get("timezone")
        fhir.timezone = fhir.timezone or zone
        if isinstance(place, Database):
            from wardcast.tables.sources.databases import read_database

            parts = read_database(place)
        else:
            options = {"sheet": sheet, **place.options} if sheet else place.options
            with _refusing_damage(place.name):
                parts = [
                    part
                    for name, content in unpacked(place.name, file_content(place.path))
                    for part in read_content(name, content, options, wanted, fhir)
                ]
        for part in parts:
            yield replace(part, conventions=replace(part.conventions, timezone=zone))


def read_content(
    name: str, content: bytes, options: Mapping[str, str], wanted: Wanted, fhir: Export
) -> list[RawTable]:
    if content.startswith((ZIP, _OLD_WORKBOOK)):
        return read_workbook(name, content, wanted, options.get("sheet"))
    if content.startswith(b"PAR1"):
        return [_read_parquet(name, content, wanted)]
    if content.startswith(b"SQLite format 3"):
        raise InputError(Message("tables.sqlite_file", source=name))
    for mark, kind in _NOT_READ.items():
        if content.startswith(mark):
            raise InputError(Message("tables.other_kind", source=name, kind=kind))
    notices = Notices()
    text = as_utf8(content, name, notices, options.get("encoding"))
    if re.match(rb"(?i)\s*<(\?xml|!doctype|html|table|bundle)", text[:1000]):
        raise InputError(Message("tables.other_kind", source=name, kind="HTML/XML"))
    if re.match(rb'\s*(```\w*\s*|//.*\n\s*)?(\[\s*)?\{\s*"', text[:1000]):
        records = json_records(name, text)
        if b'"resourceType"' in text:
            fhir.add(name, records)
            fhir.notices += notices
            return []
        table = records_table(name, records)
    else:
        table = read_delimited(name, text, wanted)
    return [replace(table, notices=(*notices, *table.notices))]


def _read_parquet(name: str, content: bytes, wanted: Wanted) -> RawTable:
    scan = pl.scan_parquet(io.BytesIO(content))
    rows, headers = scan.select(pl.len()).collect().item(), scan.collect_schema().names()
    limits.ROWS.check(rows, name)
    if rows > 1_000_000 and not wanted.everything and wanted.known(headers):
        kept = wanted.worth_reading(scan.head(3000).collect())
        scan = scan.select(pl.nth([headers.index(header) for header in kept]))
    limits.CELLS.check(rows * scan.collect_schema().len(), name)
    return body_only(RawTable.of(name, scan.collect()))


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    """Each parser of a binary format has errors of its own, and those in Rust may panic."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(Message("tables.unreadable_file", source=name, cause=cause)) from error


def _aligned(part: RawTable, first: RawTable, wanted: Wanted) -> RawTable:
    """`part` under the headers of `first`, which must have the same roles."""
    if part.cells.columns == first.cells.columns:
        return part  # Their values may yet tell the roles that their headers do not.
    ours = wanted.find(first.name, first.cells.columns, first.roles)
    theirs = wanted.find(part.name, part.cells.columns, part.roles)
    incidental = {role.name for role in wanted.roles if role.incidental}
    for role in sorted((ours.keys() ^ theirs.keys()) - incidental):
        has, lacks = (first, part) if role in ours else (part, first)
        raise InputError(Message("tables.unlike_files", has=has.name, lacks=lacks.name, role=role))
    spelling = {header_key(header): header for header in first.cells.columns}
    pairs = (zip(theirs.get(role, ()), ours[role], strict=False) for role in ours)
    names = {old: new for pair in pairs for old, new in pair}
    columns = {new: part.cells[old] for old, new in names.items()}
    for column in part.cells:
        if column.name not in names:
            same = column.name in first.cells.columns
            header = column.name if same else spelling.get(header_key(column.name), column.name)
            columns.setdefault(header, column)
    return replace(part, cells=pl.DataFrame(columns))
