"""The tidy table of what a model's norms require."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Ints
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS
from wardcast.population.engine.norms import draw_norms
from wardcast.population.engine.structure import Population
from wardcast.population.model.file import TOTAL, Model


def norms_table(
    model: Model, population: Population, dates: Sequence[date], seed: int = 0
) -> pl.DataFrame | None:
    """By norm, unit and period, with the total over its units. None if there are no norms."""
    return table_of_draws(draw_norms(model, population, seed), dates)


def table_of_draws(
    required: Mapping[str, Mapping[str, Ints]], dates: Sequence[date]
) -> pl.DataFrame | None:
    parts = []
    for norm, by_unit in ((norm, by_unit) for norm, by_unit in required.items() if by_unit):
        draws = np.array(list(by_unit.values()))
        draws = np.concatenate([draws, draws.sum(axis=0, keepdims=True)])
        unit, horizon = np.divmod(np.arange(len(draws) * len(dates), dtype=np.int64), len(dates))
        quantiles = np.quantile(draws, LEVELS, axis=1, method="inverted_cdf").reshape(
            len(LEVELS), -1
        )
        columns = {
            "date": pl.Series(dates).gather(horizon),
            "unit": pl.Series([*by_unit, TOTAL]).gather(unit),
            "norm": norm,
            "horizon": horizon,
            "mean": draws.mean(axis=1).ravel(),
            "sd": draws.std(axis=1).ravel(),
        }
        parts.append(pl.DataFrame(columns | dict(zip(QUANTILE_COLUMNS, quantiles, strict=True))))
    return pl.concat(parts) if parts else None
