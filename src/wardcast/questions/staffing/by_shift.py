"""The patients in each unit during each shift, day cases counted by their hours."""

from collections.abc import Sequence

import numpy as np

from wardcast.arrays import Floats
from wardcast.notices import Notices
from wardcast.population.engine.census import census_moments
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.structure import Population
from wardcast.population.within_day.hourly import hourly_means
from wardcast.population.within_day.movements import HOUR, Kind
from wardcast.population.within_day.rest_of_day import Clock, present_now
from wardcast.population.within_day.ways import Ways, expected_ways
from wardcast.tables.kinds.shifts import Span

# Where the stays have no times: the hours between which a same-day patient is in the unit.
_DAY_CASE = (10, 16)
_SAMPLES = 24


def census_by_shift(
    population: Population, clock: Clock | None, spans: Sequence[Span], notices: Notices
) -> Floats:
    """``[(mean, variance), day, shift, unit]`` for all days but the last; NaN once a shift is over.

    The mean is the average over the shift. The variance goes from one midnight's to the next's
    as the day's movements are made, and patients who are there only by day add theirs.
    """
    outlook = follow(population)
    nights = census_moments(outlook)
    mean, variance = nights.mean.copy(), nights.variance
    mean[0] = present_now(population)
    ways = expected_ways(outlook, mean)
    if clock is None:
        notices.note("staffing.no_times", first=_DAY_CASE[0], last=_DAY_CASE[1])
        hours, hourly, done = _without_times(ways, mean)
    else:
        seconds, hourly, done = hourly_means(ways, clock, mean)
        hours = seconds / HOUR
    period = np.ceil(hours / 24).astype(np.int64)

    def between(at_midnights: Floats) -> Floats:
        return at_midnights[period - 1] * (1 - done) + at_midnights[period] * done

    spread = between(variance) + (hourly - between(mean)).clip(0)
    now = (clock.time or 0) / HOUR if clock else 0.0
    curves = np.stack([np.vstack([mean[0], hourly]), np.vstack([variance[0], spread])])
    return _averages(np.r_[now, hours], curves[..., :-1], spans, population.horizon - 1)


def _without_times(ways: Ways, nights: Floats) -> tuple[Floats, Floats, Floats]:
    """As `hourly_means`, with the day's movements evenly spread."""
    hours = np.arange(1, 24 * (len(nights) - 1) + 1)
    period, hour = (hours - 1) // 24 + 1, (hours - 1) % 24 + 1
    done = (hour / 24)[:, None] + 0 * nights[0]
    passing = np.isin(ways.kind, [Kind.SAME_DAY_DISCHARGE, Kind.SAME_DAY_TRANSFER])
    day_cases = ways.mean @ (passing[:, None] & (ways.source[:, None] == np.arange(done.shape[1])))
    there = np.minimum(hour - _DAY_CASE[0] + 0.5, _DAY_CASE[1] + 0.5 - hour).clip(0, 1)
    steady = nights[period - 1] * (1 - done) + nights[period] * done
    return hours.astype(float), steady + day_cases[period] * there[:, None], done


def _averages(hours: Floats, curves: Floats, spans: Sequence[Span], days: int) -> Floats:
    """Of ``curves[moment, hour, unit]``, over what is left of each shift."""
    start = 24.0 * np.arange(days)[:, None] + [span.start for span in spans]
    end = start + [span.hours for span in spans]
    start = start.clip(hours[0])
    times = start[..., None] + (end - start)[..., None] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    place = np.interp(times, hours, np.arange(len(hours)))
    before = place.astype(np.int64).clip(0, len(hours) - 2)
    part = (place - before)[..., None]
    averages = (curves[:, before] * (1 - part) + curves[:, before + 1] * part).mean(axis=3)
    return np.where((end > start + 0.5)[..., None], averages, np.nan)
