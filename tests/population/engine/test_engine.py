import numpy as np
import pytest
from scipy import stats

from tests.models import one_ward, population_of, random_model, reference_model
from wardcast.notices import Notices
from wardcast.population.engine.census import LEVELS, census_covariance, census_laws, census_moments
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.demand import demand_moments, demand_quantiles
from wardcast.population.engine.simulation import simulate

# Day: means, variances, Cov(ward, icu), and the mean and variance of nursing hours.
REFERENCE = {
    1: [5.753333, 1.987666, 0.878049, 2.974619, 1.162363, 0.107079, -0.0261, 42.868084, 211.422963],
    2: [4.946667, 1.204699, 1.226966, 4.871519, 1.204364, 0.671281, 0.065616, 31.750322,
        240.727451],
    5: [3.8, 1.58319, 0.851757, 4.8778, 1.647573, 0.857462, 0.252764, 32.101796, 322.299574],
}  # fmt: skip


def law_on(laws, period, unit, size):
    law = np.zeros(size + laws.lowest.max() + laws.chances.shape[-1])
    law[laws.lowest[period, unit] :][: laws.chances.shape[-1]] = laws.chances[period, unit]
    return law[:size]


def law_moments(laws):
    counts = laws.lowest[..., None] + np.arange(laws.chances.shape[-1])
    mean = (laws.chances * counts).sum(axis=-1)
    return mean, (laws.chances * (counts - mean[..., None]) ** 2).sum(axis=-1)


