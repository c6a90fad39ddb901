"""How many places each unit has, from a date on."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.messages import Message
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table, read_table

SCHOOL_PLACES = ("places", "capacity", "capacité", "capacité d'accueil", "nombre de places",
                 "number of places", "school places", "net capacity", "school capacity",
                 "building capacity", "seats")  # fmt: skip
CAPACITY_ROLES = (
    Role(
        "unit",
        ("ward", "unité", "service", "department", "school name", "school", "école",
         "nom de l'école", "établissement"),
        required=True,
    ),
    Role(
        "capacity",
        ("beds", *SCHOOL_PLACES, "lits", "number of beds", "nombre de lits"),
        required=True,
    ),
    Role("date", ("from", "à partir du")),
)  # fmt: skip
_MOST_BLANKS = 5


def read_capacity(
    source: Source | Mapping[str, float],
    units: Sequence[str],
    dates: Sequence[date],
    reading: Reading,
) -> Floats:
    """``capacity[date, unit]``, NaN where none is given.

    A dated row holds from its date until the unit's next; an undated row holds before those.
    """
    if isinstance(source, Mapping):
        amounts = [str(amount) for amount in source.values()]
        source = pl.DataFrame({"unit": list(map(str, source)), "capacity": amounts})
    table = read_table(source, CAPACITY_ROLES, reading, main=False)
    rows = pl.DataFrame(
        [
            table.filled(table.valid_names("unit", units)),
            table.valid_dates("date", blanks=True),
            table.valid_amounts("capacity", blanks=True),
        ]
    )
    repeated = ~rows.select(pl.struct("unit", "date").is_first_distinct()).to_series()
    table.refuse(repeated, "unit", Message("tables.repeated"))
    _warn_of_blanks(table, rows, dates)
    capacity = np.full((len(dates), len(units)), np.nan)
    days = np.array(dates, dtype="datetime64[D]")
    for unit, since, places in rows.sort("date", nulls_last=False).iter_rows():
        capacity[days >= np.datetime64(since or date.min), list(units).index(unit)] = places
    return capacity


def _warn_of_blanks(table: Table, rows: pl.DataFrame, dates: Sequence[date]) -> None:
    """A blank leaves its unit with no risk, which would be read as a safe one."""
    ordered = rows.with_row_index().sort("date", nulls_last=False)
    blanks = ordered.with_columns(until=pl.col("date").shift(-1).over("unit")).filter(
        pl.col("capacity").is_null(),
        pl.col("date").fill_null(date.min) <= max(dates, default=date.min),
        pl.col("until").fill_null(date.max) > min(dates, default=date.max),
    )
    for index, unit, since, _, until in blanks.head(_MOST_BLANKS).iter_rows():
        span = {(True, True): "between", (True, False): "from", (False, True): "until"}
        key = span.get((since is not None, until is not None), "always")
        when = Message(f"capacity.{key}", since=since, until=until)
        table.reading.notices.warn("capacity.blank", place=table.place(index), unit=unit, when=when)
    if more := blanks["unit"][_MOST_BLANKS:].unique(maintain_order=True).to_list():
        table.reading.notices.warn("capacity.more_blanks", units=more)
