from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.models import reference_model
from wardcast.planning.shortfall import shortfall


def forecast(*means, sd=0.0, **columns):
    days = [date(2025, 1, 6) + timedelta(weeks=week) for week in range(len(means))]
    return pl.DataFrame({"date": days, "unit": "icu", "mean": means, "sd": sd, **columns})


def plan(**changes):
    beds = {
        "resources": {"beds": {"start": 10}},
        "needs": [{"unit": "icu", "uses": {"beds": 1}}],
        "options": {"open": {"adds": {"beds": 1}, "lead": 2, "cost": 100}},
    }
    return {"format": 1, "expansion": beds | changes}


def random_problem(seed):
    """Beds need nurses, who are hired, or trained from aides whom another need wants."""
    random = np.random.default_rng(seed)
    demand = pl.concat(
        forecast(*random.uniform(8, 16, 3), sd=random.uniform(0.5, 2)).with_columns(unit=pl.lit(u))
        for u in ("icu", "ward")
    )

    def option(adds, lead, **more):
        cost = random.uniform(1, 5)
        return {"adds": adds, "lead": lead, "cost": cost, "most_a_period": 2, **more}

    nurses = {"start": 18, "attrition": random.uniform(0, 0.2), "running_cost": 0.3}
    return demand, plan(
        budget=random.uniform(10, 30),
        budget_a_period=random.uniform(8, 20),
        resources={"beds": {"start": 9}, "nurses": nurses, "aides": {"start": 14}},
        needs=[
            {"unit": "icu", "uses": {"beds": 1, "nurses": 2}, "weight": random.uniform(1, 4)},
            {"unit": "ward", "uses": {"aides": 1}},
        ],
        options={
            "open": option({"beds": 2}, 0, most=3),
            "hire": option({"nurses": 2}, 1),
            "train": option({"nurses": 3}, 1, takes={"aides": 1}),
        },
    )


def least_cost(demand, terms):
    """Every plan, with the stocks followed one period at a time."""
    mean, sd = (demand[name].to_numpy().reshape(2, 3).T for name in ("mean", "sd"))
    price = np.array([option["cost"] for option in terms["options"].values()])
    orders = np.array(list(product(range(3), repeat=9))).reshape(-1, 3, 3)
    kept = 1 - terms["resources"]["nurses"]["attrition"]
    beds, aides, added, cost, spent = 9, 14, 0, 0, []
    for period in range(3):
        if period:
            added = kept * added + orders[:, period - 1] @ [0, 2, 3]
        beds, aides = beds + 2 * orders[:, period, 0], aides - orders[:, period, 2]
        supplied = np.column_stack([np.minimum(beds, (18 * kept**period + added) / 2), aides])
        squares = shortfall(mean[period], sd[period], supplied).square
        cost = cost + squares @ [terms["needs"][0]["weight"], 1]
        spent.append(orders[:, period] @ price + 0.3 * added)
    allowed = (sum(spent) <= terms["budget"]) & (np.max(spent, axis=0) <= terms["budget_a_period"])
    return cost[allowed & (orders[:, :, 0].sum(axis=1) <= 3)].min()


@pytest.mark.parametrize("seed", range(10))
def test_the_plan_is_as_good_as_the_best_of_all_plans(seed):
    demand, document = random_problem(seed)
    result, least = (
        wardcast.expand(demand, plan=document),
        least_cost(demand, document["expansion"]),
    )
    assert least - 1e-6 <= result.cost <= least * 1.002
    assert result.spent <= document["expansion"]["budget"] + 1e-6
    assert result.gap == 0


def test_lead_times_are_kept_and_no_money_is_wasted():
    result = wardcast.expand(forecast(12, 12, 10, 14), plan=plan(budget=1e9))
    assert result.expansion["count"][:2].sum() == 4
    assert result.spent == 400
    assert result.coverage["shortfall"].to_list() == [2, 2, 0, 0]


