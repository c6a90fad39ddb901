"""Each ward's level of demand and how it drifts, from its past beside the simulated years.

A fortnight's load over the simulated one is a level that walks at random, plus a swing that fades,
plus the noise that the simulation has too. The sizes of the walk and of the swing are averaged over
their posterior.
"""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.sizing.hours import DAY_CASE
from wardcast.planning.sizing.visits import Visits
from wardcast.planning.sizing.years import Years
from wardcast.population.engine.simulation import draw_drift
from wardcast.population.engine.structure import Wander

BLOCK, _BLOCKS_A_YEAR = 14, 26
_HALF_LIFE = 21
#: The sd of the swings and of a year's walk, relative to the load; and the prior weight of each.
_SWINGS = {0: 3, 0.03: 1, 0.05: 1, 0.08: 1, 0.12: 1, 0.17: 0.7, 0.24: 0.4, 0.35: 0.2}
_WALKS = {0: 3, 0.03: 2, 0.06: 2, 0.11: 1, 0.2: 0.3, 0.4: 0.05}
#: The level follows only a walk that is plain, by these odds. Its doubt allows for the others.
_PLAIN = 20
#: How far the fitted model's own level may be from the truth, before any fortnight is seen.
_VAGUE = 0.3


class Level(NamedTuple):
    """By unit. All but the first are standard deviations relative to the load."""

    #: On the simulated load.
    factor: Floats
    #: Of the coming year's mean.
    doubt: Floats
    swing: Floats
    #: Of the lasting change in each further year.
    walk: Floats
    #: The correlation between any two units' drifts.
    together: float = 0.0
    #: Of the mean of half a year, by chance alone.
    luck: Floats | float = 0.0

    def spread(self, later: Ints) -> Floats:
        """Of the load in the busy months of a year, so many years after the coming one."""
        # A mean over half a year keeps about a third of the variance of the swings.
        return np.sqrt(self.doubt**2 + self.swing**2 / 3 + self.luck**2 + later * self.walk**2)


def daily_load(visits: Visits, units: int, first: int, days: int) -> Floats:
    """``[day - first, unit]``: the census at midnight, and a part of a bed for each day case."""
    came, left = (
        (np.floor(time) - first).clip(-1, days).astype(np.int64) + 1
        for time in (visits.start, visits.end)
    )
    size = (days + 2) * units
    entries, exits = (np.bincount(day * units + visits.unit, None, size) for day in (came, left))
    brief = np.bincount((came * units + visits.unit)[came == left], None, size)
    census = (entries - exits).reshape(-1, units).cumsum(axis=0)
    return (census + DAY_CASE * brief.reshape(-1, units))[1:-1]


def fit_level(seen: Floats, whole: Flags, simulated: Floats, lead: int, imputed: Floats) -> Level:
    """`seen` and `whole` are ``[day, unit]`` up to today, and `simulated` ``[year, day, unit]``.

    Its years open `lead` days after today. A share `imputed` of each unit's load was not seen.
    """
    units, blocks = seen.shape[1], len(seen) // BLOCK
    usual = simulated.mean(axis=0)
    due = usual[(np.arange(1 - len(seen), 1) - lead) % len(usual)]

    def by_block(daily: Floats | Flags) -> Floats:
        return daily[len(daily) % BLOCK :].reshape(-1, BLOCK, units).mean(axis=1)

    size = usual.mean(axis=0) + 1e-9
    noise = by_block((simulated - usual).reshape(-1, units)) / size
    variance = (noise**2).mean(axis=0) + 1e-6
    memory = ((noise[1:] * noise[:-1]).mean(axis=0) / variance).clip(0, 0.99)
    halves = simulated.reshape(len(simulated), 2, -1, units).mean(axis=2)
    luck = (np.sqrt(halves.var(axis=0).mean(axis=0)) / size).round(4).clip(max=1)
    variance /= (1 - imputed) ** 2
    load, shape = by_block(seen) / size, by_block(due) / size
    known = (by_block(whole) == 1) & (shape > 0.05)
    fits, surprises = np.zeros((4, units)), np.zeros((blocks, units))
    for unit in range(units):
        kept = np.flatnonzero(known[:, unit])
        ratio, due_then = load[kept, unit] / shape[kept, unit], shape[kept, unit]
        mean = (ratio @ due_then + 1e-3) / (due_then.sum() + 1e-3)
        chance = memory[unit] ** np.abs(kept[:, None] - kept) / np.sqrt(
            np.outer(due_then, due_then)
        )
        ago = (blocks - kept - 0.5) / _BLOCKS_A_YEAR
        fits[:, unit] = _posterior(ratio, mean, variance[unit] * chance * max(mean, 0.05), ago)
        surprises[kept, unit] = ratio / mean - 1
    factor, doubt, swing, walk = fits.round(4)
    return Level(factor, doubt, swing, walk, _together(surprises, known, swing), luck)


