"""From the stays and the roster to whole nurses."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats

import wardcast
from tests.questions.admissions.hospitals import day, hospital, pathway
from wardcast.planning.whole_people import count_above


def steady(**patients):
    """Wards whose patients all stay."""
    pathways = {
        unit: pathway(unit, 99, 0, elective=False, present=[{"state": "bed", "count": count}])
        for unit, count in patients.items()
    }
    return hospital(dict.fromkeys(patients, 30), **pathways)


def totals(grade="RN", **nurses):
    rows = [
        (unit, grade, shift, count)
        for unit, counts in nurses.items()
        for shift, count in zip(("day", "night"), counts, strict=True)
    ]
    return pl.DataFrame(rows, ["unit", "grade", "shift", "nurses"], orient="row")


def needed(result):
    return {row[:-1]: row[-1] for row in result.nurses["unit", "shift", "grade", "needed"].rows()}


@pytest.mark.parametrize(
    "law", [stats.poisson(3), stats.poisson(25), stats.binom(20, 0.8), stats.nbinom(10, 0.5)]
)
def test_the_law_of_a_count_from_its_moments(law):
    counts = np.arange(60.0)
    found = count_above(np.full(60, law.mean()), np.full(60, law.std()), counts)
    assert found == pytest.approx(law.sf(counts), abs=0.01)


def test_ratios_by_unit_shift_and_grade_and_a_minimum():
    model = steady(ICU=9, East=21, West=1)
    roster = pl.concat([totals(ICU=(5, 5), East=(4, 3), West=(2, 2)), totals("HCA", East=(1, 1))])
    ratio = {"all": 6, "night": 8, "ICU": 2, "East:assistant": 10}
    flags = wardcast.staff(model, roster, ratio=ratio, minimum={"West": 2}, horizon=1)
    assert needed(flags) == {
        ("ICU", "day", "nurse"): 5, ("ICU", "night", "nurse"): 5,
        ("East", "day", "nurse"): 4, ("East", "night", "nurse"): 3,
        ("East", "day", "assistant"): 3, ("East", "night", "assistant"): 3,
        ("West", "day", "nurse"): 2, ("West", "night", "nurse"): 2,
    }  # fmt: skip
    staffing = {
        "patients_a_nurse": {"all": {"day": 6, "night": 8}, "East": {"assistant": 10}},
        "hours_a_patient_day": {"ICU": 12},
        "minimum": {"West": 2},
    }
    site = {"format": 1, "staffing": staffing}
    assert wardcast.staff(model, roster, site=site, horizon=1).nurses.equals(flags.nurses)
    overruled = wardcast.staff(model, roster, site=site, ratio={"all": 3}, horizon=1)
    assert (
        needed(overruled)["East", "night", "nurse"],
        needed(overruled)["ICU", "day", "nurse"],
    ) == (7, 5)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "--ratio all=6"),
        ({"ratio": {"East": 6}}, 'No ratio is given for "West"'),
        ({"ratio": {"Easts": 6}}, 'Did you mean "East"'),
        ({"ratio": {"all": 0}}, "--ratio all"),
    ],
)
def test_ratios_that_are_missing_or_wrong(options, expected):
    with pytest.raises(wardcast.InputError, match=expected):
        wardcast.staff(steady(East=5, West=5), totals(East=(1, 1), West=(1, 1)), **options)


def test_moves_come_from_wards_that_can_spare_and_the_deepest_gap_is_requested_first():
    model = steady(ICU=8, East=24, West=6, Maternity=6, North=12)
    roster = totals(ICU=(3, 4), East=(1, 4), West=(3, 1), Maternity=(4, 1), North=(2, 1))
    given = {"ratio": {"all": 6, "ICU": 2}, "minimum": {"West:day": 2}, "horizon": 1}
    result = wardcast.staff(model, roster, **given)
    assert result.nurse_moves.drop("date", "grade").rows() == [("day", "West", "East", 1)]
    assert result.requests["shift", "unit"].rows() == [
        ("day", "East"), ("night", "North"), ("day", "ICU"), ("day", "East")
    ]  # fmt: skip
    assert "Monday 3 March, day shift: move 1 from West to East." in result.summary()
    assert wardcast.staff(model, roster, float_pool=0, **given).nurse_moves.is_empty()


def test_a_float_team_goes_where_it_is_needed():
    roster = pl.concat([totals(ICU=(3, 4)), totals(**{"Float pool": (1, 1)})])
    result = wardcast.staff(steady(ICU=8), roster, ratio={"all": 2}, horizon=1)
    assert result.nurse_moves["shift", "from_unit", "nurses"].rows() == [("day", "Float pool", 1)]


def test_a_nurse_for_each_bed_has_the_forecasts_chance_of_overflow():
    model = hospital({"ICU": 12}, icu=pathway("ICU", "about 4 days", 2.5, elective=False))
    roster = pl.DataFrame({"unit": ["ICU"], "hours": 144})
    forecast = wardcast.forecast(model=model, horizon=28, hours={"nursing": 12})
    p_over = forecast.census.filter(unit="ICU")["p_over"][-1]
    for demand, hours in ((model, {"nursing": 12}), (forecast.demand, None)):
        result = wardcast.staff(demand, roster, hours=hours, horizon=28)
        assert result.nurses["p_short"][-1] == pytest.approx(p_over, abs=0.005)
        assert result.staffing["p_short"][-1] == result.nurses["p_short"][-1]


@pytest.mark.parametrize("seed", range(3))
def test_more_staff_never_makes_it_worse_and_the_order_of_rows_changes_nothing(seed):
    random = np.random.default_rng(seed)
    units = {
        unit: pathway(unit, "about 2 days", random.uniform(4, 9), elective=False) for unit in "ABC"
    }
    model, counts = hospital(dict.fromkeys(units, 20), **units), random.integers(1, 6, (3, 2))

    def run(roster):
        return wardcast.staff(model, roster, ratio={"all": 4}, horizon=5)

    roster = totals(**dict(zip("ABC", counts.tolist(), strict=True)))
    result, shuffled = run(roster), run(roster.sample(fraction=1, shuffle=True, seed=seed))
    for name in ("nurses", "nurse_moves", "requests"):
        assert result.tables()[name].equals(shuffled.tables()[name])
    more = run(pl.concat([roster, totals(B=(1, 1))]))
    assert (more.nurses["p_short"] <= result.nurses["p_short"]).all()
    assert more.requests.height <= result.requests.height
    assert result.nurses.group_by("date", "shift").agg(pl.sum("moved"))["moved"].abs().sum() == 0


def test_from_stays_with_times_day_cases_count_by_their_hours(tmp_path, cli):
    """Each day 24 patients stay from 08:00 to 14:00, and 6 more stay for two days from noon."""
    midnights = [datetime(2025, 3, 2) - timedelta(n) for n in range(70)]
    stays = [
        ("Ward", night + timedelta(hours=start), night + timedelta(hours=start + hours))
        for night in midnights
        for start, hours, count in ((7.99, 6, 24), (11.99, 48, 6))
        for _ in range(count)
    ]
    table = pl.DataFrame(stays, ["unit", "start", "end"], orient="row").with_row_index("stay")
    table.with_columns(pl.when(pl.col("end") < datetime(2025, 3, 3)).then("end")).write_csv(
        tmp_path / "stays.csv"
    )
    grid = {"Name": ["Okonkwo", "Lindqvist"], "Ward": "Ward"}
    grid |= {f"{day(n):%d/%m/%Y}": ["D", "N"] for n in range(-3, 20)}
    pl.DataFrame(grid).write_csv(tmp_path / "grid.csv")
    files, out = (tmp_path / "stays.csv", tmp_path / "grid.csv"), tmp_path / "out"
    run = cli("staff", *files, "--ratio", "all=5", "--as-of", "2025-03-02", "--out", out)
    assert run.exit_code == 0, run.output
    hours = pl.read_csv(out / "staffing.csv")
    assert hours["date"].n_unique() == 7
    patients = hours.group_by("shift").agg(pl.mean("demand") * 5 / 12)
    assert dict(patients.rows()) == pytest.approx({"day": 12 + 24 / 2, "night": 12}, rel=0.06)
    assert all(b"Okonkwo" not in path.read_bytes() for path in out.iterdir() if path.is_file())


def test_hours_by_unit_in_a_forecast_and_a_sites_ratios_in_admit():
    model = steady(ICU=4, East=10)
    hours = {"icu:care": 12, "care": 4}
    demand = wardcast.forecast(model=model, hours=hours, horizon=1).demand.filter(activity="care")
    assert demand["mean"].to_list() == [48, 40, 88]
    with pytest.raises(wardcast.InputError, match='Did you mean "ICU"'):
        wardcast.forecast(model=model, hours={"IC:care": 12})
    for own in model["pathways"].values():
        del own["states"]["bed"]["demand"]
    site = {"format": 1, "staffing": {"patients_a_nurse": {"all": 5, "ICU": 2}}}
    given = {"roster": totals(ICU=(2, 2), East=(2, 2)), "site": site, "waiting": {"East": 0}}
    staffing = wardcast.admit(model=model, horizon=1, **given).staffing
    assert staffing["demand"].to_list() == pytest.approx([24] * 4)
