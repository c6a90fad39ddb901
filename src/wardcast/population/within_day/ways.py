"""How many are expected to go from each unit to each other, period by period."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.engine.cohorts import Outlook
from wardcast.population.engine.occupancy import Passing, finish_stays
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
    flows = np.zeros((len(FLOWS), len(amount), units + 1))
    for flow, (unit, counts) in zip(flows, ends, strict=True):
        # The ways that do not count go to the total, which is then written over.
        column = np.where(counts & (unit >= 0) & (unit < units), unit, units)
        flow[:] = [np.bincount(column, row, units + 1) for row in amount]
    flows[..., -1] = flows[..., :-1].sum(axis=-1)
    return flows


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
    ends = np.stack(every[:3])[:, crosses]
    key = np.ravel_multi_index(tuple(ends - OUTSIDE), ends.max(axis=1, initial=0) - OUTSIDE + 1)
    _, first, index = np.unique(key, return_index=True, return_inverse=True)
    mean = [np.bincount(index, row[crosses], len(first)) for row in every.mean]
    return Ways(ends[0, first], ends[1, first], ends[2, first], np.array(mean, float))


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


def _edge_flows(family: Family, fates: Passing, on_time: float) -> list[Floats]:
    """``[period, edge]``: exits on the day of entry, and later ones."""
    bundles, source = fates.bundles, fates.bundles.chain.source
    same_day, later = _first_exits(family, fates, on_time)
    arrivals = np.zeros((len(later), len(family.states)))
    for stream in family.streams:
        arrivals += np.outer(stream.mean, stream.entry) * _by_the_law(stream, on_time)
    for period in range(1, len(later)):
        phase = period % len(fates.visits)
        entering = arrivals[period] + (later[period] + same_day[period]) @ bundles.routes
        exits = (entering @ fates.visits[phase])[source] * fates.leaving[phase].T[
            : len(later) - period
        ]
        same_day[period] += exits[0]
        later[period + 1 :] += exits[1:]
    return [flow[:, bundles.of_edge] * bundles.share for flow in (same_day, later)]


def _by_the_law(stream: Stream, on_time: float) -> float:
    return 1.0 if stream.due is None else 1 - on_time


def _first_exits(family: Family, fates: Passing, on_time: float) -> tuple[Floats, Floats]:
    """``[period, bundle]`` for the occupants: on their day of entry, and later."""
    state, elapsed, people = family.occupants
    _, person, bundle, leaving = finish_stays(fates, state, elapsed)
    weights = people * (1 if family.due is None else 1 - on_time * (family.due > 0))
    exits, fresh = np.zeros((2, *fates.leaving.shape[1:]))
    np.add.at(exits, bundle, weights[person, None] * leaving)
    np.add.at(fresh[:, 1], bundle, (weights * (elapsed < 0))[person] * leaving[:, 1])
    return fresh.T, (exits - fresh).T
