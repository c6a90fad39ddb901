"""A synthetic week of three wards, with a roster of nurses and aides."""

from datetime import date, timedelta

import polars as pl

from wardcast.questions.example import Example
from wardcast.results.output import csv_bytes

_MONDAY = date(2025, 3, 10)
# Patients expected from Monday to Sunday, and the hours of nursing and of basic care for each.
_WARDS = {
    "Medicine": ((31, 31, 30, 29, 28, 29, 30), 3.0, 2.0),
    "Surgery": ((20, 25, 28, 29, 25, 19, 16), 3.6, 1.6),
    "Geriatrics": ((20, 19, 19, 18, 18, 19, 19), 2.4, 3.0),
}

_ROSTER = """\
unit,grade,shift,hours
Medicine,nurse,day,64
Medicine,nurse,night,40
Medicine,aide,day,40
Medicine,aide,night,24
Surgery,nurse,day,56
Surgery,nurse,night,32
Surgery,aide,day,24
Surgery,aide,night,16
Geriatrics,nurse,day,40
Geriatrics,nurse,night,24
Geriatrics,aide,day,40
Geriatrics,aide,night,16
"""

_PLAN = """\
# Synthetic.
format: 1
staffing:
  grades:
    nurse:
      does: nursing
      covers:
        basic care: {share: 0.2, efficiency: 0.9}
    aide:
      does: basic care
  # A move is made only if each hour of it lowers the cost by at least 1.
  float_pool: {share: 0.1, cost: 1}
  shifts: {day: 0.62, night: 0.38}
  priorities:
    - {activity: nursing, weight: 2}
"""

# For the hospital of the first demo: each ward's nurses, and the days that the first of them works.
_NURSES = {"ICU": 24, "Medicine": 30, "Surgery": 22}
_ROTATION = ("D", "D", "N", "N", "OFF", "OFF", "OFF", "OFF")


def _grid() -> pl.DataFrame:
    rows = [
        (f"{unit} {person + 1}", unit, "RN", *(_code(person, day) for day in range(7)))
        for unit, nurses in _NURSES.items()
        for person in range(nurses)
    ]
    days = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
    return pl.DataFrame(rows, ["Name", "Ward", "Grade", *days], orient="row")


def _code(person: int, day: int) -> str:
    return "AL" if person == 5 else _ROTATION[(person + day) % len(_ROTATION)]


def example() -> Example:
    rows = [
        (_MONDAY + timedelta(day), unit, activity, patients * hours, 0.6 * hours * patients**0.5)
        for unit, (week, *needs) in _WARDS.items()
        for activity, hours in zip(("nursing", "basic care"), needs, strict=True)
        for day, patients in enumerate(week)
    ]
    demand = pl.DataFrame(rows, ["date", "unit", "activity", "mean", "sd"], orient="row")
    return Example(
        command="staff",
        files={
            "demand.csv": csv_bytes(demand.with_columns(pl.col("mean", "sd").round(1))),
            "roster.csv": _ROSTER.encode(),
            "grid.csv": csv_bytes(_grid()),
            "plan.yaml": _PLAN.encode(),
        },
        inputs={"demand": "demand.csv", "roster": "roster.csv", "plan": "plan.yaml"},
    )
