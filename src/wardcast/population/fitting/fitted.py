"""The model that an extract of stays gives on one day. It uses nothing that happened later."""

import numpy as np

from wardcast.arrays import Flags
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import OPEN, day_date
from wardcast.population.fitting.arrivals import arrivals_calendar, fitted_arrivals, streams_of
from wardcast.population.fitting.census_today import on_time, present_groups
from wardcast.population.fitting.extract import Extract, Rows
from wardcast.population.fitting.flows import (
    ELECTIVE,
    EXITS,
    UNPLANNED,
    Flows,
    Rate,
    census_ranges,
    exit_dispersion,
    fit_rates,
)
from wardcast.population.fitting.grouping import group_stays
from wardcast.population.fitting.moves import fit_moves
from wardcast.population.fitting.network import Network, network_of, spells_of
from wardcast.population.fitting.prior import check_prior
from wardcast.population.fitting.rates.calendar import calendar_columns
from wardcast.population.fitting.rates.ranges import SHORT_PAST
from wardcast.population.fitting.settings import Settings
from wardcast.population.fitting.states import COUNTED, exits_calendar, fitted_states
from wardcast.population.fitting.tallies import flows_of, rerouted
from wardcast.population.model.calendars import Calendar
from wardcast.population.model.file import TOTAL, Activity, Model, Pathway, Present, Unit
from wardcast.tables.sources import limits

# Exits that a unit's pace of discharge must rest on before it is half believed.
_PACE_WORTH = 30


def fit_model(extract: Extract, origin: int, settings: Settings, notices: Notices) -> Model:
    limits.FITTED_UNITS.check(len(extract.units), Message("limits.the_table"))
    if origin - extract.opens < SHORT_PAST:
        notices.warn("fit.short_past", weeks=SHORT_PAST // 7)
    if prior := settings.prior:
        check_prior(prior, extract)
        notices.note("fit.prior", worth=prior.worth)
    until = max(min(origin, extract.trusted_until), min(origin, extract.opens + 6))
    days = np.arange(extract.window_start(until), until + 1)
    rows = extract.known(until)
    today = extract.known(origin) if until < origin else rows
    present = today.take(today.end == OPEN)
    active = _active_units(extract, rows, today, until, origin)
    grouping = group_stays(extract, rows, notices, prior.model.pathways if prior else ())
    network = network_of(extract, grouping, rows, prior, notices)
    in_use = network.in_use(active)

    curves, spells, imagined = spells_of(network, rows, present, in_use, days)
    weekday, columns = settings.holidays.weekday(days), calendar_columns(settings.holidays, days)
    moves = fit_moves(curves, spells, imagined, days[0], weekday)
    streams = streams_of(network, rows, days)
    flows = flows_of(extract, curves, spells, streams, moves, days, weekday)
    rates = fit_rates(flows, columns)

    pace, calendars = _calendars(extract, flows, rates)
    moves = rerouted(moves, flows, extract.unit_of_state)
    states = fitted_states(network, curves, moves, in_use, pace)
    arrivals = fitted_arrivals(network, streams, rates, columns, prior)
    there = _present(network, present, origin)
    pathways = {
        grouping.pathways[i][0]: Pathway(states=states[i], arrivals=arrivals[i], present=there[i])
        for i in sorted(states)
    }
    followed = {s.calendar for each in states.values() for s in each.values()}
    followed |= {a.calendar for each in arrivals.values() for a in each}
    units = sorted({s.unit for each in states.values() for s in each.values() if s.unit})
    ranges = dict(zip([*extract.units, TOTAL], census_ranges(flows, rates), strict=True))
    counting = COUNTED | (prior.model.activity_counting() if prior else {})
    return Model(
        **settings.heading(origin),
        units={unit: (prior.model.units if prior else {}).get(unit, Unit()) for unit in units},
        activities={name: Activity(counts=counts) for name, counts in counting.items()},
        pathways=pathways,
        calendars={name: each for name, each in calendars.items() if name in followed},
        ranges={unit: ranges[unit] for unit in (*units, TOTAL) if unit in ranges},
        **on_time(extract, origin, notices),
    )


def _active_units(extract: Extract, rows: Rows, today: Rows, until: int, origin: int) -> Flags:
    """Those that still report, or hold someone."""
    unit = extract.unit_of_state[today.state]
    active = extract.reporting(until, until)[-1].copy()
    active[unit[today.end == OPEN]] = True
    if not active[unit].any() or not len(rows.start):
        last = day_date(extract.rows.start[extract.rows.start <= origin].max())
        raise InputError(Message("fit.nothing_current", as_of=day_date(origin), last=last))
    return active


def _calendars(
    extract: Extract, flows: Flows, rates: list[Rate]
) -> tuple[dict[str, float], dict[str, Calendar]]:
    """Each unit's pace of discharge, and its calendars by name."""
    # A factor on exits is a larger one on their odds.
    power = 1 / exit_dispersion(flows.hazard)
    exits = rates[EXITS].usual
    trust = exits.seen.sum(axis=1) / (exits.seen.sum(axis=1) + _PACE_WORTH)
    faster = exits.level[:, -1].clip(0.05) ** trust
    pace = faster / np.maximum(power - faster * (power - 1), 0.05)
    calendars = {}
    for index, unit in enumerate(extract.units):
        calendars[exits_calendar(unit)] = rates[EXITS].calendar(index, float(power[index]))
        for kind in (UNPLANNED, ELECTIVE):
            calendars[arrivals_calendar(unit, kind)] = rates[kind].calendar(index)
    return dict(zip(extract.units, pace.tolist(), strict=True)), calendars


def _present(network: Network, present: Rows, origin: int) -> list[list[Present]]:
    pathways: list[list[Present]] = [[] for _ in network.grouping.pathways]
    keys = network.grouping.pathway(present)
    for pathway, state, elapsed, due, count in present_groups(present, keys, origin):
        group = Present(state=network.places[state], elapsed=elapsed, count=count, due=due or None)
        pathways[pathway].append(group)
    return pathways
