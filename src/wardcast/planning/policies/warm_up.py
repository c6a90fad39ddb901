"""How long a simulation must run before its units hold their usual numbers."""

from collections.abc import Callable

import numpy as np

from wardcast.arrays import Floats
from wardcast.population.engine.occupancy import follow_entrants, passing
from wardcast.population.engine.structure import Population, membership

LONGEST = 3660
#: A unit has filled once those admitted before the start would be under this share of its census.
_STILL_FILLING = 0.01


def days_to_fill(population_over: Callable[[int], Population]) -> int:
    """In whole weeks, from the population over any horizon; over `LONGEST` if it never does."""
    for horizon in (128, 1024, 2 * LONGEST):
        by_age = _census_by_age(population_over(horizon))
        older = by_age[::-1].cumsum(axis=0)[::-1]
        # Units that hold next to nobody do not matter.
        days = int((older > np.maximum(_STILL_FILLING * older[0], 0.05)).any(axis=1).sum())
        if days <= horizon // 2:
            break
    return 7 * -(-days // 7)


def _census_by_age(population: Population) -> Floats:
    """``[days since admission, unit]``, under steady arrivals."""
    census = np.zeros((population.horizon + 1, len(population.units) + 1))
    for family in population.families:
        entry = sum(stream.entry * stream.mean[1:29].mean() for stream in family.streams)
        if rate := float(np.sum(entry)):
            chain, law = family.chain, np.asarray(entry)[None] / rate
            tracks = follow_entrants(
                chain, passing(chain, population.horizon), law, np.ones(1, int)
            )
            census += rate * tracks.present[0] @ membership(chain, len(population.units))
    return census
