"""Who works where: minimise Σ α E (W − S)₊² over the hours that each grade has in each unit.

A slot is one shift of one day. Slots do not depend on each other, so the work grows linearly
with their number.
"""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.shortfall import shortfall, shortfall_curve
from wardcast.planning.solvers import Program, Quadratic
from wardcast.planning.tangents import minimise_convex

# Among equal plans the one that moves nobody wins: a moved hour costs this, at a weight of 1.
_TIE_BREAK = 2e-4
# Small slots are solved together, since each call to the solver has a fixed cost.
_CELLS_AT_ONCE = 200
_STEPS = 0.5 ** np.arange(12)
#: Whole shifts are searched until the cost is within this share of the best possible.
WHOLE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Rules:
    #: ``efficiency[grade, activity]``: the demand that an hour meets; 0 where it may not.
    efficiency: Floats
    #: ``cover[grade, activity]``: the share of the demand that it may meet; inf for its own work.
    cover: Floats
    #: The share of each grade's hours that each unit may lend.
    lendable: Floats
    #: A in ``A S ≤ B``, as ``uses[limit, unit, activity]``, and B as ``available[limit]``.
    uses: Floats
    available: Floats
    #: Activities that take resources only.
    unstaffed: Flags
    away_efficiency: float = 1.0
    move_cost: float = 0.0
    #: Hours are lent in multiples of this, if it is given.
    shift_hours: float | None = None

    def without_pool(self) -> Self:
        return replace(self, lendable=0 * self.lendable)

    def without_substitution(self) -> Self:
        return replace(self, efficiency=self.efficiency * np.isinf(self.cover))


class Workload(NamedTuple):
    #: Of the demand, as ``[slot, unit, activity]``.
    mean: Floats
    sd: Floats
    weight: Floats
    #: ``hours[slot, unit, grade]`` on the roster.
    hours: Floats

    def cost(self, supplied: Floats) -> Floats:
        return self.weight * shortfall(self.mean, self.sd, supplied).square

    def part(self, slots: slice | Flags) -> "Workload":
        return Workload(*(array[slots] for array in self))


class Allocation(NamedTuple):
    #: ``supplied[slot, unit, activity]``.
    supplied: Floats
    #: ``work[slot, unit, grade, activity]`` in hours.
    work: Floats
    #: ``borrowed[slot, unit, grade]`` in hours; negative where they are lent.
    borrowed: Floats
    #: What one more would save, as ``[slot, unit, grade]`` and ``[slot, limit]``.
    hour_value: Floats
    resource_value: Floats
    #: For each slot, how much less the best plan might cost; 0 unless the search was cut short.
    doubt: Floats


class Layout(NamedTuple):
    """The program of some slots, and where its variables and rows are."""

    program: Program
    supplied: Ints
    work: Ints
    lent: Ints
    borrowed: Ints
    covers: Ints
    resources: Ints


