"""From a hospital's tables to its plan, under either aim."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.notices import Notices
from wardcast.planning.admissions.best_plan import Control
from wardcast.planning.admissions.booking_limits import Bookable, Limit, Row
from wardcast.planning.admissions.conflicts import (
    Change,
    choose_or_explain,
    falls_short,
    held_back,
    remedies,
)
from wardcast.planning.admissions.costs import Charges, Staffed, level_charges, target_charges
from wardcast.planning.admissions.elective_load import CENSUS, Electives
from wardcast.planning.admissions.least_harm import Habits, bed_days_over, habits
from wardcast.planning.admissions.overflow_limits import overflow_limits
from wardcast.planning.admissions.queue import Queue
from wardcast.planning.admissions.trade_off import trade_off
from wardcast.planning.admissions.usual_volume import usual_plan, with_promises
from wardcast.planning.admissions.volumes import quotas
from wardcast.planning.admissions.ways import electives_by_way
from wardcast.planning.plan import Admissions
from wardcast.population.engine.structure import Population
from wardcast.tables.documents import Origin

USUAL_OVERFLOW = 0.05
#: Limits hold this many days past the last booking, for patients who change unit later.
TAIL = 7


@dataclass(frozen=True)
class Hospital:
    """All that was read, as arrays. The population runs past the `horizon` that is shown."""

    population: Population
    dates: list[date]
    horizon: int
    #: ``limits[period, unit]``: the beds, NaN where none are given.
    limits: Floats
    terms: Admissions
    origin: Origin
    book: Bookable
    #: For each way, its usual number less those already booked.
    usual: Floats
    queue: Queue | None
    staffed: Staffed | None
    country: str | None = None

    @property
    def days(self) -> int:
        return len(self.book.dates)

    @cached_property
    def as_it_is(self) -> Electives:
        """With nothing chosen, which is the forecast."""
        return electives_by_way(self.population, [], 0)

    def harm(self, electives: Electives, plan: Floats) -> Floats:
        """Expected bed-days over capacity within the horizon, for each unit."""
        over = bed_days_over(electives.census_laws(plan), self.limits)
        total: Floats = np.nansum(over[1 : self.horizon + 1], axis=0)
        return total


class Decision(NamedTuple):
    control: Control
    plan: Floats
    habits: Habits
    #: The last day promised to each patient of the queue.
    deadline: Ints | None
    cost: float
    doubt: float
    out_of_time: bool
    #: If the volume is missed, sets of changes of which any one would do.
    remedies: list[list[Change]] | None
    held_back: list[Limit | None]
    #: The fullest plan at each higher chance of overflow.
    bolder: dict[float, Floats]

    @property
    def counts(self) -> Floats:
        """``[day, way]``."""
        return self.plan.reshape(self.habits.pattern.shape)


def decide(hospital: Hospital, seconds: float, notices: Notices) -> Decision:
    control, usual, deadline = _prepared(hospital, notices)
    doubt, out_of_time = np.nan, False
    if hospital.terms.aim == "usual":
        plan = usual_plan(control, _beds_to_spare(hospital), usual, seconds)
        cost = float(hospital.harm(control.electives, plan).sum())
        best = None if control.due @ plan >= control.quotas.owed else control.judge(plan)
        found = None if best is None else remedies(control, best)[0]
    else:
        (best, doubt, out_of_time), found = choose_or_explain(control, seconds)
        plan, cost = best.plan, best.cost
    nothing: list[Limit | None] = [None] * len(hospital.book.ways)
    held = nothing if best is None else held_back(control, best)
    bolder: dict[float, Floats] = {}
    if control.overflow.chance and any(limit and limit.kind == "beds" for limit in held):
        target = control.quotas.firm_owed or control.quotas.wanted.sum()
        counted = control.quotas.firm_due if control.quotas.firm_owed else 1.0

        def enough(tried: Floats) -> bool:
            return bool((tried.reshape(usual.pattern.shape) * counted).sum() >= target)

        bolder = trade_off(control, plan, enough, seconds)
    if found is not None:
        risks = [chance for chance, tried in bolder.items() if not falls_short(control, tried)]
        found += [[Change(Limit("overflow"), chance)] for chance in risks]
    return Decision(control, plan, usual, deadline, cost, doubt, out_of_time, found, held, bolder)


def at_the_usual_volume(hospital: Hospital, seconds: float) -> Decision:
    """What the other aim would give, with no limit on overflow."""
    terms = hospital.terms.model_copy(update={"aim": "usual", "overflow": None, "margin": None})
    return decide(replace(hospital, terms=terms), seconds, Notices())


def _prepared(hospital: Hospital, notices: Notices) -> tuple[Control, Habits, Ints | None]:
    terms, book, queue = hospital.terms, hospital.book, hospital.queue
    keep = terms.aim == "usual"
    electives = electives_by_way(hospital.population, book.ways, hospital.days, then_usual=keep)
    other_costs = bool(terms.targets or hospital.staffed)
    quota = quotas(terms, book, hospital.usual, queue, other_costs, hospital.origin, notices)
    if hospital.population.so_far:
        # The day is under way, so it takes no more than would usually still come.
        today = np.outer(np.arange(hospital.days) == 0, np.ones(len(book.ways)))
        quota = quota.with_rows([Row(Limit("closed"), today, np.ceil(book.usual[0].sum()))])
    limited = bool(terms.theatre or terms.most_a_day)
    usual = habits(book, np.where(np.isfinite(quota.wanted), quota.wanted, 0), limited)
    targets = target_charges(
        [] if keep else terms.targets, hospital.population, hospital.horizon, hospital.origin
    )
    if not (keep or other_costs or quota.wait_cost.any()):
        notices.note("admissions.aim_level")
        targets = _level(electives, book, np.minimum(quota.wanted, quota.volume), quota.volume)
    beds = overflow_limits(
        electives,
        len(book.ways),
        _limited_beds(hospital),
        terms.overflow or USUAL_OVERFLOW,
        terms.margin,
        _staff_limits(hospital),
    )
    staffed, nobody = None if keep else hospital.staffed, np.zeros(book.open.size)
    is_open = (book.open & (quota.wanted > 0)).ravel()
    control = Control(electives, quota, is_open, beds, targets, staffed, book.usual.ravel(), nobody)
    if queue is None:
        return control, usual, None
    control, deadline = with_promises(control, queue, usual.busy if keep else None)
    return control, usual, deadline


def last_limited(hospital: Hospital) -> int:
    """The last period in which the limit on overflow holds."""
    goes_on = hospital.terms.aim != "usual" and hospital.days == hospital.horizon
    return hospital.horizon + TAIL * goes_on


def _limited_beds(hospital: Hospital) -> Floats:
    terms, beds = hospital.terms, hospital.limits.copy()
    unasked = terms.aim == "usual" and terms.overflow is None and terms.margin is None
    beds[0 if unasked else last_limited(hospital) + 1 :] = np.nan
    return beds


def _beds_to_spare(hospital: Hospital) -> Floats:
    """With no beds given at all, each unit's average census stands in for them."""
    if np.isfinite(hospital.limits).any():
        return hospital.limits
    census = hospital.as_it_is.moments(np.zeros(0), np.array([CENSUS]))[0, CENSUS]
    average: Floats = np.r_[census[1:, :-1].mean(axis=0).round(), np.nan] + 0 * census
    return average


def _staff_limits(hospital: Hospital) -> tuple[Charges, float] | None:
    if hospital.staffed is None or hospital.terms.understaffed is None:
        return None
    usual = hospital.as_it_is.moments(np.zeros(0), hospital.staffed.measure)
    return hospital.staffed.own_levels(usual), hospital.terms.understaffed


def _level(electives: Electives, book: Bookable, mix: Floats, volume: int) -> Charges:
    even = book.open / book.open.sum(axis=0).clip(1) * mix * volume / max(mix.sum(), 1)
    census = electives.moments(even.ravel(), np.array([CENSUS]))[0, CENSUS]
    return level_charges(census[1 : len(even) + 1, :-1])
