"""Reviews, against the same model without them and against a walk through each year."""

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.service_models import care_model, random_care, service
from validation.strategy import simulate_strategy
from wardcast.population.model.file import Model

PLACE = {"places": 1}


def stranded(home=5, residence=5, places=200, **present):
    offers = {
        "home": service(0.3, dead=(1, home)),
        "residence": service(0.6, PLACE, dead=(1, residence)),
    }
    return care_model(
        {"dependent": offers},
        resources={"places": {"available": places}},
        arrivals=[{"into": "dependent", "mean": 5}],
        present=[{"state": "dependent", "service": "home", "count": 100, "elapsed": 0} | present],
    )


def test_without_reviews_the_headline_counts_those_left_without_their_need():
    result = wardcast.strategy(stranded(), horizon=4)
    first, lacking, never, *_ = result.summary().splitlines()
    assert "105 against 200 available" in first and "100 of 105" in lacking
    assert "never moves them" in never and "enough to offer everyone" not in result.summary()


def test_with_reviews_they_take_the_free_places_and_their_stay_goes_on():
    result = wardcast.strategy(stranded() | {"review": True}, horizon=6)
    assert result.unmet["unmet"].max() == 0
    assert result.resources["mean"].to_list() == pytest.approx([105, 110, 115, 120, 25, 25])
    assert result.strategy["moved"].sum() == pytest.approx(100)
    refused = wardcast.strategy(stranded() | {"review": True}, horizon=6, review="no")
    assert refused.unmet["unmet"][0] == 100
    assert refused.resources["needed"].to_list() == result.resources["needed"].to_list()


def test_someone_moved_leaves_as_those_do_who_have_had_the_new_service_as_long():
    model = stranded({2: 0.2, 3: 0.4, 6: 0.4}, {1: 0.1, 3: 0.3, 4: 0.2, 8: 0.4}, elapsed=1)
    model["pathways"]["all"]["arrivals"] = []
    # A fifth die at home in year 1. The rest are then in residence, two years into their stay.
    expected = 80 * np.array([0.9, 0.6, 0.4, 0.4, 0.4, 0.4, 0]) / 0.9
    result = wardcast.strategy(model, horizon=7, review="yes")
    assert result.resources["mean"].to_list() == pytest.approx(expected)


@pytest.mark.parametrize("stay", ["about 3 years", "2 to 5 years", {0: 0.3, 1: 0.2, 4: 0.5}])
def test_a_review_neither_lengthens_nor_shortens_a_life_that_services_do_not_change(stay):
    model = stranded(stay, stay, places=30, spread=True)
    plain, reviewed = (wardcast.strategy(model, horizon=8, review=say) for say in ("no", "yes"))
    assert reviewed.census["mean"].to_list() == pytest.approx(plain.census["mean"], rel=1e-3)
    assert reviewed.resources["kept"].all() and reviewed.utility > plain.utility


def test_what_is_used_on_entry_is_not_used_again_at_each_review():
    model = stranded(places=0)
    model["pathways"]["all"]["states"]["dependent"]["services"]["home"]["demand"] = {"visits": 1}
    model["activities"] = {"places": {}, "visits": {"counts": "entry"}}
    model["resources"]["visits"] = {"available": 1000}
    visits = wardcast.strategy(model, horizon=3, review="yes").resources.filter(resource="visits")
    assert visits["mean"].to_list() == pytest.approx([5, 5, 5])


def test_a_simulation_confirms_a_plan_with_reviews_that_forecast_can_follow(tmp_path):
    model = random_care(2)
    model["resources"] = {"places": {"available": {1: 25, 4: 35}}}
    result, runs = wardcast.strategy(model, horizon=5, review="yes"), 500
    assert result.strategy["moved"].sum() > 1 and result.resources["kept"].all()
    assert result.needs.equals(wardcast.strategy(model, horizon=1).needs)
    run = simulate_strategy(Model.model_validate(result.model), 5, runs, seed=0)
    assert run.utility.mean() == pytest.approx(
        result.utility, abs=4 * run.utility.std() / runs**0.5
    )
    assert run.use.mean(axis=0).ravel() == pytest.approx(result.resources["mean"], rel=0.03)
    (tmp_path / "plan.yaml").write_text(result._documents()["strategy.yaml"])
    again = wardcast.forecast(model=tmp_path / "plan.yaml", horizon=5).census
    assert again["mean"].to_list() == pytest.approx(result.census["mean"], rel=1e-5)
    living = result.census.filter(pl.col("horizon") > 0, unit="all")["mean"].sum()
    assert result.levels["lived"].sum() == pytest.approx(living)


def test_too_many_lengths_of_stay_are_refused_with_a_remedy():
    with pytest.raises(wardcast.InputError, match="longer period"):
        wardcast.strategy(stranded(900, 900) | {"period": "day"}, horizon=3, review="yes")
