"""The sentences and sections of the infection report."""

from collections.abc import Iterator
from math import exp
from typing import Any

import polars as pl

from wardcast.messages import Language, Message
from wardcast.questions.infections import charts
from wardcast.questions.infections.findings import MOST_NAMED, Findings, label, rate_unit, span
from wardcast.questions.infections.trends import monitoring, trend_lines
from wardcast.results.page import Block, Bullets, Column, Figure, Grid, Section
from wardcast.tables.kinds.infection_stays import POOL

_FEW_STAYS = 20
#: A spread of log odds between providers that belongs among the headlines.
_WIDE_SPREAD = 0.3


def headlines(found: Findings) -> list[Message]:
    verdicts, risk = [*_flag_lines(found), *trend_lines(found)], [*_risk_lines(found)]
    judged = found.pool["events"] and (found.spread is not None or found.dated)
    return verdicts + risk if judged else risk + verdicts


def sections(found: Findings, lang: Language) -> list[Section]:
    parts = {
        "comparison_title": _comparison(found, lang),
        "monitoring_title": monitoring(found, lang),
        "gaps_title": _gaps(found, lang),
        "regression_title": _regression(found, lang),
        "limits_title": _limits(found),
    }
    filled = {title: list(blocks) for title, blocks in parts.items()}
    return [Section(label(title), blocks) for title, blocks in filled.items() if blocks]


def _risk_lines(found: Findings) -> Iterator[Message]:
    pool, per = found.pool, found.per
    if found.from_counts:
        rates = {"rate": pool["rate"], "low": pool["rate_low"], "high": pool["rate_high"]}
        yield Message("infections.rate", days=pool["bed_days"], unit=rate_unit(per), **rates)
        yield Message("infections.needs_stays")
        return
    counts = {key: pool[key] for key in ("events", "stays", "bed_days")}
    if not pool["events"]:
        yield Message("infections.no_events", **counts)
        if pool["R_high"] is not None:
            yield Message("infections.at_most", high=per * pool["R_high"], unit=rate_unit(per))
        return
    yield Message("infections.median_gap", median=pool["median_gap"], **counts)
    low = per * pool["R_low"]
    if pool["R"] is None:
        yield Message("infections.at_least", low=low, unit=rate_unit(per))
    else:
        value, high = per * pool["R"], per * pool["R_high"]
        figures = {"value": value, "low": low, "high": high, "decimals": found.decimals}
        yield Message("infections.coefficient", unit=rate_unit(per), **figures)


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
        for row in rows.head(MOST_NAMED).iter_rows(named=True):
            yield Message(key, **{k: row[k] for k in ("provider", "events", "expected", "ratio")})
        if more := rows["provider"][MOST_NAMED:].to_list():
            yield Message("infections.also_flagged", names=more, side=label(side))
    if flagged.height and each.height == 2:
        yield Message("infections.only_two")
    if found.spread > _WIDE_SPREAD:
        yield _spread_line(found.spread)


def _spread_line(spread: float) -> Message:
    if not spread:
        return Message("infections.alike")
    return Message("infections.spread", low=exp(-1.96 * spread), high=exp(1.96 * spread))


def _comparison(found: Findings, lang: Language) -> Iterator[Block]:
    if found.spread is not None:
        case_mix = [label("exposure" if found.from_counts else "length_of_stay"), *found.covariates]
        yield Message("infections.comparison", case_mix=case_mix, chance=100 * found.false_flag)
        if found.spread <= _WIDE_SPREAD:
            yield _spread_line(found.spread)
        yield Figure("funnel", label("funnel"), charts.funnel_chart(found.each, lang))
    if found.providers.height > 2 and found.from_counts:
        yield _rate_grid(found)
    elif found.providers.height > 2:
        yield Message("infections.table_help")
        yield _provider_grid(found)


