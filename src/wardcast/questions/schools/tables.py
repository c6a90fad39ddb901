"""The tidy tables of a forecast of pupils."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.notices import Notices
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS
from wardcast.population.engine.norms import draws_for, required_by
from wardcast.population.model.file import TOTAL, Unit
from wardcast.population.model.provision import Norm
from wardcast.population.schools.fitting import past_rolls
from wardcast.population.schools.projection import (
    Laws,
    draw_grades,
    grade_laws,
    roll_laws,
    total_grade_laws,
)
from wardcast.population.schools.yearly import Content, Yearly
from wardcast.questions.schools.norms_table import table_of_draws
from wardcast.tables.kinds.enrolment.grades import in_order
from wardcast.tables.kinds.enrolment.reading import Enrolment

NO_DEMAND = pl.DataFrame(
    schema={"date": pl.Date, "unit": pl.String, "activity": pl.String, "horizon": pl.Int64}
    | dict.fromkeys(("mean", "sd", *QUANTILE_COLUMNS), pl.Float64)
)


def census_table(yearly: Yearly, dates: Sequence[date], places: Floats) -> pl.DataFrame:
    """``places[year, unit]`` has the total last, and NaN where there are none."""
    laws = roll_laws(yearly)
    risks = {
        "capacity": places,
        "p_over": laws.chance_above(places),
        "p_over_by": laws.chance_above_by(places),
    }
    return law_table(laws, dates, {"unit": [*yearly.units, TOTAL]}).with_columns(
        pl.Series(name, values.T.ravel().round(10), nan_to_null=True)
        for name, values in risks.items()
    )


def grades_table(yearly: Yearly, dates: Sequence[date]) -> pl.DataFrame:
    rolls = roll_laws(yearly)
    names = list(dict.fromkeys(cell.grade for cell in yearly.cells))
    grades = sorted(names, key=in_order(names, Notices()).places.__getitem__)
    keys = {key: [getattr(cell, key) for cell in yearly.cells] for key in ("unit", "grade")}
    totals = {"unit": [TOTAL] * len(grades), "grade": grades}
    cells = law_table(grade_laws(yearly, rolls), dates, keys)
    cells = cells.sort(pl.col("unit").cast(pl.Enum(yearly.units)), maintain_order=True)
    return pl.concat([cells, law_table(total_grade_laws(yearly, grades, rolls), dates, totals)])


def law_table(laws: Laws, dates: Sequence[date], keys: Mapping[str, Sequence[str]]) -> pl.DataFrame:
    column, horizon = np.divmod(np.arange(laws.mean.size), len(dates))
    quantiles = laws.quantiles(np.array(LEVELS))
    return pl.DataFrame(
        {
            "date": pl.Series(dates).gather(horizon),
            **{key: pl.Series(names).gather(column) for key, names in keys.items()},
            "horizon": horizon.astype(np.int64),
            "mean": laws.mean.T.ravel().round(6),
            "sd": laws.sd.T.ravel().round(6),
            **{name: quantiles[..., i].T.ravel() for i, name in enumerate(QUANTILE_COLUMNS)},
        }
    )


def school_norms_table(
    content: Content, yearly: Yearly, dates: Sequence[date], seed: int
) -> pl.DataFrame | None:
    norms = {name: Norm.model_validate(norm) for name, norm in content.get("norms", {}).items()}
    if not norms:
        return None
    sites = {name: Unit.model_validate(unit).sites for name, unit in content["units"].items()}
    random, rolls = np.random.default_rng(seed), roll_laws(yearly)
    units = [cell.unit for cell in yearly.cells]
    draws = draws_for(units, sites, len(dates))
    people = draw_grades(grade_laws(yearly, rolls), rolls, yearly.unit_of_cell, draws, random)
    return table_of_draws(required_by(norms, sites, units, np.stack(list(people)), random), dates)


def history_table(table: Enrolment) -> pl.DataFrame:
    units, rolls = past_rolls(table)
    unit, year = np.divmod(np.arange(rolls.size), len(table.years))
    days = pl.Series([date(int(year), 12, 31) for year in table.years])
    columns = {"date": days.gather(year), "unit": pl.Series(units).gather(unit)}
    return pl.DataFrame(columns | {"observed": rolls.T.ravel()}).drop_nans("observed")
