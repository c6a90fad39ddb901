"""Paths of the census, from today's occupants and each draw of admissions.

A peak, and the first day over capacity, depend on whole paths, which the engine's daily laws do
not give. So the engine's chain is walked, by groups of people who share a state and a length of
stay: the cost does not grow with their number, and each is in one state at a time.
"""

from collections.abc import Sequence

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.compiled import compiled
from wardcast.epidemics.care import NESTING, changed_use
from wardcast.epidemics.care_fit import CareFit, adjusted, adjustments
from wardcast.epidemics.scenarios import Change
from wardcast.periods import weekday
from wardcast.population.engine.occupancy import exit_chances
from wardcast.population.engine.structure import Chain

#: The sd of the lasting daily change in each of the pathway's five numbers.
DRIFT = np.array([0.02, 0.03, 0.03, 0.04, 0.04])


def project_beds(
    fit: CareFit,
    admitted: Floats,
    changes: Sequence[tuple[int, Change]],
    random: np.random.Generator,
    *,
    drifting: bool = True,
) -> Floats:
    """``census[day, draw, unit]`` from the fit's day on, for ``admitted[day, draw]`` after it."""
    for_occupants, for_drift, for_moves = random.spawn(3)
    days, chain = len(admitted), fit.pathway.chain
    numbers = np.tile(fit.draws, (days, 1, 1))
    if drifting:
        lasting, daily = np.moveaxis(for_drift.standard_normal((*numbers.shape, 2)), -1, 0)
        numbers += DRIFT * lasting.cumsum(axis=0) + fit.daily * daily
    weekdays = weekday(fit.day + 1 + np.arange(days))
    numbers[..., 0] += fit.weekdays[weekdays, None]
    on_edges, on_entry = adjustments(fit.pathway)
    odds, into = changed_use(*adjusted(fit.pathway, fit.best), changes, days)
    pace = chain.pace[weekdays % len(chain.pace)] * odds[:, None]
    people = _occupants(fit, for_occupants)
    census = np.empty((days + 1, len(people), 3))
    level = (chain.unit[:, None] == np.arange(3)) @ NESTING
    census[0] = people.sum(axis=2) @ level
    for day in range(days):
        entry = fit.pathway.entry * into[day] * np.exp(numbers[day] @ on_entry)
        entering = for_moves.multinomial(
            admitted[day].astype(np.int64), entry / entry.sum(axis=1, keepdims=True)
        )
        paces = pace[day] * np.exp(numbers[day] @ on_edges)[:, None]
        _pass_day(chain, paces, people, entering, for_moves)
        census[day + 1] = people.sum(axis=2) @ level
    return census


def _occupants(fit: CareFit, random: np.random.Generator) -> Ints:
    """``[draw, state, age]``. Each observed count is shared out among the states that it covers."""
    level = fit.pathway.chain.unit
    in_state = np.zeros(fit.present.shape, np.int64)
    free, inner = level >= 0, 0
    for unit in (2, 1, 0):
        if not np.isnan(fit.observed[unit]) and (covered := free & (level >= unit)).any():
            weights, count = fit.present[:, covered] + 1e-12, round(fit.observed[unit])
            shares = weights / weights.sum(axis=1, keepdims=True)
            in_state[:, covered] = random.multinomial(count - inner, shares)
            free, inner = free & ~covered, count
    in_state[:, free] = random.poisson(fit.present[:, free])
    return np.ascontiguousarray(random.multinomial(in_state, fit.ages))


@compiled
def _pass_day(
    chain: Chain, paces: Floats, people: Ints, entering: Ints, random: np.random.Generator
) -> None:
    """Age ``people[draw, state, age]`` by a day, and add those `entering` ``[draw, state]``."""
    draws, states, ages = people.shape
    chances = np.zeros(len(chain.target))
    for draw in range(draws):
        own = Chain(
            chain.first_edge, chain.target, chain.unit, chain.hazard, paces[draw : draw + 1]
        )
        moved = entering[draw]
        for state in range(states):
            people[draw, state, ages - 2] += people[draw, state, ages - 1]
            for age in range(ages - 1, 0, -1):
                count = people[draw, state, age - 1]
                if count:
                    count -= _leave(own, state, age, count, moved, chances, random)
                people[draw, state, age] = count
            people[draw, state, 0] = 0
        while moved.sum():
            for state in range(states):
                count, moved[state] = moved[state], 0
                if count and chain.first_edge[state] < chain.first_edge[state + 1]:
                    count -= _leave(own, state, 0, count, moved, chances, random)
                people[draw, state, 0] += count


@compiled
def _leave(
    chain: Chain,
    state: int,
    age: int,
    count: int,
    moved: Ints,
    chances: Floats,
    random: np.random.Generator,
) -> int:
    """Add to `moved` those of the `count` who leave today, and return their number."""
    remaining = 1 - exit_chances(chain, state, age, 0, chances)
    left = leaving = _binomial(count, remaining, random)
    for edge in range(chain.first_edge[state], chain.first_edge[state + 1]):
        if left:
            taking = _binomial(left, chances[edge] / remaining, random)
            moved[chain.target[edge]] += taking
            left, remaining = left - taking, remaining - chances[edge]
    return leaving - left


@compiled
def _binomial(count: int, chance: float, random: np.random.Generator) -> int:
    if chance <= 0 or chance >= 1 - 1e-9:
        return count if chance > 0 else 0
    if chance > 0.5:
        return count - random.binomial(count, 1 - chance)
    return random.binomial(count, chance)
