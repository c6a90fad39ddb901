"""Assessments: each person's level at uneven dates, and their death where it is known."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from itertools import permutations
from typing import Literal

import numpy as np
import polars as pl

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.periods import DAYS_IN, day_date, day_number
from wardcast.tables.roles import Wanted
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table
from wardcast.tables.values.cells import as_codes, as_strings, name_key, plain_name
from wardcast.tables.values.deaths import names_death
from wardcast.tables.wide import Across, read_wide

#: Headers that no hospital gives to the state of a stay.
_DEPENDENCY = ("dependency", "dependency level", "GIR", "niveau de dépendance", "dépendance",
               "Pflegegrad", "profil Iso-SMAF", "Iso-SMAF")  # fmt: skip
ASSESSMENT_ROLES = (
    Role(
        "person",
        ("person id", "client", "client id", "resident", "resident id", "patient", "patient id",
         "subject", "subject id", "personne", "usager", "bénéficiaire", "identifiant", "id",
         "ptnum", "client number", "case number", "case id", "NHS number", "service user",
         "service user id", "dossier", "n° dossier", "n° de dossier", "numéro de dossier",
         "n° usager", "n° bénéficiaire", "numéro de bénéficiaire", "résident"),
        required=True,
    ),
    Role(
        "level",
        (*_DEPENDENCY, "care level", "level of care", "niveau", "profil", "state", "état"),
        required=True,
    ),
    Role(
        "date",
        ("assessment date", "date of assessment", "assessed", "assessed on", "visit date",
         "date d'évaluation", "date de l'évaluation", "date de visite"),
    ),
    Role("time", ("year", "years", "année", "années", "temps")),
    Role("died", ("date of death", "death date", "date de décès", "date du décès")),
    Role("group", ("social group", "groupe")),
    Role("unit", ("region", "area", "district", "territoire", "département")),
)  # fmt: skip
#: `dead=` takes this word to say that no level is death.
NO_DEATH = "none"

_NOT_SEEN = {"unknown", "missing", "lost", "losttofollowup", "moved", "movedaway", "notassessed",
             "refused", "inconnu", "perdudevue", "demenage", "nonevalue", "refus"}  # fmt: skip
_FEWEST_DEATHS, _MOST_LEVELS, _MOST_PERMUTED, _LONGEST_GAP = 5, 20, 7, 12
_CALENDAR_YEARS = (1900, 2200)
_YEARS = Across("time", "level", lambda h: next(iter(re.findall(r"\b(?:19|20)\d\d\b", h)), None))
ASSESSMENT_LAYOUTS = (_YEARS,)
#: In a table of `_MANY_ROWS`, a level on so few that resembles another is taken for a slip.
_STRAY_ROWS, _MANY_ROWS = 2, 100
_LATER = pl.col("person") == pl.col("person").shift(-1)


@dataclass(frozen=True)
class Assessments:
    #: From the lightest. Death is not among them, and has the next number.
    levels: tuple[str, ...]
    dead: str | None
    #: `person` (a number), `time` (in years), `level`, `group` and `unit`, by person and time.
    rows: pl.DataFrame
    #: Dates; calendar years; or each person's own years, such as their age.
    clock: Literal["date", "year", "own"]

    @property
    def end(self) -> float:
        return float(self.rows["time"].to_numpy().max())

    @property
    def last_day(self) -> date | None:
        if self.clock == "date":
            return day_date(round(self.end * DAYS_IN["year"]))
        return date(int(self.end), 12, 31) if self.clock == "year" else None

    @property
    def whole_years(self) -> bool:
        """Whether all are seen in yearly rounds, which is also when their deaths are found."""
        return self.clock != "date" and bool((self.pairs()["gap"] % 1 == 0).all())

    @property
    def longest_silence(self) -> float:
        """The years without an assessment after which someone is taken to have gone."""
        gaps = self.pairs().filter(pl.col("after") < len(self.levels))["gap"]
        usual = gaps.quantile(0.9, "higher") or 1.0
        return usual if self.whole_years else max(1.5 * usual, 1.0)

    def not_dead(self) -> pl.DataFrame:
        """The last row of each person who is not known to have died."""
        return self.rows.filter(~_LATER.fill_null(False), pl.col("level") < len(self.levels))

    def present(self) -> pl.DataFrame:
        """Those of them who were seen lately, if there is a calendar to tell."""
        if self.clock == "own":
            return self.not_dead()
        return self.not_dead().filter(self.end - pl.col("time") < self.longest_silence)

    def pairs(self) -> pl.DataFrame:
        """Each record with the person's next: `before`, `after`, `gap` and `group`."""
        return (
            self.rows.select(
                "group",
                before="level",
                after=pl.col("level").shift(-1),
                gap=(pl.col("time").shift(-1) - pl.col("time")).round(10),
                same=_LATER,
            )
            .filter("same")
            .drop("same")
        )


