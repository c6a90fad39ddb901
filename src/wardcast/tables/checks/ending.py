"""Are the last days whole, in entries and in exits? Days are counted from the extract's first."""

from typing import NamedTuple, Protocol

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_date
from wardcast.tables.checks.finding import check_of, warn
from wardcast.tables.checks.ledger import due_after

# A day can be trusted when at most this share of its census is missing.
_MOST_MISSING = 0.02
_LONGEST_THIN_END, _LONGEST_DELAY = 180, 14


class Flaw(NamedTuple):
    #: The name of the warning: "discharged_only", "thin_end", "partial_day", "late_entries"
    #: or "late_exits".
    cause: str
    last_whole_day: int


class Dated(Protocol):
    """An extract, as far as its dates go. Here they are day numbers."""

    @property
    def units(self) -> tuple[str, ...]: ...
    @property
    def opens(self) -> int: ...
    @property
    def last_start(self) -> int: ...
    @property
    def last_event(self) -> int: ...
    @property
    def flaw(self) -> str | None: ...
    @property
    def trusted_until(self) -> int: ...
    @property
    def entries(self) -> Floats: ...
    @property
    def first_start(self) -> int: ...
    def census_on(self, first: int, last: int) -> Ints: ...


def check_dates(extract: Dated, origin: int, notices: Notices) -> None:
    """Whether the census of `origin` can be trusted, whichever model is used."""
    as_of, last = day_date(origin), day_date(extract.last_start)
    if origin < extract.first_start:
        first = day_date(extract.first_start)
        raise InputError(Message("fit.before_data", as_of=as_of, first=first))
    if origin > extract.trusted_until:
        then, now = extract.census_on(extract.trusted_until, origin)[[0, -1]].sum(axis=1)
        trusted = day_date(extract.trusted_until)
        figures = Message("fit.figures", now=now, as_of=as_of, then=then, trusted=trusted)
        notices.warn(f"fit.{extract.flaw}", trusted=trusted, figures=figures)
    elif origin > extract.last_start:
        recent = extract.entries[: extract.last_start - extract.opens + 1][-56:]
        due = recent.sum() / max(len(recent), 1) * (origin - extract.last_start)
        say = notices.warn if due >= 5 else notices.note
        say("fit.after_last_start", as_of=as_of, last=last)
    elif not any(notice.warning and check_of(notice) for notice in notices):
        _check_level(extract, origin, notices)
    if origin == extract.last_start < extract.last_event:
        notices.note("fit.later_discharges", as_of=as_of)


def _check_level(extract: Dated, origin: int, notices: Notices) -> None:
    """The last resort: within a fortnight, the census has left the range of the weeks before."""
    if origin - extract.opens < 42:
        return
    census = extract.census_on(max(origin - 125, extract.opens), origin).sum(axis=1)
    now, before = census[-1], census[:-14]
    usual = np.median(before[-14:])
    far = abs(now - usual) > 4 * max(before.std(), np.sqrt(usual), 1)
    if far and not usual / 1.3 < now < 1.3 * usual:
        key = "checks.census_leaps" if now > usual else "checks.census_drops"
        warn("agreement", Message(key, now=now, usual=usual, day=day_date(origin)), notices)


def flaw_at_end(
    census: Ints,
    entries: Floats,
    exits: Floats,
    discharges: Floats,
    lengths: Floats,
    today: int,
    quiet: Flags | None = None,
) -> Flaw | None:
    """From daily totals, and the number of finished passages of each length.

    `today` is the day of the last start. Exits are from units, and discharges from the hospital.
    `quiet` tells the holidays among the days up to it.
    """
    if today < 7 or not lengths.any():
        return None
    if emptied := _discharged_only(census, exits, lengths, today):
        return emptied
    moves = {"late_entries": entries[: today + 1], "late_exits": discharges[: today + 1]}
    late = [
        Flaw(cause, today - days) for cause, each in moves.items() if (days := _late(each, quiet))
    ]
    thin = _thin_end(entries, exits, today, quiet)
    if thin and thin.cause == "thin_end":
        return thin
    return min(late, key=lambda flaw: flaw.last_whole_day, default=thin)