def _rate_grid(found: Findings) -> Grid:
    columns = {
        "provider": Column(label("provider")),
        "flag": Column(label("flag")),
        "bed_days": Column(label("bed_days"), ".0f"),
        "events": Column(label("events")),
        "expected": Column(label("expected"), ".1f"),
        "rate": Column(label("rate", unit=rate_unit(found.per)), f".{found.decimals}f"),
        "range": Column(label("range")),
    }
    rows = [found.pool, *found.each.to_dicts()]
    for row in rows:
        row["provider"], row["flag"] = (
            found.name(row["provider"]),
            row["flag"] and label(row["flag"]),
        )
        row["range"] = span(row["rate_low"], row["rate_high"], 1, found.decimals)
    return Grid(columns, rows, most_rows=31)


def _provider_grid(found: Findings) -> Grid:
    per, decimals = found.per, found.decimals
    columns = {
        "provider": Column(label("provider")),
        "flag": Column(label("flag")),
        "stays": Column(label("stays")),
        "events": Column(label("events")),
        "expected": Column(label("expected"), ".1f"),
        "R": Column(label("coefficient", unit=rate_unit(per)), f".{decimals}f"),
        "range": Column(label("range")),
        "C": Column("C", ".2f"),
        "median_gap": Column(label("median_gap"), ".0f"),
    }
    rows = [
        row
        | {
            "provider": found.name(row["provider"]),
            "flag": row["flag"] and label(row["flag"]),
            "R": row["R"] and per * row["R"],
            "range": span(row["R_low"], row["R_high"], per, decimals),
            "C": label("unstable") if row["C_unstable"] else row["C"],
        }
        for row in [found.pool, *found.each.to_dicts()]
    ]
    return Grid(columns, rows, most_rows=31)


def _gaps(found: Findings, lang: Language) -> Iterator[Block]:
    pool, per = found.pool, found.per
    if found.from_counts or not pool["events"]:
        return
    if pool["C"] is not None:
        key = "infections.law_unstable" if pool["C_unstable"] else "infections.law"
        yield Message(key, R=pool["R"], C=pool["C"], rare=pool["R_rare"])
    curve = found.survival.filter(provider=POOL)
    yield Figure("survival", label("survival"), charts.survival_chart(curve, lang))
    rates = (("rate", "bed_days", "infections.rate"),
             ("rate_at_risk", "days_at_risk", "infections.rate_at_risk"))  # fmt: skip
    for rate, days, key in rates:
        if pool[rate] is not None:
            low, high = pool[f"{rate}_low"], pool[f"{rate}_high"]
            yield Message(
                key, days=pool[days], rate=pool[rate], low=low, high=high, unit=rate_unit(per)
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
        spec = charts.regression_chart(shown, found.per, rate_unit(found.per), lang)
        yield Figure("regression", label("regression"), spec)
    p_value = found.provider_p_value
    verdict = label("tiny_p") if p_value < 0.001 else label("p", value=p_value)
    yield Message("infections.logistic", p_value=verdict)
    flagged = each.filter(pl.col("flag").is_not_null()).to_dicts()
    if flagged:
        columns = {
            "provider": Column(label("provider")),
            "odds_ratio": Column(label("odds_ratio"), ".2f"),
            "range": Column(label("range")),
            "confirmed": Column(label("confirmed")),
        }
        yield Grid(columns, [row | _confirmation(row) for row in flagged], most_rows=20)


def _confirmation(row: dict[str, Any]) -> dict[str, Message | None]:
    low, high = row["odds_ratio_low"], row["odds_ratio_high"]
    if low is None:
        return {"range": None, "confirmed": label("not_estimable")}
    agrees = low > 1 if row["flag"] == "high" else high < 1
    return {"range": span(low, high, 1, 2), "confirmed": label("yes" if agrees else "no")}


def _limits(found: Findings) -> Iterator[Block]:
    if found.from_counts:
        keys = ["needs_stays", "no_case_mix", *["flag_is_a_question"] * (found.spread is not None)]
        yield Bullets([Message(f"infections.{key}") for key in keys])
        return
    dated = found.pool["days_at_risk"] is not None
    items = [Message("infections.counted_to_event" if dated else "infections.longer_stays")]
    if found.added_nights:
        items.append(Message("infections.discounted", nights=found.added_nights))
    if found.spread is not None:
        items += [Message("infections.flag_is_a_question"), Message("infections.not_a_ranking")]
    yield Bullets(items)
