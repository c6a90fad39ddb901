"""The sections of an epidemic's report."""

import numpy as np
import polars as pl

from wardcast.epidemics.scenarios import BASELINE
from wardcast.messages import Language, Message, Text, render
from wardcast.periods import day_date
from wardcast.questions.epidemic.sentences import (
    EpidemicView,
    described,
    scenario_name,
    trend,
    trend_sentence,
)
from wardcast.results.charts import (
    GREY,
    NARROW,
    RED,
    WIDE,
    date_axis,
    fan_chart,
    line_chart,
    records,
)
from wardcast.results.page import Block, Bullets, Column, Figure, Grid, Section, Spec
from wardcast.tables.kinds.series import UNITS

_MOST_REGIONS_DRAWN = 12
_DAYS_OF_BEDS_SHOWN = 42


def epidemic_sections(view: EpidemicView, lang: Language) -> list[Section]:
    if view.diagnostics.height == 1:
        (region,) = view.regions
        beds = [_census(view, region, unit, lang) for unit in _units(view)]
        sections = [
            Section(Message("outlook.beds_section"), beds),
            Section(Message("outlook.spread_section"), _spread(view, region, lang, WIDE)),
        ]
        compared = [_compared(view, region, unit, lang) for unit in _units(view)[:2]]
    else:
        sections, compared = [_overview(view, lang), *_regions(view, lang)], []
    return [*sections, _scenarios(view, compared), _checks(view), _method(view)]


def _units(view: EpidemicView) -> list[str]:
    return view.peaks["unit"].unique(maintain_order=True).to_list()


def _name(view: EpidemicView, chart: str, region: str) -> str:
    return chart if view.diagnostics.height == 1 else f"{chart} {region}"


def _spread(view: EpidemicView, region: str, lang: Language, width: int) -> list[Block]:
    rt, admissions = view.rt.filter(region=region), view.admissions.filter(region=region)
    today = _rule("x", records(rt.filter(horizon=0).select(value="date")), "temporal")
    blocks: list[Block] = []
    # Where the data say nothing of Rt, a band would only draw the prior.
    if rt["informed"].any():
        shown = rt.with_columns(pl.when("informed").then(pl.col("^q.*$")))
        spec = fan_chart(shown, "Rt", lang, levels=(0.95, 0.5), width=width)
        spec["layer"] += [today, _rule("y", {"values": [{"value": 1}]}, "quantitative")]
        blocks.append(
            Figure(_name(view, "rt", region), Message("outlook.rt_chart"), spec, width < WIDE)
        )
    history = admissions.select("date", "observed").drop_nulls()
    title = Message("outlook.admissions_chart")
    spec = fan_chart(admissions, title, lang, history=history, levels=(0.95, 0.5), width=width)
    spec["layer"].append(today)
    return [*blocks, Figure(_name(view, "admissions", region), title, spec, width < WIDE)]


def _rule(channel: str, data: Spec, kind: str, colour: str = GREY) -> Spec:
    encoding = {"x": None, channel: {"field": "value", "type": kind}}
    mark = {"type": "rule", "color": colour, "strokeDash": [3, 3], "aria": False}
    return {"data": data, "mark": mark, "encoding": encoding}


def _census(view: EpidemicView, region: str, unit: str, lang: Language) -> Figure:
    series, as_of = view.regions[region].series, view.regions[region].as_of
    counts = series.occupied[:, UNITS.index(unit)]
    shown = ~np.isnan(counts) & (series.day > as_of - _DAYS_OF_BEDS_SHOWN)
    dates = pl.Series([day_date(day) for day in series.day[shown]], dtype=pl.Date)
    history = pl.DataFrame({"date": dates, "observed": counts[shown]})
    spec = fan_chart(view.path(region, unit), Message("outlook.patients"), lang, history=history)
    return Figure(_name(view, unit, region), Message(f"outlook.unit_{unit}"), spec, narrow=True)


def _compared(view: EpidemicView, region: str, unit: str, lang: Language) -> Figure:
    paths = view.scenarios.filter(region=region, unit=unit)
    names = {name: render(scenario_name(view, name), lang) for name in view.changes}
    lines = paths.select("date", series=pl.col("scenario").replace(names), value="q50")
    axis = date_axis(paths["date"].to_list())
    spec = line_chart(lines, axis, Message("outlook.patients"), lang, width=NARROW)
    limit = paths.filter(scenario=BASELINE).select("date", value="capacity").drop_nulls()
    if limit.height:
        size = {side: spec.pop(side) for side in ("width", "height")}
        mark = {"type": "line", "color": RED, "strokeWidth": 1, "interpolate": "step"}
        encoding = {"x": axis, "y": spec["encoding"]["y"]}
        spec = size | {
            "layer": [spec, {"data": records(limit), "mark": mark, "encoding": encoding}]
        }
    key = "outlook.compared_limited" if limit.height else "outlook.compared"
    return Figure(
        f"scenarios {unit}", Message(key, unit=Message(f"outlook.unit_{unit}")), spec, True
    )


def _interval(row: dict[str, float], key: str = "outlook.interval") -> Message:
    return Message(key, median=row["q50"], low=row["q2.5"], high=row["q97.5"])


def _by_urgency(view: EpidemicView) -> list[str]:
    """Regions nearest to overflowing come first, then those that grow fastest."""
    risk = view.peaks.filter(scenario=BASELINE).group_by("region").agg(pl.col("p_over").max())
    ranked = risk.join(view.diagnostics, "region").sort(
        pl.col("p_over").round(1), "growth_rate", "region",
        descending=[True, True, False], nulls_last=True,
    )  # fmt: skip
    return ranked["region"].to_list()


