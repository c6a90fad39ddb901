"""Are people counted twice?"""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from wardcast.arrays import Flags, Ints
from wardcast.messages import Message
from wardcast.tables.checks.finding import Finding
from wardcast.tables.checks.ledger import RECENT, Ledger
from wardcast.tables.kinds.stays.linked import Stays

#: About as many rows as are needed to tell.
_ENOUGH = 10_000
_MIXER = 0x100000001B3


def identical_rows(ledger: Ledger) -> Finding[Stays] | None:
    """More rows are identical than chance makes them, as shown by the rows of other days.

    Only rows that have no like a day or a week before are judged. Among those, different people
    would coincide less often than rows two days or two weeks apart do.
    """
    days = int(np.clip(_ENOUGH * ledger.days / len(ledger.rows), 2, RECENT))
    near = np.flatnonzero(ledger.end > ledger.today - days - 14)
    rows, stays = ledger.rows[near], ledger.stays
    clocks = stays.start_time[rows]
    timed = len(np.unique(clocks[:2000])) > min(100, len(rows) / 8)
    entry = ledger.start[near], clocks
    whole = *entry, ledger.end[near] - entry[0], stays.end_time[rows]
    unit, end, today = ledger.unit[near], ledger.end[near], ledger.today

    def left(lag: int) -> Flags:
        return (end <= today - lag) & (end > today - lag - days)

    def there(lag: int) -> Flags:
        return (entry[0] <= today - lag) & (end > today - lag)

    ways = [("identical", left, (*whole, unit)), ("identical", there, (*entry, unit))]
    for key, chosen, columns in ways + [("identical_elsewhere", left, whole)] * timed:
        if share := _share_repeated(partial(_keys, chosen, columns), timed):
            certain = timed and key == "identical" and chosen is left and share > 0.2
            found = Message(f"checks.{key if timed else 'identical_days'}", share=share)
            once = _once_each(stays, by_unit=key == "identical", timed=timed)
            return Finding("repeated", found, once, certain and bool(stays.first.all()))
    return None


def in_two_beds(ledger: Ledger) -> Finding[Stays] | None:
    """One patient is in two stays at once. The stay that began last is the likelier."""
    if ledger.stays.patient is None:
        return None
    present = ledger.present[np.argsort(ledger.start[ledger.present], kind="stable")]
    patient = ledger.stays.patient[ledger.rows[present]]
    earlier = ~pl.Series(patient).is_last_distinct().to_numpy() & (patient != 0)
    if not earlier.any():
        return None
    stay = np.cumsum(ledger.stays.first)
    kept = ~np.isin(stay, stay[ledger.rows[present[earlier]]])
    found = Message("checks.two_beds", count=len(np.unique(patient[earlier])))
    return Finding("repeated", found, ledger.stays.where(kept))


def _keys(chosen: Callable[[int], Flags], columns: tuple[Ints, ...], lag: int) -> Ints:
    """A hash of each chosen row of `lag` days before, as if it had begun that much later."""
    rows = np.flatnonzero(chosen(lag))
    keys = columns[0][rows].astype(np.int64) + lag
    for column in columns[1:]:
        keys = keys * _MIXER + column[rows]
    return keys


def _share_repeated(keys: Callable[[int], Ints], timed: bool) -> float:
    """Of the distinct rows that are judged, or 0 if chance explains it."""
    cells, counts = np.unique(keys(0), return_counts=True)
    if _all_of_a_sudden(counts > 1, np.unique(keys(14), return_counts=True)[1] > 1):
        return float(np.mean(counts > 1))
    alone = ~np.isin(cells, np.append(keys(1), keys(7)))
    cells, repeated = cells[alone], int((counts[alone] > 1).sum())
    by_chance = max(int(np.isin(cells, keys(lag)).sum()) for lag in (2, 14))
    # With dates alone, families and groups do come and go together.
    least = (0.02 if timed else 0.35) * len(cells)
    beyond = repeated - by_chance > max(least, 2.5 * np.sqrt(repeated + by_chance))
    return repeated / len(cells) if beyond else 0


def _all_of_a_sudden(now: Flags, before: Flags) -> bool:
    """Whether nearly every row is repeated, where a fortnight before that was far from so."""
    if min(len(now), len(before)) < 10:
        return False
    both = np.append(now, before).mean()
    error = np.sqrt(both * (1 - both) * (1 / len(now) + 1 / len(before)))
    return bool(now.mean() > max(0.9, before.mean() + 3.3 * error))


def _once_each(stays: Stays, *, by_unit: bool, timed: bool) -> Stays:
    """Without the stays whose first passage is that of another.

    With dates alone, if every row is there twice, four that are alike are two people.
    """
    columns = [stays.start, stays.start_time, stays.end, stays.end_time] + [stays.state] * by_unit
    firsts = pl.DataFrame([column[stays.first] for column in columns], orient="col")
    kept = firsts.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
    if not timed:
        copies = firsts.select(pl.len().over(firsts.columns)).to_series().to_numpy()[kept]
        each = int(np.bincount(copies).argmax())
        if each > 1 and np.mean(copies % each == 0) > 0.98:
            rank = firsts.select(pl.int_range(pl.len()).over(firsts.columns)).to_series().to_numpy()
            kept = rank % each == 0
    return stays.where(kept[np.cumsum(stays.first) - 1])
