"""Plans that start from people and habits: the list's promises, and the usual volume."""

import time
from dataclasses import replace

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.planning.admissions.best_plan import Control, corrected, fuller
from wardcast.planning.admissions.least_harm import Habits, least_harm
from wardcast.planning.admissions.local_search import Booking
from wardcast.planning.admissions.queue import NEVER, Queue, deadlines, promise_rows, seat


def with_promises(control: Control, queue: Queue, busy: Floats | None) -> tuple[Control, Ints]:
    """Seat those who are urgent or have a due date; return the last day promised to each."""
    nobody, seatings = 0 * control.least, [np.full(len(queue.way), NEVER)]
    if not queue.ranked.any():
        return control, seatings[0]

    def search(problem: Booking, _: Floats) -> Floats:
        room = control.room(problem, nobody, busy)
        seatings.append(seat(queue, room))
        return room.plan.ravel()

    met = corrected(control, control.judge(nobody), search)
    last = max(turn for turn, tried in enumerate(met) if not tried.broken.any())
    deadline = deadlines(queue, seatings[last])
    rows = promise_rows(queue, deadline, len(control.quotas.due))
    return replace(control, quotas=control.quotas.with_rows(rows), least=met[last].plan), deadline


def usual_plan(control: Control, capacity: Floats, habits: Habits, seconds: float) -> Floats:
    """As much of the usual volume as the limits allow, where it does least harm."""
    deadline, least = time.monotonic() + seconds, control.judge(control.least)

    def fill(problem: Booking, _: Floats) -> Floats:
        return _near_the_pattern(control, problem, habits)

    def place(problem: Booking, plan: Floats) -> Floats:
        return least_harm(
            problem, control.electives, capacity, habits, control.within(problem, plan)
        )

    if len(least.needed):
        filled = [tried for tried in corrected(control, least, fill) if not tried.broken.any()]
    else:
        filled = [control.judge(fill(control.problem_at(least), least.plan))]
    full = fuller(control, min(filled, key=lambda tried: tried.missing), deadline)
    if not len(least.needed):
        return place(control.problem_at(full), full.plan)
    placed = corrected(control, full, place)
    return [p.plan for p in placed if not p.broken.any() and p.missing <= full.missing][-1]


def _near_the_pattern(control: Control, problem: Booking, habits: Habits) -> Floats:
    """Each patient on their usual day if it has room, or else on the nearest that has."""
    room, days = control.room(problem, control.least, habits.busy), np.arange(len(habits.pattern))
    left = (control.quotas.wanted - room.plan.sum(axis=0)).astype(int)
    spare = (habits.pattern - room.plan).clip(0).astype(int)
    cells = np.argwhere(spare).repeat(spare[spare > 0], axis=0).tolist()
    for anywhere in (False, True):
        unplaced = []
        for day, way in cells:
            nearest = np.argsort(abs(days - day), kind="stable")[: None if anywhere else 1]
            if left[way] > 0 and room.take(way, nearest) < 0:
                unplaced.append([day, way])
            else:
                left[way] -= 1
        cells = unplaced
    return room.plan.ravel()
