"""A ridge regression of the change in log admissions on the signs, for each week ahead.

The change is centre + spread × error, where the centre and the log of the spread are linear in
their signs, and the error has a mean size of 1. A table's rows move the prior's coefficients.
"""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.epidemics.learning.panel import Panel
from wardcast.epidemics.learning.signs import OFFSET, SIGNS, Setting, signs

#: The weeks ahead that have a regression. Those between are interpolated; later ones are the last.
AHEAD = np.array([1, 2, 3, 4, 5, 6, 8, 13, 19, 26])
#: The prior is worth this many independent weeks at a peak.
PRIOR_WORTH = 200
#: Regions live through the same wave, so a week of very many is worth five of one.
_ALIKE = 0.2


class Lessons(NamedTuple):
    #: ``[week ahead, sign]``.
    centre: Floats
    spread: Floats
    #: ``[sign, sign]``: what one week of the prior's data tells of each set of coefficients.
    centre_information: Floats
    spread_information: Floats
    #: The correlation of errors between weeks ahead, and between two regions.
    over_time: Floats
    together: float
    usual_peak: float

    @property
    def has_seasons(self) -> bool:
        return bool(self.centre[:, SIGNS.index("season cos")].any())


class Examples(NamedTuple):
    """A row for each region and past week."""

    centre: Floats
    spread: Floats
    #: ``[row, week ahead]``, NaN where it is not yet known.
    change: Floats
    weight: Floats
    day: Ints


@cache
def stored_prior(name: str) -> Lessons:
    """`validation/epidemic_priors.py` writes them."""
    path = files("wardcast.epidemics") / "pathogens" / f"{name}.prior.json"
    stored = json.loads(path.read_text("utf-8"))
    return Lessons._make(np.array(stored[field])[()] for field in Lessons._fields)


def examples(panel: Panel, setting: Setting) -> Examples:
    """The weeks that end on the weekday of each region's last count."""
    days = np.arange(len(panel.weeks))[:, None]
    known = np.where(panel.reported, np.log(panel.weeks + OFFSET), np.nan)
    day, region = np.nonzero(~np.isnan(known) & (days % 7 == panel.last % 7))
    seen = signs(panel, setting, day, region)
    later = np.pad(known, ((0, 7 * AHEAD[-1]), (0, 0)), constant_values=np.nan)
    change = later[day[:, None] + 7 * AHEAD, region[:, None]] - known[day, region][:, None]
    # Busy weeks matter most to a hospital.
    weight = np.sqrt(seen.level.clip(0, 1)) * ~seen.blind
    weight /= 1 + _ALIKE * (np.bincount(day // 7)[day // 7] - 1)
    return Examples(seen.centre, seen.spread, change, weight, panel.first + day)


def learn(prior: Lessons, past: Examples, worth: float = PRIOR_WORTH, rounds: int = 3) -> Lessons:
    fitted = [_regress(prior, past, ahead, worth, rounds) for ahead in range(len(AHEAD))]
    centre, spread = map(np.array, zip(*fitted, strict=True))
    lessons = prior._replace(centre=centre, spread=spread)
    return lessons._replace(together=_together(prior.together, errors(lessons, past)[:, 2], past))


def errors(lessons: Lessons, past: Examples) -> Floats:
    """``[row, week ahead]``, in spreads, and cut off where they are accidents of reporting."""
    missed = past.change - past.centre @ lessons.centre.T
    return (missed / np.exp(past.spread @ lessons.spread.T)).clip(-5, 5)


def _regress(
    prior: Lessons, past: Examples, ahead: int, worth: float, rounds: int
) -> tuple[Floats, Floats]:
    """Reweighted least squares for the centre, and Fisher scoring for the spread, in turn."""
    known = ~np.isnan(past.change[:, ahead])
    x, z, weight = past.centre[known], past.spread[known], past.weight[known]
    centre, spread = prior.centre[ahead], prior.spread[ahead]
    missed = surprise = past.change[known, ahead] - x @ centre
    held, held_spread = worth * prior.centre_information, worth * prior.spread_information
    for _ in range(rounds):
        size = np.exp(z @ spread)
        # Student's weights, so that a week of broken reporting teaches little.
        trusted = x.T * (weight * 1.4 / (1 + (missed / size) ** 2 / 3))
        step = np.linalg.solve(held + trusted @ x, trusted @ surprise)
        centre, missed = prior.centre[ahead] + step, surprise - x @ step
        pull = z.T @ (weight * (np.minimum(np.abs(missed) / size, 5) - 1))
        pull -= held_spread @ (spread - prior.spread[ahead])
        spread = spread + np.linalg.solve(held_spread + (z.T * weight) @ z, pull)
    return centre, spread


def _together(prior: float, error: Floats, past: Examples) -> float:
    """The mean correlation of two regions' errors in a week, with a season's worth of `prior`."""
    known = ~np.isnan(error)
    week = np.unique(past.day[known] // 7, return_inverse=True)[1]
    error, weight = error[known], past.weight[known]

    def total(values: Floats) -> Floats:
        return np.bincount(week, values).astype(float)

    pairs = total(weight * error) ** 2 - total((weight * error) ** 2)
    squares = total(weight * error**2 * (total(weight)[week] - weight))
    weeks = np.count_nonzero(np.bincount(week) > 1)
    found = pairs.sum() / (squares.sum() + 1e-12)
    return float(np.clip((weeks * found + 26 * prior) / (weeks + 26), 0, 0.95))
