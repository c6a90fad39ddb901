"""Fitted moves as the states of a model file."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.fitting.entries import ending_chances, rounded, stay_entries
from wardcast.population.fitting.moves import Curves, Moves
from wardcast.population.fitting.network import Network
from wardcast.population.fitting.rates.ridge import ratio
from wardcast.population.fitting.shrinkage import sum_by
from wardcast.population.model.file import Counting
from wardcast.population.model.states import SHARING, Demand, State
from wardcast.population.model.stay_laws import Stay

#: What every fitted model counts, with no assumption about the work that a patient needs.
COUNTED: dict[str, Counting] = {"admissions": "entry", "patient_days": "served"}
_FEW_PEOPLE, _SMALL_SHARE = 50, 0.05


def exits_calendar(unit: str) -> str:
    return f"{unit}: exits"


def fitted_states(
    network: Network, curves: Curves, moves: Moves, in_use: Flags, pace: Mapping[str, float]
) -> dict[int, dict[str, State]]:
    """By pathway. `pace` is today's factor on the odds of leaving each unit that was seen."""
    pathways: dict[int, dict[str, State]] = defaultdict(dict)
    exits = _exits(network, curves, moves)
    for curve, (pathway, place) in enumerate(zip(curves.pathway, curves.state, strict=True)):
        if in_use[place]:
            unit, (same_day, later) = network.units[place], rounded(moves.weekdays[place].tolist())
            pathways[pathway][network.places[place]] = State(
                unit=unit,
                demand=_demand(network, pathway, place),
                next=exits[curve],
                weekdays=later,
                same_day_weekdays=same_day,
                pace=rounded(pace.get(unit or "", 1.0)),
                calendar=exits_calendar(unit) if unit and unit in pace else None,
                evidence=round(float(moves.evidence[curve])),
            )
    for states in pathways.values():
        reached = dict.fromkeys(target for state in states.values() for target in state.next)
        for name in [name for name in reached if name not in states]:
            states[name] = State(unit=network.units[network.places.index(name)])
    return pathways


def _exits(network: Network, curves: Curves, moves: Moves) -> list[dict[str, Any]]:
    """By curve, with the likeliest first and the rare transfers last."""
    # A state that nobody was seen to leave still has a way out.
    stuck = np.setdiff1d(np.arange(len(moves.hazard)), moves.curve)
    curve = np.append(moves.curve, stuck)
    then = np.append(moves.then, np.full(len(stuck), len(network.extract.states)))
    share: Floats = np.vstack([moves.share, np.ones((len(stuck), moves.hazard.shape[1]))])
    chance = ending_chances(moves.hazard[curve], share)[:, 0]
    rare = _rare(curves.state[curve], then, chance * moves.evidence[curve], network)
    key = np.where(rare, -1 - curve, np.arange(len(curve)))
    _, first, law = np.unique(key, return_index=True, return_inverse=True)
    stays = stay_entries(moves.hazard[curve[first]], sum_by(law, share, len(first)))
    laws = [Stay(**stay) for stay in stays]
    exits: list[dict[str, Any]] = [{} for _ in moves.hazard]
    order = np.lexsort((-chance, rare))
    edges = (column[order].tolist() for column in (curve, then, chance.round(6), law))
    for source, place, likelihood, index in zip(*edges, strict=True):
        exits[source][network.places[place]] = {"chance": likelihood, "stay": laws[index]}
    return exits


def _rare(source: Ints, then: Ints, people: Floats, network: Network) -> Flags:
    """The transfers that say too little of their own stays, where a state has many such."""
    places = len(network.places)
    went = sum_by(source * places + then, people, places**2).reshape(places, places)
    share = ratio(went, went.sum(axis=1, keepdims=True))
    rare = (went > 0) & (share < np.where(went < _FEW_PEOPLE, _SMALL_SHARE, _SMALL_SHARE / 10))
    rare[:, len(network.extract.states) :] = False
    return (rare & (rare.sum(axis=1, keepdims=True) >= SHARING))[source, then]


def _demand(network: Network, pathway: int, place: int) -> dict[str, Demand]:
    """What is counted, and whatever the expert says that this state asks for."""
    if network.units[place] is None:
        return {}
    demand = dict.fromkeys(COUNTED, Demand(mean=1))
    expert, places = network.experts.get(pathway, (None, {}))
    for name, position in places.items():
        if expert and position == place:
            demand |= expert.states[name].demand
    return demand
