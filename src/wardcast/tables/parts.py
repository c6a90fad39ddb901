"""One table as several, by the values of a column: a hospital, or a region, at a time."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import polars as pl

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.roles import Role, Wanted, header_key
from wardcast.tables.sources.files import Source
from wardcast.tables.sources.loading import load_table
from wardcast.tables.sources.raw import RawTable, stacked
from wardcast.tables.table import Reading, Table

BLANK = "(blank)"
_HIVE_BLANK = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Parts:
    #: For each value of the column, in order, the call that gives its rows.
    loaders: Mapping[str, Callable[[], RawTable]]
    #: The Parquet files behind them, if they are read only on demand.
    files: Sequence[Path] = ()


def split_table(source: Source, by: str, roles: Sequence[Role], reading: Reading) -> Parts:
    """Parquet is read one part at a time, so it may be larger than memory."""
    if files := parquet_files(source):
        return Parts(_parquet_loaders(files, by), files)
    also = [by, *reading.site.export.headers]
    raw = load_table(source, Wanted(roles, reading.columns, everything=False, also=also))
    header = _header(by, raw.cells.columns, raw.name)
    reading.notices.extend(raw.notices)
    notices = Notices()
    names, codes = Table(raw, {"by": header}, Reading(notices=notices)).names("by")
    reading.notices.extend(notices)
    order = np.argsort(codes, kind="stable")
    rows = np.split(order, np.searchsorted(codes[order], np.arange(len(names))))
    plain = replace(raw, notices=())
    parts = zip((BLANK, *names), rows, strict=True)
    return Parts({name: partial(plain.take, pl.Series(part)) for name, part in parts if len(part)})


def _header(by: str, headers: Sequence[str], source: object) -> str:
    if found := next((h for h in headers if header_key(h) == header_key(by)), None):
        return by if by in headers else found
    raise InputError(Message("batch.no_column", source=source, by=by), nearest_name(by, headers))


def parquet_files(source: Source) -> list[Path]:
    names: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    if not all(isinstance(name, str | PathLike) for name in names):
        return []
    files: list[Path] = []
    for path in map(Path, names):
        inside = sorted(path.rglob("*.parquet")) if path.is_dir() else [path]
        if not inside or not all(file.suffix == ".parquet" and file.is_file() for file in inside):
            return []
        # Writers keep unfinished files in folders such as _temporary.
        files += [f for f in inside if not any(p[0] in "._" for p in f.relative_to(path).parts)]
    return files


def _folder_values(file: Path) -> dict[str, str | None]:
    """From folders named COLUMN=VALUE. Values stay text, so they keep their leading zeros."""
    pairs = (map(unquote, folder.split("=", 1)) for folder in file.parent.parts if "=" in folder)
    return {column: None if value == _HIVE_BLANK else value for column, value in pairs}


def _scan(file: Path) -> pl.LazyFrame:
    scan = pl.scan_parquet(file, glob=False, hive_partitioning=False)
    named = {column: pl.lit(value, pl.String) for column, value in _folder_values(file).items()}
    return scan.with_columns(**named)


def _parquet_loaders(files: Sequence[Path], by: str) -> dict[str, Callable[[], RawTable]]:
    holders: dict[str, list[Path]] = defaultdict(list)
    for file in files:
        folders = {header_key(column): value for column, value in _folder_values(file).items()}
        if header_key(by) in folders:
            names = [folders[header_key(by)] or BLANK]
        else:
            names = _read(file, partial(_distinct, by, file))["name"].to_list()
        for name in names:
            holders[name].append(file)
    return {name: partial(_load, holders[name], by, name) for name in sorted(holders)}


def _name(by: str, file: Path, scan: pl.LazyFrame) -> pl.Expr:
    header = _header(by, scan.collect_schema().names(), file.name)
    return pl.col(header).cast(pl.String).fill_null(BLANK)


def _distinct(by: str, file: Path, scan: pl.LazyFrame) -> pl.LazyFrame:
    return scan.select(name=_name(by, file, scan)).unique()


def _load(files: Sequence[Path], by: str, name: str) -> RawTable:
    def rows(file: Path, scan: pl.LazyFrame) -> pl.LazyFrame:
        return scan.with_row_index("_row", 2).filter(_name(by, file, scan) == name)

    tables = []
    for file in files:
        cells = _read(file, partial(rows, file))
        table = RawTable.of(file.name, cells.drop("_row"))
        tables.append(replace(table, origins=table.origins.with_columns(row=cells["_row"])))
    return stacked(tables)


def _read(file: Path, query: Callable[[pl.LazyFrame], pl.LazyFrame]) -> pl.DataFrame:
    try:
        return query(_scan(file)).collect(engine="streaming")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(Message("tables.unreadable_file", source=file.name, cause=cause)) from None
