"""Series that a forecast must get right."""

import re
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.epidemics.made_up import LAST, POPULATION, growing, keys, series, today
from validation import epidemic_quebec
from wardcast.epidemics import sampler
from wardcast.epidemics.transmission import Seir, growth_rate

COVID = Seir(POPULATION, 4.6, 2.1, 4.5, 0.6, 4)


def run(table, **options):
    return wardcast.epidemic(table, **{"population": POPULATION, "horizon": 14} | options)


def ahead(result, column="q50"):
    return result.admissions.filter(pl.col("horizon") > 0)[column].to_numpy()


def test_blanks_and_absent_dates_are_not_zeros():
    table = series([20] * 55 + [None, 20, 20, 20, 20])
    result = run(table.filter(~pl.col("date").is_in([LAST - timedelta(2), LAST - timedelta(9)])))
    assert today(result) == pytest.approx(1, abs=0.04)
    assert ahead(result).mean() == pytest.approx(20, abs=1.5)
    assert any(
        "3 dates are absent or blank. Blanks are not zeros" in str(n) for n in result.notices
    )


@pytest.mark.parametrize(("week_date", "later"), [("end", 0), ("start", 6)])
def test_weekly_rows_give_a_row_a_day(week_date, later):
    result = run(series([70] * 12, step=7), week_date=week_date)
    assert result.admissions.height == result.rt.height == 84 + 14
    assert result.census["date"][0] == LAST + timedelta(later)
    np.testing.assert_allclose(result.admissions["q50"], 10, atol=1)
    assert result.hubverse.filter(output_type_id=0.5)["value"][-1] == pytest.approx(70, abs=7)


@pytest.mark.parametrize(
    "options",
    [
        {"completeness": pl.DataFrame({"lag": [0, 1, 2], "completeness": [0.2, 0.55, 0.8]})},
        {"completeness": pl.DataFrame({"delay": [1, 2, 3], "share": [0.2, 0.55, 0.8]})},
        {"completeness": [0.2, 0.55, 0.8] + [1] * 200},
        {"incomplete_days": 3},
        {},
    ],
    ids=["table", "numbered from 1", "longer than the series", "left out", "noticed"],
)
def test_incomplete_last_days_do_not_look_like_a_fall(options):
    result = run(series([100] * 57 + [80, 55, 20]), **options)
    assert today(result) == pytest.approx(1, abs=0.04)
    assert ahead(result).mean() == pytest.approx(100, abs=5)
    assert result.census["q50"][0] == pytest.approx(
        100 * result.diagnostics["bed_days"][0], rel=0.08
    )


def test_last_days_can_be_declared_complete():
    assert today(run(series([100] * 57 + [80, 55, 20]), incomplete_days=0)) < 0.9


def test_quiet_weekends_are_not_taken_for_late_reports():
    week = [130, 135, 120, 115, 110, 55, 35]
    result = run(series(week * 9, last=LAST + timedelta(1)))
    assert "epidemic.last_days_low" not in keys(result)
    assert today(result) == pytest.approx(1, abs=0.04)
    np.testing.assert_allclose(ahead(result)[:7], week, rtol=0.08)


def test_a_backlog_reported_on_one_day_is_not_a_wave():
    result = run(series([50] * 56 + [600, 50, 50, 50]))
    assert "epidemic.outliers" in keys(result)
    assert today(result) == pytest.approx(1, abs=0.05)


def test_zeros_before_reporting_began_are_not_a_surge():
    result = run(series([0] * 60 + [50] * 20))
    assert "epidemic.reporting_began" in keys(result)
    assert today(result) == pytest.approx(1, abs=0.06)


def test_a_step_in_the_admissions_is_a_warning():
    assert "epidemic.abrupt" in keys(run(series([40] * 70 + [200] * 4)))


def test_zeros_that_stand_for_reports_to_come_are_not_a_fall():
    assert ahead(run(series([100] * 70 + [0] * 7))).mean() == pytest.approx(100, abs=5)


def test_an_epidemic_that_has_ended_never_grows():
    result = run(series([20] * 30 + [0] * 60), horizon=28)
    assert ahead(result).max() == 0 and ahead(result, "q97.5").max() <= 2
    assert result.rt.filter(pl.col("horizon") > 0)["q50"].max() <= 1
    assert "too few admissions to estimate Rt" in result.summary()
    assert not re.search("grow|doubl", result.summary())
    assert not today(result, "informed") and result.rt["informed"][10]


def test_no_admissions_at_all(tmp_path):
    result = run(series([0] * 60))
    assert result.summary().startswith("No admission was recorded")
    assert result.census["q50"].max() == 0
    assert "No admission was recorded" in result.save(tmp_path).read_text(encoding="utf-8")


@pytest.mark.parametrize("rt", [0.98, 1.0, 1.02])
def test_an_rt_near_1_is_about_flat(rt):
    result = run(series(growing(growth_rate(COVID, rt), final=600)), population=6e7)
    assert today(result) == pytest.approx(rt, abs=0.02)
    assert "about flat" in result.summary()
    assert not re.search("doubl|halve|∞", result.summary())


