"""A model as a reader checks it: its pathways and its stays."""

from typing import Any

import numpy as np
import polars as pl

from wardcast.messages import Language, Message, render
from wardcast.population.engine.steady import mean_stay
from wardcast.population.model.file import Model, Pathway, State
from wardcast.questions.census.sentences import name_in_words
from wardcast.results.charts import COLOURS, line_chart
from wardcast.results.page import Column, Figure, Grid, Section

_MOST_STATES = 40
_MOST_DESTINATIONS = 4


def _arrivals(pathway: Pathway, state: str | None = None) -> float:
    return sum(a.mean * (1 if state is None else a.into.get(state, 0)) for a in pathway.arrivals)


def _busiest(model: Model) -> list[tuple[str, str, State]]:
    """(pathway, name, state) of the states that people leave, those with most evidence first."""
    states = [
        (pathway_name, name, state)
        for pathway_name, pathway in model.pathways.items()
        for name, state in pathway.states.items()
        if state.next and not model.from_counts
    ]
    return sorted(states, key=lambda found: -(found[2].evidence or 0))


def model_headline(model: Model) -> Message:
    if model.from_counts:
        return Message("counts.fitted", units=len(model.units))
    pathways = model.pathways.values()
    return Message(
        "fit.summary",
        pathways=len(pathways),
        units=len(model.units),
        arrivals=sum(map(_arrivals, pathways)),
        present=sum(group.count for pathway in pathways for group in pathway.present),
    )


def pathway_section(model: Model) -> Section | None:
    states = _busiest(model)
    if not states:
        return None
    shown = sorted(states[:_MOST_STATES], key=lambda found: list(model.pathways).index(found[0]))
    rows = [_state_row(model, *found) for found in shown]
    period = Message(f"forecast.per_{model.period}")
    columns = {
        "pathway": Column(Message("forecast.column_pathway")),
        "state": Column(Message("forecast.column_state")),
        "arrivals": Column(Message("forecast.column_arrivals", period=period), ".1f"),
        "stay": Column(Message(f"forecast.column_stay_{model.period}"), ".1f"),
        "next": Column(Message("forecast.column_next")),
    }
    guide = Message("forecast.pathways_guide")
    return Section(Message("forecast.pathways"), [guide, Grid(columns, rows)])


def _state_row(model: Model, pathway: str, name: str, state: State) -> dict[str, Any]:
    moves = sorted(state.next.items(), key=lambda item: -item[1].chance)
    return {
        "pathway": name_in_words(pathway),
        "state": name_in_words(name),
        "arrivals": _arrivals(model.pathways[pathway], name) or None,
        "stay": mean_stay(state.next, model.period),
        "next": [
            Message("forecast.destination", name=name_in_words(target), chance=move.chance)
            for target, move in moves[:_MOST_DESTINATIONS]
        ],
    }


def stay_section(model: Model, lang: Language) -> Section | None:
    def label(*names: str) -> str:
        shown = names if len(model.pathways) > 1 else names[1:]
        return ": ".join(render(name_in_words(name), lang) for name in shown)

    curves = {
        label(pathway, name): sum(
            move.chance * np.exp(move.stay.log_survival(400, model.period))
            for move in state.next.values()
        )
        for pathway, name, state in _busiest(model)[: len(COLOURS)]
    }
    if not curves:
        return None
    longest = max(7, *(int((np.asarray(curve) > 0.05).sum()) for curve in curves.values()))
    table = pl.concat(
        pl.DataFrame(
            {"age": range(longest), "value": 100 * np.asarray(curve)[:longest], "series": name}
        )
        for name, curve in curves.items()
    )
    x_title = Message(f"forecast.elapsed_{model.period}").render(lang)
    x = {"field": "age", "type": "quantitative", "title": x_title}
    spec = line_chart(table, x, Message("forecast.still_there"), lang)
    title = Message("forecast.stays")
    return Section(title, [Figure("stays", Message("forecast.stays_chart"), spec)])
