"""The tables of each day's flows, and of the census hour by hour."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.notices import Notices
from wardcast.population.engine.census import LAW_COLUMNS, LEVELS, QUANTILE_COLUMNS
from wardcast.population.engine.cohorts import Moments, Outlook, follow
from wardcast.population.model.file import TOTAL
from wardcast.population.within_day.flows import flow_laws
from wardcast.population.within_day.hourly import hourly_laws
from wardcast.population.within_day.movements import DAY
from wardcast.population.within_day.people import DAYS, courses
from wardcast.population.within_day.rest_of_day import Clock, present_now
from wardcast.population.within_day.ways import FLOWS, expected_ways
from wardcast.questions.census.tables import census_table
from wardcast.questions.census.today import Today, capacity_today, population_today
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


def flows_and_hours(
    today: Today,
    outlook: Outlook,
    census: pl.DataFrame,
    capacity: Source | Mapping[str, float] | None,
    bookings: Source | None,
    reading: Reading,
) -> tuple[pl.DataFrame | None, pl.DataFrame | None]:
    """`census` is the table of the `outlook`."""
    if today.model.period != "day" or today.model.from_counts:
        return None, None
    tables = _DayTables(outlook, census)
    if today.within_day is None:
        reading.notices.note(
            "moment.no_hourly" if today.extract else "moment.no_hourly_without_stays"
        )
        return tables.flows(None), None
    flows = tables.flows(today.within_day.clock)
    if outlook.population.horizon < DAYS:
        again = replace(reading, notices=Notices(), rejected=[])
        outlook = follow(population_today(today, DAYS, bookings, again))
        places = capacity_today(today, DAYS, capacity, again)
        tables = _DayTables(outlook, census_table(outlook, today.dates(DAYS), places))
    return flows, tables.hourly(today.within_day.clock)


class _DayTables:
    def __init__(self, outlook: Outlook, census: pl.DataFrame) -> None:
        self._outlook, self._units = outlook, [*outlook.population.units, TOTAL]
        self._dates: Sequence[date] = census["date"][: outlook.population.horizon + 1].to_list()
        self._nights = {
            name: census[name].to_numpy().reshape(len(self._units), -1).T.copy()
            for name in (*LAW_COLUMNS, "capacity", "p_over")
        }
        self._start_from_now()
        self._course, self._ways = courses(outlook), expected_ways(outlook, self._nights["mean"])

    def _start_from_now(self) -> None:
        now, nights = present_now(self._outlook.population), self._nights
        for name in ("mean", *QUANTILE_COLUMNS):
            nights[name][0] = now
        if self._outlook.population.so_far:
            beds = nights["capacity"][0] = nights["capacity"][1]
            nights["p_over"][0] = np.where(np.isnan(beds), np.nan, now > beds)

    def flows(self, clock: Clock | None) -> pl.DataFrame:
        """Period 1 holds what is still to come, and `so_far` what has happened in it."""
        shape = self._nights["mean"].shape
        so_far = np.zeros((len(FLOWS), *shape), np.int64)
        if clock:
            so_far[:, 1] = clock.flows(shape[1] - 1)
        laws = flow_laws(
            self._outlook,
            self._course,
            self._ways,
            self._nights["mean"],
            clock.uneven if clock else None,
        )
        tables = (
            self._table(
                "date", self._dates, {"so_far": done} | _law(moments, law.quantiles(LEVELS))
            )
            .filter(pl.col("date") > self._dates[0])
            .insert_column(2, pl.lit(name).alias("flow"))
            for name, done, (moments, law) in zip(FLOWS, so_far, laws, strict=True)
        )
        return pl.concat(tables)

    def hourly(self, clock: Clock) -> pl.DataFrame:
        """Now, and each midnight, are the daily table's own rows."""
        nights, nothing = self._nights, 0 * self._nights["sd"]
        moments = Moments(nights["mean"], nights["sd"] ** 2, nothing, nothing)
        seconds, moments, laws = hourly_laws(
            self._outlook, self._course, self._ways, clock, moments
        )
        capacity = nights["capacity"][-(-seconds // DAY)]
        hours = {"capacity": capacity, "p_over": laws.chance_above(capacity)}
        hours |= _law(moments, laws.quantiles(LEVELS))
        midnight = seconds % DAY == 0
        for name, values in hours.items():
            values[midnight] = nights[name][seconds[midnight] // DAY]
            hours[name] = np.vstack([nights[name][0], values])
        opening = datetime.combine(self._dates[1], time())
        times = [opening + timedelta(seconds=int(each)) for each in (clock.time or 0, *seconds)]
        return self._table("time", times, hours)

    def _table(
        self, name: str, rows: Sequence[date], columns: dict[str, Floats | Ints]
    ) -> pl.DataFrame:
        keys = {
            name: [*rows] * len(self._units),
            "unit": np.repeat(self._units, len(rows)).tolist(),
        }
        cells = {key: values.T.ravel() for key, values in columns.items()}
        return pl.DataFrame(keys | cells, nan_to_null=True)


def _law(moments: Moments, quantiles: Ints) -> dict[str, Floats | Ints]:
    return {
        "mean": moments.mean.round(10),
        "sd": np.sqrt(moments.variance.round(12)).round(10),
        **{name: quantiles[..., index] for index, name in enumerate(QUANTILE_COLUMNS)},
    }
