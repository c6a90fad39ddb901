"""From a model file to the arrays of the engine."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from wardcast.arrays import Floats
from wardcast.notices import Notices
from wardcast.periods import Period, day_number, period_of, shift, weekday
from wardcast.population.calendar import is_holiday
from wardcast.population.engine.correction import factors_of
from wardcast.population.engine.dates import Dates, by_lead, dates_of, on_calendar, spread_of
from wardcast.population.engine.services import (
    announce_default_offers,
    choice_edges,
    expand_services,
    under_strategy,
    written_shares,
)
from wardcast.population.engine.steady import with_spread
from wardcast.population.engine.structure import (
    Chain,
    Family,
    Occupants,
    Population,
    Stream,
    Wander,
)
from wardcast.population.model.file import TOTAL, Arrivals, Drift, Model, Move, Pathway
from wardcast.population.model.provision import by_period


def build_population(
    model: Model, as_of: date, horizon: int, notices: Notices | None = None
) -> Population:
    """`as_of` may be later than the model's own date: its rates are then that much less sure."""
    notices = Notices() if notices is None else notices
    age = _age(model, as_of)
    other, elective = (model.shared_drift.get(kind, Drift()) for kind in ("other", "elective"))
    activities, dates = model.activity_counting(), dates_of(model, as_of, horizon, age)
    units, periods = [*model.units, TOTAL], np.arange(horizon + 1)
    return Population(
        units=tuple(model.units),
        activities=activities,
        families=tuple(
            _family(model, name, list(activities), as_of, dates, notices) for name in model.pathways
        ),
        horizon=horizon,
        shared_wander=(wander_of(other, age), wander_of(elective, age)),
        unexplained=by_lead(model.unexplained, units, periods) if model.unexplained else None,
        spread=spread_of(model, horizon, age),
        corrections=factors_of(model.corrections, units, horizon, current=as_of == model.as_of),
        on_time=model.on_time,
        from_counts=model.from_counts,
    )


def build_chain(
    pathway: Pathway, units: Sequence[str], period: Period, ages: int, first_weekday: int = 0
) -> Chain:
    """Hazards are exact for stays shorter than `ages`, and constant beyond."""
    places, states = (
        {name: i for i, name in enumerate(pathway.states)},
        list(pathway.states.values()),
    )
    first_edge = np.cumsum([0, *(len(state.next) for state in states)])
    weekly = any(state.weekdays or state.same_day_weekdays for state in states)
    hazard = np.zeros((ages, first_edge[-1]))
    pace = np.ones((7 if weekly else 1, 2, first_edge[-1]))
    for index, state in enumerate(states):
        edges = slice(first_edge[index], first_edge[index + 1])
        if state.next:
            hazard[:, edges] = move_hazards(list(state.next.values()), period, ages)
        for later, factors in enumerate((state.same_day_weekdays, state.weekdays)):
            if factors:
                pace[:, later, edges] = np.roll(factors, -first_weekday)[:, None]
        pace[:, 1, edges] *= state.pace
    target = [places[name] for state in states for name in state.next]
    unit = [-1 if state.unit is None else units.index(state.unit) for state in states]
    return Chain(first_edge, np.array(target, np.int64), np.array(unit, np.int64), hazard, pace)


def move_hazards(moves: Sequence[Move], period: Period, ages: int) -> Floats:
    """``hazard[age, move]`` = q(age) / S(age − 1), in logarithms so that long tails survive."""
    chances = np.array([move.chance for move in moves])
    chances /= chances.sum()
    # Many moves may have the same stay.
    stays = {id(move.stay): move.stay for move in moves}
    laws = {key: stay.log_survival(ages, period) for key, stay in stays.items()}
    after = np.array([laws[id(move.stay)] for move in moves]).T
    before = np.vstack([np.zeros(len(moves)), after[:-1]])
    with np.errstate(divide="ignore", invalid="ignore"):
        waiting = np.log(chances) + before
        shares = np.exp(waiting - waiting.max(axis=1, keepdims=True))
        leaving = np.nan_to_num(-np.expm1(after - before))
        hazard = shares * leaving / shares.sum(axis=1, keepdims=True)
    # Someone may already have outstayed every law; they then leave at the average pace.
    outstayed = np.isneginf(waiting).all(axis=1)
    hazard[outstayed] = chances / max(1.0, float((np.exp(after) @ chances).sum()))
    return hazard


def entry_law(into: Mapping[str, float], states: Sequence[str]) -> Floats:
    law = np.array([into.get(name, 0.0) for name in states])
    return law / law.sum()


def wander_of(drift: Drift, age: int = 0) -> Wander:
    memory = 0.5 ** (1 / drift.half_life)
    since = drift.step**2 * age + drift.swing**2 * (1 - memory ** (2 * age))
    return Wander((drift.level**2 + since) ** 0.5, drift.step, drift.swing, memory, drift.daily)


