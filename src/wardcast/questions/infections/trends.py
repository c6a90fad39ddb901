"""The report on time: signals, how each series has moved, and whether its baseline still suits."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from wardcast.messages import Language, Message
from wardcast.questions.infections import charts
from wardcast.questions.infections.findings import MOST_NAMED, Findings, label, rate_unit, span
from wardcast.results.page import Block, Column, Figure, Grid
from wardcast.tables.kinds.infection_stays import POOL

_MOST_CHARTED, _MOST_LISTED = 3, 8


def trend_lines(found: Findings) -> Iterator[Message]:
    if not found.dated:
        yield Message("infections.no_periods" if found.from_counts else "infections.no_dates")
        return
    series = found.series.filter(pl.col("expected") > 0)
    if series.is_empty():
        if found.pool["events"]:
            yield Message("infections.all_baseline")
        return
    yield from _risen_lines(found, series.filter("risen"))
    yield from _signal_lines(found, series)
    yield from _movement_lines(found, series.drop_nulls("ratio"))
    yield from _baseline_lines(found, series.drop_nulls("new_baseline_start"))


def _risen_lines(found: Findings, risen: pl.DataFrame) -> Iterator[Message]:
    for row in risen.head(MOST_NAMED).iter_rows(named=True):
        about = {key: row[key] for key in ("baseline_end", "events", "expected")}
        name = found.name(row["provider"])
        yield Message("infections.risen", name=name, signal=_signal(row), **about)
    if more := risen["provider"][MOST_NAMED:].to_list():
        yield Message("infections.also_risen", names=[found.name(name) for name in more])


def _signal(row: dict[str, Any]) -> Message:
    first, last, count = row["first_signal"], row["last_signal"], row["cusum_signals"]
    if not count:
        return Message(
            "infections.by_rate", count=row["high_periods"], last=row["last_high_period"]
        )
    when = Message("infections.repeatedly", count=count, first=first, last=last)
    once = Message("infections.once", day=first)
    return Message("infections.by_cusum", when=when if first < last else once)


def _signal_lines(found: Findings, series: pl.DataFrame) -> Iterator[Message]:
    others = series.filter(~pl.col("risen"))
    later = found.monitor.filter(
        ~pl.col("baseline"), pl.col("provider").is_in([*others["provider"]])
    )
    last_alarm = "last_high_period" if found.from_counts else "last_short_gap"
    for column, day in (("cusum_signals", "last_signal"), (found.alarms, last_alarm)):
        if count := int(others[column].sum()):
            names = [found.name(name) for name in others.filter(pl.col(column) > 0)["provider"]]
            by_chance = found.false_signal * later.height
            values = {"count": count, "last": others[day].max(), "by_chance": by_chance}
            yield Message(f"infections.{column}", names=names, **values)
    if not (series["cusum_signals"] + series[found.alarms]).sum():
        yield Message("infections.no_signal")


def _movement_lines(found: Findings, series: pl.DataFrame) -> Iterator[Message]:
    """A sentence for the pool and each series that has clearly moved, and one for the rest."""
    told = pl.col("change").is_not_null() | (pl.col("provider") == POOL)
    moved = series.filter(told).sort(pl.col("provider") != POOL, "change", maintain_order=True)
    for row in moved.head(MOST_NAMED + 1).iter_rows(named=True):
        figures = (
            "ratio",
            "ratio_low",
            "ratio_high",
            "baseline_end",
            "recent_from",
            "recent_ratio",
        )
        verdict = label(f"moved_{row['change'] or 'unclear'}")
        about = {key: row[key] or 0.0 for key in figures}
        yield Message(
            "infections.moved", name=found.name(row["provider"]), verdict=verdict, **about
        )
    if more := _ratios(found, moved.slice(MOST_NAMED + 1)):
        yield Message("infections.also_moved", series=more)
    steady = series.filter(~told).sort("provider")
    if steady.height > _MOST_LISTED:
        ends = {"low": steady["ratio"].min(), "high": steady["ratio"].max()}
        yield Message("infections.many_steady", count=steady.height, **ends)
    elif steady.height:
        yield Message("infections.steady", series=_ratios(found, steady))


def _ratios(found: Findings, series: pl.DataFrame) -> list[Message]:
    rows = series.select("provider", "ratio").rows()
    return [label("with_ratio", name=found.name(name), ratio=ratio) for name, ratio in rows]


def _baseline_lines(found: Findings, outdated: pl.DataFrame) -> Iterator[Message]:
    for change in ("lower", "higher"):
        rows = outdated.filter(change=change)
        if names := [found.name(name) for name in rows["provider"]]:
            day = rows["new_baseline_start"].max()
            yield Message(f"infections.outdated_{change}", names=names, day=day)


def monitoring(found: Findings, lang: Language) -> Iterator[Block]:
    series = found.series
    if series.is_empty():
        return
    key = "infections.rate_charts" if found.from_counts else "infections.charts"
    yield Message(key, events=round(1 / found.false_signal))
    signalled = series.filter(pl.col("cusum_signals") + pl.col(found.alarms) > 0)["provider"]
    moved = series.drop_nulls("change")["provider"]
    telling = [*dict.fromkeys([*signalled, *moved, *found.each.filter(flag="high")["provider"]])]
    for provider in dict.fromkeys([*telling[:_MOST_CHARTED], POOL]):
        events = found.monitor.filter(provider=provider)
        if events.height:
            name, suffix = found.name(provider), "" if provider == POOL else f" {provider}"
            if found.from_counts:
                spec = charts.rate_chart(events, rate_unit(found.per), lang)
                yield Figure(f"rates{suffix}", label("rate_chart", name=name), spec, narrow=True)
            else:
                spec = charts.gap_chart(events, lang)
                yield Figure(f"gaps{suffix}", label("gap_chart", name=name), spec, narrow=True)
            title = label("count_cusum" if found.from_counts else "cusum_chart", name=name)
            yield Figure(f"cusum{suffix}", title, charts.cusum_chart(events, lang), narrow=True)
    columns = {
        "provider": Column(label("provider")),
        "baseline_end": Column(label("baseline_end")),
        "baseline_events": Column(label("baseline_events")),
        "events": Column(label("events_since")),
        "expected": Column(label("expected"), ".1f"),
        "ratio": Column(label("ratio"), ".2f"),
        "range": Column(label("range")),
        "cusum_signals": Column(label("cusum_signals")),
        found.alarms: Column(label(found.alarms)),
    }
    rows = series.to_dicts()
    for row in rows:
        row["provider"] = found.name(row["provider"])
        known = row["ratio"] is not None
        row["range"] = span(row["ratio_low"], row["ratio_high"], 1, 2) if known else None
    yield Grid(columns, rows, most_rows=31)
