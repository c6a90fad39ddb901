"""What a visitor has given for one question, and what a first look at it finds."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import fastexcel

from wardcast.app import site_form
from wardcast.app.joining import joined
from wardcast.errors import InputError
from wardcast.messages import LANGUAGES, Language, Message, Text
from wardcast.progress import announce
from wardcast.questions.form import Contents, Question, Slot, Typed
from wardcast.tables.preview import Preview, preview_table
from wardcast.tables.roles import Role, Wanted
from wardcast.tables.site.current import at_site, current_site
from wardcast.tables.site.export import fitting_columns, is_among
from wardcast.tables.site.file import NO_SITE, Site
from wardcast.tables.sources.archives import unpacked
from wardcast.tables.sources.files import File, Source, file_content
from wardcast.tables.sources.loading import load_table
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.table import Reading
from wardcast.tables.values.cells import as_names, plain_name
from wardcast.tables.workbook.layout import is_model_workbook

_WORKBOOK = re.compile(r"(?i)\.(xls[xmb]?|ods)$")
_DOCUMENT = re.compile(r"(?i)\.ya?ml$")
#: A larger file is not read an extra time to learn which table it is.
_SMALL_FILE = 2_000_000
_MOST_HEADERS, _MOST_VALUES = 4, 40
#: The controls that change how a file is read.
_READING = (
    "date_format",
    "site:timezone",
    "site:elective:",
    "site:names:",
    "site:out:",
    "site:shift:",
)


@dataclass(frozen=True)
class Inputs:
    #: By slot. A `File` is taken literally, so it can name no other path and no database.
    files: Mapping[str, File] = field(default_factory=dict)
    #: By slot, the header of each role for which the visitor overruled the guess.
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    typed: Typed = field(default_factory=dict)
    #: The slots that still hold an example's files.
    synthetic: frozenset[str] = frozenset()
    #: Those whose files came from an earlier question.
    carried: frozenset[str] = frozenset()
    #: As it was given or remembered. Where the form has a control, what is typed holds instead.
    site: Site = NO_SITE

    def with_file(self, slot: str, file: File | None) -> "Inputs":
        files = {name: kept for name, kept in self.files.items() if name != slot}
        return replace(
            self,
            files=files | ({slot: file} if file else {}),
            columns={name: kept for name, kept in self.columns.items() if file or name != slot},
            synthetic=self.synthetic - {slot},
            carried=self.carried - {slot},
        )

    def source(self, slot: Slot) -> Source:
        file = self.files[slot.name]
        return file if slot.roles else file.path

    def site_for_reading(self, question: Question) -> Site:
        typed = self.typed if question.export else {}
        return site_form.site_for_reading(typed, self.site, self.site_columns(question, {}))

    def whole_site(self, question: Question, main_columns: Mapping[str, str]) -> Site:
        """A question that is not about a hospital has one only for its side tables' columns."""
        if not question.export:
            return self.site_for_reading(question)
        return site_form.site_of(self.typed, self.site, self.site_columns(question, main_columns))

    def site_columns(self, question: Question, main: Mapping[str, str]) -> dict[str, list[str]]:
        """A flag gives a role one header for all tables; a site file can give one for each."""
        sides = [self.columns.get(slot.name, {}) for slot in question.slots if not slot.main]
        pairs = [pair for chosen in (main, *sides) for pair in chosen.items()]
        pairs += [(role, h) for role, headers in self.site.export.columns.items() for h in headers]
        return {
            role: [*dict.fromkeys(header for own, header in pairs if own == role)][:_MOST_HEADERS]
            for role, _ in pairs
        }

    def reads_like(self, other: "Inputs") -> bool:
        ours, theirs = (
            (
                each.files,
                each.columns,
                each.site.export,
                each.site.staffing,
                _bearing_on_reading(each.typed),
            )
            for each in (self, other)
        )
        return ours == theirs


def _bearing_on_reading(typed: Typed) -> dict[str, str]:
    return {control: text for control, text in typed.items() if control.startswith(_READING)}


