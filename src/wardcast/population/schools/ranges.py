"""What a table's own past says: how cautious to be, and how far its forecasts err."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.schools.flows import CAUTIOUS, PLAIN, Caution, fit_flows
from wardcast.population.schools.standing import standing_of
from wardcast.tables.kinds.enrolment.reading import Enrolment

#: Reorganisations give errors heavy tails. Student's law with 4 degrees has the normal's 95% range.
DEGREES = 4
_ORIGINS, _AHEAD = 6, 3
#: Before any past is seen, a roll n is taken to err in h years by √(n h^1.5 + (0.02 n h)²): an
#: error in the rates is made again each year. Half of that 2% is common to all schools.
_RELATIVE, _COMMON, _GROWTH = 0.02, 0.01, 1.5
#: That guess counts as so many past errors beside the table's, and as so many beside a school's.
_TABLE_PRIOR, _SCHOOL_PRIOR = 20, 3
#: A school's past errors count up to so many times the usual one, and fade by this each year.
_MOST_COUNTED, _MEMORY = 4, 0.8
#: A school in its first years errs this much more.
_YOUNG = 2.0


class Past(NamedTuple):
    """Rolls as ``[origin, years ahead − 1, unit]``, with the total last. NaN if there is none."""

    forecast: Floats
    seen: Floats


def replay(table: Enrolment, unit: Ints) -> tuple[Caution, Past]:
    """The plain cohort method is kept for tables on which it has clearly done better."""
    cautions = (PLAIN,) if table.counts_repeaters else (PLAIN, CAUTIOUS)
    origins = range(max(1, len(table.years) - 1 - _ORIGINS), len(table.years) - 1)
    made = np.full((len(cautions), len(origins), _AHEAD, len(unit)), np.nan)
    for row, origin in enumerate(origins):
        past = table.until(table.years[origin])
        standing = standing_of(past)
        for which, caution in enumerate(cautions):
            made[which, row] = fit_flows(past, standing, caution).rolls(_AHEAD)
    rolls = np.vstack([by_unit(_rolls(table), unit), np.full((_AHEAD, unit.max() + 2), np.nan)])
    seen = rolls[np.array(origins, int)[:, None] + np.arange(1, _AHEAD + 1)]
    made = by_unit(made, unit)
    seen[(seen == 0) | (made[0] == 0)] = np.nan
    # Capped, so that a merger which neither foresaw does not hide their difference.
    errors = np.nansum(np.minimum(np.abs(made - seen), 0.1 * seen)[..., :-1], axis=(1, 2, 3))
    untried = not len(origins) and unit.max() >= 10
    cautious = len(cautions) > 1 and (untried or errors[0] > 0.9 * errors[1])
    return cautions[int(cautious)], Past(made[int(cautious)], seen)


def _rolls(table: Enrolment) -> Floats:
    """``[year, series]``: 0 before a school opens and after it closes, NaN in a missed year."""
    since = np.maximum.accumulate(table.listed, axis=1)
    until = np.maximum.accumulate(table.listed[:, ::-1], axis=1)[:, ::-1] | table.lasting
    hidden = ~np.isnan(table.most) & np.isnan(table.pupils)
    rolls = np.where(since & until, np.where(hidden, 0, table.pupils).sum(axis=2), 0)
    return rolls.T


def by_unit(values: Floats, unit: Ints) -> Floats:
    """From series to units and then their total, along the last axis."""
    sums = np.zeros((unit.max() + 1, *values.shape[:-1]))
    np.add.at(sums, unit, np.moveaxis(values, -1, 0))
    return np.moveaxis(np.concatenate([sums, sums.sum(axis=0, keepdims=True)]), 0, -1)


def roll_errors(past: Past, rolls: Floats, ahead: Ints) -> Floats:
    """The standard deviation of ``rolls[years ahead, unit]``, which have the total last."""
    scores = np.abs(past.seen - past.forecast) / _usual_error(
        past.forecast, np.arange(1, _AHEAD + 1)
    )
    own = _own_factors(scores[:, 0, :-1], past.forecast[:, 0, :-1] > 0)
    factor = _factor(scores[..., :-1] / own[:-1, None])
    errors = _usual_error(rolls, ahead) * np.append(
        own[-1] * factor, _factor(scores[..., -1], factor)
    )
    together, alone = errors[:, :-1].sum(axis=1), np.count_nonzero(rolls[0, :-1]) < 2
    errors[:, -1] = together if alone else np.minimum(errors[:, -1], together)
    return errors


def _usual_error(rolls: Floats, ahead: Ints) -> Floats:
    years = ahead[:, None]
    variance = rolls * years**_GROWTH + (_RELATIVE * rolls * years) ** 2
    between = rolls[..., -1] ** 2 - (rolls[..., :-1] ** 2).sum(axis=-1)
    variance[..., -1] = variance[..., :-1].sum(axis=-1) + (_COMMON * ahead) ** 2 * between
    return np.sqrt(variance + 1e-9)


def _own_factors(scores: Floats, was_open: Flags) -> Floats:
    """``[origin, school]``, then today: how unsettled each school had been until then.

    Its worst year is left out, and the others are capped and fade, so one event widens nothing.
    """
    known = ~np.isnan(scores)
    typical = [
        np.median([*own[seen], *[1] * _SCHOOL_PRIOR])
        for own, seen in zip(scores, known, strict=True)
    ]
    squares = np.minimum(np.nan_to_num(scores) / (1.5 * np.c_[typical] + 1e-9), _MOST_COUNTED) ** 2
    factors = np.ones((len(scores) + 1, scores.shape[1]))
    for origin in range(1, len(factors)):
        weights = known[:origin] * _MEMORY ** np.c_[origin - 1 : -1 : -1]
        worst = (weights * squares[:origin]).argmax(axis=0)
        weights[worst, np.arange(len(worst))] = 0
        variance = (_SCHOOL_PRIOR + (weights * squares[:origin]).sum(axis=0)) / (
            _SCHOOL_PRIOR + weights.sum(axis=0)
        )
        young = (origin > 1) & ~was_open[max(origin - 2, 0)]
        factors[origin] = np.sqrt(variance) * np.where(young, _YOUNG, 1)
    return factors


def _factor(scores: Floats, guess: float = 1) -> float:
    """What would have made 95% ranges hold; but a few events among few errors set no range.

    An event spoils several forecasts, but only one that was made a year ahead.
    """
    usual = guess * deviates(0.5 + (np.arange(_TABLE_PRIOR) + 0.5) / (2 * _TABLE_PRIOR))
    body, tail = (
        np.nanquantile(np.append(own, usual), level) / deviates(np.array((1 + level) / 2))
        for own, level in ((scores[:, 0], 0.7), (scores, 0.95))
    )
    seen = np.count_nonzero(~np.isnan(scores[:, 0]))
    return float(min(tail, body * (1 + seen / (seen + _TABLE_PRIOR))))


def deviates(levels: Floats) -> Floats:
    """Quantiles of an error, in standard deviations."""
    return stdtrit(DEGREES, levels) * np.sqrt(1 - 2 / DEGREES)
