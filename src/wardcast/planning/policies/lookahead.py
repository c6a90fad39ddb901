"""Short forecasts on every day of a simulation, from tables that are worked out once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.compiled import compiled
from wardcast.planning.admissions.elective_load import person_measures
from wardcast.population.engine.dates import weekly
from wardcast.population.engine.occupancy import follow_entrants, follow_occupants, passing
from wardcast.population.engine.simulation import Passages
from wardcast.population.engine.structure import Family, Population

#: People are told apart by the days spent in their state: exactly at first, then by the week.
AGES = np.r_[np.arange(42), np.arange(42, 127, 7)]


class Watched(NamedTuple):
    """The cells that are forecast: a measure of a unit, so many days ahead."""

    measure: Ints
    ahead: Ints
    unit: Ints


@dataclass(frozen=True)
class Lookahead:
    """Means and variances at known rates, along an axis of 2. A phase is a day of the cycle."""

    #: For each family, the first group of each of its states; -1 for those that cannot matter.
    first_group: tuple[Ints, ...]
    #: ``occupant[phase, group, 2, cell]``: one person present today.
    occupant: Floats
    #: ``arrivals[today, 2, cell]``: everyone to come, but for the bookings of the window.
    arrivals: Floats
    #: ``booking[phase, 2, booking, cell]``: one patient booked on a day of the window.
    booking: Floats

    def base(self, today: int, present: Ints) -> Floats:
        """``[2, cell]`` with nobody booked, given the number `present` in each group."""
        return _with_present(
            self.arrivals[today], self.occupant[today % len(self.occupant)], present
        )

    def record(self, family: int, passages: Passages, present: Ints) -> None:
        """Add passages to ``present[day, group]``."""
        _record(
            self.first_group[family], AGES, passages.state, passages.start, passages.end, present
        )


def build_lookahead(
    population: Population, entry: Mapping[str, Floats], window: int, cells: Watched
) -> Lookahead:
    """The pathways in `entry` are booked within the window, and come at their usual pace after."""
    reach = int(cells.ahead.max())
    # Tables for every date would not fit, so the rule expects an average week's discharges.
    families = (replace(family, chain=weekly(family.chain)) for family in population.families)
    population = replace(population, families=tuple(families))
    cycle = max(len(family.chain.pace) for family in population.families)
    today = np.arange(population.horizon - reach + 1)
    arrivals = np.zeros((len(today), 2, len(cells.unit)))
    first_group, occupants, booked, groups = [], [], {}, 0
    for family in population.families:
        matters = (family.chain.unit >= 0) | (np.diff(family.chain.first_edge) > 0)
        first_group.append(np.where(matters, groups + len(AGES) * (matters.cumsum() - 1), -1))
        groups += len(AGES) * int(matters.sum())
        occupants.append([_present(population, family, matters, p, cells) for p in range(cycle)])
        if family.name in entry:
            booked[family.name] = _coming(population, family, entry[family.name], cycle, cells)
        for stream in family.streams:
            chosen = stream.elective and family.name in entry
            law = entry[family.name] if chosen else stream.entry
            coming = _coming(population, family, law, cycle, cells)
            for day in range(window + 1 if chosen else 1, reach + 1):
                each, later = coming[today % cycle, day - 1], today + day
                arrivals += stream.mean[later, None, None] * each
                arrivals[:, 1] += (not chosen) * stream.variance[later, None] * each[:, 0] ** 2
    booking = np.zeros((cycle, 2, window, len(entry), len(cells.unit)))
    for column, name in enumerate(entry):
        booking[:, :, :, column] = booked[name][:, :window].swapaxes(1, 2)
    by_booking = booking.reshape(cycle, 2, window * len(entry), len(cells.unit))
    occupant = np.ascontiguousarray(np.concatenate(occupants, axis=1))
    return Lookahead(tuple(first_group), occupant, arrivals, by_booking)


def _moments(person: Floats, cells: Watched, lag: Ints) -> Floats:
    """From ``[measure, (mean, mean square), track, lag, unit]`` to ``[track, 2, cell]``."""
    mean, square = person[cells.measure, :, :, lag.clip(0), cells.unit].transpose(1, 2, 0)
    return np.stack([mean, (square - mean**2).clip(0)], axis=1) * (lag >= 0)


def _present(
    population: Population, family: Family, matters: Flags, phase: int, cells: Watched
) -> Floats:
    chain = family.chain._replace(pace=np.roll(family.chain.pace, -phase, axis=0))
    fates, states = passing(chain, int(cells.ahead.max())), np.flatnonzero(matters)
    tracks = follow_occupants(chain, fates, states.repeat(len(AGES)), np.tile(AGES, len(states)))
    return _moments(person_measures(population, family, fates, tracks), cells, cells.ahead)


def _coming(
    population: Population, family: Family, entry: Floats, cycle: int, cells: Watched
) -> Floats:
    """``[phase of today, days until entry - 1, 2, cell]`` for one person."""
    reach, phases = int(cells.ahead.max()), np.arange(cycle)
    fates = passing(family.chain, reach)
    tracks = follow_entrants(family.chain, fates, np.tile(entry, (cycle, 1)), phases)
    person = person_measures(population, family, fates, tracks)
    by_day = [
        _moments(person, cells, cells.ahead - day)[(phases + day) % cycle]
        for day in range(1, reach + 1)
    ]
    return np.stack(by_day, axis=1)


@compiled
def _with_present(arrivals: Floats, occupant: Floats, present: Ints) -> Floats:
    total = arrivals.copy()
    for group in range(len(present)):
        if present[group]:
            for moment in range(2):
                for cell in range(total.shape[1]):
                    total[moment, cell] += present[group] * occupant[group, moment, cell]
    return total


@compiled
def _record(
    first_group: Ints, ages: Ints, state: Ints, start: Ints, end: Ints, present: Ints
) -> None:
    for row in range(len(state)):
        if first_group[state[row]] >= 0:
            age = 0
            for day in range(max(start[row], 0), min(end[row], len(present))):
                while age + 1 < len(ages) and ages[age + 1] <= day - start[row]:
                    age += 1
                present[day, first_group[state[row]] + age] += 1
