"""Forecasts under a strategy that the model file gives."""

from datetime import date

import numpy as np
import pytest

from tests.models import one_ward, population_of
from tests.service_models import care_model, service
from wardcast.notices import Notices
from wardcast.population.engine.build import build_population
from wardcast.population.engine.census import census_moments
from wardcast.population.engine.cohorts import follow
from wardcast.population.engine.demand import demand_moments
from wardcast.population.model.file import Model


def short_or_long(share, **pathway):
    other = {period: 1 - part for period, part in share.items()}
    offers = {
        "short": service(1, dead=(1, 1)) | {"share": other},
        "long": service(1, {"places": 1}, dead=(1, 3)) | {"share": share},
    }
    return care_model({"ill": offers}, **pathway)


def test_a_share_that_changes_applies_to_those_who_enter_from_then_on():
    booked = [{"into": "ill", "period": period, "count": 10} for period in range(1, 6)]
    outlook = follow(population_of(short_or_long({1: 0.2, 3: 0.7}, booked=booked), 5))
    places, share = demand_moments(outlook, "places"), np.array([0, 0.2, 0.2, 0.7, 0.7, 0.7])
    assert places.mean[:, 0] == pytest.approx(np.convolve(10 * share, [1, 1, 1])[:6])
    binomial = np.convolve(10 * share * (1 - share), [1, 1, 1])[:6]
    assert places.variance[:, 0] == pytest.approx(binomial)
    assert outlook.population.families[0].states == ("ill", "dead", "ill (short)", "ill (long)")


def test_shares_are_counted_from_the_models_own_date():
    model = short_or_long({1: 0, 3: 1}, arrivals=[{"into": "ill", "mean": 10}])
    later = build_population(Model.model_validate(model), date(2026, 3, 3), 2)
    assert demand_moments(follow(later), "places").mean[:, 0] == pytest.approx([0, 0, 10])


def test_a_service_persists_with_its_chance_and_is_offered_to_the_rest():
    def offers(**moves):
        residence = service(1, {"places": 1}, **moves) | {"share": 0.25, "persists": 0.8}
        return {"home": service(1, **moves) | {"share": 0.75}, "residence": residence}

    present = [{"state": "frail", "service": "residence", "count": 100}]
    states = {"frail": offers(ill=(1, 1)), "ill": offers(dead=(1, 5))}
    places = demand_moments(follow(population_of(care_model(states, present=present), 1)), "places")
    assert (places.mean[1, 0], places.variance[1, 0]) == pytest.approx((85, 85 * 0.15))


def test_what_the_file_leaves_unsaid_is_announced():
    notices = Notices()
    model = short_or_long({1: 0.3}, present=[{"state": "ill", "count": 10}])
    assert population_of(model, 1, notices).families[0].occupants.people.tolist() == [7, 3]
    for offer in model["pathways"]["all"]["states"]["ill"]["services"].values():
        del offer["share"]
    assert population_of(model, 1, notices).families[0].occupants.people.tolist() == [10]
    assert [n.message.key for n in notices] == ["model.service_unknown", "model.first_service"]


def test_services_that_change_nothing_leave_a_weekly_rhythm_as_it_was():
    state = {"weekdays": [1, 1, 1, 1, 1.4, 0.5, 0.3], "demand": {"hours": 3}}
    services = {"a": {"share": {1: 0.5, 9: 0.1}}, "b": {"share": {1: 0.5, 9: 0.9}}}
    plain, served = (
        follow(population_of(one_ward("0 to 6", s, arrivals=[{"into": "ward", "mean": 4}]), 17))
        for s in (state, state | {"services": services})
    )
    assert census_moments(served).mean == pytest.approx(census_moments(plain).mean)
    hours = [demand_moments(outlook, "hours").variance for outlook in (plain, served)]
    assert hours[1] == pytest.approx(hours[0])
