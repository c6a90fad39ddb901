"""The tidy tables of one region's epidemic."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.epidemics.calibration import Past
from wardcast.epidemics.care_fit import mean_days
from wardcast.epidemics.region import Future, RegionFit, project_region
from wardcast.epidemics.scenarios import Change
from wardcast.epidemics.transmission import growth_rate
from wardcast.evaluation.hubs import hub_rows, week_ends
from wardcast.notices import Notices
from wardcast.periods import day_date
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS
from wardcast.questions.epidemic.paths import path_row

DIAGNOSTICS_SCHEMA = pl.Schema(
    {"region": pl.String, "status": pl.String, "converged": pl.Boolean}
    | dict.fromkeys(("r_hat", "effective_draws", "divergent", "within_50", "within_95"), pl.Float64)
    | {"last_fitted": pl.Date, "rt_date": pl.Date, "rt_informed": pl.Boolean}
    | dict.fromkeys(("growth_rate", "dispersion", "severe", "beds_misfit"), pl.Float64)
    | dict.fromkeys(("bed_days", "icu_days", "ventilated_days"), pl.Float64)
    | {"problem": pl.String, "last_completeness": pl.Float64}
)


class Outlook(NamedTuple):
    """What is asked of a region's future."""

    horizon: int
    units: Sequence[str]
    #: ``[day, unit]`` from the day of the forecast; NaN where there is none.
    capacity: Floats


def daily_rows(draws: Floats, first: int, today: int, *, counts: bool = True) -> pl.DataFrame:
    """A row for each day of ``draws[day, draw]``, the first being that day number."""
    days = first + np.arange(len(draws))
    columns = {"date": _dates(days), "horizon": days - today}
    return pl.DataFrame(columns | _statistics(draws, counts=counts))


def summarised(draws: Floats, first: int, fit: RegionFit, *, counts: bool = True) -> pl.DataFrame:
    rows = daily_rows(draws, first, fit.region.as_of, counts=counts)
    return rows.insert_column(1, pl.lit(fit.region.name).alias("region"))


def past_and_future(fit: RegionFit, past: Past, future: Future) -> dict[str, pl.DataFrame]:
    """`rt` and `admissions`, over the fitted days and then the default projection."""
    ahead, series = len(future.rt), fit.region.series
    rt = summarised(np.concatenate([past.rt, future.rt]), past.first, fit, counts=False)
    drawn = np.concatenate([past.admissions, future.admissions[-ahead:]])
    observed = series.daily(series.admissions, past.first, past.first + len(drawn) - 1)
    return {
        "rt": rt.with_columns(informed=np.pad(past.informed, (0, ahead), "edge")),
        "admissions": summarised(drawn, past.first, fit).with_columns(
            observed=pl.Series(observed, nan_to_null=True)
        ),
    }


def census_rows(fit: RegionFit, future: Future, asked: Outlook) -> pl.DataFrame:
    parts = []
    for index, unit in enumerate(asked.units):
        draws, capacity = future.census[..., index], asked.capacity[:, index]
        over = np.where(np.isnan(capacity), np.nan, (draws > capacity[:, None]).mean(axis=1))
        part = summarised(draws, fit.region.as_of, fit).with_columns(
            capacity=pl.Series(capacity, nan_to_null=True), p_over=pl.Series(over, nan_to_null=True)
        )
        parts.append(part.insert_column(2, pl.lit(unit).alias("unit")))
    return pl.concat(parts)


def scenario_tables(
    fit: RegionFit,
    asked: Outlook,
    scenarios: Mapping[str, Sequence[Change]],
    default: Future | None = None,
) -> dict[str, pl.DataFrame]:
    """`scenarios`, `peaks` and `whole_paths`."""
    paths, peaks, whole = [], [], []
    for name, changes in scenarios.items():
        future = default if default and not changes else project_region(fit, asked.horizon, changes)
        named = pl.lit(name).alias("scenario")
        paths.append(_scenario_rows(fit, future, asked).select(named, pl.all()))
        peaks.append(_peaks(fit, future, asked).select(named, pl.all()))
        whole.append(path_row(fit, future).select(named, pl.all()))
    found = {"scenarios": paths, "peaks": peaks, "whole_paths": whole}
    return {name: pl.concat(parts) for name, parts in found.items()}


