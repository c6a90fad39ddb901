from datetime import date

import polars as pl
import pytest

import wardcast
from tests.models import reference_model

MONDAY, TUESDAY = date(2025, 3, 3), date(2025, 3, 4)
ROSTER = pl.DataFrame({"unit": ["A", "B"], "grade": "nursing", "hours": [100, 100]})


def demand(*means, **columns):
    return pl.DataFrame({"unit": ["A", "B"], "activity": "nursing", "mean": means, **columns})


def plan(**staffing):
    return {"format": 1, "staffing": staffing}


def keys(result):
    return [notice.message.key for notice in result.notices]


def test_reference_values():
    assert wardcast.staff(demand(130, 80), ROSTER).cost == pytest.approx(900)
    pooled = wardcast.staff(demand(130, 80), ROSTER, float_pool=0.1)
    assert (pooled.cost, pooled.cost_without_pool) == pytest.approx((400, 900))
    assert pooled.staffing["supplied"].to_list() == pytest.approx([110, 90])
    uncertain = wardcast.staff(demand(105, 100, sd=[20, 10]), ROSTER, float_pool=0.1)
    assert uncertain.cost == pytest.approx(303.198, abs=5e-4)
    assert uncertain.moves.select("from_unit", "to_unit", "hours").rows() == [("B", "A", 5.836)]


def test_a_surplus_costs_nothing_and_moves_nobody():
    # A two-sided square, as the paper prints it, would cost 2,900 and move hours to B.
    result = wardcast.staff(demand(50, 80), ROSTER, float_pool=0.5)
    assert result.cost == 0
    assert result.moves.is_empty()


def test_the_result_reads_as_instructions():
    needs = demand(108, 80, date=TUESDAY, shift="day")
    result = wardcast.staff(needs, ROSTER.with_columns(shift=pl.lit("Day")), float_pool=0.1)
    assert "Tuesday 4 March, day shift: lend 8 nursing hours from B to A." in result.summary()
    assert "prêter 8 heures (nursing) de B à A" in result.summary("fr")


def test_nurses_come_before_hours_and_the_squared_cost_stays_in_the_report():
    result = wardcast.staff(demand(130, 80), ROSTER, float_pool=0.1)
    words = "A is 3 nurses short", "20.0 of the 210 hours", "covers 10.0 more hours"
    places = [result.summary().index(each) for each in words]
    assert places == sorted(places)
    assert "400.0" not in result.summary() and "400.0, against 900.0" in result._report()


def test_later_moves_are_in_a_table_and_trifles_only_in_the_file():
    extra = [8, 8, 8, 8, 8, 7, 0.3]
    days = [demand(100.0 + more, 80, date=date(2025, 3, 3 + n)) for n, more in enumerate(extra)]
    result = wardcast.staff(pl.concat(days), ROSTER, float_pool=0.1)
    report = result._report()
    assert result.moves.height == 7
    assert result.chart("supply").to_dict() and result.chart("shortfall").to_dict()
    assert report.count("Lend from B to A") == 1
    assert "1 move of under an hour is left out" in report and "lend 0.3" not in report


def test_twelve_nurses_are_needed_and_nine_exist():
    needs = pl.concat([demand(56, 40, date=day) for day in (MONDAY, TUESDAY)])
    result = wardcast.staff(needs, ROSTER.with_columns(hours=pl.Series([32, 40])), float_pool=1)
    assert result.staffing["date"].to_list() == [MONDAY, MONDAY, TUESDAY, TUESDAY]
    assert result.staffing["shortfall"].to_list() == pytest.approx([12] * 4, abs=1e-3)
    assert result.worth["worth"].to_list() == pytest.approx([24] * 4, abs=1e-2)


def test_priorities_share_a_shortfall_in_inverse_proportion():
    rules = plan(float_pool=1, priorities=[{"unit": "A", "weight": 3}])
    result = wardcast.staff(demand(120, 120), ROSTER, plan=rules)
    assert result.staffing["shortfall"].to_list() == pytest.approx([10, 30], abs=1e-3)


