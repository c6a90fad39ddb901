"""How each unit's load grows with the population, if each age keeps its use of beds."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.population.engine.services import expand_services
from wardcast.population.engine.steady import steady_state
from wardcast.population.model.file import Model
from wardcast.questions.sizing.inputs import Evidence
from wardcast.tables.kinds.population import Projection
from wardcast.tables.values.ages import OLDEST, Ages, read_ages

_USUAL_YEARS = 10
#: Single years of age are taken in fives, as stays often give them, up to this age.
_LAST_BAND = 90


class Growth(NamedTuple):
    years: list[int]
    #: ``[year, unit]``, beside the first year's load.
    factors: Floats


def growth_of(
    evidence: Evidence, projection: Projection | None, last: int | None, notices: Notices
) -> Growth:
    model, now = evidence.today.model, evidence.today.as_of.year
    if projection is None:
        if last not in (None, now):
            raise InputError(Message("sizing.year_needs_population"))
        return Growth([now], np.ones((1, len(model.units))))
    years = _years(projection, now, last, notices)
    uses = _of_model(model) if evidence.past is None else _of_stays(evidence, projection)
    factors = np.ones((len(years), len(model.units)))
    for column, unit in enumerate(model.units):
        region, total = projection.unit_named(unit), sum(use[column] for use in uses.values())
        if not total:
            notices.warn("sizing.unit_without_ages", unit=unit)
        for ages, use in uses.items():
            if ages and use[column]:
                people = projection.people(years, ages, region)
                if not people[0]:
                    raise _lacking_ages(projection, [ages])
                factors[:, column] += use[column] / total * (people / people[0] - 1)
    notices.note("sizing.ageing", year=now)
    return Growth(years, factors)


def _years(projection: Projection, now: int, last: int | None, notices: Notices) -> list[int]:
    known = projection.years
    last = last or min(now + _USUAL_YEARS, max(known[-1], now + 1))
    if last < now:
        raise InputError(Message("sizing.year_past", year=last, now=now))
    # A projection often opens with the year after the last that was counted.
    years = range(now, last + 1)
    if lacking := [y for y in years if not known[0] - (y == now) <= y <= known[-1]]:
        spans = [f"{a}" if a == b else f"{a}–{b}" for a, b in _runs(lacking)]
        raise InputError(Message("sizing.no_years", source=projection.name, years=spans, now=now))
    if between := [f"{a}" if a == b else f"{a}–{b}" for a, b in _runs({*years} - {*known})]:
        notices.note("sizing.years_between", source=projection.name, years=between)
    return list(years)


def _runs(numbers: Sequence[int] | set[int]) -> list[tuple[int, int]]:
    runs = (
        [n for _, n in run] for _, run in groupby(enumerate(sorted(numbers)), lambda p: p[1] - p[0])
    )
    return [(run[0], run[-1]) for run in runs]


def _lacking_ages(projection: Projection, bands: Sequence[Ages]) -> InputError:
    return InputError(Message("sizing.no_ages", source=projection.name, ages=[*map(str, bands)]))


def _of_stays(evidence: Evidence, projection: Projection) -> dict[Ages | None, Floats]:
    """Each band's bed-days, by unit."""
    if evidence.bed_days is None or not evidence.bed_days.any():
        raise InputError(Message("sizing.stays_without_ages"))
    bands = projection.rows.select("youngest", "oldest").unique()
    covered = {age for youngest, oldest in bands.rows() for age in range(youngest, oldest + 1)}
    if lacking := {*np.flatnonzero(evidence.bed_days.any(axis=0)).tolist()} - covered:
        gaps = (Ages(*run) for run in _runs({*range(OLDEST + 1)} - covered))
        raise _lacking_ages(
            projection, [g for g in gaps if any(g[0] <= a <= g[1] for a in lacking)]
        )
    is_edge = (pl.col("youngest") < pl.col("oldest")) | (pl.col("youngest") % 5 == 0)
    edges = {*bands.filter(is_edge, pl.col("youngest") <= _LAST_BAND)["youngest"]}
    edges |= {end for first, last in _runs(covered) for end in (first, last + 1)}
    return {
        Ages(first, after - 1): evidence.bed_days[:, first:after].sum(axis=1)
        for first, after in pairwise(sorted(edges))
    }


def _of_model(model: Model) -> dict[Ages | None, Floats]:
    """The load that comes from the arrivals of each band, or of none, by unit."""
    uses: dict[Ages | None, Floats] = {}
    for written in model.pathways.values():
        pathway = expand_services(written).pathway
        inside = np.array(
            [[s.unit == unit for unit in model.units] for s in pathway.states.values()]
        )
        for arrivals in pathway.arrivals:
            people = steady_state(pathway.model_copy(update={"arrivals": [arrivals]}), model.period)
            ages = read_ages(arrivals.ages) if arrivals.ages else None
            uses[ages] = uses.get(ages, 0) + people.people @ inside
    if not any(uses):
        raise InputError(Message("sizing.model_without_ages"))
    return uses
