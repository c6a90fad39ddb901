"""What the population does to a projection, in figures that its user can check."""

import numpy as np

from wardcast.epidemics.learning.lessons import stored_prior
from wardcast.epidemics.region import Region
from wardcast.messages import Message

#: With fewer days of counts than this, the population says more of a peak than the region's past.
_YEAR = 365
#: In usual peaks: a week that is doubtful if the past is short, and one that is so in any case.
_HIGH, _TOO_HIGH = 1.5, 4


def usual_peak(region: Region) -> float:
    """Weekly admissions at the top of a wave, to judge by the population alone."""
    pathogen = region.assumed.pathogen
    rate = pathogen.usual_peak or stored_prior(pathogen.waves_like).usual_peak
    return rate * region.assumed.population / 1e5


def placed_by_population(region: Region) -> bool:
    return bool(np.isfinite(region.series.admissions).sum() * region.series.span < _YEAR)


def population_doubt(region: Region) -> Message | None:
    """Too few people make a wave look spent, both to the regression and to the SEIR."""
    series, assumed, usual = region.series, region.assumed, usual_peak(region)
    daily = series.daily(series.admissions, int(series.day[0]) - 6, int(series.day[-1]))
    highest = np.convolve(np.nan_to_num(daily), np.ones(7), "valid").max()
    times = _HIGH if placed_by_population(region) else _TOO_HIGH
    # A handful of patients can pass a small place's usual peak by chance.
    if highest - 2 * np.sqrt(highest) < times * usual:
        return None
    # No figure of the region's own, so that many regions share one warning.
    about = {"disease": assumed.pathogen.name, "rate": 1e5 * usual / assumed.population}
    return Message("epidemic.population_low", times=times, **about)
