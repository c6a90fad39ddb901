"""A user's table, with its columns found by role and its cells read on request."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from wardcast.arrays import Ints
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message, Text
from wardcast.notices import Notices
from wardcast.tables.rejects import MOST_SET_ASIDE, Fault, rejected_cells
from wardcast.tables.repairs import asked_repairs
from wardcast.tables.roles import Role as Role
from wardcast.tables.roles import Wanted
from wardcast.tables.site import export
from wardcast.tables.site.current import current_site
from wardcast.tables.site.file import Site
from wardcast.tables.sources.files import Source
from wardcast.tables.sources.loading import load_table
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.across_columns import as_one, date_order, decimal_mark
from wardcast.tables.values.cells import (
    as_codes,
    as_flags,
    as_names,
    as_strings,
    as_text,
    name_key,
    plain_name,
)
from wardcast.tables.values.dates import (
    DoubtfulDates,
    Times,
    checked_format,
    looks_like_date,
    read_times,
)
from wardcast.tables.values.numbers import read_numbers

#: Roles whose values may differ by case alone, and may identify a patient.
_IDENTIFIERS = ("stay", "patient", "id")
#: A column with more distinct values than this among its first 20,000 does not hold names.
_MOST_NAMES = 10_000
_DOUBTFUL_CLOCKS = ("dates.many_offsets", "dates.utc")
#: Cells that can identify nobody: an impossible date, a small number, an error, or one letter.
_SHORT = re.compile(r"\d{1,4}([-/.]\d{1,2}[-/.])\d{1,4}|-?[\d.,]{1,4}|#[A-Z/0]+[!?]|\w")


def _repairs() -> dict[str, bool]:
    said: dict[str, bool] = dict(current_site().export.repair.items())
    return said | asked_repairs()


@dataclass(frozen=True)
class Reading:
    """How the user asked for the tables of one run to be read, and what reading them found."""

    columns: Mapping[str, str] = field(default_factory=dict)
    date_format: str | None = None
    notices: Notices = field(default_factory=Notices)
    #: Rows set aside, a frame for each cause.
    rejected: list[pl.DataFrame] = field(default_factory=list)
    #: Whether too many faulty rows are only a warning, so that all of them can be listed.
    lenient: bool = False
    #: The hospital's zone, for tables that name none. Times without an offset are already in it.
    timezone: str | None = field(default_factory=lambda: current_site().export.timezone)
    #: The values of the `elective` column that mean elective; any other then means that it is not.
    elective_values: Sequence[str] = field(default_factory=lambda: current_site().export.elective)
    #: For each other name of a unit, the name to use. It applies to every table that has units.
    unit_names: Mapping[str, str] = field(default_factory=lambda: current_site().own_names())
    #: Says what `columns` and `date_format` do not, and which units to leave out.
    site: Site = field(default_factory=current_site)
    #: For a check, whether the user wants its repair.
    repairs: Mapping[str, bool] = field(default_factory=_repairs)
    #: The new name of each unit that a repair has merged, for the tables that are read after it.
    renamed: dict[str, str] = field(default_factory=dict)

    def check_roles(self, *tables: Iterable[Role]) -> None:
        """Refuse a `--column` whose role none of the command's tables has."""
        known = [role.name for roles in tables for role in roles]
        for role in self.columns:
            if role not in known:
                raise InputError(
                    Message("tables.unknown_role", role=role), nearest_name(role, known)
                )

    def rejected_rows(self) -> pl.DataFrame | None:
        return pl.concat(self.rejected, how="diagonal_relaxed") if self.rejected else None


