"""When a forecast starts: at the end of a day, or at a moment within one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from wardcast.notices import Notices
from wardcast.periods import day_date, day_number
from wardcast.population.engine.dates import holidays_of
from wardcast.population.fitting.extract import Extract
from wardcast.population.model.file import Model, Present
from wardcast.population.within_day import export
from wardcast.population.within_day.movements import (
    DAY,
    Movements,
    have_times,
    known_at,
    moment_of,
    seconds_of,
)
from wardcast.population.within_day.present import (
    present_by_pathway,
    still_there,
    units_in_model,
    with_new_units,
)
from wardcast.population.within_day.rest_of_day import Clock
from wardcast.population.within_day.timing import WINDOW, learn_timing
from wardcast.population.within_day.unevenness import unevenness
from wardcast.tables.kinds.stays.reading import Stays


@dataclass(frozen=True)
class Start:
    #: The last whole day, as a day number.
    origin: int
    #: In the day after it, if part of that is known.
    moment: datetime | None = None
    #: Up to the start, if the stays have times, and the passages that were then open.
    movements: Movements | None = None
    present: Stays | None = None


@dataclass(frozen=True)
class WithinDay:
    """What the times of the stays add to a model."""

    clock: Clock
    moment: datetime | None = None
    #: Those present at the moment, by pathway.
    present: Mapping[str, list[Present]] | None = None

    def holding(self, model: Model) -> Model:
        if self.present is None:
            return model
        pathways = {
            name: pathway.model_copy(update={"present": self.present[name]})
            for name, pathway in model.pathways.items()
        }
        return model.model_copy(update={"pathways": pathways})


def on_the_clock(asked: date | None, zone: str | None) -> date | None:
    """A moment with an offset from UTC, on the hospital's clock. With no zone, it is as written."""
    if not isinstance(asked, datetime) or asked.tzinfo is None:
        return asked
    return (asked.astimezone(ZoneInfo(zone)) if zone else asked).replace(tzinfo=None)


def whole_day(asked: date | None, notices: Notices) -> date | None:
    """The last day that is whole, where there is nothing to tell what happened in part of one."""
    if not isinstance(asked, datetime):
        return asked
    day = asked.date() - timedelta(1)
    notices.warn("moment.needs_times", time=f"{asked:%H:%M}", day=day)
    return day


def start_of(
    stays: Stays, extract: Extract, asked: date | None, notices: Notices, *, daily: bool
) -> Start:
    """The day or moment `asked`; by default the export's last moment, if its day is not whole."""
    ending = export.ending_in(stays, extract) if daily else None
    if ending is None:
        return _without_times(extract, asked, notices)
    start = asked or _default_start(ending, extract, notices)
    moment = start if isinstance(start, datetime) else None
    today = day_number(moment.date()) if moment else day_number(start) + 1
    movements, rows = known_at(
        stays, seconds_of(moment) if moment else today * DAY - 1, today - WINDOW
    )
    if not have_times(movements):
        return _without_times(extract, asked, notices)
    if moment:
        notices.note("moment.asked" if asked else "moment.found", **_in_words(moment))
        if export.usual_between(movements.when, ending.last, seconds_of(moment)) >= export.TOO_MANY:
            notices.warn("moment.after_export", **_in_words(moment_of(ending.last)))
        if ending.later and not asked:
            notices.note("moment.later_discharges", count=ending.later)
    present = still_there(stays, rows, grouped=not extract.groups_come_late)
    if today < extract.last_start:
        # Expected ends are those of the day of the export, which then lay ahead.
        present = replace(present, expected_end=None)
    return Start(today - 1, moment, movements, present)


def within_day(
    start: Start, model: Model, notices: Notices, *, fitted: bool
) -> tuple[Model, WithinDay | None]:
    """A fitted model gains any unit that opened today."""
    if start.movements is None or start.present is None:
        return model, None
    if start.moment and fitted:
        model = with_new_units(model, start.present, notices)
    today, time = start.origin + 1, seconds_of(start.moment) % DAY if start.moment else None
    movements = start.movements.between(units_in_model(start.present, model))
    weekdays = holidays_of(model).weekday(today + np.arange(-WINDOW, WINDOW))
    timing = learn_timing(movements, today, time, weekdays)
    so_far = movements.take(movements.when >= today * DAY)
    clock = Clock(timing, time, so_far, start.present.tells_electives)
    if start.moment is None:
        return model, WithinDay(clock)
    clock = replace(clock, uneven=unevenness(movements, today, weekdays[:WINDOW], len(model.units)))
    present = present_by_pathway(model, start.present, today, clock, notices)
    return model, WithinDay(clock, start.moment, present)


def _default_start(ending: export.Ending, extract: Extract, notices: Notices) -> date:
    last, day = moment_of(ending.last), day_date(extract.last_start)
    if extract.flaw not in (None, "partial_day"):
        return day
    if not ending.cuts_its_day:
        if ending.due >= 1 and ending.before_noon and last.date() == day:
            notices.note("moment.taken_as_whole", **_in_words(last), as_of=f"{last:%Y-%m-%dT%H:%M}")
        return day
    return last


def _without_times(extract: Extract, asked: date | None, notices: Notices) -> Start:
    day = whole_day(asked, notices)
    return Start(extract.last_start if day is None else day_number(day))


def _in_words(moment: datetime) -> dict[str, object]:
    return {"time": f"{moment:%H:%M}", "day": moment.date()}
