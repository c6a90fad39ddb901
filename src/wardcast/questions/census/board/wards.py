"""The figures of the board, from a forecast's tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import product
from math import ceil, floor
from typing import Any

import polars as pl

from wardcast.messages import Text
from wardcast.population.model.file import TOTAL
from wardcast.questions.census.sentences import unit_label

#: Tonight, and seven more.
NIGHTS = 8
_OUT, _IN = ("discharges", "transfers_out"), ("admissions", "transfers_in")


@dataclass(frozen=True)
class Fill:
    """How full a ward is at a moment, or at the end of a day."""

    when: date
    mean: float
    beds: int | None
    p_over: float | None = None

    @property
    def people(self) -> int:
        return floor(self.mean + 0.5)

    @property
    def free(self) -> int:
        """Negative if it is short. A ward with no figure for its beds has neither."""
        return 0 if self.beds is None else self.beds - self.people

    @property
    def occupancy(self) -> float:
        if self.beds is None:
            return 0.0
        return self.people / self.beds if self.beds else float("inf") if self.people else 0.0


@dataclass(frozen=True)
class Ward:
    name: str
    now: Fill
    #: From now to midnight. Empty where there is no hourly view.
    hours: Sequence[Fill]
    nights: Sequence[Fill]
    #: Expected to leave and to come, before midnight.
    moves: tuple[int, int] | None = None
    #: The chance of passing its beds at least once, by the last of the nights.
    p_over_by: float | None = None

    @property
    def label(self) -> Text:
        return unit_label(self.name)

    @property
    def tonight(self) -> Fill:
        return self.nights[0]

    @property
    def peak(self) -> Fill | None:
        """The first hour of the highest expected census."""
        return max(self.hours, key=lambda fill: fill.mean, default=None)

    @property
    def today(self) -> list[Fill]:
        return [fill for fill in (self.now, self.peak, self.tonight) if fill]

    @property
    def has_beds(self) -> bool:
        return any(fill.beds is not None for fill in (self.now, *self.nights))

    @property
    def urgency(self) -> tuple[float, ...]:
        """Lowest for the worst: short or full today, then short soonest, then fullest."""
        short_today = min([1, *(fill.free for fill in self.today if fill.beds or fill.people)])
        first_short = next((n for n, fill in enumerate(self.nights) if fill.free < 0), NIGHTS)
        fullest = max(fill.occupancy for fill in self.today)
        return short_today, first_short, -fullest, -(self.tonight.p_over or 0), -self.now.mean


def wards_of(
    census: pl.DataFrame, flows: pl.DataFrame | None, hourly: pl.DataFrame | None
) -> dict[str, Ward]:
    """Each unit's figures, and the hospital's under `TOTAL`."""
    days = _rows_by_unit(census.filter(pl.col("horizon") <= NIGHTS).sort("horizon"))
    today = days[TOTAL][1]["date"]
    midnight = datetime.combine(today + timedelta(1), time())
    hours = {} if hourly is None else _rows_by_unit(hourly.filter(pl.col("time") <= midnight))
    moves = {} if flows is None else _rows_by_unit(flows.filter(date=today))
    return {unit: _ward(unit, days[unit], hours.get(unit, []), moves.get(unit)) for unit in days}


def summed(name: str, wards: Sequence[Ward]) -> Ward:
    """Expected numbers add up; chances do not, and nor do transfers among the wards."""

    def added(fills: Sequence[Fill]) -> Fill:
        beds = [fill.beds for fill in fills if fill.beds is not None]
        total = sum(beds) if len(beds) == len(fills) else None
        return Fill(fills[0].when, sum(fill.mean for fill in fills), total)

    hours = [added(fills) for fills in zip(*(ward.hours for ward in wards), strict=False)]
    nights = [added(fills) for fills in zip(*(ward.nights for ward in wards), strict=True)]
    return Ward(name, added([ward.now for ward in wards]), hours, nights)


Rows = Sequence[Mapping[str, Any]]


def _rows_by_unit(table: pl.DataFrame) -> dict[str, Rows]:
    parts = table.partition_by("unit", as_dict=True)
    return {unit: part.to_dicts() for (unit,), part in parts.items()}


def _ward(name: str, days: Rows, hours: Rows, flows: Rows | None) -> Ward:
    observed, *nights = (_fill(row, "date") for row in days)
    by_hour = [_fill(row, "time") for row in hours]
    now = by_hour[0] if by_hour else observed
    moves = None if flows is None else _whole_moves(name, flows, nights[0].people - now.people)
    return Ward(name, now, by_hour, nights, moves, days[-1].get("p_over_by"))


def _fill(row: Mapping[str, Any], when: str) -> Fill:
    beds = None if row["capacity"] is None else floor(row["capacity"])
    return Fill(row[when], row["mean"], beds, row["p_over"])


def _whole_moves(unit: str, flows: Rows, change: int) -> tuple[int, int]:
    """Each rounded up or down, so that present − out + in is the figure shown for tonight."""
    kinds = slice(1) if unit == TOTAL else slice(None)
    out, into = (sum(r["mean"] for r in flows if r["flow"] in side[kinds]) for side in (_OUT, _IN))
    pairs = product((floor(out), ceil(out)), (floor(into), ceil(into)))
    return min(pairs, key=lambda p: (abs(p[1] - p[0] - change), abs(p[0] - out) + abs(p[1] - into)))