def is_assessments(headers: Sequence[str], columns: Mapping[str, str]) -> bool:
    found = Wanted(ASSESSMENT_ROLES, columns).guess(headers).keys()
    if "person" in found and len(set(_YEARS.among(headers).values())) > 1:
        return True
    return {"person", "level"} <= found and bool(found & {"date", "time", "died"} or columns)


def speaks_of_dependency(headers: Sequence[str]) -> bool:
    """Whether it has a level of dependency, and the date or the year of its assessment."""
    roles = [Role("dependency", _DEPENDENCY), *ASSESSMENT_ROLES]
    found = Wanted(roles).guess(headers).keys()
    return "dependency" in found and bool(found & {"date", "time"})


def read_assessments(
    source: Source, reading: Reading, as_of: date | None = None, dead: str | None = None
) -> Assessments:
    table = read_wide(source, ASSESSMENT_ROLES, ASSESSMENT_LAYOUTS, reading)
    role = _time_role(table)
    times, clock = _times(table, role)
    # Read apart from names, whose notices would quote an identifier.
    person = as_codes(table.cells[table.headers["person"]]).alias("person")
    rows = pl.DataFrame([person, times.alias("time"), _levels(table)])
    rows = rows.with_columns(table.text("group"), table.text("unit"), died=_deaths(table, clock))
    problem = Message("tables.not_a_date" if clock == "date" else "tables.not_a_number")
    faults = [
        (person.is_null(), "person", Message("tables.required")),
        (times.is_null() & rows["level"].is_not_null(), role, problem),
        (table.unreadable(rows["died"]), "died", problem),
        (rows["level"].is_in(_misspelt(rows["level"])), "level", Message("assessments.misspelt")),
    ]
    rows = rows.filter(table.set_aside(faults))
    if blank := rows.filter(pl.col("died").is_null())["level"].null_count():
        reading.notices.note("assessments.blank_levels", count=blank)
    death = _death_level(rows, dead, reading)
    rows = _histories(rows, death, reading)
    if as_of and clock != "own":
        end = day_number(as_of) / DAYS_IN["year"] if clock == "date" else as_of.year + 0.999
        rows = rows.filter(pl.col("time") <= end + 1e-9)
    return _checked(rows, death, clock, table)


def _time_role(table: Table) -> str:
    asked = [role for role in ("date", "time") if table.reading.columns.get(role)]
    if roles := asked or [role for role in ("date", "time") if role in table]:
        return roles[0]
    raise InputError(Message("assessments.no_time", source=table.name))


def _times(table: Table, role: str) -> tuple[pl.Series, Literal["date", "year", "own"]]:
    bare_years = table.text(role).drop_nulls().str.contains(r"^(19|2[01])\d\d(\.0)?$").all()
    if role == "date" and not bare_years:
        return table.dates(role).to_physical() / DAYS_IN["year"], "date"
    years = table.numbers(role)
    return years, "year" if years.drop_nulls().is_between(*_CALENDAR_YEARS).all() else "own"


def _deaths(table: Table, clock: str) -> pl.Series:
    if "died" not in table:
        return pl.repeat(None, len(table), dtype=pl.Float64, eager=True)
    if clock == "date":
        return table.dates("died").to_physical() / DAYS_IN["year"]
    years = table.numbers("died")
    if clock == "own" or years.is_between(*_CALENDAR_YEARS).any():
        return years
    return table.dates("died").dt.year().cast(pl.Float64)


def _levels(table: Table) -> pl.Series:
    """Here "none" is a level of dependency, and not a blank."""
    written = as_strings(table.cells[table.headers["level"]]).str.strip_chars()
    is_none = (written.str.to_lowercase() == "none").fill_null(False)
    level = table.text("level").set(is_none, "none")
    unseen = [name for name in level.drop_nulls().unique() if plain_name(name) in _NOT_SEEN]
    return level.set(level.is_in(unseen).fill_null(False), None)


def _misspelt(levels: pl.Series) -> list[str]:
    counts = dict(levels.drop_nulls().value_counts().rows())
    usual = [name for name, count in counts.items() if count > _STRAY_ROWS]

    def resembles_another(name: str) -> bool:
        alike = [other for other in usual if re.findall(r"\d", other) == re.findall(r"\d", name)]
        return bool(get_close_matches(name, alike, n=1, cutoff=0.8)) or name.startswith("#")

    rare = [name for name in counts if name not in usual and not names_death(name)]
    return [*filter(resembles_another, rare)] if levels.count() >= _MANY_ROWS else []


