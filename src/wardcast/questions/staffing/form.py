"""The app's form."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from wardcast.messages import Language, Message, Text
from wardcast.population.model.file import TOTAL
from wardcast.questions.census.form import STAYS
from wardcast.questions.form import PLAN, Contents, Question, Slot
from wardcast.questions.staffing.site_part import with_staffing
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.demand import DEMAND_ROLES, read_demand
from wardcast.tables.kinds.roster import ROSTER_ROLES, read_roster, roster_table, unknown_codes
from wardcast.tables.kinds.roster_days import day_in_header
from wardcast.tables.kinds.roster_grades import NOT_COUNTED, grade_named
from wardcast.tables.kinds.roster_words import ASSISTANT, NURSE, OFF, in_words, shift_meant
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


def _roster(source: Source, reading: Reading, lang: Language) -> Contents:
    """A menu for each code and grade that is not known, and a box for each ward's ratio."""
    table = roster_table(source, reading)
    codes = unknown_codes(table, {})
    names: dict[str, dict[str, Text]] = {"codes": {code: code for code in codes}}
    grades = {
        name: grade_named(name, (NURSE, ASSISTANT), reading.site.staffing.grades)
        for name in table.names("grade")[0]
    }
    names["grades"] = {name: name for name, meant in grades.items() if meant is None}
    wards: dict[str, Text] = {unit: unit for unit in table.names("unit")[0]}
    everywhere: dict[str, Text] = {TOTAL: Message("staffing.all_wards")}
    names["wards"] = everywhere | wards
    known = len(codes) < len(table.names("shift")[0]) or not codes
    shifts = read_roster(source, reading, dict.fromkeys(codes, OFF)).shifts if known else {}
    nights = [shift for shift in shifts if shift_meant(shift) == "night"]
    ratios = everywhere | {shift: _within(everywhere[TOTAL], shift) for shift in shifts}
    if ASSISTANT in grades.values():
        ratios[ASSISTANT] = _within(everywhere[TOTAL], ASSISTANT)
    for ward in wards:
        ratios |= {ward: ward, **{f"{ward}:{night}": _within(ward, night) for night in nights}}
    return Contents(names | {"ratios": ratios}, () if codes else reading.notices)


def _within(ward: Text, part: str) -> Message:
    return Message("staffing.ward_and_part", ward=ward, part=in_words(part))


def _demand(source: Source, reading: Reading, lang: Language) -> Contents:
    """Its activities are what a grade may be, and it needs no ratios."""
    activities = read_demand(source, reading)[0]["activity"].unique(maintain_order=True)
    menu: dict[str, Text] = {name: name for name in activities}
    menu[NOT_COUNTED] = Message("options.grades_none")
    return Contents({"grades_menu": menu, "ratios": {}}, reading.notices, reading.rejected_rows())


def _needing_no_plan(tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Without a plan, each grade does the activity of its own name, and a day is one shift."""
    roster = tables["roster"].group_by("unit", "grade", maintain_order=True).agg(pl.sum("hours"))
    activities = tables["demand"]["activity"].unique(maintain_order=True)
    grades = dict(zip(activities, roster["grade"].unique(maintain_order=True), strict=True))
    demand = tables["demand"].with_columns(pl.col("activity").replace(grades))
    return {"demand": demand, "roster": roster}


def _days_across(headers: Sequence[str]) -> dict[str, str]:
    days = [header for header in headers if day_in_header(header)]
    return dict.fromkeys(days, "shift") if len(days) > 1 else {}


ROSTER = Slot("roster", ROSTER_ROLES, _roster, across=_days_across)

FORM = Question(
    "staffing",
    "staff",
    needs=(replace(STAYS, argument="demand"), ROSTER),
    extras=(Slot("demand", DEMAND_ROLES, _demand), Slot("bookings", BOOKING_ROLES), PLAN),
    asks=(
        "codes", "grades", "ratio", "minimum", "hours", "float_pool", "whole_shifts", "as_of",
        "horizon", "country", "date_format", "repair",
    ),
    varies=("float_pool",),
    example="staffing",
    template_tables=_needing_no_plan,
    describes=with_staffing,
)  # fmt: skip
