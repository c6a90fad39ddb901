"""What a series of admissions holds, and whether each region's rows make sense."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.notices import Notice, Notices
from wardcast.periods import day_date
from wardcast.questions.check.report import (
    checks_headline,
    checks_section,
    checks_table,
    columns_of,
)
from wardcast.results.page import Grid, Section
from wardcast.results.result import Result
from wardcast.tables.checks.series import examined_series
from wardcast.tables.kinds.series import read_series
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SeriesCheck(Result):
    roles: pl.DataFrame
    #: `region, first, last, admissions`, for each region that can be used.
    regions: pl.DataFrame
    checks: pl.DataFrame
    usable: bool

    def _title(self) -> Message:
        return Message("check.series_title")

    def _headlines(self) -> Sequence[Message]:
        span = {"first": self.regions["first"].min(), "last": self.regions["last"].max()}
        found = [Message("check.role", **row) for row in self.roles.iter_rows(named=True)]
        return [
            Message("check.series_extent", count=len(self.regions), **span),
            checks_headline(self.checks),
            Message("check.roles", roles=found),
        ]

    def _sections(self, lang: Language) -> Sequence[Section]:
        regions = Grid(columns_of(self.regions), self.regions.to_dicts(), most_rows=200)
        return [checks_section(self.checks), Section(Message("check.regions"), [regions])]


def check_series(source: Source, reading: Reading) -> SeriesCheck:
    table = read_series(source, reading)
    rows: list[tuple[object, ...]] = []
    for region in table.rows:
        found = Notices()
        try:
            series = examined_series(table.series(region, table.last_day()), reading.repairs, found)
        except InputError as error:
            if not rows and region == list(table.rows)[-1]:
                raise
            found.append(Notice(error.lines[0], warning=True))
        else:
            days = (day_date(day) for day in series.day[[0, -1]])
            rows.append((region, *days, round(float(np.nansum(series.admissions)))))
        for notice in found:
            about = Message("epidemic.about", regions=[region], text=notice.message)
            reading.notices.append(Notice(about, notice.warning) if len(table.rows) > 1 else notice)
    return SeriesCheck(
        notices=tuple(reading.notices),
        roles=pl.DataFrame([*table.table.headers.items()], ["role", "header"], orient="row"),
        regions=pl.DataFrame(rows, ["region", "first", "last", "admissions"], orient="row"),
        checks=checks_table(("rhythm", "agreement"), reading.notices),
        usable=len(rows) == len(table.rows),
    )
