"""A planner's own figures: entrants by year, slips, and effects that may be overstated."""

import polars as pl
import pytest

import wardcast
from tests.service_models import care_model, random_care, service
from wardcast.planning.services.halving import with_half_effects
from wardcast.population.engine.steady import mean_stay
from wardcast.population.model.file import Model


def falls(years=1, utility=0.66, **options):
    def stay(mean):
        return {"law": "geometric", "mean": mean * years}

    states = {
        "frail": {
            "no help": service(0.7, dependent=(1, stay(3))),
            "falls programme": service(utility, {"places": 1}, dependent=(1, stay(5))),
        },
        "dependent": {"care": service(0.45, dead=(1, stay(3)))},
    }
    usual = {"discount": 0.97, "arrivals": [{"into": "frail", "mean": 120}]}
    return care_model(states, **usual | options) | {"as_of": "2025-12-31"}


def warnings(result):
    return " ".join(str(notice) for notice in result.notices if notice.warning)


def entrants(result):
    rows = result.strategy.filter(state="frail").group_by("period", maintain_order=True)
    return rows.agg(pl.sum("offered"))["offered"].to_list()


def test_a_discount_given_as_a_rate_or_by_the_year_is_named_with_the_factor_meant():
    assert warnings(wardcast.strategy(falls(), horizon=2)) == ""
    assert "write 0.97." in warnings(wardcast.strategy(falls(discount=0.03), horizon=2))
    assert "--discount: " in warnings(wardcast.strategy(falls(), horizon=2, discount=0.05))
    assert warnings(wardcast.strategy(falls(discount=0.03), horizon=2, discount=0.97)) == ""
    monthly = falls(12) | {"period": "month"}
    assert "write 0.9975." in warnings(wardcast.strategy(monthly, horizon=2))
    life = wardcast.strategy(monthly, horizon=2, discount=0.9975).needs["life"][0]
    assert life == pytest.approx(81, abs=1)


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (falls(utility=66), "divide it by 100"),
        (falls(discount=1) | {"period": "day"}, "live 0.022 more years"),
        (falls(resources={"places": {"available": 0.6}}), "would take about 600"),
    ],
)
def test_other_slips(model, said):
    assert said in warnings(wardcast.strategy(model, horizon=2))


def test_the_report_repeats_the_model_in_plain_words():
    result = wardcast.strategy(falls(resources={"places": {"available": 700}}), horizon=2)
    assert "120 people come each year and live 8.0 more years" in result.summary()
    assert "960 people in the long run" in result.summary()
    assert "they would use 600 of" in result._report()


def test_entrants_given_year_by_year():
    model = falls(arrivals=[{"into": "frail", "mean": {1: 120, 6: 170, 11: 150}}])
    result = wardcast.strategy(model, horizon=12)
    assert entrants(result) == pytest.approx([120] * 5 + [170] * 5 + [150] * 2)
    assert entrants(wardcast.strategy(result.model, horizon=2, as_of="2029-12-31")) == [120, 170]
    with pytest.raises(wardcast.InputError, match="not by the calendar"):
        wardcast.strategy(falls(arrivals=[{"into": "frail", "mean": {2026: 120}}]))


def test_entrants_follow_the_population_of_their_ages_and_region():
    sizes = {("region", "65-74"): (50, 40), ("region", "75+"): (100, 150), ("other", "75+"): (9, 1)}
    rows = [
        (unit, age, year, people)
        for (unit, age), both in sizes.items()
        for year, people in zip((2025, 2030), both, strict=True)
    ]
    population = pl.DataFrame(rows, ["unit", "age", "year", "people"], orient="row")
    model = falls(arrivals=[{"into": "frail", "mean": 120, "growth": 0.02}])
    result = wardcast.strategy(model, population=population, horizon=6)
    assert entrants(result) == pytest.approx([132, 144, 156, 168, 180, 180])
    assert "ends in 2030" in warnings(result)
    assert entrants(wardcast.strategy(result.model, horizon=6)) == pytest.approx(entrants(result))

    young = falls(arrivals=[{"into": "frail", "mean": 100, "ages": "65-74"}])
    assert entrants(wardcast.strategy(young, population=population, horizon=2)) == [96, 92]
    assert "no population projection" in warnings(wardcast.strategy(young, horizon=1))
    with pytest.raises(wardcast.InputError, match="runs from 2035 to 2040"):
        wardcast.strategy(young, population=population.with_columns(pl.col("year") + 10))


@pytest.mark.parametrize("seed", range(3))
def test_halving_puts_utility_stay_and_chances_halfway_to_the_lightest_service(seed):
    def figures(service):
        chances = [service.next[to].chance if to in service.next else 0 for to in ("a", "dead")]
        return [service.utility, mean_stay(service.next, "year"), *chances]

    model = Model.model_validate(random_care(seed))
    full, half = (m.pathways["all"].states["b"].services for m in (model, with_half_effects(model)))
    for name in full:
        both = zip(figures(full[name]), figures(full["s0"]), strict=True)
        assert figures(half[name]) == pytest.approx([(own + light) / 2 for own, light in both])
        assert half[name].demand == full[name].demand


def test_the_answer_says_whether_the_advice_survives_halving():
    assert "advice survives halving" in wardcast.strategy(falls(), horizon=2).summary()
    # 2 years at 0.5 beat 4 at 0.2, but not 3 at 0.35.
    costly = {
        "nothing": service(0.5, dead=(1, {"law": "geometric", "mean": 2})),
        "longer life": service(0.2, {"places": 1}, dead=(1, {"law": "geometric", "mean": 4})),
    }
    model = care_model({"frail": costly}, discount=1, arrivals=[{"into": "frail", "mean": 10}])
    result = wardcast.strategy(model, horizon=2)
    assert result.halved["needed"].to_list() == [True, False]
    assert 'The need would be "longer life" for "nothing"' in result.summary()


@pytest.mark.parametrize("columns", [None, {"date": "year"}])
def test_needs_by_bare_year_can_be_planned_for(columns):
    needs = pl.DataFrame({"year": range(2026, 2031), "unit": "homes", "mean": range(100, 125, 5)})
    terms = {
        "period": "year",
        "resources": {"places": {"start": 100}},
        "needs": [{"unit": "homes", "uses": {"places": 1}}],
        "options": {"build": {"adds": {"places": 1}, "lead": 2, "cost": 1}},
    }
    result = wardcast.expand(needs, plan={"format": 1, "expansion": terms}, columns=columns)
    assert result.coverage["date"].dt.year().to_list() == [*range(2026, 2031)]
    assert result.coverage["shortfall"].to_list() == [0, 5, 0, 0, 0]


def test_residents_with_no_elapsed_time_are_warned_of_or_spread_over_their_stay():
    def residence(**more):
        stay = (1, "2 to 5 years")
        offers = {"home": service(0.35, dead=stay), "care": service(0.5, {"places": 1}, dead=stay)}
        model = care_model(
            {"dependent": offers},
            resources={"places": {"available": 165}},
            arrivals=[{"into": "dependent", "mean": 40}],
            present=[{"state": "dependent", "service": "care", "count": 140, **more}],
        )
        return wardcast.strategy(model, horizon=8)

    assert "all are taken to have just entered" in warnings(residence())
    spread = residence(spread=True)
    assert spread.resources["needed"].to_list() == pytest.approx([140] * 8)
    assert spread.unmet["unmet"].max() == 0 and warnings(spread) == ""
