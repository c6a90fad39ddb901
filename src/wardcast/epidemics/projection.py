"""Future Rt and admissions, from each draw of the posterior.

By default, weekly admissions are drawn from the learned prospect, and Rt is the smooth path under
which the SEIR comes nearest to them. A scenario runs the SEIR under another Rt, and takes from or
adds to the default's admissions as much as the two runs differ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.epidemics.calibration import Calibration, draw_counts
from wardcast.epidemics.learning.prospects import Prospect, draw_weeks
from wardcast.epidemics.learning.signs import OFFSET
from wardcast.epidemics.scenarios import Change
from wardcast.epidemics.setups import WEEKLY_CHANGE_IN_GROWTH
from wardcast.epidemics.transmission import follow_rt, generation_time, growth_rate, steady_state
from wardcast.periods import weekday

#: A week's Rt shows in the admissions of up to this many later weeks.
_LAG = 2
#: The share of its log that Rt keeps from week to week, where admissions do not tell.
_KEPT = 0.8
#: How far log admissions stray from the SEIR's beyond their noise: in one week, and in all alike.
_SLACK = 0.15
_LOG_RT = (-2.0, 1.5)
#: No week admits more than if this share of all people had been infected in it.
_MOST_INFECTED = 0.25


class Projection(NamedTuple):
    """``[day, draw]``, from the day after the last fitted count."""

    rt: Floats
    admissions: Floats


def project_published(
    fit: Calibration, days: int, changes: Sequence[tuple[int, Change]], random: np.random.Generator
) -> Projection:
    """Quebec's set-up: Rt is held. `changes` are in order, each with its first day's index."""
    rt = _changed(np.tile(fit.rt, (days, 1)), fit, changes)
    due, reached = follow_rt(fit.seir, fit.state, rt, fit.imported)
    expected = _admitted(fit, due) * _rhythm(fit, days)
    return Projection(reached, draw_counts(expected, fit.dispersion, fit.span, random.spawn(3)[2]))


def project(
    fit: Calibration,
    prospect: Prospect,
    days: int,
    changes: Sequence[tuple[int, Change]],
    random: np.random.Generator,
    shared: np.random.Generator,
) -> Projection:
    """`shared` gives every region the same numbers."""
    for_weeks, for_days, for_changes = random.spawn(3)
    if fit.informed:
        prospect = prospect.growing(7 * growth_rate(fit.seir, float(np.median(fit.rt))))
    weeks = draw_weeks(prospect, -(-days // 7) + _LAG, len(fit.rt), for_weeks, shared)
    most = _MOST_INFECTED * fit.seir.population * float(np.median(fit.severe))
    weeks = weeks.clip(max=max(most, 3 * prospect.level))
    fit = _paired(fit, weeks[0])
    admissions = _by_day(fit, prospect.level, weeks, for_days)[:days]
    rt, due = _implied_rt(fit, weeks)
    if all(change.rt is None and change.rt_factor is None for _, change in changes):
        return Projection(rt[:days], admissions)
    # The severe share is an assumption, so it must not run the default out of people to infect.
    state = fit.state.copy()
    state[:, 0] = np.maximum(state[:, 0], due.sum(axis=0) + 0.1 * fit.seir.population)
    other, reached = follow_rt(fit.seir, state, _changed(rt[:days], fit, changes), fit.imported)
    usual, changed = _admitted(fit, due[:days]), _admitted(fit, other)
    kept = for_changes.binomial(admissions.astype(np.int64), np.minimum(changed / usual, 1))
    more = (changed - usual).clip(0) * _rhythm(fit, days)
    return Projection(reached, kept + draw_counts(more, fit.dispersion, fit.span, for_changes))


def _changed(rt: Floats, fit: Calibration, changes: Sequence[tuple[int, Change]]) -> Floats:
    rt = rt.copy()
    for first, change in changes:
        if change.rt is not None:
            before = rt[min(first, len(rt)) - 1] if first else fit.rt
            rt[first:] = before if change.rt == "held" else change.rt
        if change.rt_factor is not None:
            rt[first:] *= change.rt_factor
    return rt


def _admitted(fit: Calibration, due: Floats) -> Floats:
    return fit.severe * due + fit.background


def _rhythm(fit: Calibration, days: int) -> Floats:
    return fit.weekdays[weekday(fit.last + 1 + np.arange(days))]


def _paired(fit: Calibration, first_week: Floats) -> Calibration:
    """The posterior's draws, reordered so that the busiest go with the busiest weeks to come."""
    due = follow_rt(fit.seir, fit.state, np.tile(fit.rt, (7, 1)), fit.imported)[0]
    ranks = first_week.argsort(kind="stable").argsort()
    return fit.reordered(_admitted(fit, due).sum(axis=0).argsort()[ranks])


