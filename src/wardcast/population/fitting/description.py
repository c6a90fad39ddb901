"""What a fit rests on: its window, the silences that it left out, and the stays it cannot judge."""

import numpy as np

from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import OPEN, day_date
from wardcast.population.fitting.extract import WINDOW, Extract, Rows


def describe_fit(extract: Extract, origin: int, units: list[str], notices: Notices) -> None:
    until = min(origin, max(extract.trusted_until, extract.opens))
    first, rows = extract.window_start(until), extract.known(origin)
    still_there = rows.end == OPEN
    notices.note(
        "fit.window",
        count=int(rows.people.sum()),
        first=day_date(first),
        last=day_date(until),
        open=int(rows.people[still_there].sum()),
        earlier=int(rows.people[rows.start < first].sum()),
    )
    if until - extract.opens >= WINDOW:
        notices.note("fit.older_left_out", days=WINDOW)
    if extract.begins_empty(origin):
        long_there = rows.people[still_there & (2 * rows.start < origin + extract.opens)].sum()
        matters = long_there > 0.05 * rows.people[still_there].sum()
        report = notices.warn if matters else notices.note
        report("fit.begins_empty", first=day_date(extract.rows.start[0]))
    _announce_silences(extract, first, until, units, notices)
    if still_there.all():
        notices.warn("fit.no_discharges")
    else:
        _announce_long_stayers(extract, rows, origin, notices)
    if extract.apart is None:
        _announce_changes(extract, until, units, notices)


def _announce_silences(
    extract: Extract, first: int, until: int, units: list[str], notices: Notices
) -> None:
    reporting = extract.reporting(first, until)
    stopped = []
    for unit, heard in zip(extract.units, reporting.T, strict=True):
        days = np.flatnonzero(heard)
        if not len(days):
            continue
        if not heard[-1]:
            last = day_date(first + days[-1])
            if unit in units:
                notices.warn("fit.stopped_but_occupied", unit=unit, last=last)
            else:
                stopped.append(Message("fit.unit_until", unit=unit, last=last))
            continue
        if days[0]:
            notices.note("fit.unit_starts", unit=unit, first=day_date(first + days[0]))
        for gap in np.flatnonzero(np.diff(days) > 1)[-3:]:
            since, last = day_date(first + days[gap] + 1), day_date(first + days[gap + 1] - 1)
            notices.note("fit.unit_gap", unit=unit, first=since, last=last)
    if stopped:
        notices.warn("fit.units_stopped", units=stopped, count=len(stopped))


def _announce_changes(extract: Extract, until: int, units: list[str], notices: Notices) -> None:
    """Entries in the last four weeks, against the twenty before."""
    days = min(until - extract.opens + 1, len(extract.entries))
    if days < 84:
        return
    entries, heard = (
        extract.entries[:days][-168:],
        extract.reporting(extract.opens, until)[:days][-168:],
    )
    for unit, counts, known in zip(extract.units, entries.T, heard.T, strict=True):
        if unit in units and known[-28:].all() and known[:-28].sum() >= 28:
            now, before = counts[-28:].mean(), counts[:-28][known[:-28]].mean()
            if abs(now - before) > max(0.3 * before, 4 * np.sqrt(max(now, before) / 28)):
                notices.note("fit.level_changed", unit=unit, now=now, before=before)


def _announce_long_stayers(extract: Extract, rows: Rows, origin: int, notices: Notices) -> None:
    unit, still_there = extract.unit_of_state[rows.state], rows.end == OPEN
    longest = np.zeros(len(extract.units), np.int64)
    np.maximum.at(longest, unit[~still_there], (rows.end - rows.start)[~still_there])
    beyond = still_there & (origin - rows.start > longest[unit])
    for index in np.unique(unit[beyond]):
        here = beyond & (unit == index)
        notices.note(
            "fit.long_stayers",
            unit=extract.units[index],
            count=int(rows.people[here].sum()),
            days=origin - int(rows.start[here].min()),
            longest=int(longest[index]),
        )
