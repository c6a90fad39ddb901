"""The best strategy whose chances of overrun are within their limits.

A limit reads ``mean + margin <= available``, the margin growing as the root of ``Σ E[use²]``. Each
round solves a linear program with the tangent to that root, then measures the margins of its
strategy with the engine, until the two agree.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy import sparse

from wardcast.arrays import Flags, Floats
from wardcast.messages import Message
from wardcast.planning.services.flows import Flows, build_flows, solve_entries
from wardcast.planning.services.needs import Needs, find_needs
from wardcast.planning.services.objectives import Objective, offer_costs, only_shortens_life
from wardcast.planning.services.problem import Problem
from wardcast.planning.services.programs import (
    Solution,
    Terms,
    solve_full,
    solve_rolling,
    true_worth,
)
from wardcast.planning.services.risk import Usage, assess
from wardcast.progress import announce

Method = Literal["full", "rolling", "one-period"]

_MOST_ROUNDS, _PATIENT_ROUNDS = 30, 8
# A share of each margin is kept free besides, so that the rounds end on the safe side.
_CUSHION = 0.005


@dataclass(frozen=True)
class Plan:
    """Arrays run from period 0 to the end of the problem's population."""

    needs: tuple[Needs, ...]
    #: ``shares[period, pair]``, and the expected number who are made that offer.
    shares: Floats
    offered: Floats
    #: By pair: never offered, since it would only save resources by shortening life.
    barred: Flags
    usage: Usage
    #: The use of resources if every need were met.
    wanted: Usage
    #: ``[period, resource]``: the worth of one more unit; NaN where it would lessen an overrun.
    worth: Floats
    #: ``[period, resource]``: the limit is not kept.
    broken: Flags


def best_plan(
    problem: Problem,
    objective: Objective = "utility",
    method: Method = "full",
    window: int = 5,
    *,
    rough: bool = False,
) -> Plan:
    """A `rough` plan stops after one round, and its worth is not checked."""
    needs = tuple(find_needs(menu) for menu in problem.menus)
    needed, flows = np.concatenate([each.needed for each in needs]), build_flows(problem)
    available = problem.limits.available[1:]
    shares = np.tile(needed.astype(float), (len(available), 1))
    wanted = usage = assess(problem, _from_period_zero(shares))
    worth, barred = 0 * available, np.zeros(len(needed), bool)
    if _broken(problem, wanted)[: problem.horizon].any():
        cost = offer_costs(problem.menus, needs, objective, feedback=method == "full")
        heaviest = np.sqrt(np.max([menu.use_square.max(axis=0) for menu in problem.menus], axis=0))
        heaviest[heaviest == 0] = 1
        terms = Terms(
            flows,
            cost,
            needed,
            barred,
            None,
            available,
            heaviest,
            problem.horizon,
            problem.discount,
        )
        rolling = partial(solve_rolling, window=window if method == "rolling" else 1)
        solve = solve_full if method == "full" else rolling
        rounds = 1 if rough else _MOST_ROUNDS
        terms, solution, usage = _settle(problem, needs, terms, solve, shares, wanted, rounds)
        shares, barred = solution.shares, terms.barred
        worth = solution.price if rough else true_worth(terms, solve, solution)
    offered = _slots(flows, shares).reshape(len(shares), -1)[:, flows.pair >= 0]
    before = ((1, 0), (0, 0))
    return Plan(
        needs=needs,
        shares=_from_period_zero(shares),
        offered=np.pad(offered, before),
        barred=barred,
        usage=usage,
        wanted=wanted,
        worth=np.pad(worth, before),
        broken=np.pad(_broken(problem, usage), before),
    )


def _settle(
    problem: Problem,
    needs: tuple[Needs, ...],
    terms: Terms,
    solve: Callable[[Terms], Solution],
    shares: Floats,
    usage: Usage,
    rounds: int,
) -> tuple[Terms, Solution, Usage]:
    """Go round from a first strategy. A resource that has once been short counts as scarce."""
    flows, available, within = terms.flows, terms.room, slice(problem.horizon)
    scarce = np.asarray(_broken(problem, usage)[within].any(axis=0))
    margins, squares = _Margins(usage.margin[1:]), _squares(flows, shares)
    for number in range(rounds):
        announce(Message("strategy.solving"), number)
        cushion = _CUSHION * 2.0 ** max(number - _PATIENT_ROUNDS, 0) * margins.assumed.clip(0)
        slope, intercept = _tangent(margins.assumed, squares, terms.heaviest)
        terms = replace(
            terms,
            barred=_barred(problem, needs, scarce),
            load=(flows.use + sparse.diags_array(slope.ravel()) @ flows.square).tocsc(),
            room=available - cushion - intercept - flows.base[0] - slope * flows.base[1],
        )
        solution = solve(terms)
        squares = _squares(flows, solution.shares)
        usage = assess(problem, _from_period_zero(solution.shares))

        foreseen, binding = intercept + slope * squares, solution.price > 0
        error = usage.margin[1:] - foreseen
        scarce = scarce | binding.any(axis=0)
        avoidable = _broken(problem, usage) & ~solution.overrun
        wasteful = binding & (error < -2 * cushion - 1e-4 * terms.heaviest)
        unsettled = (avoidable | wasteful)[within].any()
        if not unsettled and (terms.barred == _barred(problem, needs, scarce)).all():
            break
        margins.update(foreseen, error)
    return terms, solution, usage


class _Margins:
    """The margins that the next round assumes. One that overshoots takes shorter steps after."""

    def __init__(self, first: Floats) -> None:
        self.assumed, self._step, self._error = first, np.ones_like(first), np.zeros_like(first)

    def update(self, foreseen: Floats, error: Floats) -> None:
        overshot = (error * self._error < 0) & (np.abs(error) > 0.4 * np.abs(self._error))
        self._step = np.where(overshot, self._step / 2, np.minimum(1.2 * self._step, 1))
        self.assumed, self._error = foreseen + self._step * error, error


def _tangent(margin: Floats, squares: Floats, heaviest: Floats) -> tuple[Floats, Floats]:
    """The slope and intercept of ``margin √(s / squares)`` as a line in s, at s = `squares`."""
    slope = margin.clip(0) / (2 * np.maximum(squares, heaviest**2))
    return slope, margin - slope * squares


def _squares(flows: Flows, shares: Floats) -> Floats:
    return flows.base[1] + (flows.square @ _slots(flows, shares)).reshape(flows.base[1].shape)


def _slots(flows: Flows, shares: Floats) -> Floats:
    spread = flows.spread(shares)
    return spread @ solve_entries(flows.balance, spread, flows.inflow.ravel())


def _barred(problem: Problem, needs: tuple[Needs, ...], scarce: Flags) -> Flags:
    both = zip(problem.menus, needs, strict=True)
    return np.concatenate([only_shortens_life(menu, own, scarce) for menu, own in both])


def _broken(problem: Problem, usage: Usage) -> Flags:
    """``[period - 1, resource]``. Where there is none of a resource, none may be promised."""
    available, risk = problem.limits.available, problem.limits.risk
    on_average = np.isnan(risk) | (available == 0)
    over_mean = usage.mean > available * (1 + 1e-6) + 1e-5
    return np.where(on_average, over_mean, usage.p_over > risk + 1e-9)[1:]


def _from_period_zero(shares: Floats) -> Floats:
    """Nobody is made an offer in period 0, whose row only fills the place."""
    return np.vstack([shares[:1], shares])
