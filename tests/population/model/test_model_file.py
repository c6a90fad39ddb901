import json
import re
from importlib.resources import files
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from ruamel.yaml import YAML
from scipy import stats

import wardcast
from tests.models import random_model, reference_model
from tests.service_models import random_care
from wardcast.errors import InputError
from wardcast.population.model.file import Model
from wardcast.population.model.stay_laws import Stay
from wardcast.questions.elderly import example as elderly
from wardcast.questions.schools import example as schools
from wardcast.tables.documents import document_text, read_document

SCHEMA = json.loads((files("wardcast") / "schemas" / "model.schema.json").read_text("utf-8"))
EXAMPLES = [
    YAML(typ="safe").load(module.example().files[name])
    for module, name in ((elderly, "elderly.yaml"), (schools, "schools.yaml"))
]
MODELS = [reference_model(), random_model(0), random_care(0), *EXAMPLES]
WARD = """\
format: 1
units: {ward: {capacity: 20}}
pathways:
  general:
    states:
      ward:
        unit: ward
        demand: {nursing: 3}
        next:
          home: {chance: 0.9, stay: 4 to 9 days}
          dead: {chance: 0.1, stay: 2}
      home:
      dead:
    arrivals:
      - {into: ward, mean: 2.5}
    present:
      - {state: ward, count: 3}
"""


def chances(stay, period="day", ages=60):
    survival = np.exp(Stay.model_validate(stay).log_survival(ages, period))
    return -np.diff(survival, prepend=1)


@pytest.mark.parametrize(
    ("stay", "period", "law"),
    [
        (3, "day", {3: 1}),
        (0, "day", {0: 1}),
        ("2 weeks", "day", {14: 1}),
        ("3 nuits", "day", {3: 1}),
        ("2,5 jours", "day", {2: 0.5, 3: 0.5}),
        ("18 months", "year", {1: 0.5, 2: 0.5}),
        ("4 to 7 days", "day", dict.fromkeys(range(4, 8), 0.25)),
        ("de 4 à 7 jours", "day", dict.fromkeys(range(4, 8), 0.25)),
        ("1 to 3 days, usually 2", "day", {1: 0.25, 2: 0.5, 3: 0.25}),
        ({0: 0.2, 5: 0.8}, "day", {0: 0.2, 5: 0.8}),
        ({1: 0.333, 2: 0.333, 3: 0.333}, "day", dict.fromkeys((1, 2, 3), 1 / 3)),
        ({"leaving": {1: 0.5, 3: 1}}, "day", {1: 0.5, 2: 0.25, 3: 0.25}),
    ],
)
def test_stays_in_words_and_tables(stay, period, law):
    assert chances(stay, period) == pytest.approx([law.get(n, 0) for n in range(60)], abs=1e-12)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ("gamma", stats.gamma(4, scale=1.5)),
        ("lognormal", stats.lognorm(0.6, scale=5)),
        ("weibull", stats.weibull_min(1.7, scale=8)),
    ],
)
def test_named_laws_are_scipys_rounded_to_the_nearest_period(law, peer):
    found = chances({"law": law, "mean": peer.mean(), "sd": peer.std()})
    assert found == pytest.approx(np.diff(peer.cdf(np.arange(61) - 0.5)), abs=1e-9)


def test_geometric_and_about():
    geometric = stats.geom(0.25).pmf(np.arange(60))
    assert chances({"law": "geometric", "mean": 4}) == pytest.approx(geometric)
    assert chances("about 6 days") == pytest.approx(chances({"law": "gamma", "mean": 6, "sd": 3}))


@pytest.mark.parametrize("stay", [{"law": "geometric", "mean": 40}, "4 to 9 days", "about 90 days"])
@pytest.mark.parametrize("discount", [0.5, 0.99, 1])
def test_the_discounted_length_is_the_sum_over_lengths(stay, discount):
    before = np.append(0, np.cumsum(discount ** np.arange(2999)))
    found = Stay.model_validate(stay).discounted_length(discount, "day")
    assert found == pytest.approx(chances(stay, ages=3000) @ before, rel=1e-9)


