"""The pieces of the regression, each against an answer reached another way."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from validation.hospitals import FIRST_DAY, fed_ward
from wardcast.periods import day_number
from wardcast.population.calendar import Holidays
from wardcast.population.fitting.rates.ridge import fading_sum, pooled_ridge, window_sum
from wardcast.population.fitting.rates.steps import find_steps

RANDOM = np.random.default_rng


def test_pooled_ridge_is_one_large_ridge():
    random, units, size = RANDOM(0), 3, 2
    x, y = random.normal(size=(units, 20, size)), random.normal(size=(units, 20))
    shared, own = np.array([[2.0, 0.5], [0.5, 1.0]]), 0.3 * np.eye(size)
    common, each = pooled_ridge(x.swapaxes(1, 2) @ x, np.einsum("uni,un->ui", x, y), shared, own)
    columns = np.vstack([np.kron(np.append(1, np.eye(units)[u]), x[u]) for u in range(units)])
    penalty = np.kron(np.diag([0, 1, 1, 1]), np.linalg.inv(own))
    penalty[:size, :size] = np.linalg.inv(shared)
    whole = np.linalg.solve(columns.T @ columns + penalty, columns.T @ y.ravel())
    assert np.append(common.weights, each.weights) == pytest.approx(whole)


def test_sums_are_those_of_a_loop():
    values = RANDOM(1).random((2, 37))
    weights = np.array([0.8, 0.5])[:, None] ** np.arange(36, -1, -1)
    assert fading_sum(values, np.array([5, 2]))[:, -1] == pytest.approx((values * weights).sum(1))
    assert window_sum(values, 2, 4)[0] == pytest.approx(
        [values[0, t + 2 : t + 5].sum() for t in range(37)]
    )


def test_steady_counts_seldom_have_a_step_and_a_doubling_has_one():
    rate = np.full((1500, 400), 4.0)
    rate[300:, 370:] *= 2
    steps = find_steps(RANDOM(2).poisson(rate) * 1.0, np.ones(rate.shape), np.ones(len(rate)))
    assert (steps.since[:300] > 0).mean() <= 0.03
    assert (np.abs(steps.since[300:] - 370) <= 5).mean() >= 0.9
    assert np.median(steps.factor[300:, 0]) == pytest.approx(0.5, abs=0.04)


def ward(rates, leaving=0.2, seed=0, first=FIRST_DAY, unit="ward"):
    """Poisson arrivals by day, who each day after leave with that day's chance."""
    random, leaving = RANDOM(seed), np.broadcast_to(leaving, len(rates))
    start = np.repeat(np.arange(len(rates)), random.poisson(rates))
    end = np.full(len(start), -1)
    for day, chance in enumerate(leaving):
        end[(start < day) & (end < 0) & (random.random(len(start)) < chance)] = day
    since = (first - date(1970, 1, 1)).days
    rows = pl.DataFrame({"unit": unit, "start": start, "end": end})
    rows = rows.with_columns(pl.when(pl.col("end") >= 0).then("end"))
    return rows.with_columns((pl.col("start", "end") + since).cast(pl.Date))


def on(result, day, unit="ward", column="mean"):
    return result.census.filter(unit=unit, date=day)[column].item()


def far(result, unit="ward"):
    return (
        result.census.filter(pl.col("horizon") > 21, unit=unit).select(pl.mean("mean", "sd")).row(0)
    )


@pytest.mark.parametrize("factor", [2, 0.5])
@pytest.mark.parametrize("through", ["arrivals", "stays"])
def test_a_lasting_change_is_followed_and_then_forgotten(factor, through):
    change = np.where(np.arange(457) >= 400, factor, 1)
    stays = ward(30 * change) if through == "arrivals" else ward(np.full(457, 30), 0.2 / change)
    soon, later = (
        far(wardcast.forecast(stays, as_of=FIRST_DAY + timedelta(n))) for n in (421, 456)
    )
    assert soon[0] == pytest.approx(150 * factor, rel=0.15)
    assert later[1] == pytest.approx(np.sqrt(150 * factor), rel=0.3)