def test_attrition_is_made_good_just_in_time():
    stock = {"beds": {"start": 16, "attrition": 0.5}}
    result = wardcast.expand(forecast(16, 8, 8, 8), plan=plan(resources=stock))
    assert result.expansion["count"].to_list() == [4, 4, 0, 0]
    assert result.stocks["available"].to_list() == [16, 8, 8, 8]
    assert result.stocks["without_plan"].to_list() == [16, 8, 4, 2]


def test_a_budget_too_small_gives_the_best_plan_and_its_shortfall():
    result = wardcast.expand(forecast(10, 10, 15), plan=plan(), budget=250)
    assert (result.spent, result.cost, result.cost_without_plan) == (200, 9, 25)
    assert "leaves 8.6% of demand unmet, against 14.3%" in result.summary()
    assert "a demand of 15.0 against a supply of 12.0" in result.summary()
    assert "Nothing that the budget" in wardcast.expand(forecast(15), plan=plan()).summary()


def test_needs_share_a_resource_by_their_weights():
    demand = pl.concat([forecast(9), forecast(9).with_columns(unit=pl.lit("ward"))])
    needs = [
        {"unit": "icu", "uses": {"beds": 1}, "weight": 3},
        {"unit": "ward", "uses": {"beds": 1}},
    ]
    coverage = wardcast.expand(demand, plan=plan(needs=needs)).coverage
    assert coverage["shortfall"].to_list() == pytest.approx([2, 6], abs=1e-3)


def test_it_reads_a_daily_census_and_decides_by_the_week(tmp_path, cli):
    wardcast.forecast(model=reference_model(), horizon=21).census.write_csv(tmp_path / "census.csv")
    (tmp_path / "plan.yaml").write_text(
        "format: 1\nexpansion:\n  period: week\n  resources: {beds: {start: 1}}\n"
        "  needs: [{unit: icu, uses: {beds: 1}}]\n"
        "  options: {open: {adds: {beds: 1}, lead: 1, cost: 5}}\n"
    )
    files = tmp_path / "census.csv", "--plan", tmp_path / "plan.yaml"
    run = cli("expand", *files, "--budget", 10, "--out", tmp_path / "out", "--lang", "fr")
    assert run.exit_code == 0, run.output
    assert pl.read_csv(tmp_path / "out" / "expansion.csv").select("date", "count").rows() == [
        ("2025-03-04", 2), ("2025-03-11", 0), ("2025-03-18", 0)
    ]  # fmt: skip


def test_a_quantile_can_be_planned_for_as_a_certain_demand():
    demand = forecast(10, 10, 10, sd=3.0, q90=14)
    assert wardcast.expand(demand, plan=plan(), columns={"mean": "q90", "sd": ""}).spent == 400


def test_an_epidemics_region_must_be_chosen():
    demand = pl.concat([forecast(10, 10, 11, region="North"), forecast(10, 10, 13, region="South")])
    assert wardcast.expand(demand, plan=plan(region="South")).spent == 300
    with pytest.raises(wardcast.InputError, match='"North" and "South"'):
        wardcast.expand(demand, plan=plan())


def test_a_search_cut_short_gives_its_best_plan_and_its_gap():
    demand, document = random_problem(0)
    cut = wardcast.expand(demand, plan=document, time_limit=0)
    assert [notice.message.key for notice in cut.notices if notice.warning] == ["plan.time_limit"]
    assert cut.cost * (1 - cut.gap) <= least_cost(demand, document["expansion"]) <= cut.cost


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ({"format": 1}, r"\(expansion\): this entry is missing"),
        (plan(needs=[{"unit": "icus", "uses": {"beds": 1}}]), r'needs.0.unit.*mean "icu"'),
        (plan(options={"open": {"adds": {"bed": 1}}}), r'options.open.adds.bed.*mean "beds"'),
        (plan(resources={"beds": {"start": 1, "attrition": 2}}), "2 is too large"),
    ],
)
def test_bad_input(document, expected):
    with pytest.raises(wardcast.InputError, match=expected):
        wardcast.expand(forecast(1, 2), plan=document)
