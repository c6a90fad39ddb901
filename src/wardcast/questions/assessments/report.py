"""A fit of levels in sentences, tables and a chart."""

import numpy as np
import polars as pl

from wardcast.messages import Language, Message, Text, render
from wardcast.population.engine.steady import ENDLESS, steady_state
from wardcast.population.model.file import Model
from wardcast.results.charts import line_chart
from wardcast.results.page import Block, Column, Figure, Grid, Section

_MOST_GROUPS, _YEARS_DRAWN = 6, 15


def headlines(transitions: pl.DataFrame, people: pl.DataFrame, persons: int) -> list[Message]:
    levels = transitions["from"].unique(maintain_order=True).to_list()
    present = dict(people.group_by("level").agg(pl.sum("assessed")).iter_rows())
    counts = [Message("assessments.at", count=present.get(name, 0), level=name) for name in levels]
    lines = [
        Message(
            "assessments.fitted",
            persons=persons,
            pairs=transitions["seen"].sum(),
            levels=len(levels),
        ),
        Message("assessments.present", count=sum(present.values()), counts=counts),
    ]
    if (people["assessed"] != people["present"]).any():
        lines.append(Message("assessments.carried_forward"))
    if entrants := people["entrants"].sum():
        lines.append(Message("assessments.entrants", count=entrants))
    return [*lines, Message("assessments.no_effects"), Message("assessments.next_step")]


def sections(
    model: Model, transitions: pl.DataFrame, people: pl.DataFrame, deviance: float, lang: Language
) -> list[Section]:
    moves: list[Block] = [Message("assessments.moves_intro")]
    groups = transitions.partition_by("group", maintain_order=True)
    for rows in groups[:_MOST_GROUPS]:
        moves += [rows["group"][0]] if len(groups) > 1 else []
        moves += [_moves(model, rows), _outlook(rows, lang)]
    formats = dict.fromkeys(people.columns, "") | {"entrants": ".1f"}
    columns = {key: _column(key, form) for key, form in formats.items()}
    limits = [Message(f"assessments.{key}") for key in ("no_effects", "limits")]
    return [
        Section(Message("assessments.section_moves"), moves),
        Section(Message("assessments.section_people"), [Grid(columns, people.to_dicts())]),
        Section(
            Message("assessments.section_limits"),
            [*limits, Message("assessments.deviance", deviance=deviance)],
        ),
    ]


def _level(name: str) -> Text:
    return Message("assessments.dead") if name == "dead" else name


def _column(key: str, form: str = "") -> Column:
    return Column(Message(f"assessments.column_{key}"), form)


def _moves(model: Model, rows: pl.DataFrame) -> Grid:
    pathway = next(each for each in model.pathways.values() if each.group == rows["group"][0])
    steady, ends = steady_state(pathway, model.period), rows["to"].unique(maintain_order=True)
    # Where nobody is known to leave a level, or to die, no length of life can be given.
    known = all(state.next for state in pathway.states.values() if state.unit)
    # The model counts the whole of the year in which someone dies.
    lives = [life - 0.5 if known and life < ENDLESS else None for life in steady.life]
    lines = [
        {str(index): chance for index, chance in enumerate(own["chance"])}
        | {"level": own["from"][0], "life": life, "seen": own["seen"].sum()}
        for own, life in zip(rows.partition_by("from", maintain_order=True), lives, strict=False)
    ]
    columns = {"level": _column("level")}
    columns |= {str(index): Column(_level(name), ".1%") for index, name in enumerate(ends)}
    return Grid(columns | {"life": _column("life", ".1f"), "seen": _column("seen")}, lines)


def _outlook(rows: pl.DataFrame, lang: Language) -> Figure:
    """Where those at the lightest level are in later years."""
    ends, group = rows["to"].unique(maintain_order=True).to_list(), rows["group"][0]
    chances = np.eye(len(ends))
    chances[: rows.height // len(ends)] = rows["chance"].to_numpy().reshape(-1, len(ends))
    lines = [
        {"years": years, "series": render(_level(name), lang), "value": share}
        for years in range(_YEARS_DRAWN + 1)
        for name, share in zip(ends, np.linalg.matrix_power(chances, years)[0], strict=True)
    ]
    title = Message("assessments.years_on").render(lang)
    x = {"field": "years", "type": "quantitative", "title": title}
    spec = line_chart(pl.DataFrame(lines), x, "", lang)
    spec["encoding"]["y"]["axis"] = {"format": "%"}
    return Figure(f"levels {group}", Message("assessments.outlook", level=ends[0]), spec)
