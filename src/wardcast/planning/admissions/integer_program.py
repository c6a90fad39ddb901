"""A booking problem as an integer program, which sees what moves of single patients cannot."""

import time

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.planning.admissions.costs import Movable
from wardcast.planning.admissions.local_search import Booking, after, cell_costs
from wardcast.planning.solvers import Program, solve_whole
from wardcast.planning.tangents import minimise_convex

#: Counted in nodes rather than seconds, so that a run gives the same plan on any machine.
NODES = 200
#: So few open bookings can be solved many times over.
SMALL = 24
#: With more than these, the program for the costs takes minutes and gains next to nothing.
LARGE = 200


def add_plan(program: Program, problem: Booking, near: Floats) -> tuple[Ints, Ints]:
    """Add variables for the plan and a row for each limit, and return both.

    mean + λ √v ≤ B is not convex in the plan, but √v ≤ (v + v₀) / (2 √v₀) makes it linear and
    safe. v₀ is the variance under the plan `near`.
    """
    cells = problem.limited
    plan = program.variables(near.shape, upper=np.where(problem.open, np.inf, 0), whole=True)
    sd = np.sqrt(np.maximum(after(cells, near)[1], 1e-12))
    slope = problem.margin / (2 * sd)
    effect = cells.mean_effect + slope * cells.variance_effect
    room = problem.ceiling - cells.mean - slope * (cells.variance + sd**2)
    limits = program.rows(room.shape, ceiling=room + 1e-6)
    program.add(limits, plan[:, None], np.where(abs(effect) > 1e-7, effect, 0))
    return plan, limits


def fullest_plan(problem: Booking, due: Floats, start: Floats, deadline: float) -> Floats:
    """The plan with the largest ``due · plan`` that can be found."""
    program = Program()
    plan, _ = add_plan(program, problem, start)
    program.cost[plan] = -due
    seconds = deadline - time.monotonic()
    found = solve_whole(program, seconds=seconds, within=0.5, start=start, nodes=NODES)
    return start if found.x is None or due @ found.x <= due @ start else found.x


def cheapest_plan(
    problem: Booking,
    due: Floats,
    start: Floats,
    staff: Movable | None,
    within: float,
    deadline: float,
) -> tuple[Floats, float]:
    """Among plans as full as `start`, the cheapest found, and how much less the best may cost."""
    program = staff.program if staff else Program()
    plan, _ = add_plan(program, problem, start)
    program.add(program.rows((1,), floor=float(due @ start)), plan, due)
    cells, state = problem.costs, after(problem.costs, start)
    # A two-sided cost is linear in the variance. In a one-sided cost, more variance is counted
    # as the rise in the mean that costs as much at the start.
    _, by_mean, by_variance = cell_costs(problem, state)
    as_mean = problem.one_sided * by_variance / np.maximum(by_mean * problem.one_sided, 1e-30)
    program.cost[plan] = problem.price + cells.variance_effect @ (by_variance * ~problem.one_sided)
    effect = cells.mean_effect + as_mean * cells.variance_effect
    means = program.variables(cells.mean.shape, lower=-np.inf)
    sums = program.equations(state[0] - start @ effect)
    program.add(sums, means)
    if staff:
        # More supply than at present counts as that much less demand.
        staffed = sums[len(sums) - len(staff.share) :]
        program.add(staffed, staff.supplied, 1 / staff.share)
        program.floor[staffed] += staff.x[staff.supplied] / staff.share
        program.ceiling[staffed] = program.floor[staffed]
    program.add(sums, plan[:, None], -np.where(effect > 1e-7, effect, 0))

    def curve(mean: Floats) -> tuple[Floats, Floats]:
        value, slope, _ = cell_costs(problem, np.stack([mean, state[1]]))
        return value, slope

    patient = cells.mean_effect.max(axis=0)
    points = [state[0] + step * patient for step in (-3, -1.5, -0.75, -0.3, 0.3, 0.75, 1.5, 3)]
    # Each round solves the whole program again, which only a small one can afford.
    rounds = 30 if problem.open.sum() <= SMALL else 1
    best = minimise_convex(
        program, means, curve, points, np.r_[staff.x if staff else [], start, state[0]],
        within=within, deadline=deadline, rounds=rounds, nodes=NODES,
    )  # fmt: skip
    return best.x[plan], best.cost - best.bound
