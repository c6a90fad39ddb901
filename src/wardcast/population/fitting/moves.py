"""When people leave each state, and for where: cause-specific hazards, pooled where thin.

A curve is one state of one pathway. It leans on the state's curve over all pathways, which leans
on that of all states together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from wardcast.arrays import Floats, Ints
from wardcast.population.fitting.shrinkage import (
    STEPS,
    curve_prior,
    shrunk_log_odds,
    step_of,
    sum_by,
)

_OVERALL = np.array([curve_prior(2.0, 0.6, rough, 2.0) for rough in (0.05, 0.3, 1.5)])
_BY_STATE = np.array(
    [curve_prior(*size) for size in ((0.5, 0.2, 0.03, 0.8), (1, 0.6, 0.15, 1.5), (1.5, 1.2, 1, 2))]
)
_BY_PATHWAY = np.array(
    [curve_prior(*size) for size in ((0.1, 0.05, 0.02, 0.2), (0.5, 0.3, 0.1, 1), (1, 1, 0.8, 2))]
)
# What a broader estimate of destinations is worth, in people.
_BORROWED = 15.0
_NEGLIGIBLE = 0.01
_BATCH = 500_000
_NEARBY = np.exp(-0.5 * (np.subtract.outer(np.log1p(STEPS), np.log1p(STEPS)) / 0.6) ** 2)


class Curves(NamedTuple):
    pathway: Ints
    state: Ints
    #: The number of states and endings.
    places: int


class Spells(NamedTuple):
    """Time at risk of leaving a state, from age `first_age` to `last_age`, both included."""

    curve: Ints
    start: Ints
    first_age: Ints
    last_age: Ints
    #: The place reached at `last_age`, or -1 if the person stayed on.
    then: Ints
    people: Floats

    def days(self) -> Iterator[tuple[Ints, Ints]]:
        """Every day at risk, in batches: its spell, and the age on it."""
        lengths = np.maximum(self.last_age - self.first_age + 1, 0)
        before = lengths.cumsum() - lengths
        for rows in np.split(
            np.arange(len(lengths)), np.flatnonzero(np.diff(before // _BATCH)) + 1
        ):
            row = np.repeat(rows, lengths[rows])
            yield row, np.arange(len(row)) + before[rows[:1]].sum() + (self.first_age - before)[row]


class Moves(NamedTuple):
    #: ``[curve, step]``: the chance of leaving on an average weekday.
    hazard: Floats
    #: ``[state, min(age, 1), weekday]``: factors on the odds of leaving.
    weekdays: Floats
    #: ``[curve, step, weekday]``: the chance of leaving on that weekday.
    daily: Floats
    #: ``[curve, step]``: the days at risk.
    exposure: Floats
    #: For each curve, the number of people that its estimates are worth.
    evidence: Floats
    #: For each edge: its curve, its place, and ``share[edge, step]`` of those who leave.
    curve: Ints
    then: Ints
    share: Floats


def fit_moves(curves: Curves, seen: Spells, imagined: Spells, first: int, weekday: Ints) -> Moves:
    """`weekday` is that of each day from `first` on. `imagined` spells are an expert's prior."""
    spells = Spells._make(np.concatenate(pair) for pair in zip(seen, imagined, strict=True))
    curve_state, states = curves.state, curves.places
    left, exposed = np.add(
        _tally(seen, len(curve_state), first, weekday),
        _tally(imagined, len(curve_state), 0, np.arange(7)),
    )
    used = np.unique(curve_state)
    left_state, exposed_state = (sum_by(curve_state, x, states)[used] for x in (left, exposed))

    weekdays = np.zeros((states, 2, 7))
    weekdays[used] = _weekday_effects(left_state, exposed_state)
    offset = weekdays[:, np.minimum(STEPS, 1)]
    odds = np.full((states, len(STEPS)), -2.0)
    together = left.sum(axis=0)[None], exposed.sum(axis=0)[None]
    odds[:] = shrunk_log_odds(*together, odds[:1], offset[used].mean(axis=0)[None], _OVERALL)
    if len(used) > 1:
        odds[used] = shrunk_log_odds(left_state, exposed_state, odds[used], offset[used], _BY_STATE)
    odds = odds[curve_state]
    if len(curve_state) > len(used):
        odds = shrunk_log_odds(left, exposed, odds, offset[curve_state], _BY_PATHWAY)

    daily = expit(odds[..., None] + offset[curve_state])
    own = left.sum(axis=(1, 2))
    others = sum_by(curve_state, own, states)[curve_state] - own
    evidence = own + np.minimum(others, _BORROWED) + 1
    edges = _destinations(spells, curves)
    hazard = expit(odds).clip(1e-6, 1 - 1e-6)
    return Moves(hazard, np.exp(weekdays), daily, exposed.sum(axis=2), evidence, *edges)


