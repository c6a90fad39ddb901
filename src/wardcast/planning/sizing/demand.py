"""A hospital's demand for beds over the coming year: its model, its hours, its level and drift."""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.planning.sizing.erlang import Rule
from wardcast.planning.sizing.hours import Clock
from wardcast.planning.sizing.level import Level, daily_load, drifting, fit_level
from wardcast.planning.sizing.steady import Flows
from wardcast.planning.sizing.visits import Visits
from wardcast.planning.sizing.years import Drawn, Years, periods_a_year
from wardcast.population.engine.structure import Population
from wardcast.population.fitting.rates.steps import find_steps
from wardcast.population.model.file import Model

#: The visits that are simulated, unless the fewest years need more; and the most in any case.
_VISITS, MOST_VISITS = 2e6, 12e6
FEWEST_YEARS, _MOST_YEARS, _MOST_WARD_YEARS = 10, 1000, 3000
#: What came before a step is left out if it is no season: a year went before it, or so many days
#: since.
_OLD_STEP = 120
#: A year's lasting change where no stays show it.
_USUAL_WALK = 0.06


class Past(NamedTuple):
    """Real visits, in the model's units, up to the day `last`."""

    visits: Visits
    last: int
    #: ``[day, unit]``, ending on that day: whether the census is whole.
    whole: Flags
    #: By unit, the share of the visits that stand for patients who were turned away.
    imputed: Floats


class Step(NamedTuple):
    unit: int
    day: int
    #: A recent fall is not taken to last: an export's last weeks are often incomplete.
    lasts: bool


@dataclass(frozen=True)
class Demand:
    years: Years
    clock: Clock
    #: None for a written model, which is taken at its word.
    level: Level | None
    seed: int

    def visits(self, drawn: Drawn, scale_stays: float) -> Visits:
        random = np.random.default_rng([self.seed, 2])
        unit, start, end = drawn.visits[:3]
        stretch = np.full(len(unit), scale_stays)
        if self.level:
            factors = drifting(self.level, self.years, random)
            middle = np.minimum((start + end) / 2, len(factors) - 1).astype(np.int64)
            stretch *= factors[middle, unit]
        return self.clock.timed(drawn, stretch, random)


def in_the_long_run(model: Model) -> Model:
    """Without what holds only today: who is present or booked, and the swing of these weeks."""
    calendars = {name: c.model_copy(update={"ahead": {}}) for name, c in model.calendars.items()}
    pathways = {
        name: pathway.model_copy(update={"present": [], "booked": [], "arrivals": arrivals})
        for name, pathway in model.pathways.items()
        for arrivals in [[each.model_copy(update={"now": 1.0}) for each in pathway.arrivals]]
    }
    return model.model_copy(update={"calendars": calendars, "pathways": pathways})


def years_for(model: Model, flows: Flows, rule: Rule, asked: int | None) -> Years:
    length = periods_a_year(model.period)
    # A request looks at every bed, which outweighs all else in a very large ward.
    work = length * float(flows.entries @ np.maximum(flows.load / 300, 1))
    # Wards that are tied together are played several times over.
    work *= 2 if rule == "overflow" or (rule == "wait" and flows.moves.any()) else 1
    most = min(_VISITS / (work + 1), _MOST_YEARS, _MOST_WARD_YEARS / len(flows.load))
    run_in = max(ceil(6 * flows.life / length), 1)
    return Years(model.period, asked or max(int(most), FEWEST_YEARS, 5 * run_in), run_in)


def level_seen(past: Past, drawn: Drawn, years: Years) -> tuple[Level, list[Step]]:
    """With each unit's last step, if it had one."""
    days, units = past.whole.shape
    simulated = daily_load(drawn.visits, units, int(years.since), years.count * years.length)
    simulated = simulated.reshape(years.count, years.length, units)
    seen = daily_load(past.visits, units, past.last - days + 1, days)
    due = _entries(drawn.visits, units, 0, int(years.until)).reshape(-1, years.length, units)
    due = due[years.run_in :].mean(axis=0)[(np.arange(1 - days, 1) - years.lead) % years.length]
    came = _entries(past.visits, units, past.last - days + 1, days)
    since = find_steps((came * past.whole).T, (due * past.whole).T, np.ones(units)).since
    stay = simulated.mean(axis=(0, 1)) / (due.mean(axis=0) + 1e-9)
    stepped = (since > 0) & ((since < days - _OLD_STEP) | (since > 364))
    # Beds take a few stays to fill, after a step or if they start empty.
    filling = np.where(past.whole[0], 0, np.minimum(3 * stay, days / 2))
    day = np.arange(days)[:, None]
    before, after = (
        (came * side).sum(axis=0) / ((due * side).sum(axis=0) + 1e-9)
        for side in (past.whole & (day < since), past.whole & (day >= since))
    )
    passing = stepped & (since >= days - _OLD_STEP) & (after < before)
    kept = (day >= filling) & np.where(passing, day < since, day >= stepped * (since + 2 * stay))
    level = fit_level(seen, past.whole & kept, simulated, years.lead, past.imputed)
    first, changed = past.last - days + 1, np.flatnonzero(stepped).tolist()
    return level, [Step(unit, first + int(since[unit]), not passing[unit]) for unit in changed]


def _entries(visits: Visits, units: int, first: int, days: int) -> Floats:
    day = np.floor(visits.start).astype(np.int64) - first
    cell = (day * units + visits.unit)[(day >= 0) & (day < days)]
    return np.bincount(cell, minlength=days * units).reshape(days, units) + 0.0


def level_stated(model: Model, flows: Flows) -> Level | None:
    """A fitted model, without its stays, still says how far its forecasts erred."""
    if not model.ranges:
        return None
    wider = (model.ranges[unit].wider if unit in model.ranges else {} for unit in model.units)
    swing = np.array([by_lead[max(by_lead)] if by_lead else 0.0 for by_lead in wider])
    # Its level rests on about a year of entries and of exits.
    doubt = np.sqrt(2 / (364 * flows.entries + 2) + swing**2 / 6 + _USUAL_WALK**2 / 2)
    return Level(np.ones(len(swing)), doubt, swing, np.full(len(swing), _USUAL_WALK))


def spread_of_years(population: Population, visits: Visits, years: Years, wards: int) -> Floats:
    """By ward: how far a written model's drift takes a year's load, relative to the mean."""
    streams = [stream for family in population.families for stream in family.streams]
    if not any(stream.shared or any(stream.wander._replace(memory=0)) for stream in streams):
        return np.zeros(wards)
    year = (visits.start // years.length).astype(np.int64).clip(0, years.total)
    length, cell = visits.end - visits.start, year * wards + visits.unit
    work, squares = (
        np.bincount(cell, each, (years.total + 1) * wards).reshape(-1, wards)[years.run_in : -1]
        for each in (length, length**2)
    )
    return np.sqrt((work.var(axis=0) - squares.mean(axis=0)).clip(0)) / (work.mean(axis=0) + 1e-9)
