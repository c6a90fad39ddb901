"""Where the epidemic's patients go, as a family of the engine."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.engine.occupancy import follow_entrants, passing
from wardcast.population.engine.structure import Chain, Family, Occupants, Population, Stream
from wardcast.population.engine.what_ifs import stretched
from wardcast.population.fitting.rates.ridge import ratio
from wardcast.population.fitting.shrinkage import sum_by
from wardcast.population.surge.admitted import Admitted

NAME = "(surge)"
_AGES, _FOLLOWED = 45, 120
# Each age's hazard leans on that of all ages, as if from so many patients.
_WORTH = 3


@dataclass(frozen=True)
class Course:
    """One state for each unit, and a last one outside."""

    units: tuple[str, ...]
    entry: Floats
    chain: Chain

    @classmethod
    def of(cls, admitted: Admitted, weights: Floats) -> Self:
        """From the stays, each with its weight. Those that go on are censored."""
        units, people = len(admitted.units), weights[admitted.stay]
        age, left = np.minimum(admitted.nights, _AGES), (admitted.then >= 0) & (people > 0)
        ending = sum_by(age * units + admitted.unit, people, (_AGES + 1) * units).reshape(-1, units)
        exposed = ending[::-1].cumsum(axis=0)[::-1]
        exposed[-1] = sum_by(admitted.unit, people * (admitted.nights - _AGES + 1).clip(0), units)
        # Every unit has a way out, though nobody may have taken it yet.
        ways = np.append((admitted.unit * (units + 1) + admitted.then)[left], _ways_out(units))
        edges, edge = np.unique(ways, return_inverse=True)
        source, target = divmod(edges, units + 1)
        cell = age[left] * len(edges) + edge[:-units]
        exits = sum_by(cell, people[left], len(exposed) * len(edges)).reshape(len(exposed), -1)
        usual = (exits.sum(axis=0) + 0.02 * (target == units)) / (exposed.sum(axis=0) + 0.1)[source]
        hazard = (exits + _WORTH * usual) / (exposed[:, source] + _WORTH)
        first_edge, unit = np.searchsorted(source, np.arange(units + 2)), np.arange(units + 1)
        unit[-1] = -1
        chain = Chain(first_edge, target, unit, hazard, np.ones((1, 2, len(edges))))
        opening = np.diff(admitted.stay, prepend=-1) > 0
        entry = sum_by(admitted.unit[opening], weights, units + 1)
        return cls(admitted.units, entry / entry.sum(), chain)

    @property
    def nights(self) -> Floats:
        """What an admission spends, on average, in each unit."""
        fates, start = passing(self.chain, _FOLLOWED), np.zeros(1, np.int64)
        tracks = follow_entrants(self.chain, fates, self.entry[None], start)
        return tracks.present[0, :, :-1].sum(axis=0)

    def longer(self, factor: float) -> Self:
        hazard = np.pad(self.chain.hazard, ((0, _FOLLOWED), (0, 0)), "edge")
        chain = stretched(self.chain._replace(hazard=hazard), factor)
        return type(self)(self.units, self.entry, chain)

    def family(self, population: Population, arriving: Floats) -> Family:
        """With the weekdays of discharge and the workload of each unit's other patients."""
        known = {name: index for index, name in enumerate(population.units)}
        unit = np.array([*(known.get(name, -1) for name in self.units), -1])
        pace, mean, sd = _like_the_others(population)
        source = unit[self.chain.source]
        return Family(
            name=NAME,
            states=(*self.units, NAME),
            chain=self.chain._replace(unit=unit, pace=np.ascontiguousarray(pace[..., source])),
            demand_mean=mean[unit],
            demand_sd=sd[unit],
            evidence=np.full(len(unit), np.inf),
            occupants=Occupants(*np.zeros((3, 0), np.int64)),
            streams=(Stream(self.entry, arriving, arriving),),
        )


def _ways_out(units: int) -> Ints:
    return np.arange(units) * (units + 1) + units


def _like_the_others(population: Population) -> tuple[Floats, Floats, Floats]:
    """Those of each unit's best known state, with a last place for outside."""
    places, periods = len(population.units) + 1, np.arange(population.horizon + 1)
    pace, best = np.ones((len(periods), 2, places)), np.full(places, -1.0)
    mean, sd = np.zeros((2, places, len(population.activities)))
    for family in population.families:
        chain = family.chain
        for state in np.flatnonzero((chain.unit >= 0) & (np.diff(chain.first_edge) > 0)):
            if family.evidence[state] > best[unit := chain.unit[state]]:
                own = chain.pace[periods % len(chain.pace), :, chain.first_edge[state]]
                pace[..., unit] = ratio(own, own[-(len(own) // 7 * 7) :].mean(axis=0), otherwise=1)
                best[unit] = family.evidence[state]
                mean[unit], sd[unit] = family.demand_mean[state], family.demand_sd[state]
    return pace, mean, sd
