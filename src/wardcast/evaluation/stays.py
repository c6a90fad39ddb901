"""Replay census forecasts from past origins, beside the baselines."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.evaluation.baselines import persistence_quantiles, same_weekday_quantiles
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.replay import Past
from wardcast.population.model.file import TOTAL

_BASELINES = {"persistence": persistence_quantiles, "same_weekday": same_weekday_quantiles}
_LEAST_HISTORY = 8


def replay_census(past: Past, origins: Sequence[int], known_until: int) -> pl.DataFrame:
    """A row for each origin, unit, horizon and method, wherever the outcome is known.

    Each forecast is the one that `forecast` gives as of its origin.
    """
    past.replay(day for origin in origins for day in (origin, *past.earlier_origins(origin)))
    forecasts, horizon = past.quantiles(origins), past.horizon
    labels, blocks = [], []
    for origin, attempt, observed in past.outcomes(origins, known_until, horizon):
        for column, history in enumerate(_histories(past.extract, origin, attempt.units)):
            if len(history) < _LEAST_HISTORY:
                continue
            methods = {name: rule(history, horizon, LEVELS) for name, rule in _BASELINES.items()}
            for method, quantiles in ({"wardcast": forecasts[origin][:, column]} | methods).items():
                labels.append((origin, attempt.units[column], method))
                blocks.append(np.column_stack([observed[:, column], quantiles]))
    columns = ["observed", *QUANTILE_COLUMNS]
    keys = pl.DataFrame(
        labels, {"origin": pl.Int32, "unit": pl.String, "method": pl.String}, orient="row"
    )
    leads = pl.DataFrame({"horizon": np.arange(1, horizon + 1)})
    values = pl.DataFrame(np.reshape(blocks, (-1, len(columns))), columns, orient="row")
    return (
        keys.join(leads, how="cross", maintain_order="left_right")
        .hstack(values)
        .filter(pl.col("observed").is_not_nan())
        .with_columns(date=(pl.col("origin") + pl.col("horizon")).cast(pl.Date))
        .select(pl.col("origin").cast(pl.Date), "date", "unit", "horizon", "method", *columns)
    )


def _histories(extract: Extract, origin: int, units: Sequence[str]) -> list[Floats]:
    """Each unit's census up to the origin, from the day when it was last not whole."""
    census, settled = extract.census_on(extract.opens, origin), extract.settled(origin)
    seen = [extract.units.index(unit) for unit in units if unit in extract.units]
    histories = []
    for unit in units:
        columns = seen if unit == TOTAL else [i for i in seen if extract.units[i] == unit]
        whole = settled[:, columns].all(axis=1) & bool(columns)
        since = np.flatnonzero(~whole).max(initial=-1) + 1
        histories.append(census[since:, columns].sum(axis=1).astype(float))
    return histories
