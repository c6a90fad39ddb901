"""What to hire, train and open."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated

import numpy as np
import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.periods import period_of, shift
from wardcast.planning.expansion import Course, Outlay, best_orders, follow_orders
from wardcast.planning.plan import Expansion, position, read_plan
from wardcast.planning.shortfall import shortfall
from wardcast.progress import announce
from wardcast.questions.command import command
from wardcast.questions.expansion import report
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
from wardcast.questions.staffing.inputs import announce_gap, check_columns_used
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource, Origin
from wardcast.tables.kinds.demand import FORECAST_ROLES, read_demand
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

MOST_PERIODS = 400


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExpansionResult(Result):
    #: `period, date, option, count, ready, cost`: what to decide at the start of each period.
    expansion: pl.DataFrame
    #: `period, date, resource, available, without_plan`.
    stocks: pl.DataFrame
    #: `date, unit, activity, demand, sd, supplied, shortfall, cost, p_short`, and the `supplied`
    #: and `shortfall` of doing nothing.
    coverage: pl.DataFrame
    #: The expected weighted squared shortfall, and that of doing nothing.
    cost: float
    cost_without_plan: float
    spent: float
    #: The share of the cost that a longer search might still save; 0 for a finished search.
    gap: float
    _budget: float | None

    def _title(self) -> Message:
        return Message("expansion.title")

    def _headlines(self) -> Sequence[Message]:
        costs = self.cost, self.cost_without_plan
        return report.headlines(self.expansion, self.coverage, costs, self.spent, self._budget)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return report.sections(self.expansion, self.stocks, self.coverage, lang)


@command
def expand(
    demand: Annotated[Source, FILE],
    *,
    plan: Annotated[DocumentSource, FILE],
    budget: Annotated[float | None, Option("number", 0, 1e15, metavar="AMOUNT")] = None,
    time_limit: TimeLimit = 60.0,
    site: SiteFile = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> ExpansionResult:
    """Choose hiring, training and openings that leave the least expected squared shortfall.

    `demand` is any dated forecast: a demand table, or the census of a hospital or an epidemic.
    `budget` takes the place of the plan's.
    """
    document, origin = read_plan(plan)
    if (terms := document.expansion) is None:
        raise origin.error(Message("tables.entry_missing"), "expansion")
    if budget is not None:
        terms = terms.model_copy(update={"budget": budget})
    reading = Reading(columns or {}, date_format)
    reading.check_roles(FORECAST_ROLES)
    rows, table = read_demand(demand, reading, FORECAST_ROLES)
    check_columns_used(reading, table)
    # A census begins with the day observed, for which nothing can be decided any more.
    rows = rows.filter(table.numbers("horizon").fill_null(1) > 0)
    if rows.is_empty():
        raise InputError(Message("tables.empty", source=table.name))
    outlay, dates = _outlay(rows, terms, origin)
    if terms.budget is None and terms.budget_a_period is None:
        reading.notices.note("expansion.no_budget")
    if late := [name for name, option in terms.options.items() if option.lead >= outlay.periods]:
        reading.notices.warn("expansion.too_late", names=late, count=outlay.periods)

    announce(Message("expansion.solving"))
    course, doubt = best_orders(outlay, time_limit)
    idle = follow_orders(outlay, 0 * course.orders)
    cost, starts = float(outlay.cost(course.supplied).sum()), _period_starts(outlay, dates)
    return ExpansionResult(
        expansion=_orders_table(outlay, course, starts),
        stocks=_by_period(starts, "resource", [*terms.resources]).with_columns(
            available=course.stock.ravel().round(7), without_plan=idle.stock.ravel().round(7)
        ),
        coverage=_coverage_table(outlay, course, idle, dates),
        cost=cost,
        cost_without_plan=float(outlay.cost(idle.supplied).sum()),
        spent=float(course.spending.sum()),
        gap=announce_gap(cost, doubt, time_limit, reading.notices),
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
        _budget=terms.budget,
    )


def _only(
    rows: pl.DataFrame, role: str, name: str | None, origin: Origin, *path: str | int
) -> pl.DataFrame:
    """The rows that the plan names. It may name none if the table has no choice to offer."""
    known = tuple(rows[role].drop_nulls().unique(maintain_order=True))
    if name is None and len(known) > 1:
        raise origin.error(Message("expansion.choose", role=role, names=known), *path)
    if name is None:
        return rows
    if not known:
        raise origin.error(Message("expansion.no_such_column", role=role), *path, role)
    return rows.filter(pl.col(role) == known[position(name, known, origin, *path, role)])


def _outlay(rows: pl.DataFrame, terms: Expansion, origin: Origin) -> tuple[Outlay, list[date]]:
    for role in ("region", "scenario"):
        rows = _only(rows, role, getattr(terms, role), origin, "expansion")
    dates, demands = sorted(rows["date"].unique()), []
    for index, need in enumerate(terms.needs):
        path = ("expansion", "needs", index)
        own = _only(rows, "unit", need.unit, origin, *path)
        own = _only(own, "activity", need.activity, origin, *path).sort("date")
        if lacking := sorted(set(dates) - set(own["date"])):
            raise origin.error(Message("expansion.missing_date", day=lacking[0]), *path)
        demands.append(own.select("mean", "sd").to_numpy())
    period, eve = np.arange(len(dates)), dates[0] - timedelta(days=1)
    if terms.period:
        period = np.array([period_of(day, eve, terms.period) - 1 for day in dates])
    if period[-1] >= MOST_PERIODS:
        problem = Message("expansion.too_many_periods", count=period[-1] + 1, most=MOST_PERIODS)
        raise origin.error(problem, "expansion", "period")
    mean, sd = np.array(demands).T
    return Outlay(terms, period, mean, sd), dates


def _period_starts(outlay: Outlay, dates: list[date]) -> list[date]:
    if (length := outlay.terms.period) is None:
        return dates
    day = timedelta(days=1)
    return [shift(dates[0] - day, count, length) + day for count in range(outlay.periods)]


def _by_period(starts: list[date], column: str, names: list[str]) -> pl.DataFrame:
    periods = pl.DataFrame({"period": range(1, len(starts) + 1), "date": starts})
    return periods.join(pl.DataFrame({column: names}), how="cross", maintain_order="left_right")


def _orders_table(outlay: Outlay, course: Course, starts: list[date]) -> pl.DataFrame:
    options = outlay.terms.options
    due = [period + option.lead for period in range(len(starts)) for option in options.values()]
    return _by_period(starts, "option", [*options]).with_columns(
        count=course.orders.ravel().astype(np.int64),
        ready=pl.Series([starts[at] if at < len(starts) else None for at in due], dtype=pl.Date),
        cost=(course.orders * outlay.effects()[1].sum(axis=2)).ravel().round(7) + 0.0,
    )


def _coverage_table(
    outlay: Outlay, course: Course, idle: Course, dates: list[date]
) -> pl.DataFrame:
    needs = outlay.terms.needs
    risk, before = (shortfall(outlay.mean, outlay.sd, some.supplied) for some in (course, idle))
    values = {
        "demand": outlay.mean,
        "sd": outlay.sd,
        "supplied": course.supplied,
        "shortfall": risk.mean,
        "cost": outlay.weight * risk.square,
        "p_short": risk.chance,
        "supplied_without_plan": idle.supplied,
        "shortfall_without_plan": before.mean,
    }
    keys = [(day, need.unit, need.activity) for day in dates for need in needs]
    schema = {"date": pl.Date, "unit": pl.String, "activity": pl.String}
    return pl.DataFrame(keys, schema, orient="row").with_columns(
        **{name: array.ravel().round(7) for name, array in values.items()}
    )
