"""The report of a census backtest."""

import polars as pl

from wardcast.evaluation.score_table import COVERAGE_COLUMNS, WIDTHS, score_table
from wardcast.messages import Language, Message
from wardcast.population.model.file import TOTAL
from wardcast.questions.census.sentences import unit_label
from wardcast.results.charts import NARROW, line_chart
from wardcast.results.page import Column, Figure, Grid, Section

_BASELINES = ("persistence", "same_weekday", "calendar")


def _of_units(forecasts: pl.DataFrame) -> pl.DataFrame:
    """The total is left out of averages, which it would dominate."""
    return forecasts.filter(pl.col("unit") != TOTAL)


def _ratio(ours: float, theirs: float) -> float | None:
    return ours / theirs if theirs > 0 else None


def backtest_headlines(forecasts: pl.DataFrame) -> list[Message]:
    scores = score_table(_of_units(forecasts), ["method"]).rows_by_key(
        "method", named=True, unique=True
    )
    ours = scores["wardcast"]
    best = min(_BASELINES, key=lambda method: scores[method]["wis"])
    key = "backtest.baseline_wins" if scores[best]["wis"] < ours["wis"] else "backtest.beats_all"
    lines = [Message(key, baseline=Message(f"backtest.against_{best}"))]
    for method in _BASELINES:
        if (ratio := _ratio(ours["wis"], scores[method]["wis"])) is not None:
            key = "backtest.better" if ratio <= 1 else "backtest.worse"
            name = Message(f"backtest.against_{method}")
            lines.append(Message(key, gain=abs(1 - ratio), ratio=ratio, baseline=name))
    held = {name: ours[name] for name in COVERAGE_COLUMNS}
    span = Message(
        "backtest.span",
        count=forecasts["origin"].n_unique(),
        first=forecasts["origin"].min(),
        last=forecasts["origin"].max(),
        horizon=forecasts["horizon"].max(),
        error=ours["median_error"],
    )
    return [*lines, Message("backtest.held", **held), span]


def _method_names(lang: Language) -> dict[str, str]:
    return {m: Message(f"backtest.method_{m}").render(lang) for m in ("wardcast", *_BASELINES)}


def horizon_figures(forecasts: pl.DataFrame, lang: Language) -> list[Figure]:
    names = _method_names(lang)
    by_horizon = score_table(_of_units(forecasts), ["method", "horizon"])
    by_horizon = by_horizon.sort(pl.col("method") != "wardcast", "method", "horizon")
    x = {"field": "horizon", "type": "quantitative", "axis": {"tickMinStep": 1},
         "title": Message("backtest.days_ahead").render(lang)}  # fmt: skip
    figures = []
    for name, value in (("wis", pl.col("wis")), ("coverage", 100 * pl.col("coverage_95"))):
        lines = by_horizon.select("horizon", value=value, series=pl.col("method").replace(names))
        spec = line_chart(lines, x, Message(f"backtest.axis_{name}"), lang, width=NARROW)
        figures.append(Figure(name, Message(f"backtest.chart_{name}"), spec, narrow=True))
    return figures


def backtest_sections(forecasts: pl.DataFrame, lang: Language) -> list[Section]:
    names, figures = _method_names(lang), horizon_figures(forecasts, lang)
    scores = score_table(forecasts, ["unit", "method"])
    wis = {
        (unit, method): value for unit, method, value in scores["unit", "method", "wis"].iter_rows()
    }
    origins = dict(forecasts.group_by("unit").agg(pl.col("origin").n_unique()).iter_rows())
    rows = [
        row
        | {method: _ratio(row["wis"], wis[row["unit"], method]) for method in _BASELINES}
        | {"unit": unit_label(row["unit"]), "origins": origins[row["unit"]]}
        for row in scores.filter(method="wardcast").sort(pl.col("unit") == TOTAL, "unit").to_dicts()
    ]
    columns = {
        "unit": Column(Message("report.unit")),
        "origins": Column(Message("forecast.column_origins")),
        **{m: Column(Message("backtest.column_ratio", method=names[m]), ".2f") for m in _BASELINES},
        "median_error": Column(Message("backtest.column_error"), ".1f"),
        **{
            name: Column(Message("report.band", level=width), "percent")
            for name, width in zip(COVERAGE_COLUMNS, WIDTHS, strict=True)
        },
    }
    return [
        Section(Message("backtest.by_horizon"), [Message("backtest.guide"), *figures]),
        Section(Message("backtest.by_unit"), [Grid(columns, rows, most_rows=200)]),
    ]
