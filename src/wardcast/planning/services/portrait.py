"""What a model comes to when every need is met, in figures that a planner can check by eye."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Floats
from wardcast.periods import DAYS_IN
from wardcast.planning.services.needs import Needs
from wardcast.planning.services.problem import Menu, Problem
from wardcast.population.engine.services import expand_services
from wardcast.population.engine.steady import ENDLESS, Steady, steady_state
from wardcast.population.model.file import Model, Pathway


@dataclass(frozen=True)
class Portrait:
    """Times are in years, with no discount. What has no end is infinite."""

    #: By pair: the stay, the chance that it ends in death, and the life left on entering it.
    stay: Floats
    death: Floats
    life: Floats
    #: Arrivals a year, and the mean life left to one of them.
    arriving: float
    life_on_arrival: float
    #: People alive today, and in the steady state.
    today: float
    steady: float
    #: By resource, in the steady state.
    use: Floats


def portrait_of(model: Model, problem: Problem, needs: Sequence[Needs]) -> Portrait:
    year, menus = DAYS_IN["year"] / DAYS_IN[model.period], problem.menus
    served = list(map(_with_needs_met, model.pathways.values(), menus, needs))
    steady = [steady_state(pathway, model.period) for pathway in served]
    both: list[tuple[Menu, Steady]] = list(zip(menus, steady, strict=True))
    on_entry = np.array(problem.limits.counts, str) == "entry"
    arriving, people = (sum(getattr(s, k).sum() for s in steady) for k in ("arriving", "people"))
    return Portrait(
        stay=np.concatenate([s.stay[m.pair] for m, s in both]) / year,
        death=np.concatenate([*map(_deaths, served, menus)]),
        life=_or_endless(np.concatenate([s.life[m.pair] for m, s in both]) / year),
        arriving=arriving * year,
        life_on_arrival=float(_or_endless(np.array(people / arriving / year if arriving else 0))),
        today=sum(map(_alive_today, menus)),
        steady=people,
        use=np.sum([np.where(on_entry, s.entries @ m.use, s.people @ m.use) for m, s in both], 0),
    )


def _with_needs_met(pathway: Pathway, menu: Menu, needs: Needs) -> Pathway:
    needed, states = iter(needs.needed), {}
    for name, state in pathway.states.items():
        services = {
            key: service.model_copy(update={"share": {1: float(next(needed))}})
            for key, service in state.services.items()
        }
        states[name] = state.model_copy(update={"services": services})
    return expand_services(pathway.model_copy(update={"states": states, "present": []})).pathway


def _alive_today(menu: Menu) -> float:
    state, _, people = menu.family.occupants
    return float(people @ menu.alive[state])


def _deaths(expanded: Pathway, menu: Menu) -> Floats:
    alive, states = dict(zip(expanded.states, menu.alive, strict=True)), [*expanded.states.values()]
    moves = (states[node].next.items() for node in menu.pair)
    return np.array([sum(m.chance for to, m in own if not alive[to]) for own in moves], float)


def _or_endless(years: Floats) -> Floats:
    return np.where(years > ENDLESS, np.inf, years)
