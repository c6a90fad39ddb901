"""From a user's stays, model file or both, to today's population."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from wardcast.arrays import Floats
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message, Text
from wardcast.periods import day_date, day_number, period_ends
from wardcast.population.calendar import site_holidays
from wardcast.population.engine.build import build_population
from wardcast.population.engine.structure import Population
from wardcast.population.fitting.census_today import with_present
from wardcast.population.fitting.description import describe_fit
from wardcast.population.fitting.extract import Extract, checked_extract
from wardcast.population.fitting.fitted import fit_model
from wardcast.population.fitting.from_counts import fit_counts
from wardcast.population.fitting.prior import Prior
from wardcast.population.fitting.settings import Settings
from wardcast.population.model.file import TOTAL, Activity, Demand, Model
from wardcast.population.surge.learning import Surge
from wardcast.population.within_day.rest_of_day import rest_of_day
from wardcast.progress import announce
from wardcast.questions.census.bookings import booked_population
from wardcast.questions.census.holidays import note_calendar
from wardcast.questions.census.moment import (
    WithinDay,
    on_the_clock,
    start_of,
    whole_day,
    within_day,
)
from wardcast.questions.census.surge.asked import AskedSurge
from wardcast.questions.options import checked_date, checked_moment
from wardcast.tables.checks.beds import check_beds
from wardcast.tables.checks.ending import check_dates
from wardcast.tables.documents import DocumentSource, read_document
from wardcast.tables.kinds.capacity import read_capacity
from wardcast.tables.kinds.counts import DailyCounts, read_counts
from wardcast.tables.kinds.recognition import Kind, recognised
from wardcast.tables.kinds.stays.reading import Stays, read_stays
from wardcast.tables.site.beds import less_closures, with_site_beds
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading
from wardcast.tables.values.cells import plain_name


@dataclass(frozen=True)
class Today:
    """A model that holds the people present on `as_of`, and what it was made from."""

    model: Model
    as_of: date
    extract: Extract | None = None
    counts: DailyCounts | None = None
    #: None unless the stays have times. With a moment, `as_of` is the day before it.
    within_day: WithinDay | None = None
    #: An epidemic, whose admissions the model then leaves out.
    surge: Surge | None = None

    @property
    def moment(self) -> datetime | None:
        return self.within_day.moment if self.within_day else None

    def dates(self, horizon: int) -> list[date]:
        return period_ends(self.as_of, horizon, self.model.period)


def read_extract(
    stays: Source,
    reading: Reading,
    settings: Settings,
    extract_start: date | str | None,
    as_of: date | None,
) -> tuple[Stays, Extract]:
    announce(Message("fit.reading"))
    dates = as_of, checked_date(extract_start, "--extract-start")
    return checked_extract(read_stays(stays, reading), reading, settings.holidays, *dates)


def fit_settings(
    country: str | None, prior: DocumentSource | None = None, worth: float = 20
) -> Settings:
    holidays = site_holidays(country)
    if prior is None:
        return Settings(holidays)
    expert = read_document(prior, Model)[0]
    return Settings(site_holidays(holidays.country or expert.country), Prior(expert, worth))


def load_today(
    stays: Source | None,
    model: DocumentSource | None,
    as_of: date | str | None,
    reading: Reading,
    settings: Settings | None = None,
    extract_start: date | str | None = None,
    kind: Kind | None = None,
    surge: AskedSurge | None = None,
) -> Today:
    """Fit the stays or counts; or read the model, and take who is present from any stays.

    `kind` is that of the table, if it was already told.
    """
    if kind is None:
        kind, stays = recognised(stays, reading.columns)
    if surge and (kind == "counts" or stays is None or model is not None):
        raise InputError(Message("surge.needs_stays"))
    if kind == "counts" and stays is not None:
        given = {
            "--model": model,
            "--prior": settings and settings.prior,
            "--extract-start": extract_start,
        }
        if flag := next((flag for flag, value in given.items() if value), None):
            raise InputError(Message("counts.needs_stays", what=flag))
        today = _from_counts(stays, as_of, reading, settings or Settings())
    else:
        settings = settings or Settings()
        today = _from_stays(stays, model, as_of, reading, settings, extract_start, surge)
    note_calendar(today.model, today.as_of, reading.notices)
    return today


def need_stays(today: Today, what: Text) -> None:
    if today.model.from_counts:
        raise InputError(Message("counts.needs_stays", what=what))


def _from_counts(
    source: Source, as_of: date | str | None, reading: Reading, settings: Settings
) -> Today:
    announce(Message("fit.reading"))
    counts, day = read_counts(source, reading), whole_day(checked_moment(as_of), reading.notices)
    origin = counts.last if day is None else day_number(day)
    announce(Message("fit.fitting"))
    model = fit_counts(counts, origin, settings, reading.notices)
    return Today(model, day_date(origin), counts=counts)


def _from_stays(
    stays: Source | None,
    model: DocumentSource | None,
    as_of: date | str | None,
    reading: Reading,
    settings: Settings,
    extract_start: date | str | None,
    asked_surge: AskedSurge | None,
) -> Today:
    asked = on_the_clock(checked_moment(as_of), reading.timezone)
    notices = reading.notices
    if model is not None and settings.prior:
        raise InputError(Message("forecast.model_and_prior"))
    written = None if model is None else read_document(model, Model)[0]
    if written:
        written = written.model_copy(update=settings.calendar())
    if stays is None:
        if written is None:
            raise InputError(Message("forecast.no_source"))
        return _from_model_alone(written, whole_day(asked, notices), reading)
    day = asked.date() if isinstance(asked, datetime) else asked
    sound, extract = read_extract(stays, reading, settings, extract_start, day)
    start = start_of(sound, extract, asked, notices, daily=not written or written.period == "day")
    origin, surge = start.origin, None
    check_dates(extract, origin, notices)
    if asked_surge:
        surge, extract = asked_surge.learnt(sound, extract, origin, notices)
    del sound  # The fit needs the memory.
    if written is None:
        announce(Message("fit.fitting"))
        fitted = fit_model(extract, origin, settings, notices)
        describe_fit(extract, origin, list(fitted.units), notices)
        fitted, hours = within_day(start, fitted, notices, fitted=True)
        return Today(fitted, day_date(origin), extract, within_day=hours, surge=surge)
    if written.from_counts:
        raise InputError(Message("counts.model_with_stays"))
    if written.as_of and written.as_of > day_date(origin):
        notices.warn("forecast.model_from_later", fitted=written.as_of, as_of=day_date(origin))
    written = with_present(written, extract, origin, notices)
    written, hours = within_day(start, written, notices, fitted=False)
    return Today(written, day_date(origin), extract, within_day=hours)


def _from_model_alone(model: Model, day: date | None, reading: Reading) -> Today:
    occupied = any(pathway.present for pathway in model.pathways.values())
    if not occupied:
        reading.notices.warn("forecast.starts_empty")
    elif day and model.as_of and day != model.as_of:
        reading.notices.warn("forecast.present_on_other_day", written=model.as_of, as_of=day)
    if not (day or model.as_of):
        reading.notices.note("forecast.as_of_today")
    return Today(model, day or model.as_of or date.today())


def with_hours(model: Model, hours: Mapping[str, float]) -> Model:
    """Add activities of so many hours a period, in every unit or, as "UNIT:name", in one."""
    asked = {_unit_and_activity(key, model): Demand(mean=amount) for key, amount in hours.items()}

    def demand_in(unit: str) -> dict[str, Demand]:
        scopes = (None, unit)
        return {name: d for scope in scopes for (own, name), d in asked.items() if own == scope}

    counting = {name: Activity(counts=counts) for name, counts in model.activity_counting().items()}
    pathways = {}
    for name, pathway in model.pathways.items():
        states = {
            key: state.model_copy(update={"demand": state.demand | demand_in(state.unit)})
            for key, state in pathway.states.items()
            if state.unit
        }
        pathways[name] = pathway.model_copy(update={"states": pathway.states | states})
    activities = counting | {name: Activity() for _, name in asked}
    return model.model_copy(update={"pathways": pathways, "activities": activities})


def _unit_and_activity(key: str, model: Model) -> tuple[str | None, str]:
    unit, colon, activity = key.rpartition(":")
    if not colon:
        return None, key
    for known in sorted(model.units, key=lambda name: name != unit):
        if plain_name(known) == plain_name(unit):
            return known, activity.strip()
    unknown = Message("staffing.unknown_standard", option="--hours", key=key, part=unit)
    raise InputError(unknown, nearest_name(unit, model.units))


def population_today(
    today: Today, horizon: int, bookings: Source | None, reading: Reading
) -> Population:
    """From a moment, period 1 is the rest of its day, and the occupants are those then present."""
    if not (today.within_day and today.moment):
        return _with_bookings(today, horizon, bookings, reading)
    now = replace(today, model=today.within_day.holding(today.model))
    population = _with_bookings(now, horizon, bookings, reading)
    return rest_of_day(population, today.within_day.clock, reading.notices)


def _with_bookings(
    today: Today, horizon: int, bookings: Source | None, reading: Reading
) -> Population:
    notices, model = reading.notices, today.model
    population = build_population(model, today.as_of, horizon, notices)
    if bookings is None:
        return population
    need_stays(today, "--bookings")
    return booked_population(population, model, today.as_of, today.extract, bookings, reading)


def capacity_today(
    today: Today, horizon: int, capacity: Source | Mapping[str, float] | None, reading: Reading
) -> Floats:
    """``[period, unit]`` with the total last. The file's figures override the model's."""
    units = list(today.model.units)
    stated = [
        np.nan if unit.capacity is None else unit.capacity for unit in today.model.units.values()
    ]
    places = np.tile([*stated, np.nan], (horizon + 1, 1))
    places = with_site_beds(reading.site, places, units)
    if capacity is not None:
        retired = [
            unit for unit in (today.extract.units if today.extract else ()) if unit not in units
        ]
        given = read_capacity(capacity, [*units, TOTAL, *retired], today.dates(horizon), reading)
        places = np.where(np.isnan(given[:, : len(units) + 1]), places, given[:, : len(units) + 1])
    if today.extract:
        beds = dict(zip(units, places[0], strict=False))
        check_beds(today.extract, day_number(today.as_of), beds, reading.notices)
    places = less_closures(reading.site, places, units, today.dates(horizon), reading.notices)
    places[:, -1] = np.where(np.isnan(places[:, -1]), places[:, :-1].sum(axis=1), places[:, -1])
    return places
