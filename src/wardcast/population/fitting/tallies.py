"""From spells to each unit's daily flows."""

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.fitting.arrivals import Streams
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.flows import EXITS, TRANSFERS, Flows
from wardcast.population.fitting.moves import Curves, Moves, Spells
from wardcast.population.fitting.rates.ridge import fading_sum, ratio
from wardcast.population.fitting.rates.steps import find_steps
from wardcast.population.fitting.rates.usual import LEVEL_DAYS
from wardcast.population.fitting.shrinkage import step_of, sum_by

_STEP_OF_AGE = step_of(np.arange(150))
# What a unit's share of the transfers over the whole extract is worth, in people.
_USUAL_ROUTES = 30


def flows_of(
    extract: Extract,
    curves: Curves,
    spells: Spells,
    streams: Streams,
    moves: Moves,
    days: Ints,
    weekday: Ints,
) -> Flows:
    """`weekday` is that of each of the `days`, with holidays as Sundays."""
    units, shape = len(extract.units), (len(extract.units), len(days))
    # An expert's own states lie in none of the extract's units, and come last.
    unit_of = np.append(extract.unit_of_state, np.full(curves.places - len(extract.states), units))
    source, target = unit_of[curves.state][spells.curve], unit_of[spells.then]
    ended = spells.then >= 0
    moved = ended & (target < units)

    def daily(unit: Ints, which: Flags) -> Floats:
        day = (spells.start + spells.last_age - days[0])[which]
        return sum_by(unit[which] * len(days) + day, spells.people[which], units * len(days))

    seen = np.zeros((4, units * len(days)))
    seen[:TRANSFERS] = sum_by(
        streams.kind * units + streams.unit, streams.counts, 2 * units
    ).reshape(2, -1)
    seen[TRANSFERS], seen[EXITS] = (
        daily(target, moved),
        daily(source, ended & (spells.last_age > 0)),
    )
    due = np.tile(1.0 * extract.reporting(days[0], days[-1]).T, (4, 1, 1))
    due[EXITS] = _exits_due(spells, moves.daily, source, days[0], weekday, units)
    weight = moves.exposure + 1e-6
    by_unit = (sum_by(unit_of[curves.state], x, units + 1) for x in (weight * moves.hazard, weight))
    routes = sum_by((source * units + target)[moved], spells.people[moved], units**2)
    return Flows(
        seen=seen.reshape(4, *shape),
        due=due,
        census=extract.census_on(days[0], days[-1]).T.astype(float),
        settled=extract.settled(days[-1])[-len(days) :].T,
        hazard=ratio(*by_unit, otherwise=0.2)[:units, _STEP_OF_AGE].clip(0, 0.99),
        same_day=daily(source, ended & (spells.last_age == 0)).reshape(shape),
        routes=routes.reshape(units, units),
    )


def rerouted(moves: Moves, flows: Flows, unit_of_state: Ints) -> Moves:
    """Send each unit the share of others' exits that it gets now, and not on average."""
    exits, seen = flows.seen[EXITS] + flows.same_day, flows.seen[TRANSFERS]
    due = ratio(flows.routes, exits.sum(axis=1)[:, None]).T @ exits * flows.due[TRANSFERS]
    due *= find_steps(seen, due, np.ones(len(seen))).factor
    overall = ratio(seen.sum(axis=1), due.sum(axis=1), otherwise=1)
    lately = [fading_sum(each, LEVEL_DAYS)[:, -1] for each in (seen, due * overall[:, None])]
    factor = overall * (lately[0] + _USUAL_ROUTES) / (lately[1] + _USUAL_ROUTES)

    inside = moves.then < len(unit_of_state)
    share = moves.share.copy()
    share[inside] *= factor[unit_of_state[moves.then[inside]], None]

    def total(values: Floats) -> Floats:
        return sum_by(moves.curve, values, len(moves.hazard))[moves.curve]

    # Discharges make up the difference, as far as they can.
    room = ratio(1 - total(share * inside[:, None]), total(share * ~inside[:, None]), otherwise=1)
    share[~inside] *= room[~inside].clip(0.1, 10)
    return moves._replace(share=share / total(share))


def _exits_due(
    spells: Spells, hazard: Floats, unit: Ints, first: int, weekday: Ints, units: int
) -> Floats:
    """``[unit, day]``: the exits after a night or more that those present were due to make."""
    due = np.zeros(units * len(weekday))
    for row, age in spells._replace(first_age=np.maximum(spells.first_age, 1)).days():
        day = spells.start[row] + age - first
        exits = spells.people[row] * hazard[spells.curve[row], step_of(age), weekday[day]]
        due += sum_by(unit[row] * len(weekday) + day, exits, len(due))
    return due.reshape(units, -1)
