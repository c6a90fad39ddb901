"""From a school census to each cycle's rates, intake and pupils."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.population.schools.flows import Moves, next_year, rates_of, recent_moves, yearly_moves
from wardcast.tables.kinds.enrolment.reading import Enrolment

# Relative yearly surprises in the intake, and in the number who carry on. Each counts as one
# year beside those of the table itself.
_USUAL_INTAKE_CHANGE, _USUAL_FLOW_ERROR = 0.05, 0.02
_MOST_NAMED = 3


@dataclass(frozen=True)
class Cycle:
    """One unit and group, fitted."""

    table: Enrolment
    #: ``[year, grade]``, and by grade over the latest years.
    yearly: Moves
    recent: Moves
    #: New pupils a year in the first grade, and the sd of its relative change.
    intake: float
    intake_change: float
    #: The relative error of a year's forecast of those who carry on.
    flow_error: float
    #: By grade, in the table's last year.
    pupils: Floats


def fit_cycles(series: Sequence[Enrolment], notices: Notices) -> list[Cycle]:
    """Series that cannot be fitted are left out with a warning, unless all are like that."""
    usable, faults = [], []
    for given in _with_repeaters(series, notices):
        table = _latest_grades(_whole_years(given, notices), notices)
        if fault := _fault(table):
            faults.append((table.name, fault))
        else:
            usable.append(table)
    if not usable:
        raise InputError(faults[0][1] if faults else Message("schools.nothing_counted"))
    if faults:
        notices.warn("schools.left_out", names=[name for name, _ in faults], first=faults[0][1])
    last = max(int(table.years[-1]) for table in usable)
    if late := [table.name for table in usable if table.years[-1] < last]:
        notices.warn("schools.carried_forward", names=late, year=last)
    cycles = [_cycle(table, last) for table in usable]
    _announce_surplus(cycles, notices)
    return cycles


def _with_repeaters(series: Sequence[Enrolment], notices: Notices) -> list[Enrolment]:
    blank = [bool(np.isnan(table.repeaters).all()) for table in series]
    if any(blank):
        names = [table.name for table, none in zip(series, blank, strict=True) if none]
        notices.warn("schools.no_repeaters", names=names)
    return [
        replace(table, repeaters=0 * table.pupils) if none else table
        for table, none in zip(series, blank, strict=True)
    ]


def _whole_years(table: Enrolment, notices: Notices) -> Enrolment:
    """A last year that lacks grades of the year before is more likely unfinished than reformed."""
    if len(table.years) < 3 or not (np.isnan(table.pupils[-1]) & (table.pupils[-2] > 0)).any():
        return table
    notices.warn("schools.partial_year", name=table.name, year=table.years[-1])
    parts = ("years", "pupils", "repeaters", "graduates")
    return replace(table, **{key: getattr(table, key)[:-1] for key in parts})


def _latest_grades(table: Enrolment, notices: Notices) -> Enrolment:
    """The cycle is as long as it was in its last year."""
    given = np.flatnonzero(np.isfinite(table.pupils[-1]) & (table.pupils > 0).any(axis=0))
    kept = slice(given[0], given[-1] + 1) if len(given) else slice(None)
    if gone := [grade for grade in table.grades if grade not in table.grades[kept]]:
        notices.warn("schools.grades_gone", name=table.name, grades=gone, year=table.years[-1])
    counts = {key: getattr(table, key)[:, kept] for key in ("pupils", "repeaters", "graduates")}
    return replace(table, grades=table.grades[kept], **counts)


def _fault(table: Enrolment) -> Message | None:
    if len(table.years) < 2:
        return Message("schools.one_year", name=table.name, year=table.years[0])
    known = np.isfinite(yearly_moves(table.pupils, table.repeaters, table.graduates).pupils)
    lacking = ~known.any(axis=0) | np.isnan(table.pupils[-1])
    if lacking.any():
        return Message("schools.no_pair", name=table.name, grade=table.grades[lacking.argmax()])
    return None


def _cycle(table: Enrolment, last_year: int) -> Cycle:
    yearly = yearly_moves(table.pupils, table.repeaters, table.graduates)
    recent = recent_moves(yearly)
    entrants = (table.pupils - table.repeaters)[:, 0]
    # Where the last year's repeaters are missing, the usual number stands in.
    usual = max(table.pupils[-1, 0] - recent.repeating[0], 0)
    intake = float(usual if np.isnan(entrants[-1]) else entrants[-1])
    pupils = table.pupils[-1]
    for _ in range(table.years[-1], last_year):
        pupils = next_year(pupils, recent, intake)
    carried_on = table.pupils.sum(axis=1) - entrants
    foreseen = [
        next_year(table.pupils[year], recent_moves(Moves(*(m[:year] for m in yearly))), 0).sum()
        for year in range(len(table.years) - 1)
    ]
    change = _surprise(entrants[1:], entrants[:-1], _USUAL_INTAKE_CHANGE)
    error = _surprise(carried_on[1:], np.array(foreseen), _USUAL_FLOW_ERROR)
    return Cycle(table, yearly, recent, intake, change, error, pupils)


def _surprise(seen: Floats, foreseen: Floats, usual: float) -> float:
    """The root mean square of the relative errors, each counted up to 100%."""
    known = np.isfinite(seen) & (foreseen > 0)
    errors = (seen[known] / foreseen[known] - 1).clip(-1, 1)
    return float(np.sqrt((usual**2 + errors @ errors) / (1 + len(errors))))


def _announce_surplus(cycles: Sequence[Cycle], notices: Notices) -> None:
    found = []
    for cycle in cycles:
        table, moves, surplus = cycle.table, cycle.yearly, rates_of(cycle.yearly).surplus
        for year, grade in np.argwhere(surplus > 0):
            case = Message(
                "schools.surplus_case",
                name=table.name,
                grade=table.grades[grade],
                year=table.years[year],
                pupils=moves.pupils[year, grade],
                repeating=moves.repeating[year, grade],
                moving_up=moves.moving_up[year, grade],
            )
            found.append((surplus[year, grade], case))
    if found:
        worst = [case for _, case in sorted(found, key=lambda each: -each[0])[:_MOST_NAMED]]
        notices.warn("schools.negative_dropout", count=len(found), cases=worst)
