"""The backtest of a series, or of its dated vintages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from wardcast.errors import InputError
from wardcast.evaluation.hubs import hub_table
from wardcast.evaluation.score_table import score_table
from wardcast.evaluation.series import Origin, Replayed, replay
from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.parallel import run_jobs
from wardcast.periods import day_date
from wardcast.questions.backtest.series_report import series_headlines, series_sections
from wardcast.questions.epidemic.inputs import EpidemicInputs
from wardcast.questions.epidemic.regions import NUMERICAL_FAILURES, failure
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.kinds.series import SERIES_ROLES
from wardcast.tables.table import Reading

#: The days of admissions that the first origin has behind it.
LEAST_SERIES = 21


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SeriesBacktest(Result):
    """The unit `admissions` stands for the total of the seven days up to a date."""

    scores: pl.DataFrame
    #: Every forecast that was scored, beside what was then observed.
    forecasts: pl.DataFrame
    #: Every origin's weekly admissions, as they could have been sent to a hub.
    hubverse: pl.DataFrame

    def _title(self) -> Message:
        return Message("backtest.title")

    def _headlines(self) -> Sequence[Message]:
        return series_headlines(self.forecasts)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return series_sections(self.forecasts, lang)


class _Skipped(NamedTuple):
    region: str
    origin: int
    problem: Sequence[Message]


def asks_for_series(population: object, columns: Mapping[str, str] | None) -> bool:
    return population is not None or any(role.name in (columns or {}) for role in SERIES_ROLES)


def refuse_options(key: str, **options: object) -> None:
    """Options for the other kind of data would be ignored in silence."""
    for name, value in options.items():
        if value is not None:
            raise InputError(Message(key, option="--" + name.replace("_", "-")))


def backtest_series(
    inputs: EpidemicInputs, origins: Sequence[int], last: int, horizon: int, reading: Reading
) -> SeriesBacktest:
    """Outcomes are those known at the end of the day `last`."""
    jobs, skipped = _jobs(inputs, origins, last, horizon, reading.notices)
    outcomes = run_jobs(_replay_or_skip, jobs, Message("replay.running"))
    skipped += [outcome for outcome in outcomes if isinstance(outcome, _Skipped)]
    done = [outcome for outcome in outcomes if isinstance(outcome, Replayed)]
    if not any(outcome.forecasts.height for outcome in done):
        raise InputError(*(skipped[-1].problem if skipped else [Message("replay.nothing_scored")]))
    if skipped:
        region, origin, problem = skipped[0]
        first = {"region": region, "origin": day_date(origin), "cause": problem[0]}
        total = len(skipped) + len(done)
        reading.notices.warn("replay.skipped", count=len(skipped), total=total, **first)
    if unsure := sum(not outcome.converged for outcome in done):
        reading.notices.warn("replay.not_converged", count=unsure, total=len(done))
    reading.notices.note("replay.vintages" if inputs.table.has_vintages else "replay.final_data")
    forecasts = pl.concat(outcome.forecasts for outcome in done)
    return SeriesBacktest(
        scores=score_table(forecasts, ("region", "unit", "horizon", "method")),
        forecasts=forecasts,
        hubverse=pl.concat(hub_table(each.hubverse, inputs.pathogen.hub_target) for each in done),
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
    )


def _jobs(
    inputs: EpidemicInputs, origins: Sequence[int], last: int, horizon: int, notices: Notices
) -> tuple[list[Origin], list[_Skipped]]:
    jobs, skipped, table = [], [], inputs.table
    known = {origin: inputs.regions(origin, Notices()) for origin in origins}
    for name in inputs.names:
        try:
            outcome = inputs.series(name, last, notices)
        except InputError as error:
            skipped += [_Skipped(name, origin, error.lines) for origin in origins]
            continue
        for origin in origins:
            if isinstance(region := known[origin][name], InputError):
                skipped.append(_Skipped(name, origin, region.lines))
            else:
                jobs.append(Origin(region, outcome, horizon, table.has_vintages))
    return jobs, skipped


def _replay_or_skip(origin: Origin) -> Replayed | _Skipped:
    try:
        return replay(origin)
    except NUMERICAL_FAILURES as error:
        return _Skipped(origin.region.name, origin.region.as_of, failure(error))
