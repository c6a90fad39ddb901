"""A synthetic hospital of twenty wards, exported at 08:00 on a January morning."""

import heapq
from collections.abc import Iterator
from datetime import datetime, timedelta
from importlib.resources import files
from itertools import count
from math import exp, log
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.periods import day_number
from wardcast.population.calendar import is_holiday
from wardcast.questions.example import Example
from wardcast.results.output import csv_bytes

EXPORTED = datetime(2025, 1, 14, 8)
#: The export holds two winters, so that the forecast has seen one before.
_FIRST, _RUN_IN_DAYS, _LAST_DAY = datetime(2023, 10, 1), 45, 480
_SEED = 1


class _Ward(NamedTuple):
    beds: int
    #: Direct admissions a day; electives come on working days only.
    emergencies: float
    electives: float
    nights: float
    #: How far emergencies rise in mid-January, and fall in July.
    winter: float = 0.0
    #: The share that moves on to each ward. The rest go home.
    onward: tuple[tuple[str, float], ...] = ()
    #: Takes its admissions once its few extra beds are used too.
    neighbour: str | None = None


_FROM_ACUTE = (("Respiratory", 0.17), ("Elderly Care A", 0.11), ("Elderly Care B", 0.11),
               ("Cardiology", 0.08), ("Gastroenterology", 0.11), ("Renal", 0.06))  # fmt: skip
_TO_REHAB = (("Rehabilitation", 0.15),)
_WARDS = {
    "Acute Medicine": _Ward(32, 15, 0, 1.7, 0.12, _FROM_ACUTE),
    "Respiratory": _Ward(26, 0.8, 0, 6.3, 0.6, (("Intensive Care", 0.05),), "Gastroenterology"),
    "Cardiology": _Ward(22, 1.6, 1.2, 4.5, 0.1, (), "Renal"),
    "Gastroenterology": _Ward(20, 0.8, 0.6, 5.8, 0, (), "Renal"),
    "Elderly Care A": _Ward(26, 0.3, 0, 11.5, 0.3, _TO_REHAB, "Elderly Care B"),
    "Elderly Care B": _Ward(26, 0.3, 0, 11, 0.3, _TO_REHAB, "Rehabilitation"),
    "Stroke": _Ward(18, 1.9, 0, 8, 0.08, (("Rehabilitation", 0.2),), "Neurology"),
    "Renal": _Ward(14, 0.6, 0.4, 6.4),
    "General Surgery": _Ward(28, 3.4, 2.6, 4.2, 0, (("High Dependency", 0.1),), "Colorectal"),
    "Colorectal": _Ward(18, 0.8, 2, 6.9, 0, (("High Dependency", 0.15),), "Urology"),
    "Trauma": _Ward(26, 2.9, 0, 7.7, 0.15, (("Rehabilitation", 0.1),), "Orthopaedics"),
    "Orthopaedics": _Ward(18, 0, 5.2, 4),
    "Urology": _Ward(16, 1.3, 4.2, 2.9, 0, (), "Gynaecology"),
    "Vascular": _Ward(14, 0.8, 1.1, 8, 0, (("Intensive Care", 0.1),), "Urology"),
    "Gynaecology": _Ward(12, 1.1, 2.6, 2.5),
    "Intensive Care": _Ward(12, 1.5, 0, 4.8, 0.2, (("High Dependency", 0.4),), "High Dependency"),
    "High Dependency": _Ward(10, 0.8, 0, 3, 0.1, (("General Surgery", 0.3), ("Cardiology", 0.2))),
    "Oncology": _Ward(18, 1.4, 1.1, 6.1),
    "Neurology": _Ward(14, 1.1, 0.5, 7),
    "Rehabilitation": _Ward(24, 0, 0, 15),
}
#: Of a day's emergencies, by hour.
_ARRIVING = np.array([4, 3, 3, 2, 2, 2, 2, 2, 3, 4, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7, 6, 6, 5, 5]) / 111
_EXTRA_BEDS = 2


class _Entry(NamedTuple):
    #: Hours since the simulation began.
    hour: float
    stay: int
    ward: str
    elective: bool


