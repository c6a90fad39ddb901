"""Options of the decision commands, which take the place of entries of the plan file."""

from collections.abc import Sequence
from datetime import date

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.planning.plan import Admissions, Staffing, closed_day
from wardcast.questions.options import checked_amount, checked_count
from wardcast.tables.documents import EntryError
from wardcast.tables.table import Reading, Table
from wardcast.tables.values.cells import plain_name


def checked_seconds(time_limit: float) -> float:
    return checked_amount(time_limit, "--time-limit", 0, 86_400)


def with_staffing_options(
    staffing: Staffing, float_pool: float | None, whole_shifts: float | None = None
) -> Staffing:
    changes: dict[str, object] = {}
    if float_pool is not None:
        share = checked_amount(float_pool, "--float-pool", 0, 1)
        changes["float_pool"] = staffing.float_pool.model_copy(update={"share": share})
    if whole_shifts is not None:
        changes["whole_shifts"] = checked_amount(whole_shifts, "--whole-shifts", 0.25, 24)
    return staffing.model_copy(update=changes)


def with_admission_options(
    admissions: Admissions,
    overflow: float | None,
    volume: int | None,
    most_a_day: int | None,
    closed: Sequence[str | date] | None,
) -> Admissions:
    changes: dict[str, object] = {}
    if overflow is not None:
        changes |= {"overflow": checked_amount(overflow, "--overflow", 1e-6, 1), "margin": None}
    if volume is not None:
        changes["volume"] = checked_count(volume, "--volume", 0, 10**6)
    if most_a_day is not None:
        changes["most_a_day"] = [checked_count(most_a_day, "--most-a-day", 0, 10**6)] * 7
    if closed is not None:
        days = [closed] if isinstance(closed, str) else closed
        try:
            changes["closed"] = [closed_day(str(day)) for day in days]
        except EntryError as error:
            raise InputError(
                Message("tables.at", place="--closed", problem=error.problem)
            ) from None
    return admissions.model_copy(update=changes)


def announce_gap(cost: float, doubt: float, seconds: float | None, notices: Notices) -> float:
    """The doubt as a share of the cost. `seconds` is the time limit, if that ended the search."""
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
