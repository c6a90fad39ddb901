"""Choose which services to offer to whom, within the resources there are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import compress
from typing import Annotated, Any, get_args

import numpy as np
import polars as pl

from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.periods import period_ends
from wardcast.planning.services import outcomes
from wardcast.planning.services.checks import check_choosable
from wardcast.planning.services.objectives import Objective
from wardcast.planning.services.problem import Problem, build_problem
from wardcast.planning.services.search import Method, Plan, best_plan
from wardcast.population.engine.cohorts import follow
from wardcast.population.model.file import Model
from wardcast.questions.census.tables import census_table
from wardcast.questions.command import command
from wardcast.questions.elderly import sentences as report
from wardcast.questions.elderly import tables
from wardcast.questions.elderly.report import strategy_sections
from wardcast.questions.options import FILE, Day, Horizon, Lang, Option, Seed, checked_date, choice
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource, document_text, read_document


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Strategy(Result):
    """Saving it also writes strategy.yaml: the model with the chosen shares, for `forecast`."""

    #: The service that each state needs, and its lifetime value.
    needs: pl.DataFrame
    #: Every service of every state, and what is lost by giving it.
    services: pl.DataFrame
    #: By period, the share of those who enter a state who are offered each service.
    strategy: pl.DataFrame
    resources: pl.DataFrame
    census: pl.DataFrame
    #: By period, unit and group, the people who have another service than the one they need.
    unmet: pl.DataFrame
    #: Periods lived in each state.
    levels: pl.DataFrame
    #: Discounted utility up to the horizon.
    utility: float
    #: Discounted utility lost over whole lives, beside meeting every need.
    utility_lost: float
    _story: report.Story
    _planned: Model

    @property
    def model(self) -> dict[str, Any]:
        """The content of strategy.yaml, which the `model` argument of any function accepts."""
        return self._planned.model_dump(exclude_defaults=True, by_alias=True)

    def _title(self) -> Message:
        return Message("strategy.title")

    def _headlines(self) -> Sequence[Message]:
        return report.headlines(self._story)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return strategy_sections(self._story, lang)

    def _documents(self) -> Mapping[str, str]:
        return {"strategy.yaml": document_text(self._planned)}


@command
def strategy(
    model: Annotated[DocumentSource, FILE],
    *,
    horizon: Horizon = 28,
    objective: Annotated[Objective, choice(get_args(Objective))] = "utility",
    method: Annotated[Method, choice(get_args(Method))] = "full",
    window: Annotated[int, Option("whole", 1, 100)] = 5,
    discount: Annotated[float | None, Option("number", 1e-6, 1)] = None,
    as_of: Day = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> Strategy:
    """Find each state's need, and the shares of services that do best within the resources.

    `model` is a model file with services and resources. `method` is the linear program with full
    feedback, or Haurie's "one-period" or "rolling" form, which looks `window` periods ahead.
    `discount` replaces the model's own.
    """
    written, origin = read_document(model, Model)
    if discount is not None:
        written = written.model_copy(update={"discount": discount})
    notices = Notices()
    check_choosable(written, origin, notices)
    today = checked_date(as_of) or written.as_of or date.today()
    dates = period_ends(today, horizon, written.period)

    problem = build_problem(written, today, horizon, notices)
    plan = best_plan(problem, objective, method, window)
    present = outcomes.occupancy(problem, plan.shares)
    services = tables.services_table(written, problem, plan)
    all_needs = np.broadcast_to(services["needed"].to_numpy().astype(float), plan.shares.shape)
    offers = tables.strategy_table(services, problem, plan, present, dates)
    story = report.Story(
        services=services,
        strategy=offers,
        resources=tables.resources_table(problem, plan, dates),
        unmet=tables.unmet_table(offers),
        levels=tables.levels_table(
            written, problem, present, outcomes.occupancy(problem, all_needs)
        ),
        utility=outcomes.utility_lived(problem, present),
        utility_lost=outcomes.utility_lost(problem, plan),
        period=written.period,
        discount=written.discount,
        objective=objective,
        method=method,
        beyond=problem.population.horizon - horizon,
        short_beyond=list(compress(problem.limits.names, plan.broken[horizon + 1 :].sum(axis=0))),
    )
    report.announce_findings(story, notices)
    return Strategy(
        needs=tables.needs_table(services),
        services=services,
        strategy=offers,
        resources=story.resources,
        census=_census(written, problem, plan, today),
        unmet=story.unmet,
        levels=story.levels,
        utility=story.utility,
        utility_lost=story.utility_lost,
        notices=tuple(notices),
        _story=story,
        _planned=outcomes.with_strategy(written, problem, plan.shares, today),
        _settled={"as_of": today},
    )


def _census(model: Model, problem: Problem, plan: Plan, as_of: date) -> pl.DataFrame:
    dates = period_ends(as_of, problem.population.horizon, model.period)
    places = np.array([unit.capacity for unit in model.units.values()], float)
    capacity = np.tile(np.append(places, places.sum()), (len(dates), 1))
    census = census_table(follow(problem.under(plan.shares)), dates, capacity)
    return census.filter(pl.col("horizon") <= problem.horizon)
