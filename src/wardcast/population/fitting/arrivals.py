"""A unit's arrivals, shared among its streams. A stream is one pathway entering one state."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.fitting.entries import rounded
from wardcast.population.fitting.extract import Rows
from wardcast.population.fitting.flows import Rate
from wardcast.population.fitting.network import Network
from wardcast.population.fitting.prior import Prior
from wardcast.population.fitting.rates.calendar import WEEK
from wardcast.population.fitting.rates.ridge import ratio
from wardcast.population.fitting.shrinkage import shrunk_ratios, sum_by
from wardcast.population.model.file import Arrivals

_RECENT_DAYS = 91


class Streams(NamedTuple):
    pathway: Ints
    state: Ints
    unit: Ints
    #: 1 if elective, which is also the kind of its flow.
    kind: Ints
    #: ``[stream, day]``.
    counts: Floats


def arrivals_calendar(unit: str, kind: int) -> str:
    return f"{unit}: {'electives' if kind else 'arrivals'}"


def streams_of(network: Network, rows: Rows, days: Ints) -> Streams:
    grouping, states = network.grouping, len(network.extract.states)
    came = rows.take(rows.first & (rows.start >= days[0]))
    if apart := network.extract.apart:
        apart = apart.take((apart.start >= days[0]) & (apart.start <= days[-1]))
        both = zip(came, apart._replace(people=-apart.people), strict=True)
        came = Rows._make(np.concatenate(pair) for pair in both)
    keys, stream = np.unique(grouping.pathway(came) * states + came.state, return_inverse=True)
    counts = sum_by(stream * len(days) + came.start - days[0], came.people, len(keys) * len(days))
    counts = counts.reshape(len(keys), len(days)).clip(0)
    keys, counts = (each[counts.sum(axis=1) > 1e-6] for each in (keys, counts))
    pathway, state = divmod(keys, states)
    unit, kind = network.extract.unit_of_state[state], np.array(grouping.elective, int)[pathway]
    return Streams(pathway, state, unit, kind, counts)


def fitted_arrivals(
    network: Network, streams: Streams, rates: list[Rate], columns: Floats, prior: Prior | None
) -> dict[int, list[Arrivals]]:
    """By pathway, for the units that still report."""
    pathways: dict[int, list[Arrivals]] = defaultdict(list)
    for kind, unit in sorted({*zip(streams.kind.tolist(), streams.unit.tolist(), strict=True)}):
        usual = rates[kind].usual
        own = np.flatnonzero((streams.kind == kind) & (streams.unit == unit))
        if not usual.shape[unit, -1] or not usual.seen[unit].any():
            continue
        counts = streams.counts[own] * (usual.shape[unit] > 0)
        weekdays = np.exp(usual.effects[unit, WEEK]) * _beside_others(counts @ columns[:, WEEK])
        weekdays /= weekdays.mean(axis=1, keepdims=True)
        means = usual.level[unit, -1] * _recent_shares(counts, usual.since[unit])
        for stream, mean, week in zip(own, means.tolist(), weekdays.tolist(), strict=True):
            pathway, state = streams.pathway[stream], streams.state[stream]
            if prior:
                mean = _with_expert(
                    mean, streams.counts[stream].sum(), network, pathway, state, prior
                )
            pathways[pathway].append(
                Arrivals(
                    into={network.places[state]: 1},
                    mean=rounded(mean),
                    variance=_variance(rounded(mean), usual.dispersion[unit]),
                    elective=bool(kind),
                    weekdays=rounded(week),
                    calendar=arrivals_calendar(network.extract.units[unit], kind),
                )
            )
    return pathways


def _beside_others(counts: Floats) -> Floats:
    """``[stream, column]``: each stream's counts over those of a stream like all the rest."""
    alike = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return shrunk_ratios(counts, alike)


def _recent_shares(counts: Floats, since: int) -> Floats:
    """Each stream's share of its unit, moved toward that of the last weeks."""
    shares, recent = counts.sum(axis=1) / counts.sum(), counts[:, since:][:, -_RECENT_DAYS:]
    shares *= shrunk_ratios(recent.sum(axis=1), shares * recent.sum())
    return ratio(shares, shares.sum(keepdims=True))


def _variance(mean: float, dispersion: float) -> float | None:
    least = mean % 1 * (1 - mean % 1) * 1.001
    return None if dispersion == 1 else rounded(max(mean * max(float(dispersion), 0.25), least))


def _with_expert(
    mean: float, seen: float, network: Network, pathway: int, state: int, prior: Prior
) -> float:
    """The expert's rate is a gamma prior, where the expert's pathway is this one alone."""
    expert, place = network.experts.get(pathway, (None, {}))
    if not expert or sum(each is expert for each, _ in network.experts.values()) > 1:
        return mean
    rate = sum(
        arrivals.mean * chance
        for arrivals in expert.arrivals
        for name, chance in arrivals.into.items()
        if place[name] == state
    )
    return float(mean * (seen + prior.worth) / (seen + prior.worth * mean / rate)) if rate else mean
