"""What-ifs: the same population with other arrivals, or other lengths of stay."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.engine.build import scaled_stream
from wardcast.population.engine.structure import Chain, Population, Stream


def is_elective(stream: Stream) -> bool:
    return stream.elective or stream.booked or not stream.variance.any()


def with_streams(population: Population, change: Callable[[Stream], Stream]) -> Population:
    families = (replace(f, streams=tuple(map(change, f.streams))) for f in population.families)
    return replace(population, families=tuple(families))


def scale_arrivals(population: Population, factor: float, *, elective: bool) -> Population:
    """Scale the elective and booked arrivals, or else the others."""
    return with_streams(
        population,
        lambda stream: scaled_stream(stream, factor) if is_elective(stream) == elective else stream,
    )


def move_electives(population: Population, moves: Mapping[int, int], weekdays: Ints) -> Population:
    """Postpone the electives of some weekdays to the next of others. `weekdays` is by period."""
    delay = np.array([(moves.get(day, day) - day) % 7 for day in weekdays.tolist()])
    new_period = np.arange(len(weekdays)) + delay

    def moved(values: Floats) -> Floats:
        return np.bincount(new_period, values, len(values))[: len(values)].astype(float)

    def change(stream: Stream) -> Stream:
        if not is_elective(stream):
            return stream
        return replace(stream, mean=moved(stream.mean), variance=moved(stream.variance))

    return with_streams(population, change)


def scale_stays(population: Population, longer: Population, factor: float) -> Population:
    """Multiply every stay in a unit. `longer` is the same population with hazards further out."""
    families = (
        replace(family, chain=stretched(family.chain._replace(hazard=far.chain.hazard), factor))
        for family, far in zip(population.families, longer.families, strict=True)
    )
    return replace(population, families=tuple(families))


def stretched(chain: Chain, factor: float) -> Chain:
    """A stay of n periods becomes one of n × factor, shared between the two nearest lengths."""
    ages = len(chain.hazard)
    whole, part = np.divmod(np.arange(ages) * factor, 1)
    hazard = chain.hazard.copy()
    for state in np.flatnonzero(chain.unit >= 0):
        edges = slice(chain.first_edge[state], chain.first_edge[state + 1])
        old = chain.hazard[:, edges]
        left = np.cumprod(np.append(1, np.maximum(1 - old.sum(axis=1), 0)))
        exits = np.zeros((max(ages, int(whole[-1]) + 2), old.shape[1]))
        for shift, weight in enumerate((1 - part, part)):
            np.add.at(exits, whole.astype(int) + shift, (weight * left[:-1])[:, None] * old)
        there = (exits.sum(axis=1)[::-1].cumsum()[::-1] + left[-1])[:ages, None]
        # Past the stretched law, people leave as those who outstay the original one do.
        beyond = np.tile(old[-1], (ages, 1))
        known = (there > 1e-250) & (np.arange(ages)[:, None] < whole[-1])
        hazard[:, edges] = np.divide(exits[:ages], there, out=beyond, where=known)
    return chain._replace(hazard=hazard)
