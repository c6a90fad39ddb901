"""Outputs, scenarios, pathways and other inputs of `epidemic`."""

import json
from datetime import date, timedelta
from importlib.resources import files

import jsonschema
import numpy as np
import polars as pl
import pytest
from ruamel.yaml import YAML

import wardcast
from tests.epidemics.made_up import LAST, POPULATION, keys, own_model, series, today
from wardcast.epidemics.pathogen import Pathogen, read_pathogen
from wardcast.epidemics.scenarios import Scenarios

QUANTILES = ["q2.5", "q10", "q25", "q50", "q75", "q90", "q97.5"]
FLAT = series([30] * 60)


def run(table=FLAT, **options):
    return wardcast.epidemic(table, **{"population": POPULATION, "horizon": 14} | options)


@pytest.fixture(scope="module")
def demo():
    return wardcast.demo("epidemic")


@pytest.fixture(scope="module")
def folder(demo, tmp_path_factory):
    return demo.save(tmp_path_factory.mktemp("epidemic")).parent


def test_the_tables_have_the_shared_columns_and_start_from_the_observed_count(demo, folder):
    shared = {"date", "region", "mean", "sd", *QUANTILES}
    for name in ("rt", "admissions", "census", "scenarios"):
        table = pl.read_csv(folder / f"{name}.csv")
        assert shared <= set(table.columns)
        assert (np.diff(table.select(QUANTILES).to_numpy()) >= 0).all()
    observed = pl.read_csv(folder / "series.csv").select("beds", "icu", "ventilated").row(-1)
    start = demo.census.filter(horizon=0)
    assert tuple(start["q2.5"]) == tuple(start["q97.5"]) == observed
    by_unit = demo.census.select("mean", *QUANTILES).to_numpy().reshape(3, 29, -1)
    assert (np.diff(by_unit, axis=0) <= 0).all()
    assert demo.rt["date"].diff().drop_nulls().unique().to_list() == [timedelta(1)]


def test_the_demo_finds_the_rt_that_made_it(demo):
    recent = demo.rt.filter(horizon=-14).row(0, named=True)
    assert recent["q2.5"] < 1.24 < recent["q97.5"] < recent["q2.5"] + 0.35


def test_peaks_agree_with_the_days(demo):
    days = demo.scenarios.filter(pl.col("horizon") > 0).group_by("scenario", "unit")
    highest = days.agg(daily=pl.col("p_over").max(), median=pl.col("q50").max())
    both = demo.peaks.join(highest, ["scenario", "unit"])
    assert both.height == 12
    assert (both["p_over"] >= both["daily"]).all() and (both["q50"] >= both["median"]).all()
    assert both["first_over"].is_between(date(2025, 11, 17), date(2025, 12, 14)).all()


def test_a_scenario_is_the_default_until_its_date(demo):
    default, measures = (
        demo.scenarios.filter(scenario=name).drop("scenario")
        for name in ("default", "measures in a week")
    )
    before = pl.col("date") < date(2025, 11, 24)
    assert default.filter(before).equals(measures.filter(before))
    assert measures.filter(~before, unit="rt")["q50"].unique().to_list() == [0.85]
    assert default.filter(unit="beds")["q50"].equals(demo.census.filter(unit="beds")["q50"])


def test_what_if_is_the_run_with_those_flags_and_can_be_repeated(demo, folder, cli, tmp_path):
    changed = demo.what_if(rt=3).what_if(rt_factor=0.8, stay={"icu": 0.7}, since="2025-11-20")
    done = cli(
        "epidemic", folder / "series.csv", "--population", "2 000 000", "--rt-factor", 0.8,
        "--stay", "icu=0.7", "--from", "2025-11-20", "--capacity", folder / "capacity.csv",
        "--scenarios", folder / "scenarios.yaml", "--out", tmp_path / "flags",
    )  # fmt: skip
    assert done.exit_code == 0 and done.stdout.strip() == changed.summary()
    changed.save(tmp_path / "reused")
    for name in ("scenarios.csv", "peaks.csv", "census.csv"):
        assert (tmp_path / "flags" / name).read_text() == (tmp_path / "reused" / name).read_text()
    assert wardcast.rerun(tmp_path / "reused").peaks.equals(changed.peaks)
    assert changed.what_if().peaks.equals(demo.peaks)
    rt = changed.scenarios.filter(unit="rt", horizon=20)["scenario", "q50"]
    assert dict(rt.rows())["what-if"] == pytest.approx(0.8 * dict(rt.rows())["default"])


