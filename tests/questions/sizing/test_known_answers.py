"""Written models, whose answers queueing theory knows."""

import json
from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy import stats

import wardcast
from validation.full_wards import steady_model
from validation.sizing import ERLANG, MUTUAL, OVERFLOW, row
from wardcast.errors import InputError
from wardcast.planning.sizing import hospital

TANDEM = steady_model(acute=(4, 0.6, 3, {"rehab": 0.5}), rehab=(3, 0, 6))


def with_state(model, name, **entries):
    model["pathways"]["all"]["states"][name] |= entries
    return model


@pytest.mark.parametrize(("beds", "load", "b", "c"), ERLANG)
def test_erlang(beds, load, b, c):
    model = steady_model(A=(beds, load / 5, 5))
    refusing, waiting, extra = (
        row(wardcast.size(model=model, when_full=rule), "A", beds)
        for rule in ("refuse", "wait", "overflow")
    )
    assert refusing["p_refused"] == refusing["p_full"] == pytest.approx(b, abs=1e-6)
    assert refusing["occupancy"] == pytest.approx(load * (1 - b) / beds, abs=1e-6)
    assert waiting["p_wait"] == pytest.approx(c, abs=1e-6)
    assert waiting["mean_wait"] == pytest.approx(5 * c / (beds - load), abs=1e-6)
    assert extra["risk"] == pytest.approx(stats.poisson.sf(beds - 1, load))
    assert extra["p_over"] == pytest.approx(stats.poisson.sf(beds, load))
    assert extra["outliers"] == pytest.approx(
        stats.poisson(load).expect(lambda n: n - beds, lb=beds)
    )


@pytest.mark.parametrize("stay", [7, "4 to 10 days", {"law": "lognormal", "mean": 7, "sd": 9}])
def test_the_stroke_unit_of_monks_whatever_the_law(stay):
    found = wardcast.size(model=with_state(steady_model(A=(10, 8.355 / 7, 7)), "A", stay=stay))
    assert [round(row(found, "A", n)["p_refused"], 2) for n in (10, 12, 14)] == [0.14, 0.06, 0.02]
    assert found.needed.row(0) == ("A", 2021, 13, 13, 13)
    assert found.sizing["beds"][0] == 5
    assert found.sizing["risk"][-1] < 0.001 <= found.sizing["risk"][-2]


@pytest.mark.parametrize("rule", ["refuse", "wait", "overflow"])
def test_simulation_agrees_with_the_formulas(rule, monkeypatch):
    given = {"model": steady_model(A=(7, 1, 5)), "when_full": rule, "simulated_years": 300}
    exact = row(wardcast.size(**given), "A", 8)
    monkeypatch.setattr(hospital.Hospital, "_exact", lambda *_: None)
    drawn = row(wardcast.size(**given), "A", 8)
    assert abs(drawn["risk"] - exact["risk"]) < 3 * drawn["risk_se"] < 0.02
    for column in ("occupancy", "p_full", "mean_wait", "outliers", "p_over"):
        assert drawn[column] == pytest.approx(exact[column], rel=0.12)


def test_two_wards_that_take_each_others_patients(monkeypatch):
    given = {"model": steady_model(A=(5, 1, 4), B=(5, 1, 3)), "when_full": "overflow"}
    whole = wardcast.size(**given, site=MUTUAL, simulated_years=300)
    monkeypatch.setattr(hospital, "_MOST_PLAYED", 0)
    apart = wardcast.size(**given, site=MUTUAL, simulated_years=300)
    for unit, known in OVERFLOW.items():
        found = row(whole, unit, 5)
        assert abs(found["risk"] - known["p_full"]) < 3 * found["risk_se"]
        assert {name: found[name] for name in known} == pytest.approx(known, rel=0.04)
        for name in (*known, "risk", "occupancy"):
            assert row(apart, unit, 5)[name] == pytest.approx(found[name], rel=0.01)


