"""The law of each region's weekly admissions to come, and whole paths drawn from it."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logit

from wardcast.arrays import Floats
from wardcast.epidemics.learning.lessons import AHEAD, Lessons, examples, learn
from wardcast.epidemics.learning.panel import Panel
from wardcast.epidemics.learning.signs import OFFSET, SIGNS, Setting, signs

#: Errors are logistic, with a mean size of 1, and are cut off at these quantiles.
_LOGISTIC, _RAREST = 1 / np.log(4), 0.0025
#: How much wider the ranges are when growth cannot be seen.
_BLIND = 1.5
#: A revision changes both the level and the growth that were seen.
_REVISION_CARRIES = 1.5
#: Fewer admissions than this in four weeks, in the whole table, are no evidence of a wave.
_LEAST_FOR_GROWTH = 10


class Prospect(NamedTuple):
    """Weeks follow the region's last count."""

    #: The admissions of the last week.
    level: float
    #: For each week of AHEAD: the median change in their logarithm, and its mean error.
    centre: Floats
    spread: Floats
    over_time: Floats
    together: float
    #: Where no two weeks can be compared: what a weekly growth seen otherwise adds to the centre.
    by_growth: Floats | None = None

    def growing(self, growth: float) -> Self:
        if self.by_growth is None:
            return self
        return self._replace(centre=self.centre + self.by_growth * np.clip(growth, -1, 1))


def prospects(
    panel: Panel, prior: Lessons, setting: Setting, doubts: Sequence[float]
) -> list[Prospect]:
    """`doubts` are the mean errors of each region's last log total, from reports yet to come."""
    lessons = learn(prior, examples(panel, setting))
    regions = np.arange(len(panel.last))
    today = signs(panel, setting, panel.last, regions)
    centre = today.centre @ lessons.centre.T
    spread = np.exp(today.spread @ lessons.spread.T) * np.where(today.blind, _BLIND, 1)[:, None]
    spread = np.hypot(spread, _REVISION_CARRIES * np.array(doubts)[:, None])
    if np.nansum(panel.weeks[::-7][:4]) < _LEAST_FOR_GROWTH:
        # Nothing grows, so errors do not compound; but a month on, a season may have begun.
        soon = AHEAD <= 4
        centre[:, soon] = centre[:, soon].clip(max=0)
        spread[:, soon] = np.minimum(spread[:, soon], spread[:, [1]])
    levels = np.nan_to_num(panel.weeks[panel.last, regions]).tolist()
    shared, lone = SIGNS.index("shared growth 0-1"), SIGNS.index("lone growth 0-1")
    by_growth = lessons.centre[:, shared] + lessons.centre[:, lone]
    unseen = today.blind & (today.centre[:, shared] == 0)
    return [
        Prospect(
            level, middle, width, lessons.over_time, lessons.together, by_growth if blind else None
        )
        for level, middle, width, blind in zip(levels, centre, spread, unseen, strict=True)
    ]


def draw_weeks(
    prospect: Prospect,
    weeks: int,
    draws: int,
    own: np.random.Generator,
    shared: np.random.Generator,
) -> Floats:
    """``admissions[week, draw]``. Regions move together if `shared` gives each the same numbers."""
    shape, together = (len(AHEAD), draws), prospect.together
    normal = np.sqrt(together) * shared.standard_normal(shape)
    normal += np.sqrt(1 - together) * own.standard_normal(shape)
    ranks = (np.linalg.cholesky(prospect.over_time) @ normal).argsort().argsort()
    # Ranks make the draws' quantiles those of the law, whatever the seed.
    error = _LOGISTIC * logit(((ranks + 0.5) / draws).clip(_RAREST, 1 - _RAREST))
    change = prospect.centre[:, None] + prospect.spread[:, None] * error
    between = [np.interp(np.arange(1, weeks + 1), AHEAD, unit) for unit in np.eye(len(AHEAD))]
    return ((prospect.level + OFFSET) * np.exp(np.transpose(between) @ change) - OFFSET).clip(0)
