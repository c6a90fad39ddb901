"""Replay census forecasts from past origins, beside the baselines."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.evaluation.baselines import (
    calendar_quantiles,
    persistence_quantiles,
    same_weekday_quantiles,
)
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.parallel import run_jobs
from wardcast.periods import day_date
from wardcast.population.engine.build import build_population
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS, census_laws
from wardcast.population.engine.cohorts import follow
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.fitted import fit_model
from wardcast.population.fitting.from_counts import fit_counts, usable_census
from wardcast.population.fitting.settings import Settings
from wardcast.population.model.file import TOTAL
from wardcast.tables.kinds.counts import DailyCounts

_LEAST_HISTORY = 8
_COLUMNS = ("observed", *QUANTILE_COLUMNS)
#: For each origin, unit and method, ``[lead - 1, column]``.
Blocks = dict[tuple[int, str, str], Floats]


def replay_census(
    data: Extract | DailyCounts, settings: Settings, origins: Sequence[int], horizon: int, last: int
) -> pl.DataFrame:
    """A row for each origin, unit, horizon and method, wherever the outcome is known by `last`.

    Each forecast is the one that `forecast` gives as of its origin.
    """
    work = partial(_replay, data, settings, horizon, last)
    made = run_jobs(work, origins, Message("fit.replaying"))
    blocks = {key: block for each in made for key, block in each.items()}
    schema = {"origin": pl.Int32, "unit": pl.String, "method": pl.String}
    keys = pl.DataFrame([*blocks], schema, orient="row")
    leads = pl.DataFrame({"horizon": np.arange(1, horizon + 1)})
    values = np.reshape([*blocks.values()], (-1, len(_COLUMNS)))
    return (
        keys.join(leads, how="cross", maintain_order="left_right")
        .hstack(pl.DataFrame(values, _COLUMNS, orient="row"))
        .filter(pl.col("observed").is_not_nan())
        .with_columns(date=(pl.col("origin") + pl.col("horizon")).cast(pl.Date))
        .select(pl.col("origin").cast(pl.Date), "date", "unit", "horizon", "method", *_COLUMNS)
    )


def _replay(
    data: Extract | DailyCounts, settings: Settings, horizon: int, last: int, origin: int
) -> Blocks:
    try:
        if isinstance(data, DailyCounts):
            model = fit_counts(data, origin, settings, Notices())
        else:
            model = fit_model(data, origin, settings, Notices())
    except InputError:  # No unit was reporting on that day.
        return {}
    ours = census_laws(follow(build_population(model, day_date(origin), horizon)))[1]
    quantiles, units = ours.quantiles(LEVELS)[1:], list(model.units)
    histories, outcomes = _before_and_after(data, origin, last)
    outcomes = np.pad(outcomes, ((0, 0), (0, horizon)), constant_values=np.nan)[:, :horizon]
    seen, blocks = [data.units.index(unit) for unit in units if unit in data.units], {}
    for column, unit in enumerate([*units, TOTAL]):
        rows = [row for row in seen if unit in (TOTAL, data.units[row])]
        history = histories[rows].sum(axis=0)
        history = history[np.flatnonzero(np.isnan(history)).max(initial=-1) + 1 :]
        if rows and len(history) >= _LEAST_HISTORY:
            methods = {
                "wardcast": quantiles[:, column],
                "persistence": persistence_quantiles(history, horizon, LEVELS),
                "same_weekday": same_weekday_quantiles(history, horizon, LEVELS),
                "calendar": calendar_quantiles(history, horizon, LEVELS, origin, settings.holidays),
            }
            for method, found in methods.items():
                blocks[origin, unit, method] = np.column_stack([outcomes[rows].sum(axis=0), found])
    return blocks


def _before_and_after(data: Extract | DailyCounts, origin: int, last: int) -> tuple[Floats, Floats]:
    """``[unit, day]``: the census as it was known at the origin, and after it. NaN if not whole."""
    if isinstance(data, DailyCounts):
        known = pl.DataFrame(usable_census(data, origin).T).fill_nan(None)
        filled = known.fill_null(strategy="forward").to_numpy().T
        return filled, usable_census(data, last)[:, origin + 1 - data.first :]
    before = np.where(data.settled(origin), data.census_on(data.opens, origin), np.nan)
    after = np.where(data.reporting(data.opens, last), data.census_on(data.opens, last), np.nan)
    return before.T, after.T[:, origin + 1 - data.opens :]
