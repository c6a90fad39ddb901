"""The whole law of a count of people, from the product of its cohorts' generating functions.

A cohort's size is negative binomial where its variance exceeds its mean, Poisson where the two
are equal, and a sum of Bernoulli trials below that. Each keeps its kind when thinned.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.compiled import compiled
from wardcast.population.engine.cohorts import Cohorts, Moments

# Terms below this are dropped, which leaves each chance right to about 1e-10.
_NEGLIGIBLE = 1e-13
_MOST_JUMP = 20_000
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
        cumulative = self.chances.cumsum(axis=-1)
        below = [(cumulative < level - 1e-9).sum(axis=-1) for level in levels]
        return self.lowest[..., None] + np.asarray(self.step)[..., None] * np.stack(below, axis=-1)

    def chance_above(self, limit: Floats) -> Floats:
        """P(count > limit), for ``limit[period, unit]``; NaN where there is no limit."""
        steps = np.asarray(self.step)[..., None] * np.arange(self.chances.shape[-1])
        counts = self.lowest[..., None] + steps
        above = (self.chances * (counts > limit[..., None])).sum(axis=-1)
        return np.where(np.isnan(limit), np.nan, above.clip(0, 1).round(10))


def count_laws(cohorts: Cohorts, chance: Floats, moments: Moments) -> CountLaws:
    """The laws of counts to which each person adds 1 with ``chance[track, lag, unit]``.

    With known rates they are exact. Doubt about the rates enters as a gamma factor on the
    Poisson-like arrivals; what those cannot carry is added as a symmetric (Skellam) error.
    """
    arriving, bound, burst = _outline(cohorts, chance)
    share = np.divide(arriving, moments.mean, out=np.zeros_like(arriving), where=arriving > 0)
    carried = np.minimum(moments.arrivals + moments.other * share**2, 2 * arriving**2)
    mixing = np.divide(carried, arriving**2, out=np.zeros_like(carried), where=carried > 0)
    noise = np.maximum(moments.arrivals + moments.other - carried, 0)

    sd = np.sqrt(moments.variance)
    lowest = np.floor(moments.mean - 7 * sd - 8).astype(np.int64)
    highest = np.ceil(moments.mean + 7 * sd + 8 + 24 * (burst + mixing * arriving))
    lowest = np.where(noise > 0, lowest, lowest.clip(0))
    most = np.where((arriving > 0) | (moments.arrivals > 0), highest, bound).astype(np.int64)
    widths = (highest - lowest + 1).astype(np.int64) | 1
    wide = sd > np.where(moments.variance > 2 * moments.counting, _WIDEST_IN_DOUBT, _WIDEST_EXACT)
    chances = _laws(cohorts, chance, mixing, noise, lowest, np.where(wide, 1, widths), most)
    laws = CountLaws(lowest.clip(0), chances)
    return _coarse(laws, wide, moments) if wide.any() else laws


def _coarse(laws: CountLaws, wide: Flags, moments: Moments) -> CountLaws:
    from scipy import special

    scale = (moments.variance[wide] / moments.mean[wide])[:, None]
    shape = moments.mean[wide, None] / scale
    low, high = (scale * special.gammaincinv(shape, [1e-9, 1 - 1e-9])).T
    lowest, step = laws.lowest.copy(), np.ones_like(laws.lowest)
    lowest[wide], step[wide] = low, np.ceil((high - low + 1) / _COARSE_POINTS)
    tops = lowest[wide, None] + step[wide, None] * (np.arange(_COARSE_POINTS) + 0.5)
    more = max(_COARSE_POINTS - laws.chances.shape[-1], 0)
    chances = np.pad(laws.chances, ((0, 0), (0, 0), (0, more)))
    chances[wide] = 0
    chances[wide, :_COARSE_POINTS] = np.diff(special.gammainc(shape, tops / scale), prepend=0)
    return CountLaws(lowest, chances, step)


@compiled
def bernoulli_trials(mean: float, variance: float) -> tuple[int, float, float]:
    """(n, p, r): n trials of chance p and one of chance r have this mean and this variance."""
    if variance <= 0.0:
        return round(mean), 1.0, 0.0
    squares = mean - variance
    trials = int(np.ceil(mean * mean / squares - 1e-9)) - 1
    if trials < 1:
        return 0, 0.0, min(mean, 1.0)
    apart = np.sqrt(max((trials + 1) * squares - mean * mean, 0.0) / trials)
    chance = min((mean + apart) / (trials + 1), 1.0)
    return trials, chance, max(mean - trials * chance, 0.0)


@compiled
def is_poisson_like(mean: float, variance: float) -> bool:
    return variance >= mean * (1 - 1e-9)


@compiled
def _outline(cohorts: Cohorts, chance: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean of the Poisson-like part, the most that the rest can be, and the tail's scale."""
    periods, units = chance.shape[1:]
    arriving, most = np.zeros((periods, units)), np.zeros((periods, units))
    burst = np.zeros((periods, units))
    for cohort in range(len(cohorts.track)):
        size, variance = cohorts.mean[cohort], cohorts.variance[cohort]
        start, unbounded = cohorts.start[cohort], is_poisson_like(size, variance)
        trials, _, last = (0, 0.0, 0.0) if unbounded else bernoulli_trials(size, variance)
        for period in range(start, periods):
            for unit in range(units):
                each = chance[cohorts.track[cohort], period - start, unit]
                if each > 0 and unbounded and size > 0:
                    arriving[period, unit] += size * each
                    burst[period, unit] = max(burst[period, unit], (variance / size - 1) * each)
                elif each > 0:
                    most[period, unit] += trials + (last > 0)
    return arriving, most, burst


