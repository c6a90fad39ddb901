"""A small hospital's exports on two mornings, with the habits of a real one."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

MONDAY, TUESDAY = datetime(2025, 3, 10, 8), datetime(2025, 3, 11, 8)


def export(moment, renamed=None):
    random, first = np.random.default_rng(3), datetime(2025, 1, 1)
    starts = np.sort(random.integers(72 * 1440, size=900))
    ends = starts + random.integers(600, 9000, size=900)
    table = pl.DataFrame(
        {
            "Ward": random.choice(["Stroke", "Urology", "Lounge"], 900, p=[0.5, 0.4, 0.1]),
            "Came": [first + timedelta(minutes=int(each)) for each in starts],
            "Went": [first + timedelta(minutes=int(each)) for each in ends],
            "Way": random.choice(["A", "B"], 900),
        }
    )
    return table.filter(pl.col("Came") <= moment).with_columns(
        pl.when(pl.col("Went") <= moment).then("Went"), pl.col("Ward").replace(renamed or {})
    )


def csv(moment, renamed=None):
    return export(moment, renamed).write_csv(datetime_format="%Y-%m-%d %H:%M").encode()


def present(moment, ward):
    return export(moment).filter(pl.col("Went").is_null(), Ward=ward).height
