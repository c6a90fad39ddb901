"""The report of a series' backtest."""

from dataclasses import replace

import polars as pl

from wardcast.evaluation.score_table import COVERAGE_COLUMNS, WIDTHS, score_table
from wardcast.messages import Language, Message
from wardcast.questions.backtest.report import horizon_figures
from wardcast.results.page import Column, Grid, Section


def _against_persistence(forecasts: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    scores = score_table(forecasts, [*keys, "method"])
    theirs = scores.filter(method="persistence").select(*keys, baseline="wis")
    return (
        scores.filter(method="wardcast")
        .join(theirs, keys, maintain_order="left")
        .with_columns(
            ratio=pl.when(pl.col("baseline") > 0).then(pl.col("wis") / pl.col("baseline"))
        )
    )


def series_headlines(forecasts: pl.DataFrame) -> list[Message]:
    lines = []
    for row in _against_persistence(forecasts, ["unit"]).to_dicts():
        unit = Message(f"replay.unit_{row['unit']}")
        held = Message("backtest.held", **{name: row[name] for name in COVERAGE_COLUMNS})
        if (ratio := row["ratio"]) is None:
            lines.append(Message("replay.never_changed", unit=unit))
        else:
            key = "backtest.better" if ratio <= 1 else "backtest.worse"
            baseline = Message("backtest.against_persistence")
            skill = Message(key, gain=abs(1 - ratio), ratio=ratio, baseline=baseline)
            lines.append(Message("replay.result", unit=unit, skill=skill, held=held))
    origins = forecasts["origin"]
    span = {"count": origins.n_unique(), "first": origins.min(), "last": origins.max()}
    return [*lines, Message("replay.span", **span, horizon=forecasts["horizon"].max())]


def series_sections(forecasts: pl.DataFrame, lang: Language) -> list[Section]:
    sections = []
    for (unit,), rows in sorted(forecasts.partition_by("unit", as_dict=True).items()):
        charts = [replace(each, name=f"{each.name} {unit}") for each in horizon_figures(rows, lang)]
        sections.append(Section(Message(f"replay.unit_{unit}"), charts))
    columns = {
        "region": Column(Message("outlook.region")),
        "unit": Column(Message("report.unit")),
        "ratio": Column(
            Message("backtest.column_ratio", method=Message("backtest.method_persistence")), ".2f"
        ),
        "median_error": Column(Message("backtest.column_error"), ".1f"),
        **{
            name: Column(Message("report.band", level=width), "percent")
            for name, width in zip(COVERAGE_COLUMNS, WIDTHS, strict=True)
        },
    }
    table = [
        row | {"unit": Message(f"replay.unit_{row['unit']}")}
        for row in _against_persistence(forecasts, ["region", "unit"]).to_dicts()
    ]
    blocks = [Message("replay.guide"), Grid(columns, table, most_rows=200)]
    return [Section(Message("replay.by_region"), blocks), *sections]  # type: ignore[arg-type]
