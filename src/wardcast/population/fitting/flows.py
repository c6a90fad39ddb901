"""Each unit's entries and exits, day by day: their rates ahead, and the census's errors."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.population.calendar import SEASON
from wardcast.population.fitting.rates import ahead, ranges
from wardcast.population.fitting.rates.calendar import Likely
from wardcast.population.fitting.rates.ridge import fading_sum, ratio
from wardcast.population.fitting.rates.usual import LEVEL_DAYS, Usual, fit_usual
from wardcast.population.model.calendars import Calendar, Ranges

UNPLANNED, ELECTIVE, TRANSFERS, EXITS = range(4)
_LIKELY = (
    Likely(weekday=0.2, holiday=0.1, year_end=0.15, season=0.1, memory=28),
    Likely(weekday=1.5, holiday=0.3, year_end=0.6, season=0.15, memory=28),
    Likely(weekday=0.5, holiday=0.1, year_end=0.15, season=0.1, memory=28),
    # The weekdays of exits are fitted with the stays' lengths.
    Likely(weekday=0.0, holiday=0.15, year_end=0.15, season=0.05, memory=28),
)
# Before any data: swings last a little, and a full unit admits fewer and discharges sooner.
_LASTING, _REGULATION = (0.1, 0.2, 0.2, 0.0, 0.0, 0.0), 0.15
_DAYS_AHEAD = np.arange(1, ranges.LEADS[-1] + 1)


class Flows(NamedTuple):
    #: ``[kind, unit, day]``. Exits are those after a night or more.
    seen: Floats
    due: Floats
    #: ``[unit, day]``.
    census: Floats
    #: Whether the census is whole.
    settled: Flags
    #: ``[unit, age]``: the chance of leaving after exactly so many nights, if still there.
    hazard: Floats
    #: ``[unit, day]``: the passages that ended on the day that they began.
    same_day: Floats
    #: ``[from, to]``: the transfers between units, and between the states of one.
    routes: Floats


class Rate(NamedTuple):
    usual: Usual
    #: ``[unit, day, lead]``: see `fit_ahead`.
    ahead: Floats

    def calendar(self, unit: int, power: float = 1.0) -> Calendar:
        today = dict(zip(ahead.LEADS, self.ahead[unit, -1].tolist(), strict=True))
        return self.usual.calendar(unit, today, power)

    def foreseen(self) -> Floats:
        """``[unit, day, days ahead]``: the counts, as they were to be foreseen on each day."""
        between = [np.interp(_DAYS_AHEAD, [*ahead.LEADS], one) for one in np.eye(len(ahead.LEADS))]
        return _following(self.usual.shape) * self.usual.level[..., None] * (self.ahead @ between)


def fit_rates(flows: Flows, columns: Floats) -> list[Rate]:
    """One for each kind of flow. `columns` are the calendar's."""
    usuals = [
        fit_usual(seen, due, columns, likely)
        for seen, due, likely in zip(flows.seen, flows.due, _LIKELY, strict=True)
    ]
    fuller = _fullness(flows, usuals)
    rates = []
    for kind, usual in enumerate(usuals):
        signs = np.concatenate([ahead.swings(usual), fuller])
        believed = (*_LASTING, _REGULATION * (1 if kind == EXITS else -1), 0.0)
        rates.append(Rate(usual, ahead.fit_ahead(usual, signs, believed)))
    return rates


def census_ranges(flows: Flows, rates: list[Rate]) -> list[Ranges]:
    """For each unit, and then their total.

    The census errs by each day's surprises in entries and in exits, times the chance that those
    people are, or would have been, still there. So no past forecast has to be made again.
    """
    overnight, staying, remaining = _survival(flows.hazard)
    foreseen = [rate.foreseen() for rate in rates]
    entering = overnight[:, None, None] * sum(foreseen[:EXITS])
    entered = _following(flows.seen[:EXITS].sum(axis=0) - flows.same_day)
    left = _following(flows.seen[EXITS])
    error = (entered - entering) @ staying - (left - foreseen[EXITS]) @ remaining

    # As in the engine, only arrivals from outside vary more or less than Poisson counts.
    bursts = sum(
        (rates[kind].usual.dispersion[:, None, None] - 1) * foreseen[kind]
        for kind in (UNPLANNED, ELECTIVE)
    )
    leaving = foreseen[EXITS] * exit_dispersion(flows.hazard)[:, None, None]
    variance = (entering + overnight[:, None, None] ** 2 * bursts) @ staying**2
    variance += leaving @ remaining**2
    # A transfer is an entry and an exit, which cancel in the total, or within one unit.
    elsewhere = np.average(remaining, axis=0, weights=flows.census.sum(axis=1) + 1e-9)
    moved = overnight[:, None, None] * foreseen[TRANSFERS] @ (staying * elsewhere)
    total = np.maximum((variance - 2 * moved).sum(axis=0), variance.sum(axis=0) / 4)
    within = ratio(np.diag(flows.routes), flows.routes.sum(axis=0))[:, None, None]
    variance = np.maximum(variance - 2 * within * moved, variance / 4)

    whole = flows.settled
    known = whole[..., None] & (_following(1.0 * whole).cumprod(axis=2) > 0)[..., ranges.LEADS - 1]
    error = np.where(known, error, np.nan)
    size = ratio(fading_sum(flows.census, 14), fading_sum(np.ones(whole.shape), 14))
    all_errors = np.where(known.any(axis=0), np.nansum(error, axis=0), np.nan)
    past = ranges.Errors(
        error=np.concatenate([error, all_errors[None]]),
        variance=np.concatenate([variance, total[None]]) + 0.01,
        size=np.concatenate([size, size.sum(axis=0)[None]])[..., None] + 0.5,
    )
    doubt = _level_doubt(flows, rates, staying, remaining)
    return ranges.fit_ranges(past, doubt, _seasons(flows, rates).var(axis=1))


