"""What a folder already holds, and what saving a result there does to each file."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Self

from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.notices import Notice, Notices
from wardcast.results.output import KEPT, content_hash, is_among
from wardcast.results.record import Run

_RECORD = "run.json"


@dataclass(frozen=True)
class Change:
    #: In the order of writing: a folder whose run.json is new is new throughout.
    files: Mapping[str, bytes]
    stale: Collection[str]
    inputs: Collection[Path]
    notices: Sequence[Notice]


@dataclass(frozen=True)
class EarlierRun:
    """Each run.json hands on what the one before knew, so no file of wardcast's is forgotten."""

    folder: Path
    #: The command that wrote each result.
    commands: Mapping[str, str] = field(default_factory=dict)
    #: Of results and templates, as they were written. Older run files have only some.
    hashes: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def found_in(cls, folder: Path) -> Self:
        try:
            record = json.loads((folder / _RECORD).read_bytes())
            last = dict.fromkeys([*record["outputs"], _RECORD], record["command"])
            commands = {**record.get("left_over", {}), **last}
            hashes = dict(record.get("editable", {}))
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return cls(folder)
        there = {path.name for path in folder.iterdir() if path.is_file()}
        return cls(
            folder,
            {name: str(command) for name, command in commands.items() if name in there},
            {name: sha for name, sha in hashes.items() if name in there},
        )

    def replaced_by(
        self,
        run: Run,
        outputs: Mapping[str, bytes],
        templates: Mapping[str, bytes],
        notices: Sequence[Notice],
        lang: Language,
    ) -> Change:
        for name, content in templates.items():
            if self._is_users(name, content):
                raise InputError(Message("run.would_replace", path=str(self.folder / name)))
        said, inputs, new = Notices(), run.input_paths(), {**templates, **outputs}
        copies = dict(self._copies({**outputs, _RECORD: b""}, said))
        others = [name for name in self.commands if name not in (*new, _RECORD)]
        unread = [name for name in others if not is_among(self.folder / name, inputs)]
        stale = self._sort_out(unread, run.command, said)
        hashes = {name: sha for name, sha in self.hashes.items() if name not in stale}
        hashes |= {name: content_hash(content) for name, content in new.items()}
        left_over = {name: self.commands[name] for name in others if name not in stale}
        ledger = {"editable": hashes, "left_over": left_over}
        record = run.json(self.folder, [*notices, *said], [*outputs], lang, ledger)
        return Change({**copies, **new, _RECORD: record.encode()}, stale, inputs, said)

    def _copies(self, outputs: Mapping[str, bytes], said: Notices) -> Iterator[tuple[str, bytes]]:
        """Of the user's own files that `outputs` would replace, under free names."""
        for name, content in outputs.items():
            if self._is_users(name, content):
                path = self.folder / name
                names = (f"{path.stem}{KEPT}{number}{path.suffix}" for number in count(1))
                copy = next(each for each in names if not (self.folder / each).exists())
                said.warn("run.kept", path=name, copy=copy)
                yield copy, path.read_bytes()

    def _sort_out(self, names: Sequence[str], command: str, said: Notices) -> list[str]:
        """Which earlier results to remove, since they would pass for this run's. Name the rest.

        Another command's results stay, because nothing here takes their place.
        """
        superseded = [n for n in names if self.commands[n] == command or n == "rejected.csv"]
        if edited := [name for name in superseded if self._is_users(name)]:
            said.warn("run.left_edited", names=edited, count=len(edited))
        by_command = defaultdict(list)
        for name in names:
            if name not in superseded:
                by_command[self.commands[name]].append(name)
        for other, theirs in by_command.items():
            said.warn("run.left_over", names=theirs, count=len(theirs), command=other)
        return [name for name in superseded if name not in edited]

    def _is_users(self, name: str, new: bytes | None = None) -> bool:
        path = self.folder / name
        if not path.is_file() or (name in self.commands and name not in self.hashes):
            return False
        content = path.read_bytes()
        return content != new and content_hash(content) != self.hashes.get(name)
