"""The usual volume, placed where it leaves the fewest expected bed-days over capacity.

The search starts from the usual pattern. It moves a patient to another day, alone or in exchange
for one of another way, for as long as a move saves enough to be worth a scheduler's trouble.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.planning.admissions.booking_limits import Bookable
from wardcast.planning.admissions.elective_load import CENSUS, Electives
from wardcast.planning.admissions.local_search import SLACK, Booking, after
from wardcast.planning.shortfall import shortfall
from wardcast.population.engine.counts import CountLaws

#: Each patient's stay is followed for so many days, so that late ones do not seem free.
FOLLOWED = 14
# In bed-days: what a move must save, what a change of week must, and the cost of each patient
# beyond a busy day's.
_WORTH_MOVING, _WORTH_A_WEEK, _TOO_BUSY = 0.04, 0.15, 2.0
_GOLDEN = 0.618034
_MOST_TRIES = 600

#: (way, from which day, to which).
Move = tuple[int, int, int]


class Habits(NamedTuple):
    """What the hospital does now."""

    #: ``pattern[day, way]``: the volume in whole patients, on the days that they usually come.
    pattern: Floats
    #: The most of a busy day, as ``[day, way]`` and in all; inf where a limit was given instead.
    busy: Floats
    busy_day: Floats


def habits(book: Bookable, wanted: Floats, limited: bool) -> Habits:
    """A busy day has one standard deviation more than the mean of the busiest weekday."""
    booked, usual = book.booked[:, :-1], book.usual
    shape = np.where((usual * book.open).any(axis=0), usual * book.open, book.open)
    shape *= (wanted + booked.sum(axis=0)) / shape.sum(axis=0).clip(1e-12)
    left = np.where((shape > booked).any(axis=0), (shape - booked).clip(0), book.open)
    cumulative = left.cumsum(axis=0) * wanted / left.sum(axis=0).clip(1e-12)
    # Ways round at different points, or the small ones would all come on the same days.
    phase = (0.5 + _GOLDEN * np.arange(len(wanted))) % 1
    pattern = np.diff(np.floor(cumulative.round(9) + phase), axis=0, prepend=0)

    def busy(mean: Floats) -> Floats:
        return np.ceil(mean.max(axis=0) + np.sqrt(mean.max(axis=0)) - 0.5).clip(1)

    shape = np.maximum(shape, usual)
    most = np.maximum(busy(shape) - booked, pattern)
    in_all = np.maximum(busy(shape.sum(axis=1)) - booked.sum(axis=1), pattern.sum(axis=1))
    for specialty in book.sessions:
        most[:, specialty.uses > 0] = np.inf
    for terms, own in book.pathways().values():
        most[:, (own > 0) & bool(terms.most_a_day) & (own.sum() == 1)] = np.inf
    if limited and len(wanted) == 1:
        most += np.inf
    return Habits(pattern, most, in_all + (np.inf if limited or np.isinf(most).any() else 0))


def bed_days_over(laws: CountLaws, capacity: Floats) -> Floats:
    """E (census − capacity)₊ as ``[period, unit]``; NaN where there is no capacity."""
    steps = np.asarray(laws.step)[..., None] * np.arange(laws.chances.shape[-1])
    over = (laws.lowest[..., None] + steps - np.floor(capacity)[..., None]).clip(0)
    expected: Floats = (laws.chances * over).sum(axis=-1)
    return expected


@dataclass
class _Search:
    problem: Booking
    habits: Habits
    plan: Floats
    beds: Floats
    #: ``[2, cell]``: the mean and variance of each census, and of each limit that can bind.
    census: Floats
    limited: Floats
    #: ``[day, way, 2, cell]``: what a patient adds to those.
    on_census: Floats
    on_limits: Floats
    toll: float = _WORTH_MOVING

    def harm(self, census: Floats) -> float:
        return float(shortfall(census[0], np.sqrt(census[1].clip(0)), self.beds).mean.sum())

    def _weekly(self, counts: Floats) -> Floats:
        return np.add.reduceat(counts, np.arange(0, len(counts), 7))

    def trouble(self, plan: Floats) -> float:
        """Of the changes from the usual pattern, in bed-days."""
        pattern, busy, busy_day = self.habits
        change = plan - pattern
        crowd = (plan - busy).clip(0).sum() + (plan.sum(axis=1) - busy_day).clip(0).sum()
        moved = self.toll * abs(change).sum() + _WORTH_A_WEEK * abs(self._weekly(change)).sum()
        return float(moved / 2 + _TOO_BUSY * crowd)

    def estimates(self) -> Floats:
        """``[way, from, to]``: the change that a move would make, the day's total aside."""
        (mean, variance), effect = self.census, self.on_census
        sd = np.sqrt(variance.clip(0.25))
        chance = shortfall(mean, sd, self.beds).chance
        density = np.exp(-(((mean - self.beds) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
        slope = effect[:, :, 0] @ chance + effect[:, :, 1] @ density / 2
        scaled = (effect[:, :, 0] * np.sqrt(density / 2)).swapaxes(0, 1)
        bend = scaled @ scaled.swapaxes(1, 2)
        own, change = np.einsum("wdd->dw", bend), self.plan - self.habits.pattern
        more = own + slope + self.toll * np.where(change < 0, -0.5, 0.5)
        fewer = own - slope + self.toll * np.where(change > 0, -0.5, 0.5)
        more += _TOO_BUSY * (self.plan >= self.habits.busy)
        fewer -= _TOO_BUSY * (self.plan > self.habits.busy)
        more[~self.problem.open.reshape(more.shape)], fewer[self.plan < 1] = np.inf, np.inf
        week = np.arange(len(more)) // 7
        ahead = self._weekly(change)[week].T
        weeks = np.where(ahead > 0, -0.5, 0.5)[:, :, None] + np.where(ahead < 0, -0.5, 0.5)[:, None]
        total: Floats = fewer.T[:, :, None] + more.T[:, None] - 2 * bend
        total += _WORTH_A_WEEK * weeks * (week[:, None] != week)
        return np.where(np.eye(len(week), dtype=bool) | self._barred(), np.inf, total)

    def _barred(self) -> Floats:
        """``[way, from, to]``: moves that break a count which concerns their way alone."""
        effect = self.on_limits[:, :, 0]
        touches = (effect != 0).any(axis=0)
        alone = touches & (touches.sum(axis=0) == 1) & (self.problem.margin == 0)
        slack = self.problem.ceiling - self.limited[0] + SLACK
        return np.array(
            [
                (own[None] - own[:, None] > slack[rows]).any(axis=2)
                for way, rows in enumerate(alone)
                for own in [effect[:, way, rows]]
            ]
        )

    def candidates(self) -> list[list[Move]]:
        """Single moves, then exchanges of two days between two ways, the most promising first."""
        each, totals, busy = self.estimates(), self.plan.sum(axis=1), self.habits.busy_day
        single = each + _TOO_BUSY * ((totals >= busy) * 1.0 - (totals > busy)[:, None])
        best = np.argsort(each, axis=0)[:2]
        moves = [[move] for move in _promising(single)]
        for partner in best.swapaxes(1, 2):
            days = np.indices(partner.shape)
            paired = each + each[partner, days[1], days[0]]
            moves += [
                [(way, old, new), (int(partner[old, new]), new, old)]
                for way, old, new in _promising(paired)
                if way != partner[old, new]
            ]
        return moves

    def improve(self) -> bool:
        cost, moved = self.harm(self.census) + self.trouble(self.plan), False
        for moves in self.candidates():
            plan = self.plan.copy()
            for way, old, new in moves:
                plan[[old, new], way] += -1, 1
            if plan.min() < 0:
                continue
            limited = self.limited + _shift(self.on_limits, moves)
            level = limited[0] + self.problem.margin * np.sqrt(limited[1].clip(0))
            if (level > self.problem.ceiling + SLACK).any():
                continue
            census = self.census + _shift(self.on_census, moves)
            if (tried := self.harm(census) + self.trouble(plan)) < cost - SLACK:
                self.plan, self.limited, self.census = plan, limited, census
                cost, moved = tried, True
        return moved


def _promising(changes: Floats) -> list[Move]:
    cells = np.argwhere(changes < 0)
    order = np.argsort(changes[changes < 0].round(9), kind="stable")[:_MOST_TRIES]
    return [(way, old, new) for way, old, new in cells[order].tolist()]


def _shift(effect: Floats, moves: list[Move]) -> Floats:
    shift: Floats = sum(effect[new, way] - effect[old, way] for way, old, new in moves)  # type: ignore[assignment]
    return shift


def least_harm(
    problem: Booking, electives: Electives, capacity: Floats, usual: Habits, start: Floats
) -> Floats:
    """From a plan within the limits, one with the same patients that no worthwhile move improves.

    ``capacity[period, unit]`` is NaN where there is none.
    """
    shape = usual.pattern.shape
    period, unit = np.nonzero(np.isfinite(capacity[1:]))
    period += 1
    cells = electives.cells(np.full(len(period), CENSUS), period, unit)
    booked_for: Ints = np.arange(1, shape[0] + 1).repeat(shape[1])
    followed = (period - booked_for[:, None] <= FOLLOWED)[:, None]
    search = _Search(
        problem=problem,
        habits=usual,
        plan=start.reshape(shape),
        beds=np.floor(capacity[period, unit]),
        census=electives.moments(start, np.array([CENSUS]))[:, CENSUS, period, unit],
        limited=after(problem.limited, start),
        on_census=(np.stack(cells[2:], axis=1) * followed).reshape(*shape, 2, len(period)),
        on_limits=np.stack(problem.limited[2:], axis=1).reshape(*shape, 2, -1),
    )
    # Where there is little harm to undo, a small saving is still worth a move.
    search.toll = float(np.clip(search.harm(search.census) / 100, 0.002, _WORTH_MOVING))
    while search.improve():
        pass
    return search.plan.ravel()
