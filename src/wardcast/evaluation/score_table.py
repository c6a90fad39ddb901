"""The table of scores, by unit, horizon and method."""

from collections.abc import Sequence

import polars as pl

from wardcast.evaluation.scores import covered, weighted_interval_score
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS

WIDTHS = (0.5, 0.8, 0.95)
COVERAGE_COLUMNS = tuple(f"coverage_{100 * width:.0f}" for width in WIDTHS)


def score_table(
    forecasts: pl.DataFrame, keys: Sequence[str] = ("unit", "horizon", "method")
) -> pl.DataFrame:
    """From rows with `observed` and the quantile columns. `origins` counts the rows scored."""
    quantiles = forecasts.select(QUANTILE_COLUMNS).to_numpy()
    observed = forecasts["observed"].to_numpy()
    scores = {
        "wis": weighted_interval_score(quantiles, LEVELS, observed),
        "median_error": (forecasts["q50"] - forecasts["observed"]).abs().to_numpy(),
    } | {
        name: covered(quantiles, LEVELS, observed, width)
        for name, width in zip(COVERAGE_COLUMNS, WIDTHS, strict=True)
    }
    return (
        forecasts.select(keys)
        .hstack(pl.DataFrame(scores))
        .group_by(keys)
        .agg(pl.len().cast(pl.Int64).alias("origins"), pl.col(*scores).mean())
        .sort(keys)
    )
