import re
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wardcast
from tests.models import MONDAY, one_ward, reference_model
from validation.hospitals import FIRST_DAY, synthetic_stays
from validation.icu_backtest import COLUMNS, ratio_and_coverage, scores_of
from wardcast.population.model.file import Model
from wardcast.questions.census.example import simulated_stays

LAST_DAY = FIRST_DAY + timedelta(119)


@pytest.fixture(scope="module")
def stays():
    return synthetic_stays(100, 120, 1).with_columns(pl.col("start", "end").dt.date())


@pytest.fixture(scope="module")
def baseline(stays):
    return wardcast.forecast(stays, capacity={"icu": 12, "surgery": 45}, hours={"nursing": 6})


def ward_stays(stay, rate, days=40, seed=0):
    model = Model.model_validate(one_ward(stay, arrivals=[{"into": "ward", "mean": rate}]))
    return simulated_stays(model, MONDAY, days, seed).select("unit", "start", "end")


def with_rows(stays, *starts, end=None):
    added = pl.DataFrame({"start": starts}).with_columns(
        unit=pl.lit("ward"), end=pl.lit(end, pl.Date)
    )
    return pl.concat([stays, added], how="diagonal")


def said(result, key):
    return [notice for notice in result.notices if notice.message.key == key]


def present_on(stays, day):
    return stays.filter(
        pl.col("start") <= day, pl.col("end").is_null() | (pl.col("end") > day)
    ).height


def test_day_zero_is_the_observed_census_with_no_spread():
    closed = ward_stays("about 5 days", 8).drop_nulls()
    stays = with_rows(closed, *(MONDAY - timedelta(n % 9) for n in range(40)))
    today = wardcast.forecast(stays).census.filter(unit="ward", horizon=0).row(0, named=True)
    assert (today["mean"], today["sd"], today["q2.5"], today["q97.5"]) == (40, 0, 40, 40)


def test_tables_keep_their_contract(baseline):
    shared = ["mean", "sd", "q2.5", "q10", "q25", "q50", "q75", "q90", "q97.5"]
    risk = ["capacity", "p_over", "p_over_by"]
    assert baseline.census.columns == ["date", "unit", "horizon", *shared, *risk]
    assert baseline.demand.columns == ["date", "unit", "activity", "horizon", *shared]
    for table in (baseline.census, baseline.demand.filter(activity="nursing")):
        parts = table.filter(pl.col("unit") != "all").group_by("horizon").agg(pl.sum("mean"))
        assert parts.sort("horizon")["mean"].to_numpy() == pytest.approx(
            table.filter(unit="all")["mean"]
        )
        assert (np.diff(table.select(shared[2:]).to_numpy()) >= 0).all()
    assert "icu" in baseline.summary()
    assert baseline.chart("icu").to_dict()["layer"]


def test_someone_who_outstayed_everyone_has_a_finite_forecast_and_a_notice():
    stays = with_rows(ward_stays("1 to 30 days", 3, days=100), MONDAY - timedelta(90))
    result = wardcast.forecast(stays, as_of=MONDAY)
    assert "90 days" in str(*said(result, "fit.long_stayers"))
    model = result.model
    model["pathways"]["general"] |= {"present": [{"state": "ward", "elapsed": 90}], "arrivals": []}
    alone = wardcast.forecast(model=model).census.filter(unit="ward")["mean"]
    assert alone[1] > 0.5
    assert 0 < alone[28] < 0.9


def test_same_day_stays_count_in_the_workload_and_not_in_the_census():
    result = wardcast.forecast(ward_stays({0: 0.3, 2: 0.7}, 200), hours={"nursing": 2})
    later = {"unit": "ward", "horizon": 14}
    demand = dict(result.demand.filter(**later)["activity", "mean"].rows())
    assert result.census.filter(**later)["mean"].item() == pytest.approx(280, rel=0.05)
    expected = {"admissions": 200, "patient_days": 340, "nursing": 680}
    assert demand == pytest.approx(expected, rel=0.05)


