"""Table 1 of Emily's paper: R and C from the laws, and their estimates over 10,000 samples.

python -m validation.infection_table
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from wardcast.infection.coefficient import adjustment_coefficient, scale_constant, unstable_scale
from wardcast.infection.tally import Tally
from wardcast.questions.infections.infections import infection_theory


class Exponential(NamedTuple):
    rate: float

    def sf(self, x):
        return np.exp(-self.rate * np.maximum(x, 0))


class Row(NamedTuple):
    name: str
    risk: Callable
    #: Of the exponential stays.
    rate: float
    R: float
    C: float
    #: The published mean (sd) of R̂ and of Ĉ.
    R_hat: str
    C_hat: str


def gamma(shape, scale):
    return lambda x: gammainc(shape, x / scale)


def weibull(shape, scale):
    return lambda x: -np.expm1(-((x / scale) ** shape))


def mixture(weight_by_rate):
    return lambda x: sum(-weight * np.expm1(-rate * x) for rate, weight in weight_by_rate.items())


TABLE = (
    Row("Gamma(3/2, 2)", gamma(1.5, 2), 2, 0.2031, 1.1529, "0.20 (0.02)", "1.15 (0.03)"),
    Row("Gamma(1/2, 5)", gamma(0.5, 5), 2, 0.7403, 1.3397, "0.74 (0.05)", "1.35 (0.10)"),
    Row("Gamma(3, 1/2)", gamma(3, 0.5), 1, 0.5324, 2.8361, "0.53 (0.03)", "2.86 (0.53)"),
    Row("Weibull(1/3, 1)", weibull(1 / 3, 1), 1, 0.7076, 1.5945, "0.73 (0.06)", "2.13 (3.21)"),
    Row("Weibull(2, 5)", weibull(2, 5), 1, 0.0750, 1.1533, "0.07 (0.01)", "1.15 (0.03)"),
    Row("Weibull(3, 2)", weibull(3, 2), 1, 0.3326, 2.0189, "0.33 (0.02)", "2.02 (0.15)"),
    Row(
        "Uniform(0, 1)",
        lambda x: np.minimum(x, 1),
        10,
        1.1268,
        1.1454,
        "1.13 (0.11)",
        "1.15 (0.03)",
    ),
    Row("Exp(0.1)", mixture({0.1: 1}), 1, 0.0999, 1.1111, "0.10 (0.01)", "1.11 (0.02)"),
    Row(
        "Two exponentials",
        mixture({0.02: 0.2, 0.09: 0.8}),
        1,
        0.0751,
        1.0804,
        "0.07 (0.01)",
        "1.08 (0.02)",
    ),
    Row(
        "Three exponentials",
        mixture({0.01: 0.3, 0.02: 0.4, 1: 0.3}),
        1,
        0.1777,
        1.1185,
        "0.18 (0.01)",
        "1.12 (0.03)",
    ),
)


def sample(row: Row, samples: int, stays: int, random: np.random.Generator) -> Tally:
    """Each sample is a provider."""
    nights = np.sort(random.exponential(1 / row.rate, (samples, stays))).ravel()
    infected = (random.random(len(nights)) < row.risk(nights)).astype(float)
    return Tally(np.repeat(np.arange(samples), stays), nights, 1 - infected, infected)


def estimates(row: Row, samples: int, random: np.random.Generator) -> np.ndarray:
    """R̂, Ĉ, and whether Ĉ was called unstable, for samples of 1,000 stays."""
    tally = sample(row, samples, 1000, random)
    coefficient = adjustment_coefficient(tally)
    return np.array(
        [coefficient, scale_constant(tally, coefficient), unstable_scale(tally, coefficient)]
    )


if __name__ == "__main__":
    random = np.random.default_rng(0)
    print("| p(x) | λ | R | paper | C | paper | R̂ | paper | Ĉ | paper | Ĉ called unstable |")
    for row in TABLE:
        theory = infection_theory(Exponential(row.rate), row.risk)
        r, c, unstable = np.hstack([estimates(row, 100, random) for _ in range(100)])
        print(
            f"| {row.name} | {row.rate} | {theory.R:.4f} | {row.R:.4f} | {theory.C:.4f} "
            f"| {row.C:.4f} | {r.mean():.3f} ({r.std():.3f}) | {row.R_hat} "
            f"| {c.mean():.3f} ({c.std():.3f}) | {row.C_hat} | {unstable.mean():.0%} |",
            flush=True,
        )
