"""Plain charts that are written straight to markup, in a millisecond each.

Vega takes a tenth of a second a chart, and a hospital has two for each ward. Each of these still
gives its Vega-Lite twin, for `Result.chart` and for downloads.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import polars as pl
from babel.dates import format_date
from markupsafe import Markup

from wardcast.messages import Language, Message, Text, render
from wardcast.results import charts
from wardcast.results.canvas import Canvas
from wardcast.results.heat_map import heat_map
from wardcast.results.page import Sketch, Spec

_NO_HISTORY = pl.DataFrame({"date": [], "observed": []})
_DATE_PATTERNS = {"%a %-d": "EEE d", "%-d %b": "d MMM", "%b %y": "MMM yy", "%Y": "y"}


@dataclass(frozen=True, kw_only=True)
class Fan(Sketch):
    """As `charts.fan_chart`. Its `date` column may hold moments."""

    forecast: pl.DataFrame
    y_title: Text
    history: pl.DataFrame | None = None

    def spec(self, lang: Language) -> Spec:
        width = charts.NARROW if self.narrow else charts.WIDE
        chart = charts.fan_chart
        return chart(self.forecast, self.y_title, lang, history=self.history, width=width)

    def markup(self, lang: Language) -> Markup:
        ahead = self.forecast.to_dict(as_series=False)
        past = _NO_HISTORY if self.history is None else self.history
        times, beds, observed = ahead["date"], ahead.get("capacity", []), list(past["observed"])
        heights = [*ahead["q2.5"], *ahead["q97.5"], *beds, *observed]
        canvas = Canvas([*past["date"], *times], heights, self.y_title, lang, narrow=self.narrow)
        for level, (low, high, colour) in charts.BANDS.items():
            canvas.band(times, ahead[low], ahead[high], colour, Message("report.band", level=level))
        canvas.line(times, ahead["q50"], charts.BLUE, Message("report.median"))
        canvas.line(list(past["date"]), observed, charts.INK, Message("report.observed"), width=1.2)
        label = Message("report.capacity")
        canvas.line(times, beds, charts.RED, label, width=1.5, dash=(6, 3), steps=True)
        return canvas.svg()


@dataclass(frozen=True, kw_only=True)
class Lines(Sketch):
    """As `charts.line_chart`, from `date`, `value` and `series`."""

    table: pl.DataFrame
    y_title: Text

    def spec(self, lang: Language) -> Spec:
        x = charts.date_axis(self.table["date"].to_list())
        width = charts.NARROW if self.narrow else charts.WIDE
        return charts.line_chart(self.table, x, self.y_title, lang, width=width)

    def markup(self, lang: Language) -> Markup:
        times, values = self.table["date"].to_list(), self.table["value"].to_list()
        canvas = Canvas(times, [0, *values], self.y_title, lang, narrow=self.narrow)
        styles = zip(charts.COLOURS, charts.DASHES, strict=True)
        for part, (colour, dash) in zip(self.table.partition_by("series"), styles, strict=False):
            times, values = part["date"].to_list(), part["value"].to_list()
            canvas.line(times, values, colour, part["series"][0], dash=dash)
        return canvas.svg()


@dataclass(frozen=True, kw_only=True)
class Heat(Sketch):
    """As `heat_map.heat_map`, of whole numbers."""

    cells: pl.DataFrame
    units: Sequence[str]
    date_pattern: str
    darkest: float

    def spec(self, lang: Language) -> Spec:
        return heat_map(self.cells, self.units, self.date_pattern, darkest=self.darkest)

    def markup(self, lang: Language) -> Markup:
        days = self.cells["date"].unique().sort().to_list()
        values: Mapping[Any, float] = {
            (unit, day): value for unit, day, value in self.cells["unit", "date", "value"].rows()
        }
        corner = render(Message("report.unit"), lang)
        rows = [Markup('<th scope="col">{}</th>').format(corner)]
        rows[0] += Markup("").join(self._heading(day, lang) for day in days)
        for unit in self.units:
            cells = Markup("").join(self._cell(values.get((unit, day), 0)) for day in days)
            rows.append(Markup('<th scope="row">{}</th>{}').format(unit, cells))
        body = Markup("").join(Markup("<tr>{}</tr>").format(row) for row in rows)
        return Markup('<table class="heat">{}</table>').format(body)

    def _heading(self, day: date | datetime, lang: Language) -> Markup:
        words = format_date(day, _DATE_PATTERNS[self.date_pattern], locale=lang)
        return Markup('<th scope="col">{}</th>').format(words)

    def _cell(self, value: float) -> Markup:
        if not round(value):
            return Markup("<td></td>")
        share = min(value / self.darkest, 1)
        style = f"background:rgb(163 38 14/{share:.2f})" + ";color:#fff" * (share > 0.68)
        return Markup('<td style="{}">{}</td>').format(style, round(value))
