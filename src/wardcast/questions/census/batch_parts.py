"""Run one function on each part of a table, keeping finished parts so that a run can resume."""

import hashlib
import inspect
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Any

import polars as pl

from wardcast._version import __version__
from wardcast.errors import InputError
from wardcast.messages import LANGUAGES, Language, Message
from wardcast.parallel import resume_folder, stream_jobs
from wardcast.progress import listening, tracked
from wardcast.questions import function_named
from wardcast.results.record import record_run
from wardcast.tables.parts import Parts
from wardcast.tables.site.current import at_site

#: A sentence in each language.
Words = Mapping[str, str]


@dataclass(frozen=True)
class Finished:
    """What is kept of one part: plain data only, so that it can be stored and read back safely."""

    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    documents: Mapping[str, str] = field(default_factory=dict)
    #: Whether each is a warning, and its words.
    notices: Sequence[tuple[bool, Words]] = ()
    error: Words | None = None


@dataclass(frozen=True)
class _Job:
    function: str
    name: str
    arguments: Mapping[str, Any]
    #: Changes with the part's rows, the other inputs, the options and the version.
    key: str


def run_parts(
    function: str, main: str, splits: Mapping[str, Parts], arguments: Mapping[str, Any]
) -> tuple[dict[str, Finished], int]:
    """The parts by name, and how many of them an earlier run had finished."""
    names, folder = list(splits[main].loaders), resume_folder()
    finished: dict[str, Finished] = {}
    reused = []

    def jobs() -> Iterator[_Job]:
        for name in names:
            try:
                own = {
                    a: p.loaders[name]() if name in p.loaders else None for a, p in splits.items()
                }
            except InputError as error:
                finished[name] = _failed(error)
                continue
            job = _job(function, name, {**arguments, **own}, keyed=folder is not None)
            if folder and (earlier := _recall(folder / job.key)):
                finished[name] = earlier
                reused.append(name)
            else:
                yield job

    outcomes = stream_jobs(_run, jobs(), len(names))
    for _, (name, key, part) in tracked(outcomes, Message("batch.running"), len(names)):
        finished[name] = part
        if folder and not part.error:
            _store(folder / key, part)
    return {name: finished[name] for name in names}, len(reused)


def _job(function: str, name: str, arguments: Mapping[str, Any], *, keyed: bool) -> _Job:
    key = ""
    if keyed:
        run = record_run(function, arguments, ["model", "prior"])
        whole = [__version__, function, name, run.options, run.inputs]
        key = hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest() + ".zip"
    return _Job(function, name, arguments, key)


def _run(job: _Job) -> tuple[str, str, Finished]:
    try:
        # The batch has one progress bar, and one record of its run.
        with listening(lambda task, done, total: None), at_site(job.arguments["site"]):
            result = inspect.unwrap(function_named(job.function))(**job.arguments)
    except InputError as error:
        return job.name, job.key, _failed(error)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return job.name, job.key, _failed(InputError(Message("common.unexpected", cause=cause)))
    tables = result._batch_tables()
    if result.rejected is not None:
        tables["rejected"] = result.rejected
    notices = [(n.warning, _words(n.message)) for n in result.notices]
    return job.name, job.key, Finished(tables, result._documents(), notices)


def _words(sentence: Message | InputError) -> dict[str, str]:
    return {lang: sentence.render(lang) for lang in LANGUAGES}


def _failed(error: InputError) -> Finished:
    return Finished(error=_words(error))


def _store(path: Path, part: Finished) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    with zipfile.ZipFile(unfinished, "w") as archive:
        archive.writestr("part.json", json.dumps([part.documents, part.notices]))
        for name, table in part.tables.items():
            table.write_parquet(stream := BytesIO())
            archive.writestr(name, stream.getvalue())
    unfinished.replace(path)


def _recall(path: Path) -> Finished | None:
    """A part that is absent or damaged is simply done again."""
    damage = (OSError, ValueError, KeyError, zipfile.BadZipFile, pl.exceptions.PolarsError)
    with suppress(*damage), zipfile.ZipFile(path) as archive:
        documents, notices = json.loads(archive.read("part.json"))
        names = [name for name in archive.namelist() if name != "part.json"]
        return Finished({n: pl.read_parquet(archive.read(n)) for n in names}, documents, notices)
    return None


class Recorded(Message):
    """A sentence that was already put into each language."""

    def __init__(self, words: Words) -> None:
        super().__init__("batch.recorded", **words)

    def render(self, lang: Language = "en") -> str:
        return self.values[lang]
