"""The tidy table of what a model's norms require."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS
from wardcast.population.engine.norms import draw_norms
from wardcast.population.engine.structure import Population
from wardcast.population.model.file import TOTAL, Model


def norms_table(
    model: Model, population: Population, dates: Sequence[date], seed: int = 0
) -> pl.DataFrame | None:
    """By norm, unit and period, with the total over its units. None if there are no norms."""
    parts = []
    for norm, by_unit in draw_norms(model, population, seed).items():
        total = {TOTAL: np.sum(list(by_unit.values()), axis=0)} if by_unit else {}
        for unit, draws in (by_unit | total).items():
            quantiles = np.quantile(draws, LEVELS, axis=0, method="inverted_cdf")
            columns = {"date": dates, "unit": unit, "norm": norm, "horizon": range(len(dates))}
            columns |= {"mean": draws.mean(axis=0), "sd": draws.std(axis=0)}
            parts.append(
                pl.DataFrame(columns | dict(zip(QUANTILE_COLUMNS, quantiles, strict=True)))
            )
    return pl.concat(parts) if parts else None
