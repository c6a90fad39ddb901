"""An allocation of staff, as instructions, tables and charts."""

import json
from typing import NamedTuple

import polars as pl

from wardcast.messages import Language, Message
from wardcast.questions.staffing.nurses import when
from wardcast.results.charts import BLUE, INK, RED, WIDE, records
from wardcast.results.heat_map import MOST_DATES, heat_map
from wardcast.results.page import Block, Bullets, Column, Figure, Grid, Section, Spec

# Smaller moves are in moves.csv, but are not worth a reader's time.
_WORTH_MAKING = pl.col("hours") >= 1
_MOST_SENTENCES, _MOST_BARS = 5, 24
_THIN_BAR_KEY, _TICK_KEY = "M-1,-.4h2v.8h-2z", "M-.2,-1h.4v2h-.4z"


class Pool(NamedTuple):
    """How things would stand with no float pool."""

    cost: float
    shortfall: float


def in_hours(staffing: pl.DataFrame, pool: Pool | None, *, split_assumed: bool) -> list[Message]:
    short, demand = (float(staffing[name].sum()) for name in ("shortfall", "demand"))
    lines = [] if split_assumed else [Message("staffing.covered", demand=demand)]
    if short >= 0.05:
        share = min(short / demand, 1.0) if demand else 1.0
        lines = [Message("staffing.short", short=short, demand=demand, share=share)]
    if pool is not None:
        gain = pool.shortfall - short
        key = "staffing.pool_gain" if gain >= 0.05 else "staffing.without_pool"
        lines.append(Message(key, gain=gain, short=pool.shortfall))
    return lines


def _costs(staffing: pl.DataFrame, worth: pl.DataFrame, pool: Pool | None) -> list[Message]:
    alone = "" if pool is None else Message("staffing.cost_alone", cost=pool.cost)
    lines = [Message("staffing.cost", cost=float(staffing["cost"].sum()), alone=alone)]
    best = _average_worth(worth).row(0, named=True)
    if best["worth"] >= 0.05:
        key = "staffing.best_hour" if best["kind"] == "grade" else "staffing.best_resource"
        lines.append(Message(key, **best))
    return lines


def largest_moves(moves: pl.DataFrame) -> list[Message]:
    largest = pl.col("hours").rank("ordinal", descending=True) <= _MOST_SENTENCES
    orders = _instructions(moves.filter(largest, _WORTH_MAKING))
    if orders and moves.height > len(orders):
        orders.append(Message("staffing.smaller_moves", count=moves.height))
    return orders


def _instructions(moves: pl.DataFrame) -> list[Message]:
    orders = []
    for move in moves.iter_rows(named=True):
        key = "staffing.lend" if move["kind"] == "lend" else "staffing.cover"
        order = Message(key, **move | {"hours": round(move["hours"], 1)})
        orders.append(Message("staffing.instruction", when=when(move), what=order))
    return orders


def sections(
    staffing: pl.DataFrame,
    moves: pl.DataFrame,
    worth: pl.DataFrame,
    pool: Pool | None,
    lang: Language,
) -> list[Section]:
    costs: list[Block] = [
        *_costs(staffing, worth, pool),
        Message("staffing.worth_help"),
        _worth(worth),
    ]
    return [
        *staffing_sections(staffing, moves, lang),
        Section(Message("staffing.worth_title"), costs),
    ]


def staffing_sections(staffing: pl.DataFrame, moves: pl.DataFrame, lang: Language) -> list[Section]:
    short: list[Block] = [
        Figure("supply", Message("staffing.supply_chart"), _supply_chart(staffing, lang))
    ]
    if staffing["date"].n_unique() > 1:
        short.append(_shortfall_map(staffing))
    short += [Message("staffing.cost_help"), _shortfalls(staffing)]
    by_the_hour = [Section(Message("staffing.moves_title"), _to_do(moves))] if moves.height else []
    return [Section(Message("staffing.short_title"), short), *by_the_hour]


def _to_do(moves: pl.DataFrame) -> list[Block]:
    shown = moves.filter(_WORTH_MAKING).sort("date", maintain_order=True)
    if shown.is_empty():
        return [Message("staffing.only_trifles")]
    blocks: list[Block] = [Bullets(_instructions(shown.head(_MOST_SENTENCES)))]
    if shown.height > _MOST_SENTENCES:
        blocks += [Message("staffing.next_moves"), _moves_grid(shown.slice(_MOST_SENTENCES))]
    if trifles := moves.height - shown.height:
        blocks.append(Message("staffing.trifles", count=trifles))
    return blocks


