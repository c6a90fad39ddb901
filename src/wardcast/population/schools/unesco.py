"""UNESCO's cohort method: what becomes of a grade's pupils, from enrolment E and repeaters R.

Repetition is ``R[g, t+1] / E[g, t]``, and promotion ``(E[g+1, t+1] − R[g+1, t+1]) / E[g, t]``.
"""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats

#: The latest pairs of years from which a grade's rates are taken.
RECENT_PAIRS = 3
# Were everyone to repeat, nobody would ever leave.
MOST_REPETITION = 0.99


class Moves(NamedTuple):
    """Numbers of pupils, by the grade they start from: its last axis. NaN where unknown."""

    pupils: Floats
    repeating: Floats
    #: New in the next grade a year later; from the last grade, those who finish.
    moving_up: Floats


class Rates(NamedTuple):
    """Chances that add up to 1, shaped as the moves."""

    repetition: Floats
    promotion: Floats
    dropout: Floats
    #: Pupils found a year later beyond those there were, for each pupil: negative drop-out.
    surplus: Floats


def yearly_moves(pupils: Floats, repeaters: Floats, graduates: Floats) -> Moves:
    """``[year, grade]`` for every year but the last.

    Where graduates are not counted, all who do not repeat the last grade are taken to finish it.
    """
    before, repeating = pupils[:-1], repeaters[1:]
    leaving = np.maximum(before[:, -1] - repeating[:, -1], 0)
    finishing = np.where(np.isnan(graduates[:-1, -1]), leaving, graduates[:-1, -1])
    moving_up = np.column_stack([(pupils - repeaters)[1:, 1:], finishing])
    known = (before > 0) & np.isfinite(repeating + moving_up)
    return Moves(*(np.where(known, part, np.nan) for part in (before, repeating, moving_up)))


def recent_moves(moves: Moves, pairs: int = RECENT_PAIRS) -> Moves:
    """By grade, the yearly mean over the latest pairs of years in which it is known."""
    known = np.isfinite(moves.pupils)
    recent = known & (known[::-1].cumsum(axis=0)[::-1] <= pairs)
    count = np.where(recent.any(axis=0), recent.sum(axis=0), np.nan)
    return Moves(*(np.where(recent, part, 0).sum(axis=0) / count for part in moves))


def rates_of(moves: Moves) -> Rates:
    repeating, moving_up = moves.repeating / moves.pupils, moves.moving_up / moves.pupils
    repetition = np.minimum(repeating, MOST_REPETITION)
    promotion = np.minimum(moving_up, 1 - repetition)
    surplus = np.maximum(repeating + moving_up - 1, 0).round(12)
    return Rates(repetition, promotion, np.maximum(1 - repetition - promotion, 0), surplus)


def survival(rates: Rates) -> Floats:
    """The share of entrants who ever reach each grade: Π p / (1 − r) over the grades before."""
    passing = rates.promotion / (1 - rates.repetition)
    return np.cumprod(np.insert(passing[..., :-1], 0, 1.0, axis=-1), axis=-1)


def newcomers(moves: Moves, intake: float) -> Floats:
    """By grade, those who come from outside in a year: the intake, then any surplus."""
    surplus = moves.moving_up - rates_of(moves).promotion * moves.pupils
    return np.append(intake, surplus[:-1].round(9).clip(0))
