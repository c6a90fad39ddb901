"""Policies simulated side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import combinations
from typing import Annotated

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.planning.admissions.booking_limits import (
    Bookable,
    Calendar,
    bookable,
    planned_terms,
    single_way,
)
from wardcast.planning.admissions.ways import usual_entry
from wardcast.planning.plan import Comparison, Elective, Plan, Policy, read_plan
from wardcast.planning.policies.comparison import Scores, Study, interval, prepare_study, run_study
from wardcast.planning.policies.rolling_control import TAIL
from wardcast.planning.policies.warm_up import LONGEST, days_to_fill
from wardcast.population.engine.build import build_population
from wardcast.population.engine.structure import Population
from wardcast.questions.admissions.inputs import bed_limits, daily_model, elective_names, staffed_by
from wardcast.questions.census.options import Capacity, Hours, ModelFile, Stays
from wardcast.questions.census.today import Today, population_today
from wardcast.questions.command import command
from wardcast.questions.options import (
    FILE,
    Columns,
    Country,
    DateFormat,
    Day,
    Lang,
    Moment,
    Option,
    Repair,
    Seed,
    SiteFile,
)
from wardcast.questions.policies import report
from wardcast.questions.staffing.inputs import FloatPool, with_staffing_options
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource, Origin
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.roster import ROSTER_ROLES
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

USUAL_POOL = 0.1
# Policies that admit numbers further apart than this are not doing the same work.
_SAME_VOLUME = 0.02


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ComparisonResult(Result):
    #: `policy, cost, cost_low, cost_high, admitted, mean_wait`, the parts of the cost with their
    #: intervals, `shortfall`, `hours_lent` and `overflow`. Costs are those of an average day.
    policies: pl.DataFrame
    #: `policy, against, difference, difference_low, difference_high`, for each pair.
    differences: pl.DataFrame
    #: Each policy's scores in each replication.
    replications: pl.DataFrame
    _days: int

    def _title(self) -> Message:
        return Message("comparison.title")

    def _headlines(self) -> Sequence[Message]:
        runs = self.replications["replication"].n_unique()
        return report.headlines(self.policies, self.differences, runs, self._days)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return report.sections(self.policies, self.differences, lang)


@command
def compare(
    stays: Stays = None,
    *,
    roster: Annotated[Source, FILE],
    model: ModelFile = None,
    capacity: Capacity = None,
    plan: Annotated[DocumentSource | None, FILE] = None,
    float_pool: FloatPool = None,
    days: Annotated[int | None, Option("whole", 1, 3660)] = None,
    replications: Annotated[int | None, Option("whole", 2, 10_000)] = None,
    as_of: Moment = None,
    hours: Hours = None,
    country: Country = None,
    extract_start: Day = None,
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> ComparisonResult:
    """Simulate policies day by day on the same patients, and score their shortfall of staff.

    The policies are the plan's. If it names none they are: none, substitution, a float pool of
    `float_pool`, admission control, and control with the pool, as far as each applies.
    """
    document, origin = read_plan(plan)
    document = _with_options(document, float_pool, days, replications, origin)
    reading = Reading(columns or {}, date_format)
    reading.check_roles(STAY_ROLES, CAPACITY_ROLES, ROSTER_ROLES)
    today = daily_model(stays, model, as_of, hours, country, extract_start, reading)
    study = load_study(today, roster, capacity, document, origin, reading)
    if study.settings.warm_up:
        # The warm-up fills the units, whoever is in them at the start.
        reading.notices[:] = [
            n for n in reading.notices if n.message.key != "forecast.starts_empty"
        ]
    names, scores = list(study.settings.policies), run_study(study, seed)
    policies = _policies_table(names, scores)
    _check_volumes(policies, scores, reading.notices)
    return ComparisonResult(
        policies=policies,
        differences=_differences_table(names, scores[..., 0]),
        replications=pl.DataFrame(
            {"replication": np.arange(1, len(scores) + 1).repeat(len(names)),
             "policy": names * len(scores)}
        ).hstack(pl.DataFrame(np.concatenate(scores), Scores._fields, orient="row").fill_nan(None)),
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
        _days=study.settings.days,
        _settled={"as_of": today.as_of} if stays is None and today.model.as_of is None else {},
    )  # fmt: skip


def _with_options(
    plan: Plan, float_pool: float | None, days: int | None, runs: int | None, origin: Origin
) -> Plan:
    changes = {name: n for name, n in (("days", days), ("replications", runs)) if n is not None}
    if float_pool is not None and plan.comparison.policies:
        raise origin.error(Message("comparison.pool_in_policies"), "comparison", "policies")
    staffing = with_staffing_options(plan.staffing, float_pool)
    if float_pool is None and not staffing.float_pool.share:
        staffing = with_staffing_options(staffing, USUAL_POOL)
    comparison = plan.comparison.model_copy(update=changes)
    return plan.model_copy(update={"staffing": staffing, "comparison": comparison})


def load_study(
    today: Today,
    roster: Source,
    capacity: Source | Mapping[str, float] | None,
    plan: Plan,
    origin: Origin,
    reading: Reading,
) -> Study:
    terms, notices = plan.admissions, reading.notices
    settings = _warmed_up(plan.comparison, today, notices)
    horizon = settings.warm_up + settings.days + settings.window + TAIL + 7
    dates = today.dates(horizon)[1:]
    population = population_today(today, horizon, None, reading)
    staffed = staffed_by(roster, population, dates, plan.staffing, origin, reading)
    if len(staffed.period) < horizon:
        raise InputError(Message("comparison.roster_too_short", last=dates[-1]))
    book = _electives(population, today, plan, dates, origin, notices)
    policies = settings.policies or _usual_policies(plan, len(staffed.unit), bool(book.terms))
    for name, policy in policies.items():
        path = ("comparison", "policies", name)
        if policy.admission_control and not book.terms:
            raise origin.error(Message("comparison.no_electives"), *path)
        if policy.substitution and not any(g.covers for g in plan.staffing.grades.values()):
            raise origin.error(Message("comparison.no_covers"), *path)
    if terms.targets or terms.volume is not None or plan.staffing.whole_shifts:
        notices.note("comparison.unused")
    settings = settings.model_copy(update={"policies": policies})
    _, limits = bed_limits(today, horizon, capacity, reading)
    return prepare_study(
        population, book, staffed, limits, plan.model_copy(update={"comparison": settings})
    )


def _warmed_up(settings: Comparison, today: Today, notices: Notices) -> Comparison:
    """Long stays lengthen the usual warm-up. One that the plan sets is kept, with a warning."""
    needed = days_to_fill(lambda days: build_population(today.model, today.as_of, days))
    if needed <= settings.warm_up:
        return settings
    if "warm_up" not in settings.model_fields_set:
        settings = settings.model_copy(update={"warm_up": min(needed, LONGEST)})
        notices.note("comparison.longer_warm_up", days=settings.warm_up)
    if needed > settings.warm_up:
        notices.warn("comparison.still_filling", days=settings.warm_up, needed=needed)
    return settings


def _electives(
    population: Population,
    today: Today,
    plan: Plan,
    dates: Sequence[date],
    origin: Origin,
    notices: Notices,
) -> Bookable:
    """Every pathway that has elective arrivals, which feed its list."""
    planned = [family.name for family in population.families if usual_entry(family) is not None]
    if not planned:
        notices.note("comparison.all_unplanned")
        return Bookable(dates, [], [], np.zeros((len(dates), 0), bool), np.zeros((len(dates), 1)))
    terms = planned_terms(plan.admissions, elective_names(today), origin)
    ways = [
        single_way(population, family, terms.get(family.name, Elective()), origin, notices)
        for family in population.families
        if family.name in planned or family.name in terms
    ]
    notices.note("admissions.replaced", names=planned)
    calendar = Calendar(dates, today.model.country)
    return bookable(ways, terms, plan.admissions, calendar, origin, notices)


def _usual_policies(plan: Plan, units: int, has_electives: bool) -> dict[str, Policy]:
    policies, share = {"none": Policy()}, plan.staffing.float_pool.share * (units > 1)
    if any(grade.covers for grade in plan.staffing.grades.values()):
        policies["substitution"] = Policy(substitution=True)
    if share:
        policies["float pool"] = Policy(float_pool=share)
    if has_electives:
        policies["admission control"] = Policy(admission_control=True)
    if has_electives and share:
        policies["control and pool"] = Policy(admission_control=True, float_pool=share)
    return policies


def _policies_table(names: list[str], scores: Floats) -> pl.DataFrame:
    mean, low, high = (Scores(*part.T)._asdict() for part in interval(scores))

    def with_interval(name: str) -> dict[str, Floats]:
        return {name: mean[name], f"{name}_low": low[name].clip(0), f"{name}_high": high[name]}

    columns = with_interval("cost") | {name: mean[name] for name in ("admitted", "mean_wait")}
    columns |= with_interval("shortfall_cost") | with_interval("waiting_cost")
    columns |= {name: mean[name] for name in ("shortfall", "hours_lent", "overflow")}
    return pl.DataFrame({"policy": names, **columns}).fill_nan(None)


def _differences_table(names: list[str], costs: Floats) -> pl.DataFrame:
    rows = [
        (names[later], names[earlier], *map(float, interval(costs[:, later] - costs[:, earlier])))
        for earlier, later in combinations(range(len(names)), 2)
    ]
    amounts = dict.fromkeys(("difference", "difference_low", "difference_high"), pl.Float64)
    return pl.DataFrame(rows, {"policy": pl.String, "against": pl.String} | amounts, orient="row")


def _check_volumes(policies: pl.DataFrame, scores: Floats, notices: Notices) -> None:
    admitted = policies["admitted"].to_numpy()
    if admitted.min() < (1 - _SAME_VOLUME) * admitted.max():
        notices.warn("comparison.volumes_differ", least=admitted.min(), most=admitted.max())
    _, growth, _ = interval(scores[..., Scores._fields.index("list_growth")])
    if growing := policies["policy"].filter(growth > _SAME_VOLUME * admitted).to_list():
        notices.warn("comparison.list_grows", names=growing)
