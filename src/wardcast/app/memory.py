"""The hospital that this computer remembers, if its user has asked it to."""

import json
import os
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import click

from wardcast.app.hospital import Hospital
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.questions.site import checked_site
from wardcast.tables.documents import document_text

SITE, _CHOICES = "site.yaml", "choices.json"


class Memory:
    """A folder of its own: the site file, other choices, and what the last boards handed on."""

    def __init__(self) -> None:
        home = os.environ.get("WARDCAST_HOME") or click.get_app_dir("wardcast")
        self.folder = Path(home, "remembered")
        self._lock = threading.Lock()

    def __bool__(self) -> bool:
        return (self.folder / SITE).is_file()

    def recall(self) -> Hospital:
        choices = {}
        with suppress(OSError, ValueError, AttributeError):
            found = json.loads((self.folder / _CHOICES).read_bytes())
            choices = {control: text for control, text in found.items() if isinstance(text, str)}
        return Hospital(checked_site(self.folder / SITE), choices)

    def keep(self, hospital: Hospital, handed_on: Mapping[str, str]) -> None:
        choices = json.dumps(hospital.choices, indent=2, ensure_ascii=False) + "\n"
        texts = {**handed_on, _CHOICES: choices, SITE: document_text(hospital.site)}
        # A site file that someone has edited keeps its comments for as long as it says the same.
        with suppress(InputError):
            if self and document_text(self.recall().site) == texts[SITE]:
                del texts[SITE]
        try:
            self._write(texts)
        except OSError as error:
            cause = error.strerror or str(error)
            raise InputError(
                Message("app.cannot_remember", path=str(self.folder), cause=cause)
            ) from None

    def files(self) -> dict[str, str]:
        """All that is remembered, the site file first."""
        paths = sorted(self._paths(), key=lambda path: (path.name != SITE, path.name))
        return {path.name: path.read_text(encoding="utf-8", errors="replace") for path in paths}

    def erase(self) -> None:
        with self._lock:
            for path in self._paths():
                path.unlink(missing_ok=True)
            with suppress(OSError):
                self.folder.rmdir()

    def _paths(self) -> list[Path]:
        return [path for path in self.folder.glob("*") if path.is_file()]

    def _write(self, texts: Mapping[str, str]) -> None:
        with self._lock:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            for name, text in texts.items():
                unfinished = self.folder / f"{name}.part"
                unfinished.write_text(text, encoding="utf-8")
                unfinished.replace(self.folder / name)
