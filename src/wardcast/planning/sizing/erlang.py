"""Erlang's formulas, for steady Poisson arrivals, and the beds that they ask for."""

from typing import Literal

import numpy as np
from scipy import special

from wardcast.arrays import Floats

#: What a full ward does. Under `extra`, a patient lies elsewhere until a bed is free.
Rule = Literal["refuse", "wait", "overflow", "extra"]


def at_least(beds: Floats | float, load: float) -> Floats:
    """P(N ≥ beds) for N Poisson(load), between whole numbers too."""
    return special.gammainc(beds, load)


def refused(beds: Floats | float, load: float) -> Floats:
    """Erlang's B = P(N = beds) / P(N ≤ beds)."""
    exactly = np.exp(special.xlogy(beds, load) - load - special.gammaln(beds + 1))
    fewer = special.gammaincc(beds + 1, load)
    # Far below a load of thousands both vanish, and nearly every bed is always taken.
    return np.where(fewer > 1e-290, exactly / (fewer + 1e-308), 1 - beds / (load + 1))


def delayed(beds: Floats | float, load: float) -> Floats:
    """Erlang's C."""
    lost = refused(beds, load)
    return np.where(beds > load, lost / (1 - np.minimum(load / beds, 1) * (1 - lost)), 1.0)


def beds_for(load: float, risk: float, rule: Rule) -> float:
    """With a fraction."""
    if load <= 0:
        return 0.0
    formula = {"wait": delayed, "extra": at_least}.get(rule, refused)
    least = load * (1 - risk) if formula is refused else load / 4
    beds = np.linspace(load if formula is delayed else least, load + 6 * load**0.5 + 6, 400)
    return float(np.interp(-np.log(risk), -np.log(formula(beds, load) + 1e-300), beds))


def load_for(beds: float, risk: float, rule: Rule) -> float:
    """The steady load that needs as many beds as a ward whose load varies."""
    low, high = 0.0, 4 * beds + 1
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (middle, high) if beds_for(middle, risk, rule) <= beds else (low, middle)
    return low