def _posterior(ratio: Floats, mean: float, noise: Floats, ago: Floats) -> Floats:
    """Today's level, and the three spreads of `Level`. `ago` is in years."""
    swing, walk = (np.ravel(grid) ** 2 for grid in np.meshgrid([*_SWINGS], [*_WALKS]))
    prior = np.outer([*_WALKS.values()], [*_SWINGS.values()]).ravel()
    fading = 0.5 ** (np.abs(ago[:, None] - ago) * 364 / _HALF_LIFE)
    drift = swing[:, None, None] * fading + walk[:, None, None] * np.minimum.outer(ago, ago)
    covariance = noise + mean**2 * drift
    sides = np.column_stack([np.ones(len(ratio)), ratio - 1])
    products = sides.T @ np.linalg.solve(covariance, sides)
    precision, pull = products[:, 0, 0] + _VAGUE**-2, products[:, 0, 1]
    misfit = products[:, 1, 1] - pull**2 / precision
    logs = -(misfit + np.linalg.slogdet(covariance)[1] + np.log(precision)) / 2
    weight = prior * np.exp(logs - logs.max())
    weight /= weight.sum()
    levels = 1 + pull / precision
    level = max(float(np.average(levels, weights=weight * np.where(walk, 1, _PLAIN))), 0.01)
    error = weight @ (1 / precision + (levels - level) ** 2) / level**2
    # The mean of a year lies a third of its walk's variance away from its start.
    doubt = min(error + weight @ walk / 3, 1)
    return np.array([level, *np.sqrt([doubt, weight @ swing, weight @ walk])])


def _together(surprises: Floats, known: Flags, swing: Floats) -> float:
    apart = ~np.eye(len(swing), dtype=bool)
    possible = (1.0 * known.T @ known * np.outer(swing, swing))[apart].sum()
    found = (surprises.T @ surprises)[apart].sum()
    return round(float(np.clip(found / possible, 0, 1)), 4) if possible else 0.0


def drifting(level: Level, years: Years, random: np.random.Generator) -> Floats:
    """``[period, unit]``: factors on the load, whose mean is the level."""
    units, memory = len(level.factor), 0.5 ** (1 / _HALF_LIFE)
    run_in = 4 * _HALF_LIFE
    shape = ((units + 1) * years.total, run_in + years.length)
    swings = draw_drift(Wander(swing=1, memory=memory), shape, random)[:, run_in:]
    swings = swings.reshape(units + 1, years.total, -1)
    yearly = random.standard_normal((units + 1, years.total, 1))

    def mixed(draws: Floats, spread: Floats) -> Floats:
        own = level.together**0.5 * draws[-1] + (1 - level.together) ** 0.5 * draws[:-1]
        # A few dozen years would otherwise miss their mean and spread by a tenth.
        own -= own.mean(axis=(1, 2), keepdims=True)
        return own / own.std(axis=(1, 2), keepdims=True) * spread[:, None, None]

    factor = np.exp(mixed(swings, level.swing) + mixed(yearly, level.doubt)).reshape(units, -1)
    return (factor * (level.factor / factor.mean(axis=1))[:, None]).T
