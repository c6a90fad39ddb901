"""What a run was given, kept so that it can be repeated: the content of run.json."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from wardcast._version import __version__
from wardcast.errors import InputError
from wardcast.messages import Language
from wardcast.notices import Notice
from wardcast.tables.sources.files import Database, File, is_named, locate, split_secrets
from wardcast.tables.sources.fingerprints import file_hash, frames_hash
from wardcast.tables.sources.loading import frame_cells
from wardcast.tables.sources.raw import RawTable

RUN_FORMAT = 1
#: An input: its `sha256`, and then its `path` and any `options`; or its `database`; or, if it is
#: made of several, its `parts`; or, if it was a frame, nothing more.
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
        editable: Mapping[str, str] | None = None,
    ) -> str:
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
            "editable": editable or {},
        }
        text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
        # A file's name need not be valid text; JSON's own escapes keep it as it is.
        return text.encode(errors="backslashreplace").decode()


def record_run(
    command: str,
    arguments: Mapping[str, Any],
    input_names: Sequence[str],
    fingerprints: Mapping[str, str] | None = None,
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


def _entries(value: Any, may_be_named: bool, fingerprints: Mapping[str, str]) -> Iterator[Any]:
    if isinstance(value, list | tuple):
        for each in value if may_be_named else ():
            yield from _entries(each, may_be_named, fingerprints)
    elif isinstance(value, RawTable):
        yield {"sha256": frames_hash([value.cells])}
    elif hasattr(type(value), "columns"):
        yield {"sha256": frames_hash([frame_cells(value)])}
    elif may_be_named and is_named(value):
        try:
            places = locate(value)
        except InputError:
            return  # Not a file after all, but a name such as that of a pathogen.
        yield from (_entry(place, fingerprints) for place in places)


def _entry(place: File | Database, fingerprints: Mapping[str, str]) -> dict[str, Any]:
    if isinstance(place, Database):
        return {"database": str(place), "sha256": fingerprints.get(str(place), "unread")}
    options = {"options": dict(place.options)} if place.options else {}
    return {"path": str(place.path.resolve()), **options, "sha256": file_hash(place.path)}


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_defaults=True, by_alias=True)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, date):
        return f"{value.year:04}-{value:%m-%d}"
    if isinstance(value, str | os.PathLike):
        return split_secrets(os.fspath(value))[0]
    return value.tolist() if hasattr(value, "tolist") else value


def _seen_from(folder: Path, entry: Input) -> Input:
    """Paths are kept relative to the results, so that the two can be moved together."""
    if "parts" in entry:
        return {**entry, "parts": [_seen_from(folder, part) for part in entry["parts"]]}
    if not Path(entry.get("path", "")).is_absolute():
        return entry
    try:
        return {**entry, "path": Path(os.path.relpath(entry["path"], folder.resolve())).as_posix()}
    except ValueError:  # Another Windows drive.
        return entry
