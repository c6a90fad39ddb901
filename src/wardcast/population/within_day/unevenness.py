"""How much more a day's flows vary than chance alone would make them."""

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.periods import weekday
from wardcast.population.within_day.movements import DAY, Movements
from wardcast.population.within_day.ways import flows_by_unit

_NEIGHBOURS = np.array([-14, -7, 7, 14])


def unevenness(movements: Movements, today: int, weekdays: Ints, units: int) -> Floats:
    """``[flow, unit]``: c², where a day's count of mean m has the variance m + c² m².

    Each day is compared with the same weekday of the four weeks around it. `weekdays` are those of
    the days up to yesterday, with holidays as Sundays.
    """
    first = today - len(weekdays)
    past = movements.take(movements.when < today * DAY)
    ways, way = np.unique((past.source + 1) * (units + 2) + past.target + 1, return_inverse=True)
    by_way = np.zeros((len(weekdays), len(ways)))
    np.add.at(by_way, (past.when // DAY - first, way), 1)
    source, target = np.divmod(ways, units + 2)
    counts = flows_by_unit(source - 1, target - 1, by_way, units)

    days = np.arange(14, len(weekdays) - 14)
    ordinary = (weekdays == weekday(first + np.arange(len(weekdays)))) & by_way.any(axis=1)
    days = days[ordinary[days] & ordinary[days + _NEIGHBOURS[:, None]].all(axis=0)]
    usual = counts[:, days + _NEIGHBOURS[:, None]].mean(axis=1)
    excess = (counts[:, days] - usual) ** 2 / (1 + 1 / len(_NEIGHBOURS)) - usual
    squares = np.maximum((usual**2).sum(axis=1), 1)
    # Less a standard error, so that chance itself is seldom taken for more than chance.
    return np.maximum(excess.sum(axis=1) - np.sqrt((excess**2).sum(axis=1)), 0) / squares
