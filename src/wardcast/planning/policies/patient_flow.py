"""Patients through a simulated hospital, day by day, under a rule for admitting from the list.

Every rule meets the same people: the same emergencies, the same referrals, and for each person
the same luck in their stay and in what they ask, whichever day they come.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv

from wardcast.arrays import Floats, Ints
from wardcast.planning.admissions.local_search import SLACK, after
from wardcast.planning.policies.rolling_control import Controller
from wardcast.population.engine.simulation import (
    Passages,
    demand_periods,
    draw_drift,
    simulate_family,
    walk,
)
from wardcast.population.engine.structure import Occupants, Population

_LUCK = 2**17


class Referrals(NamedTuple):
    """Those who join one pathway's list, in order, at the end of `day`."""

    family: int
    day: Ints
    state: Ints
    key: NDArray[np.uint64]


class Stays(NamedTuple):
    """Passages of one family. A person's demand on a day is drawn from ``luck[place + day]``."""

    family: int
    passages: Passages
    place: Ints


@dataclass(frozen=True)
class People:
    """One replication's random numbers."""

    unplanned: list[Stays]
    referrals: list[Referrals]
    #: ``luck[draw, activity]``, uniform.
    luck: Floats


class Flow(NamedTuple):
    planned: list[Stays]
    #: As ``[day, pathway]``: the admissions, the days they had waited, and the list after them.
    admitted: Floats
    waited: Floats
    waiting: Floats
    #: ``expected[day, (mean, variance), cell of a day]``, as forecast the evening before.
    expected: Floats


def draw_people(
    population: Population, entry: Mapping[str, Floats], window: int, seed: tuple[int, int]
) -> People:
    """The elective arrivals of the pathways in `entry` join the list a window before their day."""
    random, horizon = np.random.default_rng(seed), population.horizon
    shared = [draw_drift(wander, (1, horizon + 1), random) for wander in population.shared_wander]
    unplanned, referrals = [], {}
    for index, family in enumerate(population.families):
        others = tuple(s for s in family.streams if not (s.elective and family.name in entry))
        passages, people = simulate_family(replace(family, streams=others), horizon, shared, random)
        unplanned.append(Stays(index, passages, random.integers(_LUCK, size=len(people))))
        if family.name in entry:
            law, nobody = entry[family.name], Occupants(*np.zeros((3, 0), np.int64))
            streams = tuple(replace(s, entry=law) for s in family.streams if s.elective)
            listed = replace(family, streams=streams, occupants=nobody)
            passages, _ = simulate_family(listed, horizon, shared, random)
            first = np.flatnonzero(np.diff(passages.person, prepend=-1))
            first = first[passages.start[first].argsort(kind="stable")]
            keys = random.integers(2**63, size=len(first), dtype=np.uint64)
            day = passages.start[first] - window
            referrals[family.name] = Referrals(index, day, passages.state[first], keys)
    luck = random.random((_LUCK, len(population.activities)))
    return People(unplanned, [referrals[name] for name in entry], luck)


def run_flow(
    population: Population, controller: Controller, people: People, days: int, *, controlled: bool
) -> Flow:
    """Uncontrolled, the list is booked evenly over the window's open days, longest wait first."""
    lookahead, lists, cells = controller.lookahead, people.referrals, controller.level.shape[1]
    present = np.zeros((days + 1, lookahead.occupant.shape[1]), np.int32)
    for stays in people.unplanned:
        lookahead.record(stays.family, stays.passages, present)
    listed, admitted, waited, left = np.zeros((4, days + 1, len(lists)))
    flow = Flow([], admitted, waited, left, np.zeros((days + 1, 2, cells)))
    for column, referrals in enumerate(lists):
        listed[:, column] = np.searchsorted(referrals.day, np.arange(days + 1), "right")
    done, owed = np.zeros(len(lists), np.int64), 0.0
    plan: Floats = np.zeros((controller.window, len(lists)))
    for today in range(days):
        waiting, tomorrow = listed[today] - done, today + 1
        if controlled:
            plan = controller.step(today, present[today], waiting, plan)
        problem = controller.problem(today, present[today], waiting)
        if not controlled:
            plan[0], owed = _in_turn(controller, today, lists, done, waiting, owed)
        flow.expected[tomorrow] = after(problem.costs, plan.ravel())[:, :cells]
        for column in np.flatnonzero(plan[0]).tolist():
            (family, referred, state, key), count = lists[column], int(plan[0, column])
            chosen, start = slice(done[column], done[column] + count), np.full(count, tomorrow)
            chain = population.families[family].chain
            passages = walk(chain, state[chosen], start, key[chosen], population.horizon)
            lookahead.record(family, passages, present)
            place = (key[chosen] % _LUCK).astype(np.int64) - tomorrow
            flow.planned.append(Stays(family, passages, place))
            flow.waited[tomorrow, column] = (tomorrow - referred[chosen]).sum()
            done[column] += count
        flow.admitted[tomorrow], flow.waiting[tomorrow] = plan[0], waiting - plan[0]
    return flow


