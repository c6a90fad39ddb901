"""Daily counts that cannot be true: false zeros, values carried over, and one-day spikes."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.population.fitting.rates.ridge import ratio, window_sum

# A unit that holds so many on the days around does not empty overnight, unless it often does.
_BUSY, _OFTEN_EMPTY = 8, 0.1
#: A longer run of zeros is a closure.
_LONGEST_FALSE = 7
# A run of equal counts is refused when so few such runs are to be expected in the unit's history.
_RARE = 0.05
#: In usual changes from one day to the next.
_SPIKE = 10


class Flaws(NamedTuple):
    """Each as ``[unit, day]``."""

    missing: Flags
    false_zeros: Flags
    repeated_values: Flags
    spikes: Flags

    def anywhere(self) -> Flags:
        return np.logical_or.reduce(self)


def flaws_in(census: Floats) -> Flaws:
    known, zero = ~np.isnan(census), census == 0
    begun = known.cumsum(axis=1) > 0
    open_days = window_sum(1.0 * (census > 0), -14, 14)
    around = ratio(window_sum(np.nan_to_num(census), -14, 14), open_days)
    brief = zero & (_run_lengths(zero) <= _LONGEST_FALSE)
    seldom = ratio(brief.sum(axis=1), known.sum(axis=1))[:, None] < _OFTEN_EMPTY
    same = np.insert((census[:, 1:] == census[:, :-1]) & ~zero[:, 1:], 0, False, axis=1)
    # The chance of no change, from how large the changes are when there is one.
    changes = np.nan_to_num(np.abs(np.diff(census, axis=1)))
    chance = 1 / np.maximum(2 * ratio(changes.sum(axis=1), (changes > 0).sum(axis=1)) - 1, 1)
    too_long = known.sum(axis=1)[:, None] * chance[:, None] ** _run_lengths(same) < _RARE
    return Flaws(
        begun & ~known, brief & seldom & (around >= _BUSY), same & too_long, _spikes(census)
    )


def _spikes(census: Floats) -> Flags:
    """Far from the days on both sides, as when a digit is dropped. The last day has only one."""
    census = np.where(census > 0, census, np.nan)
    before = np.diff(census, axis=1, prepend=np.nan)
    after = -np.diff(census, axis=1, append=np.nan)
    after[:, -1] = before[:, -1]
    usual = np.ma.median(np.ma.masked_invalid(np.abs(before)), axis=1).filled(np.inf)[:, None]
    least = np.maximum(_SPIKE * np.maximum(usual, 1), (census - before) / 3)
    return (before * after > 0) & (np.minimum(np.abs(before), np.abs(after)) > least)


def _run_lengths(flags: Flags) -> Floats:
    """For each day in a run of true days, the length of the run."""
    run = (~np.insert(flags, 0, False, axis=1)).cumsum().reshape(len(flags), -1)[:, 1:]
    return np.bincount(run.ravel(), flags.ravel())[run] * flags
