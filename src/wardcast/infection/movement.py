"""How a series has moved since its baseline, and whether that baseline still describes it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, xlogy

from wardcast.arrays import Floats, Ints
from wardcast.infection.coefficient import TAIL

#: The share of the exposure since the baseline that counts as recent.
_RECENT = 1 / 3
#: A lasting change smaller than this leaves the charts, tuned to a doubling, much as they were.
_MATERIAL = 1.25


class Contrast(NamedTuple):
    """A stretch against the baseline. With no change, events fall in proportion to exposure."""

    events: float
    baseline_events: float
    #: The stretch's exposure, as a multiple of the baseline's.
    exposure: float
    #: How many times the variance of the counts exceeds Poisson's.
    dispersion: float = 1.0

    @property
    def ratio(self) -> float:
        expected = self.baseline_events * self.exposure
        return self.events / expected if expected else np.nan

    @property
    def p_higher(self) -> float:
        own, other = self._counts
        return float(betainc(own, other + 1, self._share)) if own else 1.0

    @property
    def p_lower(self) -> float:
        own, other = self._counts
        return float(betainc(other, own + 1, 1 - self._share)) if other else 1.0

    def limits(self) -> tuple[float, float]:
        """Exact 95% limits of `ratio`."""
        own, other = self._counts
        if np.isnan(self.ratio):
            return np.nan, np.nan
        low = betaincinv(own, other + 1, TAIL) if own else 0.0
        high = betaincinv(own + 1, other, 1 - TAIL)
        return low / (1 - low) / self.exposure, high / max(1 - high, 1e-300) / self.exposure

    @property
    def _counts(self) -> tuple[float, float]:
        return self.events / self.dispersion, self.baseline_events / self.dispersion

    @property
    def _share(self) -> float:
        return self.exposure / (1 + self.exposure)


@dataclass(frozen=True)
class Movement:
    since: Contrast
    #: The time since the baseline in two stretches, and the first day of the second.
    early: Contrast
    recent: Contrast
    recent_from: int | None
    #: The first day of the new level, if there was one change.
    turned: int | None

    def change(self, chance: float) -> str | None:
        """`chance` is that of finding any change in a series that has had none."""
        for stretch in (self.recent, self.since):
            if min(stretch.p_higher, stretch.p_lower) < chance / 4:
                return "higher" if stretch.p_higher < stretch.p_lower else "lower"
        return None

    def has_left_baseline(self, chance: float) -> bool:
        """After a fall the charts miss a rise back; after a lasting rise they signal for ever."""
        if self.change(chance) == "lower":
            return min(self.since.ratio, self.recent.ratio) < 1 / _MATERIAL
        stretches = (self.early, self.recent)
        lasting = all(s.p_higher < TAIL and s.ratio > _MATERIAL for s in stretches)
        return lasting and self.since.exposure >= 1 and self.change(chance) == "higher"


def movement(
    day: Ints, events: Floats, exposure: Floats, baseline: int, dispersion: float = 1.0
) -> Movement:
    """The arrays are in order of time, and the first `baseline` entries are the baseline."""
    counted, exposed = (np.concatenate([[0], np.cumsum(each)]) for each in (events, exposure))

    def contrast(first: int, end: int) -> Contrast:
        share = (exposed[end] - exposed[first]) / exposed[baseline]
        return Contrast(counted[end] - counted[first], counted[baseline], share, dispersion)

    since = contrast(baseline, len(day))
    if baseline == len(day):
        return Movement(since, since, since, None, None)
    reach = exposed[-1] - _RECENT * (exposed[-1] - exposed[baseline])
    recent_from = day[np.clip(np.searchsorted(exposed, reach), baseline, len(day) - 1)]
    recent = int(np.searchsorted(day, recent_from))
    cuts = np.unique(np.searchsorted(day, day[baseline : recent + 1]))
    parts = [(counted[cuts], exposed[cuts])]
    parts.append((counted[-1] - counted[cuts], exposed[-1] - exposed[cuts]))
    fit = sum(xlogy(count, count / np.maximum(time, 1e-300)) for count, time in parts)
    turned = int(day[cuts[np.argmax(fit)]])
    stretches = contrast(baseline, recent), contrast(recent, len(day))
    return Movement(since, *stretches, int(recent_from), turned)
