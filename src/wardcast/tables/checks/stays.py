"""The checks of stays, in the order in which each may hide or mimic the next."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wardcast.messages import Message, Text
from wardcast.periods import day_date
from wardcast.tables.checks import future, open_stays, placeholders, repeats, units
from wardcast.tables.checks.finding import Effect, Finding, differs, settle, warn
from wardcast.tables.checks.ledger import RECENT, Ledger, QuietDays
from wardcast.tables.kinds.stays.linked import Stays
from wardcast.tables.table import Reading

_CHECKS: tuple[Callable[[Ledger], Finding[Stays] | None], ...] = (
    placeholders.end_of_those_present,
    future.planned_rows,
    future.after_the_clock,
    placeholders.crowded_date,
    repeats.identical_rows,
    repeats.in_two_beds,
    units.renamed,
    units.fallen_silent,
    open_stays.never_closed,
)
_MOST_FIGURES = 4


def examined(
    stays: Stays, reading: Reading, as_of: int | None = None, quiet: QuietDays | None = None
) -> Stays:
    """The stays to use, with whatever was found or repaired among the reading's notices.

    Whether the last days are whole is asked later, in `ending.py`, since the fit needs the answer.
    """
    ledger = Ledger(stays, as_of, quiet)
    for check in _CHECKS:
        finding = check(ledger) if len(ledger.rows) else None
        if finding and finding.repaired:
            other = Ledger(finding.repaired, as_of, quiet)
            names = finding.found.values.get("names", {})
            if any({*pair} <= reading.site.units.keys() for pair in names.items()):
                finding = replace(finding, certain=False)  # The site holds them to be two.
            if settle(finding, _effect(ledger, other), reading.repairs, reading.notices):
                reading.renamed.update(names)
                ledger = other
        elif finding:
            warn(finding.check, finding.found, reading.notices)
    return ledger.stays


def _effect(written: Ledger, repaired: Ledger) -> Effect:
    """On today's census; or else on that of recent weeks, from which a forecast takes its level."""
    known = sorted({*written.units, *repaired.units})
    names: list[Text] = [*known, Message("checks.all")]
    both = (written, repaired)
    days = {"day": day_date(written.origin), "other_day": day_date(repaired.origin)}
    today = "checks.on_the_day" if written.origin == repaired.origin else "checks.on_two_days"
    readings = (
        (today, [ledger.now() for ledger in both]),
        ("checks.of_late", [ledger.census[-RECENT:].mean(axis=0) for ledger in both]),
    )
    for key, counts in readings:
        by_name = [dict(zip(e.units, c, strict=True)) for e, c in zip(both, counts, strict=True)]
        one, other = ([each.get(name, 0) for name in known] for each in by_name)
        one, other = [*one, sum(one)], [*other, sum(other)]
        moved = [i for i in np.argsort(-np.abs(np.subtract(one, other)), kind="stable")
                 if differs(one[i], other[i])]  # fmt: skip
        if moved:
            shown = [i for i in moved if len(names) > 2 or i == 0][:_MOST_FIGURES]
            figures = [
                Message("checks.figure", unit=names[i], written=one[i], repaired=other[i])
                for i in shown
            ]
            return Effect(Message(key, figures=figures, **days), True)
    totals = {"written": written.now().sum(), "repaired": repaired.now().sum()}
    return Effect(Message("checks.little", **totals), written.origin != repaired.origin)
