"""Synthetic hospitals, drawn with none of wardcast's own machinery.

Stays are lognormal in continuous time, some weekend discharges wait for Monday, electives come on
weekdays, and some patients pass through intensive care. So the fitted model is never exactly right.
"""

from datetime import date

import numpy as np
import polars as pl

FIRST_DAY = date(2023, 1, 2)  # A Monday.
UNITS = np.array(["medicine", "surgery", "icu"])
_BED_DAYS_A_STAY = 5.6
_RUN_IN = 140


def _wander(random, days, sd, half_life):
    memory = 0.5 ** (1 / half_life)
    path = random.normal(0, sd, days)
    for day in range(1, days):
        path[day] = memory * path[day - 1] + np.sqrt(1 - memory**2) * path[day]
    return path


def synthetic_stays(beds, days, seed, *, drifting=False, seasonal=False):
    """Everyone present during `days` days from `FIRST_DAY`, with about `beds` beds filled."""
    random = np.random.default_rng(seed)
    day = np.arange(-_RUN_IN, days)
    level, slowness = np.zeros(len(day)), np.zeros(len(day))
    if drifting:
        level += _wander(random, len(day), 0.08, 20) + random.normal(0, 0.004, len(day)).cumsum()
        slowness += _wander(random, len(day), 0.04, 40)
    if seasonal:
        level += 0.15 * np.cos(2 * np.pi * (day / 365 + random.random()))
    weekday = day % 7
    rates = (
        0.7
        * np.where(weekday < 5, 1.05, 0.875)
        * np.exp(level)
        * random.gamma(200, 1 / 200, len(day)),
        0.3 * np.array([1.6, 1.6, 1.5, 1.4, 0.9, 0, 0])[weekday] * np.exp(level / 2),
    )
    counts = np.concatenate([random.poisson(rate * beds / _BED_DAYS_A_STAY) for rate in rates])
    arrival = np.repeat(np.tile(day, 2), counts)
    elective = np.repeat(np.arange(len(counts)) >= len(day), counts)
    ward = np.where(elective | (random.random(len(arrival)) < 0.2), 1, 0)
    stay, clock, parts = np.arange(len(arrival)), arrival + random.random(len(arrival)), []

    def add(who, unit, median, sigma, *, last):
        begin = clock[who]
        pace = np.exp(slowness[np.clip(begin.astype(int) + _RUN_IN, 0, len(day) - 1)])
        end = begin + median * pace * random.lognormal(0, sigma, len(begin))
        waits = last & (np.floor(end) % 7 >= 5) & (random.random(len(begin)) < 0.4)
        clock[who] = end = np.where(waits, end + 7 - np.floor(end) % 7, end)
        columns = stay[who], np.broadcast_to(unit, len(begin)), elective[who], begin, end
        parts.append(columns)

    critical = random.random(len(arrival)) < 0.12
    add(~critical, ward[~critical], np.where(elective[~critical], 2.2, 3.8), 0.9, last=True)
    add(critical, ward[critical], 0.7, 0.8, last=False)
    add(critical, 2, 2.5, 1.0, last=False)
    recovers = critical & (random.random(len(arrival)) < 0.8)
    add(recovers, ward[recovers], 4.0, 0.7, last=True)

    number, unit, planned, start, end = (
        np.concatenate(column) for column in zip(*parts, strict=True)
    )
    keep = (clock[number] >= 0) & (start < days)
    first = (FIRST_DAY - date(1970, 1, 1)).days

    def moment(days_on):
        return pl.Series(((first + days_on[keep]) * 86_400).astype(np.int64) * 1000).cast(
            pl.Datetime("ms")
        )

    return pl.DataFrame(
        {
            "stay": number[keep],
            "unit": pl.Series(UNITS).gather(unit[keep]),
            "elective": planned[keep].astype(int),
            "start": moment(start),
            "end": moment(end).set(pl.Series(end[keep] >= days), None),
        }
    ).sort("start")


def fed_ward(seed, days=300):
    """An acute ward of about six nights, most of whose patients go on to rehabilitation."""
    random = np.random.default_rng(seed)
    came = np.repeat(np.arange(-_RUN_IN, days), random.poisson(4, days + _RUN_IN))
    moved = came + random.integers(5, 8, len(came))
    stay, goes_on = np.arange(len(came)), random.random(len(came)) < 0.8
    rehab = {
        "stay": stay,
        "unit": "rehab",
        "start": moved,
        "end": moved + random.geometric(0.2, len(came)),
    }
    passages = pl.concat(
        [
            pl.DataFrame({"stay": stay, "unit": "acute", "start": came, "end": moved}),
            pl.DataFrame(rehab).filter(goes_on),
        ]
    ).filter(pl.col("end").max().over("stay") >= 0, pl.col("start") < days)
    first = (FIRST_DAY - date(1970, 1, 1)).days
    return passages.with_columns(pl.when(pl.col("end") < days).then("end")).with_columns(
        (pl.col("start", "end") + first).cast(pl.Date)
    )


def many_wards(wards, days=500, a_day=3.5):
    """Stays with times. A quarter of the passages are followed by a transfer to any other ward."""
    random = np.random.default_rng(wards)
    stay = np.arange(int(wards * a_day * days))
    start, ward = random.uniform(0, days, len(stay)), random.integers(0, wards, len(stay))
    parts = []
    while len(stay):
        end = start + random.lognormal(1.2, 0.8, len(stay))
        parts.append(pl.DataFrame({"stay": stay, "unit": ward, "start": start, "end": end}))
        on = (random.random(len(stay)) < 0.25) & (end < days)
        stay, start = stay[on], end[on]
        ward = (ward[on] + random.integers(1, wards, on.sum())) % wards
    passages = pl.concat(parts).with_columns(pl.when(pl.col("end") < days).then("end"))
    minutes = ((pl.col("start", "end") + (FIRST_DAY - date(1970, 1, 1)).days) * 1440).cast(pl.Int64)
    return passages.with_columns(
        (minutes * 60_000).cast(pl.Datetime("ms")), unit=pl.format("Ward {}", pl.col("unit") + 1)
    ).sort("start")
