"""Admission control on a rolling horizon: each evening, book the whole list over the coming days,
and keep only tomorrow's bookings. It is given today's census and list, and nothing else.
"""

from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.admissions import local_search as booking
from wardcast.planning.admissions.booking_limits import Bookable, daily_rows, wait_costs
from wardcast.planning.admissions.costs import Charges
from wardcast.planning.admissions.elective_load import CENSUS
from wardcast.planning.admissions.local_search import Booking, Cells
from wardcast.planning.admissions.overflow_limits import ALLOWANCE, normal_margin
from wardcast.planning.plan import Admissions
from wardcast.planning.policies.lookahead import Lookahead, Watched, build_lookahead
from wardcast.population.engine.structure import Population

#: Costs are counted this many days past the window, or the last bookings would seem free.
TAIL = 7


@dataclass(frozen=True)
class Controller:
    lookahead: Lookahead
    window: int
    #: The problem of each day of the week, before the census and the list are known. Its limits
    #: are the list of each pathway, then the daily limits, then the beds.
    weekly: tuple[Booking, ...]
    #: ``open[day - 1, pathway]``, ``level[day - 1, cell of a day]``, ``beds[day, unit watched]``.
    open: Flags
    level: Floats
    beds: Floats

    def problem(self, today: int, present: Ints, waiting: Floats) -> Booking:
        usual, (mean, variance) = self.weekly[today % 7], self.lookahead.base(today, present)
        costs, limited, ceiling = len(usual.level), usual.limited, usual.ceiling.copy()
        ceiling[: len(waiting)] = waiting
        if watched := len(mean) - costs:
            before = np.zeros(len(ceiling) - watched)
            limited = Cells(
                np.r_[before, mean[costs:]], np.r_[before, variance[costs:]], *limited[2:]
            )
            empty = mean[costs:] + usual.margin[-watched:] * np.sqrt(variance[costs:])
            beds = self.beds[today + 1 : today + 1 + self.window].ravel()
            ceiling[-watched:] = np.maximum(beds, empty + ALLOWANCE)
        return Booking(
            price=usual.price,
            open=self.open[today : today + self.window].ravel(),
            costs=Cells(mean[:costs], variance[:costs], *usual.costs[2:]),
            level=self.level[today : today + self.window + TAIL].ravel(),
            weight=usual.weight,
            one_sided=usual.one_sided,
            limited=limited,
            margin=usual.margin,
            ceiling=ceiling,
        )

    def step(self, today: int, present: Ints, waiting: Floats, yesterday: Floats) -> Floats:
        """``plan[day, pathway]`` for the window, starting from what is left of yesterday's."""
        start = np.zeros(yesterday.size)
        start[: -len(waiting)] = yesterday[1:].ravel()
        return booking.improve(self.problem(today, present, waiting), start).reshape(
            yesterday.shape
        )


def build_controller(
    population: Population,
    admissions: Admissions,
    book: Bookable,
    charges: Charges,
    capacity: Floats,
    window: int,
) -> Controller:
    """`charges` has the same cells on every day, and ``capacity[day, unit]`` NaN where none."""
    daily, reach = int((charges.period == 1).sum()), window + TAIL
    costs = Charges._make(column[: daily * reach] for column in charges)
    limited = admissions.overflow is not None or admissions.margin is not None
    units = np.flatnonzero(np.isfinite(capacity).any(axis=0) & limited)
    ahead = np.arange(1, window + 1).repeat(len(units))
    cells = Watched(
        np.r_[costs.measure, CENSUS + 0 * ahead],
        np.r_[costs.period, ahead],
        np.r_[costs.unit, np.tile(units, window)],
    )
    lookahead = build_lookahead(population, book.entry, window, cells)
    beds, margin = np.nan_to_num(capacity[:, units], nan=1e12), admissions.margin
    if margin is None:
        # The normal law stands in for the exact one, with the usual half bed for continuity.
        beds, margin = np.floor(beds) + 0.5, normal_margin(admissions.overflow or 0.5)
    level = charges.level.reshape(-1, daily)
    weekly = tuple(
        _usual_problem(lookahead, admissions, book, costs, margin, today, window)
        for today in range(7)
    )
    return Controller(lookahead, window, weekly, book.open, level, beds)


def _usual_problem(
    lookahead: Lookahead,
    admissions: Admissions,
    book: Bookable,
    costs: Charges,
    margin: float,
    today: int,
    window: int,
) -> Booking:
    effects = lookahead.booking[today % len(lookahead.booking)]
    count, pathways = len(costs.level), len(book.terms)
    watched = effects.shape[2] - count
    days = daily_rows(admissions, book, slice(today, today + window))
    rows = [row for row in days if row.limit.kind != "closed"]
    counts = np.column_stack(
        [np.tile(np.eye(pathways), (window, 1)), *(r.uses.ravel() for r in rows)]
    )
    beds = Cells(np.zeros(watched), np.zeros(watched), *effects[:, :, count:])
    mean, variance = lookahead.arrivals[today, :, :count]
    problem = Booking(
        price=-np.outer(np.arange(window, 0, -1), wait_costs(admissions, book)).ravel(),
        open=np.ones(window * pathways, bool),
        costs=booking.joined(Cells(mean, variance, *effects[:, :, :count])),
        level=costs.level,
        weight=costs.weight,
        one_sided=costs.one_sided,
        limited=booking.joined(booking.counted(counts), beds),
        margin=np.r_[np.zeros(counts.shape[1]), np.full(watched, margin)],
        ceiling=np.r_[np.zeros(pathways), [row.ceiling for row in rows], np.zeros(watched)],
    )
    if not pathways:
        return problem
    # The census is not known yet, so the reward allows for a very full one.
    crowd = 1000 + 100 * book.usual.sum(axis=1).max()
    return problem._replace(price=problem.price - booking.volume_reward(problem, crowd))
