"""One person's comings and goings by unit, and the law of a count of such people."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.population.engine.cohorts import Cohorts, Moments, Outlook
from wardcast.population.engine.counts import CountLaws, count_laws
from wardcast.population.engine.demand import person_demand
from wardcast.population.engine.occupancy import Passing, Tracks
from wardcast.population.engine.structure import Family, membership


class Course(NamedTuple):
    """Chances as ``[track, lag, unit]``, with the total last. Pooled tracks are not followed."""

    #: There as the period begins.
    before: Floats
    admitted: Floats
    #: From outside or from another unit. In the total, from outside alone.
    entered: Floats
    left: Floats


def courses(outlook: Outlook) -> Course:
    units = len(outlook.population.units)

    def course(family: Family, fates: Passing, tracks: Tracks) -> Floats:
        inside = membership(family.chain, units)
        present, admitted = (
            tracks.present @ inside,
            np.zeros((*tracks.present.shape[:2], units + 1)),
        )
        admitted[:, 0] = tracks.moving[:, 0, : len(inside)] @ inside
        entered = person_demand(family.chain, fates, tracks, inside, inside, "entry")[0]
        entered[..., -1] = admitted[..., -1]
        before = np.concatenate([tracks.staying[:, :1] @ inside, present[:, :-1]], axis=1)
        return np.stack([before, admitted, entered, np.maximum(before + entered - present, 0)])

    return Course(*outlook.per_person(course))


def cohorts_among(cohorts: Cohorts, which: Flags) -> Cohorts:
    return Cohorts._make(column[which] for column in cohorts)


def counted(cohorts: Cohorts, chance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance, at known rates, of a count with ``chance[track, lag, unit]``."""
    mean, variance = np.zeros((2, *chance.shape[1:]))
    for start in np.unique(cohorts.start):
        begun = cohorts_among(cohorts, cohorts.start == start)
        each = chance[begun.track, : len(mean) - start]
        mean[start:] += np.tensordot(begun.mean, each, 1)
        variance[start:] += np.tensordot(begun.variance - begun.mean, each**2, 1)
    return mean, np.maximum(mean + variance, 0)


def laws_around(
    cohorts: Cohorts, chance: Floats, mean: Floats, arrivals: Floats, other: Floats
) -> tuple[Moments, CountLaws]:
    """The count of the `cohorts`, and of as many Poisson others as make up its `mean`.

    `arrivals` and `other` are further variances, as in `Moments`.
    """
    own, variance = counted(cohorts, chance)
    rest = np.where(mean > own + 1e-9, mean - own, 0)
    size = max(float(rest.max()), 1.0)
    others = (len(chance), 0, size, size, -1, -1)
    every = Cohorts._make(np.append(*pair) for pair in zip(cohorts, others, strict=True))
    moments = Moments(own + rest, variance + rest, arrivals, other)
    return moments, count_laws(every, np.concatenate([chance, rest[None] / size]), moments)