def test_the_report_in_french(demo):
    assert demo.summary("fr").startswith("L’épidémie progresse")
    charts = demo._figures("fr")
    assert {"rt", "admissions", "beds", "icu", "ventilated"} <= charts.keys()
    drawn = json.dumps(charts["rt"].spec, ensure_ascii=False)
    assert all(f"Intervalle à {level}\u00a0%" in drawn for level in (50, 95))


def test_as_of_sees_nothing_later():
    later = series([30] * 60 + [900] * 9 + [-1], last=LAST + timedelta(10))
    assert run(later, as_of=LAST).census.equals(run().census)


def test_hub_weeks_run_from_sunday_and_count_the_days_already_seen():
    friday = series([30] * 54 + [33] * 6, last=LAST - timedelta(1))
    weeks = run(friday, horizon=15, target="mine").hubverse
    assert weeks["target_end_date"].unique().to_list() == [LAST + timedelta(d) for d in (0, 7, 14)]
    assert set(weeks["reference_date"]) == {LAST} and set(weeks["target"]) == {"mine"}
    first = weeks.filter(horizon=0)["value"]
    assert first.min() > 6 * 33 and first.max() < 6 * 33 + 60
    moved = run(reference_date=LAST + timedelta(14)).hubverse
    assert moved["horizon"].unique().to_list() == [-1, 0]


def test_hubverse_meets_flusights_tasks(real_data):
    hub = real_data / "epidemic" / "hubverse"
    tasks = json.loads((hub / "FluSight_tasks.json").read_text())["rounds"][0]["model_tasks"]
    table = series([210] * 15, last=date(2024, 11, 9), step=7, location=["06"] * 15)
    found = run(table, pathogen="influenza", population=39e6, horizon=28).hubverse
    example = pl.read_csv(hub / "2024-11-16-example-submission.csv", infer_schema=False)
    assert sorted(found.columns) == sorted(example.columns)
    (task,) = [t for t in tasks if found["target"][0] in t["task_ids"]["target"]["optional"]]
    for name, allowed in task["task_ids"].items():
        assert set(found[name].cast(pl.String)) <= set(map(str, allowed["optional"])), name
    levels = task["output_type"]["quantile"]["output_type_id"]["required"]
    assert found["output_type_id"].to_list() == 4 * levels


def test_transfers_fill_beds_and_leave_rt_alone():
    plain, moved = run(), run(FLAT.with_columns(transfers=15))
    assert moved.rt.equals(plain.rt) and "epidemic.default_pathway" in keys(plain)
    for day in (0, 14):
        assert moved.census["mean"][day] / plain.census["mean"][day] == pytest.approx(1.5, abs=0.05)


def test_imported_cases_are_not_local_transmission():
    # Each import stands for 1 / 0.595 infections, of which 4.4% are admitted.
    imported = 200
    local = 30 / 0.044 - imported / 0.595
    expected = local / (local + imported)
    assert today(run(FLAT.with_columns(imported=imported))) == pytest.approx(expected, abs=0.04)


def test_a_survey_corrects_the_severe_share():
    wave = np.round(60 * np.exp(-(((np.arange(110) - 45) / 18) ** 2)))
    table, infected = series(wave), wave.sum() / 0.015
    survey = pl.DataFrame(
        {"date": [LAST], "tested": [20_000], "positive": [round(20_000 * infected / POPULATION)]}
    )
    result = run(table, seroprevalence=survey)
    assert result.diagnostics["severe"].item() == pytest.approx(0.015, rel=0.08)
    assert "epidemic.survey_midway" not in keys(result)
    assert "epidemic.survey_midway" in keys(run(seroprevalence=survey))


def test_the_preset_leaves_out_two_days_and_cannot_exceed_r0():
    counts = np.round(60 * np.exp(-(((np.arange(49) - 38) / 14) ** 2)))
    result = run(series(counts, last=date(2020, 4, 16)), preset="quebec-2020")
    assert result.diagnostics.select("last_fitted", "converged").row(0) == (date(2020, 4, 14), True)
    assert result.rt["date"][0] == date(2020, 2, 28)
    assert result.rt["q50"].arg_max() < 7


