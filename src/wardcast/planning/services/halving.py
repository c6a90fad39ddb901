"""The model whose services do half of what is assumed of them."""

from collections.abc import Mapping

import numpy as np

from wardcast.periods import Period
from wardcast.population.engine.steady import mean_stay, survival
from wardcast.population.model.file import Model, Move, State
from wardcast.population.model.stay_laws import Stay

Moves = Mapping[str, Move]


def with_half_effects(model: Model) -> Model:
    """Utility, mean stay and the chance of each next state go halfway to the lightest service's.

    That is the first of a state's services that uses nothing, or else its first. Use is unchanged.
    """
    pathways = {
        name: pathway.model_copy(
            update={"states": {k: _halved(s, model.period) for k, s in pathway.states.items()}}
        )
        for name, pathway in model.pathways.items()
    }
    return model.model_copy(update={"pathways": pathways})


def _halved(state: State, period: Period) -> State:
    if len(state.services) < 2:
        return state
    lightest = min(state.services.values(), key=lambda s: any(d.mean for d in s.demand.values()))
    services = {}
    for name, service in state.services.items():
        both = (service, lightest)
        utility = sum((state.utility or 0) if s.utility is None else s.utility for s in both) / 2
        moves = _halfway(service.next or state.next, lightest.next or state.next, period)
        services[name] = service.model_copy(update={"utility": utility, "next": moves})
    return state.model_copy(update={"services": services})


def _halfway(one: Moves, other: Moves, period: Period) -> Moves:
    if one == other:
        return one
    by_target: dict[str, list[Move]] = {}
    for target, move in (*one.items(), *other.items()):
        if move.chance:
            by_target.setdefault(target, []).append(move)
    stay = None
    # A mixture of geometric stays would remember its past, which neither does.
    if all(_is_one_geometric(moves) for moves in (one, other)):
        stay = Stay(
            law="geometric", mean=max(sum(mean_stay(m, period) for m in (one, other)) / 2, 1)
        )
    return {
        target: Move(chance=sum(m.chance for m in moves) / 2, stay=stay or _mixture(moves, period))
        for target, moves in by_target.items()
    }


def _is_one_geometric(moves: Moves) -> bool:
    first, *others = (move.stay for move in moves.values())
    return first.law == "geometric" and all(stay == first for stay in others)


def _mixture(moves: list[Move], period: Period) -> Stay:
    if moves[0].stay == moves[-1].stay:
        return moves[0].stay
    left = survival({str(index): move for index, move in enumerate(moves)}, period)
    chances = (-np.diff(left, prepend=1, append=0)).clip(0, 1)
    return Stay(table={int(n): float(chances[n]) for n in np.flatnonzero(chances)})
