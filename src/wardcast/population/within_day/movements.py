"""Admissions, transfers and discharges, on the local clock. A moment is a number of seconds."""

from datetime import datetime, timedelta
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Ints
from wardcast.tables.kinds.stays.reading import Stays

HOUR, DAY = 3600, 86_400
#: In place of a unit: where admissions come from, and discharges go.
OUTSIDE = -1
_EPOCH = datetime(1970, 1, 1)


class Kind(IntEnum):
    """Movements that keep different hours. Each kind of exit is followed by its same-day kind."""

    UNPLANNED = 0
    ELECTIVE = 1
    DISCHARGE = 2
    SAME_DAY_DISCHARGE = 3
    TRANSFER = 4
    SAME_DAY_TRANSFER = 5


class Movements(NamedTuple):
    when: Ints
    kind: Ints
    #: States of the stays or units of a model, or `OUTSIDE`.
    source: Ints
    target: Ints

    def take(self, which: Flags) -> "Movements":
        return Movements._make(column[which] for column in self)

    def between(self, unit_of_state: Ints) -> "Movements":
        """From states to units."""
        unit = np.append(unit_of_state, OUTSIDE)
        return self._replace(source=unit[self.source], target=unit[self.target])


def seconds_of(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(seconds=1)


def moment_of(seconds: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(seconds))


def exit_kind(target: Ints, same_day: Flags | bool) -> Ints:
    return np.where(target == OUTSIDE, Kind.DISCHARGE, Kind.TRANSFER) + same_day


def known_at(stays: Stays, now: int, first_day: int) -> tuple[Movements, Ints]:
    """The movements from `first_day` up to and at `now`, and the rows of those then present.

    Both are as an export made at `now` would give them.
    """
    rows = np.flatnonzero((stays.end >= first_day) & (stays.start <= now // DAY))
    stay = np.cumsum(stays.first[rows] | (np.diff(rows, prepend=-2) > 1))
    # A change of the clocks can put a passage before the one that it follows.
    apart = stay << 38
    begins = np.maximum.accumulate(_seconds(stays.start, stays.start_time, rows) + apart) - apart
    rows, stay, begins = (column[begins <= now] for column in (rows, stay, begins))

    state, moves_on = stays.state[rows], np.diff(stay, append=-1) == 0
    left = np.maximum(_seconds(stays.end, stays.end_time, rows), begins)
    ends = np.where(moves_on, np.roll(begins, -1), left)
    target = np.where(moves_on, np.roll(state, -1), OUTSIDE)
    exits = Movements(ends, exit_kind(target, ends // DAY == begins // DAY), state, target)
    kind = np.where(stays.elective[rows], Kind.ELECTIVE, Kind.UNPLANNED)
    entries = Movements(begins, kind, np.full_like(state, OUTSIDE), state)
    admitted = stays.first[rows] & (begins >= first_day * DAY)
    both = zip(entries.take(admitted), exits.take(ends <= now), strict=True)
    return Movements._make(map(np.concatenate, both)), rows[ends > now]


def _seconds(day: Ints, time: Ints, rows: Ints) -> Ints:
    return day[rows].astype(np.int64) * DAY + time[rows]


def have_times(movements: Movements) -> bool:
    """Whether admissions and discharges both bear real times, and not what fills in for none."""
    times = [movements.when[end == OUTSIDE] % DAY for end in (movements.source, movements.target)]
    if any(not len(each) or np.mean((each == 0) | (each >= DAY - 60)) > 0.5 for each in times):
        return False
    # Dates that passed through another time zone all bear one hour in winter, another in summer.
    counts = np.sort(np.bincount(np.concatenate(times)))
    return bool(counts[-2:].sum() < 0.95 * counts.sum())
