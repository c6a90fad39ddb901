"""A forecast or a backtest for each hospital or region of one table, and their summary."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.questions.census import batch_report as report
from wardcast.questions.census.batch_parts import Finished, Recorded, run_parts
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.counts import COUNT_ROLES
from wardcast.tables.kinds.recognition import recognised
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.parts import split_table
from wardcast.tables.table import Reading

_SIDE_TABLES = {"capacity": CAPACITY_ROLES, "bookings": BOOKING_ROLES}
_MOST_WARNINGS = 5


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class _Batch(Result):
    """Every table begins with the column that the rows were split by."""

    #: A row for each part that succeeded.
    overview: pl.DataFrame
    #: A row for each part that did not, with the cause.
    failures: pl.DataFrame
    #: The notices of each part.
    remarks: pl.DataFrame
    _models: Mapping[str, str]

    def _documents(self) -> Mapping[str, str]:
        return self._models


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ForecastBatch(_Batch):
    census: pl.DataFrame
    demand: pl.DataFrame
    flows: pl.DataFrame | None = None
    hourly: pl.DataFrame | None = None
    what_if_census: pl.DataFrame | None = None
    what_if_demand: pl.DataFrame | None = None
    surge: pl.DataFrame | None = None
    what_if_surge: pl.DataFrame | None = None

    def _title(self) -> Message:
        return Message("batch.forecast_title", by=self.overview.columns[0])

    def _headlines(self) -> Sequence[Message]:
        return report.forecast_headlines(self.overview, self.failures)

    def _sections(self, lang: Language) -> Sequence[Section]:
        problems = report.problem_sections(self.failures, self.remarks)
        return [*report.forecast_sections(self.overview, self.census, lang), *problems]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BacktestBatch(_Batch):
    scores: pl.DataFrame

    def _title(self) -> Message:
        return Message("backtest.title")

    def _headlines(self) -> Sequence[Message]:
        return report.backtest_headlines(self.overview, self.failures)

    def _sections(self, lang: Language) -> Sequence[Section]:
        problems = report.problem_sections(self.failures, self.remarks)
        return [report.backtest_section(self.overview), *problems]


Kind = TypeVar("Kind", bound=_Batch)


def run_by(kind: type[Kind], function: str, main: str, given: Mapping[str, Any]) -> Kind:
    """Call `function` with the `given` arguments on each part of its table `main`."""
    by, lang = given["by"], given["lang"]
    if given[main] is None:
        raise InputError(Message("batch.no_table"))
    reading = Reading(given["columns"] or {}, given["date_format"])
    is_counts = recognised(given[main], reading.columns)[0] == "counts"
    splits = {main: split_table(given[main], by, COUNT_ROLES if is_counts else STAY_ROLES, reading)}
    for name, roles in _SIDE_TABLES.items():
        if isinstance(given.get(name), Mapping):
            raise InputError(Message("batch.side_needs_table", name=name, by=by))
        if given.get(name) is not None:
            splits[name] = split_table(given[name], by, roles, Reading())
            if strangers := sorted(splits[name].loaders.keys() - splits[main].loaders.keys()):
                reading.notices.warn("batch.strangers", name=name, parts=strangers)
    parts, reused = run_parts(function, main, splits, {**given, "by": None})
    done = {name: part for name, part in parts.items() if not part.error}
    errors = {name: part.error for name, part in parts.items() if part.error}
    if not done:
        name, error = next(iter(errors.items()))
        raise InputError(Message("batch.all_failed", name=name, error=Recorded(error)))
    _announce(done, list(errors), reused, reading)

    column = _free_name(by, done)
    tables = _joined(done, column)
    overview = tables["overview"]
    if "as_of" in overview.columns and overview["as_of"].n_unique() > 1:
        first, last = overview["as_of"].min(), overview["as_of"].max()
        reading.notices.warn("batch.dates_differ", first=first, last=last)
    remarks = [
        (name, flag, words[lang]) for name, part in done.items() for flag, words in part.notices
    ]
    return kind(
        **tables,
        failures=_table([(n, e[lang]) for n, e in errors.items()], column, error=pl.String),
        remarks=_table(remarks, column, warning=pl.Boolean, remark=pl.String),
        notices=tuple(reading.notices),
        _models=_model_files(done),
        _settled={main: splits[main].files} if splits[main].files else {},
    )


def _announce(
    done: Mapping[str, Finished], failed: list[str], reused: int, reading: Reading
) -> None:
    if failed:
        reading.notices.warn("batch.failed", count=len(failed), parts=failed)
    if reused:
        reading.notices.note("batch.reused", count=reused)
    warned = [(name, words) for name, part in done.items() for flag, words in part.notices if flag]
    for name, words in warned[:_MOST_WARNINGS]:
        reading.notices.warn("tables.at", place=name, problem=Recorded(words))
    if len(warned) > _MOST_WARNINGS:
        reading.notices.warn("batch.more_warnings", count=len(warned) - _MOST_WARNINGS)


def _free_name(by: str, done: Mapping[str, Finished]) -> str:
    tables = (t for part in done.values() for name, t in part.tables.items() if name != "rejected")
    taken = {"error", "warning", "remark"}.union(*(table.columns for table in tables))
    return f"by_{by}" if by in taken else by


def _joined(done: Mapping[str, Finished], column: str) -> dict[str, Any]:
    pieces: dict[str, list[pl.DataFrame]] = {}
    for name, part in done.items():
        for key, table in part.tables.items():
            labelled = table.select(pl.lit(name).alias(column), pl.exclude(column))
            pieces.setdefault(key, []).append(labelled)
    return {key: pl.concat(tables, how="diagonal_relaxed") for key, tables in pieces.items()}


def _table(rows: Sequence[Sequence[object]], column: str, **others: Any) -> pl.DataFrame:
    return pl.DataFrame(rows, {column: pl.String, **others}, orient="row")


def _model_files(done: Mapping[str, Finished]) -> dict[str, str]:
    """model-NAME.yaml, under names that every file system accepts and tells apart."""
    files: dict[str, str] = {}
    taken: set[str] = set()
    for name, part in done.items():
        if "model.yaml" in part.documents:
            stem = re.sub(r"[^\w-]+", "_", name)[:60]
            while stem.casefold() in taken:
                stem += "_"
            taken.add(stem.casefold())
            files[f"model-{stem}.yaml"] = part.documents["model.yaml"]
    return files
