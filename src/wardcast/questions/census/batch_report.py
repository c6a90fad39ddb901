"""The summary of a run over many hospitals or regions. Each table begins with their names."""

import polars as pl

from wardcast.evaluation.score_table import score_table
from wardcast.messages import Language, Message
from wardcast.periods import Period
from wardcast.population.model.file import TOTAL
from wardcast.questions.census.sentences import coming, peaks
from wardcast.results.charts import fan_chart
from wardcast.results.page import Block, Column, Figure, Grid, Section

_MOST_NAMED, _MOST_CHARTS = 5, 6
_AT_RISK = 0.2


def forecast_overview(census: pl.DataFrame, period: Period) -> pl.DataFrame:
    """One row: the total today and at its busiest, and the unit most at risk."""
    soon, total = coming(census, period), census.filter(unit=TOTAL)
    busiest = soon.filter(unit=TOTAL).sort("mean", "horizon").row(-1, named=True)
    worst = max(peaks(soon), key=lambda row: -1 if row["p_over"] is None else row["p_over"])
    at_risk = worst["p_over"] is not None
    columns = {
        "as_of": (total["date"][0], pl.Date),
        "present": (total["q50"][0], pl.Int64),
        "peak_date": (busiest["date"], pl.Date),
        "peak_mean": (busiest["mean"], pl.Float64),
        "peak_high": (busiest["q97.5"], pl.Int64),
        "worst_unit": (worst["unit"] if at_risk else None, pl.String),
        "worst_date": (worst["date"] if at_risk else None, pl.Date),
        "p_over": (worst["p_over"], pl.Float64),
        "coverage_95": (None, pl.Float64),  # Only a backtest can tell.
    }
    return pl.DataFrame([pl.Series(name, [value], kind) for name, (value, kind) in columns.items()])


def backtest_overview(forecasts: pl.DataFrame) -> pl.DataFrame:
    scores = score_table(forecasts.filter(pl.col("unit") != TOTAL), ["method"])
    wis = dict(scores["method", "wis"].rows())
    return scores.filter(method="wardcast").select(
        "wis",
        (pl.col("wis") / wis["persistence"]).alias("ratio_persistence"),
        (pl.col("wis") / wis["same_weekday"]).alias("ratio_same_weekday"),
        "coverage_95",
        (pl.col("wis") / wis["calendar"]).alias("ratio_calendar"),
    )


def _worst_first(overview: pl.DataFrame) -> pl.DataFrame:
    rise = pl.col("peak_mean") - pl.col("present")
    return overview.sort("p_over", rise, descending=True, nulls_last=True, maintain_order=True)


def _count(overview: pl.DataFrame, failures: pl.DataFrame) -> dict[str, int]:
    return {"done": overview.height, "count": overview.height + failures.height}


def forecast_headlines(overview: pl.DataFrame, failures: pl.DataFrame) -> list[Message]:
    present = int(overview["present"].sum())
    lines = [Message("batch.forecast_done", **_count(overview, failures), present=present)]
    rated = _worst_first(overview).drop_nulls("p_over")
    if rated.height:
        at_risk = rated.filter(pl.col("p_over") >= _AT_RISK).height
        lines.insert(0, Message("batch.at_risk", count=at_risk, of=rated.height, chance=_AT_RISK))
    named = rated.head(_MOST_NAMED).select(pl.first(), "worst_unit", "worst_date", "p_over")
    return lines + [
        Message("batch.worst", name=name, unit=unit, date=day, chance=chance)
        for name, unit, day, chance in named.rows()
    ]


def _grid(table: pl.DataFrame, formats: dict[str, str]) -> Grid:
    by = table.columns[0]
    shown = {name: spec for name, spec in formats.items() if table[name].is_not_null().any()}
    headings = {name: Column(Message(f"batch.column_{name}"), spec) for name, spec in shown.items()}
    rows = [row | {"part": row[by]} for row in table.to_dicts()]
    return Grid({"part": Column(by)} | headings, rows, most_rows=100)


def forecast_sections(
    overview: pl.DataFrame, census: pl.DataFrame, lang: Language
) -> list[Section]:
    ranked, by = _worst_first(overview), overview.columns[0]
    charts: list[Block] = []
    for name, unit in ranked.head(_MOST_CHARTS).select(by, "worst_unit").rows():
        table = census.filter(census[by] == name, unit=unit or TOTAL)
        spec = fan_chart(table, Message("forecast.people_axis"), lang)
        charts.append(Figure(name, f"{name}: {unit}" if unit else name, spec, narrow=True))
    formats = {
        "as_of": "short",
        "present": "",
        "peak_mean": ".0f",
        "peak_high": "",
        "worst_unit": "",
        "worst_date": "short",
        "p_over": "chance",
        "coverage_95": "percent",
    }
    return [
        Section(Message("batch.worst_first"), charts),
        Section(
            Message("batch.overview"), [Message("batch.overview_guide"), _grid(ranked, formats)]
        ),
    ]


def backtest_headlines(overview: pl.DataFrame, failures: pl.DataFrame) -> list[Message]:
    figures = {
        "better": overview.filter(pl.col("ratio_persistence") < 1).height,
        "ratio": overview["ratio_persistence"].median(),
        "held": overview["coverage_95"].mean(),
    }
    return [Message("batch.backtest_done", **_count(overview, failures), **figures)]


def backtest_section(overview: pl.DataFrame) -> Section:
    formats = {
        "ratio_persistence": ".2f",
        "ratio_same_weekday": ".2f",
        "ratio_calendar": ".2f",
        "coverage_95": "percent",
    }
    ranked = overview.sort("ratio_persistence", descending=True, maintain_order=True)
    return Section(Message("batch.overview"), [_grid(ranked, formats)])


def problem_sections(failures: pl.DataFrame, remarks: pl.DataFrame) -> list[Section]:
    tables = {"error": failures, "remark": remarks.filter("warning")}
    return [
        Section(Message(f"batch.section_{column}"), [_grid(table, {column: ""})])
        for column, table in tables.items()
        if table.height
    ]
