"""A strategy in sentences."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import Period

_MOST_SENTENCES = 3


@dataclass(frozen=True)
class Story:
    """The result's tables, and how they were reached."""

    services: pl.DataFrame
    strategy: pl.DataFrame
    resources: pl.DataFrame
    unmet: pl.DataFrame
    levels: pl.DataFrame
    utility: float
    utility_lost: float
    period: Period
    discount: float
    objective: str
    method: str
    #: Periods for which the plan was carried on past its horizon.
    beyond: int
    #: The resources whose limits it breaks then.
    short_beyond: list[str]

    def when(self, day: date) -> Message:
        if self.period == "year":
            return Message("strategy.year", year=day.year)
        return Message("strategy.day", day=day)

    def periods(self, count: int) -> Message:
        return Message(f"common.periods_{self.period}", count=count)

    @property
    def person_periods(self) -> Message:
        return Message(f"strategy.person_{self.period}s")

    def measure(self, count: float = 2) -> Message:
        """The unit of the objective, agreeing with `count`."""
        if self.objective == "mismatch":
            return Message("strategy.mismatch_points", count=count)
        return Message(f"strategy.full_{self.period}s", count=count)


def headlines(story: Story) -> list[Message]:
    horizon = story.periods(story.unmet["period"].n_unique())
    present, unmet = (float(story.unmet[column].sum()) for column in ("present", "unmet"))
    refused = story.strategy.filter(~pl.col("needed"), pl.col("offered") > 1e-6)
    overruns = [_overrun(story, rows) for rows in _by_resource(story, ~pl.col("kept"))]
    lines = overruns[:_MOST_SENTENCES]
    if refused.is_empty():
        key = "strategy.needs_despite" if overruns else "strategy.needs_fit"
        lines.append(Message(key, horizon=horizon))
    else:
        lines.append(Message("strategy.needs_met", horizon=horizon, share=1 - unmet / present))
        lines += [_most_refused(story, refused), *_worst_served(story)]
    limited = story.resources.filter(pl.col("risk").is_not_null())
    if limited.height and not overruns:
        lines.append(Message("strategy.risk_kept", chance=limited["p_over"].max()))
    scarce = _by_resource(story, (pl.col("worth") > 0) & pl.col("kept"))
    scarce.sort(key=lambda rows: -float((rows["worth"] * rows["available"]).sum()))
    lines += [_scarce(story, rows) for rows in scarce[:_MOST_SENTENCES]]
    if story.utility_lost > 0:
        lived, ideal = (float(story.levels[c].sum()) for c in ("lived", "lived_if_needs_met"))
        about = {"lived": lived, "ideal": ideal, "unit": story.person_periods, "horizon": horizon}
        lines.append(Message("strategy.lived", **about))
    return [*lines, Message("strategy.assumptions")]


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
    """Whole above 100, else to three digits: no more than an estimate can bear."""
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


def _worst_served(story: Story) -> list[Message]:
    shares = (
        story.unmet.group_by("unit", "group", maintain_order=True)
        .agg(share=(pl.sum("unmet") / pl.sum("present")).fill_nan(0.0))
        .sort("share", descending=True, maintain_order=True)
    )
    worst, least = shares.row(0, named=True), shares["share"][-1]
    if worst["share"] - least < 0.01:
        return []
    who = [name for name in (worst["group"], worst["unit"]) if name]
    return [Message("strategy.worst_served", who=", ".join(who), share=worst["share"], least=least)]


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
