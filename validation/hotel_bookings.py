"""What bookings add to a forecast, on two real hotels: `python -m validation.hotel_bookings`."""

from datetime import date, timedelta

import numpy as np
import polars as pl

import wardcast
from validation.data import data_folder
from wardcast.evaluation.scores import weighted_interval_score
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS

ORIGINS = [date(2016, 10, 1) + timedelta(13 * step // 2) for step in range(46)]


def as_it_stood(rows, origin):
    """The stays and the bookings that were known on that day. A booking's end is as expected."""
    stays = rows.filter(pl.col("cancelled").is_null(), pl.col("start") <= origin)
    stays = stays.select("start", unit="hotel", end=pl.when(pl.col("end") <= origin).then("end"))
    bookings = rows.filter(pl.col("booked") <= origin).select(
        "booked",
        date="start",
        unit="hotel",
        expected_end="end",
        cancelled=pl.when(pl.col("cancelled") <= origin).then("cancelled"),
    )
    return stays, bookings


def scores(rows, origin):
    """``[with bookings, (WIS, held), unit, lead]``."""
    stays, bookings = as_it_stood(rows, origin)
    kept, found = rows.filter(pl.col("cancelled").is_null()), []
    for given in (None, bookings):
        result = wardcast.forecast(stays, bookings=given, as_of=origin, country="PT")
        census = result.census.filter(pl.col("horizon") > 0)
        seen = np.array(
            [
                (
                    (kept["start"] <= day)
                    & (kept["end"] > day)
                    & ((kept["hotel"] == unit) | (unit == "all"))
                ).sum()
                for day, unit in census["date", "unit"].rows()
            ]
        )
        quantiles = census.select(QUANTILE_COLUMNS).to_numpy()
        held = (quantiles[:, 0] <= seen) & (seen <= quantiles[:, -1])
        found.append([weighted_interval_score(quantiles, LEVELS, seen), held])
    return np.reshape(found, (2, 2, -1, 28))


if __name__ == "__main__":
    table = pl.read_csv(data_folder() / "stays" / "hotel_bookings.csv", try_parse_dates=True)
    (without, _), (wis, held) = np.mean([scores(table, day) for day in ORIGINS], axis=(0, 3))
    print(f"WIS with bookings ÷ without, days 1-14: {wis[:14].sum() / without[:14].sum():.3f}")
    print(f"days 15-28: {wis[14:].sum() / without[14:].sum():.3f}; 95% held {held.mean():.1%}")
    print("by lead:", (wis / without).round(2))
