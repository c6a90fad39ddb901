"""A care pathway tuned to the beds that a region reports, and the people in them today.

Five numbers adjust a pathway, as logarithms of factors: on the odds of leaving each of the three
levels of care, and on those of entering the ICU and of being ventilated there.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.epidemics.care import ICU, NESTING, VENTILATED, CarePathway
from wardcast.periods import weekday
from wardcast.population.engine.occupancy import follow_entrants, passing
from wardcast.population.engine.structure import Chain

#: Days of admissions that are followed into today's beds, and days of beds that are fitted.
HISTORY, FITTED_DAYS = 150, 56
#: Prior sds of the five numbers, for a pathway to be fitted and for one taken from the literature.
_OPEN_PRIOR = np.array([0.6, 0.35, 0.35, 1.3, 0.9])
_LITERATURE_PRIOR = np.array([0.3, 0.3, 0.3, 0.5, 0.5])
# The pathway's error on a day's beds, in logarithms, and the share left of it a day later.
_MISFIT, _MISFIT_MEMORY = 0.04, 0.9
# Older counts weigh less, since stays change between waves. Half-lives in days, by unit.
_HALF_LIFE = np.array([14.0, 7.0, 7.0])
# The least sd of one day's pace of discharge, in logarithms.
_LEAST_DAILY = 0.1


@dataclass(frozen=True)
class CareFit:
    pathway: CarePathway
    #: The day number on which the people present are known.
    day: int
    #: The five numbers: the best, and ``[draw, number]``.
    best: Floats
    draws: Floats
    #: Who is expected to be there on that day, as ``[draw, state]``, and ``[state, age]`` shares.
    present: Floats
    ages: Floats
    #: Logarithms of factors on discharges from acute beds: by weekday, and the sd of a day's own.
    weekdays: Floats
    daily: float
    #: The count of each unit on that day; NaN if it was not given.
    observed: Floats
    #: Whether each unit was counted on any of the fitted days.
    counted: Flags
    #: The mean relative error of the fitted beds; NaN if none were given.
    misfit: float


def adjustments(pathway: CarePathway) -> tuple[Floats, Floats]:
    """How the five numbers act on the log odds of each edge, and of entering each state."""
    chain = pathway.chain
    entering = np.zeros((5, len(chain.unit)))
    entering[3:] = chain.unit >= np.array([[ICU], [VENTILATED]])
    edges = (entering[:, chain.target] - entering[:, chain.source]).clip(0)
    edges[:3] = chain.unit[chain.source] == np.arange(3)[:, None]
    return edges, entering


def adjusted(pathway: CarePathway, numbers: Floats) -> tuple[Chain, Floats]:
    """The chain and the entry law."""
    edges, states = adjustments(pathway)
    entry = pathway.entry * np.exp(numbers @ states)
    pace = pathway.chain.pace * np.exp(numbers @ edges)
    return pathway.chain._replace(pace=pace), entry / entry.sum()


def fit_care(
    pathway: CarePathway,
    admitted: Floats,
    census: Floats,
    day: int,
    draws: int,
    random: np.random.Generator,
    *,
    given: bool,
) -> CareFit:
    """``admitted[day]`` and ``census[day, unit]`` end with `day`. A `given` pathway is kept."""
    level = (pathway.chain.unit[:, None] == np.arange(3)) @ NESTING
    days = np.arange(len(admitted))
    # Row t holds the admissions of day t, t − 1 and so on.
    lagged = np.concatenate([admitted, np.zeros(len(days))])[days[-FITTED_DAYS:, None] - days]
    census = census[-FITTED_DAYS:]

    def occupants(numbers: Floats) -> Floats:
        chain, entry = _without_weekdays(pathway, numbers)
        fates = passing(chain, len(days) - 1)
        return lagged @ follow_entrants(chain, fates, entry[None], np.zeros(1, int)).present[0]

    best: Floats
    root: Floats
    if given:
        best, root = np.zeros(5), np.diag(1 / np.sqrt(pathway.evidence[[0, 1, 2, 1, 2]] + 4))
    else:
        best, root = _posterior(lambda numbers: occupants(numbers) @ level, census)
    deviations = random.standard_normal((draws, 5)) @ root.T
    central = occupants(best)
    slopes = _slopes(lambda numbers: np.log(occupants(numbers)[-1] + 1e-9), best)
    present = central[-1] * _recent_correction(pathway, central @ level, census)
    seen = ~np.isnan(census)
    error = np.abs(central @ level - census)[seen].sum() / max(census[seen].sum(), 1)
    weekdays, daily = _discharge_rhythm(admitted[-FITTED_DAYS:], census[:, 0], day)
    return CareFit(
        pathway=pathway,
        day=day,
        best=best,
        draws=best + deviations,
        present=present * np.exp(deviations @ slopes.T),
        ages=_ages(*_without_weekdays(pathway, best), admitted),
        weekdays=weekdays * (len(pathway.chain.pace) == 1),
        daily=daily,
        observed=census[-1],
        counted=seen.sum(axis=0) > 0,
        misfit=float(error) if seen.any() else np.nan,
    )


def _without_weekdays(pathway: CarePathway, numbers: Floats) -> tuple[Chain, Floats]:
    chain, entry = adjusted(pathway, numbers)
    return chain._replace(pace=chain.pace.mean(axis=0, keepdims=True)), entry


def _posterior(beds: Callable[[Floats], Floats], census: Floats) -> tuple[Floats, Floats]:
    """The mode, by Gauss–Newton, and a square root of the covariance there."""
    seen = ~np.isnan(census)
    if not seen.any():
        return np.zeros(5), np.diag(_LITERATURE_PRIOR)
    whitening = _whitening(census)
    # Units that are not reported keep the doubt that the literature leaves.
    wards, icu, ventilated = seen.sum(axis=0) > 0
    informed = [wards, icu, ventilated, icu or ventilated, icu and ventilated]
    prior = np.where(informed, _OPEN_PRIOR, _LITERATURE_PRIOR)

    def residuals(numbers: Floats) -> Floats:
        apart = np.log((beds(numbers) + 1) / (census + 1)).T[seen.T]
        return np.concatenate([whitening @ apart, numbers / prior])

    best = np.zeros(5)
    for _ in range(30):
        slopes = _slopes(residuals, best)
        step = np.linalg.lstsq(slopes, -residuals(best))[0]
        best = best + step / max(1.0, 2 * np.abs(step).max())
        if np.abs(step).max() < 2e-3:
            break
    return best, np.linalg.cholesky(np.linalg.inv(slopes.T @ slopes))


def _whitening(census: Floats) -> Floats:
    """Turns the errors of the given counts, unit after unit, into independent standard ones."""
    unit, day = np.nonzero(~np.isnan(census.T))
    level = np.array([np.mean(census[day[unit == each], each]) for each in unit])
    sd = np.sqrt(_MISFIT**2 + 0.5 / (level + 1))
    kept = np.where(np.diff(unit, prepend=-1) == 0, _MISFIT_MEMORY ** np.diff(day, prepend=0), 0)
    weight = 0.5 ** ((len(census) - 1 - day) / _HALF_LIFE[unit] / 2) / (sd * np.sqrt(1 - kept**2))
    return weight[:, None] * (np.eye(len(day)) - np.diag(kept[1:], -1))


def _slopes(function: Callable[[Floats], Floats], at: Floats) -> Floats:
    here = function(at)
    return np.column_stack([(function(at + nudge) - here) / 1e-5 for nudge in 1e-5 * np.eye(5)])


def _discharge_rhythm(admitted: Floats, beds: Floats, last: int) -> tuple[Floats, float]:
    """From the discharges that successive counts of beds imply."""
    left = beds[:-1] + admitted[1:] - beds[1:]
    known = ~np.isnan(left)
    if known.sum() < 14 or left[known].sum() <= 0 or beds[:-1][known].sum() <= 0:
        return np.zeros(7), _LEAST_DAILY
    day, left = weekday(last - np.arange(len(left))[::-1])[known], left[known]
    expected = beds[:-1][known] * left.sum() / beds[:-1][known].sum()
    # Each weekday starts with the weight of 30 discharges at the usual pace.
    factor = (np.bincount(day, left, 7).clip(0) + 30) / (np.bincount(day, expected, 7) + 30)
    expected *= factor[day]
    excess = ((left - expected) ** 2 - expected).sum() / (expected**2).sum()
    return np.log(factor), float(np.sqrt(np.clip(excess, _LEAST_DAILY**2, 0.5**2)))


def _recent_correction(pathway: CarePathway, beds: Floats, census: Floats) -> Floats:
    """By state. A unit with no count today keeps the error that the pathway last made on it."""
    totals = beds[-1].copy()
    for unit, counts in enumerate(census.T):
        if len(given := np.flatnonzero(~np.isnan(counts))):
            ratio = (counts[given[-1]] + 1) / (beds[given[-1], unit] + 1)
            totals[unit:] = beds[-1, unit:] * ratio
    before, after = (-np.diff(nested, append=0) for nested in (beds[-1], totals))
    return np.append(np.clip(after / (before + 1e-9), 0.02, None), 0.0)[pathway.chain.unit]


def _ages(chain: Chain, entry: Floats, admitted: Floats) -> Floats:
    """``[state, age]``: how long those in each state have been there, as the hazards tell apart."""
    days, ages = len(admitted), len(chain.hazard)
    fates = passing(chain, days - 1)
    moving = follow_entrants(chain, fates, entry[None], np.zeros(1, int)).moving[0]
    entering = moving @ fates.visits[0]
    entered = np.array([np.convolve(admitted + 1e-6, lags)[:days] for lags in entering.T])
    there = entered[:, ::-1] * fates.survival[0]
    shares = np.column_stack([there[:, : ages - 1], there[:, ages - 1 :].sum(axis=1)])
    shares[:, 0] += 1e-12
    return shares / shares.sum(axis=1, keepdims=True)


def mean_days(fit: CareFit) -> Floats:
    """The days that an admission spends, on average, in each unit."""
    chain, entry = _without_weekdays(fit.pathway, fit.best)
    tracks = follow_entrants(chain, passing(chain, 365), entry[None], np.zeros(1, int))
    return tracks.present[0].sum(axis=0) @ (chain.unit[:, None] == np.arange(3)) @ NESTING
