"""Repeat a run from its run.json."""

import inspect
import json
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from wardcast._version import __version__
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notice
from wardcast.questions import function_named
from wardcast.questions.options import FILE
from wardcast.results.output import restore_interrupted
from wardcast.results.record import RUN_FORMAT, Input, parts_of
from wardcast.results.result import Result
from wardcast.tables.sources.files import File, Source, existing_file
from wardcast.tables.sources.fingerprints import file_hash


def rerun(run: Annotated[str | PathLike[str], FILE], **inputs: Any) -> Result:
    """Repeat the run that wrote `run`, after checking that its inputs are unchanged.

    An input that was a frame, that has moved, or that needs a password can be given again by its
    argument's name.
    """
    path = Path(run, "run.json") if Path(run).is_dir() else Path(run)
    restore_interrupted(path.parent)
    record = _read_record(existing_file(path))
    found = {
        name: _find_input(path, name, entry)
        for name, entry in record["inputs"].items()
        if name not in inputs
    }
    result: Result = function_named(record["command"])(**(record["options"] | found | inputs))
    notices = []
    for name, now in result._run.inputs.items() if result._run else ():
        if now["sha256"] != record["inputs"].get(name, now)["sha256"]:
            if name not in inputs:
                raise InputError(Message("run.database_changed", place=path.name, name=name))
            notices.append(Notice(Message("run.other_input", name=name), warning=True))
    if record["version"] != __version__:
        versions = {"then": record["version"], "now": __version__}
        notices.append(Notice(Message("run.other_version", **versions)))
    return replace(result, notices=(*result.notices, *notices))


def _read_record(path: Path) -> dict[str, Any]:
    record: Any = None
    try:
        record = json.loads(path.read_bytes())
        function = function_named(record["command"])
        inspect.signature(function).bind(**record["options"], **record["inputs"])
        whole = record["version"] and all(map(_is_whole, record["inputs"].values()))
        if whole and record["format"] == RUN_FORMAT and hasattr(function, "__wrapped__"):
            return record
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    found = record.get("format", "") if isinstance(record, dict) else ""
    raise InputError(Message("run.not_a_run", place=path.name, found=found))


def _is_whole(entry: Input) -> bool:
    texts = [entry["sha256"]]
    for part in parts_of(entry):
        texts += [part["sha256"], part.get("path", ""), part.get("database", "")]
        texts += part.get("options", {}).values()
    return bool(parts_of(entry)) and all(isinstance(text, str) for text in texts)


def _find_input(run: Path, name: str, entry: Input) -> Source:
    if "parts" in entry:
        return [_find_input(run, name, part) for part in entry["parts"]]
    if "database" in entry:
        return entry["database"]
    if "path" not in entry:
        raise InputError(Message("run.input_in_memory", place=run.name, name=name))
    places = [run.parent / entry["path"], run.parent / Path(entry["path"]).name]
    present = [place for place in places if place.is_file()]
    for place in present:
        if file_hash(place) == entry["sha256"]:
            return File(place, entry["options"]) if "options" in entry else place
    key = "run.input_changed" if present else "run.input_missing"
    raise InputError(Message(key, place=run.name, path=entry["path"]))
