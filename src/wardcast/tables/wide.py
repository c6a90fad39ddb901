"""Wide tables, which have a column for each grade, year or day, read as the long ones they hold.

    days = Across("date", "nurses", read=lambda header: header if looks_like_date(header) else None)
    table = read_wide(source, ROLES, [days], reading)

The result is a `Table` with a row for each cell. A table that is already long passes through. Each
file or sheet is read alone, so their layouts may differ, and its title may give a role too.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.roles import Role, Wanted
from wardcast.tables.sources.files import Source
from wardcast.tables.sources.layout import unique_headers
from wardcast.tables.sources.loading import load_parts
from wardcast.tables.sources.raw import RawTable, stacked
from wardcast.tables.table import Reading, Table
from wardcast.tables.values.cells import as_strings, plain_name

_UNNAMED = re.compile(r"\(\d+\)")
_REPEATED = re.compile(r" \(\d+\)$")
_NUMBER_SIGN = re.compile(r"\s*#(?=,|$)")
_BARE_NUMBER = re.compile(r"\d+(\.0)?")


@dataclass(frozen=True)
class Across:
    """A role that may be written across the header."""

    role: str
    #: The role of the cells beneath.
    cells: str
    #: What a header gives the role, such as "CE1" for "Pupils in CE1"; None for other headers.
    read: Callable[[str], str | None]

    def among(self, headers: Iterable[str]) -> dict[str, str]:
        found = ((header, self.read(_REPEATED.sub("", header))) for header in headers)
        return {header: value for header, value in found if value is not None}


@dataclass(frozen=True)
class WideWanted(Wanted):
    """Tells the header and the sheet of a table that may be wide."""

    across: Sequence[Across] = ()
    #: Roles that a title may give, and no column need.
    titled: Sequence[str] = ()
    #: For a role that has none of its usual headers, a pattern for the plain name of another.
    loosely: Mapping[str, str] = field(default_factory=dict)

    def known(self, headers: Iterable[str | None]) -> int:
        cells = [header.strip()[:200] for header in headers if header]
        # Bare numbers count only in even steps, as 1, 2, 3 or 2020, 2025, 2030.
        numbers = _longest_run([cell for cell in cells if _BARE_NUMBER.fullmatch(cell)])
        possible = [*numbers, *(cell for cell in cells if not _BARE_NUMBER.fullmatch(cell))]
        spread = max((len({*each.among(possible).values()}) for each in self.across), default=0)
        named = super().known(cells)
        # A row of small numbers may pass for grades, so it must not outweigh true headers.
        return named + (spread + 1) // 2 if spread > 1 else named

    def guess(
        self, present: Sequence[str], settled: Mapping[str, str] | None = None
    ) -> dict[str, tuple[str, ...]]:
        """The header "School #" is of a number, which its letters alone would not tell."""
        spelt = {_NUMBER_SIGN.sub(" number", header): header for header in present}
        columns = {role: _NUMBER_SIGN.sub(" number", name) for role, name in self.columns.items()}
        found = Wanted(self.roles, columns, self.main).guess(list(spelt), settled)
        for role in (
            r.name for r in self.roles if r.name in self.loosely and r.name not in columns
        ):
            free = (name for name in spelt if not any(name in taken for taken in found.values()))
            if alike := [
                name for name in free if re.fullmatch(self.loosely[role], plain_name(name))
            ]:
                found.setdefault(role, (alike[0],))
        return {role: tuple(spelt[name] for name in names) for role, names in found.items()}

    def layout(self, present: Sequence[str]) -> tuple[Across | None, dict[str, str]]:
        """The role that runs across these headers, if any does, and its value in each."""
        found = self.guess(present)
        asked = {header for role in self.columns for header in found.get(role, ())}
        free = [header for header in present if header not in asked]
        for each in self.across:
            values = each.among(free)
            long = all(r in found and found[r][0] not in values for r in (each.role, each.cells))
            if not self.columns.get(each.role) and len(set(values.values())) > 1 + long:
                return each, values
        return None, {}

    def lacking(self, present: Sequence[str]) -> list[str]:
        across, values = self.layout(present)
        found = {*self.guess([header for header in present if header not in values]), *self.titled}
        found |= {across.role, across.cells} if across else set()
        return [role.name for role in self.roles if role.required and role.name not in found]

    def fits(self, present: Sequence[str]) -> bool:
        return not self.lacking(present)


def _longest_run(numbers: Sequence[str]) -> list[str]:
    """Of three or more, in even steps."""
    steps = groupby(pairwise(numbers), key=lambda pair: float(pair[1]) - float(pair[0]))
    pairs = max((list(run) for step, run in steps if step), key=len, default=[])
    return [pairs[0][0], *(after for _, after in pairs)] if len(pairs) > 1 else []


class WideTable(Table):
    """Its errors name the column that a cell came from."""

    @property
    def cell_headers(self) -> pl.Series:
        """The header above each row's cell; null in a table that was long."""
        return self.raw.origins["header"]

    def describe(self, index: int, role: str, problem: Message) -> Message:
        cell = super().describe(index, role, problem)
        origin = self.raw.origins.row(index, named=True)
        if role not in (origin["across"], origin["cells"]):
            return cell
        return Message(cell.key, **cell.values | {"header": origin["header"]})