def test_the_years_end_and_the_season_are_learnt_with_no_country_and_kept_for_later_dates():
    days = [FIRST_DAY + timedelta(n) for n in range(1060)]
    closed = np.array([(12, 22) <= (day.month, day.day) <= (12, 31) for day in days])
    winter = np.array([1 + 0.3 * np.cos(2 * np.pi * (day.month - 1) / 12) for day in days])
    stays = ward(12 * winter * np.where(closed, 0.2, 1), np.where(closed, 0.4, 0.25))
    result = wardcast.forecast(stays, horizon=35)
    assert on(result, date(2025, 12, 15)) == pytest.approx(60, rel=0.12)
    assert on(result, date(2025, 12, 29)) < 16
    assert "Christmas" in result.summary()
    later = wardcast.forecast(model=result.model, as_of="2026-06-15", horizon=200)
    assert on(later, date(2026, 7, 15)) == pytest.approx(34, rel=0.15)
    assert on(later, date(2026, 12, 29)) < 16


def test_a_holiday_slows_discharges():
    free = Holidays("FR").weekday(day_number(FIRST_DAY) + np.arange(845)) == 6
    result = wardcast.forecast(ward(np.full(845, 30), np.where(free, 0.02, 0.2)), country="FR")
    assert on(result, date(2025, 5, 1)) - on(result, date(2025, 4, 30)) > 15


def test_holidays_that_cannot_be_allowed_for_are_named():
    stays = ward(np.full(350, 4))
    assert "hold none to learn from" in wardcast.forecast(stays).summary()
    assert "10 April 2023" in wardcast.forecast(stays, as_of="2023-04-01").summary()
    assert (
        "10 April 2023" not in wardcast.forecast(stays, as_of="2023-04-01", country="FR").summary()
    )


def test_a_new_ward_a_nearly_empty_one_and_a_short_past_get_honest_ranges():
    new = ward(np.full(7, 4), seed=1, first=FIRST_DAY + timedelta(193), unit="new")
    rare = ward(np.full(200, 0.02), seed=2, unit="rare")
    result = wardcast.forecast(pl.concat([ward(np.full(200, 8)), new, rare]))
    last = FIRST_DAY + timedelta(227)
    assert on(result, last, "new", "q2.5") < 20 < on(result, last, "new", "q97.5") < 55
    assert on(result, last, "rare") < 0.5
    short = wardcast.forecast(ward(np.full(20, 8)))
    assert far(short)[0] == pytest.approx(40, rel=0.25)
    assert far(short)[1] > 1.1 * np.sqrt(40)
    assert any(notice.warning and "under 8 weeks" in str(notice) for notice in short.notices)


def test_a_ward_that_starts_to_get_transfers_gets_them_in_the_forecast():
    stays = fed_ward(0)
    stays = stays.filter(
        (pl.col("unit") == "acute") | (pl.col("start") > FIRST_DAY + timedelta(275))
    )
    moved = wardcast.forecast(stays).flows.filter(unit="rehab", flow="transfers_in")
    assert moved["mean"].mean() == pytest.approx(0.8 * 4, rel=0.15)


def test_knowing_the_transfers_narrows_the_forecast_of_a_fed_ward():
    stays = fed_ward(1)
    linked, alone = (
        wardcast.forecast(each, horizon=4).census.filter(unit="rehab", horizon=4)["sd"].item()
        for each in (stays, stays.drop("stay"))
    )
    assert linked < 0.9 * alone


def test_what_ifs_move_a_fitted_forecast_in_full():
    result = wardcast.forecast(ward(np.full(200, 10), 0.3))
    more = result.what_if(scale_arrivals=1.5).what_if_census.filter(unit="ward", horizon=28)
    assert more["mean"].item() == pytest.approx(1.5 * result.census["mean"][28], rel=1e-3)