def tandem_wait(acute, rehab, most=60):
    """The chance and mean of a wait for the acute ward, from the Markov chain of `TANDEM`."""
    states = list(product(range(most), range(rehab + acute + 1)))
    rates = np.zeros((len(states), len(states)))
    for index, (ill, on) in enumerate(states):
        treated = min(ill, acute - max(on - rehab, 0))
        moves = {(ill + 1, on): 0.6, (ill, on - 1): min(on, rehab) / 6}
        for to, rate in (moves | {(ill - 1, on + n): treated / 6 for n in (0, 1)}).items():
            if to in states:
                rates[index, states.index(to)] += rate
    equations = np.vstack([(rates - np.diag(rates.sum(axis=1))).T[1:], np.ones(len(states))])
    chances = np.linalg.solve(equations, np.eye(len(states))[-1])
    beyond = np.array([ill + max(on - rehab, 0) - acute for ill, on in states])
    return chances @ (beyond >= 0), chances @ beyond.clip(0) / 0.6


def test_a_full_rehabilitation_ward_blocks_the_acute_one():
    found = wardcast.size(model=TANDEM, when_full="wait", simulated_years=400)
    for beds in (4, 6):
        acute, (chance, days) = row(found, "acute", beds), tandem_wait(beds, 3)
        assert abs(acute["p_wait"] - chance) < 3 * acute["risk_se"]
        assert acute["mean_wait"] == pytest.approx(days, rel=0.2)
    assert "The next bed does most good in rehab" in found.summary()
    acute, rehab = found.needed["beds"]
    assert tandem_wait(acute, rehab)[0] < 0.05 < tandem_wait(acute - 1, rehab)[0]
    assert found.wards["beds_alone"][0] > acute


def test_a_load_that_the_beds_cannot_carry_has_no_number():
    found = wardcast.size(model=steady_model(A=(10, 2, 5)), when_full="wait")
    unstable = found.sizing.filter("unstable")
    assert unstable["beds"].to_list() == [6, 7, 8, 9, 10]
    assert not unstable.select(pl.col("p_wait", "mean_wait", "occupancy").count()).sum_horizontal()[
        0
    ]
    assert "A is unstable" in found.summary()
    assert "A est instable" in found.summary("fr")


def test_blocking_alone_can_make_a_ward_unstable():
    model = steady_model(acute=(2, 0.6, 3, {"rehab": 0.5}), rehab=(2, 0, 6))
    found = wardcast.size(model=model, when_full="wait", simulated_years=40)
    assert found.wards["unstable"].to_list() == [True, False]
    assert "patients who wait for the next ward keep theirs" in found.summary()


def ring(beds, wards="ABCDEF"):
    return steady_model(**{w: (beds, 1.6, 5, {wards[n - 1]: 0.3}) for n, w in enumerate(wards)})


def test_a_ward_played_alone_has_no_number_where_it_might_jam_the_others(monkeypatch):
    given = {"model": ring(19), "when_full": "wait", "simulated_years": 60}
    monkeypatch.setattr(hospital, "_MOST_PLAYED", 0)
    found = wardcast.size(**given)
    for beds, unstable in ((12, True), (17, False)):
        whole = found.what_if(close_beds={"A": 19 - beds})
        assert whole.wards["unstable"][0] is unstable
    alone = row(found, "A", 12)
    assert alone["unstable"] is alone["risk"] is alone["mean_wait"] is None
    assert row(found, "A", 11)["unstable"]
    assert row(found, "A", 17)["mean_wait"] == pytest.approx(
        row(whole, "A", 17)["mean_wait"], rel=0.1
    )


def test_wards_that_jam_one_another_are_all_unstable():
    found = wardcast.size(model=ring(12, "ABC"), when_full="wait", simulated_years=10)
    assert found.wards["unstable"].all()
    assert not found.wards["risk_now"].count()


def test_a_higher_risk_takes_no_more_beds_where_wards_can_jam():
    given = {"model": ring(None), "when_full": "wait", "simulated_years": 30}
    fifth, half = (wardcast.size(**given, risk=risk).needed["beds"] for risk in (0.2, 0.5))
    assert (half <= fifth).all()


def test_an_unstable_ward_is_said_to_block_those_before_it():
    model = steady_model(acute=(9, 0.6, 3, {"rehab": 0.5}), rehab=(1, 0, 6))
    found = wardcast.size(model=model, when_full="wait", simulated_years=10)
    assert "The queue for rehab would in time block" in found.summary()


