"""One region, from its series to draws of its future."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.epidemics.beds import project_beds
from wardcast.epidemics.calibration import Calibration, Past, calibrate
from wardcast.epidemics.care import CarePathway
from wardcast.epidemics.care_fit import FITTED_DAYS, HISTORY, CareFit, fit_care
from wardcast.epidemics.learning.prospects import Prospect
from wardcast.epidemics.observations import Observations, usable_counts
from wardcast.epidemics.projection import Projection, project, project_published
from wardcast.epidemics.scenarios import Change
from wardcast.epidemics.setups import QUEBEC, QUEBEC_DAYS_LEFT_OUT, Epidemiology, set_up
from wardcast.notices import Notice, Notices
from wardcast.periods import day_date, day_number
from wardcast.tables.kinds.series import UNITS, Series

#: The recent days whose admissions a fit keeps, which is enough to reach any count of beds.
_KEPT_DAYS = 14


@dataclass(frozen=True)
class Region:
    """All that is given for one region."""

    name: str
    series: Series
    as_of: int
    assumed: Epidemiology
    pathway: CarePathway
    #: Whether the pathway is the user's own, which is not refitted to counts of beds.
    own_pathway: bool = False
    incomplete_days: int | None = None
    completeness: Floats | None = None
    seed: int = 0
    #: What the checks of its series found.
    notices: Sequence[Notice] = ()
    #: What the whole table taught: how complete its last counts are, and what is to come.
    learned_completeness: Floats | None = None
    prospect: Prospect | None = None

    def counts(self, notices: Notices) -> Observations:
        left_out, given = self.incomplete_days, self.completeness
        if left_out is None and given is None and self.assumed.preset == QUEBEC:
            left_out = QUEBEC_DAYS_LEFT_OUT
        learned = self.learned_completeness
        return usable_counts(self.series, self.as_of, left_out, given, notices, learned)

    def random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(self.name.encode()), purpose])


@dataclass(frozen=True)
class RegionFit:
    region: Region
    transmission: Calibration
    care: CareFit
    #: ``[day, draw]`` up to the last fitted day: the count where it is known, and else a draw.
    recent: Floats


class Future(NamedTuple):
    """Draws under one scenario, as ``[day, draw]``. All end on the horizon's last day."""

    #: From the day after the last fitted count.
    rt: Floats
    #: From `first_admitted` on, with the known counts in their place.
    admissions: Floats
    first_admitted: int
    #: ``[day, draw, unit]``, from the day of the forecast.
    census: Floats


def fit_region(region: Region, notices: Notices) -> tuple[RegionFit, Past]:
    notices.extend(region.notices)
    series, counts = region.series, region.counts(notices)
    setup = set_up(series, counts, region.assumed, notices)
    transmission, past = calibrate(setup, region.random(0), notices)
    admitted = _filled(series, counts, past)
    recent = np.pad(admitted, ((_KEPT_DAYS, 0), (0, 0)), "edge")[-_KEPT_DAYS:].copy()
    care = _fit_care(region, transmission, admitted.mean(axis=1), notices)
    return RegionFit(region, transmission, care, recent), past


def project_region(fit: RegionFit, horizon: int, changes: Sequence[Change] = ()) -> Future:
    """Scenarios share their random numbers, so they are the same until they part."""
    region, anchor = fit.region, fit.care.day
    end = region.as_of + horizon
    rt, ahead = project_admissions(region, fit.transmission, end, changes)
    admissions = np.concatenate([fit.recent, ahead])
    arriving = admissions[anchor - end :] + _transfers(region, anchor, end)
    dated = _indexed(changes, region.as_of, anchor)
    census = project_beds(fit.care, arriving, dated, region.random(2))
    return Future(rt, admissions, end + 1 - len(admissions), census[-horizon - 1 :])


def project_admissions(
    region: Region, fit: Calibration, end: int, changes: Sequence[Change] = ()
) -> Projection:
    # "As it is" means as it was last estimated, before any days that were left out.
    dated = [
        (0 if first == region.as_of - fit.last and change.rt == "held" else first, change)
        for first, change in _indexed(changes, region.as_of, fit.last)
    ]
    days, random = end - fit.last, region.random(1)
    if fit.published:
        rt, admissions = project_published(fit, days, dated, random)
    else:
        assert region.prospect is not None
        shared = np.random.default_rng(region.seed)
        rt, admissions = project(fit, region.prospect, days, dated, random, shared)
    return Projection(rt, _at_least_reported(region, admissions, fit.last))


