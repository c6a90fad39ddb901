"""From stays or a model to the demand for beds, with what full wards hid put back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import compress

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_date, day_number
from wardcast.planning.sizing.demand import Past, in_the_long_run
from wardcast.planning.sizing.hidden import Hidden, ceilings, with_refused
from wardcast.planning.sizing.hours import Clock
from wardcast.planning.sizing.visits import Visits, known_on, visits_of
from wardcast.population.fitting.description import describe_fit
from wardcast.population.fitting.extract import checked_extract, extract_of
from wardcast.population.fitting.fitted import fit_model
from wardcast.population.fitting.rates.calendar import LEAST_FOR_SEASON
from wardcast.population.fitting.settings import Settings
from wardcast.population.model.file import TOTAL, Model
from wardcast.progress import announce
from wardcast.questions.census.holidays import note_calendar
from wardcast.questions.census.moment import start_of
from wardcast.questions.census.today import Today
from wardcast.tables.checks.beds import check_beds
from wardcast.tables.checks.ending import check_dates
from wardcast.tables.documents import DocumentSource, read_document
from wardcast.tables.kinds.capacity import read_capacity
from wardcast.tables.kinds.stays.reading import Stays, read_stays
from wardcast.tables.site.beds import less_closures, with_site_beds
from wardcast.tables.site.file import Site
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading
from wardcast.tables.values.ages import OLDEST
from wardcast.tables.values.cells import name_key

Beds = Source | Mapping[str, float] | None
#: A smaller share of patients turned away is allowed for, but not spoken of.
NOTABLE = 0.005
_FEWEST_DAYS = 28
_MANY_MOVE_ON = 0.05
#: Days of the past whose ages tell who uses the beds.
_RECENT = 730


@dataclass(frozen=True)
class Evidence:
    today: Today
    #: By unit of the model, as of tomorrow; NaN where not known.
    beds: Floats
    clock: Clock
    past: Past | None = None
    hidden: Mapping[str, Hidden] = field(default_factory=dict)
    #: ``[unit, age in years]``: the recent bed-days, where the stays give ages.
    bed_days: Floats | None = None
    #: The units of unknown beds that seem to have been full, with the most that they held.
    ceilings: Mapping[str, int] = field(default_factory=dict)
    #: The units that were often full, with those whose stays may hold the wait for them.
    held_up: Mapping[str, list[str]] = field(default_factory=dict)


def from_model(
    source: DocumentSource, capacity: Beds, as_of: date | None, settings: Settings, reading: Reading
) -> Evidence:
    model = read_document(source, Model)[0].model_copy(update=settings.calendar())
    if model.from_counts:
        raise InputError(Message("counts.needs_stays", what="size"))
    day, units = as_of or model.as_of or date.today(), list(model.units)
    stated = np.array([[unit.capacity for unit in model.units.values()]], float)
    beds = _beds(stated, units, capacity, [day_date(day_number(day) + 1)], reading)[0]
    if model.ranges:
        reading.notices.warn("sizing.fitted_model")
    clock = Clock(day_cases=bool(model.ranges))
    return Evidence(Today(in_the_long_run(model), day), beds, clock)


def from_stays(
    source: Source,
    capacity: Beds,
    dates: tuple[date | None, date | None],
    settings: Settings,
    reading: Reading,
    *,
    waits: bool,
    seed: int,
) -> Evidence:
    """`dates` are those of `--as-of` and `--extract-start`."""
    announce(Message("fit.reading"))
    notices = reading.notices
    stays, extract = checked_extract(
        read_stays(source, reading), reading, settings.holidays, *dates
    )
    start = start_of(stays, extract, dates[0], Notices(), daily=True)
    check_dates(extract, start.origin, notices)
    last = min(start.origin, extract.trusted_until, extract.last_start)
    first, timed = extract.window_start(last), start.movements is not None
    _check_span(last - first + 1, notices)

    stays, days = known_on(stays, last), [day_date(day) for day in range(first, last + 2)]
    names = extract.units
    beds = _beds(np.full((len(days), len(names)), np.nan), names, capacity, days, reading)
    check_beds(extract, last, dict(zip(names, beds[-1], strict=True)), notices)
    had = np.floor(less_closures(reading.site, beds, names, days, Notices())[:-1])
    had[~extract.reporting(first, last)] = np.nan
    had = had[:, [names.index(unit) for unit in stays.units]]
    takers = takers_of(reading.site, stays.units)
    whole, found = with_refused(stays, had, first, takers, timed=timed, waits=waits, seed=seed)
    hidden = {stays.units[unit]: each for unit, each in found.items()}

    announce(Message("fit.fitting"))
    completed = extract
    if whole is not stays:
        completed = replace(extract_of(whole, extract.opens), flaw=None, trusted_until=last)
    model = in_the_long_run(fit_model(completed, last, settings, notices))
    describe_fit(extract, last, list(model.units), notices)
    note_calendar(model, day_date(last), notices)
    _announce(hidden, dict(zip(stays.units, takers, strict=True)), notices)
    notices.note("sizing.hours_seen" if timed else "sizing.hours_unknown")

    visits, rows = _visits_in(whole, list(model.units), timed=timed)
    columns = [names.index(unit) for unit in model.units]
    seen = [hidden.get(unit, Hidden("room", 0, 0)) for unit in model.units]
    settled = extract.settled(last)[first - extract.opens :, columns]
    past = Past(visits, last, settled, np.array([each.share for each in seen]))
    clock = Clock(visits if timed else None, np.array([e.window for e in seen]), day_cases=True)
    by_age = None if whole.age is None else _bed_days(whole.age[rows], past)
    tops = ceilings(visits, first, last - first + 1, timed=timed)
    tops = {unit: top for unit, top in tops.items() if seen[unit].verdict in ("room", "passed")}
    # With times, a ward that made patients wait is told from one that refused them.
    full = [
        unit in tops
        or each.verdict in ("waited", "may_wait", "always_full")
        or (each.share >= NOTABLE and not timed)
        for unit, each in enumerate(seen)
    ]
    today, units = Today(model, day_date(last)), list(model.units)
    signs = {units[unit]: top for unit, top in tops.items()}, _senders(visits, units, full)
    return Evidence(today, beds[-1, columns], clock, past, hidden, by_age, *signs)


def _senders(visits: Visits, units: Sequence[str], wanted: Sequence[bool]) -> dict[str, list[str]]:
    """For each unit wanted, those from which a notable share of patients move on to it."""
    moved, shares = np.flatnonzero(~visits.first), np.zeros((len(units), len(units)))
    np.add.at(shares, (visits.unit[moved], visits.unit[moved - 1]), 1)
    shares /= np.bincount(visits.unit, minlength=len(units)).clip(1)
    return {
        unit: [*compress(units, many)]
        for unit, many, is_wanted in zip(units, shares >= _MANY_MOVE_ON, wanted, strict=True)
        if is_wanted and many.any()
    }


def takers_of(site: Site, units: Sequence[str]) -> list[list[int]]:
    """For each of the units, those among them that take its patients when it is full, in order."""
    own = site.own_names()
    index = {own.get(name_key(unit), unit): place for place, unit in enumerate(units)}
    return [[index[name] for name in site.unit_named(u).overflow if name in index] for u in units]


def _visits_in(stays: Stays, units: list[str], *, timed: bool) -> tuple[Visits, Ints]:
    """Those in the model's units, and the row at which each begins."""
    visits, rows = visits_of(stays, timed=timed)
    place = np.array([units.index(name) if name in units else -1 for name in stays.units])
    inside = visits.within(place >= 0)
    return inside._replace(unit=place[inside.unit]), rows[place[visits.unit] >= 0]


