"""Put the people present in an extract into a model that was written, or fitted earlier."""

from collections import Counter
from typing import Any

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import OPEN, day_date, period_of
from wardcast.population.fitting.extract import Extract, Rows
from wardcast.population.fitting.grouping import pathway_names
from wardcast.population.model.file import Model, Present
from wardcast.tables.kinds.stays.reading import ONLY_UNIT

_FEWEST_ENDS, _TOO_GOOD = 30, 0.9


def with_present(model: Model, extract: Extract, origin: int, notices: Notices) -> Model:
    rows = extract.known(origin)
    rows = rows.take(rows.end == OPEN)
    groups: Counter[tuple[str, str, int, int]] = Counter()
    kinds = 2 * (rows.group.astype(np.int64) + 1) + rows.elective
    for kind, state, days, due, people in present_groups(rows, kinds, origin):
        label = extract.groups[kind // 2 - 1] if kind > 1 else "other"
        names = pathway_names(label, bool(kind % 2) if extract.tells_electives else None)
        pathway, place = _place(model, extract, state, names, notices)
        elapsed = -period_of(day_date(origin - days), day_date(origin), model.period)
        groups[pathway, place, elapsed, due * (model.period == "day")] += people
    pathways = {
        name: pathway.model_copy(
            update={
                "present": [
                    Present(state=state, elapsed=elapsed, count=count, due=due or None)
                    for (on, state, elapsed, due), count in sorted(groups.items())
                    if on == name
                ]
            }
        )
        for name, pathway in model.pathways.items()
    }
    return model.model_copy(update={"pathways": pathways})


def present_groups(present: Rows, kind: Ints, origin: int) -> list[list[int]]:
    """Rows of (kind, state, days there, days to the expected end or 0, people)."""
    due = present.expected_end - origin
    due = np.where((due > 0) & (present.expected_end != OPEN), due, 0)
    keys = np.column_stack([kind, present.state, origin - present.start, due])
    groups, group = np.unique(keys, axis=0, return_inverse=True)
    counts = np.bincount(group.ravel(), present.people, len(groups))
    return np.column_stack([groups, counts]).astype(np.int64).tolist()


def on_time(extract: Extract, origin: int, notices: Notices) -> dict[str, Any]:
    """The model's entry, if past stays tell how far an expected end can be trusted."""
    rows = extract.rows
    if (rows.expected_end == OPEN).all():
        return {}
    past = rows.take((rows.expected_end != OPEN) & (rows.end <= origin) & (rows.end > rows.start))
    trust = beyond_chance(past.end - past.start, past.expected_end - past.start, past.people)
    # Many systems overwrite the expected end with the real one, which then teaches nothing.
    if past.people.sum() < _FEWEST_ENDS or trust > _TOO_GOOD:
        notices.note("fit.on_time_assumed", trust=Model.model_fields["on_time"].default)
        return {}
    notices.note("fit.on_time", trust=trust)
    return {"on_time": round(trust, 3)}


def beyond_chance(nights: Ints, expected: Ints, people: Floats) -> float:
    """How often two lengths agree, beyond how often they would if shuffled: Cohen's kappa."""
    total = max(people.sum(), 1)
    laws = [np.bincount(each.clip(0, 100), people, 101) / total for each in (nights, expected)]
    chance = laws[0] @ laws[1]
    return float(max(people[nights == expected].sum() / total - chance, 0) / max(1 - chance, 1e-9))


def _place(
    model: Model, extract: Extract, state: int, names: tuple[str, ...], notices: Notices
) -> tuple[str, str]:
    """The pathway and state of someone in that state of the extract."""
    name, unit = extract.states[state], extract.units[extract.unit_of_state[state]]
    if unit == ONLY_UNIT and len(model.units) == 1:
        unit = next(iter(model.units))
    own = [pathway for pathway in names if pathway in model.pathways]
    busiest = np.argsort(
        [-sum(a.mean for a in p.arrivals) for p in model.pathways.values()], stable=True
    )
    for pathway in [*own, *(list(model.pathways)[index] for index in busiest)]:
        states = model.pathways[pathway].states
        in_unit = [key for key, entry in states.items() if entry.unit == unit]
        if name in states or in_unit:
            if pathway not in own and len(model.pathways) > 1:
                notices.note("fit.pathway_assumed", state=name, pathway=pathway)
            if name not in states and len(in_unit) > 1:
                notices.warn("fit.state_assumed", unit=unit, state=in_unit[0])
            return pathway, name if name in states else in_unit[0]
    raise InputError(Message("fit.unit_not_in_model", unit=unit), nearest_name(unit, model.units))