def _indexed(changes: Sequence[Change], as_of: int, after: int) -> list[tuple[int, Change]]:
    """In order, each with the index of its first day among those `after` that day."""
    firsts = [day_number(change.since) if change.since else as_of + 1 for change in changes]
    indexed = zip((first - after - 1 for first in firsts), changes, strict=True)
    return sorted(indexed, key=lambda pair: pair[0])


def _at_least_reported(region: Region, admissions: Floats, last: int) -> Floats:
    """A count left out as incomplete can only grow."""
    if region.series.span > 1:
        return admissions
    reported = region.series.daily(region.series.admissions, last + 1, last + len(admissions))
    return np.fmax(admissions, reported.round()[:, None])


def _filled(series: Series, counts: Observations, past: Past) -> Floats:
    """``[day, draw]`` over the fitted days: what was reported, and draws of the rest."""
    last = past.first + len(past.rt) - 1
    complete = np.interp(series.day, counts.day, counts.complete)
    known = series.daily(series.admissions, past.first, last)[:, None]
    share = series.daily(complete * series.span, past.first, last)[:, None]
    # Rounding the running total keeps a week's sum when it is shared among days.
    whole = np.diff(np.nancumsum(known, axis=0).round(), axis=0, prepend=0)
    late = np.round(past.admissions * (1 - share))
    return np.where(np.isnan(known), past.admissions, np.maximum(whole + late, 0))


def _transfers(region: Region, after: int, end: int) -> Floats:
    """``[day, 1]``. The default carries on the last two weeks' rate; the published set-up stops."""
    series = region.series
    known = series.daily(series.transfers, after + 1, end)
    if region.assumed.preset != QUEBEC and len(series.day):
        last = int(series.day[-1])
        lately = series.daily(series.transfers, max(last - 13, int(series.day[0])), last)
        known[max(last - after, 0) :] = np.nan_to_num(lately).mean()
    return np.diff(np.nancumsum(known).round(), prepend=0)[:, None]


def _fit_care(region: Region, fit: Calibration, admitted: Floats, notices: Notices) -> CareFit:
    """`admitted` holds the fitted days. The pathway is anchored on the last count of beds."""
    series, as_of = region.series, region.as_of
    earliest = fit.last - _KEPT_DAYS + 1
    counted = np.flatnonzero(~np.isnan(series.census(earliest, as_of)).all(axis=1))
    day = earliest + int(counted[-1]) if len(counted) else fit.last
    if len(counted) and day < as_of:
        notices.note("epidemic.beds_older", date=day_date(day))
    if day > fit.last:
        admitted = np.append(admitted, project_admissions(region, fit, day).admissions.mean(axis=1))
    history = _history(series, admitted, max(day, fit.last), day)
    census = _nested(series.census(day - FITTED_DAYS + 1, day), notices)
    # Where no beds are counted, whatever is wrong with the stays is wrong in every region.
    random = np.random.default_rng([region.seed, 3]) if np.isnan(census).all() else region.random(3)
    draws = len(fit.rt)
    return fit_care(region.pathway, history, census, day, draws, random, given=region.own_pathway)


def _history(series: Series, fitted: Floats, fitted_until: int, day: int) -> Floats:
    """Admissions and transfers up to `day`. Before the series, they are as in its first week."""
    first, fitted_from = day - HISTORY + 1, fitted_until + 1 - len(fitted)
    earlier = series.daily(series.admissions, min(first, fitted_from), fitted_from - 1)
    admitted = np.concatenate([earlier, fitted])
    given = np.flatnonzero(~np.isnan(admitted))
    wanted = np.arange(first, day + 1) - (fitted_from - len(earlier))
    history = np.interp(wanted, given, admitted[given], left=admitted[given[:7]].mean())
    return history + np.nan_to_num(series.daily(series.transfers, first, day))


def _nested(census: Floats, notices: Notices) -> Floats:
    """Each unit is part of the one before, so it cannot hold more."""
    nested = np.where(np.isnan(census), np.nan, np.fmin.accumulate(census, axis=1))
    for unit, lowered in zip(UNITS, (nested < census).sum(axis=0), strict=True):
        if lowered:
            notices.warn("epidemic.not_nested", unit=unit, count=int(lowered))
    return nested