def test_stays_are_fitted_to_counts_of_beds():
    result = run(series([30] * 70, beds=[150] * 70, ventilated=[6] * 69 + [None]))
    assert result.diagnostics["bed_days"].item() == pytest.approx(5, rel=0.05)
    assert result.census.filter(unit="beds")["q50"].to_numpy() == pytest.approx(150, rel=0.08)
    assert result.census.filter(unit="ventilated")["q50"][0] == pytest.approx(6, abs=1)
    assert "epidemic.default_pathway" not in keys(result)


def test_an_icu_far_emptier_than_the_literature_says_stays_so():
    census = run(series([100] * 70, beds=[1200] * 70, icu=[25] * 70)).census.filter(horizon=14)
    assert census["q50"][1] == pytest.approx(25, abs=3) and 8 < census["q50"][2] < 18


def test_counts_that_do_not_nest_are_lowered_and_announced():
    result = run(series([5] * 40, beds=[40] * 40, icu=[10] * 40, ventilated=[12] * 40))
    assert result.census.filter(horizon=0)["q50"].to_list() == [40, 10, 10]
    assert "epidemic.not_nested" in keys(result)


def test_a_model_file_gives_the_pathway():
    census = run(model=own_model(), horizon=1).census.filter(horizon=0)
    ward, icu, ventilated = 0.3 * 0.8 + 0.7 * 5.5, 0.3 * (0.5 * 0.3 + 0.5 * 2), 0.15 * 20
    expected = 30 * np.array([ward + icu + ventilated, icu + ventilated, ventilated])
    np.testing.assert_allclose(census["mean"], expected, rtol=0.02)


def test_stays_give_the_pathway():
    random = np.random.default_rng(0)
    start = np.datetime64(LAST) - random.integers(0, 70, 1400)
    critical = random.random(1400) < 0.25
    end = start + np.where(critical, 8, 3)
    stays = pl.DataFrame({"start": start, "end": end, "unit": np.where(critical, "ICU", "Ward")})
    result = run(stays=stays, horizon=1)
    assert result.census["unit"].unique().sort().to_list() == ["beds", "icu"]
    expected = [30 * (0.75 * 3 + 0.25 * 8), 30 * 0.25 * 8]
    np.testing.assert_allclose(result.census.filter(horizon=0)["mean"], expected, rtol=0.15)
    assert "epidemic.levels_missing" in keys(result)


def test_capacity_by_region_and_date():
    table = pl.concat([FLAT.with_columns(region=pl.lit(name)) for name in ("north", "south")])
    capacity = pl.DataFrame(
        {"region": ["North", "North"], "unit": ["ICU", "ICU"], "capacity": [5000, 1],
         "date": [None, LAST + timedelta(5)]}
    )  # fmt: skip
    result = run(table, capacity=capacity)
    risks = result.peaks.filter(scenario="default").drop_nulls("p_over")
    assert risks["region", "unit", "p_over", "first_over"].rows() == [
        ("north", "icu", 1.0, LAST + timedelta(5))
    ]
    assert "series.no_rows_for" in keys(result)


def test_a_pathogen_file_overrides_some_values_and_drops_their_sources(folder):
    own, shipped = read_pathogen(folder / "pathogen.yaml"), read_pathogen("covid-19")
    assert (own.latent, own.infectious) == (3, shipped.infectious)
    assert (own.care.icu_share, own.care.icu_stay) == (0.08, shipped.care.icu_stay)
    assert "infectious" in own.sources and not {"latent", "icu_share"} & own.sources.keys()


@pytest.mark.parametrize(("name", "kind"), [("pathogen", Pathogen), ("scenarios", Scenarios)])
def test_schemas_are_those_of_the_classes_and_accept_the_templates(name, kind, folder):
    schema = json.loads((files("wardcast") / "schemas" / f"{name}.schema.json").read_text("utf-8"))
    assert schema == kind.model_json_schema()
    content = YAML(typ="safe").load(folder / f"{name}.yaml")
    jsonschema.validate(json.loads(json.dumps(content, default=str)), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"format": 1}, schema)
