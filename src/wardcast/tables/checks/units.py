"""Has a unit been renamed, or have its rows stopped coming?"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Ints
from wardcast.messages import Message
from wardcast.periods import day_date
from wardcast.tables.checks.finding import Finding, differs
from wardcast.tables.checks.ledger import RECENT, Ledger
from wardcast.tables.kinds.stays.linked import Stays

#: Moves that were due in one unit and came in another: enough to ask, and enough to be sure.
_DOUBTFUL, _CERTAIN = 5, 10
#: A silence of a week or more is known to the fit, which says how it took it.
_SILENT_DAYS, _SILENT_MOVES = 7, 20


class _Handover(NamedTuple):
    #: How far the new unit's pace is from the old one's, as the size of a log ratio.
    mismatch: float
    old: int
    new: int
    day: int
    moves: float


def renamed(ledger: Ledger) -> Finding[Stays] | None:
    """One unit stops on the day on which another, unknown until then, takes up its pace."""
    if ledger.days < 15:
        return None
    found = [*_handovers(ledger.entries), *_handovers(ledger.exits), *_present_apart(ledger)]
    chosen: list[_Handover] = []
    for each in sorted(found):
        if all({each.old, each.new}.isdisjoint({c.old, c.new}) for c in chosen):
            chosen.append(each)
    # An old change of name no longer bears on the forecast.
    chosen = [each for each in chosen if each.day >= ledger.days - RECENT]
    if not chosen:
        return None
    rivals = Counter(unit for pair in {(each.old, each.new) for each in found} for unit in pair)
    certain = all(rivals[c.old] == rivals[c.new] == 1 and c.moves >= _CERTAIN for c in chosen)
    names = {ledger.units[each.old]: ledger.units[each.new] for each in chosen}
    changes = [
        Message("checks.new_name", old=old, new=new, date=day_date(ledger.opens + each.day))
        for (old, new), each in zip(names.items(), chosen, strict=True)
    ]
    words = Message("checks.renamed", changes=changes, names=names)
    return Finding("renamed", words, ledger.stays.with_units_named(names), certain)


def fallen_silent(ledger: Ledger) -> Finding[Stays] | None:
    """Nobody has entered, or left, one unit for some days, while the others go on."""
    silent = []
    for flow, tally in (("entries", ledger.entries), ("exits", ledger.exits)):
        known = _last(tally) + 1
        for unit in np.flatnonzero((known >= 14) & (known < ledger.days - 1)):
            days, rest = ledger.days - known[unit], tally.sum(axis=1) - tally[:, unit]
            # The last day may not be over.
            due = ledger.due(tally[:, unit], known[unit], days - 1)
            goes_on = rest[-days:].sum() > 0.5 * ledger.due(rest, known[unit], days)
            now, before = ledger.census[[-1, known[unit] - 1], unit]
            said = days >= _SILENT_DAYS and not ledger.entries[-_SILENT_DAYS:, unit].any()
            if due >= _SILENT_MOVES and goes_on and differs(now, before) and not said:
                about = {"unit": ledger.units[unit], "due": due, "now": now, "before": before}
                last = day_date(ledger.today - days)
                silent.append(Message(f"checks.no_{flow}", **about, last=last))
    if not silent:
        return None
    return Finding("ending", Message("checks.fallen_silent", units=silent))


def _last(tally: Ints) -> Ints:
    """Each unit's last day with a move, or -1."""
    return np.where(tally.any(axis=0), len(tally) - 1 - (tally[::-1] > 0).argmax(axis=0), -1)


def _handovers(tally: Ints) -> Iterator[_Handover]:
    first, last = (tally > 0).argmax(axis=0), _last(tally)
    for new in np.flatnonzero(first >= 14).tolist():
        for old in np.flatnonzero((last <= first[new] + 1) & (last >= 7)).tolist():
            pace = tally[max(last[old] - RECENT, 0) : last[old], old].mean()
            gap = first[new] - last[old]
            due = pace * (len(tally) - 1 - last[old])
            came = tally[first[new] :, new].sum()
            # On its first day, the new unit may take in all who were in the old.
            came -= max(tally[first[new], new] - 2 * pace - 2, 0)
            moves = min(due, came, pace * first[new])
            if moves >= _DOUBTFUL and (gap <= 3 or pace * (gap - 1) < 6):
                mismatch = abs(np.log(came / due))
                if mismatch < 0.3 + 2.5 / np.sqrt(moves):
                    yield _Handover(mismatch, old, new, first[new], moves)


def _present_apart(ledger: Ledger) -> Iterator[_Handover]:
    """Those present are all under a name that no finished stay has, and none under the old one."""
    now, usual = ledger.census[-1], np.median(ledger.census[-RECENT:], axis=0)
    for new in np.flatnonzero(~ledger.exits.any(axis=0) & (now >= _DOUBTFUL)).tolist():
        for old in np.flatnonzero((now == 0) & (usual >= _DOUBTFUL)).tolist():
            mismatch, moves = abs(np.log(now[new] / usual[old])), min(now[new], usual[old])
            if ledger.exits[-7:, old].any() and mismatch < 0.3 + 2.5 / np.sqrt(moves):
                yield _Handover(mismatch, old, new, ledger.days - 1, moves)
