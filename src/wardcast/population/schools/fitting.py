"""From a table of enrolment to a model, with what a planner should know of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.notices import Notices
from wardcast.population.model.file import TOTAL
from wardcast.population.schools.flows import LARGEST_UNNAMED_DISTRICT, Flows, fit_flows
from wardcast.population.schools.model import model_content, unit_index, unit_names
from wardcast.population.schools.ranges import by_unit, replay, roll_errors
from wardcast.population.schools.standing import FEW, Standing, standing_of
from wardcast.population.schools.yearly import unit_moments, yearly_of
from wardcast.tables.kinds.enrolment.reading import Enrolment

#: The furthest year ahead that a model speaks of.
LONGEST = 25
_AHEAD = np.array([1, 2, 3, 4, 5, 7, 10, 15, LONGEST])
#: Gives ``[year ahead, series, grade]``: factors on the newcomers, given the weight of a past year.
Cohorts = Callable[[Enrolment, Flows, float], Floats]


@dataclass(frozen=True)
class Fitted:
    table: Enrolment
    standing: Standing
    flows: Flows
    #: That of the model file.
    content: dict[str, Any]


def fit_schools(table: Enrolment, cohorts: Cohorts | None = None) -> Fitted:
    unit = unit_index(table)
    place = dict(zip(unit_names(table), unit, strict=True))
    caution, past = replay(table, unit)
    standing = standing_of(table)
    flows = fit_flows(table, standing, caution)
    content = model_content(
        table, flows, cohorts(table, flows, caution.memory) if cohorts else None
    )

    mean, counting = (part[_AHEAD] for part in unit_moments(yearly_of(content, LONGEST)))
    columns = [*(place[name] for name in content["units"]), -1]
    rolls = np.zeros((len(_AHEAD), len(place) + 1))
    rolls[:, columns] = mean
    error = roll_errors(past, rolls, _AHEAD)[:, columns]
    rest = (np.sqrt((error**2 - counting).clip(0)) / np.maximum(mean, 1)).clip(0, 10).round(4)
    content["unexplained"] = {
        name: dict(zip(_AHEAD.tolist(), own.tolist(), strict=True))
        for name, own in zip([*content["units"], TOTAL], rest.T, strict=True)
    }
    return Fitted(table, standing, flows, content)


def past_rolls(table: Enrolment) -> tuple[list[str], Floats]:
    """The units, and their ``[year, unit]`` with the total last; NaN where none is given."""
    rolls = by_unit(np.nansum(table.pupils, axis=2).T, unit_index(table))
    return [*dict.fromkeys(unit_names(table)), TOTAL], np.where(rolls > 0, rolls, np.nan)


def announce_changes(table: Enrolment, standing: Standing, notices: Notices) -> None:
    """One notice for each kind of change, the most serious first, naming the largest schools."""
    year, pupils = int(table.years[-1]), np.nan_to_num(table.pupils)
    rolls = pupils.sum(axis=2)
    last = rolls[np.arange(len(rolls)), -1 - (rolls[:, ::-1] > 0).argmax(axis=1)]

    def say(key: str, which: Flags, warning: bool = False) -> None:
        series: Ints = np.flatnonzero(which)[np.argsort(-last[which], kind="stable")]
        if names := list(dict.fromkeys(table.units[s] or table.name(s) for s in series)):
            about = {"names": names, "count": len(names), "year": year, "pupils": last[which].sum()}
            (notices.warn if warning else notices.note)(f"schools.{key}", **about)

    # A school is open so long as any of its groups is.
    open_units = {unit for unit, is_open in zip(table.units, standing.open, strict=True) if is_open}
    closed = np.array([unit not in open_units for unit in table.units]) & (last > 0)
    was_open, taught = rolls[:, -2] > 0, pupils[:, -2:] > FEW
    say("carried_forward", standing.late > 0, warning=True)
    say("just_closed", closed & was_open, warning=True)
    say("estimated", (standing.estimated * standing.pupils).max(axis=1) > 2 * FEW, warning=True)
    say("winding_down", standing.winding_down, warning=True)
    say("growing", standing.growing)
    changed = (taught[:, ::-1] & (table.pupils[:, -2:] == 0)).any(axis=(1, 2))
    changed &= standing.open & was_open & ~standing.growing & ~standing.winding_down
    say("changed_grades", changed)
    say("opened", standing.open & ~(rolls[:, :-1] > 0).any(axis=1))
    say("closed", closed & ~was_open)
    if (
        not any(table.districts)
        and len(open_units) > LARGEST_UNNAMED_DISTRICT
        and not table.lasting
    ):
        notices.note("schools.no_districts")
