"""What must hold of any plan, on seeded random hospitals."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.questions.admissions.hospitals import by_day, day, random_hospital, wards

SEEDS = range(2)


def waiting_list(seed):
    random = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "pathway": random.choice(["a", "b"], 24),
            "priority": random.choice(["urgent", "routine", "routine"], 24),
            "due": [day(int(n)) for n in random.integers(-2, 40, 24)],
            "ready": [day(int(n)) for n in random.integers(-9, 4, 24)],
        }
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_more_beds_staff_or_theatre_time_never_book_fewer(seed):
    model, beds = random_hospital(seed)

    def booked(more_beds=0, hours=48, most=4):
        roster = pl.DataFrame({"unit": ["A", "B"], "grade": "nursing", "hours": hours})
        given = {"waiting": {"a": 12, "b": 12}, "understaffed": 0.2, "horizon": 4}
        capacity = {unit: count + more_beds for unit, count in beds.items()}
        given |= {"capacity": capacity, "roster": roster, "most_a_day": most, "overflow": 0.5}
        return sum(by_day(wardcast.admit(model=model, **given)))

    assert min(booked(more_beds=1), booked(hours=60), booked(most=6)) >= booked()


@pytest.mark.parametrize("seed", SEEDS)
def test_more_beds_or_theatre_time_never_do_more_harm(seed):
    model, beds = random_hospital(seed)

    def harm(more_beds=0, most=6):
        capacity = {unit: count + more_beds for unit, count in beds.items()}
        given = {"capacity": capacity, "most_a_day": most, "horizon": 7}
        result = wardcast.admit(model=model, aim="usual", **given)
        assert sum(by_day(result)) == 28
        return result.cost

    # A move that saves less than 0.04 bed-days is not made.
    assert max(harm(more_beds=1), harm(most=9)) <= harm() + 0.04


@pytest.mark.parametrize("aim", ["limit", "usual"])
@pytest.mark.parametrize("seed", SEEDS)
def test_rows_in_any_order_give_one_plan_within_its_days_and_limits(seed, aim):
    model, waiting = random_hospital(seed)[0], waiting_list(seed)
    given = {"model": model, "aim": aim, "closed": [day(2)], "most_a_day": 4, "horizon": 8}
    result = wardcast.admit(waiting=waiting, overflow=0.5, **given)
    shuffled = waiting.sample(fraction=1, shuffle=True, seed=seed)
    other = wardcast.admit(waiting=shuffled, overflow=0.5, **given)
    assert result.quota.equals(other.quota)
    assert result.late.drop("row").equals(other.late.drop("row"))
    counts = by_day(result)
    assert (counts[1], counts[5], counts[6]) == (0, 0, 0) and 0 < max(counts) <= 4
    assert result.quota["waiting"].min() >= 0


@pytest.mark.parametrize("aim", ["limit", "usual"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_stated_risks_are_the_forecasts(seed, aim):
    model = random_hospital(seed)[0]
    model |= {"corrections": {"A": {"mean": [1.1] * 7, "variance": 0.8}}}
    result = wardcast.admit(model=model, aim=aim, overflow=0.5, horizon=7)
    under, usual = (
        wardcast.forecast(model=model, horizon=7, bookings=b) for b in (result.quota, None)
    )
    for own, theirs in (("p_over", under), ("p_over_usual", usual)):
        assert result.census[own].to_list() == pytest.approx(theirs.census["p_over"], abs=1e-6)


def test_the_risks_are_the_forecasts_from_a_morning_export_too():
    midnights = [datetime(2025, 3, 3) - timedelta(days) for days in range(70)]
    stays = [
        (unit, night + timedelta(hours=start), night + timedelta(hours=start + hours), elective)
        for night in midnights
        for unit in ("East", "West")
        for start, hours, elective in (
            (7, 52, True),
            (7.5, 27, True),
            (13, 45, True),
            (3, 59, False),
        )
    ]
    table = pl.DataFrame(stays, ["unit", "start", "end", "elective"], orient="row")
    now = datetime(2025, 3, 3, 8)
    table = table.filter(pl.col("start") < now).with_columns(
        pl.when(pl.col("end") < now).then("end")
    )
    given = {"capacity": {"East": 7, "West": 7}, "as_of": now, "horizon": 4}
    result = wardcast.admit(table, aim="usual", **given)
    assert result.quota["already_booked"].to_list()[:2] == [2, 2]
    forecast = wardcast.forecast(table, bookings=result.quota, **given)
    assert result.census["p_over"].to_list() == pytest.approx(forecast.census["p_over"], abs=0.03)


def test_a_quota_for_one_ward_leaves_the_others_risk_as_it_was():
    given = {"model": wards({"East": 12, "West": 12}), "horizon": 4}
    result = wardcast.admit(waiting={"East": 5}, aim="usual", **given)
    forecast = wardcast.forecast(bookings=result.quota, **given)
    assert result.census["p_over"].to_list() == pytest.approx(forecast.census["p_over"], abs=1e-6)
