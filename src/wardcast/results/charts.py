"""Charts that several reports share, as Vega-Lite specifications, and their drawing."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, timedelta
from math import ceil, isfinite
from typing import Any

import polars as pl
from babel.dates import get_day_names, get_month_names

from wardcast.messages import Language, Message, Text, render
from wardcast.results.page import Spec

INK = "#1b2a38"
BLUE = "#1f64a8"
RED = "#b5361c"
GREY = "#6b7783"
#: Distinct under the common kinds of colour blindness (Okabe and Ito). Pair with `DASHES`.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
DASHES = ([1, 0], [6, 3], [2, 2], [8, 3, 2, 3], [12, 4], [1, 4], [4, 1])
WIDE, NARROW = 720, 370

BANDS = {
    0.95: ("q2.5", "q97.5", "#d6e5f4"),
    0.8: ("q10", "q90", "#aac8e7"),
    0.5: ("q25", "q75", "#78a7d7"),
}
#: A legend shows a line as it is drawn, so that colour is not all that tells lines apart.
_LINE_KEYS = {
    "strokeDash": "M-1.6,-.17h1.3v.34h-1.3zM.3,-.17h1.3v.34h-1.3z",
    "point": "M-1.6,-.11h3.2v.22h-3.2zM-.45,0a.45,.45 0 1 1 .9,0a.45,.45 0 1 1 -.9,0z",
    "strokeWidth": "M-1.6,-.2h3.2v.4h-3.2z",
}
_drawings: ContextVar[dict[str, str] | None] = ContextVar("drawings", default=None)


def records(table: pl.DataFrame) -> Spec:
    """A table as inline chart data. Dates are UTC, so that no time zone can move them."""

    def plain(value: Any) -> Any:
        if isinstance(value, date):
            return f"{value:%Y-%m-%dT%H:%M:%S}Z"
        return None if isinstance(value, float) and not isfinite(value) else value

    return {"values": [{k: plain(v) for k, v in row.items()} for row in table.to_dicts()]}


def date_axis(dates: Sequence[date], ticks: int = 5) -> Spec:
    days = (max(dates) - min(dates)).days
    pattern = "%Y" if days > 1500 else "%b %Y" if days > 300 else "%-d %b"
    axis: Spec = {"format": pattern, "tickCount": min(ticks, max(days, 1))}
    if isinstance(dates[0], datetime) and days <= 3:
        axis = {"format": "%a %H:%M", "tickCount": ticks}
    if 45 < days <= 150:
        # Left to itself, Vega marks only the first of each month.
        monday, step = min(dates) + timedelta(-min(dates).weekday() % 7), 7 * ceil(days / ticks / 8)
        marks = (monday + timedelta(day) for day in range(0, (max(dates) - monday).days + 1, step))
        axis["values"] = [
            {"year": d.year, "month": d.month, "date": d.day, "utc": True} for d in marks
        ]
    return {"field": "date", "type": "temporal", "scale": {"type": "utc"}, "title": None,
            "axis": axis | {"grid": False, "labelOverlap": True}}  # fmt: skip


def fan_chart(
    forecast: pl.DataFrame,
    y_title: Text,
    lang: Language,
    *,
    history: pl.DataFrame | None = None,
    levels: Sequence[float] = (0.95, 0.8, 0.5),
    width: int = NARROW,
) -> Spec:
    """Bands and median from `date` and the quantile columns, with `capacity` if it is there.

    `history` has the columns `date` and `observed`.
    """
    dates = [*forecast["date"], *([] if history is None else history["date"])]
    key: dict[str, str] = {}
    shapes: list[str] = []

    def layer(table: pl.DataFrame, mark: Spec, label: Message, colour: str, **fields: str) -> Spec:
        name = label.render(lang)
        key[name] = colour
        shapes.append(next((s for hint, s in _LINE_KEYS.items() if hint in mark), "square"))
        # Vega-Lite reads a dot in a field's name as a path, so fields are renamed.
        data = table.select("date", **{channel: pl.col(c) for channel, c in fields.items()})
        encoding: Spec = {channel: {"field": channel} for channel in fields}
        encoding["y"] |= {"type": "quantitative", "title": render(y_title, lang)}
        encoding["color"] = {"field": "series", "type": "nominal"}
        data = data.with_columns(series=pl.lit(name))
        return {"data": records(data), "mark": mark | {"aria": False}, "encoding": encoding}

    layers = []
    for level in levels:
        low, high, colour = BANDS[level]
        label = Message("report.band", level=level)
        layers.append(layer(forecast, {"type": "area"}, label, colour, y=low, y2=high))
    median = {"type": "line", "strokeWidth": 2}
    layers.append(layer(forecast, median, Message("report.median"), BLUE, y="q50"))
    if history is not None and history.height:
        mark = {"type": "line", "strokeWidth": 1.2, "point": {"size": 9, "aria": False}}
        layers.append(layer(history, mark, Message("report.observed"), INK, y="observed"))
    if "capacity" in forecast.columns and forecast["capacity"].is_not_null().any():
        mark = {"type": "line", "strokeDash": [6, 3], "interpolate": "step", "strokeWidth": 1.5}
        layers.append(layer(forecast, mark, Message("report.capacity"), RED, y="capacity"))
    layers[0]["encoding"]["color"] |= {
        "scale": {"domain": list(key), "range": list(key.values())},
        "legend": {"title": None, "columns": 3 if width < WIDE else 6, "symbolStrokeWidth": 0,
                   "symbolSize": 120, "labelOffset": 7,
                   "symbolType": {"expr": f"{json.dumps(shapes)}[datum.index]"}},
    }  # fmt: skip
    return {"width": width, "height": 190, "encoding": {"x": date_axis(dates)}, "layer": layers}


def line_chart(
    table: pl.DataFrame, x: Spec, y_title: Text, lang: Language, *, width: int = WIDE
) -> Spec:
    """A line of `value` for each `series`, told apart by dash as well as by colour."""
    names = table["series"].unique(maintain_order=True).to_list()

    def channel(styles: Sequence[Any]) -> Spec:
        scale = {"domain": names, "range": [styles[i % len(styles)] for i in range(len(names))]}
        legend = {"title": None, "columns": 2 if width < WIDE else 3, "symbolType": "stroke"}
        legend |= {"symbolSize": 700, "clipHeight": 12}  # Long enough to show its dashes.
        return {"field": "series", "type": "nominal", "scale": scale, "legend": legend}

    y = {"field": "value", "type": "quantitative", "title": render(y_title, lang)}
    return {
        "width": width,
        "height": 220,
        "data": records(table),
        "mark": {"type": "line", "aria": False},
        "encoding": {"x": x, "y": y, "color": channel(COLOURS), "strokeDash": channel(DASHES)},
    }


def themed(spec: Spec, lang: Language) -> Spec:
    """A whole specification: the house style, and the language's numbers and dates."""
    axis = {"labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal",
            "gridColor": "#e7ebef", "labelColor": INK, "titleColor": INK,
            "labelLimit": 220}  # fmt: skip
    config = {
        "font": "Liberation Sans, Arial, Helvetica, sans-serif",
        "view": {"stroke": None},
        "axis": axis,
        "legend": {"orient": "bottom", "labelFontSize": 11, "labelLimit": 260, "offset": 8},
        "locale": _locale(lang),
    }
    return {"$schema": "https://vega.github.io/schema/vega-lite/v6.json", "config": config} | spec


