"""Known admissions take the place of the elective arrivals of their unit."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.notices import Notices
from wardcast.population.engine.build import scaled_stream
from wardcast.population.engine.structure import Family, Population, Stream
from wardcast.population.fitting.grouping import pathway_names


class Booked(NamedTuple):
    period: int
    unit: int
    group: str | None
    people: int


def with_bookings(population: Population, booked: list[Booked], notices: Notices) -> Population:
    """Up to the last period that has a booking, in the units that have any.

    Where no arrivals are marked elective, the bookings are counted out of the usual arrivals.
    """
    horizon, units = population.horizon, len(population.units)
    covered = np.arange(horizon + 1) <= max(booking.period for booking in booked)
    within = [booking for booking in booked if booking.period <= horizon]
    count = np.zeros((horizon + 1, units))
    for booking in within:
        count[booking.period, booking.unit] += booking.people
    marked = any(stream.elective for family in population.families for stream in family.streams)
    usual = np.zeros_like(count)
    for family in population.families:
        for stream in family.streams:
            usual += np.outer(stream.mean, _by_unit(family, stream, units)) * _yields(
                stream, marked
            )
    listed = np.isin(np.arange(units), [booking.unit for booking in booked])
    if marked:
        kept = 1.0 - np.outer(covered, listed)
        _warn_if_thin(count.sum(axis=1), (usual * (1 - kept)).sum(axis=1), notices)
    else:
        kept = np.maximum(1 - count / np.maximum(usual, 1e-12), 0)
        notices.warn("forecast.no_elective_column")
    added = _booked_streams(population, within)
    families = [
        replace(family, streams=(*_remaining(family, kept, marked), *added[index]))
        for index, family in enumerate(population.families)
    ]
    return replace(population, families=tuple(families))


def _yields(stream: Stream, marked: bool) -> bool:
    return stream.elective if marked else bool(stream.variance.any())


def _by_unit(family: Family, stream: Stream, units: int) -> Floats:
    return np.bincount(family.chain.unit + 1, stream.entry, units + 1)[1:].astype(float)


def _into(family: Family, entry: Floats, unit: int) -> Floats:
    inside = entry * (family.chain.unit == unit)
    return inside / inside.sum()


def _remaining(family: Family, kept: Floats, marked: bool) -> list[Stream]:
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
            streams.append(scaled_stream(part, share * (kept[:, unit] if unit >= 0 else 1.0)))
    return streams


def _booked_streams(population: Population, booked: list[Booked]) -> dict[int, list[Stream]]:
    """Share each unit's bookings among the pathways that usually enter it, in whole people."""
    counts: dict[tuple[int, str], Floats] = defaultdict(lambda: np.zeros(population.horizon + 1))
    for booking in booked:
        counts[booking.unit, booking.group or ""][booking.period] += booking.people
    streams: dict[int, list[Stream]] = defaultdict(list)
    for (unit, group), people in counts.items():
        ways = _ways_in(population, unit, group)
        weights = np.array([weight for _, _, weight in ways])
        given, total = np.zeros((len(ways), len(people))), np.zeros(len(ways))
        for period in np.repeat(np.arange(len(people)), people.astype(int)):
            way = np.argmax(weights / (total + 0.5))
            given[way, period] += 1
            total[way] += 1
        for (family, entry, _), count in zip(ways, given, strict=True):
            streams[family].append(Stream(entry, count, 0 * count))
    return streams


def _ways_in(population: Population, unit: int, group: str) -> list[tuple[int, Floats, float]]:
    """(family, entry law, weight) of the arrivals that are most like such a booking."""
    names = pathway_names(group, elective=True)[:4] if group else ()
    ranked = defaultdict(list)
    for index, family in enumerate(population.families):
        inside = family.chain.unit == unit
        closeness = -names.index(family.name) if family.name in names else -len(names)
        for stream in family.streams:
            if (share := stream.entry[inside].sum()) > 0:
                way = index, _into(family, stream.entry, unit), stream.mean.sum() * share + 1e-9
                own_group = closeness > -2 and bool(group)
                ranked[own_group, stream.elective, True, closeness].append(way)
        if inside.any():
            first_state = np.eye(len(inside))[inside.argmax()]
            own_group = closeness > -2 and bool(group)
            ranked[own_group, False, False, closeness].append((index, first_state, 1.0))
    return ranked[max(ranked)]


def _warn_if_thin(booked: Floats, usual: Floats, notices: Notices) -> None:
    """Later weeks are often not fully booked yet, and would look emptier than they will be."""
    for first in range(1, len(booked), 7):
        have, due = booked[first : first + 7].sum(), usual[first : first + 7].sum()
        if have < 0.7 * due and due - have > 2 * np.sqrt(due):
            notices.warn("forecast.thin_bookings", period=first, booked=int(have), usual=due)
            return
