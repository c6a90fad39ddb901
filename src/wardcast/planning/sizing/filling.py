"""Wards that fill up. Requests come in order of time, and a bed freed at a moment is free then."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.compiled import compiled

#: The beds of a ward that is never full.
UNLIMITED = 2**40


class Moves(NamedTuple):
    """By visit: when its bed was asked for, taken and given up. Then each ward's time full."""

    asked: Floats
    entered: Floats
    left: Floats
    full: Floats


@compiled
def lowest_free_bed(start: Floats, end: Floats, most: int, since: float) -> tuple[Ints, Floats]:
    """Each takes the free bed of lowest number, so the first c beds are a ward of c that refuses.

    Gives each request's bed, or `most` if it had none; and ``full[c]``, that ward's time full.
    """
    free, full = np.full(most, -np.inf), np.zeros(most + 1)
    taken, before = np.empty(len(start), np.int32), since
    for request in range(len(start)):
        now, bed = start[request], 0
        while bed < most and free[bed] > now:
            bed += 1
        if now > before:
            until = now
            for each in range(most):
                until = min(until, free[each])
                if until <= before:
                    break
                full[each + 1] += until - before
            before = now
        if bed < most:
            free[bed] = end[request]
        taken[request] = bed
    return taken, full


@compiled
def _take(free: Floats, beds: int, now: float, until: float, since: float) -> float:
    """Take the top bed of the heap `free`. Gives the time for which the ward is then full."""
    slot, child = 0, 1
    while child < beds:
        if child + 1 < beds:
            child += free[child + 1] < free[child]
        if free[child] >= until:
            break
        free[slot] = free[child]
        slot, child = child, 2 * child + 1
    free[slot] = until
    return max(free[0] - max(now, since), 0.0)


@compiled
def waits_in_turn(start: Floats, end: Floats, beds: int, since: float) -> tuple[Floats, float]:
    """First come, first served: each request's wait, and the time full."""
    free, waits, full = np.full(beds, -np.inf), np.empty(len(start)), 0.0
    for request in range(len(start)):
        waits[request] = wait = max(free[0] - start[request], 0.0)
        full += _take(free, beds, start[request] + wait, end[request] + wait, since)
    return waits, full


@compiled
def overflowing(
    home: Ints, start: Floats, end: Floats, beds: Ints, choices: Ints, since: float
) -> tuple[Ints, Floats]:
    """``choices[ward]`` lists the ward, then those that take its patients, then -1.

    Gives the choice that each request got, or the width of `choices` if none; and each ward's time
    full.
    """
    free = np.full((len(beds), np.where(beds < UNLIMITED, beds, 1).max() + 1), -np.inf)
    free[beds == 0] = np.inf
    got = np.full(len(home), choices.shape[1], np.int32)
    full = np.zeros(len(beds))
    for request in range(len(home)):
        now = start[request]
        for rank in range(choices.shape[1]):
            ward = choices[home[request], rank]
            if ward >= 0 and free[ward, 0] <= now:
                got[request] = rank
                if beds[ward] < UNLIMITED:
                    full[ward] += _take(free[ward], beds[ward], now, end[request], since)
                break
    return got, full


@compiled
def _ring(head: Ints, source: int, target: int, toward: Ints) -> bool:
    """Whether patients wait from ward to ward, all the way from `target` back to `source`.

    If so, ``toward[ward]`` is the next ward on that way.
    """
    toward[:] = -1
    toward[source], found = source, [source]
    while len(found) and toward[target] < 0:
        wanted = found.pop()
        for ward in range(len(toward)):
            if toward[ward] < 0 and head[wanted, ward] >= 0:
                toward[ward] = wanted
                found.append(ward)
    return bool(toward[target] >= 0)


@compiled
def blocking(
    unit: Ints, start: Floats, end: Floats, first: Flags, order: Ints, beds: Ints, since: float
) -> Moves:
    """Who waits for the next ward keeps their bed, and those who wait for each other's swap.

    `order` lists the first visits by time.
    """
    count, outside = len(unit), len(beds)
    asked, entered, left = start.copy(), np.empty(count), np.empty(count)
    held, waiting = np.zeros(outside, np.int64), np.zeros(outside, np.int64)
    full, filled = np.zeros(outside), np.zeros(outside)
    # A linked list of those who wait, for each ward wanted and each that they are in.
    head, tail = np.full((outside, outside + 1), -1), np.full((outside, outside + 1), -1)
    behind, toward = np.full(count, -1, np.int32), np.empty(outside, np.int64)
    endings, arrived = [(np.inf, -1)], 0

    def enter(visit: int, now: float) -> None:
        entered[visit] = now
        # Without a delay the end is the very same number, so that ties stay ties.
        heappush(endings, (end[visit] + (now - start[visit]), visit))
        if not first[visit]:
            left[visit - 1] = now

    def call(ward: int, source: int, now: float) -> None:
        visit = head[ward, source]
        head[ward, source] = behind[visit]
        waiting[ward] -= 1
        enter(visit, now)

    while arrived < len(order) or len(endings) > 1:
        if arrived < len(order) and start[order[arrived]] < endings[0][0]:
            visit, source = order[arrived], outside
            now, arrived = start[visit], arrived + 1
        else:
            now, done = heappop(endings)
            left[done], source = now, unit[done]
            visit = done + 1 if done + 1 < count and not first[done + 1] else -1
        if visit >= 0:
            ward, asked[visit] = unit[visit], now
            if held[ward] < beds[ward]:
                held[ward] += 1
                filled[ward] = now
                enter(visit, now)
            elif source < outside and waiting[source] and _ring(head, source, ward, toward):
                enter(visit, now)
                while ward != source:
                    call(toward[ward], ward, now)
                    ward = toward[ward]
                continue
            else:
                if head[ward, source] < 0:
                    head[ward, source] = visit
                else:
                    behind[tail[ward, source]] = visit
                tail[ward, source] = visit
                waiting[ward] += 1
                continue
        while source < outside and waiting[source]:
            ward, earliest = source, np.inf
            for each in range(outside + 1):
                if head[ward, each] >= 0 and asked[head[ward, each]] < earliest:
                    source, earliest = each, asked[head[ward, each]]
            call(ward, source, now)
        if source < outside:
            if held[source] == beds[source]:
                full[source] += max(now - max(filled[source], since), 0.0)
            held[source] -= 1
    return Moves(asked, entered, left, full)
