"""A population projection: people by year and age, and perhaps by sex and unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message, Text
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table
from wardcast.tables.values.ages import OLDEST, Ages, read_ages
from wardcast.tables.values.cells import plain_name
from wardcast.tables.wide import Across, read_wide

POPULATION_ROLES = (
    Role("year", ("année", "time_period", "time", "ref_date"), required=True),
    Role(
        "age",
        ("age group", "age band", "ages", "agegrp", "groupe d'âge", "tranche d'âge"),
        required=True,
    ),
    Role(
        "people",
        ("population", "persons", "pop", "personnes", "habitants", "effectif", "count", "value",
         "obs_value", "valeur", "total", "ensemble", "both sexes"),
        required=True,
    ),
    Role("sex", ("gender", "sexe", "genre")),
    Role("unit", ("region", "area", "district", "geo", "territoire", "département", "commune")),
)  # fmt: skip
_YEAR = r"(?:^|\D)((?:1[89]|2[01])\d\d)(?:\D|$)"
_TOTALS = {
    "total", "totaux", "all", "allages", "ensemble", "tous", "tousages", "touslesages", "t",
    "both", "bothsexes", "lesdeuxsexes", "persons", "allpersons", "hommesetfemmes",
}  # fmt: skip
#: Older ages may be left out of the years in which nobody reaches them.
_ALWAYS_LISTED = 99
_KEYS = ("unit", "sex", "year")
_AGE_HEADER = re.compile(r"(?i)(aged? ?|âge ?|y_?(ge|lt)?|de |under |moins d(e |['’])|[<>≥] ?)?\d")


def _year_header(header: str) -> str | None:
    found = re.findall(_YEAR, header)
    return found[0] if len(found) == 1 else None


def _age_header(header: str) -> str | None:
    return header if _AGE_HEADER.match(header) and read_ages(header) else None


#: Projections are often published with a column for each year, or for each age.
POPULATION_ACROSS = (Across("year", "people", _year_header), Across("age", "people", _age_header))


@dataclass(frozen=True)
class Projection:
    name: Text
    #: `unit`, `sex`, `year`, `youngest`, `oldest` and `people`. No two rows count one person.
    rows: pl.DataFrame
    #: A unit that is the sum of the others, such as the whole country.
    whole: str | None = None

    @property
    def units(self) -> list[str]:
        return self.rows["unit"].drop_nulls().unique(maintain_order=True).to_list()

    @property
    def years(self) -> list[int]:
        return self.rows["year"].unique().sort().to_list()

    def unit_named(self, name: str) -> str | None:
        return next((unit for unit in self.units if plain_name(unit) == plain_name(name)), None)

    def people(
        self, years: Sequence[float] | Floats, ages: Ages, unit: str | None = None
    ) -> Floats:
        """In `unit`, or in all of them. A band that `ages` cuts is shared evenly among its ages.

        Years are joined by straight lines, and the first and last hold before and after.
        """
        rows = self._of(unit).with_columns(
            shared=_shared(ages),
            width=pl.col("oldest") - pl.col("youngest") + 1,
        )
        every_year, rows = set(rows["year"]), rows.filter(pl.col("shared") > 0)
        cut = rows.filter(pl.col("shared") < pl.col("width"), oldest=OLDEST)
        if cut.height:
            about = {"ages": str(ages), "band": str(Ages(cut["youngest"][0], OLDEST))}
            raise InputError(Message("population.open_band", source=self.name, **about))
        totals = (
            rows.group_by("year")
            .agg(
                (pl.col("people") * pl.col("shared") / pl.col("width")).sum(),
                first=pl.min("youngest"),
                ages=_shared(Ages(ages.youngest, min(ages.oldest, _ALWAYS_LISTED))).clip(0).sum(),
            )
            .sort("year")
        )
        # A year that lacks an age would pass for a fall in the population.
        whole = totals.filter(pl.col("first") <= ages.youngest, pl.col("ages") == pl.max("ages"))
        if lacking := sorted(every_year - set(whole["year"])):
            about = {"ages": str(ages), "year": str(lacking[0])}
            raise InputError(Message("population.no_ages", source=self.name, **about))
        return np.interp(years, whole["year"], whole["people"])

    def _of(self, unit: str | None) -> pl.DataFrame:
        if unit is None or not self.units:
            return self.rows.filter(unit=self.whole) if self.whole else self.rows
        if (found := self.unit_named(unit)) is None:
            unknown = Message("population.unknown_unit", source=self.name, unit=unit)
            raise InputError(unknown, nearest_name(unit, self.units))
        return self.rows.filter(unit=found)


def _shared(ages: Ages) -> pl.Expr:
    """How many of these ages each row covers; negative if it lies apart."""
    last = pl.min_horizontal("oldest", ages.oldest)
    return last - pl.max_horizontal("youngest", ages.youngest) + 1


def read_population(source: Source, reading: Reading) -> Projection:
    table = read_wide(source, POPULATION_ROLES, POPULATION_ACROSS, reading, main=False)
    rows = pl.DataFrame([table.text(role) for role in ("unit", "sex", "year", "age")])
    people = table.valid_amounts("people", blanks=True)
    counted = people.is_not_null() & ~_is_total(rows["age"])
    if (sexes := _is_total(rows["sex"])).any() and (counted & ~sexes).any():
        counted &= ~sexes
    year = rows["year"].str.extract(_YEAR).cast(pl.Int64)
    table.refuse(counted & year.is_null(), "year", Message("population.not_a_year"))
    rows = rows.with_columns(year, people, *_bands(table, counted))
    first = rows.select(pl.struct(*_KEYS, "youngest", "oldest", counted).is_first_distinct())
    table.refuse(counted & ~first.to_series(), "age", Message("population.repeated"))
    if not counted.any():
        raise InputError(Message("tables.empty", source=table.name))
    rows = _finest(rows.filter(counted).drop("age"))
    if left_out := int(people.is_not_null().sum()) - rows.height:
        reading.notices.note("population.totals", source=table.name, count=left_out)
    _check_years(rows, table.name)
    return Projection(table.name, rows, _whole(rows))


def _is_total(names: pl.Series) -> pl.Series:
    totals = [name for name in names.drop_nulls().unique() if plain_name(name) in _TOTALS]
    return names.is_in(totals).fill_null(False)


def _bands(table: Table, counted: pl.Series) -> list[pl.Series]:
    text = table.text("age")
    known = {name: ages for name in text.drop_nulls().unique() if (ages := read_ages(name))}
    unread = counted & ~text.is_in(list(known)).fill_null(False)
    table.refuse(unread, "age", Message("population.not_an_age"))
    return [
        text.replace_strict(
            {name: ages[end] for name, ages in known.items()}, default=None, return_dtype=pl.Int64
        ).alias(field)
        for end, field in enumerate(Ages._fields)
    ]


def _finest(rows: pl.DataFrame) -> pl.DataFrame:
    """Without subtotals. Of "65+" beside "75+", what is left is the band from 65 to 74."""
    kept = []
    for part in rows.partition_by(*_KEYS, maintain_order=True):
        taken, counts = np.zeros(OLDEST + 1, bool), np.zeros(OLDEST + 1)
        for row in sorted(part.to_dicts(), key=lambda row: row["oldest"] - row["youngest"]):
            band = slice(row["youngest"], row["oldest"] + 1)
            free = row["youngest"] + np.flatnonzero(~taken[band])
            rest = row["people"] - counts[band].sum()
            if len(free) == len(taken[band]) or (len(free) and rest > 0.01 * row["people"]):
                taken[free], counts[free] = True, rest / len(free)
                for run in np.split(free, np.flatnonzero(np.diff(free) > 1) + 1):
                    ends = {"youngest": int(run[0]), "oldest": int(run[-1])}
                    kept.append(row | ends | {"people": rest * len(run) / len(free)})
    return pl.DataFrame(kept, rows.schema)


def _check_years(rows: pl.DataFrame, source: Text) -> None:
    """A sum over units and sexes must not fall because one of them lacks a year."""
    every = set(rows["year"])
    for (unit, sex), part in rows.group_by("unit", "sex", maintain_order=True):
        if lacking := every - set(part["year"]):
            about = {"who": [name for name in (unit, sex) if name], "year": min(lacking)}
            raise InputError(Message("population.no_year", source=source, **about))


def _whole(rows: pl.DataFrame) -> str | None:
    sizes = rows.group_by("unit").agg(pl.sum("people")).sort("people", descending=True)
    largest, size = sizes.row(0)
    is_sum = sizes.height > 2 and abs(2 * size / sizes["people"].sum() - 1) < 1e-3
    return largest if largest and (is_sum or plain_name(largest) in _TOTALS) else None
