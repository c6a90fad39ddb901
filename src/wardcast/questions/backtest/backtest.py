"""How forecasts would have done in the past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated

import polars as pl

from wardcast.errors import InputError
from wardcast.evaluation.census import replay_census
from wardcast.evaluation.score_table import score_table
from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.periods import day_date, day_number
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.from_counts import announce_counts
from wardcast.population.fitting.settings import Settings
from wardcast.questions.backtest.report import backtest_headlines, backtest_sections
from wardcast.questions.backtest.series import (
    LEAST_SERIES,
    SeriesBacktest,
    asks_for_series,
    backtest_series,
    refuse_options,
)
from wardcast.questions.census.batch import BacktestBatch, run_by
from wardcast.questions.census.batch_report import backtest_overview
from wardcast.questions.census.options import By, ModelFile, PriorWorth
from wardcast.questions.census.today import fit_settings, read_extract
from wardcast.questions.command import command
from wardcast.questions.epidemic.inputs import (
    LONGEST_PROJECTION,
    read_epidemic_inputs,
    with_regions,
)
from wardcast.questions.epidemic.options import (
    Care,
    Completeness,
    Counts,
    Disease,
    IncompleteDays,
    People,
    Preset,
    WeekDate,
)
from wardcast.questions.options import (
    FILES,
    Columns,
    Country,
    DateFormat,
    Day,
    Horizon,
    Lang,
    Option,
    Repair,
    Seed,
    SiteFile,
    checked_count,
    checked_date,
)
from wardcast.questions.schools.backtest import EnrolmentBacktest, backtest_enrolment
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.checks.ending import check_dates
from wardcast.tables.kinds.counts import COUNT_ROLES, DailyCounts, read_counts
from wardcast.tables.kinds.recognition import Kind, recognised
from wardcast.tables.kinds.series import SeriesTable
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

#: The days of data that the first origin has behind it, and the usual number of origins.
LEAST_PAST, ORIGINS = 42, 26


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(Result):
    scores: pl.DataFrame
    #: Every forecast that was scored, beside what was then observed.
    forecasts: pl.DataFrame

    def _batch_tables(self) -> dict[str, pl.DataFrame]:
        return {"scores": self.scores, "overview": backtest_overview(self.forecasts)}

    def _title(self) -> Message:
        return Message("backtest.title")

    def _headlines(self) -> Sequence[Message]:
        return backtest_headlines(self.forecasts)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return backtest_sections(self.forecasts, lang)


@command
def backtest(
    data: Annotated[Source, FILES],
    *,
    by: By = None,
    as_of: Day = None,
    horizon: Horizon = 28,
    first_origin: Day = None,
    origins: Annotated[int | None, Option("whole", 1, 5000)] = None,
    every: Annotated[int, Option("whole", 1, 366)] = 7,
    country: Country = None,
    prior: ModelFile = None,
    prior_worth: PriorWorth = 20,
    extract_start: Day = None,
    population: People = None,
    pathogen: Disease = "covid-19",
    preset: Preset = "default",
    model: Care = None,
    completeness: Completeness = None,
    incomplete_days: IncompleteDays = None,
    counts: Counts = "auto",
    week_date: WeekDate = "end",
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> Backtest | BacktestBatch | SeriesBacktest | EnrolmentBacktest:
    """Forecast from past origins with what was known then, and score against simple baselines.

    The origins are `every` so many days apart: by default the last 26 whose horizon ends by
    `as_of`, or else those from `first_origin` on. With `by`, each value of that column is
    backtested on its own.

    `data` is stays, daily counts, or a series as `epidemic` takes it, to which the options from
    `population` to `week_date` apply. A series with a `vintage` column is replayed from each one.
    `data` may also be enrolment, whose origins and `horizon` are years: by default 8 and 3.
    """
    if by is not None and not _is_series(recognised(data, columns)[0], population, columns):
        return run_by(BacktestBatch, "backtest", "data", locals())
    reading = Reading(columns or {}, date_format)
    kind, data = recognised(data, reading.columns)
    if kind == "enrolment":
        return backtest_enrolment(data, reading, locals())
    if _is_series(kind, population, columns):
        refuse_options(
            "replay.for_stays", country=country, prior=prior, extract_start=extract_start
        )
        reading = Reading(with_regions(columns, by), date_format)
        inputs, last = read_epidemic_inputs(
            data, reading, population=population, as_of=as_of, pathogen=pathogen, preset=preset,
            model=model, completeness=completeness, incomplete_days=incomplete_days, counts=counts,
            week_date=week_date, seed=seed,
        )  # fmt: skip
        days = _series_origins(inputs.table, last, horizon, first_origin, origins, every)
        return backtest_series(inputs, days, last, horizon, reading)
    refuse_options(
        "replay.for_series", model=model, completeness=completeness, incomplete_days=incomplete_days
    )
    reading.check_roles(COUNT_ROLES if kind == "counts" else STAY_ROLES)
    settings = fit_settings(country, prior, prior_worth)
    if kind == "counts" and (prior or extract_start):
        raise InputError(
            Message("counts.needs_stays", what="--prior" if prior else "--extract-start")
        )
    extract, first, last = _past(data, kind, reading, settings, extract_start, checked_date(as_of))
    chosen = _origins(first, LEAST_PAST, last, horizon, first_origin, origins, every)
    forecasts = replay_census(extract, settings, chosen, horizon, last)
    if forecasts.is_empty():
        raise _too_short(first, LEAST_PAST, last)
    made = dict(forecasts.group_by("unit").agg(pl.col("origin").n_unique()).rows())
    if fewer := [unit for unit in extract.units if made.get(unit, 0) < len(chosen)]:
        reading.notices.note("backtest.fewer_origins", units=fewer, count=len(chosen))
    return Backtest(
        scores=score_table(forecasts),
        forecasts=forecasts,
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
    )


def _is_series(kind: Kind, population: object, columns: Mapping[str, str] | None) -> bool:
    if kind == "counts":
        return population is not None
    return kind == "series" or asks_for_series(population, columns)


def _past(
    data: Source,
    kind: Kind,
    reading: Reading,
    settings: Settings,
    extract_start: date | str | None,
    as_of: date | None,
) -> tuple[Extract | DailyCounts, int, int]:
    """The stays or the counts, and the first and last days that can be scored."""
    if kind == "counts":
        counts = read_counts(data, reading)
        last = (
            counts.last if as_of is None else min(max(day_number(as_of), counts.first), counts.last)
        )
        announce_counts(counts, last, reading.notices)
        return counts, counts.first, last
    extract = read_extract(data, reading, settings, extract_start, as_of)[1]
    last = extract.last_start if as_of is None else day_number(as_of)
    check_dates(extract, last, Notices())
    if last > extract.trusted_until:
        last = extract.trusted_until
        reading.notices.warn("backtest.flawed_end", trusted=day_date(last))
    return extract, extract.opens, last


def _series_origins(
    table: SeriesTable,
    last: int,
    horizon: int,
    first: date | str | None,
    count: int | None,
    every: int,
) -> Sequence[int]:
    """Vintages are themselves the origins, and by default all of them are used."""
    checked_count(horizon, "--horizon", 1, LONGEST_PROJECTION)
    spaced = _origins(table.first_day(), LEAST_SERIES, last, horizon, first, count, every)
    if not table.has_vintages:
        return spaced
    chosen: list[int] = []
    for day in table.vintages():
        if (
            (not first or day >= spaced[0])
            and day < last
            and (not chosen or day >= chosen[-1] + every)
        ):
            chosen.append(day)
    return chosen[:count] if first else chosen[-(count or 0) :]


def _origins(
    opens: int,
    least_past: int,
    last: int,
    horizon: int,
    first: date | str | None,
    count: int | None,
    every: int,
) -> range:
    earliest = opens + least_past
    if start := checked_date(first, "--first-origin"):
        if not earliest <= day_number(start) < last:
            span = {"earliest": day_date(earliest), "latest": day_date(last - 1)}
            raise InputError(Message("backtest.bad_first_origin", first=start, **span))
        return range(day_number(start), last, every)[:count]
    if earliest >= last:
        raise _too_short(opens, least_past, last)
    return range(max(last - horizon, earliest), earliest - 1, -every)[: count or ORIGINS][::-1]


def _too_short(opens: int, least_past: int, last: int) -> InputError:
    days = max(last - opens + 1, 0)
    return InputError(Message("backtest.too_short", days=days, least=least_past + 7))
