"""The small tables that go with a series: populations, capacity, completeness and surveys."""

from collections.abc import Mapping, Sequence
from datetime import date
from numbers import Real
from typing import TypeAlias

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.messages import Message
from wardcast.tables.kinds.capacity import CAPACITY_ROLES, read_capacity
from wardcast.tables.kinds.series import ONLY_REGION, REGION, UNITS
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Role, Table, read_table
from wardcast.tables.values.cells import plain_name

POPULATION_ROLES = (Role("population", ("pop", "habitants", "pmun"), required=True), REGION)
COMPLETENESS_ROLES = (
    Role("lag", ("delay", "days", "days ago", "délai", "jours", "retard"), required=True),
    Role("completeness", ("complete", "share", "reported", "complétude", "part"), required=True),
    REGION,
)
SURVEY_ROLES = (
    Role("date", ("jour",), required=True),
    Role("tested", ("n", "sample size", "testés", "effectif"), required=True),
    Role("positive", ("positives", "seropositive", "positifs"), required=True),
    REGION,
)
Population: TypeAlias = float | Mapping[str, float] | Source


def read_populations(
    source: Population, regions: Sequence[str], reading: Reading
) -> dict[str, float]:
    """Regions that the source does not give are left out."""
    if isinstance(source, Real):
        if len(regions) > 1:
            reading.notices.warn("series.one_population", count=len(regions), people=source)
        return dict.fromkeys(regions, float(source))
    if isinstance(source, Mapping):
        people = [str(count) for count in source.values()]
        source = pl.DataFrame({"region": list(map(str, source)), "population": people})
    table = read_table(source, POPULATION_ROLES, reading, main=False)
    rows = pl.DataFrame([table.valid_amounts("population", blanks=True)])
    found = _by_region(table, rows, regions, "population", ())
    if "region" not in table and len(regions) > 1:
        people = rows["population"][0]
        reading.notices.warn("series.one_population", count=len(regions), people=people)
    return {region: part["population"][0] for region, part in found.items() if part.height}


def read_regional_capacity(
    source: Source | Mapping[str, float],
    regions: Sequence[str],
    dates: Sequence[date],
    reading: Reading,
) -> dict[str, Floats]:
    """``capacity[date, unit]`` for each region; NaN where none is given."""
    if not isinstance(source, Mapping):
        table = read_table(source, (*CAPACITY_ROLES, REGION), reading, main=False)
        if "region" in table:
            return _capacity_by_region(table, regions, dates)
    if len(regions) > 1:
        reading.notices.warn("series.one_capacity", count=len(regions))
    return dict.fromkeys(regions, read_capacity(source, UNITS, dates, reading))


def _capacity_by_region(
    table: Table, regions: Sequence[str], dates: Sequence[date]
) -> dict[str, Floats]:
    rows = pl.DataFrame(
        [
            table.filled(table.valid_names("unit", UNITS)),
            table.valid_dates("date", blanks=True),
            table.valid_amounts("capacity", blanks=True),
        ]
    )
    found = _by_region(table, rows, regions, "unit", ("unit", "date"))
    _warn_of_missing(table, found)
    return {
        region: read_capacity(part, UNITS, dates, Reading())
        for region, part in found.items()
        if part.height
    }


def read_completeness(
    source: Source | Sequence[float], regions: Sequence[str], reading: Reading
) -> dict[str, Floats]:
    """For each region, rows of a lag and the share reported by then. A list starts at lag 0."""
    if isinstance(source, list | tuple | np.ndarray):
        source = pl.DataFrame({"lag": range(len(source)), "completeness": list(map(str, source))})
    table = read_table(source, COMPLETENESS_ROLES, reading, main=False)
    lag, share = table.valid_amounts("lag", whole=True), table.valid_amounts("completeness")
    table.refuse(share > 1.5, "completeness", Message("series.not_a_share"))
    found = _by_region(table, pl.DataFrame([lag, share]), regions, "lag", ("lag",))
    _warn_of_missing(table, found)
    return {region: part.sort("lag").to_numpy() for region, part in found.items() if part.height}


def read_surveys(source: Source, regions: Sequence[str], reading: Reading) -> dict[str, Floats]:
    """For each region, rows of a day number, the people tested and those found positive."""
    table = read_table(source, SURVEY_ROLES, reading, main=False)
    tested, positive = table.valid_amounts("tested"), table.valid_amounts("positive")
    table.refuse(positive > tested, "positive", Message("series.more_than_tested"))
    rows = pl.DataFrame([table.valid_dates("date").cast(pl.Int32), tested, positive])
    found = _by_region(table, rows, regions, "date", ("date",))
    _warn_of_missing(table, found)
    return {region: part.to_numpy().astype(float) for region, part in found.items()}


def _warn_of_missing(table: Table, found: Mapping[str, pl.DataFrame]) -> None:
    if missing := [region for region, part in found.items() if not part.height]:
        table.reading.notices.warn("series.no_rows_for", source=table.name, regions=missing)


def _by_region(
    table: Table, rows: pl.DataFrame, regions: Sequence[str], role: str, keys: Sequence[str]
) -> dict[str, pl.DataFrame]:
    """Each region's rows, which must differ in `keys`. A table with no regions is for all."""
    names = table.filled(table.text("region")) if "region" in table else table.text("region")
    distinct = rows.with_columns(names).select(pl.struct("region", *keys).is_first_distinct())
    table.refuse(~distinct.to_series(), role, Message("tables.repeated"))
    if "region" not in table or (list(regions) == [ONLY_REGION] and names.n_unique() == 1):
        return dict.fromkeys(regions, rows)
    given = names.unique().to_list()
    # A spreadsheet drops the zero of a code such as 06.
    alike = {plain_name(name).lstrip("0"): name for name in sorted(given)}
    spelt = {r: r if r in given else alike.get(plain_name(r).lstrip("0"), r) for r in regions}
    return {region: rows.filter(names == name) for region, name in spelt.items()}
