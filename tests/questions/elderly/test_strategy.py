import polars as pl
import pytest

import wardcast
from tests.models import reference_model
from tests.service_models import frail_and_dependent


@pytest.fixture(scope="module")
def elderly():
    return wardcast.demo("elderly")


def test_the_elderly_example_has_a_resource_that_binds_at_five_percent(elderly):
    needs, resources = elderly.needs, elderly.resources
    assert [needs[column].n_unique() for column in ("state", "unit", "group")] == [5, 2, 2]
    assert {"home help", "residence"} <= set(needs["service"])
    assert resources["period"].max() == 20 and 0.049 < resources["p_over"].max() <= 0.05
    assert "assumptions" in elderly.summary()


def test_the_tables_agree_with_each_other(elderly):
    shares = elderly.strategy.group_by("period", "pathway", "state").agg(pl.sum("share"))["share"]
    assert shares.to_list() == pytest.approx([1] * len(shares))
    census = elderly.census.filter(pl.col("horizon") > 0, unit="all")["mean"].sum()
    for total in (elderly.levels["lived"], elderly.unmet["present"], elderly.strategy["present"]):
        assert total.sum() == pytest.approx(census)
    residents = elderly.strategy.filter(service="residence", unit="North")["present"].sum()
    places = elderly.resources.filter(resource="North residence places")["mean"].sum()
    assert residents == pytest.approx(places)


def test_the_command_writes_its_files_in_french_and_can_be_repeated(elderly, cli, tmp_path):
    (tmp_path / "care.yaml").write_bytes(elderly._attachments["elderly.yaml"])
    first = tmp_path / "first"
    done = cli("strategy", tmp_path / "care.yaml", "--horizon", 3, "--lang", "fr", "--out", first)
    assert done.exit_code == 0 and "hypothèses" in done.stdout
    report = (first / "report.html").read_text(encoding="utf-8")
    for title in ("Besoins", "Qui reçoit quoi", "Temps vécu", "Valeur d’une unité de plus"):
        assert title in report
    header = pl.read_csv(first / "resources.csv").columns
    assert {"period", "resource", "available", "p_over"} <= set(header)
    again = wardcast.rerun(first / "run.json")
    assert (
        again.strategy["share"].to_list() == pl.read_csv(first / "strategy.csv")["share"].to_list()
    )
    assert (first / "needs.csv").exists() and (first / "census.csv").exists()


def changed(**state):
    model = frail_and_dependent()
    model["pathways"]["all"]["states"]["dependent"] = state
    return model


MOVES = {"stay": 2, "next": {"dead": 1}}


@pytest.mark.parametrize(
    ("model", "options", "said"),
    [
        (reference_model(), {}, "no state has services"),
        (changed(unit="region", **MOVES), {}, "dependent.*no service and no utility"),
        (changed(unit="region"), {}, "dependent.*no service and no utility"),
        (changed(services={"home": MOVES}), {}, "dependent.services.home.*no utility"),
        (changed(utility=1), {"discount": 1}, 'for ever in "dependent"'),
        (changed(utility=1, weekdays=[1] * 7, **MOVES) | {"period": "day"}, {}, "weekday"),
        (frail_and_dependent(), {"discount": 3}, "--discount"),
        (frail_and_dependent(), {"discount": float("nan")}, "--discount"),
        (frail_and_dependent(), {"objective": "cost"}, "utility or mismatch"),
        (frail_and_dependent(), {"window": 0}, "--window"),
    ],
)
def test_the_cause_is_named(model, options, said):
    with pytest.raises(wardcast.InputError, match=said):
        wardcast.strategy(model, **options)


@pytest.mark.parametrize("lang", ["en", "fr"])
@pytest.mark.parametrize(
    "options",
    [
        {"arrivals": []},
        {"arrivals": [], "resources": {"places": {"available": 0}}},
        {
            "resources": {"places": {"available": 3}},
            "present": [{"state": "dependent", "service": "residence", "count": 9}],
        },
    ],
)
def test_reports_hold_with_nobody_no_resources_or_an_overrun(options, lang):
    result = wardcast.strategy(frail_and_dependent(**options), horizon=1, lang=lang)
    assert result.needs["service"].to_list() == ["home", "residence"]
    assert "nan" not in result.summary() and "<svg" in result._report()
