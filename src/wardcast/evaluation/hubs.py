"""The weeks and quantiles of the forecast hubs."""

from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.periods import day_date, weekday

HUB_LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
SATURDAY = 5
#: The first and last weeks, counted from the reference date, that FluSight takes.
HUB_HORIZONS = (-1, 3)


def week_ends(after: int, last: int) -> Ints:
    """The Saturdays later than the day `after`, up to the day `last`, as day numbers."""
    return np.arange(after + 1 + (SATURDAY - weekday(after + 1)) % 7, last + 1, 7)


def weekly_totals(daily: Floats, first: int, ends: Ints) -> Floats:
    """``[week, ...]`` from ``daily[day - first, ...]``, for the seven days up to each end."""
    return daily[ends[:, None] - first - np.arange(7)].sum(axis=1)


def hub_rows(location: str, daily: Floats, first: int, ends: Ints) -> pl.DataFrame:
    """The quantiles of each week's total, from the draws ``daily[day - first, draw]``."""
    totals = weekly_totals(daily, first, ends)
    values = np.quantile(totals, HUB_LEVELS, axis=1, method="inverted_cdf").T
    days = pl.Series(np.repeat(ends, len(HUB_LEVELS)), dtype=pl.Int32)
    return pl.DataFrame(
        {
            "location": pl.repeat(location, values.size, dtype=pl.String, eager=True),
            "target_end_date": days.cast(pl.Date),
            "output_type_id": np.tile(HUB_LEVELS, len(ends)),
            "value": values.ravel().astype(np.int64),
        }
    )


def next_reference(today: int) -> date:
    """The reference date of a forecast that is made at the end of that day."""
    return day_date(int(week_ends(today, today + 7)[0]))


def hub_table(rows: pl.DataFrame, target: str, reference_date: date | None = None) -> pl.DataFrame:
    """The hubverse format. Horizons count weeks from the reference date: by default the first."""
    end = pl.col("target_end_date")
    reference = end.min() if reference_date is None else pl.lit(reference_date)
    return rows.with_columns(
        reference_date=reference,
        target=pl.lit(target),
        horizon=(end - reference).dt.total_days() // 7,
        output_type=pl.lit("quantile"),
    ).select(
        "reference_date", "target", "horizon", "location", end, "output_type", "output_type_id",
        "value",
    )  # fmt: skip
