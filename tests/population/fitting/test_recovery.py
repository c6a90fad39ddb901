"""Fitting gives back what generated the stays."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.models import MONDAY, one_ward, reference_model
from validation import pathways
from validation.hospitals import synthetic_stays
from wardcast.population.model.file import Model
from wardcast.questions.census.example import simulated_stays

WEEK = [1.3, 1.2, 1.1, 1.0, 1.0, 0.8, 0.6]


def stays_from(model, days, seed=0, run_in=120):
    return simulated_stays(Model.model_validate(model), MONDAY, days, seed, run_in).drop("elective")


def fitted(stays, **options):
    return Model.model_validate(wardcast.fit(stays, as_of=MONDAY, **options).model)


def mean_stay(state):
    return sum(move.chance * move.stay.average("day") for move in state.next.values())


def test_routes_and_stays_by_destination():
    truth = reference_model()
    truth["pathways"]["general"]["arrivals"] = [{"into": {"ward": 0.9, "icu": 0.1}, "mean": 300}]
    found = fitted(stays_from(truth, 40)).pathways["general"]
    for name, state in Model.model_validate(truth).pathways["general"].states.items():
        assert set(found.states[name].next) == set(state.next)
        for target, move in state.next.items():
            ours = found.states[name].next[target]
            assert ours.chance == pytest.approx(move.chance, abs=0.025)
            curves = (np.exp(m.stay.log_survival(8, "day")) for m in (ours, move))
            assert next(curves) == pytest.approx(next(curves), abs=0.08)
    assert sum(arrivals.mean for arrivals in found.arrivals) == pytest.approx(300, rel=0.04)


def test_mean_stay_is_unbiased_by_open_stays_and_those_begun_earlier():
    stay = {"law": "lognormal", "mean": 20, "sd": 16}
    stays = stays_from(one_ward(stay, arrivals=[{"into": "ward", "mean": 150}]), 40, run_in=300)
    finished = (stays["end"] - stays["start"]).dt.total_days()
    begun_within = finished.filter(stays["start"] > MONDAY - timedelta(40))
    assert begun_within.mean() < 14
    found = fitted(stays).pathways["general"]
    assert mean_stay(found.states["ward"]) == pytest.approx(20, rel=0.04)
    assert found.arrivals[0].mean == pytest.approx(150, rel=0.04)


def test_weekdays_holidays_and_overdispersion():
    arrivals = [{"into": "ward", "mean": 40, "variance": 100, "weekdays": WEEK, "holiday": 0.5}]
    truth = one_ward("about 4 days", {"weekdays": WEEK[::-1]}, arrivals=arrivals) | {
        "country": "FR"
    }
    model = fitted(stays_from(truth, 700), country="FR")
    found = model.pathways["general"]
    (stream,) = found.arrivals
    assert stream.weekdays == pytest.approx(WEEK, abs=0.08)
    on_holidays = stream.weekdays[6] * model.calendars[stream.calendar].holidays[1]
    assert on_holidays == pytest.approx(0.5 * np.mean(WEEK[:5]), abs=0.1)
    assert stream.variance / stream.mean == pytest.approx(2.5, rel=0.2)
    leaving = np.array(found.states["ward"].weekdays)
    assert leaving / leaving.mean() == pytest.approx(WEEK[::-1], abs=0.06)


@pytest.mark.parametrize(("days_ago", "kept"), [(30, 0.85), (120, 0.95)])
def test_a_doubling_of_arrivals_is_followed_more_the_longer_it_lasts(days_ago, kept):
    model = one_ward("about 4 days", arrivals=[{"into": "ward", "mean": 30}])
    extra = stays_from(model, 200, seed=1).filter(pl.col("start") > MONDAY - timedelta(days_ago))
    stays = pl.concat([stays_from(model, 200), extra]).drop("stay")
    census = wardcast.forecast(stays, horizon=14).census.filter(unit="ward")
    assert kept * census["mean"][0] < census["mean"][14] < 260
    assert census["q10"][14] < 240 < census["q90"][14]


def test_a_thin_group_leans_on_its_unit_and_a_large_one_does_not():
    def group(name, stay, rate):
        model = one_ward(stay, arrivals=[{"into": "ward", "mean": rate}])
        return stays_from(model, 40, seed=len(name)).with_columns(group=pl.lit(name)).drop("stay")

    parts = group("short", "about 3 days", 30), group("long", "about 12 days", 30)
    found = fitted(pl.concat([*parts, group("rarest", "about 3 days", 0.2)])).pathways
    assert set(found) == {"short", "long", "other"}
    assert mean_stay(found["short"].states["ward"]) == pytest.approx(3, rel=0.07)
    assert mean_stay(found["long"].states["ward"]) == pytest.approx(12, rel=0.07)
    assert 2 < mean_stay(found["other"].states["ward"]) < 7


@pytest.mark.parametrize("worth", [1, 100, 10_000])
def test_an_expert_counts_as_so_many_patients(worth):
    def model(to_icu):
        moves = {"icu": {"chance": to_icu, "stay": 1}, "out": {"chance": 1 - to_icu, "stay": 1}}
        content = one_ward(1, {"next": moves, "demand": {"nursing": 5}})
        content["units"]["icu"] = {"capacity": 4}
        pathway = content["pathways"]["general"]
        pathway["states"]["icu"] = {"unit": "icu", "next": {"out": {"stay": 2}}}
        pathway["arrivals"] = [{"into": "ward", "mean": 4}]
        return content

    stays = stays_from(model(0.1), 30, run_in=0)
    left, moved = stays.filter(unit="ward")["end"].count(), stays.filter(unit="icu").height
    found = fitted(stays, prior=model(0.6), prior_worth=worth)
    ward = found.pathways["general"].states["ward"]
    assert ward.next["icu"].chance == pytest.approx(
        (moved + 0.6 * worth) / (left + worth), abs=0.01
    )
    assert ward.demand["nursing"].mean == 5
    assert found.units["icu"].capacity == 4


def test_ranges_widen_to_hold_where_drift_outweighs_counting():
    scores = wardcast.backtest(synthetic_stays(2000, 500, 5, drifting=True), origins=30).scores
    assert 0.88 <= scores.filter(method="wardcast")["coverage_95"].mean() <= 0.99


def test_a_ward_that_admits_only_into_free_beds_gets_a_narrow_forecast():
    random, rows, ends = np.random.default_rng(3), [], []
    for day in range(300):
        ends = [end for end in ends if end > day]
        for _ in range(min(random.poisson(10), 30 - len(ends))):
            ends.append(day + int(random.geometric(0.2)))
            rows.append([MONDAY + timedelta(day), MONDAY + timedelta(ends[-1])])
    census = wardcast.forecast(pl.DataFrame(rows, ["start", "end"], orient="row")).census
    later = census.filter(unit="all", horizon=14)
    assert later["mean"].item() == pytest.approx(29.5, abs=1.5)
    assert later["sd"].item() < 0.7 * np.sqrt(30)


@pytest.mark.parametrize("source", [pathways.israel, pathways.sir3, pathways.mimic])
def test_real_pathways_agree_with_aalen_johansen(real_data, source):
    """To within two standard errors of a share, once later passages have states of their own."""
    trajectories = list(pathways.with_memory(source()))
    assert pathways.largest_gap(trajectories) < 1 / np.sqrt(len(trajectories))
