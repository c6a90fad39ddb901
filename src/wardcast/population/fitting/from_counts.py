"""The model that daily counts give: a calendar, and a regression on how the census strays from it.

Counts do not tell how long people stay. So each day's census is written as that day's arrivals,
who stay one night, and the engine gives its law as it does any other.
"""

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_date
from wardcast.population.fitting.count_flaws import Flaws, flaws_in
from wardcast.population.fitting.entries import rounded
from wardcast.population.fitting.extract import WINDOW
from wardcast.population.fitting.rates.ahead import regress, swings
from wardcast.population.fitting.rates.calendar import WEEK, Likely, calendar_columns
from wardcast.population.fitting.rates.ranges import LEADS, SHORT_PAST, Errors, fit_ranges
from wardcast.population.fitting.rates.ridge import fading_sum, ratio
from wardcast.population.fitting.rates.usual import Usual, fit_usual
from wardcast.population.fitting.settings import Settings
from wardcast.population.model.file import TOTAL, Model
from wardcast.tables.kinds.counts import DailyCounts
from wardcast.tables.sources import limits

LEAST_DAYS = 7
#: A unit with no count for so many days has stopped.
_STOPPED = 28
_CENSUS = Likely(weekday=0.15, holiday=0.05, year_end=0.1, season=0.05, memory=2)
_FLOW = Likely(weekday=0.5, holiday=0.1, year_end=0.15, season=0.1, memory=28)
#: The days of the averages toward which today's census may return, and how far before any data.
_AVERAGES = {3: 0.0, 10: 0.2, 40: 0.4, 180: 0.3}
_RETURN_DAYS = 4
# The sd of a weight before any data: for all units, and for a unit's departure from them.
_SHARED, _OWN = 0.1, 0.05
_LEAST_MEAN = 0.02


def usable_census(counts: DailyCounts, origin: int) -> Floats:
    """``[unit, day - counts.first]`` up to `origin`, as it could be judged then; NaN if unknown."""
    census = _until(counts.census, counts, origin)
    return np.where(flaws_in(census).anywhere(), np.nan, census)


