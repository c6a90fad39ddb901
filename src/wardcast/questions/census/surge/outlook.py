"""A forecast's tables, with an epidemic laid on its population."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.messages import Text
from wardcast.population.engine.structure import Population
from wardcast.population.surge.laws import Laid, lay
from wardcast.population.surge.learning import Surge
from wardcast.population.surge.postponing import Postponed, postponed
from wardcast.population.within_day.movements import OUTSIDE, Kind
from wardcast.questions.census.surge.tables import hosts_of, weeks_table, widened
from wardcast.questions.census.tables import census_table, demand_table
from wardcast.questions.census.today import Today
from wardcast.tables.site.file import Site


class SurgeOutlook(NamedTuple):
    laid: Laid
    postponed: Postponed
    census: pl.DataFrame
    demand: pl.DataFrame
    weeks: pl.DataFrame


@dataclass(frozen=True)
class Surging:
    """All that a what-if needs to lay the same epidemic again."""

    name: Text
    surge: Surge
    site: Site
    seed: int

    def on(
        self, today: Today, population: Population, capacity: Floats, stays: float | None = None
    ) -> SurgeOutlook:
        """`stays` is a what-if's factor on every stay."""
        surge = replace(self.surge, course=self.surge.course.longer(stays)) if stays else self.surge
        laid = lay(surge, population, self.seed, to_come=self._to_come(today, population))
        dates = today.dates(population.horizon)
        census = census_table(laid.outlook, dates, capacity, (laid.moments, laid.laws))
        demand = widened(demand_table(laid.outlook, dates), "activity", laid)
        hosts = hosts_of(self.site, population.units)
        waiting = postponed(laid, capacity[:, :-1], hosts, self.seed)
        return SurgeOutlook(laid, waiting, census, demand, weeks_table(census, laid, waiting))

    def _to_come(self, today: Today, population: Population) -> float:
        if not (today.within_day and today.moment):
            return 1.0
        entry = dict(zip(self.surge.course.units, self.surge.course.entry, strict=False))
        units = np.arange(len(population.units))
        ways = np.full_like(units, Kind.UNPLANNED), np.full_like(units, OUTSIDE), units
        weights = [entry.get(unit, 0) + 1e-12 for unit in population.units]
        return float(np.average(today.within_day.clock.to_come(*ways), weights=weights))
