"""Flows and the chance of any overflow, against the engine's person-by-person simulation."""

import numpy as np
import pytest

from tests.models import MONDAY, one_ward, random_model, reference_model
from wardcast.notices import Notices
from wardcast.periods import weekday
from wardcast.population.engine.build import build_population
from wardcast.population.engine.census import census_laws
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.first_overflow import chance_over_by
from wardcast.population.engine.simulation import simulate, simulate_family
from wardcast.population.model.file import Model
from wardcast.population.within_day.flows import flow_laws
from wardcast.population.within_day.movements import DAY, HOUR, OUTSIDE, Kind, Movements
from wardcast.population.within_day.people import courses
from wardcast.population.within_day.rest_of_day import Clock, rest_of_day
from wardcast.population.within_day.timing import WINDOW, learn_timing
from wardcast.population.within_day.unevenness import unevenness
from wardcast.population.within_day.ways import expected_ways

RUNS = 4000


def population_of(model, horizon):
    return build_population(Model.model_validate(model), MONDAY, horizon)


def simulated_flows(population):
    """``[flow, run, period, unit]``, counted passage by passage."""
    periods, random = population.horizon + 1, np.random.default_rng(1)
    flows = np.zeros((4, RUNS, periods, len(population.units) + 1))
    for family in population.families:
        still = [np.zeros((RUNS, periods))] * 2
        passages, run = simulate_family(family, population.horizon, still, random)
        run, unit = run[passages.person], family.chain.unit[passages.state]
        then = family.chain.unit[passages.then]
        moves = (passages.then >= 0) & (then != unit)
        arrives = (np.diff(passages.person, prepend=-1) > 0) & (passages.start > 0) & (unit >= 0)
        for flow, which, when, where in (
            (0, arrives, passages.start, unit),
            (0, moves & (unit < 0), passages.end, then),
            (1, moves & (then < 0), passages.end, unit),
            (2, moves & (unit >= 0) & (then >= 0), passages.end, then),
            (3, moves & (unit >= 0) & (then >= 0), passages.end, unit),
        ):
            np.add.at(flows[flow], (run[which], when[which], where[which]), 1)
    flows[..., -1] = flows.sum(axis=-1)
    return flows


@pytest.mark.parametrize("model", [reference_model(), *map(random_model, range(3))])
def test_flows_are_those_of_the_simulation(model):
    population = population_of(model, 9)
    outlook = follow(population)
    census = census_laws(outlook)[0].mean
    laws = flow_laws(outlook, courses(outlook), expected_ways(outlook, census), census)
    for draws, (moments, law) in zip(simulated_flows(population), laws, strict=True):
        mean, sd = draws.mean(axis=0), draws.std(axis=0)
        assert (np.abs(moments.mean - mean) < 4.5 * sd / RUNS**0.5 + 2e-3).all()
        busy = sd > 0.4
        assert np.median(np.sqrt(moments.variance[busy]) / sd[busy]) == pytest.approx(1, abs=0.1)
        low, high = np.moveaxis(law.quantiles([0.025, 0.975]), -1, 0)
        assert ((low <= draws) & (draws <= high)).mean() > 0.95


def ward(nights, rate, present, **arrivals):
    return one_ward(
        nights,
        arrivals=[{"into": "ward", "mean": rate, **arrivals}],
        present=[{"state": "ward", "elapsed": 0, "count": present}],
    )


def geometric(mean):
    chances = (1 - 1 / mean) ** np.arange(int(8 * mean))
    return dict(enumerate((chances / chances.sum()).tolist(), start=1))


@pytest.mark.parametrize(
    ("model", "beds"),
    [
        (reference_model(), [9, 4, 3, 13]),
        (ward(geometric(5), 5, 24), [31, np.nan]),
        (ward(geometric(5), 5, 24), [38, np.nan]),
        (ward(geometric(60), 0.3, 18), [20, np.nan]),
        (ward({1: 0.5, 2: 0.5}, 8, 10), [18, np.nan]),
        (ward(geometric(6), 10, 60, drift={"level": 0.15, "step": 0.02}), [74, np.nan]),
    ],
    ids=["transfers", "ward", "rarely full", "long stays", "short stays", "drift"],
)
def test_the_chance_of_any_overflow_is_that_of_the_simulation(model, beds):
    population = population_of(model, 21)
    outlook = follow(population)
    moments, laws = census_laws(outlook)
    over = laws.chance_above(np.tile(np.array(beds, float), (22, 1)))
    by = chance_over_by(outlook, moments.variance, over)
    known = ~np.isnan(beds)
    paths = simulate(population, 1500, seed=2).census[:, 1:] > np.array(beds)
    truth = np.logical_or.accumulate(paths, axis=1).mean(axis=0)
    np.testing.assert_allclose(by[1:, known], truth[:, known], atol=0.05)
    np.testing.assert_allclose(by[1], over[1], atol=1e-9)
    assert (by[1:, known] >= over[1:, known]).all()
    assert np.isnan(by[0]).all()
    assert np.isnan(by[:, ~known]).all()


def clock_at_noon(came):
    """Admissions come evenly from 06:00 to 18:00, on each of 300 days."""
    when = (np.arange(300)[:, None] * DAY + np.arange(6 * HOUR + 1, 18 * HOUR, 600)).ravel()

    def admissions(when):
        ends = (np.full(len(when), end) for end in (Kind.UNPLANNED, OUTSIDE, 0))
        return Movements(when, *ends)

    timing = learn_timing(admissions(when), 300, 12 * HOUR, np.arange(WINDOW + 3) % 7)
    return Clock(timing, 12 * HOUR, admissions(np.full(came, 300 * DAY)), tells_electives=False)


@pytest.mark.parametrize(("variance", "came"), [(20, 4), (60, 16), (60, 5), (4, 13)])
def test_the_rest_of_the_days_arrivals_is_the_conditional_law(variance, came):
    random, size = np.random.default_rng(0), 400_000
    if variance < 20:
        day = random.binomial(25, 0.8, size)
    else:
        excess = variance / 20 - 1 + 1e-9
        day = random.poisson(random.gamma(20 / excess, excess, size))
    morning = random.binomial(day, 0.5)
    rest = (day - morning)[morning == came]

    population = population_of(ward({1: 1}, 20, 1, variance=variance), 2)
    stream = rest_of_day(population, clock_at_noon(came), Notices()).families[0].streams[0]
    assert stream.mean[1] == pytest.approx(rest.mean(), rel=0.02)
    assert stream.variance[1] == pytest.approx(rest.var(), rel=0.08)
    assert stream.mean[2] == 20


@pytest.mark.parametrize("swing", [0, 0.2])
def test_unevenness_is_the_days_own_swing_and_not_the_week_or_the_season(swing):
    random, days = np.random.default_rng(4), np.arange(WINDOW)
    usual = 80 * np.where(weekday(days) < 5, 1, 0.3) * (1 + 0.2 * np.cos(days / 58))
    when = DAY * days.repeat(random.poisson(usual * (1 + swing * random.normal(size=WINDOW))))
    left = Movements(when, *(np.full(len(when), each) for each in (Kind.DISCHARGE, 0, OUTSIDE)))
    found = unevenness(left, WINDOW, weekday(days), units=1)
    assert found[1, 0] ** 0.5 == pytest.approx(swing, abs=0.04)
    assert not found[[0, 2, 3]].any()
