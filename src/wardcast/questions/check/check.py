"""What a table of stays holds, and what is wrong with it, without fitting anything."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import polars as pl

from wardcast.messages import Language, Message
from wardcast.periods import OPEN, day_date, day_number
from wardcast.population.calendar import Holidays, site_holidays
from wardcast.population.fitting.extract import Extract, checked_extract
from wardcast.population.model.file import TOTAL
from wardcast.population.within_day.export import ending_in
from wardcast.population.within_day.movements import moment_of
from wardcast.progress import announce
from wardcast.questions.check.counts import CountsCheck, check_counts
from wardcast.questions.check.report import (
    check_headlines,
    check_sections,
    checks_headline,
    checks_section,
    checks_table,
)
from wardcast.questions.check.series import SeriesCheck, check_series
from wardcast.questions.command import command
from wardcast.questions.options import (
    FILE,
    FILES,
    Columns,
    Country,
    DateFormat,
    Lang,
    Repair,
    SiteFile,
)
from wardcast.questions.schools.check import EnrolmentCheck, check_enrolment
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.checks.beds import check_beds
from wardcast.tables.checks.ending import check_dates
from wardcast.tables.checks.finding import CHECKS
from wardcast.tables.kinds.capacity import CAPACITY_ROLES, read_capacity
from wardcast.tables.kinds.counts import COUNT_ROLES
from wardcast.tables.kinds.recognition import recognised
from wardcast.tables.kinds.series import SERIES_ROLES
from wardcast.tables.kinds.stays.reading import STAY_ROLES, Stays, read_stay_table, stays_of
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

#: Each finding, and the notices whose counts add up to it.
_FINDINGS = {
    "set_aside": ("tables.set_aside",),
    "duplicates": ("stays.duplicates", "stays.files_overlap"),
    "overlaps": ("stays.overlaps", "stays.nested", "stays.left_open"),
    "returns": ("stays.returns",),
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Check(Result):
    #: `role, header`, for each role that was found.
    roles: pl.DataFrame
    #: `unit, admissions, passages, first_start, last_start, present, same_day, mean_nights`.
    units: pl.DataFrame
    #: `unit, first, last`: days on which a unit has no entry, too many to be chance.
    gaps: pl.DataFrame
    #: `finding, count`, for `rows`, `set_aside`, `duplicates`, `overlaps` and `returns`.
    findings: pl.DataFrame
    #: `check, status`: "clear", "noted", "repaired" or "warning", for each check that applies.
    checks: pl.DataFrame
    #: Whether a forecast would accept the table: it does not if too many rows are faulty.
    usable: bool
    _census: pl.DataFrame

    def _title(self) -> Message:
        return Message("check.title")

    def _headlines(self) -> Sequence[Message]:
        counts = dict(self.findings.iter_rows())
        verdict, *others = check_headlines(self.usable, self.roles, self.units, self.gaps, counts)
        return [verdict, checks_headline(self.checks), *others]

    def _sections(self, lang: Language) -> Sequence[Section]:
        sections = check_sections(self.roles, self.units, self.gaps, self._census, lang)
        return [checks_section(self.checks), *sections]


@command
def check(
    stays: Annotated[Source, FILES],
    *,
    capacity: Annotated[Source | Mapping[str, float] | None, FILE] = None,
    country: Country = None,
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    lang: Lang = "en",
) -> EnrolmentCheck | Check | CountsCheck | SeriesCheck:
    """Read a table as a forecast would, and say what was recognised, repaired and set aside."""
    reading = Reading(columns or {}, date_format, lenient=True)
    kind, stays = recognised(stays, reading.columns)
    if kind == "enrolment":
        return check_enrolment(stays, reading)
    if kind == "counts":
        reading.check_roles(COUNT_ROLES)
        return check_counts(stays, reading)
    if kind == "series":
        reading.check_roles(SERIES_ROLES)
        return check_series(stays, reading)
    reading.check_roles(STAY_ROLES, CAPACITY_ROLES if capacity is not None else ())
    return _check_stays(stays, capacity, site_holidays(country), reading)


def _check_stays(
    stays: Source, capacity: Source | None, holidays: Holidays, reading: Reading
) -> Check:
    announce(Message("fit.reading"))
    table = read_stay_table(stays, reading)
    ragged = sum(map(len, reading.rejected))
    sound, extract = checked_extract(stays_of(table), reading, holidays)
    check_dates(extract, _last_whole_day(sound, extract, reading), reading.notices)
    beds = _beds(capacity, extract, reading)
    check_beds(extract, extract.last_start, beds, reading.notices)
    asked = [name for name in CHECKS if name != "rhythm" and (beds or name != "beds")]
    said = [notice.message for notice in reading.notices]
    counts = {"rows": len(table) + ragged} | {
        finding: sum(message.values["count"] for message in said if message.key in keys)
        for finding, keys in _FINDINGS.items()
    }
    found = [(role.name, table.headers[role.name]) for role in STAY_ROLES if role.name in table]
    return Check(
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
        roles=pl.DataFrame(found, ["role", "header"], orient="row"),
        units=_units(extract),
        gaps=_gaps(extract),
        findings=pl.DataFrame({"finding": list(counts), "count": list(counts.values())}),
        checks=checks_table(asked, reading.notices),
        usable=all(message.key != "tables.too_many_bad_rows" for message in said),
        _census=_census(extract),
    )


def _last_whole_day(stays: Stays, extract: Extract, reading: Reading) -> int:
    """A day that the times show to be cut short is no flaw: a forecast starts within it."""
    ending = ending_in(stays, extract) if extract.flaw in (None, "partial_day") else None
    if ending is None or not ending.cuts_its_day or extract.last_start == extract.first_start:
        return extract.last_start
    last = moment_of(ending.last)
    reading.notices.note("moment.found", time=f"{last:%H:%M}", day=last.date())
    return day_number(last.date()) - 1


def _beds(capacity: Source | None, extract: Extract, reading: Reading) -> dict[str, float]:
    beds = {unit: reading.site.unit_named(unit).beds for unit in extract.units}
    known: dict[str, float] = {unit: each for unit, each in beds.items() if each is not None}
    if capacity is not None:
        units, today = [*extract.units, TOTAL], day_date(extract.last_start)
        given = zip(units, read_capacity(capacity, units, [today], reading)[0], strict=True)
        known |= {unit: each for unit, each in given if np.isfinite(each)}
    return known


def _units(extract: Extract) -> pl.DataFrame:
    rows = pl.DataFrame(extract.rows._asdict())
    unit = pl.Series(extract.units).gather(extract.unit_of_state[extract.rows.state])
    people, start, end = pl.col("people").cast(pl.Int64), pl.col("start"), pl.col("end")
    ended = people.filter(end != OPEN).sum()
    figures = {
        "admissions": people.filter("first").sum(),
        "passages": people.sum(),
        "first_start": start.min().cast(pl.Date),
        "last_start": start.max().cast(pl.Date),
        "present": people.filter(end > extract.last_start).sum(),
        "same_day": people.filter(end == start).sum(),
        "mean_nights": (((end - start) * people).filter(end != OPEN).sum() / ended).fill_nan(None),
    }
    by_unit = rows.with_columns(unit=unit).group_by("unit").agg(**figures).sort("unit")
    return pl.concat([by_unit, rows.select(unit=pl.lit(TOTAL), **figures)])


def _gaps(extract: Extract) -> pl.DataFrame:
    silent = ~extract.reporting(extract.opens, extract.last_start)
    edges = np.diff(silent.T.astype(np.int8), prepend=0, append=0)
    (unit, first), (_, after) = np.nonzero(edges == 1), np.nonzero(edges == -1)
    days = {"first": extract.opens + first, "last": extract.opens + after - 1}
    gaps = pl.DataFrame({"unit": pl.Series(extract.units).gather(unit), **days})
    return gaps.with_columns(pl.col("first", "last").cast(pl.Date))


def _census(extract: Extract) -> pl.DataFrame:
    total = extract.census_on(extract.opens, extract.last_start).sum(axis=1)
    days = pl.Series("date", extract.opens + np.arange(len(total))).cast(pl.Date)
    return pl.DataFrame([days, pl.Series("value", total)])
