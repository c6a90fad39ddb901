"""The same population, person by person. It checks the engine, and serves policy studies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wardcast.arrays import Floats, Ints
from wardcast.compiled import compiled
from wardcast.periods import OPEN
from wardcast.population.engine.generating import bernoulli_trials, is_poisson_like
from wardcast.population.engine.occupancy import exit_chances
from wardcast.population.engine.structure import Chain, Family, Population, Stream, Wander


class Passages(NamedTuple):
    """A row for each stay in a state, in order for each person. Times are periods."""

    person: Ints
    state: Ints
    start: Ints
    #: `OPEN` if the passage outlasts the simulation.
    end: Ints
    #: The next state, or -1.
    then: Ints


@dataclass(frozen=True)
class Simulation:
    #: ``census[replication, period, unit]``, with the total last.
    census: Ints
    #: ``demand[replication, period, unit, activity]``, from period 1 on.
    demand: Floats


def simulate(population: Population, replications: int, seed: int) -> Simulation:
    """Arrival rates drift as the model says; its moves are taken as exact."""
    random = np.random.default_rng(seed)
    shape = (replications, population.horizon + 1, len(population.units) + 1)
    census, demand = np.zeros(shape, np.int64), np.zeros((*shape, len(population.activities)))
    shared = [draw_drift(wander, shape[:2], random) for wander in population.shared_wander]
    for family in population.families:
        passages, replication = simulate_family(family, population.horizon, shared, random)
        _add_passages(population, family, passages, replication, random, census, demand)
    census[..., -1] = census.sum(axis=2)
    demand[:, :, -1] = demand.sum(axis=2)
    demand[:, 0] = 0
    return Simulation(census, demand)


def simulate_family(
    family: Family, horizon: int, shared: Sequence[Floats], random: np.random.Generator
) -> tuple[Passages, Ints]:
    """The passages of every replication together, and the replication of each person."""
    replications, periods = shared[0].shape
    state, elapsed, people = family.occupants
    rows = [
        np.stack(
            [
                np.repeat(np.arange(replications), people.sum()),
                np.tile(np.repeat(state, people), replications),
                np.tile(np.repeat(-elapsed, people), replications),
            ]
        )
    ]
    for stream in family.streams:
        drift = draw_drift(stream.wander, (replications, periods), random)
        factor = np.maximum(1 + drift + stream.shared * shared[stream.elective], 0)
        cell = np.repeat(np.arange(factor.size), draw_sizes(stream, factor, random).ravel())
        entered = random.choice(len(stream.entry), len(cell), p=stream.entry)
        rows.append(np.stack([cell // periods, entered, cell % periods]))
    replication, first_state, start = np.concatenate(rows, axis=1)
    keys = random.integers(2**63, size=len(start), dtype=np.uint64)
    return walk(family.chain, first_state, start, keys, horizon), replication


def walk(chain: Chain, state: Ints, start: Ints, keys: NDArray[np.uint64], last: int) -> Passages:
    """Follow people who enter `state` in period `start`, up to the end of period `last`.

    Those who entered in period 0 or before are known to be there at the end of period 0. A
    person's draws depend on their key alone, so policies can share their random numbers.
    """
    # Pages that are never written cost nothing, and too few rows cost a second walk.
    room = 4 * len(state) + 16
    while True:
        rows = np.empty((5, room), np.int64)
        needed = _walk(chain, state, start, keys, last, np.zeros(len(chain.target)), rows)
        if needed <= room:
            return Passages(*rows[:, :needed])
        room = needed


def draw_drift(wander: Wander, shape: tuple[int, ...], random: np.random.Generator) -> Floats:
    """``[replication, period]``: the relative distance of a rate from its expected path."""
    level, steps, swings, daily = random.standard_normal((4, *shape))
    steps[:, 0] = swings[:, 0] = 0
    for period in range(1, shape[1]):
        swings[:, period] *= np.sqrt(1 - wander.memory**2)
        swings[:, period] += wander.memory * swings[:, period - 1]
    lasting = wander.level * level[:, :1] + wander.step * steps.cumsum(axis=1)
    return lasting + wander.swing * swings + wander.daily * daily


def draw_sizes(stream: Stream, factor: Floats, random: np.random.Generator) -> Ints:
    """``[replication, period]``: how many arrive, given the factor on their rate."""
    sizes = np.zeros(factor.shape, np.int64)
    for period in np.flatnonzero(stream.mean):
        mean, variance = stream.mean[period], stream.variance[period]
        if is_poisson_like(mean, variance):
            rate, excess = mean * factor[:, period], variance / mean - 1
            sizes[:, period] = random.poisson(
                random.gamma(rate / excess, excess) if excess > 1e-9 else rate
            )
        else:
            trials, chance, last = bernoulli_trials(mean, variance)
            drawn = random.binomial(trials, chance, len(sizes)) + (random.random(len(sizes)) < last)
            sizes[:, period] = np.floor(drawn * factor[:, period] + random.random(len(sizes)))
    return sizes


def demand_periods(chain: Chain, passages: Passages, counts: str) -> tuple[Ints, Ints]:
    """For each passage, the periods ``first <= period < after`` in which it makes a demand."""
    unit = chain.unit[passages.state]
    if counts == "entry":
        continues = np.zeros(len(unit), dtype=bool)
        continues[1:] = (np.diff(passages.person) == 0) & (np.diff(unit) == 0)
        return passages.start, passages.start + ~continues
    passes_through = (passages.start == passages.end) & (chain.unit[passages.then] != unit)
    return passages.start, passages.end + (passes_through & (counts == "served"))


def _add_passages(
    population: Population,
    family: Family,
    passages: Passages,
    replication: Ints,
    random: np.random.Generator,
    census: Ints,
    demand: Floats,
) -> None:
    unit = family.chain.unit[passages.state]

    def cells(first: Ints, after: Ints) -> tuple[Ints, Ints]:
        """Each period in a unit as a flat index of the census, with its passage."""
        first, after = first.clip(0), after.clip(0, population.horizon + 1)
        lengths = (after - first).clip(0) * (unit >= 0)
        row = np.repeat(np.arange(len(unit)), lengths)
        period = first[row] + np.arange(len(row)) - (lengths.cumsum() - lengths)[row]
        where = (replication[passages.person[row]], period, unit[row])
        return np.ravel_multi_index(where, census.shape), row

    occupied, _ = cells(passages.start, passages.end)
    census += np.bincount(occupied, minlength=census.size).reshape(census.shape)
    for column, counts in enumerate(population.activities.values()):
        cell, row = cells(*demand_periods(family.chain, passages, counts))
        state = passages.state[row]
        amount, sd = family.demand_mean[state, column], family.demand_sd[state, column]
        varies = (sd > 0) & (amount > 0)
        scale = sd[varies] ** 2 / amount[varies]
        amount[varies] = random.gamma(amount[varies] / scale, scale)
        demand[..., column] += np.bincount(cell, amount, census.size).reshape(census.shape)


@compiled
def _uniform(key: np.uint64, draw: int) -> float:
    """The `draw`-th number of the SplitMix64 sequence that starts at `key`."""
    bits = key + np.uint64(draw) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@compiled
def _walk(
    chain: Chain,
    states: Ints,
    starts: Ints,
    keys: NDArray[np.uint64],
    last: int,
    chances: Floats,
    rows: Ints,
) -> int:
    count = 0
    for person in range(len(states)):
        state, start, draw = states[person], starts[person], 0
        period = max(start, 1)
        while state >= 0:
            first, after, then = chain.first_edge[state], chain.first_edge[state + 1], -1
            while first < after and period <= last and then < 0:
                exit_chances(chain, state, period - start, period, chances)
                draw += 1
                luck = _uniform(keys[person], draw)
                for edge in range(first, after):
                    luck -= chances[edge]
                    if luck < 0:
                        then = chain.target[edge]
                        break
                period += then < 0
            if count < rows.shape[1]:
                rows[0, count], rows[1, count], rows[2, count] = person, state, start
                rows[3, count], rows[4, count] = period if then >= 0 else OPEN, then
            count += 1
            state, start = then, period
    return count