@contextmanager
def remembering_drawings(drawings: dict[str, str]) -> Iterator[None]:
    """Within, a chart is drawn once. The caller owns the drawings, and so can forget them."""
    token = _drawings.set(drawings)
    try:
        yield
    finally:
        _drawings.reset(token)


def draw_svg(spec: Spec, lang: Language) -> str:
    whole = themed(spec, lang)
    if (drawings := _drawings.get()) is None:
        return _svg(whole)
    key = hashlib.sha256(repr(whole).encode()).hexdigest()
    if key not in drawings:
        drawings[key] = _svg(whole)
    return drawings[key]


def _svg(whole: Spec) -> str:
    import vl_convert

    svg = vl_convert.vegalite_to_svg(whole, allowed_base_urls=[])
    # Vega numbers its clip paths and gradients from 1 in each drawing; a page holds many.
    prefix = f"c{abs(hash(svg)):x}" if 'id="' in svg else ""
    return re.sub(r'(<[^<>]*? id="|="url\(#)', rf"\g<1>{prefix}", svg)


def draw_png(spec: Spec, lang: Language) -> bytes:
    import vl_convert

    return vl_convert.vegalite_to_png(themed(spec, lang), scale=2, allowed_base_urls=[])


def _locale(lang: Language) -> Mapping[str, Any]:
    def days(width: Any) -> list[str]:
        return [get_day_names(width, locale=lang)[(index - 1) % 7] for index in range(7)]

    def months(width: Any) -> list[str]:
        return [get_month_names(width, locale=lang)[index] for index in range(1, 13)]

    decimal, thousands = (",", "\u00a0") if lang == "fr" else (".", ",")
    return {
        "number": {"decimal": decimal, "thousands": thousands, "grouping": [3],
                   "currency": ["", ""], "percent": "\u00a0%" if lang == "fr" else "%"},
        "time": {"dateTime": "%x %X", "date": "%d/%m/%Y", "time": "%H:%M:%S",
                 "periods": ["AM", "PM"], "days": days("wide"), "shortDays": days("abbreviated"),
                 "months": months("wide"), "shortMonths": months("abbreviated")},
    }  # fmt: skip
