"""How many elective admissions would have to wait, for everyone to have a bed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.engine.census import unit_chances
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.first_overflow import likeness_of_nights
from wardcast.population.engine.structure import Occupants, Population
from wardcast.population.engine.what_ifs import is_elective
from wardcast.population.fitting.rates.ridge import ratio
from wardcast.population.surge.laws import Laid


class Postponed(NamedTuple):
    #: ``[period, unit]``: the electives who are expected, and would stay the night.
    due: Floats
    #: ``[period, unit, path]``; and ``[period, path]``, those who have no bed even so.
    waiting: Floats
    unplaced: Floats
    #: How many would wait in all if the epidemic brought nobody more.
    anyway: float = 0.0


def postponed(laid: Laid, beds: Floats, hosts: Sequence[Ints], seed: int) -> Postponed:
    """``beds[period, unit]`` is NaN where unknown. `hosts` take each unit's overflow."""
    electives = _electives(laid.outlook.population)
    found, without = (
        postpone(census, beds, *electives, hosts)
        for census in _census_paths(laid, np.random.default_rng([seed, 1]))
    )
    return found._replace(anyway=float(without.waiting.sum(axis=(0, 1)).mean()))


def postpone(
    census: Floats, beds: Floats, due: Floats, staying: Floats, hosts: Sequence[Ints]
) -> Postponed:
    """Night by night, on each path of ``census[period, unit, path]``.

    A full ward puts off its own electives. Its other patients go to its hosts' free beds, and
    then take those of their electives. ``staying[lag, unit]`` is an elective's chance to be in.
    """
    waiting, unplaced = np.zeros(census.shape), np.zeros(census[:, 0].shape)
    for night in range(1, len(census)):
        freed = np.einsum("lu,lup->up", staying[night:0:-1], waiting[:night])
        over = np.nan_to_num(census[night] - freed - beds[night, :, None])
        spare = np.repeat((due[night] * ~np.isnan(beds[night]))[:, None], over.shape[1], axis=1)
        own = over.clip(0, spare)
        free, spare, over = (-over).clip(0), spare - own, over.clip(0) - own
        for pool in (free, spare):
            for unit in np.flatnonzero(over.any(axis=1)).tolist():
                offered = pool[hosts[unit]].sum(axis=0)
                taken = np.minimum(over[unit], offered)
                pool[hosts[unit]] *= 1 - ratio(taken, offered)
                over[unit] -= taken
        waiting[night] = ((due[night] * ~np.isnan(beds[night]))[:, None] - spare).clip(0)
        unplaced[night] = over.sum(axis=0)
    return Postponed(due, waiting, unplaced)


def _electives(population: Population) -> tuple[Floats, Floats]:
    """``[period, unit]`` by the ward of their first night, and ``[lag, unit]`` from then on."""
    families = (
        replace(
            family,
            occupants=Occupants(*np.zeros((3, 0), np.int64)),
            streams=tuple(replace(s, pooled=False) for s in family.streams if is_elective(s)),
            due=None,
        )
        for family in population.families
    )
    outlook = follow(replace(population, families=tuple(families)))
    cohorts, chance = outlook.cohorts, unit_chances(outlook)[..., :-1]
    there = cohorts.mean[:, None, None] * chance[cohorts.track]
    due = np.zeros(chance.shape[1:])
    np.add.at(due, cohorts.start, there[:, 0])
    same_ward = np.minimum(there, there[:, :1]).sum(axis=0)
    return due, ratio(same_ward, same_ward[:1])


def _census_paths(laid: Laid, random: np.random.Generator) -> list[Floats]:
    """With the epidemic's paths and without: a count that is alike from night to night, and a
    lasting error.
    """
    counting, alike = likeness_of_nights(laid.outlook)
    expected = laid.in_beds[:, :-1]
    others = laid.others.variance[:, :-1, None]
    fast = np.minimum((counting - laid.in_beds.mean(axis=2))[:, :-1, None].clip(0), others)
    scores = random.standard_normal(expected.shape)
    for night in range(2, len(scores)):
        kept = alike[night, :-1, None]
        scores[night] = kept * scores[night - 1] + np.sqrt(1 - kept**2) * scores[night]
    lasting = laid.others.mean[:, :-1, None] + np.sqrt(others - fast) * scores[0]
    return [(lasting + more + np.sqrt(fast + more) * scores).round() for more in (expected, 0)]
