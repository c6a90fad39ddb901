"""A strategy in sentences."""

from collections.abc import Mapping
from math import inf
from typing import Any

import polars as pl

from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import DAYS_IN
from wardcast.questions.elderly.story import Story

_MOST_SENTENCES = 3
#: A share of offers that moves by no more than this leaves the advice as it was.
_SMALL_CHANGE = 0.1
_STANDING_IN = 1.05


def headlines(story: Story) -> list[Message]:
    horizon = story.periods(story.strategy["period"][-1])
    overruns = [_overrun(story, rows) for rows in _by_resource(story, ~pl.col("kept"))]
    kinds = story.supply.partition_by("kind", maintain_order=True)
    kinds.sort(key=lambda rows: not (rows["short"] > 0).any())
    lines = [_supply(story, rows) for rows in kinds[: _MOST_SENTENCES + 1]]
    lines += [*overruns[:_MOST_SENTENCES], *_lacking(story, horizon, bool(overruns))]
    lines += halving(story)
    limited = story.resources.filter(pl.col("risk").is_not_null())
    if limited.height and not overruns:
        lines.append(Message("strategy.risk_kept", chance=limited["p_over"].max()))
    return [
        *lines,
        *scarcest(story)[:1],
        *in_plain_words(story)[:1],
        Message("strategy.assumptions"),
    ]


def scarcest(story: Story) -> list[Message]:
    scarce = _by_resource(story, (pl.col("worth") > 0) & pl.col("kept"))
    scarce.sort(key=lambda rows: -float((rows["worth"] * rows["available"]).sum()))
    return [_scarce(story, rows) for rows in scarce[:_MOST_SENTENCES]]


def time_lived(story: Story) -> Message:
    lived, ideal = (float(story.levels[c].sum()) for c in ("lived", "lived_if_needs_met"))
    about = {"lived": lived, "ideal": ideal, "unit": story.person_periods}
    return Message("strategy.lived", horizon=story.periods(story.strategy["period"][-1]), **about)


def halving(story: Story) -> list[Message]:
    """Whether the advice survives: no need changes, and no share of offers moves by much."""
    rows = story.halved.with_columns(change=(pl.col("share_if_halved") - pl.col("share")).abs())
    new = rows.filter("needed_if_halved").select("pathway", "state", other="service")
    changed = rows.filter("needed", ~pl.col("needed_if_halved")).join(
        new, on=["pathway", "state"], maintain_order="left"
    )
    if changed.height:
        kinds = changed.select("state", "service", "other").unique(maintain_order=True)
        changes = [Message("strategy.halved_need", **row) for row in kinds.to_dicts()]
        return [Message("strategy.halved_needs", changes=changes)]
    most = rows.drop_nulls("change").sort(pl.col("change").round(6), "needed", descending=True)
    if most.is_empty() or most["change"][0] <= _SMALL_CHANGE:
        return [Message("strategy.halved_holds", change=_SMALL_CHANGE * 100)]
    row = most.row(0, named=True)
    about = {key: row[key] for key in ("state", "service", "share", "share_if_halved")}
    return [Message("strategy.halved_shares", who=_who(row), **about)]


def in_plain_words(story: Story) -> list[Message]:
    portrait, lines = story.portrait, []
    if 0 < portrait.life_on_arrival < inf:
        about = {"arriving": amount(portrait.arriving), "steady": amount(portrait.steady)}
        about["today"] = round(portrait.today)
        lines.append(Message("strategy.plain_life", years=portrait.life_on_arrival, **about))
        first = story.resources.filter(period=1)
        uses = [
            Message("strategy.plain_use", resource=name, use=amount(use), available=amount(there))
            for name, there, use in zip(
                first["resource"], first["available"], portrait.use, strict=True
            )
        ]
        lines += [Message("strategy.plain_uses", uses=uses)] if uses else []
    loss = 1 - story.discount ** (DAYS_IN["year"] / DAYS_IN[story.period])
    return [*lines, Message("strategy.plain_discount", loss=loss)]


def _supply(story: Story, rows: pl.DataFrame) -> Message:
    first, last = rows.row(0, named=True), rows.row(-1, named=True)
    ends = [
        Message(
            "strategy.supply_at",
            when=story.when(row["date"]),
            needed=amount(row["needed"]),
            available=amount(row["available"]),
        )
        for row in (first, last)[: rows.height]
    ]
    verdict = Message("strategy.supply_enough")
    if (short := rows.filter(pl.col("short") > 0)).height:
        worst = short.sort("short", descending=True, maintain_order=True).row(0, named=True)
        dates = {"first": story.when(short["date"][0]), "worst": story.when(worst["date"])}
        verdict = Message("strategy.supply_short", short=amount(worst["short"]), **dates)
    elif (rows["mean"] > _STANDING_IN * rows["needed_with_margin"]).any():
        # Without this, hours that stand in for the places lacking would look like a surplus.
        verdict = Message("strategy.supply_stands_in", most=amount(max(rows["mean"])))
    return Message("strategy.supply", kind=first["kind"], ends=ends, verdict=verdict)


