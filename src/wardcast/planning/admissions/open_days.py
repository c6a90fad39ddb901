"""The days on which electives can come. Closed days add to one another, whoever names them."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.messages import Message
from wardcast.periods import day_number
from wardcast.planning.plan import HOLIDAYS, Admissions
from wardcast.population.calendar import is_holiday
from wardcast.tables.documents import Origin
from wardcast.tables.values.weekdays import weekday_named

# A day with less than this share of the usual elective admissions is taken to be closed.
_AS_GOOD_AS_CLOSED = 0.25


def named_days(
    names: Sequence[str], dates: Sequence[date], country: str | None, origin: Origin
) -> Flags:
    """The dates that weekdays, dates and "holidays" stand for."""
    named = np.zeros(len(dates), bool)
    for name in names:
        if name == HOLIDAYS and country is None:
            raise origin.error(Message("admissions.no_country"), "admissions", "closed")
        if name == HOLIDAYS:
            named |= is_holiday(np.array([day_number(day) for day in dates]), country)
        elif (weekday := weekday_named(name)) is not None:
            named |= np.array([day.weekday() == weekday for day in dates])
        else:
            named |= np.array(dates) == date.fromisoformat(name)
    return named


def usually_closed(usual: Floats, days: int) -> Flags:
    """From ``usual[period, …]``, for periods 1 to `days`."""
    closed: Flags = usual[1 : days + 1] < _AS_GOOD_AS_CLOSED * usual[1:].mean(axis=0)
    return closed


def states_its_week(admissions: Admissions) -> bool:
    """Whether the plan says which weekdays are worked, so that the past need not."""
    limits = [limit for limit in (admissions.theatre, admissions.most_a_day) if limit]
    names = admissions.closed
    weekly = names is not None and (not names or any(weekday_named(n) is not None for n in names))
    return weekly or any(0 in limit for limit in limits)
