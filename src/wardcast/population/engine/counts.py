"""The whole law of a count of people, with the doubt about its rates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.engine.cohorts import Cohorts, Moments
from wardcast.population.engine.generating import NEGLIGIBLE, Product

# Past this sd, as for a country's pupils, a law is taken as gamma and held at so many points. So is
# one past the second, if it comes mostly from doubt about the rates and so is not exact anyway.
_WIDEST_EXACT, _WIDEST_IN_DOUBT, _COARSE_POINTS = 2000, 150, 1501


@dataclass(frozen=True)
class CountLaws:
    """``chances[period, unit, k]`` is the chance that the count is ``lowest + step * k``."""

    lowest: Ints
    chances: Floats
    #: By period and unit; 1 but for very wide laws.
    step: Ints | int = 1

    def quantiles(self, levels: Sequence[float]) -> Ints:
        """``[period, unit, level]``: the least count whose cumulative chance reaches the level."""
        below = np.zeros((*self.lowest.shape, len(levels)), np.int64)
        for units, chances in self.by_width():
            cumulative = chances.cumsum(axis=-1)
            below[:, units] = np.stack([(cumulative < p - 1e-9).sum(axis=-1) for p in levels], -1)
        return self.lowest[..., None] + np.asarray(self.step)[..., None] * below

    def chance_above(self, limit: Floats) -> Floats:
        """P(count > limit), for ``limit[period, unit]``; NaN where there is no limit."""
        place = (limit - self.lowest) / self.step
        over = np.arange(self.chances.shape[-1]) > place[..., None]
        above = self.chances.sum(axis=-1, where=over)
        return np.where(np.isnan(limit), np.nan, above.clip(0, 1).round(10))

    def by_width(self) -> Iterator[tuple[Flags, Floats]]:
        """Sets of units, with their chances cut short. Most are far narrower than the total."""
        used = self.chances.max(axis=0) > 0
        sizes = 4 ** np.ceil(np.log2(used.shape[1] - used[:, ::-1].argmax(axis=1)) / 2).astype(int)
        for size in np.unique(sizes):
            yield sizes == size, self.chances[:, sizes == size, :size]


def side_by_side(parts: Sequence[CountLaws]) -> CountLaws:
    """The laws of all their units."""
    lowest = np.hstack([part.lowest for part in parts])
    chances, first = np.zeros((*lowest.shape, max(part.chances.shape[2] for part in parts))), 0
    for part in parts:
        _, units, width = part.chances.shape
        chances[:, first : first + units, :width], first = part.chances, first + units
    return CountLaws(lowest, chances, np.hstack([part.step + 0 * part.lowest for part in parts]))


def count_laws(
    cohorts: Cohorts, chance: Floats, moments: Moments, others: Floats | float = 0
) -> CountLaws:
    """The laws of counts to which each person adds 1 with ``chance[track, lag, unit]``.

    Poisson ``others[period, unit]`` may add to them. With known rates the laws are exact. Doubt
    about the rates enters as a gamma factor on the Poisson-like arrivals; what those cannot carry
    is added as a symmetric (Skellam) error.
    """
    product = Product.of(cohorts, chance, others)
    arriving = product.arriving
    share = np.divide(arriving, moments.mean, out=np.zeros_like(arriving), where=arriving > 0)
    carried = np.minimum(moments.arrivals + moments.other * share**2, 2 * arriving**2)
    mixing = np.divide(carried, arriving**2, out=np.zeros_like(carried), where=carried > 0)
    noise = np.maximum(moments.arrivals + moments.other - carried, 0)

    sd = np.sqrt(moments.variance)
    lowest = np.floor(moments.mean - 7 * sd - 8).astype(np.int64)
    highest = np.ceil(moments.mean + 7 * sd + 8 + 24 * (product.burst + mixing * arriving))
    lowest = np.where(noise > 0, lowest, lowest.clip(0))
    wide = sd > np.where(moments.variance > 2 * moments.counting, _WIDEST_IN_DOUBT, _WIDEST_EXACT)
    widths = np.where(wide, 1, highest - lowest + 1).astype(np.int64)
    chances = np.zeros((*widths.shape, max(widths.max(), _COARSE_POINTS * wide.any())))
    # Laws of about the same width share their roots of unity.
    sizes = 2 ** np.ceil(np.log2(widths)).astype(np.int64)
    for size in np.unique(sizes[~wide]):
        cells = np.nonzero((sizes == size) & ~wide)
        wrapped, most = product.wrapped(cells, int(size), mixing[cells], noise[cells])
        most[(arriving[cells] > 0) | (moments.arrivals[cells] > 0)] = np.inf
        width = min(size, chances.shape[2])
        chances[cells[0], cells[1], :width] = _unwrapped(wrapped, lowest[cells], most, width)
    laws = CountLaws(lowest.clip(0), chances)
    return _coarse(laws, wide, moments) if wide.any() else laws


def _unwrapped(wrapped: Floats, lowest: Ints, most: Floats, width: int) -> Floats:
    """From ``[law, count % size]`` to counts from `lowest` on, held within 0..most."""
    rows, size = np.arange(len(wrapped))[:, None], wrapped.shape[1]
    counts = lowest[:, None] + np.arange(width)
    chances = wrapped[rows, counts % size]
    place = (np.minimum(counts, most[:, None]).astype(np.int64) - lowest.clip(0)[:, None]).clip(0)
    kept = (chances * (chances > NEGLIGIBLE)).ravel()
    return (
        np.bincount((rows * width + place).ravel(), kept, len(rows) * width).reshape(-1, width)
        * 1.0
    )


def _coarse(laws: CountLaws, wide: Flags, moments: Moments) -> CountLaws:
    from scipy import special

    scale = (moments.variance[wide] / moments.mean[wide])[:, None]
    shape = moments.mean[wide, None] / scale
    low, high = (scale * special.gammaincinv(shape, [1e-9, 1 - 1e-9])).T
    lowest, step = laws.lowest.copy(), np.ones_like(laws.lowest)
    lowest[wide], step[wide] = low, np.ceil((high - low + 1) / _COARSE_POINTS)
    tops = lowest[wide, None] + step[wide, None] * (np.arange(_COARSE_POINTS) + 0.5)
    laws.chances[wide, :_COARSE_POINTS] = np.diff(special.gammainc(shape, tops / scale), prepend=0)
    return CountLaws(lowest, laws.chances, step)
