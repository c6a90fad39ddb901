"""From a model file to the arrays of the choice of services."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.notices import Notices
from wardcast.periods import period_of
from wardcast.population.engine.build import build_population
from wardcast.population.engine.services import choice_edges, expand_services, under_strategy
from wardcast.population.engine.structure import Family, Population
from wardcast.population.model.file import Model, Pathway
from wardcast.population.model.provision import by_period

# Past the horizon the plan runs on for this many of the longest mean stay, within bounds.
_STAYS_BEYOND, _FEWEST_BEYOND = 2, 5


@dataclass(frozen=True)
class Reviews:
    """How a menu with reviews stands to the one that was written, whose pairs come first."""

    written: "Menu"
    #: By pair: the written pair that it stands for, and whether it leaves a service as it was.
    pair: Ints
    kept: Flags


@dataclass(frozen=True)
class Menu:
    """One pathway's choices. A node is a state of its chain: plain, a choice, or a pair."""

    family: Family
    #: Which edges are offers. There is one for each (state, service) pair, in order.
    offers: Flags
    #: The file's state of each node, and the service of each pair.
    states: tuple[str, ...]
    services: tuple[str, ...]
    #: By node: the utility of a period, and 0 where life is over.
    utility: Floats
    alive: Floats
    #: By node: Σ γⁿ S(n), the discounted length of a stay.
    length: Floats
    #: ``onward[node, next]`` = Σ γⁿ q(n). The rows of choices are empty.
    onward: Floats
    #: By pair: the cost of a period when another service is needed; NaN for the default.
    mismatch: Floats
    #: ``use[node, resource]``: one person's mean demand, and its mean square.
    use: Floats
    use_square: Floats
    reviews: Reviews | None = None

    @property
    def choice(self) -> Ints:
        """The node at which each pair is offered."""
        return self.family.chain.source[self.offers]

    @property
    def pair(self) -> Ints:
        """The node of each pair."""
        return self.family.chain.target[self.offers]


@dataclass(frozen=True)
class Limits:
    names: tuple[str, ...]
    #: How each resource's activity is counted; see `model.Counting`.
    counts: tuple[str, ...]
    #: ``available[period, resource]``, from period 0.
    available: Floats
    #: The most chance of overrun; NaN where only the mean is limited.
    risk: Floats


@dataclass(frozen=True)
class Problem:
    """Arrays by pair hold the pairs of each menu in turn."""

    #: It runs past `horizon`, so that a plan cannot leave its costs to the period after its last.
    population: Population
    menus: tuple[Menu, ...]
    limits: Limits
    horizon: int
    discount: float

    def by_menu(self, by_pair: Floats) -> list[Floats]:
        ends = np.cumsum([len(menu.services) for menu in self.menus])
        return np.split(by_pair, ends[:-1], axis=-1)

    def under(self, shares: Floats) -> Population:
        """The population under the strategy ``shares[period, pair]``."""
        families = (
            replace(menu.family, chain=under_strategy(menu.family.chain, menu.offers, own))
            for menu, own in zip(self.menus, self.by_menu(shares), strict=True)
        )
        return replace(self.population, families=tuple(families))


def build_problem(
    model: Model, as_of: date, horizon: int, notices: Notices, last: int | None = None
) -> Problem:
    last = last or horizon + _periods_beyond(model, horizon)
    heard = Notices()
    population = build_population(model, as_of, last, heard)
    notices.extend(n for n in heard if n.message.key != "model.first_service")
    resources = model.resources.items()
    activities = [resource.activity or name for name, resource in resources]
    columns = [list(population.activities).index(activity) for activity in activities]
    # The last row serves the states that lie outside, whose unit is -1.
    covers = np.array(
        [[not r.units or unit in r.units for _, r in resources] for unit in [*model.units, ""]]
    )
    age = max(0, period_of(as_of, model.as_of or as_of, model.period))
    available = [by_period(resource.available, last, age) for _, resource in resources]
    limits = Limits(
        names=tuple(model.resources),
        counts=tuple(population.activities[activity] for activity in activities),
        available=np.array(available).reshape(-1, last + 1).T,
        risk=np.array([np.nan if r.on_average else r.risk for _, r in resources]),
    )
    menus = tuple(
        _menu(model, pathway, family, columns, covers)
        for pathway, family in zip(model.pathways.values(), population.families, strict=True)
    )
    return Problem(population, menus, limits, horizon, model.discount)


def _periods_beyond(model: Model, horizon: int) -> int:
    longest = max(
        (
            sum(
                move.chance * move.stay.discounted_length(1.0, model.period)
                for move in (service.next or state.next).values()
            )
            / max(1 - service.persists, 0.2)
            for pathway in model.pathways.values()
            for state in pathway.states.values()
            for service in state.services.values()
        ),
        default=0.0,
    )
    return int(np.clip(_STAYS_BEYOND * longest, _FEWEST_BEYOND, max(horizon // 2, 12)))


def _menu(
    model: Model, written: Pathway, family: Family, columns: list[int], covers: Flags
) -> Menu:
    expansion = expand_services(written)
    nodes, chain = list(expansion.pathway.states.values()), family.chain
    offers = choice_edges(chain, written)
    moves = [move for node in nodes for move in node.next.values()]
    chance = np.array([move.chance for move in moves]) * ~offers
    chance /= np.maximum(np.bincount(chain.source, chance, len(nodes)), 1e-9)[chain.source]
    lasts = np.array([move.stay.discounted_length(model.discount, model.period) for move in moves])
    length = np.bincount(chain.source, chance * lasts, len(nodes)).astype(float)
    onward = np.zeros((len(nodes), len(nodes)))
    onward[chain.source, chain.target] = chance * (1 - (1 - model.discount) * lasts)

    utility = np.array([node.utility or 0.0 for node in nodes])
    final = np.diff(chain.first_edge) == 0
    length[final] = 1 / (1 - model.discount) if model.discount < 1 else 0.0
    pairs = expansion.pairs.values()
    mean, sd = family.demand_mean[:, columns], family.demand_sd[:, columns]
    return Menu(
        family=replace(family, chain=chain._replace(pace=np.ones((1, 2, len(moves))))),
        offers=offers,
        states=(*written.states, *(state for state, _ in pairs)),
        services=tuple(service for _, service in pairs),
        utility=utility,
        alive=(~final | (utility > 0)).astype(float),
        length=length,
        onward=onward,
        mismatch=np.array([written.states[j].services[s].mismatch for j, s in pairs], float),
        use=mean * covers[chain.unit],
        use_square=(mean**2 + sd**2) * covers[chain.unit],
    )
