"""A first look at a table, for someone who is about to say which column is which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from wardcast.notices import Notice
from wardcast.tables.roles import Role, Wanted
from wardcast.tables.sources.files import Source
from wardcast.tables.sources.loading import load_table
from wardcast.tables.values.cells import as_strings


@dataclass(frozen=True)
class Preview:
    #: The first rows, as text, under all the headers.
    first_rows: pl.DataFrame
    rows: int
    #: The header of each role that was found, as `--column` would name it.
    guessed: Mapping[str, str]
    #: Required roles that were not found.
    missing: tuple[str, ...]
    notices: tuple[Notice, ...]


def preview_table(
    source: Source, roles: Sequence[Role], columns: Mapping[str, str] | None = None, rows: int = 8
) -> Preview:
    """Raises only if the source holds no table at all."""
    wanted = Wanted(roles, columns or {})
    table = load_table(source, wanted)
    table = wanted.settled(table)
    found = wanted.guess(table.cells.columns, table.roles)
    return Preview(
        first_rows=pl.DataFrame([as_strings(column) for column in table.cells.head(rows)]),
        rows=len(table),
        guessed={role: ",".join(headers) for role, headers in found.items()},
        missing=tuple(role.name for role in roles if role.required and role.name not in found),
        notices=table.notices,
    )