def read_wide(
    source: Source,
    roles: Sequence[Role],
    across: Sequence[Across],
    reading: Reading,
    *,
    main: bool = True,
    titled: Mapping[str, Callable[[RawTable], str | None]] | None = None,
    loosely: Mapping[str, str] | None = None,
    choose: Callable[[list[RawTable]], list[RawTable]] | None = None,
) -> WideTable:
    """As `read_table`. The first of `across` that fits a file's headers is the one used.

    `titled` reads a role that has no column from a part's `name` and the rows `above` its header.
    With `choose`, every sheet that fits is read, and it picks among the parts, which then have the
    roles' own names for headers.
    """
    wanted = WideWanted(
        roles, reading.columns, main, across=across, titled=[*(titled or ())], loosely=loosely or {}
    )
    parts = load_parts(source, wanted, sheet="*" if choose else None)
    long = [lengthened(whole_header(part, wanted), wanted, titled or {}) for part in parts]
    long = choose(long) if choose else long
    _announce(long, reading.notices)
    headers = {role: header for part in reversed(long) for role, header in part.roles.items()}
    headers = dict(zip(headers, unique_headers(list(headers.values())), strict=True))
    raw = stacked([_under(part, headers) for part in long])
    table = WideTable(replace(raw, roles={}, notices=()), headers, reading)
    if raw.origins["ragged"].any():
        fault = (raw.origins["ragged"], next(iter(headers)), Message("tables.ragged"))
        kept = table.set_aside([fault])
        return replace(table, raw=table.raw.filter(kept))
    return table


def whole_header(part: RawTable, wanted: WideWanted) -> RawTable:
    """A header in two rows, such as a grade over "Boys" and "Girls", as one."""
    headers = part.cells.columns
    if part.above and any(map(_UNNAMED.fullmatch, headers)):
        above = [*part.above[-1], *[None] * len(headers)]
        if sum(bool(cell and cell.strip()) for cell in above) > 1:
            pairs = zip(headers, above, strict=False)
            headers = [up.strip() if up and _UNNAMED.fullmatch(h) else h for h, up in pairs]
    values = wanted.layout(headers)[1]
    under = [(cell or "").strip() for cell in pl.DataFrame(map(as_strings, part.cells[:1])).row(0)]
    words = [cell for header, cell in zip(headers, under, strict=True) if header in values]
    beside = zip(pairwise(headers), under[1:], strict=True)
    spans = any(a in values and _UNNAMED.fullmatch(b) and cell for (a, b), cell in beside)
    if spans and all(word[:1].isalpha() for word in words):
        joined, over = [], ""
        for header, cell in zip(headers, under, strict=True):
            unnamed = _UNNAMED.fullmatch(header)
            over = over if unnamed else header
            joined.append(f"{over}, {cell}" if over in values and cell else cell or header)
        headers, part = joined, part.take(pl.int_range(1, len(part), eager=True))
    names = dict(zip(part.cells.columns, unique_headers(headers), strict=True))
    return replace(part, cells=part.cells.rename(names))


