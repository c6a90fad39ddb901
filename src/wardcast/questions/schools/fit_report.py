"""What a school census says of repetition, drop-out and survival."""

import polars as pl

from wardcast.messages import Language, Message
from wardcast.results.charts import COLOURS, line_chart
from wardcast.results.page import Column, Figure, Grid, Section

_MOST_SENTENCES = 4
_NAME = pl.concat_str("unit", "group", separator=", ", ignore_nulls=True)


def enrolment_headlines(rates: pl.DataFrame) -> list[Message]:
    """Those from which the fewest reach the last grade come first."""
    pupils = pl.col("enrolment")
    cycles = (
        rates.group_by(name=_NAME, maintain_order=True)
        .agg(
            pl.last("grade", "survival"),
            (pl.col("repetition", "dropout") * pupils).sum() / pupils.sum(),
        )
        .sort("survival", maintain_order=True)
    )
    lines = [
        Message("schools.cycle", **row | {"name": row["name"] or Message("schools.everyone")})
        for row in cycles.head(_MOST_SENTENCES).to_dicts()
    ]
    if cycles.height > _MOST_SENTENCES:
        lines.append(Message("schools.more_cycles", count=cycles.height - _MOST_SENTENCES))
    return [*lines, Message("schools.next_step")]


def enrolment_sections(rates: pl.DataFrame, flows: pl.DataFrame, lang: Language) -> list[Section]:
    named = rates.with_columns(series=_NAME.replace("", Message("schools.everyone").render(lang)))
    shown = named["series"].unique(maintain_order=True)[: len(COLOURS)].to_list()
    lines = named.filter(pl.col("series").is_in(shown)).select("series", "grade", value="survival")
    title = Message("schools.column_grade").render(lang)
    x = {
        "field": "grade",
        "type": "ordinal",
        "sort": None,
        "title": title,
        "axis": {"labelAngle": 0},
    }
    spec = line_chart(lines, x, "", lang)
    spec["encoding"]["y"]["axis"] = {"format": "%"}
    figure = Figure("survival", Message("schools.survival_chart"), spec)
    return [
        Section(Message("schools.rates"), [Message("schools.rates_intro"), figure, _grid(rates)]),
        Section(
            Message("schools.flows"),
            [_grid(flows.sort("year", descending=True, maintain_order=True))],
        ),
    ]


def _grid(rows: pl.DataFrame) -> Grid:
    formats = {"unit": "", "group": "", "year": "plain", "grade": "", "enrolment": ".0f"}
    formats |= dict.fromkeys(("repetition", "promotion", "dropout", "survival"), ".1%")
    formats |= {"surplus": ".0f"} if rows["surplus"].sum() else {}
    columns = {
        key: Column(Message(f"schools.column_{key}"), form)
        for key, form in formats.items()
        if key in rows.columns and rows[key].is_not_null().any()
    }
    return Grid(columns, rows.to_dicts())
