"""When an export was made, judged by how long its movements have been silent."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Ints
from wardcast.population.fitting.extract import Extract
from wardcast.population.within_day.movements import DAY, OUTSIDE, Movements, known_at
from wardcast.tables.kinds.stays.reading import Stays

#: The usual pace is that of the same hours in so many weeks before.
WEEKS = 8
#: A silence in which so many were due is not chance.
TOO_MANY = 7
# A whole day passes for a part of one with a chance of exp(−due). Most exports are made before
# noon, so less proof is asked of them.
_DUE, _DUE_BEFORE_NOON = 5, 3


class Ending(NamedTuple):
    last: int
    #: The movements that are usual between `last` and the end of its day.
    due: float
    #: Discharges dated after `last`, which must have been planned or added later.
    later: int

    @property
    def before_noon(self) -> bool:
        return self.last % DAY < DAY // 2

    @property
    def cuts_its_day(self) -> bool:
        return self.due >= (_DUE_BEFORE_NOON if self.before_noon else _DUE)


def ending_in(stays: Stays, extract: Extract) -> Ending | None:
    """None if the stays have dates alone."""
    if not (stays.start_time.any() and stays.end_time.any()):
        return None
    first_day = extract.last_start - 7 * (WEEKS + 1)
    movements, _ = known_at(stays, (extract.last_event + 1) * DAY, first_day)
    return ending_of(movements)


def ending_of(movements: Movements) -> Ending:
    entries = movements.when[movements.target != OUTSIDE]
    last_entry, last = int(entries.max()), int(movements.when.max())
    if usual_between(entries, last_entry, last) < TOO_MANY:
        return Ending(last, usual_between(movements.when, last, _end_of_day(last)), 0)
    due = usual_between(entries, last_entry, _end_of_day(last_entry))
    return Ending(last_entry, due, int((movements.when > last_entry).sum()))


def usual_between(when: Ints, after: int, until: int) -> float:
    """The mean number of `when` in the same hours of earlier weeks, or failing those, days."""
    known = after - int(when.min()) // DAY * DAY
    step = 7 * DAY if known >= 7 * DAY else DAY
    shifts = step * np.arange(1, min(known // step, WEEKS) + 1)
    counts = [((after - shift < when) & (when <= until - shift)).sum() for shift in shifts]
    return float(np.mean(counts)) if counts else 0.0


def _end_of_day(moment: int) -> int:
    return (moment // DAY + 1) * DAY - 1
