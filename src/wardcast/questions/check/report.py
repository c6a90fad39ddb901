"""The sentences and sections of a check of stays."""

from collections.abc import Iterable, Mapping

import polars as pl

from wardcast.messages import Language, Message
from wardcast.notices import Notice
from wardcast.results.charts import BLUE, WIDE, date_axis, records
from wardcast.results.page import Block, Column, Figure, Grid, Section
from wardcast.tables.checks.finding import verdicts

_MOST_POINTS = 1500


def check_headlines(
    usable: bool,
    roles: pl.DataFrame,
    units: pl.DataFrame,
    gaps: pl.DataFrame,
    counts: Mapping[str, int],
) -> list[Message]:
    verdict = "check.usable" if counts["set_aside"] else "check.whole"
    verdict = verdict if usable else "check.unusable"
    total, each = units.row(-1, named=True), units.head(-1)
    largest = each.sort("passages", descending=True, maintain_order=True).iter_rows(named=True)
    found = [Message("check.role", **row) for row in roles.iter_rows(named=True)]
    silences = [Message("check.gap", **row) for row in gaps.iter_rows(named=True)]
    return [
        Message(verdict, **counts),
        Message("check.extent", **total, units=len(each)),
        Message("check.roles", roles=found),
        Message("check.by_unit", units=[Message("check.unit", **row) for row in largest]),
        Message("check.repairs" if "stay" in roles["role"] else "check.no_identifier", **counts),
        Message("check.gaps", gaps=silences) if silences else Message("check.no_gaps"),
    ]


def check_sections(
    roles: pl.DataFrame,
    units: pl.DataFrame,
    gaps: pl.DataFrame,
    census: pl.DataFrame,
    lang: Language,
) -> list[Section]:
    by_unit = units.to_dicts()
    by_unit[-1]["unit"] = Message("common.all_units")
    columns = columns_of(units) | {
        "mean_nights": Column(Message("check.column_mean_nights"), ".1f")
    }
    sections = [
        Section(Message("check.census"), [census_figure(census, lang)]),
        Section(Message("check.units"), [Grid(columns, by_unit, most_rows=200)]),
        Section(Message("check.columns"), [Grid(columns_of(roles), roles.to_dicts())]),
    ]
    if len(gaps):
        blocks: list[Block] = [
            Message("check.gaps_explained"),
            Grid(columns_of(gaps), gaps.to_dicts()),
        ]
        sections.insert(2, Section(Message("check.gaps_title"), blocks))
    return sections


def checks_table(checks: Iterable[str], notices: Iterable[Notice]) -> pl.DataFrame:
    return pl.DataFrame([*verdicts(checks, notices).items()], ["check", "status"], orient="row")


def checks_headline(checks: pl.DataFrame) -> Message:
    found = [
        Message(
            "check.answer",
            question=Message(f"check.of_{check}"),
            status=Message(f"check.is_{status}"),
        )
        for check, status in checks.iter_rows()
        if status in ("repaired", "warning")
    ]
    return (
        Message("check.doubts", found=found) if found else Message("check.sound", count=len(checks))
    )


def checks_section(checks: pl.DataFrame) -> Section:
    rows = [
        {"check": Message(f"check.of_{check}"), "status": Message(f"check.is_{status}")}
        for check, status in checks.iter_rows()
    ]
    return Section(Message("check.checks"), [Grid(columns_of(checks), rows)])


def columns_of(table: pl.DataFrame) -> dict[str, Column]:
    return {name: Column(Message(f"check.column_{name}")) for name in table.columns}


def census_figure(census: pl.DataFrame, lang: Language) -> Figure:
    shown = census.gather_every(1 + len(census) // _MOST_POINTS)
    y = {"field": "value", "type": "quantitative", "title": Message("check.patients").render(lang)}
    spec = {
        "width": WIDE,
        "height": 200,
        "data": records(shown),
        "mark": {"type": "line", "color": BLUE, "strokeWidth": 1.2, "aria": False},
        "encoding": {"x": date_axis(census["date"].to_list(), ticks=8), "y": y},
    }
    return Figure("census", Message("check.census_figure"), spec)
