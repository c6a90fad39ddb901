"""A population whose period 1 is what is left of today."""

from dataclasses import dataclass, replace

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.notices import Notices
from wardcast.population.engine.build import scaled_stream
from wardcast.population.engine.bundles import bundles_of
from wardcast.population.engine.occupancy import passing, within_unit
from wardcast.population.engine.structure import (
    Chain,
    Factors,
    Family,
    Population,
    SoFar,
    Spread,
    Stream,
    membership,
)
from wardcast.population.engine.what_ifs import is_elective
from wardcast.population.within_day.movements import OUTSIDE, Kind, Movements, exit_kind
from wardcast.population.within_day.timing import Timing
from wardcast.population.within_day.ways import flows_by_unit

# The least variance of a day's arrivals, over their mean: the chance that one booked never comes.
_NO_SHOW = 0.05


@dataclass(frozen=True)
class Clock:
    """The hours that movements keep, and how far into period 1 they are known."""

    timing: Timing
    #: Seconds since midnight; None if nothing of period 1 is known.
    time: int | None
    #: Those of period 1 up to then, between the model's units.
    so_far: Movements
    tells_electives: bool
    #: See `unevenness`; learnt only where there is a moment.
    uneven: Floats | None = None

    def to_come(self, kind: Ints, source: Ints, target: Ints) -> Floats:
        """The share of each way's movements in period 1 that come after `time`."""
        if self.time is None:
            return np.ones(len(kind))
        done = self.timing.done(1, kind, source, target)
        return np.maximum(1 - done[:, np.searchsorted(self.timing.knots, self.time)], 1e-12)

    def flows(self, units: int) -> Floats:
        """``[flow, unit]`` so far, with the total last."""
        _, _, source, target = self.so_far
        return flows_by_unit(source, target, np.ones((1, len(source))), units)[:, 0]

    def admission_kind(self, stream: Stream) -> int:
        return Kind.ELECTIVE if self.tells_electives and is_elective(stream) else Kind.UNPLANNED


def rest_of_day(population: Population, clock: Clock, notices: Notices) -> Population:
    """The occupants must be those present now, with their days counted to the end of today."""
    families = (
        replace(
            family,
            chain=_not_left_yet(family.chain, population.horizon, clock),
            occupants=family.occupants._replace(elapsed=family.occupants.elapsed - 1),
        )
        for family in population.families
    )
    population = _still_to_arrive(replace(population, families=tuple(families)), clock, notices)
    return replace(_nearer(population, clock), so_far=_so_far(population, clock))


def present_now(population: Population) -> Floats:
    """By unit, with the total last."""
    units = len(population.units)
    counts = [
        family.occupants.people @ membership(family.chain, units)[family.occupants.state]
        for family in population.families
    ]
    return np.sum(counts, axis=0)


def _not_left_yet(chain: Chain, horizon: int, clock: Clock) -> Chain:
    """Given that someone is still there, the odds of each exit shrink by its share to come."""
    source, target = chain.unit[chain.source], chain.unit[chain.target]
    pace, bundles = chain.pace[np.arange(horizon + 1) % len(chain.pace)], bundles_of(chain)
    for later in (0, 1):
        share = clock.to_come(exit_kind(target, not later), source, target)
        # Edges that share a law of stay share its hours, and so remain one bundle.
        common = np.bincount(bundles.of_edge, share * bundles.share)[bundles.of_edge]
        pace[1, later] *= np.where(source == OUTSIDE, 1, common)
    return chain._replace(pace=pace)