def test_the_census_is_right_at_both_ends_of_the_extract(stays):
    for day in (FIRST_DAY, FIRST_DAY + timedelta(1), LAST_DAY):
        census = wardcast.forecast(stays, as_of=day, horizon=1).census
        assert census.filter(unit="all", horizon=0)["mean"].item() == present_on(stays, day)


def test_an_extract_of_the_discharged_is_noticed(stays, baseline):
    discharged = stays.filter(~pl.col("end").is_null().any().over("stay"))
    result = wardcast.forecast(discharged)
    (notice,) = said(result, "fit.discharged_only")
    trusted = notice.message.values["trusted"]
    assert notice.warning
    assert LAST_DAY - timedelta(45) < trusted
    assert present_on(discharged, trusted) >= 0.94 * present_on(stays, trusted)
    far, right = (
        r.census.filter(unit="all", horizon=28)["mean"].item() for r in (result, baseline)
    )
    assert far == pytest.approx(right, rel=0.15)
    assert not said(baseline, "fit.discharged_only")
    assert "Not known" in result.summary()
    assert "Not known" not in baseline.summary()
    assert not re.search(r"\d+ patient", result.summary() + str(result._board("en").total))
    assert not said(wardcast.forecast(discharged, as_of=trusted), "fit.discharged_only")


@pytest.mark.parametrize("stray_end", [None, MONDAY + timedelta(14)])
def test_one_stray_row_does_not_hide_an_extract_of_the_discharged(stray_end):
    discharged = ward_stays("about 5 days", 10, days=90).drop_nulls()
    result = wardcast.forecast(with_rows(discharged, MONDAY - timedelta(9), end=stray_end))
    assert said(result, "fit.discharged_only")


def test_planned_admissions_among_the_stays_are_noticed():
    planned = (MONDAY + timedelta(days) for days in (3, 5, 8, 15))
    result = wardcast.forecast(with_rows(ward_stays("about 5 days", 10, days=90), *planned))
    assert "--as-of 2025-03-03" in str(*said(result, "checks.repaired"))


def test_an_export_made_in_the_morning_is_noticed():
    whole = ward_stays({0: 0.5, 3: 0.5}, 40)
    morning = whole.with_columns(pl.when(pl.col("end") < MONDAY).then("end"))
    assert "--as-of 2025-03-02" in str(*said(wardcast.forecast(morning), "fit.partial_day"))
    assert not said(wardcast.forecast(whole), "fit.partial_day")


def test_a_list_of_current_patients_is_no_history():
    current = ward_stays("about 5 days", 10).filter(pl.col("end").is_null())
    assert said(wardcast.forecast(current), "fit.no_discharges")[0].warning


@pytest.mark.parametrize(
    ("stay", "days"), [("about 2 days", 2), ("about 3 days", 3), ("about 8 days", 8)]
)
def test_a_stay_shorter_than_the_period_keeps_its_mean(stay, days):
    model = one_ward(stay, arrivals=[{"into": "ward", "mean": 70}]) | {"period": "week"}
    census = wardcast.forecast(model=model).census.filter(unit="ward", horizon=28)
    assert census["mean"].item() == pytest.approx(10 * days, rel=0.02)


def test_a_mistyped_year_does_not_become_the_forecast_date():
    clean = ward_stays("about 5 days", 8)
    result = wardcast.forecast(with_rows(clean, date(2204, 3, 1)))
    assert_frame_equal(result.census, wardcast.forecast(clean).census)
    assert result.rejected.height == 1
    assert any("2204" in str(notice) for notice in result.notices)


def test_nothing_after_the_forecast_date_is_used(stays):
    day = LAST_DAY - timedelta(30)
    open_then = pl.when(pl.col("end") <= day).then("end")
    as_exported_then = stays.filter(pl.col("start") <= day).with_columns(open_then)
    then = wardcast.forecast(as_exported_then, as_of=day).census
    assert_frame_equal(wardcast.forecast(stays, as_of=day).census, then)
    replayed = wardcast.backtest(stays, first_origin=day, origins=1).forecasts.filter(
        method="wardcast"
    )
    columns = ["unit", "horizon", "q2.5", "q50", "q97.5"]
    assert_frame_equal(
        replayed[columns], then.filter(pl.col("horizon") > 0)[columns], check_dtypes=False
    )


