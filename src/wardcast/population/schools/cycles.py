"""Each school's or region's grades as one cycle, with UNESCO's rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.population.schools.flows import SCHOOL_AGE, Flows
from wardcast.population.schools.standing import FEW
from wardcast.population.schools.unesco import Moves, rates_of, recent_moves, yearly_moves
from wardcast.tables.kinds.enrolment.reading import Enrolment

# The relative yearly change of an intake, counted as one year beside those of the table.
_USUAL_INTAKE_CHANGE = 0.05
_MOST_NAMED = 3


@dataclass(frozen=True)
class Cycle:
    name: str
    unit: str | None
    group: str | None
    grades: tuple[str, ...]
    years: Ints
    #: ``[year, grade]``, and by grade over the latest years.
    yearly: Moves
    recent: Moves
    #: New pupils a year in the first grade, and the sd of its relative change.
    intake: float
    intake_change: float
    #: By grade, in the table's last year.
    pupils: Floats


def cycles_of(table: Enrolment, flows: Flows) -> list[Cycle]:
    """A cycle runs from the first grade that has pupils now to the last, nursery classes aside."""
    cycles = []
    for series, pupils in enumerate(flows.today[:, : table.graded]):
        # A stray pupil does not lengthen it.
        some = pupils > min(FEW, 0.05 * pupils.max(initial=0))
        nursery = (table.ages[: table.graded] < SCHOOL_AGE) & (
            flows.staying[series, : table.graded] == 0
        )
        grades = np.flatnonzero(some & ~nursery if (some & ~nursery).any() else some)
        if len(grades):
            cycles.append(_cycle(table, flows, series, slice(grades[0], grades[-1] + 1)))
    return cycles


def _cycle(table: Enrolment, flows: Flows, series: int, grades: slice) -> Cycle:
    pupils, repeaters, graduates = (
        part[series, :, grades] for part in (table.pupils, table.repeaters, table.graduates)
    )
    repeaters = 0 * pupils if np.isnan(repeaters).all() else repeaters
    # A grade that was not yet taught lost nobody: its pupils went elsewhere.
    taught = np.where((pupils == 0) & (np.nanmax(pupils, initial=0) > 3 * FEW), np.nan, pupils)
    yearly = yearly_moves(taught, repeaters, graduates)
    entrants = (taught - repeaters)[:, 0]
    entrants = entrants[entrants > 0]
    changes = np.append((entrants[1:] / entrants[:-1] - 1).clip(-1, 1), _USUAL_INTAKE_CHANGE)
    today = flows.today[series, grades]
    return Cycle(
        table.name(series), table.units[series], table.groups[series], table.grades[grades],
        table.years, yearly, recent_moves(yearly),
        intake=float(entrants[-1] if len(entrants) else today[0]),
        intake_change=float(np.sqrt(np.mean(changes**2))),
        pupils=today,
    )  # fmt: skip


def announce_surplus(cycles: Sequence[Cycle], notices: Notices) -> None:
    surpluses = [np.nan_to_num(rates_of(cycle.yearly).surplus) for cycle in cycles]
    worst = sorted(zip(surpluses, cycles, strict=True), key=lambda pair: -pair[0].max())
    cases = []
    for surplus, cycle in worst[:_MOST_NAMED]:
        year, grade = np.unravel_index(surplus.argmax(), surplus.shape)
        counts = {name: part[year, grade] for name, part in cycle.yearly._asdict().items()}
        about = {"name": cycle.name, "grade": cycle.grades[grade], "year": cycle.years[year]}
        cases += [Message("schools.surplus_case", **about, **counts)] * bool(surplus.any())
    if cases:
        count = sum(np.count_nonzero(surplus) for surplus in surpluses)
        notices.warn("schools.negative_dropout", count=count, cases=cases)
