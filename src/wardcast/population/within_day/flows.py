"""The law of each period's admissions, discharges and transfers, in each unit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wardcast.arrays import Floats
from wardcast.population.engine.cohorts import Moments, Outlook, sum_moments
from wardcast.population.engine.counts import CountLaws
from wardcast.population.engine.structure import Population, membership
from wardcast.population.within_day.people import Course, cohorts_among, counted, laws_around
from wardcast.population.within_day.ways import Ways, flows_by_unit

# The most that a day's flow may be off, as a share of it. Few movements say little of that.
_MOST_ERROR = 0.3


def flow_laws(
    outlook: Outlook, course: Course, ways: Ways, census: Floats, uneven: Floats | None = None
) -> Iterator[tuple[Moments, CountLaws]]:
    """For each of `FLOWS`, as ``[period, unit]``. `census` holds the means of the census.

    No flow varies less than its own past, ``uneven[flow, unit]``, says.
    """
    population, cohorts = outlook.population, outlook.cohorts
    means = np.maximum(flows_by_unit(*ways[1:], len(population.units)), 0)
    bounded = cohorts_among(cohorts, cohorts.variance < cohorts.mean * (1 - 1e-9))
    # These errors are shares of a census, and `_unforeseen` carries them over to a flow.
    bare = replace(outlook, population=replace(population, spread=None, unexplained=None))
    unforeseen = _unforeseen(population, means, census)
    least = np.zeros(len(means)) if uneven is None else np.minimum(uneven, _MOST_ERROR**2)
    for mean, chance, error in zip(means, _chances(outlook, course, means), least, strict=True):
        everyone, (own, variance) = sum_moments(bare, chance, chance), counted(bounded, chance)
        waves = np.maximum(everyone.counting - everyone.mean - (variance - own), 0)
        waves += everyone.arrivals
        unsure = np.maximum(mean - _sure(own, variance), 0)
        other = np.maximum(everyone.other + unforeseen * unsure**2, error * unsure**2 - waves)
        moments, laws = laws_around(bounded, chance, mean, waves, other)
        yield moments._replace(mean=mean), laws


def _sure(mean: Floats, variance: Floats) -> Floats:
    """Those whose chance is 1, such as the booked, if there are no others."""
    return mean * (variance < 0.1 * mean)


def _chances(outlook: Outlook, course: Course, means: Floats) -> Iterator[Floats]:
    """Each person's moves are taken to be transfers as often as all those of their period.

    They are large, so each is written over the one before.
    """
    admitted, discharged, moved_in, moved_out = means
    phase = np.concatenate([tracks.phase for _, _, tracks in outlook.parts])
    period = np.minimum(phase[:, None] + np.arange(len(admitted)), len(admitted) - 1)
    # Some are admitted from a state outside, such as a waiting list, and not on arriving.
    returned = np.maximum(admitted - _arrivals(outlook.population), 0)
    inward = moved_in / np.maximum(moved_in + returned, 1e-12)
    outward = moved_out / np.maximum(moved_out + discharged, 1e-12)
    inward[:, -1] = outward[:, -1] = 0
    chance = np.empty_like(course.left)

    def of(moves: Floats, share: Floats) -> Floats:
        np.multiply(moves, share, out=chance)
        chance[phase > 0] = moves[phase > 0] * share[period[phase > 0]]
        return chance

    arriving = course.admitted * inward[period[:, 0]]
    of(course.entered, 1 - inward)[:, 0] += arriving
    yield chance.clip(0, 1, out=chance)
    yield of(course.left, 1 - outward).clip(0, 1, out=chance)
    of(course.entered, inward)[:, 0] -= arriving
    chance[..., -1] = transfers = chance.sum(axis=-1)
    yield chance.clip(0, 1, out=chance)
    of(course.left, outward)[..., -1] = transfers
    yield chance.clip(0, 1, out=chance)


def _arrivals(population: Population) -> Floats:
    arrivals = np.zeros((population.horizon + 1, len(population.units) + 1))
    for family in population.families:
        inside = membership(family.chain, len(population.units))
        for stream in family.streams:
            arrivals += np.outer(stream.mean, stream.entry @ inside)
    return arrivals


def _unforeseen(population: Population, means: Floats, census: Floats) -> Floats:
    """``[period, unit]``: the squared relative error of a flow, from that of the census.

    What the model misses in the first night's census is one day's error in the flows, and every day
    has one like it. An error in the level of the census is the same error in the level of a flow.
    """
    level = np.zeros_like(census)
    for error in (population.unexplained, population.spread and population.spread.wider):
        level += 0 if error is None else error**2
    admitted, discharged, moved_in, moved_out = means[:, 1]
    inner = np.arange(len(admitted)) < len(admitted) - 1
    squares = (admitted + inner * moved_in) ** 2 + (discharged + inner * moved_out) ** 2
    daily = np.minimum(level[1] * census[1] ** 2 / np.maximum(squares, 1e-12), _MOST_ERROR**2)
    return daily + np.maximum(level - level[1], 0)
