"""Passages into stays: in order, each counted once, and without overlaps or gaps."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from wardcast.arrays import Flags, Ints
from wardcast.notices import Notices
from wardcast.periods import OPEN
from wardcast.tables.kinds.stays.passages import ROW_BITS, Passages


def link(passages: Passages, notices: Notices) -> tuple[Passages, Flags]:
    """The passages of each stay together and in order, and which of them begins a stay.

    Moves between the beds of a unit are merged. A return after a night or more away starts a new
    stay: until then nobody knew it would come.
    """
    passages = _without_repeats(_in_order(passages), notices)
    passages = _without_overlaps(passages, notices)
    same_stay = _same(passages.stay)
    follows = same_stay & (passages.start == np.roll(passages.end, 1))
    if count := int((same_stay & ~follows).sum()):
        notices.note("stays.returns", count=count)
    # The group is that of the stay's first passage; the end, that of the last bed in the unit.
    leader = np.maximum.accumulate(np.arange(len(passages)) * ~follows)
    passages = replace(
        passages, group=passages.group.take(leader), elective=passages.elective.take(leader)
    )
    merges = follows & _same(passages.place)
    if not merges.any():
        return passages, ~follows
    closes = ~np.roll(merges, -1)
    last = passages.take(closes)
    ends = {name: getattr(last, name) for name in ("end", "end_time", "outcome", "expected_end")}
    return replace(passages.take(~merges), **ends), ~follows[~merges]


def _same(values: Ints) -> Flags:
    """Whether each value is that of the entry before."""
    return np.append(False, values[1:] == values[:-1])


def _in_order(passages: Passages) -> Passages:
    """Sorted by stay and time, with the stays numbered from 0."""
    order, keys = _grouped(passages.stay)
    stay = np.cumsum(~_same(keys) | (keys == 0), dtype=np.int32) - 1
    # 26 bits of stay and 36 of time, which the limits on rows and years leave room for.
    keys = (stay.astype(np.int64) << 36) + (passages.began.take(order) - passages.began.min())
    by_time = np.argsort(keys, kind="stable")
    order, keys = order.take(by_time), keys.take(by_time)
    as_before = _same(keys)
    tied = np.flatnonzero(as_before | np.roll(as_before, -1))
    ties = passages.take(order[tied])
    # Of those that begin together: any that end that day, then the outer before the inner.
    ranks = (keys[tied], ties.end > ties.start, -ties.end, ties.place, ties.group, ties.outcome)
    order[tied] = order[tied][np.lexsort(ranks[::-1])]
    return replace(passages.take(order), stay=stay)


def _grouped(hashes: Ints) -> tuple[Ints, Ints]:
    """An order that brings equal hashes together, and the hashes in it.

    Sorting numbers is several times quicker than `argsort`, so each carries its row in its last
    bits. The few hashes that differ only in those bits are then put right.
    """
    packed = np.sort(hashes >> ROW_BITS << ROW_BITS | np.arange(len(hashes)))
    order, leading = packed & (1 << ROW_BITS) - 1, packed >> ROW_BITS
    keys = hashes.take(order)
    for value in np.unique(leading[_same(leading) & ~_same(keys)]):
        run = slice(*np.searchsorted(leading, [value, value + 1]))
        within = np.argsort(keys[run])
        order[run], keys[run] = order[run][within], keys[run][within]
    return order, keys


def _without_repeats(passages: Passages, notices: Notices) -> Passages:
    """Of a passage that is there both open and ended, the ended one is the later news."""
    p = passages
    again = _same(p.stay) & _same(p.began) & _same(p.place)
    dropped = np.roll(again & _same(p.end), -1)
    is_open = p.end == OPEN
    if is_open.any():
        moment = np.cumsum(~(_same(p.stay) & _same(p.began)))
        key = moment * (int(p.place.max()) + 1) + p.place
        rivals = ~is_open & np.isin(moment, moment[is_open], kind="table")
        # With dates alone, one that ended the day it began may be an earlier passage of that day.
        firsts = np.flatnonzero(~_same(p.stay))
        last_end = np.maximum.reduceat(np.where(is_open, p.start, p.end), firsts)
        rivals &= (last_end[p.stay] > p.start) | (p.began % 86_400 > 0)
        dropped[is_open] |= np.isin(key[is_open], key[rivals])
    if dropped.any():
        notices.note("stays.duplicates", count=int(dropped.sum()))
    return passages.take(~dropped)


def _without_overlaps(passages: Passages, notices: Notices) -> Passages:
    """The passage that began last is where the person is; one that outlasts it then resumes."""
    p = passages
    overlaps = np.roll(_same(p.stay), -1) & (p.end > np.roll(p.start, -1))
    if not overlaps.any():
        return p
    end = _closing_forgotten(p, overlaps, notices)
    nests = overlaps & (end > np.roll(end, -1))
    # Rows that share their end may give only the moment of each move, or nothing of it at all.
    shared = overlaps & (p.end == np.roll(p.end, -1))
    _warn_of_shared_dates(p, shared & (p.began == np.roll(p.began, -1)), notices)
    if count := int((overlaps & ~nests & (p.end != OPEN)).sum()):
        notices.note("stays.overlaps", count=count)
    if nests.any():
        notices.note("stays.nested", count=int(nests.sum()))
    if (count := int((overlaps & ~shared & (p.end != OPEN)).sum())) > max(10, 0.1 * len(p)):
        notices.warn("stays.many_overlaps", count=count, total=len(p))
    nested = np.isin(p.stay, p.stay[nests], kind="table")
    plain = np.flatnonzero(~nested)
    pieces = _unnested(np.flatnonzero(nested), p, end)
    rows = np.append(plain, pieces[:, 0])
    end = np.where(overlaps, np.roll(p.start, -1), end)
    start = np.append(p.start[plain], pieces[:, 1]).astype(np.int32)
    return _cut_to(p.take(rows), start, np.append(end[plain], pieces[:, 2]).astype(np.int32))


def _warn_of_shared_dates(p: Passages, lost: Flags, notices: Notices) -> None:
    """The `lost` passages have the very dates of another unit's, which takes all their nights."""
    if not lost.any():
        return
    is_open = p.end == OPEN
    weights = (is_open, np.where(is_open, 0, p.end - p.start))
    shares = [
        np.bincount(p.place, weight * lost) / np.maximum(np.bincount(p.place, weight), least)
        for weight, least in zip(weights, (1, 20), strict=True)
    ]
    share, present = float(np.max(shares)), len(np.unique(p.stay[lost & is_open]))
    say = notices.warn if share >= 0.05 else notices.note
    say("stays.shared_dates", check="columns", count=int(lost.sum()), present=present, share=share)


