"""How many children will reach each age: from births by year, or from a population projection."""

from dataclasses import dataclass, replace

import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message, Text
from wardcast.tables.kinds.enrolment.years import year_in_header, years_of
from wardcast.tables.kinds.population import POPULATION_ROLES, Projection, read_population
from wardcast.tables.roles import Role, Wanted
from wardcast.tables.sources.files import Source
from wardcast.tables.sources.loading import load_table
from wardcast.tables.table import Reading
from wardcast.tables.values.ages import Ages
from wardcast.tables.wide import Across, read_wide

_YEAR, _UNIT = (next(r for r in POPULATION_ROLES if r.name == name) for name in ("year", "unit"))
BIRTH_ROLES = (
    replace(_YEAR, usual_headers=(*_YEAR.usual_headers, "birth year", "année de naissance")),
    Role("births", ("live births", "naissances", "naissances vivantes"), required=True),
    replace(_UNIT, usual_headers=(*_UNIT.usual_headers, "town", "school", "école")),
)


@dataclass(frozen=True)
class Children:
    projection: Projection
    #: Whether it counts them only in the year of their birth.
    births: bool

    @property
    def name(self) -> Text:
        return self.projection.name

    def area_among(self, *names: str | None) -> str | None:
        """The first that the table has figures for; None stands for all its areas together."""
        return next(
            filter(None, (self.projection.unit_named(name) for name in names if name)), None
        )

    def of_age(self, age: int, years: Ints, area: str | None) -> Floats:
        then, shift = (0, age) if self.births else (age, 0)
        return self.projection.people((years - shift).tolist(), Ages(then, then), area)

    def years_at(self, age: int) -> tuple[int, int]:
        """The first and last years for which it gives children of that age."""
        years = self.projection.years
        return years[0] + age * self.births, years[-1] + age * self.births


def read_children(source: Source, reading: Reading) -> Children:
    # A table of enrolment has a `year` and a `unit` too, under other headers.
    own = {role: header for role, header in reading.columns.items() if role != "unit"}
    reading, wanted = replace(reading, columns=own), Wanted((*BIRTH_ROLES, *POPULATION_ROLES), own)
    headers = load_table(
        source, replace(wanted, roles=(), also=[r.name for r in wanted.roles])
    ).cells.columns
    if "births" not in wanted.guess(headers):
        return Children(read_population(source, reading), births=False)
    table = read_wide(
        source, BIRTH_ROLES, [Across("year", "births", year_in_header)], reading, main=False
    )
    written = table.filled(table.text("year"))
    year = written.replace_strict(years_of(written.unique().to_list()), return_dtype=pl.Int64)
    table.refuse(year.is_null(), "year", Message("enrolment.not_a_year"))
    rows = pl.DataFrame([table.text("unit"), year, table.valid_amounts("births").alias("people")])
    again = ~rows.select(pl.struct("unit", "year").is_first_distinct()).to_series()
    table.refuse(again, "year", Message("tables.repeated"))
    if not rows["people"].sum():
        raise InputError(Message("tables.empty", source=table.name))
    rows = rows.with_columns(sex=pl.lit(None, pl.String), youngest=0, oldest=0)
    return Children(Projection(table.name, rows), births=True)
