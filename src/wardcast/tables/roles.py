"""Which column of a table has which meaning."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import polars as pl

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message, Text
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import plain_name

_DATE_HINT = re.compile(r"(?i)[(\[]\s*[djmya]{2,4}[-/.][djmya]{2,3}[-/.][djmya]{2,4}[ hms:]*[)\]]")


class Chooser(NamedTuple):
    """How a kind of table holds its roles against its values."""

    #: The table with its `roles` filled in, and with notices of what was chosen.
    settle: Callable[[RawTable, "Wanted"], RawTable]
    #: Whether, going by its first cells, a column could be of use beside the roles that are found.
    may_need: Callable[[pl.Series, Collection[str]], bool]


@dataclass(frozen=True)
class Role:
    """What a column means, and the headers under which people export it, the likeliest first."""

    name: str
    usual_headers: Sequence[str] = ()
    required: bool = False
    #: Whether some of a table's files may have it and others not.
    incidental: bool = False
    #: Given on one role, for all those of its table.
    chooser: Chooser | None = None


def header_key(header: str) -> str:
    return plain_name(_DATE_HINT.sub("", header)) or header


@dataclass(frozen=True)
class Wanted:
    """What a reader looks for in a table. It also tells the header from titles, and the sheet."""

    roles: Sequence[Role] = ()
    #: The user's `--column` flags.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: `columns` must fit a command's main table; on its other tables they apply where they fit.
    main: bool = True
    #: Whether columns that have no role must be read too, however large the file.
    everything: bool = True
    #: Headers that are of use though they have no role.
    also: Sequence[str] = ()

    @cached_property
    def _keys(self) -> frozenset[str]:
        usual = (name for role in self.roles for name in (role.name, *role.usual_headers))
        asked = (name for value in self.columns.values() for name in (value, *value.split(",")))
        return frozenset(map(header_key, (*usual, *asked, *self.also))) - {""}

    def knows(self, header: str) -> bool:
        return header_key(header) in self._keys

    def known(self, headers: Iterable[str | None]) -> int:
        return len({header_key(header[:200]) for header in headers if header} & self._keys)

    def worth_reading(self, first_rows: pl.DataFrame) -> list[str]:
        """The headers of a large file that have a role, or may be given one by their values."""
        found = self.guess(first_rows.columns)
        choosers = [role.chooser for role in self.roles if role.chooser]
        return [
            column.name
            for column in first_rows
            if self.knows(re.sub(r" \(\d+\)$", "", column.name))
            or any(chooser.may_need(column, found) for chooser in choosers)
        ]

    def settled(self, raw: RawTable) -> RawTable:
        for chooser in (role.chooser for role in self.roles if role.chooser):
            raw = chooser.settle(raw, self)
        return raw

    def fits(self, present: Sequence[str]) -> bool:
        found = self.guess(present)
        return bool(found) and all(role.name in found for role in self.roles if role.required)

    def guess(
        self, present: Sequence[str], settled: Mapping[str, str] | None = None
    ) -> dict[str, tuple[str, ...]]:
        """The headers of each role that has any: one, unless `--column` names several."""
        by_key = {header_key(header): header for header in reversed(present)}
        found: dict[str, tuple[str, ...]] = {}
        for role in self.roles:
            asked = self.columns.get(role.name, "")
            for names in ([asked], asked.split(",")) if asked else ():
                headers = [n if n in present else by_key.get(header_key(n)) for n in names]
                if all(headers):
                    found.setdefault(role.name, tuple(filter(None, headers)))
        # An empty `--column ROLE=` says that the table has no such column.
        left = [r for r in self.roles if r.required or not (self.main and r.name in self.columns)]
        asked_for = {header for headers in found.values() for header in headers}
        for role in left:
            header = (settled or {}).get(role.name)
            parts = [header] if header in present else (header or "").split(",")
            if set(parts) <= set(present) - asked_for:
                found.setdefault(role.name, tuple(filter(None, parts)))
        left = [role for role in left if (settled or {}).get(role.name) != ""]
        # A header that is the very name of one role is never taken as a synonym of another.
        choices = [(role, [role.name, (settled or {}).get(role.name, role.name)]) for role in left]
        choices += [(role, list(role.usual_headers)) for role in left]
        for role, names in choices:
            taken = {header for headers in found.values() for header in headers}
            candidates = (by_key.get(header_key(name)) for name in names)
            if header := next((c for c in candidates if c and c not in taken), None):
                found.setdefault(role.name, (header,))
        return found

    def find(
        self, source: Text, present: Sequence[str], settled: Mapping[str, str] | None = None
    ) -> dict[str, tuple[str, ...]]:
        """As `guess`, but a required role or a `--column` that is not there is an error."""
        keys = {header_key(header) for header in present}
        for role in self.roles if self.main else ():
            asked = self.columns.get(role.name)
            absent = [name for name in (asked or "").split(",") if header_key(name) not in keys]
            if asked and header_key(asked) not in keys and absent:
                about = {"source": source, "role": role.name, "header": absent[0]}
                unknown = Message("tables.unknown_header", **about)
                raise InputError(unknown, nearest_name(absent[0], present))
        found = self.guess(present, settled)
        for role in self.roles:
            if role.required and role.name not in found:
                shown = [header[:60] for header in present]
                raise InputError(
                    Message("tables.missing_column", source=source, role=role.name, headers=shown)
                )
        return found
