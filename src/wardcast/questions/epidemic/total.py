"""The regions together. Their paths are added draw by draw, since they move together."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from wardcast.arrays import Ints
from wardcast.epidemics.region import Future
from wardcast.notices import Notices
from wardcast.questions.epidemic.tables import Outlook, daily_rows

#: A long horizon keeps fewer draws of each region, to bound the memory.
_DAYS_OF_ALL_DRAWS = 60


def addend(future: Future, asked: Outlook) -> Ints:
    """``[day, draw, unit]`` from the day of the forecast, with admissions as the last unit."""
    admissions = future.admissions[-asked.horizon - 1 :, :, None]
    draws = np.concatenate([future.census[..., : len(asked.units)], admissions], axis=2)
    return draws[:, :: 1 + asked.horizon // _DAYS_OF_ALL_DRAWS].astype(np.int32)


def total_table(
    addends: Mapping[str, Ints],
    populations: Mapping[str, float],
    units: Sequence[str],
    today: int,
    notices: Notices,
) -> pl.DataFrame:
    """A region with as many people as all the others is their total, and is not counted twice."""
    largest = max(populations, key=lambda name: populations[name])
    others = sum(populations.values()) - populations[largest]
    if len(populations) > 3 and abs(populations[largest] / others - 1) < 0.05:
        notices.note("epidemic.total_given", region=largest)
        addends = {name: draws for name, draws in addends.items() if name != largest}
    total = np.zeros(next(iter(addends.values())).shape)
    for draws in addends.values():
        total += draws
    return pl.concat(
        daily_rows(total[..., index], today, today)
        .insert_column(1, pl.lit(unit).alias("unit"))
        .with_columns(regions=len(addends))
        for index, unit in enumerate((*units, "admissions"))
    )