@dataclass(frozen=True)
class Table:
    raw: RawTable
    #: The header of each role that the table has.
    headers: Mapping[str, str]
    reading: Reading

    @property
    def name(self) -> Text:
        return self.raw.name

    @property
    def cells(self) -> pl.DataFrame:
        return self.raw.cells

    def __contains__(self, role: str) -> bool:
        return role in self.headers

    def __len__(self) -> int:
        return self.cells.height

    def filter(self, rows: pl.Series) -> "Table":
        """Some of the rows, each still knowing its file and its number."""
        return replace(self, raw=self.raw.filter(rows))

    def text(self, role: str) -> pl.Series:
        """Null where blank, and throughout for a role that the table lacks."""
        cells = as_strings(self._column(role))
        if role in _IDENTIFIERS:
            return as_codes(cells).alias(role)
        if cells.head(20_000).n_unique() > _MOST_NAMES:
            return as_text(cells).alias(role)
        names, codes = self.names(role)
        return pl.Series(role, [*names, None], pl.String).gather(codes)

    def names(self, role: str) -> tuple[tuple[str, ...], Ints]:
        """The sorted names, and each row's index among them, or -1 where blank."""
        if role not in self:
            return (), np.full(len(self), -1, np.int32)
        names, codes, respelt = as_names(self._column(role))
        if respelt and role not in _IDENTIFIERS:
            kept, other, *_ = min(respelt)
            about = {"count": len(respelt), "kept": kept, "other": other}
            self._note("tables.respelt", role, **about)
        if role == "unit" and self.reading.unit_names:
            return _renamed(names, codes, self.reading.unit_names)
        return names, codes

    def numbers(self, role: str) -> pl.Series:
        """Null where blank or unreadable; `unreadable` tells the two apart."""
        cells = self._column(role)
        tidy = cells if cells.dtype.is_numeric() else as_text(cells)
        numbers = read_numbers(tidy, self.raw.conventions.separator, lambda: decimal_mark(self.raw))
        if numbers.doubtful is not None:
            raise InputError(self.describe(numbers.doubtful, role, Message("tables.two_numbers")))
        if numbers.thousands:
            self._note("tables.thousands", role)
        return numbers.values.alias(role)

    def flags(self, role: str) -> pl.Series:
        return as_flags(self._column(role)).alias(role)

    def clock_times(self, role: str) -> Times:
        """As `times`, with the offsets from UTC where cells give them."""
        asked = self.reading.date_format or self.reading.site.export.date_format
        pattern = self.raw.conventions.date_format or checked_format(asked)
        zone = self.raw.conventions.timezone or self.reading.timezone
        conventions = replace(self.raw.conventions, date_format=pattern, timezone=zone)
        try:
            times = read_times(self._column(role), conventions, lambda: date_order(self.raw))
        except DoubtfulDates as doubt:
            first, last = doubt.rows[0], doubt.rows[-1]
            about = {"place": self.place(first), "value": self._shown(first, role)}
            other = {"other_place": self.place(last), "other": self._shown(last, role)}
            header = self.headers[role]
            raise InputError(Message(doubt.key, header=header, **about, **other)) from None
        for key in times.assumed:
            notices = self.reading.notices
            say = notices.warn if key in _DOUBTFUL_CLOCKS else notices.note
            if key != "dates.zone_unused":
                say(key, source=self.name, header=self.headers[role])
            # A site's zone is meant for any of its tables that may need it.
            elif self.raw.conventions.timezone:
                notices.warn(key, source=self.name, zone=zone)
        return replace(times, local=times.local.alias(role))

    def times(self, role: str) -> pl.Series:
        """Local date-times, at midnight where the cell has no time."""
        return self.clock_times(role).local

    def dates(self, role: str) -> pl.Series:
        return self.times(role).dt.date()

    def unreadable(self, values: pl.Series) -> pl.Series:
        """Which cells of a role, read as `values`, held something that could not be read."""
        cells = self._column(values.name)
        suspect = values.is_null() & cells.is_not_null()
        rows = suspect.arg_true()
        if rows.is_empty():
            return suspect
        text = as_text(cells.gather(rows))
        # MySQL writes zeros for no date.
        blank = text.is_null() | text.str.contains(r"^0+[-/.]0+[-/.]0+( [0:.]+)?$")
        return suspect.scatter(rows.filter(blank), False)

    def valid_amounts(self, role: str, *, whole: bool = False, blanks: bool = False) -> pl.Series:
        """Numbers of zero or more; any other cell is an error."""
        values = self.numbers(role)
        self.refuse(self.unreadable(values), role, Message("tables.not_a_number"))
        self.refuse(values < 0, role, Message("tables.negative"))
        if whole:
            self.refuse(values % 1 != 0, role, Message("tables.not_whole"))
        return values if blanks else self.filled(values)

    def valid_dates(self, role: str, *, blanks: bool = False) -> pl.Series:
        values = self.dates(role)
        self.refuse(self.unreadable(values), role, Message("tables.not_a_date"))
        return values if blanks else self.filled(values)

    def valid_names(self, role: str, known: Sequence[str]) -> pl.Series:
        """Names spelt as in `known`, whatever their case; blanks stay null, others are errors."""
        names = self.text(role)
        own = self.reading.site.own_names() if role == "unit" else {}
        # What is known, such as a model's units, may still bear a name that the site has changed.
        former = {own.get(name_key(name)): name for name in known}
        spelling = {
            name: _known_spelling(name, known) or former.get(name)
            for name in names.drop_nulls().unique(maintain_order=True)
        }
        for name, match in spelling.items():
            if match is None:
                problem = Message("tables.unknown_name", remedy=nearest_name(name, known))
                self.refuse(names == name, role, problem)
        return names.replace(spelling)

    def filled(self, values: pl.Series) -> pl.Series:
        self.refuse(values.is_null(), values.name, Message("tables.required"))
        return values

    def place(self, index: int) -> Message:
        """Where a row is, as a spreadsheet would number it."""
        return self.raw.place(index)

    def describe(self, index: int, role: str, problem: Message) -> Message:
        """Place, header and value of a cell, then `problem`, such as "is not a date. …"."""
        about = {"place": self.place(index), "header": self.headers.get(role, role)}
        return Message("tables.cell", **about, value=self._shown(index, role), problem=problem)

    def refuse(self, bad: pl.Series, role: str, problem: Message) -> None:
        """Raise on the first bad row, if there is one."""
        if bad.any():
            raise InputError(self.describe(bad.arg_true()[0], role, problem))

    def set_aside(self, faults: Sequence[Fault], most: float = MOST_SET_ASIDE) -> pl.Series:
        """Record faulty rows, given as (rows, role, problem), and return which rows are kept."""
        kept = pl.repeat(True, len(self), eager=True)
        found = []
        for bad, role, problem in faults:
            rows = (bad.fill_null(False) & kept).arg_true()
            if len(rows):
                found.append((rows, role, problem))
                kept = kept & ~bad.fill_null(False)
        count = len(self) - int(kept.sum())
        if count > most * len(self):
            excess = Message("tables.too_many_bad_rows", count=count, total=len(self), share=most)
            if not self.reading.lenient or count == len(self):
                firsts = (self.describe(rows[0], role, problem) for rows, role, problem in found)
                raise InputError(*firsts, excess)
            self.reading.notices.warn(excess.key, **excess.values)
        for rows, role, problem in found:
            first = self._discreetly(rows[0], role, problem)
            self.reading.notices.warn("tables.set_aside", count=len(rows), first=first)
            header = self.headers.get(role, role)
            self.reading.rejected.append(rejected_cells(self.raw.take(rows), header, problem))
        return kept

    def _column(self, role: str) -> pl.Series:
        if role in self.headers:
            return self.cells[self.headers[role]]
        return pl.repeat(None, len(self), dtype=pl.String, eager=True)

    def _shown(self, index: int, role: str) -> Text:
        value = as_strings(self._column(role).slice(index, 1))[0]
        return value[:80] if value and value.strip() else Message("tables.blank")

    def _discreetly(self, index: int, role: str, problem: Message) -> Message:
        """As `describe`, for a report: a cell out of place may hold a name or a record number."""
        cell = self.describe(index, role, problem)
        value = cell.values["value"]
        harmless = isinstance(value, Message) or looks_like_date(value) or _SHORT.fullmatch(value)
        if harmless and role not in _IDENTIFIERS:
            return cell
        return Message("tables.cell_unshown", **{**cell.values, "value": None})

    def _note(self, key: str, role: str, **values: object) -> None:
        self.reading.notices.note(key, source=self.name, header=self.headers[role], **values)


