"""Where one person will be: Haurie's φ for someone who enters, and ψ for someone present.

Both come from one forward pass. Those who enter a state in a period first make their same-day
moves, by (I − q(0))⁻¹; each later exit is then a new entry, further on.
"""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.compiled import compiled, in_threads
from wardcast.population.engine.bundles import Bundles, bundles_of
from wardcast.population.engine.structure import Chain

_STEPS_A_THREAD = 100_000_000


class Passing(NamedTuple):
    """The fate of someone who enters a state in a period of the given phase of the cycle."""

    bundles: Bundles
    #: q as ``leaving[phase, bundle, lag]``.
    leaving: Floats
    #: S as ``survival[phase, state, lag]``.
    survival: Floats
    #: ``visits[phase, first_state, state]``: expected entries within that same period.
    visits: Floats

    @property
    def exits(self) -> Floats:
        """q as ``exits[phase, edge, lag]``."""
        return self.leaving[:, self.bundles.of_edge] * self.bundles.share[:, None]


class Tracks(NamedTuple):
    """Chances for single people, as ``[track, lag, state]``. Lag 0 is the track's first period."""

    #: In the state at the end of the period.
    present: Floats
    #: The same, having entered it in an earlier period.
    staying: Floats
    #: The period's first move is into the state.
    moving: Floats
    #: The part of `moving` that comes from another state of the same unit.
    within: Floats
    #: The phase of the cycle at lag 0.
    phase: Ints


class Stays(NamedTuple):
    """How the stays that some people are in will end."""

    #: ``[person, lag]``.
    staying: Floats
    #: A row for each bundle out of each person's state: the person, the bundle, and ``[row, lag]``.
    person: Ints
    bundle: Ints
    leaving: Floats


def passing(chain: Chain, horizon: int) -> Passing:
    bundles, cycle, states = bundles_of(chain), len(chain.pace), len(chain.unit)
    phase, state = np.divmod(np.arange(cycle * states), states)
    stays = _stays(bundles.chain, state, 0 * state, phase, horizon + 1, 0)
    leaving = stays.leaving.reshape(cycle, -1, horizon + 1)
    visits = np.linalg.inv(np.eye(states) - same_day_moves(chain, bundles, leaving))
    return Passing(bundles, leaving, stays.staying.reshape(cycle, states, -1), visits)


def same_day_moves(chain: Chain, bundles: Bundles, leaving: Floats) -> Floats:
    """q(0) as ``[phase, source, target]``."""
    moves = np.zeros((len(leaving), len(chain.unit), len(chain.unit)))
    moves[:, chain.source, chain.target] = leaving[:, bundles.of_edge, 0] * bundles.share
    return moves


def follow_entrants(chain: Chain, fates: Passing, entry: Floats, period: Ints) -> Tracks:
    """φ: track i enters in `period[i]`, into a state drawn from ``entry[i, state]``."""
    tracks = _blank(fates, period % len(chain.pace))
    tracks.moving[:, 0] = entry
    return _followed(chain, fates, tracks)


def follow_arrivals(chain: Chain, fates: Passing, entry: Floats) -> Tracks:
    """Track i enters in any one period, with the chances ``entry[i, period, state]``."""
    tracks = _blank(fates, np.zeros(len(entry), np.int64))
    tracks.moving[:] = entry
    return _followed(chain, fates, tracks)


def follow_occupants(chain: Chain, fates: Passing, state: Ints, elapsed: Ints) -> Tracks:
    """ψ: track i is in `state[i]` at the end of period 0, entered `elapsed[i]` periods before."""
    tracks, stays = (
        _blank(fates, np.zeros(len(state), np.int64)),
        finish_stays(fates, state, elapsed),
    )
    tracks.staying[np.arange(len(state)), :, state] = stays.staying
    return _followed(chain, fates, tracks, stays)


def finish_stays(fates: Passing, state: Ints, elapsed: Ints) -> Stays:
    """Of those present at the end of period 0, up to their first move."""
    return _stays(fates.bundles.chain, state, elapsed, 0 * state, fates.survival.shape[2], 1)


def keeping_to(tracks: Tracks, state: Floats, expected: Floats, trust: Floats) -> Tracks:
    """With chance `trust[i]`, track i keeps to ``state[i, :]`` as ``expected[i, lag]`` says."""
    weight, lag = trust[:, None, None], np.arange(tracks.present.shape[1])[:, None]
    there, entering = weight * expected[:, :, None] * state[:, None, :], tracks.moving[:, :1]
    moving = tracks.moving * (1 - weight)
    moving[:, :1] = entering
    return tracks._replace(
        present=tracks.present * (1 - weight) + there,
        staying=tracks.staying * (1 - weight) + there * ((lag > 0) | (entering == 0)),
        moving=moving,
        within=tracks.within * (1 - weight) if tracks.within.any() else tracks.within,
    )


