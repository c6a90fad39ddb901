"""What a table of daily counts holds, and which of its figures a forecast would not use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wardcast.messages import Language, Message
from wardcast.population.fitting.count_flaws import Flaws, flaws_in
from wardcast.population.fitting.from_counts import LEAST_DAYS, announce_counts, usable_census
from wardcast.questions.check.report import census_figure, columns_of
from wardcast.results.page import Column, Grid, Section
from wardcast.results.result import Result
from wardcast.tables.kinds.counts import DailyCounts, read_counts
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CountsCheck(Result):
    roles: pl.DataFrame
    #: `unit, days, first, last, present, mean_census`.
    units: pl.DataFrame
    #: `unit, first, last, finding`: each run of days that a forecast goes without.
    gaps: pl.DataFrame
    #: `finding, count`, for `rows`, `missing`, `false_zeros`, `repeated_values` and `spikes`.
    findings: pl.DataFrame
    usable: bool
    _census: pl.DataFrame

    def _title(self) -> Message:
        return Message("counts.check_title")

    def _headlines(self) -> Sequence[Message]:
        span = {"first": self.units["first"].min(), "last": self.units["last"].max()}
        found = [Message("check.role", **row) for row in self.roles.iter_rows(named=True)]
        return [
            Message("counts.usable" if self.usable else "counts.unusable", least=LEAST_DAYS),
            Message("counts.extent", units=len(self.units), **span, **dict(self.findings.rows())),
            Message("check.roles", roles=found),
        ]

    def _sections(self, lang: Language) -> Sequence[Section]:
        units = columns_of(self.units.drop("days", "mean_census")) | {
            "days": Column(Message("counts.column_days")),
            "mean_census": Column(Message("counts.column_mean_census"), ".1f"),
        }
        gaps = columns_of(self.gaps.drop("finding"))
        gaps["finding"] = Column(Message("counts.column_finding"))
        rows = [r | {"finding": Message(f"counts.is_{r['finding']}")} for r in self.gaps.to_dicts()]
        sections = [
            Section(Message("check.census"), [census_figure(self._census, lang)]),
            Section(Message("check.units"), [Grid(units, self.units.to_dicts(), most_rows=200)]),
        ]
        return sections + [Section(Message("counts.gaps_title"), [Grid(gaps, rows)])] * bool(rows)


def check_counts(source: Source, reading: Reading) -> CountsCheck:
    counts = read_counts(source, reading)
    announce_counts(counts, counts.last, reading.notices)
    flaws, usable = flaws_in(counts.census), usable_census(counts, counts.last)
    found = {name: int(flags.sum()) for name, flags in flaws._asdict().items()}
    found = {"rows": int((~np.isnan(counts.census)).sum())} | found
    days = pl.Series("date", np.arange(counts.first, counts.last + 1)).cast(pl.Date)
    total = pl.DataFrame(usable.T).fill_nan(None).fill_null(strategy="forward").sum_horizontal()
    units = _units(counts, usable, days)
    return CountsCheck(
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
        roles=pl.DataFrame([*counts.headers.items()], ["role", "header"], orient="row"),
        units=units,
        gaps=_gaps(counts, flaws),
        findings=pl.DataFrame({"finding": [*found], "count": [*found.values()]}),
        usable=bool((units["days"] >= LEAST_DAYS).any()),
        _census=pl.DataFrame([days, total.alias("value")]),
    )


def _units(counts: DailyCounts, usable: np.ndarray, days: pl.Series) -> pl.DataFrame:
    rows = pl.DataFrame({"unit": counts.units}).join(
        days.to_frame(), how="cross", maintain_order="left_right"
    )
    rows = rows.with_columns(census=usable.ravel()).drop_nans("census")
    return rows.group_by("unit", maintain_order=True).agg(
        days=pl.len().cast(pl.Int64),
        first=pl.min("date"),
        last=pl.max("date"),
        present=pl.last("census").cast(pl.Int64),
        mean_census=pl.mean("census"),
    )


def _gaps(counts: DailyCounts, flaws: Flaws) -> pl.DataFrame:
    edges = np.diff(np.array(flaws, np.int8), prepend=0, append=0)
    (kind, unit, first), after = np.nonzero(edges == 1), np.nonzero(edges == -1)[2]
    gaps = pl.DataFrame(
        {
            "unit": pl.Series(counts.units).gather(unit),
            "first": counts.first + first,
            "last": counts.first + after - 1,
            "finding": pl.Series(Flaws._fields).gather(kind),
        }
    )
    return gaps.with_columns(pl.col("first", "last").cast(pl.Date)).sort("unit", "first")
