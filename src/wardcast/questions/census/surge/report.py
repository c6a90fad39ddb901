"""An epidemic on the board: when each ward runs out, and how many electives wait."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from wardcast.messages import Message, Text
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS
from wardcast.population.model.file import TOTAL
from wardcast.questions.census.board.sentences import at_most
from wardcast.questions.census.sentences import unit_label
from wardcast.questions.census.surge.outlook import SurgeOutlook, Surging
from wardcast.results.board import Board
from wardcast.results.page import Block, Column, Grid, Section
from wardcast.results.sketches import Fan

_MOST_NAMED, _WORTH_SAYING = 5, 0.1


@dataclass(frozen=True)
class SurgeView:
    surging: Surging
    outlook: SurgeOutlook

    def headlines(self) -> list[Message]:
        return [*self._findings(), self._share()]

    def on(self, board: Board) -> Board:
        short = self.outlook.weeks["short_from"].is_not_null().any()
        findings = self._findings()
        said: Text = findings[0]
        for line in findings[1:]:
            said = Message("board.then", first=said, then=line)
        sentences = [*board.sentences, ("ahead wide" if short else "calm wide", said)]
        return replace(board, sentences=sentences, caveats=[self._share(), *board.caveats])

    def section(self) -> Section:
        weeks, has_beds = self.outlook.weeks, self._has_beds
        columns = {"label": Column(Message("board.column_ward"))}
        if has_beds:
            columns["runs_out"] = Column(Message("surge.column_runs_out"))
        for week in weeks["week"].unique(maintain_order=True):
            columns[str(week)] = Column(Message("surge.column_week", week=week))
        if self._has_electives:
            columns["postponed"] = Column(Message("surge.column_postponed"))
        units = [TOTAL, *(unit for unit, _ in self._by_urgency())]
        rows = [self._row(unit, weeks.filter(unit=unit)) for unit in units]
        if self._has_electives:
            rows.insert(1, self._postponed_row(weeks.filter(unit=TOTAL)))
        guide = [Message("surge.guide" if has_beds else "surge.guide_no_beds")]
        guide += [Message("surge.guide_electives")] * self._has_electives
        blocks: list[Block] = [Grid(columns, rows, most_rows=200), *guide, *self._charts()]
        return Section(Message("surge.title", name=self.surging.name), blocks, open=True)

    def electives(self) -> list[Message]:
        if not self._has_electives:
            return []
        postponed = self.outlook.postponed
        waiting, until = postponed.waiting.sum(axis=(0, 1)), self._until
        low, high = np.quantile(waiting, [0.1, 0.9]).round().astype(int)
        if not high:
            return [Message("surge.none_wait")]
        figures = {"count": round(waiting.mean()), "due": round(postponed.due.sum())}
        lines = [Message("surge.wait", **figures, low=low, high=high, until=until)]
        if (anyway := round(postponed.anyway)) >= max(1, 0.1 * waiting.mean()):
            lines.append(Message("surge.anyway", count=anyway))
        if (chance := (postponed.unplaced.max(axis=0) >= 1).mean()) >= _WORTH_SAYING:
            lines.append(Message("surge.even_so", chance=chance))
        return lines

    def beside(self, baseline: "SurgeView") -> list[Message]:
        """What a what-if does to the electives who wait."""
        now, was = (v.outlook.postponed.waiting.sum(axis=(0, 1)).mean() for v in (self, baseline))
        return [Message("surge.wait_instead", count=now, was=was)] * (max(now, was) >= 0.5)

    @property
    def _has_beds(self) -> bool:
        return bool(self.outlook.weeks["capacity"].is_not_null().any())

    @property
    def _has_electives(self) -> bool:
        wards = self.outlook.weeks.filter(pl.col("unit") != TOTAL)
        return bool(wards["capacity"].is_not_null().any() and self.outlook.postponed.due.any())

    @property
    def _until(self) -> date:
        return self.outlook.census["date"][-1]

    def _by_urgency(self) -> list[tuple[str, date | None]]:
        wards = self.outlook.weeks.filter(pl.col("unit") != TOTAL).group_by("unit")
        first = pl.col("week").filter(pl.col("free") < 0).min()
        worst = wards.agg(first, pl.min("free"), -pl.max("p_over", "epidemic"))
        worst = worst.sort("week", "free", "p_over", "epidemic", "unit", nulls_last=True)
        return worst.select("unit", "week").rows()

    def _findings(self) -> list[Message]:
        name, ranked = self.surging.name, self._by_urgency()
        if not self._has_beds:
            top = self.outlook.weeks.filter(unit=TOTAL).sort("mean").row(-1, named=True)
            return [Message("surge.peak", name=name, **top, low=top["q10"], high=top["q90"])]
        whole = self.outlook.weeks.filter(unit=TOTAL).drop_nulls("short_from")["week"]
        short = [*((TOTAL, week) for week in whole[:1]), *(pair for pair in ranked if pair[1])]
        if not short:
            top = self.outlook.weeks.drop_nulls("p_over").sort("p_over").row(-1, named=True)
            key = "surge.at_risk" if top["p_over"] >= _WORTH_SAYING else "surge.calm"
            about = {"unit": _label(top["unit"]), "chance": top["p_over"], "week": top["week"]}
            return [Message(key, name=name, until=self._until, **about), *self.electives()]
        weeks = []
        for week in sorted({week for _, week in short if week}):
            units = at_most([_label(unit) for unit, own in short if own == week], _MOST_NAMED)
            weeks.append(Message("surge.in_week", units=units, week=week))
        said = weeks[0]
        for later in weeks[1:]:
            said = Message("surge.and_then", first=said, then=later)
        return [Message("surge.runs_out", name=name, weeks=said), *self.electives()]

    def _share(self) -> Message:
        surge = self.surging.surge
        share, doubt = surge.share.mean.mean(), 1.28 * (surge.share.sd / surge.share.mean).mean()
        low, mid, high = (_percent(share * np.exp(side * doubt)) for side in (-1, 0, 1))
        key = f"surge.share_{surge.share_from}"
        return Message(key, share=mid, low=low, high=high, count=surge.marked)

    def _row(self, unit: str, weeks: pl.DataFrame) -> dict[str, Any]:
        first = weeks["short_from"].drop_nulls()
        row: dict[str, Any] = {"label": unit_label(unit), "runs_out": "", "postponed": ""}
        if unit == TOTAL:
            row["label"] = Message("surge.whole")
        if len(first):
            row["runs_out"] = Message("surge.on", day=first[0])
        for week in weeks.iter_rows(named=True):
            row[str(week["week"])] = _cell(week)
        if (due := weeks["electives"].sum()) >= 0.5 and weeks["postponed"].is_not_null().any():
            row["postponed"] = Message("surge.of", count=weeks["postponed"].sum(), due=due)
        return row

    def _postponed_row(self, weeks: pl.DataFrame) -> dict[str, Any]:
        cells = {
            str(week): Message("surge.of", count=count, due=due)
            for week, count, due in weeks.select("week", "postponed", "electives").rows()
        }
        label = Message("surge.column_postponed")
        return {"label": label, "runs_out": "", "postponed": "", **cells}

    def _charts(self) -> list[Fan]:
        whole, arriving = self.outlook.census.filter(unit=TOTAL), self.outlook.laid.arriving
        quantiles = dict(zip(QUANTILE_COLUMNS, np.quantile(arriving, LEVELS, axis=1), strict=True))
        # The first day may be partly over.
        coming = whole.select("date", **quantiles, mean=arriving.mean(axis=1))[2:]
        people, admissions = Message("forecast.people_axis"), Message("surge.a_day")
        return [
            Fan("surge", Message("surge.chart_beds"), True, forecast=whole, y_title=people),
            Fan(
                "surge: admissions",
                Message("surge.chart"),
                True,
                forecast=coming,
                y_title=admissions,
            ),
        ]


def _label(unit: str) -> Text:
    return Message("surge.hospital") if unit == TOTAL else unit_label(unit)


def _percent(share: float) -> Message:
    return Message("surge.percent", number=float(f"{100 * share:.2g}"))


def _cell(week: dict[str, Any]) -> Message:
    if week["capacity"] is None:
        return Message("surge.cell_patients", people=week["mean"])
    free = int(week["free"])
    key = "short" if free < 0 else "free" if week["p_over"] >= _WORTH_SAYING / 2 else "safe"
    return Message(f"surge.cell_{key}", beds=abs(free), chance=min(week["p_over"], 0.99))