def _lines(at: Floats, days: int) -> Floats:
    """``[day - 1, knot]``: the weights that join values `at` these days by straight lines."""
    return np.transpose([np.interp(np.arange(1, days + 1), at, unit) for unit in np.eye(len(at))])


def _by_day(fit: Calibration, level: float, weeks: Floats, random: np.random.Generator) -> Floats:
    """Each week's patients, shared among its days by the trend, the weekdays and chance."""
    days, draws = 7 * len(weeks), len(fit.rt)
    for_excess, for_shares = random.spawn(2)
    logs = np.log(np.vstack([np.full(draws, level), weeks]) + OFFSET)
    shape = np.exp(_lines(7.0 * np.arange(len(logs)) - 3, days) @ logs) * _rhythm(fit, days)
    if fit.span == 1:
        shape *= for_excess.gamma(fit.dispersion, size=shape.shape) + 1e-12
    shares = shape.reshape(-1, 7, draws).transpose(0, 2, 1)
    shares = shares / shares.sum(axis=2, keepdims=True)
    counts = for_shares.multinomial(weeks.round().astype(np.int64), shares)
    return counts.transpose(0, 2, 1).reshape(days, draws).astype(float)


def _implied_rt(fit: Calibration, weeks: Floats) -> tuple[Floats, Floats]:
    """Rt and ``due[day, draw]``: the SEIR's fit, carried on over ``weeks[week, draw]``.

    Log Rt has a knot a week, from today's. Gauss–Newton steps use the slopes of a steady epidemic.
    """
    count, today = len(weeks), np.log(fit.rt)
    lines = _lines(7.0 * np.arange(count + 1), 7 * count)
    unlimited = np.column_stack([np.full(len(today), 1e30), fit.state[:, 1:]])
    noise = 1 / (np.median(weeks[0]) + OFFSET) + fit.span / 7 / np.median(fit.dispersion)
    strays = (noise + _SLACK**2) * np.eye(count) + _SLACK**2
    steps = np.eye(count) - _KEPT * np.eye(count, k=-1)
    penalty = steps.T @ steps / (WEEKLY_CHANGE_IN_GROWTH * generation_time(fit.seir)) ** 2
    slopes = _slopes(fit, lines[:, 1:])
    weighted = np.linalg.solve(strays, slopes).T
    gain = np.linalg.inv(weighted @ slopes + penalty)
    knots = fading = (today * _KEPT ** np.arange(1, count + 1)[:, None]).clip(*_LOG_RT)
    for damping in (0.5, 0.7, 0.7, 0.7, 0.7, 0.7, 0):
        rt = np.exp(lines @ np.vstack([today, knots]))
        due = follow_rt(fit.seir, unlimited, rt, fit.imported)[0]
        reached = _admitted(fit, due).reshape(count, 7, -1).sum(axis=1)
        short = np.log((weeks + OFFSET) / (reached + OFFSET))
        step = gain @ (weighted @ short - penalty @ (knots - fading))
        knots = (knots + damping * step).clip(*_LOG_RT)
    return rt, due


def _slopes(fit: Calibration, lines: Floats) -> Floats:
    """``[week, knot]``: the change in log admissions for a change in log Rt around 1."""
    nudge, knots = 1e-4, lines.shape[1]
    steady = np.tile(steady_state(fit.seir), (knots, 1))
    steady[:, 0] = fit.seir.population
    due = follow_rt(fit.seir, steady, np.ascontiguousarray(np.exp(nudge * lines)), 0.0)[0]
    return np.log(due.reshape(-1, 7, knots).mean(axis=1)) / nudge
