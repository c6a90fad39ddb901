from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from wardcast.notices import Notices
from wardcast.tables.checks.finding import check_of
from wardcast.tables.checks.series import examined_series
from wardcast.tables.kinds.series import read_series
from wardcast.tables.table import Reading

DAYS = 96
DATES = [date(2025, 3, 24) + timedelta(day) for day in range(DAYS)]  # Monday to Friday.
WEEKEND = np.arange(DAYS) % 7 >= 5


def wave(level, seed=0):
    shape = np.exp(np.sin(np.arange(DAYS) / 25 + seed)) * np.where(WEEKEND, 0.85, 1.06)
    return np.random.default_rng(seed).poisson(level * shape).astype(float)


def in_batches(counts, unreported):
    days = np.flatnonzero(~unreported)
    batched = np.full(DAYS, np.nan)
    batched[days] = np.diff(counts.cumsum()[days], prepend=0)
    return batched


def look(counts, repairs=None, **columns):
    table = pl.DataFrame({"date": DATES, "admissions": counts, **columns})
    series = read_series(table.drop_nans("admissions"), Reading(), counts="new").series(
        "all", 10**5
    )
    series = examined_series(series, repairs or {}, notices := Notices())
    assert all(notice.message.render("fr") != str(notice) for notice in notices)
    return series, {check_of(notice): str(notice) for notice in notices if notice.warning}


@pytest.mark.parametrize("level", [8, 40, 900])
@pytest.mark.parametrize("since", [0, 63])
def test_a_monday_that_holds_the_weekend_is_shared_out(level, since):
    counts = wave(level)
    written = in_batches(counts, WEEKEND & (np.arange(DAYS) >= since))
    series, warnings = look(written, beds=np.full(DAYS, 10.0 * level))
    assert (len(series.day), series.admissions.sum()) == (DAYS, counts.sum())
    assert series.admissions[-26:].sum() == pytest.approx(counts[-26:].sum(), rel=0.1)
    assert np.isfinite(series.occupied[:, 0]).sum() == np.isfinite(written).sum()
    assert list(warnings) == ["rhythm"]
    assert look(written, {"rhythm": False})[0].admissions.tolist() == [*written[written >= 0]]


@pytest.mark.parametrize("seed", range(12))
def test_days_that_are_only_unknown_or_always_zero_are_left_alone(seed):
    counts = wave(3 * 2 ** (seed % 6), seed)
    zeros = np.nan_to_num(in_batches(counts, WEEKEND))
    for written in (counts, np.where(WEEKEND, np.nan, counts), zeros):
        series, warnings = look(written)
        assert (series.admissions.tolist(), warnings) == (written[written >= 0].tolist(), {})


@pytest.mark.parametrize(("factor", "day"), [(7, 60), (7, 92), (0.1, 70)])
def test_a_change_of_unit_is_dated(factor, day):
    counts = wave(60) * np.where(np.arange(DAYS) >= day, factor, 1)
    assert f"{DATES[day].day} {DATES[day]:%B}" in look(counts)[1]["rhythm"]


@pytest.mark.parametrize(("stay", "agree"), [(1, False), (3, True), (14, True), (90, False)])
def test_admissions_and_beds_must_agree(stay, agree):
    counts = wave(40)
    assert list(look(counts, beds=stay * wave(40, 0))[1]) == ["agreement"] * (not agree)


@pytest.mark.parametrize(("before", "doubted"), [([5, 31, 14], False), ([12, 15, 14], True)])
def test_a_rebound_from_one_low_week_is_no_change_of_unit(before, doubted):
    counts = [4, 8, 7, *before, 90, 110, 95]
    table = pl.DataFrame({"date": DATES[::7][: len(counts)], "admissions": counts})
    series = read_series(table, Reading(), counts="new").series("all", 10**5)
    examined_series(series, {}, notices := Notices())
    assert bool(notices) == doubted
