"""What a visitor has given for one question, and what a first look at it finds."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import fastexcel

from wardcast.errors import InputError
from wardcast.messages import LANGUAGES, Language, Message, Text
from wardcast.progress import announce
from wardcast.questions.form import Contents, Question, Slot, Typed
from wardcast.tables.preview import Preview, preview_table
from wardcast.tables.roles import Wanted
from wardcast.tables.sources.archives import unpacked
from wardcast.tables.sources.files import File, Source, file_content
from wardcast.tables.sources.loading import load_table
from wardcast.tables.table import Reading
from wardcast.tables.values.cells import plain_name

_WORKBOOK = re.compile(r"(?i)\.(xls[xmb]?|ods)$")
_DOCUMENT = re.compile(r"(?i)\.ya?ml$")
#: A larger file is not read an extra time to learn which table it is.
_SMALL_FILE = 2_000_000


@dataclass(frozen=True)
class Inputs:
    #: By slot. A `File` is taken literally, so it can name no other path and no database.
    files: Mapping[str, File] = field(default_factory=dict)
    #: By slot, the header of each role for which the visitor overruled the guess.
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    typed: Typed = field(default_factory=dict)
    #: The slots that still hold an example's files.
    synthetic: frozenset[str] = frozenset()

    def with_file(self, slot: str, file: File | None) -> "Inputs":
        files = {name: kept for name, kept in self.files.items() if name != slot}
        return replace(
            self,
            files=files | ({slot: file} if file else {}),
            columns={name: kept for name, kept in self.columns.items() if name != slot},
            synthetic=self.synthetic - {slot},
        )

    def source(self, slot: Slot) -> Source:
        file = self.files[slot.name]
        return file if slot.roles else file.path

    def all_columns(self) -> dict[str, str]:
        """The function takes one header for each role, whichever table it is in."""
        merged: dict[str, str] = {}
        for role, header in (pair for chosen in self.columns.values() for pair in chosen.items()):
            if merged.setdefault(role, header) != header:
                raise InputError(Message("app.two_headers", one=merged[role], other=header))
        return merged

    def reads_like(self, other: "Inputs") -> bool:
        formats = [each.typed.get("date_format") for each in (self, other)]
        return (self.files, self.columns, formats[0]) == (other.files, other.columns, formats[1])


@dataclass(frozen=True)
class Seen:
    """One file, as far as it could be read."""

    sheets: tuple[str, ...] = ()
    preview: Preview | None = None
    contents: Contents = field(default_factory=Contents)
    problem: tuple[Message, ...] = ()


@dataclass(frozen=True)
class Look:
    inputs: Inputs = field(default_factory=Inputs)
    seen: Mapping[str, Seen] = field(default_factory=dict)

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


def look_at(question: Question, inputs: Inputs, lang: Language) -> Look:
    given = [slot for slot in question.slots if slot.name in inputs.files]
    return Look(inputs, {slot.name: _look_at_file(slot, inputs, lang) for slot in given})


def _look_at_file(slot: Slot, inputs: Inputs, lang: Language) -> Seen:
    announce(Message("app.reading", name=inputs.files[slot.name].name))
    source, seen = inputs.source(slot), Seen(_sheets(inputs.files[slot.name]))
    if seen.sheets and not slot.roles:
        return Seen(problem=(Message("app.workbook_not_yaml"), slot.help))
    try:
        roles = [role.name for role in slot.roles]
        columns = {role: h for role, h in inputs.all_columns().items() if role in roles}
        if slot.roles:
            source = load_table(source, Wanted(slot.roles, columns))
            seen = replace(seen, preview=preview_table(source, slot.roles, columns, rows=5))
        if slot.read and not (seen.preview and seen.preview.missing):
            reading = Reading(columns, inputs.typed.get("date_format"))
            seen = replace(seen, contents=slot.read(source, reading, lang))
    except InputError as error:
        return replace(seen, problem=error.lines)
    return seen


def placed(question: Question, inputs: Inputs, path: Path, slot: str | None) -> Inputs:
    """Put a dropped file in `slot`, or else where it fits. A workbook may fill several slots."""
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
    return found if any(slot.name in found for slot in question.needs) else {}


def _likeliest(question: Question, inputs: Inputs, path: Path) -> Slot:
    is_table = not _DOCUMENT.search(path.name)
    alike = [slot for slot in question.slots if bool(slot.roles) == is_table] or question.slots
    free = [slot for slot in alike if slot.name not in inputs.files] or alike
    if not is_table:
        return next((slot for slot in free if slot.name in path.stem.lower()), free[0])
    if len(alike) > 1 and path.stat().st_size < _SMALL_FILE:
        with suppress(InputError):
            every_role = [role for slot in alike for role in slot.roles]
            headers = load_table(File(path), Wanted(every_role)).cells.columns
            fitting = [slot for slot in alike if Wanted(slot.roles).fits(headers)]
            # Bookings ask only for a date, which a table of stays has too.
            fitting = [s for s in fitting if s in question.needs or inputs.files]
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
