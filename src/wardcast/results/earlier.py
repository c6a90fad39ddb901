"""What an earlier run left in the folder that a result is saved to."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Self

from wardcast.errors import InputError
from wardcast.messages import Message


@dataclass(frozen=True)
class EarlierRun:
    folder: Path
    command: str | None = None
    outputs: Collection[str] = ()
    #: The hash, as it was written, of each file that is meant to be edited: models and templates.
    editable: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def found_in(cls, folder: Path) -> Self:
        try:
            record = json.loads((folder / "run.json").read_bytes())
            outputs = [name for name in record["outputs"] if name == Path(name).name]
            return cls(folder, record["command"], outputs, dict(record.get("editable", {})))
        except (OSError, ValueError, KeyError, TypeError):
            return cls(folder)

    def stale(self, command: str | None) -> list[str]:
        """Tables that would pass for part of the new result. Another command's are left alone."""
        tables = [name for name in self.outputs if name.endswith(".csv")]
        return [name for name in tables if command == self.command or name == "rejected.csv"]

    def check_templates(self, templates: Mapping[str, bytes]) -> None:
        """A demo's stays.csv must not replace the user's own."""
        for name, content in templates.items():
            if self._is_users(name, content):
                raise InputError(Message("run.would_replace", path=str(self.folder / name)))

    def rescued(self, documents: Mapping[str, bytes]) -> dict[str, bytes]:
        """Copies, under free names, of the user's own files that `documents` would replace."""
        copies = {}
        for name, content in documents.items():
            if self._is_users(name, content):
                path = self.folder / name
                names = (f"{path.stem}.kept-{number}{path.suffix}" for number in count(1))
                copies[next(n for n in names if not (self.folder / n).exists())] = path.read_bytes()
        return copies

    def hashes(self, files: Mapping[str, bytes]) -> dict[str, str]:
        """`editable` once `files` have been written."""
        still_there = {name: sha for name, sha in self.editable.items() if self._exists(name)}
        return still_there | {name: _hash(content) for name, content in files.items()}

    def _is_users(self, name: str, new: bytes) -> bool:
        if not self._exists(name):
            return False
        return _hash((self.folder / name).read_bytes()) not in (self.editable.get(name), _hash(new))

    def _exists(self, name: str) -> bool:
        return (self.folder / name).is_file()


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
