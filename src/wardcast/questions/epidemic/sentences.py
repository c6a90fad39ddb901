"""An epidemic's outlook in plain sentences."""

from collections.abc import Mapping, Sequence
from math import log
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from wardcast.epidemics.region import Region
from wardcast.epidemics.scenarios import BASELINE, HELD, WHAT_IF, Change
from wardcast.epidemics.setups import QUEBEC
from wardcast.messages import Message, Text
from wardcast.questions.epidemic.catchment import placed_by_population, usual_peak

#: Daily growth under this is called flat. Rt will not do: influenza's is 1.1 in a steep rise.
_FLAT = 0.008
#: A top between today and the last day is told if it is this many times as high as both.
_TOP = 1.1
_WORTH_A_WARNING = 0.1
_MOST_LINES = 6


class EpidemicView(NamedTuple):
    """The tables of a result, with the regions that were fitted and each scenario's changes."""

    rt: pl.DataFrame
    admissions: pl.DataFrame
    scenarios: pl.DataFrame
    peaks: pl.DataFrame
    diagnostics: pl.DataFrame
    regions: Mapping[str, Region]
    changes: Mapping[str, Sequence[Change]]
    total: pl.DataFrame | None

    @property
    def published(self) -> bool:
        return next(iter(self.regions.values())).assumed.preset == QUEBEC

    def today(self, region: str) -> dict[str, Any]:
        """The latest estimate of Rt."""
        last = self.diagnostics.filter(region=region)["rt_date"][0]
        return self.rt.filter(region=region, date=last).row(0, named=True)

    def path(self, region: str, unit: str, scenario: str = BASELINE) -> pl.DataFrame:
        return self.scenarios.filter(region=region, unit=unit, scenario=scenario)


def epidemic_headlines(view: EpidemicView) -> list[Message]:
    if view.diagnostics.height > 1:
        return _many_regions(view)
    (region,) = view.regions
    lines = [trend_sentence(view, region)]
    lines += [*_assumptions(view), _admissions(view, region)]
    for peak in view.peaks.filter(scenario=BASELINE).to_dicts():
        lines.append(_occupancy(view, peak))
        if peak["unit"] == "beds":
            lines += _top(view.path(region, "beds"))
        if peak["p_over"] is not None:
            lines.append(_risk(peak))
    names = [name for name in view.changes if name != BASELINE]
    # The scenario that was just asked for comes first.
    for name in sorted(names, key=lambda name: name != WHAT_IF)[:_MOST_LINES]:
        if name != HELD or (view.today(region)["informed"] and not view.published):
            lines.append(_scenario(view, region, name))
    return lines


def trend(view: EpidemicView, region: str) -> str:
    """One of unknown, unclear, flat, growing and falling."""
    today, rate = view.today(region), view.diagnostics.filter(region=region)["growth_rate"][0]
    if not today["informed"]:
        return "unknown"
    if abs(rate) <= _FLAT or today["q25"] < 1 < today["q75"]:
        return "flat" if abs(rate) <= 2 * _FLAT else "unclear"
    return "growing" if today["q50"] > 1 else "falling"


def trend_sentence(view: EpidemicView, region: str) -> Message:
    today = view.today(region)
    kind = trend(view, region)
    if kind == "unknown":
        none = not np.nansum(view.admissions.filter(region=region)["observed"].to_numpy())
        return Message("outlook.no_admissions" if none else "outlook.trend_unknown")
    rt = Message("outlook.rt", **_range(today), date=today["date"])
    if kind in ("flat", "unclear"):
        return Message(f"outlook.trend_{kind}", rt=rt)
    rate = view.diagnostics.filter(region=region)["growth_rate"][0]
    sure = "" if today["q2.5"] > 1 or today["q97.5"] < 1 else "_probably"
    return Message(f"outlook.trend_{kind}{sure}", rt=rt, days=max(round(log(2) / abs(rate)), 1))


def scenario_name(view: EpidemicView, name: str) -> Text:
    held = name == HELD and view.changes[name] == [Change(rt="held")]
    return Message(f"outlook.scenario_{name}") if held or name in (BASELINE, WHAT_IF) else name


def described(changes: Sequence[Change]) -> list[Message]:
    parts = []
    for change in changes:
        found = []
        if change.rt is not None:
            held = change.rt == "held"
            found.append(Message("outlook.rt_held" if held else "outlook.rt_set", rt=change.rt))
        if change.rt_factor is not None:
            found.append(Message("outlook.rt_scaled", factor=change.rt_factor))
        found += [Message(f"outlook.stay_{k}", factor=v) for k, v in change.stay.items()]
        found += [Message(f"outlook.share_{k}", factor=v) for k, v in change.share.items()]
        dated = [Message("outlook.since", changes=found, date=change.since)]
        parts += dated if change.since else found
    return parts


def _range(row: Mapping[str, Any]) -> dict[str, Any]:
    return {"median": row["q50"], "low": row["q2.5"], "high": row["q97.5"]}


def _whole(row: Mapping[str, Any]) -> dict[str, int]:
    return {name: round(value) for name, value in _range(row).items()}


