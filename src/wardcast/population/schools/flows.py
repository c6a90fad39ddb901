"""Where each grade of each school gets its pupils, estimated from the table's recent years.

Next year's grade is its repeaters, plus a share of the school's own grade below, plus a share of
those who leave that grade in its district, plus newcomers. Arrays are ``[series, grade]``, or
``[series, year, grade]``.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.schools.standing import Standing, below
from wardcast.population.schools.unesco import MOST_REPETITION, RECENT_PAIRS
from wardcast.tables.kinds.enrolment.reading import Enrolment

#: A grade is fed by its own school if it is within this factor of the cohort's size a year before.
_NEAR = 4 / 3
#: The weight of a year's ratio beside the next year's.
_RATIO_MEMORY = 0.7
#: Earlier years would weigh next to nothing.
_YEARS_READ = 8
#: With no column of districts, more schools than this are not taken to be one.
LARGEST_UNNAMED_DISTRICT = 40
#: The age in kindergarten. Nursery classes hold several ages, and tell little of the next intake.
SCHOOL_AGE = 5
#: A change of this many standard deviations is an event, and what came before it is forgotten.
_EVENT = 4


class Caution(NamedTuple):
    """How far the latest figures are doubted."""

    #: The weight of a year's count beside the next year's, in a grade's usual size.
    memory: float
    #: A school's ratio leans on that of all schools as if on so many pupils.
    pupils: float
    #: The share of a cohort that is replaced each year by newcomers, in their usual number.
    turnover: float


PLAIN, CAUTIOUS = Caution(0, 0, 0), Caution(0.5, 20, 0.1)


@dataclass(frozen=True)
class Flows:
    graded: int
    #: Of each series. Its schools feed one another.
    district: Ints
    today: Floats
    taught: Flags
    #: A pupil's chances of repeating, of moving up in the school, and of doing so in the district.
    repeating: Floats
    staying: Floats
    moving: Floats
    #: Of those who move into this grade in its district, the share that this school takes.
    share: Floats
    newcomers: Floats
    #: Whether newcomers are all that the grade takes in.
    entry: Flags

    def next_year(self, pupils: Floats) -> Floats:
        pool = _by_district(self.moving * pupils, self.district)[self.district]
        risen = below(self.staying * pupils, self.graded) + self.share * below(pool, self.graded)
        return self.repeating * pupils + risen + self.newcomers

    def rolls(self, horizon: int) -> Floats:
        """``[years ahead − 1, series]``."""
        pupils, rolls = self.today, []
        for _ in range(horizon):
            pupils = self.next_year(pupils)
            rolls.append(pupils.sum(axis=1))
        return np.array(rolls)


class _Cohorts(NamedTuple):
    """For each pair of years: the grade below in the first, and those new to the grade after."""

    before: Floats
    after: Floats
    known: Flags

    @property
    def both(self) -> Flags:
        return self.known & (self.before > 0) & (self.after > 0)

    @property
    def near(self) -> Flags:
        larger, smaller = np.maximum(self.before, self.after), np.minimum(self.before, self.after)
        return self.both & (larger < _NEAR * smaller + 3)


def fit_flows(table: Enrolment, standing: Standing, caution: Caution) -> Flows:
    table = table.since(table.years[-1] - _YEARS_READ + 1)
    graded, district = table.graded, districts_of(table)
    repeaters, counted = _repeaters(table), table.counts_repeaters
    new = (table.pupils - repeaters).clip(0)
    before, after = below(table.pupils[:, :-1], graded), new[:, 1:]
    cohorts = _Cohorts(np.nan_to_num(before), np.nan_to_num(after), ~np.isnan(before + after))
    fed = _fed(cohorts, standing, graded, counted)
    events = np.zeros(before.shape[:2], bool) if counted else _events(cohorts, fed)
    usual = _usual_sizes(new, standing, events, caution.memory)

    again = _weights(table.pupils[:, :-1] > 0, counted) * ~np.isnan(table.repeaters[:, 1:])
    share = _ratio(_weights(table.pupils > 0, window=True), repeaters, table.pupils)
    repeating = _ratio(again, repeaters[:, 1:], table.pupils[:, :-1], share).clip(
        0, MOST_REPETITION
    )
    room = below(1 - repeating, graded)
    ordinary = (cohorts.both if counted else cohorts.near) & ~events[..., None]
    weights = _weights(ordinary, counted)
    ratio = _progression(cohorts, weights, caution.pupils) * fed
    if counted:  # Others' promotion says nothing of one whose repetition differs.
        steady = usual / np.maximum(below(standing.pupils, graded), 1e-9)
        ratio = np.where(weights.any(axis=1), ratio, steady * fed)
    # A grade that is yet to open has no usual size to lean on.
    turnover = caution.turnover * (usual > 0) * ~(standing.growing | standing.winding_down)[:, None]
    staying = np.minimum(ratio * (1 - turnover), room)
    source = _ratio(weights, cohorts.before, np.ones_like(cohorts.before), below(usual, graded))
    newcomers = fed * ((ratio * (1 - turnover) - staying) * source + turnover * usual)

    intake = standing.taught & ~fed & ~standing.winding_down[:, None]
    leaving = below(standing.taught, graded) & ~fed
    leaving &= below(~(table.ages < SCHOOL_AGE), graded)
    share, moving, joining = _feeding(cohorts, fed, usual * intake, leaving, district, counted)
    newcomers += np.where(share > 0, share * joining, usual * intake)
    flows = Flows(
        graded, district, standing.pupils, standing.taught, repeating * standing.taught,
        _to_source(staying), _to_source(np.minimum(moving, room)), share, newcomers,
        entry=intake & (share == 0),
    )  # fmt: skip
    return _brought_up_to_date(flows, standing.late)


def districts_of(table: Enrolment) -> Ints:
    """Groups, such as girls and boys, do not feed one another."""
    one = len(set(table.units)) <= LARGEST_UNNAMED_DISTRICT and not any(table.districts)
    keys = [
        (district, None if district or one else unit, group)
        for unit, group, district in zip(table.units, table.groups, table.districts, strict=True)
    ]
    index = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    return np.array([index[key] for key in keys])


def _by_district(values: Floats, district: Ints) -> Floats:
    members = sparse.csr_array((np.ones(len(district)), (district, np.arange(len(district)))))
    return (members @ values.reshape(len(district), -1)).reshape(-1, *values.shape[1:])


def _to_source(chances: Floats) -> Floats:
    """From the grade that pupils enter to that which they leave."""
    return np.roll(chances, -1, axis=1)


def _weights(used: Flags, window: bool = False, memory: float = _RATIO_MEMORY) -> Floats:
    """They fade with each later year that is used. UNESCO's method pools the last few alike."""
    later = used[:, ::-1].cumsum(axis=1)[:, ::-1] - used
    fading = (
        np.arange(used.shape[1]) < RECENT_PAIRS if window else memory ** np.arange(used.shape[1])
    )
    return used * fading.astype(float)[later]


