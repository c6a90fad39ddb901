"""When the volume asked for cannot be met: which limits stand in the way, and by how much."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.planning.admissions.best_plan import Choice, Control, Judged, choose
from wardcast.planning.admissions.booking_limits import Kind, Limit
from wardcast.planning.admissions.integer_program import NODES, add_plan
from wardcast.planning.solvers import Program, solve_whole
from wardcast.population.model.file import TOTAL

_SECONDS = 10.0
# Nobody would call a likely overflow a remedy.
_MOST_RISK = 0.5


class Change(NamedTuple):
    limit: Limit
    #: By how much it must rise, on each day if it is a daily limit; for `overflow`, to what.
    amount: float


class _Attempt(NamedTuple):
    """A plan of full volume, and the changes that it needs, measured by the exact law."""

    full: Judged
    changes: list[Change]


def choose_or_explain(control: Control, seconds: float) -> tuple[Choice, list[list[Change]] | None]:
    """The best plan and, if it misses its volume, sets of changes of which any one would do."""
    choice = choose(control, seconds)
    if not choice.best.missing or control.quotas.whole_list:
        return choice, None
    units = (*control.electives.outlook.population.units, TOTAL)
    limits = [row.limit for row in control.quotas.rows]
    limits += [Limit("beds", units[unit]) for unit in control.overflow.unit]
    kinds: list[Kind] = [
        kind for kind in dict.fromkeys(limit.kind for limit in limits) if kind != "volume"
    ]
    found: list[list[Change]] = []
    alone = [[kind] for kind in kinds]
    for eased in (*alone, kinds):
        if found and eased is kinds:
            break
        attempts = list(_attempts(control, choice.best, limits, eased, control.already))
        # More beds may also lift a unit that is already over its limit out of the allowance.
        reached = control.overflow.cells.mean_effect.max(axis=0) > 1e-3
        if "beds" in eased and (control.already & reached).any():
            attempts += _attempts(control, choice.best, limits, eased, control.already & ~reached)
        if fits := [attempt.full.plan for attempt in attempts if not attempt.changes]:
            return choose(control, seconds, fits[0]), None
        found += _remedies(control, attempts, eased)
    return choice, found


def _attempts(
    control: Control, near: Judged, limits: list[Limit], kinds: Collection[str], already: Flags
) -> Iterator[_Attempt]:
    eased = [limit for limit in dict.fromkeys(limits) if limit.kind in kinds]
    # The margin for overflow is exact only near a plan, so each answer is the start of the next.
    for _ in range(3 if len(near.needed) else 1):
        plan = _full_plan(control, near, limits, eased, already)
        if plan is None or np.array_equal(plan, near.plan):
            return
        near = control.judge(plan)
        changes = _changes(control, near, limits)
        if all(change.limit in eased for change in changes):
            yield _Attempt(near, changes)
            if "beds" not in kinds:
                return


def _remedies(control: Control, attempts: list[_Attempt], kinds: list[Kind]) -> list[list[Change]]:
    if not attempts:
        return []
    least = min(attempts, key=lambda attempt: sum(change.amount for change in attempt.changes))
    if kinds != ["beds"] or control.overflow.chance is None:
        return [least.changes]
    # Instead of more beds, the same plans could be had by accepting their risk.
    risk = min(control.overflow.chances(full.plan)[full.broken].max() for full, _ in attempts)
    if risk > _MOST_RISK:
        return [least.changes]
    return [least.changes, [Change(Limit("overflow"), float(np.ceil(100 * risk) / 100))]]


def _full_plan(
    control: Control, near: Judged, limits: list[Limit], eased: list[Limit], already: Flags
) -> Floats | None:
    problem = control.problem(near, control.overflow.correction(near.plan, near.needed), already)
    program = Program()
    plan, rows = add_plan(program, problem._replace(open=np.ones_like(control.open)), near.plan)
    program.add(program.rows((1,), floor=control.quotas.owed), plan, control.due)
    patient = problem.limited.mean_effect.max(axis=0)
    for limit in eased:
        own = np.array([other == limit for other in limits])
        # Theatre time is weighed against the other limits by the patients that it allows.
        scale = max(patient[own].max(), 1) if limit.kind == "theatre" else 1.0
        program.add(rows[own], program.variables((1,), cost=1 / scale), -1)
    found = solve_whole(program, seconds=_SECONDS, within=0.05, nodes=NODES)
    return None if found.x is None else found.x[plan]


def _changes(control: Control, judged: Judged, limits: list[Limit]) -> list[Change]:
    counted = [row.uses.ravel() @ judged.plan - row.ceiling for row in control.quotas.rows]
    beds = np.ceil(judged.needed - control.overflow.capacity - 1e-7) * judged.broken
    most: dict[Limit, float] = {}
    for limit, excess in zip(limits, [*counted, *beds], strict=True):
        most[limit] = max(most.get(limit, 0.0), float(excess))
    return [Change(limit, amount) for limit, amount in most.items() if amount > 1e-6]
