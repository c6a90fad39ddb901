"""Admission control: the cheapest plan that meets the volume asked for, within every limit.

The search works on a `Booking`, in which overflow is a mean plus a margin and the staffing is
fixed. Each plan that it finds is judged by the exact law and the best staffing, and the problem
is then corrected to agree with them there.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.planning.admissions import local_search as booking
from wardcast.planning.admissions.costs import Charges, Staffed, all_charges
from wardcast.planning.admissions.elective_load import Electives
from wardcast.planning.admissions.integer_program import LARGE, SMALL, cheapest_plan, fullest_plan
from wardcast.planning.admissions.local_search import NOBODY, SLACK, Booking, Cells
from wardcast.planning.admissions.overflow_limits import ALLOWANCE, Overflow
from wardcast.planning.admissions.room import Room
from wardcast.planning.admissions.volumes import Quotas
from wardcast.planning.shortfall import shortfall

_CORRECTIONS = 15
# The last moves are judged exactly: so many, among those that miss a limit by under half a bed.
_EXACT_TRIES, _NEAR_MISS = 60, 0.5
_LOOSENINGS = (0.4, 0.2, 0.1, 0.0)
_TOLERANCE = 1e-6


class Judged(NamedTuple):
    plan: Floats
    #: How far the plan is from the volumes asked for.
    missing: float
    cost: float
    #: For each overflow cell, the beds needed, and whether its limit is broken.
    needed: Floats
    broken: Flags
    #: The cost cells under the plan: their exact variance, and the levels of the best staffing.
    variance: Floats
    charges: Charges

    def beats(self, other: "Judged") -> bool:
        ahead = (self.missing, self.cost + SLACK) < (other.missing, other.cost)
        return ahead and not self.broken.any()


class Choice(NamedTuple):
    best: Judged
    #: How much less the best plan of the last `Booking` may cost; NaN where that is not known.
    doubt: float
    out_of_time: bool


@dataclass(frozen=True)
class Control:
    electives: Electives
    quotas: Quotas
    open: Flags
    overflow: Overflow
    targets: Charges
    staffed: Staffed | None
    #: The usual number for each booking.
    usual: Floats
    #: A plan within the limits that keeps the promises among the quotas' rows.
    least: Floats

    @cached_property
    def due(self) -> Floats:
        return np.tile(self.quotas.due, len(self.quotas.ready))

    @cached_property
    def price(self) -> Floats:
        """An admission saves the wait from its day to the last."""
        return -np.outer(np.arange(len(self.quotas.ready), 0, -1), self.quotas.wait_cost).ravel()

    @cached_property
    def needed_anyway(self) -> Floats:
        """In each overflow cell, with nobody booked."""
        return self.overflow.needed(0 * self.price)

    @cached_property
    def tight(self) -> Flags:
        """Overflow cells in which bookings have only the allowance."""
        return self.overflow.tight(self.needed_anyway, self.usual)

    @property
    def large(self) -> bool:
        return bool(self.open.sum() > LARGE)

    @cached_property
    def _cost_cells(self) -> Cells:
        staff = [self.staffed.charges(self.staffed.schedule.share)] if self.staffed else []
        return booking.joined(self.electives.cells(*all_charges(self.targets, *staff)[:3]))

    @cached_property
    def _counted(self) -> Cells:
        return booking.counted(self.quotas.uses)

    def judge(self, plan: Floats) -> Judged:
        measures, charges = self.targets.measure, self.targets
        if self.staffed:
            measures = np.r_[measures, self.staffed.measure]
        moments = self.electives.moments(plan, measures)
        if self.staffed:
            charges = all_charges(charges, self.staffed.charges(self.staffed.best_supply(moments)))
        mean, variance = moments[:, charges.measure, charges.period, charges.unit]
        excess = shortfall(mean, np.sqrt(variance), charges.level).square
        squares = np.where(charges.one_sided, excess, (mean - charges.level) ** 2 + variance)
        ready = np.where(np.isfinite(self.quotas.ready), self.quotas.ready, self.quotas.volume)
        cost = charges.weight @ squares + (ready @ self.quotas.wait_cost).sum() + self.price @ plan
        needed = self.overflow.needed(plan)
        broken = self.overflow.broken(plan, needed)
        missing = float(self.quotas.owed - self.due @ plan)
        return Judged(plan, missing, float(cost), needed, broken, variance, charges)

    def problem(self, near: Judged, correction: Floats, tight: Flags | None = None) -> Booking:
        """The limits are those of the quotas, then the overflow cells."""
        tight = self.tight if tight is None else tight
        costs, beds = self._cost_cells, self.overflow.cells
        known = costs._replace(variance=(near.variance - near.plan @ costs.variance_effect).clip(0))
        beds = beds._replace(
            mean=np.where(tight, 0.0, beds.mean + correction),
            mean_effect=np.where(tight, self.overflow.load, beds.mean_effect),
        )
        margin = np.where(tight, 0.0, self.overflow.margin)
        ceiling = np.where(tight, ALLOWANCE, self.overflow.capacity)
        # A correction made at a full plan must not rule out the least one.
        mean, variance = booking.after(beds, self.least)
        least = mean + margin * np.sqrt(variance)
        ceiling = np.where(self.tight & ~tight, ceiling, np.maximum(ceiling, least))
        return Booking(
            price=self.price,
            open=self.open,
            costs=known,
            level=near.charges.level,
            weight=near.charges.weight,
            one_sided=near.charges.one_sided,
            limited=booking.joined(self._counted, beds),
            margin=np.r_[self._counted.mean, margin],
            ceiling=np.r_[self.quotas.ceiling, ceiling],
        )

    def problem_at(self, near: Judged, loosened: float = 0.0) -> Booking:
        return self.problem(near, self.overflow.correction(near.plan, near.needed) - loosened)

    def volume_first(self, problem: Booking) -> Booking:
        reward = booking.volume_reward(problem, self.quotas.owed)
        return problem._replace(price=problem.price - reward * self.due)

    def room(self, problem: Booking, plan: Floats, busy: Floats | None = None) -> Room:
        return Room(problem, plan, np.inf + self.quotas.ready if busy is None else busy)

    def within(self, problem: Booking, plan: Floats) -> Floats:
        """The plan less the patients who break a limit, or failing that the least one."""
        room = self.room(problem, plan)
        return room.plan.ravel() if room.trim() else self.least


def choose(control: Control, seconds: float, start: Floats | None = None) -> Choice:
    deadline = time.monotonic() + seconds
    least = control.judge(control.least)
    best = _settle(control, least if start is None else control.judge(start), least)
    if control.large:
        return Choice(fuller(control, best, deadline), np.nan, time.monotonic() >= deadline)
    best, doubt = _reoptimise(control, best, 0.0, deadline)
    if control.open.sum() <= SMALL:
        # The tangent is safe but wasteful far from its plan; looser limits show what it hides.
        for loosened in _LOOSENINGS if len(best.needed) else _LOOSENINGS[-1:]:
            best, left = _reoptimise(control, best, loosened, deadline)
            doubt = min(doubt, left)
    return Choice(_polish(control, best, deadline), doubt, time.monotonic() >= deadline)


def _reoptimise(
    control: Control, best: Judged, loosened: float, deadline: float
) -> tuple[Judged, float]:
    """Give the problem to the integer program; also return how much less its best may cost."""
    best, staff = fuller(control, best, deadline, loosened), None
    if staffed := control.staffed:
        staff = staffed.movable(control.electives.moments(best.plan, staffed.measure))
    problem, within = control.problem_at(best, loosened), _TOLERANCE * max(best.cost, 1)
    plan, doubt = cheapest_plan(problem, control.due, best.plan, staff, within, deadline)
    return _settle(control, control.judge(plan), best), doubt if doubt > 10 * within else 0.0


def fuller(control: Control, best: Judged, deadline: float, loosened: float = 0.0) -> Judged:
    """The best plan with as many more patients as the integer program can fit."""
    if not best.missing:
        return best
    plan = fullest_plan(control.problem_at(best, loosened), control.due, best.plan, deadline)
    return (
        best if plan is best.plan and not loosened else _settle(control, control.judge(plan), best)
    )


def corrected(
    control: Control,
    current: Judged,
    search: Callable[[Booking, Floats], Floats],
    rounds: int | None = None,
) -> list[Judged]:
    """Search and correct in turn, until the plan no longer changes; return each plan met."""
    at_least, met = np.full(len(current.needed), -np.inf), [current]
    for _ in range(rounds or _CORRECTIONS):
        correction = np.maximum(control.overflow.correction(current.plan, current.needed), at_least)
        # A limit once broken stays as tight as it was then, so that the search cannot circle.
        at_least = np.where(current.broken, correction, at_least)
        plan = search(control.problem(current, correction), current.plan)
        if np.array_equal(plan, current.plan):
            break
        met.append(current := control.judge(plan))
    return met


def _settle(control: Control, current: Judged, best: Judged) -> Judged:
    def search(problem: Booking, plan: Floats) -> Floats:
        return booking.improve(control.volume_first(problem), control.within(problem, plan))

    for tried in corrected(control, current, search):
        best = tried if tried.beats(best) else best
    return best


def _polish(control: Control, best: Judged, deadline: float) -> Judged:
    """Try moves that only the exact law, or a change of staffing with them, shows to be good."""
    tries = _EXACT_TRIES
    while tries > 0:
        problem = control.volume_first(control.problem_at(best, loosened=_NEAR_MISS))
        moves = booking.promising_moves(problem, best.plan, np.inf, tries)
        for add, drop in moves:
            if time.monotonic() >= deadline:
                return best
            plan, tries = best.plan.copy(), tries - 1
            plan[add] += add != NOBODY
            plan[drop] -= drop != NOBODY
            if control.due @ plan >= control.due @ best.plan:
                tried = control.judge(plan)
                if tried.beats(best):
                    best = tried
                    break
        else:
            break
    return best
