"""Classes, teachers and whatever else a model's norms require."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from wardcast.messages import Language, Message, Text
from wardcast.population.model.file import TOTAL
from wardcast.results.charts import fan_chart
from wardcast.results.page import Block, Column, Figure, Grid, Section

_MOST_SHOWN = 6
#: Mixing grades is worth a sentence if it saves this share of the classes.
_WORTH_MIXING = 0.1


def norm_headlines(norms: pl.DataFrame) -> list[Message]:
    totals = _now_and_then(norms).filter(unit=TOTAL).head(_MOST_SHOWN)
    return [
        Message("schools.norm_headline", **row | {"norm": _norm_name(row["norm"])})
        for row in totals.to_dicts()
    ]


def mixed_classes(
    census: pl.DataFrame, norms: pl.DataFrame, rules: Mapping[str, Any]
) -> list[Message]:
    """Small schools put two grades in one class, and need far fewer than one for each."""
    rule = rules.get("classes", {})
    if not rule.get("by_state") or rule.get("units"):
        return []
    schools = census.filter(pl.col("unit") != TOTAL).group_by("date", maintain_order=True)
    mixed = schools.agg((pl.col("q50") / rule["one_for"]).ceil().sum())["q50"]
    if mixed[0] > (1 - _WORTH_MIXING) * norms.filter(norm="classes", unit=TOTAL)["q50"][0]:
        return []
    year = census["date"][-1].year
    return [Message("schools.mixed_classes", now=mixed[0], then=mixed[-1], year=year)]


def _norm_name(norm: str) -> Text:
    """The norms that --class-size adds have names in each language."""
    return (
        Message(f"schools.norm_{norm}")
        if norm in ("classes", "teachers")
        else Message("common.quoted", text=norm)
    )


def norms_section(norms: pl.DataFrame, lang: Language) -> Section:
    figures = [
        Figure(f"norm {rows['norm'][0]}", rows["norm"][0], fan_chart(rows, "", lang), narrow=True)
        for rows in norms.filter(unit=TOTAL).partition_by("norm", maintain_order=True)[:_MOST_SHOWN]
    ]
    columns = {
        key: Column(Message(f"schools.column_{key}"), "" if key in ("norm", "unit") else ".0f")
        for key in ("norm", "unit", "now", "next", "then", "low", "high")
    }
    grid = Grid(columns, _now_and_then(norms).filter(pl.col("unit") != TOTAL).to_dicts())
    blocks: list[Block] = [Message("schools.norms_intro"), *figures, grid]
    return Section(Message("schools.norms_section"), blocks)


def _now_and_then(norms: pl.DataFrame) -> pl.DataFrame:
    return norms.group_by("norm", "unit", maintain_order=True).agg(
        now=pl.first("q50"),
        next=pl.col("q50").get(1),
        then=pl.last("q50"),
        low=pl.last("q10"),
        high=pl.last("q90"),
        day=pl.last("date"),
    )
