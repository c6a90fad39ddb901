"""The sentences and sections of the infection report."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, floor, log10
from typing import Any

import polars as pl

from wardcast.messages import Language, Message, Text
from wardcast.questions.infections import charts
from wardcast.results.page import Block, Bullets, Column, Figure, Grid, Section
from wardcast.tables.kinds.infection_stays import POOL

_MOST_NAMED, _MOST_CHARTED, _FEW_STAYS = 5, 3, 20
#: A spread of log odds between providers that belongs among the headlines.
_WIDE_SPREAD = 0.3


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    providers: pl.DataFrame
    survival: pl.DataFrame
    monitor: pl.DataFrame
    signals: pl.DataFrame
    #: Of log odds between providers; None if they were not compared.
    spread: float | None
    added_nights: float
    provider_p_value: float | None
    covariates: tuple[str, ...]
    dated_stays: bool
    false_flag: float
    false_signal: float
    per: int

    @property
    def pool(self) -> dict[str, Any]:
        return self.providers.row(-1, named=True)

    @property
    def each(self) -> pl.DataFrame:
        """The providers: those flagged first, then by size."""
        keys = [
            pl.col("flag"),
            pl.when(pl.col("flag").is_not_null()).then("p_value"),
            -pl.col("stays"),
        ]
        return self.providers.head(-1).sort(keys, nulls_last=True, maintain_order=True)

    @property
    def series(self) -> pl.DataFrame:
        """The monitored series, the most worrying first. A lone provider repeats the pool."""
        series = self.signals.head(1) if self.providers.height == 2 else self.signals
        order = ["risen", pl.col("cusum_signals") > 0, "last_signal", "short_gaps"]
        return series.sort(order, descending=True, nulls_last=True, maintain_order=True)

    @property
    def decimals(self) -> int:
        """For every R shown: those that give the pool's three digits."""
        size = self.per * (self.pool["R"] or self.pool["R_high"] or self.pool["R_low"] or 1)
        return max(0, 2 - floor(log10(size)))

    def name(self, provider: str) -> Text:
        if provider != POOL:
            return provider
        return _label("pool" if self.providers.height > 2 else "all_stays")


def headlines(found: Findings) -> list[Message]:
    verdicts, risk = [*_flag_lines(found), *_signal_lines(found)], [*_risk_lines(found)]
    judged = found.pool["events"] and (found.spread is not None or found.dated_stays)
    return verdicts + risk if judged else risk + verdicts


def sections(found: Findings, lang: Language) -> list[Section]:
    parts = {
        "comparison_title": _comparison(found, lang),
        "monitoring_title": _monitoring(found, lang),
        "gaps_title": _gaps(found, lang),
        "regression_title": _regression(found, lang),
        "limits_title": _limits(found),
    }
    filled = {title: list(blocks) for title, blocks in parts.items()}
    return [Section(_label(title), blocks) for title, blocks in filled.items() if blocks]


def _risk_lines(found: Findings) -> Iterator[Message]:
    pool, per = found.pool, found.per
    counts = {key: pool[key] for key in ("events", "stays", "bed_days")}
    if not pool["events"]:
        yield Message("infections.no_events", **counts)
        if pool["R_high"] is not None:
            yield Message("infections.at_most", high=per * pool["R_high"], unit=_unit(per))
        return
    yield Message("infections.median_gap", median=pool["median_gap"], **counts)
    low = per * pool["R_low"]
    if pool["R"] is None:
        yield Message("infections.at_least", low=low, unit=_unit(per))
    else:
        value, high = per * pool["R"], per * pool["R_high"]
        figures = {"value": value, "low": low, "high": high, "decimals": found.decimals}
        yield Message("infections.coefficient", unit=_unit(per), **figures)


def _flag_lines(found: Findings) -> Iterator[Message]:
    if found.spread is None:
        return
    each = found.each
    flagged = each.filter(pl.col("flag").is_not_null())
    if flagged.is_empty():
        needed = each["ratio_limit_high"].median()
        yield Message("infections.none_flagged", count=each.height, ratio=needed)
    for side, key in (("high", "infections.high"), ("low", "infections.low")):
        rows = flagged.filter(flag=side)
        for row in rows.head(_MOST_NAMED).iter_rows(named=True):
            yield Message(key, **{k: row[k] for k in ("provider", "events", "expected", "ratio")})
        if more := rows["provider"][_MOST_NAMED:].to_list():
            yield Message("infections.also_flagged", names=more, side=_label(side))
    if flagged.height and each.height == 2:
        yield Message("infections.only_two")
    if found.spread > _WIDE_SPREAD:
        yield _spread_line(found.spread)