def _still_to_arrive(population: Population, clock: Clock, notices: Notices) -> Population:
    """The best linear guess of the rest of a day's arrivals, from those that came.

    Of a number with mean m and variance v, a share r is to come and k came. The rest has the mean
    r m + r (v − m) / (m + (1 − r)(v − m)) × (k − (1 − r) m). So Poisson arrivals learn nothing from
    the morning, those that come in waves follow it, and a fixed list has m − k left.
    """
    # As [kind, place], where the last place is outside the units.
    shape = (2, len(population.units) + 1)
    mean, variance, came, booked = np.zeros((4, *shape))
    for family in population.families:
        for stream in family.streams:
            kind, entry = clock.admission_kind(stream), _entry(family, stream, shape[1])
            mean[kind] += stream.mean[1] * entry
            variance[kind] += entry * (stream.mean[1] * (1 - entry) + stream.variance[1] * entry)
            booked[kind] += stream.mean[1] * entry * stream.booked
    admitted = clock.so_far.take(clock.so_far.source == OUTSIDE)
    np.add.at(came, (admitted.kind, admitted.target), 1)
    if count := round(np.minimum(came, booked)[Kind.ELECTIVE].sum()):
        notices.note("moment.bookings_came", count=count)

    kinds, places = np.indices(shape).reshape(2, -1)
    places[places == shape[1] - 1] = OUTSIDE
    share = clock.to_come(kinds, np.full_like(places, OUTSIDE), places).reshape(shape)
    mean = np.maximum(mean, 1e-12)
    slope = _dispersion(variance / mean, share) - 1
    slope[:, -1] = 0
    left = np.maximum(share + slope * (came / mean - (1 - share)), 0)

    def rest(family: Family, stream: Stream) -> Stream:
        kind, entry = clock.admission_kind(stream), _entry(family, stream, shape[1])
        means, variances = stream.mean.copy(), stream.variance.copy()
        means[1] *= left[kind] @ entry
        ratio = stream.variance[1] / max(stream.mean[1], 1e-12)
        variances[1] = means[1] * _dispersion(ratio, share[kind] @ entry)
        return scaled_stream(replace(stream, mean=means, variance=variances), 1.0)

    families = (
        replace(family, streams=tuple(rest(family, stream) for stream in family.streams))
        for family in population.families
    )
    return replace(population, families=tuple(families))


def _entry(family: Family, stream: Stream, places: int) -> Floats:
    return np.bincount(family.chain.unit % places, stream.entry, places).astype(float)


def _dispersion(whole: Floats, share: Floats) -> Floats:
    """Variance over mean for the `share` that is to come, given the others."""
    whole = np.maximum(whole, _NO_SHOW)
    return whole / (share + (1 - share) * whole)


def _nearer(population: Population, clock: Clock) -> Population:
    """Each night is nearer by the part of today that is gone, and its errors are those of then."""
    weights = clock.timing.counts.sum(axis=(0, 2)) + 1e-12
    gone = 1 - np.average(clock.to_come(*clock.timing.ways.T), weights=weights)

    def sooner(by_period: Floats) -> Floats:
        return by_period - gone * np.diff(by_period, axis=0, prepend=by_period[:1])

    spread, unexplained, factors = population.spread, population.unexplained, population.corrections
    return replace(
        population,
        spread=spread and Spread(np.sqrt(sooner(spread.wider**2)), sooner(spread.narrower)),
        unexplained=None if unexplained is None else np.sqrt(sooner(unexplained**2)),
        corrections=factors and Factors._make(map(sooner, factors)),
    )


def _so_far(population: Population, clock: Clock) -> SoFar:
    units = len(population.units)
    admitted, discharged, moved_in, moved_out = clock.flows(units)
    last_night = present_now(population) - admitted - moved_in + discharged + moved_out
    brief = clock.so_far.take(
        np.isin(clock.so_far.kind, [Kind.SAME_DAY_DISCHARGE, Kind.SAME_DAY_TRANSFER])
    )
    passed = flows_by_unit(brief.source, brief.target, np.ones((1, len(brief.kind))), units)
    served = passed[1, 0, :-1] + passed[3, 0, :-1] + _passing_through(population)
    people = {"entry": (admitted + moved_in)[:-1], "served": served}
    demand = {}
    for column, (name, counts) in enumerate(population.activities.items()):
        made = people.get(counts, np.zeros(units)) * _demand_of_one(population, column)
        demand[name] = np.append(made, made.sum())
    return SoFar(last_night, demand)


def _passing_through(population: Population) -> Floats:
    """By unit, how many of those who came today will leave today. The engine serves them no day."""
    expected = np.zeros(len(population.units) + 1)
    for family in population.families:
        chain, (state, elapsed, people) = family.chain, family.occupants
        exits = passing(chain._replace(pace=chain.pace[1:2]), 0).exits[0, :, 0]
        chance = np.bincount(chain.source, exits * (1 - within_unit(chain)), len(chain.unit))[state]
        if family.due is not None:
            chance += population.on_time * (family.due > 0) * ((family.due == 1) - chance)
        expected += (people * chance * (elapsed < 0)) @ membership(chain, len(expected) - 1)[state]
    return expected[:-1]


def _demand_of_one(population: Population, activity: int) -> Floats:
    """By unit: the mean over its states, weighed by those who are in them."""
    sums = np.zeros((2, len(population.units) + 1))
    for family in population.families:
        state, _, people = family.occupants
        weights = np.bincount(state, people, len(family.states)) + 1e-6
        inside = membership(family.chain, len(population.units))
        sums += np.stack([weights * family.demand_mean[:, activity], weights]) @ inside
    return (sums[0] / np.maximum(sums[1], 1e-12))[:-1]
