"""Pupils and repeaters by grade and year, as a school census gives them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.messages import Message
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table, read_table
from wardcast.tables.values.cells import plain_name

ENROLMENT_ROLES = (
    Role(
        "year",
        ("school year", "academic year", "année scolaire", "année", "rentrée"),
        required=True,
    ),
    Role("grade", ("level", "class", "niveau", "classe", "année d'études"), required=True),
    Role(
        "enrolment",
        (
            "enrollment",
            "enrolled",
            "pupils",
            "students",
            "effectif",
            "effectifs",
            "élèves",
            "inscrits",
        ),
        required=True,
    ),
    Role("repeaters", ("repeating", "redoublants", "redoublement")),
    Role("graduates", ("completers", "diplômés", "admis")),
    Role(
        "unit",
        ("school", "région", "district", "country", "école", "établissement", "académie", "pays"),
    ),
    Role("group", ("social group", "sex", "gender", "groupe", "sexe", "milieu")),
)
_TOTALS = ("total", "totaux", "all", "ensemble", "tous", "bothsexes")
_KEYS = ("unit", "group", "year", "grade")


@dataclass(frozen=True)
class Enrolment:
    """One unit and group. Counts are ``[year, grade]``, NaN where the table gives none."""

    unit: str | None
    group: str | None
    grades: tuple[str, ...]
    #: Consecutive, ending with the last that has any count.
    years: Ints
    pupils: Floats
    repeaters: Floats
    graduates: Floats

    @property
    def name(self) -> str:
        return ", ".join(part for part in (self.unit, self.group) if part) or "pupils"


def read_enrolment(source: Source, reading: Reading, last_year: int | None) -> list[Enrolment]:
    """A school year written 2024-25 is the year 2024."""
    table = read_table(source, ENROLMENT_ROLES, reading)
    counts = [_pupils(table, role) for role in ("enrolment", "repeaters", "graduates")]
    rows = pl.DataFrame([*(_one_spelling(table.text(key)) for key in _KEYS), *counts])
    counted = ~_totals(table, rows) & rows["enrolment"].is_not_null()
    year = rows["year"].str.extract(r"(?:^|\D)((?:1[89]|2[01])\d\d)(?:\D|$)").cast(pl.Int64)
    rows = rows.with_columns(year)
    table.refuse(counted & year.is_null(), "year", Message("schools.not_a_year"))
    table.refuse(counted & (rows["enrolment"] > 1e9), "enrolment", Message("schools.too_many"))
    for key in ("grade", "unit", "group"):
        if rows.filter(counted)[key].is_not_null().any() or key == "grade":
            table.refuse(counted & rows[key].is_null(), key, Message("tables.required"))
    first = rows.select(pl.struct(*_KEYS, counted).is_first_distinct()).to_series()
    table.refuse(counted & ~first, "grade", Message("schools.repeated_row"))
    impossible = counted & (rows["repeaters"] > rows["enrolment"])
    counted &= table.set_aside([(impossible, "repeaters", Message("schools.more_repeaters"))])
    rows = rows.filter(counted, pl.col("year") <= (last_year or 9999))
    series = rows.partition_by("unit", "group", maintain_order=True)
    return [_series(own, reading) for own in series]


def _pupils(table: Table, role: str) -> pl.Series:
    """Estimates may have decimals, but three of them every time are thousands."""
    counts = table.valid_amounts(role, blanks=True)
    fractions = counts % 1 != 0
    if table.text(role).filter(fractions).str.contains(r"^[1-9]\d{0,2}[.,]\d{3}$").all():
        table.refuse(fractions, role, Message("schools.thousands"))
    return counts


def _one_spelling(names: pl.Series) -> pl.Series:
    """Names that differ only by case, spacing or the form of a letter are spelt as the first."""
    first: dict[str, str] = {}
    spelling = {
        name: first.setdefault("".join(normalize("NFKC", name).casefold().split()), name)
        for name in names.drop_nulls().unique(maintain_order=True)
    }
    return names.replace(spelling) if spelling else names


def _totals(table: Table, rows: pl.DataFrame) -> pl.Series:
    """Rows that sum others, and would count their pupils twice."""
    total = pl.repeat(False, len(table), eager=True)
    for key in ("unit", "group", "grade"):
        names = rows[key].drop_nulls().unique().to_list()
        sums = [name for name in names if plain_name(name) in _TOTALS]
        if sums and len(sums) < len(names):
            total |= rows[key].is_in(sums).fill_null(False)
    if total.any():
        table.reading.notices.note("schools.totals", count=int(total.sum()))
    return total


def _series(rows: pl.DataFrame, reading: Reading) -> Enrolment:
    grades = _in_order(rows["grade"].unique(maintain_order=True).to_list(), reading)
    year = rows["year"].to_numpy()
    where = year - year.min(), [grades.index(grade) for grade in rows["grade"]]
    counts = np.full((3, np.ptp(year) + 1, len(grades)), np.nan)
    for layer, role in zip(counts, ("enrolment", "repeaters", "graduates"), strict=True):
        layer[where] = rows[role].to_numpy()
    years = np.arange(year.min(), year.max() + 1)
    return Enrolment(rows["unit"][0], rows["group"][0], grades, years, *counts)


def _in_order(grades: Sequence[str], reading: Reading) -> tuple[str, ...]:
    """By number for 1, 2… or P1, P2…. Others, such as CP, CE1 or 6e, 5e, stay as first listed."""
    parts = [re.fullmatch(r"(\D*)(\d{1,2})", grade) for grade in grades]
    numbered = {part[0]: (part[1], int(part[2])) for part in parts if part}
    if len(numbered) == len(grades) and len({word for word, _ in numbered.values()}) == 1:
        grades = sorted(grades, key=numbered.__getitem__)
        if numbered[grades[-1]][1] - numbered[grades[0]][1] == len(grades) - 1:
            return tuple(grades)
    reading.notices.warn("schools.grade_order", grades=list(grades))
    return tuple(grades)
