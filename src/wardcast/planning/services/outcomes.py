"""What a strategy does to people, and the model file that would follow it."""

from dataclasses import replace
from datetime import date

import numpy as np

from wardcast.arrays import Floats
from wardcast.periods import period_of
from wardcast.planning.services.objectives import lost_utility
from wardcast.planning.services.problem import Menu, Problem
from wardcast.planning.services.search import Plan
from wardcast.population.engine.cohorts import follow, sum_moments
from wardcast.population.model.file import Model, Present


def occupancy(problem: Problem, shares: Floats) -> list[Floats]:
    """For each menu, the expected number in each node, as ``[period, node]`` up to the horizon."""
    population, found = problem.under(shares), []
    for family in population.families:
        outlook = follow(replace(population, families=(family,), unexplained=None))
        chance = outlook.per_person(lambda _, __, tracks: tracks.present)
        found.append(sum_moments(outlook, chance, chance).mean[: problem.horizon + 1])
    return found


def utility_lived(problem: Problem, present: list[Floats]) -> float:
    """Over periods 1 to the horizon. The first is not discounted."""
    each = sum(people @ menu.utility for menu, people in zip(problem.menus, present, strict=True))
    return float(np.asarray(each)[1:] @ problem.discount ** np.arange(problem.horizon))


def utility_lost(problem: Problem, plan: Plan) -> float:
    """Beside meeting every need: over whole lives, for every offer that the plan makes."""
    both = zip(problem.menus, plan.needs, strict=True)
    each = plan.offered[1:] @ np.concatenate([lost_utility(menu, needs) for menu, needs in both])
    return float(each @ problem.discount ** np.arange(len(each)))


def with_strategy(model: Model, problem: Problem, shares: Floats, as_of: date) -> Model:
    """The model whose services have these shares, and whose people have the services assumed."""
    age = max(0, period_of(as_of, model.as_of or as_of, model.period))
    pathways = {}
    for menu, own in zip(problem.menus, problem.by_menu(shares.round(7)), strict=True):
        pathway, columns = model.pathways[menu.family.name], iter(own[1 : problem.horizon + 1].T)
        states = dict(pathway.states)
        for name, state in states.items():
            services = {
                key: service.model_copy(update={"share": _changes(next(columns), age)})
                for key, service in state.services.items()
            }
            states[name] = state.model_copy(update={"services": services})
        update = {"states": states, "present": people_present(menu)}
        pathways[menu.family.name] = pathway.model_copy(update=update)
    return model.model_copy(update={"pathways": pathways, "as_of": model.as_of or as_of})


def people_present(menu: Menu) -> list[Present]:
    """With the services and the elapsed times that were assumed for them."""
    service_at = dict(zip(menu.pair.tolist(), menu.services, strict=True))
    return [
        Present(state=menu.states[node], service=service_at.get(node), elapsed=r, count=count)
        for node, r, count in np.transpose(menu.family.occupants).tolist()
    ]


def _changes(shares: Floats, age: int) -> dict[int, float] | None:
    changed = np.flatnonzero(np.diff(shares, prepend=-1)).tolist()
    by_period = {index + 1 + (age if index else 0): float(shares[index]) for index in changed}
    return by_period if shares.any() else None
