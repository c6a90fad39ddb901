"""Whole admissions by day and pathway, improved one patient at a time.

A booking is a pair (day, pathway), and a plan says how many patients each booking takes. Every
mean and every variance is linear in the plan, as ``base + plan @ effect[booking, cell]``.
"""

from math import erfc, exp, pi, sqrt
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.compiled import compiled

#: In a move, stands for no booking: nobody is added, or nobody is taken away.
NOBODY = -1
SLACK = 1e-7


class Cells(NamedTuple):
    """Random amounts, such as a unit's census on a day."""

    mean: Floats
    variance: Floats
    #: What one patient adds to each, as ``[booking, cell]``.
    mean_effect: Floats
    variance_effect: Floats


class Booking(NamedTuple):
    """Minimise ``price · plan + Σ weight E (cost cell − level)²`` while every limited cell has
    ``mean + margin × sd ≤ ceiling``. The empty plan must be within the limits.
    """

    price: Floats
    #: Bookings that may take patients.
    open: Flags
    costs: Cells
    level: Floats
    weight: Floats
    #: Cost cells in which only an excess over the level is charged.
    one_sided: Flags
    limited: Cells
    margin: Floats
    ceiling: Floats


@compiled
def after(cells: Cells, plan: Floats) -> Floats:
    """``[2, cell]``: the means and variances under a plan."""
    state = np.empty((2, len(cells.mean)))
    for cell in range(len(cells.mean)):
        state[0, cell], state[1, cell] = cells.mean[cell], cells.variance[cell]
    for booking in range(len(plan)):
        if plan[booking]:
            _shift(cells, state, booking, plan[booking])
    return state


@compiled
def _shift(cells: Cells, state: Floats, booking: int, people: float) -> None:
    if booking != NOBODY:
        for cell in range(state.shape[1]):
            state[0, cell] += people * cells.mean_effect[booking, cell]
            state[1, cell] += people * cells.variance_effect[booking, cell]


@compiled
def cell_costs(problem: Booking, state: Floats) -> Floats:
    """``[3, cell]``: each cost, its slope in the mean, and its slope in the variance.

    The last is also half its curvature in the mean.
    """
    costs = np.empty((3, state.shape[1]))
    for cell in range(state.shape[1]):
        gap, variance = state[0, cell] - problem.level[cell], max(state[1, cell], 1e-18)
        chance, excess = 1.0, gap
        if problem.one_sided[cell]:
            score = gap / sqrt(2 * variance)
            chance = erfc(-score) / 2
            excess = gap * chance + sqrt(variance / (2 * pi)) * exp(-score * score)
        weight = problem.weight[cell]
        costs[0, cell] = weight * (gap * excess + variance * chance)
        costs[1, cell], costs[2, cell] = 2 * weight * excess, weight * chance
    return costs


@compiled
def _slopes(problem: Booking, costs: Floats) -> Floats:
    """Of the cost in each booking, and a last one of 0 for `NOBODY`."""
    slopes, cells = np.zeros(len(problem.price) + 1), problem.costs
    by_mean, by_variance = cells.mean_effect @ costs[1], cells.variance_effect @ costs[2]
    for booking in range(len(problem.price)):
        slopes[booking] = problem.price[booking] + by_mean[booking] + by_variance[booking]
    return slopes


@compiled
def _curvatures(problem: Booking, costs: Floats) -> Floats:
    """Half the second derivatives, with a last row and column of 0 for `NOBODY`."""
    bookings, cells = problem.costs.mean_effect.shape
    scaled, root = np.zeros((bookings + 1, cells)), np.sqrt(costs[2])
    for booking in range(bookings):
        for cell in range(cells):
            scaled[booking, cell] = problem.costs.mean_effect[booking, cell] * root[cell]
    return scaled @ scaled.T


@compiled
def _excess(problem: Booking, state: Floats, cell: int, add: int, drop: int) -> float:
    """By how much a limited cell would be over its ceiling after a move."""
    mean, variance = state[0, cell], state[1, cell]
    if add != NOBODY:
        mean += problem.limited.mean_effect[add, cell]
        variance += problem.limited.variance_effect[add, cell]
    if drop != NOBODY:
        mean -= problem.limited.mean_effect[drop, cell]
        variance -= problem.limited.variance_effect[drop, cell]
    return mean + problem.margin[cell] * sqrt(max(variance, 0.0)) - problem.ceiling[cell]


