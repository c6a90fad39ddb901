"""What the infection report is made from, and the labels that its parts share."""

from dataclasses import dataclass
from math import floor, log10
from typing import Any

import polars as pl

from wardcast.messages import Message, Text
from wardcast.tables.kinds.infection_stays import POOL

MOST_NAMED = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    providers: pl.DataFrame
    survival: pl.DataFrame
    monitor: pl.DataFrame
    signals: pl.DataFrame
    #: Whether the table held counts and bed-days, and not stays.
    from_counts: bool
    #: Of log odds between providers; None if they were not compared.
    spread: float | None
    added_nights: float
    provider_p_value: float | None
    covariates: tuple[str, ...]
    dated: bool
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
            -pl.col("bed_days" if self.from_counts else "stays"),
        ]
        return self.providers.head(-1).sort(keys, nulls_last=True, maintain_order=True)

    @property
    def alarms(self) -> str:
        """The column of `signals` that counts the signals of the chart beside the CUSUM."""
        return "high_periods" if self.from_counts else "short_gaps"

    @property
    def series(self) -> pl.DataFrame:
        """The monitored series, the most worrying first. A lone provider repeats the pool."""
        series = self.signals.head(1) if self.providers.height == 2 else self.signals
        order = ["risen", pl.col("cusum_signals") > 0, "last_signal", self.alarms]
        return series.sort(order, descending=True, nulls_last=True, maintain_order=True)

    @property
    def decimals(self) -> int:
        """For every R or rate shown: those that give the pool's three digits."""
        size = self.per * (self.pool["R"] or self.pool["R_high"] or self.pool["R_low"] or 1)
        size = (self.pool["rate"] or self.pool["rate_high"]) if self.from_counts else size
        return max(0, 2 - floor(log10(size)))

    def name(self, provider: str) -> Text:
        if provider != POOL:
            return provider
        whole = "all_periods" if self.from_counts else "all_stays"
        return label("pool" if self.providers.height > 2 else whole)


def span(low: float, high: float | None, per: int, decimals: int) -> Message:
    if high is None:
        return label("from", low=per * low, decimals=decimals)
    return label("between", low=per * low, high=per * high, decimals=decimals)


def rate_unit(per: int) -> Message:
    return label("per_day") if per == 1 else label("per_days", per=per)


def label(key: str, **values: Any) -> Message:
    return Message(f"infection_labels.{key}", **values)
