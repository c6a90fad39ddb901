"""Where one person will be: Haurie's φ for someone who enters, and ψ for someone present.

Both come from one forward pass. Those who enter a state in a period first make their same-day
moves, by (I − q(0))⁻¹; each later exit is then a new entry, further on.
"""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.compiled import compiled
from wardcast.population.engine.structure import Chain


class Passing(NamedTuple):
    """The fate of someone who enters a state in a period of the given phase of the cycle."""

    #: q as ``exits[phase, edge, lag]``.
    exits: Floats
    #: S as ``survival[phase, state, lag]``.
    survival: Floats
    #: ``visits[phase, first_state, state]``: expected entries within that same period.
    visits: Floats


class Tracks(NamedTuple):
    """Chances for single people, as ``[track, lag, state]``. Lag 0 is the track's first period."""

    #: In the state at the end of the period.
    present: Floats
    #: The same, having entered it in an earlier period.
    staying: Floats
    #: The period's first move is into the state: from elsewhere in the first half of the last
    #: axis, from another state of the same unit in the second.
    moving: Floats
    #: The phase of the cycle at lag 0.
    phase: Ints


def passing(chain: Chain, horizon: int) -> Passing:
    exits, survival = _fresh_stays(chain, horizon + 1)
    states = len(chain.unit)
    same_day = np.zeros((len(chain.pace), states, states))
    same_day[:, chain.source, chain.target] = exits[:, :, 0]
    return Passing(exits, survival, np.linalg.inv(np.eye(states) - same_day))


def follow_entrants(chain: Chain, fates: Passing, entry: Floats, period: Ints) -> Tracks:
    """φ: track i enters in `period[i]`, into a state drawn from ``entry[i, state]``."""
    staying, moving = _blank(chain, fates, len(entry))
    moving[:, : len(chain.unit), 0] = entry
    return _spread_tracks(chain, fates, staying, moving, period % len(chain.pace))


def follow_arrivals(chain: Chain, fates: Passing, entry: Floats) -> Tracks:
    """Track i enters in any one period, with the chances ``entry[i, period, state]``."""
    staying, moving = _blank(chain, fates, len(entry))
    moving[:, : len(chain.unit)] = entry.swapaxes(1, 2)
    return _spread_tracks(chain, fates, staying, moving, np.zeros(len(entry), np.int64))


def keeping_to(tracks: Tracks, state: Floats, expected: Floats, trust: Floats) -> Tracks:
    """With chance `trust[i]`, track i keeps to ``state[i, :]`` as ``expected[i, lag]`` says."""
    weight, states = trust[:, None, None], state.shape[1]
    lag = np.arange(tracks.present.shape[1])[:, None]
    there = weight * expected[:, :, None] * state[:, None, :]
    entering = tracks.moving[:, :1, :states]
    moving = tracks.moving * (1 - weight)
    moving[:, :1, :states] = entering
    staying = tracks.staying * (1 - weight) + there * ((lag > 0) | (entering == 0))
    return Tracks(tracks.present * (1 - weight) + there, staying, moving, tracks.phase)


def follow_occupants(chain: Chain, fates: Passing, state: Ints, elapsed: Ints) -> Tracks:
    """ψ: track i is in `state[i]` at the end of period 0, entered `elapsed[i]` periods before."""
    staying, moving = _blank(chain, fates, len(state))
    _finish_stays(chain, _slots(chain), state, elapsed, staying, moving)
    return _spread_tracks(chain, fates, staying, moving, np.zeros(len(state), np.int64))


def within_unit(chain: Chain) -> Ints:
    """1 for each edge that stays in its unit."""
    return (chain.unit[chain.source] == chain.unit[chain.target]).astype(np.int64)


def _slots(chain: Chain) -> Ints:
    return chain.target + len(chain.unit) * within_unit(chain)


def _blank(chain: Chain, fates: Passing, tracks: int) -> tuple[Floats, Floats]:
    # The compiled loops run along the lags, so those are stored last.
    states, lags = len(chain.unit), fates.survival.shape[2]
    return np.zeros((tracks, states, lags)), np.zeros((tracks, 2 * states, lags))


