"""Every visitor's studies, kept apart, and erased when they are no longer looked at."""

import os
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from wardcast.app.inputs import Inputs
from wardcast.app.memory import Memory
from wardcast.app.study import Study
from wardcast.questions.form import Question

#: An open page says that it is still there every minute.
IDLE_MINUTES = 30
MOST_PER_VISITOR, _MOST_IN_ALL = 8, 64
_PREFIX = "wardcast-uploads-"


class Studies:
    def __init__(self) -> None:
        _erase_abandoned()
        #: Only its owner may open it.
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self.memory = Memory()
        self._by_id: dict[str, Study] = {}
        self._lock = threading.RLock()

    def begin(self, visitor: str, question: Question) -> Study:
        key = secrets.token_urlsafe(12)
        study = Study(
            key, visitor, question, self.folder / key, self.memory, Inputs(typed=question.usual)
        )
        self.folder.mkdir(mode=0o700, exist_ok=True)
        (study.folder / "inputs").mkdir(parents=True)
        with self._lock:
            self._by_id[key] = study
            surplus = self.of(visitor)[MOST_PER_VISITOR:] or self._latest_first()[_MOST_IN_ALL:]
            self.erase(surplus.__contains__)
        return study

    def hand_over(self, study: Study, source: Study | None) -> None:
        """The hospital of `source`, or of the visitor's latest answer, or the one remembered."""
        answered = (each for each in self.of(study.visitor) if each.can_be_remembered)
        slot = study.question.taking(source.question) if source else None
        if known := source if source and source.is_of_a_hospital else next(answered, None):
            study.carry_on(known, with_files=bool(slot))
        elif self.memory:
            study.recall()
        if source and slot:
            study.take_result(source, slot)

    def forget(self) -> None:
        self.memory.erase()
        for study in self._latest_first():
            study.forget()

    def find(self, visitor: str, key: str) -> Study | None:
        study = self._by_id.get(key)
        if study is None or not secrets.compare_digest(study.visitor.encode(), visitor.encode()):
            return None
        study.last_seen = time.monotonic()
        return study

    def of(self, visitor: str) -> list[Study]:
        return [study for study in self._latest_first() if study.visitor == visitor]

    def erase(self, unwanted: Callable[[Study], bool]) -> None:
        with self._lock:
            for study in filter(unwanted, list(self._by_id.values())):
                self._by_id.pop(study.id).erase()

    def erase_idle(self) -> None:
        self.erase(lambda study: time.monotonic() - study.last_seen > 60 * IDLE_MINUTES)
        # Tells another server that this folder is not abandoned.
        with suppress(OSError):
            os.utime(self.folder)

    def close(self) -> None:
        self.erase(lambda study: True)
        shutil.rmtree(self.folder, ignore_errors=True)

    def _latest_first(self) -> list[Study]:
        with self._lock:
            return sorted(self._by_id.values(), key=lambda study: -study.last_seen)


def _erase_abandoned() -> None:
    """What a server that was killed left behind."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > 60 * IDLE_MINUTES:
                shutil.rmtree(folder)
