from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.models import MONDAY, one_ward, population_of, random_model
from wardcast.planning.admissions.ways import electives_by_way, whole_way
from wardcast.planning.plan import read_plan
from wardcast.planning.policies.lookahead import Watched, build_lookahead
from wardcast.planning.policies.patient_flow import draw_people, realised, run_flow
from wardcast.population.engine.simulation import Passages
from wardcast.population.model.file import Model
from wardcast.questions.census.today import Today
from wardcast.questions.policies.compare import load_study
from wardcast.tables.table import Reading

ROSTER = pl.DataFrame({"unit": ["ward"], "grade": "nursing", "hours": 62})


def ward(elective=2, beds=None):
    arrivals = [{"into": "ward", "mean": 2}, {"into": "ward", "mean": elective, "elective": True}]
    demand = {"demand": {"nursing": {"mean": 4, "sd": 1}}}
    model = one_ward("2 to 6 days", demand, arrivals=arrivals[: 1 + bool(elective)])
    return model | {"units": {"ward": {"capacity": beds}}}


def plan(admissions=None, **comparison):
    settings = {"days": 60, "warm_up": 20, "replications": 6} | comparison
    return {"format": 1, "admissions": admissions or {}, "comparison": settings}


@pytest.fixture(scope="module")
def urology():
    return wardcast.demo("urology")


def test_the_five_policies_of_the_urology_study_admit_the_same_number(urology):
    policies = urology.policies
    assert policies.columns[:6] == [
        "policy", "cost", "cost_low", "cost_high", "admitted", "mean_wait"
    ]  # fmt: skip
    assert policies.height == 5
    assert policies["admitted"].min() > 0.98 * policies["admitted"].max()
    assert policies["admitted"][0] == pytest.approx(3.4 * 182, rel=0.03)


def test_common_random_numbers_narrow_the_differences(urology):
    costs = urology.replications.pivot("policy", index="replication", values="cost")
    assert (costs["float pool"] <= costs["none"]).all()
    row = urology.differences.filter(policy="admission control", against="none").row(0, named=True)
    paired = (costs["admission control"] - costs["none"]).to_numpy()
    # 2.093 is Student's 97.5% point for 19 degrees of freedom.
    assert row["difference_high"] == pytest.approx(
        paired.mean() + 2.093 * paired.std(ddof=1) / 20**0.5, rel=1e-4
    )
    assert paired.var() < (costs["admission control"].var() + costs["none"].var()) / 2


def test_the_simulated_cost_is_that_of_the_exact_law():
    # With no staff the cost is E W²: 8 patients on average, Poisson, at 4 (sd 1) hours each.
    roster = ROSTER.with_columns(hours=0)
    result = wardcast.compare(model=ward(0), roster=roster, plan=plan(days=300, replications=20))
    (row,) = result.policies.to_dicts()
    assert row["cost_low"] < 32**2 + 8 * 17 < row["cost_high"] < 1.1 * row["cost_low"]


def test_the_lookahead_is_the_engines_forecast():
    population, entry = population_of(random_model(3), 6), {"second": np.eye(5)[1]}
    cells = Watched(*np.indices((4, 6, 3)).reshape(3, -1) + np.array([[0], [1], [0]]))
    lookahead = build_lookahead(population, entry, 3, cells)
    present = np.zeros((1, lookahead.occupant.shape[1]), np.int32)
    for index, family in enumerate(population.families):
        state, elapsed = (column.repeat(family.occupants.people) for column in family.occupants[:2])
        lookahead.record(index, Passages(state, state, -elapsed, 0 * state + 1, state), present)
    ways = [whole_way(population, f, entry[f.name]) for f in population.families if f.name in entry]
    exact = electives_by_way(population, ways, 3).cells(*cells)
    assert lookahead.base(0, present[0]) == pytest.approx(np.stack(exact[:2]))
    assert lookahead.booking[0] == pytest.approx(np.stack(exact[2:]))


def study_of(model, document):
    today = Today(Model.model_validate(model), MONDAY)
    return load_study(today, ROSTER, None, *read_plan(document), Reading())


def test_each_evenings_forecast_is_right_on_average_on_every_weekday():
    model = ward()
    model["pathways"]["general"]["states"]["ward"]["weekdays"] = [3, 1, 1, 1, 1, 0.1, 0.1]
    study, days = study_of(model, plan(days=1400, warm_up=0)), 1400
    people = draw_people(study.population, study.book.entry, 7, (0, 0))
    flow = run_flow(study.population, study.controller, people, days, controlled=True)
    hours = realised(study.population, people.unplanned + flow.planned, people.luck, days)[1, 1:, 0]
    errors = (hours - flow.expected[1:, 0, 0]) / np.sqrt(flow.expected[1:, 1, 0])
    assert abs(errors.reshape(-1, 7).mean(axis=0)).max() < 0.22
    assert errors.std() == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("controlled", [False, True])
