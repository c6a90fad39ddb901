"""How complete the last counts are, to judge by how earlier vintages were revised."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints

#: Counts this many days older than the last are taken as final.
_SETTLED = 28
#: Habits of reporting change, so a vintage's weight halves in this many days of publication.
_HALF_LIFE = 56
_FORGOTTEN = 4 * _HALF_LIFE
#: Revisions by a larger factor than this are accidents, and count for no more.
_MOST_REVISED = 1.65


class Vintages(NamedTuple):
    """One region's published counts, in order of their day and then of their vintage."""

    day: Ints
    vintage: Ints
    admitted: Floats

    def as_of(self, day: Ints, vintage: Ints | int) -> Floats:
        """The count of each day as it then stood, or NaN."""
        keys = (self.day << 32) + self.vintage
        row = np.searchsorted(keys, (day << 32) + vintage, "right") - 1
        return np.where((row >= 0) & (self.day[row] == day), self.admitted[row], np.nan)


class Reporting(NamedTuple):
    #: By the days before the last count: the share of its final value that a count holds.
    complete: Floats
    #: The mean size of the revision of the last week's log total, beyond the usual one.
    doubt: float


def learn_reporting(regions: Sequence[Vintages], span: int) -> list[Reporting]:
    """A chain ladder on logarithms, from the oldest counts to the newest."""
    ages = np.arange(0, _SETTLED, span)
    columns = zip(*(_revised(each, ages) for each in regions), strict=True)
    then, now, age_now, recency = (list(column) for column in columns)
    region = np.repeat(np.arange(len(regions)), [len(each) for each in recency])
    first, latest, age, weights = map(np.concatenate, (then, now, age_now, recency))
    complete, unusual = np.ones((len(regions), _SETTLED + 1)), np.zeros(first.shape)
    for index in reversed(range(len(ages))):
        final = latest[:, index] / complete[region, age[:, index].clip(0, _SETTLED)]
        revision = np.log((first[:, index] + 1) / (final + 1))
        # A count that is still as new as it was has had no chance to be revised.
        usable = ~np.isnan(revision) & (age[:, index] > ages[index])
        weight = np.where(usable, weights * final / (final + 7 * span), 0)
        revision = np.where(usable, revision, 0).clip(-np.log(_MOST_REVISED), np.log(_MOST_REVISED))
        usual = _shrunk(revision, weight, region, len(regions))
        complete[:, ages[index]] = np.exp(usual)
        unusual[:, index] = np.where(usable, revision - usual[region], 0)
    size = np.abs(unusual[:, ages < 7].mean(axis=1))
    seen, summed = (np.bincount(region, weight * each, len(regions)) for each in (1, size))
    doubt = (summed + summed.sum() / (seen.sum() + 1)) / (seen + 1)
    return [Reporting(*each) for each in zip(complete, doubt.tolist(), strict=True)]


def _revised(counts: Vintages, ages: Ints) -> tuple[Floats, Floats, Ints, Floats]:
    """``[vintage, age]`` of a count then, of that count now and of its age now; and weights."""
    vintages, which = np.unique(counts.vintage, return_inverse=True)
    last = np.full(len(vintages), np.iinfo(np.int32).min, np.int64)
    counted = ~np.isnan(counts.admitted)
    np.maximum.at(last, which[counted], counts.day[counted])
    last = np.maximum.accumulate(last)
    # A pause in publication, as over a summer, does not age what was learned before it.
    elapsed = np.diff(vintages).clip(max=7)[::-1].cumsum()[::-1]
    kept = np.flatnonzero(elapsed <= _FORGOTTEN)
    days = last[kept, None] - ages
    then, now = counts.as_of(days, vintages[kept, None]), counts.as_of(days, vintages[-1])
    return then, now, last[-1] - days, 0.5 ** (elapsed[kept] / _HALF_LIFE)


def _shrunk(values: Floats, weight: Floats, region: Ints, regions: int) -> Floats:
    """Each region's mean, drawn toward that of all as far as its own values are erratic."""

    def total(each: Floats) -> Floats:
        return np.bincount(region, weight * each, regions).astype(float)

    seen = total(np.ones(len(values)))
    own = total(values) / (seen + 1e-9)
    # One revision may be an accident, so a lone one counts for nothing.
    squares = total(weight)
    repeated = seen - squares / (seen + 1e-9)
    in_all = seen.sum() - squares.sum() / (seen.sum() + 1e-9)
    shared = float(seen @ own / (seen.sum() + 1e-9) * in_all / (in_all + 1))
    scatter = total((values - own[region]) ** 2)
    within = (scatter + (scatter.sum() + 0.05**2) / (seen.sum() + 1)) / (seen + 1)
    between = max(float(seen @ (own - shared) ** 2 - within.sum()) / (seen.sum() + 1e-9), 0.02**2)
    return shared + (own - shared) * repeated / (repeated + within / between + 0.5)