def read_table(
    source: Source,
    roles: Sequence[Role],
    reading: Reading,
    *,
    main: bool = True,
    everything: bool = True,
) -> Table:
    """Read a table and find its columns.

    `--column` must fit a command's main table; on its other tables it applies where it fits.
    Without `everything`, a large file's columns that have no role are left unread.
    """
    site, asked = reading.site, reading.columns
    hoped = Wanted(roles, site.export.first_choices | dict(asked), main and not site.export.columns)
    raw = load_table(source, replace(hoped, everything=everything, also=site.export.headers))
    columns = export.fitting_columns(site, asked, roles, raw.cells.columns, main)
    reading, wanted = replace(reading, columns=columns), Wanted(roles, columns, main, everything)
    if not len(raw):
        raise InputError(Message("tables.empty", source=raw.name))
    raw = wanted.settled(raw)
    reading.notices.extend(notice for notice in raw.notices if notice not in reading.notices)
    headers = {}
    for role, names in _found(raw, wanted).items():
        headers[role] = header = ",".join(names)
        expected = (role, reading.columns.get(role, role), raw.roles.get(role, role))
        if len(names) > 1:
            raw = raw.with_columns(**{header: as_one([raw.cells[name] for name in names])})
        elif f"{header} (2)" in raw.cells.columns and role not in reading.columns:
            if not raw.cells[header].equals(raw.cells[f"{header} (2)"]):
                twins = {"source": raw.name, "header": header, "role": role}
                raise InputError(Message("tables.twin_headers", **twins))
        elif plain_name(header) not in map(plain_name, expected):
            reading.notices.note("tables.guessed_column", source=raw.name, header=header, role=role)
    table = Table(raw, headers, reading)
    if raw.origins["ragged"].any() and headers:
        fault = (raw.origins["ragged"], next(iter(headers)), Message("tables.ragged"))
        table = table.filter(table.set_aside([fault]))
    if main and export.is_export(roles):
        _check_against_site(table, roles)
    table = _without_units_left_out(table if main else _under_new_names(table))
    return _without_overlap(table) if len(raw.files) > 1 and "date" in table else table


