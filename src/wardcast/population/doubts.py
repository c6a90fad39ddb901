"""Entries of a model that are valid, but most unlikely to be meant."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import DAYS_IN
from wardcast.population.engine.services import expand_services
from wardcast.population.engine.steady import (
    ENDLESS,
    is_memoryless,
    mean_stay,
    steady_state,
    survival,
)
from wardcast.population.model.file import Model, Pathway
from wardcast.population.model.states import ways_out
from wardcast.tables.documents import Doubt
from wardcast.tables.values.cells import plain_name

_MOST_GROWTH = 0.15
_LONGEST_YEARS = 25
#: Fewer people than this say little, either way.
_FEW = 10
#: A week has 7 days and a year 12 months, so a figure for the wrong period is out by more.
_OUT_OF_SCALE = 5


def model_doubts(model: Model) -> Iterator[Doubt]:
    dated = any(group.elapsed for pathway in model.pathways.values() for group in pathway.present)
    for name, pathway in model.pathways.items():
        # A fit gives every state its evidence, and its figures are no slips.
        fitted = all(state.evidence for state in pathway.states.values() if ways_out(state))
        found = [*_hours(model, pathway)]
        if not (fitted and model.period == "day"):
            found += _all_new(model, pathway, dated)
        if not fitted:
            found += [*_growth(model, pathway), *_long_stays(model, pathway), *_unreached(pathway)]
        yield from (Doubt(d.problem, ("pathways", name, *d.path)) for d in found)
    if not any(s.evidence for pathway in model.pathways.values() for s in pathway.states.values()):
        yield from _out_of_scale(model)


def _all_new(model: Model, pathway: Pathway, dated: bool) -> Iterator[Doubt]:
    """In a model of days that dates some people, those with no date did come today."""
    groups = defaultdict(list)
    for index, group in enumerate(pathway.present):
        groups[group.state, group.service].append(index)
    for (name, service), indexes in groups.items():
        own, state = [pathway.present[index] for index in indexes], pathway.states[name]
        count = sum(group.count for group in own)
        said = any(group.spread or "elapsed" in group.model_fields_set for group in own)
        if said or count < _FEW or not ways_out(state) or (dated and model.period == "day"):
            continue
        moves = (state.services[service].next or state.next) if service else ways_out(state)[0]
        left = survival(moves, model.period)
        if left[0] == 0 or is_memoryless(moves, model.period):
            continue
        # The share who leave in the next period: of newcomers, and in a steady flow.
        new, steady = 1 - left[1:2].sum() / left[0], left[0] / left.sum()
        if abs(new - steady) > 0.2 * steady:
            problem = Message("doubts.all_new", count=count, state=name)
            yield Doubt(problem, ("present", indexes[0]))


def _growth(model: Model, pathway: Pathway) -> Iterator[Doubt]:
    # An outbreak may grow fast for days or weeks.
    periods = 12 if model.period == "month" else 1
    for index, arrivals in enumerate(pathway.arrivals):
        if abs(change := (1 + arrivals.growth) ** periods - 1) > _MOST_GROWTH:
            span = Message(f"common.periods_{model.period}", count=periods)
            problem = Message("doubts.growth", growth=arrivals.growth, change=change, span=span)
            yield Doubt(problem, ("arrivals", index, "growth"))


def _long_stays(model: Model, pathway: Pathway) -> Iterator[Doubt]:
    for name, state in pathway.states.items():
        for keys, course in state.courses().items() if state.unit else ():
            years = mean_stay(course.next, model.period) * DAYS_IN[model.period] / DAYS_IN["year"]
            if years > _LONGEST_YEARS:
                problem = Message("doubts.long_stay", years=years, state=name)
                yield Doubt(problem, ("states", name, *keys, "stay"))


def _hours(model: Model, pathway: Pathway) -> Iterator[Doubt]:
    """Two people at a bedside all day is the most that anyone is given."""
    most = 2 * 24 * DAYS_IN[model.period]
    for name, state in pathway.states.items():
        for keys, course in state.courses().items():
            for activity, demand in course.demand.items():
                in_hours = any(word in plain_name(activity) for word in ("hour", "heure"))
                if in_hours and demand.mean > most and not _on_entry(model, activity):
                    span = Message(f"common.periods_{model.period}", count=1)
                    problem = Message("doubts.hours", hours=demand.mean, span=span)
                    yield Doubt(problem, ("states", name, *keys, "demand", activity))


def _on_entry(model: Model, activity: str) -> bool:
    return activity in model.activities and model.activities[activity].counts == "entry"


def _unreached(pathway: Pathway) -> Iterator[Doubt]:
    if not pathway.arrivals:
        return
    reached = {name for arrivals in pathway.arrivals for name in arrivals.into}
    reached |= {name for booking in pathway.booked for name in booking.into}
    reached |= {group.state for group in pathway.present}
    for name, state in pathway.states.items():
        reached |= {target for moves in ways_out(state) for target in moves if target != name}
    for name, state in pathway.states.items():
        if name not in reached and ways_out(state):
            yield Doubt(Message("doubts.unreached", state=name), ("states", name))


def _out_of_scale(model: Model) -> Iterator[Doubt]:
    """Arrivals for another period than the model's fill it many times over, or empty it."""
    steady = present = 0.0
    for pathway in model.pathways.values():
        expanded = expand_services(pathway, notices=Notices()).pathway
        inside = np.array([state.unit is not None for state in expanded.states.values()])
        steady += steady_state(expanded, model.period).people @ inside
        present += sum(g.count for g in pathway.present if pathway.states[g.state].unit)
    places = sum(unit.capacity or np.inf for unit in model.units.values())
    known = max(present, places if np.isfinite(places) else 0)
    booked = any(pathway.booked for pathway in model.pathways.values())
    too_many = _FEW <= known < steady / _OUT_OF_SCALE and steady < ENDLESS * known
    too_few = 0 < steady < present / _OUT_OF_SCALE and present >= _FEW and not booked
    if too_many or too_few:
        name = next(name for name, pathway in model.pathways.items() if pathway.arrivals)
        span = Message(f"common.periods_{model.period}", count=1)
        about = {"steady": steady, "known": known if too_many else present, "span": span}
        yield Doubt(Message("doubts.out_of_scale", **about), ("pathways", name, "arrivals"))