def _signal_lines(found: Findings) -> Iterator[Message]:
    if not found.dated_stays:
        yield Message("infections.no_dates")
        return
    series = found.series.filter(pl.col("expected") > 0)
    if series.is_empty():
        if found.pool["events"]:
            yield Message("infections.all_baseline")
        return
    risen = series.filter("risen")
    for row in risen.head(_MOST_NAMED).iter_rows(named=True):
        first, last, count = row["first_signal"], row["last_signal"], row["cusum_signals"]
        when = Message("infections.repeatedly", count=count, first=first, last=last)
        yield Message(
            "infections.risen",
            name=found.name(row["provider"]),
            when=when if first < last else Message("infections.once", day=first),
            **{key: row[key] for key in ("baseline_end", "events", "expected")},
        )
    if more := risen["provider"][_MOST_NAMED:].to_list():
        yield Message("infections.also_risen", names=[found.name(name) for name in more])
    others = series.filter(~pl.col("risen"))
    for column, day in (("cusum_signals", "last_signal"), ("short_gaps", "last_short_gap")):
        if count := int(others[column].sum()):
            names = [found.name(name) for name in others.filter(pl.col(column) > 0)["provider"]]
            by_chance = found.false_signal * int(others["events"].sum())
            values = {"count": count, "last": others[day].max(), "by_chance": by_chance}
            yield Message(f"infections.{column}", names=names, **values)
    if not (series["cusum_signals"] + series["short_gaps"]).sum():
        yield Message("infections.no_signal")


def _spread_line(spread: float) -> Message:
    if not spread:
        return Message("infections.alike")
    return Message("infections.spread", low=exp(-1.96 * spread), high=exp(1.96 * spread))


def _comparison(found: Findings, lang: Language) -> Iterator[Block]:
    if found.spread is not None:
        case_mix = [_label("length_of_stay"), *found.covariates]
        yield Message("infections.comparison", case_mix=case_mix, chance=100 * found.false_flag)
        if found.spread <= _WIDE_SPREAD:
            yield _spread_line(found.spread)
        yield Figure("funnel", _label("funnel"), charts.funnel_chart(found.each, lang))
    if found.providers.height > 2:
        yield Message("infections.table_help")
        yield _provider_grid(found)


def _provider_grid(found: Findings) -> Grid:
    per, decimals = found.per, found.decimals
    columns = {
        "provider": Column(_label("provider")),
        "flag": Column(_label("flag")),
        "stays": Column(_label("stays")),
        "events": Column(_label("events")),
        "expected": Column(_label("expected"), ".1f"),
        "R": Column(_label("coefficient", unit=_unit(per)), f".{decimals}f"),
        "range": Column(_label("range")),
        "C": Column("C", ".2f"),
        "median_gap": Column(_label("median_gap"), ".0f"),
    }
    rows = [
        row
        | {
            "provider": found.name(row["provider"]),
            "flag": row["flag"] and _label(row["flag"]),
            "R": row["R"] and per * row["R"],
            "range": _range(row["R_low"], row["R_high"], per, decimals),
            "C": _label("unstable") if row["C_unstable"] else row["C"],
        }
        for row in [found.pool, *found.each.to_dicts()]
    ]
    return Grid(columns, rows, most_rows=31)