def test_the_share_refused_is_not_taken_for_the_chance_of_overflow():
    found = wardcast.size(model=steady_model(A=(80, 16, 5), B=(3, 0.2, 5)))
    beds, nights = found.wards["beds"][0], stats.poisson.ppf(0.95, [80, 1])
    assert found.wards["beds_nights"].to_list() == nights.tolist()
    second = found.summary().splitlines()[1]
    assert second.startswith("That is not a 5% chance of overflow")
    assert f"over its {beds} beds on {stats.poisson.sf(beds, 80):.0%} of nights" in second
    assert f"takes {nights.sum():.0f} beds in all" in second


def test_pools_and_what_ifs_are_beds_saved():
    model = steady_model(**{"A+E": (10, 1, 5), "B": (10, 2, 5)})
    both = wardcast.size(model=model, pool=["a+e+B"])
    assert row(both, "A+E+B", 20)["p_refused"] == pytest.approx(ERLANG[1][2], abs=1e-6)
    assert both.changes.row(0) == ("A+E+B", 9 + 15, 20, 4)
    assert "4 beds are saved" in both.summary()
    shorter = wardcast.size(model=model).what_if(scale_stays=0.5)
    assert row(shorter, "B", 10)["p_refused"] == pytest.approx(ERLANG[0][2], abs=1e-6)
    assert shorter.sizing.equals(wardcast.size(model=model, scale_arrivals=0.5).sizing)


def test_electives_moved_off_the_peak_save_beds():
    model = with_state(steady_model(A=(10, 4, 2)), "A", stay=2)
    model["pathways"]["all"]["arrivals"][0] |= {"elective": True, "weekdays": [3, 3, 0, 0, 0, 0, 0]}
    found = wardcast.size(model=model, move_electives={"tuesday": "thursday"}, simulated_years=20)
    assert found.changes["beds_saved"][0] >= 5


def test_a_models_arrivals_follow_their_ages():
    model = steady_model(A=(10, 1, 5), B=(10, 1, 5))
    model["pathways"]["all"]["arrivals"][0]["ages"] = "75+"
    people = pl.DataFrame({"year": [2021, 2031], "age": "75+", "people": [100, 300]})
    needed = wardcast.size(model=model, population=people).needed
    assert needed.filter(pl.col("year").is_in([2021, 2031]))["beds"].to_list() == [9, 20, 9, 9]


def test_a_model_by_month_waits_in_days():
    found = wardcast.size(model=steady_model(A=(10, 1, 5)) | {"period": "month"}, when_full="wait")
    assert row(found, "A", 10)["mean_wait"] == pytest.approx(ERLANG[0][3] * 30.4375, rel=1e-4)


def test_a_stated_drift_widens_the_range_and_asks_for_more():
    model = steady_model(A=(10, 6, 5))
    steady = wardcast.size(model=model).needed["beds"][0]
    model["pathways"]["all"]["arrivals"][0]["drift"] = {"level": 0.15}
    _, _, beds, low, high = wardcast.size(model=model, simulated_years=100).needed.row(0)
    assert low < steady < beds < high
    assert high - low == pytest.approx(2 * 1.645 * 0.15 * beds, abs=4)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"model": None}, "either a table of stays or a model"),
        ({"pool": "acute"}, "two wards or more"),
        ({"pool": "acute+rehb"}, '"rehb", which is not a unit'),
        ({"pool": ["acute+rehab", "rehab+acute"]}, "twice"),
        ({"year": 2030}, "needs a population"),
        ({"risk": 5}, "--risk"),
        ({"scale_arrivals": 0}, "nothing to size"),
        ({"model": steady_model(A=(1, 5000, 5))}, "cannot be sized"),
        ({"model": with_state(steady_model(A=(1, 1, 5)), "A", next={"A": 1})}, "never leave A"),
    ],
)
def test_what_cannot_be_sized_is_said(given, said):
    with pytest.raises(InputError, match=said):
        wardcast.size(**({"model": TANDEM} | given))


def test_a_saved_run_repeats_from_the_command_line(cli, tmp_path):
    (model := tmp_path / "model.yaml").write_text(json.dumps(TANDEM, default=str))
    flags = [
        "--when-full",
        "wait",
        "--pool",
        "acute+rehab",
        "--simulated-years",
        10,
        "--lang",
        "fr",
    ]
    assert "acute+rehab" in cli("size", "--model", model, *flags, "--out", tmp_path / "a").output
    assert cli("rerun", tmp_path / "a" / "run.json", "--out", tmp_path / "b").exit_code == 0
    first, again = ((tmp_path / run / "sizing.csv").read_bytes() for run in "ab")
    assert first == again
