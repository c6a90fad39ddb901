"""A model's calendars and ranges, period by period from a given day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.periods import day_number, weekday
from wardcast.population.calendar import Holidays
from wardcast.population.engine.structure import Chain, Spread
from wardcast.population.model.calendars import Calendar
from wardcast.population.model.file import TOTAL, Model, State

# Days in which what is left of a calendar's `ahead` halves, past the last day that it gives.
_FADING = 56


@dataclass(frozen=True)
class Dates:
    """Arrays by period, from 0 to the horizon."""

    days: Ints
    #: The weekday, with holidays as Sundays.
    kind: Ints
    #: Each calendar's factor, by its name.
    factors: Mapping[str, Floats]

    def factor(self, calendar: str | None, weekdays: Sequence[float] | None) -> Floats:
        week = np.array(weekdays or [1.0] * 7)
        return week[self.kind] * self.factors[calendar] if calendar else week[weekday(self.days)]


def holidays_of(model: Model) -> Holidays:
    return Holidays(model.country, tuple(model.closed_days), tuple(model.school_holidays))


def dates_of(model: Model, as_of: date, horizon: int, age: int) -> Dates:
    """`age` counts the periods since the model's own date."""
    days = day_number(as_of) + np.arange(horizon + 1)
    if not model.calendars:
        return Dates(days, weekday(days), {})
    holidays, leads = holidays_of(model), age + np.arange(horizon + 1)
    features = holidays.features(days)
    factors = {name: _factor(each, features, leads) for name, each in model.calendars.items()}
    return Dates(days, holidays.weekday(days), factors)


def _factor(calendar: Calendar, features: Floats, leads: Ints) -> Floats:
    effects = [*calendar.holidays, calendar.school_holidays, *calendar.year_end, *calendar.season]
    logs = features @ np.log(effects)
    if calendar.ahead:
        known, factors = np.array(sorted(calendar.ahead.items())).T
        left = 0.5 ** (np.maximum(leads - known[-1], 0) / _FADING)
        logs += np.interp(leads, known, np.log(factors)) * left
    return np.exp(logs)


def on_calendar(chain: Chain, states: Sequence[State], dates: Dates) -> Chain:
    """A row of `pace` for every period, if any of the states follows a calendar."""
    if not any(state.calendar for state in states):
        return chain
    pace = chain.pace[np.arange(len(dates.days)) % len(chain.pace)]
    for index, state in enumerate(states):
        if state.calendar:
            edges = slice(chain.first_edge[index], chain.first_edge[index + 1])
            pace[:, 0, edges] = np.array(state.same_day_weekdays or [1.0] * 7)[dates.kind, None]
            pace[:, 1, edges] = state.pace * dates.factor(state.calendar, state.weekdays)[:, None]
    return chain._replace(pace=pace)


def weekly(chain: Chain) -> Chain:
    """The average week of a chain whose pace changes with the date."""
    if len(chain.pace) <= 7:
        return chain
    return chain._replace(pace=np.stack([chain.pace[day::7].mean(axis=0) for day in range(7)]))


def spread_of(model: Model, horizon: int, age: int) -> Spread | None:
    if not model.ranges:
        return None
    units, periods = [*model.units, TOTAL], np.arange(horizon + 1)
    # Older rates are less sure, though who is present is known afresh.
    leads = periods + age * np.minimum(periods / 7, 1)
    wider = by_lead({unit: each.wider for unit, each in model.ranges.items()}, units, leads)
    narrower = np.ones_like(wider)
    for column, unit in enumerate(units):
        if unit in model.ranges and (given := sorted(model.ranges[unit].narrower.items())):
            narrower[:, column] = np.interp(periods, *np.array([(0, 1.0), *given]).T)
    return Spread(wider, narrower)


def by_lead(
    errors: Mapping[str, Mapping[int, float]], units: Sequence[str], leads: Floats | Ints
) -> Floats:
    """``[lead, unit]``. Variances are joined by straight lines, and grow past the last given."""
    variance = np.zeros((len(leads), len(units)))
    for column, unit in enumerate(units):
        if given := sorted(errors.get(unit, {}).items()):
            known, spread = np.array([(0, 0.0), *given]).T
            growth = np.sqrt(np.maximum(1, leads / known[-1]))
            variance[:, column] = np.interp(leads, known, spread**2) * growth
    return np.sqrt(variance)
