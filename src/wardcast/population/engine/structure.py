"""A population as arrays, ready for the engine. Period 0 is today."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints

_MANY_STATES = 50


class Chain(NamedTuple):
    """How the people of one pathway move. An edge is one way out of a state."""

    #: The edges out of state j are ``first_edge[j]:first_edge[j + 1]``.
    first_edge: Ints
    target: Ints
    #: The unit of each state, or -1 outside.
    unit: Ints
    #: ``hazard[age, edge]``: the chance of leaving by the edge after exactly `age` periods, among
    #: those who have not left before. The last row holds for every later age.
    hazard: Floats
    #: ``pace[period % cycle, min(age, 1), edge]`` multiplies the edge's odds. A cycle of 7 gives
    #: weekday effects; one longer than the horizon gives any change over time.
    pace: Floats

    @property
    def source(self) -> Ints:
        return np.repeat(np.arange(len(self.unit)), np.diff(self.first_edge))


class Occupants(NamedTuple):
    """Those present at the end of period 0, who entered their state `elapsed` periods before."""

    state: Ints
    elapsed: Ints
    people: Ints


class Wander(NamedTuple):
    """Relative standard deviations of a rate around its expected path; see `model.Drift`."""

    level: float = 0.0
    step: float = 0.0
    swing: float = 0.0
    #: The share of a swing that is left one period later.
    memory: float = 0.0
    daily: float = 0.0


@dataclass(frozen=True)
class Stream:
    """Arrivals into a pathway. Those that are booked have no variance."""

    #: The chance of first entering each state.
    entry: Floats
    #: By period, from 0 (when nobody arrives) to the horizon.
    mean: Floats
    variance: Floats
    elective: bool = False
    wander: Wander = field(default_factory=Wander)
    #: How closely the stream follows `Population.shared_wander`.
    shared: float = 0.0
    #: Whether these people are known by name, though some may still cancel.
    booked: bool = False
    #: If they have an expected end: by lag, the chance that it is still to come.
    due: Floats | None = None
    #: Whether it may be followed as one cohort, where that costs little or nothing in accuracy.
    pooled: bool = False


@dataclass(frozen=True)
class Family:
    """One pathway (Haurie's family), with the people on it and those to come."""

    name: str
    states: tuple[str, ...]
    chain: Chain
    #: ``demand_mean[state, activity]`` for one person, and its standard deviation.
    demand_mean: Floats
    demand_sd: Floats
    #: For each state, the number of people from whom its moves were estimated; inf if exact.
    evidence: Floats
    occupants: Occupants
    streams: tuple[Stream, ...]
    #: For each group of `occupants`, the periods until its expected end, or -1.
    due: Ints | None = None


class Factors(NamedTuple):
    """On the census's mean and variance, as ``[period, unit]``."""

    mean: Floats
    variance: Floats


class Spread(NamedTuple):
    """See `model.Ranges`. As ``[period, unit]``; they hold for the people who are not booked."""

    wider: Floats
    narrower: Floats


class SoFar(NamedTuple):
    """By unit, where period 1 has begun and the occupants are those present now."""

    #: The census at the end of period 0.
    last_night: Floats
    #: What period 1 asks of each activity, beyond what the occupants and the arrivals will.
    demand: Mapping[str, Floats]


@dataclass(frozen=True)
class Population:
    """Arrays by unit have one more column than there are `units`: the total comes last."""

    units: tuple[str, ...]
    #: How each activity is counted; see `model.Counting`.
    activities: Mapping[str, str]
    families: tuple[Family, ...]
    horizon: int
    #: Drift common to the streams that are not elective, and to those that are.
    shared_wander: tuple[Wander, Wander] = (Wander(), Wander())
    #: ``unexplained[period, unit]``: a further standard deviation, relative to the mean.
    unexplained: Floats | None = None
    spread: Spread | None = None
    corrections: Factors | None = None
    #: The chance that someone leaves at their expected end, rather than by the law of their stay.
    on_time: float = 0.0
    #: Whether each period's people only stand for its census; see `model.Model.from_counts`.
    from_counts: bool = False
    so_far: SoFar | None = None

    def demand_so_far(self, activity: str) -> Floats:
        """``[period, unit]``."""
        made = np.zeros((self.horizon + 1, len(self.units) + 1))
        made[1:2] = self.so_far.demand[activity] if self.so_far else 0
        return made


def membership(chain: Chain, units: int) -> Floats:
    """``[state, unit]``: 1 where the state lies in the unit, or counts in the total."""
    inside = chain.unit[:, None] == np.arange(units)
    return np.column_stack([inside, chain.unit >= 0]).astype(float)


def by_column(chances: Floats, amounts: Floats) -> Floats:
    """``chances[..., state] @ amounts[state, column]``.

    Where there are many states and all columns but the last hold one each, as in a large
    hospital's `membership`, they are picked out, which is far quicker.
    """
    rows = chances.reshape(-1, len(amounts))
    if len(amounts) < _MANY_STATES or np.count_nonzero(amounts[:, :-1], axis=0).max(initial=0) != 1:
        return (rows @ amounts).reshape(*chances.shape[:-1], amounts.shape[1])
    state = np.abs(amounts).argmax(axis=0)
    picked = rows.take(state, axis=1)
    picked *= amounts[state, np.arange(len(state))]
    picked[:, -1] = rows @ amounts[:, -1]
    return picked.reshape(*chances.shape[:-1], amounts.shape[1])