def lengthened(
    part: RawTable, wanted: WideWanted, titled: Mapping[str, Callable[[RawTable], str | None]]
) -> RawTable:
    """Under the roles' names, with `roles` giving the headers that they had."""
    across, values = wanted.layout(part.cells.columns)
    given = (across.role, across.cells) if across else ()
    others = [header for header in part.cells.columns if header not in values]
    roles = [role for role in wanted.roles if role.name not in given]
    roles = [replace(role, required=False) if role.name in titled else role for role in roles]
    found = replace(wanted, roles=roles).find(part.name, others)
    columns = {role: _joined(part.cells, headers) for role, headers in found.items()}
    for role in (role for role in wanted.roles if role.name in titled.keys() - {*found, *given}):
        if value := titled[role.name](part):
            columns[role.name] = pl.repeat(value, len(part), eager=True)
            part = part.noting("wide.from_title", role=role.name, value=value, source=part.name)
        elif role.required:
            raise InputError(Message("wide.untitled", source=part.name, role=role.name))
    cells = pl.DataFrame(columns)
    headers = {role: ",".join(found.get(role, [role])) for role in (*columns, *given)}
    blank = pl.lit(None, pl.String)
    origins = part.origins.with_columns(header=blank, across=blank, cells=blank)
    if across is None:
        return replace(part, cells=cells, origins=origins, roles=headers)
    index = pl.int_range(len(part) * len(values), eager=True)
    row, column = index // len(values), index % len(values)
    spread = pl.concat([as_strings(part.cells[header]).alias("") for header in values])
    new = {
        across.role: pl.Series(list(values.values())).gather(column),
        across.cells: spread.gather(column * len(part) + row),
    }
    origins = origins[row].with_columns(
        header=pl.Series(list(values)).gather(column),
        across=pl.lit(across.role),
        cells=pl.lit(across.cells),
    )
    cells = pl.DataFrame({name: cells[name].gather(row) for name in columns} | new)
    first, *_, last = values
    part = part.noting("wide.columns", role=across.role, first=first, last=last)
    return replace(part, cells=cells, origins=origins, roles=headers)


def _joined(cells: pl.DataFrame, headers: Sequence[str]) -> pl.Series:
    if len(headers) == 1:
        return cells[headers[0]]
    texts = pl.DataFrame([as_strings(cells[header]) for header in headers])
    return texts.select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)).to_series()


def _under(part: RawTable, headers: Mapping[str, str]) -> RawTable:
    return replace(part, cells=part.cells.rename({role: headers[role] for role in part.roles}))


def _announce(parts: Sequence[RawTable], notices: Notices) -> None:
    """Files that are laid out alike give one notice of each kind between them."""
    said = [notice for part in parts for notice in part.notices]
    for key in dict.fromkeys(notice.message.key for notice in said):
        alike = list({repr(n): n for n in said if n.message.key == key}.values())
        if len(alike) == 1 or alike[0].warning:
            notices.extend(notice for notice in alike if notice not in notices)
        else:
            notices.note("wide.and_others", first=alike[0].message, count=len(alike) - 1)
    taken = {(header, role): None for part in parts for role, header in part.roles.items()}
    guessed = [
        Message("wide.taken_as", header=header, role=role)
        for header, role in taken
        if plain_name(header) != plain_name(role)
    ]
    if guessed:
        notices.note("wide.guessed_columns", columns=guessed)
