"""What to hire, train and open."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.periods import period_of, shift
from wardcast.planning.expansion import Course, Outlay, best_orders, follow_orders
from wardcast.planning.plan import Expansion, position, read_plan
from wardcast.planning.shortfall import shortfall
from wardcast.planning.whole_people import anchored, chance_above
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
_LAW = ("mean", "sd", "step", "capacity", "p_over")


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
    # Its own chance of overflow is of no use beside another column than its mean.
    own = not {"mean", "sd"} & {*reading.columns}
    rows = rows.with_columns(
        table.numbers(role) if own else pl.lit(np.nan).alias(role) for role in _LAW[3:]
    )
    # A census begins with the day observed, for which nothing can be decided any more.
    rows = rows.filter(table.numbers("horizon").fill_null(1) > 0)
    if rows.is_empty():
        raise InputError(Message("tables.empty", source=table.name))
    law, dates = _needs(rows, terms, origin)
    period, starts = _periods(dates, terms, origin)
    outlay = Outlay(terms, period, law[0], law[1])
    if terms.budget is None and terms.budget_a_period is None:
        reading.notices.note("expansion.no_budget")
    if late := [name for name, option in terms.options.items() if option.lead >= outlay.periods]:
        reading.notices.warn("expansion.too_late", names=late, count=outlay.periods)

    announce(Message("expansion.solving"))
    course, doubt = best_orders(outlay, time_limit)
    idle = follow_orders(outlay, 0 * course.orders)
    cost = float(outlay.cost(course.supplied).sum())
    return ExpansionResult(
        expansion=_orders_table(outlay, course, starts),
        stocks=_by_period(starts, "resource", [*terms.resources]).with_columns(
            available=course.stock.ravel().round(7), without_plan=idle.stock.ravel().round(7)
        ),
        coverage=_coverage_table(outlay, course, idle, dates, law),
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


def _needs(rows: pl.DataFrame, terms: Expansion, origin: Origin) -> tuple[Floats, list[date]]:
    """``[column of _LAW, date, need]``, and the dates."""
    for role in ("region", "scenario"):
        rows = _only(rows, role, getattr(terms, role), origin, "expansion")
    dates, demands = sorted(rows["date"].unique()), []
    for index, need in enumerate(terms.needs):
        path = ("expansion", "needs", index)
        own = _only(rows, "unit", need.unit, origin, *path)
        own = _only(own, "activity", need.activity, origin, *path).sort("date")
        if lacking := sorted(set(dates) - set(own["date"])):
            raise origin.error(Message("expansion.missing_date", day=lacking[0]), *path)
        demands.append(own.select(_LAW).to_numpy())
    return np.array(demands).T, dates


def _periods(dates: list[date], terms: Expansion, origin: Origin) -> tuple[Ints, list[date]]:
    """The period of each date, and the first day of each period."""
    length, first = terms.period, dates[0]
    period, starts = np.arange(len(dates)), dates
    if length:
        monthly = length in ("month", "year") and _a_month_apart(dates)
        if monthly and all((day + timedelta(1)).day == 1 for day in dates):
            # A month's or a year's last day stands for all of it.
            yearly = length == "year" and len({day.month for day in dates}) == 1
            first = shift(first, -1, "year" if yearly else "month") + timedelta(1)
        if monthly:
            months = np.array([12 * (d.year - first.year) + d.month - first.month for d in dates])
            period = months // (12 if length == "year" else 1)
        else:
            period = np.array([period_of(day, first - timedelta(1), length) - 1 for day in dates])
        counts = range(min(period[-1], MOST_PERIODS) + 1)
        starts = [shift(first - timedelta(1), count, length) + timedelta(1) for count in counts]
    if period[-1] >= MOST_PERIODS:
        problem = Message("expansion.too_many_periods", count=period[-1] + 1, most=MOST_PERIODS)
        raise origin.error(problem, "expansion", "period")
    return period, starts


def _a_month_apart(dates: list[date]) -> bool:
    return all((later - day).days >= 28 for day, later in pairwise(dates))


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


def _chance_short(law: Floats, supplied: Floats) -> Floats:
    """A forecast's own chance of passing its capacity is kept exactly."""
    mean, sd, step, capacity, p_over = law
    chance, at_capacity = (
        chance_above(mean, sd, step, level) for level in (supplied, np.nan_to_num(capacity))
    )
    return anchored(chance, at_capacity, np.where(np.isnan(capacity) | (sd == 0), np.nan, p_over))


def _coverage_table(
    outlay: Outlay, course: Course, idle: Course, dates: list[date], law: Floats
) -> pl.DataFrame:
    needs = outlay.terms.needs
    risk, before = (shortfall(outlay.mean, outlay.sd, some.supplied) for some in (course, idle))
    values = {
        "demand": outlay.mean,
        "sd": outlay.sd,
        "supplied": course.supplied,
        "shortfall": risk.mean,
        "cost": outlay.weight * risk.square,
        "p_short": _chance_short(law, course.supplied),
        "supplied_without_plan": idle.supplied,
        "shortfall_without_plan": before.mean,
    }
    keys = [(day, need.unit, need.activity) for day in dates for need in needs]
    schema = {"date": pl.Date, "unit": pl.String, "activity": pl.String}
    return pl.DataFrame(keys, schema, orient="row").with_columns(
        **{name: array.ravel().round(7) for name, array in values.items()}
    )
