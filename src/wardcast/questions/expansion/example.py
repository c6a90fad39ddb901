"""A synthetic winter wave, against beds that need nurses and nurses who need training."""

from datetime import date, timedelta
from math import exp

import polars as pl

from wardcast.questions.example import Example
from wardcast.results.output import csv_bytes

_FIRST_WEEK, _WEEKS = date(2025, 11, 3), 16
# The usual census, what the wave adds at its height, and the week of that height.
_UNITS = {"Wards": (100, 36, 8), "ICU": (14, 10, 9)}

_PLAN = """\
# Synthetic.
format: 1
expansion:
  period: week
  budget: 600000
  resources:
    ward beds: {start: 112}
    ICU beds: {start: 18}
    ward nurses: {start: 92, attrition: 0.003, running_cost: 1100}
    ICU nurses: {start: 54, attrition: 0.003, running_cost: 1400}
  needs:
    - {unit: Wards, uses: {ward beds: 1, ward nurses: 0.8}}
    - {unit: ICU, uses: {ICU beds: 1, ICU nurses: 3}, weight: 10}
  options:
    open a bay of 6 beds: {adds: {ward beds: 6}, lead: 2, cost: 15000, most: 5}
    equip an ICU bed: {adds: {ICU beds: 1}, lead: 3, cost: 12000, most: 8}
    hire a ward nurse: {adds: {ward nurses: 1}, lead: 3, cost: 3000, most_a_period: 8}
    train a nurse for ICU:
      takes: {ward nurses: 1}
      adds: {ICU nurses: 1}
      lead: 4
      cost: 6000
      most_a_period: 4
"""


def example() -> Example:
    rows = []
    for unit, (usual, wave, height) in _UNITS.items():
        for week in range(_WEEKS):
            added = wave * exp(-(((week - height) / 3.5) ** 2))
            sd = (0.3 * usual + (0.25 * added) ** 2) ** 0.5
            rows.append((_FIRST_WEEK + timedelta(weeks=week), unit, usual + added, sd))
    forecast = pl.DataFrame(rows, ["date", "unit", "mean", "sd"], orient="row")
    return Example(
        command="expand",
        files={
            "forecast.csv": csv_bytes(forecast.with_columns(pl.col("mean", "sd").round(1))),
            "plan.yaml": _PLAN.encode(),
        },
        inputs={"demand": "forecast.csv", "plan": "plan.yaml"},
    )
