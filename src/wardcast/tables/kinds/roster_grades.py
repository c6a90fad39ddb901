"""A roster's grades, under the names of the work that they do."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.tables.kinds.roster import Roster
from wardcast.tables.kinds.roster_words import NURSE, grade_meant
from wardcast.tables.values.cells import plain_name

#: The meaning of a grade that is not counted, such as a student's.
NOT_COUNTED = "none"


def grade_named(name: str, wanted: Collection[str], site: Mapping[str, list[str]]) -> str | None:
    """Which of the `wanted` a name stands for; `NOT_COUNTED` if it is known to be none of them."""
    others = (own for own, names in site.items() if plain_name(name) in map(plain_name, names))
    for word in (name, own := next(others, name)):
        if same := [each for each in wanted if plain_name(each) == plain_name(word)]:
            return same[0]
    if kind := grade_meant(own):
        alike = [each for each in wanted if grade_meant(each) == kind]
        return alike[0] if len(alike) == 1 else None if alike else NOT_COUNTED
    return NOT_COUNTED if own in site or plain_name(own) == NOT_COUNTED else None


def with_grades(roster: Roster, wanted: Collection[str], given: Mapping[str, str]) -> Roster:
    """Those of other grades stay as rows with no hours. With no grades, all are nurses."""
    table, grades = roster.table, roster.rows["grade"]
    site, notices = table.reading.site.staffing.grades, table.reading.notices
    if "grade" not in table:
        grades = grades.fill_null(next(iter(wanted)) if len(wanted) == 1 else NURSE)
        notices.note("staffing.no_grades", source=table.name, grade=grades[0])
    table.refuse(grades.is_null() & (roster.rows["hours"] > 0), "grade", Message("tables.required"))
    said, meant = {plain_name(name): each for name, each in given.items()}, {}
    for name in grades.drop_nulls().unique(maintain_order=True):
        meant[name] = grade_named(said.get(plain_name(name), name), wanted, site)
    if unknown := [name for name, each in meant.items() if each is None]:
        name, *rest = unknown
        remedy = nearest_name(said.get(plain_name(name), name), wanted)
        problem = Message("staffing.idle_grade", remedy=remedy, name=name, first=next(iter(wanted)))
        if rest:
            problem = Message("staffing.more_idle_grades", first=problem, names=rest)
        table.refuse(grades == name, "grade", problem)
    counted = [each for each in meant.values() if each != NOT_COUNTED]
    if not counted:
        about = {"names": list(meant), "wanted": list(wanted), "source": table.name}
        raise InputError(Message("staffing.no_grade_counts", **about))
    if left_out := [name for name, each in meant.items() if each == NOT_COUNTED]:
        notices.note("staffing.grades_left_out", names=left_out)
    for grade in dict.fromkeys(counted):
        if others := [n for n, each in meant.items() if each == grade and n != grade]:
            notices.note("staffing.grades_read", names=others, grade=grade)
    grades = grades.replace(meant).replace(NOT_COUNTED, None)
    rows = roster.rows.with_columns(pl.col("hours", "nurses") * grades.is_not_null())
    return replace(roster, rows=rows).with_names("grade", grades.fill_null(counted[0]))
