"""A plan of elective admissions, in sentences that a scheduler can act on."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import polars as pl

from wardcast.messages import Message, Text
from wardcast.questions.census.sentences import unit_label

Tables = Mapping[str, pl.DataFrame]
_DAYS_IN_SUMMARY, _MOST_PARTS, _MOST_LIMITS = 3, 6, 3
# Patients on an average open day.
_REGULAR = 0.5


class Terms(NamedTuple):
    #: Whether the aim was to keep the usual volume.
    usual: bool
    #: The volume that was asked for.
    asked: int
    #: Whether there was a waiting list.
    listed: bool
    #: The accepted chance of overflow, and the units that have a capacity.
    chance: float | None
    limited: list[str]
    #: The specialties whose sessions count cases, and not minutes.
    by_the_case: list[str]


def headlines(tables: Tables, terms: Terms) -> list[Message]:
    quota = labelled(tables["quota"])
    count, first, last = int(quota["admissions"].sum()), quota["date"][0], quota["date"][-1]
    lines = [Message("admissions.book", count=count, first=first, last=last)]
    if "staffing" in tables:
        lines += _staffing(tables["staffing"])
    if "trade_off" in tables and terms.usual:
        lines += _harm(tables["trade_off"], listed="late" in tables)
    if "late" in tables:
        lines.append(_late(tables["late"]))
    if "conflicts" in tables:
        lines.append(Message("admissions.conflict", count=count, asked=terms.asked))
    if "held_back" in tables:
        lines += _held_back(tables["held_back"], label_column(tables["quota"]))
    if "conflicts" in tables:
        for remedy in tables["conflicts"].partition_by("remedy"):
            changes = [_change(terms, *row) for row in remedy.drop("remedy").iter_rows()]
            lines.append(Message("admissions.remedy", changes=changes))
    if "trade_off" in tables:
        lines += _other_plans(tables["trade_off"])
    if terms.usual:
        lines += changes_by_day(quota, tables["census"], _DAYS_IN_SUMMARY)
    else:
        lines += _first_days(quota)
    if terms.listed:
        left = int(quota.filter(date=last)["waiting"].sum())
        lines.append(Message("admissions.left" if left else "admissions.list_cleared", count=left))
    return lines + _risk(tables["census"], quota, terms)


def label_column(quota: pl.DataFrame) -> pl.Expr:
    """What tells the ways apart: their ward, their pathway, or both."""
    pathway, unit = pl.col("pathway").str.strip_suffix(", elective"), pl.col("unit")
    if quota["pathway"].n_unique() == 1:
        return unit.fill_null(pathway)
    if quota["unit"].n_unique() == 1:
        return pathway
    return pl.format("{} ({})", unit, pathway).fill_null(pathway)


def labelled(quota: pl.DataFrame) -> pl.DataFrame:
    """A way that has a patient only now and then has no usual day to change from."""
    usual = pl.col("usual") + pl.col("already_booked")
    open_days = pl.col("date").filter(usual > 0).n_unique()
    regular = usual.sum().over("pathway", "unit") >= _REGULAR * open_days
    change = (pl.col("admissions") - pl.col("usual")) * (regular | ~regular.any())
    return quota.with_columns(label=label_column(quota), change=change)


def changes_by_day(
    quota: pl.DataFrame, census: pl.DataFrame, days: int | None = None
) -> list[Message]:
    """From a labelled quota. With a number of `days`, only their largest changes."""
    risks = census.select("date", "unit", "p_over")
    changed = quota.filter(pl.col("change") != 0).join(
        risks, ["date", "unit"], how="left", maintain_order="left"
    )
    if changed.is_empty():
        return [Message("admissions.no_change")]
    lines = []
    for rows in changed.partition_by("date")[:days]:
        shown = rows.sort(-pl.col("change").abs(), maintain_order=True).head(
            _MOST_PARTS if days else 11
        )
        parts: list[Text] = [
            *map(_one_change, shown.sort("change", maintain_order=True).to_dicts())
        ]
        if rest := rows.height - shown.height:
            parts.append(Message("admissions.smaller_changes", count=rest))
        lines.append(Message("admissions.day_changes", date=rows["date"][0], parts=parts))
    return lines


def _one_change(row: Mapping[str, Any]) -> Message:
    """A ward that is likely to be over its beds is not said to have room."""
    key = (
        "fewer_in"
        if row["change"] < 0
        else "more_in_full"
        if (row["p_over"] or 0) > 0.5
        else "more_in"
    )
    return Message(f"admissions.{key}", count=abs(row["change"]), name=row["label"])


def _first_days(quota: pl.DataFrame) -> list[Message]:
    lines, named = [], quota["label"].n_unique() > 1 or quota["label"][0] != quota["pathway"][0]
    for rows in quota.filter(pl.col("admissions") > 0).partition_by("date")[:_DAYS_IN_SUMMARY]:
        day = {"date": rows["date"][0], "count": int(rows["admissions"].sum())}
        parts = [Message("admissions.part", **row) for row in rows.to_dicts()]
        lines.append(
            Message("admissions.day_parts" if named else "admissions.day", parts=parts, **day)
        )
    return lines


def _plans(trade_off: pl.DataFrame) -> dict[str, dict[str, Any]]:
    return {row["plan"]: row for row in trade_off.to_dicts()}


def _harm(trade_off: pl.DataFrame, *, listed: bool) -> list[Message]:
    over = {name: row["bed_days_over"] for name, row in _plans(trade_off).items()}
    about = {"before": over["usual practice"], "fixed": over["usual numbers"]}
    now, here = (_plans(trade_off)[name]["admissions"] for name in ("usual practice", "this plan"))
    lines = [Message("admissions.harm", after=over["this plan"], **about)]
    if abs(here - now) > 0.03 * now + 2:
        lines.insert(0, Message("admissions.usually", count=round(now)))
    if listed and over["this plan"] > 1.02 * over["usual numbers"] + 0.5:
        lines.append(Message("admissions.harm_of_promises"))
    return lines


def _other_plans(trade_off: pl.DataFrame) -> list[Message]:
    lines, plans = [], _plans(trade_off)
    more = trade_off.filter(
        pl.col("admissions") > plans["this plan"]["admissions"], plan="higher risk"
    )
    bolder = more.unique("admissions", keep="first", maintain_order=True)
    if steps := [Message("admissions.at_risk", **row) for row in bolder.to_dicts()]:
        lines.append(Message("admissions.against_risk", steps=steps))
    if beside := plans.get("usual volume"):
        over = {"now": plans["usual practice"], "here": plans["this plan"]}
        others = {name: row["bed_days_over"] for name, row in over.items()}
        lines.append(Message("admissions.beside", **beside, **others))
    return lines


def _late(late: pl.DataFrame) -> Message:
    if late.is_empty():
        return Message("admissions.none_late")
    undated = int(late.filter(pl.col("date").is_null())["patients"].sum())
    rows = late["row"].unique(maintain_order=True).cast(pl.String).to_list()
    key = "admissions.late" if undated else "admissions.late_but_dated"
    return Message(key, count=int(late["patients"].sum()), undated=undated, rows=rows)


def _held_back(held: pl.DataFrame, label: pl.Expr) -> list[Message]:
    by_limit = (
        held.with_columns(label=label)
        .group_by("limit", "name", maintain_order=True)
        .agg(pl.sum("patients"), ways=pl.col("label").sort_by("patients", descending=True))
        .sort("patients", descending=True, maintain_order=True)
    )
    return [
        Message("admissions.held_back", why=why(limit, name), count=count, ways=ways)
        for limit, name, count, ways in by_limit.head(_MOST_LIMITS).rows()
    ]


def why(limit: str, name: str | None) -> Message:
    keys = {
        "beds": "admissions.why_beds",
        "staff": "admissions.why_staff",
        "theatre": "admissions.why_theatre",
        "sessions": "admissions.why_sessions",
        "most_a_day": "admissions.why_most_a_day",
        "closed": "admissions.why_closed",
    }
    return Message(keys[limit], name=unit_label(name or ""))


def _change(terms: Terms, limit: str, name: str | None, amount: float) -> Message:
    if limit == "sessions" and name in terms.by_the_case:
        return Message("admissions.more_cases", amount=amount, name=name)
    if limit == "most_a_day" and name:
        return Message("admissions.more_a_day_of", amount=amount, name=name)
    keys = {
        "beds": "admissions.more_beds",
        "staff": "admissions.more_staff",
        "overflow": "admissions.more_risk",
        "theatre": "admissions.more_theatre",
        "sessions": "admissions.more_sessions",
        "most_a_day": "admissions.more_a_day",
        "closed": "admissions.more_closed",
        "list": "admissions.more_listed",
    }
    return Message(keys[limit], amount=amount, name=unit_label(name or ""))


def _staffing(staffing: pl.DataFrame) -> list[Message]:
    totals = {name: float(staffing[name].sum()) for name in ("shortfall", "demand")}
    return [Message("admissions.staffing", **totals)]


def _risk(census: pl.DataFrame, quota: pl.DataFrame, terms: Terms) -> list[Message]:
    """Among the wards that the plan bears on; one that is full whatever is booked is no news."""
    risk = census.filter(pl.col("horizon") > 0, pl.col("unit").is_in(terms.limited))
    if terms.usual:
        days = {"before": risk["p_over_usual"].sum(), "after": risk["p_over"].sum()}
        return [Message("admissions.risk_change", **days)] if risk.height else []
    added = pl.col("p_over") - pl.col("p_over_without")
    risk = risk.filter((added >= 0.2 * added.max()) & (added > 1e-4) | (added.max() <= 1e-4))
    if (highest := risk["p_over"].arg_max()) is None or not quota["admissions"].sum():
        return []
    row = risk.row(highest, named=True)
    key = "admissions.risk" if terms.chance is None else "admissions.risk_limit"
    lines = [Message(key, **row, label=unit_label(row["unit"]), limit=terms.chance)]
    if terms.chance and (census.filter(pl.col("horizon") > 0)["p_over"] > terms.chance).any():
        lines.append(Message("admissions.adds_little"))
    return lines
