"""Calendars, pooled arrivals and expected ends, against simulation and against plain models."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import wardcast
from tests.models import one_ward, population_of, reference_model
from wardcast.errors import InputError
from wardcast.population.calendar import is_holiday
from wardcast.population.engine.census import census_laws
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.simulation import simulate
from wardcast.population.engine.what_ifs import with_streams


def on_a_calendar():
    model = reference_model() | {"country": "FR"}
    season = (1 + 0.4 * np.sin(np.arange(24))).tolist()
    model["calendars"] = {"c": {"season": season, "ahead": {2: 1.5, 9: 0.7}}}
    pathway = model["pathways"]["general"]
    pathway["arrivals"] = [{"into": "ward", "mean": 3, "calendar": "c"}]
    pathway["states"]["ward"]["calendar"] = "c"
    return population_of(model, 12)


def test_the_law_under_a_calendar_is_that_of_a_simulation():
    population = on_a_calendar()
    moments, drawn = census_laws(follow(population))[0], simulate(population, 20_000, 0).census
    assert moments.mean == pytest.approx(drawn.mean(axis=0), abs=0.07)
    assert moments.variance == pytest.approx(drawn.var(axis=0), rel=0.06, abs=0.01)


def test_pooling_poisson_arrivals_changes_nothing():
    population = on_a_calendar()
    apart = with_streams(population, lambda stream: replace(stream, pooled=False))
    pooled, each = follow(population), follow(apart)
    assert len(pooled.cohorts.track) < len(each.cohorts.track)
    limits = np.full((13, 4), 6.0)
    chances = (census_laws(outlook)[1].chance_above(limits) for outlook in (pooled, each))
    assert next(chances) == pytest.approx(next(chances), abs=1e-8)


def test_an_expected_end_is_mixed_with_the_law_of_the_stay():
    present = [{"state": "ward", "count": 100, "due": 2}]
    model = one_ward(4, present=present) | {"on_time": 0.7}
    census = wardcast.forecast(model=model, horizon=4).census.filter(unit="ward")
    assert census["mean"].to_list() == pytest.approx([100, 100, 30, 30, 0])
    assert census["sd"][2] ** 2 == pytest.approx(21)


def test_regions_that_add_holidays_are_named():
    model = one_ward(1, arrivals=[{"into": "ward", "mean": 1}])
    notes = map(str, wardcast.forecast(model=model, country="GB", horizon=1).notices)
    assert any("national" in note and "GB-ENG" in note for note in notes)
    with pytest.raises(InputError, match="FR-57"):
        wardcast.forecast(model=model, country="FR-67")
    good_friday = np.array([(date(2025, 4, 18) - date(1970, 1, 1)).days])
    assert [is_holiday(good_friday, code)[0] for code in ("FR", "fr-moselle")] == [False, True]
