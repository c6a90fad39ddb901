"""Cells as they were read, each row knowing the file and the line that it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl

from wardcast.messages import Message, Text
from wardcast.notices import Notice


@dataclass(frozen=True)
class Conventions:
    """What a file, or the user, says about how its cells are to be read."""

    #: None where numbers are stored as numbers.
    separator: str | None = None
    #: The hospital's zone, to which times with an offset are converted.
    timezone: str | None = None
    date_format: str | None = None
    #: Whether serial numbers count from 1904, as in old Mac workbooks.
    from_1904: bool = False


@dataclass(frozen=True)
class RawTable:
    """A `Source` in its own right, so a table can be read once, filtered, and read on in parts."""

    name: Text
    cells: pl.DataFrame
    #: For each row: `file`, which indexes `files`; `row`, as a spreadsheet would number it; and
    #: `ragged`, whether it has more cells than the header.
    origins: pl.DataFrame
    files: tuple[Text, ...]
    conventions: Conventions = Conventions()
    #: The header of each role, where a known format settles it.
    roles: Mapping[str, str] = field(default_factory=dict)
    #: What was guessed or skipped on the way.
    notices: tuple[Notice, ...] = ()
    #: The rows above the header, such as a title.
    above: Sequence[Sequence[str | None]] = ()

    @classmethod
    def of(cls, name: Text, cells: pl.DataFrame, first_row: int = 2) -> Self:
        rows = pl.int_range(first_row, first_row + cells.height, dtype=pl.UInt32, eager=True)
        origins = pl.DataFrame({"row": rows}).with_columns(file=pl.lit(0, pl.UInt32), ragged=False)
        return cls(name, cells, origins, (name,))

    def __len__(self) -> int:
        return self.cells.height

    def filter(self, rows: pl.Series) -> Self:
        if rows.all(ignore_nulls=False):
            return self
        return replace(self, cells=self.cells.filter(rows), origins=self.origins.filter(rows))

    def take(self, indexes: pl.Series) -> Self:
        return replace(self, cells=self.cells[indexes], origins=self.origins[indexes])

    def with_columns(self, **columns: pl.Series | pl.Expr) -> Self:
        return replace(self, cells=self.cells.with_columns(**columns))

    def noting(self, key: str, /, *, warning: bool = False, **values: object) -> Self:
        return replace(self, notices=(*self.notices, Notice(Message(key, **values), warning)))

    def place(self, index: int) -> Message:
        origin = self.origins.row(index, named=True)
        return Message("tables.place", source=self.files[origin["file"]], row=origin["row"])


def stacked(parts: Sequence[RawTable]) -> RawTable:
    """One table under another, their columns matched by header."""
    first = parts[0]
    if len(parts) == 1:
        return first
    files: list[Text] = []
    origins = []
    kinds: dict[str, set[pl.DataType]] = {}
    for part in parts:
        origins.append(part.origins.with_columns(pl.col("file") + len(files)))
        files += part.files
        for header, kind in part.cells.schema.items():
            kinds.setdefault(header, set()).add(kind)
    frames = [
        pl.DataFrame([c.cast(pl.String) if len(kinds[c.name]) > 1 else c for c in part.cells])
        for part in parts
    ]
    same = all(part.conventions.separator == first.conventions.separator for part in parts)
    return replace(
        first,
        name=Message("tables.several_files", first=files[0], count=len(files) - 1),
        cells=pl.concat(frames, how="diagonal"),
        origins=pl.concat(origins),
        files=tuple(files),
        conventions=first.conventions if same else replace(first.conventions, separator=";"),
        notices=tuple(notice for part in parts for notice in part.notices),
    )
