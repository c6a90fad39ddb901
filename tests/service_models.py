"""Models with services that several test modules share."""

import numpy as np

from tests.models import MONDAY
from wardcast.notices import Notices
from wardcast.planning.services.problem import build_problem
from wardcast.population.model.file import Model


def service(utility, demand=None, **moves):
    onward = {to: {"chance": chance, "stay": stay} for to, (chance, stay) in moves.items()}
    return {"utility": utility, "demand": demand or {}, "next": onward}


def care_model(states, *, discount=0.95, resources=None, **pathway):
    """`states` gives each living state's services."""
    living = {name: {"unit": "region", "services": offers} for name, offers in states.items()}
    return {
        "format": 1,
        "period": "year",
        "as_of": MONDAY,
        "discount": discount,
        "units": {"region": None},
        "resources": resources or {},
        "pathways": {"all": {"states": living | {"dead": None}, **pathway}},
    }


def frail_and_dependent(**options):
    """Two states and two services, with 100 newly frail a year."""
    place = {"places": 1}
    states = {
        "frail": {
            "home": service(0.8, dependent=(0.5, {2: 0.5, 4: 0.5}), dead=(0.5, 4)),
            "residence": service(0.85, place, dependent=(0.8, {1: 0.5, 2: 0.5}), dead=(0.2, 3)),
        },
        "dependent": {
            "home": service(0.45, frail=(0.1, 1), dead=(0.9, {1: 0.5, 2: 0.5})),
            "residence": service(0.4, place, dead=(1, {2: 0.5, 4: 0.5})),
        },
    }
    return care_model(states, **{"arrivals": [{"into": "frail", "mean": 100}]} | options)


def random_care(seed, *, counts="present", persists=True, discount=0.9):
    """Loops, stays of 0, long tails, kept services, and a state with no choice."""
    random = np.random.default_rng(seed)
    names = ["a", "b", "c"]

    def stay():
        if random.random() < 0.3:
            return {"law": "geometric", "mean": float(random.uniform(1.5, 4))}
        return dict(zip((0, 1, 2, 4), random.dirichlet(np.ones(4)).tolist(), strict=True))

    def offer(rank):
        targets = [*random.choice([*names, "plain"], 2, replace=False).tolist(), "dead"]
        chances, common = random.dirichlet([2, 2, 2]).tolist(), stay()
        moves = {
            to: (chance, common if rank == 1 else stay())
            for to, chance in zip(targets, chances, strict=True)
        }
        demand = {"hours": {"mean": 10.0 * rank, "sd": 3.0 * rank}, "places": int(rank == 2)}
        kept = {"persists": 0.6} if persists and rank == 2 else {}
        return service(float(random.uniform(0.1, 0.6)) + 0.2 * rank, demand, **moves) | kept

    model = care_model(
        {name: {f"s{rank}": offer(rank) for rank in range(3)} for name in names},
        discount=discount,
        arrivals=[{"into": {"a": 0.7, "plain": 0.3}, "mean": 40, "variance": 60, "growth": 0.02}],
        booked=[{"into": "b", "period": 2, "count": 5}],
        present=[
            {"state": "b", "service": "s2", "elapsed": 1, "count": 4},
            {"state": "c", "service": "s0", "count": 20},
            {"state": "plain", "count": 5},
        ],
    )
    plain = service(0.5, {"hours": 1}, a=(0.5, stay()), dead=(0.5, stay()))
    model["pathways"]["all"]["states"]["plain"] = {"unit": "region", **plain}
    model["activities"] = {"hours": {"counts": counts}, "places": {"counts": "present"}}
    model["resources"] = {"hours": {"available": 1e9}, "places": {"available": 1e9}}
    return model


def problem_of(model, horizon):
    return build_problem(Model.model_validate(model), MONDAY, horizon, Notices())
