"""The tables and charts of a strategy's report."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import polars as pl

from wardcast.messages import Language, Message
from wardcast.periods import DAYS_IN
from wardcast.questions.elderly.sentences import (
    amount,
    halving,
    in_plain_words,
    scarcest,
    time_lived,
    worst_served,
)
from wardcast.questions.elderly.story import Story
from wardcast.results.charts import COLOURS, DASHES, NARROW, date_axis, line_chart
from wardcast.results.page import Block, Bullets, Column, Figure, Grid, Section, Spec

_MOST_CHARTS, _KINDS_ABREAST = 6, 3
_USE_SERIES = ("mean", "available", "required", "needed")


def strategy_sections(story: Story, lang: Language) -> list[Section]:
    if story.period == "year":
        # A year's last day would stand at the next year's tick.
        dated = ("strategy", "resources", "unmet", "supply")
        tables = {name: getattr(story, name) for name in dated}
        start = pl.col("date").dt.truncate("1y")
        story = replace(story, **{name: rows.with_columns(start) for name, rows in tables.items()})
    method = Message(
        f"strategy.method_{story.method.replace('-', '_')}",
        objective=Message(f"strategy.objective_{story.objective}"),
    )
    horizon = Message(
        "strategy.beyond", discount=story.discount, beyond=story.periods(story.beyond)
    )
    parts: dict[str, list[Block]] = {
        "supply": _supply(story, lang),
        "plain": _plain_words(story),
        "halved": _halved(story),
        "resources": _resources(story, lang),
        "needs": [Message("strategy.needs_intro"), _needs(story)],
        "offers": _offers(story, lang),
        "unmet": _unmet(story, lang),
        "levels": [
            time_lived(story),
            Message("strategy.levels_intro", unit=story.person_periods),
            _levels(story),
        ],
        "method": [method, horizon, Message("strategy.chances"), Message("strategy.assumptions")],
    }
    return [Section(Message(f"strategy.section_{k}"), part) for k, part in parts.items() if part]


def _grid(rows: Any, **formats: str) -> Grid:
    columns = {
        key: Column(Message(f"strategy.column_{key}"), form) for key, form in formats.items()
    }
    return Grid(columns, rows.to_dicts() if isinstance(rows, pl.DataFrame) else rows)


def _supply(story: Story, lang: Language) -> list[Block]:
    kinds = story.supply.partition_by("kind", maintain_order=True)[:_MOST_CHARTS]
    if not kinds:
        return []
    series = ("needed", "available", "needed_with_margin", "needed_if_halved", "mean")
    blocks: list[Block] = [Message("strategy.supply_intro")]
    blocks += [_lines("needed", rows["kind"][0], rows, series, lang) for rows in kinds]
    # A model of months is shown once a year.
    step = max(1, round(DAYS_IN["year"] / DAYS_IN[story.period])) if len(kinds[0]) > 60 else 1
    for start in range(0, len(kinds), _KINDS_ABREAST):
        abreast = [rows.gather_every(step) for rows in kinds[start : start + _KINDS_ABREAST]]
        columns = {"when": Column(Message("strategy.column_when"))}
        lines: list[dict[str, Any]] = [{"when": story.when(day)} for day in abreast[0]["date"]]
        for (index, rows), key in product(enumerate(abreast), ("needed", "available", "short")):
            title = Message(f"strategy.supply_column_{key}", kind=rows["kind"][0])
            columns[f"{key} {index}"] = Column(title)
            for line, value in zip(lines, rows[key], strict=True):
                line[f"{key} {index}"] = amount(value)
        blocks.append(Grid(columns, lines, most_rows=100))
    return blocks


def _plain_words(story: Story) -> list[Block]:
    """Regions in which a group has the same figures share a row."""
    portrait = story.portrait
    figures = {"stay": portrait.stay, "death": portrait.death, "life": portrait.life}
    rows = (
        story.services.with_columns(**{key: values.round(6) for key, values in figures.items()})
        .group_by("group", "state", "service", "utility", *figures, maintain_order=True)
        .agg(pl.col("unit").drop_nulls().unique(maintain_order=True))
    )
    formats = {"utility": ".2f", "stay": ".1f", "death": "percent", "life": ".1f"}
    grid = _grid(rows, group="", unit="", state="", service="", **formats)
    return [Message("strategy.plain_intro"), Bullets(in_plain_words(story)), grid]


def _halved(story: Story) -> list[Block]:
    change = (pl.col("share_if_halved") - pl.col("share")).abs()
    rows = story.halved.filter((change >= 0.02) | (pl.col("needed") != pl.col("needed_if_halved")))
    shares = dict.fromkeys(("share", "share_if_halved"), "percent")
    grid = [_grid(rows, group="", unit="", state="", service="", **shares)] if rows.height else []
    return [*halving(story), Message("strategy.halved_intro"), *grid]


def _resources(story: Story, lang: Language) -> list[Block]:
    parts = story.resources.partition_by("resource", maintain_order=True)
    if not parts:
        return []
    parts.sort(key=lambda rows: (rows["kept"].all(), not (rows["worth"] > 0).any()))
    summary = [
        {
            "resource": rows["resource"][0],
            "highest_chance": rows["p_over"].max(),
            "risk": rows["risk"][0],
            "binding": int((rows["worth"].fill_null(1) > 0).sum()),
            "worth": rows["worth"].filter(rows["worth"] > 0).mean(),
            "wanting": amount(max(0, *(rows["needed_with_margin"] - rows["available"]))),
        }
        for rows in parts
    ]
    blocks: list[Block] = [
        *scarcest(story),
        Message("strategy.resources_intro", measure=story.measure(), one=story.periods(1)),
        _grid(
            summary,
            resource="",
            highest_chance=".1%",
            risk=".1%",
            binding="",
            worth=".2g",
            wanting="",
        ),
        *(
            _lines("resource", rows["resource"][0], rows, _USE_SERIES, lang)
            for rows in parts[:_MOST_CHARTS]
        ),
    ]
    if (broken := story.resources.filter(~pl.col("kept"))).height:
        rows = [
            row | {"when": story.when(row["date"])}
            | {key: amount(row[key]) for key in ("available", "mean", "overrun", "required")}
            for row in broken.to_dicts()
        ]  # fmt: skip
        formats = {"available": "", "mean": "", "p_over": "chance", "overrun": "", "required": ""}
        blocks += [Message("strategy.overrun_intro"), _grid(rows, resource="", when="", **formats)]
    return blocks


def _lines(
    kind: str, name: str, rows: pl.DataFrame, columns: Sequence[str], lang: Language
) -> Figure:
    lines = pl.concat(
        rows.select(
            "date", value=column, series=pl.lit(Message(f"strategy.column_{column}").render(lang))
        )
        for column in columns
    )
    spec = line_chart(lines, date_axis(rows["date"].to_list()), "", lang, width=NARROW)
    return Figure(f"{kind} {name}", name, spec, narrow=True)


def _needs(story: Story) -> Grid:
    """Regions in which a group has the same needs and values share a row."""
    others = pl.col("loss").filter(~pl.col("needed"))
    rows = (
        story.services.group_by("pathway", "group", "unit", "state", maintain_order=True)
        .agg(
            need=pl.col("service").filter("needed").first(),
            value=pl.col("value").filter("needed").first().round(6),
            next_best=pl.col("service").filter(~pl.col("needed")).sort_by(others).first(),
            loss=others.min().round(6),
        )
        .group_by("group", "state", "need", "value", "next_best", "loss", maintain_order=True)
        .agg(pl.col("unit").drop_nulls().unique(maintain_order=True))
    )
    return _grid(rows, group="", unit="", state="", need="", value=".2f", next_best="", loss=".2f")


def _offers(story: Story, lang: Language) -> list[Block]:
    offered = pl.col("offered")
    rationed = story.strategy.filter(
        (offered.filter(~pl.col("needed")).sum() > 1e-6).over("pathway", "state")
    )
    if rationed.is_empty():
        return [Message("strategy.offers_all_needs")]
    services = story.strategy["service"].unique(maintain_order=True).to_list()
    states = rationed["state"].unique(maintain_order=True)[:_MOST_CHARTS]
    figures = [
        Figure(f"offers {state}", state, _offers_chart(story, state, services, lang), narrow=True)
        for state in states
    ]
    period = pl.col("period")
    rows = (
        rationed.group_by("pathway", "group", "unit", "state", "service", maintain_order=True)
        .agg(
            offered.sum(),
            first=pl.col("share").filter(period == period.min()).first(),
            last=pl.col("share").filter(period == period.max()).first(),
        )
        .with_columns(overall=offered / offered.sum().over("pathway", "state"))
        .filter(offered > 1e-6)
    )
    shares = dict.fromkeys(("first", "last", "overall"), "percent")
    grid = _grid(rows, group="", unit="", state="", service="", **shares, offered=".0f")
    return [Message("strategy.offers_intro"), *figures, grid]


def _offers_chart(story: Story, state: str, services: list[str], lang: Language) -> Spec:
    rows = (
        story.strategy.filter(state=state)
        .group_by("date", "service", maintain_order=True)
        .agg(value=pl.sum("offered"))
        .filter(pl.col("value").sum().over("service") > 1e-6)
        .rename({"service": "series"})
    )
    title = Message("strategy.column_offered")
    spec = line_chart(rows, date_axis(rows["date"].to_list()), title, lang, width=NARROW)
    # A service keeps its colour and its dashes from one state's chart to the next.
    for channel, styles in (("color", COLOURS), ("strokeDash", DASHES)):
        scale = spec["encoding"][channel]["scale"]
        scale["range"] = [styles[services.index(name) % len(styles)] for name in scale["domain"]]
    return spec


def _unmet(story: Story, lang: Language) -> list[Block]:
    rows = (
        story.unmet.group_by("unit", "group", maintain_order=True)
        .agg(
            unmet=pl.mean("unmet"),
            overall=(pl.sum("unmet") / pl.sum("present")).fill_nan(0.0),
            first=pl.first("share"),
            last=pl.last("share"),
        )
        .sort("overall", descending=True, maintain_order=True)
    )
    lines = story.unmet.join(
        rows.head(_MOST_CHARTS), on=["unit", "group"], how="semi", nulls_equal=True
    ).select(
        "date",
        value="share",
        series=pl.concat_str("group", "unit", separator=", ", ignore_nulls=True),
    )
    title = Message("strategy.unmet_share")
    spec = line_chart(lines, date_axis(lines["date"].to_list()), "", lang)
    spec["encoding"]["y"]["axis"] = {"format": "%"}
    shares = dict.fromkeys(("first", "last", "overall"), ".1%")
    grid = _grid(rows, group="", unit="", **shares, unmet=".0f")
    return [
        Message("strategy.unmet_intro"),
        *worst_served(story),
        Figure("unmet need", title, spec),
        grid,
    ]


def _levels(story: Story) -> Grid:
    rows = (
        story.levels.group_by("group", "state", maintain_order=True)
        .agg(pl.sum("lived", "lived_if_needs_met"))
        .with_columns(difference=pl.col("lived") - pl.col("lived_if_needs_met"))
    )
    return _grid(rows, group="", state="", lived=".0f", lived_if_needs_met=".0f", difference=".0f")