def within_unit(chain: Chain) -> Ints:
    """1 for each edge that stays in its unit."""
    return (chain.unit[chain.source] == chain.unit[chain.target]).astype(np.int64)


def _stays(bundled: Chain, state: Ints, age: Ints, period: Ints, lags: int, first: int) -> Stays:
    """Nobody leaves before lag `first`."""
    ways_out = np.diff(bundled.first_edge)[state]
    person = np.repeat(np.arange(len(state)), ways_out)
    offset = ways_out.cumsum() - ways_out - bundled.first_edge[state]
    staying, leaving = np.ones((len(state), lags)), np.zeros((len(person), lags))
    people = np.column_stack([state, age, period, offset])
    _end_stays(bundled, people, first, np.zeros(len(bundled.target)), staying, leaving)
    return Stays(staying, person, np.arange(len(person)) - offset[person], leaving)


def _blank(fates: Passing, phase: Ints) -> Tracks:
    states, lags = fates.survival.shape[1:]
    present, staying, moving, within = (np.zeros((len(phase), lags, states)) for _ in range(4))
    return Tracks(present, staying, moving, within, phase)


def _followed(chain: Chain, fates: Passing, tracks: Tracks, begun: Stays | None = None) -> Tracks:
    bundles, (states, lags) = fates.bundles, fates.survival.shape[1:]
    source, nobody = bundles.chain.source, np.zeros(0, np.int64)
    _, person, bundle, leaving = begun or (None, nobody, nobody, np.zeros((0, lags)))
    first_row = np.searchsorted(person, np.arange(len(tracks.phase) + 1))

    def spread(some: slice) -> None:
        _spread(
            tracks.phase[some],
            (first_row[some.start :], bundle, leaving),
            (source, bundles.span, bundles.routes, bundles.inner),
            (fates.leaving, fates.survival, fates.visits),
            (np.zeros((len(source), lags)), np.zeros((states, lags)), np.zeros(states)),
            tuple(part[some] for part in tracks[:4]),
        )

    in_threads(spread, len(tracks.phase), max(_STEPS_A_THREAD // (lags * states**2), 1))
    return tracks


# These kernels allocate nothing and use no array expression, which would take seconds to compile.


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
def _end_stays(
    chain: Chain, people: Ints, first: int, chances: Floats, staying: Floats, leaving: Floats
) -> None:
    for person in range(len(people)):
        state, age, period, offset = people[person]
        left = 1.0
        for lag in range(first, staying.shape[1]):
            stay = exit_chances(chain, state, age + lag, period + lag, chances)
            for edge in range(chain.first_edge[state], chain.first_edge[state + 1]):
                leaving[offset + edge, lag] = left * chances[edge]
            left *= stay
            staying[person, lag] = left


@compiled
def _spread(
    phases: Ints,
    begun: tuple[Ints, Ints, Floats],
    bundles: tuple[Ints, Ints, Floats, np.ndarray],
    fates: tuple[Floats, Floats, Floats],
    work: tuple[Floats, Floats, Floats],
    tracks: tuple[Floats, ...],
) -> None:
    """`flow` and `held` gather what earlier entries bring. Each cell is cleared as it is used."""
    (first_row, begun_bundle, begun_leaving), (source, span, routes, inner) = begun, bundles
    (leaving, survival, visits), (flow, held, entering) = fates, work
    present, staying, moving, within = tracks
    # Unsigned indices need no check for negatives, which lets the loops vectorise.
    zero, one, lags, states = np.uint64(0), np.uint64(1), np.uint64(held.shape[1]), len(held)
    for track in range(len(phases)):
        for now in range(zero, lags):
            phase = (phases[track] + np.int64(now)) % len(visits)
            for row in range(first_row[track], first_row[track + 1]):
                flow[begun_bundle[row], now] += begun_leaving[row, now]
            for bundle in range(len(flow)):
                moved, flow[bundle, now] = flow[bundle, now], 0.0
                for state in range(span[bundle, 0], span[bundle, 1]):
                    moving[track, now, state] += moved * routes[bundle, state]
                if inner[bundle]:
                    within[track, now, span[bundle, 0]] += moved
            for first in range(states):
                moved = moving[track, now, first]
                for state in range(states if moved > 0.0 else 0):
                    entering[state] += moved * visits[phase, first, state]
            for bundle in range(len(flow)):
                entered = entering[source[bundle]]
                for later in range(one, lags - now if entered > 0.0 else one):
                    flow[bundle, now + later] += entered * leaving[phase, bundle, later]
            for state in range(states):
                entered, entering[state] = entering[state], 0.0
                stayed, held[state, now] = staying[track, now, state] + held[state, now], 0.0
                staying[track, now, state] = stayed
                present[track, now, state] = stayed + entered * survival[phase, state, 0]
                for later in range(one, lags - now if entered > 0.0 else one):
                    held[state, now + later] += entered * survival[phase, state, later]
