"""The allocation of staff against quadrature, a general solver and enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize

from wardcast.planning.shortfall import shortfall
from wardcast.planning.staffing.allocation import Rules, Workload, allocate


@pytest.mark.parametrize("supplied", [0.0, 80.0, 105.0, 160.0])
def test_the_shortfall_is_that_of_numerical_integration(supplied):
    def moment(power):
        def density(w):
            return (w - supplied) ** power * np.exp(-(((w - 105) / 20) ** 2) / 2) / 50.132565492620

        return quad(density, supplied, 400)[0]

    found = shortfall(np.array(105.0), np.array(20.0), np.array(supplied))
    assert found == pytest.approx([moment(power) for power in range(3)], rel=1e-7)


def random_problem(seed, units=3):
    """Two grades, of which the first may cover the second, and a shared resource."""
    random = np.random.default_rng(seed)
    mean = random.uniform(20, 70, (1, units, 2))
    sd = random.uniform(2, 12, mean.shape) * (seed % 3 > 0)
    load = Workload(
        mean, sd, random.uniform(0.5, 3, mean.shape), random.uniform(20, 65, mean.shape)
    )
    uses = np.tile(random.uniform(0.1, 1, 2), (1, units, 1))
    rules = Rules(
        efficiency=np.array([[1, random.uniform(0.6, 1)], [0, 1]]),
        cover=np.array([[np.inf, random.uniform(0.05, 0.3)], [0, np.inf]]),
        lendable=random.uniform(0.05, 0.4, units),
        uses=uses,
        available=(uses * mean).sum(axis=(1, 2)) * random.uniform(0.8, 1.3),
        unstaffed=np.zeros(2, bool),
        away_efficiency=random.uniform(0.7, 1),
    )
    return load, rules


def least_cost_by_routes(load, rules):
    """Another formulation: hours by (home, unit, grade, activity), given to SLSQP."""
    hours, units = load.hours[0], len(rules.lendable)
    away = 1 - np.eye(units)
    worth = (1 - away * (1 - rules.away_efficiency))[..., None, None] * rules.efficiency

    def supply(x):
        return (x.reshape(worth.shape) * worth).sum(axis=0)

    def room(x):
        sent, done = x.reshape(worth.shape).sum(axis=3), supply(x)
        return np.r_[
            (hours - sent.sum(axis=1)).ravel(),
            (hours * rules.lendable[:, None] - (sent * away[..., None]).sum(axis=1)).ravel(),
            rules.cover[0, 1] * load.mean[0, :, 1] - done[:, 0, 1],
            rules.available - (rules.uses[0] * done.sum(axis=1)).sum(),
        ]

    def cost(x):
        risk = shortfall(load.mean[0], load.sd[0], supply(x).sum(axis=1))
        slope = -2 * load.weight[0] * risk.mean
        return (load.weight[0] * risk.square).sum() / 100, (worth * slope[:, None]).ravel() / 100

    found = minimize(
        cost, np.zeros(worth.size), jac=True, method="SLSQP", bounds=[(0, None)] * worth.size,
        constraints={"type": "ineq", "fun": room}, options={"ftol": 1e-11, "maxiter": 1000},
    )  # fmt: skip
    return 100 * found.fun


def cost_of(load, rules):
    return load.cost(allocate(load, rules).supplied).sum()


@pytest.mark.parametrize("seed", range(12))
def test_the_best_allocation_is_that_of_a_general_solver(seed):
    load, rules = random_problem(seed)
    assert cost_of(load, rules) == pytest.approx(least_cost_by_routes(load, rules), 1e-5, 5e-3)


@pytest.mark.parametrize("seed", range(12))
def test_an_allocation_keeps_every_rule(seed):
    load, rules = random_problem(seed, units=5)
    plan, slack = allocate(load, rules), 1e-3
    lent, borrowed = (-plan.borrowed).clip(0), plan.borrowed.clip(0)
    assert (lent <= load.hours * rules.lendable[:, None] + slack).all()
    assert abs(plan.borrowed.sum(axis=1)).max() < slack
    at_hand = load.hours - lent + rules.away_efficiency * borrowed
    assert (plan.work.sum(axis=3) <= at_hand + slack).all()
    done = plan.work * rules.efficiency
    assert plan.supplied == pytest.approx(done.sum(axis=2), abs=slack)
    assert (done[..., 0, 1] <= rules.cover[0, 1] * load.mean[..., 1] + slack).all()
    assert (rules.uses * plan.supplied).sum() <= rules.available[0] + slack


@pytest.mark.parametrize("seed", range(4))
def test_the_worth_of_an_hour_is_what_adding_one_saves(seed):
    load, rules = random_problem(seed)
    load.hours[0, 0, 1] = 0
    plan, before, step = allocate(load, rules), cost_of(load, rules), 0.02
    for unit, grade in np.ndindex(3, 2):
        more = load.hours.copy()
        more[0, unit, grade] += step
        saved = (before - cost_of(load._replace(hours=more), rules)) / step
        assert plan.hour_value[0, unit, grade] == pytest.approx(saved, rel=0.01, abs=0.1)
    saved = (before - cost_of(load, replace(rules, available=rules.available + step))) / step
    assert plan.resource_value[0, 0] == pytest.approx(saved, rel=0.01, abs=0.2)


@pytest.mark.parametrize("seed", range(12))
def test_whole_shifts_are_the_best_of_all_possible_loans(seed):
    random = np.random.default_rng(seed)
    hours = 8.0 * random.integers(4, 10, (1, 4, 1))
    mean = hours * random.uniform(0.6, 1.4, hours.shape)
    load = Workload(mean, 0.15 * mean * (seed % 2), random.uniform(0.5, 4, mean.shape), hours)
    one, nothing = np.ones((1, 1)), np.zeros((0, 4, 1))
    rules = Rules(one, one * np.inf, np.full(4, 0.3), nothing, np.zeros(0), np.zeros(1, bool))
    most = (0.3 * hours.ravel() // 8).astype(int)
    loans = [n for n in product(*(range(-k, most.sum() + 1) for k in most)) if sum(n) == 0]
    least = min(load.cost(hours + 8 * np.reshape(loan, hours.shape)).sum() for loan in loans)
    plan = allocate(load, replace(rules, shift_hours=8))
    assert tuple(plan.borrowed.ravel() / 8) in loans
    assert load.cost(plan.supplied).sum() == pytest.approx(least, rel=1e-4, abs=0.01)
    assert not plan.doubt.any()


# Clarabel stalls on these unless its own rescaling is turned off.
@pytest.mark.parametrize("seed", [19, 74, 89, 98, 119])
def test_very_unequal_weights_are_solved(seed):
    load, rules = random_problem(seed, units=5)
    even = allocate(load, rules).supplied
    load.weight[0, 0] *= 10.0 ** (seed % 5 + 2)
    assert cost_of(load, rules) <= load.cost(even).sum() * (1 + 1e-6) + 0.01


def test_slots_solved_together_are_solved_as_well_as_alone():
    loads, rules = [random_problem(seed)[0] for seed in range(9)], random_problem(0)[1]
    loads[0] = Workload(*(array * 100 for array in loads[0]))
    together = Workload(*(np.concatenate(same) for same in zip(*loads, strict=True)))
    costs = together.cost(allocate(together, rules).supplied).sum(axis=(1, 2))
    assert costs == pytest.approx([cost_of(load, rules) for load in loads], rel=1e-4, abs=0.05)
