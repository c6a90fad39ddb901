"""Bookings as they really stand, and one forecast for every command."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.models import MONDAY, one_ward
from validation.hospitals import synthetic_stays

ARRIVALS = [{"into": "ward", "mean": 5}, {"into": "ward", "mean": 10, "elective": True}]


def admitted(result):
    return result.demand.filter(unit="ward", activity="admissions")["mean"].to_numpy()


def lists(seed=0):
    """Each day 25 book 0 to 29 days ahead; a fifth cancel two days before, or as they book."""
    random = np.random.default_rng(seed)
    day = np.repeat(np.arange(-200, 30), 25)
    made, nights = day - random.integers(0, 30, len(day)), random.integers(1, 8, len(day))
    dropped = np.where(random.random(len(day)) < 0.2, np.maximum(day - 2, made), np.nan)
    rows = pl.DataFrame(
        {"date": day, "booked": made, "cancelled": dropped, "expected_end": day + nights}
    )
    return rows.fill_nan(None).select(
        **{name: MONDAY + pl.duration(days=pl.col(name).cast(int)) for name in rows.columns}
    )


def stays_of(rows):
    came = rows.filter(pl.col("cancelled").is_null(), pl.col("date") <= MONDAY)
    end = pl.when(pl.col("expected_end") <= MONDAY).then("expected_end")
    return came.select(unit=pl.lit("ward"), start="date", end=end)


def test_those_still_to_book_are_added_and_those_who_will_cancel_are_taken_off():
    rows = lists()
    result = wardcast.forecast(stays_of(rows), bookings=rows.drop("expected_end"))
    # Chance moves the bookings of a week by about 1 a day.
    assert admitted(result).reshape(4, 7).mean(axis=1) == pytest.approx([20] * 4, abs=2.5)
    assert admitted(result).mean() == pytest.approx(20, abs=1)


def test_nothing_booked_or_cancelled_after_the_day_is_used():
    rows = lists()
    stood = rows.filter(pl.col("booked") <= MONDAY).with_columns(
        pl.when(pl.col("cancelled") <= MONDAY).then("cancelled")
    )
    first, second = (wardcast.forecast(stays_of(rows), bookings=each) for each in (rows, stood))
    assert first.census.equals(second.census)


def test_expected_ends_that_have_held_are_trusted():
    rows = lists()
    stays, kept = stays_of(rows), rows.filter(pl.col("cancelled").is_null())
    days = [MONDAY + timedelta(n) for n in (1, 2, 3)]
    seen = [((kept["date"] <= day) & (kept["expected_end"] > day)).sum() for day in days]
    told, blind = (
        wardcast.forecast(stays, bookings=each, horizon=3).census.filter(unit="ward")[1:]
        for each in (rows, None)
    )
    assert (told["sd"] < 0.5 * blind["sd"]).all()
    assert (np.abs(told["mean"] - pl.Series(seen)) < 3 * told["sd"]).all()


def test_a_partial_list_never_lowers_the_far_forecast():
    counts = np.linspace(10, 1, 28).round().astype(int)
    bookings = pl.DataFrame(
        {"date": [MONDAY + timedelta(n + 1) for n in range(28)], "count": counts}
    )
    census = wardcast.forecast(model=one_ward(1, arrivals=ARRIVALS), bookings=bookings).census
    assert census["mean"][1:29].to_list() == pytest.approx([*(5 + counts[:7]), *[15] * 21])


def test_a_booking_that_is_marked_cancelled_does_not_come():
    bookings = pl.DataFrame({"date": MONDAY + timedelta(1), "cancelled": ["yes", "no", "no"]})
    census = wardcast.forecast(model=one_ward(1, arrivals=ARRIVALS), bookings=bookings).census
    assert census["mean"][1] == pytest.approx(7)


def test_admit_applies_a_stored_models_corrections():
    model = one_ward(1, arrivals=ARRIVALS) | {"corrections": {"ward": {"mean": [1.1] * 7}}}
    model |= {"units": {"ward": {"capacity": 16}}, "as_of": MONDAY}
    plan = wardcast.admit(model=model, waiting={"general": 30}, horizon=1)
    bookings = plan.quota.select("date", count="admissions")
    again = wardcast.forecast(model=model, bookings=bookings, horizon=1)
    assert 0.01 < plan.census["p_over"][1] <= 0.05
    assert plan.census["p_over"][1] == pytest.approx(again.census["p_over"][1], abs=1e-8)
    assert again.census["mean"][1] == pytest.approx(1.1 * (5 + bookings["count"].sum()), rel=1e-4)


def test_a_quota_gives_the_risks_that_admit_stated():
    stays = synthetic_stays(60, 150, 2, drifting=True).with_columns(
        pl.col("start", "end").dt.date()
    )
    options = {"capacity": {"surgery": 26, "icu": 9}, "horizon": 10}
    plan = wardcast.admit(stays, overflow=0.15, **options)
    again = wardcast.forecast(stays, bookings=plan.quota, **options)
    for column in ("mean", "p_over"):
        ours, theirs = (each.census[column].fill_null(0).to_numpy() for each in (plan, again))
        assert ours == pytest.approx(theirs, abs=1e-6)