def hubverse_rows(fit: RegionFit, future: Future) -> pl.DataFrame:
    """Without the columns that regions share: the reference date, the horizon and the target."""
    series = fit.region.series
    observed = int(series.day[~np.isnan(series.admissions)][-1])
    ends = week_ends(observed, future.first_admitted + len(future.admissions) - 1)
    return hub_rows(fit.region.name, future.admissions, future.first_admitted, ends)


def diagnostics_row(fit: RegionFit) -> pl.DataFrame:
    transmission, care = fit.transmission, fit.care
    today = float(np.median(transmission.rt))
    row = transmission.diagnostics._asdict() | {
        "region": fit.region.name,
        "status": "converged" if transmission.diagnostics.converged else "not converged",
        "last_fitted": day_date(transmission.last),
        "rt_date": day_date(transmission.rt_day),
        "last_completeness": float(fit.region.counts(Notices()).complete[-1]),
        "rt_informed": transmission.informed,
        "growth_rate": growth_rate(transmission.seir, today) if transmission.informed else None,
        "beds_misfit": None if np.isnan(care.misfit) else care.misfit,
        **dict(zip(("bed_days", "icu_days", "ventilated_days"), mean_days(care), strict=True)),
    }
    return pl.DataFrame([row], DIAGNOSTICS_SCHEMA)


def _scenario_rows(fit: RegionFit, future: Future, asked: Outlook) -> pl.DataFrame:
    first, days = fit.region.as_of + 1, asked.horizon
    flows = [
        summarised(future.rt[-days:], first, fit, counts=False).with_columns(unit=pl.lit("rt")),
        summarised(future.admissions[-days:], first, fit).with_columns(unit=pl.lit("admissions")),
    ]
    return pl.concat([census_rows(fit, future, asked), *flows], how="diagonal_relaxed")


def _peaks(fit: RegionFit, future: Future, asked: Outlook) -> pl.DataFrame:
    """The highest count of each path, today's included, and when paths first pass capacity."""
    today, units = fit.region.as_of, len(asked.units)
    census, capacity = future.census[..., :units], asked.capacity[:, None, :units]
    over = census[1:] > capacity[1:]
    ever, first_over = over.sum(axis=0) > 0, today + 1 + over.argmax(axis=0)
    when = [
        int(np.median(days[passed])) if passed.any() else None
        for days, passed in zip(first_over.T, ever.T, strict=True)
    ]
    limited = ~np.isnan(asked.capacity[1:, :units]).all(axis=0)
    return pl.DataFrame(
        {
            "region": fit.region.name,
            "unit": asked.units,
            **_statistics(census.max(axis=0).T, counts=True),
            "peak_date": _dates(today + np.median(census, axis=1).argmax(axis=0)),
            "p_over": pl.Series(np.where(limited, ever.mean(axis=0), np.nan), nan_to_null=True),
            "first_over": pl.Series(when, dtype=pl.Int32).cast(pl.Date),
        }
    )


def _statistics(draws: Floats, *, counts: bool) -> dict[str, Floats]:
    ordered = np.sort(draws, axis=1)
    quantiles = ordered[:, np.ceil(np.array(LEVELS) * draws.shape[1] - 1e-9).astype(int) - 1]
    return {
        "mean": draws.mean(axis=1).round(10),
        "sd": draws.std(axis=1).round(10),
        **dict(zip(QUANTILE_COLUMNS, quantiles.T.astype(int if counts else float), strict=True)),
    }


def _dates(days: Ints) -> pl.Series:
    return pl.Series(days, dtype=pl.Int32).cast(pl.Date)
