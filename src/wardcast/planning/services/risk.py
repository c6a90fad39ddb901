"""The use of each resource under a strategy, by the engine: its moments and chance of overrun."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from wardcast.arrays import Floats, Ints
from wardcast.planning.services.problem import Problem
from wardcast.population.engine.cohorts import Moments, Outlook, follow, sum_moments
from wardcast.population.engine.counts import count_laws
from wardcast.population.engine.demand import person_demand
from wardcast.population.engine.occupancy import Passing, Tracks
from wardcast.population.engine.structure import Family

#: The chance against which a resource is shown when only its mean is limited.
USUAL_RISK = 0.05
# Beyond this sd, a count's whole law is costly, and no better than a gamma law.
_WIDEST_EXACT = 500


class Usage(NamedTuple):
    """Each as ``[period, resource]``."""

    mean: Floats
    sd: Floats
    p_over: Floats
    #: The amount that would hold the chance of overrun to its limit, and the expected excess.
    required: Floats
    overrun: Floats
    #: What the limit asks to be kept free: it holds where ``mean + margin <= available``.
    margin: Floats


def assess(problem: Problem, shares: Floats) -> Usage:
    population, limits = problem.under(shares), problem.limits
    # A region's resources concern its own pathways only, so work grows in step with the regions.
    groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    uses = np.array([menu.use_square.any(axis=0) for menu in problem.menus])
    for resource, users in enumerate(uses.T):
        if users.any():
            groups[tuple(np.flatnonzero(users))].append(resource)
    usage = np.zeros((len(Usage._fields), *limits.available.shape))
    for users, resources in groups.items():
        families = tuple(population.families[index] for index in users)
        outlook = follow(replace(population, families=families, unexplained=None))
        for resource in resources:
            usage[..., resource] = _assess_one(problem, outlook, users, resource)
    return Usage(*usage)


def _assess_one(problem: Problem, outlook: Outlook, users: tuple[int, ...], resource: int) -> Usage:
    limits, menus = problem.limits, [problem.menus[index] for index in users]
    amounts = {
        menu.family.name: np.stack([menu.use, menu.use_square])[..., resource, None]
        for menu in menus
    }

    def measure(family: Family, fates: Passing, tracks: Tracks) -> Floats:
        mean, square = amounts[family.name]
        counts = limits.counts[resource]
        passes_through = (fates.survival[:, square[:, 0] > 0, 0] < 1).any()
        if counts == "entry" or (counts == "served" and passes_through):
            return person_demand(family.chain, fates, mean, square, counts)(tracks)
        return np.stack([tracks.present @ mean, tracks.present @ square])

    first, second = outlook.per_person(measure)
    available, on_average = limits.available[:, resource], np.isnan(limits.risk[resource])
    risk = USUAL_RISK if on_average else limits.risk[resource]
    moments = sum_moments(outlook, first, second)
    mean, sd = moments.mean[:, 0], np.sqrt(moments.variance[:, 0])
    each = max(menu.use[:, resource].max() for menu in menus)
    alike = each > 0 and np.abs(second - each * first).max(initial=0) <= 1e-10 * each**2
    if alike and sd.max() <= _WIDEST_EXACT * each:
        tail = _counted_tail(outlook, first / each, each, available, risk)
    else:
        tail = _gamma_tail(moments, available, risk)
    p_over, required, overrun, reach = tail
    margin = 0 * mean if on_average else reach - mean
    return Usage(mean, sd, p_over, mean if on_average else required, overrun, margin)


def _counted_tail(
    outlook: Outlook, chance: Floats, each: float, available: Floats, risk: float
) -> tuple[Floats, ...]:
    """Everyone who uses the resource takes the same amount, so its whole law is known."""
    moments = sum_moments(outlook, chance, chance)
    laws = count_laws(outlook.cohorts, chance, moments)
    places = np.floor(available / each + 1e-9)
    chances, periods = laws.chances[:, 0], np.arange(len(available))
    counts: Ints = laws.lowest + np.arange(chances.shape[1])
    cumulative = chances.cumsum(axis=1)
    index = np.minimum((cumulative < 1 - risk - 1e-10).sum(axis=1), chances.shape[1] - 1)
    quantile = counts[periods, index]
    # Joined by straight lines, quantiles move smoothly with the strategy, and still reach a whole
    # number of places just when the chance of overrun reaches its limit.
    spare = (cumulative[periods, index] - (1 - risk)) / np.maximum(chances[periods, index], 1e-300)
    smooth = np.maximum(
        quantile - spare.clip(0, 1), np.minimum(moments.mean[:, 0], quantile + risk)
    )
    overrun = (chances * np.maximum(each * counts - available[:, None], 0)).sum(axis=1)
    p_over = laws.chance_above(places[:, None])[:, 0]
    return p_over, each * quantile, overrun, each * (smooth - places) + available


def _gamma_tail(moments: Moments, available: Floats, risk: float) -> tuple[Floats, ...]:
    """Where amounts differ between people, or are many, the sum is gamma with exact moments."""
    mean = np.maximum(moments.mean[:, 0], 1e-30)
    scale = np.maximum(moments.variance[:, 0] / mean, 1e-14 * mean)
    shape, limit = mean / scale, available * (1 + 1e-6) / scale
    # A gamma law is never exactly 0, where a sum over nobody is.
    p_over = np.minimum(special.gammaincc(shape, limit), shape).round(10)
    quantile = scale * special.gammainccinv(shape, risk)
    overrun = np.maximum(mean * special.gammaincc(shape + 1, limit) - available * p_over, 0)
    return p_over, quantile, overrun, np.maximum(quantile, mean)
