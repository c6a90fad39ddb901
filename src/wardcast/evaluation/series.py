"""Replay an epidemic's forecasts from past origins, beside the baselines."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.epidemics.region import Region, fit_region, project_admissions, project_region
from wardcast.evaluation.baselines import persistence_quantiles, same_weekday_quantiles
from wardcast.evaluation.hubs import hub_rows, week_ends, weekly_totals
from wardcast.notices import Notices
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS
from wardcast.tables.kinds.series import UNITS, Series

ADMISSIONS = "admissions"
_BASELINES = {"persistence": persistence_quantiles, "same_weekday": same_weekday_quantiles}
_SCHEMA = pl.Schema(
    {"date": pl.Int32, "unit": pl.String, "method": pl.String}
    | dict.fromkeys(("observed", *QUANTILE_COLUMNS), pl.Float64)
)


class Origin(NamedTuple):
    """A region as it was known on its `as_of`, and as it turned out."""

    region: Region
    outcome: Series
    horizon: int
    #: Whether admissions are scored on the hubs' weeks, rather than on weeks from the origin.
    hub_weeks: bool


class Replayed(NamedTuple):
    #: A row for each unit, date and method whose outcome is known.
    forecasts: pl.DataFrame
    hubverse: pl.DataFrame
    converged: bool


def replay(origin: Origin) -> Replayed:
    """Admissions are scored as seven-day totals, and beds day by day."""
    region, end = origin.region, origin.region.as_of + origin.horizon
    fit, _ = fit_region(region, Notices())
    rows: list[tuple[object, ...]] = []
    if fit.care.counted.any():
        future = project_region(fit, origin.horizon)
        admissions = future.admissions
        for unit in np.flatnonzero(fit.care.counted):
            rows += _census_rows(origin, int(unit), future.census[1:, :, unit])
    else:
        ahead = project_admissions(region, fit.transmission, end).admissions
        admissions = np.concatenate([fit.recent, ahead])
    first = end + 1 - len(admissions)
    rows += _admission_rows(origin, admissions, first)
    day = pl.lit(region.as_of, pl.Int32)
    forecasts = pl.DataFrame(rows, _SCHEMA, orient="row").select(
        day.cast(pl.Date).alias("origin"),
        pl.col("date").cast(pl.Date),
        pl.lit(region.name).alias("region"),
        "unit",
        (pl.col("date") - day).cast(pl.Int64).alias("horizon"),
        pl.exclude("date", "unit"),
    )
    weeks = hub_rows(region.name, admissions, first, week_ends(region.as_of, end))
    return Replayed(forecasts, weeks, fit.transmission.diagnostics.converged)


def _census_rows(origin: Origin, unit: int, draws: Floats) -> Iterator[tuple[object, ...]]:
    known, today = origin.region.series, origin.region.as_of
    days = today + 1 + np.arange(origin.horizon)
    observed = origin.outcome.census(today + 1, int(days[-1]))[:, unit]
    return _rows(UNITS[unit], days, draws, observed, known.day, known.occupied[:, unit])


def _admission_rows(origin: Origin, draws: Floats, first: int) -> Iterator[tuple[object, ...]]:
    known, outcome, today = origin.region.series, origin.outcome, origin.region.as_of
    end = today + origin.horizon
    if known.span == 7:
        ends = outcome.day[(outcome.day > today) & (outcome.day <= end)]
    else:
        ends = week_ends(today, end) if origin.hub_weeks else np.arange(today + 7, end + 1, 7)
    return _rows(
        ADMISSIONS,
        ends,
        weekly_totals(draws, first, ends),
        _totals(outcome, ends),
        known.day,
        _totals(known, known.day),
    )


def _totals(series: Series, ends: Ints) -> Floats:
    """NaN for a week with a day unknown."""
    first, last = int(series.day[0]) - 13, int(ends.max(initial=series.day[-1]))
    return weekly_totals(series.daily(series.admissions, first, last), first, ends).round(6)


def _rows(
    unit: str, days: Ints, draws: Floats, observed: Floats, past_days: Ints, past: Floats
) -> Iterator[tuple[object, ...]]:
    """The baselines start from the last value known, and bridge gaps by straight lines."""
    given = ~np.isnan(past)
    if not given.any() or not len(days):
        return
    first, last = past_days[given][[0, -1]]
    history = np.interp(np.arange(first, last + 1), past_days[given], past[given])
    methods: dict[str, Sequence[Floats] | Floats] = {
        "wardcast": np.quantile(draws, LEVELS, axis=1, method="inverted_cdf").T
    }
    for name, rule in _BASELINES.items():
        methods[name] = rule(history, int(days[-1] - last), LEVELS)[days - last - 1]
    for method, quantiles in methods.items():
        for day, seen, row in zip(days, observed, quantiles, strict=True):
            if not np.isnan(seen):
                yield int(day), unit, method, seen, *row
