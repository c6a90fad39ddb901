"""Who works where."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

import numpy as np
import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.planning.plan import read_plan
from wardcast.planning.staffing import whole_nurses
from wardcast.planning.staffing.allocation import allocate
from wardcast.progress import announce
from wardcast.questions.census.options import ModelFile
from wardcast.questions.census.today import fit_settings, load_today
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
    TimeLimit,
)
from wardcast.questions.staffing import nurses, report, tables
from wardcast.questions.staffing.inputs import (
    Codes,
    FloatPool,
    Grades,
    announce_gap,
    check_columns_used,
    with_staffing_options,
)
from wardcast.questions.staffing.nurses import Answer
from wardcast.questions.staffing.skills import who_may_go_where
from wardcast.questions.staffing.standards import Given
from wardcast.questions.staffing.workload import (
    Terms,
    Work,
    demand_if_any,
    forecast_work,
    typed_work,
)
from wardcast.results.board import Board
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.demand import DEMAND_ROLES
from wardcast.tables.kinds.roster import ROSTER_ROLES, read_roster
from wardcast.tables.kinds.roster_words import ASSISTANT, grade_meant
from wardcast.tables.kinds.stays.roles import STAY_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StaffingResult(Result):
    #: `date, shift, unit, grade, rostered, needed, short, spare, p_short, moved, p_short_after`.
    nurses: pl.DataFrame
    #: `date, shift, grade, from_unit, to_unit, nurses`: whole nurses to move.
    nurse_moves: pl.DataFrame
    #: `rank, date, shift, unit, grade, p_needed`: a row for each extra shift to ask for.
    requests: pl.DataFrame
    #: `date, shift, unit, activity, demand, supplied, shortfall, cost, sd, p_short`, in hours.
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
    _split_assumed: bool
    #: Whether the demand was given in hours, so that the answer ends in them too.
    _in_hours: bool

    @property
    def _answer(self) -> Answer:
        return Answer(self.nurses, self.nurse_moves, self.requests, self._split_assumed)

    def _title(self) -> Message:
        return Message("staffing.title")

    def _headlines(self) -> Sequence[Message]:
        return [*nurses.headlines(self._answer), *self._hours()]

    def _hours(self) -> list[Message]:
        if not self._in_hours:
            return []
        # Hours know nothing of a ward's minimum, so they do not say that all is covered against it.
        doubtful = self._split_assumed or bool(self.nurses["short"].sum())
        lines = report.in_hours(self.staffing, self._pool, split_assumed=doubtful)
        return lines + ([] if self.nurse_moves.height else report.largest_moves(self.moves))

    def _board(self, lang: Language) -> Board | None:
        if self.nurses.is_empty():
            return None
        board = nurses.board(self._answer)
        return replace(board, after=[*board.after, *self._hours()])

    def _sections(self, lang: Language) -> Sequence[Section]:
        in_hours = report.sections(self.staffing, self.moves, self.worth, self._pool, lang)
        return [*nurses.sections(self._answer), *in_hours]


@command
def staff(
    demand: Annotated[Source, FILE],
    roster: Annotated[Source, FILE],
    *,
    ratio: Annotated[
        Mapping[str, float] | None,
        Option("number", 0.1, 1000, rows="ratios", metavar="WHERE=PATIENTS"),
    ] = None,
    hours: Annotated[
        Mapping[str, float] | None,
        Option("number", 0.01, 240, rows="wards", metavar="WHERE=HOURS", advanced=True),
    ] = None,
    minimum: Annotated[
        Mapping[str, float] | None,
        Option("number", 0, 1000, rows="wards", metavar="WHERE=NURSES", advanced=True),
    ] = None,
    codes: Codes = None,
    grades: Grades = None,
    plan: Annotated[DocumentSource | None, FILE] = None,
    float_pool: FloatPool = None,
    whole_shifts: Annotated[
        float | None, Option("number", 0.25, 24, metavar="HOURS", advanced=True)
    ] = None,
    model: ModelFile = None,
    bookings: Annotated[Source | None, FILE] = None,
    as_of: Moment = None,
    horizon: Annotated[int | None, Option("whole", 1, 120, advanced=True)] = None,
    country: Country = None,
    extract_start: Day = None,
    time_limit: TimeLimit = 60.0,
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> StaffingResult:
    """Set a roster against the nurses that each ward needs, shift by shift.

    `demand` is the stays or a model, with patients a nurse (`ratio`) or `hours` a patient day; or
    else a table of hours needed. Those two and `minimum` go by keys such as "all", "night", "ICU"
    or "ICU:night:assistant". `codes` and `grades` say what the roster's own words mean.

    The hours are also shared so that the expected weighted squared shortfall is least.
    `float_pool` is the share of its staff that each unit may lend, and `whole_shifts` the length
    of the blocks in which hours must be lent; both take the place of the plan's.
    """
    document, origin = read_plan(plan)
    staffing = with_staffing_options(document.staffing, float_pool, whole_shifts)
    terms = Terms(staffing, origin, Given(ratio, hours, minimum), grades or {})
    reading = Reading(columns or {}, date_format)
    reading.check_roles(DEMAND_ROLES, ROSTER_ROLES, STAY_ROLES, BOOKING_ROLES)
    stays, settled = demand, {}
    if isinstance(demand, Mapping) or str(demand).lower().endswith((".yaml", ".yml")):
        stays, model = None, demand  # type: ignore[assignment]
    typed = None if ratio or hours or model else demand_if_any(demand, reading)
    if typed:
        first = typed[0]["date"].min()
        kept = read_roster(roster, reading, codes, first if isinstance(first, date) else None)
        check_columns_used(reading, typed[1], kept.table)
        work = typed_work(*typed, kept, terms)
    else:
        # A fault in the roster is better told before the fit than after it.
        read_roster(roster, replace(reading, notices=Notices(), rejected=[]), codes)
        today = load_today(stays, model, as_of, reading, fit_settings(country), extract_start)
        if today.model.period != "day":
            raise InputError(Message("admissions.needs_days", period=today.model.period))
        kept = read_roster(roster, reading, codes, today.as_of)
        work = forecast_work(today, kept, terms, horizon, bookings, reading)
        settled = {"as_of": today.as_of} if stays is None and today.model.as_of is None else {}
    announce(Message("staffing.solving"))
    pooled = float_pool is not None or "share" in document.staffing.float_pool.model_fields_set
    result = _answer(work, pooled, time_limit, reading)
    return replace(result, _in_hours=bool(typed), _settled=settled)


def _answer(work: Work, pooled: bool, seconds: float, reading: Reading) -> StaffingResult:
    """Unless a pool says how many may be lent, any nurse whom a ward can spare may be moved."""
    schedule, notices = work.schedule, reading.notices
    load, rules = schedule.load, schedule.rules
    best = alone = allocate(load, rules, seconds)
    table, pool = tables.staffing_table(schedule, load, best), None
    cost = unpooled = float(table["cost"].sum())
    if rules.lendable.any():
        alone = allocate(load, rules.without_pool())
        apart = tables.staffing_table(schedule, load, alone)
        unpooled = float(apart["cost"].sum())
        pool = report.Pool(unpooled, float(apart["shortfall"].sum()))
        most_lent = (load.hours * rules.lendable[:, None]).max()
        if rules.shift_hours and most_lent + 1e-9 < rules.shift_hours:
            notices.warn("staffing.no_whole_shift", hours=rules.shift_hours, most=most_lent)
    cover = whole_nurses.whole_cover(schedule, alone.supplied.round(3), work.minimum)
    lendable = rules.lendable if pooled else np.where(rules.lendable > 0, rules.lendable, 1.0)
    allowed = who_may_go_where(schedule.names.units, work.critical, reading.site)
    moved, after = whole_nurses.transfers(cover, lendable, allowed)
    aides = [grade_meant(name) == ASSISTANT for name in schedule.names.activities]
    asked = sorted(whole_nurses.requests(cover, after), key=lambda each: aides[each.activity])
    return StaffingResult(
        nurses=tables.nurses_table(schedule, cover, after),
        nurse_moves=tables.nurse_moves_table(schedule, moved),
        requests=tables.requests_table(schedule, asked),
        staffing=table,
        moves=tables.moves_table(schedule, best),
        worth=tables.worth_table(schedule, load, best),
        cost=cost,
        cost_without_pool=unpooled,
        gap=announce_gap(cost, float(best.doubt.sum()), seconds, notices),
        notices=tuple(notices),
        rejected=reading.rejected_rows(),
        _pool=pool,
        _split_assumed=schedule.split_assumed,
        _in_hours=True,
    )
