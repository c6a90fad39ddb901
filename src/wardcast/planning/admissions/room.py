"""A plan that is built one patient at a time, within the limits of a booking problem."""

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.admissions.local_search import SLACK, Booking, after


class Room:
    """Days with fewer than ``busy[day, way]`` patients are filled before the others."""

    def __init__(self, problem: Booking, start: Floats, busy: Floats) -> None:
        self.plan, self._busy = start.reshape(busy.shape).copy(), busy
        self._problem, self._open = problem, problem.open.reshape(busy.shape)
        self._state = after(problem.limited, start)
        self._effects = [effect.reshape(*busy.shape, -1) for effect in problem.limited[2:]]
        self._touched = [np.flatnonzero(most > 0) for most in self._effects[0].max(axis=0)]

    def add(self, way: int, day: int, people: int = 1) -> None:
        self.plan[day, way] += people
        for moment, effect in enumerate(self._effects):
            self._state[moment] += people * effect[day, way]

    def take(self, way: int, days: Ints, otherwise: int = -1) -> int:
        """Book a patient on the first of the `days` that has room, and return it."""
        days = days[self._open[days, way]]
        days = days[np.argsort(self.plan[days, way] >= self._busy[days, way], kind="stable")]
        # The first day will usually do, and is far cheaper to try alone.
        for some in (days[:1], days[1:]):
            if len(free := some[~self.blocked(way, some).any(axis=1)]):
                self.add(way, free[0])
                return int(free[0])
        return otherwise

    def blocked(self, way: int, days: Ints) -> Flags:
        """``[day, cell]``: the limits that one more patient would break."""
        cells, problem = self._touched[way], self._problem
        mean, variance = (effect[days, way][:, cells] for effect in self._effects)
        sd = np.sqrt((self._state[1, cells] + variance).clip(0))
        level = self._state[0, cells] + mean + problem.margin[cells] * sd
        blocked = np.zeros((len(days), len(problem.ceiling)), bool)
        blocked[:, cells] = (level > problem.ceiling[cells] + SLACK) & (mean > 0)
        return blocked

    def trim(self) -> bool:
        """Take patients away from the limit most exceeded, but none who are promised a place."""
        problem, effect = self._problem, self._problem.limited.mean_effect
        floors = np.flatnonzero(effect.min(axis=0, initial=0) < 0)
        while True:
            excess = self._state[0] + problem.margin * np.sqrt(self._state[1].clip(0))
            excess -= problem.ceiling
            if excess.max() <= SLACK:
                return True
            spare = (excess[floors] - effect[:, floors] <= SLACK).all(axis=1)
            relief = effect[:, excess.argmax()] * (spare & (self.plan.ravel() >= 1))
            if relief.max() <= 0:
                return False
            day, way = divmod(int(relief.argmax()), len(self._touched))
            self.add(way, day, -1)
