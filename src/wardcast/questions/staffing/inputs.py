"""What the decision commands share in reading their options and tables."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Annotated

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.planning.plan import Staffing
from wardcast.questions.options import Option
from wardcast.tables.table import Reading, Table
from wardcast.tables.values.cells import plain_name

FloatPool = Annotated[float | None, Option("percent", 0, 1)]
_DUTIES, _GRADES = ("day", "early", "late", "night", "off"), ("nurse", "assistant", "none")
Codes = Annotated[
    Mapping[str, str] | None,
    Option(choices=_DUTIES, rows="codes", flag="--code", metavar="CODE=SHIFT"),
]
Grades = Annotated[
    Mapping[str, str] | None,
    Option(choices=_GRADES, rows="grades", flag="--grade", metavar="NAME=GRADE"),
]


def with_staffing_options(
    staffing: Staffing, float_pool: float | None, whole_shifts: float | None = None
) -> Staffing:
    changes: dict[str, object] = {}
    if float_pool is not None:
        changes["float_pool"] = staffing.float_pool.model_copy(update={"share": float_pool})
    if whole_shifts is not None:
        changes["whole_shifts"] = whole_shifts
    return staffing.model_copy(update=changes)


def announce_gap(cost: float, doubt: float, seconds: float | None, notices: Notices) -> float:
    """The doubt as a share of the cost. `seconds` is the time limit, if that ended the search."""
    if isnan(doubt):
        return doubt
    gap = min(doubt / cost, 1.0) if doubt > 0 and cost > 0 else 0.0
    if gap and seconds is not None:
        notices.warn("plan.time_limit", seconds=seconds, gap=max(gap, 0.001))
    elif gap >= 0.001:
        notices.note("plan.not_proven", gap=gap)
    return gap


def check_columns_used(reading: Reading, *tables: Table) -> None:
    """Refuse a `--column` that fits none of a command's tables."""
    present = [header for table in tables for header in table.cells.columns]
    for role, header in reading.columns.items():
        if header and plain_name(header) not in map(plain_name, present):
            names = [table.name for table in tables]
            unknown = Message("tables.unknown_header", source=names, role=role, header=header)
            raise InputError(unknown, nearest_name(header, present))


def grades_wanted(staffing: Staffing, activities: Sequence[str]) -> list[str]:
    """The names that a roster's grades may go by: those of the plan, and of the work itself."""
    done = {plain_name(task) for grade in staffing.grades.values() for task in grade.does or ()}
    free = [name for name in activities if plain_name(name) not in done]
    named = {plain_name(name): name for name in (*free, *staffing.grades)}
    return list(named.values())
