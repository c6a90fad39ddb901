"""The tables of `infections`, from the arrays of the numerical modules."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.infection import coefficient as estimate
from wardcast.infection.comparison import Comparison
from wardcast.infection.gaps import GapLaw, gap_law, has_whole_nights
from wardcast.infection.monitoring import Charts, Watched
from wardcast.infection.rate_charts import RateCharts
from wardcast.infection.regression import odds_ratios, regression_line
from wardcast.infection.tally import Tally, single_tally, sums_by
from wardcast.tables.kinds.infection_counts import InfectionCounts, period_ends
from wardcast.tables.kinds.infection_stays import POOL, InfectionStays

_LEADING = ("provider", "stays", "events", "R", "R_low", "R_high", "C", "flag")
_COMPARED = ("expected", "ratio", "ratio_limit_low", "ratio_limit_high", "p_value", "R_line",
             "odds_ratio", "odds_ratio_low", "odds_ratio_high")  # fmt: skip
#: How many values of Ψ are written for the pool and for a provider, and how far down.
_POOL_POINTS, _PROVIDER_POINTS, _LEAST_PSI = 2000, 30, 0.001
_MONITOR = {
    "provider": pl.String, "event": pl.Int64, "date": pl.Date, "baseline": pl.Boolean,
    "gap": pl.Float64, "gap_lower": pl.Float64, "gap_upper": pl.Float64, "pair": pl.Float64,
    "pair_lower": pl.Float64, "gap_signal": pl.String, "cusum": pl.Float64,
    "cusum_limit": pl.Float64, "cusum_signal": pl.Boolean,
}  # fmt: skip
_SERIES = {
    "provider": pl.String, "baseline_end": pl.Date, "baseline_events": pl.Int64,
    "median_gap": pl.Float64, "events": pl.Int64, "expected": pl.Float64,
    "short_gaps": pl.Int64, "long_gaps": pl.Int64, "cusum_signals": pl.Int64,
    "first_signal": pl.Date, "last_signal": pl.Date, "last_short_gap": pl.Date,
    "risen": pl.Boolean,
}  # fmt: skip
_RATE_SERIES = {
    "provider": pl.String, "baseline_end": pl.Date, "baseline_events": pl.Int64,
    "events": pl.Int64, "expected": pl.Float64, "high_periods": pl.Int64, "low_periods": pl.Int64,
    "cusum_signals": pl.Int64, "first_signal": pl.Date, "last_signal": pl.Date,
    "last_high_period": pl.Date, "risen": pl.Boolean, "dispersion": pl.Float64,
}  # fmt: skip
_MOVEMENT = {
    "ratio": pl.Float64, "ratio_low": pl.Float64, "ratio_high": pl.Float64,
    "recent_from": pl.Date, "recent_ratio": pl.Float64, "change": pl.String,
    "new_baseline_start": pl.Date,
}  # fmt: skip
_PERIODS = {
    "provider": pl.String, "date": pl.Date, "baseline": pl.Boolean, "events": pl.Int64,
    "bed_days": pl.Float64, "rate": pl.Float64, "baseline_rate": pl.Float64,
    "rate_lower": pl.Float64, "rate_upper": pl.Float64, "rate_signal": pl.String,
    "cusum": pl.Float64, "cusum_limit": pl.Float64, "cusum_signal": pl.Boolean,
}  # fmt: skip


def estimate_tables(
    stays: InfectionStays, tally: Tally, per: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each provider's estimates, then the pool's; and their Ψ, the pool's first."""
    at_risk = None if stays.at_risk is None else sums_by(stays.provider, stays.at_risk)
    pooled_at_risk = None if at_risk is None else at_risk.sum(keepdims=True)
    pool, curves = _estimates([POOL], tally.pooled(), pooled_at_risk, per)
    if not stays.providers:
        return pool, curves
    each, their_curves = _estimates(stays.providers, tally, at_risk, per)
    return pl.concat([each, pool]), pl.concat([curves, their_curves])


