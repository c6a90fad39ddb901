"""A census forecast in sentences that a bed manager can act on."""

import re
from collections.abc import Sequence
from typing import Any

import polars as pl

from wardcast.messages import Message, Text
from wardcast.periods import Period
from wardcast.population.model.file import TOTAL

_MOST_SENTENCES = 5
_WORTH_A_SENTENCE = 0.05
_MADE_UP = {
    name: re.sub(r"\W", "", name)
    for name in (
        "general",
        "elective",
        "non-elective",
        "other",
        "out",
        "counted",
        "hospital",
        "(blank)",
    )
}
Row = dict[str, Any]


def unit_label(unit: str) -> Text:
    return Message("common.all_units") if unit == TOTAL else name_in_words(unit)


def name_in_words(name: str) -> Text:
    """A name that wardcast made up is translated; the user's own is shown as it is."""
    group, _, kind = name.rpartition(", ")
    if group and kind in ("elective", "non-elective"):
        return Message("forecast.named_pair", group=name_in_words(group), kind=name_in_words(kind))
    return Message(f"forecast.named_{_MADE_UP[name]}") if name in _MADE_UP else name


def when(row: Row, period: Period) -> Message:
    return Message(f"forecast.when_{period}", date=row["date"], year=row["date"].year)


def coming(table: pl.DataFrame, period: Period) -> pl.DataFrame:
    """The periods that people decide on: the next week for a daily model, otherwise all."""
    ahead = table.filter(pl.col("horizon") > 0)
    return ahead.filter(pl.col("horizon") <= 7) if period == "day" else ahead


def peaks(table: pl.DataFrame) -> list[Row]:
    """Each unit's worst period, the worst unit first and the total last.

    A lone unit stands for the total too.
    """
    worst = table.sort(
        pl.col("p_over").round(3), "mean", descending=True, nulls_last=True, maintain_order=True
    ).unique("unit", keep="first", maintain_order=True)
    rows = sorted(worst.to_dicts(), key=lambda row: row["unit"] == TOTAL)
    return rows[:1] if len(rows) == 2 and rows[-1]["unit"] == TOTAL else rows


def census_headlines(census: pl.DataFrame, period: Period) -> list[Message]:
    if period == "year" and census["p_over"].is_null().all():
        return _trends(census)
    rows = peaks(coming(census, period))
    now = {row["unit"]: row for row in census.filter(horizon=0).to_dicts()}
    units = [row for row in rows if row["unit"] != TOTAL]
    calm = [row for row in units if row["p_over"] is not None and row["p_over"] < _WORTH_A_SENTENCE]
    told = [row for row in units if row not in calm]
    lines = [_sentence(row, now[row["unit"]], period) for row in told[:_MOST_SENTENCES]]
    if rest := told[_MOST_SENTENCES:]:
        lines.append(Message("forecast.more_units", count=len(rest)))
    if calm:
        names = [row["unit"] for row in calm]
        last = coming(census, period).sort("horizon").row(-1, named=True)
        lines.append(Message("forecast.calm", units=names, until=last["date"]))
    soon = {row["unit"]: row["p_over"] for row in units}
    for row in peaks(census.filter(pl.col("horizon") > 0))[:_MOST_SENTENCES]:
        if row["unit"] in soon and (row["p_over"] or 0) > (soon[row["unit"]] or 0) + 0.1:
            lines.append(Message("forecast.later", **_values(row, period)))
    if len(rows) > 1 or calm:
        unit = rows[-1]["unit"]
        busiest = coming(census, period).filter(unit=unit).sort("mean").row(-1, named=True)
        lines.append(_sentence(busiest | {"p_over": None}, now[unit], period))
    return lines


def _trends(census: pl.DataFrame) -> list[Message]:
    """Over years, where a unit is heading matters more than its peak. The total comes first."""
    ends = census.group_by("unit", maintain_order=True).agg(
        pl.last("q50", "date"), now=pl.first("q50"), low=pl.last("q2.5"), high=pl.last("q97.5")
    )
    rows = ends.sort(
        pl.col("unit") != TOTAL, -(pl.col("q50") - pl.col("now")).abs(), maintain_order=True
    ).to_dicts()
    rows = rows[1:] if len(rows) == 2 else rows
    lines = [
        Message(
            "schools.trend", **row | {"unit": unit_label(row["unit"]), "year": row["date"].year}
        )
        for row in rows[: _MOST_SENTENCES + 1]
    ]
    if rest := rows[_MOST_SENTENCES + 1 :]:
        lines.append(Message("forecast.more_units", count=len(rest)))
    return lines


def _values(row: Row, period: Period) -> dict[str, Any]:
    return {
        "unit": unit_label(row["unit"]),
        "chance": row["p_over"],
        "capacity": row["capacity"],
        "places": Message(
            "forecast.beds" if period == "day" else "forecast.places", count=row["capacity"]
        ),
        "when": when(row, period),
        "median": row["q50"],
        "low": row["q2.5"],
        "high": row["q97.5"],
    }


def _sentence(row: Row, now: Row, period: Period) -> Message:
    key = "forecast.peak_of_week" if period == "day" else "forecast.peak"
    if row["p_over"] is not None:
        key = "forecast.overflow"
    elif row["q97.5"] == now["q50"] == 0:
        key = "forecast.empty"
    return Message(key, **_values(row, period), now=now["q50"])


def what_if_pairs(baseline: pl.DataFrame, changed: pl.DataFrame) -> list[tuple[Row, Row]]:
    """Each unit's worst period under the what-if, and the baseline's; the most affected first."""
    before = {row["unit"]: row for row in peaks(baseline.filter(pl.col("horizon") > 0))}
    pairs = [(before[row["unit"]], row) for row in peaks(changed.filter(pl.col("horizon") > 0))]

    def effect(pair: tuple[Row, Row]) -> tuple[bool, float, float]:
        old, new = pair
        risk = abs((new["p_over"] or 0) - (old["p_over"] or 0))
        return new["unit"] == TOTAL, -round(risk, 3), -abs(new["mean"] - old["mean"])

    return sorted(pairs, key=effect)


def what_if_headlines(
    baseline: pl.DataFrame, changed: pl.DataFrame, changes: Sequence[Message], period: Period
) -> list[Message]:
    lines = [Message("forecast.what_if", changes=list(changes))]
    for old, new in what_if_pairs(baseline, changed)[:3]:
        key = "forecast.what_if_peak" if new["p_over"] is None else "forecast.what_if_overflow"
        lines.append(Message(key, **_values(new, period), was=old["p_over"], was_median=old["q50"]))
    return [*lines, Message("forecast.baseline")]
