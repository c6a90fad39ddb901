"""What a table of stays holds, and what is wrong with it, without fitting anything."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import polars as pl

from wardcast.messages import Language, Message
from wardcast.periods import OPEN
from wardcast.population.fitting.extract import Extract, extract_of
from wardcast.population.model.file import TOTAL
from wardcast.progress import announce
from wardcast.questions.check.counts import CountsCheck, check_counts
from wardcast.questions.check.report import check_headlines, check_sections
from wardcast.questions.command import command
from wardcast.questions.options import FILES, Columns, DateFormat, Lang, Repair, SiteFile
from wardcast.questions.schools.check import EnrolmentCheck, check_enrolment
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.checks.ending import check_dates
from wardcast.tables.checks.stays import examined
from wardcast.tables.kinds.counts import COUNT_ROLES
from wardcast.tables.kinds.recognition import recognised
from wardcast.tables.kinds.stays.reading import STAY_ROLES, read_stay_table, stays_of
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
    #: Whether a forecast would accept the table: it does not if too many rows are faulty.
    usable: bool
    _census: pl.DataFrame

    def _title(self) -> Message:
        return Message("check.title")

    def _headlines(self) -> Sequence[Message]:
        counts = dict(self.findings.iter_rows())
        return check_headlines(self.usable, self.roles, self.units, self.gaps, counts)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return check_sections(self.roles, self.units, self.gaps, self._census, lang)


@command
def check(
    stays: Annotated[Source, FILES],
    *,
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    lang: Lang = "en",
) -> EnrolmentCheck | Check | CountsCheck:
    """Read a table as a forecast would, and say what was recognised, repaired and set aside."""
    reading = Reading(columns or {}, date_format, lenient=True)
    kind, stays = recognised(stays, reading.columns)
    if kind == "enrolment":
        return check_enrolment(stays, reading)
    if kind == "counts":
        reading.check_roles(COUNT_ROLES)
        return check_counts(stays, reading)
    reading.check_roles(STAY_ROLES)
    announce(Message("fit.reading"))
    table = read_stay_table(stays, reading)
    ragged = sum(map(len, reading.rejected))
    extract = extract_of(examined(stays_of(table), reading))
    check_dates(extract, extract.last_start, reading.notices)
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
        usable=all(message.key != "tables.too_many_bad_rows" for message in said),
        _census=_census(extract),
    )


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
