"""An expert's model of school cycles, brought up to date with a table of enrolment."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.population.model.file import Model, Pathway
from wardcast.population.schools.cycles import Cycle
from wardcast.population.schools.model import DROPPED
from wardcast.population.schools.unesco import newcomers, rates_of


def updated_model(prior: Model, worth: float, cycles: Sequence[Cycle], notices: Notices) -> Model:
    """The expert's rates count as `worth` pupils, or as a state's `evidence`, beside those seen."""
    if prior.period != "year":
        raise InputError(Message("schools.prior_period", period=prior.period))
    content, as_of = prior.model_dump(exclude_defaults=True), _as_of(cycles)
    for cycle in cycles:
        if (lacking := np.isnan(cycle.recent.pupils)).any():
            grade = cycle.grades[lacking.argmax()]
            raise InputError(Message("schools.no_rates", name=cycle.name, grade=grade))
        found = {name: _matching(name, own, cycle) for name, own in prior.pathways.items()}
        matches = {name: states for name, states in found.items() if states}
        if not matches:
            grade = cycle.grades[0]
            raise InputError(Message("schools.prior_unmatched", name=cycle.name, grade=grade))
        # Pathways that share these grades share their pupils as the expert had them.
        sizes = [
            1e-9 + sum(group.count for group in prior.pathways[name].present if group.state in own)
            for name, own in matches.items()
        ]
        for (name, states), size in zip(matches.items(), sizes, strict=True):
            _check_yearly(name, prior.pathways[name], states)
            _update_rates(content["pathways"][name]["states"], states, cycle, worth)
            _update_numbers(content["pathways"][name], states, cycle, size / sum(sizes))
    notices.note("schools.prior_updated")
    if prior.as_of is None:
        content["as_of"] = as_of
    elif prior.as_of.year != as_of.year:
        notices.warn("schools.prior_other_year", written=prior.as_of, year=as_of.year)
        content["as_of"] = as_of
    return Model.model_validate(content)


def _as_of(cycles: Sequence[Cycle]) -> date:
    return date(max(int(cycle.years[-1]) for cycle in cycles), 12, 31)


def _moves(chances: dict[str, float]) -> dict[str, Any]:
    kept = {name: round(float(chance), 8) for name, chance in chances.items()}
    return {name: {"chance": chance, "stay": "1 year"} for name, chance in kept.items() if chance}


def _arrivals(state: str, mean: float, step: float) -> dict[str, Any]:
    return {"into": state, "mean": round(float(mean), 3), "drift": {"step": round(step, 4)}}


def _matching(name: str, pathway: Pathway, cycle: Cycle) -> list[str]:
    """The state of each grade, which bears its name or ends with it; none unless all have one."""
    if cycle.group not in (None, name, pathway.group):
        return []
    inside = [key for key, s in pathway.states.items() if s.unit and cycle.unit in (None, s.unit)]
    found = [[key for key in inside if f" {key}".endswith(f" {g}")] for g in cycle.grades]
    return [keys[0] for keys in found] if all(len(keys) == 1 for keys in found) else []


def _check_yearly(name: str, pathway: Pathway, states: Sequence[str]) -> None:
    for key in states:
        state = pathway.states[key]
        lasts = [np.exp(move.stay.log_survival(2, "year")) for move in state.next.values()]
        if state.services or not lasts or not np.allclose(lasts, [1, 0]):
            raise InputError(Message("schools.prior_not_yearly", pathway=name, state=key))


def _update_rates(states: dict[str, Any], names: Sequence[str], cycle: Cycle, worth: float) -> None:
    """The table says how many leave the cycle; the expert's model, where they go."""
    rates = rates_of(cycle.recent)
    for grade, name in enumerate(names):
        state, pupils = states[name], cycle.recent.pupils[grade]
        said = {target: move.get("chance", 1.0) for target, move in state["next"].items()}
        seen = {name: rates.repetition[grade]}
        if grade + 1 < len(names):
            seen[names[grade + 1]] = rates.promotion[grade]
        exits = {target: chance for target, chance in said.items() if chance and target not in seen}
        if not exits:
            exits = {DROPPED: 1.0}
            states.setdefault(DROPPED, {})
        leaving = max(1 - sum(seen.values()), 0) / sum(exits.values())
        seen |= {target: chance * leaving for target, chance in exits.items()}
        weight = pupils / (pupils + state.get("evidence", worth))
        state["next"] = _moves({k: weight * seen[k] + (1 - weight) * said.get(k, 0) for k in seen})
        if "evidence" in state:
            state["evidence"] = min(state["evidence"] + round(float(pupils)), 1e9)


def _update_numbers(
    pathway: dict[str, Any], names: Sequence[str], cycle: Cycle, share: float
) -> None:
    """A first grade that an earlier cycle feeds has no arrivals, and is given none."""
    pathway["present"] = [
        *(group for group in pathway.get("present", []) if group["state"] not in names),
        *(
            {"state": n, "count": round(share * c)}
            for n, c in zip(names, cycle.pupils, strict=True)
        ),
    ]
    arrivals, coming = pathway.setdefault("arrivals", []), newcomers(cycle.recent, cycle.intake)
    outside = (state for key, state in pathway["states"].items() if key != names[0])
    fed = any(names[0] in state.get("next", ()) for state in outside)
    for name, mean in list(zip(names, share * coming, strict=True))[fed:]:
        own = [entry for entry in arrivals if list(entry["into"]) == [name]]
        before = sum(entry["mean"] for entry in own)
        for entry in own if before else ():
            entry["mean"] = round(float(mean) * entry["mean"] / before, 3)
            entry.pop("variance", None)
        if mean and not before and not any(name in entry["into"] for entry in arrivals):
            arrivals.append(_arrivals(name, mean, cycle.intake_change) | {"into": {name: 1.0}})
