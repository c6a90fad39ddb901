"""The census of each unit, and of all together: its moments and its whole law."""

import numpy as np

from wardcast.arrays import Floats
from wardcast.population.engine.cohorts import Moments, Outlook, sum_moments
from wardcast.population.engine.counts import CountLaws, count_laws
from wardcast.population.engine.structure import membership

#: The quantiles that every forecast table gives.
LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
QUANTILE_COLUMNS = tuple(f"q{100 * level:g}" for level in LEVELS)


def unit_chances(outlook: Outlook) -> Floats:
    """``[track, lag, unit]``: one person's chance of being in each unit, then in any."""
    units = len(outlook.population.units)
    return outlook.per_person(
        lambda family, _, tracks: tracks.present @ membership(family.chain, units)
    )


def census_moments(outlook: Outlook) -> Moments:
    chance = unit_chances(outlook)
    return sum_moments(outlook, chance, chance)


def census_laws(outlook: Outlook) -> tuple[Moments, CountLaws]:
    chance = unit_chances(outlook)
    moments = sum_moments(outlook, chance, chance)
    return moments, count_laws(outlook.cohorts, chance, moments)


def census_covariance(outlook: Outlook) -> Floats:
    """``[period, unit, unit]`` at known rates: Σ u (diag p − p pᵀ) + v p pᵀ over the cohorts."""
    chance, cohorts = unit_chances(outlook)[:, :, :-1], outlook.cohorts
    periods, units = chance.shape[1:]
    covariance = np.zeros((periods, units, units))
    for period in range(periods):
        begun = cohorts.start <= period
        each = chance[cohorts.track[begun], period - cohorts.start[begun]]
        size, variance = cohorts.mean[begun], cohorts.variance[begun]
        covariance[period] = np.diag(size @ each) + (each.T * (variance - size)) @ each
    return covariance
