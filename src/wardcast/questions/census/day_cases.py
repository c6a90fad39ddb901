"""Hours a patient day are charged in full to someone who leaves the same day."""

from collections.abc import Mapping

import polars as pl

from wardcast.notices import Notices
from wardcast.population.model.file import TOTAL
from wardcast.tables.values.cells import plain_name

#: Workload beyond that of the night's patients, as a share of it, that is worth a warning.
_TELLING = 0.25


def warn_of_day_cases(
    hours: Mapping[str, float], census: pl.DataFrame, demand: pl.DataFrame, notices: Notices
) -> None:
    """Units with hours of their own are taken to have been thought about."""
    general = {name: each for name, each in hours.items() if ":" not in name and each}
    if not general:
        return
    activity, each = next(iter(general.items()))
    own = {plain_name(name.rpartition(":")[0]) for name in hours}
    days = demand.filter(activity=activity).join(census, ["unit", "date"], suffix="_night")
    served = days.group_by("unit", maintain_order=True).agg(pl.mean("mean", "mean_night"))
    units = [
        unit
        for unit, work, night in served.rows()
        if work / each > (1 + _TELLING) * night + 1
        and unit != TOTAL
        and plain_name(unit) not in own
    ]
    if units:
        notices.warn("forecast.day_cases", units=units)
