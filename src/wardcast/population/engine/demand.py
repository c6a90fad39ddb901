"""The demand for an activity in each unit: exact moments, and quantiles."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import ndtr

from wardcast.arrays import Floats, Ints
from wardcast.population.engine.census import unit_chances
from wardcast.population.engine.cohorts import Moments, Outlook, sum_moments
from wardcast.population.engine.correction import corrected_demand, factors_for
from wardcast.population.engine.counts import count_laws
from wardcast.population.engine.occupancy import Passing, Tracks, same_day_moves
from wardcast.population.engine.structure import Chain, Family, Population, by_column, membership


def person_demand(
    chain: Chain, fates: Passing, mean: Floats, square: Floats, counts: str, *, moments: int = 2
) -> Callable[[Tracks], Floats]:
    """From tracks to one person's demand in a period, as ``[2, track, lag, column]``: its mean
    and, with two `moments`, its mean square.

    `mean` and `square` are those of a single demand, as ``[state, column]``. Someone who passes
    through several states in a period makes several, and their sum is what is squared.
    """
    single, served, on_entry = (
        np.stack([mean, square])[:moments],
        counts == "served",
        counts == "entry",
    )
    crossing = same_day_moves(chain, fates.bundles, fates.leaving)
    crossing *= chain.unit[:, None] != chain.unit
    # What someone asks of the state that they have just entered, or of the one that they go on to.
    asking = fates.survival[:, :, :1] + served * crossing.sum(axis=2, keepdims=True)
    direct = [crossing @ each if on_entry else asking * each for each in single]
    first = fates.visits @ direct[0]
    onward, arriving = [first], [first + on_entry * mean]
    if moments == 2:
        both = crossing @ (mean * first) if on_entry else served * mean * (crossing @ first)
        onward.append(fates.visits @ (direct[1] + 2 * both))
        arriving.append(onward[1] + on_entry * (square + 2 * mean * first))
    by_entry, spared = np.stack(arriving), np.subtract(arriving, onward)
    moves_within = on_entry and fates.bundles.inner.any()

    def demand(tracks: Tracks) -> Floats:
        shape = (moments, *tracks.present.shape[:2], mean.shape[1])
        found = (
            np.zeros(shape)
            if on_entry
            else np.stack([by_column(tracks.staying, s) for s in single])
        )
        phases = (tracks.phase[:, None] + np.arange(shape[2])) % len(chain.pace)
        for phase in np.unique(phases):
            now = phases == phase
            found[:, now] += tracks.moving[now] @ by_entry[:, phase]
            if moves_within:
                found[:, now] -= tracks.within[now] @ spared[:, phase]
        return found

    return demand


def demand_law(outlook: Outlook, activity: str, levels: Sequence[float]) -> tuple[Moments, Floats]:
    """Its moments and its quantiles, with the census's corrections."""
    moments = demand_moments(outlook, activity)
    quantiles = demand_quantiles(outlook, activity, moments, levels)
    corrected = corrected_activity(outlook, activity, moments)
    if corrected is moments:
        return moments, quantiles
    scale = np.sqrt((corrected.variance + 1e-12) / (moments.variance + 1e-12))[..., None]
    moved = corrected.mean[..., None] + scale * (quantiles - moments.mean[..., None])
    return corrected, np.where(quantiles > 0, moved.clip(0), 0)


def corrected_activity(
    outlook: Outlook, activity: str, moments: Moments, chance: Floats | None = None
) -> Moments:
    """`chance` is the census's, as `unit_chances` gives it, if it is at hand."""
    population = outlook.population
    if population.activities[activity] == "entry" or not (
        population.spread or population.corrections
    ):
        return moments
    chance = unit_chances(outlook) if chance is None else chance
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
    chance = made * made
    np.divide(chance, square, out=chance, where=square > 0).clip(0, 1, out=chance)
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
    if (varied := ~coarse & (spread > 1e-6 * each) & (each > 0)).any():
        shapes = (each[varied] / spread[varied]) ** 2
        amounts = _compound_quantiles(laws.lowest[varied], laws.chances[varied], shapes, levels)
        quantiles[varied] = amounts * each[varied, None]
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
    *,
    as_count: bool = False,
) -> Callable[[Tracks], Floats]:
    """`person_demand` for one activity, by unit; with `as_count`, each demand counts as 1."""
    column, counts = list(population.activities).index(activity), population.activities[activity]
    inside = membership(family.chain, len(population.units))
    mean, sd = family.demand_mean[:, column, None], family.demand_sd[:, column, None]
    if as_count:
        mean, sd = np.sign(mean), 0 * sd
    return person_demand(family.chain, fates, inside * mean, inside * (mean**2 + sd**2), counts)


def _per_person(outlook: Outlook, activity: str, *, as_count: bool) -> Floats:
    column, families = (
        list(outlook.population.activities).index(activity),
        outlook.population.families,
    )
    # Where every demand is 1, counting them changes nothing.
    as_count &= any(
        family.demand_sd[:, column].any()
        or not np.isin(family.demand_mean[:, column], (0, 1)).all()
        for family in families
    )
    if (activity, as_count) not in outlook.demands:
        measure = partial(activity_demand, outlook.population, activity, as_count=as_count)
        outlook.demands[activity, as_count] = outlook.per_family(measure)
    return outlook.demands[activity, as_count]


def _compound_quantiles(
    lowest: Ints, chances: Floats, shape: Floats, levels: Sequence[float]
) -> Floats:
    """``[law, level]`` for the sum of N gammas of mean 1, each by Wilson and Hilferty's cube root.

    Newton's method finds its cube root, and bisection takes over where that strays.
    """
    law, index = np.nonzero(chances > 1e-9)
    count, weight = lowest[law] + index, chances[law, index]
    nothing = np.bincount(law, weight * (count == 0), len(shape))
    law, weight, count = law[count > 0], weight[count > 0], count[count > 0]
    ninth = 1 / (9 * count * shape[law])
    centre, scale = np.cbrt(count) * (1 - ninth), np.cbrt(count) * np.sqrt(ninth)
    top, quantiles = lowest + chances.shape[1], []
    for level in levels:
        low, high = 0 * shape, np.cbrt(top + 8 * np.sqrt(top / shape) + 8 / shape)
        root, left = np.cbrt(lowest + (chances.cumsum(axis=1) < level).sum(axis=1)), nothing < level
        for _ in range(60):
            at = left[law]
            score = (root[law[at]] - centre[at]) / scale[at]
            miss = nothing + np.bincount(law[at], weight[at] * ndtr(score), len(shape)) - level
            slope = np.bincount(
                law[at], weight[at] / scale[at] * np.exp(-(score**2) / 2), len(shape)
            )
            low, high = np.where(miss < 0, root, low), np.where(miss < 0, high, root)
            step = root - miss * np.sqrt(2 * np.pi) / (slope + 1e-30)
            step = np.where((low <= step) & (step <= high), step, (low + high) / 2)
            root, left = np.where(left, step, root), left & (np.abs(step - root) > 1e-9)
            if not left.any():
                break
        quantiles.append(root**3 * (nothing < level))
    return np.column_stack(quantiles)
