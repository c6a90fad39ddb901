"""Forecasts from 08:00, scored: `python -m validation.mornings [real|simulated]`."""

import sys
from datetime import datetime, timedelta

import numpy as np
import polars as pl

import wardcast
from validation import wards_by_the_hour as wards
from validation.data import data_folder

MORNINGS = [datetime(2024, 3, 4, 8) + timedelta(9 * index) for index in range(39)]
HOURS_ON = (4, 8, 12, 16, 24)
WEEKS_BEFORE = [timedelta(weeks=weeks) for weeks in range(1, 9)]


def spanish_stays(unit):
    rows = pl.read_csv(data_folder() / "stays/castilla_leon.csv", try_parse_dates=True)
    return rows.select("diagnosis", unit=unit, start="Fecha de ingreso", end="Fecha de alta")


def as_exported(stays, now):
    return stays.filter(pl.col("start") <= now).with_columns(
        end=pl.when(pl.col("end") <= now).then("end")
    )


class Past:
    """What happened in one unit."""

    def __init__(self, stays):
        self.start, self.end = (stays[name].sort() for name in ("start", "end"))

    def rest_of_day(self, times, now):
        midnight = datetime.combine(now.date(), datetime.max.time())
        return times.search_sorted(midnight, "right") - times.search_sorted(now, "right")

    def census(self, moment):
        side = "right" if moment.hour else "left"
        return self.start.search_sorted(moment, side) - self.end.search_sorted(moment, side)


def cases(result, past, unit, now):
    """What is forecast, its row, what happened, and the mean of the last eight such weekdays."""
    for flow, times in (("discharges", past.end), ("admissions", past.start)):
        row = result.flows.filter(unit=unit, flow=flow).row(0, named=True)
        usual = np.mean([past.rest_of_day(times, now - gap) for gap in WEEKS_BEFORE])
        yield flow, row, past.rest_of_day(times, now), usual
    for hours in HOURS_ON:
        then = now + timedelta(hours=hours)
        row = result.hourly.filter(unit=unit, time=then).row(0, named=True)
        changes = [past.census(then - gap) - past.census(now - gap) for gap in WEEKS_BEFORE]
        yield "census", row, past.census(then), past.census(now) + np.mean(changes)


def real_scores(unit, mornings=MORNINGS):
    stays, rows = spanish_stays(unit), []
    pasts = {name: Past(own) for (name,), own in stays.group_by("unit")} | {"all": Past(stays)}
    for now in mornings:
        result = wardcast.forecast(
            as_exported(stays, now),
            as_of=now,
            horizon=3,
            country="ES-CL",
            extract_start="2022-01-01",
        )
        rows += [
            row | {"what": what, "seen": seen, "usual": usual, "total": name == "all"}
            for name, past in pasts.items()
            for what, row, seen, usual in cases(result, past, name, now)
        ]
    seen = pl.col("seen")

    def error(name):
        return (pl.col(name) - seen).abs().mean() / (pl.col("usual") - seen).abs().mean()

    return (
        pl.DataFrame(rows, infer_schema_length=None)
        .group_by("total", "what")
        .agg(
            mean_ratio=error("mean"),
            median_ratio=error("q50"),
            bias=(pl.col("mean") - seen).mean(),
            held_80=seen.is_between("q10", "q90").mean(),
            held_95=seen.is_between("q2.5", "q97.5").mean(),
        )
        .sort("total", "what")
    )


def against_simulation(now, seed, runs=2000, scale=1.0, beds=None, days=7):
    """Each forecast row, with the mean and sd of futures drawn from the same moment."""
    past = wards.history(int(now // 24) + 1, seed, scale)
    result = wardcast.forecast(
        wards.export(past, now), as_of=wards.moment(now), horizon=days, capacity=beds
    )
    future, midnight = wards.futures(past, now, days, runs, seed + 1, scale), now // 24 * 24
    hourly = [
        wards.census_at(future, hours, runs) for hours in [now, *(now // 1 + np.arange(1, 49))]
    ]
    nights = midnight + 24 * np.arange(1, days + 1)
    flows = [wards.flows_between(future, max(end - 24, now), end, runs) for end in nights]
    census = np.array([wards.census_at(future, end, runs) for end in nights])
    limits = result.census.filter(horizon=1)["capacity"].to_numpy()
    over_by = np.logical_or.accumulate(census > limits).mean(axis=1)

    def beside(table, draws):
        """`draws` has the runs first, then the axes in the table's order."""
        return table.with_columns(
            true_mean=draws.mean(axis=0).ravel(),
            true_sd=draws.std(axis=0).ravel(),
            held=(
                (table["q2.5"].to_numpy() <= draws.reshape(runs, -1))
                & (draws.reshape(runs, -1) <= table["q97.5"].to_numpy())
            ).mean(axis=0),
        )

    return {
        "hourly": beside(result.hourly, np.transpose(hourly, (1, 2, 0))),
        "flows": beside(result.flows, np.transpose(flows, (2, 1, 3, 0))),
        "census": beside(
            result.census.filter(pl.col("horizon") > 0), census.transpose(1, 2, 0)
        ).with_columns(true_over_by=over_by.T.ravel()),
    }


def simulated_scores():
    beds, tables = {"acute": 22, "icu": 12, "medicine": 58, "surgery": 34}, []
    for seed, hour in enumerate([8, 12, 8, 17, 8, 22] * 2):
        found = against_simulation(24.0 * (400 + 30 * seed) + hour, 10 * seed, beds=beds)
        tables += [table.with_columns(table=pl.lit(name)) for name, table in found.items()]
    rows = pl.concat(tables, how="diagonal_relaxed").filter(pl.col("true_sd") > 0.3)
    off = ((pl.col("mean") - pl.col("true_mean")) / pl.col("true_sd")).abs()
    return rows.group_by("table", maintain_order=True).agg(
        mean_off_in_sd=off.mean(),
        most_off_in_sd=off.max(),
        sd_ratio=(pl.col("sd") / pl.col("true_sd")).median(),
        held_95=pl.col("held").mean(),
        p_over_by_off=(pl.col("p_over_by") - pl.col("true_over_by")).abs().mean(),
    )


if __name__ == "__main__":
    studies = {
        "real": lambda: real_scores("Hospital"),
        "simulated": simulated_scores,
    }
    pl.Config.set_tbl_cols(10)
    for name in sys.argv[1:] or studies:
        print(name, studies[name]().with_columns(pl.selectors.float().round(3)), flush=True)