def far_below(count: float, typical: float) -> bool:
    return bool(count < 0.6 * typical and typical - count > 2 * np.sqrt(typical))


def _discharged_only(census: Ints, exits: Floats, lengths: Floats, today: int) -> Flaw | None:
    """The beds seem to empty just as admissions stop, but for a stray row or two."""
    longer = lengths.sum() - lengths.cumsum()
    soon = today + int(np.argmax(longer <= longer[0] / 2))
    typical = np.median(census[max(today - 60, 0) : today - 2])
    emptied = far_below(census[today], typical) or (census[today] == 0 and typical >= 2)
    if not emptied or census[min(soon, len(census) - 1)] > (typical >= 15) * 0.12 * typical:
        return None
    exported = max(today, int(np.flatnonzero(exits[: soon + 1]).max(initial=0)))
    # The census of k days before then lacks those whose stay had more than k days to run.
    missing = longer[::-1].cumsum()[::-1] / longer.sum()
    return Flaw("discharged_only", exported - int(np.argmax(missing <= _MOST_MISSING)))


def _thin_end(entries: Floats, exits: Floats, today: int, quiet: Flags | None) -> Flaw | None:
    """Hardly anyone comes or goes: an export made mid-day, or a few planned admissions."""
    moves = np.stack([entries, exits])[:, : today + 1]
    best, flaw = 0.0, None
    for days in range(1, min(_LONGEST_THIN_END, today - 13) + 1):
        due = np.array([due_after(each, today + 1 - days, days, quiet).sum() for each in moves])
        seen = moves[:, -days:].sum(axis=1)
        thin = (seen < 0.2 * due) & (due - seen > 3.5 * np.sqrt(due))
        lacking = 0.6 * due.sum() - seen.sum()
        if days == 1 and _is_partial(seen, due, moves) and not exits[today + 1 :].any():
            best, flaw = max(lacking, 0), Flaw("partial_day", today - 1)
        elif days > 1 and thin.all() and lacking > best:
            best, flaw = lacking, Flaw("thin_end", today - days)
    return flaw


def _is_partial(seen: Floats, due: Floats, moves: Floats) -> bool:
    """On a holiday few leave, but as many come; a day cut short lacks both, or all of one."""
    noise = np.sqrt(np.array([_spread(each) for each in moves]) * due)
    short = (seen < 0.55 * due) & (due - seen > 3.5 * noise)
    return bool((short & ((seen < 0.75 * due).all() | (seen < 0.15 * due))).any())


def _spread(moves: Floats) -> float:
    """The variance of a day's moves about those of a week before, as a multiple of Poisson's."""
    past = moves[:-_LONGEST_DELAY][-112:]
    weekly = (past[7:] - past[:-7]) ** 2
    return max(1.0, float(weekly.mean() / (2 * past.mean()))) if weekly.any() else 1.0


def _late(moves: Floats, quiet: Flags | None) -> int:
    """How many last days lack half of their moves, as when those are entered days afterwards.

    The very last is not counted as evidence, since it may only have begun.
    """
    best, found, spread = 0.0, 0, _spread(moves)
    for days in range(2, min(_LONGEST_DELAY, len(moves) - 21) + 1):
        usual = due_after(moves, len(moves) - days, days, quiet)
        due, seen = usual[:-1].sum(), moves[-days:-1].sum()
        # A few quiet days may be holidays that the calendar lacks.
        share = (0.15, 0.3, 0.4, 0.5)[min(days - 2, 3)]
        short = seen < share * due and due - seen > 4 * np.sqrt(spread * due)
        if short and moves[-1] <= 0.5 * usual[-1] + 1 and (lacking := 0.75 * due - seen) > best:
            best, found = lacking, days
    return found
