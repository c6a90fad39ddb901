"""The beds that each ward needs, as things stand or under a change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_date, period_ends
from wardcast.planning.sizing import demand
from wardcast.planning.sizing.curves import DEC_FEB, JUN_AUG, OTHER, Span
from wardcast.planning.sizing.demand import Demand
from wardcast.planning.sizing.erlang import Rule
from wardcast.planning.sizing.filling import UNLIMITED
from wardcast.planning.sizing.hospital import Hospital
from wardcast.planning.sizing.needs import Need
from wardcast.planning.sizing.steady import Flows, flows_of
from wardcast.planning.sizing.visits import Visits
from wardcast.planning.sizing.years import HORIZON, Drawn, Years, draw_years
from wardcast.population.engine.build import build_population
from wardcast.population.engine.structure import Population
from wardcast.progress import announce
from wardcast.questions.census.what_if import WhatIf
from wardcast.questions.sizing.ageing import Growth
from wardcast.questions.sizing.inputs import Evidence, takers_of
from wardcast.tables.site.file import Site
from wardcast.tables.values.cells import name_key

_MOST_LOAD = 5000


class Sized(NamedTuple):
    """A unit, or several as one."""

    name: str
    units: list[str]
    beds: int | None
    need: Need
    #: By year of the projection: the factor on its load, and the sd of that load's logarithm.
    growth: Floats
    doubt: Floats


@dataclass(frozen=True)
class Study:
    evidence: Evidence
    demand: Demand
    growth: Growth
    site: Site
    rule: Rule
    risk: float

    @property
    def units(self) -> list[str]:
        return list(self.evidence.today.model.units)

    @property
    def knows_seasons(self) -> bool:
        return any(len({*c.season}) > 1 for c in self.evidence.today.model.calendars.values())

    def wards(
        self, change: WhatIf, pools: Sequence[Sequence[str]], notices: Notices, drawn: Drawn | None
    ) -> tuple[list[Sized], list[Message]]:
        """With the changes in words. `drawn` spares drawing the same arrivals again."""
        announce(Message("sizing.simulating"))
        today, years = self.evidence.today, self.demand.years
        places = np.tile([*self.evidence.beds, np.nan], (2, 1))
        population, places, said = replace(change, scale_stays=None).apply(
            today, _population(self.evidence), places
        )
        stretch = change.scale_stays or 1.0
        said += [Message("forecast.scaled_stays", factor=stretch)] * (stretch != 1)
        said += [Message("sizing.pooled", units=list(pool)) for pool in pools]
        members = [*pools, *([u] for u in self.units if not any(u in pool for pool in pools))]
        members.sort(key=lambda units: self.units.index(units[0]))
        inside = np.array([[unit in each for unit in self.units] for each in members])
        ward_of, beds = (
            inside.argmax(axis=0),
            np.floor([places[1, :-1][own].sum() for own in inside]),
        )
        limits = np.nan_to_num(beds, nan=UNLIMITED).astype(np.int64)

        flows = flows_of(today.model, population, ward_of, years)
        flows = flows._replace(load=flows.load * stretch)
        _check_size(flows, years, [each[0] for each in members])
        hospital = Hospital(
            self.rule, self.risk, flows, limits, self._takers(ward_of, limits, notices)
        )
        doubt = np.zeros(len(members))

        def draw() -> Visits:
            nights = drawn or draw_years(today.model, population, years, self.demand.seed)
            visits = self.demand.visits(nights, stretch)
            visits = visits._replace(unit=ward_of[visits.unit].astype(np.int32)).merged()
            doubt[:] = demand.spread_of_years(population, visits, years, len(members))
            return visits

        needs = hospital.needs(draw, self._span(), written=self.demand.level is None)
        growth, doubts = self._ahead(inside, population, doubt)
        sized = [
            Sized("+".join(units), list(units), None if np.isnan(has) else int(has), need, *ahead)
            for units, has, need, *ahead in zip(
                members, beds, needs, growth.T, doubts.T, strict=True
            )
            if need.load > 1e-9
        ]
        if not sized:
            raise InputError(Message("sizing.nobody"))
        if idle := [unit for unit in self.units if not any(unit in each.units for each in sized)]:
            notices.warn("sizing.idle", units=idle)
        return sized, said

    def _span(self) -> Span:
        years, today = self.demand.years, self.evidence.today
        ends = period_ends(today.as_of, years.year.stop, years.period)[years.year]
        quarters = [day.month % 12 // 3 if years.length > 1 else 1 for day in ends]
        return Span(years, np.array([DEC_FEB, OTHER, JUN_AUG, OTHER])[quarters])

    def _takers(self, ward_of: Ints, beds: Ints, notices: Notices) -> list[list[int]]:
        """For each ward, those that take its patients when it is full, in order."""
        takers: list[list[int]] = [[] for _ in beds]
        if self.rule != "overflow":
            return takers
        named = takers_of(self.site, self.units)
        for unit, ward, others in zip(self.units, ward_of.tolist(), named, strict=True):
            if len(others) < len(self.site.unit_named(unit).overflow):
                notices.warn("sizing.taker_absent", unit=unit)
            for other in others:
                if (taker := int(ward_of[other])) not in (ward, *takers[ward]):
                    takers[ward].append(taker)
                    if beds[taker] == UNLIMITED:
                        notices.warn("sizing.taker_without_beds", unit=self.units[other])
        return takers

    def _ahead(
        self, inside: np.ndarray, population: Population, doubt: Floats
    ) -> tuple[Floats, Floats]:
        """``[year, ward]``: growth and doubt. Those of a pool are weighted by its units' loads."""
        model, each = self.evidence.today.model, np.arange(len(self.units))
        shares = inside * (flows_of(model, population, each, self.demand.years).load + 1e-12)
        shares /= shares.sum(axis=1, keepdims=True)
        later = np.arange(len(self.growth.years))[:, None]
        if (level := self.demand.level) is None:
            return self.growth.factors @ shares.T, doubt + 0.0 * later
        own = level.spread(later)
        variance = (
            level.together * (own @ shares.T) ** 2 + (1 - level.together) * own**2 @ shares.T**2
        )
        return self.growth.factors @ shares.T, np.sqrt(variance)


