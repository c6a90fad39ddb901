"""The product of cohorts' generating functions, at the roots of unity.

A cohort's size is negative binomial where its variance exceeds its mean, Poisson where the two
are equal, and a sum of Bernoulli trials below that. Each keeps its kind when thinned.
"""

from typing import NamedTuple, Self

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.compiled import compiled
from wardcast.population.engine.cohorts import Cohorts, exact_moments

#: Terms below this are dropped, which leaves each chance right to about 1e-10.
NEGLIGIBLE = 1e-13
_DECAY = -np.log(NEGLIGIBLE)
# Trials with a smaller chance are gathered in a series of so many terms, which is as exact.
_SMALL, _TERMS = 0.005, 5


class Product(NamedTuple):
    """Of counts to which each person adds 1 with ``chance[track, lag, unit]``."""

    chance: Floats
    #: The negative binomial cohorts, and the trials: ``[(track, start), row]``, then ``[2, row]``
    #: with the mean and the variance ÷ mean − 1, or with the number of trials and their chance.
    clumped: tuple[Ints, Floats]
    trials: tuple[Ints, Floats]
    #: As ``[period, unit]``: the mean of the Poisson part, and with the negative binomial one.
    poisson: Floats
    arriving: Floats
    #: The scale of the tail, by unit.
    burst: Floats
    #: The trials' variance.
    spread: Floats

    @classmethod
    def of(cls, cohorts: Cohorts, chance: Floats, others: Floats | float) -> Self:
        chance, (track, start, mean, variance, *_) = np.ascontiguousarray(chance), cohorts
        bounded = ~is_poisson_like(mean, variance) & (mean > 0)
        clumped = (variance > mean * (1 + 1e-9)) & (mean > 0)
        (poisson, _), (clumps, _), (_, spread) = (
            exact_moments(Cohorts._make(column[which] for column in cohorts), chance, chance)
            for which in (~bounded & ~clumped, clumped, bounded)
        )
        excess, where = variance[clumped] / mean[clumped] - 1, np.array([track, start])
        count, common, last = bernoulli_trials(mean[bounded], variance[bounded])
        trials = np.array([np.append(count, last > 0), np.append(common, last)])
        tried = trials[0] > 0
        return cls(
            chance,
            (where.compress(clumped, 1), np.array([mean[clumped], excess])),
            (np.tile(where[:, bounded], 2).compress(tried, 1), trials.compress(tried, 1)),
            poisson + others,
            poisson + others + clumps,
            (excess[:, None] * chance[track[clumped]].max(axis=1)).max(axis=0, initial=0),
            spread,
        )

    def wrapped(
        self, cells: tuple[Ints, ...], size: int, mixing: Floats, noise: Floats
    ) -> tuple[Floats, Floats]:
        """The laws of the `cells`, as ``[cell, count % size]``; and the most that trials can add.

        The arrivals share a gamma factor of variance `mixing`, and a symmetric (Skellam) error of
        variance `noise` is added.
        """
        root = np.exp(-2j * np.pi / size * np.arange(self._roots(cells, size, mixing, noise)))
        places, jumps = np.array(cells), np.zeros((len(noise), size))
        jumps[:, 1] = self.poisson[cells]
        _add_jumps(*self.clumped, self.chance, places, jumps)
        exponent = np.fft.rfft(jumps)[:, : len(root)] - jumps.sum(axis=1, keepdims=True)
        mixed = mixing > 1e-7
        exponent[mixed] = -np.log(1 - mixing[mixed, None] * exponent[mixed]) / mixing[mixed, None]

        parts, series = np.zeros((len(noise), 2, len(root))), np.zeros((len(noise), _TERMS + 1))
        parts[:, 0], work = 1, np.array([root.real, root.imag] * 2)
        _multiply_trials(*self.trials, self.chance, places, work, parts, series)
        powers = np.arange(1, _TERMS + 1)[:, None]
        exponent += series[:, 1:] @ (-((1 - root) ** powers) / powers)
        exponent -= noise[:, None] * (1 - root.real)
        return np.fft.irfft(np.exp(exponent) * (parts[:, 0] + 1j * parts[:, 1]), size), series[:, 0]

    def _roots(self, cells: tuple[Ints, ...], size: int, mixing: Floats, noise: Floats) -> int:
        """Each factor shrinks with 1 − cos ω, so some thirty roots suffice for any count."""
        singly, mixing = self.arriving[cells] / (1 + self.burst[cells[1]]), mixing + 1e-9
        fading = singly * mixing / np.expm1(_DECAY * mixing), (self.spread[cells] + noise) / _DECAY
        farthest = np.arccos(1 - 1 / max(np.maximum(*fading).min(), 0.5))
        return min(int(farthest * size / (2 * np.pi)) + 2, size // 2 + 1)


def bernoulli_trials(mean: Floats, variance: Floats) -> tuple[Ints, Floats, Floats]:
    """(n, p, r): n trials of chance p and one of chance r have this mean and this variance."""
    squares, sure = mean - variance, variance <= 0
    trials = np.where(sure, np.round(mean), np.ceil(mean * mean / squares - 1e-9) - 1).clip(0)
    apart = np.sqrt(np.maximum((trials + 1) * squares - mean * mean, 0) / np.maximum(trials, 1))
    chance = np.where(sure, 1.0, np.minimum((mean + apart) / (trials + 1), 1))
    return trials.astype(np.int64), chance, (mean - trials * chance).clip(0, 1) * ~sure


def is_poisson_like(mean: Floats, variance: Floats) -> Flags:
    return variance >= mean * (1 - 1e-9)


# These kernels allocate nothing and use no array expression, which would take seconds to compile.


@compiled
def _add_jumps(where: Ints, sizes: Floats, chance: Floats, cells: Ints, jumps: Floats) -> None:
    """A negative binomial is compound Poisson: ``jumps[cell, k]`` is the rate of clumps of k."""
    for row in range(where.shape[1]):
        for cell in range(len(jumps)):
            lag = cells[0, cell] - where[1, row]
            each = chance[where[0, row], lag, cells[1, cell]] if lag >= 0 else 0.0
            more = sizes[1, row] * each
            term, ratio, clump = sizes[0, row] * each / (1 + more), more / (1 + more), 1
            while term > NEGLIGIBLE and clump < jumps.shape[1]:
                jumps[cell, clump] += term / clump
                term, clump = term * ratio, clump + 1


@compiled
def _multiply_trials(
    where: Ints, trials: Floats, chance: Floats, cells: Ints, z: Floats, parts: Floats, sums: Floats
) -> None:
    """Multiply ``parts[cell, (real, imaginary)]`` by (1 − p + p z)ⁿ, squaring in ``z[2:]``.

    ``sums[cell, k]`` gathers n pᵏ: of all trials for k = 0, and then of those left for the series.
    """
    for row in range(where.shape[1]):
        for cell in range(len(parts)):
            lag, term = cells[0, cell] - where[1, row], trials[0, row]
            p = trials[1, row] * chance[where[0, row], lag, cells[1, cell]] if lag >= 0 else 0.0
            sums[cell, 0] += term * (p > NEGLIGIBLE)
            if p < _SMALL:
                for k in range(1, _TERMS + 1):
                    term *= p
                    sums[cell, k] += term
                continue
            for i in range(z.shape[1]):
                z[2, i], z[3, i] = 1 - p + p * z[0, i], p * z[1, i]
            power = int(term)
            while power:
                odd = float(power & 1)
                for i in range(z.shape[1]):
                    a, b, c, d = parts[cell, 0, i], parts[cell, 1, i], z[2, i], z[3, i]
                    z[2, i], z[3, i] = c * c - d * d, 2 * c * d
                    c, d = c * odd + (1 - odd), d * odd
                    parts[cell, 0, i], parts[cell, 1, i] = a * c - b * d, a * d + b * c
                power >>= 1
