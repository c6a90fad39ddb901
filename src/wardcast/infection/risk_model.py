"""What a stay's risk owes to its length and its covariates: a penalised logistic regression.

With few events the model stays near a constant risk per night; with more it follows the data.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit

from wardcast.arrays import Floats, Ints
from wardcast.tables.kinds.infection_counts import InfectionCounts
from wardcast.tables.kinds.infection_stays import InfectionStays

#: Nights after which the risk of one more night may change.
_BAND_EDGES = np.array([0, 1, 2, 3, 5, 7, 10, 14, 21, 35, 70, np.inf])
_KNOTS = np.log([2, 4, 8, 16, 32])
# Prior standard deviations, in log odds: of the level, of a stay of no nights, of the slope in
# log nights and each change in it, of a covariate, and of a provider.
_LEVEL, _SAME_DAY, _SLOPE, _BEND, _COVARIATE, _PROVIDER = 10.0, 2.0, 1.0, 0.5, 1.0, 2.0


@dataclass(frozen=True)
class Trials:
    """Rows of like chances of an event: whole stays or, if events are dated, nights at risk."""

    provider: Ints
    count: Floats
    events: Floats
    #: The length of the stay, or how far into it these nights come.
    nights: Floats
    #: How many nights one trial lasts.
    exposure: Floats
    covariates: Floats
    #: The stay that each row comes from, or one of them.
    stay: Ints
    #: Whether a trial is a night at risk rather than a stay.
    dated: bool = False


@dataclass(frozen=True)
class RiskModel:
    hazard: float
    #: Of the design's terms; `coefficients` apply to the distances from them.
    centres: Floats
    coefficients: Floats
    covariance: Floats
    #: Log odds ratios, which `log_odds` leaves out.
    provider_effects: Floats

    def log_odds(self, trials: Trials) -> Floats:
        level = _constant_risk(self.hazard, trials) - self.centres @ self.coefficients
        return level + design(trials) @ self.coefficients


def stay_trials(stays: InfectionStays, *, merged: bool = False) -> Trials:
    """`merged` counts identical stays together, which is faster and fits the same model."""
    stay, count = _distinct(stays) if merged else (np.arange(len(stays)), np.ones(len(stays)))
    events = count * stays.event[stay]
    if stays.at_risk is None:
        nights = stays.nights[stay]
        exposure = np.where(nights > 0, nights, 0.5)
        return Trials(
            stays.provider[stay], count, events, nights, exposure, stays.covariates[stay], stay
        )
    # An event on the day of admission belongs to the first night.
    at_risk = np.maximum(np.ceil(stays.at_risk[stay]), 1)
    bands = np.searchsorted(_BAND_EDGES, at_risk)
    row = np.repeat(np.arange(len(stay)), bands)
    band = np.arange(len(row)) - np.repeat(np.cumsum(bands) - bands, bands)
    inside = np.minimum(at_risk[row], _BAND_EDGES[band + 1]) - _BAND_EDGES[band]
    middle = np.minimum((_BAND_EDGES[band] + 1 + _BAND_EDGES[band + 1]) / 2, 100)
    stay = stay[row]
    return Trials(
        provider=stays.provider[stay],
        count=count[row] * inside,
        events=events[row] * (band == bands[row] - 1),
        nights=np.where(stays.nights[stay] > 0, middle, 0.0),
        exposure=np.ones(len(row)),
        covariates=stays.covariates[stay],
        stay=stay,
        dated=True,
    )


def count_trials(counts: InfectionCounts) -> Trials:
    """Each bed-day is a trial, of which nothing is known but its provider and its case mix."""
    rows, ones = np.arange(len(counts.events)), np.ones(len(counts.events))
    amounts = counts.bed_days, counts.events
    return Trials(counts.provider, *amounts, ones, ones, counts.covariates, rows, dated=True)


def design(trials: Trials) -> Floats:
    """``design[row, term]``: a level, no nights, a broken line in log nights, the covariates."""
    length = np.log(np.where(trials.nights > 0, trials.nights, 0.5))[:, None]
    bends = np.maximum(length - _KNOTS, 0)
    same_day = trials.nights[:, None] == 0
    return np.hstack([np.ones_like(length), same_day, length, bends, trials.covariates])


def fit_risk(trials: Trials) -> RiskModel:
    """Each provider has its own level, so no provider's excess is put down to its case mix."""
    hazard = float(max(trials.events.sum(), 0.5) / (trials.count @ trials.exposure))
    terms, offset = design(trials), _constant_risk(hazard, trials)
    centres = np.average(terms, axis=0, weights=trials.count)
    centres[0] = 0
    terms -= centres
    spreads = [_LEVEL, _SAME_DAY, _SLOPE, *[_BEND] * len(_KNOTS)]
    penalty = np.concatenate([spreads, _COVARIATE / _usual_contrasts(trials)]) ** -2.0
    # Half an event keeps the level finite when there are none, or nothing else.
    total = trials.count.sum()
    events = trials.events
    if events.sum() in (0, total):
        events = trials.count * (events.sum() + 0.5) / (total + 1)

    def evaluate(coefficients: Floats, effects: Floats) -> tuple[float, Floats]:
        log_odds = offset + terms @ coefficients + effects[trials.provider]
        fit = events @ log_odds - trials.count @ np.logaddexp(0, log_odds)
        return fit - (penalty @ coefficients**2 + effects @ effects / _PROVIDER**2) / 2, log_odds

    coefficients, effects = np.zeros(len(penalty)), np.zeros(trials.provider.max() + 1)
    best, log_odds = evaluate(coefficients, effects)
    for _ in range(100):
        # Newton's step, with the providers' diagonal block eliminated.
        chance = expit(log_odds)
        residual, weight = events - trials.count * chance, trials.count * chance * (1 - chance)
        weighted = terms * weight[:, None]
        own = np.bincount(trials.provider, weight) + _PROVIDER**-2
        cross = provider_sums(trials.provider, weighted)
        own_score = np.bincount(trials.provider, residual) - effects / _PROVIDER**2
        information = terms.T @ weighted + np.diag(penalty) - cross.T @ (cross / own[:, None])
        score = residual @ terms - penalty * coefficients - (own_score / own) @ cross
        step = np.linalg.solve(information, score)
        own_step = (own_score - cross @ step) / own
        for size in 0.5 ** np.arange(30):
            reached, log_odds = evaluate(coefficients + size * step, effects + size * own_step)
            if reached >= best:
                break
        coefficients, effects = coefficients + size * step, effects + size * own_step
        if reached - best < 1e-7:
            break
        best = reached
    return RiskModel(hazard, centres, coefficients, np.linalg.inv(information), effects)


