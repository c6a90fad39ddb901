"""What a sizing says in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.questions.sizing.inputs import NOTABLE
from wardcast.questions.sizing.study import Sized, Study

_MOST_NAMED = 3


def headlines(
    wards: pl.DataFrame, needed: pl.DataFrame, study: Study, blocking: Sequence[str]
) -> list[Message]:
    """`blocking` names the wards for which patients wait in the beds of others."""
    fate = Message(f"sizing.fate_{study.rule}")
    gap = (pl.col("beds") - pl.col("beds_now")) / pl.col("beds")
    rows = wards.sort("unstable", gap, descending=True, nulls_last=True, maintain_order=True)
    verdicts = [(_verdict(row, study.risk), row) for row in rows.to_dicts()]
    lines = [
        Message(f"sizing.{verdict}", **row, need=_need(row))
        for verdict, row in verdicts
        if verdict != "right"
    ]
    if right := [row["unit"] for verdict, row in verdicts if verdict == "right"]:
        lines.append(Message("sizing.right", units=right, count=len(right)))
    return [
        *_overall(wards, study, fate),
        *_nights_over(wards, study),
        *_doubts(study),
        *lines,
        *_backed_up(wards, blocking),
        *_hidden(wards),
        *_next_bed(wards, study),
        *_seasons(wards),
        *_later(needed),
    ]


def _verdict(row: Mapping[str, Any], risk: float) -> str:
    if row["beds_high"] is None:
        return "at_least"
    if row["beds_now"] is None:
        return "needs"
    if row["unstable"]:
        return "unstable" if row["load"] >= 0.99 * row["beds_now"] else "jammed"
    if row["beds_now"] < row["beds"]:
        return "small" if row["beds_now"] < row["beds_low"] else "rather_small"
    if row["risk_now"] > risk:
        return "burdened"
    return "large" if row["beds_now"] > row["beds_high"] else "right"


def _need(row: Mapping[str, Any]) -> Message:
    return Message("sizing.beds" if row["beds_low"] == row["beds_high"] else "sizing.range", **row)


def _overall(wards: pl.DataFrame, study: Study, fate: Message) -> list[Message]:
    risk = Message("sizing.percent", value=100 * study.risk)
    aim = Message("sizing.aim", risk=risk, fate=fate)
    if wards.height == 1 or wards["beds_high"].has_nulls():
        return [Message("sizing.aim_alone", aim=aim)]
    key = "sizing.total" if wards["beds_now"].has_nulls() else "sizing.total_against"
    totals = wards.select(pl.sum("beds", "beds_now")).row(0, named=True)
    return [Message(key, aim=aim, count=wards.height, **totals)]


def _hidden(wards: pl.DataFrame) -> list[Message]:
    share = pl.col("refused_before")
    hid = wards.filter(share >= NOTABLE).with_columns(more=share / (1 - share))
    return [Message("sizing.hidden", **row) for row in hid.to_dicts()]


def _next_bed(wards: pl.DataFrame, study: Study) -> list[Message]:
    if wards["beds_now"].count() < 2:
        return []
    if (unstable := wards.filter("unstable")).height:
        return [Message("sizing.next_bed_unstable", units=unstable["unit"].to_list())]
    best = (
        wards.filter(pl.col("next_bed") >= 0.5)
        .sort("next_bed", descending=True, maintain_order=True)
        .to_dicts()
    )
    if not best:
        return []
    key = "sizing.next_bed_days" if study.rule == "wait" else "sizing.next_bed_patients"
    others = [Message("sizing.next_bed_other", **row) for row in best[1:_MOST_NAMED]]
    then = Message("sizing.next_bed_then", others=others) if others else ""
    return [Message(key, **best[0], then=then)]


def _seasons(wards: pl.DataFrame) -> list[Message]:
    seasons = wards.select("beds_dec_feb", "beds_jun_aug")
    if seasons.null_count().sum_horizontal().item():
        return []
    return [Message("sizing.seasons", **seasons.sum().row(0, named=True))]


def _nights_over(wards: pl.DataFrame, study: Study) -> list[Message]:
    """A few patients turned away spare many nights over: the two risks are not the same."""
    worst = wards.sort("p_over", descending=True, maintain_order=True).row(0, named=True)
    if study.rule in ("wait", "extra") or worst["p_over"] < 1.25 * study.risk:
        return []
    risk, beds = Message("sizing.percent", value=100 * study.risk), wards["beds_nights"].sum()
    need = Message("sizing.nights_alone" if wards.height == 1 else "sizing.nights_all", count=beds)
    return [Message("sizing.nights_over", **worst, risk=risk, need=need)]


def _doubts(study: Study) -> list[Message]:
    """What the stays hide, and that may move the answer by more than its range."""
    tops = [
        Message("sizing.ceiling_of", unit=u, beds=n) for u, n in study.evidence.ceilings.items()
    ]
    held_up = study.evidence.held_up
    senders = list(dict.fromkeys(unit for each in held_up.values() for unit in each))
    lines = [Message("sizing.ceiling", units=tops)] if tops else []
    if held_up:
        lines.append(Message("sizing.held_up", units=list(held_up), senders=senders))
    if wrongly := [
        u for u in held_up if u in study.evidence.hidden and study.evidence.hidden[u].share
    ]:
        lines.append(Message("sizing.held_up_not_refused", units=wrongly))
    return lines


def _backed_up(wards: pl.DataFrame, blocking: Sequence[str]) -> list[Message]:
    """The others are played with room in an unstable ward, which they do not have today."""
    unstable = [unit for unit in wards.filter("unstable")["unit"] if unit in blocking]
    if not unstable or wards["unstable"].all():
        return []
    return [Message("sizing.backed_up", units=unstable)]


def _later(needed: pl.DataFrame) -> list[Message]:
    if needed["year"].n_unique() == 1:
        return []
    ends = needed.group_by("unit", maintain_order=True).agg(
        now=pl.first("beds"), then=pl.last("beds")
    )
    ends = ends.with_columns(more=pl.col("then") - pl.col("now"))
    most = ends.filter(pl.col("more") != 0).sort(
        pl.col("more").abs(), descending=True, maintain_order=True
    )
    units = [Message("sizing.from_to", **row) for row in most.head(_MOST_NAMED).to_dicts()]
    key = "sizing.later_by_unit" if units and ends.height > 1 else "sizing.later"
    totals = ends.select(pl.sum("now", "then")).row(0, named=True)
    return [Message(key, year=needed["year"].max(), units=units, **totals)]


def of_changes(changes: pl.DataFrame, said: Sequence[Message]) -> list[Message]:
    known = changes.drop_nulls().rename({"beds_before": "now", "beds_after": "then"})
    saved = int(known["beds_saved"].sum())
    most = known.filter(pl.col("beds_saved") != 0).sort(
        pl.col("beds_saved").abs(), descending=True, maintain_order=True
    )
    units = [Message("sizing.from_to", **row) for row in most.to_dicts()]
    key = (
        "saves" if saved > 0 else "costs" if saved < 0 else "shifts" if units else "changes_nothing"
    )
    return [Message(f"sizing.{key}", changes=list(said), count=abs(saved), units=units)]


def note_method(wards: Sequence[Sized], study: Study, notices: Notices) -> None:
    if exact := [ward.name for ward in wards if ward.need.exact]:
        notices.note("sizing.exact", units=exact)
    if len(exact) < len(wards):
        notices.note("sizing.simulated", years=study.demand.years.count)
    if apart := [ward.name for ward in wards if ward.need.apart]:
        notices.note("sizing.apart", count=len(apart))
    if untold := [w.name for w in wards if any(row.untold for row in w.need.rows.values())]:
        notices.note("sizing.untold", units=untold)
    if study.demand.level is None and not any(ward.doubt.any() for ward in wards):
        notices.note("sizing.taken_as_exact")
    rule = study.rule
    if rule == "extra":
        notices.note("sizing.no_takers")
    if rule == "overflow" and (lone := [w.name for w in wards if w.need.rule == "refuse"]):
        notices.note("sizing.without_taker", units=lone)
    if any(ward.need.together for ward in wards):
        notices.note("sizing.blocking" if rule == "wait" else "sizing.tied")
