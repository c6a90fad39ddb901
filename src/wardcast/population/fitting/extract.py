"""An extract of stays: its passages, and the days for which it can be trusted."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Floats, Ints
from wardcast.periods import OPEN, daily_census, day_number
from wardcast.population.calendar import Holidays
from wardcast.population.fitting.shrinkage import sum_by
from wardcast.tables.checks.ending import far_below, flaw_at_end
from wardcast.tables.checks.stays import examined
from wardcast.tables.kinds.stays.reading import Stays
from wardcast.tables.table import Reading

#: Days of the past from which rates are fitted.
WINDOW = 1461
#: Days after a unit's data begin with empty beds, before its census is taken as typical.
WARM_UP = 30
# A unit's silence is missing data when it lasts this long, and this many entries were due.
_SILENT_DAYS, _SILENT_ENTRIES = 7, 20


class Rows(NamedTuple):
    """Passages that are alike in every way, with their number, in order of `start`."""

    start: Ints
    end: Ints
    state: Ints
    #: The next state; for a stay's last passage, the number of states + 1 + its outcome.
    then: Ints
    first: Flags
    group: Ints
    elective: Flags
    #: `OPEN` where there is none.
    expected_end: Ints
    people: Floats

    def take(self, which: Flags | slice) -> "Rows":
        return Rows._make(column[which] for column in self)


@dataclass(frozen=True)
class Extract:
    rows: Rows
    units: tuple[str, ...]
    states: tuple[str, ...]
    groups: tuple[str, ...]
    outcomes: tuple[str, ...]
    unit_of_state: Ints
    tells_electives: bool
    #: Day numbers. Whoever left before `opens` is not in the extract, so stays are truncated there.
    opens: int
    last_start: int
    last_event: int
    #: If the last days are not whole: why, and the last day that is. Otherwise None and `OPEN`.
    flaw: str | None
    trusted_until: int
    #: Whether groups were dropped because they seem to be known only at discharge.
    groups_come_late: bool
    #: ``[day - opens, unit]``, up to `last_event`.
    census: Ints
    entries: Floats
    #: First passages that are no part of the usual arrivals, such as an epidemic's.
    apart: Rows | None = None

    def known(self, origin: int) -> Rows:
        """The passages that bear on the window ending at `origin`, as they stood on that day."""
        rows = self.rows.take(slice(np.searchsorted(self.rows.start, origin, "right")))
        rows = rows.take(rows.end >= self.window_start(origin))
        ended = rows.end <= origin
        # An export holds the ends as they were expected when it was made, and not before.
        expected = np.where(ended | (origin + 1 >= self.last_start), rows.expected_end, OPEN)
        return rows._replace(
            end=np.where(ended, rows.end, OPEN),
            then=np.where(ended, rows.then, -1),
            expected_end=expected,
        )

    @property
    def first_start(self) -> int:
        return int(self.rows.start[0])

    def window_start(self, origin: int) -> int:
        return max(min(self.opens, origin), origin - WINDOW + 1)

    def census_on(self, first: int, last: int) -> Ints:
        """``[day - first, unit]``."""
        return self.census[
            np.clip(np.arange(first, last + 1) - self.opens, 0, len(self.census) - 1)
        ]

    def reporting(self, first: int, last: int) -> Flags:
        """``[day - first, unit]``: false in silences too long to be chance, as seen on `last`."""
        entries = np.zeros((max(last - self.opens, 0) + 1, len(self.units)))
        entries[: len(self.entries)] = self.entries[: len(entries)]
        heard = np.column_stack([_heard(column) for column in entries.T])
        # Small units can be silent by chance where all of them together cannot.
        heard &= _heard(entries.sum(axis=1))[:, None]
        return heard[max(first - self.opens, 0) :]

    def begins_empty(self, origin: int) -> bool:
        """Whether the extract holds only those admitted since it opened."""
        total = self.census_on(self.opens, max(min(origin, self.opens + 60), self.opens)).sum(
            axis=1
        )
        return far_below(total[0], np.median(total))

    def settled(self, origin: int) -> Flags:
        """``[day - opens, unit]``: the days up to `origin` whose census is whole."""
        silent = ~self.reporting(self.opens, origin)
        silent[0] |= self.begins_empty(origin)
        day = np.arange(len(silent))[:, None]
        return day - np.maximum.accumulate(np.where(silent, day, -OPEN), axis=0) >= WARM_UP


def _alike_together(columns: tuple[np.ndarray, ...]) -> Rows:
    """Each row's codes become the digits of one number, since sorting those is the quickest way."""
    key, room, values = np.zeros(len(columns[0]), np.int64), 1, []
    for column in columns:
        codes = column.astype(np.int32, copy=False)
        low = int(codes.min())
        high = int(codes.max(where=codes != OPEN, initial=low))
        values.append(np.append(np.arange(low, high + 1), OPEN).astype(column.dtype))
        if (room := room * len(values[-1])) >= 2**63:
            alike = pl.DataFrame(list(columns)).group_by(pl.all()).len().sort(pl.all())
            return Rows(*(each.to_numpy(writable=True) for each in alike.cast({"len": pl.Float64})))
        key *= len(values[-1])
        key += np.minimum(codes, min(high + 1, OPEN)) - low
    key, people = np.unique(key, return_counts=True)
    digits = np.unravel_index(key, [len(each) for each in values])
    return Rows._make([*map(np.take, values, digits), people.astype(float)])


