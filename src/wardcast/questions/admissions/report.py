"""A plan of elective admissions, as tables and a chart."""

import polars as pl

from wardcast.messages import Language, Message
from wardcast.questions.admissions.sentences import (
    Tables,
    Terms,
    changes_by_day,
    label_column,
    labelled,
    why,
)
from wardcast.questions.census.sentences import unit_label
from wardcast.results.charts import BLUE, WIDE, records
from wardcast.results.page import Block, Bullets, Column, Figure, Grid, Section, Spec

_MOST_CHARTED, _DAYS_ACROSS, _MOST_WAYS = 4, 10, 200
_PLANS = {
    "usual practice": "admissions.plan_now",
    "usual numbers": "admissions.plan_fixed",
    "this plan": "admissions.plan_this",
    "higher risk": "admissions.plan_bolder",
    "usual volume": "admissions.plan_usual",
}


def sections(tables: Tables, terms: Terms, lang: Language) -> list[Section]:
    quota = labelled(tables["quota"])
    ways = quota["label"].unique(maintain_order=True).to_list()
    spec = _quota_chart(quota, ways if 1 < len(ways) <= _MOST_CHARTED else [], lang)
    blocks = [*_quota_grids(quota, changes=terms.usual), Message("admissions.rolling")]
    blocks.append(Figure("quota", Message("admissions.chart"), spec))
    found = [Section(Message("admissions.quota_title"), blocks)]
    if terms.usual:
        changes = Bullets(changes_by_day(quota, tables["census"]))
        found.append(Section(Message("admissions.changes_title"), [changes]))
    if "late" in tables and tables["late"].height:
        found.append(_late(tables["late"]))
    if "held_back" in tables:
        found.append(_held_back(tables["held_back"].with_columns(label=label_column(quota))))
    if "trade_off" in tables:
        found.append(_before_and_after(tables["trade_off"], tables["census"], terms))
    if "usual_volume" in tables:
        grids = _quota_grids(labelled(tables["usual_volume"]), changes=True)
        found.append(Section(Message("admissions.usual_volume_title"), grids))
    return found


def _quota_grids(quota: pl.DataFrame, *, changes: bool) -> list[Block]:
    """Ways down and days across, leaving out those that have nobody and usually have nobody."""
    active = pl.col("admissions") + pl.col("usual") + pl.col("already_booked") > 0
    quota = quota.filter(active.any().over("date"), active.any().over("label"))
    numbers = pl.col("admissions", "change", "already_booked")
    sizes = dict(quota.group_by("label").agg(pl.sum("admissions") + pl.sum("usual")).rows())
    dates = quota["date"].unique(maintain_order=True).to_list()
    blocks: list[Block] = [Message("admissions.grid_help")] if changes else []
    if quota["already_booked"].sum():
        blocks.append(Message("admissions.grid_booked"))
    for first in range(0, len(dates), _DAYS_ACROSS):
        days = dates[first : first + _DAYS_ACROSS]
        part = quota.filter(pl.col("date").is_in(days))
        groups = [(own["label"][0], own) for own in part.partition_by("label")]
        groups.sort(key=lambda group: -sizes[group[0]])
        if len(groups) > 1:
            total = part.group_by("date", maintain_order=True).agg(numbers.sum())
            groups.append((Message("admissions.in_all"), total))
        rows = [
            {"label": label} | {str(row["date"]): _cell(row, changes) for row in own.to_dicts()}
            for label, own in groups
        ]
        columns = {str(day): Column(Message("admissions.short_day", day=day)) for day in days}
        blocks.append(
            Grid({"label": Column(Message("admissions.way")), **columns}, rows, _MOST_WAYS)
        )
    return blocks


def _cell(row: dict[str, int], changes: bool) -> str:
    change = f" ({row['change']:+})".replace("-", "−") if changes and row["change"] else ""
    booked = f" [{row['already_booked']}]" if row["already_booked"] else ""
    return f"{row['admissions']}{change}{booked}"


def _late(late: pl.DataFrame) -> Section:
    columns = {
        "row": Column(Message("admissions.row"), "plain"),
        "pathway": Column(Message("admissions.pathway")),
        "unit": Column(Message("report.unit")),
        "priority": Column(Message("admissions.priority")),
        "due": Column(Message("admissions.due")),
        "date": Column(Message("admissions.planned_for")),
        "patients": Column(Message("admissions.patients")),
    }
    undated = Message("admissions.no_date")
    rows = [row | {"date": row["date"] or undated} for row in late.to_dicts()]
    return Section(Message("admissions.late_title"), [Grid(columns, rows)])


def _held_back(held: pl.DataFrame) -> Section:
    columns = {
        "label": Column(Message("admissions.way")),
        "patients": Column(Message("admissions.patients")),
        "why": Column(Message("admissions.because")),
    }
    held = held.sort("patients", descending=True, maintain_order=True)
    rows = [row | {"why": why(row["limit"], row["name"])} for row in held.to_dicts()]
    return Section(Message("admissions.held_title"), [Grid(columns, rows)])


def _before_and_after(trade_off: pl.DataFrame, census: pl.DataFrame, terms: Terms) -> Section:
    plans = {
        "plan": Column(Message("admissions.plan")),
        "overflow": Column(Message("options.overflow"), "percent"),
        "admissions": Column(Message("admissions.patients"), ".0f"),
        "bed_days_over": Column(Message("admissions.bed_days_over"), ".1f"),
    }
    if trade_off["overflow"].is_null().all():
        del plans["overflow"]
    named = [row | {"plan": Message(_PLANS[row["plan"]])} for row in trade_off.to_dicts()]
    wards = {
        "unit": Column(Message("report.unit")),
        "days_usual": Column(Message("admissions.days_over_usual"), ".1f"),
        "days": Column(Message("admissions.days_over"), ".1f"),
        "p_over_usual": Column(Message("admissions.highest_usual"), "percent"),
        "p_over": Column(Message("admissions.highest"), "percent"),
    }
    risks = (
        census.filter(pl.col("horizon") > 0, pl.col("unit").is_in(terms.limited))
        .group_by("unit", maintain_order=True)
        .agg(
            pl.max("p_over", "p_over_usual"),
            days=pl.sum("p_over"),
            days_usual=pl.sum("p_over_usual"),
        )
        .sort((pl.col("days") - pl.col("days_usual")).abs(), descending=True, maintain_order=True)
    )
    rows = [row | {"unit": unit_label(row["unit"])} for row in risks.to_dicts()]
    return Section(Message("admissions.risk_title"), [Grid(plans, named), Grid(wards, rows)])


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
        "data": records(quota.select("date", "admissions", pathway="label")),
        "mark": {"type": "bar", "color": BLUE, "aria": False},
        "encoding": encoding,
    }
