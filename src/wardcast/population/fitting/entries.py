"""Fitted numbers as the entries of a model file: rounded, and short enough to read."""

from itertools import islice
from typing import Any

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.population.fitting.shrinkage import STEPS

# Steps of a stay's curve are written as one where they differ by less than the first share, or up
# to the second where few people reach them.
_ALIKE, _ALIKE_IF_RARE = 0.02, 0.5
_WIDTHS = np.diff(STEPS).astype(float)


def rounded(value: Any) -> Any:
    """Four significant digits throughout."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value


def ending_chances(hazard: Floats, share: Floats) -> Floats:
    """From ``hazard[edge, step]`` of leaving at all and each edge's share of it, to the chance of
    leaving by the edge in the end, for someone still there at each step.
    """
    stays_through, ending = (1 - hazard[:, :-1]) ** _WIDTHS, share.copy()
    for step in range(len(_WIDTHS) - 1, -1, -1):
        through = stays_through[:, step]
        ending[:, step] = share[:, step] * (1 - through) + through * ending[:, step + 1]
    return ending


def stay_entries(hazard: Floats, share: Floats) -> list[dict[str, Any]]:
    """From the same, to the law of the stays that end by each edge."""
    ending = ending_chances(hazard, share)
    rate = -np.log1p(-hazard)
    rate[:, :-1] -= np.diff(np.log(ending), axis=1) / _WIDTHS
    rate = np.maximum(rate, 0)
    begins = _merge_alike(rate, ending[:, 0])
    leaving = (-np.expm1(-rate[begins])).clip(1e-6, 0.9999)
    scale = 10.0 ** (3 - np.floor(np.log10(leaving)))
    steps = zip(
        STEPS[np.nonzero(begins)[1]].tolist(),
        (np.round(leaving * scale) / scale).tolist(),
        strict=True,
    )
    return [{"leaving": dict(islice(steps, count))} for count in begins.sum(axis=1).tolist()]


def _merge_alike(rate: Floats, chance: Floats) -> Flags:
    """Give each run of like steps its mean rate, and mark the steps that begin one."""
    begins, edges = np.ones(rate.shape, bool), np.arange(len(rate))
    first, opening, (days, reaching) = 0 * edges, rate[:, 0], np.ones((2, len(rate)))
    for step in range(1, rate.shape[1]):
        now = rate[:, step].copy()
        # A step weighs as much as the days that people spend in it.
        weight = reaching * _WIDTHS[step : step + 1].sum() + 1e-300
        alike = np.minimum(_ALIKE / np.sqrt(reaching * chance + 1e-12), _ALIKE_IF_RARE)
        reaching = reaching * np.exp(-now * _WIDTHS[min(step, len(_WIDTHS) - 1)])
        begins[:, step] = new = (first == 0) | (np.abs(now - opening) > alike * opening)
        first, opening = np.where(new, step, first), np.where(new, now, opening)
        days = np.where(new, 0, days) + weight
        rate[edges, first] += (now - rate[edges, first]) * weight / days
    return begins
