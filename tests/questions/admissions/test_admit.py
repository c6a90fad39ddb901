from datetime import date

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.models import one_ward, population_of, reference_model
from tests.planning.decisions import best_by_enumeration, quota_of, small_problem, with_plan
from wardcast.population.engine.simulation import simulate
from wardcast.population.model.file import Model
from wardcast.questions.census.example import simulated_stays


def plan(**admissions):
    return {"format": 1, "admissions": admissions}


def keys(result):
    return [notice.message.key for notice in result.notices]


def ward(beds=None, stay=2, unplanned=0, present=0):
    """Booked patients stay exactly `stay` days, so that plans can be worked out by hand."""
    arrivals = [{"into": "ward", "mean": 2, "elective": True}, {"into": "ward", "mean": unplanned}]
    model = one_ward(
        stay,
        {"demand": {"nursing": 4}},
        arrivals=arrivals,
        present=[{"state": "ward", "count": present}],
    )
    return model | {"units": {"ward": {"capacity": beds}}}


@pytest.mark.parametrize(
    ("limit", "best", "cost"),
    [({}, [1, 2, 0, 3], 1553.1839), ({"margin": 1.645}, [2, 2, 0, 2], 1565.2134)],
)
def test_reference_values(limit, best, cost):
    model = reference_model()
    del model["pathways"]["general"]["booked"]
    terms = {"days": 4, "volume": 6, "most_a_day": 4, "pathways": {"general": {"into": "ward"}}}
    result = wardcast.admit(
        model=model,
        capacity={"ward": 10.5} if limit else None,
        horizon=5,
        plan=plan(targets=[{"activity": "nursing", "level": 40}], **terms, **limit),
    )
    assert result.quota["admissions"].to_list() == best
    assert result.cost == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_is_the_best_of_all_that_keep_to_the_exact_law(seed):
    arguments = small_problem(seed)
    missing, cost = best_by_enumeration(arguments)
    result = wardcast.admit(**arguments)
    assert result.cost == pytest.approx(cost, rel=1e-5)
    assert (result.conflicts is not None) == (missing > 0)


@pytest.mark.parametrize("limit", [0.02, 0.1])
def test_simulated_overflow_stays_within_the_limit(limit):
    model, runs = ward(beds=24, stay="about 4 days", unplanned=2.5, present=12), 20_000
    model["pathways"]["general"]["arrivals"][1] |= {"variance": 5, "drift": {"level": 0.15}}
    result = wardcast.admit(model=model, waiting={"general": 99}, overflow=limit, horizon=10)
    census = simulate(population_of(with_plan(model, quota_of(result)), 17), runs, seed=1).census
    highest = (census[..., 0] > 24).mean(axis=0).max()
    assert 0.7 * limit < highest < limit + 3 * np.sqrt(limit / runs)
    assert result.census["p_over"].max() <= limit


def test_doubt_about_the_rates_leaves_less_room():
    def booked(doubt):
        model = ward(beds=30, stay=4, unplanned=4)
        model["pathways"]["general"]["arrivals"][1]["drift"] = {"level": doubt}
        return wardcast.admit(model=model, waiting={"general": 99}, horizon=8).quota["admissions"]

    assert booked(0.25).sum() < booked(0).sum()


def test_bookings_replace_a_pathways_electives_and_leave_those_of_others():
    model = ward()
    model["pathways"]["other"] = ward()["pathways"]["general"]
    result = wardcast.admit(model=model, waiting={"general": 3}, most_a_day=1, horizon=5)
    census = result.census.filter(unit="ward")["mean"].to_list()
    assert census == pytest.approx([0, 1 + 2, 2 + 4, 2 + 4, 1 + 4, 0 + 4])
    assert "admissions.others_continue" in keys(result)


def test_theatre_limits_closed_days_and_ready_dates_are_kept():
    waiting = pl.DataFrame(
        {"pathway": "general", "waiting": [4, 20], "ready": [None, date(2025, 3, 7)]}
    )
    terms = plan(
        theatre=[400, 400, 400, 400, 250, 400, 400],
        closed=["samedi", "Sunday", date(2025, 3, 10)],
        pathways={"general": {"theatre": 120}},
    )
    quota = wardcast.admit(model=ward(), waiting=waiting, plan=terms, horizon=8).quota
    assert quota["admissions"].to_list() == [3, 1, 0, 2, 0, 0, 0, 3]
    assert quota["waiting"].to_list() == [1, 0, 0, 18, 18, 18, 18, 15]


def test_holidays_can_be_closed():
    arguments = {"waiting": {"general": 9}, "closed": ["holidays"], "most_a_day": 1, "horizon": 3}
    result = wardcast.admit(model=ward(), as_of="2025-07-12", country="FR", **arguments)
    assert result.quota["admissions"].to_list() == [1, 0, 1]
    with pytest.raises(wardcast.InputError, match="--country"):
        wardcast.admit(model=ward(), **arguments)


def test_a_charge_for_waiting_is_weighed_against_the_shortfall():
    roster = pl.DataFrame({"unit": ["ward"], "grade": "nursing", "hours": 8})

    def booked(**terms):
        arguments = {"model": ward(stay=1), "waiting": {"general": 9}, "roster": roster}
        return wardcast.admit(**arguments, horizon=1, plan=plan(**terms)).quota["admissions"].item()

    # The third patient costs 4², the fourth 8² − 4².
    assert [booked(wait_cost=cost) for cost in (15, 17, 47, 49)] == [2, 3, 3, 4]
    # Left to the shortfall alone nobody would be admitted, so the list is then due.
    assert booked() == 9


