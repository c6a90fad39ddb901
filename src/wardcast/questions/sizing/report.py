"""The tables and curves of a sizing's report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl
from markupsafe import Markup

from wardcast.messages import Language, Message
from wardcast.questions.sizing.study import Study
from wardcast.results import charts
from wardcast.results.canvas import Canvas
from wardcast.results.page import Block, Column, Grid, Section, Sketch, Spec

_MOST_YEARS = 6
#: The curves are cut off at so many times the risk asked for, but reach this and today's risk.
_TOP, _LEAST_TOP = 6, 0.1
_SERIES = {
    "risk": (charts.BLUE, (1, 0), 2.5),
    "risk_dec_feb": (charts.COLOURS[1], (6, 3), 1.2),
    "risk_jun_aug": (charts.COLOURS[2], (2, 2), 1.2),
}


class _Line(NamedTuple):
    name: Message
    beds: list[int]
    percent: list[float]
    colour: str
    dash: Sequence[int]
    width: float


@dataclass(frozen=True, kw_only=True)
class RiskCurve(Sketch):
    rows: pl.DataFrame
    risk: float
    beds_now: int | None

    def _lines(self) -> list[_Line]:
        now = float(self.rows.filter(beds=self.beds_now or 0)["risk"].sum())
        top, lines = min(max(round(_TOP * self.risk, 6), _LEAST_TOP, now), 1), []
        for column, style in _SERIES.items():
            if (shown := self.rows.filter(pl.col(column) <= top)).height:
                beds, percent = shown["beds"].to_list(), (100 * shown[column]).to_list()
                lines.append(_Line(Message(f"sizing.curve_{column}"), beds, percent, *style))
        if self.beds_now:
            upright = [self.beds_now] * 2, [0, 100 * top]
            lines.append(_Line(Message("sizing.beds_now"), *upright, charts.INK, (1, 0), 1))
        beds = [each for line in lines for each in line.beds]
        level = [min(beds), max(beds)], [100 * self.risk] * 2
        return [*lines, _Line(Message("sizing.curve_aim"), *level, charts.GREY, (4, 1), 1)]

    def spec(self, lang: Language) -> Spec:
        points = [
            (name.render(lang), x, float(y))
            for name, beds, values, *_ in self._lines()
            for x, y in zip(beds, values, strict=True)
        ]
        table = pl.DataFrame(points, ["series", "beds", "value"], orient="row")
        x: Spec = {"field": "beds", "type": "quantitative", "scale": {"zero": False}}
        x |= {"title": Message("sizing.column_beds").render(lang), "axis": {"tickMinStep": 1}}
        return charts.line_chart(table, x, Message("sizing.curve_axis"), lang, width=charts.NARROW)

    def markup(self, lang: Language) -> Markup:
        lines = self._lines()
        heights = [0, *(each for line in lines for each in line.percent)]
        canvas = Canvas(lines[-1].beds, heights, Message("sizing.curve_axis"), lang, narrow=True)
        for name, beds, values, colour, dash, width in lines:
            canvas.line(beds, values, colour, name, dash=dash, width=width)
        return canvas.svg()


def sections(tables: Mapping[str, pl.DataFrame], study: Study, lang: Language) -> list[Section]:
    wards, fate = tables["wards"], Message(f"sizing.fate_{study.rule}")
    curves: list[Block] = [
        RiskCurve(f"risk {unit}", unit, True, rows=rows, risk=study.risk, beds_now=beds)
        for unit, beds in wards["unit", "beds_now"].rows()
        for rows in [tables["sizing"].filter(unit=unit)]
    ]
    if wards["beds"].ne_missing(wards["beds_alone"]).any():
        curves.insert(0, Message("sizing.curves_alone"))
    if tables["sizing"]["unstable"].has_nulls():
        curves.insert(0, Message("sizing.curves_untold"))
    by_ward: list[Block] = [_wards(wards, study), Message("sizing.wards_help")]
    if study.rule in ("refuse", "overflow"):
        by_ward.append(Message("sizing.nights_help"))
    if wards.select(_span().count()).item():
        by_ward.append(Message("sizing.range_help"))
    found = [
        Section(
            Message("sizing.curves_title"), [Message("sizing.curves_help", fate=fate), *curves]
        ),
        Section(Message("sizing.wards_title"), by_ward),
    ]
    if "changes" in tables:
        columns = _columns(tables["changes"], dict.fromkeys(tables["changes"].columns, ""))
        grid = Grid(columns, tables["changes"].to_dicts())
        found.append(Section(Message("sizing.changes_title"), [grid]))
    if len(study.growth.years) > 1:
        blocks: list[Block] = [_by_year(tables["needed"]), Message("sizing.years_help")]
        found.append(Section(Message("sizing.years_title"), blocks))
    return found


def _columns(table: pl.DataFrame, formats: Mapping[str, str]) -> dict[str, Column]:
    return {
        name: Column(Message(f"sizing.column_{name}"), form)
        for name, form in formats.items()
        if table[name].count()
    }


def _span() -> pl.Expr:
    return pl.when(pl.col("beds_low") < pl.col("beds_high")).then(
        pl.format("{}–{}", "beds_low", "beds_high")
    )


def _wards(wards: pl.DataFrame, study: Study) -> Grid:
    gain = "days_spared" if study.rule == "wait" else "patients_spared"
    table = wards.with_columns(range=_span(), needed="beds", **{gain: "next_bed"})
    formats = {"unit": "", "load": ".1f", "beds_now": "", "risk_now": ".1%", "needed": ""}
    alone = {} if wards["beds"].equals(wards["beds_alone"]) else {"beds_alone": ""}
    formats |= {
        "range": "",
        **alone,
        "occupancy": "percent",
        "beds_dec_feb": "",
        "beds_jun_aug": "",
    }
    if study.rule in ("refuse", "overflow"):
        formats |= {"p_over": "percent", "beds_nights": ""}
    unstable = {"risk_now": Message("sizing.cell_unstable")}
    rows = [row | unstable if row["unstable"] else row for row in table.to_dicts()]
    columns = _columns(table.with_columns(risk_now="beds_now"), formats | {gain: ".0f"})
    return Grid(columns, rows, most_rows=200)


def _by_year(needed: pl.DataFrame) -> Grid:
    years = needed["year"].unique().sort().to_list()
    shown = sorted({*years[:: -(-len(years) // _MOST_YEARS)], years[-1]})
    cell = pl.concat_str("beds", pl.format("({})", _span()), separator=" ", ignore_nulls=True)
    table = needed.select("unit", "year", cell=cell).pivot("year", index="unit")
    columns = {"unit": Column(Message("sizing.column_unit"))}
    return Grid(columns | {str(y): Column(str(y)) for y in shown}, table.to_dicts(), most_rows=200)
