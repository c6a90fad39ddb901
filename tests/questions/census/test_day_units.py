"""A unit that is empty at midnight."""

from datetime import date, timedelta

import polars as pl

import wardcast

DAYS = [date(2025, 1, 1) + timedelta(day) for day in range(70) for _ in range(12)]
LEFT = [day + timedelta(2) if day < DAYS[-13] else None for day in DAYS]
STAYS = pl.DataFrame(
    {"unit": ["Day unit"] * len(DAYS) + ["Ward"] * len(DAYS), "start": DAYS * 2, "end": DAYS + LEFT}
)


def warnings(**options):
    result = wardcast.forecast(STAYS, horizon=3, **options)
    return " ".join(str(notice) for notice in result.notices if notice.warning)


def test_its_beds_are_held_against_the_days_patients():
    assert "far from the beds" not in warnings(capacity={"Day unit": 14, "Ward": 26})
    assert "far from the beds" in warnings(capacity={"Day unit": 140, "Ward": 26})


def test_a_whole_days_hours_for_its_patients_are_pointed_out():
    assert "patients of Day unit leave" in warnings(hours={"nursing": 6})
    assert "leave on the day" not in warnings(hours={"nursing": 6, "Day unit:nursing": 2})
