"""Do rows lie in the future? The last start would then be taken for today."""

from datetime import date

import numpy as np

from wardcast.messages import Message
from wardcast.periods import day_date, day_number
from wardcast.tables.checks.finding import Finding
from wardcast.tables.checks.ledger import Ledger
from wardcast.tables.kinds.stays.linked import Stays

#: Departures that were due and did not come: enough to ask, and enough to be sure.
_DOUBTFUL, _CERTAIN = 10, 16


def planned_rows(ledger: Ledger) -> Finding[Stays] | None:
    """People go on entering after a day from which none of those then present ever leaves.

    A single such day is an export made in the morning. If they enter at the usual pace, it may be
    the discharges that are late; the last day that can be told is the same.
    """
    if not len(ledger.open):
        return None
    last = _last_day_seen(ledger)
    known, days = last - ledger.opens + 1, ledger.today - last
    if days < 2:
        return None
    staying = int((ledger.start[ledger.open] <= last).sum())
    # The last day may have only begun.
    due = min(staying, ledger.due(ledger.exits.sum(axis=1), known, days - 1))
    later = ledger.start > last
    thin = later.sum() < 0.6 * ledger.due(ledger.entries.sum(axis=1), known, days)
    if due < _DOUBTFUL:
        return None
    about = {"count": int(later.sum()), "last": day_date(last), "days": days}
    found = Message("checks.planned" if thin else "checks.nobody_leaves", **about)
    return Finding("future", found, _until(ledger.stays, last), bool(thin and due >= _CERTAIN))


def after_the_clock(ledger: Ledger) -> Finding[Stays] | None:
    """Made-up and shifted dates may lie in the future too, so the clock alone repairs nothing."""
    today = day_number(date.today())
    # A day's grace, for a hospital that is some time zones ahead of this computer.
    if ledger.today <= today + 1 or ledger.opens > today:
        return None
    about = {"count": int((ledger.start > today).sum()), "last": day_date(ledger.today)}
    found = Message("checks.after_the_clock", **about, today=day_date(today))
    return Finding("future", found, _until(ledger.stays, today))


def _last_day_seen(ledger: Ledger) -> int:
    """The first day on which many are present and none of them has an end.

    Planned rows may have planned ends, so the last end of all would not do.
    """
    began = np.clip(ledger.start[ledger.open] - ledger.opens, 0, None)
    staying = np.bincount(began, minlength=ledger.days).cumsum()
    census = ledger.census.sum(axis=1)
    # Stays that were never closed must not be mistaken for those present.
    days = np.flatnonzero((census == staying) & (staying >= 0.6 * np.median(census)))
    for day in days[days >= 14].tolist():
        usual = ledger.exits[day - 13 : day + 1].sum() / 14
        if ledger.exits[day + 1 :].sum() <= 0.6 * usual * (ledger.days - 1 - day):
            return ledger.opens + day
    return ledger.today


def _until(stays: Stays, last: int) -> Stays:
    return stays.where(stays.start <= last)
