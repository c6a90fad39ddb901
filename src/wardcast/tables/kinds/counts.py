"""A census by unit and day, for hospitals that can export no stays."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.kinds.counts_layout import CHOOSER
from wardcast.tables.kinds.counts_repairs import under_new_names, without_days_to_come
from wardcast.tables.kinds.stays.reading import ONLY_UNIT
from wardcast.tables.roles import Role
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Table, read_table
from wardcast.tables.values.cells import plain_name
from wardcast.tables.wide import WideTable

_CENSUS = (
    "occupied", "occupied beds", "beds occupied", "midnight census", "daily census", "occupancy",
    "patients", "inpatients", "present", "lits occupés", "occupés", "présents", "patients présents",
    "recensement", "occupation",
)  # fmt: skip
COUNT_ROLES = (
    Role("date", ("day", "census date", "jour", "date du jour"), required=True, chooser=CHOOSER),
    Role("census", _CENSUS, required=True),
    Role("unit", ("ward", "department", "unité", "service", "hospital", "hôpital", "site")),
    Role("capacity", ("beds", "open beds", "beds available", "capacité", "lits", "lits ouverts")),
    Role("admissions", ("admitted", "entries", "entrées", "entrants")),
    Role("discharges", ("discharged", "exits", "sorties", "sortants")),
)
_AMOUNTS = ("census", "capacity", "admissions", "discharges")
_LONGEST = 40 * 366


@dataclass(frozen=True)
class DailyCounts:
    """Arrays are ``[unit, day - first]``, and NaN where the table has nothing."""

    units: tuple[str, ...]
    first: int
    #: The header of each role that the table has.
    headers: Mapping[str, str]
    census: Floats
    capacity: Floats
    admissions: Floats
    discharges: Floats

    @property
    def last(self) -> int:
        return self.first + self.census.shape[1] - 1


def read_counts(source: Source, reading: Reading) -> DailyCounts:
    table = read_table(source, COUNT_ROLES, reading)
    if "header" in table.raw.origins:
        table = WideTable(table.raw, table.headers, table.reading)
    unit = table.filled(table.text("unit")) if "unit" in table else table.text("unit")
    amounts = [table.valid_amounts(role, blanks=True) for role in _AMOUNTS]
    rows = pl.DataFrame([table.valid_dates("date"), unit.fill_null(ONLY_UNIT), *amounts])
    _check(table, rows)
    rows = rows.unique().drop_nulls("census").with_columns(pl.col("date").cast(pl.Int64))
    if rows.is_empty():
        raise InputError(Message("tables.empty", source=table.name))
    day = rows["date"].to_numpy()
    if np.ptp(day) > _LONGEST:
        far = pl.Series(np.abs(table.dates("date").cast(pl.Int64) - np.median(day)) > _LONGEST / 2)
        table.refuse(far, "date", Message("counts.far_date"))
    units, unit_index = np.unique(rows["unit"].to_numpy().astype(str), return_inverse=True)
    arrays = np.full((4, len(units), np.ptp(day) + 1), np.nan)
    values = rows.select(_AMOUNTS).cast(pl.Float64)
    arrays[:, unit_index, day - day.min()] = values.to_numpy().T
    if (total := _total_among(units.tolist(), arrays[0])) is not None:
        reading.notices.note("counts.total_left_out", unit=str(units[total]))
        units, arrays = np.delete(units, total), np.delete(arrays, total, axis=1)
    if "unit" in table and len(units) == 1 and plain_name(units[0]) == "all":
        units = np.array([ONLY_UNIT])
    first = int(day.min())
    arrays = without_days_to_come(arrays, first, reading)
    names, arrays = under_new_names(units.tolist(), arrays, first, reading)
    return DailyCounts(tuple(names), first, table.headers, *arrays)


def _check(table: Table, rows: pl.DataFrame) -> None:
    """A row that is there twice counts once; two figures for one day cannot be told apart."""
    again = ~rows.select(pl.struct("unit", "date").is_first_distinct()).to_series()
    same = ~rows.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    table.refuse(again & ~same, "date", Message("counts.two_figures"))
    if count := int(same.sum()):
        table.reading.notices.note("counts.repeated_rows", count=count)
    if "%" in table.headers["census"] or ((rows["census"] % 1 != 0).mean() or 0) > 0.5:  # type: ignore[operator]
        table.refuse(rows["census"].is_not_null(), "census", Message("counts.not_patients"))
    gaps = np.diff(np.unique(rows["date"].cast(pl.Int64).to_numpy()))
    if len(gaps) and np.median(gaps) > 1:
        raise InputError(Message("counts.not_daily", source=table.name, days=np.median(gaps)))


def _total_among(units: list[str], census: Floats) -> int | None:
    """The unit that is the sum of the others, whatever it is called."""
    total = np.nansum(census, axis=0)
    for index, own in enumerate(census):
        known = own > 0
        is_sum = known.any() and np.isclose(2 * own, total, rtol=0.01)[known].mean() > 0.9
        named = plain_name(units[index]) in ("all", "total")
        if len(units) > 1 and (named or (is_sum and len(units) > 2)):
            return index
    return None
