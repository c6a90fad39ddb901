"""The forecast's tables with an epidemic's doubt in them, and the table of its weeks."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.population.engine.census import LAW_COLUMNS
from wardcast.population.model.file import TOTAL
from wardcast.population.surge.laws import Laid
from wardcast.population.surge.postponing import Postponed
from wardcast.tables.site.file import Site


def widened(table: pl.DataFrame, by: str, laid: Laid) -> pl.DataFrame:
    """`table` holds each `by`, then each unit, then each period from the first on."""
    parts, units = [table.clear()], laid.moved.shape[1]
    for part in table.partition_by(by):
        law = (
            part.select(LAW_COLUMNS)
            .to_numpy()
            .astype(float)
            .reshape(units, -1, len(LAW_COLUMNS))
            .swapaxes(0, 1)
        )
        sd, quantiles = laid.widened(law[..., 0], law[..., 1], law[..., 2:])
        quantiles = quantiles.round(0 if table.schema["q50"].is_integer() else 7)
        columns = dict(
            zip(LAW_COLUMNS[1:], [sd.round(10), *np.moveaxis(quantiles, 2, 0)], strict=True)
        )
        part = part.with_columns(**{name: each.T.ravel() for name, each in columns.items()})
        parts.append(part.cast(table.schema))
    return pl.concat(parts)


def hosts_of(site: Site, units: Sequence[str]) -> list[Ints]:
    """Where the site file names no ward for a unit's overflow, any other takes it."""
    hosts: list[Ints] = []
    for unit in units:
        named = [site.unit_named(name) for name in site.unit_named(unit).overflow]
        own = [any(site.unit_named(other) is each for each in named) for other in units]
        hosts.append(np.flatnonzero(own if named else np.array(units) != unit))
    return hosts


def weeks_table(census: pl.DataFrame, laid: Laid, postponed: Postponed) -> pl.DataFrame:
    """A row for each unit and seven nights: the fullest, and the electives who wait."""
    week = (np.arange(len(laid.arriving)) - 1) // 7
    within = 1.0 * (week == np.arange(week[-1] + 1)[:, None])
    nights = census.with_columns(
        week=pl.col("date") - pl.duration(days=(pl.col("horizon") - 1) % 7),
        epidemic=laid.in_beds.mean(axis=2).T.ravel().round(6),
        free=pl.col("capacity") - (pl.col("mean") + 0.5).floor(),
    ).filter(pl.col("horizon") > 0)
    fullest = (pl.col("capacity") - pl.col("mean")).fill_null(-pl.col("mean")).arg_min()
    shown = ("date", "epidemic", *LAW_COLUMNS, "capacity", "free", "p_over")
    table = nights.group_by("unit", "week", maintain_order=True).agg(
        pl.len().cast(pl.Int64).alias("nights"),
        pl.col(shown).get(fullest),
        pl.col("date").filter(pl.col("free") < 0).first().alias("short_from"),
    )
    waiting = np.tensordot(within, _with_total(postponed.waiting), 1)
    low, high = np.quantile(waiting, [0.1, 0.9], axis=2)
    figures = {
        "electives": within @ _with_total(postponed.due),
        "postponed": waiting.mean(axis=2),
        "postponed_q10": low,
        "postponed_q90": high,
    }
    table = table.with_columns(**{name: each.T.ravel().round(2) for name, each in figures.items()})
    ward = (pl.col("unit") != TOTAL) & pl.col("capacity").is_not_null()
    counted = (ward | (pl.col("unit") == TOTAL) & ward.any()) & bool(postponed.due.any())
    return table.with_columns(pl.when(counted).then(pl.col("^postponed.*$")))


def _with_total(by_unit: Floats) -> Floats:
    return np.concatenate([by_unit, by_unit.sum(axis=1, keepdims=True)], axis=1)
