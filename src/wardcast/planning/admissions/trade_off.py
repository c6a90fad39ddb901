"""Patients booked against the chance of overflow that is accepted."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wardcast.arrays import Floats
from wardcast.planning.admissions.best_plan import Control, corrected, fuller
from wardcast.planning.admissions.local_search import Booking
from wardcast.planning.admissions.overflow_limits import normal_margin

# In percent. Nobody would call a likely overflow a remedy.
_STEPS = (10, 15, 20, 30, 50)


def trade_off(
    control: Control, plan: Floats, enough: Callable[[Floats], bool], seconds: float
) -> dict[float, Floats]:
    """The fullest plan found for each higher chance, up to the least whole percent that is enough.

    Each search starts from the plan before it, so that more risk never books fewer.
    """
    assert control.overflow.chance is not None
    deadline, low = time.monotonic() + seconds, int(100 * control.overflow.chance + 1e-9)
    plans: dict[float, Floats] = {}
    for high in (step for step in _STEPS if step > low):
        fullest = _fullest(control, high / 100, plan, deadline)
        if enough(fullest):
            while high - low > 1 and not control.large:
                middle = (low + high) // 2
                tried = _fullest(control, middle / 100, plan, deadline)
                if enough(tried):
                    high, fullest = middle, tried
                else:
                    low, plan = middle, tried
            return plans | {high / 100: fullest}
        plans[high / 100], plan, low = fullest, fullest, high
    return plans


def _fullest(control: Control, chance: float, start: Floats, deadline: float) -> Floats:
    cells = control.overflow
    margin = np.where(cells.beds, normal_margin(chance), cells.margin)
    control = replace(control, overflow=replace(cells, chance=chance, margin=margin), staffed=None)

    def fill(problem: Booking, plan: Floats) -> Floats:
        room = control.room(problem, control.within(problem, plan))
        ways = np.argsort(-control.quotas.due, kind="stable").tolist()
        while ways:
            emptiest = np.argsort(room.plan, axis=0, kind="stable")
            ways = [way for way in ways if room.take(way, emptiest[:, way]) >= 0]
            ways = [way for way in ways if room.plan[:, way].sum() < 10**4]
        return room.plan.ravel()

    met = corrected(control, control.judge(start), fill, 3 if control.large else None)
    best = min((tried for tried in met if not tried.broken.any()), key=lambda t: -t.plan.sum())
    return best.plan if control.large else fuller(control, best, deadline).plan