def _ratio(weights: Floats, top: Floats, bottom: Floats, otherwise: Floats | float = 0) -> Floats:
    over, under = ((weights * np.nan_to_num(part)).sum(axis=1) for part in (top, bottom))
    return np.where(under > 0, over / np.maximum(under, 1e-300), otherwise)


def _repeaters(table: Enrolment) -> Floats:
    """Where they are not given, they are the grade's usual share of its pupils."""
    given = ~np.isnan(table.repeaters + table.pupils)
    if not given.any():
        return np.zeros_like(table.pupils)
    share = _ratio(_weights(given, window=True), table.repeaters, table.pupils)
    return np.where(given, table.repeaters, share[:, None] * np.nan_to_num(table.pupils))


def _fed(cohorts: _Cohorts, standing: Standing, graded: int, counted: bool) -> Flags:
    """One stray pupil in the grade below would make a ratio absurd."""
    follows = standing.taught & below(standing.taught, graded)
    weights = _weights(cohorts.both)
    mostly_near = (weights * cohorts.near).sum(axis=1) >= weights.sum(axis=1) / 2
    return (
        follows
        & (mostly_near | counted)
        & (standing.pupils < 3 * below(standing.pupils, graded) + 10)
    )


def _events(cohorts: _Cohorts, fed: Flags) -> Flags:
    """``[series, pair]``: years in which all a school's cohorts jumped, as in a merger."""
    used = cohorts.both & fed[:, None]
    before, after = ((part * used).sum(axis=2) for part in cohorts[:2])
    ratio = np.where(before > 0, after / np.maximum(before, 1e-9), 1)
    typical = np.median(np.column_stack([ratio, np.ones(len(ratio))]), axis=1, keepdims=True)
    # About a fifth of a cohort comes or goes in a year.
    return np.abs(ratio - typical) > 0.1 + _EVENT * np.sqrt(0.2 / np.maximum(before, 1))


