"""Known admissions take the place of some or all of their unit's usual electives."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.population.engine.build import scaled_stream
from wardcast.population.engine.structure import Family, Occupants, Population, Stream
from wardcast.population.fitting.grouping import pathway_names


class Booked(NamedTuple):
    period: int
    #: -1 for wherever its pathway's electives usually go.
    unit: int
    group: str | None
    people: int
    #: The chance of coming, and the periods from then to the expected end.
    chance: float = 1.0
    nights: int | None = None


def marks_electives(population: Population) -> bool:
    return any(stream.elective for family in population.families for stream in family.streams)


def usual_admissions(population: Population) -> Floats:
    """``[period, unit]``: those that bookings stand for; all, where none are marked elective."""
    marked, usual = marks_electives(population), np.zeros((population.horizon + 1, 1))
    for family in population.families:
        for stream in family.streams:
            by_unit = _by_unit(family, stream, len(population.units))
            usual = usual + np.outer(stream.mean, by_unit) * _yields(stream, marked)
    return np.broadcast_to(usual, (len(usual), len(population.units)))


def with_bookings(
    population: Population,
    booked: list[Booked],
    unbooked: Mapping[str, Floats],
    due: Mapping[int, Floats] | None = None,
) -> Population:
    """By pathway, ``unbooked[period, unit]`` is the share of `usual_admissions` still to come.

    By unit, `due` is `Stream.due` for those of them who are yet to book.
    """
    added = _booked_streams(population, [b for b in booked if b.period <= population.horizon])
    marked, families = marks_electives(population), []
    for index, family in enumerate(population.families):
        share = unbooked.get(family.name)
        usual = family.streams if share is None else _remaining(family, share, marked, due or {})
        families.append(replace(family, streams=(*usual, *added[index])))
    return replace(population, families=tuple(families))


def with_expected_ends(population: Population, there: Sequence[Booked]) -> Population:
    """Give those present the ends of the bookings that came on their day, into their unit."""
    waiting: dict[tuple[int, int], list[int]] = defaultdict(list)
    for each in there:
        waiting[each.unit, -each.period] += [each.period + (each.nights or 0)] * each.people
    families = []
    for family in population.families:
        groups: Counter[tuple[int, int, int]] = Counter()
        dues = np.full(len(family.occupants.state), -1) if family.due is None else family.due
        for state, elapsed, people, due in zip(*family.occupants, dues, strict=True):
            ends = waiting[family.chain.unit[state], elapsed]
            taken = [] if due > 0 else [ends.pop() for _ in range(min(people, len(ends)))]
            groups.update((state, elapsed, end) for end in [*taken, *[due] * (people - len(taken))])
        rows = np.array([(*key, count) for key, count in groups.items()], np.int64).reshape(-1, 4)
        state, elapsed, due, people = rows.T.copy()
        families.append(replace(family, occupants=Occupants(state, elapsed, people), due=due))
    return replace(population, families=tuple(families))


def _yields(stream: Stream, marked: bool) -> bool:
    return stream.elective if marked else bool(stream.variance.any()) and not stream.booked


def _by_unit(family: Family, stream: Stream, units: int) -> Floats:
    return np.bincount(family.chain.unit + 1, stream.entry, units + 1)[1:].astype(float)


def _into(family: Family, entry: Floats, unit: int) -> Floats:
    inside = entry * (family.chain.unit == unit)
    return inside / inside.sum()


def _remaining(
    family: Family, kept: Floats, marked: bool, due: Mapping[int, Floats]
) -> list[Stream]:
    """A stream that enters several units is split by unit, since each gives way on its own."""
    streams = []
    for stream in family.streams:
        if not _yields(stream, marked):
            streams.append(stream)
            continue
        for unit in np.unique(family.chain.unit[stream.entry > 0]):
            share = stream.entry[family.chain.unit == unit].sum()
            variance = stream.mean * (1 - share) + stream.variance * share
            part = replace(stream, entry=_into(family, stream.entry, unit), variance=variance)
            left = kept[:, unit] if unit >= 0 else np.ones(len(kept))
            # Past the end of the list come all the usual admissions, with their usual stays.
            late = (left < 1) & (unit in due)
            streams.append(scaled_stream(part, share * left * ~late))
            if late.any():
                streams.append(scaled_stream(replace(part, due=due[unit]), share * left * late))
    return streams


def _booked_streams(population: Population, booked: list[Booked]) -> dict[int, list[Stream]]:
    """Share each unit's bookings among the pathways that usually enter it, in whole people."""
    alike: dict[tuple[int, str], list[Booked]] = defaultdict(list)
    for booking in booked:
        alike[booking.unit, booking.group or ""].append(booking)
    streams: dict[int, list[Stream]] = defaultdict(list)
    for (unit, group), bookings in alike.items():
        ways = _ways_in(population, unit, group)
        weights, given = np.array([entry.sum() for entry in ways.values()]), np.zeros(len(ways))
        # By pathway and expected stay: the mean and the variance of the number who come.
        sizes: dict[tuple[int, int | None], Floats] = defaultdict(
            lambda: np.zeros((2, population.horizon + 1))
        )
        for each in (booking for booking in bookings for _ in range(booking.people)):
            way = int(np.argmax(weights / (given + 0.5)))
            given[way] += 1
            size = sizes[[*ways][way], each.nights]
            size[:, each.period] += each.chance, each.chance * (1 - each.chance)
        for (family, nights), (mean, variance) in sizes.items():
            entry = ways[family] / ways[family].sum()
            due = None if nights is None else 1.0 * (np.arange(len(mean)) < nights)
            streams[family].append(Stream(entry, mean, variance, booked=True, due=due))
    return streams


def _ways_in(population: Population, unit: int, group: str) -> dict[int, Floats]:
    """By family, the arrivals into each state that are most like such a booking."""
    names = (group, *pathway_names(group, elective=True)[:4]) if group else ()
    ranked: dict[tuple[int, ...], dict[int, Floats]] = defaultdict(dict)
    for index, family in enumerate(population.families):
        inside = (family.chain.unit == unit) | (unit < 0)
        closeness = -names.index(family.name) if family.name in names else -len(names)
        own_group = closeness > -3 and bool(group)
        for stream in family.streams:
            if stream.entry[inside].sum() > 0 and not stream.booked:
                ways = ranked[own_group, stream.elective, True, closeness]
                ways[index] = ways.get(index, 0) + stream.entry * inside * (
                    stream.mean.sum() + 1e-12
                )
        if inside.any():
            ranked[own_group, False, False, closeness][index] = np.eye(len(inside))[inside.argmax()]
    return ranked[max(ranked)]
