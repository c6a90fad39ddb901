"""A plan of elective admissions, as sentences, a table and a chart."""

from typing import NamedTuple

import polars as pl

from wardcast.messages import Language, Message
from wardcast.questions.census.sentences import unit_label
from wardcast.results.charts import BLUE, WIDE, records
from wardcast.results.page import Column, Figure, Grid, Section, Spec

_DAYS_IN_SUMMARY, _MOST_COLUMNS = 3, 8


class Terms(NamedTuple):
    #: The volume that was asked for.
    asked: int
    #: Whether there was a waiting list.
    listed: bool
    #: The accepted chance of overflow, and the units to which it applies.
    chance: float | None
    limited: list[str]


def headlines(
    quota: pl.DataFrame,
    census: pl.DataFrame,
    conflicts: pl.DataFrame | None,
    staffing: pl.DataFrame | None,
    terms: Terms,
) -> list[Message]:
    count, first, last = int(quota["admissions"].sum()), quota["date"][0], quota["date"][-1]
    lines = [Message("admissions.book", count=count, first=first, last=last)]
    if conflicts is not None:
        lines += _conflict_lines(conflicts, count, terms.asked)
    for rows in quota.filter(pl.col("admissions") > 0).partition_by("date")[:_DAYS_IN_SUMMARY]:
        day = {"date": rows["date"][0], "count": int(rows["admissions"].sum())}
        parts = [Message("admissions.part", **row) for row in rows.to_dicts()]
        several = quota["pathway"].n_unique() > 1
        lines.append(
            Message("admissions.day_parts" if several else "admissions.day", parts=parts, **day)
        )
    if terms.listed:
        left = int(quota.filter(date=last)["waiting"].sum())
        lines.append(Message("admissions.left" if left else "admissions.list_cleared", count=left))
    risk = census.filter(pl.col("horizon") > 0, pl.col("unit").is_in(terms.limited))
    if (worst := risk["p_over"].arg_max()) is not None:
        row = risk.row(worst, named=True)
        key = "admissions.risk" if terms.chance is None else "admissions.risk_limit"
        lines.append(Message(key, **row, label=unit_label(row["unit"]), limit=terms.chance))
    if staffing is not None:
        totals = {name: float(staffing[name].sum()) for name in ("shortfall", "demand")}
        lines.append(Message("admissions.staffing", **totals))
    return lines


def _conflict_lines(conflicts: pl.DataFrame, count: int, asked: int) -> list[Message]:
    lines = [Message("admissions.conflict", count=count, asked=asked)]
    for remedy in conflicts.partition_by("remedy"):
        changes = [_change(*row) for row in remedy.drop("remedy").iter_rows()]
        lines.append(Message("admissions.remedy", changes=changes))
    return lines


def _change(limit: str, name: str | None, amount: float) -> Message:
    if limit == "beds":
        return Message("admissions.more_beds", amount=amount, name=unit_label(name or ""))
    if limit == "most_a_day" and name:
        return Message("admissions.more_a_day_of", amount=amount, name=name)
    keys = {
        "overflow": "admissions.more_risk",
        "theatre": "admissions.more_theatre",
        "most_a_day": "admissions.more_a_day",
        "closed": "admissions.more_closed",
        "list": "admissions.more_listed",
    }
    return Message(keys[limit], amount=amount, name=name)


def quota_section(quota: pl.DataFrame, lang: Language) -> Section:
    pathways = quota["pathway"].unique(maintain_order=True).to_list()
    shown = pathways if 1 < len(pathways) <= _MOST_COLUMNS else []
    columns = {
        "date": Column(Message("report.date"), "weekday"),
        "total": Column(Message("admissions.patients")),
        **{f"pathway {index}": Column(name) for index, name in enumerate(shown)},
    }
    rows = [
        {"date": day["date"][0], "total": day["admissions"].sum()}
        | {f"pathway {index}": count for index, count in enumerate(day["admissions"])}
        for day in quota.partition_by("date")
    ]
    chart = Figure("quota", Message("admissions.chart"), _quota_chart(quota, shown, lang))
    blocks = chart, Message("admissions.rolling"), Grid(columns, rows, most_rows=31)
    return Section(Message("admissions.quota_title"), blocks)


def _quota_chart(quota: pl.DataFrame, pathways: list[str], lang: Language) -> Spec:
    """A named row of bars for each of `pathways`; with none, one row of totals."""
    days = {"format": "%a %-d %b", "labelAngle": 0, "labelOverlap": True, "labelSeparation": 8}
    encoding: Spec = {
        "x": {"field": "date", "type": "ordinal", "timeUnit": "utcyearmonthdate", "title": None,
              "axis": days},
        "y": {"field": "admissions", "type": "quantitative", "aggregate": "sum",
              "title": Message("admissions.patients").render(lang), "axis": {"tickMinStep": 1}},
    }  # fmt: skip
    if pathways:
        header = {"labelOrient": "top", "labelAnchor": "start", "labelAngle": 0,
                  "labelFontSize": 12, "labelFontWeight": "bold", "labelPadding": 4}  # fmt: skip
        encoding["row"] = {"field": "pathway", "type": "nominal", "sort": pathways, "title": None,
                           "header": header}  # fmt: skip
    return {
        "width": WIDE,
        "height": 80 if pathways else 200,
        "data": records(quota.drop("waiting")),
        "mark": {"type": "bar", "color": BLUE, "aria": False},
        "encoding": encoding,
    }