def demand_of(
    evidence: Evidence, rule: Rule, count: int | None, seed: int, notices: Notices
) -> tuple[Demand, Drawn | None]:
    """With the years that were drawn, if the level was fitted beside them."""
    model, population = evidence.today.model, _population(evidence)
    flows = flows_of(model, population, np.arange(len(model.units)), Years(model.period, 1, 1))
    if flows.endless.any():
        raise InputError(Message("sizing.endless", unit=list(model.units)[flows.endless.argmax()]))
    if not flows.entries.any():
        raise InputError(Message("sizing.nobody"))
    years = demand.years_for(model, flows._replace(life=min(flows.life, HORIZON)), rule, count)
    if evidence.past is None:
        return Demand(years, evidence.clock, demand.level_stated(model, flows), seed), None
    _check_size(flows, years, list(model.units))
    announce(Message("sizing.simulating"))
    drawn = draw_years(model, population, years, seed)
    level, steps = demand.level_seen(evidence.past, drawn, years)
    for unit, day, lasts in steps:
        key = "sizing.stepped" if lasts else "sizing.fell_lately"
        notices.warn(key, unit=list(model.units)[unit], day=day_date(day))
    return Demand(years, evidence.clock, level, seed), drawn


def _population(evidence: Evidence) -> Population:
    return build_population(evidence.today.model, evidence.today.as_of, HORIZON)


def _check_size(flows: Flows, years: Years, names: Sequence[str]) -> None:
    if flows.load.max() > _MOST_LOAD:
        unit, load = names[int(flows.load.argmax())], flows.load.max()
        raise InputError(Message("sizing.too_large", unit=unit, load=load, most=_MOST_LOAD))
    if (visits := flows.entries.sum() * years.until) > demand.MOST_VISITS:
        about = {"years": years.count, "count": visits, "most": demand.MOST_VISITS}
        raise InputError(Message("sizing.too_many", **about))


def pools_of(written: Sequence[str], units: Sequence[str]) -> list[list[str]]:
    """Each entry is UNIT+UNIT. Those that name a single unit make one pool together."""
    entries = [_units_in(text, units) for text in written]
    pools = [each for each in entries if len(each) > 1]
    pools += [lone] if (lone := [each[0] for each in entries if len(each) == 1]) else []
    if len(lone) == 1:
        raise InputError(Message("sizing.pool_of_one", unit=lone[0]))
    named = [unit for pool in pools for unit in pool]
    if twice := [unit for unit in named if named.count(unit) > 1]:
        raise InputError(Message("sizing.pooled_twice", unit=twice[0]))
    return pools


def _units_in(text: str, units: Sequence[str]) -> list[str]:
    """A unit's own name may hold a plus."""
    parts, found = str(text).split("+"), []
    known = {name_key(unit): unit for unit in units} | {unit: unit for unit in units}
    while parts:
        names = ("+".join(parts[:count]).strip() for count in range(len(parts), 0, -1))
        match = next((name for name in names if {name, name_key(name)} & known.keys()), None)
        if match is None:
            unknown = Message("sizing.pool_unknown", unit=parts[0].strip())
            raise InputError(unknown, nearest_name(parts[0], units))
        found.append(known.get(match) or known[name_key(match)])
        parts = parts[match.count("+") + 1 :]
    return found
