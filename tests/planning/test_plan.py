import json
from importlib.resources import files

import jsonschema
import pytest
from ruamel.yaml import YAML

import wardcast
from wardcast.planning.plan import Plan
from wardcast.questions.demo import load_example

SCHEMA = json.loads((files("wardcast") / "schemas" / "plan.schema.json").read_bytes())


def test_the_published_schema_is_that_of_the_class():
    assert Plan.model_json_schema() == SCHEMA


@pytest.mark.parametrize("name", ["staffing", "admissions", "expansion", "urology"])
def test_each_examples_plan_fits_the_schema(name):
    plan = YAML(typ="safe").load(load_example(name).files["plan.yaml"])
    jsonschema.validate(plan, SCHEMA)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(plan | {"staffing": {"float_pool": 2}}, SCHEMA)


@pytest.mark.parametrize(
    ("name", "table"),
    [("staffing", "staffing"), ("admissions", "quota"), ("expansion", "expansion")],
)
def test_each_example_runs_and_draws_its_report(name, table, tmp_path):
    report = wardcast.demo(name, lang="fr").save(tmp_path)
    assert "<svg" in report.read_text(encoding="utf-8")
    assert (tmp_path / f"{table}.csv").is_file()