@pytest.mark.parametrize("day", REFERENCE)
def test_reference_values(day):
    outlook = follow(population_of(reference_model(), 5))
    census, hours = census_moments(outlook), demand_moments(outlook, "nursing")
    found = [
        *census.mean[day, :3],
        *census.variance[day, :3],
        census_covariance(outlook)[day, 0, 1],
        hours.mean[day, -1],
        hours.variance[day, -1],
    ]
    assert found == pytest.approx(REFERENCE[day], abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_everyone_is_somewhere(seed):
    """Haurie's printed (6) and (7), off by one period, fail this."""
    for _, _, tracks in follow(population_of(random_model(seed), 20)).parts:
        assert tracks.present.sum(axis=2) == pytest.approx(1, abs=1e-12)


def test_arrivals_count_in_the_period_they_come_and_no_earlier():
    """The printed (11) delays them by a period, and (12) runs past the horizon."""
    booked = [{"into": "ward", "period": 2, "count": 5}, {"into": "ward", "period": 9}]
    census = census_moments(follow(population_of(one_ward(2, booked=booked), 5)))
    assert census.mean[:, 0].tolist() == [0, 0, 5, 5, 0, 0]


@pytest.mark.parametrize("seed", range(4))
def test_engine_agrees_with_simulator(seed):
    population, runs = population_of(random_model(seed), 9), 8000
    outlook, simulated = follow(population), simulate(population, runs, seed)
    moments, laws = census_laws(outlook)
    assert law_moments(laws)[0] == pytest.approx(moments.mean, abs=1e-7)
    assert law_moments(laws)[1] == pytest.approx(moments.variance, abs=1e-6)
    for period in (1, 4, 9):
        for unit in range(3):
            seen = np.bincount(simulated.census[:, period, unit], minlength=400) / runs
            distance = np.abs(seen.cumsum() - law_on(laws, period, unit, 400).cumsum()).max()
            assert distance < 2 / np.sqrt(runs)
        exact = census_covariance(outlook)[period]
        seen = np.cov(simulated.census[:, period, :2].T)
        assert seen == pytest.approx(exact, abs=0.07 * exact.max())
    for column, activity in enumerate(population.activities):
        demand, drawn = demand_moments(outlook, activity), simulated.demand[:, 1:, :, column]
        sd = np.sqrt(demand.variance[1:])
        assert np.abs((drawn.mean(axis=0) - demand.mean[1:]) / sd).max() < 4.5 / np.sqrt(runs)
        assert drawn.std(axis=0) == pytest.approx(sd, rel=0.05)
        quantiles = demand_quantiles(outlook, activity, demand, LEVELS)[1:]
        seen = np.moveaxis(np.quantile(drawn, LEVELS, axis=0), 0, -1)
        # Pooling everyone's spread blurs a hard floor, so the lowest quantile is the least exact.
        worst = np.abs((quantiles - seen) / sd[..., None]).max(axis=(0, 1))
        assert worst[0] < 0.4
        assert worst[1:].max() < 0.25


@pytest.mark.parametrize("size", [0.05, 3, 20_000])
@pytest.mark.parametrize("ratio", [1, 2.5, 30])
def test_law_of_one_day_of_arrivals(size, ratio):
    arrivals = [{"into": "ward", "mean": size, "variance": size * ratio}]
    _, laws = census_laws(follow(population_of(one_ward(1, arrivals=arrivals), 2)))
    exact = stats.poisson(size) if ratio == 1 else stats.nbinom(size / (ratio - 1), 1 / ratio)
    assert law_on(laws, 2, 0, 40_000) == pytest.approx(exact.pmf(np.arange(40_000)), abs=1e-9)
    assert laws.quantiles(LEVELS)[2, 0].tolist() == exact.ppf(LEVELS).tolist()
    assert laws.chance_above(np.full((3, 2), size))[2, 0] == pytest.approx(exact.sf(size), abs=1e-8)


def test_the_law_of_a_whole_country_is_held_at_coarse_steps():
    arrivals = [{"into": "ward", "mean": 2e6, "drift": {"level": 0.05}}]
    _, laws = census_laws(follow(population_of(one_ward(1, arrivals=arrivals), 1)))
    exact = stats.nbinom(400, 400 / (400 + 2e6))
    assert laws.chances.shape[-1] < 5000
    assert laws.quantiles(LEVELS)[1, 0] == pytest.approx(exact.ppf(LEVELS), rel=3e-4)
    assert laws.chance_above(np.full((2, 2), 2.1e6))[1, 0] == pytest.approx(
        exact.sf(2.1e6), abs=1e-3
    )


def test_each_remains_with_the_ratio_of_survivals():
    stay, present = {"law": "lognormal", "mean": 6, "sd": 7}, []
    shape = np.sqrt(np.log(1 + (7 / 6) ** 2))
    survival = stats.lognorm(shape, scale=6 * np.exp(-(shape**2) / 2)).sf(np.arange(40) + 0.5)
    expected = np.zeros(11)
    for elapsed in (1, 20):
        present.append({"state": "ward", "elapsed": elapsed})
        expected += survival[elapsed : elapsed + 11] / survival[elapsed]
        census = census_moments(follow(population_of(one_ward(stay, present=present), 10)))
        assert census.mean[:, 0] == pytest.approx(expected, abs=1e-12)


def test_someone_beyond_every_stay_leaves_at_the_average_pace():
    notices = Notices()
    model = one_ward("4 to 6 days", present=[{"state": "ward", "elapsed": 30}])
    census = census_moments(follow(population_of(model, 3, notices)))
    assert census.mean[:, 0] == pytest.approx(0.8 ** np.arange(4))
    assert "longer than the model allows" in str(notices[0])


def test_drifting_arrivals_agree_with_simulation():
    drift = {"level": 0.05, "step": 0.02, "swing": 0.1, "half_life": 4, "daily": 0.1}
    arrivals = [{"into": "ward", "mean": 15, "drift": drift, "shared": 0.8}] * 2
    model = one_ward("about 5 days", arrivals=arrivals) | {"shared_drift": {"other": drift}}
    population = population_of(model, 14)
    moments, laws = census_laws(follow(population))
    drawn = simulate(population, 6000, 1).census[:, 1:, 0]
    assert moments.arrivals[-1, 0] > 2 * moments.counting[-1, 0]
    assert drawn.std(axis=0) == pytest.approx(np.sqrt(moments.variance[1:, 0]), rel=0.04)
    assert law_moments(laws)[1] == pytest.approx(moments.variance, rel=1e-6)
    gap = laws.quantiles(LEVELS)[1:, 0] - np.quantile(drawn, LEVELS, axis=0).T
    assert np.abs(gap / drawn.std(axis=0)[:, None]).max() < 0.25


def test_a_chance_estimated_from_few_people_has_the_beta_binomial_variance():
    present = [{"state": "ward", "count": 60}]
    model = one_ward({1: 0.4, 2: 0.6}, {"evidence": 20}, present=present)
    moments, laws = census_laws(follow(population_of(model, 1)))
    exact = stats.betabinom(60, 12, 8)
    assert moments.variance[1, 0] == pytest.approx(exact.var())
    assert np.abs(laws.quantiles(LEVELS)[1, 0] - exact.ppf(LEVELS)).max() <= 1
    assert laws.chance_above(np.full((2, 2), 60.0))[1, 0] == 0