def test_substitution_is_capped_and_runs_one_way():
    needs = pl.DataFrame({"unit": "A", "activity": ["nursing", "care"], "mean": [50, 100]})
    roster = pl.DataFrame({"unit": "A", "grade": ["RN", "care"], "hours": [100, 60]})
    grades = {"RN": {"does": "nursing", "covers": {"care": {"share": 0.2, "efficiency": 0.8}}}}
    result = wardcast.staff(needs, roster, plan=plan(grades=grades))
    assert result.staffing["supplied"].to_list() == pytest.approx([75, 80])
    assert "in A, give 25 RN hours to care" in result.summary()
    reverse = needs.with_columns(mean=pl.Series([120, 10]))
    assert wardcast.staff(reverse, roster, plan=plan(grades=grades)).cost == pytest.approx(400)


def test_a_resource_limits_an_activity_that_no_grade_does():
    needs = pl.concat([demand(50, 50), demand(10, 6).with_columns(activity=pl.lit("scans"))])
    scanner = {"scanner": {"available": 6, "uses": {"scans": 0.5}}}
    result = wardcast.staff(needs, ROSTER, plan=plan(resources=scanner))
    assert result.staffing.filter(activity="scans")["supplied"].to_list() == pytest.approx([8, 4])
    assert result.worth.filter(resource="scanner")["worth"].item() == pytest.approx(8, abs=0.01)


def test_a_float_team_has_no_demand_and_lends_all_its_hours():
    roster = ROSTER.vstack(pl.DataFrame({"unit": "Team", "grade": "nursing", "hours": 30}))
    result = wardcast.staff(demand(130, 110), roster, plan=plan(float_pool={"units": {"Team": 1}}))
    assert result.moves.select("to_unit", "hours").rows() == [("A", 25), ("B", 5)]


def test_it_reads_the_demand_that_forecast_writes(tmp_path, cli):
    wardcast.forecast(model=reference_model(), horizon=3, hours={"meals": 1}).demand.write_csv(
        tmp_path / "demand.csv"
    )
    roster = pl.DataFrame({"unit": ["ward", "icu", "recovery"], "grade": "nursing", "hours": 12})
    roster.write_csv(tmp_path / "roster.csv")
    files = tmp_path / "demand.csv", tmp_path / "roster.csv"
    run = cli("staff", *files, "--float-pool", 0.2, "--out", tmp_path / "out", "--lang", "fr")
    assert run.exit_code == 0, run.output
    table = pl.read_csv(tmp_path / "out" / "staffing.csv")
    assert table.columns[:8] == [
        "date", "shift", "unit", "activity", "demand", "supplied", "shortfall", "cost"
    ]  # fmt: skip
    assert table.height == 9
    assert table["demand"][:3].sum() == pytest.approx(42.868084)
    assert wardcast.rerun(tmp_path / "out").cost == pytest.approx(table["cost"].sum())


def test_a_days_demand_is_split_by_the_length_of_the_shifts():
    roster = pl.DataFrame(
        {"unit": list("AABB"), "grade": "nursing", "shift": ["day", "night"] * 2,
         "hours": [75, 25, 50, 50]}
    )  # fmt: skip
    result = wardcast.staff(demand(120, 80, date=MONDAY, sd=[8, 0]), roster)
    assert result.staffing["demand"].to_list() == [60, 40, 60, 40]
    assert result.staffing["sd"].to_list() == [4, 0, 4, 0]
    assert {"staffing.split_by_length", "staffing.roster_repeated"} <= set(keys(result))
    stated = wardcast.staff(demand(120, 80), roster, plan=plan(shifts={"day": 0.9, "night": 0.1}))
    assert stated.staffing["demand"].to_list() == pytest.approx([108, 72, 12, 8])


def test_a_roster_without_shifts_is_a_days_or_else_is_asked_about():
    def run(mean):
        needs = pl.concat([demand(mean, mean, shift=shift) for shift in ("day", "night")])
        return wardcast.staff(needs, ROSTER)

    result = run(45)
    assert result.staffing["supplied"].to_list() == pytest.approx([50] * 4)
    assert [n.message.key for n in result.notices if n.warning] == ["staffing.hours_each_day"]
    assert "covers all" not in result.summary() and "does not show" in result.summary()
    with pytest.raises(wardcast.InputError, match="of a whole day, which needs 440, or of each"):
        run(110)


