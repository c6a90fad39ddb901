"""Run one function on each part of a table, keeping finished parts so that a run can resume."""

import hashlib
import inspect
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path
from typing import Any
from uuid import uuid4

import polars as pl

from wardcast._version import __version__
from wardcast.errors import InputError
from wardcast.messages import LANGUAGES, Language, Message, render
from wardcast.parallel import resume_folder, stream_jobs
from wardcast.progress import listening, tracked
from wardcast.questions import function_named
from wardcast.questions.options import options_of
from wardcast.results.record import record_run
from wardcast.tables.parts import Parts
from wardcast.tables.repairs import repairing
from wardcast.tables.site.current import at_site
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import as_strings

#: A sentence in each language.
Words = Mapping[str, str]
_REJECTED, _PLACE = "rejected", ["rejected_file", "rejected_row"]


@dataclass(frozen=True)
class Finished:
    """What is kept of one part: plain data only, so that it can be stored and read back safely."""

    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    documents: Mapping[str, str] = field(default_factory=dict)
    #: Whether each is a warning, and its words.
    notices: Sequence[tuple[bool, Words]] = ()
    error: Words | None = None
    #: Whether `tables` can be rebuilt from what is stored, which holds no patient's row.
    storable: bool = True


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
            if folder and (earlier := _recall(folder / job.key, job)):
                finished[name] = earlier
                reused.append(name)
            else:
                yield job

    outcomes = stream_jobs(_run, jobs(), len(names))
    for _, (name, key, part) in tracked(outcomes, Message("batch.running"), len(names)):
        finished[name] = part
        if folder and part.storable and not part.error:
            _store(folder / key, part)
    return {name: finished[name] for name in names}, len(reused)


def _job(function: str, name: str, arguments: Mapping[str, Any], *, keyed: bool) -> _Job:
    key = ""
    if keyed:
        files = [n for n, option in options_of(function_named(function)).items() if option.file]
        run = record_run(function, arguments, files)
        whole = [__version__, function, name, run.options, run.inputs]
        key = hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest() + ".zip"
    return _Job(function, name, arguments, key)


def _run(job: _Job) -> tuple[str, str, Finished]:
    try:
        # The batch has one progress bar, and one record of its run.
        with (
            listening(lambda task, done, total: None),
            at_site(job.arguments["site"]),
            repairing(job.arguments["repair"]),
        ):
            result = inspect.unwrap(function_named(job.function))(**job.arguments)
    except InputError as error:
        return job.name, job.key, _failed(error)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return job.name, job.key, _failed(InputError(Message("common.unexpected", cause=cause)))
    tables = result._batch_tables()
    notices = [(n.warning, _words(n.message)) for n in result.notices]
    part = Finished(tables, result._documents(), notices)
    if (rejected := result.rejected) is not None:
        storable = _with_cells(_without_cells(rejected), job).equals(rejected)
        part = replace(part, tables={**tables, _REJECTED: rejected}, storable=storable)
    return job.name, job.key, part


def _without_cells(rejected: pl.DataFrame) -> pl.DataFrame:
    """The place and the reason of each row that was set aside, and the bare headers."""
    own = pl.selectors.by_name(_PLACE) | pl.selectors.matches(r"^rejected_because(_\w\w)?$")
    return rejected.with_columns(
        pl.lit(None, pl.String).alias(h) for h in rejected.drop(own).columns
    )


def _with_cells(bare: pl.DataFrame, job: _Job) -> pl.DataFrame:
    """Filled in again from the part's own rows."""
    for raw in (value for value in job.arguments.values() if isinstance(value, RawTable)):
        files = pl.Series([render(name, "en") for name in raw.files]).gather(raw.origins["file"])
        places = pl.DataFrame(dict(zip(_PLACE, (files, raw.origins["row"]), strict=True)))
        rows = places.with_row_index().unique(_PLACE, keep="first")
        index = bare.select(_PLACE).join(rows, _PLACE, "left", maintain_order="left")["index"]
        bare = bare.with_columns(
            bare[cells.name].fill_null(as_strings(cells.gather(index)))
            for cells in raw.cells
            if cells.name in bare.columns and cells.name not in _PLACE
        )
    return bare


def _words(sentence: Message | InputError) -> dict[str, str]:
    return {lang: sentence.render(lang) for lang in LANGUAGES}


def _failed(error: InputError) -> Finished:
    return Finished(error=_words(error))


def _store(path: Path, part: Finished) -> None:
    """A hidden folder is shared unawares, so it gets no cell of a row that was set aside."""
    content = BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("part.json", json.dumps([part.documents, part.notices]))
        for name, table in part.tables.items():
            stream = BytesIO()
            (_without_cells(table) if name == _REJECTED else table).write_parquet(stream)
            archive.writestr(name, stream.getvalue())
    # Another run into the same folder may be storing this part, or clearing up.
    unfinished = path.with_suffix(f".{uuid4().hex}.part")
    with suppress(FileNotFoundError):
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(content.getvalue())
        unfinished.replace(path)


def _recall(path: Path, job: _Job) -> Finished | None:
    """A part that is absent or damaged is simply done again."""
    damage = (OSError, ValueError, KeyError, zipfile.BadZipFile, pl.exceptions.PolarsError)
    with suppress(*damage), zipfile.ZipFile(path) as archive:
        documents, notices = json.loads(archive.read("part.json"))
        names = [name for name in archive.namelist() if name != "part.json"]
        tables = {name: pl.read_parquet(archive.read(name)) for name in names}
        if _REJECTED in tables:
            tables[_REJECTED] = _with_cells(tables[_REJECTED], job)
        return Finished(tables, documents, notices)
    return None


class Recorded(Message):
    """A sentence that was already put into each language."""

    def __init__(self, words: Words) -> None:
        super().__init__("batch.recorded", **words)

    def render(self, lang: Language = "en") -> str:
        return self.values[lang]
