"""The charts of the infection report."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from wardcast.messages import Language, Message
from wardcast.results.charts import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    NARROW,
    RED,
    WIDE,
    date_axis,
    line_chart,
    records,
)
from wardcast.results.page import Spec

_MOST_LABELS, _MOST_EVENTS = 12, 1500
#: Colour and shape of each kind of point, by the key of its name.
_PROVIDER_KINDS = {
    "in_line": (GREY, "circle"),
    "high": (RED, "triangle-up"),
    "low": (COLOURS[2], "triangle-down"),
}
_EVENT_KINDS = {
    "baseline": (GREY, "circle"),
    "later": (BLUE, "circle"),
    "rise": (RED, "diamond"),
    "fall": (COLOURS[2], "square"),
    "low_rate": (COLOURS[2], "square"),
}


def survival_chart(curve: pl.DataFrame, lang: Language) -> Spec:
    curve = curve.filter(pl.col("psi").shift(fill_value=1) > 0.01)
    curve = curve.gather_every(curve.height // 400 + 1)
    lines = [
        curve.select("bed_days", value=column, series=pl.lit(_say(key, lang))).drop_nulls()
        for column, key in (("psi", "psi"), ("exponential", "exponential"))
    ]
    # Where C is far above 1 the approximation would flatten the true curve.
    shown = pl.concat(lines).filter(pl.col("value") < 1.5)
    spec = line_chart(shown, _axis("bed_days", "bed_days", lang), _say("longer_gaps", lang), lang)
    spec["encoding"]["y"]["axis"] = {"format": ".0%"}
    return spec


def funnel_chart(providers: pl.DataFrame, lang: Language) -> Spec:
    table = providers.select(
        "provider", "flag", x="expected", y="ratio", low="ratio_limit_low", high="ratio_limit_high"
    ).sort("x")
    # Tiny providers can have any ratio; those that are off the scale sit on its edge.
    telling = table.filter((pl.col("x") >= 1) | pl.col("flag").is_not_null())
    top = 1.25 * max([2.0, *telling["y"], table["high"][-1]])
    table = table.with_columns(pl.col("y").clip(upper_bound=top))
    x = _axis("x", "expected", lang)
    y = _axis("y", "ratio", lang) | {"scale": {"domain": [0, top], "nice": False}}
    limits = [_line(table.select("x", y=side), RED, [6, 3]) for side in ("low", "high")]
    one = _line(pl.DataFrame({"x": [0.0, table["x"][-1]], "y": 1.0}), INK, [1, 0])
    layers = [*limits, one, *_provider_points(table, lang)]
    return {"width": WIDE, "height": 280, "encoding": {"x": x, "y": y}, "layer": layers}


def regression_chart(providers: pl.DataFrame, per: int, unit: Message, lang: Language) -> Spec:
    table = providers.select(
        "provider",
        "flag",
        "stays",
        x=1 / pl.col("mean_uninfected_stay"),
        y=per * pl.col("R"),
        line=per * pl.col("R_line"),
    ).filter(pl.col("x").is_finite(), pl.col("y").is_not_null())
    x = _axis("x", "inverse_stay", lang) | {"scale": {"zero": False}}
    y = _axis("y", "coefficient", lang, unit=unit)
    line = _line(table.select("x", y="line").drop_nulls(), INK, [1, 0])
    points, labels = _provider_points(table, lang)
    area = {"range": [12, 130], "zero": True}
    points["encoding"]["size"] = {"field": "stays", "type": "quantitative", "scale": area,
                                  "legend": None}  # fmt: skip
    layers = [line, points, labels]
    return {"width": WIDE, "height": 280, "encoding": {"x": x, "y": y}, "layer": layers}


def gap_chart(events: pl.DataFrame, lang: Language) -> Spec:
    kind = pl.col("gap_signal").replace_strict({"short": "rise", "long": "fall"}, default=None)
    table = _event_points(events, "gap", kind)
    limits = [events["gap_lower"][0], events["gap_upper"][0]]
    top = max(*table["y"], *limits)
    ticks = [0, *(10**power for power in range(9) if 10**power <= top)]
    y = _axis("y", "bed_days", lang) | {"scale": {"type": "symlog"}, "axis": {"values": ticks}}
    return _event_chart(table, y, [limit for limit in limits if limit], lang)


def rate_chart(periods: pl.DataFrame, unit: Message, lang: Language) -> Spec:
    kind = pl.col("rate_signal").replace_strict({"high": "rise", "low": "low_rate"}, default=None)
    y = _axis("y", "rate", lang, unit=unit)
    spec = _event_chart(_event_points(periods, "rate", kind), y, [], lang)
    lines = [("baseline_rate", INK, [1, 0]), ("rate_upper", RED, [6, 3])]
    lines += [("rate_lower", RED, [6, 3])] if periods["rate_lower"].sum() else []
    path, _, points = spec["layer"]
    limits = [
        _line(periods.select("date", y=column), colour, dash) | {"encoding": path["encoding"]}
        for column, colour, dash in lines
    ]
    return spec | {"layer": [path, *limits, points]}


def cusum_chart(events: pl.DataFrame, lang: Language) -> Spec:
    table = _event_points(events, "cusum", pl.when("cusum_signal").then(pl.lit("rise")))
    return _event_chart(table, _axis("y", "cusum", lang), [events["cusum_limit"][0]], lang)


def _event_points(events: pl.DataFrame, column: str, signal: pl.Expr) -> pl.DataFrame:
    period = pl.when("baseline").then(pl.lit("baseline")).otherwise(pl.lit("later"))
    table = events.select("date", y=column, kind=signal.fill_null(period))
    # A long series is thinned for the eye, its signals apart from the rest.
    quiet = pl.col("kind").is_in(["baseline", "later"])
    stride = pl.len().over(quiet) // _MOST_EVENTS + 1
    return table.filter(pl.int_range(pl.len()).over(quiet) % stride == 0)


def _event_chart(table: pl.DataFrame, y: Spec, limits: list[float], lang: Language) -> Spec:
    x = date_axis(table["date"].to_list(), 4)
    path = _line(table.select("date", "y"), "#c3cbd3", [1, 0])
    path["mark"]["strokeWidth"] = 0.7
    points = _points(table, _EVENT_KINDS, 22, lang)
    points["encoding"]["size"] = {
        "condition": {"test": "datum.signal", "value": 60},
        "value": 20 if table.height < 200 else 8,
    }
    for layer in (path, points):
        layer["encoding"] = layer.get("encoding", {}) | {"x": x}
    rules = {
        "data": {"values": [{"y": limit} for limit in limits]},
        "mark": {"type": "rule", "color": RED, "strokeDash": [6, 3], "aria": False},
    }
    return {"width": NARROW, "height": 170, "encoding": {"y": y}, "layer": [path, rules, points]}


def _provider_points(table: pl.DataFrame, lang: Language) -> list[Spec]:
    kinds = table.with_columns(kind=pl.col("flag").fill_null("in_line"))
    flagged = table.filter(pl.col("flag").is_not_null()).head(_MOST_LABELS)
    labels = {
        "data": records(flagged.select("provider", "x", "y")),
        "mark": {"type": "text", "dy": -11, "color": INK, "limit": 160, "aria": False},
        "encoding": {"text": {"field": "provider"}},
    }
    return [_points(kinds, _PROVIDER_KINDS, 55, lang), labels]


def _points(
    table: pl.DataFrame, kinds: Mapping[str, tuple[str, str]], size: int, lang: Language
) -> Spec:
    present = {kind: style for kind, style in kinds.items() if kind in table["kind"]}
    names = {kind: _say(kind, lang) for kind in present}

    def channel(index: int) -> Spec:
        scale = {"domain": [*names.values()], "range": [s[index] for s in present.values()]}
        legend = {"title": None, "columns": 2 if kinds is _EVENT_KINDS else 3}
        return {"field": "kind", "type": "nominal", "scale": scale, "legend": legend}

    data = table.with_columns(
        pl.col("kind").replace(names), signal=pl.col("kind").is_in(["rise", "fall", "low_rate"])
    )
    return {
        "data": records(data),
        "mark": {"type": "point", "filled": True, "size": size, "opacity": 0.85, "aria": False},
        "encoding": {"color": channel(0), "shape": channel(1)},
    }


def _line(table: pl.DataFrame, colour: str, dash: list[int]) -> Spec:
    mark = {"type": "line", "color": colour, "strokeDash": dash, "strokeWidth": 1.2}
    return {"data": records(table), "mark": mark | {"clip": True, "aria": False}}


def _axis(field: str, key: str, lang: Language, **values: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": _say(key, lang, **values)}


def _say(key: str, lang: Language, **values: Any) -> str:
    return Message(f"infection_labels.{key}", **values).render(lang)
