"""Two real ICUs from stays to staffing, against staffing to the past average with the same hours.

Data: the ORCHESTRA study (Intensive Care Med 2015;41:2149), units D and E, 2013. They hold no
roster, so each patient is taken to need 12 nursing hours a day. Every Sunday the two units get,
between them, their average need of the past 12 weeks for each day of the coming week. The baseline
leaves each with its own average. wardcast lends within that roster, by its forecast.
"""

from datetime import date, timedelta

import numpy as np
import polars as pl

import wardcast
from validation.data import data_folder
from wardcast.planning.policies.comparison import interval

HOURS, PAST_DAYS, POOLS = 12, 84, (0.1, 0.2)
FIRST_SUNDAY, WEEKS = date(2013, 4, 28), 35


def read_stays() -> pl.DataFrame:
    def day(header: str) -> pl.Expr:
        return pl.col(header).str.split(" ").list.first().str.to_date("%d/%m/%Y")

    table = pl.read_csv(data_folder() / "stays" / "orchestra_icu.csv", infer_schema=False)
    return table.filter(pl.col("Unit").is_in(["D", "E"])).select(
        unit="Unit",
        start=day("UnitAdmissionDateTime"),
        end=day("UnitDischargeDateTime"),
        elective=pl.col("AdmissionTypeName_pri") == "2",
    )


def hours_needed(stays: pl.DataFrame) -> pl.DataFrame:
    """Counted as the forecast counts: those present at the day's end, and same-day stays."""
    last = pl.max_horizontal("start", pl.col("end") - timedelta(1))
    days = stays.select("unit", date=pl.date_ranges("start", last)).explode("date")
    return days.group_by("unit", "date").agg(needed=HOURS * pl.len().cast(pl.Float64))


def known_on(stays: pl.DataFrame, day: date) -> pl.DataFrame:
    return stays.filter(pl.col("start") <= day).with_columns(
        pl.when(pl.col("end") <= day).then("end")
    )


def week_after(sunday: date, stays: pl.DataFrame, needed: pl.DataFrame) -> pl.DataFrame:
    """The hours that each way of staffing gives each unit on each day."""
    past = needed.filter(pl.col("date").is_between(sunday - timedelta(PAST_DAYS - 1), sunday))
    roster = past.group_by("unit").agg(hours=pl.sum("needed") / PAST_DAYS, grade=pl.lit("nursing"))
    weekly = wardcast.forecast(
        known_on(stays, sunday), as_of=sunday, horizon=7, hours={"nursing": HOURS}
    )
    # Between Sundays the model stays as it is, and only learns who is present.
    evenings = (sunday + timedelta(day) for day in range(7))
    daily = pl.concat(
        wardcast.forecast(known_on(stays, day), model=weekly.model, as_of=day, horizon=1).demand
        for day in evenings
    )

    def as_demand(late: int) -> pl.DataFrame:
        day = pl.col("date") + timedelta(late)
        rows = needed.select("unit", day, activity=pl.lit("nursing"), mean="needed")
        return rows.filter(pl.col("date").is_between(sunday + timedelta(1), sunday + timedelta(7)))

    ways = {
        "forecast on Sunday": weekly.demand,
        "forecast each evening": daily,
        "the day before's need": as_demand(late=1),
        # Not a forecast: the most that any lending could gain.
        "the day's own need": as_demand(late=0),
    }
    plans = [
        wardcast.staff(demand, roster.sort("unit"), float_pool=pool).staffing.select(
            "unit", "date", "supplied", way=pl.lit(f"{way}, {pool:.0%} pool")
        )
        for pool in POOLS
        for way, demand in ways.items()
    ]
    average = plans[0].join(roster, on="unit").select("unit", "date", supplied="hours")
    week = pl.concat([average.with_columns(way=pl.lit("past average")), *plans])
    assert np.ptp(week.group_by("way").agg(pl.sum("supplied"))["supplied"].to_numpy()) < 0.01
    return week.with_columns(week=pl.lit(sunday))


def main() -> None:
    stays = read_stays()
    needed = hours_needed(stays)
    sundays = (FIRST_SUNDAY + timedelta(weeks=week) for week in range(WEEKS))
    days = pl.concat(week_after(sunday, stays, needed) for sunday in sundays)
    short = (pl.col("needed").fill_null(0) - pl.col("supplied")).clip(0)
    weeks = (
        days.join(needed, on=["unit", "date"], how="left", maintain_order="left")
        .group_by("way", "week", maintain_order=True)
        .agg(hours=short.sum() / 7, cost=(short**2).sum() / 7, rostered=pl.sum("supplied") / 7)
    )
    baseline = weeks.filter(way="past average")
    print(f"{stays.height} stays; {WEEKS} weeks; {baseline['rostered'].mean():.0f} hours a day")
    print("| Staffing | Hours short a day | Squared shortfall a day | Change, % (95% interval) |")
    for rows in weeks.partition_by("way"):
        change = interval((rows["cost"] - baseline["cost"]).to_numpy())
        mean, low, high = (100 * value / baseline["cost"].mean() for value in change)
        print(
            f"| {rows['way'][0]} | {rows['hours'].mean():.1f} | {rows['cost'].mean():.0f} "
            f"| {round(mean)} ({round(low)} to {round(high)}) |"
        )


if __name__ == "__main__":
    main()
