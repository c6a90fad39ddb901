"""The chosen strategy, followed person by person."""

import numpy as np
import pytest

import wardcast
from tests.models import MONDAY
from tests.service_models import random_care
from validation.strategy import simulate_strategy
from wardcast.population.engine.build import build_population
from wardcast.population.engine.simulation import simulate
from wardcast.population.model.file import Model

RUNS = 3000


@pytest.fixture(scope="module")
def result():
    model = random_care(2)
    model["resources"] = {"hours": {"available": 1000}, "places": {"available": {1: 25, 4: 35}}}
    return wardcast.strategy(model, horizon=6)


def test_an_independent_simulation_confirms_occupancy_utility_and_overrun(result):
    run = simulate_strategy(Model.model_validate(result.model), 6, RUNS, seed=0)
    expected = result.strategy["present"].to_numpy().reshape(6, -1)
    error = np.sqrt(np.maximum(run.present.var(axis=0), expected) / RUNS)
    assert (np.abs(run.present.mean(axis=0) - expected) <= 4 * error).all()
    assert run.utility.mean() == pytest.approx(
        result.utility, abs=4 * run.utility.std() / RUNS**0.5
    )
    available, p_over = (
        result.resources[c].to_numpy().reshape(6, -1) for c in ("available", "p_over")
    )
    assert (p_over.max(axis=0) > 0.045).all()
    assert (run.use > available).mean(axis=0) == pytest.approx(p_over, abs=0.014)


def test_the_planned_model_gives_the_same_forecast_and_simulates_to_it(result, tmp_path):
    result.save(tmp_path)
    again = wardcast.forecast(model=tmp_path / "strategy.yaml", horizon=6)
    for column in ("mean", "sd"):
        assert again.census[column].to_list() == pytest.approx(result.census[column], rel=1e-5)
        hours = again.demand.filter(unit="all", activity="hours")[column].to_list()
        assert hours == pytest.approx(result.resources.filter(resource="hours")[column], rel=1e-5)
    population = build_population(Model.model_validate(result.model), MONDAY, 6)
    census, total = simulate(population, RUNS, 0).census[..., -1], result.census.filter(unit="all")
    assert census.mean(axis=0) == pytest.approx(total["mean"], rel=0.01)
    assert census.std(axis=0) == pytest.approx(total["sd"], rel=0.06)
