"""From nights in a ward to the hours at which its beds are taken and freed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.periods import OPEN
from wardcast.planning.sizing.visits import Visits
from wardcast.planning.sizing.years import Drawn

#: The days that a day case is taken to last, when stays have dates alone.
DAY_CASE = 1 / 3
ALL_DAY = (0.0, 1.0)
_KINDS = 36
#: A kind of visit with fewer examples borrows those of its ward that last as many nights.
_FEWEST = 5


class _Hours(NamedTuple):
    #: The hour of entry, for those who come from outside.
    entry: Floats
    length: Floats
    #: The hour of leaving, `length` nights later; or NaN to leave after exactly that `length`.
    exit: Floats


@dataclass(frozen=True)
class Clock:
    #: Real visits with their times, whose hours the simulated ones take.
    seen: Visits | None = None
    #: Otherwise ``[unit, (begin, end)]``: when discharges happen, as shares of the day's arrivals.
    windows: Floats | None = None
    #: Whether a visit of no night may be a day case.
    day_cases: bool = False

    def timed(self, drawn: Drawn, stretch: Floats, random: np.random.Generator) -> Visits:
        """`stretch` multiplies each length, which is then shared between two numbers of nights."""
        visits, count = drawn.visits, len(stretch)
        length = (visits.end - visits.start) * stretch
        length = np.where(drawn.whole, np.floor(length + random.random(count)), length)
        hours = _Hours(random.random(count), length, np.full(count, np.nan))
        if self.seen is not None:
            hours = _as_seen(visits, hours, self.seen, random)
        elif self.day_cases:
            hours = _from_dates(visits, hours, self.windows, random)
        brief = np.where(length == 0, stretch, 1)
        return _in_turn(visits, hours._replace(length=hours.length * brief))


def _kinds(visits: Visits, nights: Floats) -> Ints:
    """By unit, nights up to two, origin, admission, and what follows. The coarsest come first."""
    follows = ~np.roll(visits.first, -1) * (1 + (np.roll(nights, -1) > 0))
    within = 6 * visits.first + 3 * visits.elective + follows
    return (3 * visits.unit + np.minimum(nights, 2).astype(np.int32)) * (_KINDS // 3) + within


def _as_seen(visits: Visits, hours: _Hours, seen: Visits, random: np.random.Generator) -> _Hours:
    ended = seen.end < OPEN
    own = _kinds(seen, np.floor(seen.end) - np.floor(seen.start))[ended]
    seen, kind = (
        seen.take(np.flatnonzero(ended)[np.argsort(own, kind="stable")]),
        _kinds(visits, hours.length),
    )
    kinds = np.arange(_KINDS * (max(visits.unit.max(), seen.unit.max(initial=0)) + 1))
    bounds, wider = np.searchsorted(np.sort(own), [*kinds, len(kinds)]), kinds - kinds % 12
    few = np.diff(bounds) < _FEWEST
    first = np.where(few, bounds[wider], bounds[:-1])
    count = np.where(few, bounds[wider + 12], bounds[1:]) - first
    # With no example at all, the last entry stands for one.
    first = np.where(count > 0, first, len(own))
    example = first[kind] + (random.random(len(kind)) * count[kind]).astype(np.int32)
    overnight = np.floor(seen.end) > np.floor(seen.start)
    return _Hours(
        np.where(example < len(own), np.append(seen.start % 1, 0)[example], hours.entry),
        hours.length + np.append((seen.end - seen.start) * ~overnight, 0)[example],
        np.append(np.where(overnight, seen.end % 1, np.nan), np.nan)[example],
    )


def _from_dates(
    visits: Visits, hours: _Hours, windows: Floats | None, random: np.random.Generator
) -> _Hours:
    """Any smooth law of stays gives half as many of no night as of one. The rest are day cases."""
    none, one = (np.bincount(visits.unit, hours.length == nights) for nights in (0, 1))
    day_case = DAY_CASE * (1 - one / (2 * none + 1e-9)).clip(0)
    if windows is not None and (own := (windows != ALL_DAY).any(axis=1)).any():
        begin, end = windows[visits.unit].T
        hour = begin + (end - begin) * random.random(len(begin))
        hours = hours._replace(exit=np.where(own[visits.unit] & (hours.length > 0), hour, np.nan))
    return hours._replace(length=np.where(hours.length > 0, hours.length, day_case[visits.unit]))


def _in_turn(visits: Visits, hours: _Hours) -> Visits:
    start, end = visits.start + hours.entry, np.empty(len(hours.entry))
    rows, moves_on = np.flatnonzero(visits.first), ~np.roll(visits.first, -1)
    while len(rows):
        begun, hour = start[rows], hours.exit[rows]
        end[rows] = np.where(np.isnan(hour), begun, np.floor(begun) + hour) + hours.length[rows]
        rows = rows[moves_on[rows]] + 1
        start[rows] = end[rows - 1]
    return visits._replace(start=start, end=end)
