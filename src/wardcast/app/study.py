"""One visitor's work on one question: their files, what they typed, and the answer."""

import re
import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Literal

from wardcast.app import site_form
from wardcast.app.answers import Answer, answer, with_what_if
from wardcast.app.fields import typed_for
from wardcast.app.filling import filled_in
from wardcast.app.hospital import (
    Hospital,
    carried,
    hospital_of,
    is_other_hospital,
    only_own_files,
    restored,
)
from wardcast.app.inputs import Inputs, Look, look_at, placed
from wardcast.app.jobs import Job
from wardcast.app.memory import Memory
from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.progress import announce
from wardcast.questions.demo import load_example
from wardcast.questions.form import Question, Slot, Typed
from wardcast.tables.site.file import read_site
from wardcast.tables.sources.files import File

Page = Literal["data", "answer"]

_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]')
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)")


@dataclass(eq=False)
class Study:
    id: str
    visitor: str
    question: Question
    folder: Path
    memory: Memory
    inputs: Inputs = field(default_factory=Inputs)
    look: Look = field(default_factory=Look)
    what_if_typed: Typed = field(default_factory=dict)
    job: Job | None = None
    #: Where the visitor belongs once the job is over.
    page: Page = "data"
    last_seen: float = field(default_factory=time.monotonic)
    #: What was done with a dropped file, and the page that says so.
    remarks: tuple[Page, Sequence[Message]] = ("data", ())
    #: Why a dropped file of settings could not be used.
    refusal: Sequence[Message] = ()
    _remembered: bool = False
    #: Whether its site came from elsewhere and has not yet been held against an export.
    _assumed: bool = False
    _answer: Answer | None = None
    _numbers: "count[int]" = field(default_factory=lambda: count(1))

    @property
    def answer(self) -> Answer | None:
        """An answer is never shown for other inputs than its own."""
        found = self._answer
        return found if found and found.inputs == self.inputs else None

    @property
    def busy(self) -> bool:
        return bool(self.job and not self.job.over.is_set())

    @property
    def is_of_a_hospital(self) -> bool:
        return bool(self.question.export and self.answer)

    @property
    def can_be_remembered(self) -> bool:
        return self.is_of_a_hospital and not self.inputs.synthetic

    @property
    def is_remembered(self) -> bool:
        return self._remembered and bool(self.memory)

    @property
    def hospital(self) -> Hospital:
        return hospital_of(self.question, self.inputs, self.look)

    @property
    def said(self) -> list[Message]:
        """Every problem and notice since its files were last changed."""
        notices = [n for seen in self.look.seen.values() for n in seen.contents.notices]
        notices += self._answer.baseline.notices if self._answer else ()
        problems = [line for seen in self.look.seen.values() for line in seen.problem]
        return [*(self.job.problem if self.job else ()), *problems, *(n.message for n in notices)]

    def remarks_on(self, page: Page) -> Sequence[Message]:
        return self.remarks[1] if self.remarks[0] == page else ()

    def recall(self) -> None:
        try:
            self.inputs = self.memory.recall().given_to(self.inputs)
            self._remembered = self._assumed = True
        except InputError as error:
            self.refusal = error.lines

    def carry_on(self, other: "Study", *, with_files: bool = False) -> None:
        """Another question takes its files too. The same one is asked again of a new export."""
        self._remembered, self._assumed = other._remembered, True
        if other.question is self.question and not with_files:
            self.inputs = other.hospital.given_to(self.inputs)
        else:
            self.inputs = carried(
                self.question, other.question, other.inputs, other.look, self._copy
            )

    def take_result(self, other: "Study", slot: Slot) -> None:
        if not (slot.result_of and (found := other.answer)):
            return
        name = slot.result_of[1]
        text = (found.what_if or found.baseline)._documents()[name]
        inputs = self.inputs.with_file(slot.name, File(self.keep(name, text.encode())))
        made_up = {slot.name} if other.inputs.synthetic else set()
        self.inputs = replace(inputs, synthetic=inputs.synthetic | made_up)

    def remember(self) -> None:
        """From now on, each answer for this hospital keeps the memory up to date."""
        if self.can_be_remembered and self._keep_in_memory():
            self._remembered, self.remarks = True, ("answer", [Message("app.now_remembered")])

    def forget(self) -> None:
        self._remembered, self.remarks = False, ("data", ())

    def _copy(self, file: File) -> File:
        return replace(file, path=Path(shutil.copyfile(file.path, self.new_path(file.path.name))))

    def new_path(self, name: str) -> Path:
        """Messages and run.json quote a file's name, so it is kept as far as is safe."""
        safe = _UNSAFE.sub("_", name).encode(errors="replace")[-200:].decode(errors="ignore")
        safe = safe.strip(". ") or "file"
        folder = self.folder / "inputs" / str(next(self._numbers))
        folder.mkdir()
        return folder / (f"_{safe}" if _DEVICE.match(safe) else safe)

    def keep(self, name: str, content: bytes) -> Path:
        path = self.new_path(name)
        path.write_bytes(content)
        return path

    def add_file(self, path: Path, slot: str | None) -> None:
        self.cancel()
        inputs = self.inputs
        if inputs.synthetic and (slot is None or self.question.needing(slot)):
            # An example's bookings or population must not slip into an answer on real data.
            own = {n: file for n, file in inputs.files.items() if n not in inputs.synthetic}
            inputs = Inputs(own, typed=self.question.usual)
        self.refusal = ()
        try:
            settings = restored(self.question, inputs, path)
        except InputError as error:
            self.refusal, settings = error.lines, (inputs, [])
        if settings is None:
            self._change_files(placed(self.question, inputs, path, slot))
            return
        shutil.rmtree(path.parent, ignore_errors=True)
        self._change_files(settings[0])
        self.remarks, self._assumed = ("data", settings[1]), False
        # They may be another hospital's, or older than what is remembered.
        self._remembered &= bool(self.refusal)

    def remove_file(self, slot: str) -> None:
        self.cancel()
        self._change_files(self.inputs.with_file(slot, None))

    def fill_in(self, form: Typed) -> None:
        """Take in the form of the data page."""
        self.inputs = filled_in(self.question, self.inputs, self.look, form)
        self.remarks, self.refusal = ("data", ()), ()

    def read_files(self, lang: Language) -> None:
        def work() -> None:
            slot, first = self.question.export, not self.look.seen
            look = self._look_if_ours(lang)
            fresh = slot and slot.name in look.seen.keys() - self.inputs.carried
            known = site_form.wards_in(self.inputs.typed) and not self.refusal
            sound = all(seen.is_sound for seen in look.seen.values())
            if self.question.daily and first and fresh and known and sound and not self.remarks[1]:
                self._ask(lang)

        self._start("data", work)

    def ask(self, lang: Language) -> None:
        def work() -> None:
            units = self._look_if_ours(lang).names.get("units")
            if self.question.export and units is not None:
                typed = site_form.with_wards_seen(self.inputs.typed, units)
                self.inputs = replace(self.inputs, typed=typed)
            self._ask(lang)

        self._start("data", work)

    def ask_example(self, lang: Language) -> None:
        def work() -> None:
            announce(Message("app.making_example"))
            self._change_files(self._example())
            self._ask(lang)

        self._start("data", work)

    def ask_what_if(self, typed: Typed, lang: Language) -> None:
        self.what_if_typed = {name: text for name, text in typed.items() if text}
        if base := self.answer:
            asked = self.what_if_typed
            self._start(
                "answer", lambda: self._show(with_what_if(self.question, base, asked), lang)
            )

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()

    def erase(self) -> None:
        self.cancel()
        self._answer = None
        shutil.rmtree(self.folder, ignore_errors=True)

    def _start(self, page: Page, work: Callable[[], object]) -> None:
        self.cancel()
        self.page = page
        self.job = Job(work)

    def _look(self, lang: Language) -> Look:
        inputs, look = self.inputs, self.look
        if not inputs.reads_like(look.inputs):
            look = look_at(self.question, inputs, look, lang)
            _stop_if_cancelled()
            self.look = look
        return look

    def _look_if_ours(self, lang: Language) -> Look:
        """Another hospital's export is not read with this one's settings."""
        look, slot = self._look(lang), self.question.export
        is_new = slot and slot.name not in self.inputs.carried and "units" in look.names
        if not (self._assumed and is_new):
            return look
        self._assumed = False
        if not is_other_hospital(self.inputs, look):
            return look
        self._change_files(only_own_files(self.question, self.inputs))
        self._remembered, self.remarks = False, ("data", [Message("app.other_hospital")])
        return self._look(lang)

    def _ask(self, lang: Language) -> None:
        inputs, look = self.inputs, self._look(lang)
        # A table that has its columns may yet be read, under a setting that only the answer takes.
        if any(not s.is_sound and (not s.preview or s.preview.missing) for s in look.seen.values()):
            raise InputError(Message("app.mend_files"))
        found = answer(self.question, inputs, look, self.keep, lang)
        if self.is_remembered:
            found = replace(found, baseline=found.baseline._following(self.memory.folder))
        self._show(found, lang)
        self.what_if_typed, self.remarks = {}, ("data", ())
        if self.is_remembered:
            self._keep_in_memory()

    def _keep_in_memory(self) -> bool:
        assert self._answer
        try:
            self.memory.keep(self.hospital, self._answer.baseline._handed_on())
        except InputError as error:
            self.remarks = ("answer", error.lines)
            return False
        return True

    def _show(self, found: Answer, lang: Language) -> None:
        announce(Message("app.drawing"))
        found.draw_ahead(lang)
        _stop_if_cancelled()
        self._answer, self.page = found, "answer"

    def _example(self) -> Inputs:
        assert self.question.example
        example = load_example(self.question.example)
        files = {
            slot: File(self.keep(name, example.files[name]))
            for slot, name in example.inputs.items()
        }
        typed: dict[str, str] = {}
        for each in self.question.fields:
            if each.name in example.options:
                typed |= typed_for(each, example.options[each.name])
        _stop_if_cancelled()
        site = files.pop("site", None)
        inputs = Inputs(files, typed=typed, synthetic=frozenset(files))
        return Hospital(read_site(site.path), typed).given_to(inputs) if site else inputs

    def _change_files(self, inputs: Inputs) -> None:
        before, self.inputs = self.inputs, inputs
        in_use = {file.path for file in inputs.files.values()}
        for path in {file.path for file in before.files.values()} - in_use:
            shutil.rmtree(path.parent, ignore_errors=True)
        self._answer = None


def _stop_if_cancelled() -> None:
    announce(Message("app.working"))
