"""The census with an epidemic: the other patients' law, plus a Poisson count on each path."""

from dataclasses import dataclass, replace

import numpy as np

from wardcast.arrays import Floats
from wardcast.population.engine.census import LEVELS, census_laws, unit_chances
from wardcast.population.engine.cohorts import Moments, Outlook, follow
from wardcast.population.engine.counts import CountLaws
from wardcast.population.engine.generating import NEGLIGIBLE
from wardcast.population.engine.structure import Family, Population
from wardcast.population.fitting.rates.ridge import ratio
from wardcast.population.surge.learning import Surge


@dataclass(frozen=True)
class Laid:
    """Arrays are ``[period, unit]``, with the total last."""

    #: Everyone, with the epidemic on its mean path.
    outlook: Outlook
    #: Those who are there already, and the other arrivals.
    others: Moments
    #: ``[period, path]``, and ``[period, unit, path]``: the admissions to come, and their beds.
    arriving: Floats
    in_beds: Floats
    moments: Moments
    laws: CountLaws
    #: The census's moments on the mean path, and ``[period, unit, level]``: how far doubt about
    #: the path moves its quantiles.
    on_mean_path: Moments
    moved: Floats

    def widened(self, mean: Floats, sd: Floats, quantiles: Floats) -> tuple[Floats, Floats]:
        """Carry that doubt to what follows the census, such as workload: its sd and quantiles."""
        periods = slice(len(self.moved) - len(mean), None)
        sure, unsure = (each.variance[periods] for each in (self.on_mean_path, self.moments))
        each = ratio(mean, self.moments.mean[periods]) ** 2
        each *= self.moments.mean[periods] > 0.1
        wider = np.sqrt(np.maximum(sd**2 + each * (unsure - sure), 0))
        scale = each * ratio(np.sqrt(sure) + np.sqrt(unsure), sd + wider)
        return wider, np.sort((quantiles + scale[..., None] * self.moved[periods]).clip(0))


def lay(surge: Surge, population: Population, seed: int, *, to_come: float = 1.0) -> Laid:
    """`to_come` is the share of the first period's admissions that have yet to happen."""
    random = np.random.default_rng(seed)
    arriving = surge.arriving(population.horizon, random)
    arriving[1] *= to_come
    family = surge.course.family(population, arriving.mean(axis=1))
    in_beds = _in_beds(population, family, arriving, _ward_factors(surge, population, random))
    others, laws = census_laws(follow(population))
    mean = in_beds.mean(axis=2)
    doubt = others.arrivals + in_beds.var(axis=2)
    moments = Moments(others.mean + mean, others.counting + mean, doubt, others.other)
    mixed = plus_poisson(laws, in_beds)
    outlook = follow(replace(population, families=(*population.families, family)))
    sure, sure_laws = census_laws(outlook)
    moved = 1.0 * (mixed.quantiles(LEVELS) - sure_laws.quantiles(LEVELS))
    return Laid(outlook, others, arriving, in_beds, moments, mixed, sure, moved)


def _ward_factors(surge: Surge, population: Population, random: np.random.Generator) -> Floats:
    """``[unit, path]``: doubt about the wards, which cancels in the total, and about the stays."""
    parts, paths = surge.wards, len(surge.share.mean)
    shape = (ratio(parts.mean, parts.sd, otherwise=1) ** 2).clip(0.5, 1e4)[:, None]
    drawn = random.gamma(shape, 1 / shape, (len(shape), paths))
    drawn *= np.exp(surge.stay_doubt * random.standard_normal(paths)) / (parts.mean @ drawn)
    own = dict(zip(surge.course.units, drawn, strict=True))
    return np.array([own.get(unit, np.ones(paths)) for unit in population.units])


def _in_beds(population: Population, family: Family, arriving: Floats, factors: Floats) -> Floats:
    outlook = follow(replace(population, families=(family,)))
    chance, periods = unit_chances(outlook)[..., :-1], len(arriving)
    there = np.zeros((periods, chance.shape[2], periods))
    for track, start in zip(outlook.cohorts.track, outlook.cohorts.start, strict=True):
        there[start:, :, start] = chance[track, : periods - start]
    expected = there @ arriving
    varied = expected * factors
    varied *= ratio(expected.mean(axis=2), varied.mean(axis=2))[..., None]
    return np.concatenate([varied, varied.sum(axis=1, keepdims=True)], axis=1)


def plus_poisson(laws: CountLaws, means: Floats) -> CountLaws:
    """Add to each law a Poisson count, whose mean is any of ``means[period, unit, :]``."""
    counts = _mixed_poisson(means)
    place = np.asarray(laws.step)[..., None] * np.arange(laws.chances.shape[2])
    place = np.broadcast_to(place, laws.chances.shape)
    own = np.zeros((*means.shape[:2], place.max() + 1))
    np.put_along_axis(own, place, laws.chances, axis=2)
    width = own.shape[2] + counts.shape[2]
    chances = np.fft.irfft(np.fft.rfft(own, width) * np.fft.rfft(counts, width), width)
    return CountLaws(laws.lowest, np.where(chances > NEGLIGIBLE, chances, 0))


def _mixed_poisson(means: Floats) -> Floats:
    """Each mean is shared between its neighbours on a grid that is fine beside a Poisson's sd."""
    from scipy.special import gammaln, xlogy

    step = max(1 / 8, np.sqrt(means.max()) / 400)
    below = (np.sqrt(means) / step).astype(np.int64)
    grid = (step * np.arange(below.max() + 2)) ** 2
    upper = (means - grid[below]) / np.diff(grid)[below]
    cells = below + len(grid) * np.arange(below[..., 0].size).reshape(*means.shape[:2], 1)
    size = below[..., 0].size * len(grid)
    weights = np.bincount(cells.ravel(), (1 - upper).ravel(), size)
    weights += np.bincount(cells.ravel() + 1, upper.ravel(), size)
    count = np.arange(grid[-1] + 7 * np.sqrt(grid[-1]) + 8)
    poisson = np.exp(xlogy(count, grid[:, None]) - grid[:, None] - gammaln(count + 1))
    return weights.reshape(*means.shape[:2], -1) @ poisson / means.shape[2]
