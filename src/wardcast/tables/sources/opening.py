"""The beginning of a file, for a look at its headers that costs little however large it is."""

import re
import zipfile
from html import unescape
from pathlib import Path, PurePosixPath

import polars as pl

from wardcast.tables.formats.fhir import Export
from wardcast.tables.roles import Wanted
from wardcast.tables.sources.archives import STREAMS, WORKBOOK_PARTS, ZIP
from wardcast.tables.sources.files import File, tables_among
from wardcast.tables.sources.loading import load_parts, read_content
from wardcast.tables.sources.raw import RawTable

_OPENING = 1 << 16
_MOST_CELLS = 10_000_000
#: A smaller file that cannot be read in part, such as a workbook, is read whole.
_MOST_WHOLE = 50_000_000
_TEXT_PARTS = ("xl/sharedStrings.xml", "xl/worksheets/sheet1.xml")


def opening_tables(file: File, wanted: Wanted) -> list[RawTable]:
    """The first rows of a file, or of each of its sheets that fits."""
    start = _first_bytes(file.path)
    if start.startswith(b"PAR1") and file.path.suffix == ".parquet":
        return [RawTable.of(file.name, pl.scan_parquet(file.path, glob=False).head(1000).collect())]
    if start.startswith((ZIP, b"\xd0\xcf", b"PAR1", b"[")):
        small = file.path.stat().st_size < _MOST_WHOLE and b'"resourceType"' not in start
        return load_parts(file, wanted, sheet="*") if small else []
    lines = start.split(b"\n")
    # A wide header over many empty lines is few bytes, and a great many cells.
    most = _MOST_CELLS // (max(map(len, lines)) + 1)
    if len(start) == _OPENING or len(lines) > most:
        whole = b"\n".join(lines[: min(most, len(lines) - 1)])
        # UTF-16 has a second byte to its line end.
        start = start[: len(whole) + 1 + start.startswith(b"\xff\xfe")]
    return read_content(file.name, start, file.options, wanted, Export())


def first_words(path: Path) -> list[str]:
    """The first texts of an .xlsx workbook, among which are its headers; none for other files."""
    if not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in _TEXT_PARTS if part in archive.namelist()]
        xml = b"".join(archive.open(part).read(_OPENING // 8) for part in parts)
    return [unescape(text.decode(errors="replace")) for text in re.findall(rb">([^<]+)</t>", xml)]


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        start = stream.read(_OPENING)
    for mark, codec in STREAMS.items():
        if start.startswith(mark):
            with codec.open(path) as unpacking:
                return bytes(unpacking.read(_OPENING))
    if start.startswith(ZIP):
        with zipfile.ZipFile(path) as archive:
            if not WORKBOOK_PARTS & set(archive.namelist()):
                members = {PurePosixPath(name): name for name in archive.namelist()}
                first = members[tables_among(list(members), path.name)[0]]
                return archive.open(first).read(_OPENING)
    return start