@compiled
def _laws(
    cohorts: Cohorts,
    chance: Floats,
    mixing: Floats,
    noise: Floats,
    lowest: Ints,
    widths: Ints,
    most: Ints,
) -> Floats:
    periods, units = lowest.shape
    laws = np.zeros((periods, units, widths.max()))
    trials, odds = np.zeros(2 * len(cohorts.track), np.int64), np.zeros(2 * len(cohorts.track))
    jumps = np.zeros(_MOST_JUMP)
    work = np.zeros((6, widths.max() // 2 + 1))
    for period in range(periods):
        for unit in range(units):
            groups, longest = _gather(cohorts, chance, period, unit, trials, odds, jumps)
            width, cell = widths[period, unit], (period, unit)
            spread = noise[cell]
            for group in range(groups):
                spread += trials[group] * odds[group] * (1 - odds[group])
            count = _arrivals_transform(
                jumps[:longest], mixing[cell], noise[cell], spread, width, work
            )
            _multiply_trials(trials[:groups], odds[:groups], work, count)
            _invert(work, count, width, lowest[cell], most[cell], laws[period, unit])
            jumps[:longest] = 0.0
    return laws


@compiled
def _gather(
    cohorts: Cohorts,
    chance: Floats,
    period: int,
    unit: int,
    trials: Ints,
    odds: Floats,
    jumps: Floats,
) -> tuple[int, int]:
    """Thin every cohort, into groups of Bernoulli trials and one compound Poisson law.

    A negative binomial is compound Poisson, so all of them add up in `jumps[k]`, the rate of
    clumps of k + 1 people.
    """
    groups = longest = 0
    for cohort in range(len(cohorts.track)):
        lag = period - cohorts.start[cohort]
        each = min(chance[cohorts.track[cohort], lag, unit], 1.0) if lag >= 0 else 0.0
        size, variance = cohorts.mean[cohort], cohorts.variance[cohort]
        if each * size < _NEGLIGIBLE:
            continue
        if is_poisson_like(size, variance):
            excess = max(variance / size - 1, 0.0) * each
            term, ratio, clump = size * each / (1 + excess), excess / (1 + excess), 0
            while term > _NEGLIGIBLE and clump < len(jumps):
                jumps[clump] += term / (clump + 1)
                term, clump = term * ratio, clump + 1
            longest = max(longest, clump)
        else:
            count, common, last = bernoulli_trials(size, variance)
            trials[groups], odds[groups] = count, common * each
            groups += 1
            if last > 0:
                trials[groups], odds[groups] = 1, last * each
                groups += 1
    return groups, longest


@compiled
def _arrivals_transform(
    jumps: Floats, mixing: float, noise: float, spread: float, width: int, work: Floats
) -> int:
    """Put z in work[0:2] and E zⁿ in work[2:4], for the roots of unity at which it matters.

    The other factors shrink at least as exp(−spread (1 − cos ω)), so some twenty roots suffice
    however large the count is.
    """
    total = jumps.sum()
    for index in range(width // 2 + 1):
        angle = 2 * np.pi * index / width
        root = complex(np.cos(angle), np.sin(angle))
        exponent = 0j
        for clump in range(len(jumps) - 1, -1, -1):
            exponent = (exponent + jumps[clump]) * root
        exponent -= total
        if mixing > 1e-7:
            exponent = -np.log(1 - mixing * exponent) / mixing
        if exponent.real - spread * (1 - root.real) < np.log(_NEGLIGIBLE):
            return index
        value = np.exp(exponent - noise * (1 - root.real))
        work[0, index], work[1, index] = root.real, root.imag
        work[2, index], work[3, index] = value.real, value.imag
    return width // 2 + 1


@compiled
def _multiply_trials(trials: Ints, odds: Floats, work: Floats, count: int) -> None:
    """Multiply by (1 − p + p z)ⁿ for each group, by repeated squaring."""
    cos, sin, real, imag, base_real, base_imag = (
        work[0], work[1], work[2], work[3], work[4], work[5]
    )  # fmt: skip
    for group in range(len(trials)):
        power, chance = trials[group], odds[group]
        for i in range(count):
            base_real[i], base_imag[i] = 1 - chance + chance * cos[i], chance * sin[i]
        while power:
            if power & 1:
                for i in range(count):
                    a, b = real[i], imag[i]
                    real[i] = a * base_real[i] - b * base_imag[i]
                    imag[i] = a * base_imag[i] + b * base_real[i]
            power >>= 1
            if power:
                for i in range(count):
                    a, b = base_real[i], base_imag[i]
                    base_real[i], base_imag[i] = a * a - b * b, 2 * a * b


@compiled
def _invert(work: Floats, count: int, width: int, lowest: int, most: int, law: Floats) -> None:
    """The inverse Fourier transform over a window; what falls outside 0..most goes to its end."""
    cos, sin, real, imag = work[0], work[1], work[2], work[3]
    for i in range(count):
        angle = -2 * np.pi * (i * lowest % width) / width
        value = complex(real[i], imag[i]) * complex(np.cos(angle), np.sin(angle))
        real[i], imag[i] = value.real, value.imag
    first = max(lowest, 0)
    for value_at in range(lowest, lowest + width):
        total = 0.0
        for i in range(count):
            a, b = real[i], imag[i]
            total += a
            real[i], imag[i] = a * cos[i] + b * sin[i], b * cos[i] - a * sin[i]
        chance = (2 * total - 1) / width
        if chance > _NEGLIGIBLE:
            law[max(min(value_at, most), first) - first] += chance
