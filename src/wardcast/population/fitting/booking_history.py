"""What past bookings teach: how a list fills, who cancels, and how far expected ends hold.

Dates are day numbers, and `OPEN` where there is none. Nothing after `origin` is in the list.
"""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.periods import OPEN
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.rates.ridge import ratio
from wardcast.population.fitting.shrinkage import sum_by

FEWEST_PAST = 30
# The days over which habits are averaged, and what the other units' are worth, in bookings.
_HABIT_DAYS, _SAME_SEASON, _BORROWED = 30, 20, 20
#: Those who book fewer days ahead than this stand for all who are yet to book.
_LATE = 14
#: Those who book long ahead cancel more. These part them, by the days between booking and coming.
_NOTICE = np.array([8, 31, 91])
_MOST_TRUST = 0.98


class BookingList(NamedTuple):
    day: Ints
    unit: Ints
    people: Floats
    booked: Ints
    cancelled: Ints
    expected_end: Ints

    def take(self, which: Flags) -> "BookingList":
        return BookingList._make(column[which] for column in self)

    def notice(self) -> Ints:
        """Its class of `_NOTICE`; the longest where the booking has no date."""
        return np.digitize(np.where(self.booked == OPEN, OPEN, self.day - self.booked), _NOTICE)


class Habits(NamedTuple):
    #: ``[days ahead, unit]``: the share of the admissions that are booked by then.
    known: Floats
    #: ``[days ahead, unit, notice]``: the chance that a booking that stands then is kept.
    kept: Floats
    #: By unit, if expected ends tell: the share of late bookers still there, by lag.
    late_stays: dict[int, Floats]


def past_of(bookings: BookingList, origin: int) -> BookingList:
    return bookings.take((bookings.day <= origin) & (bookings.booked != OPEN))


def habits_of(past: BookingList, came: Floats, origin: int, horizon: int) -> Habits:
    """``came[days ago, unit]`` are the admissions that bookings stand for, if the stays tell."""
    units, ahead = came.shape[1], np.arange(horizon + 1)[:, None]
    weight = past.people * _bearing(origin - past.day)
    comes, cell = past.cancelled == OPEN, past.unit * (len(_NOTICE) + 1) + past.notice()
    made = past.day - past.booked
    # The most days ahead at which it had been cancelled; a no-show counts as -1.
    dropped = np.where(comes, -1, past.day - past.cancelled).clip(-1)

    def standing(which: Flags) -> Floats:
        """``[days ahead, unit, notice]``."""
        cells = units * (len(_NOTICE) + 1)
        reached = [
            sum_by(
                days[which].clip(-1, horizon) * cells + cells + cell[which],
                weight[which],
                cells * (horizon + 2),
            )
            for days in (made, np.minimum(dropped, made))
        ]
        at_least = np.subtract(*reached).reshape(horizon + 2, units, -1)[::-1].cumsum(axis=0)[::-1]
        return at_least[1:]

    kept, stood = standing(comes), standing(comes | True)
    everywhere = ratio(kept.sum(axis=(1, 2)), stood.sum(axis=(1, 2)), otherwise=1)[:, None, None]
    alike = (kept.sum(axis=1, keepdims=True) + everywhere) / (stood.sum(axis=1, keepdims=True) + 1)
    chance = (kept + _BORROWED * alike) / (stood + _BORROWED)

    covered = came[: origin - past.day.min() + 1]
    admitted = _bearing(np.arange(len(covered))) @ covered
    admitted = np.maximum(admitted, sum_by(past.unit[comes], weight[comes], units))
    booked = kept.sum(axis=2)
    usual = ratio(booked.sum(axis=1), admitted[booked[0] > 0].sum(keepdims=True))[:, None]
    known = (booked + _BORROWED * usual) / (admitted + _BORROWED)
    return Habits(
        (known * (ahead > 0)).clip(0, 1), chance.clip(0, 1), _late_stays(past, weight, horizon)
    )


def _bearing(days_ago: Ints) -> Floats:
    """The last weeks count, and those that lay ahead a year ago."""
    return np.exp(-days_ago / _HABIT_DAYS) + np.exp(-np.abs(days_ago - 350) / _SAME_SEASON)


def _late_stays(past: BookingList, weight: Floats, horizon: int) -> dict[int, Floats]:
    late = (past.day - past.booked < _LATE) & (past.cancelled == OPEN) & (past.expected_end != OPEN)
    found = {}
    for unit in np.unique(past.unit[late]).tolist():
        if past.people[own := late & (past.unit == unit)].sum() >= FEWEST_PAST:
            nights = (past.expected_end - past.day)[own].clip(0, horizon + 1)
            ended = np.bincount(nights, weight[own], horizon + 2).cumsum()
            found[unit] = 1 - ended[:-1] / ended[-1]
    return found


def trust_in_ends(
    bookings: BookingList, extract: Extract, unit_of: Ints, origin: int
) -> float | None:
    """The share of past bookings that a stay matches to the day, beyond chance.

    `unit_of` gives the bookings' number for each of the extract's states.
    """
    over = bookings.take((bookings.cancelled == OPEN) & (bookings.expected_end <= origin))
    over = over.take(over.day >= extract.window_start(origin) + 7)
    if over.people.sum() < FEWEST_PAST:
        return None
    rows = extract.known(origin)
    rows = rows.take(rows.first & (rows.end != OPEN))

    def matched(shift: int) -> float:
        keys = [
            np.column_stack([over.unit, over.day - shift, over.expected_end - shift]),
            np.column_stack([unit_of[rows.state], rows.start, rows.end]),
        ]
        kinds, kind = np.unique(np.concatenate(keys), axis=0, return_inverse=True)
        promised, seen = np.split(kind.ravel(), [len(over.day)])
        counts = sum_by(promised, over.people, len(kinds)), sum_by(seen, rows.people, len(kinds))
        return float(np.minimum(*counts).sum() / over.people.sum())

    chance = matched(7)
    return float(np.clip((matched(0) - chance) / max(1 - chance, 1e-9), 0, _MOST_TRUST))
