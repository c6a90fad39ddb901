"""A population as independent cohorts, and the moments of any sum over their members."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from math import prod, sqrt
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.compiled import compiled
from wardcast.population.engine.occupancy import (
    Passing,
    Tracks,
    follow_arrivals,
    follow_entrants,
    follow_occupants,
    keeping_to,
    passing,
)
from wardcast.population.engine.structure import Family, Population, Stream
from wardcast.tables.sources import limits

# Past this period arrivals that may be pooled are taken as Poisson, however they vary by the day.
# By then the error of their level matters far more, and a track for each day would be slow.
_FOLLOWED_APART = 63
# Tracks are measured so many numbers at a time, which bounds the memory of a large hospital.
_BATCH_CELLS = 1_000_000
_TRACK, _STREAM, _ORIGIN = 0, 4, 5


class Cohorts(NamedTuple):
    """Groups of random size whose members each follow a track, from period `start` on."""

    track: Ints
    start: Ints
    mean: Floats
    variance: Floats
    #: The stream that brings the cohort, numbered across families; -1 for occupants and pools.
    stream: Ints
    #: The state in which it starts, numbered across families; -1 for pools.
    origin: Ints


@dataclass(frozen=True)
class Outlook:
    """Everyone in a population, followed to its horizon."""

    population: Population
    cohorts: Cohorts
    #: Sets of tracks, in the order in which `cohorts.track` numbers them.
    parts: tuple[tuple[Family, Passing, Tracks], ...]
    #: For each cohort, the share whose course is settled by a booking or an expected end.
    settled: Floats
    #: Each person's demands, kept once worked out: they hold whatever the cohorts' sizes.
    demands: dict[tuple[str, bool], Floats] = field(default_factory=dict)

    def per_person(self, measure: Callable[[Family, Passing, Tracks], Floats]) -> Floats:
        """Join each part's ``[..., track, lag, column]`` along the tracks."""
        return self.per_family(lambda family, fates: partial(measure, family, fates))

    def per_family(
        self, prepare: Callable[[Family, Passing], Callable[[Tracks], Floats]]
    ) -> Floats:
        """`per_person`, for a measure that is prepared once for each family."""
        count, done, joined = sum(len(tracks.phase) for *_, tracks in self.parts), 0, None
        for _, parts in groupby(self.parts, key=lambda part: id(part[1])):
            (family, fates, _), *_ = listed = list(parts)
            measure = prepare(family, fates)
            for tracks in (batch for *_, whole in listed for batch in _batches(whole)):
                found = measure(tracks)
                if joined is None:
                    joined = np.empty((*found.shape[:-3], count, *found.shape[-2:]))
                joined[..., done : done + len(tracks.phase), :, :] = found
                done += len(tracks.phase)
        assert joined is not None
        return joined