def _assumptions(view: EpidemicView) -> list[Message]:
    """What the default projection takes for granted, and only its user can check."""
    if view.published:
        return []
    kinds = {name: trend(view, name) for name in view.regions}
    disease = next(iter(view.regions.values())).assumed.pathogen.name
    lines = [Message("outlook.as_past_waves", disease=disease)] * ("growing" in kinds.values())
    placed = [
        region
        for name, region in view.regions.items()
        if kinds[name] != "unknown" and placed_by_population(region)
    ]
    if placed and view.diagnostics.height == 1:
        about = {"people": round(placed[0].assumed.population), "peak": usual_peak(placed[0])}
        lines.append(Message("outlook.by_population", disease=disease, **about))
    elif placed:
        lines.append(Message("outlook.by_populations", regions=[each.name for each in placed]))
    return lines


def _top(beds: pl.DataFrame) -> list[Message]:
    """Today and the last day alone would hide a wave that tops between them."""
    top = beds.row(int(beds["q50"].to_numpy().argmax()), named=True)
    if top["q50"] <= _TOP * max(beds["q50"][0], beds["q50"][-1]) + 1:
        return []
    return [Message("outlook.top", date=top["date"], **_whole(top))]


def _admissions(view: EpidemicView, region: str) -> Message:
    days = view.admissions.filter(region=region)
    lately = days.filter(pl.col("horizon").is_between(-6, 0))["mean"].mean()
    ahead = days.filter(pl.col("horizon") > 0).tail(7)
    typical = ahead.select(pl.col("q50", "q2.5", "q97.5").mean()).row(0, named=True)
    return Message("outlook.admissions", now=lately, date=ahead["date"][-1], **_whole(typical))


def _occupancy(view: EpidemicView, peak: Mapping[str, Any]) -> Message:
    path = view.path(peak["region"], peak["unit"])
    now, last = path.row(0, named=True), path.row(-1, named=True)
    return Message(
        "outlook.occupancy_estimated" if now["sd"] else "outlook.occupancy",
        unit=Message(f"outlook.unit_{peak['unit']}"),
        now=round(now["q50"]),
        date=last["date"],
        **_whole(last),
    )


def _risk(peak: Mapping[str, Any]) -> Message:
    unit = Message(f"outlook.capacity_{peak['unit']}")
    if peak["p_over"] < 0.01:
        return Message("outlook.risk_remote", unit=unit)
    return Message("outlook.risk", unit=unit, chance=peak["p_over"], date=peak["first_over"])


def _scenario(view: EpidemicView, region: str, name: str) -> Message:
    peaks = view.peaks.filter(region=region)
    pairs = list(zip(*(peaks.filter(scenario=s).to_dicts() for s in (name, BASELINE)), strict=True))
    effects = [
        Message(f"outlook.peak_{peak['unit']}", peak=peak["q50"], usual=usual["q50"])
        for peak, usual in pairs
    ]
    label, changes = scenario_name(view, name), described(view.changes[name])
    if name == HELD and isinstance(label, Message):
        line = Message("outlook.if_held", effects=effects)
    else:
        line = Message("outlook.if_scenario", name=label, changes=changes, effects=effects)
    if limited := [pair for pair in pairs if pair[0]["p_over"] is not None]:
        peak, usual = max(limited, key=lambda pair: abs(pair[0]["p_over"] - pair[1]["p_over"]))
        unit = Message(f"outlook.capacity_{peak['unit']}")
        about = {"unit": unit, "chance": peak["p_over"], "usual": usual["p_over"]}
        return Message("outlook.peak_risk", peak=line, **about)
    return line


def _many_regions(view: EpidemicView) -> list[Message]:
    kinds = {region: trend(view, region) for region in view.regions}
    lines = [
        Message(f"outlook.regions_{kind}", regions=names, count=len(names))
        for kind in ("growing", "flat", "falling", "unclear", "unknown")
        if (names := [region for region, found in kinds.items() if found == kind])
    ]
    if failed := view.diagnostics.filter(status="failed")["region"].to_list():
        lines.append(Message("outlook.regions_failed", regions=failed, count=len(failed)))
    lines += _assumptions(view)
    if view.total is not None:
        now, last = view.total.filter(unit="beds")[[0, -1]].to_dicts()
        about = {"count": now["regions"], "now": now["q50"], "date": last["date"]}
        lines.append(Message("outlook.total", **about, **_whole(last)))
        lines += _top(view.total.filter(unit="beds"))
    limited = view.peaks.drop_nulls("p_over")
    at_risk = limited.filter(pl.col("p_over") >= _WORTH_A_WARNING)
    worst = at_risk.filter(scenario=BASELINE).sort("p_over", descending=True, maintain_order=True)
    for peak in worst.head(_MOST_LINES).to_dicts():
        lines.append(Message("epidemic.about", regions=[peak["region"]], text=_risk(peak)))
    if worst.height > _MOST_LINES:
        lines.append(Message("outlook.more_risks", count=worst.height - _MOST_LINES))
    if limited.height and not worst.height:
        lines.append(Message("outlook.no_risk", chance=_WORTH_A_WARNING))
    held = at_risk.filter(pl.col("p_over") > 0.5, scenario=HELD)["region"].unique().sort()
    if held.len() and not view.published:
        lines.append(Message("outlook.held_risks", regions=held.to_list()))
    if WHAT_IF in view.changes:
        lines += [
            Message("epidemic.about", regions=[region], text=_scenario(view, region, WHAT_IF))
            for region in list(view.regions)[:_MOST_LINES]
        ]
    converged, total = view.diagnostics["converged"].sum(), view.diagnostics.height
    return [*lines, Message("outlook.converged", count=converged, total=total)]
