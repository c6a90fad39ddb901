"""What to hire, train and open, and when.

Resources accumulate as B(t+1) = (1 − attrition) B(t) + additions(t+1−lead), and bound the supply
of each date by A S ≤ B. The orders minimise Σ α E (W − S)₊² within the budget.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.plan import Expansion
from wardcast.planning.shortfall import shortfall, shortfall_curve
from wardcast.planning.solvers import Program, solve_whole
from wardcast.planning.staffing.allocation import Rules, Workload, allocate
from wardcast.planning.tangents import minimise_convex

# Plans count as equally good within these shares of the best cost and of that of doing nothing.
_OF_BEST, _OF_NOTHING = 1e-3, 1e-5
_SECONDS_TO_SAVE = 10.0


@dataclass(frozen=True)
class Outlay:
    """A plan's expansion part against a demand given as ``[date, need]``."""

    terms: Expansion
    #: The period of each date, from 0.
    period: Ints
    mean: Floats
    sd: Floats

    @property
    def periods(self) -> int:
        return int(self.period.max()) + 1

    @property
    def weight(self) -> Floats:
        return np.array([need.weight for need in self.terms.needs])

    @property
    def uses(self) -> Floats:
        """A, as ``[resource, need]``."""
        return self._by_resource([need.uses for need in self.terms.needs]).T

    def cost(self, supplied: Floats) -> Floats:
        return self.weight * shortfall(self.mean, self.sd, supplied).square

    def effects(self) -> tuple[Floats, Floats]:
        """Of one order, ``[period ordered, option, period, resource]`` on the stocks, and
        ``[period ordered, option, period]`` on the spending.
        """
        options, stocks = self.terms.options.values(), self.terms.resources.values()
        age = np.arange(self.periods) - np.arange(self.periods)[:, None, None]
        lead = np.array([option.lead for option in options])[:, None]
        stock = self._by_resource([o.adds for o in options])[:, None] * self._left(age - lead)
        stock -= self._by_resource([o.takes for o in options])[:, None] * self._left(age)
        once = np.array([option.cost for option in options])[:, None] * (age == 0)
        return stock, once + stock @ np.array([resource.running_cost for resource in stocks])

    def untouched(self) -> Floats:
        """``stock[period, resource]`` if nothing is done."""
        start = np.array([stock.start for stock in self.terms.resources.values()])
        return start * self._left(np.arange(self.periods))

    def _left(self, age: Ints) -> Floats:
        kept = np.array([1 - stock.attrition for stock in self.terms.resources.values()])
        return kept ** age.clip(0)[..., None] * (age >= 0)[..., None]

    def _by_resource(self, rows: list[dict[str, float]]) -> Floats:
        return np.array([[row.get(name, 0.0) for name in self.terms.resources] for row in rows])


class Course(NamedTuple):
    """Orders, and what follows from them."""

    #: ``orders[period, option]``, ``stock[period, resource]``, ``spending[period]``.
    orders: Floats
    stock: Floats
    spending: Floats
    #: ``supplied[date, need]``.
    supplied: Floats


def follow_orders(outlay: Outlay, orders: Floats) -> Course:
    on_stock, on_spending = outlay.effects()
    stock = (outlay.untouched() + np.tensordot(orders, on_stock)).clip(0)
    supplied = np.zeros_like(outlay.mean)
    for period in np.unique(outlay.period):
        dates = outlay.period == period
        supplied[dates] = _best_use(outlay, dates, stock[period])
    return Course(orders, stock, np.tensordot(orders, on_spending), supplied)


def _best_use(outlay: Outlay, dates: Flags, stock: Floats) -> Floats:
    uses, mean = outlay.uses, outlay.mean[dates, None]
    supplied: Floats = np.zeros((len(mean), uses.shape[1]))
    if ((uses > 0).sum(axis=1) > 1).any():
        nobody, unstaffed = np.zeros((1, uses.shape[1])), np.ones(uses.shape[1], bool)
        rules = Rules(nobody, nobody, np.zeros(1), uses[:, None], stock, unstaffed)
        hours = np.zeros((len(mean), 1, 1))
        load = Workload(mean, outlay.sd[dates, None], outlay.weight + 0 * mean, hours)
        supplied = allocate(load, rules).supplied[:, 0]
    # What is left over still stands ready, and is shared evenly.
    spare = (stock - supplied @ uses.T) / np.maximum(uses.sum(axis=1), 1e-300)
    return (supplied + np.where(uses > 0, spare[..., None], np.inf).min(axis=1)).clip(0)