def _death_level(rows: pl.DataFrame, asked: str | None, reading: Reading) -> list[str]:
    """The spellings of death. A code is death if nobody is ever seen after it."""
    seen = rows.drop_nulls("level").sort("person", "time")
    names = seen["level"].unique().sort().to_list()
    if asked is not None and asked != NO_DEATH:
        if not (found := [name for name in names if name_key(name) == name_key(asked)]):
            raise InputError(
                Message("assessments.no_level", level=asked), nearest_name(asked, names)
            )
        return found
    if (named := [*filter(names_death, names)]) or asked or rows["died"].count():
        return named if asked is None else []
    followed = set(seen.filter(_LATER, pl.col("time") < pl.col("time").shift(-1))["level"])
    final = [
        name
        for name, count in seen.filter(_LATER.shift(1))["level"].value_counts().sort("level").rows()
        if name not in followed and count >= _FEWEST_DEATHS and re.fullmatch(r"-?\d+|\w", name)
    ]
    if len(final) > 1:
        raise InputError(Message("assessments.which_death", levels=final))
    if final:
        reading.notices.warn("assessments.death_guessed", level=final[0])
    return final


def _histories(rows: pl.DataFrame, death: Sequence[str], reading: Reading) -> pl.DataFrame:
    """One level at a time, and nothing after a death. Death has no level."""
    is_dead = pl.col("level").is_in(death)
    who = [pl.col(key).forward_fill().backward_fill().over("person") for key in ("group", "unit")]
    rows = rows.with_columns(pl.col("person").rank("dense")).sort(
        "person", "time", maintain_order=True
    )
    rows = rows.with_columns(
        *who, died=pl.min_horizontal("died", pl.when(is_dead).then("time")).min().over("person")
    )
    alive = rows.filter(~is_dead).unique(["person", "time", "level"], maintain_order=True)
    once = alive.unique(["person", "time"], keep="last", maintain_order=True)
    if count := alive.height - once.height:
        reading.notices.note("assessments.twice", count=count)
    before = once.filter((pl.col("time") <= pl.col("died")).fill_null(True))
    if count := once.height - before.height:
        reading.notices.warn("assessments.after_death", count=count)
    deaths = before.drop_nulls("died").unique("person", keep="last")
    deaths = deaths.with_columns(time="died", level=pl.lit(None, pl.String))
    return pl.concat([before, deaths]).sort("person", "time", maintain_order=True).drop("died")


def _checked(
    rows: pl.DataFrame, death: Sequence[str], clock: Literal["date", "year", "own"], table: Table
) -> Assessments:
    names = rows["level"].drop_nulls().unique().sort().to_list()
    if len(names) > _MOST_LEVELS:
        about = {"header": table.headers["level"], "count": len(names), "most": _MOST_LEVELS}
        raise InputError(Message("assessments.too_many_levels", source=table.name, **about))
    dead = None
    if rows["level"].null_count():
        dead = next(filter(names_death, death), "dead")

    def in_order(levels: Sequence[str]) -> Assessments:
        level = pl.col("level").cast(pl.Enum(levels)).to_physical().cast(pl.Int64)
        numbered = rows.with_columns(level.fill_null(len(levels)))
        return Assessments(tuple(levels), dead, numbered, clock)

    pairs = in_order(names).pairs()
    if not (gaps := pairs["gap"].filter(pairs["gap"] > 0).to_numpy()).size:
        raise InputError(Message("assessments.no_pairs", source=table.name))
    if np.median(gaps) > _LONGEST_GAP:
        raise InputError(Message("assessments.not_years", source=table.name, gap=np.median(gaps)))
    levels = _ordered(names, pairs)
    table.reading.notices.note("assessments.order", levels=levels)
    return in_order(levels)


def _ordered(names: Sequence[str], pairs: pl.DataFrame) -> list[str]:
    """By their numbers, or so that moves are short; and in the way that people tend to go."""
    size = len(names)
    moves = np.zeros((size + 1, size + 1))
    np.add.at(moves, (pairs["before"].to_numpy(), pairs["after"].to_numpy()), 1)
    moves, steps = moves[:size, :size], np.arange(size) - np.arange(size)[:, None]
    numbers = [tuple(map(int, re.findall(r"\d+", name)[:1])) for name in names]
    # Beside "level 1" and "level 2", "none" comes first.
    if len(set(numbers)) == size:
        order = sorted(range(size), key=numbers.__getitem__)
    elif size <= _MOST_PERMUTED:
        orders = map(list, permutations(range(size)))
        order = min(orders, key=lambda order: (moves[np.ix_(order, order)] * steps**2).sum())
    else:
        links = moves + moves.T
        order = np.argsort(np.linalg.eigh(np.diag(links.sum(1)) - links)[1][:, 1]).tolist()
    onward = (moves[np.ix_(order, order)] * steps).sum() >= 0
    return [names[index] for index in (order if onward else order[::-1])]
