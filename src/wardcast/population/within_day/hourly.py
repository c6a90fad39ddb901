"""The census at each whole hour: every day's flows, spread over its hours."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.engine.cohorts import Cohorts, Moments, Outlook
from wardcast.population.engine.correction import corrected_laws
from wardcast.population.engine.counts import CountLaws, side_by_side
from wardcast.population.engine.structure import Factors
from wardcast.population.within_day.movements import DAY, HOUR, Kind
from wardcast.population.within_day.people import DAYS, Course, cohorts_among, counted, laws_around
from wardcast.population.within_day.rest_of_day import Clock
from wardcast.population.within_day.ways import Ways, flows_by_unit

HOURS = 48
# Most people cannot be in most units, so a few units at a time need few cohorts.
_UNITS_TOGETHER, _UNLIKELY = 16, 0.01


class _Hours(NamedTuple):
    """Of one period, up to its midnight."""

    seconds: Ints
    #: ``[hour, unit]``: the mean census, and the share of the period's movements that are done.
    mean: Floats
    done: Floats
    #: ``[3, hour, unit]``: the share done of entries, of exits from a bed, and of same-day exits.
    shares: Floats
    #: ``[3, cohort, unit]``: the chances of being there at first, of entering, and of leaving.
    people: Floats

    def chance(self, cohorts: Flags, units: slice) -> Floats:
        """``[cohort, hour, unit]``."""
        came, gone, passed = self.shares[..., units]
        before, entered, left = self.people[..., units][:, cohorts, None]
        left_bed = np.minimum(left, before)
        passing = entered * came - (left - left_bed) * passed
        return (before - left_bed * gone + np.maximum(passing, 0)).clip(0, 1)


def hourly_laws(
    outlook: Outlook, course: Course, ways: Ways, clock: Clock, nights: Moments
) -> tuple[Ints, Moments, CountLaws]:
    """The seconds since period 0 ended, and the census then as ``[hour, unit]``.

    At each midnight it has the mean and the variance of `nights`, whose first row is now.
    """
    every = outlook.cohorts
    cohorts = cohorts_among(every, ~np.isclose(every.variance, every.mean) & (every.start <= DAYS))
    days = [_day(d, cohorts, course, ways, clock, nights.mean[d - 1]) for d in range(1, DAYS + 1)]
    likeliest = np.max([day.people.max(axis=0) for day in days], axis=0)
    units = likeliest.shape[1] - 1
    blocks = [slice(*ends) for ends in pairwise([*range(0, units, _UNITS_TOGETHER), units, None])]
    moments, laws = zip(
        *(
            _laws(days, cohorts, likeliest[:, some].max(axis=1) > _UNLIKELY, some, nights.variance)
            for some in blocks
        ),
        strict=True,
    )
    joined = Moments(*(np.hstack(parts) for parts in list(zip(*moments, strict=True))[:4]))
    return np.concatenate([day.seconds for day in days])[:HOURS], joined, side_by_side(laws)


def _laws(
    days: list[_Hours], cohorts: Cohorts, likely: Flags, units: slice, nights: Floats
) -> tuple[Moments, CountLaws]:
    """`nights` holds the variances. The cohorts that are not `likely` there count as Poisson."""
    period = np.repeat(np.arange(1, DAYS + 1), [len(day.seconds) for day in days])
    seconds, mean, done = (np.concatenate(part) for part in list(zip(*days, strict=True))[:3])
    mean, done, asked = mean[:, units], done[:, units], nights[: DAYS + 1, units]
    chance = np.concatenate([day.chance(likely, units) for day in days], axis=1)
    # From here on each cohort has a track of its own, whose lags are the hours.
    cohorts = cohorts_among(cohorts, likely)
    cohorts = cohorts._replace(track=np.arange(len(chance)), start=0 * cohorts.start)
    chance *= np.minimum(mean / np.maximum(counted(cohorts, chance)[0], 1e-12), 1)
    own, variance = counted(cohorts, chance)
    counting = np.vstack([0 * mean[0], (variance + mean - own)[seconds % DAY == 0]])

    def between(at_midnights: Floats) -> Floats:
        return (at_midnights[period - 1] * (1 - done) + at_midnights[period] * done)[:HOURS]

    wider = between(np.maximum(asked - counting, 0))
    narrower = between(np.minimum((asked + 1e-9) / (counting + 1e-9) + 1e-6, 1))
    moments, laws = laws_around(cohorts, chance[:, :HOURS].copy(), mean[:HOURS], 0 * wider, wider)
    factors = Factors(np.ones_like(narrower), np.where(narrower > 0.999, 1, narrower))
    return corrected_laws(moments, laws, factors)


def hourly_means(ways: Ways, clock: Clock, nights: Floats) -> tuple[Ints, Floats, Floats]:
    """For as many days as ``nights[period, unit]`` has: the seconds since period 0 ended, and as
    ``[hour, unit]`` the mean census and the share of its day's movements that are done.
    """
    days = []
    for period in range(1, len(nights)):
        seconds, done = _done_by_hour(period, ways, clock)
        came, went = _in_and_out(ways, done.T * ways.mean[period], nights.shape[1] - 1)
        mean = np.maximum(nights[period - 1] + came - went, 0)
        days.append((seconds + (period - 1) * DAY, mean, _share(came + went)))
    seconds, mean, done = (np.concatenate(part) for part in zip(*days, strict=True))
    return seconds, mean, done


def _day(
    period: int, cohorts: Cohorts, course: Course, ways: Ways, clock: Clock, opening: Floats
) -> _Hours:
    seconds, done = _done_by_hour(period, ways, clock)
    same_day = np.isin(ways.kind, [Kind.SAME_DAY_DISCHARGE, Kind.SAME_DAY_TRANSFER])
    moved = done.T * ways.mean[period]
    came, went = _in_and_out(ways, moved, len(opening) - 1)
    went_same_day = _in_and_out(ways, moved * same_day, len(opening) - 1)[1]

    lag = period - cohorts.start
    entered, left, before = (
        part[cohorts.track, lag.clip(0)] * (lag >= 0)[:, None] for part in course[:3]
    )
    # Those who came this morning are there as the period begins, but keep same-day hours.
    went_later = went - went_same_day
    fresh = np.maximum(cohorts.mean @ np.minimum(left, before) - went_later[-1], 0)
    gone = _share(went_later + fresh * _share(went_same_day))
    return _Hours(
        seconds + (period - 1) * DAY,
        np.maximum(opening + came - went, 0),
        _share(came + went),
        np.array([_share(came), gone, _share(went_same_day)]),
        np.array([before, entered, left]),
    )


def _done_by_hour(period: int, ways: Ways, clock: Clock) -> tuple[Ints, Floats]:
    """The period's whole hours to come, and ``[way, hour]``: the share of its moves by then."""
    kind = ways.kind
    if not clock.tells_electives:
        kind = np.where(kind == Kind.ELECTIVE, Kind.UNPLANNED, kind)
    knots, done = clock.timing.knots, clock.timing.done(period, kind, ways.source, ways.target)
    hours = knots % HOUR == 0
    if period == 1 and clock.time is not None:
        hours &= knots > clock.time
        left = np.maximum(1 - done[:, knots == clock.time], 1e-12)
        done = 1 - (1 - done) / left
    return knots[hours & (knots > 0)], done[:, hours & (knots > 0)]


def _in_and_out(ways: Ways, moved: Floats, units: int) -> tuple[Floats, Floats]:
    flows = flows_by_unit(ways.source, ways.target, moved, units)
    flows[2:, :, -1] = 0
    return flows[0] + flows[2], flows[1] + flows[3]


def _share(running: Floats) -> Floats:
    """Of the last row. Where that is nothing, all comes at the end."""
    share = (running / np.maximum(running[-1], 1e-12)).clip(0, 1)
    share[-1] = 1
    return share