@pytest.mark.parametrize(("rate", "words"), [(0.05, "double"), (-0.05, "halve")])
def test_growth_is_measured_then_fades_unless_it_is_held(rate, words):
    result = run(series(growing(rate, 56, 100)), population=6e7, horizon=28)
    days = int(re.search(rf"{words} in about (\d+) days", result.summary())[1])
    assert days == pytest.approx(np.log(2) / abs(rate), abs=1.5)
    last = result.scenarios.filter(horizon=28).rows_by_key(["scenario", "unit"], named=True)
    assert last["held", "rt"][0]["q50"] == pytest.approx(today(result))
    assert abs(np.log(last["default", "rt"][0]["q50"])) < abs(np.log(today(result))) / 2
    held = np.log(last["held", "admissions"][0]["q50"] / 100)
    assert held == pytest.approx(28 * rate, rel=0.15)
    assert 0 < np.log(ahead(result)[6] / 100) / (7 * rate) < 1.1


@pytest.fixture(scope="module")
def regions():
    random, days = np.random.default_rng(0), np.arange(130)
    levels = {f"{i:02}": 5 * i * np.exp(np.sin(days / 25 + i)) for i in range(1, 11)}
    levels["sparse"] = np.full(130, 0.08)
    parts = [series(random.poisson(mean), region=[name] * 130) for name, mean in levels.items()]
    return pl.concat(parts), dict.fromkeys(levels, POPULATION)


def test_eleven_regions_finish_and_each_is_fitted_as_it_would_be_alone(regions):
    table, people = regions
    with wardcast.execution(workers=1):
        result = run(table, population=people, horizon=7)
    assert result.diagnostics["status"].to_list() == ["converged"] * 11
    assert result.diagnostics["rt_informed"].to_list() == [True] * 10 + [False]
    assert result.rt.filter(pl.col("horizon") <= 0).height >= 11 * 120
    assert "converged in 11 of 11 regions" in result.summary()
    alone = run(table.filter(region="03"), population=people, horizon=7)
    past = pl.col("horizon") <= 0
    assert alone.rt.filter(past).equals(result.rt.filter(past, region="03"))
    assert alone.census.filter(past).equals(result.census.filter(past, region="03"))


def test_one_regions_failure_does_not_lose_the_others(regions):
    table = regions[0].filter(pl.col("region") <= "04")
    faulty = (pl.col("region") == "02") & (pl.col("date") == LAST)
    table = table.with_columns(admissions=pl.when(faulty).then(-4).otherwise("admissions"))
    result = run(table, population={"1": POPULATION, "2": POPULATION, "3": 150})
    assert result.diagnostics["status"].to_list() == ["converged", "failed", "failed", "failed"]
    causes = ("row 261.* is negative", "too small", "No population")
    assert all(map(re.search, causes, result.diagnostics["problem"][1:]))
    assert keys(result).count("epidemic.failed") == 3
    assert "failed" in result._report()


def test_a_fit_that_has_not_converged_says_so_first(monkeypatch):
    monkeypatch.setattr(sampler, "_EFFORTS", (sampler.Effort(1, 0.02, 0.8, 1),))
    result = run(series([20] * 40))
    assert result.diagnostics["status"].item() == "not converged"
    first_paragraph = re.search("</h1>\\s*<p(.*?)</p>", result._report())[1]
    assert "has not converged" in first_paragraph


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (series(np.random.default_rng(0).poisson(20, 60).cumsum()), {}, "cumulative.*--counts"),
        (series([20] * 30 + [-3]), {}, r"row 32.*-3.*is negative. If it corrects"),
        (pl.concat([series([20] * 30), series([5])]), {}, "row 32.*repeats the date.*Keep one"),
        (series([20] * 30), {"population": None}, "No population.*Add --population"),
        (series([20] * 30), {"population": 0}, "The population is 0. Give"),
        (series([20] * 4), {}, "Only 4 usable counts.*at least 7 days"),
        (series([20] * 9, step=30), {}, "30 days apart. Give a row"),
        (series([20] * 30), {"as_of": "2025-06-01"}, "92 days before.*newer data"),
        (series([20] * 30), {"pathogen": "flu"}, "influenza"),
        (series([20] * 30), {"rt": -1}, "is not an Rt"),
        (series([20] * 30), {"stay": {"uci": 0.8}}, "uci.*icu"),
        (series([20] * 30), {"rt": 1, "since": "2025-02-01"}, "already past. Give 2025-03-02"),
        (series([20] * 30), {"reference_date": "2025-03-03"}, "Saturdays"),
        (series([1] * 400), {"preset": "quebec-2020"}, "at most a year"),
        (series([50] * 35), {"preset": "quebec-2020"}, "first cases"),
    ],
)
def test_the_cause_is_named_with_a_remedy(table, options, cause):
    with pytest.raises(wardcast.InputError, match=cause):
        run(table, **options)


def test_quebecs_cumulative_file_is_refused(real_data, cli):
    path = real_data / "epidemic" / "quebec" / "qc_hosp_admissions_pt_ts.csv"
    for more in ((), ("--as-of", "2020-06-30")):
        done = cli("epidemic", path, "--population", 8551095, *more)
        assert done.exit_code == 2 and "cumulative" in done.stderr


def test_quebecs_spring_2020(real_data):
    march, crossing, june = epidemic_quebec.milestones(epidemic_quebec.spring("default"))
    assert march > 1.5 and "2020-03-31" <= str(crossing) <= "2020-04-24" and 0.55 < june < 0.9
