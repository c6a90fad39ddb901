"""Which columns of a table of daily counts are its days and its units, going by their values."""

import re
from collections.abc import Collection
from dataclasses import replace

import polars as pl

from wardcast.tables.kinds.stays.choosing.evidence import Evidence, kind_of
from wardcast.tables.roles import Chooser, Wanted, header_key
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import as_numbers, as_text
from wardcast.tables.values.dates import looks_like_date
from wardcast.tables.wide import Across, WideWanted, lengthened

_CENSUS = re.compile(r"oc+up|census|patients|present|recens")
_BEDS = re.compile(r"beds|lits|capacit")
_FREE = re.compile(r"free|empty|vacant|available|libre|dispo")
_RATE = re.compile(r"(?i)%|\b(rate|taux|pct|percent)\b")
#: Numbers that lie beside the wards' own, and count nobody who is present.
_NO_WARD = re.compile(
    r"^(year|month|week|day|annee|mois|semaine|jour|id$|row$|index$)|admissions$|discharges|deaths"
    r"|entrees|sorties|deces"
)
_FEWEST_DAYS = 28
#: A larger number may be a date, as a spreadsheet stores it.
_MOST = 25_000


def looks_like_counts(first_rows: pl.DataFrame) -> bool:
    """Whole numbers by day: under a column of dates that no unit repeats, or across dates."""
    if days_across(first_rows.columns):
        return True
    cells = pl.DataFrame([as_text(column) for column in first_rows])
    kinds = {column.name: kind_of(column) for column in cells}
    days = [h for h in kinds if kinds[h] == "date"] or [h for h in kinds if kinds[h] == "serial"]
    if len(days) != 1 or not any(is_count(cells[h]) for h in cells.columns if h != days[0]):
        return False
    cells = _by_day(cells, days[0])
    return _is_key(cells, days[0]) or unit_among(cells, days[0], cells.columns) is not None


def _settle(raw: RawTable, wanted: Wanted) -> RawTable:
    if raw.roles or not len(raw):
        return raw
    evidence = Evidence(raw, wanted)
    found = evidence.found
    if "date" not in found and evidence.is_free("date"):
        if days := days_across(raw.cells.columns):
            return _read_across(evidence, "date", days)
        if len(days := evidence.unused("date")) != 1:
            return raw
        evidence.choose("date", (days[0],))
        evidence.say("counts_date", header=days[0])
    if "date" not in evidence.found:
        return raw
    day = evidence.found["date"][0]
    cells = _by_day(pl.DataFrame([as_text(column) for column in raw.cells.head(20_000)]), day)
    once = _is_key(cells, day)
    if not once and "unit" not in found and evidence.is_free("unit"):
        others = evidence.unused("names", "key", "serial", "other")
        if unit := unit_among(cells, day, others):
            evidence.choose("unit", (unit,))
            evidence.say("counts_unit", header=unit)
    if "census" in found or not evidence.is_free("census"):
        return evidence.raw
    numbers = [h for h in evidence.unused("names", "key", "other") if is_count(cells[h])]
    named = [header for header in numbers if _CENSUS.search(header_key(header))]
    wards = [header for header in numbers if _may_be_ward(cells[header])]
    sure = _has_total(cells.select(wards))
    wards = wards if sure else named or wards
    if once and "unit" not in found and len(wards) > 1:
        # They might as well be one ward's beds and patients.
        evidence.say("counts_wards", warning=not sure and len(wards) < 4, units=wards)
        if others := [header for header in cells.columns if header not in (day, *wards)]:
            evidence.say("counts_unused", headers=others)
        return _read_across(evidence, "unit", wards)
    if len(named) == 1:
        evidence.choose("census", (named[0],))
        evidence.say("counts_census", header=named[0])
    return evidence.raw


def _may_need(cells: pl.Series, found: Collection[str]) -> bool:
    return True


CHOOSER = Chooser(_settle, _may_need)


def days_across(headers: list[str]) -> list[str]:
    """None if they are so few that they may be years."""
    days = [header for header in headers if looks_like_date(header)]
    return days if len(days) >= _FEWEST_DAYS else []


def is_count(text: pl.Series) -> bool:
    """Mostly: its reader will point out a cell that is no number."""
    numbers = as_numbers(text)
    whole = ((numbers % 1 == 0) & (numbers.abs() < _MOST)).sum()
    return whole > max(0.9 * numbers.count(), 0.2 * text.count()) and not _RATE.search(text.name)


def _by_day(cells: pl.DataFrame, header: str) -> pl.DataFrame:
    """Without the times of day, by which each row of a log of events would have its own date."""
    text = pl.col(header).str.replace(r"[ T:]\d{1,2}[:h]\d\d.*", "")
    return cells.with_columns(text.str.replace(r"^(\d{8})T?\d{4}.*|^(\d{5})[.,]\d+$", "${1}${2}"))


def _is_key(cells: pl.DataFrame, *headers: str) -> bool:
    """But for rows that are there twice, and for a slip that the reader will point out."""
    return cells.select(headers).n_unique() >= 0.98 * cells.n_unique()


def unit_among(cells: pl.DataFrame, day: str, headers: list[str]) -> str | None:
    """The column whose values come back day after day, once on each. Names go before codes."""
    days = cells[day].n_unique()
    units = [
        header
        for header in headers
        if header != day
        and cells[header].n_unique() * days <= 3 * len(cells)
        and _is_key(cells, day, header)
    ]
    return min(units, key=lambda h: (cells[h].n_unique(), is_count(cells[h])), default=None)


def _may_be_ward(text: pl.Series) -> bool:
    name = header_key(text.name)
    steady = (text != text.shift()).sum() < 0.1 * len(text)
    return not _NO_WARD.search(name) and not (steady and _BEDS.search(name))


def _has_total(wards: pl.DataFrame) -> bool:
    if wards.width < 3 or any(_FREE.search(header_key(header)) for header in wards.columns):
        return False
    figures = pl.DataFrame([as_numbers(column).alias(column.name) for column in wards])
    total = figures.sum_horizontal()
    return any((2 * each == total).sum() > 0.9 * len(total) for each in figures)


def _read_across(evidence: Evidence, role: str, headers: list[str]) -> RawTable:
    """A row for each cell under `headers`. A table's other figures are not each cell's own."""
    other = "date" if role == "unit" else "unit"
    names = [header for header in evidence.unused("names", "key") if header not in headers]
    beside = evidence.found.get(other) or names[:1]
    across = Across(role, "census", lambda header: header if header in headers else None)
    roles = [each for each in evidence.wanted.roles if each.name in (role, other, "census")]
    wanted = WideWanted(roles, {other: ",".join(beside)}, across=[across])
    long = lengthened(evidence.raw, wanted, {})
    said = (n for n in long.notices if (n.message.key, role) != ("wide.columns", "unit"))
    return replace(long, roles={}, notices=tuple(said))
