"""One person's comings and goings by unit, and the law of a count of such people."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.population.engine.cohorts import Cohorts, Moments, Outlook, exact_moments
from wardcast.population.engine.counts import CountLaws, count_laws
from wardcast.population.engine.demand import person_demand
from wardcast.population.engine.occupancy import Passing, Tracks
from wardcast.population.engine.structure import Family, by_column, membership

#: The periods that hold the next 48 hours.
DAYS = 3


class Course(NamedTuple):
    """Chances as ``[track, lag, unit]``, with the total last. Pooled tracks are not followed."""

    #: From outside or from another unit. In the total, from outside alone.
    entered: Floats
    left: Floats
    #: There as the period begins, for the first `DAYS` periods.
    before: Floats
    #: At lag 0, as ``[track, unit]``.
    admitted: Floats


def courses(outlook: Outlook) -> Course:
    units = len(outlook.population.units)

    def movements(family: Family, fates: Passing) -> Callable[[Tracks], Floats]:
        inside = membership(family.chain, units)
        entries = person_demand(family.chain, fates, inside, inside, "entry", moments=1)

        def course(tracks: Tracks) -> Floats:
            present, entered = by_column(tracks.present, inside), entries(tracks)[0]
            entered[..., -1] = 0
            entered[:, 0, -1] = tracks.moving[:, 0] @ inside[:, -1]
            gained = np.diff(present, axis=1, prepend=by_column(tracks.staying[:, :1], inside))
            return np.stack([entered, np.maximum(entered - gained, 0)])

        return course

    def opening(family: Family, _: Passing, tracks: Tracks) -> Floats:
        states = tracks.moving[:, :1], tracks.staying[:, :1], tracks.present[:, :DAYS]
        return by_column(np.concatenate(states, axis=1), membership(family.chain, units))

    (entered, left), first = outlook.per_family(movements), outlook.per_person(opening)
    return Course(entered, left, first[:, 1:], first[:, 0])


def cohorts_among(cohorts: Cohorts, which: Flags) -> Cohorts:
    return Cohorts._make(column[which] for column in cohorts)


def counted(cohorts: Cohorts, chance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance, at known rates, of a count with ``chance[track, lag, unit]``."""
    return exact_moments(cohorts, chance, chance)


def laws_around(
    cohorts: Cohorts, chance: Floats, mean: Floats, arrivals: Floats, other: Floats
) -> tuple[Moments, CountLaws]:
    """The count of the `cohorts`, and of as many Poisson others as make up its `mean`.

    `arrivals` and `other` are further variances, as in `Moments`.
    """
    own, variance = counted(cohorts, chance)
    rest = np.where(mean > own + 1e-9, mean - own, 0)
    moments = Moments(own + rest, variance + rest, arrivals, other)
    return moments, count_laws(cohorts, chance, moments, others=rest)
