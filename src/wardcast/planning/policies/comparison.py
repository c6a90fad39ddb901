"""Policies side by side, on common random numbers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from wardcast.arrays import Floats
from wardcast.messages import Message
from wardcast.parallel import run_jobs
from wardcast.planning.admissions.booking_limits import Bookable, wait_costs
from wardcast.planning.admissions.costs import Staffed
from wardcast.planning.admissions.elective_load import CENSUS
from wardcast.planning.admissions.ways import electives_by_way
from wardcast.planning.plan import Comparison, Plan, Policy
from wardcast.planning.policies.patient_flow import Flow, draw_people, realised, run_flow
from wardcast.planning.policies.rolling_control import Controller, build_controller
from wardcast.planning.staffing.allocation import Rules, Workload, allocate
from wardcast.population.engine.structure import Population
from wardcast.tables.values.cells import plain_name


class Scores(NamedTuple):
    """Of one policy in one replication. Costs and hours are those of an average day."""

    cost: float
    shortfall_cost: float
    waiting_cost: float
    shortfall: float
    hours_lent: float
    admitted: float
    mean_wait: float
    #: The share of unit-days over capacity.
    overflow: float
    #: How much longer the list is at the end than after the warm-up.
    list_growth: float


@dataclass(frozen=True)
class Study:
    population: Population
    book: Bookable
    staffed: Staffed
    controller: Controller
    #: ``capacity[day, unit]``, NaN where there is none.
    capacity: Floats
    wait_cost: Floats
    settings: Comparison
    #: Each policy, and its rules for staff.
    policies: tuple[tuple[Policy, Rules], ...]


def prepare_study(
    population: Population, book: Bookable, staffed: Staffed, capacity: Floats, plan: Plan
) -> Study:
    rules = staffed.rules
    # The controller weighs each unit's demand against that unit's own hours.
    usual = electives_by_way(population, [], 0).moments(np.zeros(0), staffed.measure)
    charges, settings = staffed.own_levels(usual), plan.comparison
    controller = build_controller(
        population, plan.admissions, book, charges, capacity, settings.window
    )
    apart = {plain_name(name) for name in plan.staffing.float_pool.units}
    own_share = [plain_name(unit) in apart for unit in staffed.schedule.names.units]

    def rules_of(policy: Policy) -> Rules:
        lendable = np.where(own_share, rules.lendable, policy.float_pool) * (policy.float_pool > 0)
        pooled = replace(rules, lendable=lendable)
        return pooled if policy.substitution else pooled.without_substitution()

    policies = tuple((policy, rules_of(policy)) for policy in settings.policies.values())
    wait_cost = wait_costs(plan.admissions, book)
    return Study(population, book, staffed, controller, capacity, wait_cost, settings, policies)


def run_study(study: Study, seed: int) -> Floats:
    """``scores[replication, policy, score]``."""
    jobs = [(study, (seed, replication)) for replication in range(study.settings.replications)]
    return np.array(run_jobs(_replicate, jobs, Message("comparison.simulating")))


def interval(values: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean along the first axis, and its 95% interval by Student's law."""
    mean, count = values.mean(axis=0), len(values)
    reach = stdtrit(count - 1, 0.975) * values.std(axis=0, ddof=1) / np.sqrt(count)
    return mean, mean - reach, mean + reach


def _replicate(job: tuple[Study, tuple[int, int]]) -> list[Scores]:
    study, seed = job
    population, settings = study.population, study.settings
    days = settings.warm_up + settings.days
    people = draw_people(population, study.book.entry, settings.window, seed)
    unplanned, runs = realised(population, people.unplanned, people.luck, days), {}
    for controlled in {policy.admission_control for policy, _ in study.policies}:
        flow = run_flow(population, study.controller, people, days, controlled=controlled)
        runs[controlled] = flow, unplanned + realised(population, flow.planned, people.luck, days)
    return [_score(study, rules, *runs[p.admission_control]) for p, rules in study.policies]


def _score(study: Study, rules: Rules, flow: Flow, measures: Floats) -> Scores:
    settings, staffed = study.settings, study.staffed
    last, shifts = settings.warm_up + settings.days, len(staffed.schedule.shifts)
    scored, slots = (
        slice(settings.warm_up + 1, last + 1),
        slice(settings.warm_up * shifts, last * shifts),
    )
    moments = np.zeros((2, len(measures), study.population.horizon + 1, measures.shape[2]))
    moments[0, :, : last + 1] = measures
    actual = staffed.workload(moments).part(slots)
    known = actual if settings.staff_on == "demand" else _forecast(study, flow, moments).part(slots)
    plan = allocate(known, rules)

    shortfall_cost = actual.cost(plan.supplied).sum() / settings.days
    waiting_cost = (flow.waiting[scored] @ study.wait_cost).mean()
    admitted, capacity = flow.admitted[scored].sum(), study.capacity[scored, :-1]
    limited = np.isfinite(capacity).sum()
    over = (measures[CENSUS, scored, :-1] > capacity).sum()
    return Scores(
        cost=shortfall_cost + waiting_cost,
        shortfall_cost=shortfall_cost,
        waiting_cost=waiting_cost,
        shortfall=(actual.mean - plan.supplied).clip(0).sum() / settings.days,
        hours_lent=plan.borrowed.clip(0).sum() / settings.days,
        admitted=admitted,
        mean_wait=flow.waited[scored].sum() / admitted if admitted else np.nan,
        overflow=over / limited if limited else np.nan,
        list_growth=flow.waiting[last].sum() - flow.waiting[settings.warm_up + 1].sum(),
    )


def _forecast(study: Study, flow: Flow, like: Floats) -> Workload:
    """Each day's workload as it was expected the evening before."""
    cells = study.staffed.charges(study.staffed.schedule.share)
    first, moments = cells.period == 1, np.zeros_like(like)
    day = np.arange(len(flow.expected))[:, None]
    moments[:, cells.measure[first], day, cells.unit[first]] = flow.expected.swapaxes(0, 1)
    return study.staffed.workload(moments)
