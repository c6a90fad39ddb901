"""A synthetic hospital with hard winters, whose stroke unit turns patients away."""

from datetime import date

import numpy as np
import polars as pl

from wardcast.periods import day_number
from wardcast.planning.sizing.filling import lowest_free_bed
from wardcast.questions.example import Example
from wardcast.results.output import csv_bytes

_FIRST, _DAYS, _RUN_IN = date(2023, 1, 1), 731, 120
#: Beds, patients a day, mean days, the winter's rise, and the mean age.
_WARDS = {
    "Medicine": (38, 6.0, 6.0, 0.2, 74),
    "Surgery": (32, 4.5, 4.0, 0.0, 58),
    "Stroke": (8, 1.2, 7.0, 0.05, 77),
}
_REFUSES = "Stroke"

_PLAN = """\
# Synthetic. For: wardcast expand needed.csv --plan plan.yaml
format: 1
expansion:
  period: year
  resources:
    medical beds: {start: 38}
    stroke beds: {start: 8}
  needs:
    - {unit: Medicine, uses: {medical beds: 1}}
    - {unit: Stroke, uses: {stroke beds: 1}}
  options:
    open a bay of 4 medical beds: {adds: {medical beds: 4}, lead: 1, cost: 200000}
    open 2 stroke beds: {adds: {stroke beds: 2}, lead: 1, cost: 150000}
  budget_a_period: 350000
"""


def _ward(name: str, random: np.random.Generator) -> pl.DataFrame:
    beds, rate, days, winter, age = _WARDS[name]
    day = np.arange(-_RUN_IN, _DAYS)
    came = np.repeat(day, random.poisson(rate * (1 + winter * np.cos((day - 15) / 58.1))))
    start = np.sort(came + random.normal(15, 5, len(came)) % 24 / 24)
    nights = np.ceil(random.gamma(1.6, (days - 0.5) / 1.6, len(start)))
    end = np.floor(start) + nights + random.uniform(10, 18, len(start)) / 24
    admitted = lowest_free_bed(start, end, beds, 0.0)[0] < beds if name == _REFUSES else True
    minutes = {
        column: pl.Series(((day_number(_FIRST) + time) * 1440).astype(np.int64) * 60_000)
        for column, time in (("start", start), ("end", end))
    }
    ages = random.normal(age, 12, len(start)).clip(18, 102).astype(int)
    table = pl.DataFrame({"unit": name, **minutes, "age": ages})
    table = table.with_columns(pl.when(pl.Series(end < _DAYS)).then("end"))
    times = pl.col("start", "end").cast(pl.Datetime("ms")).dt.strftime("%Y-%m-%d %H:%M")
    return table.with_columns(times).filter(admitted & (end >= 0))


def example() -> Example:
    random = np.random.default_rng(3)
    stays = pl.concat(_ward(name, random) for name in _WARDS).sort("start", "unit")
    bands = {"0-44": (98, -0.003), "45-64": (52, 0), "65-74": (22, 0.01), "75-84": (13, 0.03)}
    people = [
        (year, band, round(1000 * size * (1 + growth) ** (year - 2024)))
        for year in range(2024, 2036)
        for band, (size, growth) in (bands | {"85+": (6, 0.035)}).items()
    ]
    beds = pl.DataFrame({"unit": [*_WARDS], "capacity": [ward[0] for ward in _WARDS.values()]})
    return Example(
        command="size",
        files={
            "stays.csv": csv_bytes(stays),
            "capacity.csv": csv_bytes(beds),
            "population.csv": csv_bytes(
                pl.DataFrame(people, ["year", "age", "people"], orient="row")
            ),
            "plan.yaml": _PLAN.encode(),
        },
        inputs={"stays": "stays.csv", "capacity": "capacity.csv", "population": "population.csv"},
    )