def _moves_grid(moves: pl.DataFrame) -> Grid:
    when = {
        "date": Column(Message("report.date"), "short"),
        "shift": Column(Message("staffing.shift")),
    }
    columns = {name: column for name, column in when.items() if not moves[name].has_nulls()} | {
        "move": Column(Message("staffing.move")),
        "grade": Column(Message("staffing.grade")),
        "hours": Column(Message("staffing.hours"), ".1f"),
    }
    rows = []
    for move in moves.iter_rows(named=True):
        key = "staffing.lend_cell" if move["kind"] == "lend" else "staffing.cover_cell"
        rows.append(move | {"move": Message(key, **move)})
    return Grid(columns, rows)


def _average_worth(worth: pl.DataFrame) -> pl.DataFrame:
    groups = worth.group_by("unit", "resource", "kind", maintain_order=True)
    average = groups.agg(pl.col("worth", "available").mean(), most=pl.col("worth").max())
    return average.sort("worth", descending=True, maintain_order=True)


def _worth(worth: pl.DataFrame) -> Grid:
    columns = {
        "unit": Column(Message("report.unit")),
        "resource": Column(Message("staffing.resource")),
        "available": Column(Message("staffing.available"), ".1f"),
        "worth": Column(Message("staffing.worth_mean"), ".1f"),
        "most": Column(Message("staffing.worth_most"), ".1f"),
    }
    return Grid(columns, _average_worth(worth).to_dicts(), most_rows=20)


def _shortfalls(staffing: pl.DataFrame) -> Grid:
    columns = {
        "date": Column(Message("report.date"), "short"),
        "shift": Column(Message("staffing.shift")),
        "unit": Column(Message("report.unit")),
        "activity": Column(Message("staffing.activity")),
        "demand": Column(Message("staffing.demand"), ".1f"),
        "supplied": Column(Message("staffing.supplied"), ".1f"),
        "shortfall": Column(Message("staffing.shortfall"), ".1f"),
        "p_short": Column(Message("staffing.p_short"), "percent"),
    }
    shown = {name: column for name, column in columns.items() if not staffing[name].has_nulls()}
    rows = staffing.sort("shortfall", descending=True, maintain_order=True).to_dicts()
    return Grid(shown, rows, most_rows=12)


def _supply_chart(staffing: pl.DataFrame, lang: Language) -> Spec:
    totals = (
        staffing.group_by("unit", "activity", maintain_order=True)
        .agg(pl.col("demand", "supplied", "shortfall").sum() / staffing["date"].n_unique())
        .sort("shortfall", descending=True, maintain_order=True)
        .head(_MOST_BARS)
        .with_columns(
            name=pl.format("{}, {}", "unit", "activity"), met=pl.col("demand") - pl.col("shortfall")
        )
    )
    met, short, supplied = (
        Message(key).render(lang)
        for key in ("staffing.met", "staffing.shortfall", "staffing.supplied")
    )
    hours = {"type": "quantitative", "title": Message("staffing.hours_a_day").render(lang)}
    scale = {"domain": [met, short, supplied], "range": [BLUE, RED, INK]}
    shapes = json.dumps(["square", _THIN_BAR_KEY, _TICK_KEY])
    legend = {"title": None, "symbolType": {"expr": f"{shapes}[datum.index]"}, "symbolSize": 160,
              "symbolStrokeWidth": 0, "symbolOpacity": 1}  # fmt: skip
    colour = {"field": "series", "type": "nominal", "scale": scale, "legend": legend}
    layers: list[tuple[Spec, Spec, str]] = [
        ({"type": "bar", "height": 8}, {"x": {"field": "demand", **hours}}, short),
        ({"type": "bar"}, {"x": {"field": "met", **hours}}, met),
        ({"type": "tick", "thickness": 3}, {"x": {"field": "supplied", **hours}}, supplied),
    ]
    return {
        "width": WIDE - 120,
        "height": {"step": 24},
        "data": records(totals),
        "encoding": {"y": {"field": "name", "type": "nominal", "sort": None, "title": None}},
        "layer": [
            {
                "mark": mark | {"aria": False},
                "transform": [{"calculate": json.dumps(label), "as": "series"}],
                "encoding": x | {"color": colour},
            }
            for mark, x, label in layers
        ],
    }


def _shortfall_map(staffing: pl.DataFrame) -> Figure:
    days = staffing["date"].n_unique()
    cells = (
        staffing.filter(pl.col("date").rank("dense") <= MOST_DATES)
        .group_by("date", "unit", maintain_order=True)
        .agg(value=pl.sum("shortfall"))
    )
    most = max(1.0, *cells["value"])
    spec = heat_map(
        cells,
        cells["unit"].unique(maintain_order=True).to_list(),
        "%a %-d",
        darkest=most,
        decimals=int(most < 100),
        cell_width=54 if days <= MOST_DATES / 2 else 27,
    )
    key = "staffing.map" if days <= MOST_DATES else "staffing.map_start"
    return Figure("shortfall", Message(key, count=MOST_DATES), spec)