def _beds(
    stated: Floats, units: Sequence[str], capacity: Beds, dates: Sequence[date], reading: Reading
) -> Floats:
    """``[date, unit]``. The file's figures override the site's, and those the model's."""
    beds = with_site_beds(reading.site, stated, units)
    if capacity is None:
        return beds
    given = read_capacity(capacity, [*units, TOTAL], dates, reading)[:, :-1]
    return np.where(np.isnan(given), beds, given)


def _check_span(days: int, notices: Notices) -> None:
    if days < _FEWEST_DAYS:
        raise InputError(Message("sizing.too_short", days=max(days, 0), least=_FEWEST_DAYS))
    if days < LEAST_FOR_SEASON:
        key = "sizing.season_unknown" if days < 364 else "sizing.one_year"
        notices.warn(key, days=days, least=LEAST_FOR_SEASON)


def _announce(
    hidden: Mapping[str, Hidden], takers: Mapping[str, list[int]], notices: Notices
) -> None:
    if not hidden:
        notices.note("sizing.beds_unknown")
    for verdict in ("passed", "room", "waited", "may_wait", "always_full"):
        if units := [unit for unit, found in hidden.items() if found.verdict == verdict]:
            say = notices.warn if verdict in ("may_wait", "always_full") else notices.note
            say(f"sizing.seen_{verdict}", units=units)
    refusing = [unit for unit, found in hidden.items() if found.share >= NOTABLE]
    if hosted := [unit for unit in refusing if takers[unit]]:
        notices.note("sizing.guests", units=hosted)
    if len(takers) > 1 and (lost := [unit for unit in refusing if not takers[unit]]):
        notices.warn("sizing.maybe_guests", units=lost)


def _bed_days(age: Floats, past: Past) -> Floats:
    unit, start, end = past.visits[:3]
    days = np.minimum(end, past.last + 1) - np.maximum(start, past.last - _RECENT)
    counted = ~np.isnan(age) & (days >= 0)
    bed_days = np.zeros((past.whole.shape[1], OLDEST + 1))
    np.add.at(bed_days, (unit[counted], age[counted].astype(int)), np.maximum(days[counted], 0.1))
    return bed_days
