"""How sure the census is, from the errors of the same forecast made on every past day."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.population.fitting.entries import rounded
from wardcast.population.fitting.rates.ridge import ratio
from wardcast.population.model.calendars import Ranges

#: The days ahead at which errors are measured.
LEADS = np.array([1, 2, 4, 7, 14, 21, 28])
#: With fewer days than this, the ranges rest mostly on what is believed before any data.
SHORT_PAST = 56
# Half of the weight goes to about so many of the last days.
_RECENT = 90
# What is believed before any data: drift adds this share of the census in four weeks, and that is
# worth so many independent errors.
_DRIFT, _WORTH = 0.08, 4
# The errors are those of the days that were fitted, and so are too small when those are few.
_FLATTERY = 2.0
#: In standard deviations.
_WILDEST = 3.0


class Errors(NamedTuple):
    """As ``[unit, day, lead]``, with the total as the last unit."""

    #: NaN where the outcome is not known.
    error: Floats
    #: What it would be if people were independent and their rates known.
    variance: Floats
    #: The size of the census.
    size: Floats


def fit_ranges(past: Errors, doubt: Floats, season: Floats | float = 0) -> list[Ranges]:
    """``doubt[unit, lead]`` is a further variance, relative to the census, that the past hides.

    `season` is the variance of each fitted season. It took some of its few years' drift for its
    own, which is missing from the past errors, and will be replayed in those to come.
    """
    known = ~np.isnan(past.error)
    square, days = np.where(known, past.error, 0) ** 2, known.sum(axis=1)
    recent = known * np.exp(np.arange(1 - known.shape[1], 1) / _RECENT)[:, None]
    weight = sum(ratio(part, part.sum(axis=1, keepdims=True)) for part in (1.0 * known, recent)) / 2

    def usual(values: Floats) -> Floats:
        return (weight * values / past.size).sum(axis=1)

    # A few wild days, such as a count that was mistyped, must not widen every range.
    typical = np.pi / 2 * usual(np.sqrt(square * past.size)) ** 2
    square = np.minimum(square, _WILDEST**2 * typical[:, None] * past.size)

    # All is now a variance relative to the square of the census, at its size today.
    size = past.size[:, -1]
    counting = np.where(days > 0, usual(past.variance) / size, past.variance[:, -1] / size**2)
    excess = ratio(usual(square - past.variance), usual(past.size**2))
    times = ratio(usual(square), usual(past.variance), otherwise=1)
    seen = np.where(times > 1, counting + excess, counting * times)
    drift = _DRIFT**2 * LEADS / LEADS[-1]
    replayed = np.minimum(np.reshape(season, (-1, 1)) / _DRIFT**2, 1)
    seen += replayed * drift * 365 / known.shape[1]
    seen *= 1 + _FLATTERY * LEADS / (days + LEADS)
    trust = days / (days + _WORTH * (1 + LEADS / 2))
    wanted = trust * seen + (1 - trust) * (counting + drift) + doubt
    # Some drift is always kept, since it goes on growing past the last lead.
    wider = np.maximum(wanted - counting, drift / 16)
    narrower = (wanted / (counting + wider)).clip(0.001, 1)
    return [_ranges(*unit) for unit in zip(np.sqrt(wider).clip(0, 10), narrower, strict=True)]


def _ranges(wider: Floats, narrower: Floats) -> Ranges:
    def by_lead(values: Floats) -> dict[int, float]:
        return rounded(dict(zip(LEADS.tolist(), values.tolist(), strict=True)))

    return Ranges(wider=by_lead(wider), narrower=by_lead(narrower) if narrower.min() < 0.99 else {})
