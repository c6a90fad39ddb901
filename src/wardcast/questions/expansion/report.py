"""A plan of hiring, training and openings, as instructions, tables and charts."""

import polars as pl

from wardcast.messages import Language, Message
from wardcast.results.charts import NARROW, date_axis, line_chart
from wardcast.results.page import Block, Column, Figure, Grid, Section, Spec

_MOST_IN_SUMMARY, _MOST_CHARTS, _MOST_GAINS = 6, 6, 3
_NAME = pl.concat_str("unit", "activity", separator=", ", ignore_nulls=True)


def headlines(
    orders: pl.DataFrame,
    coverage: pl.DataFrame,
    costs: tuple[float, float],
    spent: float,
    budget: float | None,
) -> list[Message]:
    chosen = orders.filter(pl.col("count") > 0).to_dicts()
    cost, before = costs
    if not chosen:
        lines = [
            Message("expansion.nothing_needed" if before < 0.05 else "expansion.nothing_helps")
        ]
    else:
        money = Message("expansion.spend", spent=spent)
        if budget is not None:
            money = Message("expansion.spend_of", spent=spent, budget=budget)
        first, *others = _gains(coverage)
        lines = [Message("expansion.outcome", money=money, gain=first), *others]
    lines += [Message("expansion.order", **order) for order in chosen[:_MOST_IN_SUMMARY]]
    if len(chosen) > _MOST_IN_SUMMARY:
        lines.append(Message("expansion.more_orders", count=len(chosen) - _MOST_IN_SUMMARY))
    worst = coverage.with_columns(name=_NAME).row(coverage["cost"].arg_max() or 0, named=True)
    if worst["shortfall"] >= 0.05:
        lines.append(Message("expansion.worst", **worst))
    if chosen:
        lines.append(Message("expansion.cost", cost=cost, before=before))
    return lines


def _gains(coverage: pl.DataFrame) -> list[Message]:
    """Need by need, the shortest first: one may be in hours and the next in beds."""
    after, before = pl.mean("shortfall"), pl.mean("shortfall_without_plan")

    def share(short: pl.Expr) -> pl.Expr:
        return (short / pl.mean("demand")).fill_nan(0.0).clip(0, 1)

    needs = (
        coverage.group_by(name=_NAME, maintain_order=True)
        .agg(after=after, before=before, share=share(after), share_before=share(before))
        .sort("share_before", descending=True, maintain_order=True)
    )
    return [Message("expansion.gain", **need) for need in needs.head(_MOST_GAINS).to_dicts()]


def sections(
    orders: pl.DataFrame, stocks: pl.DataFrame, coverage: pl.DataFrame, lang: Language
) -> list[Section]:
    needs = coverage.with_columns(name=_NAME).partition_by("name")[:_MOST_CHARTS]
    demand = {
        "supplied": "expansion.with_plan",
        "supplied_without_plan": "expansion.without_plan",
        "demand": "staffing.demand",
        "busy": "expansion.busy",
    }
    cover: list[Block] = [
        Figure(
            f"coverage {rows['name'][0]}",
            rows["name"][0],
            _lines(rows.with_columns(busy=pl.col("demand") + 1.2816 * pl.col("sd")), demand, lang),
            narrow=True,
        )
        for rows in needs
    ]
    levels = {"available": "expansion.with_plan", "without_plan": "expansion.without_plan"}
    held: list[Block] = [
        Figure(f"stock {name}", name, _lines(rows, levels, lang), narrow=True)
        for rows in stocks.partition_by("resource")[:_MOST_CHARTS]
        for name in rows["resource"][:1]
    ]
    columns = {
        "date": Column(Message("expansion.decide_on")),
        "option": Column(Message("expansion.option")),
        "count": Column(Message("expansion.count")),
        "ready": Column(Message("expansion.ready_on")),
        "cost": Column(Message("expansion.order_cost"), ".0f"),
    }
    chosen = orders.filter(pl.col("count") > 0).to_dicts()
    to_do = [Section(Message("expansion.orders_title"), [Grid(columns, chosen)])] if chosen else []
    return [
        Section(Message("expansion.coverage_title"), cover),
        *to_do,
        Section(Message("expansion.stocks_title"), held),
    ]


def _lines(rows: pl.DataFrame, labels: dict[str, str], lang: Language) -> Spec:
    series = pl.concat(
        rows.select("date", series=pl.lit(Message(key).render(lang)), value=column)
        for column, key in labels.items()
    )
    chart = line_chart(series, date_axis(rows["date"].to_list()), "", lang, width=NARROW)
    return chart | {"mark": chart["mark"] | {"interpolate": "step-after"}}
