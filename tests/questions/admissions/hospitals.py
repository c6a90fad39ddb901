"""Small synthetic hospitals, which start on a Monday."""

from datetime import date, timedelta

import numpy as np
import polars as pl

SUNDAY = date(2025, 3, 2)
WORKING_WEEK = [1.4, 1.4, 1.4, 1.4, 1.4, 0, 0]


def day(number):
    """1 is the first Monday."""
    return SUNDAY + timedelta(number)


def plan(**admissions):
    return {"format": 1, "admissions": admissions}


def keys(result, *, warning=False):
    return [n.message.key for n in result.notices if n.warning or not warning]


def by_day(result, **where):
    quota = result.quota.filter(**where) if where else result.quota
    return (
        quota.group_by("date", maintain_order=True)
        .agg(pl.sum("admissions"))["admissions"]
        .to_list()
    )


def pathway(unit="Ward", stay=2, mean=2, *, elective=True, weekdays=None, **more):
    arrivals = {"into": "bed", "mean": mean, "elective": elective}
    bed = {"unit": unit, "stay": stay, "next": {"home": 1}, "demand": {"nursing": 6}}
    return {
        "states": {"bed": bed, "home": None},
        "arrivals": [arrivals | ({"weekdays": weekdays} if weekdays else {})],
        **more,
    }


def hospital(beds, **pathways):
    units = {unit: {"capacity": count} for unit, count in beds.items()}
    return {"format": 1, "as_of": SUNDAY, "country": "FR", "units": units, "pathways": pathways}


def hips(beds=20, **more):
    return hospital({"Ward": beds}, hip=pathway(weekdays=WORKING_WEEK, **more))


def wards(beds, means=(2, 3)):
    """One pathway of electives that come by two wards, as a fitted model has, and emergencies."""
    states = {
        unit: {"unit": unit, "stay": "about 3 days", "next": {"home": 1}, "demand": {"nursing": 6}}
        for unit in beds
    } | {"home": None}
    electives = [
        {"into": unit, "mean": mean, "elective": True, "weekdays": WORKING_WEEK}
        for unit, mean in zip(beds, means, strict=True)
    ]
    others = [{"into": unit, "mean": 1} for unit in beds]
    present = [{"state": unit, "count": 6} for unit in beds]
    return hospital(
        beds,
        elective={"states": states, "arrivals": electives},
        other={"states": states, "arrivals": others, "present": present},
    )


def random_hospital(seed):
    """Two specialties with a ward each, and a small ICU that both may need."""
    random = np.random.default_rng(seed)
    beds = {"A": int(random.integers(6, 12)), "B": int(random.integers(6, 12)), "ICU": 3}

    def specialty(unit):
        own, risk = pathway(unit, weekdays=WORKING_WEEK), random.choice([0.005, 0.03, 0.1])
        stay = f"about {random.integers(2, 5)} days"
        own["states"]["bed"] |= {"stay": stay, "next": {"home": 1 - risk, "icu": risk}}
        own["states"]["icu"] = {"unit": "ICU", "stay": 2, "next": {"home": 1}}
        own["arrivals"].append({"into": "bed", "mean": random.uniform(0.3, 1)})
        return own | {"present": [{"state": "bed", "count": int(random.integers(2, 8))}]}

    emergencies = pathway("ICU", 1, random.uniform(0.5, 1.5), elective=False)
    return hospital(beds, a=specialty("A"), b=specialty("B"), emergency=emergencies), beds