def _in_turn(
    controller: Controller,
    today: int,
    lists: list[Referrals],
    done: Ints,
    waiting: Floats,
    owed: float,
) -> tuple[Floats, float]:
    """Tomorrow's even share of the list, and the fraction of a patient that is carried over."""
    open_days, pathways = controller.open[today : today + controller.window], len(lists)
    chosen = np.zeros(pathways)
    if not open_days[0].any():
        return chosen, owed
    owed += waiting.sum() / open_days.any(axis=1).sum()
    usual = controller.weekly[today % 7]
    daily = slice(pathways, len(usual.ceiling) - controller.window * controller.beds.shape[1])
    uses, room = usual.limited.mean_effect[:pathways, daily], usual.ceiling[daily].copy()
    queue = sorted(
        (referred, column)
        for column in np.flatnonzero(open_days[0])
        for referred in lists[column].day[done[column] :][: int(waiting[column])].tolist()
    )
    for _, column in queue:
        if chosen.sum() >= round(owed):
            break
        if (uses[column] <= room + SLACK).all():
            chosen[column], room = chosen[column] + 1, room - uses[column]
    return chosen, owed - round(owed)


def realised(population: Population, stays: list[Stays], luck: Floats, days: int) -> Floats:
    """``[measure, day, unit]``: the census and each demand, with the total last."""
    measures = np.zeros((1 + len(population.activities), days + 1, len(population.units) + 1))
    for index, family in enumerate(population.families):
        if not (own := [some for some in stays if some.family == index]):
            continue
        passages, place = _together(own)
        unit = family.chain.unit[passages.state]
        row, day = _days(passages.start, passages.end, unit, days)
        np.add.at(measures[0], (day, unit[row]), 1)
        for column, counts in enumerate(population.activities.values()):
            row, day = _days(*demand_periods(family.chain, passages, counts), unit, days)
            state = passages.state[row]
            amount, sd = family.demand_mean[state, column], family.demand_sd[state, column]
            varies = (sd > 0) & (amount > 0)
            draws = luck[(place[passages.person[row]] + day)[varies] % _LUCK, column]
            scale = sd[varies] ** 2 / amount[varies]
            amount[varies] = scale * gammaincinv(amount[varies] / scale, draws)
            np.add.at(measures[1 + column], (day, unit[row]), amount)
    measures[..., -1] = measures.sum(axis=2)
    return measures


def _together(stays: list[Stays]) -> tuple[Passages, Ints]:
    before = np.cumsum([0, *(len(some.place) for some in stays)])
    parts = (
        s.passages._replace(person=s.passages.person + n)
        for s, n in zip(stays, before, strict=False)
    )
    passages = Passages(*(np.concatenate(same) for same in zip(*parts, strict=True)))
    return passages, np.concatenate([some.place for some in stays])


def _days(first: Ints, after_last: Ints, unit: Ints, days: int) -> tuple[Ints, Ints]:
    """Each day spent in a unit, with its passage."""
    first = first.clip(0)
    lengths = (after_last.clip(0, days + 1) - first).clip(0) * (unit >= 0)
    row = np.repeat(np.arange(len(unit)), lengths)
    return row, first[row] + np.arange(len(row)) - (lengths.cumsum() - lengths)[row]
