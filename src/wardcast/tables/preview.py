"""A first look at a table, for someone who is about to say which column is which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from wardcast.messages import render
from wardcast.notices import Notice
from wardcast.tables.roles import Role, Wanted
from wardcast.tables.sources.files import Source
from wardcast.tables.sources.loading import load_parts, load_table
from wardcast.tables.values.cells import as_strings
from wardcast.tables.wide import WideWanted, whole_header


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
    #: In a wide table, the role of the cells under each header that runs across it.
    across: Mapping[str, str] = field(default_factory=dict)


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


def preview_wide(source: Source, wanted: WideWanted, rows: int = 5) -> Preview:
    """Of the file or sheet that has the most roles. A role with no column names what gives it."""
    parts = [whole_header(part, wanted) for part in load_parts(source, wanted, sheet="*")]
    part = max(reversed(parts), key=lambda part: len(wanted.guess(part.cells.columns)))
    across, values = wanted.layout(part.cells.columns)
    given = (across.role, across.cells) if across else ()
    others = replace(wanted, roles=[role for role in wanted.roles if role.name not in given])
    found = others.guess([header for header in part.cells.columns if header not in values])
    guessed = dict.fromkeys(wanted.titled, render(part.name, "en").rpartition("/")[2])
    guessed |= {role: ",".join(headers) for role, headers in found.items()}
    guessed |= dict.fromkeys(given, " … ".join([*values][:: len(values) - 1]))
    return Preview(
        first_rows=pl.DataFrame([as_strings(column) for column in part.cells.head(rows)]),
        rows=sum(map(len, parts)),
        guessed=guessed,
        missing=tuple(wanted.lacking(part.cells.columns)),
        notices=part.notices,
        across=dict.fromkeys(values, across.cells) if across else {},
    )