@dataclass(frozen=True)
class Seen:
    """One file, as far as it could be read."""

    sheets: tuple[str, ...] = ()
    preview: Preview | None = None
    contents: Contents = field(default_factory=Contents)
    problem: tuple[Message, ...] = ()
    #: Those of the kind of table that it was taken for.
    roles: Sequence[Role] = ()
    #: What the column that says who is elective holds.
    elective_values: Sequence[str] = ()

    @property
    def is_sound(self) -> bool:
        return not self.problem and not (self.preview and self.preview.missing)


@dataclass(frozen=True)
class Look:
    inputs: Inputs = field(default_factory=Inputs)
    seen: Mapping[str, Seen] = field(default_factory=dict)
    #: The choices of column that fit the main table.
    columns: Mapping[str, str] = field(default_factory=dict)

    @property
    def names(self) -> dict[str, Mapping[str, Text]]:
        """A model's units take the place of those of the stays, which come before it."""
        names: dict[str, Mapping[str, Text]] = {}
        for seen in self.seen.values():
            if seen.preview and "other_headers" not in names:
                taken = seen.preview.guessed.values()
                headers = seen.preview.first_rows.columns
                names["other_headers"] = {h: h for h in headers if h not in taken}
            names |= seen.contents.names
        return names


def look_at(question: Question, inputs: Inputs, earlier: Look, lang: Language) -> Look:
    site, main = inputs.site_for_reading(question), question.main
    flags = dict(inputs.columns.get(main.name, {})) if main else {}
    seen = {}
    for slot in (slot for slot in question.slots if slot.name in inputs.files):
        with at_site(site):
            found = _look_at_file(slot, inputs, flags, lang)
        if slot.main and found.preview:
            own = {role.name: flags[role.name] for role in found.roles if role.name in flags}
            flags = _fitting(own, found.preview.first_rows.columns)
        if not found.is_sound and earlier.inputs.files.get(slot.name) == inputs.files[slot.name]:
            # A wrong choice of column must not take the grids of its units off the page.
            found = replace(found, contents=Contents(earlier.seen[slot.name].contents.names))
        seen[slot.name] = found
    return Look(inputs, seen, flags)


def _fitting(chosen: Mapping[str, str], headers: Sequence[str]) -> dict[str, str]:
    """Choices outlast their file, for as long as the next has those headers."""
    return {role: name for role, name in chosen.items() if not name or is_among(name, headers)}


def _look_at_file(slot: Slot, inputs: Inputs, flags: Mapping[str, str], lang: Language) -> Seen:
    announce(Message("app.reading", name=inputs.files[slot.name].name))
    source, seen = inputs.source(slot), Seen(_sheets(inputs.files[slot.name]), roles=slot.roles)
    if slot.workbook:
        seen = Seen()
    elif seen.sheets and not slot.roles:
        return Seen(problem=(Message("app.workbook_not_yaml"), slot.help))
    site, roles = current_site(), [role.name for role in slot.any_roles]
    asked = {role: header for role, header in flags.items() if role in roles}
    try:
        if slot.preview:
            asked = _fitting(asked, slot.preview(source, {}).first_rows.columns) if asked else {}
            seen = replace(seen, preview=slot.preview(source, asked))
        elif slot.roles:
            hoped = Wanted(slot.any_roles, asked, main=False, also=site.export.headers)
            source = load_table(source, hoped)
            slot = replace(slot, roles=_roles_of(slot, source, site.export.first_choices | asked))
            asked = {role.name: asked[role.name] for role in slot.roles if role.name in asked}
            asked = _fitting(asked, source.cells.columns) if slot.main else asked
            columns = fitting_columns(site, asked, slot.roles, source.cells.columns, slot.main)
            asked = _fitting(columns, source.cells.columns)
            asked = {role: header for role, header in asked.items() if header or slot.main}
            preview = preview_table(source, slot.roles, asked, rows=5)
            preview = replace(preview, across=slot.across(preview.first_rows.columns))
            values = _values(source, preview.guessed.get("elective")) if slot.export else ()
            seen = replace(seen, preview=preview, elective_values=values, roles=slot.roles)
        if slot.read and not (seen.preview and seen.preview.missing):
            reading = Reading(asked, inputs.typed.get("date_format"))
            seen = replace(seen, contents=slot.read(source, reading, lang))
    except InputError as error:
        return replace(seen, problem=error.lines)
    return seen


