"""The tables of a sizing."""

from collections.abc import Mapping, Sequence
from math import isnan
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
            | {"p_over": ward.need.p_over(beds), "unstable": row.unstable}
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
            | _range(ward, study, factor, doubt)
            for ward in wards
            for year, factor, doubt in zip(study.growth.years, ward.growth, ward.doubt, strict=True)
        ]
    )


def wards_table(wards: Sequence[Sized], study: Study) -> pl.DataFrame:
    return _table([_ward(ward, study) for ward in wards])


def _range(ward: Sized, study: Study, factor: float, doubt: float) -> dict[str, int | None]:
    """It has no top where the stays cannot tell the demand."""
    low, high = ward.need.between(factor, doubt)
    seen = [study.evidence.hidden.get(unit) for unit in ward.units]
    unknown = any(each and each.verdict == "always_full" for each in seen)
    return {"beds_low": low, "beds_high": None if unknown else high}


def _ward(sized: Sized, study: Study) -> dict[str, Any]:
    need, hidden = sized.need, study.evidence.hidden.get(sized.name)
    now, more = (need.curve(sized.beds + n) if sized.beds else Row() for n in (0, 1))
    a_year = 365.25 if need.rule == "wait" else 365.25 / DAYS_IN[study.demand.years.period]
    seasons = {
        f"beds_{name}": need.fewest(need.settled, f"risk_{name}")
        if study.knows_seasons and not isnan(getattr(need.settled(need.beds), f"risk_{name}"))
        else None
        for name in ("dec_feb", "jun_aug")
    }
    return {
        "unit": sized.name,
        "load": need.load,
        "beds": need.beds,
        **_range(sized, study, 1, sized.doubt[0]),
        **seasons,
        "beds_alone": next((n for n, row in need.rows.items() if row.risk <= need.risk), None),
        "occupancy": need.settled(need.beds).occupancy,
        "p_over": need.p_over(need.beds),
        "beds_nights": need.beds_for_nights,
        "beds_now": sized.beds,
        "risk_now": 1.0 if sized.beds == 0 and need.rule != "wait" else now.risk,
        "unstable": need.rule == "wait" and sized.beds is not None and now.unstable,
        "next_bed": None if isnan(now.risk) else max(now.harm - more.harm, 0) * a_year,
        "refused_before": hidden.share if hidden and hidden.share else None,
    }


def changes_table(before: pl.DataFrame, after: Sequence[Sized]) -> pl.DataFrame:
    """`before` is the table of wards as things stand."""
    had, rows = dict(before["unit", "beds"].rows()), []
    for ward in after:
        parts = [had.get(unit, 0) for unit in ward.units]
        old, new = None if None in parts else sum(parts), ward.need.beds
        saved = None if old is None else old - new
        rows.append({"unit": ward.name, "beds_before": old, "beds_after": new, "beds_saved": saved})
    return _table(rows)