def exit_dispersion(hazard: Floats) -> Floats:
    """For each unit, the variance of exits over their mean: each is a Bernoulli trial."""
    exits = np.cumprod(1 - hazard, axis=1)[:, :-1] * hazard[:, 1:]
    return ratio((exits * (1 - hazard[:, 1:])).sum(axis=1), exits.sum(axis=1), otherwise=1).clip(
        0.2, 1
    )


def _fullness(flows: Flows, usuals: list[Usual]) -> Floats:
    """``[sign, unit, day]``: the share of the census that is there by surprise; then elsewhere."""
    there = np.cumprod(1 - flows.hazard, axis=1)
    surprises = [usual.seen - usual.expected for usual in usuals]
    more = there[:, :1] * sum(surprises[:EXITS]) - surprises[EXITS]
    excess = fading_sum(more, ratio(there.sum(axis=1), there[:, 0], otherwise=1))
    size = np.maximum(flows.census - excess, flows.census / 2) + 5
    elsewhere = [part.sum(axis=0) - part for part in (excess, size)]
    return np.array([excess / size, ratio(*elsewhere)])


def _survival(hazard: Floats) -> tuple[Floats, Floats, Floats]:
    """The chance of staying a night; and two of being there at a lead, ``[unit, day ahead, lead]``.

    The first is for who entered on that day and stayed the night, the second for who would have
    left on it but did not.
    """
    there = np.cumprod(1 - hazard, axis=1) + 1e-300
    ages, lags = hazard.shape[1] - len(_DAYS_AHEAD), range(len(_DAYS_AHEAD))
    exits = ratio(there[:, : ages - 1] * hazard[:, 1:ages], there[:, :1])
    later = [(exits * there[:, 1 + k : ages + k] / there[:, 1:ages]).sum(axis=1) for k in lags]
    remaining = ratio(np.column_stack(later), exits.sum(axis=1, keepdims=True), otherwise=1)
    lag = ranges.LEADS - _DAYS_AHEAD[:, None]
    return there[:, 0], (there / there[:, :1])[:, lag] * (lag >= 0), remaining[:, lag] * (lag >= 0)


def _level_doubt(flows: Flows, rates: list[Rate], staying: Floats, remaining: Floats) -> Floats:
    """Past errors do not show how little is known of a unit that is new, or has just changed."""
    days = np.arange(flows.census.shape[1])
    variance = np.zeros((len(staying), len(ranges.LEADS)))
    size = flows.census[:, -1:] * remaining[:, 0] + 0.5
    for usual, _ in rates[:EXITS]:
        since = (days >= usual.since[:, None]) & (usual.shape > 0)
        count, length = (usual.seen * since).sum(axis=1) + 0.5, since.sum(axis=1) + 0.5
        unseen = (1 - length / (LEVEL_DAYS / 2)).clip(0) * usual.seen.any(axis=1)
        doubt = unseen * usual.dispersion * count / length**2 * (1 - flows.hazard[:, 0]) ** 2
        variance += doubt[:, None] * staying.sum(axis=1) ** 2
        size += (usual.level[:, -1] * (1 - flows.hazard[:, 0]))[:, None] * staying.sum(axis=1)
    return np.vstack([variance / size**2, variance.sum(axis=0) / size.sum(axis=0) ** 2])


def _seasons(flows: Flows, rates: list[Rate]) -> Floats:
    """``[unit, point]``: the season of each unit's census and of the total's, in logarithms."""
    entries, beds = flows.seen[:EXITS].sum(axis=2), flows.census.sum(axis=1) + 1e-9
    weights = np.vstack([ratio(entries, entries.sum(axis=0)), -np.ones(len(beds))])
    seasons = np.einsum("ku,kup->up", weights, [rate.usual.effects[:, SEASON] for rate in rates])
    return np.vstack([seasons, np.average(seasons, axis=0, weights=beds)])


def _following(values: Floats) -> Floats:
    """``[unit, day, days ahead]``: the values of the days after each day; 0 past the last."""
    padded = np.pad(values[:, 1:], ((0, 0), (0, len(_DAYS_AHEAD))))
    return np.lib.stride_tricks.sliding_window_view(padded, len(_DAYS_AHEAD), axis=1)