def _found(raw: RawTable, wanted: Wanted) -> dict[str, tuple[str, ...]]:
    """What the values showed may be why a column is missing."""
    try:
        return wanted.find(raw.name, raw.cells.columns, raw.roles)
    except InputError as error:
        hints = [n.message for n in raw.notices if n.warning and "check" in n.message.values]
        raise InputError(*error.lines, *hints) from None


def _check_against_site(table: Table, roles: Sequence[Role]) -> None:
    site, notices = table.reading.site, table.reading.notices
    export.check_columns(site, table.reading.columns, roles, table.cells.columns, notices)
    if site.units and "unit" in table:
        export.check_units(site, table.names("unit")[0], notices)
    if site.export.elective and any(role.name == "elective" for role in roles):
        written = table.names("elective")[0] if "elective" in table else None
        export.check_electives(site, written, notices)


def _under_new_names(table: Table) -> Table:
    """A unit's beds are those given for its new name, or else for its old one."""
    renamed = {name_key(old): new for old, new in table.reading.renamed.items()}
    if not renamed or "unit" not in table:
        return table
    names = table.text("unit")
    given = {name_key(name): name for name in names.drop_nulls().unique()}
    if "capacity" in table:
        outdated = [given.get(old) for old, new in renamed.items() if name_key(new) in given]
        table = table.filter(~names.is_in(list(filter(None, outdated))).fill_null(False))
    return replace(table, reading=replace(table.reading, unit_names={
        **table.reading.unit_names, **table.reading.renamed
    }))  # fmt: skip


def _without_units_left_out(table: Table) -> Table:
    site = table.reading.site
    if len(site.kept_units) == len(site.units) or "unit" not in table:
        return table
    names, codes = table.names("unit")
    left_out = [name for name in names if site.unit_named(name).leave_out]
    rows = np.isin(codes, [names.index(name) for name in left_out])
    if rows.all():
        raise InputError(Message("site.all_left_out", source=table.name))
    if left_out:
        about = {"source": table.name, "count": int(rows.sum()), "units": left_out}
        table.reading.notices.note("site.left_out", **about)
    return table.filter(pl.Series(~rows))


def _without_overlap(table: Table) -> Table:
    """Files overlap where they agree on the dates that they share. Such rows count once.

    Two surgeons' bookings may have a row alike by chance; a series has one row for each date.
    """
    dates = table.dates("date")
    rows = pl.DataFrame([dates, *(table.text(role) for role in table.headers if role != "date")])
    files, file = rows.with_columns(_file=table.raw.origins["file"]), pl.col("_file")
    again, shared = files.select(
        again=file != file.min().over(rows.columns), shared=file != file.min().over("date")
    )
    notices, about = table.reading.notices, {"source": table.name, "count": again.sum()}
    if not again.any():
        return table
    if "admissions" not in table and (shared & ~again).any():
        notices.warn("tables.files_alike", **about)
        return table
    notices.note("tables.files_overlap", **about)
    return table.filter(~again)


def _renamed(
    names: Sequence[str], codes: Ints, other_names: Mapping[str, str]
) -> tuple[tuple[str, ...], Ints]:
    wanted = {name_key(name): name for name in other_names.values()}
    wanted |= {name_key(other): name for other, name in other_names.items()}
    new = [wanted.get(name_key(name), name) for name in names]
    kept = sorted(set(new))
    return tuple(kept), np.array([*map(kept.index, new), -1], np.int32)[codes]


def _known_spelling(name: str, known: Sequence[str]) -> str | None:
    """The closest test of likeness that leaves a single known name."""
    if name in known:
        return name
    for key in (name_key, plain_name):
        if alike := [candidate for candidate in known if key(candidate) == key(name)]:
            return alike[0] if len(alike) == 1 and key(name) else None
    return None
