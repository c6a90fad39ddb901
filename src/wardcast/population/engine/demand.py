"""The demand for an activity in each unit: exact moments, and quantiles."""

from collections.abc import Sequence
from functools import partial
from math import erfc

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.compiled import compiled
from wardcast.population.engine.census import unit_chances
from wardcast.population.engine.cohorts import Moments, Outlook, sum_moments
from wardcast.population.engine.correction import corrected_demand, factors_for
from wardcast.population.engine.counts import count_laws
from wardcast.population.engine.occupancy import Passing, Tracks, within_unit
from wardcast.population.engine.structure import Chain, Family, Population, membership


def person_demand(
    chain: Chain, fates: Passing, tracks: Tracks, mean: Floats, square: Floats, counts: str
) -> Floats:
    """One person's demand in a period: its mean and mean square, as ``[2, track, lag, column]``.

    `mean` and `square` are those of a single demand, as ``[state, column]``. Someone who passes
    through several states in a period makes several, and their sum is what is squared.
    """
    source, target = chain.source, chain.target
    crossing = (1 - within_unit(chain))[:, None]
    single = np.stack([mean, square])
    at_end, on_entry = single * (counts != "entry"), single * (counts == "entry")
    on_move = crossing * (on_entry[:, target] + single[:, source] * (counts == "served"))

    by_source = (source == np.arange(len(chain.unit))[:, None]) * fates.exits[:, None, :, 0]
    remaining = fates.survival[:, :, :1]
    first = fates.visits @ (remaining * at_end[0] + by_source @ on_move[0])
    cross_term = 2 * on_move[0] * first[:, target]
    second = fates.visits @ (remaining * at_end[1] + by_source @ (on_move[1] + cross_term))
    entering = [on_entry[0] + first, on_entry[1] + 2 * on_entry[0] * first + second]
    by_slot = np.concatenate([entering, [first, second]], axis=2)

    moments = tracks.staying @ at_end[:, None]
    cycle, lags = len(chain.pace), tracks.moving.shape[1]
    for lag in range(min(cycle, lags)):
        for phase in np.unique(tracks.phase):
            rows = tracks.phase == phase
            now = by_slot[:, None, (phase + lag) % cycle]
            moments[:, rows, lag::cycle] += tracks.moving[rows, lag::cycle] @ now
    return moments


def demand_law(outlook: Outlook, activity: str, levels: Sequence[float]) -> tuple[Moments, Floats]:
    """Its moments and its quantiles, with the census's corrections."""
    moments = demand_moments(outlook, activity)
    quantiles = demand_quantiles(outlook, activity, moments, levels)
    corrected = corrected_activity(outlook, activity, moments, unit_chances(outlook))
    if corrected is moments:
        return moments, quantiles
    scale = np.sqrt((corrected.variance + 1e-12) / (moments.variance + 1e-12))[..., None]
    moved = corrected.mean[..., None] + scale * (quantiles - moments.mean[..., None])
    return corrected, np.where(quantiles > 0, moved.clip(0), 0)


def corrected_activity(
    outlook: Outlook, activity: str, moments: Moments, chance: Floats
) -> Moments:
    """`chance` is the census's, as `unit_chances` gives it."""
    population = outlook.population
    if population.activities[activity] == "entry" or not (
        population.spread or population.corrections
    ):
        return moments
    census = sum_moments(outlook, chance, chance)
    if (factors := factors_for(population, census)) is None:
        return moments
    return corrected_demand(moments, demand_a_person(outlook, activity, moments), census, factors)


def demand_moments(outlook: Outlook, activity: str) -> Moments:
    return sum_moments(outlook, *_per_person(outlook, activity, as_count=False))


def demand_a_person(outlook: Outlook, activity: str, moments: Moments) -> Floats:
    """``[period, unit]``: the mean size of the demands that are made."""
    made = sum_moments(outlook, *_per_person(outlook, activity, as_count=True)).mean
    return np.divide(moments.mean, made, out=np.zeros_like(made), where=made > 1e-12)