def checked_extract(
    stays: Stays,
    reading: Reading,
    holidays: Holidays,
    as_of: date | None = None,
    opens: date | None = None,
) -> tuple[Stays, Extract]:
    """The stays as the checks leave them, and their extract."""
    today, first = (day_number(day) if day else None for day in (as_of, opens))
    sound = examined(stays, reading, today, holidays.quiet)
    return sound, extract_of(sound, first, holidays)


def extract_of(stays: Stays, opens: int | None = None, holidays: Holidays | None = None) -> Extract:
    last = np.append(stays.first[1:], True)
    then = np.where(last, len(stays.states) + 1 + stays.outcome, np.roll(stays.state, -1))
    due = np.full(len(then), OPEN, np.int32) if stays.expected_end is None else stays.expected_end
    columns = (
        stays.start,
        stays.end,
        stays.state,
        then,
        stays.first,
        stays.group,
        stays.elective,
        due,
    )
    rows = _alike_together(columns)

    if groups_come_late := _coded_at_discharge(rows):
        rows = rows._replace(group=np.full_like(rows.group, -1))

    ended = rows.take(rows.end != OPEN)
    last_start = int(rows.start[-1])
    last_event = max(last_start, int(ended.end.max(initial=last_start)))
    if opens is None:
        opens = int(rows.end[rows.then >= len(stays.states)].min())
        opens = opens if opens <= last_start else int(rows.start[0])
    units, unit = len(stays.units), stays.unit_of_state[rows.state]
    census = daily_census(rows.start, rows.end, unit, units, opens, last_event, rows.people)
    within = rows.start >= opens
    cell = (rows.start[within] - opens).astype(np.int64) * units + unit[within]
    entries = sum_by(cell, rows.people[within], census.size).reshape(census.shape)
    exits, discharges = (
        sum_by((ended.end - opens + 1).clip(0), people, len(census) + 1)[1:]
        for people in (ended.people, ended.people * (ended.then >= len(stays.states)))
    )
    lengths = sum_by(ended.end - ended.start, ended.people, 1)
    totals = census.sum(axis=1), entries.sum(axis=1), exits, discharges
    flaw = flaw_at_end(*totals, lengths, last_start - opens)
    if flaw and holidays:  # They are slow to load, and can only explain a flaw away.
        quiet = holidays.quiet(np.arange(opens, last_start + 1))
        flaw = flaw_at_end(*totals, lengths, last_start - opens, quiet)
    return Extract(
        rows=rows,
        units=stays.units,
        states=stays.states,
        groups=stays.groups,
        outcomes=stays.outcomes,
        unit_of_state=stays.unit_of_state,
        tells_electives=stays.tells_electives,
        opens=opens,
        last_start=last_start,
        last_event=last_event,
        flaw=flaw.cause if flaw else None,
        trusted_until=opens + flaw.last_whole_day if flaw else OPEN,
        groups_come_late=groups_come_late,
        census=census,
        entries=entries,
    )


def _coded_at_discharge(rows: Rows) -> bool:
    """If only open stays lack a group, those who lack one would seem never to leave."""
    still_there, blank = rows.end == OPEN, rows.group < 0
    if not still_there.any() or still_there.all():
        return False
    now, before = (
        np.average(blank[part], weights=rows.people[part]) for part in (still_there, ~still_there)
    )
    return bool(now > before + 0.4)


def _heard(entries: Floats) -> Flags:
    heard = np.ones(len(entries), dtype=bool)
    days = np.concatenate([[-1], np.flatnonzero(entries), [len(entries)]])
    for gap in np.flatnonzero(np.diff(days) > _SILENT_DAYS):
        first, after = days[gap] + 1, days[gap + 1]
        beside = entries[max(first - 90, days[1]) : first] if first else entries[after : after + 90]
        if (
            not len(beside)
            or beside.sum() / max(len(beside), 14) * (after - first) >= _SILENT_ENTRIES
        ):
            heard[first:after] = False
    return heard
