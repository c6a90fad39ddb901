"""Fitted moves as the states of a model file."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.population.fitting.entries import move_entries, rounded
from wardcast.population.fitting.moves import Curves, Moves
from wardcast.population.fitting.network import Network
from wardcast.population.model.file import Counting
from wardcast.population.model.states import Demand, State

#: What every fitted model counts, with no assumption about the work that a patient needs.
COUNTED: dict[str, Counting] = {"admissions": "entry", "patient_days": "served"}


def exits_calendar(unit: str) -> str:
    return f"{unit}: exits"


def fitted_states(
    network: Network, curves: Curves, moves: Moves, in_use: Flags, pace: Mapping[str, float]
) -> dict[int, dict[str, State]]:
    """By pathway. `pace` is today's factor on the odds of leaving each unit that was seen."""
    pathways: dict[int, dict[str, State]] = defaultdict(dict)
    exits = _exits(network, moves)
    for curve, (pathway, place) in enumerate(zip(curves.pathway, curves.state, strict=True)):
        if in_use[place]:
            unit, (same_day, later) = network.units[place], rounded(moves.weekdays[place].tolist())
            pathways[pathway][network.places[place]] = State(
                unit=unit,
                demand=_demand(network, pathway, place),
                next=dict(sorted(exits[curve].items(), key=lambda item: -item[1]["chance"])),
                weekdays=later,
                same_day_weekdays=same_day,
                pace=rounded(pace.get(unit or "", 1.0)),
                calendar=exits_calendar(unit) if unit and unit in pace else None,
                evidence=round(float(moves.evidence[curve])),
            )
    for states in pathways.values():
        for name in [target for state in states.values() for target in state.next]:
            states.setdefault(name, State(unit=network.units[network.places.index(name)]))
    return pathways


def _exits(network: Network, moves: Moves) -> list[dict[str, Any]]:
    # A state that nobody was seen to leave still has a way out.
    stuck = np.setdiff1d(np.arange(len(moves.hazard)), moves.curve)
    curve = np.append(moves.curve, stuck)
    then = np.append(moves.then, np.full(len(stuck), len(network.extract.states)))
    share: Floats = np.vstack([moves.share, np.ones((len(stuck), moves.hazard.shape[1]))])
    exits: list[dict[str, Any]] = [{} for _ in moves.hazard]
    entries = move_entries(moves.hazard[curve], share)
    for source, place, entry in zip(curve, then, entries, strict=True):
        exits[source][network.places[place]] = entry
    return exits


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