def test_with_no_list_the_usual_number_is_booked_evenly():
    result = wardcast.admit(model=ward(beds=20, stay=1), horizon=7)
    assert result.quota["admissions"].to_list() == [2] * 7


def test_beds_already_over_capacity_give_a_plan_and_a_warning():
    model = ward(beds=5, stay=3, present=8)
    result = wardcast.admit(model=model, waiting={"general": 20}, horizon=5)
    assert result.quota["admissions"].to_list() == [0, 0, 5, 0, 0]
    assert result.census.filter(unit="ward")["p_over"].to_list() == [1, 1, 1, 0, 0, 0]
    warning = next(str(notice) for notice in result.notices if notice.warning)
    assert "ward breaks its overflow limit on 2 days, starting Tuesday 4 March" in warning


@pytest.mark.parametrize(
    ("model", "terms", "booked", "remedies"),
    [
        (ward(beds=3), {}, 6, [("beds", 2)]),
        (ward(), {"most_a_day": 2}, 8, [("most_a_day", 1)]),
        (ward(), {"theatre": 250, "pathways": {"general": {"theatre": 100}}}, 8, [("theatre", 50)]),
        (ward(), {"most_a_day": 3, "closed": ["friday"]}, 9, [("most_a_day", 1), ("closed", 1)]),
    ],
)
def test_limits_that_conflict_are_named_with_the_smallest_change(model, terms, booked, remedies):
    result = wardcast.admit(model=model, volume=10, horizon=4, plan=plan(**terms))
    assert result.quota["admissions"].sum() == booked
    assert result.conflicts.select("limit", "change").rows() == remedies
    assert f"(10) does not fit within the limits: this plan books {booked}" in (result.summary())
    assert "il suffirait de" in result.summary("fr")


def test_limits_that_must_both_give_way_are_named_together():
    arguments = {"waiting": {"general": 7}, "volume": 10, "most_a_day": 2, "horizon": 4}
    conflicts = wardcast.admit(model=ward(), **arguments).conflicts
    assert conflicts.rows() == [(1, "most_a_day", None, 1), (1, "list", "general", 3)]


def test_the_beds_that_a_remedy_asks_for_are_enough_and_not_one_too_many():
    def run(beds, **options):
        model = ward(beds, stay="about 3 days", unplanned=2, present=6)
        return wardcast.admit(model=model, volume=25, horizon=7, **options)

    remedies = dict(run(18).conflicts.select("limit", "change").iter_rows())
    assert run(18 + remedies["beds"]).conflicts is None
    assert run(17 + remedies["beds"]).conflicts is not None
    assert run(18, overflow=remedies["overflow"]).conflicts is None


def test_a_search_cut_short_gives_its_best_plan_and_its_gap():
    arguments = small_problem(0)
    cut, finished = wardcast.admit(**arguments, time_limit=0), wardcast.admit(**arguments)
    assert "plan.time_limit" in [notice.message.key for notice in cut.notices if notice.warning]
    assert cut.quota["admissions"].sum() == 5
    assert cut.cost * (1 - cut.gap) <= finished.cost <= cut.cost
    assert finished.gap == 0


@pytest.fixture(scope="module")
def stays():
    model = ward(stay="about 3 days")
    model["pathways"]["urgent"] = one_ward(4, arrivals=[{"into": "ward", "mean": 3}])["pathways"][
        "general"
    ]
    table = simulated_stays(Model.model_validate(model), date(2025, 3, 3), 120, seed=0)
    return table.with_columns(group=pl.lit("hip"))


def test_from_stays_a_groups_name_means_its_electives(stays, tmp_path, cli):
    stays.write_csv(tmp_path / "stays.csv")
    (tmp_path / "list.csv").write_text("patient,procedure\nMartin,hip\nRoy,hip\nWong,Hip\n")
    run = cli(
        "admit", tmp_path / "stays.csv", "--waiting", tmp_path / "list.csv", "--horizon", 7,
        "--most-a-day", 2, "--closed", "tuesday", "--out", tmp_path / "out",
    )  # fmt: skip
    assert run.exit_code == 0, run.output
    quota = pl.read_csv(tmp_path / "out" / "quota.csv")
    assert quota["pathway"].unique().to_list() == ["hip, elective"]
    assert quota["admissions"].to_list() == [0, 2, 1, 0, 0, 0, 0]
    assert "Martin" not in (tmp_path / "out" / "report.html").read_text()
    assert wardcast.rerun(tmp_path / "out").quota["admissions"].equals(quota["admissions"])


def test_stays_that_do_not_tell_electives_are_refused(stays):
    with pytest.raises(wardcast.InputError, match="--column elective="):
        wardcast.admit(stays.drop("elective"), volume=5)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"waiting": {"generl": 3}}, r'row 2.*Did you mean "general"'),
        ({"waiting": {"general": -3}}, "negative"),
        ({"overflow": 5}, "--overflow"),
        ({"closed": ["saturdy"]}, 'Did you mean "saturday"'),
        ({"overflow": 0.1}, "no unit has a capacity"),
        ({"plan": plan(targets=[{"unit": "wards", "level": 3}])}, r'targets.0.unit.*"ward"'),
        ({"plan": plan(volume=3, pathways={"general": {"volume": 5}})}, "Make the total 5"),
    ],
)
def test_bad_input(options, expected):
    with pytest.raises(wardcast.InputError, match=expected):
        wardcast.admit(model=ward(), **options)
