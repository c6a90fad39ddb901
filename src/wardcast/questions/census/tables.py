"""The tidy tables of a population's forecast."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.periods import day_number
from wardcast.population.engine.census import LAW_COLUMNS, LEVELS, QUANTILE_COLUMNS, census_laws
from wardcast.population.engine.cohorts import Moments, Outlook
from wardcast.population.engine.counts import CountLaws
from wardcast.population.engine.demand import demand_law
from wardcast.population.engine.first_overflow import chance_over_by
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.from_counts import usable_census
from wardcast.population.model.file import TOTAL
from wardcast.tables.kinds.counts import DailyCounts

_DEMAND_SCHEMA = pl.Schema(
    {"date": pl.Date, "unit": pl.String, "activity": pl.String, "horizon": pl.Int64}
    | dict.fromkeys(LAW_COLUMNS, pl.Float64)
)


def census_table(
    outlook: Outlook,
    dates: Sequence[date],
    capacity: Floats,
    law: tuple[Moments, CountLaws] | None = None,
) -> pl.DataFrame:
    """``capacity[period, unit]`` has the total last, and NaN where there is none."""
    moments, laws = law or census_laws(outlook)
    quantiles, over = laws.quantiles(LEVELS), laws.chance_above(capacity)
    if so_far := outlook.population.so_far:
        moments.mean[0], quantiles[0] = so_far.last_night, so_far.last_night[:, None]
        over[0] = np.where(np.isnan(capacity[0]), np.nan, so_far.last_night > capacity[0])
    over_by = chance_over_by(outlook, moments.variance, over)
    return _by_unit_and_period(outlook, dates, moments, quantiles).with_columns(
        capacity=pl.Series(capacity.T.ravel(), nan_to_null=True),
        p_over=pl.Series(over.T.ravel(), nan_to_null=True),
        p_over_by=pl.Series(over_by.T.ravel(), nan_to_null=True),
    )


def demand_table(outlook: Outlook, dates: Sequence[date]) -> pl.DataFrame:
    tables = [pl.DataFrame(schema=_DEMAND_SCHEMA)]
    for activity in outlook.population.activities:
        moments, quantiles = demand_law(replace(outlook, demands={}), activity, LEVELS)
        made = outlook.population.demand_so_far(activity)
        moments, quantiles = moments._replace(mean=moments.mean + made), quantiles + made[..., None]
        table = _by_unit_and_period(outlook, dates, moments, quantiles.round(7))
        tables.append(table.with_columns(activity=pl.lit(activity)).select(_DEMAND_SCHEMA.names()))
    return pl.concat(tables).filter(pl.col("horizon") > 0)


def _by_unit_and_period(
    outlook: Outlook, dates: Sequence[date], moments: Moments, quantiles: Floats | Ints
) -> pl.DataFrame:
    units = [*outlook.population.units, TOTAL]
    return pl.DataFrame(
        {
            "date": list(dates) * len(units),
            "unit": [unit for unit in units for _ in dates],
            "horizon": np.tile(np.arange(len(dates), dtype=np.int64), len(units)),
            "mean": moments.mean.T.ravel().round(10),
            "sd": np.sqrt(moments.variance.round(12)).T.ravel().round(10),
            **{name: quantiles[..., i].T.ravel() for i, name in enumerate(QUANTILE_COLUMNS)},
        }
    )


def history_table(
    data: Extract | DailyCounts | None, units: Sequence[str], dates: Sequence[date]
) -> pl.DataFrame | None:
    """The observed census, for twice as long before the forecast as the forecast runs."""
    if data is None:
        return None
    today, opens = day_number(dates[0]), data.first if isinstance(data, DailyCounts) else data.opens
    first = min(today, max(opens, today - max(28, 2 * (dates[-1] - dates[0]).days)))
    if isinstance(data, DailyCounts):
        seen = usable_census(data, today)[:, first - opens :]
    else:
        seen = data.census_on(first, today).T.astype(float)
    census = dict(zip(data.units, seen, strict=True))
    shown = {unit: census[unit] for unit in units if unit in census}
    shown[TOTAL] = np.sum(list((shown or census).values()), axis=0)
    days = pl.Series("date", np.arange(first, today + 1, dtype=np.int32)).cast(pl.Date)
    history = pl.concat(
        days.to_frame().with_columns(unit=pl.lit(unit), observed=counts)
        for unit, counts in shown.items()
    )
    return history.drop_nans("observed").cast({"observed": pl.Int64})
