"""Arrivals that follow a population projection."""

from datetime import date

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import DAYS_IN, Period
from wardcast.population.model.file import Arrivals, Model
from wardcast.population.model.provision import LAST_PERIOD
from wardcast.tables.kinds.population import Projection
from wardcast.tables.values.ages import OLDEST, Ages, read_ages

_USUAL_YOUNGEST = 75


def following(
    model: Model, projection: Projection, as_of: date, until: date, notices: Notices
) -> Model:
    """Each stream stays the same share of the people of its ages as in the model's period 0."""
    years = _years(model.as_of or as_of, model.period)
    first, last = projection.years[0], projection.years[-1]
    if first > years[1] + 0.5 or last <= years[0]:
        about = {"source": projection.name, "first": first, "last": last, "year": round(years[0])}
        raise InputError(Message("strategy.projection_elsewhen", **about))
    if last < until.year:
        notices.warn("strategy.projection_ends", source=projection.name, last=last)
    if first > years[0] + 0.5:
        notices.note("strategy.projection_starts", source=projection.name, first=first)
    years, pathways = years[: np.searchsorted(years, last - 1e-6) + 1], {}
    for name, pathway in model.pathways.items():
        streams = []
        for arrivals in pathway.arrivals:
            unit = pathway.states[next(iter(arrivals.into))].unit
            # One population may serve every region; among several, each must find its own.
            unit = unit if len(projection.units) > 1 else None
            streams.append(_following(arrivals, projection, unit, years, notices))
        pathways[name] = pathway.model_copy(update={"arrivals": streams})
    if len(projection.units) < 2 <= len(model.units):
        notices.note("strategy.projection_shared", source=projection.name)
    return model.model_copy(update={"pathways": pathways})


def _years(as_of: date, period: Period) -> Floats:
    """The middle of each period from 0, on a scale where a year's number stands at its middle."""
    end = as_of.year + as_of.timetuple().tm_yday / date(as_of.year, 12, 31).timetuple().tm_yday
    return end + (np.arange(LAST_PERIOD + 1) - 0.5) * DAYS_IN[period] / DAYS_IN["year"] - 0.5


def _following(
    arrivals: Arrivals, projection: Projection, unit: str | None, years: Floats, notices: Notices
) -> Arrivals:
    if arrivals.then:
        notices.warn("strategy.projection_unused", states=list(arrivals.into))
        return arrivals
    ages = read_ages(arrivals.ages or "") or _usual_ages(projection)
    people = projection.people(years, ages, unit)
    if not people[0]:
        about = {"source": projection.name, "ages": str(ages), "year": str(round(years[0]))}
        raise InputError(Message("population.no_ages", **about))
    key = "strategy.projection_ages" if arrivals.ages else "strategy.projection_usual_ages"
    notices.note(key, ages=str(ages), source=projection.name)
    if arrivals.growth:
        notices.note("strategy.projection_for_growth")
    factors = (people[1:] / people[0]).tolist()
    means = [round(arrivals.mean * factor, 6) for factor in factors]
    changes = {
        "mean": means[0],
        "then": dict(enumerate(means[1:], start=2)),
        "variance": arrivals.variance and max(arrivals.variance * factors[0], 0.25),
        "growth": 0.0,
        "ages": None,
    }
    return arrivals.model_copy(update=changes)


def _usual_ages(projection: Projection) -> Ages:
    """75 and over, or the nearest that the table can give."""
    starts = projection.rows["youngest"].to_numpy()
    open_band = projection.rows.filter(pl.col("oldest") == OLDEST)["youngest"].to_numpy()
    return Ages(int(np.clip(_USUAL_YOUNGEST, starts.min(), open_band.min(initial=OLDEST))), OLDEST)
