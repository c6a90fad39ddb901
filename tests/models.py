"""Models that several test modules share."""

from datetime import date

import numpy as np

from wardcast.population.engine.build import build_population
from wardcast.population.model.file import Model

MONDAY = date(2025, 3, 3)


def reference_model():
    """A ward, an ICU and a recovery unit, small enough to work out by walking every path."""

    def state(unit, hours, sd, **moves):
        return {
            "unit": unit,
            "demand": {"nursing": {"mean": hours, "sd": sd}},
            "next": {to: {"chance": chance, "stay": stay} for to, (chance, stay) in moves.items()},
        }

    states = {
        "ward": state(
            "ward", 3, 1, icu=(0.2, {0: 0.5, 2: 0.5}), out=(0.8, {1: 0.25, 2: 0.5, 4: 0.25})
        ),
        "icu": state("icu", 12, 3, recovery=(0.75, {1: 0.4, 3: 0.6}), out=(0.25, {2: 1})),
        "recovery": state("recovery", 2, 0.5, out=(0.9, {0: 0.2, 2: 0.8}), icu=(0.1, {1: 1})),
        "out": None,
    }
    pathway = {
        "states": states,
        "arrivals": [{"into": {"ward": 0.9, "icu": 0.1}, "mean": 2, "variance": 3}],
        "booked": [
            {"into": "ward", "period": 1, "count": 2},
            {"into": "ward", "period": 3, "count": 1},
        ],
        "present": [
            {"state": "ward", "elapsed": 0, "count": 3},
            {"state": "ward", "elapsed": 3},
            {"state": "icu", "elapsed": 1, "count": 2},
            {"state": "recovery"},
        ],
    }
    return {
        "format": 1,
        "as_of": MONDAY,
        "units": {"ward": None, "icu": None, "recovery": None},
        "activities": {"nursing": {"counts": "present"}},
        "pathways": {"general": pathway},
    }


def one_ward(stay, state=None, **pathway):
    ward = {"unit": "ward", "next": {"out": {"stay": stay}}, **(state or {})}
    return {
        "format": 1,
        "as_of": MONDAY,
        "units": {"ward": None},
        "pathways": {"general": {"states": {"ward": ward, "out": None}, **pathway}},
    }


def random_model(seed):
    """Loops, same-day moves, weekday effects, a state outside, and each kind of arrivals."""
    random = np.random.default_rng(seed)
    names = ["a", "b", "c", "away"]

    def chances(count):
        return random.dirichlet(np.ones(count)).tolist()

    def state(unit):
        targets = [*random.choice(names, 2, replace=False).tolist(), "out"]
        moves = {
            target: {"chance": chance, "stay": dict(zip((0, 1, 3, 6), chances(4), strict=True))}
            for target, chance in zip(targets, chances(3), strict=True)
        }
        demand = {
            activity: {"mean": random.uniform(1, 5), "sd": random.uniform(0, 2)}
            for activity in ("served", "present", "entry")
        }
        return {
            "unit": unit,
            "next": moves,
            "demand": demand if unit else {},
            "weekdays": random.uniform(0.3, 1.5, 7).tolist(),
            "same_day_weekdays": random.uniform(0.3, 1.5, 7).tolist(),
        }

    def pathway():
        units = dict(zip(names, ["x", "x", "y", None], strict=True))
        return {
            "states": {**{name: state(unit) for name, unit in units.items()}, "out": None},
            "arrivals": [
                {
                    "into": dict(zip(names, chances(4), strict=True)),
                    "mean": 1.7,
                    "variance": variance,
                    "weekdays": random.uniform(0.5, 1.5, 7).tolist(),
                }
                for variance in (0.6, 1.7, 4.0)
            ],
            "booked": [{"into": "c", "period": 2, "count": 3}],
            "present": [
                {"state": name, "elapsed": int(random.integers(6)), "count": 3} for name in names
            ],
        }

    return {
        "format": 1,
        "as_of": MONDAY,
        "units": {"x": None, "y": None},
        "activities": {kind: {"counts": kind} for kind in ("served", "present", "entry")},
        "pathways": {"first": pathway(), "second": pathway()},
    }


def population_of(model, horizon, notices=None):
    return build_population(Model.model_validate(model), MONDAY, horizon, notices)
