"""How forecasts of school rolls would have done in the table's past years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from wardcast.errors import InputError
from wardcast.evaluation.schools import METHODS, replay_rolls
from wardcast.evaluation.score_table import COVERAGE_COLUMNS, score_table
from wardcast.messages import Language, Message
from wardcast.population.model.file import TOTAL
from wardcast.questions.schools.fit_enrolment import read_until
from wardcast.questions.schools.options import warn_of_unused, years_ahead
from wardcast.results.page import Column, Grid, Section
from wardcast.results.result import Result
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

_USUAL_YEARS, _USUAL_ORIGINS = 3, 8


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EnrolmentBacktest(Result):
    """The baselines give no ranges: their WIS is their absolute error, and coverage is blank."""

    scores: pl.DataFrame
    #: Every forecast that was scored, beside what was then observed.
    forecasts: pl.DataFrame

    def _batch_tables(self) -> dict[str, pl.DataFrame]:
        raise InputError(Message("schools.no_by"))

    def _title(self) -> Message:
        return Message("backtest.title")

    def _headlines(self) -> Sequence[Message]:
        schools = self.forecasts.filter(pl.col("unit") != TOTAL)
        errors, origins = (
            _errors(schools, pl.lit(0)).row(0, named=True),
            schools["origin"].dt.year(),
        )
        span = {"count": origins.n_unique(), "first": origins.min(), "last": origins.max()}
        return [
            Message("schools.backtest_errors", **errors),
            Message("backtest.held", **errors),
            Message("schools.backtest_span", **span, horizon=schools["horizon"].max()),
        ]

    def _sections(self, lang: Language) -> Sequence[Section]:
        is_total = pl.col("unit") == TOTAL
        schools, year = self.forecasts.filter(~is_total), pl.col("origin").dt.year().cast(pl.String)
        grids = {
            "horizon": _grid(_errors(schools, pl.col("horizon")), "years_ahead"),
            "origin": _grid(_errors(schools, year), "origin"),
            "total": _grid(
                _errors(self.forecasts.filter(is_total), pl.col("horizon")), "years_ahead"
            ),
            "school": _grid(
                _errors(schools, pl.col("unit")).sort("wardcast", descending=True), "school"
            ),
        }
        guide = [Message("schools.backtest_guide")]
        return [
            Section(Message(f"schools.backtest_by_{key}"), [*guide[: key == "horizon"], grid])
            for key, grid in grids.items()
        ]


def backtest_enrolment(
    source: Source, reading: Reading, given: Mapping[str, Any]
) -> EnrolmentBacktest:
    """`given` are the arguments of `backtest`."""
    unused = ("country", "prior", "extract_start", "population", "model", "completeness")
    warn_of_unused(reading.notices, given, *unused)
    table = read_until(source, reading, given)
    counted = table.years[(table.pupils > 0).any(axis=(0, 2))].tolist()
    origins, first, count = counted[1:-1], given["first_origin"], given["origins"]
    if first:
        origins = [year for year in origins if year >= first.year][:count]
    else:
        origins = origins[-(count or _USUAL_ORIGINS) :]
    forecasts = replay_rolls(table, origins, years_ahead(given["horizon"], _USUAL_YEARS))
    if forecasts.is_empty():
        raise InputError(Message("schools.backtest_too_short", first=counted[0], last=counted[-1]))
    ours = pl.when(method=METHODS[0])
    return EnrolmentBacktest(
        scores=score_table(forecasts).with_columns(ours.then(name) for name in COVERAGE_COLUMNS),
        forecasts=forecasts,
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
    )


def _errors(forecasts: pl.DataFrame, by: pl.Expr) -> pl.DataFrame:
    """Each method's absolute error as a share of pupils, and how often our ranges held."""
    forecasts = forecasts.with_columns(key=by)
    error, seen = (pl.col("q50") - pl.col("observed")).abs(), pl.col("observed")
    shares = {m: error.filter(method=m).sum() / seen.filter(method=m).sum() for m in METHODS}
    held = score_table(forecasts.filter(method=METHODS[0]), ["key"])
    return forecasts.group_by("key").agg(**shares).join(held, on="key").sort("key")


def _grid(rows: pl.DataFrame, key: str) -> Grid:
    columns = {"key": Column(Message(f"schools.column_{key}"))}
    columns |= {method: Column(Message(f"schools.method_{method}"), ".1%") for method in METHODS}
    columns["coverage_95"] = Column(Message("report.band", level=0.95), "percent")
    return Grid(columns, rows.to_dicts())
