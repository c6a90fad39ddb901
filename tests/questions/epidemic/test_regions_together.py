"""What a table's regions, seasons and vintages teach one another, through `epidemic`."""

import json
from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.epidemics.made_up import POPULATION, growing, keys, series, today
from validation import epidemic_data, epidemic_forecasts
from wardcast.epidemics import calibration
from wardcast.epidemics.pathogen import read_pathogen
from wardcast.epidemics.sampler import sample
from wardcast.notices import Notices
from wardcast.questions.census.surge.asked import asked_surge

SATURDAY = date(2024, 11, 9)


def weekly(admissions, last=SATURDAY, **columns):
    return series(admissions, last, 7, **{k: [v] * len(admissions) for k, v in columns.items()})


def run(table, **options):
    return wardcast.epidemic(table, **{"population": POPULATION, "pathogen": "influenza"} | options)


@pytest.fixture(scope="module")
def states():
    rising = [41, 47, 50, 58, 70, 77, 95, 110]
    parts = [
        weekly(rising, region="01"),
        weekly(rising[:-1], SATURDAY - timedelta(7), region="02"),
        weekly([0] * 8, region="04"),
        weekly([50] * 9 + [None] * 26 + [90], region="05"),
        weekly([2 * count for count in rising], region="US"),
    ]
    people = {"01": 3e6, "02": 3e6, "04": 1e5, "05": 3e6, "US": 9.1e6}
    return run(pl.concat(parts), population=people)


def test_a_late_region_does_not_move_the_hubs_reference_date(states):
    weeks = states.hubverse
    assert set(weeks["reference_date"]) == {date(2024, 11, 16)}
    assert set(weeks.filter(location="01")["horizon"]) == {0, 1, 2, 3}
    assert set(weeks.filter(location="02")["horizon"]) == {-1, 0, 1, 2, 3}
    assert "epidemic.hub_late" in keys(states)


def test_flusight_accepts_every_row(states, real_data):
    tasks = json.loads((real_data / "epidemic/hubverse/FluSight_tasks.json").read_text())
    ids = tasks["rounds"][0]["model_tasks"][1]["task_ids"]
    for name, allowed in ids.items():
        assert set(states.hubverse[name].cast(pl.String)) <= set(map(str, allowed["optional"]))
    for _, rows in states.hubverse.group_by("location", "horizon"):
        assert rows.height == 23 and rows["value"].is_sorted() and rows["value"][0] >= 0


def test_a_hub_file_is_for_the_week_of_the_forecast_however_old_the_counts():
    weeks = run(weekly([70] * 8), as_of="2024-11-27").hubverse
    assert set(weeks["reference_date"]) == {date(2024, 11, 30)}
    assert set(weeks["horizon"]) == {-1, 0, 1, 2, 3}


def test_no_cases_and_a_long_gap_stop_no_other_region(states):
    assert states.diagnostics["status"].to_list() == [*["converged"] * 3, "failed", "converged"]
    assert "only 1 count is known since" in states.diagnostics["problem"][3]
    empty = states.hubverse.filter(location="04", horizon=0)["value"]
    assert empty[0] == 0 and empty[11] <= 1 and 1 < empty[-1] < 10


def test_the_total_counts_each_region_once_and_is_wider_than_if_they_were_apart(states):
    parts = states.census.filter(pl.col("region") != "US", unit="beds", horizon=28)
    total = states.total.filter(unit="beds", horizon=28).row(0, named=True)
    assert total["regions"] == 3 and total["mean"] == pytest.approx(parts["mean"].sum())
    assert 1.05 * np.sqrt((parts["sd"] ** 2).sum()) < total["sd"] < parts["sd"].sum()
    assert "In the 3 regions together" in states.summary()


def test_a_region_that_was_sampled_for_longer_still_moves_with_the_others(monkeypatch):
    table = pl.concat(weekly([70] * 6, region=name) for name in "ab")
    usual, lengths = run(table, horizon=7), iter([1, 2])

    def longer(*arguments):
        found = sample(*arguments)
        return found._replace(draws=found.draws.repeat(next(lengths), axis=1))

    monkeypatch.setattr(calibration, "sample", longer)
    with wardcast.execution(workers=1):
        assert run(table, horizon=7).total.equals(usual.total)