def _admissions(
    random: np.random.Generator, began: datetime, open_: list[bool]
) -> Iterator[_Entry]:
    days, working = np.arange(len(open_)), np.array(open_)
    season = np.cos(2 * np.pi * (days + began.timetuple().tm_yday - 15) / 365.25)
    stays = count()
    for name, ward in _WARDS.items():
        rate = ward.emergencies * (1 + ward.winter * season) * np.where(working, 1.06, 0.85)
        urgent = days.repeat(random.poisson(rate))
        booked = days.repeat(random.binomial(round(2 * ward.electives), 0.5 * working))
        for elective, hours in (
            (False, 24 * urgent + random.choice(24, len(urgent), p=_ARRIVING)),
            (True, 24 * booked + random.choice([7, 8, 9, 11], len(booked))),
        ):
            for hour in (hours + random.random(len(hours))).tolist():
                yield _Entry(hour, next(stays), name, elective)


def _leaving(random: np.random.Generator, hour: float, ward: _Ward, open_: list[bool]) -> float:
    """Mostly in the afternoon, and less often on a day when the hospital is quiet."""
    day = int(hour // 24) + round(exp(random.normal(log(ward.nights - 0.3) - 0.25, 0.7)))
    while day < len(open_) and not open_[day] and random.random() < 0.4:
        day += 1
    return max(24 * day + min(max(random.normal(15, 2.6), 8.5), 23), hour + 2)


def morning_stays(exported: datetime = EXPORTED) -> pl.DataFrame:
    """The export of any moment up to January 2025. All are of the same simulated history."""
    random, began = np.random.default_rng(_SEED), _FIRST - timedelta(_RUN_IN_DAYS)
    days = day_number(began.date()) + np.arange(_RUN_IN_DAYS + _LAST_DAY)
    open_ = (np.is_busday(days.astype("datetime64[D]")) & ~is_holiday(days, "GB-ENG")).tolist()
    # The board's time is that of the last movement.
    on_the_hour = _Entry((EXPORTED - began) / timedelta(hours=1), -1, "Acute Medicine", False)
    coming = sorted([*_admissions(random, began, open_), on_the_hour])
    ends: dict[str, list[float]] = {name: [] for name in _WARDS}
    now, rows = (exported - began) / timedelta(hours=1), []
    while coming and coming[0].hour <= now:
        hour, stay, name, elective = heapq.heappop(coming)
        ward = _WARDS[name]
        ends[name] = [end for end in ends[name] if end > hour]
        if ward.neighbour and len(ends[name]) >= ward.beds + _EXTRA_BEDS:
            name = ward.neighbour
        ends[name].append(end := _leaving(random, hour, ward, open_))
        rows.append((stay, name, hour, end if end <= now else None, elective))
        draw = random.random()
        if onward := next((to for to, share in ward.onward if (draw := draw - share) < 0), None):
            heapq.heappush(coming, _Entry(end, stay, onward, elective))
    table = pl.DataFrame(rows, ["stay", "ward", "in", "out", "elective"], orient="row")
    return _as_exported(table, began)


def _as_exported(passages: pl.DataFrame, began: datetime) -> pl.DataFrame:
    def moment(column: str) -> pl.Expr:
        minutes = (60 * pl.col(column)).floor().cast(pl.Int64)
        return (began + pl.duration(minutes=minutes)).dt.to_string("%d/%m/%Y %H:%M")

    last_end = pl.col("out").fill_null(float("inf")).max().over("stay")
    return passages.filter(last_end > 24 * _RUN_IN_DAYS).select(
        pl.format("synthetic-{}", pl.col("stay").rank("dense")).alias("Spell"),
        pl.col("ward").alias("Ward"),
        moment("in").alias("Ward in"),
        moment("out").alias("Ward out"),
        pl.when("elective")
        .then(pl.lit("Waiting list"))
        .otherwise(pl.lit("Emergency"))
        .alias("Route"),
    )


def example() -> Example:
    site = (files("wardcast.questions.census") / "morning-site.yaml").read_bytes()
    return Example(
        command="forecast",
        files={"stays.csv": csv_bytes(morning_stays()), "site.yaml": site},
        inputs={"stays": "stays.csv", "site": "site.yaml"},
    )
