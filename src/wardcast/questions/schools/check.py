"""What a table of enrolment holds, and what changes in it, without forecasting anything."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.population.schools.fitting import announce_changes
from wardcast.population.schools.model import unit_names
from wardcast.population.schools.standing import Standing, standing_of, whole_years
from wardcast.results.page import Column, Grid, Section
from wardcast.results.result import Result
from wardcast.tables.kinds.enrolment.reading import Enrolment, read_enrolment
from wardcast.tables.kinds.enrolment.roles import ENROLMENT_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EnrolmentCheck(Result):
    #: `role, header`, for each role that was found.
    roles: pl.DataFrame
    #: `unit, group, district, first_year, last_year, open, pupils, grades`, as last seen.
    units: pl.DataFrame
    #: `year, units, pupils`.
    years: pl.DataFrame
    #: `unit, year`: returns that are missing between a unit's first and last.
    gaps: pl.DataFrame
    #: Whether a forecast would accept the table.
    usable: bool

    def _title(self) -> Message:
        return Message("schools.check_title")

    def _headlines(self) -> Sequence[Message]:
        last, is_open = self.years.row(-1, named=True), self.units.filter("open")["unit"]
        gaps = [Message("schools.check_gap", **row) for row in self.gaps.to_dicts()]
        return [
            Message("schools.check_usable" if self.usable else "schools.check_unusable"),
            Message("schools.check_extent", **last, first=self.years["year"][0]),
            Message(
                "schools.check_units",
                count=is_open.n_unique(),
                closed=self.units["unit"].n_unique() - is_open.n_unique(),
            ),
            Message("schools.check_gaps", gaps=gaps) if gaps else Message("schools.check_no_gaps"),
        ]

    def _sections(self, lang: Language) -> Sequence[Section]:
        units = self.units.with_columns(pl.col("first_year", "last_year").cast(pl.String))
        grids = {
            "years": _grid(self.years.with_columns(pl.col("year").cast(pl.String))),
            "schools": _grid(units.drop("open")),
        }
        return [Section(Message(f"schools.check_{key}"), [grid]) for key, grid in grids.items()]


def check_enrolment(source: Source, reading: Reading) -> EnrolmentCheck:
    reading.check_roles(ENROLMENT_ROLES)
    table, notices = read_enrolment(source, reading), reading.notices
    usable = all(notice.message.key != "tables.too_many_bad_rows" for notice in notices)
    try:
        table = whole_years(table, notices)
    except InputError as error:
        usable = False
        notices.warn(error.lines[0].key, **error.lines[0].values)
    standing = standing_of(table)
    if len(table.years) > 1:
        announce_changes(table, standing, notices)
    rolls, names = np.nansum(table.pupils, axis=2), np.array(unit_names(table))
    some = rolls > 0
    within = (
        np.maximum.accumulate(some, axis=1) & np.maximum.accumulate(some[:, ::-1], axis=1)[:, ::-1]
    )
    series, year = np.nonzero(within & ~some)
    counts = [len(set(names[own])) for own in some.T]
    return EnrolmentCheck(
        roles=pl.DataFrame(list(table.headers.items()), ["role", "header"], orient="row"),
        units=_units(table, standing),
        years=pl.DataFrame({"year": table.years, "units": counts, "pupils": rolls.sum(axis=0)}),
        gaps=pl.DataFrame({"unit": names[series], "year": table.years[year]}).unique(
            maintain_order=True
        ),
        usable=usable,
        notices=tuple(notices),
        rejected=reading.rejected_rows(),
    )


def _units(table: Enrolment, standing: Standing) -> pl.DataFrame:
    some = np.nansum(table.pupils, axis=2) > 0
    last = len(table.years) - 1 - some[:, ::-1].argmax(axis=1)
    pupils, grades = np.nan_to_num(table.pupils[np.arange(len(last)), last]), np.array(table.grades)
    return pl.DataFrame(
        {
            "unit": unit_names(table),
            "group": pl.Series(table.groups, dtype=pl.String),
            "district": pl.Series(table.districts, dtype=pl.String),
            "first_year": table.years[some.argmax(axis=1)],
            "last_year": table.years[last],
            "open": standing.open,
            "pupils": pupils.sum(axis=1),
            "grades": [", ".join(grades[own > 0]) for own in pupils],
        }
    )


def _grid(rows: pl.DataFrame) -> Grid:
    keys = [column.name for column in rows if column.count()]
    columns = {
        key: Column(Message(f"schools.column_{key}"), ".0f" if key == "pupils" else "")
        for key in keys
    }
    return Grid(columns, rows.to_dicts(), most_rows=600)
