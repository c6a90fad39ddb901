"""The census of each unit, and of all together: its moments and its whole law."""

import numpy as np

from wardcast.arrays import Floats
from wardcast.population.engine.cohorts import Moments, Outlook, sum_moments
from wardcast.population.engine.correction import corrected_laws, corrected_moments, factors_for
from wardcast.population.engine.counts import CountLaws, count_laws
from wardcast.population.engine.structure import by_column, membership

#: The quantiles that every forecast table gives.
LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
QUANTILE_COLUMNS = tuple(f"q{100 * level:g}" for level in LEVELS)
LAW_COLUMNS = ("mean", "sd", *QUANTILE_COLUMNS)


def unit_chances(outlook: Outlook) -> Floats:
    """``[track, lag, unit]``: one person's chance of being in each unit, then in any."""
    units = len(outlook.population.units)
    return outlook.per_person(
        lambda family, _, tracks: by_column(tracks.present, membership(family.chain, units))
    )


def census_moments(outlook: Outlook, chance: Floats | None = None) -> Moments:
    """`chance` is `unit_chances`, if it is at hand."""
    chance = unit_chances(outlook) if chance is None else chance
    moments = sum_moments(outlook, chance, chance)
    factors = factors_for(outlook.population, moments)
    return corrected_moments(moments, factors) if factors else moments


def census_laws(outlook: Outlook, chance: Floats | None = None) -> tuple[Moments, CountLaws]:
    """The one law that every command gives for a census."""
    chance = unit_chances(outlook) if chance is None else chance
    moments = sum_moments(outlook, chance, chance)
    laws = count_laws(outlook.cohorts, chance, moments)
    factors = factors_for(outlook.population, moments)
    return corrected_laws(moments, laws, factors) if factors else (moments, laws)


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
