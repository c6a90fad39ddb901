"""Admissions that are known to come, and those that were booked before."""

from collections.abc import Sequence

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.roles import Role
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Table, read_table

BOOKING_ROLES = (
    Role("date", ("start", "admission", "admission date", "date d'entrée", "jour"), required=True),
    Role("unit", ("ward", "department", "unité", "service")),
    Role("group", ("pathway", "diagnosis", "groupe", "parcours", "diagnostic")),
    Role("count", ("patients", "admissions", "bookings", "number", "nombre")),
    Role("booked", ("booked on", "booking date", "date booked", "date de programmation")),
    Role("cancelled", ("canceled", "cancelled on", "cancellation date", "date d'annulation")),
    Role("expected_end", ("expected discharge", "planned discharge", "sortie prévue", "end")),
)
#: The columns by which the quota.csv of `admit` is known.
_QUOTA = {"date", "pathway", "admissions", "waiting"}
_ALREADY = Role("already_booked")


def read_bookings(
    source: Source, units: Sequence[str], reading: Reading
) -> tuple[pl.DataFrame, bool]:
    """A column for each role, and whether this is a quota, to which nobody is still to be added.

    With no count, each row is one patient. A `cancelled` that says yes, and not when, is dated
    as its booking, or else long ago.
    """
    table = read_table(source, (*BOOKING_ROLES, _ALREADY), reading, main=False)
    is_quota = set(table.cells.columns) >= _QUOTA
    if "unit" in table:
        unit = table.valid_names("unit", units)
        unit = unit if is_quota else table.filled(unit)
    elif len(units) == 1 or is_quota:
        unit = table.text("unit").fill_null(units[0]) if len(units) == 1 else table.text("unit")
    else:
        headers = table.cells.columns
        raise InputError(
            Message("tables.missing_column", source=table.name, role="unit", headers=headers)
        )
    count = table.valid_amounts("count", whole=True, blanks="count" not in table).fill_null(1)
    count += table.valid_amounts(_ALREADY.name, whole=True, blanks=True).fill_null(0)
    day, booked = table.valid_dates("date"), table.valid_dates("booked", blanks=True)
    end = table.valid_dates("expected_end", blanks=True)
    table.refuse((end < day).fill_null(False), "expected_end", Message("bookings.ends_before"))
    columns = [day, unit, table.text("group"), count.cast(pl.Int64), booked, end]
    return pl.DataFrame([*columns, _cancelled(table, booked)]), is_quota


def _cancelled(table: Table, booked: pl.Series) -> pl.Series:
    flags = table.flags("cancelled")
    if "cancelled" not in table or table.unreadable(flags).any() or flags.is_null().all():
        return table.valid_dates("cancelled", blanks=True)
    long_ago = pl.date(1900, 1, 1)
    return pl.select(cancelled=pl.when(flags).then(pl.coalesce(booked, long_ago))).to_series()
