"""The laws of rolls and grades under a yearly model, and draws from them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from wardcast.arrays import Floats, Ints
from wardcast.population.schools.ranges import DEGREES, deviates
from wardcast.population.schools.yearly import Yearly, counting_moments, unit_moments

_PATHS = 4000


class Laws(NamedTuple):
    """Student's laws, rounded to whole pupils. Each part is ``[year, column]``."""

    mean: Floats
    sd: Floats

    def quantiles(self, levels: Floats) -> Ints:
        values = self.mean[..., None] + self.sd[..., None] * deviates(levels)
        return values.round().clip(0).astype(np.int64)

    def chance_above(self, places: Floats) -> Floats:
        return 1 - stdtr(DEGREES, self._margin(places) / np.sqrt(1 - 2 / DEGREES))

    def chance_above_by(self, places: Floats) -> Floats:
        """At least once up to each year. Errors add up from year to year, as in a random walk."""
        chance, margin = self.chance_above(places), self._margin(places)
        random, years = np.random.default_rng(0), len(places) - 1
        walks = random.standard_normal((years, _PATHS)).cumsum(axis=0)
        walks *= np.sqrt((DEGREES - 2) / random.chisquare(DEGREES, _PATHS))
        walks /= np.sqrt(np.arange(1, years + 1))[:, None]
        for column in np.flatnonzero(~np.isnan(places[1:]).all(axis=0)):
            over = walks > margin[1:, column, None]
            earlier = np.maximum.accumulate(over, axis=0) & ~over
            chance[1:, column] = np.fmax.accumulate(chance[1:, column] + earlier.mean(axis=1))
        return chance.clip(0, 1)

    def _margin(self, places: Floats) -> Floats:
        return (np.floor(places) + 0.5 - self.mean) / np.maximum(self.sd, 1e-9)


def roll_laws(yearly: Yearly) -> Laws:
    """By unit, with the total last."""
    mean, counting = unit_moments(yearly)
    return Laws(mean, np.sqrt(counting + (yearly.unexplained * mean) ** 2))


def grade_laws(yearly: Yearly, rolls: Laws) -> Laws:
    """By cell."""
    mean, counting = counting_moments(yearly, yearly.cell, len(yearly.cells))
    return _as_parts(mean, counting, yearly, rolls, yearly.unit_of_cell)


def total_grade_laws(yearly: Yearly, grades: list[str], rolls: Laws) -> Laws:
    """Over all schools. Pupils who move between schools stay in their grade, so errors cancel."""
    grade = np.array([grades.index(cell.grade) for cell in yearly.cells])
    mean, counting = counting_moments(yearly, grade[yearly.cell], len(grades))
    return _as_parts(mean, counting, yearly, rolls, np.array([-1]))


def _as_parts(mean: Floats, counting: Floats, yearly: Yearly, rolls: Laws, unit: Ints) -> Laws:
    """What is unexplained in a roll is partly common to its grades, and partly their own."""
    share = mean / np.maximum(rolls.mean[:, unit], 1e-9)
    unexplained = (yearly.unexplained * rolls.mean)[:, unit] ** 2
    return Laws(mean, np.sqrt(counting + unexplained * share**1.5))


def draw_grades(
    cells: Laws, rolls: Laws, unit: Ints, draws: int, random: np.random.Generator
) -> Iterator[Ints]:
    """``[draw, cell]`` for each year, tied so that schools and the total keep their spread."""
    count = rolls.sd.shape[1] - 1
    for mean, sd, whole in zip(cells.mean, cells.sd, rolls.sd, strict=True):
        across = _closeness(whole[-1], whole[:-1].sum(), (whole[:-1] ** 2).sum())
        within = _closeness(whole[:-1], *(np.bincount(unit, sd**n, count) * 1.0 for n in (1, 2)))[
            unit
        ]
        school = _mixed(random.standard_normal((draws, 1)), across, (draws, count), random)
        normal = _mixed(school[:, unit], within, (draws, len(unit)), random)
        # Without their mean, few draws do not move a sum over thousands of grades.
        errors = (
            normal * np.sqrt((DEGREES - 2) / random.chisquare(DEGREES, (draws, count)))[:, unit]
        )
        yield (mean + sd * (errors - errors.mean(axis=0))).round().clip(0).astype(np.int64)


def _closeness(whole: Floats, sds: Floats, variances: Floats) -> Floats:
    """The correlation of parts, from their sum's sd and the sums of their sds and variances."""
    return np.clip((whole**2 - variances) / np.maximum(sds**2 - variances, 1e-9), 0, 1)


def _mixed(
    common: Floats, closeness: Floats, shape: tuple[int, int], random: np.random.Generator
) -> Floats:
    return np.sqrt(closeness) * common + np.sqrt(1 - closeness) * random.standard_normal(shape)