SERVICES = "demand: {nursing: 3}"
TOP = "pathways:"


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        ("chance: 0.9", "chance: 0.8", 9, "add up to 0.9"),
        ("chance: 0.9", "chance: 90", 10, "90"),
        ("chance: 0.9", "chanse: 0.9", 10, 'Did you mean "chance"'),
        ("home: {chance", "hom: {chance", 10, 'Did you mean "home"'),
        ("unit: ward", "unit: wards", 7, 'Did you mean "ward"'),
        ("unit: ward", "evidence: 3", 8, "no unit"),
        ("4 to 9 days", "9 to 4 days", 10, "not understood as a stay"),
        ("4 to 9 days", "4 fortnights", 10, "not understood as a stay"),
        ("4 to 9 days", "{1: 0.5, 2: 0.4}", 10, "add up to 0.9"),
        ("4 to 9 days", "{-1: 1}", 10, "not a length"),
        ("4 to 9 days", "{law: gamma, mean: 4}", 10, "needs both mean and sd"),
        ("4 to 9 days", "{law: geometric, mean: 0.5}", 10, "mean of 1 or more"),
        ("4 to 9 days", "{leaving: {1: 0.5, 4: 0}}", 10, "never leave"),
        ("mean: 2.5", "mean: 2.5, variance: 0.1", 15, "at least 0.25"),
        ("mean: 2.5", "mean: -2", 15, "-2"),
        ("state: ward", "state: icu", 17, '"icu" is not defined'),
        ("count: 3", "service: care", 17, "offers no services"),
        ("units: {ward", "units: {all: {}, ward", 2, "name of the total"),
        ("home:\n", "home: {stay: 0, next: {home: 1}}\n", 12, 'for ever through "home"'),
        ("home:\n", "home: {stay: 3}\n", 12, "not where it leads"),
        ("home:\n", "home: {services: {visits: {}}}\n", 12, "nobody would ever leave"),
        (SERVICES, "services:", 8, "this state has no service"),
        (SERVICES, "services: {}", 8, "this state has no service"),
        (SERVICES, "services: {a: {share: 0.5}, b: {share: 0.4}}", 8, "0.9 in period 1"),
        (SERVICES, "services: {a: {share: {1: 1, 4: 0.5}}, b: {}}", 8, "0.5 in period 4"),
        (SERVICES, "services: {a: {utility: -0.1}}", 8, "gain by shortening lives"),
        (SERVICES, "services: {a: {stay: 1, next: {hom: 1}}}", 8, 'Did you mean "home"'),
        (SERVICES, "services: {a: {}, b: {stay: 0, next: {ward: 1}}}", 6, 'ever through "ward"'),
        (TOP, "resources: {nursin: {available: 3}}\n" + TOP, 3, 'Did you mean "nursing"'),
        (TOP, "resources: {nursing: {available: {2026: 3}}}\n" + TOP, 3, "not by the calendar"),
        (TOP, "resources: {nursing: {available: 3, risk: 5}}\n" + TOP, 3, "0.5"),
        (TOP, "resources: {nursing: {available: 3, units: icu}}\n" + TOP, 3, '"icu" is not'),
        (TOP, "norms: {nurses: {each: 2}}\n" + TOP, 3, "one of two ways"),
        (TOP, "norms: {nurses: {of: nurses}}\n" + TOP, 3, "Define it first"),
        (TOP, "discount: 3\n" + TOP, 3, "3"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, line, said):
    assert old in WARD
    path = tmp_path / "ward.yaml"
    path.write_text(WARD.replace(old, new, 1))
    with pytest.raises(InputError, match=rf"line {line}\b.*{re.escape(said)}") as error:
        read_document(path, Model)
    assert error.value.render("fr") != error.value.render("en")


def test_the_shorthands_mean_the_long_forms():
    def model(pathway):
        return Model(format=1, units={"x": {}, "y": {}}, pathways={"p": pathway})

    short = {
        "a": {"stay": 2, "next": {"b": 0.6, "out": {"chance": 0.4, "stay": 5}}},
        "b": {"unit": "y", "stay": 1, "next": {"away": None}},
        "away": {"unit": None, "stay": 1, "next": {"out": 1}},
        "out": {},
    }
    long = {
        "a": {
            "unit": "x",
            "next": {"b": {"chance": 0.6, "stay": 2}, "out": {"chance": 0.4, "stay": 5}},
        },
        "b": {"unit": "y", "next": {"away": {"stay": 1}}},
        "away": {"next": {"out": {"stay": 1}}},
        "out": None,
    }
    assert model({"unit": "x", "states": short}) == model({"states": long})


@pytest.mark.parametrize("content", MODELS)
def test_a_model_is_written_as_it_is_read_and_both_fit_the_schema(content, tmp_path):
    model, path = Model.model_validate(content), tmp_path / "model.yaml"
    path.write_text(document_text(model), encoding="utf-8")
    assert read_document(path, Model)[0] == model
    for form in (content, YAML(typ="safe").load(path)):
        jsonschema.validate(json.loads(json.dumps(form, default=str)), SCHEMA)


def test_the_published_schema_is_that_of_the_class():
    assert Model.model_json_schema() == SCHEMA
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(YAML(typ="safe").load(WARD.replace("chance", "chanse")), SCHEMA)


@pytest.mark.parametrize("page", ["reference/model-file", "guides/elderly-care", "guides/schools"])
def test_the_models_in_the_manual_run(page):
    text = (Path(__file__).parents[3] / "docs" / f"{page}.md").read_text(encoding="utf-8")
    model = YAML(typ="safe").load(re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)[0])
    if "resources" in model:
        assert wardcast.strategy(model, horizon=10).resources["kept"].all()
    else:
        total = wardcast.forecast(model=model, horizon=10).census.filter(unit="all")["mean"]
        assert 0.7 < total[-1] / total[0] < 1.5