def count_tables(counts: InfectionCounts, per: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """As `estimate_tables`, with blanks for all that needs the lengths of stays."""
    sums = (sums_by(counts.provider, each) for each in (counts.events, counts.bed_days))
    events, bed_days = (np.append(s[: len(counts.providers)], s.sum()) for s in sums)
    known = {"provider": [*counts.providers, POOL], "events": events.astype(np.int64)}
    table = pl.DataFrame({**known, "bed_days": bed_days, **_rates("rate", events, bed_days, per)})
    columns, curves = _estimates([POOL], single_tally(*np.ones((3, 1))), None, per)
    return pl.concat([columns.clear(), table], how="diagonal"), curves.clear()


def provider_table(estimates: pl.DataFrame, comparison: Comparison | None) -> pl.DataFrame:
    if comparison is None:
        blank = dict.fromkeys(_COMPARED, pl.lit(None, pl.Float64))
        table = estimates.with_columns(flag=pl.lit(None, pl.String), **blank)
    else:
        compared = _compared(estimates.head(-1), comparison)
        table = estimates.join(compared, on="provider", how="left", maintain_order="left")
    return _blank_if_not_finite(table.select(*_LEADING, pl.exclude(_LEADING)))


def monitor_table(charts: dict[str, Charts]) -> pl.DataFrame:
    """A row for each event."""
    frames = [
        pl.DataFrame(
            {
                "provider": name,
                "event": np.arange(1, len(chart.day) + 1),
                "date": chart.day,
                "baseline": chart.in_baseline,
                "gap": chart.gap,
                "gap_lower": chart.limits.lower,
                "gap_upper": chart.limits.upper,
                "pair": chart.pair,
                "pair_lower": chart.limits.pair_lower,
                "gap_signal": np.select([chart.short, chart.long], ["short", "long"], ""),
                "cusum": chart.cusum,
                "cusum_limit": chart.cusum_limit,
                "cusum_signal": chart.cusum_signal,
            }
        ).cast(pl.Schema(_MONITOR))
        for name, chart in charts.items()
    ]
    table = pl.concat([pl.DataFrame(schema=_MONITOR), *frames])
    return _blank_if_not_finite(table.with_columns(pl.col("gap_signal").replace("", None)))


def series_table(
    charts: dict[str, Charts], risen: Sequence[str], false_flag: float
) -> pl.DataFrame:
    """A row for each monitored series. Counts and signals are those after its baseline."""

    def rows() -> Iterator[tuple[Any, ...]]:
        for name, chart in charts.items():
            later = ~chart.in_baseline
            days = chart.day[later & chart.cusum_signal].tolist()
            yield (
                name, chart.baseline_end, int((~later).sum()), chart.limits.median,
                int(later.sum()), chart.expected, int(chart.short[later].sum()),
                int(chart.long[later].sum()), len(days), min(days, default=None),
                max(days, default=None), max(chart.day[later & chart.short].tolist(), default=None),
                name in risen,
            )  # fmt: skip

    return _with_movements(pl.DataFrame(list(rows()), _SERIES, orient="row"), charts, false_flag)


def period_table(charts: dict[str, RateCharts], per: int) -> pl.DataFrame:
    """A row for each period of each series."""
    frames = [
        pl.DataFrame(
            {
                "provider": name,
                "date": chart.day,
                "baseline": chart.in_baseline,
                "events": chart.events,
                "bed_days": chart.bed_days,
                "rate": per * chart.events / chart.bed_days,
                "baseline_rate": per * chart.usual / chart.bed_days,
                "rate_lower": per * chart.lower / chart.bed_days,
                "rate_upper": per * chart.upper / chart.bed_days,
                "rate_signal": np.select([chart.high, chart.low], ["high", "low"], ""),
                "cusum": chart.cusum,
                "cusum_limit": chart.cusum_limit,
                "cusum_signal": chart.cusum_signal,
            }
        ).cast(pl.Schema(_PERIODS))
        for name, chart in charts.items()
    ]
    table = pl.concat([pl.DataFrame(schema=_PERIODS), *frames])
    return table.with_columns(pl.col("rate_signal").replace("", None))


def rate_series_table(
    charts: dict[str, RateCharts], risen: Sequence[str], false_flag: float
) -> pl.DataFrame:
    """As `series_table`, for counts."""

    def rows() -> Iterator[tuple[Any, ...]]:
        for name, chart in charts.items():
            later, since = ~chart.in_baseline, chart.movement.since
            days, high = (chart.day[later & s].tolist() for s in (chart.cusum_signal, chart.high))
            yield (
                name, int(period_ends(chart.day)[chart.baseline - 1]), int(since.baseline_events),
                int(since.events), chart.usual[later].sum(), len(high), int(chart.low[later].sum()),
                len(days), min(days, default=None), max(days, default=None),
                max(high, default=None), name in risen, since.dispersion,
            )  # fmt: skip

    table = pl.DataFrame(list(rows()), _RATE_SERIES, orient="row")
    return _with_movements(table, charts, false_flag)


def _with_movements(
    table: pl.DataFrame, charts: Mapping[str, Watched], false_flag: float
) -> pl.DataFrame:
    chance = false_flag / max(len(charts), 1)
    rows = [
        (
            moved.since.ratio, *moved.since.limits(), moved.recent_from, moved.recent.ratio,
            moved.change(chance), moved.turned if moved.has_left_baseline(chance) else None,
        )
        for moved in (chart.movement for chart in charts.values())
    ]  # fmt: skip
    return _blank_if_not_finite(table.hstack(pl.DataFrame(rows, _MOVEMENT, orient="row")))


def _estimates(
    names: Sequence[str], tally: Tally, at_risk: Floats | None, per: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    coefficient = estimate.adjustment_coefficient(tally)
    low, high = estimate.coefficient_limits(tally, coefficient)
    scale = estimate.scale_constant(tally, coefficient)
    events, bed_days = tally.total(tally.infected), tally.total(tally.stays * tally.nights)
    medians, curves = [], []
    for index, name in enumerate(names):
        own = tally.of(index)
        law = gap_law(own)
        constant = scale[index]
        if has_whole_nights(own) and np.isfinite(constant):
            constant = estimate.whole_night_constant(coefficient[index], constant)
        medians.append(law.exceeded_by(0.5))
        curves.append(_curve(name, law, constant))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = tally.total(tally.uninfected * tally.nights) / tally.total(tally.uninfected)
    table = pl.DataFrame(
        {
            "provider": list(names),
            "stays": tally.total(tally.stays).astype(np.int64),
            "events": events.astype(np.int64),
            "R": coefficient,
            "R_low": low,
            "R_high": high,
            "C": scale,
            "C_unstable": estimate.unstable_scale(tally, coefficient),
            "R_rare": estimate.rare_event_coefficient(tally),
            "median_gap": medians,
            "mean_uninfected_stay": mean,
            "bed_days": bed_days,
            **_rates("rate", events, bed_days, per),
            "days_at_risk": events * np.nan if at_risk is None else at_risk,
            **_rates("rate_at_risk", events, events * np.nan if at_risk is None else at_risk, per),
        }
    )
    return table, pl.concat(curves)


def _rates(name: str, events: Floats, bed_days: Floats, per: int) -> dict[str, Floats]:
    low, high = estimate.rate_limits(events, bed_days)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {name: per * events / bed_days, f"{name}_low": per * low, f"{name}_high": per * high}


def _curve(name: str, law: GapLaw, constant: float) -> pl.DataFrame:
    """Ψ at whole bed-days, or at no point if there is no event."""
    last = law.exceeded_by(_LEAST_PSI)
    bed_days = np.empty(0)
    if np.isfinite(last):
        stride = max(np.ceil(last / (_POOL_POINTS if name == POOL else _PROVIDER_POINTS)), 1)
        bed_days = np.arange(0, last + stride, stride)
    with np.errstate(invalid="ignore"):
        exponential = constant * np.exp(-law.coefficient * bed_days)
    columns = {"bed_days": bed_days, "psi": law.survival(bed_days), "exponential": exponential}
    return pl.DataFrame(columns).fill_nan(None).select(pl.lit(name).alias("provider"), pl.all())


def _compared(estimates: pl.DataFrame, comparison: Comparison) -> pl.DataFrame:
    events, stays = comparison.events, estimates["stays"].cast(pl.Float64).to_numpy()
    mean = estimates["mean_uninfected_stay"].to_numpy()
    line = regression_line(mean, estimates["R"].to_numpy(), stays)
    low, high = comparison.limits()
    expected = comparison.expected
    with np.errstate(divide="ignore", invalid="ignore"):
        on_line = mean * np.nan if line is None else line.intercept + line.slope / mean
    values = (expected, events / expected, low / expected, high / expected, comparison.p_values(),
              on_line, *odds_ratios(events, stays))  # fmt: skip
    flags = [{1: "high", -1: "low"}.get(flag) for flag in comparison.flags().tolist()]
    return pl.DataFrame(dict(zip(_COMPARED, values, strict=True))).with_columns(
        estimates["provider"], flag=pl.Series(flags, dtype=pl.String)
    )


def _blank_if_not_finite(table: pl.DataFrame) -> pl.DataFrame:
    numbers = pl.col(pl.Float64)
    return table.with_columns(pl.when(numbers.is_finite()).then(numbers))
