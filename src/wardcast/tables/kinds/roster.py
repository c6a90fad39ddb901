"""The hours that each grade works in each unit."""

import polars as pl

from wardcast.errors import nearest_name
from wardcast.messages import Message
from wardcast.tables.kinds.demand import DATE, SHIFT, UNIT, all_or_none, one_spelling
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table, read_table
from wardcast.tables.values.weekdays import WEEKDAY_NAMES, weekday_named

ROSTER_ROLES = (
    UNIT,
    Role(
        "grade",
        ("role", "staff type", "job", "catégorie", "qualification", "métier", "titre d'emploi"),
        required=True,
    ),
    Role("hours", ("rostered hours", "heures", "nombre d'heures"), required=True),
    DATE,
    Role("weekday", ("day of week", "day of the week", "jour de la semaine", "jour de semaine")),
    SHIFT,
)


def read_roster(source: Source, reading: Reading) -> tuple[pl.DataFrame, Table]:
    """`unit, grade, shift, date, weekday, hours`, in the table's own order of rows."""
    table = read_table(source, ROSTER_ROLES, reading, main=False)
    days = table.text("date").drop_nulls().unique()
    # A weekly roster often has its weekdays under a header such as "Day".
    weekly = len(days) > 0 and all(weekday_named(day) is not None for day in days)
    undated = pl.repeat(None, len(table), dtype=pl.Date, eager=True).alias("date")
    rows = pl.DataFrame(
        [
            table.filled(one_spelling(table, "unit")),
            table.filled(one_spelling(table, "grade")),
            all_or_none(table, one_spelling(table, "shift")),
            undated if weekly else table.valid_dates("date", blanks=True),
            _weekdays(table, "date" if weekly else "weekday"),
            table.valid_amounts("hours"),
        ]
    )
    if repeats := rows.height - rows.drop("hours").n_unique():
        reading.notices.note("staffing.rows_added", source=table.name, count=repeats)
    return rows, table


def _weekdays(table: Table, role: str) -> pl.Series:
    names = table.text(role)
    numbers = {name: weekday_named(name) for name in names.drop_nulls().unique(maintain_order=True)}
    for name, number in numbers.items():
        if number is None:
            problem = Message("tables.unknown_name", remedy=nearest_name(name, WEEKDAY_NAMES))
            table.refuse(names == name, role, problem)
    return pl.Series("weekday", [numbers.get(name) for name in names], pl.Int64)
