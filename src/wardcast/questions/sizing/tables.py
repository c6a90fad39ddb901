"""The tables of a sizing."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from wardcast.periods import DAYS_IN
from wardcast.planning.sizing.curves import Row
from wardcast.questions.sizing.study import Sized, Study

_CURVE = ("occupancy", "p_full", "p_refused", "p_wait", "mean_wait", "outliers")
_RISKS = ("risk", "risk_se", "risk_dec_feb", "risk_jun_aug")
_TYPES = {"unit": pl.String, "unstable": pl.Boolean, "year": pl.Int64, "beds": pl.Int64}


def _table(rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    table = pl.DataFrame(rows, {n: _TYPES.get(n.split("_")[0], pl.Float64) for n in rows[0]})
    return table.with_columns(pl.col(pl.Float64).fill_nan(None).round(9) + 0.0)


def sizing_table(wards: Sequence[Sized], study: Study) -> pl.DataFrame:
    table = _table(
        [
            {"unit": ward.name, "beds": beds}
            | {name: getattr(row, name) for name in (*_CURVE, *_RISKS)}
            | {"p_over": ward.need.ward.p_over(beds), "unstable": row.unstable}
            for ward in wards
            for beds, row in ward.need.rows.items()
        ]
    )
    seasons = pl.when(study.knows_seasons).then(pl.col(_RISKS[2:])).name.keep()
    days = DAYS_IN[study.demand.years.period]
    return table.with_columns(seasons, (pl.col("mean_wait") * days).round(9))


def needed_table(wards: Sequence[Sized], study: Study) -> pl.DataFrame:
    return _table(
        [
            {"unit": ward.name, "year": year, "beds": ward.need.at(factor)}
            | dict(zip(("beds_low", "beds_high"), ward.need.between(factor, doubt), strict=True))
            for ward in wards
            for year, factor, doubt in zip(study.growth.years, ward.growth, ward.doubt, strict=True)
        ]
    )


def wards_table(wards: Sequence[Sized], study: Study) -> pl.DataFrame:
    return _table([_ward(ward, study) for ward in wards])


def _ward(sized: Sized, study: Study) -> dict[str, Any]:
    need, ward, period = sized.need, sized.need.ward, study.demand.years.period
    beds, (low, high) = need.fewest(), need.between(1, sized.doubt[0])
    now, more = (ward.curve(sized.beds + n) if sized.beds else Row() for n in (0, 1))
    a_year = 365.25 if ward.rule == "wait" else 365.25 / DAYS_IN[period]
    hidden = study.evidence.hidden.get(sized.name)
    seasons = {
        f"beds_{name}": need.fewest(f"risk_{name}") if study.knows_seasons else None
        for name in ("dec_feb", "jun_aug")
    }
    return {
        "unit": sized.name,
        "load": ward.load,
        "beds": beds,
        "beds_low": low,
        "beds_high": high,
        **seasons,
        "occupancy": need.rows[beds].occupancy if beds else None,
        "p_over": ward.p_over(beds) if beds else None,
        "beds_now": sized.beds,
        "risk_now": 1.0 if sized.beds == 0 and ward.rule != "wait" else now.risk,
        "unstable": ward.rule == "wait" and sized.beds is not None and now.unstable,
        "next_bed": max(now.harm - more.harm, 0) * a_year if not now.unstable else None,
        "refused_before": hidden.share if hidden and hidden.share else None,
    }


def changes_table(before: pl.DataFrame, after: Sequence[Sized]) -> pl.DataFrame:
    """`before` is the table of wards as things stand."""
    had, rows = dict(before["unit", "beds"].rows()), []
    for ward in after:
        parts = [had.get(unit, 0) for unit in ward.units]
        old, new = None if None in parts else sum(parts), ward.need.fewest()
        saved = None if old is None or new is None else old - new
        rows.append({"unit": ward.name, "beds_before": old, "beds_after": new, "beds_saved": saved})
    return _table(rows)
