"""What a forecast says of the holidays within its horizon."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_number
from wardcast.population.calendar import Holidays, regions_adding_holidays
from wardcast.population.engine.dates import holidays_of
from wardcast.population.model.file import Model

_YEAR_END = ((12, 25), (12, 26), (1, 1))


def note_calendar(model: Model, as_of: date, notices: Notices) -> None:
    if model.country is None:
        if model.calendars:
            notices.note("fit.no_holidays")
    elif regions := regions_adding_holidays(model.country, as_of.year):
        notices.note("fit.national_only", country=model.country.upper(), regions=regions)


def holiday_lines(model: Model, dates: Sequence[date]) -> list[Message]:
    """The holidays that a fitted model cannot allow for."""
    if not model.calendars:
        return []
    ahead, lines = np.array(dates[1:]), []
    learnt = any(set(calendar.year_end) != {1} for calendar in model.calendars.values())
    year_end = np.array([(day.month, day.day) in _YEAR_END for day in ahead])
    if year_end.any():
        if not learnt:
            lines.append(Message("forecast.year_end_unseen"))
        elif model.country is None:
            lines.append(Message("forecast.year_end_learnt"))
    if model.country is None:
        days = np.array([*map(day_number, ahead)])
        likely = Holidays().likely(days) & ~year_end & ~holidays_of(model).on(days)
        if likely.any():
            lines.append(Message("forecast.holidays_ahead", days=ahead[likely].tolist()))
    return lines
