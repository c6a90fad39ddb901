"""What a run was given, kept so that it can be repeated: the content of run.json."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from wardcast._version import __version__
from wardcast.errors import InputError
from wardcast.messages import Language
from wardcast.notices import Notice
from wardcast.tables.sources.addresses import Database, is_address
from wardcast.tables.sources.files import File, database_named, is_named, locate
from wardcast.tables.sources.fingerprints import Fingerprint, file_hash, frame_fingerprint
from wardcast.tables.sources.loading import frame_cells
from wardcast.tables.sources.raw import RawTable

RUN_FORMAT = 1
#: An input: its `sha256`, and then its `path` and any `options`; or its `database`; or, if it is
#: made of several, its `parts`; or, if it was a frame, nothing more. A database or a frame
#: also has the hash `content`.
Input = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    command: str
    #: Every argument that is not an input, as JSON holds it.
    options: Mapping[str, Any]
    inputs: Mapping[str, Input]

    def input_paths(self) -> list[Path]:
        """The user's own files. A demo's inputs, saved with its results, have relative paths."""
        entries = (part for entry in self.inputs.values() for part in parts_of(entry))
        paths = (Path(entry["path"]) for entry in entries if "path" in entry)
        return [path for path in paths if path.is_absolute()]

    def json(
        self,
        folder: Path,
        notices: Sequence[Notice],
        outputs: Sequence[str],
        lang: Language,
        ledger: Mapping[str, object],
    ) -> str:
        """`ledger` tells a later run which files of the folder are wardcast's."""
        content = {
            "format": RUN_FORMAT,
            "version": __version__,
            "command": self.command,
            "options": self.options,
            "seed": self.options.get("seed"),
            "inputs": {name: _seen_from(folder, entry) for name, entry in self.inputs.items()},
            "notices": [
                {"key": n.message.key, "warning": n.warning, "text": n.message.render(lang)}
                for n in notices
            ],
            "outputs": list(outputs),
            **ledger,
        }
        text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
        # A file's name need not be valid text; JSON's own escapes keep it as it is.
        return text.encode(errors="backslashreplace").decode()


def record_run(
    command: str,
    arguments: Mapping[str, Any],
    input_names: Sequence[str],
    fingerprints: Mapping[str, Fingerprint] | None = None,
) -> Run:
    """`fingerprints` are those noted while the run read its databases."""
    options, inputs = {}, {}
    for name, value in arguments.items():
        parts = list(_entries(value, name in input_names, fingerprints or {}))
        if len(parts) > 1:
            whole = hashlib.sha256("".join(part["sha256"] for part in parts).encode()).hexdigest()
            inputs[name] = {"parts": parts, "sha256": whole}
        elif parts:
            inputs[name] = parts[0]
        else:
            options[name] = _plain(value)
    return Run(command, options, inputs)


def parts_of(entry: Input) -> Sequence[Input]:
    return entry.get("parts", [entry])


def is_same_input(then: Input, now: Input) -> bool:
    pairs = list(zip(parts_of(then), parts_of(now), strict=False))
    return len(parts_of(then)) == len(parts_of(now)) and all(
        old[key] == new[key]
        for old, new in pairs
        for key in ["content" if "content" in old and "content" in new else "sha256"]
    )


def _entries(
    value: Any, may_be_named: bool, fingerprints: Mapping[str, Fingerprint]
) -> Iterator[Any]:
    if isinstance(value, list | tuple):
        for each in value if may_be_named else ():
            yield from _entries(each, may_be_named, fingerprints)
    elif isinstance(value, RawTable):
        yield frame_fingerprint(value.cells)
    elif hasattr(type(value), "columns"):
        yield frame_fingerprint(frame_cells(value))
    elif may_be_named and is_named(value):
        try:
            places = locate(value)
        except InputError:
            return  # Not a file after all, but a name such as that of a pathogen.
        yield from (_entry(place, fingerprints) for place in places)


def _entry(place: File | Database, fingerprints: Mapping[str, Fingerprint]) -> dict[str, Any]:
    if isinstance(place, Database):
        return {"database": str(place), **fingerprints.get(str(place), {"sha256": "unread"})}
    options = {"options": dict(place.options)} if place.options else {}
    return {"path": str(place.path.resolve()), **options, "sha256": file_hash(place.path)}


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_defaults=True, by_alias=True)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, datetime) and value.time() != time():
        return value.isoformat()
    if isinstance(value, date):
        return f"{value.year:04}-{value:%m-%d}"
    if isinstance(value, str | os.PathLike):
        return "***" if is_address(os.fspath(value)) else os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _seen_from(folder: Path, entry: Input) -> Input:
    """Paths are kept relative to the results, so that the two can be moved together."""
    if "parts" in entry:
        return {**entry, "parts": [_seen_from(folder, part) for part in entry["parts"]]}
    if (database := database_named(entry.get("database", ""))) and database.file:
        return {**entry, "database": str(database.with_file(_relative(database.file, folder)))}
    if "path" in entry:
        return {**entry, "path": _relative(Path(entry["path"]), folder).as_posix()}
    return entry


def _relative(path: Path, folder: Path) -> Path:
    try:
        return Path(os.path.relpath(path, folder.resolve())) if path.is_absolute() else path
    except ValueError:  # Another Windows drive.
        return path