def demand_quantiles(
    outlook: Outlook, activity: str, moments: Moments, levels: Sequence[float]
) -> Floats:
    """``[period, unit, level]``, from the law of the number who make a demand.

    Given that number, the demand is taken as gamma, with the spread that makes its variance the
    exact one. Where everyone asks the same amount, the quantiles are exact.
    """
    made, square = _per_person(outlook, activity, as_count=True)
    # The chance of making any demand; exact unless someone can make two in a period.
    chance = np.divide(made**2, square, out=np.zeros_like(made), where=square > 0).clip(0, 1)
    people = sum_moments(outlook, chance, chance)
    laws = count_laws(outlook.cohorts, chance, people)
    anyone = people.mean > 1e-12
    each = np.divide(moments.mean, people.mean, out=np.zeros_like(people.mean), where=anyone)
    from_count = each**2 * people.variance
    rest = np.maximum(moments.variance - from_count * (1 + 1e-9), 0)
    spread = np.sqrt(np.divide(rest, people.mean, out=np.zeros_like(rest), where=anyone))
    quantiles = laws.quantiles(levels).astype(float) * each[..., None]
    # A law held at coarse steps is so wide that the amounts only stretch it.
    coarse = np.broadcast_to(laws.step, each.shape) > 1
    _compound_quantiles(
        laws.lowest, laws.chances, each, spread * ~coarse, np.array(levels), quantiles
    )
    # Where the heavy users are the sure ones, the count alone overstates the variance.
    narrower = coarse | (from_count > moments.variance * (1 + 1e-9))
    shrink = np.sqrt(moments.variance[narrower] / from_count[narrower])[:, None]
    quantiles[narrower] = shrink * quantiles[narrower] + (1 - shrink) * moments.mean[narrower, None]
    return quantiles


def activity_demand(
    population: Population,
    activity: str,
    family: Family,
    fates: Passing,
    tracks: Tracks,
    *,
    as_count: bool = False,
) -> Floats:
    """`person_demand` for one activity, by unit; with `as_count`, each demand counts as 1."""
    column, counts = list(population.activities).index(activity), population.activities[activity]
    inside = membership(family.chain, len(population.units))
    mean, sd = family.demand_mean[:, column, None], family.demand_sd[:, column, None]
    if as_count:
        mean, sd = np.sign(mean), 0 * sd
    return person_demand(
        family.chain, fates, tracks, inside * mean, inside * (mean**2 + sd**2), counts
    )


def _per_person(outlook: Outlook, activity: str, *, as_count: bool) -> Floats:
    if (activity, as_count) not in outlook.demands:
        measure = partial(activity_demand, outlook.population, activity, as_count=as_count)
        outlook.demands[activity, as_count] = outlook.per_person(measure)
    return outlook.demands[activity, as_count]


@compiled
def _compound_quantiles(
    lowest: Ints, chances: Floats, each: Floats, spread: Floats, levels: Floats, out: Floats
) -> None:
    for period in range(len(each)):
        for unit in range(each.shape[1]):
            cell, law = (period, unit), chances[period, unit]
            if spread[cell] <= 1e-6 * each[cell] or each[cell] <= 0:
                continue
            shape = (each[cell] / spread[cell]) ** 2
            top = lowest[cell] + len(law)
            for index in range(len(levels)):
                low, high = 0.0, top + 8 * np.sqrt(top / shape) + 8 / shape
                for _ in range(36):
                    middle = (low + high) / 2
                    if _compound_below(lowest[cell], law, shape, middle) < levels[index]:
                        low = middle
                    else:
                        high = middle
                out[period, unit, index] = low * each[cell]


@compiled
def _compound_below(lowest: int, law: Floats, shape: float, amount: float) -> float:
    """P(the sum of N gammas of mean 1 ≤ amount), by Wilson and Hilferty's cube root."""
    below = 0.0
    for index in range(len(law)):
        count = lowest + index
        if law[index] < 1e-9:
            continue
        if count == 0 or amount > count + 8 * np.sqrt(count / shape) + 8 / shape:
            below += law[index]
        elif amount > count - 6 * np.sqrt(count / shape):
            ninth = 1 / (9 * count * shape)
            score = (np.cbrt(amount / count) - 1 + ninth) / np.sqrt(ninth)
            below += law[index] * 0.5 * erfc(-score / np.sqrt(2.0))
    return below