def _spread_tracks(
    chain: Chain, fates: Passing, staying: Floats, moving: Floats, phase: Ints
) -> Tracks:
    present = _spread(chain.first_edge, _slots(chain), fates, phase, staying, moving)
    return Tracks(present.swapaxes(1, 2), staying.swapaxes(1, 2), moving.swapaxes(1, 2), phase)


@compiled
def exit_chances(chain: Chain, state: int, age: int, period: int, out: Floats) -> float:
    """Fill `out[edge]` for the state's edges, and return the chance of staying on."""
    row = min(age, len(chain.hazard) - 1)
    phase, later = period % len(chain.pace), min(age, 1)
    first, last = chain.first_edge[state], chain.first_edge[state + 1]
    stay, leave = 1.0, 0.0
    for edge in range(first, last):
        stay -= chain.hazard[row, edge]
        out[edge] = chain.hazard[row, edge] * chain.pace[phase, later, edge]
        leave += out[edge]
    stay = stay if stay > 1e-14 else 0.0
    if leave == 0.0:
        return 1.0
    for edge in range(first, last):
        out[edge] /= stay + leave
    return stay / (stay + leave)


@compiled
def _fresh_stays(chain: Chain, lags: int) -> tuple[Floats, Floats]:
    cycle, states, edges = len(chain.pace), len(chain.unit), len(chain.target)
    exits, survival = np.zeros((cycle, edges, lags)), np.zeros((cycle, states, lags))
    chances = np.zeros(edges)
    for phase in range(cycle):
        for state in range(states):
            left = 1.0
            for lag in range(lags):
                stay = exit_chances(chain, state, lag, phase + lag, chances)
                for edge in range(chain.first_edge[state], chain.first_edge[state + 1]):
                    exits[phase, edge, lag] = left * chances[edge]
                left *= stay
                survival[phase, state, lag] = left
    return exits, survival


@compiled
def _finish_stays(
    chain: Chain, slots: Ints, states: Ints, elapsed: Ints, staying: Floats, moving: Floats
) -> None:
    chances = np.zeros(len(slots))
    for track in range(len(states)):
        state, left = states[track], 1.0
        staying[track, state, 0] = 1.0
        for lag in range(1, staying.shape[2]):
            stay = exit_chances(chain, state, elapsed[track] + lag, lag, chances)
            for edge in range(chain.first_edge[state], chain.first_edge[state + 1]):
                moving[track, slots[edge], lag] += left * chances[edge]
            left *= stay
            staying[track, state, lag] = left


@compiled
def _spread(
    first_edge: Ints, slots: Ints, fates: Passing, phases: Ints, staying: Floats, moving: Floats
) -> Floats:
    exits, survival, visits = fates
    tracks, states, lags = staying.shape
    present = np.zeros((tracks, states, lags))
    entering = np.zeros(states)
    for track in range(tracks):
        for lag in range(lags):
            phase = (phases[track] + lag) % len(visits)
            entering[:] = 0.0
            for first in range(states):
                moved = moving[track, first, lag] + moving[track, states + first, lag]
                if moved > 0.0:
                    for state in range(states):
                        entering[state] += moved * visits[phase, first, state]
            # Unsigned indices need no check for negatives, which lets the loops vectorise.
            now, ahead = np.uint64(lag), np.uint64(lags - lag)
            for state in range(states):
                entered = entering[state]
                present[track, state, lag] = staying[track, state, lag]
                if entered > 0.0:
                    present[track, state, lag] += entered * survival[phase, state, 0]
                    for later in range(np.uint64(1), ahead):
                        staying[track, state, now + later] += (
                            entered * survival[phase, state, later]
                        )
                    for edge in range(first_edge[state], first_edge[state + 1]):
                        slot = slots[edge]
                        for later in range(np.uint64(1), ahead):
                            moving[track, slot, now + later] += entered * exits[phase, edge, later]
    return present
