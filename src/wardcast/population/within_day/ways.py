"""How many are expected to go from each unit to each other, period by period."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.engine.cohorts import Outlook
from wardcast.population.engine.occupancy import Passing, follow_occupants
from wardcast.population.engine.structure import Family, Stream
from wardcast.population.engine.what_ifs import is_elective
from wardcast.population.within_day.movements import OUTSIDE, Kind, exit_kind

FLOWS = ("admissions", "discharges", "transfers_in", "transfers_out")


class Ways(NamedTuple):
    kind: Ints
    source: Ints
    target: Ints
    #: ``[period, way]``.
    mean: Floats


def flows_by_unit(source: Ints, target: Ints, amount: Floats, units: int) -> Floats:
    """From ``amount[row, way]`` to ``[flow, row, unit]``, in the order of `FLOWS`."""
    moved = (source != OUTSIDE) & (target != OUTSIDE) & (source != target)
    ends = (
        (target, source == OUTSIDE),
        (source, target == OUTSIDE),
        (target, moved),
        (source, moved),
    )
    flows = np.zeros((len(FLOWS), units + 1, len(amount)))
    for flow, (unit, counts) in zip(flows, ends, strict=True):
        counts = counts & (unit >= 0) & (unit < units)
        np.add.at(flow, unit[counts], amount.T[counts])
    flows[:, -1] = flows.sum(axis=1)
    return flows.swapaxes(1, 2)


def expected_ways(outlook: Outlook, census: Floats) -> Ways:
    """Ways that lead from each mean of ``census[period, unit]`` to the next.

    Those who leave at an expected end follow no edge. They are the discharges that balance.
    """
    population = outlook.population
    units = np.arange(len(population.units))
    fates = {family.name: fate for family, fate, _ in outlook.parts}
    ways = _joined(
        [
            way
            for family in population.families
            for way in _family_ways(family, fates[family.name], population.on_time)
        ]
    )
    admitted, discharged, moved_in, moved_out = flows_by_unit(*ways[1:], len(units))[..., :-1]
    change = np.diff(census[:, :-1], axis=0, prepend=census[:1, :-1])
    gap = admitted - discharged + moved_in - moved_out - change
    more_in, outside = np.maximum(-gap - discharged, 0), np.full_like(units, OUTSIDE)
    leaving = Ways(np.full_like(units, Kind.DISCHARGE), units, outside, gap + more_in)
    return _joined(
        [ways, leaving, Ways(np.full_like(units, Kind.UNPLANNED), outside, units, more_in)]
    )


def _joined(parts: list[Ways]) -> Ways:
    """Each way once, and none that stays within a unit."""
    every = Ways._make(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True))
    crosses = every.source != every.target
    distinct, index = np.unique(np.stack(every[:3])[:, crosses], axis=1, return_inverse=True)
    mean = np.zeros((distinct.shape[1], len(every.mean)))
    np.add.at(mean, index.ravel(), every.mean.T[crosses])
    return Ways(distinct[0], distinct[1], distinct[2], mean.T)


def _family_ways(family: Family, fates: Passing, on_time: float) -> Iterator[Ways]:
    chain = family.chain
    for stream in family.streams:
        state = np.flatnonzero(stream.entry)
        kind = np.full_like(state, Kind.ELECTIVE if is_elective(stream) else Kind.UNPLANNED)
        arrivals = np.outer(stream.mean, stream.entry[state])
        yield Ways(kind, np.full_like(state, OUTSIDE), chain.unit[state], arrivals)
    source, target = chain.unit[chain.source], chain.unit[chain.target]
    for same_day, mean in zip((True, False), _edge_flows(family, fates, on_time), strict=True):
        kind = np.where(source == OUTSIDE, Kind.UNPLANNED, exit_kind(target, same_day))
        yield Ways(kind, source, target, mean)


def _edge_flows(family: Family, fates: Passing, on_time: float) -> tuple[Floats, Floats]:
    """``[period, edge]``: exits on the day of entry, and later ones."""
    chain, source = family.chain, family.chain.source
    first, fresh = _first_exits(family, fates, on_time)
    later, same_day = first - fresh, fresh
    arrivals = np.zeros((len(later), len(chain.unit)))
    for stream in family.streams:
        arrivals += np.outer(stream.mean, stream.entry) * _by_the_law(stream, on_time)
    for period in range(1, len(later)):
        phase, moving = period % len(chain.pace), later[period] + same_day[period]
        entering = arrivals[period] + np.bincount(chain.target, moving, len(chain.unit))
        exits = (entering @ fates.visits[phase])[source] * fates.exits[phase].T[
            : len(later) - period
        ]
        same_day[period] += exits[0]
        later[period + 1 :] += exits[1:]
    return same_day, later


def _by_the_law(stream: Stream, on_time: float) -> float:
    return 1.0 if stream.due is None else 1 - on_time


def _first_exits(family: Family, fates: Passing, on_time: float) -> tuple[Floats, Floats]:
    """``[period, edge]`` for the occupants, and the part of it that is on their day of entry."""
    chain, (state, elapsed, people) = family.chain, family.occupants
    states = len(chain.unit)
    # With no visits, nobody is followed past the first move.
    moving = follow_occupants(chain, fates._replace(visits=0 * fates.visits), state, elapsed).moving
    into = moving[..., :states] + moving[..., states:]
    weights = people * (1 if family.due is None else 1 - on_time * (family.due > 0))
    by_source = (state == np.arange(states)[:, None]) * weights
    first = np.tensordot(by_source, into, 1)[chain.source, :, chain.target].T
    fresh = np.zeros_like(first)
    fresh[1] = ((by_source * (elapsed < 0)) @ into[:, 1])[chain.source, chain.target]
    return first, fresh