def _roles_of(slot: Slot, table: RawTable, columns: Mapping[str, str]) -> Sequence[Role]:
    """If it is neither of the slot's kinds as yet, there are menus to make it either."""
    if not slot.or_roles:
        return slot.roles
    for roles in (slot.roles, slot.or_roles):
        if Wanted(roles, columns).fits(table.cells.columns):
            return roles
    for roles in (slot.roles, slot.or_roles):
        if not preview_table(table, roles, _fitting(columns, table.cells.columns)).missing:
            return roles  # Its values tell what its headers do not.
    return [
        *slot.roles,
        *(replace(role, required=False) for role in slot.or_roles if role.required),
    ]


def _values(table: RawTable, header: str | None) -> tuple[str, ...]:
    """Those of a column that has few. One with many is the wrong column, and may name patients."""
    if header not in table.cells.columns or table.cells[header].n_unique() > _MOST_VALUES:
        return ()
    return as_names(table.cells[header])[0]


def placed(question: Question, inputs: Inputs, path: Path, slot: str | None) -> Inputs:
    """Put a dropped file in `slot`, or else where it fits. A workbook may fill several slots."""
    for each in question.slots:
        if each.is_part and slot in (None, each.name) and each.is_part(File(path)):
            return inputs.with_file(each.name, joined(inputs.files.get(each.name), path, each.name))
    if slot is not None:
        return inputs.with_file(slot, _by_sheet(question, path).get(slot, File(path)))
    found = _by_sheet(question, path) or {_likeliest(question, inputs, path).name: File(path)}
    for name, file in found.items():
        inputs = inputs.with_file(name, file)
    return inputs


def _by_sheet(question: Question, path: Path) -> dict[str, File]:
    """The sheets that are named for a slot, as those of the templates are, if a needed one is."""
    sheets = {plain_name(sheet): sheet for sheet in _sheets(File(path))}
    found = {
        slot.name: File(path, {"sheet": sheets[name]})
        for slot in question.slots
        for name in map(plain_name, (slot.name, *map(slot.label.render, LANGUAGES)))
        if slot.roles and name in sheets
    }
    return found if any(map(question.needing, found)) else {}


def _likeliest(question: Question, inputs: Inputs, path: Path) -> Slot:
    if is_model_workbook(_sheets(File(path))):
        return next((slot for slot in question.slots if slot.workbook), question.slots[0])
    for slot in question.slots:
        # A browser numbers a file that it has saved before: "paths (2).json".
        if slot.result_of and re.sub(r"\s*\(\d+\)", "", path.name) == slot.result_of[1]:
            return slot
    is_table = not _DOCUMENT.search(path.name)
    alike = [slot for slot in question.slots if bool(slot.roles) == is_table] or question.slots
    alike = [slot for slot in alike if not slot.result_of]
    own = inputs.files.keys() - inputs.carried
    free = [slot for slot in alike if slot.name not in own] or alike
    if not is_table:
        return next((slot for slot in free if slot.name in path.stem.lower()), free[0])
    if len(alike) > 1 and path.stat().st_size < _SMALL_FILE:
        with suppress(InputError):
            every_role = [role for slot in alike for role in slot.any_roles]
            known = inputs.site.export
            headers = load_table(File(path), Wanted(every_role, also=known.headers)).cells.columns
            fitting = [
                s
                for s in alike
                if any(Wanted(r, known.first_choices).fits(headers) for r in (s.roles, s.or_roles))
            ]
            # Bookings ask only for a date, which a table of stays has too.
            fitting = [s for s in fitting if question.needing(s.name) or s.export or inputs.files]
            # Others ask for little too, so the one that knows the most headers comes first.
            fitting.sort(
                key=lambda s: -len(Wanted(s.any_roles, known.first_choices).guess(headers))
            )
            return next((slot for slot in fitting if slot in free), (fitting or free)[0])
    return free[0]


def _sheets(file: File) -> tuple[str, ...]:
    """None, if it is no workbook. If it is a damaged one, reading it will say so."""
    if not _WORKBOOK.search(file.name):
        return ()
    try:
        # Unpacking first applies the limits on what an archive may hold.
        _, content = next(iter(unpacked(file.name, file_content(file.path))))
        return tuple(fastexcel.read_excel(content).sheet_names)
    except BaseException:  # The parser may panic, which is no `Exception`.
        return ()
