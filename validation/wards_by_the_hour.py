"""A synthetic hospital in continuous time, whose future can be drawn again from any moment.

It shares no code with wardcast's engine. Times are hours since Monday 6 January 2025.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

OPENING = datetime(2025, 1, 6)
UNITS = ("acute", "day unit", "icu", "medicine", "surgery")
OUT = len(UNITS)
#: Hours until a patient is ready to leave: the median, and the sd of its logarithm.
READY = np.array([(14, 0.7), (4, 0.25), (50, 0.8), (100, 0.7), (60, 0.7)])
#: ``NEXT[unit, next unit or OUT]``.
NEXT = np.array(
    [
        [0, 0, 0.05, 0.45, 0.1, 0.4],
        [0, 0, 0, 0, 0.1, 0.9],
        [0, 0, 0, 0.5, 0.35, 0.15],
        [0, 0, 0.04, 0, 0, 0.96],
        [0, 0, 0.08, 0, 0, 0.92],
    ]
)
#: Unit, patients a day, whether elective (weekdays only), and their hour's mean and sd.
ARRIVALS = ((0, 16, False, 16, 6), (2, 1, False, 14, 8), (1, 8, True, 8.5, 1), (4, 5, True, 8, 1.5))
FLOWS = ("admissions", "discharges", "transfers_in", "transfers_out")


class Passages(NamedTuple):
    stay: np.ndarray
    elective: np.ndarray
    unit: np.ndarray
    start: np.ndarray
    end: np.ndarray
    then: np.ndarray
    first: np.ndarray

    def take(self, which):
        return Passages(*(column[which] for column in self))


def joined(parts):
    return Passages(*map(np.concatenate, zip(*parts, strict=True)))


def moment(hours):
    return OPENING + timedelta(hours=float(hours))


def _ends(unit, start, random):
    """The wards discharge in the afternoon, and keep half of those ready at a weekend."""
    then = (random.random(len(unit))[:, None] > NEXT.cumsum(axis=1)[unit]).sum(axis=1).clip(0, OUT)
    ready = start + READY[unit, 0] * np.exp(READY[unit, 1] * random.standard_normal(len(unit)))
    hour = random.normal(14.5, 2.5, len(unit)).clip(6, 23)
    day = ready // 24 + (ready % 24 > hour)
    day += np.where((day % 7 >= 5) & (random.random(len(unit)) < 0.5), 7 - day % 7, 0)
    waits = (unit >= 2) & (then != 2) | (unit == 0) & (then == OUT)
    return np.where(waits, 24 * day + hour, ready), then


def _onward(passages, random):
    parts = [passages]
    while len((moving := parts[-1].take(parts[-1].then != OUT)).stay):
        unit, start = moving.then, moving.end
        ends = _ends(unit, start, random)
        parts.append(Passages(*moving[:2], unit, start, *ends, np.zeros(len(unit), bool)))
    return joined(parts)


def _admissions(days, scale, random):
    """`stay` holds the index of the day."""
    parts = []
    for unit, rate, elective, hour, spread in ARRIVALS:
        index = np.arange(len(days)).repeat(
            random.poisson(scale * rate * (days % 7 < 5 if elective else np.ones(len(days))))
        )
        start = 24 * days[index] + random.normal(hour, spread, len(index)) % 24
        units, flags = np.full(len(index), unit), np.ones(len(index), bool)
        parts.append(
            Passages(index, flags & elective, units, start, *_ends(units, start, random), flags)
        )
    return joined(parts)


def history(days, seed, scale=1.0):
    random = np.random.default_rng(seed)
    first = _admissions(np.arange(-40, days), scale, random)
    passages = _onward(first._replace(stay=np.arange(len(first.stay))), random)
    return passages.take(np.isin(passages.stay, passages.stay[passages.end >= 0]))


def export(passages, now=np.inf):
    """The table of stays as it stood at `now`."""
    known = passages.take(passages.start <= now)
    start, end = (
        np.datetime64(OPENING, "ms") + np.ceil(3600 * hours).astype("timedelta64[s]")
        for hours in (known.start, known.end)
    )
    columns = {"stay": known.stay, "unit": np.array(UNITS)[known.unit], "elective": known.elective}
    table = pl.DataFrame(columns | {"start": start, "end": end})
    return table.with_columns(end=pl.when(pl.Series(known.end <= now)).then("end"))


def futures(passages, now, days, runs, seed, scale=1.0):
    """What may follow `now`, given who is where and since when. `stay` holds the run."""
    random = np.random.default_rng(seed)
    there = np.flatnonzero((passages.start <= now) & (passages.end > now))
    again = passages.take(np.tile(there, runs))._replace(stay=np.arange(runs).repeat(len(there)))
    redo = np.arange(len(again.stay))
    for _ in range(2000):
        end, then = _ends(again.unit[redo], again.start[redo], random)
        late = end > now
        again.end[redo[late]], again.then[redo[late]] = end[late], then[late]
        if not len(redo := redo[~late]):
            break
    new = _admissions(np.tile(int(now // 24) + np.arange(days), runs), scale, random)
    new = new._replace(stay=new.stay // days).take(new.start > now)
    return _onward(joined([again, new]), random)


def _by_unit(passages, which, runs):
    cell = passages.stay[which] * OUT + passages.unit[which]
    counts = np.bincount(cell, minlength=runs * OUT).reshape(runs, OUT)
    return np.column_stack([counts, counts.sum(axis=1)])


def census_at(passages, hours, runs):
    """``[run, unit]``, with the total last."""
    return _by_unit(passages, (passages.start <= hours) & (passages.end > hours), runs)


def flows_between(passages, after, until, runs):
    """``[flow, run, unit]``."""
    began, ended = ((after < time) & (time <= until) for time in (passages.start, passages.end))
    home = passages.then == OUT
    flows = (began & passages.first, ended & home, began & ~passages.first, ended & ~home)
    return np.stack([_by_unit(passages, which, runs) for which in flows])
