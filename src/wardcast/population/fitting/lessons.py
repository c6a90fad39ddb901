"""What the errors of past forecasts teach, for each unit.

Three things are weighed together on a grid, with normal errors: how far the census is drawn to
its usual level for that weekday, how much less it varies than the model says, and how much drift
the model leaves out.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from wardcast.arrays import Floats
from wardcast.population.engine.correction import variance_factor
from wardcast.population.fitting.entries import rounded
from wardcast.population.model.file import TOTAL, Correction

#: Errors are measured this many days ahead.
LEAD = 28
_LEADS, _KNOTS = np.arange(1.0, LEAD + 1), np.array([1, 3, 7, 14, 28])
# Errors at neighbouring leads and origins overlap: an origin is worth about 1.5 observations.
_WORTH = 1 / (7 + _LEADS)

_PULLS = np.linspace(0, 1, 6)
_PULL_SETS_IN = -np.expm1(-_LEADS / 4)
# A census far from its usual level is news, not noise: only this many sd of the gap are pulled.
_WIDEST_GAP = 1.5
# An origin's errors count as at most this many times the usual ones.
_WORST_MISS = 3.5
# The unexplained sd at lead d is size × (d / 14)^power of the mean.
_NARROWING, _SIZES, _POWERS = (
    grid.ravel()
    for grid in np.meshgrid((0.25, 0.5, 0.7, 1), np.geomspace(0.004, 0.8, 14), (0.3, 0.6, 1))
)
_NARROWED = variance_factor(_NARROWING, _LEADS[:, None])
_UNEXPLAINED = (_SIZES * (_LEADS[:, None] / 14) ** _POWERS) ** 2
# Before any replay: little pull, seldom narrower, and a size near 2%, which matters to a large
# hospital and not to a small ward.
_USUAL_SIZE = 0.02
_LOG_PRIOR = (
    -0.5 * ((_PULLS[:, None] - 0.2) / 0.3) ** 2
    - 0.5 * ((_NARROWING - 1) / 0.3) ** 2
    + (_NARROWING == 1)
    - 0.5 * np.log(_SIZES / _USUAL_SIZE) ** 2
)


class Attempt(NamedTuple):
    """A forecast before any lesson, as ``[lead - 1, unit]`` with the total last."""

    units: Sequence[str]
    mean: Floats
    variance: Floats
    #: The mean census on that weekday in the weeks before; NaN if there is none to trust.
    usual: Floats

    @property
    def gap(self) -> Floats:
        """What a full pull would add to the mean."""
        most = _WIDEST_GAP * np.sqrt(self.variance)
        gap = _PULL_SETS_IN[:, None] * np.nan_to_num(self.usual - self.mean).clip(-most, most)
        return np.column_stack([gap[:, :-1], gap[:, :-1].sum(axis=1)])


class Lessons(NamedTuple):
    """The model file's entries of the same names."""

    unexplained: dict[str, dict[int, float]]
    corrections: dict[str, Correction]


def lessons_for(today: Attempt, past: Iterable[tuple[Attempt, Floats]]) -> Lessons:
    """`past` pairs earlier attempts with the census that followed, NaN where not yet known."""
    past = list(past)
    weights = {unit: _posterior(unit, past) for unit in today.units[:-1]}
    pulls = {unit: float(_PULLS @ weight.sum(axis=1)) for unit, weight in weights.items()}
    # The total's mean is the sum of its units', so only its spread is left to learn.
    totals = [(_pulled(attempt, pulls), observed) for attempt, observed in past]
    weights[TOTAL] = _posterior(TOTAL, totals)

    lessons = Lessons({}, {})
    factors = _pulled(today, pulls).mean / np.maximum(today.mean, 1e-9)
    for (unit, weight), factor in zip(weights.items(), factors.T, strict=True):
        spread = weight.sum(axis=0)
        sizes = rounded(np.sqrt(_UNEXPLAINED[_KNOTS - 1] @ spread).tolist())
        lessons.unexplained[unit] = dict(zip(_KNOTS.tolist(), sizes, strict=True))
        if past:
            mean = [] if unit == TOTAL else factor.clip(0.5, 2).round(4).tolist()
            narrowing = min(rounded(float(_NARROWING @ spread)), 1)
            lessons.corrections[unit] = Correction(mean=mean, variance=narrowing)
    return lessons


def _pulled(attempt: Attempt, pulls: dict[str, float]) -> Attempt:
    added = attempt.gap[:, :-1] * [pulls.get(unit, 0) for unit in attempt.units[:-1]]
    mean = attempt.mean + np.column_stack([added, added.sum(axis=1)])
    return attempt._replace(mean=mean, usual=mean)


def _damping(error: Floats, variance: Floats) -> Floats:
    """By origin, the factor that keeps one upheaval from widening half a year of forecasts."""
    known = np.isfinite(error)
    misfit = np.nansum(error**2 / (variance + 0.1), axis=1) / np.maximum(known.sum(axis=1), 1)
    most = _WORST_MISS**2 * max(np.median(misfit) if len(misfit) else 1, 1)
    return most / np.maximum(misfit, most)


def _posterior(unit: str, past: Sequence[tuple[Attempt, Floats]]) -> Floats:
    """``[pull, spread]``."""
    rows = [
        [
            part[:, attempt.units.index(unit)]
            for part in (observed, attempt.mean, attempt.variance, attempt.gap)
        ]
        for attempt, observed in past
        if unit in attempt.units
    ]
    observed, mean, variance, gap = np.reshape(rows, (-1, 4, LEAD)).swapaxes(0, 1)
    worth = (_WORTH * np.isfinite(observed)).ravel()
    squares = (
        np.nan_to_num(observed - mean - _PULLS[:, None, None] * gap).reshape(len(_PULLS), -1) ** 2
    )
    squares *= np.repeat(_damping(observed - mean, variance + (_USUAL_SIZE * mean) ** 2), LEAD)
    # The tenth keeps a unit that is nearly always empty from counting as a certain one.
    spread = _NARROWED * (variance[..., None] + _UNEXPLAINED * mean[..., None] ** 2) + 0.1
    spread = spread.reshape(len(worth), len(_SIZES))
    return softmax(_LOG_PRIOR - (worth @ np.log(spread) + (worth * squares) @ (1 / spread)) / 2)
