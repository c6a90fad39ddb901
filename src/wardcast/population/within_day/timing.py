"""At what time of day each kind of movement happens, from each unit to each other."""

from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.fitting.shrinkage import sum_by
from wardcast.population.within_day.movements import DAY, HOUR, OUTSIDE, Kind, Movements
from wardcast.tables.kinds.stays.linked import used_codes

#: Days of the past from which times are learnt, and the age at which a movement counts for half.
WINDOW, _HALF_LIFE = 364, 120
# The hours of a wider set of movements count as so many movements of a narrower one.
_WORTH = 20
# A weekday with less than this share of the usual movements is a day of rest.
_QUIET = 0.85
_PLACES = 2**20


@dataclass(frozen=True)
class Timing:
    #: Seconds since midnight: each whole hour, and the moment if there is one.
    knots: Ints
    #: The ways that were seen, as ``[way, (kind, source, target)]``.
    ways: Ints
    #: ``counts[quiet, way, knot]``: movements after the knot before, up to and at this one.
    counts: Floats
    #: Whether each of the days to be forecast is a day of rest, from period 1 on.
    quiet: Flags

    def done(self, period: int, kind: Ints, source: Ints, target: Ints) -> Floats:
        """``[way, knot]``: the share of the period's movements that happen by each knot.

        A way's hours on such days lean on its hours on all days, those on the hours of its two
        units, and those on the hours of its kind.
        """
        asked = np.column_stack([kind, source, target])
        quiet = self.quiet[(period - 1) % len(self.quiet)]
        every, alike = self.counts.sum(axis=0), self.counts[int(quiet)]

        def seen(counts: Floats, *columns: int) -> Floats:
            weights = _PLACES ** np.arange(len(columns))
            return _sums(counts, *((ways[:, columns] + 1) @ weights for ways in (self.ways, asked)))

        even = np.maximum(np.diff(self.knots, prepend=0), 1) / DAY
        kinds = np.arange(len(Kind))
        by_kind = _leaning(_sums(every, self.ways[:, 0], kinds), even, worth=1)
        that_day = _leaning(_sums(alike, self.ways[:, 0], kinds), by_kind) / by_kind
        of_kind = by_kind[kind]
        of_units = sum(_leaning(seen(every, 0, end), of_kind) for end in (1, 2))
        usual = _leaning(seen(every, 0, 1, 2), np.asarray(of_units))
        on_such_days = usual * that_day[kind]
        done = _leaning(seen(alike, 0, 1, 2), on_such_days).cumsum(axis=1)
        return done / done[:, -1:]


def learn_timing(movements: Movements, today: int, time: int | None, weekdays: Ints) -> Timing:
    """`weekdays` has holidays as Sundays, and runs from `WINDOW` days before `today` on."""
    past = _timed(movements.take(movements.when < today * DAY))
    day = past.when // DAY - (today - WINDOW)
    quiet = _quiet_weekdays(day, weekdays[:WINDOW])[weekdays]
    knots = np.unique([*range(HOUR, DAY + 1, HOUR), DAY if time is None else time])
    places = int(max(past.source.max(initial=0), past.target.max(initial=0))) + 1 - OUTSIDE
    seen, way = used_codes(
        (past.kind * places + past.source - OUTSIDE) * places + past.target - OUTSIDE
    )
    shape = (2, len(seen), len(knots))
    knot = np.searchsorted(knots, np.arange(DAY))[past.when % DAY]
    weight = (0.5 ** (np.arange(WINDOW, 0, -1) / _HALF_LIFE))[day]
    counts = np.bincount((quiet[day] * len(seen) + way) * len(knots) + knot, weight, np.prod(shape))
    ways = np.column_stack(np.unravel_index(np.array(seen, int), (len(Kind), places, places)))
    ways[:, 1:] += OUTSIDE
    return Timing(knots, ways, counts.reshape(shape).astype(float), quiet[WINDOW:])


def _timed(movements: Movements) -> Movements:
    """Without those at the stroke of midnight, if they are too many for it to be their time."""
    time = movements.when % DAY
    blank = (time == 0).sum() > ((time > 0) & (time <= 2 * HOUR)).sum()
    return movements.take(time > 0) if blank else movements


def _quiet_weekdays(day: Ints, weekdays: Ints) -> Flags:
    begun = day.min(initial=len(weekdays))
    days = np.bincount(weekdays[begun:], minlength=7)
    each = np.bincount(weekdays[day], minlength=7) / np.maximum(days, 1)
    return each < _QUIET * np.median(each)


def _sums(counts: Floats, keys: Ints, asked: Ints) -> Floats:
    """For each key asked, the sum of the rows that have it."""
    distinct, index = np.unique(np.append(keys, asked), return_inverse=True)
    return sum_by(index[: len(keys)], counts, len(distinct))[index[len(keys) :]]


def _leaning(counts: Floats, prior: Floats, worth: float = _WORTH) -> Floats:
    leant = counts + worth * prior / prior.sum(axis=-1, keepdims=True)
    return leant / leant.sum(axis=-1, keepdims=True)
