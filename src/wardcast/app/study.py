"""One visitor's work on one question: their files, what they typed, and the answer."""

import re
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Literal

from wardcast.app.answers import Answer, answer, with_what_if
from wardcast.app.fields import typed_for
from wardcast.app.inputs import Inputs, Look, look_at, placed
from wardcast.app.jobs import Job
from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.progress import announce
from wardcast.questions.demo import load_example
from wardcast.questions.form import Question, Typed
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
    inputs: Inputs = field(default_factory=Inputs)
    look: Look = field(default_factory=Look)
    what_if_typed: Typed = field(default_factory=dict)
    job: Job | None = None
    #: Where the visitor belongs once the job is over.
    page: Page = "data"
    last_seen: float = field(default_factory=time.monotonic)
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
        if inputs.synthetic and (slot is None or any(s.name == slot for s in self.question.needs)):
            # An example's bookings or population must not slip into an answer on real data.
            own = {n: file for n, file in inputs.files.items() if n not in inputs.synthetic}
            inputs = Inputs(own, typed=self.question.usual)
        self._change_files(placed(self.question, inputs, path, slot))

    def remove_file(self, slot: str) -> None:
        self.cancel()
        self._change_files(self.inputs.with_file(slot, None))

    def fill_in(self, form: Typed) -> None:
        """Take in the form of the data page."""
        inputs = self.inputs
        # A bad file takes its grids off the page for a while, but not what was typed in them.
        given = {**inputs.typed, **form}
        typed = {k: v for k, v in given.items() if v and not k.startswith(("column:", "sheet:"))}
        for slot, seen in self.look.seen.items():
            file = inputs.files.get(slot)
            if file is None or file != self.look.inputs.files[slot]:
                continue
            sheet = form.get(f"sheet:{slot}", file.options.get("sheet", ""))
            if sheet != file.options.get("sheet", ""):
                chosen = File(file.path, {"sheet": sheet} if sheet else {})
                inputs = replace(inputs.with_file(slot, chosen), synthetic=inputs.synthetic)
            elif seen.preview:
                inputs = _with_columns(inputs, slot, seen.preview.guessed, form)
        self.inputs = replace(inputs, typed=typed)

    def read_files(self, lang: Language) -> None:
        self._start("data", lambda: self._look(lang))

    def ask(self, lang: Language) -> None:
        self._start("data", lambda: self._ask(lang))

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
            look = look_at(self.question, inputs, lang)
            _stop_if_cancelled()
            self.look = look
        return look

    def _ask(self, lang: Language) -> None:
        inputs, look = self.inputs, self._look(lang)
        if any(
            seen.problem or (seen.preview and seen.preview.missing) for seen in look.seen.values()
        ):
            raise InputError(Message("app.mend_files"))
        self._show(answer(self.question, inputs, look, self.keep, lang), lang)
        self.what_if_typed = {}

    def _show(self, found: Answer, lang: Language) -> None:
        announce(Message("app.drawing"))
        found.details(lang)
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
        return Inputs(files, typed=typed, synthetic=frozenset(files))

    def _change_files(self, inputs: Inputs) -> None:
        before, self.inputs = self.inputs, inputs
        in_use = {file.path for file in inputs.files.values()}
        for path in {file.path for file in before.files.values()} - in_use:
            shutil.rmtree(path.parent, ignore_errors=True)
        self._answer = None


def _with_columns(inputs: Inputs, slot: str, shown: Typed, form: Typed) -> Inputs:
    """Only the menus that were changed become choices, so the rest are still guessed."""
    prefix = f"column:{slot}:"
    menus = {name.removeprefix(prefix): h for name, h in form.items() if name.startswith(prefix)}
    earlier = inputs.columns.get(slot, {})
    chosen = {r: h for r, h in menus.items() if h != shown.get(r, "") or r in earlier}
    return replace(inputs, columns={**inputs.columns, slot: chosen}) if chosen else inputs


def _stop_if_cancelled() -> None:
    announce(Message("app.working"))
