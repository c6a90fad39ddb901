"""The ways into a hospital that can be booked: a pathway, by the ward that it starts in."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.planning.admissions.elective_load import Electives, person_measures
from wardcast.population.engine.build import scaled_stream
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.structure import Family, Population, Stream


class Way(NamedTuple):
    pathway: str
    #: None where its patients do not all start in one unit.
    unit: str | None
    #: The chance of starting in each state.
    entry: Floats
    #: The mean number that come this way in each period, if nothing is changed.
    usual: Floats
    #: Whether it stands for all the electives of its pathway, whatever their unit.
    whole: bool

    def takes(self, pathway: str, unit: str | None) -> bool:
        return pathway == self.pathway and (self.whole or unit == self.unit)


def first_unit(population: Population, family: Family, entry: Floats) -> str | None:
    units = np.unique(family.chain.unit[entry > 0])
    return population.units[units[0]] if len(units) == 1 and units[0] >= 0 else None


def whole_way(population: Population, family: Family, entry: Floats) -> Way:
    usual = sum((s.mean for s in family.streams if s.elective), np.zeros(population.horizon + 1))
    return Way(family.name, first_unit(population, family, entry), entry, usual, True)


def usual_entry(family: Family) -> Floats | None:
    """Where the pathway's elective patients first go, if it has any."""
    streams = [stream for stream in family.streams if stream.elective]
    return _mixed(streams) if streams else None


def usual_ways(population: Population, family: Family) -> list[Way]:
    """One for each ward; or a single one, if it is chance that decides where a patient starts."""
    by_unit: dict[str | None, list[Stream]] = {}
    for stream in family.streams:
        if stream.elective and not stream.booked:
            by_unit.setdefault(first_unit(population, family, stream.entry), []).append(stream)
    if None in by_unit:
        streams = [stream for stream in family.streams if stream.elective]
        return [whole_way(population, family, _mixed(streams))]
    return [
        Way(family.name, unit, _mixed(own), np.sum([s.mean for s in own], axis=0), False)
        for unit in population.units
        if (own := by_unit.get(unit))
    ]


def way_into(population: Population, family: Family, unit: str) -> Way | None:
    """Into a ward by which the pathway's electives do not usually come, or not only."""
    inside = family.chain.unit == population.units.index(unit)
    if not inside.any():
        return None
    electives = [s for s in family.streams if s.elective and s.entry[inside].any()]
    entry = _mixed(electives) * inside if electives else np.eye(len(inside))[inside.argmax()]
    usual = sum(
        (s.mean * s.entry[inside].sum() for s in electives), np.zeros(population.horizon + 1)
    )
    return Way(family.name, unit, entry / entry.sum(), usual, bool(electives))


def _mixed(streams: Sequence[Stream]) -> Floats:
    law: Floats = np.sum([s.entry * (s.mean.sum() + 1e-12) for s in streams], axis=0)
    return law / law.sum()


def shared_out(count: int, weights: Floats) -> Ints:
    """Who gets each of `count` things in turn, so that shares stay nearest to the weights."""
    weights = weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))
    most = np.where(weights > 0, count * weights + len(weights) + 1, 0).astype(np.int64)
    owner = np.repeat(np.arange(len(weights)), most)
    turn = np.arange(len(owner)) - (most.cumsum() - most)[owner]
    return owner[np.argsort(((turn + 0.5) / weights[owner]).round(9), kind="stable")[:count]]


def already_booked(population: Population, ways: Sequence[Way], days: int) -> Floats:
    """``[day, way]``, with a last column for the patients who come by no such way."""
    booked = np.zeros((days, len(ways) + 1))
    for family in population.families:
        for stream in family.streams:
            if stream.booked or not (stream.elective or stream.variance.any()):
                unit = first_unit(population, family, stream.entry)
                own = [n for n, way in enumerate(ways) if way.takes(family.name, unit)]
                column = min(own, key=lambda n: ways[n].unit != unit, default=-1)
                booked[:, column] += stream.mean[1 : days + 1]
    return booked


def electives_by_way(
    population: Population, ways: Sequence[Way], days: int, *, then_usual: bool = False
) -> Electives:
    """Replace the elective arrivals of the `ways` by bookings on days 1 to `days`.

    After those days nobody comes by them, or with `then_usual` they come as they used to. Other
    ways keep their electives, and people who are already booked still come.
    """
    periods = np.arange(population.horizon + 1)
    bookable = ((periods >= 1) & (periods <= days)).astype(float)
    families, stream_of, before = [], dict[int, int](), 0
    for family in population.families:
        own = {n: way for n, way in enumerate(ways) if way.pathway == family.name}
        stream_of |= {n: before + place for place, n in enumerate(own)}
        streams = [Stream(way.entry, bookable, 0 * bookable, booked=True) for way in own.values()]
        for stream in family.streams:
            unit = first_unit(population, family, stream.entry)
            if stream.booked or not (
                stream.elective and any(way.takes(family.name, unit) for way in own.values())
            ):
                streams.append(stream)
            elif then_usual:
                streams.append(scaled_stream(stream, (periods > days).astype(float)))
        families.append(replace(family, streams=tuple(streams)))
        before += len(streams)
    outlook = follow(replace(population, families=tuple(families)))
    cohorts = [np.flatnonzero(outlook.cohorts.stream == stream_of[n]) for n in range(len(ways))]
    person = outlook.per_person(partial(person_measures, population))
    return Electives(outlook, np.array(cohorts, np.int64).T.ravel(), person)
