"""From a model to its best plan, with reviews if it allows them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.notices import Notices
from wardcast.planning.services.needs import Needs, find_needs
from wardcast.planning.services.objectives import mismatch
from wardcast.planning.services.outcomes import people_present
from wardcast.planning.services.problem import Menu, Problem, Reviews, build_problem
from wardcast.planning.services.review import Ranked, with_reviews
from wardcast.planning.services.risk import Usage, assess
from wardcast.planning.services.search import Plan
from wardcast.population.model.file import Model, Pathway


@dataclass(frozen=True)
class Advice:
    #: The choices as the user's model has them, and its needs.
    written: Problem
    needs: tuple[Needs, ...]
    #: What was solved: the same, or with the states and pairs of the reviews after those.
    model: Model
    problem: Problem
    plan: Plan

    @property
    def needed(self) -> Flags:
        """By written pair."""
        return np.concatenate([needs.needed for needs in self.needs])

    def on_entry(self, by_pair: Floats) -> Floats:
        """The columns of the written pairs."""
        parts = zip(self.written.menus, self.problem.by_menu(by_pair), strict=True)
        return np.concatenate([own[..., : len(menu.pair)] for menu, own in parts], axis=-1)

    def summed(self, by_pair: Floats, *, moved: bool = False) -> Floats:
        """By written pair: over entries and reviews; or over the reviews that change a service."""
        parts = []
        for menu, own in zip(self.problem.menus, self.problem.by_menu(by_pair), strict=True):
            if (reviews := menu.reviews) is None:
                parts.append(own * (not moved))
                continue
            count = len(reviews.written.pair)
            changes = ~reviews.kept & (np.arange(len(menu.pair)) >= count)
            parts.append((own * changes if moved else own) @ np.eye(count)[reviews.pair])
        return np.concatenate(parts, axis=-1)

    def lacking_today(self) -> int:
        """People present whose service is not their need."""
        return sum(
            int(menu.family.occupants.people @ np.isin(menu.family.occupants.state, others))
            for menu, needs in zip(self.written.menus, self.needs, strict=True)
            for others in [menu.pair[~needs.needed]]
        )

    def use_if_all_served(self) -> Usage:
        """With every offer the need, and those present given their need from today."""
        if self.problem is self.written and not self.lacking_today():
            return self.plan.wanted
        menus = tuple(map(_given_their_needs, self.written.menus, self.needs))
        shares = np.tile(self.needed.astype(float), (self.written.population.horizon + 1, 1))
        return assess(replace(self.written, menus=menus), shares)


def advise(
    model: Model, as_of: date, horizon: int, solve: Callable[[Problem], Plan], notices: Notices
) -> Advice:
    problem = written = build_problem(model, as_of, horizon, notices)
    needs = tuple(map(find_needs, written.menus))
    states = (state for pathway in model.pathways.values() for state in pathway.states.values())
    if model.review and not any(state.review_of for state in states):
        pathways = {
            name: with_reviews(
                model,
                pathway.model_copy(update={"present": people_present(menu)}),
                _ranks(menu, own),
            )
            for (name, pathway), menu, own in zip(
                model.pathways.items(), written.menus, needs, strict=True
            )
        }
        model = model.model_copy(update={"pathways": pathways, "review": False})
        problem = build_problem(model, as_of, horizon, Notices(), written.population.horizon)
        menus = map(_linked, problem.menus, written.menus, pathways.values())
        problem = replace(problem, menus=tuple(menus))
    return Advice(written, needs, model, problem, solve(problem))


def _pairs(menu: Menu) -> list[tuple[str, str]]:
    return list(zip((menu.states[node] for node in menu.pair), menu.services, strict=True))


def _ranks(menu: Menu, needs: Needs) -> dict[tuple[str, str], Ranked]:
    value = np.where(needs.needed, np.inf, needs.value[menu.pair])
    better = (menu.choice == menu.choice[:, None]) & (value > value[:, None] * (1 + 1e-9))
    return {
        pair: Ranked([menu.services[index] for index in np.flatnonzero(row)], float(cost))
        for pair, row, cost in zip(_pairs(menu), better, mismatch(menu, needs), strict=True)
    }


def _linked(menu: Menu, written: Menu, pathway: Pathway) -> Menu:
    """A review lists first the service that is kept."""
    index = {pair: position for position, pair in enumerate(_pairs(written))}
    pairs = [index[pathway.states[s].review_of or s, service] for s, service in _pairs(menu)]
    kept = np.diff(menu.choice, prepend=-1) != 0
    kept[: len(index)] = False
    return replace(menu, reviews=Reviews(written, np.array(pairs, np.int64), kept))


def _given_their_needs(menu: Menu, needs: Needs) -> Menu:
    node = np.arange(len(menu.utility))
    node[menu.choice[needs.needed]] = menu.pair[needs.needed]
    node[menu.pair] = node[menu.choice]
    occupants = menu.family.occupants._replace(state=node[menu.family.occupants.state])
    return replace(menu, family=replace(menu.family, occupants=occupants))
