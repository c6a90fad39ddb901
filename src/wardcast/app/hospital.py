"""What is true of a hospital from one question, and one morning, to the next."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from wardcast.app import site_form
from wardcast.app.fields import typed_for
from wardcast.app.forms import QUESTIONS
from wardcast.app.inputs import Inputs, Look
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.questions.form import Question, Typed
from wardcast.questions.site import checked_site
from wardcast.tables.documents import document_text
from wardcast.tables.site.file import NO_SITE, Site
from wardcast.tables.sources.files import File
from wardcast.tables.sources.yaml_text import read_yaml

#: A larger file holds no settings.
_LARGEST = 2_000_000
_ONLY_IN_A_SITE = {"export", "calendar", "alerts", "units"}


@dataclass(frozen=True)
class Hospital:
    """It holds nothing about patients."""

    site: Site = NO_SITE
    #: What else was typed, such as hours of care. No date is among them: dates go stale.
    choices: Typed = field(default_factory=dict)

    def site_file(self) -> str:
        """For the command line, so with those choices too that a site file has a place for."""
        site = self.site
        for question in QUESTIONS.values():
            site = question.describes(site, self.choices) if question.describes else site
        return document_text(site)

    def given_to(self, inputs: Inputs) -> Inputs:
        others = {k: v for k, v in inputs.typed.items() if not site_form.is_of_site(k)}
        typed = others | dict(self.choices) | site_form.typed_of(self.site)
        return replace(inputs, typed=typed, site=self.site, columns={})


def hospital_of(question: Question, inputs: Inputs, look: Look) -> Hospital:
    """With what its files say of it too, such as a table of beds."""
    site = inputs.whole_site(question, look.columns)
    for seen in look.seen.values():
        site = seen.contents.describes(site)
    dated = {each.name for each in question.options if each.kind == "date"}
    typed = [(k, v) for k, v in inputs.typed.items() if k.partition(":")[0] not in dated]
    return Hospital(site, {k: v for k, v in typed if not site_form.is_of_site(k)})


def carried(
    question: Question, source: Question, inputs: Inputs, look: Look, copy: Callable[[File], File]
) -> Inputs:
    """The inputs of `source`, for another question about the same hospital."""
    kinds = [(slot.name, slot.roles) for slot in source.slots]
    shared = [slot.name for slot in question.slots if (slot.name, slot.roles) in kinds]
    files = {name: copy(file) for name, file in inputs.files.items() if name in shared}
    typed, kept = {**question.usual, **inputs.typed}, frozenset(files)
    own = Inputs(files, inputs.columns, typed, inputs.synthetic & kept, kept, inputs.site)
    # What a file that stays behind said of the hospital, such as its beds, still holds.
    left = {name: seen for name, seen in look.seen.items() if name not in files}
    return hospital_of(source, inputs, replace(look, seen=left)).given_to(own) if left else own


def only_own_files(question: Question, inputs: Inputs) -> Inputs:
    own = {name: file for name, file in inputs.files.items() if name not in inputs.carried}
    chosen = {name: columns for name, columns in inputs.columns.items() if name in own}
    return Inputs(own, chosen, question.usual)


def is_other_hospital(inputs: Inputs, look: Look) -> bool:
    known, found = set(site_form.wards_in(inputs.typed)), set(look.names["units"])
    return bool(known) and 2 * len(known & found) < min(len(known), len(found))


def restored(question: Question, inputs: Inputs, path: Path) -> tuple[Inputs, list[Message]] | None:
    """If a dropped file is a site file or a run.json: the inputs with its settings, and remarks."""
    if path.stat().st_size > _LARGEST:
        return None
    if path.suffix.lower() == ".json" and (record := _run_record(path)):
        return _from_run(question, inputs, record, path.name)
    if path.suffix.lower() in (".yaml", ".yml") and question.export and _is_site(path):
        inputs = Hospital(checked_site(path)).given_to(inputs)
        return inputs, [Message("app.restored", name=path.name)]
    return None


def _run_record(path: Path) -> Mapping[str, Any] | None:
    try:
        record = json.loads(path.read_bytes())
        parts = record["options"], record["inputs"]
        return record if record["command"] and all(isinstance(p, dict) for p in parts) else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


def _is_site(path: Path) -> bool:
    named = "site" in path.stem.lower()
    try:
        content = read_yaml(path)[1]
    except InputError:
        return named
    keys = set(content) if isinstance(content, dict) else set()
    return "pathways" not in keys and (named or bool(keys & _ONLY_IN_A_SITE))


def _from_run(
    question: Question, inputs: Inputs, record: Mapping[str, Any], name: str
) -> tuple[Inputs, list[Message]]:
    """Its dates are left behind, since they would hide all that is new in a later export."""
    options = record["options"]
    typed: dict[str, str] = {}
    if isinstance(options.get("site"), dict):
        inputs = Hospital(checked_site(options["site"])).given_to(inputs)
    for each in question.fields:
        value = options.get(each.name)
        if value is not None and value != each.default and each.kind != "date":
            typed |= typed_for(each, value) if _has_shape(each.kind, value) else {}
    columns, chosen = dict(inputs.columns), options.get("columns")
    if isinstance(chosen, dict) and (main := question.main):
        roles = [role.name for role in main.roles]
        columns[main.name] = {role: str(h) for role, h in chosen.items() if role in roles}
    remarks = [Message("app.restored", name=name)]
    needed = [slot.name for slot in question.needs]
    lacking = [slot for slot in record["inputs"] if slot not in (*needed, *inputs.files)]
    labels = {slot.name: slot.label for slot in question.slots} | {"site": Message("options.site")}
    if files := [labels[slot] for slot in lacking if slot in labels]:
        remarks.append(Message("app.run_had_files", files=files, count=len(files)))
    return replace(inputs, typed={**inputs.typed, **typed}, columns=columns), remarks


def _has_shape(kind: str, value: Any) -> bool:
    return isinstance(value, list) == (kind == "list")
