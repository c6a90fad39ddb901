"""Policies side by side, as sentences, tables and charts."""

import polars as pl

from wardcast.messages import Language, Message, Text, render
from wardcast.results.charts import BLUE, GREY, INK, WIDE, records
from wardcast.results.page import Block, Column, Figure, Grid, Section, Spec

_USUAL_NAMES = {
    "none": "comparison.none",
    "substitution": "comparison.substitution",
    "float pool": "comparison.float_pool",
    "admission control": "comparison.control",
    "control and pool": "comparison.control_and_pool",
}


def _label(policy: str) -> Text:
    return Message(_USUAL_NAMES[policy]) if policy in _USUAL_NAMES else policy


def _quoted(policy: str) -> Message:
    return Message("common.quoted", text=_label(policy))


def headlines(
    policies: pl.DataFrame, differences: pl.DataFrame, runs: int, days: int
) -> list[Message]:
    ranked = policies.sort("cost", maintain_order=True).to_dicts()
    best, reference = ranked[0], policies.row(0, named=True)
    name = _quoted(best["policy"])
    against: Text = ""
    if best["policy"] != reference["policy"]:
        against = Message("comparison.lead_against", name=_quoted(reference["policy"]), **reference)
    lines = [Message("comparison.lead", name=name, against=against, **best)]
    if len(ranked) > 1:
        pair = [best["policy"], ranked[1]["policy"]]
        gap = differences.filter(pl.all_horizontal(pl.col("policy", "against").is_in(pair)))
        if gap["difference_low"][0] <= 0 <= gap["difference_high"][0]:
            lines.append(Message("comparison.close", name=_quoted(pair[1])))
    lines.append(Message("comparison.best", name=name, **best))
    for row in differences.filter(against=reference["policy"]).sort("difference").to_dicts():
        names = {"name": _quoted(row["policy"]), "reference": _quoted(row["against"])}
        if row["difference_low"] <= 0 <= row["difference_high"]:
            lines.append(Message("comparison.no_difference", **names))
            continue
        size = abs(row["difference"])
        low, high = sorted((abs(row["difference_low"]), abs(row["difference_high"])))
        key = "comparison.saves" if row["difference"] < 0 else "comparison.costs_more"
        share = size / (reference["cost"] or size)
        lines.append(Message(key, size=size, low=low, high=high, share=share, **names))
    lines.append(Message("comparison.basis", runs=runs, days=days))
    if policies["admitted"].sum() > 0:
        spans = policies.select(
            least=pl.min("admitted"),
            most=pl.max("admitted"),
            shortest=pl.min("mean_wait"),
            longest=pl.max("mean_wait"),
        )
        lines.append(Message("comparison.volumes", **spans.row(0, named=True)))
    return lines


def sections(policies: pl.DataFrame, differences: pl.DataFrame, lang: Language) -> list[Section]:
    columns = {
        "policy": Column(Message("comparison.policy")),
        "cost": Column(Message("comparison.cost"), ".1f"),
        "range": Column(Message("comparison.interval")),
        "shortfall": Column(Message("comparison.shortfall"), ".1f"),
        "hours_lent": Column(Message("comparison.hours_lent"), ".1f"),
        "admitted": Column(Message("comparison.admitted"), ".0f"),
        "mean_wait": Column(Message("comparison.mean_wait"), ".1f"),
        "overflow": Column(Message("comparison.overflow"), ".1%"),
    }
    costs: list[Block] = [
        Figure("costs", Message("comparison.cost_chart"), _chart(policies, "cost", lang)),
        Message("comparison.cost_help"),
        _grid(policies, "cost", columns),
    ]
    found = [Section(Message("comparison.costs_title"), costs)]
    if differences.height:
        reference = policies["policy"][0]
        chart = _chart(differences.filter(against=reference), "difference", lang)
        columns = {
            "policy": Column(Message("comparison.policy")),
            "against": Column(Message("comparison.against")),
            "difference": Column(Message("comparison.difference"), ".1f"),
            "range": Column(Message("comparison.interval")),
        }
        paired: list[Block] = [
            Message("comparison.paired_help"),
            Figure(
                "differences", Message("comparison.paired_chart", name=_quoted(reference)), chart
            ),
            _grid(differences, "difference", columns),
        ]
        found.append(Section(Message("comparison.paired_title"), paired))
    return found


def _grid(table: pl.DataFrame, value: str, columns: dict[str, Column]) -> Grid:
    rows = [
        row
        | {name: _label(row[name]) for name in ("policy", "against") if name in row}
        | {"range": Message("comparison.range", low=row[f"{value}_low"], high=row[f"{value}_high"])}
        for row in table.to_dicts()
    ]
    return Grid({key: c for key, c in columns.items() if rows[0][key] is not None}, rows)


def _chart(table: pl.DataFrame, value: str, lang: Language) -> Spec:
    labels = pl.Series([render(_label(name), lang) for name in table["policy"]])
    data = table.select(policy=labels, value=value, low=f"{value}_low", high=f"{value}_high")
    x = {"type": "quantitative", "title": Message("comparison.cost").render(lang)}
    y = {"field": "policy", "type": "nominal", "sort": None, "title": None}
    return {
        "width": WIDE - 140,
        "height": {"step": 30},
        "data": records(data),
        "layer": [
            {"mark": {"type": "rule", "color": GREY, "aria": False},
             "encoding": {"x": {"datum": 0}}},
            {"mark": {"type": "rule", "color": BLUE, "strokeWidth": 3, "aria": False},
             "encoding": {"y": y, "x": {"field": "low", **x}, "x2": {"field": "high"}}},
            {"mark": {"type": "circle", "color": INK, "size": 70, "opacity": 1, "aria": False},
             "encoding": {"y": y, "x": {"field": "value", **x}}},
        ],
    }  # fmt: skip