def _weekday_effects(left: Floats, exposed: Floats) -> Floats:
    """``[state, min(age, 1), weekday]`` in log odds: one pattern for all, and each state's own."""
    later = np.minimum(STEPS, 1)
    common, own = np.zeros((1, 2, 7)), np.zeros((len(left), 2, 7))
    by_age = np.log((left.sum(axis=2) + 0.1) / ((exposed - left).sum(axis=2) + 0.4))

    def residuals() -> tuple[Floats, Floats]:
        chance = expit(by_age[..., None] + (common + own)[:, later])
        return left - exposed * chance, exposed * chance * (1 - chance)

    def by_weekday(values: Floats) -> Floats:
        return np.stack([values[:, 0], values[:, 1:].sum(axis=1)], axis=1)

    spread = np.full((1, 2, 1), 0.5)
    for _ in range(6):
        slope, weight = map(by_weekday, residuals())
        # Each state's raw effect, and the precision with which it tells of the common one.
        raw = common + own + (slope / (weight + 1e-9)).clip(-1.5, 1.5)
        trust = weight / (1 + weight * 0.2**2)
        precision = trust.sum(axis=0, keepdims=True)
        pooled = (trust * raw).sum(axis=0, keepdims=True) / (precision + 1e-9)
        common = pooled * precision / (precision + 1 / spread**2)
        own = (raw - common) * trust * 0.2**2
        slope, weight = residuals()
        by_age += (slope.sum(axis=2) / (weight.sum(axis=2) + 0.1)).clip(-1, 1)
    effects = common + own
    return effects - effects.mean(axis=2, keepdims=True)


def _destinations(spells: Spells, of: Curves) -> tuple[Ints, Ints, Floats]:
    (curve_pathway, curve_state, places), curves = of, len(of.state)
    ended = spells.then >= 0
    curve, then = spells.curve[ended].astype(np.int64), spells.then[ended]
    step = step_of(spells.last_age[ended])

    seen = np.zeros((curves, places), dtype=bool)
    seen[curve, then] = True
    # A pathway may also go where others often went from that state, if it has the place reached.
    reachable = np.zeros((curve_pathway.max() + 1, places), dtype=bool)
    reachable[curve_pathway, curve_state] = True
    reachable[:, ~np.isin(np.arange(places), curve_state)] = True
    went = np.zeros((places, places))
    np.add.at(went, (curve_state[curve], then), spells.people[ended])
    usual = (went / np.maximum(went.sum(axis=1, keepdims=True), 1e-9))[curve_state]
    own = sum_by(curve, spells.people[ended], curves)[:, None]
    possible = (
        seen | (usual * _BORROWED / (own + _BORROWED) > _NEGLIGIBLE) & reachable[curve_pathway]
    )
    edge_curve, edge_then = np.nonzero(possible)
    edge = (possible.cumsum().reshape(possible.shape) - 1)[curve, then]
    size = len(edge_curve) * len(STEPS)
    counts = sum_by(edge * len(STEPS) + step, spells.people[ended], size).reshape(-1, len(STEPS))

    def blend(counts: Floats, broader: Floats, source: Ints, worth: float = _BORROWED) -> Floats:
        broader = broader / sum_by(source, broader, max(curves, places))[source]
        return (counts + worth * broader) / (
            sum_by(source, counts, max(curves, places))[source] + worth
        )

    pairs, pair = np.unique(curve_state[edge_curve] * places + edge_then, return_inverse=True)
    pooled, source = sum_by(pair, counts, len(pairs)), pairs // places
    overall = pooled.sum(axis=1, keepdims=True) + 0 * pooled
    by_state = blend(pooled, blend(pooled @ _NEARBY, overall, source), source, 4 * _BORROWED)[pair]
    due = by_state * sum_by(edge_curve, counts, curves)[edge_curve]
    leaning = (counts.sum(axis=1) + 1) / (due.sum(axis=1) + 1)
    share = blend(counts, by_state * leaning[:, None], edge_curve, 4 * _BORROWED)
    return edge_curve, edge_then, share


def _tally(spells: Spells, curves: int, first: int, weekday: Ints) -> Floats:
    """Exits and days at risk, as ``[2, curve, step, weekday]``."""

    def total(row: Ints, age: Ints) -> Floats:
        day = weekday.take(spells.start[row] + age - first, mode="wrap")
        cell = (spells.curve[row] * len(STEPS) + step_of(age)) * 7 + day
        return sum_by(cell, spells.people[row], curves * len(STEPS) * 7)

    ended = np.flatnonzero(spells.then >= 0)
    exposed = np.sum([total(*batch) for batch in spells.days()], axis=0)
    sums = total(ended, spells.last_age[ended]), exposed
    return np.reshape(sums, (2, curves, len(STEPS), 7))
