"""What a source names: files, sheets, or a database.

Only a `str` is interpreted, as a pattern, a URL or a name with options after a ``#``. A `Path` or
a `File` is taken literally, and nothing in a file's content makes another be opened, so an upload
that is passed as either can reach nothing else.
"""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path, PurePath
from typing import Any, TypeAlias, TypeVar

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message, Text
from wardcast.tables.sources import limits
from wardcast.tables.sources.addresses import URL, may_hold_password
from wardcast.tables.sources.addresses import Database as Database
from wardcast.tables.sources.raw import RawTable

#: A path, folder, pattern or database URL, or a list of them; a `File`; a `RawTable`; or a Polars
#: or pandas frame.
Source: TypeAlias = str | PathLike[str] | pl.DataFrame | Any
Named = TypeVar("Named", bound=PurePath)

_OPTION = re.compile(r"#(sheet|encoding|timezone|table|query)=")
_TABLE_SUFFIX = re.compile(
    r"(?i)\.(csv|tsv|tab|txt|xls[xmb]?|ods|parquet|(nd)?json|jsonl|zip)(\.(gz|bz2|xz))?$"
)
#: An export of many tables is known by the first pattern; the second picks those that hold stays.
_EXPORTS = (
    (r"visit_(occurrence|detail)", r"visit_(occurrence|detail)|care_site"),
    (r"encounter.*\.ndjson", r"encounter|location"),
    (r"^transfers\.csv", r"transfers|admissions"),
)


@dataclass(frozen=True)
class File:
    path: Path
    #: Any of `sheet`, `encoding` and `timezone`.
    options: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """As valid text, which the name of a file need not be."""
        return os.fsencode(self.path.name or self.path).decode(errors="replace")


def is_named(source: Source) -> bool:
    """Whether a source is found by name, rather than held in memory."""
    if isinstance(source, list | tuple):
        return bool(source) and all(map(is_named, source))
    return isinstance(source, str | PathLike | File | Database)


def locate(source: Source) -> list[File | Database]:
    if isinstance(source, list | tuple):
        found = [place for each in source for place in locate(each)]
        limits.FILES.check(len(found), source_name(source))
        return found
    if isinstance(source, File | Database):
        return [source]
    if not isinstance(source, str) or os.path.exists(source):  # noqa: PTH110
        return list(_files(Path(source), {}))  # type: ignore[arg-type]
    if database := database_named(source):
        file = database.file and existing_file(database.file).resolve()
        return [database.with_file(file) if file else database]
    name, options = _split_options(source)
    name = os.path.expanduser(name)  # noqa: PTH111
    matches = [] if os.path.exists(name) else sorted(glob.glob(name))  # noqa: PTH110, PTH207
    paths = [Path(match) for match in matches if not Path(match).name.startswith("~$")]
    limits.FILES.check(len(paths), name)
    return [file for path in paths or [Path(name)] for file in _files(path, options)]


def database_named(source: str) -> Database | None:
    """The database that a URL names. Nothing is opened, and its file need not exist."""
    return Database.at(*_split_options(source)) if URL.match(source) else None


def source_name(source: Source) -> Text:
    if isinstance(source, RawTable):
        return source.name
    if not is_named(source):
        return Message("tables.frame")
    if isinstance(source, list | tuple):
        first, others = source_name(source[0]), len(source) - 1
        return Message("tables.several_files", first=first, count=others) if others else first
    if isinstance(source, File):
        return source.name
    if isinstance(source, Database):
        return source.options.get("table") or Message("tables.database")
    name, options = _split_options(str(source))
    if not os.path.exists(name) and may_hold_password(name):  # noqa: PTH110
        return options.get("table") or Message("tables.database")
    return File(Path(name)).name


def existing_file(source: str | PathLike[str]) -> Path:
    if os.path.isfile(source):  # noqa: PTH113
        return Path(source)
    if may_hold_password(os.fspath(source)):
        raise InputError(Message("databases.not_an_address"))
    raise InputError(Message("tables.no_file", source=os.fspath(source)))


def file_content(path: Path) -> bytes:
    try:
        limits.GIGABYTES.check(path.stat().st_size / 1e9, path.name)
        return path.read_bytes()
    except OSError as error:
        cause = error.strerror
        raise InputError(Message("tables.cannot_open", source=path.name, cause=cause)) from None


def tables_among(paths: Sequence[Named], source: str) -> list[Named]:
    """The files of a folder or an archive that are to be read."""
    tables = sorted(
        path
        for path in paths
        if _TABLE_SUFFIX.search(path.name)
        and not path.name.lower().startswith((".", "~$", "readme", "license", "sha256sums"))
    )
    if not tables:
        raise InputError(Message("tables.no_tables", source=source))
    limits.FILES.check(len(tables), source)
    for sign, needed in _EXPORTS:
        if any(re.search(sign, path.name.lower()) for path in tables):
            return [path for path in tables if re.search(needed, path.name.lower())]
    return tables


def _files(path: Path, options: Mapping[str, str]) -> list[File]:
    if not os.path.isdir(path):  # noqa: PTH112
        return [File(existing_file(path), options)]
    inside = [each for each in path.glob("*") if each.is_file()]
    return [File(each, options) for each in tables_among(inside, str(path))]


def _split_options(source: str) -> tuple[str, dict[str, str]]:
    name, *rest = _OPTION.split(source)
    return name, dict(zip(rest[::2], rest[1::2], strict=True))
