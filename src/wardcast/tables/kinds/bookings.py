"""Admissions that are known to come."""

from collections.abc import Sequence

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, read_table

BOOKING_ROLES = (
    Role("date", ("start", "admission", "admission date", "date d'entrée", "jour"), required=True),
    Role("unit", ("ward", "department", "unité", "service")),
    Role("group", ("pathway", "diagnosis", "groupe", "parcours", "diagnostic")),
    Role("count", ("patients", "admissions", "bookings", "number", "nombre")),
)


def read_bookings(source: Source, units: Sequence[str], reading: Reading) -> pl.DataFrame:
    """Columns `date`, `unit`, `group` and `count`. With no count, each row is one patient."""
    table = read_table(source, BOOKING_ROLES, reading, main=False)
    if "unit" in table:
        unit = table.filled(table.valid_names("unit", units))
    elif len(units) == 1:
        unit = table.text("unit").fill_null(units[0])
    else:
        headers = table.cells.columns
        raise InputError(
            Message("tables.missing_column", source=table.name, role="unit", headers=headers)
        )
    count = table.valid_amounts("count", whole=True, blanks="count" not in table).fill_null(1)
    return pl.DataFrame(
        [table.valid_dates("date"), unit, table.text("group"), count.cast(pl.Int64)]
    )
