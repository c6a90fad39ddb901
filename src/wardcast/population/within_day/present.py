"""Put the people present at a moment into a model that stops at the end of the day before."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from wardcast.arrays import Ints
from wardcast.notices import Notices
from wardcast.periods import OPEN
from wardcast.population.fitting.census_today import with_present
from wardcast.population.fitting.extract import extract_of
from wardcast.population.model.file import Model, Present, Unit
from wardcast.population.within_day.movements import OUTSIDE, Kind
from wardcast.population.within_day.rest_of_day import Clock
from wardcast.tables.kinds.stays.reading import ONLY_UNIT, Stays


def still_there(stays: Stays, rows: Ints, *, grouped: bool) -> Stays:
    """Those rows, as stays that are still open."""
    columns = {field.name: getattr(stays, field.name) for field in fields(stays)}
    del columns["unit_of_state"]
    taken: dict[str, Any] = {
        name: each[rows] for name, each in columns.items() if isinstance(each, np.ndarray)
    }
    kept = replace(stays, **taken)
    group = kept.group if grouped else np.full_like(kept.group, -1)
    return replace(
        kept, end=np.full_like(kept.end, OPEN), first=np.ones(len(rows), bool), group=group
    )


def units_in_model(stays: Stays, model: Model) -> Ints:
    """For each state of the stays, the index of its unit; one past the last if there is none."""
    units = {unit: index for index, unit in enumerate(model.units)}
    if len(units) == 1:
        units.setdefault(ONLY_UNIT, 0)
    named = {
        name: s.unit for p in model.pathways.values() for name, s in p.states.items() if s.unit
    }
    own = zip(stays.states, stays.unit_of_state, strict=True)
    return np.array([units.get(named.get(s, stays.units[u]), len(model.units)) for s, u in own])


def with_new_units(model: Model, present: Stays, notices: Notices) -> Model:
    """A unit that opened today has no past, so its patients stay as the fullest state's do."""
    unknown = units_in_model(present, model) == len(model.units)
    if not (new := [state for state in np.unique(present.state) if unknown[state]]):
        return model
    people = {
        (name, key): sum(group.count for group in pathway.present if group.state == key)
        for name, pathway in model.pathways.items()
        for key, state in pathway.states.items()
        if state.unit
    }
    name, like = max(people, key=people.__getitem__)
    pathway = model.pathways[name]
    units = {present.states[state]: present.units[present.unit_of_state[state]] for state in new}
    notices.warn(
        "moment.new_units", units=sorted({*units.values()}), like=pathway.states[like].unit
    )
    copies = {
        state: pathway.states[like].model_copy(update={"unit": unit, "evidence": 1.0})
        for state, unit in units.items()
    }
    pathways = {name: pathway.model_copy(update={"states": pathway.states | copies})}
    blank = Unit()
    every = dict(sorted((dict.fromkeys(units.values(), blank) | model.units).items()))
    return model.model_copy(update={"units": every, "pathways": model.pathways | pathways})


def present_by_pathway(
    model: Model, present: Stays, today: int, clock: Clock, notices: Notices
) -> dict[str, list[Present]]:
    """Their days there are counted to the end of `today`, and their days to go from yesterday."""
    if not len(present.start):
        return {name: [] for name in model.pathways}
    if present.expected_end is not None:
        due = _still_expected(
            present.expected_end,
            units_in_model(present, model)[present.state],
            today,
            model.on_time,
            clock,
        )
        present = replace(present, expected_end=np.where(due == OPEN, OPEN, due + 1))
    placed = with_present(model, extract_of(present), today, notices)
    return {name: pathway.present for name, pathway in placed.pathways.items()}


def _still_expected(end: Ints, unit: Ints, today: int, trust: float, clock: Clock) -> Ints:
    """The later it is, the less likely that someone due today will keep to it.

    By Bayes's rule the trust falls from w to w r / (w r + 1 − w), where r is the share of the day's
    discharges to come. The engine trusts all alike, so the date is kept for that many.
    """
    due = np.flatnonzero(end == today)
    due = due[np.argsort(unit[due], stable=True)]
    share = clock.to_come(np.full_like(due, Kind.DISCHARGE), unit[due], np.full_like(due, OUTSIDE))
    kept = np.diff((share / (trust * share + 1 - trust)).cumsum().round(), prepend=0) > 0
    end = end.copy()
    end[due[~kept]] = OPEN
    return end
