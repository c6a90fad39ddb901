"""The unplanned stays that were known on a day, each with its main ward."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.periods import OPEN
from wardcast.population.fitting.shrinkage import sum_by
from wardcast.tables.kinds.stays.reading import Stays


@dataclass(frozen=True)
class Admitted:
    units: tuple[str, ...]
    #: The days on which they may have come, up to the origin.
    days: Ints
    #: By stay: its first row in the stays, and its day as an index of `days`.
    row: Ints
    day: Ints
    #: Where it spent most nights, so that a ward behind an admissions unit can be told.
    ward: Ints
    group: Ints
    still_there: Flags
    #: By passage: its stay, its unit, its nights so far, and the unit that came next. That is one
    #: past the last for a discharge, and -1 while the passage goes on.
    stay: Ints
    unit: Ints
    nights: Ints
    then: Ints

    @classmethod
    def among(cls, stays: Stays, first: int, origin: int) -> Self:
        heads, owner = np.flatnonzero(stays.first), np.cumsum(stays.first) - 1
        kept = ~stays.elective[heads] & (stays.start[heads] >= first)
        rows = np.flatnonzero(kept[owner] & (stays.start <= origin))
        opening = stays.first[rows]
        row, stay = rows[opening], np.cumsum(opening) - 1
        unit = stays.unit_of_state[stays.state[rows]].astype(np.int64)
        end = np.where(stays.end[rows] > origin, OPEN, stays.end[rows])
        nights = np.minimum(end, origin).astype(np.int64) - stays.start[rows]
        closing = np.roll(opening, -1)
        then = np.where(end == OPEN, -1, np.where(closing, len(stays.units), np.roll(unit, -1)))
        ward = unit[np.lexsort((nights, stay))][closing]
        days, day = np.arange(first, origin + 1), stays.start[row].astype(np.int64) - first
        there = then[closing] < 0
        return cls(
            stays.units, days, row, day, ward, stays.group[row], there, stay, unit, nights, then
        )

    def counts(self, weights: Floats | Flags | None = None) -> Floats:
        """``[day, ward]``."""
        people = np.ones(len(self.day)) if weights is None else 1.0 * weights
        cells = self.day * len(self.units) + self.ward
        return sum_by(cells, people, len(self.days) * len(self.units)).reshape(len(self.days), -1)
