import numpy as np
import pytest

from tests.models import population_of, random_model
from tests.population.engine.test_engine import law_moments
from wardcast.population.engine.census import census_laws
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.correction import corrected_laws, factors_of
from wardcast.population.model.file import Correction

UNITS = ["x", "y", "all"]


@pytest.mark.parametrize("seed", range(3))
def test_corrected_laws_have_the_corrected_moments(seed):
    moments, laws = census_laws(follow(population_of(random_model(seed), 10)))
    corrections = {"x": Correction(mean=[1.05], variance=0.6), "y": Correction(mean=[0.9, 0.95])}
    factors = factors_of(corrections, UNITS, 10, current=True)
    found, tilted = corrected_laws(moments, laws, factors)
    mean, variance = law_moments(tilted)
    assert mean == pytest.approx(found.mean)
    assert mean[:, :2] == pytest.approx((moments.mean * factors.mean)[:, :2])
    assert mean[:, 2] == pytest.approx(mean[:, :2].sum(axis=1))
    assert variance == pytest.approx(found.variance, abs=1e-8)
    assert variance[:, 0] == pytest.approx((moments.variance * factors.variance)[:, 0], abs=1e-6)


def test_factors_on_the_mean_lapse_on_a_later_date():
    factors = factors_of({"x": Correction(mean=[1.2], variance=0.5)}, UNITS, 30, current=False)
    assert np.all(factors.mean == 1)
    assert factors.variance[-1] == pytest.approx([0.5, 1, 1], abs=1e-4)
