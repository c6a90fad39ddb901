"""The patients who wait, most urgent first, and the days by which they are promised to come."""

from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.admissions.booking_limits import Limit, Row
from wardcast.planning.admissions.room import Room

#: In place of a day, for a patient who has none.
NEVER = 10**6


@dataclass(frozen=True)
class Queue:
    """An entry for each patient, by priority and then by due date. The plan's first day is 0."""

    way: Ints
    ready: Ints
    due: Ints
    #: Whether their priority asks for a place in this plan, whatever their due date.
    urgent: Flags
    #: The days that the plan covers.
    days: int

    @property
    def pressing(self) -> Flags:
        return (self.urgent | (self.due < self.days)) & (self.ready < self.days)

    @property
    def ranked(self) -> Flags:
        """Those who have a claim to come before others."""
        return (self.urgent | (self.due < NEVER)) & (self.ready < self.days)

    def ready_by(self, days: int, ways: int) -> Floats:
        counts = np.zeros((days + 1, ways))
        np.add.at(counts, (self.ready.clip(0, days), self.way), 1)
        return counts.cumsum(axis=0)[:-1]

    def pressing_by_way(self, ways: int) -> Floats:
        return np.bincount(self.way[self.pressing], minlength=ways).astype(float)


def seat(queue: Queue, room: Room) -> Ints:
    """A day for each ranked patient in turn, while there is room.

    The pressing first take the last day that is in time, which leaves earlier ones to those who
    are less urgent but due sooner. They then move up into whatever is still free.
    """
    day = np.full(len(queue.way), NEVER)
    pressing = np.flatnonzero(queue.pressing)
    for patient in pressing:
        way, ready = queue.way[patient], queue.ready[patient]
        in_time = np.arange(min(queue.due[patient], queue.days - 1), ready - 1, -1)
        late = np.arange(max(queue.due[patient] + 1, ready), queue.days)
        day[patient] = room.take(way, in_time, NEVER)
        if day[patient] == NEVER:
            day[patient] = room.take(way, late, NEVER)
    for patient in (*pressing, *np.flatnonzero(queue.ranked & ~queue.pressing)):
        way, had = queue.way[patient], day[patient]
        if had != NEVER:
            room.add(way, had, -1)
        days = np.arange(queue.ready[patient], min(had + 1, queue.days))
        day[patient] = room.take(way, days, NEVER)
    return day


def deadlines(queue: Queue, seated: Ints) -> Ints:
    """The late keep their day, as do the urgent with no due date. Others need only be in time."""
    latest = np.maximum(seated, np.minimum(queue.due, queue.days - 1))
    return np.where(queue.urgent & (queue.due == NEVER), seated, latest)


def promise_rows(queue: Queue, deadline: Ints, ways: int) -> list[Row]:
    """Each span of days must hold those who can come only within it (Hall's condition)."""
    rows, days, alone = [], np.arange(queue.days), np.eye(ways)
    for way in range(ways):
        own = (queue.way == way) & (deadline < NEVER)
        ready, last = queue.ready[own], deadline[own]
        for first in np.unique(ready):
            for end in np.unique(last[ready >= first]):
                within = (ready >= first) & (last <= end)
                if ready[within].min() == first:
                    uses = np.outer((days >= first) & (days <= end), alone[way])
                    rows.append(Row(Limit("due"), -uses, -float(within.sum())))
    return rows


def days_given(queue: Queue, deadline: Ints, plan: Floats) -> Ints:
    """Each place of ``plan[day, way]`` goes to the ready patient whose promise ends first."""
    given = np.full(len(queue.way), NEVER)
    for way in range(plan.shape[1]):
        own = np.flatnonzero(queue.way == way)
        waiting: list[tuple[int, int]] = []
        for day, places in enumerate(plan[:, way].astype(int)):
            for patient in own[queue.ready[own] == day]:
                heappush(waiting, (deadline[patient], patient))
            for _ in range(min(places, len(waiting))):
                given[heappop(waiting)[1]] = day
    return given
