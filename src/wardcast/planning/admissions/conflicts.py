"""When the volume asked for cannot be met: which limits stand in the way, and by how much."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.planning.admissions.best_plan import Choice, Control, Judged, choose
from wardcast.planning.admissions.booking_limits import Limit
from wardcast.planning.admissions.integer_program import NODES, add_plan
from wardcast.planning.solvers import Program, solve_whole
from wardcast.population.model.file import TOTAL

_SECONDS = 10.0


class Change(NamedTuple):
    limit: Limit
    #: By how much it must rise, on each day if it is a daily limit; for `overflow`, to what.
    amount: float


class _Attempt(NamedTuple):
    """A plan of full volume, and the changes that it needs, measured by the exact law."""

    full: Judged
    changes: list[Change]


def limits_of(control: Control) -> list[Limit]:
    """What each of a problem's limited cells stands for."""
    units, cells = (*control.electives.outlook.population.units, TOTAL), control.overflow
    return [row.limit for row in control.quotas.rows] + [
        Limit("beds" if beds else "staff", units[unit])
        for unit, beds in zip(cells.unit, cells.beds, strict=True)
    ]


def falls_short(control: Control, plan: Floats) -> bool:
    quotas = control.quotas
    return bool(plan.reshape(quotas.ready.shape).sum(axis=0) @ quotas.firm_due < quotas.firm_owed)


def held_back(control: Control, best: Judged) -> list[Limit | None]:
    """For each way that is short of its patients, the limit that stands in their way most often.

    Beds and staff are blamed only on days when the theatres have room.
    """
    limits, counted = limits_of(control), len(control.quotas.rows)
    room = control.room(control.problem_at(best), best.plan)
    kinds = np.array([limit.kind for limit in limits])
    found: list[Limit | None] = []
    for way, is_open in enumerate(control.open.reshape(room.plan.shape).T):
        blocked = room.blocked(way, np.flatnonzero(is_open))
        blocked = blocked[~blocked[:, np.isin(kinds, ["list", "volume"])].any(axis=1)]
        if room.plan[:, way].sum() >= control.quotas.wanted[way] or not blocked.any(axis=1).all():
            found.append(None)
        elif not len(blocked):
            found.append(None if is_open.any() else Limit("closed"))
        else:
            in_theatre = blocked[:, :counted].any(axis=1)
            blocked = blocked[:, :counted] if in_theatre.all() else blocked[~in_theatre]
            # Of two wards that are full as often, the one that these patients would use more.
            use = np.r_[np.ones(counted), _use(control, way)][: blocked.shape[1]]
            blame: Counter[Limit] = Counter()
            for limit, weight in zip(limits, blocked.sum(axis=0) * use, strict=False):
                blame[limit] += weight
            found.append(blame.most_common(1)[0][0])
    return found


def _use(control: Control, way: int) -> Floats:
    most: Floats = control.overflow.load[way :: len(control.quotas.due)].max(axis=0)
    return most + 1e-6


def choose_or_explain(control: Control, seconds: float) -> tuple[Choice, list[list[Change]] | None]:
    """The best plan and, if it misses its volume, sets of changes of which any one would do."""
    choice = choose(control, seconds)
    if not falls_short(control, choice.best.plan):
        return choice, None
    found, fits = remedies(control, choice.best)
    return (choice, found) if fits is None else (choose(control, seconds, fits), None)


def remedies(control: Control, best: Judged) -> tuple[list[list[Change]], Floats | None]:
    """Also a plan of full volume that needs no change at all, should the search come upon one."""
    limits, found = limits_of(control), list[list[Change]]()
    fixed = ("volume", "due", *(("beds", "staff") if control.large else ()))
    kinds = [kind for kind in dict.fromkeys(limit.kind for limit in limits) if kind not in fixed]
    for eased in (*([kind] for kind in kinds), kinds):
        if found and eased is kinds:
            break
        attempts = list(_attempts(control, best, limits, eased, control.tight))
        # More beds may also lift a unit that is already at its limit out of the allowance.
        kind = np.array([limit.kind for limit in limits[len(control.quotas.rows) :]])
        reached = (control.overflow.load.max(axis=0) > 1e-3) & np.isin(kind, eased)
        if (control.tight & reached).any():
            attempts += _attempts(control, best, limits, eased, control.tight & ~reached)
        if fits := [attempt.full.plan for attempt in attempts if not attempt.changes]:
            return [], fits[0]
        if attempts:
            found.append(min(attempts, key=lambda a: sum(c.amount for c in a.changes)).changes)
    return found, None


def _attempts(
    control: Control, near: Judged, limits: list[Limit], kinds: Collection[str], tight: Flags
) -> Iterator[_Attempt]:
    eased = [limit for limit in dict.fromkeys(limits) if limit.kind in kinds]
    # The margin for overflow is exact only near a plan, so each answer is the start of the next.
    for _ in range(3 if len(near.needed) else 1):
        plan = _full_plan(control, near, limits, eased, tight)
        if plan is None or np.array_equal(plan, near.plan):
            return
        near = control.judge(plan)
        changes = changes_for(control, near, limits)
        if all(change.limit in eased for change in changes):
            yield _Attempt(near, changes)
            if not {"beds", "staff"} & set(kinds):
                return


def _full_plan(
    control: Control, near: Judged, limits: list[Limit], eased: list[Limit], tight: Flags
) -> Floats | None:
    problem = control.problem(near, control.overflow.correction(near.plan, near.needed), tight)
    program, due = Program(), np.tile(control.quotas.firm_due, len(control.quotas.ready))
    plan, rows = add_plan(program, problem._replace(open=np.ones_like(control.open)), near.plan)
    program.add(program.rows((1,), floor=control.quotas.firm_owed), plan, due)
    patient = problem.limited.mean_effect.max(axis=0)
    for limit in eased:
        own = np.array([other == limit for other in limits])
        # Theatre time is weighed against the other limits by the patients that it allows.
        scale = max(patient[own].max(), 1) if limit.kind in ("theatre", "sessions") else 1.0
        program.add(rows[own], program.variables((1,), cost=1 / scale), -1)
    found = solve_whole(program, seconds=_SECONDS, within=0.05, nodes=NODES)
    return None if found.x is None else found.x[plan]


def changes_for(control: Control, judged: Judged, limits: list[Limit]) -> list[Change]:
    counted = judged.plan @ control.quotas.uses - control.quotas.ceiling
    beds = np.ceil(judged.needed - control.overflow.capacity - 1e-7) * judged.broken
    most: dict[Limit, float] = {}
    for limit, excess in zip(limits, [*counted, *beds], strict=True):
        most[limit] = max(most.get(limit, 0.0), float(excess))
    return [Change(limit, amount) for limit, amount in most.items() if amount > 1e-6]
