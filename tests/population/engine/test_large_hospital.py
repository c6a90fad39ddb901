"""What makes many wards quick must change no number."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

import wardcast
from tests.models import one_ward, population_of
from validation.hospitals import many_wards
from wardcast.population.engine import cohorts, structure
from wardcast.population.engine.bundles import bundles_of
from wardcast.population.engine.census import census_laws
from wardcast.population.engine.cohorts import Cohorts, Moments, exact_moments, follow
from wardcast.population.engine.counts import count_laws
from wardcast.population.engine.demand import demand_moments
from wardcast.population.model.file import Model
from wardcast.tables.documents import document_text, read_document

WARDS = 12


@pytest.fixture(scope="module")
def model():
    return Model.model_validate(wardcast.fit(many_wards(WARDS, days=150)).model)


@pytest.fixture(scope="module")
def fitted():
    return wardcast.forecast(many_wards(WARDS, days=150), horizon=3)._today.model


def numbers(population):
    outlook = follow(population)
    moments, laws = census_laws(outlook)
    demands = (demand_moments(outlook, name) for name in population.activities)
    means = [each[:2] for each in (moments, *demands)]
    return np.array(means), laws.chance_above(moments.mean + 0.123)


def test_rare_transfers_are_timed_once_and_give_what_each_would(model, monkeypatch):
    population = population_of(model, 10)
    (family,) = population.families
    assert len(family.chain.target) > 11 * WARDS
    assert len(bundles_of(family.chain).chain.target) == 2 * WARDS
    pace = family.chain.pace * (1 + 1e-14 * (np.arange(len(family.chain.target)) % 2))
    apart = replace(family, chain=family.chain._replace(pace=pace))
    assert len(bundles_of(apart.chain).chain.target) == len(family.chain.target)
    expected = numbers(replace(population, families=(apart,)))

    monkeypatch.setattr(cohorts, "_BATCH_CELLS", 5000)
    monkeypatch.setattr(structure, "_MANY_STATES", 5)
    for found, wanted in zip(numbers(population), expected, strict=True):
        assert found == pytest.approx(wanted, abs=1e-8)


def test_a_shared_stay_is_written_once_and_read_back(fitted, tmp_path):
    text = document_text(fitted)
    assert text.count("leaving:") == 2 * WARDS
    (tmp_path / "model.yaml").write_text(text)
    assert read_document(tmp_path / "model.yaml", Model)[0] == fitted


def test_many_small_chances_give_the_law_of_their_convolution():
    chances = np.random.default_rng(0).uniform(0, 0.008, 400)
    people, none = np.arange(400) % 7 + 1.0, np.zeros(400, int)
    groups = Cohorts(np.arange(400), none, people, 0.0 * none, none, none)
    chance = chances[:, None, None]
    mean, variance = exact_moments(groups, chance, chance)
    law = count_laws(groups, chance, Moments(mean, variance, 0 * mean, 0 * mean)).chances[0, 0]
    exact = np.ones(1)
    for count, each in zip(people, chances, strict=True):
        exact = np.convolve(exact, stats.binom(count, each).pmf(np.arange(count + 1)))
    assert law == pytest.approx(exact[: len(law)], abs=1e-10)


def test_too_many_units_are_refused_before_the_fit():
    stays = many_wards(2, days=200).with_columns(unit=pl.format("w{}", pl.col("stay") % 501))
    with pytest.raises(wardcast.InputError, match=r"more than 500 units.*--by"):
        wardcast.forecast(stays)


def test_a_forecast_that_would_not_fit_in_memory_is_refused():
    population = population_of(one_ward(5, present=[{"state": "ward"}]), 1000)
    with pytest.raises(wardcast.InputError, match="shorter --horizon"):
        follow(replace(population, units=("ward",) * 200_000))