def _usual_sizes(new: Floats, standing: Standing, events: Flags, memory: float) -> Floats:
    """A fading mean, over the years since the school's last event that are like the latest."""
    since = np.ones(new.shape[:2], bool)
    since[:, :-1] = ~np.maximum.accumulate(events[:, ::-1], axis=1)[:, ::-1]
    known = np.nan_to_num(new)
    small = standing.pupils[:, None] <= 3
    used = since[..., None] & (
        (known > 0) | (small & (new == 0) & known.any(axis=2, keepdims=True))
    )
    latest = _ratio(_weights(used, memory=0), known, np.ones_like(known))[:, None]
    used &= np.abs(known - latest) <= _EVENT * np.sqrt(known + latest + 1)
    usual = _ratio(_weights(used, memory=memory), known, np.ones_like(known), standing.pupils)
    return np.where(standing.estimated, standing.pupils, usual) * standing.taught


def _progression(cohorts: _Cohorts, weights: Floats, prior: float) -> Floats:
    before, after = ((weights * part).sum(axis=1) for part in cohorts[:2])
    overall = (after.sum(axis=0) + 1e-9) / (before.sum(axis=0) + 1e-9)
    return (after + (prior + 1e-12) * overall) / (before + prior + 1e-12)


def _feeding(
    cohorts: _Cohorts, fed: Flags, sizes: Floats, leaving: Flags, district: Ints, counted: bool
) -> tuple[Floats, Floats, Floats]:
    """Each school's share of its district's intake, a leaver's chance of being in it, and the rest.

    The district's ratio is of all who did not simply move up in a school that keeps them still, so
    it holds through closures and changes of grades.
    """
    kept = fed[:, None] & cohorts.both
    left, came = (_by_district(part * ~kept, district) for part in cohorts[:2])
    # A school that missed a return would pass for a wave of leavers.
    missing = _by_district(1.0 * ~cohorts.known * (leaving | (sizes > 0))[:, None], district)
    both = (left > 0) & (came > 0) & (missing == 0)
    rough = _ratio(_weights(both), came, left)[:, None]
    alike = both & (came < _NEAR * rough * left + 3) & (rough * left < _NEAR * came + 3)
    weights = _weights(np.where(alike.any(axis=1, keepdims=True), alike, both), counted)
    ratio = _ratio(weights, came, left)
    joining = (ratio - 1).clip(0) * _ratio(weights, left, np.ones_like(left))
    places = _by_district(sizes, district)
    linked = (ratio > 0) & (places > 0) & (_by_district(leaving * 1.0, district) > 0)
    share = linked[district] * sizes / np.maximum(places[district], 1e-9)
    return share, leaving * (linked * ratio.clip(0, 1))[district], joining[district]


def _brought_up_to_date(flows: Flows, late: Ints) -> Flows:
    pupils = flows.today
    for years in range(late.max(initial=0), 0, -1):
        pupils = np.where((late >= years)[:, None], flows.next_year(pupils), pupils)
    return replace(flows, today=pupils)