def provider_sums(provider: Ints, values: Floats) -> Floats:
    """``sums[provider, term]`` of ``values[row, term]``."""
    return np.column_stack([np.bincount(provider, column) for column in values.T])


def _usual_contrasts(trials: Trials) -> Floats:
    """What each covariate's prior applies to: yes against no, or two standard deviations."""
    values = trials.covariates
    shares = trials.count / trials.count.sum()
    spread = np.sqrt(shares @ (values - shares @ values) ** 2)
    return np.where(np.isin(values, (0, 1)).all(axis=0) | (spread < 1e-9), 1, 2 * spread)


def _constant_risk(hazard: float, trials: Trials) -> Floats:
    """The log odds of 1 − e^(−hazard × nights), capped so that no stay is sure of an event."""
    return np.log(np.expm1(np.minimum(hazard * trials.exposure, 4.0)))


def _distinct(stays: InfectionStays) -> tuple[Ints, Floats]:
    """One stay of each kind, and how many there are like it."""
    length = stays.nights if stays.at_risk is None else stays.at_risk
    keys = [stays.provider, length, stays.nights > 0, stays.event, *stays.covariates.T]
    frame = pl.DataFrame({str(index): key for index, key in enumerate(keys)})
    kinds = frame.with_row_index().group_by(frame.columns).agg(pl.col("index").min(), pl.len())
    kinds = kinds.sort(frame.columns)
    return kinds["index"].to_numpy().astype(np.int64), kinds["len"].to_numpy().astype(float)
