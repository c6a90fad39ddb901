"""The staffing part of a plan as arrays, with its names checked against the tables."""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.planning.plan import Staffing, position
from wardcast.planning.staffing.allocation import Rules
from wardcast.population.model.file import TOTAL
from wardcast.tables.documents import Origin
from wardcast.tables.values.cells import plain_name


class Names(NamedTuple):
    units: tuple[str, ...]
    activities: tuple[str, ...]
    grades: tuple[str, ...]
    shifts: tuple[str, ...]


def staffed_activities(
    staffing: Staffing, activities: tuple[str, ...], grades: tuple[str, ...], origin: Origin
) -> tuple[str, ...]:
    """Those of the demand's activities that some grade does or some resource serves."""
    efficiency, _ = _skills(staffing, grades, activities, origin)
    served = efficiency.sum(axis=0) > 0
    for name, resource in staffing.resources.items():
        for activity in resource.uses:
            path = ("staffing", "resources", name, "uses", activity)
            served[position(activity, activities, origin, *path)] = True
    return tuple(name for name, kept in zip(activities, served, strict=True) if kept)


def staffing_rules(
    staffing: Staffing, names: Names, origin: Origin
) -> tuple[Rules, tuple[tuple[str, str], ...]]:
    """The rules, and the resource and the unit of each of their limits."""
    efficiency, cover = _skills(staffing, names.grades, names.activities, origin)
    pool = staffing.float_pool
    lendable = np.full(len(names.units), pool.share)
    for unit, share in pool.units.items():
        path = ("staffing", "float_pool", "units", unit)
        lendable[position(unit, names.units, origin, *path)] = share
    limits = _limits(staffing, names, origin)
    shape = (len(limits), len(names.units), len(names.activities))
    rules = Rules(
        efficiency=efficiency,
        cover=cover,
        lendable=lendable,
        uses=np.array([uses for uses, _ in limits.values()]).reshape(shape),
        available=np.array([available for _, available in limits.values()]),
        unstaffed=efficiency.sum(axis=0) == 0,
        away_efficiency=pool.efficiency,
        move_cost=pool.cost,
        shift_hours=staffing.whole_shifts,
    )
    return rules, tuple(limits)


def weights(staffing: Staffing, names: Names, origin: Origin) -> Floats:
    """α as ``[shift, unit, activity]``."""
    axes = {"shift": names.shifts, "unit": names.units, "activity": names.activities}
    weight = np.ones([len(known) or 1 for known in axes.values()])
    for index, priority in enumerate(staffing.priorities):
        cell = tuple(
            slice(None)
            if (name := getattr(priority, axis)) is None
            else position(name, known, origin, "staffing", "priorities", index, axis)
            for axis, known in axes.items()
        )
        weight[cell] = priority.weight
    return weight


def _skills(
    staffing: Staffing, grades: tuple[str, ...], activities: tuple[str, ...], origin: Origin
) -> tuple[Floats, Floats]:
    """`Rules.efficiency` and `Rules.cover`."""
    own = np.array([[plain_name(g) == plain_name(a) for a in activities] for g in grades], bool)
    efficiency, cover = np.zeros((2, *own.shape))
    for name, grade in staffing.grades.items():
        path = ("staffing", "grades", name)
        row = position(name, grades, origin, *path)
        if grade.does is not None:
            own[row] = False
            own[row, [position(task, activities, origin, *path, "does") for task in grade.does]] = 1
        for task, terms in grade.covers.items():
            column = position(task, activities, origin, *path, "covers", task)
            efficiency[row, column], cover[row, column] = terms.efficiency, terms.share
    return np.where(own, 1.0, efficiency), np.where(own, np.inf, cover)


def _limits(
    staffing: Staffing, names: Names, origin: Origin
) -> dict[tuple[str, str], tuple[Floats, float]]:
    """By resource and unit: ``uses[unit, activity]`` and the amount available."""
    limits, places = {}, (*names.units, TOTAL)
    inside = np.vstack([np.eye(len(names.units)), np.ones(len(names.units))])
    for name, resource in staffing.resources.items():
        uses = np.zeros(len(names.activities))
        for activity, amount in resource.uses.items():
            uses[position(activity, names.activities, origin)] = amount
        amounts = {
            position(unit, places, origin, "staffing", "resources", name, "available", unit): amount
            for unit, amount in resource.available.items()
        }
        if TOTAL not in resource.available:
            amounts = dict.fromkeys(range(len(names.units)), 0.0) | amounts
        for place, amount in amounts.items():
            limits[name, places[place]] = np.outer(inside[place], uses), amount
    return limits
