"""The compiled wards, beside a plain simulation and cases worked on paper."""

import numpy as np
import pytest

from validation.full_wards import delays, requests
from wardcast.planning.sizing import erlang
from wardcast.planning.sizing.filling import (
    UNLIMITED,
    blocking,
    lowest_free_bed,
    overflowing,
    waits_in_turn,
)

START, END = requests(6, 400, seed=1, hours="real")


def blocked(visits, beds):
    """Each visit is (ward, start, end, whether it is the first of its stay)."""
    unit, start, end, first = (np.array(column) for column in zip(*visits, strict=True))
    order = np.flatnonzero(first)[np.argsort(start[first], kind="stable")]
    return blocking(
        unit.astype(np.int32), start + 0.0, end + 0.0, first, order, np.array(beds), 0.0
    )


@pytest.mark.parametrize("beds", [1, 4, 7, 12])
def test_one_pass_refuses_the_same_patients_as_each_ward_would(beds):
    lost = np.isinf(delays(START, END, beds))
    taken, full = lowest_free_bed(START, END, 30, 0.0)
    assert ((taken >= beds) == lost).all()
    home, choices = np.zeros(len(START), np.int32), np.array([[0, 1], [1, -1]])
    got, also_full = overflowing(home, START, END, np.array([beds, UNLIMITED]), choices, 0.0)
    assert ((got == 1) == lost).all()
    moments = np.linspace(0, START[-1], 4000)[:, None]
    census = ((START[~lost] <= moments) & (moments < END[~lost])).sum(axis=1)
    for time in (full[beds], also_full[0]):
        assert time / START[-1] == pytest.approx((census == beds).mean(), abs=0.015)


@pytest.mark.parametrize("beds", [7, 9])
def test_a_queue_is_served_in_turn(beds):
    plain = delays(START, END, beds, waits=True)
    waits, full = waits_in_turn(START, END, beds, 0.0)
    moves = blocked([(0, *times, True) for times in zip(START, END, strict=True)], [beds])
    assert waits == pytest.approx(plain)
    assert moves.entered - moves.asked == pytest.approx(plain)
    assert moves.full[0] == pytest.approx(full)


def test_a_full_ward_blocks_the_one_before_it():
    stays = [(1, 0, 10, True), (0, 1, 3, True), (1, 3, 5, False), (0, 4, 6, True)]
    moves = blocked(stays, [1, 1])
    assert moves.entered.tolist() == [0, 1, 10, 10]
    assert moves.left.tolist() == [10, 10, 12, 12]


def test_patients_who_wait_for_each_others_beds_swap():
    ring = [((w, 0, 1 + w, True), ((w + 1) % 3, 1 + w, 2 + w, False)) for w in range(3)]
    moves = blocked([visit for stay in ring for visit in stay], [1, 1, 1])
    assert moves.entered.tolist() == [0, 3] * 3
    assert moves.left.tolist() == [3, 4] * 3


@pytest.mark.parametrize("seed", range(5))
def test_no_network_holds_more_than_its_beds_or_strands_anyone(seed):
    random, visits, beds = np.random.default_rng(seed), [], [2, 3, 1, 2]
    for came in random.uniform(0, 200, 300):
        wards = random.permutation(4)[: random.integers(1, 5)]
        times = came + np.append(0, random.exponential(1, len(wards)).cumsum())
        visits += [(w, times[i], times[i + 1], i == 0) for i, w in enumerate(wards)]
    unit, start, end, _ = np.array(visits).T
    moves = blocked(visits, beds)
    assert (moves.left - moves.entered >= end - start - 1e-9).all()
    assert (moves.entered >= moves.asked).all()
    for ward, limit in enumerate(beds):
        came, left = moves.entered[unit == ward], moves.left[unit == ward]
        assert ((came <= came[:, None]) & (came[:, None] < left)).sum(axis=1).max() == limit


@pytest.mark.parametrize("load", [0.05, 3, 90, 4000])
@pytest.mark.parametrize("risk", [0.001, 0.05, 0.5])
def test_the_beds_for_a_load_are_those_of_erlangs_recursion(load, risk):
    lost, beds = 1.0, 0
    while lost > risk:
        beds += 1
        lost = load * lost / (beds + load * lost)
    assert np.ceil(erlang.beds_for(load, risk, "refuse")) == beds