def test_a_saved_run_and_a_saved_model_give_the_same_numbers(stays, cli, tmp_path):
    stays.write_csv(tmp_path / "stays.csv")
    first, again = tmp_path / "first", tmp_path / "again"
    assert cli("forecast", tmp_path / "stays.csv", "--country", "FR", "--out", first).exit_code == 0
    assert cli("rerun", first / "run.json", "--out", again).exit_code == 0
    for name in ("census.csv", "demand.csv", "model.yaml"):
        assert (again / name).read_bytes() == (first / name).read_bytes()
    for source in (None, tmp_path / "stays.csv"):
        census = wardcast.forecast(source, model=first / "model.yaml").census
        saved = pl.read_csv(first / "census.csv", schema=census.schema)
        assert_frame_equal(census, saved)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("stays.csv", "", ["stays.csv"]),
        ("stays.csv", "start,ward\n2024-01-01,A\n", ["stays.csv", "--column end"]),
        (
            "model.yaml",
            "format: 1\nunits: {a: }\npathways:\n  p:\n    states:\n      s:\n        next:\n"
            "          s: {chance: 0.8, stay: 2}\n",
            ["model.yaml, line 7", "0.8", "add up to 1"],
        ),
    ],
)
def test_bad_input_exits_2_and_leaves_earlier_results(cli, tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    out = tmp_path / "out"
    out.mkdir()
    (out / "census.csv").write_text("earlier")
    flag = ["--model"] if name.endswith("yaml") else []
    done = cli("forecast", *flag, tmp_path / name, "--out", out)
    assert done.exit_code == 2
    assert all(word in done.stderr for word in words)
    assert [(path.name, path.read_text()) for path in out.iterdir()] == [("census.csv", "earlier")]


def admissions(result, unit):
    return result.demand.filter(unit=unit, activity="admissions")["mean"].to_numpy()


@pytest.mark.parametrize("marked", [True, False])
def test_bookings_replace_electives_and_never_add_to_them(marked):
    arrivals = [{"into": "ward", "mean": 5}, {"into": "ward", "mean": 10, "elective": marked}]
    bookings = pl.DataFrame({"date": [MONDAY + timedelta(n) for n in (1, 3)], "count": [12, 20]})
    result = wardcast.forecast(model=one_ward(1, arrivals=arrivals), bookings=bookings, horizon=4)
    census = result.census.filter(pl.col("horizon") > 0, unit="ward")
    assert census["mean"].to_list() == pytest.approx(
        [17, 5, 25, 15] if marked else [15, 15, 20, 15]
    )
    assert (census["sd"] ** 2).to_list() == pytest.approx(
        [5, 5, 5, 15] if marked else [3, 15, 0, 15]
    )


def test_bookings_touch_only_their_units(stays, baseline):
    bookings = pl.DataFrame({"date": LAST_DAY + timedelta(3), "unit": ["Surgery"] * 30})
    result = wardcast.forecast(stays, bookings=bookings)
    assert admissions(result, "medicine") == pytest.approx(
        admissions(baseline, "medicine"), abs=0.3
    )
    assert 30 < admissions(result, "surgery")[2] < 36
    assert admissions(result, "surgery")[1] < 6


def test_what_ifs_have_the_effects_that_theory_gives():
    arrivals = [
        {"into": "ward", "mean": 4},
        {"into": "ward", "mean": 2, "elective": True, "weekdays": [7, 0, 0, 0, 0, 0, 0]},
    ]
    model = one_ward("2 to 6 days", arrivals=arrivals) | {"units": {"ward": {"capacity": 30}}}
    result = wardcast.forecast(model=model)

    def last_week(**change):
        return result.what_if(**change).what_if_census.filter(pl.col("horizon") > 21, unit="ward")

    assert last_week(scale_arrivals=1.5)["mean"].mean() == pytest.approx(8 * 4)
    assert last_week(scale_electives=0)["mean"].to_list() == pytest.approx([16] * 7)
    assert last_week(scale_stays=0.8)["mean"].mean() == pytest.approx(6 * 3.2)
    assert last_week(scale_stays=1.3)["mean"].mean() == pytest.approx(6 * 5.2)
    same, closed = last_week(scale_arrivals=1), last_week(close_beds={"ward": 5})
    assert closed["capacity"].to_list() == [25] * 7
    assert (closed["p_over"] > same["p_over"]).all()
    moved = last_week(move_electives={"monday": "jeudi"})
    assert moved["mean"].to_numpy() == pytest.approx(np.roll(same["mean"], 3))


def test_a_what_if_is_the_same_from_the_result_from_the_call_and_from_its_run(tmp_path):
    changes = {"scale_stays": 0.9, "scale_arrivals": 1.2}
    reused = wardcast.forecast(model=reference_model(), horizon=5).what_if(**changes)
    direct = wardcast.forecast(model=reference_model(), horizon=5, **changes)
    reused.save(tmp_path)
    for other in (direct, wardcast.rerun(tmp_path / "run.json")):
        assert_frame_equal(other.what_if_census, reused.what_if_census)
    assert "What if" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_group_that_is_coded_at_discharge_is_not_used(stays, baseline):
    coded = stays.with_columns(
        group=pl.when(pl.col("end").is_not_null().all().over("stay")).then(1)
    )
    result = wardcast.forecast(coded)
    assert said(result, "fit.group_coded_late")
    assert_frame_equal(result.census["unit", "mean"], baseline.census["unit", "mean"])


def test_a_gap_in_the_data_does_not_lower_the_arrival_rate():
    whole = ward_stays("about 4 days", 10, days=120)
    gap = pl.col("start").is_between(MONDAY - timedelta(50), MONDAY - timedelta(21))
    result = wardcast.fit(whole.filter(~gap))
    assert said(result, "fit.unit_gap")
    assert result.model["pathways"]["general"]["arrivals"][0]["mean"] == pytest.approx(10, rel=0.12)


@pytest.mark.parametrize("seed", range(25))
def test_any_small_extract_gives_a_forecast_that_adds_up(seed):
    random = np.random.default_rng(seed)
    rows = int(random.choice([1, 2, 5, 30]))
    start = random.integers(0, random.choice([1, 10, 70]), rows)
    length = random.integers(0, random.choice([1, 4, 40]), rows)
    stays = pl.DataFrame(
        {
            "start": [MONDAY + timedelta(int(day)) for day in start],
            "end": [MONDAY + timedelta(int(day)) for day in start + length],
            "unit": random.choice(["a", "b", "c"], rows),
        }
    ).with_columns(pl.when(pl.Series(random.random(rows) > random.choice([0, 0.3, 1]))).then("end"))
    result = wardcast.forecast(stays, horizon=7)
    total = result.census.filter(unit="all")
    assert total["mean"][0] == present_on(stays, total["date"][0])
    assert np.isfinite(result.census.select("^q.*$", "mean", "sd").to_numpy()).all()
    assert result.summary("fr")


def test_real_icus_as_they_are(real_data, cli):
    flags = [word for pair in COLUMNS.items() for word in ("--column", "=".join(pair))]
    done = cli("forecast", real_data / "stays" / "orchestra_icu.csv", *flags)
    assert done.exit_code == 0
    stopped = next(line for line in done.stderr.splitlines() if "stop early" in line)
    assert [unit for unit in "ABCDEFGHIJ" if f"{unit} (" in stopped] == list("ABCGHIJ")


def test_real_icus_beat_persistence(real_data):
    scores = scores_of(real_data / "stays" / "orchestra_icu.csv", COLUMNS)
    ratio, *_, held = ratio_and_coverage(scores, "DE")
    assert ratio <= 0.83
    assert 0.92 <= held <= 0.98
