"""What a pathway comes to if nothing changes: the mean stays, the life left, and the census."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Floats
from wardcast.periods import Period
from wardcast.population.model.file import Move, Pathway, Present
from wardcast.population.model.stay_laws import LONGEST_STAY

#: A sum over a life that never ends comes out above this.
ENDLESS = 1e6
_LEAK = 1e-12


@dataclass(frozen=True)
class Steady:
    """By state of a pathway that has no services."""

    states: tuple[str, ...]
    #: The mean periods of one stay, and of all that follow an entry until nobody leaves.
    stay: Floats
    life: Floats
    #: Entries a period, and people present, if arrivals stayed as in period 1.
    entries: Floats
    people: Floats
    #: Arrivals a period.
    arriving: Floats


def steady_state(pathway: Pathway, period: Period) -> Steady:
    """By Little's law: entries × mean stay."""
    names = tuple(pathway.states)
    index = {name: position for position, name in enumerate(names)}
    onward, stay, arriving = np.zeros((len(names), len(names))), *np.zeros((2, len(names)))
    for row, state in enumerate(pathway.states.values()):
        total = sum(move.chance for move in state.next.values())
        for target, move in state.next.items():
            onward[row, index[target]] = move.chance / total
        stay[row] = mean_stay(state.next, period)
    for arrivals in pathway.arrivals:
        first = arrivals.mean * (1 + arrivals.growth)
        for name, share in arrivals.into.items():
            arriving[index[name]] += first * share
    visits = np.linalg.inv(np.eye(len(names)) - (1 - _LEAK) * onward)
    entries = arriving @ visits
    return Steady(names, stay, visits @ stay, entries, entries * stay, arriving)


def mean_stay(moves: Mapping[str, Move], period: Period) -> float:
    stays = {id(move.stay): move.stay for move in moves.values()}
    length = {key: stay.discounted_length(1.0, period) for key, stay in stays.items()}
    lengths = [length[id(move.stay)] for move in moves.values()]
    return float(np.average(lengths, weights=_chances(moves))) if moves else 0.0


def survival(moves: Mapping[str, Move], period: Period) -> Floats:
    """S(n), for every n at which it is not negligible."""
    for ages in (128, 1024, LONGEST_STAY):
        each = np.exp([move.stay.log_survival(ages, period) for move in moves.values()])
        left = np.average(each, axis=0, weights=_chances(moves))
        if left[-1] < 1e-9:
            break
    return left[: max(np.count_nonzero(left >= 1e-9), 1)]


def is_memoryless(moves: Mapping[str, Move], period: Period) -> bool:
    """Whether what lies ahead is the same however long someone has stayed."""
    logs = np.array([move.stay.log_survival(64, period) for move in moves.values()])
    with np.errstate(invalid="ignore"):
        ratios = np.nan_to_num(np.exp(np.diff(logs[logs[:, 0] > -np.inf])))
    return not ratios.size or bool(np.ptp(ratios) < 1e-9)


def with_spread(pathway: Pathway, period: Period) -> Pathway:
    """People who are to be `spread` over their stay, with their elapsed times."""
    if not any(group.spread for group in pathway.present):
        return pathway
    present = [group for group in pathway.present if not group.spread]
    for group in (group for group in pathway.present if group.spread):
        counts = spread_over_stay(group.count, pathway.states[group.state].next, period)
        present += [Present(state=group.state, elapsed=r, count=n) for r, n in counts.items()]
    return pathway.model_copy(update={"present": present})


def spread_over_stay(count: int, moves: Mapping[str, Move], period: Period) -> dict[int, int]:
    """Whole people by periods elapsed. In a steady flow their numbers go as S(elapsed)."""
    if not moves or is_memoryless(moves, period):
        return {0: count}
    left = survival(moves, period)
    people = np.diff(np.round(count * left.cumsum() / left.sum()), prepend=0).astype(int)
    return {int(elapsed): int(people[elapsed]) for elapsed in np.flatnonzero(people)}


def _chances(moves: Mapping[str, Move]) -> Sequence[float]:
    return [move.chance for move in moves.values()]