def test_a_policy_does_not_see_the_future(controlled):
    study = study_of(ward(), plan())
    people = draw_people(study.population, study.book.entry, 7, (0, 0))
    # After day 30 nobody leaves, no emergency comes and nobody is referred.
    (stays,), (listed,) = people.unplanned, people.referrals
    passages = Passages(*(column[stays.passages.start <= 30] for column in stays.passages))
    passages = passages._replace(end=np.where(passages.end > 30, 999, passages.end))
    other = replace(
        people,
        unplanned=[stays._replace(passages=passages)],
        referrals=[listed._replace(day=np.where(listed.day > 30, 999, listed.day))],
    )
    first, second = (
        run_flow(study.population, study.controller, some, 60, controlled=controlled).admitted
        for some in (people, other)
    )
    assert (first[:32] == second[:32]).all()
    assert (first[32:] != second[32:]).any()


@pytest.mark.parametrize("controlled", [False, True])
def test_every_policy_keeps_to_closed_days_and_daily_limits(controlled):
    study = study_of(ward(), plan({"closed": ["saturday", "sunday"], "most_a_day": 3}))
    people = draw_people(study.population, study.book.entry, 7, (0, 0))
    flow = run_flow(study.population, study.controller, people, 70, controlled=controlled)
    assert flow.admitted[:70].reshape(10, 7).max(axis=0).tolist() == [3, 3, 3, 3, 3, 0, 0]
    assert flow.waiting.min() >= 0


def test_an_overflow_limit_holds_admissions_back():
    def overflow(**admissions):
        roster = ROSTER.with_columns(hours=999)
        document = plan(admissions | {"wait_cost": 1}, days=200)
        return wardcast.compare(model=ward(beds=21), roster=roster, plan=document).policies

    free, limited = overflow()["overflow"][1], overflow(overflow=0.02)["overflow"][1]
    assert limited < 0.03 < 0.06 < free


def test_a_list_that_cannot_be_served_is_announced():
    result = wardcast.compare(model=ward(), roster=ROSTER, plan=plan({"most_a_day": 1}))
    assert "comparison.list_grows" in [n.message.key for n in result.notices if n.warning]


def test_moving_staff_the_evening_before_gains_less_than_on_the_day():
    model = ward(0)
    other = one_ward("2 to 6 days")["pathways"]["general"] | {
        "arrivals": [{"into": "ward", "mean": 2}]
    }
    other["states"]["ward"] |= {"unit": "annex", "demand": {"nursing": 4}}
    model["units"]["annex"], model["pathways"]["other"] = None, other
    roster = pl.DataFrame({"unit": ["ward", "annex"], "grade": "nursing", "hours": 34})
    (alone, on_the_day), (same, before) = (
        wardcast.compare(model=model, roster=roster, float_pool=0.3, plan=plan(staff_on=known))
        .policies["cost"]
        .to_list()
        for known in ("demand", "forecast")
    )
    assert on_the_day < before < alone == pytest.approx(same)


def test_a_run_is_repeated_exactly(tmp_path, cli):
    ROSTER.write_csv(tmp_path / "roster.csv")
    arguments = {"model": ward(), "roster": tmp_path / "roster.csv", "plan": plan(), "days": 20}
    first = wardcast.compare(**arguments, seed=4, lang="fr")
    first.save(tmp_path / "out")
    assert wardcast.rerun(tmp_path / "out").policies.equals(first.policies)
    assert not wardcast.compare(**arguments, seed=5).policies.equals(first.policies)


@pytest.mark.parametrize(
    ("model", "policy", "expected"),
    [
        (ward(0), {"admission_control": True}, "needs elective arrivals"),
        (ward(), {"substitution": True}, 'Add "covers"'),
        (ward(), {"float_pool": 1.1}, "policies.mine.float_pool.*too large"),
    ],
)
def test_bad_input(model, policy, expected):
    with pytest.raises(wardcast.InputError, match=expected):
        wardcast.compare(model=model, roster=ROSTER, plan=plan(policies={"mine": policy}))


def test_long_stays_get_the_warm_up_that_they_need():
    state = {"demand": {"nursing": 3}, "stay": "about 300 days", "next": {"left": 1}}
    pathway = {"states": {"in": {"unit": "East", **state}, "left": None}}
    model = {"format": 1, "as_of": "2025-03-02", "units": {"East": {}}}
    model["pathways"] = {"east": pathway | {"arrivals": [{"into": "in", "mean": 0.2}]}}
    roster = pl.DataFrame({"unit": ["East"], "grade": "nursing", "hours": 100})
    given = {"model": model, "roster": roster, "replications": 12, "days": 28}
    # The unit holds a Poisson number with mean 60, who need 180 hours.
    result = wardcast.compare(**given)
    assert result.policies["shortfall"][0] == pytest.approx(80, abs=3 * 3 * (60 / 12) ** 0.5)
    assert not any(notice.warning for notice in result.notices)
    short = wardcast.compare(**given, plan={"format": 1, "comparison": {"warm_up": 56}})
    assert "comparison.still_filling" in [n.message.key for n in short.notices if n.warning]
