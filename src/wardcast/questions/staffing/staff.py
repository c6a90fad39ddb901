"""Who works where."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import polars as pl

from wardcast.messages import Language, Message
from wardcast.planning.plan import read_plan
from wardcast.planning.staffing.allocation import allocate
from wardcast.planning.staffing.problem import build_schedule
from wardcast.progress import announce
from wardcast.questions.command import command
from wardcast.questions.options import (
    FILE,
    Columns,
    DateFormat,
    Lang,
    Option,
    Seed,
    SiteFile,
    TimeLimit,
)
from wardcast.questions.staffing import report
from wardcast.questions.staffing.inputs import (
    FloatPool,
    announce_gap,
    check_columns_used,
    with_staffing_options,
)
from wardcast.questions.staffing.tables import moves_table, staffing_table, worth_table
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource
from wardcast.tables.kinds.demand import DEMAND_ROLES, read_demand
from wardcast.tables.kinds.roster import ROSTER_ROLES, read_roster
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StaffingResult(Result):
    #: `date, shift, unit, activity, demand, supplied, shortfall, cost, sd, p_short`.
    staffing: pl.DataFrame
    #: `date, shift, kind, grade, from_unit, to_unit, activity, hours`.
    moves: pl.DataFrame
    #: `date, shift, unit, resource, kind, available, worth`.
    worth: pl.DataFrame
    #: The expected weighted squared shortfall, and what it would be if no unit lent any hours.
    cost: float
    cost_without_pool: float
    #: The share of the cost that a longer search might still save; 0 for a finished search.
    gap: float
    _pool: report.Pool | None

    def _title(self) -> Message:
        return Message("staffing.title")

    def _headlines(self) -> Sequence[Message]:
        return report.headlines(self.staffing, self.moves, self.worth, self._pool)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return report.sections(self.staffing, self.moves, self.worth, lang)


@command
def staff(
    demand: Annotated[Source, FILE],
    roster: Annotated[Source, FILE],
    *,
    plan: Annotated[DocumentSource | None, FILE] = None,
    float_pool: FloatPool = None,
    whole_shifts: Annotated[float | None, Option("number", 0.25, 24, metavar="HOURS")] = None,
    time_limit: TimeLimit = 60.0,
    site: SiteFile = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> StaffingResult:
    """Share the roster's hours so that the expected weighted squared shortfall is least.

    `float_pool` is the share of its hours that each unit may lend, and `whole_shifts` the length
    of the blocks in which it must; both take the place of the plan's. With no plan, a grade does
    the activity of its own name and every shortfall weighs 1.
    """
    document, origin = read_plan(plan)
    staffing = with_staffing_options(document.staffing, float_pool, whole_shifts)
    reading = Reading(columns or {}, date_format)
    reading.check_roles(DEMAND_ROLES, ROSTER_ROLES)
    needs, hours = read_demand(demand, reading), read_roster(roster, reading)
    check_columns_used(reading, needs[1], hours[1])
    schedule = build_schedule(*needs, *hours, staffing, origin)
    load, rules = schedule.load, schedule.rules

    announce(Message("staffing.solving"))
    best = allocate(load, rules, time_limit)
    table, pool = staffing_table(schedule, load, best), None
    cost = unpooled = float(table["cost"].sum())
    if rules.lendable.any():
        alone = staffing_table(schedule, load, allocate(load, rules.without_pool()))
        unpooled = float(alone["cost"].sum())
        pool = report.Pool(unpooled, float(alone["shortfall"].sum()))
        most_lent = (load.hours * rules.lendable[:, None]).max()
        if rules.shift_hours and most_lent + 1e-9 < rules.shift_hours:
            reading.notices.warn("staffing.no_whole_shift", hours=rules.shift_hours, most=most_lent)
    return StaffingResult(
        staffing=table,
        moves=moves_table(schedule, best),
        worth=worth_table(schedule, load, best),
        cost=cost,
        cost_without_pool=unpooled,
        gap=announce_gap(cost, float(best.doubt.sum()), time_limit, reading.notices),
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
        _pool=pool,
    )
