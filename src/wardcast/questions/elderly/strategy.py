"""Choose which services to offer to whom, within the resources there are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import numpy as np
import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.notices import Notices
from wardcast.periods import period_ends
from wardcast.planning.services import outcomes
from wardcast.planning.services.advice import advise
from wardcast.planning.services.checks import check_choosable
from wardcast.planning.services.doubts import discount_doubt, service_doubts
from wardcast.planning.services.entrants import following
from wardcast.planning.services.halving import with_half_effects
from wardcast.planning.services.objectives import Objective
from wardcast.planning.services.problem import Problem
from wardcast.planning.services.search import Method, Plan, best_plan
from wardcast.population.engine.cohorts import follow
from wardcast.population.model.file import Model
from wardcast.questions.census.tables import census_table
from wardcast.questions.command import command
from wardcast.questions.elderly import sentences as report
from wardcast.questions.elderly import tables
from wardcast.questions.elderly.report import strategy_sections
from wardcast.questions.elderly.story import Story, tell
from wardcast.questions.options import (
    FILE,
    Columns,
    Day,
    Horizon,
    Lang,
    Option,
    Seed,
    SiteFile,
    checked_date,
    choice,
)
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource, Doubt, Origin, document_text, read_document
from wardcast.tables.kinds.population import POPULATION_ROLES, read_population
from wardcast.tables.kinds.recognition import recognised
from wardcast.tables.sources.files import Source, source_name
from wardcast.tables.table import Reading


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
    #: Each service's need and share of offers, beside those if services had half their effects.
    halved: pl.DataFrame
    #: Discounted utility up to the horizon.
    utility: float
    #: Discounted utility lost over whole lives, beside meeting every need.
    utility_lost: float
    _story: Story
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
    population: Annotated[Source | None, FILE] = None,
    review: Annotated[Literal["yes", "no"] | None, choice(("yes", "no"))] = None,
    horizon: Horizon = 28,
    objective: Annotated[Objective, choice(get_args(Objective))] = "utility",
    method: Annotated[Method, choice(get_args(Method))] = "full",
    window: Annotated[int, Option("whole", 1, 100)] = 5,
    discount: Annotated[float | None, Option("number", 1e-6, 1, metavar="FACTOR")] = None,
    as_of: Day = None,
    site: SiteFile = None,
    columns: Columns = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> Strategy:
    """Find each state's need, and the shares of services that do best within the resources.

    `model` is a model file or a workbook, with services and resources. Its entrants follow the
    projection `population`, if given. With `review`, people may be offered a better service during
    a stay. `method` is the linear program with full feedback, or Haurie's "one-period" or "rolling"
    form, which looks `window` periods ahead. `review` and `discount` replace the model's own.
    """
    written, origin = _read_model(model)
    reading = Reading(columns or {})
    notices, today = reading.notices, checked_date(as_of) or written.as_of or date.today()
    reading.check_roles(POPULATION_ROLES)
    written = _with_options(written, origin, discount, review, notices)
    check_choosable(written, origin, notices)
    dates = period_ends(today, horizon, written.period)
    if population is not None:
        written = following(
            written, read_population(population, reading), today, dates[-1], notices
        )
    elif any(arrivals.ages for each in written.pathways.values() for arrivals in each.arrivals):
        notices.warn("strategy.projection_missing")

    solve = partial(best_plan, objective=objective, method=method, window=window)
    advice = advise(written, today, horizon, solve, notices)
    halved = advise(
        with_half_effects(written), today, horizon, partial(solve, rough=True), Notices()
    )
    story = tell(written, advice, halved, dates, objective, method)
    notices[:0] = origin.warnings(service_doubts(written, story.portrait))
    report.announce_findings(story, notices)
    return Strategy(
        needs=tables.needs_table(story.services),
        services=story.services,
        strategy=story.strategy,
        resources=story.resources,
        census=_census(advice.model, advice.problem, advice.plan, today),
        unmet=story.unmet,
        levels=story.levels,
        halved=story.halved,
        utility=story.utility,
        utility_lost=story.utility_lost,
        notices=tuple(notices),
        _story=story,
        _planned=outcomes.with_strategy(advice.model, advice.problem, advice.plan.shares, today),
        _settled={"as_of": today},
    )


def _read_model(source: DocumentSource) -> tuple[Model, Origin]:
    try:
        return read_document(source, Model)
    except InputError:
        if isinstance(source, str | PathLike) and Path(source).is_file():
            name = source_name(source)
            if recognised(source, fitting=True)[0] == "assessments":
                raise InputError(Message("assessments.fit_first", source=name)) from None
            if Path(source).suffix.lower() in (".csv", ".tsv", ".parquet"):
                raise InputError(Message("strategy.table_for_model", source=name)) from None
        raise


def _with_options(
    model: Model, origin: Origin, discount: float | None, review: str | None, notices: Notices
) -> Model:
    reviewed = model.review if review is None else review == "yes"
    model = model.model_copy(update={"discount": discount or model.discount, "review": reviewed})
    if doubt := discount_doubt(model.discount, model.period):
        if discount is None:
            notices += origin.warnings([Doubt(doubt, ("discount",))])
        else:
            notices.warn("tables.at", place="--discount", problem=doubt)
    return model


def _census(model: Model, problem: Problem, plan: Plan, as_of: date) -> pl.DataFrame:
    dates = period_ends(as_of, problem.population.horizon, model.period)
    places = np.array([unit.capacity for unit in model.units.values()], float)
    capacity = np.tile(np.append(places, places.sum()), (len(dates), 1))
    census = census_table(follow(problem.under(plan.shares)), dates, capacity)
    return census.filter(pl.col("horizon") <= problem.horizon)