def best_orders(outlay: Outlay, seconds: float) -> tuple[Course, float]:
    """The best course, and how much less it might cost if the search was cut short.

    Among plans that are as good, the cheapest is chosen: the budget need not be spent.
    """
    deadline = time.monotonic() + seconds
    course = follow_orders(outlay, np.zeros((outlay.periods, len(outlay.terms.options))))
    negligible = _OF_NOTHING * float(outlay.cost(course.supplied).sum()) + 1e-6
    program, orders, supplied = _lay_out(outlay)
    least, ample = np.minimum(course.supplied, outlay.mean), outlay.mean + 3 * outlay.sd
    best = minimise_convex(
        program,
        supplied,
        shortfall_curve(outlay.mean, outlay.sd, outlay.weight),
        [least + part * (ample - least) for part in np.linspace(0, 1, 12)],
        np.r_[course.orders.ravel(), course.supplied.ravel()],
        within=negligible,
        share=_OF_BEST,
        deadline=deadline,
    )
    as_good, doubt = negligible + _OF_BEST * best.cost, best.cost - max(best.bound, 0)
    course = _cheapest_like(outlay, follow_orders(outlay, best.x[orders]), as_good)
    return course, doubt if doubt > as_good else 0.0


def _cheapest_like(outlay: Outlay, course: Course, allowance: float) -> Course:
    """The cheapest orders that raise no day's cost by more than its part of the allowance."""
    tolerated = outlay.cost(course.supplied) + allowance / outlay.mean.size
    too_little, enough = 0 * outlay.mean, course.supplied
    for _ in range(60):
        middle = (too_little + enough) / 2
        good = outlay.cost(middle) <= tolerated
        too_little, enough = np.where(good, too_little, middle), np.where(good, middle, enough)
    program, orders, supplied = _lay_out(outlay)
    program.lower[supplied] = enough
    money = outlay.effects()[1].sum(axis=2).clip(0)
    # Even a free order is some trouble, and one that can wait keeps a choice open.
    early = np.linspace(0.002, 0.001, outlay.periods)[:, None]
    program.cost[orders] = money / (money.max() or 1.0) + early
    start = np.r_[course.orders.ravel(), enough.ravel()]
    found = solve_whole(program, seconds=_SECONDS_TO_SAVE, start=start, nodes=500)
    return course if found.x is None else follow_orders(outlay, found.x[orders])


def _lay_out(outlay: Outlay) -> tuple[Program, Ints, Ints]:
    terms, program, periods = outlay.terms, Program(), outlay.periods
    options, (on_stock, on_spending) = terms.options.values(), outlay.effects()

    def limit(amount: float | None) -> float:
        return np.inf if amount is None else amount

    in_time = np.arange(periods)[:, None] + [option.lead for option in options] < periods
    most = np.where(in_time, [limit(option.most_a_period) for option in options], 0)
    orders = program.variables(most.shape, upper=most, whole=True)
    supplied = program.variables(outlay.mean.shape)

    in_all = np.array([limit(option.most) for option in options])
    program.add(program.rows(in_all.shape, ceiling=in_all), orders)

    resources = program.rows(
        (len(outlay.period), len(terms.resources)), ceiling=outlay.untouched()[outlay.period]
    )
    program.add(resources[..., None], supplied[:, None], outlay.uses)
    program.add(resources, orders[..., None, None], -on_stock[:, :, outlay.period])

    # Money is counted in units of the dearest order, to keep the program well scaled.
    scale = float(abs(on_spending).max()) or 1.0
    each_period = program.rows((periods,), ceiling=limit(terms.budget_a_period) / scale)
    program.add(each_period, orders[..., None], on_spending / scale)
    budget = program.rows((1,), ceiling=limit(terms.budget) / scale)
    program.add(budget, orders, on_spending.sum(axis=2) / scale)
    return program, orders, supplied