def test_a_dates_rows_replace_its_weekdays_and_those_the_rest():
    days = [MONDAY, TUESDAY, date(2025, 3, 11)]
    needs = pl.DataFrame({"unit": "A", "activity": "nursing", "mean": 200, "date": days})
    roster = pl.DataFrame(
        {"unit": "A", "grade": "nursing", "hours": [60, 40, 70, 30],
         "weekday": [None, None, "mardi", None], "date": [None, None, None, days[2]]}
    )  # fmt: skip
    result = wardcast.staff(needs, roster)
    assert result.staffing["supplied"].to_list() == pytest.approx([100, 70, 30])
    assert "staffing.rows_replaced" in keys(result)


def test_days_and_units_that_the_roster_skips_are_announced():
    needs = pl.concat([demand(10, 10, date=date(2025, 3, day)) for day in (3, 4, 5)])
    roster = pl.concat([ROSTER.with_columns(date=MONDAY), ROSTER[:1].with_columns(date=TUESDAY)])
    result = wardcast.staff(needs, roster)
    assert result.staffing["shortfall"].to_list() == [0, 0, 0, 10]
    assert {"staffing.dates_left_out", "staffing.no_roster_row"} <= set(keys(result))
    with pytest.raises(wardcast.InputError, match="no day in common"):
        wardcast.staff(needs, ROSTER.with_columns(date=date(2024, 3, 3)))


def test_demand_lost_to_a_misspelt_activity_is_a_warning():
    needs = demand(130, 90).with_columns(activity=pl.Series(["nursing", "nursng"]))
    warnings = [n.message.key for n in wardcast.staff(needs, ROSTER).notices if n.warning]
    assert warnings == ["staffing.misspelt", "staffing.no_demand"]


def test_a_search_cut_short_gives_its_best_plan_and_its_gap():
    def whole(seconds):
        needs = demand(113, 90, sd=[20, 10])
        return wardcast.staff(needs, ROSTER, float_pool=0.3, whole_shifts=8, time_limit=seconds)

    cut, finished = whole(0), whole(60)
    assert "stopped at its time limit" in str(next(n for n in cut.notices if n.warning))
    assert cut.moves["hours"].item() % 8 == 0
    assert 0 < cut.gap < 0.2
    assert cut.cost * (1 - cut.gap) <= finished.cost <= cut.cost
    assert finished.gap == 0


def test_a_pool_smaller_than_a_shift_is_announced():
    result = wardcast.staff(demand(130, 80), ROSTER, float_pool=0.1, whole_shifts=12)
    assert result.cost == pytest.approx(900)
    assert "staffing.no_whole_shift" in keys(result)


@pytest.mark.parametrize(
    ("roster", "options", "expected"),
    [
        ("Medecine,nursing,9\nSurgery,nursing,9", (), ["roster.csv, row 2", 'mean "Medicine"']),
        ("Medicine,nursing,9", (), ["demand.csv, row 3", "Surgery", "not in the roster"]),
        ("Medicine,nursing,9\nSurgery,nursng,9", (), ["roster.csv, row 3", 'mean "nursing"']),
        ("Medicine,nursing,9\nSurgery,nursing,-8", (), ["roster.csv, row 3", "-8", "negative"]),
        ("Medicine,nursing,9\nSurgery,nursing,9", ("--float-pool", 10), ["--float-pool", "0 to 1"]),
        ("Medicine,nursing,9\nSurgery,nursing,9", ("--column", "sd=mena"), ['mean "mean"']),
        (
            "Medicine,nursing,9\nSurgery,nursing,9",
            "float_pool: 1.5",
            ["line 3", "1.5 is too large"],
        ),
        ("Medicine,nursing,9\nSurgery,nursing,9", "grades: {nursng: {}}", ["line 3", '"nursing"']),
    ],
)
def test_bad_input_exits_2_with_the_place_and_the_nearest_name(
    tmp_path, cli, roster, options, expected
):
    (tmp_path / "demand.csv").write_text(
        "unit,activity,mean\nMedicine,nursing,9\nSurgery,nursing,9"
    )
    (tmp_path / "roster.csv").write_text(f"unit,grade,hours\n{roster}")
    if isinstance(options, str):
        (tmp_path / "plan.yaml").write_text(f"format: 1\nstaffing:\n  {options}\n")
        options = "--plan", tmp_path / "plan.yaml"
    run = cli("staff", tmp_path / "demand.csv", tmp_path / "roster.csv", *options)
    assert run.exit_code == 2
    for words in expected:
        assert words in run.stderr
