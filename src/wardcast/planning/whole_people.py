"""The chance that a demand made of whole people passes a level.

A normal law misses both their steps and their skew. A count is taken as the Pearson III law with
the skew of the binomial, Poisson or negative binomial count of its mean and variance.
"""

import numpy as np
from scipy.special import gammainc, gammaincc, ndtr, ndtri

from wardcast.arrays import Floats
from wardcast.planning.shortfall import shortfall


def chance_above(mean: Floats, sd: Floats, step: Floats, level: Floats) -> Floats:
    """P(W > level), where W is a count of people who each ask `step`, or normal if that is 0."""
    each = np.where(step > 0, step, 1.0)
    count = count_above(mean / each, sd / each, np.floor(level / each + 1e-6))
    return np.where((step > 0) & (sd > 0), count, shortfall(mean, sd, level + 1e-6).chance)


def count_above(mean: Floats, sd: Floats, count: Floats) -> Floats:
    # Rounding a smooth law adds a twelfth to its variance.
    spread = np.sqrt(np.maximum(sd**2 - 1 / 12, sd**2 / 3)).clip(1e-9)
    skew = ((2 * sd**2 / mean.clip(1e-9) - 1) / sd.clip(1e-9)).clip(-3, 3)
    shape = 4 / np.maximum(skew**2, 1e-6)
    score = (count + 0.5 - mean) / spread * np.sqrt(shape)
    above = np.where(
        skew >= 0,
        gammaincc(shape, (shape + score).clip(0)),
        gammainc(shape, (shape - score).clip(0)),
    )
    # Markov's bound, which is what matters in a unit that is nearly always empty.
    return np.where(count < 0, 1.0, np.minimum(above, mean / (count + 1).clip(1)))


def anchored(chance: Floats, at_anchor: Floats, known: Floats) -> Floats:
    """Shift the law so that a level whose chance is `known` (not NaN) has exactly that chance."""
    usable = (known > 1e-9) & (known < 1 - 1e-9) & (at_anchor > 1e-9) & (at_anchor < 1 - 1e-9)
    shift = ndtri(np.where(usable, known, 0.5)) - ndtri(np.where(usable, at_anchor, 0.5))
    same = np.isfinite(known) & (chance == at_anchor) & (usable | (abs(known - chance) < 0.01))
    return np.where(same, known, ndtr(ndtri(chance) + shift))