def allocate(load: Workload, rules: Rules, seconds: float = np.inf) -> Allocation:
    """`seconds` limits the search for whole shifts; the rest is always solved to the end."""
    slots, deadline = len(load.mean), time.monotonic() + seconds
    whole = rules.shift_hours is not None and rules.lendable.any()
    size = 1 if whole else max(1, _CELLS_AT_ONCE // load.mean[0].size)
    parts = []
    for first in range(0, slots, size):
        part = load.part(slice(first, first + size))
        if whole:
            # Time that a slot leaves goes to the others; none may take it all.
            now = time.monotonic()
            share = min(1.0, 4 / (slots - first))
            parts.append(_in_whole_shifts(part, rules, now + (deadline - now) * share))
        else:
            parts.append(in_hours(part, rules)[0])
    return Allocation(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def lay_out(load: Workload, rules: Rules, borrowed_hours: Floats | None = None) -> Layout:
    """The constraints. Loans are counted in shifts where they must be whole, or are given."""
    program, (slots, _, grades) = Program(), load.hours.shape
    tie, block = _TIE_BREAK * load.weight.min(), rules.shift_hours or 1.0
    own = np.isinf(rules.cover)
    most_lent = load.hours * rules.lendable[:, None] / block
    most_lent = np.floor(most_lent + 1e-9) if rules.shift_hours else most_lent
    most_borrowed = np.where(most_lent.sum(axis=1, keepdims=True) > most_lent, np.inf, 0.0)
    least_lent = least_borrowed = np.zeros_like(most_lent)
    if borrowed_hours is not None:
        least_lent = most_lent = np.maximum(-borrowed_hours, 0) / block
        least_borrowed = most_borrowed = np.maximum(borrowed_hours, 0) / block

    shape, whole, moving = load.hours.shape, bool(rules.shift_hours), tie + rules.move_cost
    lent = program.variables(
        shape, cost=moving * block, lower=least_lent, upper=most_lent, whole=whole
    )
    borrowed = program.variables(shape, lower=least_borrowed, upper=most_borrowed, whole=whole)
    work = program.variables(
        (*shape, own.shape[1]), cost=tie * ~own, upper=np.where(rules.efficiency > 0, np.inf, 0)
    )
    can_idle = ~(own & ~rules.uses.any(axis=(0, 1))).any(axis=1)
    idle = program.variables(shape, cost=tie / 2, upper=np.where(can_idle, np.inf, 0))
    supplied = program.variables(load.mean.shape, cost=tie * rules.unstaffed)

    hours = program.equations(load.hours)
    program.add(hours[..., None], work)
    program.add(hours, idle)
    program.add(hours, lent, block)
    program.add(hours, borrowed, -block * rules.away_efficiency)

    pool = program.equations(np.zeros((slots, 1, grades)))
    program.add(pool, borrowed)
    program.add(pool, lent, -1)

    output = program.equations(np.zeros(load.mean.shape))
    program.add(output, supplied, ~rules.unstaffed)
    program.add(output[:, :, None], work, -rules.efficiency)

    most_covered = np.where(own, 0, rules.cover) * load.mean[:, :, None]
    covers = program.rows(work.shape, ceiling=most_covered)
    program.add(covers, work, rules.efficiency * ~own)

    # With none of a resource at all, its price would be undetermined.
    resources = program.rows((slots, len(rules.uses)), ceiling=np.maximum(rules.available, 1e-5))
    program.add(resources[..., None, None], supplied[:, None], rules.uses)
    return Layout(program, supplied, work, lent, borrowed, covers, resources)


def in_hours(
    load: Workload, rules: Rules, borrowed: Floats | None = None
) -> tuple[Allocation, Floats]:
    """By Newton's method; also returns the values of the layout's variables.

    Near a supply S₀, the expected cost has the slope and the curvature of that of a certain
    demand E[W | W > S₀] with weight α P(W > S₀). Each step solves that quadratic program.
    """
    layout = lay_out(load, rules, borrowed)
    program, size = layout.program, len(layout.program.cost)
    unmet = program.variables(load.mean.shape, lower=-np.inf)
    demand = program.rows(load.mean.shape, ceiling=0.0)
    program.add(demand, layout.supplied, -1)
    program.add(demand, unmet, -1)
    solver, squares, uncertain = Quadratic(program), np.zeros(len(program.cost)), load.sd > 0

    def step_from(supplied: Floats) -> tuple[Floats, Floats]:
        risk = shortfall(load.mean, load.sd, supplied)
        chance = np.where(uncertain, np.maximum(risk.chance, 1e-6), 1.0)
        program.ceiling[demand] = -np.where(uncertain, supplied + risk.mean / chance, load.mean)
        squares[unmet] = load.weight * chance
        return solver.solve(squares)

    def cost(x: Floats) -> float:
        return float(load.cost(x[layout.supplied]).sum() + program.cost @ x)

    x, prices = step_from(load.mean)
    for _ in range(50 if uncertain.any() else 0):
        target, prices = step_from(x[layout.supplied])
        before, close = cost(x), 1e-7 + 1e-10 * cost(x)
        if abs(before - cost(target)) <= close:
            x = target
            break
        x = min((x + step * (target - x) for step in _STEPS), key=cost)
        if before - cost(x) <= close / 100:
            break
    return _read(layout, x, prices, load, rules), x[:size]


def _read(layout: Layout, x: Floats, prices: Floats, load: Workload, rules: Rules) -> Allocation:
    supplied = x[layout.supplied].round(6)
    # The tie-break stops a loan a hair short of a certain demand.
    supplied = np.where((load.sd == 0) & (abs(supplied - load.mean) < 1e-3), load.mean, supplied)
    borrowed = (x[layout.borrowed] - x[layout.lent]) * (rules.shift_hours or 1.0)
    resource_value = prices[layout.resources].clip(0)

    # From the margins, since the solver's own price is undetermined where a grade has no hours.
    margin = 2 * load.weight * shortfall(load.mean, load.sd, supplied).mean
    margin -= np.tensordot(resource_value, rules.uses, 1)
    at_home = (rules.efficiency * (margin[:, :, None] - prices[layout.covers])).max(axis=3).clip(0)
    away = rules.away_efficiency * at_home.max(axis=1, keepdims=True) - rules.move_cost
    lendable = 0.0 if rules.shift_hours else rules.lendable[:, None]
    hour_value = at_home + lendable * (away - at_home).clip(0)
    doubt = np.zeros(len(supplied))
    return Allocation(supplied, x[layout.work], borrowed, hour_value, resource_value, doubt)


def _in_whole_shifts(load: Workload, rules: Rules, deadline: float) -> Allocation:
    block = rules.shift_hours or 1.0
    layout = lay_out(load, rules)
    if not layout.program.upper[layout.lent].any():
        return in_hours(load, rules)[0]
    relaxed, relaxed_x = in_hours(load, rules)
    least = float(load.cost(relaxed.supplied).sum() + layout.program.cost @ relaxed_x)
    linear = layout.program.cost.copy()

    def settle(borrowed: Floats) -> tuple[float, Allocation, Floats]:
        plan, x = in_hours(load, rules, borrowed)
        return float(load.cost(plan.supplied).sum() + linear @ x), plan, x

    curve = shortfall_curve(load.mean, load.sd, load.weight)
    starts = 0 * relaxed.borrowed, block * _rounded(relaxed.borrowed / block)
    cost, plan, x = min(map(settle, starts), key=lambda settled: settled[0])
    within = WHOLE_TOLERANCE * max(cost, 1.0)
    points = [plan.supplied + shifts * block for shifts in (-2, -1, 1, 2)]
    best = minimise_convex(
        layout.program, layout.supplied, curve, [*points, relaxed.supplied], x,
        within=within, deadline=deadline,
    )  # fmt: skip
    if best.cost < cost - 1e-7:
        cost, plan, _ = settle(block * (best.x[layout.borrowed] - best.x[layout.lent]).round())
    doubt = cost - max(best.bound, least)
    return plan._replace(doubt=np.array([doubt if doubt > 2 * within else 0.0]))


def _rounded(borrowed: Floats) -> Floats:
    """Whole loans near ``borrowed[slot, unit, grade]`` that still add up to 0 over the units."""
    whole = np.floor(borrowed + 1e-6)
    rank = np.argsort(np.argsort(whole - borrowed, axis=1, kind="stable"), axis=1)
    return whole + (rank < -whole.sum(axis=1, keepdims=True))
