"""Repeat a run from its run.json."""

import inspect
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from wardcast._version import __version__
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notice
from wardcast.questions import function_named
from wardcast.questions.options import FILE, Option
from wardcast.results.output import restore_interrupted
from wardcast.results.record import RUN_FORMAT, Input, is_same_input, parts_of
from wardcast.results.result import Result
from wardcast.tables.sources.addresses import Database
from wardcast.tables.sources.files import File, Source, database_named, existing_file
from wardcast.tables.sources.fingerprints import file_hash


def rerun(
    run: Annotated[str | PathLike[str], FILE],
    *,
    connect_to: Annotated[Sequence[str], Option("list", metavar="HOST")] = (),
    **inputs: Any,
) -> Result:
    """Repeat the run that wrote `run`, after checking that its inputs are unchanged.

    An input that was a frame, that has moved, or that needs a password can be given again by its
    argument's name. Anyone may have written `run`, so a database server that it alone names is
    reached only if it is among `connect_to`.
    """
    path = Path(run, "run.json") if os.path.isdir(run) else Path(run)  # noqa: PTH112
    restore_interrupted(path.parent)
    record = _read_record(existing_file(path))
    found = {
        name: _find_input(path, name, entry)
        for name, entry in record["inputs"].items()
        if name not in inputs
    }
    recorded = {name: v for name, v in (record["options"] | found).items() if name not in inputs}
    confirmed = [connect_to] if isinstance(connect_to, str) else list(connect_to)
    confirmed += [database.server for database in _databases(list(inputs.values()))]
    _check_servers(path, recorded, confirmed)
    result: Result = function_named(record["command"])(**recorded, **inputs)
    notices = []
    for name, now in result._run.inputs.items() if result._run else ():
        if not is_same_input(record["inputs"].get(name, now), now):
            if name not in inputs:
                raise InputError(Message("run.database_changed", place=path.name, name=name))
            notices.append(Notice(Message("run.other_input", name=name), warning=True))
    if record["version"] != __version__:
        versions = {"then": record["version"], "now": __version__}
        notices.append(Notice(Message("run.other_version", **versions)))
    return replace(result, notices=(*result.notices, *notices))


def _check_servers(run: Path, arguments: Mapping[str, Any], confirmed: Sequence[str]) -> None:
    """Options too, since a run file can put an address wherever a table is taken."""
    for name, value in arguments.items():
        for database in _databases(value):
            if database.server not in confirmed and not database.is_users_own():
                about = {"place": run.name, "server": database.server, "name": name}
                raise InputError(Message("run.unconfirmed_server", **about))


def _databases(value: Any) -> Iterator[Database]:
    if isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _databases(each)
    elif isinstance(value, str) and (database := database_named(value)):
        yield database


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
        return _find_database(run, entry["database"])
    if "path" not in entry:
        raise InputError(Message("run.input_in_memory", place=run.name, name=name))
    places = [run.parent / entry["path"], run.parent / Path(entry["path"]).name]
    present = [place for place in places if place.is_file()]
    for place in present:
        if file_hash(place) == entry["sha256"]:
            return File(place, entry["options"]) if "options" in entry else place
    key = "run.input_changed" if present else "run.input_missing"
    raise InputError(Message(key, place=run.name, path=entry["path"]))


def _find_database(run: Path, source: str) -> str:
    database = database_named(source)
    if database is None or database.file is None:
        return source
    # Older run files may hold a path from the folder in which the command was given.
    for place in (run.parent / database.file, run.parent / database.file.name, database.file):
        if place.is_file():
            return str(database.with_file(place))
    raise InputError(Message("run.input_missing", place=run.name, path=str(database.file)))
