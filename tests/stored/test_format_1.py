"""Files written in format 1 must open in every later release. Never regenerate them."""

import json
from importlib.resources import files
from pathlib import Path

import jsonschema
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from ruamel.yaml import YAML

import wardcast
from tests import other_results
from tests.app import mornings
from wardcast.planning.plan import Plan
from wardcast.tables.documents import read_document
from wardcast.tables.site.file import read_site

STORED = Path(__file__).with_name("format-1")
SITE_SCHEMA = json.loads((files("wardcast") / "schemas" / "site.schema.json").read_bytes())


@pytest.mark.parametrize("name", ["fitted", "written", "services", "norms"])
def test_models_give_the_same_forecast(name):
    census = wardcast.forecast(model=STORED / f"{name}.yaml", horizon=3).census
    then = pl.read_csv(STORED / "means.csv").filter(model=name)
    assert census["unit"].to_list() == then["unit"].to_list()
    assert census["mean"].to_numpy() == pytest.approx(then["mean"].to_numpy(), rel=1e-6)
    assert census["sd"].to_numpy() == pytest.approx(then["sd"].to_numpy(), rel=1e-6)


@pytest.mark.parametrize("path", sorted(STORED.glob("plan-*.yaml")), ids=lambda path: path.stem)
def test_plans_open_whole(path):
    plan, _ = read_document(path, Plan)
    assert plan.model_fields_set == set(YAML(typ="safe").load(path))


def test_a_run_with_a_plan_is_repeated():
    assert json.loads((STORED / "run" / "run.json").read_bytes())["format"] == 1
    staffing = wardcast.rerun(STORED / "run" / "run.json").staffing
    then = pl.read_csv(STORED / "run" / "expected.csv")
    assert_frame_equal(staffing[then.columns], then, abs_tol=1e-3)


def test_the_site_file_opens_whole_and_means_the_same():
    written = YAML(typ="safe").load(STORED / "site.yaml")
    jsonschema.validate(json.loads(json.dumps(written, default=str)), SITE_SCHEMA)
    assert read_site(STORED / "site.yaml").model_fields_set == set(written)
    stays = mornings.export(mornings.MONDAY, {"Urology": "Ward 7"})
    result = wardcast.forecast(stays, site=STORED / "site.yaml", horizon=5)
    beds = dict(result.census.filter(pl.col("horizon") > 0).group_by("unit").agg("capacity").rows())
    assert beds == {"Stroke": [15] * 5, "Urology": [30, 26, 26, 30, 0], "all": [45, 41, 41, 45, 15]}
    assert result.model["country"] == "GB-ENG"
    assert set(result.model["pathways"]) == {"elective", "non-elective"}
    page = result._report()
    assert all(words in page for words in ("Stored General", "Surgery", "Black, from 105%", "14*"))


@pytest.mark.parametrize("name", ["calendars", "counts", "enrolment", "assessments"])
def test_models_of_each_kind_of_table_give_the_same_forecast(name):
    census = wardcast.forecast(model=STORED / f"fitted-{name}.yaml", horizon=9).census
    then = pl.read_csv(STORED / "fitted-means.csv").filter(model=name).drop("model")
    assert_frame_equal(census[then.columns], then, rel_tol=1e-6, check_dtypes=False)


def test_an_epidemics_paths_open():
    """They add 20 admissions a day to the region, of which the hospital takes a tenth."""
    plain = wardcast.forecast(other_results.stays(), horizon=7)
    before, after = (
        result.flows.filter(unit="all", flow="admissions")["mean"].mean()
        for result in (plain, other_results.surged())
    )
    assert after - before == pytest.approx(2, abs=0.3)
