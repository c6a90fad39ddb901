"""What a model asks of each unit on average, and where that is a steady Poisson flow."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.periods import Period
from wardcast.planning.sizing.years import Years, is_exponential, keeps_its_pace, states_of
from wardcast.population.engine.structure import Family, Population, Stream
from wardcast.population.model.file import Model, State
from wardcast.population.model.stay_laws import Stay

_LEAK = 1e-12


class Flows(NamedTuple):
    """By ward, in periods. A fitted model's calendars are left out, so its figures are rough."""

    load: Floats
    entries: Floats
    #: The longest mean time from an entry into any state to the end of all moves.
    life: float
    #: ``[from, to]``: whether patients move straight from one to the other.
    moves: Flags
    #: Whether its entries are steady and Poisson, and its stays ignore the date.
    poisson: Flags
    #: Whether all of its stays also follow one exponential law.
    exponential: Flags
    #: Whether some stay in it never ends.
    endless: Flags


def flows_of(model: Model, population: Population, ward_of: Ints, years: Years) -> Flows:
    """`ward_of` gives each unit's ward. Pooled units share one."""
    wards = int(ward_of.max()) + 1
    load, entries, life = np.zeros(wards), np.zeros(wards), 0.0
    moves, uneven, endless = np.zeros((wards, wards), bool), *np.zeros((2, wards), bool)
    means: list[set[float | None]] = [set() for _ in range(wards)]
    for family in population.families:
        states = states_of(model, family.name)
        ward = np.append(ward_of, -1)[family.chain.unit]
        inside = ward[:, None] == np.arange(wards)
        onward, stay = _moves(family, states, model.period)
        visits = np.linalg.inv(np.eye(len(states)) - (1 - _LEAK) * onward)
        arriving = sum((s.entry * s.mean[years.year].mean() for s in family.streams), 0 * stay)
        coming, reaches = arriving @ visits, visits > 1e-9
        used, same = coming > 1e-12, ward[:, None] == ward
        load += (coming * stay) @ inside
        entries += (arriving + coming @ (onward * ~same)) @ inside
        life = max(life, (visits @ stay)[used].max(initial=0))
        moves |= inside[used].T @ ((onward > 0) & ~same)[used] @ inside
        endless |= (used & ((onward.sum(axis=1) == 0) | (np.diag(visits) > 1e9))) @ inside
        returns = (((onward > 0) & ~same) @ reaches & same).any(axis=1)
        paced = np.array([not keeps_its_pace(state) for state in states]) | _changes(family)
        irregular = sum((s.entry for s in family.streams if not _is_steady(s, years)), 0 * stay)
        uneven |= (((used & paced) | (irregular > 0)) @ reaches | (used & returns)) @ inside
        for index in np.flatnonzero(used & (ward >= 0)):
            goes_on = (onward[index] * same[index]).any()
            laws = [move.stay for move in states[index].next.values() if move.chance]
            means[ward[index]] |= {
                s.mean if is_exponential(s) and not goes_on else None for s in laws
            }
    exponential = np.array([len(each) == 1 and None not in each for each in means])
    return Flows(load, entries, life, moves, ~uneven, exponential & ~uneven, endless)


def _moves(family: Family, states: list[State], period: Period) -> tuple[Floats, Floats]:
    """``onward[from, to]``, and each state's mean stay."""
    onward, stay = np.zeros((len(states), len(states))), np.zeros(len(states))
    for row, state in enumerate(states):
        total = sum(move.chance for move in state.next.values())
        for name, move in state.next.items():
            onward[row, family.states.index(name)] = move.chance / total
            stay[row] += move.chance / total * _mean(move.stay, period)
    return onward, stay


def _mean(stay: Stay, period: Period) -> float:
    return stay.mean or stay.discounted_length(1.0, period)


def _changes(family: Family) -> bool:
    """Whether services are offered differently as time goes by."""
    return len(family.chain.pace) > 7


def _is_steady(stream: Stream, years: Years) -> bool:
    mean, variance = stream.mean[years.year], stream.variance[years.year]
    drifts = any(stream.wander._replace(memory=0)) or stream.shared
    return not drifts and np.allclose([mean, variance], mean[0], rtol=1e-9, atol=0)