def _lacking(story: Story, horizon: Message, overrun: bool) -> list[Message]:
    """All who lack their need count, whether they were refused it or were never asked."""
    years = story.unmet.group_by("date", maintain_order=True).agg(pl.sum("unmet", "present"))
    refused = story.strategy.filter(~pl.col("needed"), pl.col("offered") > 1e-6)
    if refused.is_empty() and not (years["unmet"] >= 0.5).any():
        key = "strategy.needs_despite" if overrun else "strategy.needs_fit"
        return [Message(key, horizon=horizon), *_moved(story, horizon)]
    ends = [
        Message("strategy.lacking_at", when=story.when(day), count=round(unmet), of=round(present))
        for day, unmet, present in (years.row(0), years.row(-1))[: years.height]
    ]
    share = 1 - float(years["unmet"].sum()) / max(float(years["present"].sum()), 1e-9)
    lines = [Message("strategy.lacking", ends=ends, horizon=horizon, share=share)]
    if story.lacking_today and not story.review:
        lines.append(Message("strategy.never_moved", count=story.lacking_today))
    lines += _moved(story, horizon)
    if refused.is_empty():
        return [*lines, Message("strategy.offers_all_needs")]
    return [*lines, _most_refused(story, refused)]


def _moved(story: Story, horizon: Message) -> list[Message]:
    count = round(float(story.strategy["moved"].sum()))
    return [Message("strategy.moved", count=count, horizon=horizon)] if story.review else []


def _who(row: Mapping[str, Any]) -> str:
    return ", ".join(name for name in (row["group"], row["unit"]) if name)


def announce_findings(story: Story, notices: Notices) -> None:
    if (
        broken := story.resources.filter(~pl.col("kept"))["resource"]
        .unique(maintain_order=True)
        .to_list()
    ):
        notices.warn("strategy.limits_broken", resources=broken)
    if later := [name for name in story.short_beyond if name not in broken]:
        notices.note("strategy.short_beyond", resources=later, beyond=story.periods(story.beyond))
    if story.resources.is_empty():
        notices.note("strategy.no_resources")
    barred = story.services.filter("barred").select("state", "service").unique(maintain_order=True)
    if barred.height:
        pairs = [Message("strategy.pair", **row) for row in barred.to_dicts()]
        notices.note("strategy.barred", pairs=pairs)


def amount(value: float) -> float:
    """Three digits below 100, and at most four above: no more than an estimate can bear."""
    value = float(f"{value:.4g}") if abs(value) >= 1e4 else value
    return round(value) if abs(value) >= 100 else float(f"{value:.3g}")


def _by_resource(story: Story, chosen: pl.Expr) -> list[pl.DataFrame]:
    return story.resources.filter(chosen).partition_by("resource", maintain_order=True)


def _overrun(story: Story, rows: pl.DataFrame) -> Message:
    worst = rows.sort("overrun", descending=True, maintain_order=True).row(0, named=True)
    return Message(
        "strategy.overrun",
        resource=worst["resource"],
        periods=story.periods(rows.height),
        first=story.when(rows["date"][0]),
        worst=story.when(worst["date"]),
        overrun=amount(worst["overrun"]),
        required=amount(worst["required"]),
        available=amount(worst["available"]),
    )


def _most_refused(story: Story, refused: pl.DataFrame) -> Message:
    need = story.services.filter("needed").select("pathway", "state", need="service")
    most: dict[str, Any] = (
        refused.join(need, on=["pathway", "state"], maintain_order="left")
        .group_by("state", "need", "service", maintain_order=True)
        .agg(count=pl.sum("offered"))
        .sort("count", descending=True, maintain_order=True)
        .row(0, named=True)
    )
    return Message("strategy.most_refused", **most | {"count": amount(most["count"])})


def worst_served(story: Story) -> list[Message]:
    shares = (
        story.unmet.group_by("unit", "group", maintain_order=True)
        .agg(share=(pl.sum("unmet") / pl.sum("present")).fill_nan(0.0))
        .sort("share", descending=True, maintain_order=True)
    )
    worst, least = shares.row(0, named=True), shares["share"][-1]
    if worst["share"] - least < 0.01:
        return []
    return [Message("strategy.worst_served", who=_who(worst), share=worst["share"], least=least)]


def _scarce(story: Story, rows: pl.DataFrame) -> Message:
    first = rows.row(0, named=True)
    worth = float(rows["worth"].sum()) / rows.height
    # Of money or hours, one more is worth too little to be read.
    lot = next((10**power for power in (0, 3, 6) if worth * 10**power >= 0.01), 10**9)
    return Message(
        "strategy.scarce",
        resource=first["resource"],
        periods=story.periods(rows.height),
        first=story.when(first["date"]),
        lot=lot,
        one=story.periods(1),
        worth=worth * lot,
        measure=story.measure(worth * lot),
    )
