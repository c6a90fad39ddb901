"""Wards that fill up, drawn and solved with none of wardcast's own machinery."""

from datetime import date
from heapq import heappop, heappush

import numpy as np
import polars as pl

FIRST_DAY, RUN_IN = date(2021, 1, 4), 140  # A Monday.
WEEK = np.array([1.2, 1.15, 1.1, 1.05, 1.0, 0.75, 0.75])


def requests(
    load, days, seed, hours="even", *, stay=5.0, season=0.0, drift=0.0, walk=0.0, bursts=0.0
):
    """The start and end of each patient's stay, in days, if there were a bed for everyone.

    `hours` is "even" (continuous time), "real" (weekdays; afternoon discharges) or "daily" (each
    day's discharges come before its arrivals). `drift` is the sd of swings, `walk` that of a
    year's lasting change, and `bursts` that of each day's own factor.
    """
    random, day = np.random.default_rng(seed), np.arange(-RUN_IN, days)
    swing = random.normal(0, drift, len(day))
    for each in range(1, len(day)):
        swing[each] = 0.96 * swing[each - 1] + 0.28 * swing[each]
    level = np.exp(swing - drift**2 / 2 + random.normal(0, walk / 19.1, len(day)).cumsum())
    rate = load / stay * level * (1 + season * np.cos(2 * np.pi * day / 365.25))
    rate *= random.gamma(bursts**-2, bursts**2, len(day)) if bursts else 1
    came = np.repeat(day, random.poisson(rate * (1 if hours == "even" else WEEK[day % 7])))
    length = stay * random.lognormal(-0.32, 0.8, len(came))
    start = came + random.random(len(came))
    end = start + length
    if hours == "real":
        start = came + random.normal(14, 5, len(came)) % 24 / 24
        end = came + np.maximum(length.round(), 1) + random.uniform(12, 19, len(came)) / 24
    if hours == "daily":
        end = came + np.maximum(length.round(), 1) + 0.0
    order = np.argsort(start)
    return start[order], end[order]


def delays(start, end, beds, *, waits=False):
    """Each patient's wait; infinite for one who is turned away."""
    leaving, found = [], []
    for came, left in zip(start.tolist(), end.tolist(), strict=True):
        while leaving and leaving[0] <= came:
            heappop(leaving)
        full = len(leaving) >= beds
        found.append(0.0 if not full else heappop(leaving) - came if waits else np.inf)
        if found[-1] < np.inf:
            heappush(leaving, left + found[-1])
    return np.array(found)


def share_refused(start, end, beds, since=0):
    return float(np.isinf(delays(start, end, beds))[start >= since].mean())


def export(start, end, days, *, times=True, unit="ward"):
    """Everyone present during `days` days from `FIRST_DAY`."""
    kept = (end >= 0) & (start < days)
    first = (FIRST_DAY - date(1970, 1, 1)).days

    def moment(when):
        stamps = pl.Series(((first + when[kept]) * 86_400).astype(np.int64) * 1000)
        return stamps.cast(pl.Datetime("ms")).cast(pl.Datetime("ms") if times else pl.Date)

    open_still = pl.Series(end[kept] >= days)
    return pl.DataFrame({"unit": unit, "start": moment(start), "end": moment(end)}).with_columns(
        pl.when(~open_still).then("end")
    )


def admitted(start, end, beds, days, *, waits=False, **how):
    """The export of a ward of so many beds."""
    wait = delays(start, end, beds, waits=waits)
    return export(start + wait, end + wait, days, **how)


def hosting(asked, beds, days, **how):
    """The export of two wards that take each other's patients, each under the ward it lay in."""
    leaving, placed = {ward: [] for ward in beds}, {ward: [] for ward in beds}
    everyone = sorted((*times, ward) for ward in beds for times in zip(*asked[ward], strict=True))
    for came, left, home in everyone:
        for ward in sorted(beds, key=lambda ward: ward != home):
            leaving[ward] = [time for time in leaving[ward] if time > came]
            if len(leaving[ward]) < beds[ward]:
                leaving[ward].append(left)
                placed[ward].append((came, left))
                break
    return pl.concat(export(*np.array(placed[ward]).T, days, unit=ward, **how) for ward in beds)


def steady_model(**wards):
    """Each ward is (beds, arrivals a day, mean exponential stay), and any {next ward: chance}."""
    states = {"home": None}
    for name, (_, _, stay, *then) in wards.items():
        onward = then[0] if then else {}
        moves = onward | {"home": round(1 - sum(onward.values()), 9)}
        states[name] = {"unit": name, "stay": {"law": "geometric", "mean": stay}, "next": moves}
    arrivals = [{"into": name, "mean": ward[1]} for name, ward in wards.items() if ward[1]]
    return {
        "format": 1,
        "as_of": FIRST_DAY,
        "units": {name: {"capacity": ward[0]} for name, ward in wards.items()},
        "pathways": {"all": {"states": states, "arrivals": arrivals}},
    }
