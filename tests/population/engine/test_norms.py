import numpy as np
import pytest
from scipy import stats

from tests.models import population_of
from wardcast.population.engine.norms import apply_norms, draw_norms
from wardcast.population.engine.simulation import simulate
from wardcast.population.model.file import Model
from wardcast.population.model.provision import Norm

#: One draw of two grades in three schools.
PUPILS = np.array([[[31, 10, 0], [30, 5, 61]]])


@pytest.mark.parametrize(
    ("rounding", "by_state", "classes"),
    [("site", True, 8), ("site", False, 7), ("unit", True, 6), ("unit", False, 5)],
)
def test_each_way_of_rounding_up(rounding, by_state, classes):
    norms = {"classes": Norm(one_for=30, rounding=rounding, by_state=by_state)}
    assert apply_norms(norms, PUPILS)["classes"] == [classes]


def test_teachers_follow_classes_school_by_school_or_over_the_unit():
    norms = {
        "classes": Norm(one_for=30, by_state=True),
        "own": Norm(of="classes", each=1.1),
        "shared": Norm(of="classes", each=1.1, rounding="unit"),
    }
    found = apply_norms(norms, PUPILS)
    assert (found["own"], found["shared"]) == ([4 + 3 + 4], [9])
    assert apply_norms(norms, np.array([[[1500]]]))["own"] == [55]


def two_cycles(sites=1):
    states = {
        "first": {"unit": "lower", "stay": 1, "next": {"first": 0.5, "second": 0.5}},
        "second": {"unit": "upper", "stay": 1, "next": {"second": 0.8, "out": 0.2}},
        "out": None,
    }
    return {
        "format": 1,
        "units": {"lower": {"sites": sites}, "upper": None},
        "norms": {"classes": {"one_for": 7}},
        "pathways": {"all": {"states": states, "present": [{"state": "first", "count": 200}]}},
    }


def drawn(content):
    return draw_norms(Model.model_validate(content), population_of(content, 3), 0)["classes"]


def test_classes_are_the_mean_of_the_rounded_number_and_not_the_rounded_mean():
    pupils = np.arange(201)
    exact = stats.binom.pmf(pupils, 200, 0.5) @ np.ceil(pupils / 7)
    assert drawn(two_cycles())["lower"][:, 1].mean() == pytest.approx(exact, abs=2e-3)
    by_school = sum(stats.binom.pmf(pupils, 200, p) @ np.ceil(pupils / 7) for p in (0.125, 0.375))
    assert drawn(two_cycles([1, 3]))["lower"][:, 1].mean() == pytest.approx(by_school, abs=0.04)


def test_the_total_over_units_matches_a_simulation_pupil_by_pupil():
    census = simulate(population_of(two_cycles(), 3), 3000, 0).census[..., :2]
    simulated, found = np.ceil(census / 7).sum(axis=2), sum(drawn(two_cycles()).values())
    assert found.mean(axis=0) == pytest.approx(simulated.mean(axis=0), abs=0.05)
    assert found.std(axis=0) == pytest.approx(simulated.std(axis=0), rel=0.08)


def test_a_whole_country_is_drawn_too():
    content = two_cycles()
    content["pathways"]["all"]["present"][0]["count"] = 49_000_000
    classes = drawn(content)["lower"][:, 1]
    assert classes.mean() == pytest.approx(3_500_000 + 3 / 7, abs=0.1)
    assert classes.std() == pytest.approx(500, rel=0.01)