def arrival_stream(
    arrivals: Arrivals, entry: Floats, dates: Dates, country: str | None, age: int = 0
) -> Stream:
    """`age` counts the periods since the rates were stated."""
    periods = np.arange(len(dates.days))
    wander = wander_of(arrivals.drift, age)
    factor = (1 + arrivals.growth) ** (age + periods)
    factor *= 1 + (arrivals.now - 1) * wander.memory ** (age + periods)
    factor *= dates.factor(arrivals.calendar, arrivals.weekdays)
    if arrivals.holiday != 1:
        factor[is_holiday(dates.days, country)] *= arrivals.holiday
    factor[0] = 0
    stated = by_period(arrivals.means(), len(periods) - 1, age)
    mean = stated * factor
    factor = factor * (stated / arrivals.mean) if arrivals.mean else factor
    variance = mean if arrivals.variance is None else arrivals.variance * factor
    stream = Stream(entry, mean, variance, arrivals.elective, wander, arrivals.shared)
    return scaled_stream(replace(stream, pooled=arrivals.calendar is not None), 1.0)


def scaled_stream(stream: Stream, factor: Floats | float) -> Stream:
    """More or fewer arrivals, with a variance that whole numbers can have."""
    mean = stream.mean * factor
    least = mean % 1 * (1 - mean % 1)
    return replace(stream, mean=mean, variance=np.maximum(stream.variance * factor, least))


def _age(model: Model, as_of: date) -> int:
    return max(0, period_of(as_of, model.as_of or as_of, model.period))


def _family(
    model: Model, name: str, activities: list[str], as_of: date, dates: Dates, notices: Notices
) -> Family:
    written, today, age = model.pathways[name], day_number(as_of), _age(model, as_of)
    horizon = len(dates.days) - 1
    expanded = expand_services(written, age, notices).pathway
    pathway = with_spread(expanded, model.period)
    names, states = tuple(pathway.states), pathway.states.values()
    rows = [(names.index(group.state), group.elapsed, group.count) for group in pathway.present]
    occupants = Occupants(*np.array(rows, np.int64).reshape(-1, 3).T.copy())
    ages = int(occupants.elapsed.max(initial=0)) + horizon + 2
    chain = build_chain(pathway, list(model.units), model.period, ages, weekday(today))
    _announce_outstayed(chain, occupants, names, notices)
    if expanded is written:
        chain = on_calendar(chain, list(states), dates)
    else:
        announce_default_offers(written, notices)
        shares = written_shares(written, horizon, age)
        chain = under_strategy(chain, choice_edges(chain, written), shares)

    demand = np.zeros((2, len(names), len(activities)))
    for row, state in enumerate(states):
        for activity, amount in state.demand.items():
            demand[:, row, activities.index(activity)] = amount.mean, amount.sd

    streams = [
        arrival_stream(entry, entry_law(entry.into, names), dates, model.country, age)
        for entry in pathway.arrivals
    ]
    return Family(
        name=name,
        states=names,
        chain=chain,
        demand_mean=demand[0],
        demand_sd=demand[1],
        evidence=np.array([np.inf if s.evidence is None else s.evidence for s in states]),
        occupants=occupants,
        streams=_with_bookings(streams, model, pathway, as_of, horizon, notices),
        due=np.array([group.due or -1 for group in pathway.present], np.int64),
    )


def _with_bookings(
    streams: list[Stream],
    model: Model,
    pathway: Pathway,
    as_of: date,
    horizon: int,
    notices: Notices,
) -> tuple[Stream, ...]:
    """Bookings replace the pathway's elective arrivals, up to the last period that has one."""
    counts: dict[tuple[float, ...], Floats] = defaultdict(lambda: np.zeros(horizon + 1))
    last = past = 0
    for booking in pathway.booked:
        day = booking.date or shift(model.as_of or as_of, booking.period or 0, model.period)
        period = period_of(day, as_of, model.period)
        last = max(last, period)
        if period < 1:
            past += booking.count
        elif period <= horizon:
            counts[tuple(entry_law(booking.into, list(pathway.states)))][period] += booking.count
    if past:
        notices.note("model.past_bookings", count=past, as_of=as_of)
    unbooked = (np.arange(horizon + 1) > last).astype(float)
    return (
        *(scaled_stream(stream, unbooked) if stream.elective else stream for stream in streams),
        *(
            Stream(np.array(entry), count, 0 * count, booked=True)
            for entry, count in counts.items()
        ),
    )


def _announce_outstayed(
    chain: Chain, occupants: Occupants, names: Sequence[str], notices: Notices
) -> None:
    for state in np.unique(occupants.state):
        edges = slice(chain.first_edge[state], chain.first_edge[state + 1])
        all_gone = np.flatnonzero(chain.hazard[:, edges].sum(axis=1) > 1 - 1e-12)
        beyond = (occupants.state == state) & (occupants.elapsed >= all_gone.min(initial=2**40))
        if count := int(occupants.people[beyond].sum()):
            notices.note("model.beyond_any_stay", count=count, state=names[state])
