"""The chances of moving between levels in a year, by maximum likelihood.

A level is seen only at visits, and may have changed several times between two. So moves have
rates Q, a pair of visits t years apart has the likelihood ``exp(Q t)[before, after]``, and a death
on a known date has ``Σ_k exp(Q t)[before, k] Q[k, dead]``. Death is the last state.
"""

from typing import NamedTuple

import numpy as np
import scipy  # Its parts load on first use, so that fitting stays does not wait for them.

from wardcast.arrays import Flags, Floats, Ints

_LOG_RATES = (-14.0, 2.5)
_FLOOR = 1e-100
#: How far a group's rates are expected to lie from everyone's: an sd of their logarithms; and, for
#: yearly chances, the number of people that everyone's count for.
_GROUP_SD, _GROUP_PRIOR = 0.5, 10
_MOST_STEPS = 500


class Pairs(NamedTuple):
    """Distinct pairs of visits, and how many there are of each.

    An `after` one beyond death means that the person was still alive then, at any level.
    """

    before: Ints
    after: Ints
    gap: Floats
    people: Floats


class Moves(NamedTuple):
    #: ``chances[before, after]`` over one year.
    chances: Floats
    #: −2 log L.
    deviance: float
    #: Q; None where the chances were counted.
    rates: Floats | None = None

    def over(self, years: float) -> Floats:
        if self.rates is None:
            return np.linalg.matrix_power(self.chances, round(years))
        return scipy.linalg.expm(self.rates * years).clip(0, 1)


def fit_rates(pairs: Pairs, allowed: Flags, *, dated_deaths: bool, near: Floats | None) -> Moves:
    """Over the `allowed` moves. A group's rates are drawn toward those of everyone, `near`."""
    start = np.log((_crude_rates(pairs, len(allowed)) if near is None else near)[allowed])
    start = start.clip(*_LOG_RATES)
    pull, total = 0.0 if near is None else _GROUP_SD**-2, pairs.people.sum()

    def rates_of(logs: Floats) -> Floats:
        rates = np.zeros(allowed.shape)
        rates[allowed] = np.exp(logs)
        return rates - np.diag(rates.sum(axis=1))

    def cost(logs: Floats) -> tuple[float, Floats]:
        likelihood, slope = log_likelihood(rates_of(logs), pairs, dated_deaths=dated_deaths)
        slope = (slope - np.diag(slope)[:, None])[allowed] * np.exp(logs)
        away = logs - start
        return (pull * away @ away / 2 - likelihood) / total, (pull * away - slope) / total

    found = start
    if len(start):
        options = {"maxiter": _MOST_STEPS, "ftol": 1e-14, "gtol": 1e-8}
        bounds = [_LOG_RATES] * len(start)
        found = scipy.optimize.minimize(cost, start, jac=True, bounds=bounds, options=options).x
    rates = rates_of(found)
    deviance = -2 * log_likelihood(rates, pairs, dated_deaths=dated_deaths)[0]
    return Moves(scipy.linalg.expm(rates).clip(0, 1), deviance, rates)


def log_likelihood(rates: Floats, pairs: Pairs, *, dated_deaths: bool) -> tuple[float, Floats]:
    """And its slope in each entry of Q.

    ``exp(Q t) = Σ_n Poisson(n; λ t) Rⁿ`` with R = I + Q / λ. No term is negative, so this holds
    for tiny chances, and for equal rates, where eigenvectors fail.
    """
    size, (before, after, gap, people) = len(rates), pairs
    pace = max(-rates.diagonal().min(), 1e-3)
    step, (gaps, which) = np.eye(size) + rates / pace, np.unique(gap, return_inverse=True)
    terms = np.arange(int(pace * gaps[-1] + 8 * np.sqrt(pace * gaps[-1])) + size + 12)
    means = pace * gaps[:, None]
    weights = np.exp(scipy.special.xlogy(terms, means) - means - scipy.special.gammaln(terms + 1))

    # ``ends[n, before, after]``: Rⁿ times what each way of ending a pair is worth in each state.
    ends = np.zeros((len(terms), size, size + 1))
    ends[0, :, :size], ends[0, :-1, size] = np.eye(size), 1
    if dated_deaths:
        ends[0, :, size - 1] = rates[:, -1]
    for n in terms[1:]:
        ends[n] = step @ ends[n - 1]
    table = np.tensordot(weights, ends, 1)
    each = np.maximum(table[which, before, after], _FLOOR)

    by_cell = np.zeros_like(table)
    by_cell[which, before, after] = people / each
    back = np.tensordot(weights.T, by_cell, 1)
    for n in terms[:0:-1]:
        back[n - 1] += step.T @ back[n]
    slope = np.einsum("nia,nja->ij", back[1:], ends[:-1]) / pace
    slope[:, -1] += dated_deaths * back[0, :, size - 1]
    return float(people @ np.log(each)), slope


def count_yearly(pairs: Pairs, size: int, near: Floats | None) -> Moves:
    """For visits a whole number of years apart. With no year missed, these are the plain shares.

    Across a missed year, the moves are those that the chances so far make likely (EM).
    """
    gaps = np.round(pairs.gap).astype(int)
    seen = np.zeros((gaps.max() + 1, size, size))
    np.add.at(seen, (gaps, pairs.before, pairs.after), pairs.people)
    counts, prior = seen.sum(axis=0), 0.0 if near is None else _GROUP_PRIOR * near
    chances = _shares(counts + prior)
    for _ in range(_MOST_STEPS):
        powers = [np.linalg.matrix_power(chances, gap) for gap in range(len(seen))]
        counts = chances * sum(
            powers[step].T @ (seen[gap] / (powers[gap] + _FLOOR)) @ powers[gap - 1 - step].T
            for gap in np.unique(gaps)
            for step in range(gap)
        )
        before, chances = chances, _shares(counts + prior)
        if np.abs(chances - before).max() < 1e-10:
            break
    return Moves(chances, float(-2 * (seen * np.log(np.array(powers) + _FLOOR)).sum()))


def _shares(counts: Floats) -> Floats:
    """Those in a level that nobody was followed from stay there."""
    counts = counts + np.diag(counts.sum(axis=1) == 0)
    return counts / counts.sum(axis=1, keepdims=True)


def _crude_rates(pairs: Pairs, size: int) -> Floats:
    moves = np.full((size, size + 1), 0.5)
    np.add.at(moves, (pairs.before, pairs.after), pairs.people)
    return (
        moves[:, :size] / (1 + np.bincount(pairs.before, pairs.people * pairs.gap, size))[:, None]
    )