@compiled
def _best_moves(
    problem: Booking,
    plan: Floats,
    state: Floats,
    slopes: Floats,
    curvatures: Floats,
    below: float,
    count: int,
) -> Ints:
    """Up to `count` moves within the limits whose estimated change in cost is least, in order."""
    moves, changes = np.full((count, 2), NOBODY), np.full(count, below)
    found, cells = 0, len(problem.ceiling)
    for add in range(NOBODY, len(plan)):
        if add != NOBODY and not problem.open[add]:
            continue
        # The limit that stopped one move into a booking will usually stop the next.
        cell = 0
        for drop in range(NOBODY, len(plan)):
            if drop == add or (drop != NOBODY and plan[drop] < 1):
                continue
            change = slopes[add] - slopes[drop] - 2 * curvatures[add, drop]
            change += curvatures[add, add] + curvatures[drop, drop]
            if change >= changes[-1]:
                continue
            passed = 0
            while passed < cells and _excess(problem, state, cell, add, drop) <= SLACK:
                passed, cell = passed + 1, cell + 1 if cell + 1 < cells else 0
            if passed == cells:
                found, rank = min(found + 1, count), count - 1
                while rank > 0 and changes[rank - 1] > change:
                    changes[rank] = changes[rank - 1]
                    moves[rank, 0], moves[rank, 1] = moves[rank - 1, 0], moves[rank - 1, 1]
                    rank -= 1
                changes[rank], moves[rank, 0], moves[rank, 1] = change, add, drop
    return moves[:found]


def promising_moves(problem: Booking, plan: Floats, below: float, count: int) -> Ints:
    """``[move, (add, drop)]``, for a caller who can judge them more exactly."""
    costs, state = cell_costs(problem, after(problem.costs, plan)), after(problem.limited, plan)
    slopes, curvatures = _slopes(problem, costs), _curvatures(problem, costs)
    return _best_moves(problem, plan, state, slopes, curvatures, below, count)


@compiled
def _trim(problem: Booking, plan: Floats, state: Floats) -> None:
    """Take patients away until the limits hold, each time from the limit most exceeded."""
    while True:
        worst, most = -1, SLACK
        for cell in range(len(problem.ceiling)):
            excess = _excess(problem, state, cell, NOBODY, NOBODY)
            if excess > most:
                worst, most = cell, excess
        drop, relief = NOBODY, 0.0
        for booking in range(len(plan) if worst >= 0 else 0):
            if plan[booking] >= 1 and problem.limited.mean_effect[booking, worst] >= relief:
                drop, relief = booking, problem.limited.mean_effect[booking, worst]
        if drop == NOBODY:
            return
        plan[drop] -= 1
        _shift(problem.limited, state, drop, -1.0)


@compiled
def improve(problem: Booking, start: Floats) -> Floats:
    """From any plan, one within the limits that no move of a single patient improves.

    Moves are ranked by a quadratic estimate, and taken only if the cost itself falls.
    """
    plan = start * problem.open
    limited = after(problem.limited, plan)
    _trim(problem, plan, limited)
    state = after(problem.costs, plan)
    costs = cell_costs(problem, state)
    curvatures, fresh = _curvatures(problem, costs), True
    while True:
        slopes, moved = _slopes(problem, costs), False
        moves = _best_moves(problem, plan, limited, slopes, curvatures, -SLACK, 3)
        for rank in range(len(moves)):
            add, drop = moves[rank, 0], moves[rank, 1]
            tried = state.copy()
            _shift(problem.costs, tried, add, 1.0)
            _shift(problem.costs, tried, drop, -1.0)
            tried_costs = cell_costs(problem, tried)
            paid = problem.price[add] * (add != NOBODY) - problem.price[drop] * (drop != NOBODY)
            if paid + tried_costs[0].sum() - costs[0].sum() < -SLACK - 1e-12 * costs[0].sum():
                plan[add] += add != NOBODY
                plan[drop] -= drop != NOBODY
                _shift(problem.limited, limited, add, 1.0)
                _shift(problem.limited, limited, drop, -1.0)
                state, costs, moved, fresh = tried, tried_costs, True, False
                break
        if not moved:
            if fresh:
                return plan
            curvatures, fresh = _curvatures(problem, costs), True


def joined(*parts: Cells) -> Cells:
    arrays = (np.concatenate(same, axis=-1) for same in zip(*parts, strict=True))
    return Cells(*(np.ascontiguousarray(array, float) for array in arrays))


def counted(effect: Floats) -> Cells:
    """Cells that only count patients, from ``effect[booking, cell]``."""
    nothing = np.zeros(effect.shape[1])
    return Cells(nothing, nothing, effect, 0 * effect)


def volume_reward(problem: Booking, patients: float) -> float:
    """More than one patient can cost in any plan of that many, so that volume comes first."""
    cells = problem.costs
    furthest = abs(cells.mean - problem.level) + np.sqrt(cells.variance)
    furthest = furthest + patients * cells.mean_effect.max(axis=0)
    each = (2 * furthest * cells.mean_effect + cells.variance_effect) @ problem.weight
    return float(1 + 2 * (each + abs(problem.price)).max())