def _batches(tracks: Tracks) -> Iterator[Tracks]:
    """At least one."""
    size = max(_BATCH_CELLS // prod(tracks.present.shape[1:]), 1)
    for first in range(0, max(len(tracks.phase), 1), size):
        yield Tracks._make(part[first : first + size] for part in tracks)


class Moments(NamedTuple):
    """Of a sum over people, as ``[period, column]``."""

    mean: Floats
    #: The variance with every rate known.
    counting: Floats
    #: The variance added because arrival rates are estimated, and drift.
    arrivals: Floats
    #: The variance added because moves are estimated, and by what the model leaves out.
    other: Floats
    #: The share of the mean that comes from people whose course is not settled.
    unbooked: Floats | float = 1.0

    @property
    def variance(self) -> Floats:
        return self.counting + self.arrivals + self.other


def follow(population: Population) -> Outlook:
    limits.FOLLOWED.check(_size(population), str(population.horizon))
    parts: list[tuple[Family, Passing, Tracks]] = []
    blocks = []
    tracks = streams = states = 0
    for family in population.families:
        fates = passing(family.chain, population.horizon)
        for followed, block in (
            _occupants(family, fates, population.on_time),
            *_entrants(family, fates, population.on_time),
            *_pooled_entrants(family, fates),
        ):
            block[_TRACK] += tracks
            block[_STREAM] += streams * (block[_STREAM] >= 0)
            block[_ORIGIN] += states * (block[_ORIGIN] >= 0)
            parts.append((family, fates, followed))
            blocks.append(block)
            tracks += len(followed.phase)
        streams, states = streams + len(family.streams), states + len(family.states)
    columns = np.concatenate(blocks, axis=1)
    track, start, stream_of, origin_of = columns[[_TRACK, 1, _STREAM, _ORIGIN]].astype(np.int64)
    cohorts = Cohorts(track, start, columns[2], columns[3], stream_of, origin_of)
    return Outlook(population, cohorts, tuple(parts), columns[-1])


def _size(population: Population) -> int:
    """About how many chances its tracks hold."""
    size = 0
    for family in population.families:
        apart = (int(np.count_nonzero(s.mean * ~_pooled_periods(s))) for s in family.streams)
        tracks = len(family.occupants.state) + sum(min(n, len(family.chain.pace)) for n in apart)
        size += tracks * max(len(family.states), len(population.units))
    return size * (population.horizon + 1)


def _occupants(family: Family, fates: Passing, on_time: float) -> tuple[Tracks, Floats]:
    chain, (state, elapsed, people) = family.chain, family.occupants
    tracks = follow_occupants(chain, fates, state, elapsed)
    settled: Floats = np.zeros(len(state))
    if family.due is not None and (family.due > 0).any():
        settled, lags = on_time * (family.due > 0), np.arange(tracks.present.shape[1])
        expected = 1.0 * (lags < family.due[:, None])
        tracks = keeping_to(tracks, np.eye(len(chain.unit))[state], expected, settled)
    return tracks, _block(np.arange(len(state)), 0, people, 0, -1, state, settled)


def _entrants(family: Family, fates: Passing, on_time: float) -> Iterator[tuple[Tracks, Floats]]:
    """A cohort for each stream and period. Those of a stream that share a phase share a track."""
    chain, blocks = family.chain, []
    starts: list[tuple[Stream, int]] = []
    for index, stream in enumerate(family.streams):
        when = np.flatnonzero(stream.mean * ~_pooled_periods(stream))
        phases, track = np.unique(when % len(chain.pace), return_inverse=True)
        sizes, origin = (stream.mean[when], stream.variance[when]), int(stream.entry.argmax())
        blocks.append(_block(len(starts) + track, when, *sizes, index, origin, stream.booked))
        starts += [(stream, phase) for phase in phases]
    if starts:
        entry = np.array([stream.entry for stream, _ in starts])
        tracks = follow_entrants(chain, fates, entry, np.array([phase for _, phase in starts]))
        if (told := np.array([stream.due is not None for stream, _ in starts])).any():
            expected = np.array([0 * s.mean if s.due is None else s.due for s, _ in starts])
            tracks = keeping_to(tracks, entry, expected, on_time * told)
        yield tracks, np.concatenate(blocks, axis=1)


def _pooled_entrants(family: Family, fates: Passing) -> Iterator[tuple[Tracks, Floats]]:
    """Poisson arrivals of any period and state are one Poisson cohort, with a single track."""
    entry = sum(np.outer(s.mean * _pooled_periods(s), s.entry) for s in family.streams)
    if size := float(np.sum(entry)):
        tracks = follow_arrivals(family.chain, fates, np.asarray(entry)[None] / size)
        yield tracks, _block(np.zeros(1, np.int64), 0, size, size, -1, -1, 0)


def _pooled_periods(stream: Stream) -> Flags:
    steady = not (stream.shared or any(stream.wander[:3]) or stream.wander.daily)
    poisson = np.isclose(stream.variance, stream.mean, rtol=1e-9, atol=0)
    far = np.arange(len(stream.mean)) > _FOLLOWED_APART
    return (poisson | far) & (stream.pooled and steady and not stream.booked and stream.due is None)


def _block(track: Ints, *others: Floats | Ints | float) -> Floats:
    """The columns of `Cohorts`, then `Outlook.settled`."""
    block = np.empty((7, len(track)))
    for row, values in enumerate((track, *others)):
        block[row] = values
    return block


def sum_moments(outlook: Outlook, first: Floats, second: Floats) -> Moments:
    """From one person's mean and mean square, as ``[track, lag, unit]``.

    A cohort whose size has mean u and variance v adds u·m to the mean, and u (s − m²) + v m² to
    the variance.
    """
    population, cohorts = outlook.population, outlook.cohorts
    mean, counting = exact_moments(cohorts, first, second)
    arrivals, other = np.zeros_like(mean), np.zeros_like(mean)
    streams = [stream for family in population.families for stream in family.streams]
    if any(stream.shared or any(stream.wander[:3]) or stream.wander.daily for stream in streams):
        wander = np.array([*(stream.wander for stream in streams), *population.shared_wander])
        shared = np.array([(s.shared * (not s.elective), s.shared * s.elective) for s in streams])
        arrivals = _arrival_error(cohorts, first, wander, shared)
    evidence = np.concatenate([family.evidence for family in population.families])
    if np.isfinite(evidence).any():
        # The last place is that of pooled cohorts, whose doubt is in the population's spread.
        other = _estimation_error(cohorts, first, second, np.append(1 / (1 + evidence), 0))
    if population.unexplained is not None and mean.shape == population.unexplained.shape:
        other = other + (population.unexplained * mean) ** 2
    if population.spread is None or mean.shape != population.spread.wider.shape:
        return Moments(mean, counting, arrivals, other)
    unbooked = np.ones_like(mean)
    if outlook.settled.any():
        sizes = cohorts.mean * outlook.settled
        unbooked -= exact_moments(cohorts._replace(mean=sizes), first, second)[0] / (mean + 1e-12)
    other = other + (population.spread.wider * mean) ** 2 * unbooked.clip(0)
    return Moments(mean, counting, arrivals, other, unbooked)


def exact_moments(cohorts: Cohorts, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance, with every rate known."""
    mean, variance = np.zeros((2, *first.shape[1:]))
    _add_moments(cohorts, first.shape[2], *map(_flat, (first, second, mean[None], variance[None])))
    return mean, np.maximum(variance, 0.0)


def _estimation_error(cohorts: Cohorts, first: Floats, second: Floats, doubt: Floats) -> Floats:
    """A mean estimated from n people errs by their sd / √(n + 1).

    Cohorts that start in one state are taken to err together, which is slightly cautious.
    """
    together, own = np.zeros((len(doubt), *first.shape[1:])), np.zeros(first.shape[1:])
    sums = map(_flat, (first, second, together, own[None]))
    _add_spreads(cohorts, first.shape[2], doubt, *sums)
    return np.maximum(np.einsum("o,opc,opc->pc", doubt, together, together) - own, 0.0)


def _flat(values: Floats) -> Floats:
    """Periods and columns as one axis, so that the kernels have one long loop."""
    return np.ascontiguousarray(values).reshape(len(values), values.shape[1] * values.shape[2])


@compiled
def _add_moments(
    cohorts: Cohorts, columns: int, first: Floats, second: Floats, mean: Floats, variance: Floats
) -> None:
    for cohort in range(len(cohorts.track)):
        track, size = cohorts.track[cohort], cohorts.mean[cohort]
        excess, later = cohorts.variance[cohort] - size, cohorts.start[cohort] * columns
        for cell in range(np.uint64(max(mean.shape[1] - later, 0))):
            each, at = first[track, cell], cell + np.uint64(later)
            mean[0, at] += size * each
            variance[0, at] += size * second[track, cell] + excess * each * each


@compiled
def _add_spreads(
    cohorts: Cohorts,
    columns: int,
    doubt: Floats,
    first: Floats,
    second: Floats,
    together: Floats,
    own: Floats,
) -> None:
    for cohort in range(len(cohorts.track)):
        track, origin, size = cohorts.track[cohort], cohorts.origin[cohort], cohorts.mean[cohort]
        # A person's own share of the error is already part of their counting variance.
        counted = max(size - cohorts.variance[cohort], 0.0) * doubt[origin]
        later = cohorts.start[cohort] * columns
        for cell in range(np.uint64(max(own.shape[1] - later, 0))):
            spread = max(second[track, cell] - first[track, cell] * first[track, cell], 0.0)
            together[origin, cell + np.uint64(later)] += size * sqrt(spread)
            own[0, cell + np.uint64(later)] += counted * spread


@compiled
def _arrival_error(cohorts: Cohorts, first: Floats, wander: Floats, shared: Floats) -> Floats:
    """The sum is linear in the arrival rates, so this variance is exact.

    `wander` has a row for each stream, then one for each column of ``shared[stream, kind]``.
    """
    periods, columns = first.shape[1:]
    streams = len(shared)
    variance = np.zeros((periods, columns))
    brought = np.zeros((len(wander), periods, columns))
    for period in range(1, periods):
        brought[:] = 0.0
        for cohort in range(len(cohorts.track)):
            stream, start = cohorts.stream[cohort], cohorts.start[cohort]
            if stream >= 0 and start <= period:
                for column in range(columns):
                    part = (
                        cohorts.mean[cohort] * first[cohorts.track[cohort], period - start, column]
                    )
                    brought[stream, start, column] = part
                    brought[streams, start, column] += shared[stream, 0] * part
                    brought[streams + 1, start, column] += shared[stream, 1] * part
        for row in range(len(wander)):
            level, step, swing, memory, daily = wander[row]
            shock = swing**2 * (1 - memory**2)
            for column in range(columns):
                lasting = fading = total = 0.0
                for start in range(period, 0, -1):
                    part = brought[row, start, column]
                    lasting, fading = lasting + part, memory * fading + part
                    total += (step * lasting) ** 2 + shock * fading**2 + (daily * part) ** 2
                variance[period, column] += total + (level * lasting) ** 2
    return variance
