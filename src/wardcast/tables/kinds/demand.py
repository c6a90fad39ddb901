"""How much of each activity each unit needs: typed, or as a forecast wrote it."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from wardcast.errors import nearest_name
from wardcast.messages import Message
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table, read_table
from wardcast.tables.values.cells import as_strings
from wardcast.tables.values.weekdays import WEEKDAY_NAMES, weekday_named

UNIT = Role("unit", ("ward", "department", "unité", "service"), required=True)
DATE = Role("date", ("day", "jour"))
WEEKDAY = Role(
    "weekday", ("day of week", "day of the week", "jour de la semaine", "jour de semaine")
)
SHIFT = Role("shift", ("quart", "quart de travail", "poste", "vacation"))
_ACTIVITY_HEADERS = ("activité", "task", "tâche", "soins", "grade")
_AMOUNTS = (
    Role("mean", ("demand", "need", "hours", "moyenne", "demande", "besoin", "heures"), True),
    Role("sd", ("standard deviation", "écart type")),
)

DEMAND_ROLES = (UNIT, Role("activity", _ACTIVITY_HEADERS, required=True), *_AMOUNTS, DATE, SHIFT)
#: Any dated forecast. A census has no activity; an epidemic's has regions and scenarios.
FORECAST_ROLES = (
    UNIT,
    Role("activity", (*_ACTIVITY_HEADERS, "norm", "flow", "resource")),
    replace(_AMOUNTS[0], usual_headers=(*_AMOUNTS[0].usual_headers, "needed", "beds", "places")),
    _AMOUNTS[1],
    Role("date", (*DATE.usual_headers, "year", "année", "month", "mois"), required=True),
    Role("region", ("région",)),
    Role("scenario", ("scénario",)),
    Role("horizon"),
    Role("capacity"),
    Role("p_over"),
)


def read_demand(
    source: Source, reading: Reading, roles: tuple[Role, ...] = DEMAND_ROLES
) -> tuple[pl.DataFrame, Table]:
    """A column for each role, null where the table lacks it, in the table's own order of rows."""
    table = read_table(source, roles, reading, main=False)
    names = [role.name for role in roles if role.name in ("unit", "activity", "shift")]
    labels = [role.name for role in roles if role.name in ("region", "scenario")]
    keys = pl.DataFrame(
        [
            all_or_none(table, _dates(table)),
            *(all_or_none(table, one_spelling(table, name)) for name in names),
            *(table.text(label) for label in labels),
        ]
    )
    for role in roles:
        if role.required and role.name in keys.columns:
            table.filled(keys[role.name])
    repeated = ~keys.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    table.refuse(repeated, "unit", Message("tables.repeated"))
    # An empty `--column sd=` takes the demand as certain.
    sd = table.valid_amounts("sd", blanks=True).fill_null(0.0) * (reading.columns.get("sd") != "")
    rows = keys.with_columns(table.valid_amounts("mean"), sd)
    return rows.with_columns(_steps(table, keys, [*names, *labels])), table


def _dates(table: Table) -> pl.Series:
    """A year or a month alone stands for its first day."""
    written = table.text("date").str.strip_suffix(".0")
    for pattern, rest in ((r"^(19|20|21)\d\d$", "-01-01"), (r"^\d{4}-(0[1-9]|1[0-2])$", "-01")):
        if "date" in table and written.str.contains(pattern).all():
            return (written + rest).str.to_date("%Y-%m-%d")
    return table.valid_dates("date", blanks=True)


def _steps(table: Table, keys: pl.DataFrame, series: list[str]) -> pl.Series:
    """What each person asks, where a forecast's quantiles show that all ask the same; or 0."""
    headers = [header for header in table.cells.columns if re.fullmatch(r"q\d+([.,]5)?", header)]
    texts = (as_strings(table.cells[header]).str.replace(",", ".") for header in headers)
    numbers = [text.cast(pl.Float64, strict=False).to_numpy() for text in texts]
    steps = np.zeros(len(table))
    if len(numbers) > 2:
        thousandths = np.nan_to_num(np.array(numbers).T * 1000, posinf=0).round().astype(np.int64)
        for rows in keys.with_row_index().group_by(series).agg("index")["index"]:
            steps[rows] = np.gcd.reduce(thousandths[rows], axis=None) / 1000
    if keys["activity"].is_null().all():
        steps = steps.clip(None, 1)
    return pl.Series("step", steps * (steps >= 0.05))


def all_or_none(table: Table, values: pl.Series) -> pl.Series:
    """A column that may be left out, but not filled in part."""
    return values if values.is_null().all() else table.filled(values)


def one_spelling(table: Table, role: str) -> pl.Series:
    """Names that differ only by their case are spelt as the first of them."""
    names = table.text(role)
    first: dict[str, str] = {}
    distinct = names.drop_nulls().unique(maintain_order=True)
    return names.replace({name: first.setdefault(name.casefold(), name) for name in distinct})


def dates_or_weekdays(table: Table) -> tuple[pl.Series, pl.Series]:
    """`date` and `weekday`. A weekly table often has its weekdays under a header such as "Day"."""
    days = table.text("date").drop_nulls().unique()
    if len(days) and all(weekday_named(day) is not None for day in days):
        return pl.Series("date", [None] * len(table), pl.Date), _weekdays(table, "date")
    return table.valid_dates("date", blanks=True), _weekdays(table, "weekday")


def _weekdays(table: Table, role: str) -> pl.Series:
    names = table.text(role)
    numbers = {name: weekday_named(name) for name in names.drop_nulls().unique(maintain_order=True)}
    for name, number in numbers.items():
        if number is None:
            problem = Message("tables.unknown_name", remedy=nearest_name(name, WEEKDAY_NAMES))
            table.refuse(names == name, role, problem)
    return pl.Series("weekday", [numbers.get(name) for name in names], pl.Int64)
