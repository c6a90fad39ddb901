"""Small admission problems, and their best plans by trying every one."""

from copy import deepcopy
from itertools import product

import numpy as np
import polars as pl
from scipy.optimize import minimize_scalar

from tests.models import MONDAY, population_of
from wardcast.planning.shortfall import shortfall
from wardcast.population.engine.census import census_laws
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.demand import demand_moments

DAYS, HORIZON, MOST = 3, 5, 3


def with_plan(model, quota):
    """The model with its elective arrivals gone, and the quota written in as bookings."""
    model = deepcopy(model)
    for name, pathway in model["pathways"].items():
        (elective,) = [entry for entry in pathway["arrivals"] if entry.get("elective")]
        pathway["arrivals"].remove(elective)
        pathway["booked"] = [
            {"into": elective["into"], "period": day + 1, "count": int(count)}
            for day, count in enumerate(quota[name])
        ]
    return model


def quota_of(result):
    return {rows["pathway"][0]: rows["admissions"] for rows in result.quota.partition_by("pathway")}


def small_problem(seed):
    """Arguments of `admit`. By turns: a target, a charge for waiting, and a roster with a pool."""
    random = np.random.default_rng(seed)

    def pathway(unit, other):
        def state(where, **moves):
            hours = {"mean": random.uniform(2, 6), "sd": 1}
            stays = {to: dict(enumerate(random.dirichlet(np.ones(3)).tolist(), 1)) for to in moves}
            onward = {to: {"chance": chance, "stay": stays[to]} for to, chance in moves.items()}
            return {"unit": where, "demand": {"nursing": hours}, "next": onward, "evidence": 40}

        unplanned = {"into": "first", "mean": random.uniform(0.3, 1), "drift": {"level": 0.2}}
        return {
            "states": {
                "first": state(unit, second=0.3, out=0.7),
                "second": state(other, out=1),
                "out": None,
            },
            "arrivals": [unplanned, {"into": "first", "mean": 1, "elective": True}],
            "present": [{"state": "first", "count": int(random.integers(1, 4))}],
        }

    model = {
        "format": 1,
        "as_of": MONDAY,
        "units": {unit: {"capacity": int(random.integers(5, 9))} for unit in "AB"},
        "pathways": {"a": pathway("A", "B"), "b": pathway("B", "A")},
    }
    terms = {"days": DAYS, "most_a_day": MOST, "overflow": random.uniform(0.05, 0.2)}
    arguments = {"model": model, "horizon": HORIZON, "waiting": {"a": 4, "b": 3}}
    if seed % 3 == 0:
        level = random.uniform(25, 45)
        terms |= {"volume": 5, "targets": [{"activity": "nursing", "level": level}]}
    elif seed % 3 == 1:
        terms["pathways"] = {name: {"wait_cost": random.uniform(1, 3)} for name in "ab"}
    else:
        hours = random.uniform(12, 25, 2)
        arguments["roster"] = pl.DataFrame({"unit": ["A", "B"], "grade": "nursing", "hours": hours})
        terms["volume"] = 5
    staffing = {"float_pool": 0.2}
    return arguments | {"plan": {"format": 1, "admissions": terms, "staffing": staffing}}


def best_by_enumeration(arguments):
    """(patients missing, cost) of the best plan; None if a limit is broken with nobody booked."""
    terms, waiting, model = (
        arguments["plan"]["admissions"],
        arguments["waiting"],
        arguments["model"],
    )
    capacity = [*(unit["capacity"] for unit in model["units"].values()), np.nan]
    scores, too_full = [], []
    for counts in product(range(MOST + 1), repeat=2 * DAYS):
        plan = np.reshape(counts, (2, DAYS))
        if (
            plan.sum(axis=0).max() > MOST
            or (plan.sum(axis=1) > [*waiting.values()]).any()
            or plan.sum() > terms.get("volume", np.inf)
            or any((plan >= other).all() for other in too_full)
        ):
            continue
        outlook = follow(
            population_of(with_plan(model, dict(zip("ab", plan, strict=True))), HORIZON)
        )
        chances = census_laws(outlook)[1].chance_above(np.tile(capacity, (HORIZON + 1, 1)))
        if np.nanmax(chances[1:]) > terms["overflow"]:
            too_full.append(plan)
        else:
            scores.append((terms.get("volume", plan.sum()) - plan.sum(), plan, outlook))
    if not scores:
        return None
    missing = min(score[0] for score in scores)
    return missing, min(_cost(arguments, *score[1:]) for score in scores if score[0] == missing)


def _cost(arguments, plan, outlook):
    terms, hours = arguments["plan"]["admissions"], demand_moments(outlook, "nursing")
    mean, variance = hours.mean[1:], hours.variance[1:]
    if "targets" in terms:
        return ((mean[:, -1] - terms["targets"][0]["level"]) ** 2 + variance[:, -1]).sum()
    if "roster" not in arguments:
        left = np.array([*arguments["waiting"].values()])[:, None] - plan.cumsum(axis=1)
        return left.sum(axis=1) @ [pathway["wait_cost"] for pathway in terms["pathways"].values()]
    own = arguments["roster"]["hours"].to_numpy()

    def cost(lent, day):
        supplied = own + np.array([-lent, lent])
        return shortfall(mean[day, :2], np.sqrt(variance[day, :2]), supplied).square.sum()

    bounds, options = (-0.2 * own[1], 0.2 * own[0]), {"xatol": 1e-7}
    return sum(
        minimize_scalar(cost, bounds=bounds, args=(day,), options=options).fun
        for day in range(HORIZON)
    )