def fit_counts(counts: DailyCounts, origin: int, settings: Settings, notices: Notices) -> Model:
    census = usable_census(counts, max(origin, counts.first))[:, -WINDOW:]
    active = _active(census)
    if origin < counts.first or (~np.isnan(census[active])).sum(axis=1).max(initial=0) < LEAST_DAYS:
        raise InputError(Message("counts.too_few", as_of=day_date(origin), least=LEAST_DAYS))
    limits.FITTED_UNITS.check(active.sum(), Message("limits.the_table"))
    announce_counts(counts, origin, notices)
    if census.shape[1] < SHORT_PAST:
        notices.warn("fit.short_past", weeks=SHORT_PAST // 7)
    census, units = census[active], np.array(counts.units)[active].tolist()
    days = np.arange(origin + 1 - census.shape[1], origin + 1)
    columns = calendar_columns(settings.holidays, days)
    usual = _usual(census, columns, _CENSUS)
    flows = [
        _until(f, counts, origin)[active, -WINDOW:] for f in (counts.admissions, counts.discharges)
    ]
    hints = [swings(_usual(f, columns, _FLOW))[:2] for f in flows if not np.isnan(f).all()]

    plain = _filled(ratio(usual.seen, usual.shape), usual.shape > 0)
    foreseen = np.stack([_foreseen(usual, plain, hints, lead) for lead in LEADS], axis=-1)
    past = _errors(usual, foreseen, census)
    ranges = fit_ranges(past, _doubt_today(past, census))
    level = np.maximum(usual.level[:, -1], _LEAST_MEAN)
    ahead = np.maximum(foreseen[:, -1], _LEAST_MEAN) / level[:, None]
    estimate = plain[:, -1] * np.exp(usual.effects @ columns[-1])
    present = np.where(np.isnan(census[:, -1]), estimate, census[:, -1]).round()
    beds = _until(counts.capacity, counts, origin)[active]
    beds = _filled(beds, beds > 0)[:, -1]
    return Model.model_validate(
        settings.heading(origin)
        | {
            "from_counts": True,
            "units": {
                u: {"capacity": b if b > 0 else None} for u, b in zip(units, beds, strict=True)
            },
            "activities": {"patient_days": {}},
            "pathways": {
                unit: _pathway(unit, level[i], np.exp(usual.effects[i, WEEK]), int(present[i]))
                for i, unit in enumerate(units)
            },
            "calendars": {
                unit: usual.calendar(i, dict(zip(LEADS.tolist(), ahead[i].tolist(), strict=True)))
                for i, unit in enumerate(units)
            },
            "ranges": dict(zip([*units, TOTAL], ranges, strict=True)),
        }
    )


def _until(values: Floats, counts: DailyCounts, origin: int) -> Floats:
    later = ((0, 0), (0, max(origin - counts.last, 0)))
    return np.pad(values, later, constant_values=np.nan)[:, : origin + 1 - counts.first]


def _usual(values: Floats, columns: Floats, likely: Likely) -> Usual:
    return fit_usual(np.nan_to_num(values), 1.0 * ~np.isnan(values), columns, likely)


def _filled(values: Floats, known: Flags) -> Floats:
    """Each day takes the last value that was known."""
    last = np.maximum.accumulate(np.where(known, np.arange(known.shape[1]), 0), axis=1)
    return np.take_along_axis(values, last, axis=1)


def _later(values: Floats, lead: int) -> Floats:
    return np.pad(values, ((0, 0), (0, lead)))[:, lead:]


def _foreseen(usual: Usual, plain: Floats, hints: list[Floats], lead: int) -> Floats:
    """``[unit, day]``: the census `lead` days on, less its calendar, as foreseen on each day."""
    known, size = usual.shape > 0, usual.level + 1
    means = [ratio(*(fading_sum(x, days) for x in (usual.seen, usual.shape))) for days in _AVERAGES]
    gaps = (np.array(means) - plain) * known
    elsewhere = ratio(*(x.sum(axis=-2, keepdims=True) - x for x in (gaps, size * known)))
    believed = np.array([*_AVERAGES.values()]) * -np.expm1(-lead / _RETURN_DAYS)
    expected = plain + np.einsum("s,sud->ud", believed, gaps)
    taught = known & (_later(usual.shape, lead) > 0)
    more = (_later(plain, lead) - expected) / size * taught
    noise = ((more**2).sum(axis=1) + 0.1) / (taught.sum(axis=1) + 1)
    signs = np.concatenate([gaps / size, elsewhere, *hints])
    weight = taught / noise[:, None] / lead
    return np.maximum(expected + size * regress(signs, more, weight, _SHARED, _OWN), 0)


def _errors(usual: Usual, foreseen: Floats, census: Floats) -> Errors:
    known = ~np.isnan(census)
    shape = np.stack([_later(usual.shape, lead) for lead in LEADS], axis=-1)
    seen = np.stack([_later(usual.seen, lead) for lead in LEADS], axis=-1)
    settled = known & (known.cumsum(axis=1) >= LEAST_DAYS)
    error = np.where(settled[..., None] & (shape > 0), seen - foreseen * shape, np.nan)
    total = np.where(np.isnan(error).all(axis=0), np.nan, np.nansum(error, axis=0))
    size = ratio(fading_sum(usual.seen, 14), fading_sum(1.0 * known, 14))[..., None]
    mean = np.where(shape > 0, foreseen * shape, size) + 0.01
    return Errors(
        error=np.concatenate([error, total[None]]),
        variance=np.concatenate([mean, mean.sum(axis=0)[None]]),
        size=np.concatenate([size, size.sum(axis=0)[None]]) + 0.5,
    )


def _doubt_today(past: Errors, census: Floats) -> Floats:
    """Where the last count is some days old, each lead errs as one that much longer does."""
    stale = (~np.isnan(census))[:, ::-1].argmax(axis=1)
    errors, size = past.error[:-1], past.size[:, -1]
    squares = ratio(np.nansum(errors**2, axis=1), (~np.isnan(errors)).sum(axis=1))
    more = np.array(
        [
            np.interp(LEADS + days, LEADS, own) - own
            for days, own in zip(stale, squares, strict=True)
        ]
    ).clip(0)
    return np.vstack([more, more.sum(axis=0)]) / size**2


def _pathway(unit: str, level: float, weekdays: Floats, present: int) -> dict[str, object]:
    night = {"unit": unit, "demand": {"patient_days": 1}, "next": {"out": {"stay": 1}}}
    mean, week = rounded(float(level)), rounded(weekdays.tolist())
    return {
        "states": {"counted": night, "out": {}},
        "arrivals": [{"into": "counted", "mean": mean, "weekdays": week, "calendar": unit}],
        "present": [{"state": "counted", "count": present}],
    }


def _active(census: Floats) -> Flags:
    return (~np.isnan(census[:, -_STOPPED:])).sum(axis=1) > 0


def announce_counts(counts: DailyCounts, origin: int, notices: Notices) -> None:
    names, census = np.array(counts.units), _until(counts.census, counts, origin)
    told = not (np.isnan(counts.admissions).all() and np.isnan(counts.discharges).all())
    span = {"first": day_date(counts.first), "last": day_date(min(origin, counts.last))}
    notices.note("counts.recognised", **span, flows=Message("counts.with_flows") if told else "")
    flaws, active = flaws_in(census), _active(usable_census(counts, origin))
    for name, flags in zip(Flaws._fields, flaws, strict=True):
        if count := int(flags[active].sum()):
            units = names[active & flags.any(axis=1)].tolist()
            notices.note(f"counts.{name}", count=count, units=units)
    if unknown := names[active & flaws.anywhere()[:, -1]].tolist():
        notices.warn("counts.today_unknown", units=unknown, as_of=day_date(origin))
    if stopped := names[~active & ~np.isnan(census).all(axis=1)].tolist():
        notices.warn("counts.stopped", units=stopped, count=len(stopped), days=_STOPPED)