def _monitoring(found: Findings, lang: Language) -> Iterator[Block]:
    series = found.series
    if series.is_empty():
        return
    yield Message("infections.charts", events=round(1 / found.false_signal))
    signalled = series.filter(pl.col("cusum_signals") + pl.col("short_gaps") > 0)["provider"]
    for provider in dict.fromkeys([*signalled.head(_MOST_CHARTED), POOL]):
        events = found.monitor.filter(provider=provider)
        if events.height:
            name, suffix = found.name(provider), "" if provider == POOL else f" {provider}"
            title = _label("gap_chart", name=name)
            yield Figure(f"gaps{suffix}", title, charts.gap_chart(events, lang), narrow=True)
            title = _label("cusum_chart", name=name)
            yield Figure(f"cusum{suffix}", title, charts.cusum_chart(events, lang), narrow=True)
    columns = {
        "provider": Column(_label("provider")),
        "baseline_end": Column(_label("baseline_end")),
        "baseline_events": Column(_label("baseline_events")),
        "events": Column(_label("events_since")),
        "expected": Column(_label("expected"), ".1f"),
        "cusum_signals": Column(_label("cusum_signals")),
        "short_gaps": Column(_label("short_gaps")),
    }
    rows = [row | {"provider": found.name(row["provider"])} for row in series.to_dicts()]
    yield Grid(columns, rows, most_rows=10)


def _gaps(found: Findings, lang: Language) -> Iterator[Block]:
    pool, per = found.pool, found.per
    if not pool["events"]:
        return
    if pool["C"] is not None:
        key = "infections.law_unstable" if pool["C_unstable"] else "infections.law"
        yield Message(key, R=pool["R"], C=pool["C"], rare=pool["R_rare"])
    curve = found.survival.filter(provider=POOL)
    yield Figure("survival", _label("survival"), charts.survival_chart(curve, lang))
    rates = (("rate", "bed_days", "infections.rate"),
             ("rate_at_risk", "days_at_risk", "infections.rate_at_risk"))  # fmt: skip
    for rate, days, key in rates:
        if pool[rate] is not None:
            low, high = pool[f"{rate}_low"], pool[f"{rate}_high"]
            yield Message(
                key, days=pool[days], rate=pool[rate], low=low, high=high, unit=_unit(per)
            )


def _regression(found: Findings, lang: Language) -> Iterator[Block]:
    if found.provider_p_value is None:
        return
    each = found.each
    if each["R_line"].count():
        yield Message("infections.regression")
        # Tiny providers would flatten the rest of the chart.
        shown = each.filter((pl.col("stays") >= _FEW_STAYS) | pl.col("flag").is_not_null())
        if each.height / 4 < shown.height < each.height:
            yield Message("infections.small_not_drawn", least=_FEW_STAYS)
        else:
            shown = each
        spec = charts.regression_chart(shown, found.per, _unit(found.per), lang)
        yield Figure("regression", _label("regression"), spec)
    p_value = found.provider_p_value
    verdict = _label("tiny_p") if p_value < 0.001 else _label("p", value=p_value)
    yield Message("infections.logistic", p_value=verdict)
    flagged = each.filter(pl.col("flag").is_not_null()).to_dicts()
    if flagged:
        columns = {
            "provider": Column(_label("provider")),
            "odds_ratio": Column(_label("odds_ratio"), ".2f"),
            "range": Column(_label("range")),
            "confirmed": Column(_label("confirmed")),
        }
        yield Grid(columns, [row | _confirmation(row) for row in flagged], most_rows=20)


def _confirmation(row: dict[str, Any]) -> dict[str, Message | None]:
    low, high = row["odds_ratio_low"], row["odds_ratio_high"]
    if low is None:
        return {"range": None, "confirmed": _label("not_estimable")}
    agrees = low > 1 if row["flag"] == "high" else high < 1
    return {"range": _range(low, high, 1, 2), "confirmed": _label("yes" if agrees else "no")}


def _limits(found: Findings) -> Iterator[Block]:
    dated = found.pool["days_at_risk"] is not None
    items = [Message("infections.counted_to_event" if dated else "infections.longer_stays")]
    if found.added_nights:
        items.append(Message("infections.discounted", nights=found.added_nights))
    if found.spread is not None:
        items += [Message("infections.flag_is_a_question"), Message("infections.not_a_ranking")]
    yield Bullets(items)


def _range(low: float, high: float | None, per: int, decimals: int) -> Message:
    if high is None:
        return _label("from", low=per * low, decimals=decimals)
    return _label("between", low=per * low, high=per * high, decimals=decimals)


def _unit(per: int) -> Message:
    return _label("per_day") if per == 1 else _label("per_days", per=per)


def _label(key: str, **values: Any) -> Message:
    return Message(f"infection_labels.{key}", **values)
