"""What a strategy's sentences and report are made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np
import polars as pl

from wardcast.messages import Message
from wardcast.periods import Period
from wardcast.planning.services import outcomes
from wardcast.planning.services.advice import Advice
from wardcast.planning.services.portrait import Portrait, portrait_of
from wardcast.population.model.file import Model
from wardcast.questions.elderly import tables


@dataclass(frozen=True)
class Story:
    """The result's tables, and how they were reached."""

    services: pl.DataFrame
    strategy: pl.DataFrame
    resources: pl.DataFrame
    unmet: pl.DataFrame
    levels: pl.DataFrame
    halved: pl.DataFrame
    #: By period and kind of resource, what meeting every need would take.
    supply: pl.DataFrame
    portrait: Portrait
    #: People present at the start whose service is not their need.
    lacking_today: int
    review: bool
    utility: float
    utility_lost: float
    period: Period
    discount: float
    objective: str
    method: str
    #: Periods for which the plan was carried on past its horizon.
    beyond: int
    #: The resources whose limits it breaks then.
    short_beyond: list[str]

    def when(self, day: date) -> Message:
        if self.period == "year":
            return Message("strategy.year", year=day.year)
        return Message("strategy.day", day=day)

    def periods(self, count: int) -> Message:
        return Message(f"common.periods_{self.period}", count=count)

    @property
    def person_periods(self) -> Message:
        return Message(f"strategy.person_{self.period}s")

    def measure(self, count: float = 2) -> Message:
        """The unit of the objective, agreeing with `count`."""
        if self.objective == "mismatch":
            return Message("strategy.mismatch_points", count=count)
        return Message(f"strategy.full_{self.period}s", count=count)


def tell(
    model: Model, advice: Advice, halved: Advice, dates: Sequence[date], objective: str, method: str
) -> Story:
    problem, plan = advice.problem, advice.plan
    present = outcomes.occupancy(problem, plan.shares)
    needed = np.concatenate([needs.needed for needs in plan.needs]).astype(float)
    ideal = outcomes.occupancy(problem, np.broadcast_to(needed, plan.shares.shape))
    services = tables.services_table(model, advice)
    offers = tables.strategy_table(services, advice, present, dates)
    resources = tables.resources_table(advice, halved, dates)
    broken_later = plan.broken[problem.horizon + 1 :].sum(axis=0)
    return Story(
        services=services,
        strategy=offers,
        resources=resources,
        unmet=tables.unmet_table(offers),
        levels=tables.levels_table(advice.model, problem, present, ideal),
        halved=tables.halved_table(services, advice, halved),
        supply=tables.supply_table(model, resources),
        portrait=portrait_of(model, advice.written, advice.needs),
        lacking_today=advice.lacking_today(),
        review=model.review,
        utility=outcomes.utility_lived(problem, present),
        utility_lost=outcomes.utility_lost(problem, plan),
        period=model.period,
        discount=model.discount,
        objective=objective,
        method=method,
        beyond=problem.population.horizon - problem.horizon,
        short_beyond=list(compress(problem.limits.names, broken_later)),
    )