def _cut_to(whole: Passages, start: Ints, end: Ints) -> Passages:
    """A passage cut short ends as the next begins, and one that resumes begins as the last ends."""
    end_time = np.where(end == whole.end, whole.end_time, np.roll(whole.start_time, -1))
    resumes = (start != whole.start) | (_same(whole.stay) & (whole.began < np.roll(whole.began, 1)))
    start_time = np.where(resumes, np.roll(end_time, 1), whole.start_time)
    return replace(whole, start=start, end=end, start_time=start_time, end_time=end_time)


def _closing_forgotten(p: Passages, overlaps: Flags, notices: Notices) -> Ints:
    """Ends, with those filled in that were left blank though the person moved on and then left.

    An open passage around a later one may be real, as of a patient back from intensive care. It is
    taken so only if the stay's last move is recent, and that holds for most such stays.
    """
    around = np.flatnonzero(overlaps & (p.end == OPEN))
    if not len(around):
        return p.end
    closed = p.end != OPEN
    usual = np.quantile((p.end - p.start)[closed], 0.99) if closed.any() else 0
    last_end = p.end[np.searchsorted(p.stay, p.stay[around], side="right") - 1]
    stale = p.start.max() - last_end > max(usual, 7)
    forgotten = around if stale.mean() > 0.5 else around[stale]
    end = p.end.copy()
    end[forgotten] = p.start[forgotten + 1]
    if len(forgotten):
        notices.note("stays.left_open", count=len(forgotten))
    return end


def _unnested(rows: Ints, p: Passages, end: Ints) -> Ints:
    """``pieces[piece]`` = row, start, end, for whole stays in which one passage holds another."""
    pieces: list[tuple[int, int, int]] = []
    waiting: list[tuple[int, int]] = []
    columns = (rows, p.stay[rows], p.began[rows], p.start[rows], end[rows])
    entries = list(zip(*(column.tolist() for column in columns), strict=True))
    for entry, following in zip_longest(entries, entries[1:]):
        row, stay, began, start, stop = entry
        goes_on = following is not None and following[1] == stay
        limit = following[3] if following and goes_on else OPEN
        now = min(stop, limit)
        # An outer passage that begins at the very moment of an inner one is entered only after it.
        if not (following and goes_on and following[2] == began and stop > start):
            pieces.append((row, start, now))
        waiting.append((row, stop))
        while waiting and now < limit:
            outer, until = waiting[-1]
            if until > now:
                pieces.append((outer, now, min(until, limit)))
                now = min(until, limit)
            if until <= now:
                waiting.pop()
        if not goes_on:
            waiting.clear()
    return np.array(pieces, np.int64).reshape(-1, 3)
