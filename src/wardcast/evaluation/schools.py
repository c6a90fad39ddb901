"""Forecasts of school rolls from past years, beside no change and grade progression ratios."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS
from wardcast.population.schools.fitting import fit_schools, past_rolls
from wardcast.population.schools.model import unit_index
from wardcast.population.schools.projection import roll_laws
from wardcast.population.schools.ranges import by_unit
from wardcast.population.schools.standing import below
from wardcast.population.schools.yearly import yearly_of
from wardcast.tables.kinds.enrolment.reading import Enrolment

METHODS = ("wardcast", "progression", "persistence")
_YEARS_POOLED = 3
#: A ratio further than this factor from 1 shows that a grade's pupils come from elsewhere.
_NEAR = 1.5


def progression(pupils: Floats, graded: int, horizon: int) -> Floats:
    """``[years ahead − 1, series]`` from ``pupils[series, year, grade]``, by the planners' method.

    Ratios are pooled over three years. A grade that its school does not feed keeps its mean.
    """
    recent, now = pupils[:, -_YEARS_POOLED - 1 :], pupils[:, -1]
    before, after = below(recent[:, :-1], graded), recent[:, 1:]
    both, taught = (before > 0) & (after > 0), now > 0
    ratio = (after * both).sum(axis=1) / np.maximum((before * both).sum(axis=1), 1e-9)
    fed = below(taught, graded) & (ratio > 1 / _NEAR) & (ratio < _NEAR)
    latest = pupils[:, -_YEARS_POOLED:]
    entry, rolls = latest.sum(axis=1) / np.maximum((latest > 0).sum(axis=1), 1), []
    for _ in range(horizon):
        now = np.where(fed, below(now, graded) * ratio, entry) * taught
        rolls.append(now.sum(axis=1))
    return np.array(rolls)


def replay_rolls(table: Enrolment, origins: Sequence[int], horizon: int) -> pl.DataFrame:
    """A row for each origin, unit, horizon and method, for the units open at both dates.

    The baselines give one figure, which stands for each of their quantiles.
    """
    names, seen = past_rolls(table)
    place, unit, parts = {name: index for index, name in enumerate(names)}, unit_index(table), []
    for origin in origins:
        start, past = origin - int(table.years[0]), table.until(origin)
        ahead, pupils = min(horizon, len(seen) - 1 - start), np.nan_to_num(past.pupils)
        yearly = yearly_of(fit_schools(past).content, ahead)
        ours = np.zeros((ahead, len(names), len(LEVELS)))
        ours[:, [*(place[name] for name in yearly.units), -1]] = roll_laws(yearly).quantiles(
            np.array(LEVELS)
        )[1:]
        usual = by_unit(progression(pupils, table.graded, ahead), unit)
        made = ours, usual[..., None], seen[None, start, :, None]
        lead, column = np.nonzero(~np.isnan(seen[start + 1 : start + 1 + ahead] + seen[start]))
        keys = {
            "origin": date(origin, 12, 31),
            "date": [date(origin + years + 1, 12, 31) for years in lead.tolist()],
            "unit": pl.Series(names).gather(column),
            "horizon": lead.astype(np.int64) + 1,
        }
        for method, quantiles in zip(METHODS, made, strict=True) if len(lead) else ():
            values = np.broadcast_to(quantiles, ours.shape)[lead, column].T
            scored = {"method": method, "observed": seen[start + 1 + lead, column]}
            parts.append(
                pl.DataFrame(keys | scored | dict(zip(QUANTILE_COLUMNS, values, strict=True)))
            )
    return pl.concat(parts) if parts else pl.DataFrame()