def _overview(view: EpidemicView, lang: Language) -> Section:
    rows = []
    for region in _by_urgency(view):
        today, beds = view.today(region), view.path(region, "beds")
        rows.append(
            {
                "region": region,
                "trend": Message(f"outlook.word_{trend(view, region)}"),
                "rt": _interval(today, "outlook.rt_interval") if today["informed"] else None,
                "now": beds["q50"][0],
                "then": _interval(beds.row(-1, named=True)),
                "risk": view.peaks.filter(region=region, scenario=BASELINE)["p_over"].max(),
            }
        )
    columns = {
        "region": Column(Message("outlook.region")),
        "trend": Column(Message("outlook.trend")),
        "rt": Column(Message("outlook.rt_column")),
        "now": Column(Message("outlook.beds_now")),
        "then": Column(Message("outlook.beds_then", date=beds["date"][-1])),
    }
    if view.peaks["p_over"].is_not_null().any():
        columns["risk"] = Column(Message("outlook.risk_any"), "chance")
    blocks = [*_total(view, lang), Grid(columns, rows, most_rows=200)]
    return Section(Message("outlook.overview"), blocks)


def _total(view: EpidemicView, lang: Language) -> list[Block]:
    if view.total is None:
        return []
    axes = {"admissions": Message("outlook.admissions_chart"), "beds": Message("outlook.patients")}
    return [
        Figure(
            f"total {unit}",
            Message(f"outlook.total_{unit}"),
            fan_chart(view.total.filter(unit=unit), axis, lang, levels=(0.95, 0.5), width=NARROW),
            narrow=True,
        )
        for unit, axis in axes.items()
    ]


def _regions(view: EpidemicView, lang: Language) -> list[Section]:
    sections = []
    for region in _by_urgency(view)[:_MOST_REGIONS_DRAWN]:
        beds = [_census(view, region, unit, lang) for unit in _units(view)[:2]]
        blocks = [trend_sentence(view, region), *_spread(view, region, lang, NARROW), *beds]
        sections.append(Section(region, blocks))
    if (more := len(view.regions) - _MOST_REGIONS_DRAWN) > 0:
        sections.append(
            Section(Message("outlook.others"), [Message("outlook.undrawn", count=more)])
        )
    return sections


def _scenarios(view: EpidemicView, charts: list[Figure]) -> Section:
    columns = {
        "region": Column(Message("outlook.region")),
        "scenario": Column(Message("outlook.scenario")),
        "unit": Column(Message("report.unit")),
        "peak": Column(Message("outlook.peak")),
        "peak_date": Column(Message("outlook.peak_date"), "short"),
        "p_over": Column(Message("outlook.risk_column"), "chance"),
        "first_over": Column(Message("outlook.first_over"), "short"),
    }
    hidden = ["region"] * (view.diagnostics.height == 1)
    hidden += ["p_over", "first_over"] * view.peaks["p_over"].is_null().all()
    rows = [
        row
        | {
            "scenario": scenario_name(view, row["scenario"]),
            "unit": Message(f"outlook.unit_{row['unit']}"),
            "peak": _interval(row),
            "first_over": row["first_over"] if (row["p_over"] or 0) >= 0.01 else None,
        }
        for row in view.peaks.to_dicts()
    ]
    usual = Message("outlook.default_published" if view.published else "outlook.default_learned")
    meanings: list[Text] = [
        Message(
            "outlook.means", name=scenario_name(view, name), changes=described(changes) or [usual]
        )
        for name, changes in view.changes.items()
    ]
    grid = Grid({key: column for key, column in columns.items() if key not in hidden}, rows)
    return Section(Message("outlook.scenarios"), [Bullets(meanings), *charts, grid])


def _checks(view: EpidemicView) -> Section:
    columns = {
        "region": Column(Message("outlook.region")),
        "status": Column(Message("outlook.status")),
        "r_hat": Column("R-hat", ".3f"),
        "effective_draws": Column(Message("outlook.effective_draws"), ".0f"),
        "within_95": Column(Message("outlook.within_95"), "percent"),
        "beds_misfit": Column(Message("outlook.beds_misfit"), "percent"),
        "bed_days": Column(Message("outlook.bed_days"), ".1f"),
    }
    if view.diagnostics.height == 1:
        del columns["region"]
    rows = [
        row | {"status": Message(f"outlook.status_{row['status'].replace(' ', '_')}")}
        for row in view.diagnostics.to_dicts()
    ]
    blocks: list[Block] = [Grid(columns, rows, most_rows=200), Message("outlook.checks_meaning")]
    return Section(Message("outlook.checks"), blocks)


def _method(view: EpidemicView) -> Section:
    pathogen = next(iter(view.regions.values())).assumed.pathogen
    values = pathogen.model_dump(
        include={"latent", "infectious", "delay", "asymptomatic", "severe"}
    )
    if not any(region.own_pathway for region in view.regions.values()):
        values |= pathogen.care.model_dump()
    rows = [
        {
            "what": Message(f"outlook.value_{name}"),
            "value": value,
            "source": pathogen.sources.get(name, Message("outlook.given")),
        }
        for name, value in values.items()
    ]
    columns = {
        "what": Column(pathogen.name),
        "value": Column(Message("outlook.value")),
        "source": Column(Message("outlook.source")),
    }
    method = Message("outlook.method_published" if view.published else "outlook.method_default")
    return Section(Message("outlook.method"), [method, Grid(columns, rows)])
