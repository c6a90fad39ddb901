"""Put the people present in an extract into a model that was written, or fitted earlier."""

from collections import Counter

import numpy as np

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_date, is_present, period_of
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.grouping import pathway_names
from wardcast.population.model.file import Model, Present
from wardcast.tables.kinds.stays.reading import ONLY_UNIT


def with_present(model: Model, extract: Extract, origin: int, notices: Notices) -> Model:
    rows = extract.rows.take(is_present(extract.rows.start, extract.rows.end, origin))
    groups: Counter[tuple[str, str, int]] = Counter()
    for start, state, group, elective, people in zip(
        rows.start, rows.state, rows.group, rows.elective, rows.people, strict=True
    ):
        label = extract.groups[group] if group >= 0 else "other"
        names = pathway_names(label, bool(elective) if extract.tells_electives else None)
        pathway, place = _place(model, extract, int(state), names, notices)
        elapsed = -period_of(day_date(start), day_date(origin), model.period)
        groups[pathway, place, elapsed] += int(people)
    pathways = {
        name: pathway.model_copy(
            update={
                "present": [
                    Present(state=state, elapsed=elapsed, count=count)
                    for (on, state, elapsed), count in sorted(groups.items())
                    if on == name
                ]
            }
        )
        for name, pathway in model.pathways.items()
    }
    return model.model_copy(update={"pathways": pathways})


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