def test_the_same_table_gives_rt_admissions_and_beds_that_agree():
    result = run(series(growing(0.05, 70, 60), date(2024, 12, 7)), horizon=56)
    rt, admitted = (table["q50"].to_numpy()[-56:] for table in (result.rt, result.admissions))
    # An exponential wave has Rt = 1 + growth × generation time, and is admitted 3.6 days later.
    weeks = admitted.reshape(8, 7).sum(axis=1)
    np.testing.assert_allclose(rt[3:52:7], 1 + np.diff(np.log(weeks)) / 7 * 2.975, atol=0.06)
    beds = result.census.filter(unit="beds")["q50"].to_numpy()[1:]
    assert 0 < beds.argmax() - np.convolve(admitted, np.ones(5), "same").argmax() < 10


def test_a_weeks_growth_is_carried_on_even_with_no_week_before_it():
    result = run(series(growing(0.1, 7, 100)), pathogen="covid-19", horizon=7)
    assert result.admissions["q50"][-1] > 100 and result.admissions["q97.5"][-1] > 200


def test_last_weeks_that_are_always_revised_upward_are_not_a_fall():
    days = [SATURDAY - timedelta(7 * back) for back in range(12)]
    table = pl.concat(weekly([700] * 11 + [525], day, vintage=day) for day in days)
    later = weekly([5] * 8, vintage=SATURDAY + timedelta(7), region="later")
    both = pl.concat([table.with_columns(region=pl.lit("first")), later])
    result = run(both, pathogen="covid-19", horizon=7, as_of=SATURDAY)
    assert result.diagnostics["status"].to_list() == ["converged", "failed"]
    assert result.diagnostics["last_completeness"][0] == pytest.approx(0.75, abs=0.03)
    assert today(result) == pytest.approx(1, abs=0.05) and "epidemic.revised" in keys(result)
    assert result.hubverse["value"][11] == pytest.approx(700, rel=0.07)
    assert run(table, incomplete_days=0, horizon=7).diagnostics["last_completeness"].item() == 1


def test_southern_winters_are_noticed_or_asked_about():
    wave = np.round(10 + 300 * np.exp(-((((np.arange(100) + 19) % 52 - 22) / 5) ** 2)))
    table = weekly(wave, date(2025, 5, 24))
    known, unknown = run(table), run(table.tail(12))
    assert "epidemic.southern" in keys(known) and "epidemic.out_of_season" in keys(unknown)
    told = run(
        table.tail(12), pathogen={"format": 1, "based_on": "influenza", "hemisphere": "south"}
    )
    assert "epidemic.out_of_season" not in keys(told)
    assert told.admissions["q50"][-1] > 2 * unknown.admissions["q50"][-1]


@pytest.mark.parametrize(
    ("base", "seasonal", "waves"), [("covid-19", True, "influenza"), ("rsv", False, "covid-19")]
)
def test_older_pathogen_files_keep_their_meaning(base, seasonal, waves):
    assert read_pathogen({"format": 1, "based_on": base, "seasonal": seasonal}).waves_like == waves


def test_the_study_without_the_sampler_scores_what_epidemic_gives(real_data):
    table = epidemic_data.read("flusight/all_states_revisions.csv")
    table, day = table.filter(pl.col("location").is_in(["06", "50"])), date(2025, 1, 18)
    given = run(table, population=epidemic_data.hub_populations("flusight"), as_of=day)
    short = epidemic_forecasts.as_quantiles(epidemic_forecasts.weekly_paths(table, day), day)
    assert given.hubverse.filter(pl.col("target_end_date") > day)["value"].equals(short["value"])


def test_the_summary_names_the_regions_that_have_no_forecast(states):
    assert "No forecast could be made for 1 region: 05." in states.summary()


def test_a_population_that_is_too_small_is_doubted_up_to_the_hospitals_board(states):
    small = run(weekly([29, 31, 65, 90, 131, 157], date(2024, 12, 21)), population=500_000)
    assert "epidemic.population_low" in keys(small)
    assert "epidemic.population_low" not in keys(states)
    # 9.8 for 100,000.
    assert "among 500,000 people: about 49 admissions a week" in small.summary()
    beds = small.census.filter(unit="beds")
    assert f"with {beds['q50'].max():.0f} on that day" in small.summary()
    for result, region, doubts in ((small, None, ["surge.doubt_population"]), (states, "01", [])):
        given = defaultdict(lambda: None, surge=result, surge_region=region)
        asked_surge(given, notices := Notices())
        assert [notice.message.key for notice in notices] == doubts


def test_a_steep_rise_of_influenza_is_not_flat_though_its_rt_is_near_one():
    result = run(weekly(growing(0.015 * 7, days=12, final=3000.0)), population=1e9)
    assert today(result) < 1.05
    assert "growing" in result.summary().splitlines()[0]
