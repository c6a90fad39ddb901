"""The sections of a census forecast's report."""

from collections.abc import Sequence

import polars as pl

from wardcast.messages import Language, Message, Text, render
from wardcast.messages.formatting import LocalFormatter
from wardcast.periods import Period
from wardcast.population.fitting.states import COUNTED
from wardcast.population.model.file import TOTAL
from wardcast.questions.census.sentences import coming, peaks, unit_label, what_if_pairs
from wardcast.results.heat_map import MOST_DATES
from wardcast.results.page import Block, Column, Grid, Section
from wardcast.results.sketches import Fan, Heat, Lines

_MOST_CHARTS = 41


def _heading(key: str, format: str = "") -> Column:
    return Column(Message(f"forecast.column_{key}"), format)


def census_section(
    census: pl.DataFrame, history: pl.DataFrame | None, period: Period, lang: Language
) -> Section:
    rows = peaks(coming(census, period))
    now = dict(census.filter(horizon=0).select("unit", "q50").iter_rows())
    units = [row["unit"] for row in rows]
    charted = units if len(units) <= _MOST_CHARTS else [*units[: _MOST_CHARTS - 1], TOTAL]
    blocks: list[Block] = [Message("forecast.census_guide")]
    for unit in charted:
        past = None if history is None else history.filter(unit=unit)
        own, people = census.filter(unit=unit), Message("forecast.people_axis")
        label, narrow = unit_label(unit), len(units) > 1
        blocks.append(Fan(unit, label, narrow, forecast=own, y_title=people, history=past))
    columns = {
        "label": Column(Message("report.unit")),
        "now": _heading("now"),
        "when": _heading("busiest_week" if period == "day" else "busiest"),
        "q50": _heading("median"),
        "range": _heading("range"),
    }
    if census["capacity"].is_not_null().any():
        columns |= {
            "capacity": Column(Message("report.capacity")),
            "p_over": _heading("over", "chance"),
        }
    table = [
        row | {"label": unit_label(row["unit"]), "now": now[row["unit"]],
               "when": _short_date(row["date"], period, lang),
               "range": Message("forecast.range", low=row["q2.5"], high=row["q97.5"])}
        for row in rows
    ]  # fmt: skip
    return Section(Message("forecast.census"), [Grid(columns, table, most_rows=200), *blocks])


def _short_date(day: object, period: Period, lang: Language) -> str:
    return LocalFormatter(lang).format_field(day, "short" if period == "day" else "")


def overflow_section(census: pl.DataFrame, period: Period, lang: Language) -> Section | None:
    risk = census.filter(
        pl.col("horizon").is_between(1, MOST_DATES), pl.col("p_over").is_not_null()
    )
    title = Message("forecast.overflow_title")
    if risk.is_empty():
        return None
    labels = {row["unit"]: render(unit_label(row["unit"]), lang) for row in peaks(risk)}
    cells = risk.filter(pl.col("unit").is_in(list(labels))).select(
        "date", unit=pl.col("unit").replace(labels), value=(100 * pl.col("p_over")).clip(0, 99)
    )
    pattern = {"day": "%a %-d", "week": "%-d %b", "month": "%b %y", "year": "%Y"}[period]
    units, caption = [*labels.values()], Message("forecast.map")
    figure = Heat("overflow", caption, cells=cells, units=units, date_pattern=pattern, darkest=100)
    return Section(title, [Message("forecast.map_guide"), figure])


def activity_label(activity: str) -> Text:
    return Message(f"forecast.{activity}") if activity in COUNTED else activity


def workload_section(demand: pl.DataFrame, period: Period, lang: Language) -> Section | None:
    activities = sorted(demand["activity"].unique(maintain_order=True), key=COUNTED.__contains__)
    if not activities:
        return None
    blocks: list[Block] = [Message("forecast.workload_guide")]
    for activity in activities[:4]:
        label = activity_label(activity)
        total = demand.filter(unit=TOTAL, activity=activity)
        title = Message("forecast.workload_of", activity=label)
        blocks.append(Fan(f"demand: {activity}", title, True, forecast=total, y_title=label))
    rows = []
    for activity in activities:
        soon = coming(demand, period).filter(activity=activity).with_columns(p_over=pl.lit(0.0))
        average = dict(soon.group_by("unit").agg(pl.col("mean").mean()).iter_rows())
        rows += [
            row | {"label": unit_label(row["unit"]), "activity": activity_label(activity),
                   "average": average[row["unit"]], "when": _short_date(row["date"], period, lang)}
            for row in peaks(soon)
        ]  # fmt: skip
    columns = {
        "activity": _heading("activity"),
        "label": Column(Message("report.unit")),
        "average": _heading("average", ".1f"),
        "when": _heading("busiest_week" if period == "day" else "busiest"),
        "mean": _heading("expected", ".1f"),
        "q90": _heading("high", ".0f"),
    }
    return Section(Message("forecast.workload"), [*blocks, Grid(columns, rows)])


def what_if_section(
    baseline: pl.DataFrame,
    changed: pl.DataFrame | None,
    changes: Sequence[Message],
    period: Period,
    lang: Language,
) -> Section | None:
    if changed is None:
        return None
    pairs, until = what_if_pairs(baseline, changed), baseline["date"].max()
    blocks: list[Block] = [Message("forecast.what_if", changes=list(changes))]
    for _, new in pairs[:4]:
        unit, at_risk = new["unit"], new["p_over"] is not None
        value = 100 * pl.col("p_over") if at_risk else pl.col("mean")
        lines = pl.concat(
            table.filter(pl.col("horizon") > 0, unit=unit).select(
                "date", value=value, series=pl.lit(Message(key).render(lang))
            )
            for key, table in (
                ("forecast.series_baseline", baseline),
                ("forecast.series_what_if", changed),
            )
        )
        y_title = Message("forecast.risk_axis" if at_risk else "forecast.people_axis")
        label = unit_label(unit)
        blocks.append(Lines(f"what if: {unit}", label, True, table=lines, y_title=y_title))
    columns = {
        "label": Column(Message("report.unit")),
        "was_mean": Column(Message("forecast.column_peak_baseline", until=until), ".0f"),
        "mean": Column(Message("forecast.column_peak_what_if", until=until), ".0f"),
    }
    if changed["p_over"].is_not_null().any():
        columns |= {
            "was": _heading("risk_baseline", "chance"),
            "p_over": _heading("risk_what_if", "chance"),
        }
    was, now = _highest_means(baseline), _highest_means(changed)
    rows = [
        {"label": unit_label(new["unit"]), "was": old["p_over"], "p_over": new["p_over"],
         "was_mean": was[new["unit"]], "mean": now[new["unit"]]}
        for old, new in pairs
    ]  # fmt: skip
    return Section(Message("forecast.series_what_if"), [*blocks, Grid(columns, rows)], open=True)


def _highest_means(census: pl.DataFrame) -> dict[str, float]:
    return dict(census.filter(pl.col("horizon") > 0).group_by("unit").agg(pl.max("mean")).rows())
