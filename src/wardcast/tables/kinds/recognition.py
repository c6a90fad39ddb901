"""Which kind of table a command was given, told from its headers and its first rows."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.kinds.assessments import ASSESSMENT_ROLES, is_assessments, speaks_of_dependency
from wardcast.tables.kinds.counts import COUNT_ROLES
from wardcast.tables.kinds.counts_layout import days_across, is_count, looks_like_counts
from wardcast.tables.kinds.enrolment.roles import (
    ENROLMENT_ROLES,
    enrolment_wanted,
    is_enrolment,
    speaks_of_pupils,
)
from wardcast.tables.kinds.series import SERIES_ROLES
from wardcast.tables.kinds.stays.roles import STAY_ROLES
from wardcast.tables.parts import parquet_files
from wardcast.tables.roles import Role, Wanted
from wardcast.tables.site.current import current_site
from wardcast.tables.sources.files import Database, File, Source, is_named, locate, source_name
from wardcast.tables.sources.loading import frame_cells, load_table
from wardcast.tables.sources.opening import first_words, opening_tables
from wardcast.tables.sources.raw import RawTable
from wardcast.tables.values.cells import as_text

Kind = Literal["stays", "enrolment", "counts", "assessments", "series"]

_GLANCE = 1000
#: A table is of the first kind whose required roles it has.
_ROLES: Mapping[Kind, Sequence[Role]] = {
    "stays": STAY_ROLES,
    "enrolment": ENROLMENT_ROLES,
    "counts": COUNT_ROLES,
    "series": SERIES_ROLES,
    "assessments": ASSESSMENT_ROLES,
}


def recognised(
    source: Source, columns: Mapping[str, str] | None = None, *, fitting: bool = False
) -> tuple[Kind, Source]:
    """The kind, and the source to go on with: a database comes back read, so as to be asked once.

    What is of no kind, or cannot be opened, is called stays, whose reader will say what is wrong.
    Assessments are of use only in `fitting`.
    """
    if source is None:
        return "stays", source
    columns = current_site().export.first_choices | dict(columns or {})
    files = parquet_files(source)  # They may lie in a folder for each hospital.
    if not files and is_named(source) and isinstance(locate(source)[0], Database):
        source = load_table(source, Wanted(columns=columns))
    first = files[0] if files else source
    roles = [role for own in _ROLES.values() for role in own]
    wanted = enrolment_wanted(columns, also=[h for r in roles for h in (r.name, *r.usual_headers)])
    tables = _first_rows(first, wanted)
    layouts = [table.columns for table in tables]
    kind = _kind_of(layouts, columns)
    if kind == "stays" and any(_holds_counts(table, columns) for table in tables):
        kind = "counts"
    elif kind == "enrolment" and not any(map(speaks_of_pupils, layouts)):
        # Under a header of days, a row of small counts may have passed for a header of grades.
        plain = _first_rows(first, Wanted(COUNT_ROLES, columns))
        kind = "counts" if any(days_across(table.columns) for table in plain) else kind
    if kind == "assessments" and not fitting and any(map(speaks_of_dependency, layouts)):
        raise InputError(Message("assessments.fit_first", source=source_name(source)))
    return kind, source


def _kind_of(layouts: Sequence[Sequence[str]], columns: Mapping[str, str]) -> Kind:
    for kind in _ROLES:
        if any(_fits(kind, headers, columns) for headers in layouts):
            return kind
    if (asked := _kind_asked(columns)) != "stays" or {"start", "end"} & columns.keys():
        return asked
    # The reader of the kind that it was meant to be names the column that is missing.
    if any(Wanted(STAY_ROLES).guess(headers).keys() & {"start", "end"} for headers in layouts):
        return "stays"
    if any(map(speaks_of_pupils, layouts)):
        return "enrolment"
    return "assessments" if any(map(speaks_of_dependency, layouts)) else "stays"


def _holds_counts(table: pl.DataFrame, columns: Mapping[str, str]) -> bool:
    """Whatever its headers: "Admitted" and "Discharged" may be over numbers, and not dates."""
    if {"start", "end"} & columns.keys() or table.is_empty():
        return False
    found = Wanted(STAY_ROLES).guess(table.columns)
    dates = (found[role][0] for role in ("start", "end") if role in found)
    return all(is_count(as_text(table[h])) for h in dates) and looks_like_counts(table)


def _first_rows(source: Source, wanted: Wanted) -> list[pl.DataFrame]:
    try:
        return _opened(source, wanted)
    except Exception:  # Each parser has errors of its own.
        return []


def _opened(source: Source, wanted: Wanted) -> list[pl.DataFrame]:
    """Of the first file's tables."""
    first: Any = source[0] if isinstance(source, list | tuple) else source
    if isinstance(first, RawTable):
        return [first.cells.head(_GLANCE)]
    if not is_named(first):
        return [frame_cells(first.head(_GLANCE))]
    file = locate(first)[0]
    assert isinstance(file, File)
    words = first_words(file.path)
    if _fits("stays", words, wanted.columns) and not _fits("counts", words, wanted.columns):
        return [pl.DataFrame(schema=list(dict.fromkeys(words)))]
    return [table.cells.head(_GLANCE) for table in opening_tables(file, wanted)]


def _fits(kind: Kind, headers: Sequence[str], columns: Mapping[str, str]) -> bool:
    if kind == "assessments":
        return is_assessments(headers, columns)
    if kind == "enrolment":
        return is_enrolment(headers, columns)
    # An epidemic's series may count beds too, but only it has a population.
    if kind == "counts" and Wanted([Role("population")], columns).fits(headers):
        return False
    return Wanted(_ROLES[kind], columns).fits(headers)


def _kind_asked(columns: Mapping[str, str]) -> Kind:
    """`--column` tells what the user meant, even where it names the wrong header."""
    required = {kind: {r.name for r in roles if r.required} for kind, roles in _ROLES.items()}
    shared = {"date"}  # The other tables of a forecast have one too.
    return max(_ROLES, key=lambda kind: len(required[kind] & set(columns) - shared))
