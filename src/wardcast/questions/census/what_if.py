"""Changes to a census forecast that need no new fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated

import numpy as np

from wardcast.arrays import Floats
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.periods import day_number, weekday
from wardcast.population.engine import what_ifs as changes
from wardcast.population.engine.build import build_population
from wardcast.population.engine.structure import Population
from wardcast.questions.census.today import Today, need_stays
from wardcast.questions.options import WEEKDAYS, Option, checked_amount
from wardcast.tables.values.weekdays import WEEKDAY_NAMES, weekday_named

_WEEK = [date(2024, 1, 1 + day) for day in range(7)]

CloseBeds = Annotated[
    Mapping[str, float] | None, Option("number", -1e6, 1e6, rows="units", metavar="UNIT=BEDS")
]
Scale = Annotated[float | None, Option("change", 0, 100)]
ScaleStays = Annotated[float | None, Option("change", 0.1, 10)]
MoveElectives = Annotated[
    Mapping[str, str] | None, Option(choices=WEEKDAYS, rows=WEEKDAYS, metavar="DAY=DAY")
]


@dataclass(frozen=True)
class WhatIf:
    close_beds: Mapping[str, float] | None = None
    scale_arrivals: float | None = None
    scale_stays: float | None = None
    scale_electives: float | None = None
    move_electives: Mapping[str, str] | None = None

    def __bool__(self) -> bool:
        return any(change not in (None, {}) for change in vars(self).values())

    def apply(
        self, today: Today, population: Population, capacity: Floats
    ) -> tuple[Population, Floats, list[Message]]:
        """The changed population and capacity, and the changes in words."""
        said = []
        for name, change in vars(self).items():
            if name != "close_beds" and change not in (None, {}):
                need_stays(today, "--" + name.replace("_", "-"))
        if self.scale_electives is not None or self.move_electives:
            streams = (stream for family in population.families for stream in family.streams)
            if not any(map(changes.is_elective, streams)):
                raise InputError(Message("forecast.no_electives"))
        for name, elective in (("arrivals", False), ("electives", True)):
            if (factor := getattr(self, f"scale_{name}")) is not None:
                population = changes.scale_arrivals(population, factor, elective=elective)
                said.append(Message(f"forecast.scaled_{name}", factor=factor))
        if self.move_electives:
            if today.model.period != "day":
                raise InputError(Message("forecast.move_needs_days"))
            moves = {_weekday(old): _weekday(new) for old, new in self.move_electives.items()}
            days = weekday(day_number(today.as_of) + np.arange(population.horizon + 1))
            population = changes.move_electives(population, moves, days)
            said += [
                Message("forecast.moved", old=_WEEK[a], new=_WEEK[b]) for a, b in moves.items()
            ]
        if (factor := self.scale_stays) is not None:
            ages = max(len(family.chain.hazard) for family in population.families)
            further = population.horizon + int(ages * (1 / min(factor, 1) - 1)) + 30
            longer = build_population(today.model, today.as_of, further)
            population = changes.scale_stays(population, longer, factor)
            said.append(Message("forecast.scaled_stays", factor=factor))
        capacity = capacity.copy()
        for unit, beds in (self.close_beds or {}).items():
            said.append(_close(capacity, population.units, unit, beds))
        return population, capacity, said


def _weekday(name: str) -> int:
    if (day := weekday_named(str(name))) is None:
        remedy = nearest_name(str(name), WEEKDAY_NAMES)
        raise InputError(Message("forecast.not_a_weekday", name=name), remedy)
    return day


def _close(capacity: Floats, units: tuple[str, ...], unit: str, beds: float) -> Message:
    if unit not in units:
        raise InputError(Message("forecast.close_unknown", unit=unit), nearest_name(unit, units))
    column = units.index(unit)
    if np.isnan(capacity[1:, column]).all():
        raise InputError(Message("forecast.close_needs_capacity", unit=unit))
    beds = checked_amount(
        beds, f"--close-beds {unit}", -1e6, float(np.nanmin(capacity[1:, column]))
    )
    capacity[1:, [column, -1]] -= beds
    return Message("forecast.closed" if beds >= 0 else "forecast.opened", unit=unit, beds=abs(beds))
