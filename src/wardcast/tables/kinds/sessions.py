"""The theatre time that each specialty has, by date or by weekday."""

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.kinds.demand import DATE, WEEKDAY, dates_or_weekdays
from wardcast.tables.kinds.waiting import PATHWAY, WARD, pathway_and_unit
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table, read_table

SESSION_ROLES = (
    PATHWAY,
    WARD,
    DATE,
    WEEKDAY,
    Role("slots", ("patients", "cases", "places", "count", "créneaux", "nombre")),
    Role("minutes", ("theatre", "theatre time", "duration", "length", "durée", "temps de bloc")),
    Role("each", ("minutes a case", "minutes per case", "minutes par patient")),
)


def read_sessions(source: Source, reading: Reading) -> tuple[pl.DataFrame, Table]:
    """`pathway, unit, date, weekday, time, each`: `each` is the time of one patient, if known."""
    table = read_table(source, SESSION_ROLES, reading, main=False)
    for roles in (("date", "weekday"), ("slots", "minutes")):
        if not any(role in table for role in roles):
            about = {"source": table.name, "role": roles[0], "headers": table.cells.columns}
            raise InputError(Message("tables.missing_column", **about))
    dates, weekdays = dates_or_weekdays(table)
    role = "date" if "date" in table else "weekday"
    table.refuse(dates.is_null() & weekdays.is_null(), role, Message("tables.required"))
    if "slots" in table:
        time, each = table.valid_amounts("slots", whole=True), pl.Series("each", [1.0] * len(table))
    else:
        time, each = table.valid_amounts("minutes"), table.valid_amounts("each", blanks=True)
        table.refuse(each == 0, "each", Message("tables.required"))
    columns = *pathway_and_unit(table), dates, weekdays, time.alias("time"), each
    return pl.DataFrame(list(columns)), table
