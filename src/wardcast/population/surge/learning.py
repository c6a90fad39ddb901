"""What a hospital's stays say of an epidemic: which are its patients, and how many will come."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.periods import weekday
from wardcast.population.fitting.extract import Extract, Rows
from wardcast.population.fitting.rates.ridge import ratio
from wardcast.population.fitting.shrinkage import sum_by
from wardcast.population.surge import share as shares
from wardcast.population.surge.admitted import Admitted
from wardcast.population.surge.pathway import Course
from wardcast.population.surge.share import Estimate
from wardcast.population.surge.wave import Wave
from wardcast.tables.kinds.stays.reading import Stays

Source = Literal["marked", "regressed", "given", "assumed"]
# Where few stays are the epidemic's, so many of their wards' others stand in for them.
_STAND_INS = 20


class Told(NamedTuple):
    """What the user says, or the names of the groups do. Arrays are by group, and by unit."""

    groups: Flags
    share: float | None = None
    wards: Floats | None = None


@dataclass(frozen=True)
class Surge:
    wave: Wave
    origin: int
    #: By path. It was last seen on the day `seen_until`.
    share: Estimate
    share_from: Source
    seen_until: int
    #: Each unit's part of the patients, by their main ward.
    wards: Estimate
    wards_from: Source
    course: Course
    #: The sd of the logarithm of their mean stay.
    stay_doubt: float
    weekdays: Floats
    #: How many stays bear its mark, and how many of those in bed are taken to be its patients.
    marked: int
    present: float
    #: No path brings more in a day. Far beyond any beds, more would only make the laws slow.
    most: float

    def arriving(self, horizon: int, random: np.random.Generator) -> Floats:
        """``[period, path]``: the hospital's expected admissions on each of the region's paths."""
        days = self.origin + np.arange(horizon + 1)
        steps = random.standard_normal((horizon + 1, len(self.share.mean)))
        first = (self.share.sd / self.share.mean) ** 2 + shares.DRIFT**2 * (
            days[0] - self.seen_until
        )
        sd = np.vstack([np.sqrt(np.log1p(first)), np.full_like(steps[1:], shares.DRIFT)])
        factor = np.exp((sd * steps).cumsum(axis=0))
        share = self.share.mean * factor / factor.mean(axis=1, keepdims=True)
        arriving = self.wave.on(days) * share * self.weekdays[weekday(days), None]
        arriving[0] = 0
        return np.minimum(arriving, self.most)


def learn_surge(
    stays: Stays, extract: Extract, origin: int, wave: Wave, told: Told
) -> tuple[Surge, Rows]:
    """Also the epidemic's past admissions, which the hospital's usual level must leave out."""
    until = max(min(origin, extract.trusted_until), extract.window_start(origin))
    admitted = Admitted.among(stays, extract.window_start(until), origin)
    if not len(admitted.row):
        raise InputError(Message("surge.no_unplanned"))
    days, counts = admitted.days, admitted.counts()
    heard = extract.reporting(days[0], origin).sum(axis=1) > 0
    usable = wave.covers(days) & heard & (days <= until)
    marked, sizes = np.append(told.groups, False)[admitted.group], counts[-365:].sum(axis=0)
    coded = shares.coded_days(admitted, marked)
    own = admitted.counts(marked)

    source: Source
    if own[usable & coded].sum() >= shares.FEWEST_MARKED:
        seen, source = usable & coded, "marked"
        share = shares.counted_share(own[seen].sum(axis=1), days[seen], wave)
        share = _same_on_all(told.share, wave) if told.share else share
        wards, seen_until = shares.counted_wards(own.sum(axis=0), sizes), int(days[seen][-1])
    else:
        seen = usable & (days <= wave.reported_until)
        share, wards, source = _regressed(counts[seen], days[seen], sizes, wave, told)
        marked[:], coded[:], seen_until = False, False, origin
    if told.wards is not None:
        if unused := [admitted.units[u] for u in np.flatnonzero(told.wards * (sizes == 0))]:
            raise InputError(Message("surge.wards_unused", units=unused))
        parts = told.wards / told.wards.sum()
        wards = Estimate(parts, shares.STRAYING * parts)

    expected = np.outer((wave.on(days) * share.mean).mean(axis=1), wards.mean)
    weights = np.where(coded[admitted.day], marked, shares.chances_of(admitted, expected))
    course, doubt = _course(admitted, weights, wards.mean, marked.sum(), wave)
    week = sum_by(weekday(days), counts.sum(axis=1), 7) + 50
    surge = Surge(
        wave=wave,
        origin=origin,
        share=share,
        share_from="given" if told.share else source,
        seen_until=seen_until,
        wards=wards,
        wards_from=source if told.wards is None else "given",
        course=course,
        stay_doubt=doubt,
        weekdays=week / week.mean() if len(days) > 56 else np.ones(7),
        marked=int(marked.sum()),
        present=float(weights @ admitted.still_there),
        most=max(300.0, 5 * counts.sum(axis=1).max()),
    )
    return surge, _first_passages(stays, extract, admitted, weights)


def _regressed(
    counts: Floats, days: Ints, sizes: Floats, wave: Wave, told: Told
) -> tuple[Estimate, Estimate, Source]:
    slopes = Estimate(np.zeros(len(sizes)), np.full(len(sizes), np.inf))
    if len(days):
        slopes = shares.regressed_shares(counts, days, wave)
    # The wards' errors are partly the same, as their winters are.
    sd = slopes.sd[np.isfinite(slopes.sd)]
    total, error = slopes.mean.sum(), float(np.sqrt(sd @ sd)) if len(sd) else np.inf
    tells = total > shares.LEAST_ERRORS * error
    if told.share:
        share = _same_on_all(told.share, wave)
    elif tells:
        share = _same_on_all(total, wave, error)
    else:
        raise InputError(Message("surge.share_unknown"), Message("surge.give_share"))
    wards = shares.regressed_wards(slopes, float(share.mean[0]), sizes)
    return share, wards, "regressed" if tells else "assumed"


def _same_on_all(share: float, wave: Wave, error: float = 0.0) -> Estimate:
    paths = np.ones(wave.paths.shape[1])
    return Estimate(share * paths, np.hypot(error, shares.STRAYING * share) * paths)


def _course(
    admitted: Admitted, weights: Floats, wards: Floats, marked: int, wave: Wave
) -> tuple[Course, float]:
    """Unmarked stays show the routes, but the region's beds tell their length better."""
    sizes = admitted.counts().sum(axis=0)
    weights = weights + _STAND_INS * ratio(wards, sizes)[admitted.ward]
    weights *= (weights.sum() * ratio(wards, admitted.counts(weights).sum(axis=0)))[admitted.ward]
    course = Course.of(admitted, weights)
    if marked:
        return course, float(np.hypot(0.05, marked**-0.5))
    if wave.bed_days:
        course = course.longer(float(np.clip(wave.bed_days / (course.nights.sum() + 1e-9), 0.5, 3)))
    return course, shares.STRAYING


def _first_passages(stays: Stays, extract: Extract, admitted: Admitted, weights: Floats) -> Rows:
    row = admitted.row[weights > 0]
    start, end = stays.start[row], stays.end[row]
    group = np.full_like(start, -1) if extract.groups_come_late else stays.group[row]
    state, flags = stays.state[row], np.ones(len(row), bool)
    return Rows(start, end, state, state, flags, group, ~flags, end, weights[weights > 0])
