"""Is one date a placeholder? Those that no stay could have are already read as blanks."""

from dataclasses import replace

import numpy as np

from wardcast.arrays import Flags, Ints
from wardcast.messages import Message
from wardcast.periods import OPEN, day_date
from wardcast.tables.checks.finding import Finding
from wardcast.tables.checks.ledger import Ledger
from wardcast.tables.kinds.stays.linked import Stays


def end_of_those_present(ledger: Ledger) -> Finding[Stays] | None:
    """Nobody is still present, and instead all leave together as the data end."""
    stays = ledger.stays
    last = np.flatnonzero((ledger.end >= ledger.last_start) & (ledger.end != OPEN))
    if ledger.today < ledger.last_start or ledger.days < 15 or len(last) < 5:
        return None
    day = _commonest(ledger.end[last])
    rows = ledger.rows[last[ledger.end[last] == day]]
    # With times of day, those who did leave that day can be told from the others.
    together = rows[stays.end_time[rows] == _commonest(stays.end_time[rows])]
    rows = together if 2 * len(together) > len(rows) else rows
    census, exits = (tally[-15:-1].sum(axis=1) for tally in (ledger.census, ledger.exits))
    usual = max(0.6 * np.median(census), 1.5 * exits.max() + 2, 10 * len(ledger.open))
    if len(rows) < usual:
        return None
    end, end_time = stays.end.copy(), stays.end_time.copy()
    rows = rows[np.append(stays.first[1:], True)[rows]]
    end[rows], end_time[rows] = OPEN, 0
    found = Message("checks.all_leave", count=len(rows), date=day_date(day))
    return Finding("placeholder", found, replace(stays, end=end, end_time=end_time), True)


def crowded_date(ledger: Ledger) -> Finding[Stays] | None:
    """Far more stays begin, or end, on one day than on any other near it."""
    if ledger.days < 28:
        return None
    first = ledger.stays.first
    earlier = ledger.start < ledger.opens - 1
    day = _crowded_before(ledger.start[earlier], ledger.opens)
    suspects = [("start", day), *(
        (role, ledger.opens + 2 + index)
        for role, tally in (("start", ledger.entries), ("end", ledger.exits))
        # An export that cuts its stays at its first day crowds that day harmlessly.
        if (index := _crowded(tally[2:].sum(axis=1))) is not None
    )]  # fmt: skip
    for role, day in suspects:
        if day is None:
            continue
        days = ledger.start if role == "start" else ledger.end
        edge = first if role == "start" else np.append(first[1:], True)
        rows = ledger.rows[days == day]
        # A whole ward that moves on one day is no placeholder.
        if 2 * edge[rows].sum() > len(rows):
            found = Message(f"checks.crowded_{role}", count=len(rows), date=day_date(day))
            kept = ~_finished_stays_of(rows[edge[rows]], ledger.stays)
            return Finding("placeholder", found, ledger.stays.where(kept))
    return None


def _commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _crowded(counts: Ints) -> int | None:
    day = int(counts.argmax())
    others = np.delete(counts[max(day - 28, 0) : day + 29], min(day, 28))
    return day if counts[day] > 2.5 * others.max() + 8 else None


def _crowded_before(starts: Ints, opens: int) -> int | None:
    """Among the stays that were under way when the data begin."""
    if not len(starts):
        return None
    day = _commonest(starts)
    count, near = (starts == day).sum(), (abs(starts - day) <= 14).sum()
    long_ago = starts[starts < opens - 30]
    if count >= 4 and count > 0.75 * near and day < opens - 30:
        return day
    return _crowded_before(long_ago, opens) if len(long_ago) < len(starts) else None


def _finished_stays_of(rows: Ints, stays: Stays) -> Flags:
    """Whoever is still there is kept: it is the date that is unknown, not the patient."""
    stay = np.cumsum(stays.first)
    return np.isin(stay, np.setdiff1d(stay[rows], stay[stays.end == OPEN]))
