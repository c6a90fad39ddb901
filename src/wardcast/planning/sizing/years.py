"""Many years of a model's demand, end to end, with nobody turned away."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.periods import DAYS_IN, Period
from wardcast.planning.sizing.visits import Visits
from wardcast.population.engine.services import expand_services
from wardcast.population.engine.simulation import draw_drift, draw_sizes, walk
from wardcast.population.engine.structure import Family, Population, Stream
from wardcast.population.engine.what_ifs import is_elective
from wardcast.population.model.file import Model, State
from wardcast.population.model.stay_laws import Stay, weibull_power

#: Periods for which the population is built. Past them, a stay's hazard is constant.
HORIZON = 728


@dataclass(frozen=True)
class Years:
    """A year of days has 52 weeks, so that years can follow one another."""

    period: Period
    count: int
    #: Years before those that count, in which the wards fill.
    run_in: int

    @property
    def length(self) -> int:
        return periods_a_year(self.period)

    @property
    def lead(self) -> int:
        """The model's period that opens each year. A week's moved electives have then landed."""
        return 8 if self.period == "day" else 1

    @property
    def year(self) -> slice:
        return slice(self.lead, self.lead + self.length)

    @property
    def total(self) -> int:
        return self.run_in + self.count

    @property
    def since(self) -> float:
        return float(self.run_in * self.length)

    @property
    def until(self) -> float:
        return float(self.total * self.length)


class Drawn(NamedTuple):
    #: In whole periods, but where a stay follows a continuous law.
    visits: Visits
    #: Whether each length is a whole number of periods.
    whole: np.ndarray


def periods_a_year(period: Period) -> int:
    return round(364 / DAYS_IN[period])


def states_of(model: Model, name: str) -> list[State]:
    """In the order of the family's chain."""
    return list(expand_services(model.pathways[name]).pathway.states.values())


def keeps_its_pace(state: State) -> bool:
    factors = {state.pace, *(state.weekdays or ()), *(state.same_day_weekdays or ())}
    return factors == {1} and not state.calendar


def is_exponential(stay: Stay) -> bool:
    """A model counts whole periods, in which the geometric law stands for the exponential."""
    return stay.law == "geometric" or (stay.law in ("gamma", "weibull") and stay.mean == stay.sd)


def draw_years(model: Model, population: Population, years: Years, seed: int) -> Drawn:
    random = np.random.default_rng([seed, 0])
    shape = (years.total, years.length)
    shared = [draw_drift(wander, shape, random) for wander in population.shared_wander]
    parts = [
        _family(family, states_of(model, family.name), years, shared, random)
        for family in population.families
        if family.streams
    ]
    passages = Visits._make(map(np.concatenate, zip(*(part.visits for part in parts), strict=True)))
    whole = np.concatenate([part.whole for part in parts])
    return Drawn(passages.merged(), np.logical_and.reduceat(whole, _openings(passages)))


def _openings(passages: Visits) -> Ints:
    return np.flatnonzero(passages.opening())


def _arrivals(
    stream: Stream, years: Years, shared: list[Floats], random: np.random.Generator
) -> Ints:
    """The period of each, from the start of the first year."""
    mean, variance = stream.mean[years.year], stream.variance[years.year]
    factor = 1 + stream.shared * shared[stream.elective]
    if any(stream.wander._replace(memory=0)):
        factor += draw_drift(stream.wander, factor.shape, random)
    factor = factor.clip(0) / factor.clip(0).mean()
    if np.allclose(mean, variance):
        sizes = random.poisson(mean * factor)
    else:
        sizes = draw_sizes(Stream(stream.entry, mean, variance), factor, random)
    return np.repeat(np.arange(sizes.size), sizes.ravel())


def _family(
    family: Family,
    states: list[State],
    years: Years,
    shared: list[Floats],
    random: np.random.Generator,
) -> Drawn:
    came = [_arrivals(stream, years, shared, random) for stream in family.streams]
    entered = [
        random.choice(len(stream.entry), len(own), p=stream.entry)
        for stream, own in zip(family.streams, came, strict=True)
    ]
    elective = np.repeat([*map(is_elective, family.streams)], [*map(len, came)])
    # The walk starts a year late, since its period 0 is for those already present.
    periods = np.arange(years.lead, years.lead + years.length) % len(family.chain.pace)
    chain, last = family.chain._replace(pace=family.chain.pace[periods]), 2 * int(years.until)
    keys = random.integers(2**63, size=len(elective), dtype=np.uint64)
    rows = walk(chain, np.concatenate(entered), np.concatenate(came) + years.length, keys, last)
    inside = chain.unit[rows.state] >= 0
    first = ((np.diff(rows.person, prepend=-1) > 0) | ~np.roll(inside, 1))[inside]
    person, state, start, end, then = (column[inside] for column in rows)
    length, whole = np.minimum(end, last) - start + 0.0, np.ones(len(state), bool)
    for index, written in enumerate(states):
        for name, move in written.next.items():
            if move.stay.law and keeps_its_pace(written):
                own = (state == index) & (then == family.states.index(name))
                length[own], whole[own] = _lengths(move.stay, int(own.sum()), random), False
    begins = start - float(years.length)
    if not whole.all():
        before = length.cumsum() - length
        opening = np.flatnonzero(first)[first.cumsum() - 1]
        begins = begins[opening] + before - before[opening]
        whole = np.logical_and.reduceat(whole, np.flatnonzero(first))[first.cumsum() - 1]
    unit = chain.unit[state].astype(np.int32)
    return Drawn(Visits(unit, begins, begins + length, first, elective[person]), whole)


def _lengths(stay: Stay, count: int, random: np.random.Generator) -> Floats:
    """A named law is continuous, and is not rounded here."""
    assert stay.mean
    if is_exponential(stay):
        return random.exponential(stay.mean, count)
    spread = ((stay.sd or 0) / stay.mean) ** 2
    if stay.law == "gamma":
        return random.gamma(1 / spread, stay.mean * spread, count)
    if stay.law == "lognormal":
        variance = np.log1p(spread)
        return stay.mean * random.lognormal(-variance / 2, variance**0.5, count)
    from scipy.special import gamma

    power = weibull_power(spread)
    return stay.mean / gamma(1 + power) * random.exponential(1, count) ** power
