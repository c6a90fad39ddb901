import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wardcast
from tests.questions.schools.tables import (
    K_TO_12,
    flat,
    keys,
    long,
    rolls,
    shrinking,
    state,
    steady,
)
from wardcast.population.engine.build import build_population
from wardcast.population.engine.census import census_moments
from wardcast.population.engine.cohorts import follow
from wardcast.population.model.file import Model
from wardcast.population.schools.projection import Laws

STATE = state()
SMALL = state(districts=2, years=range(2019, 2025))


@pytest.fixture(scope="module")
def small():
    return wardcast.forecast(SMALL, class_size=25, teachers_per_class=1.2, capacity={"High 0": 450})


def test_pupils_by_grade_follow_their_cohorts():
    result = wardcast.forecast(shrinking())
    assert result.census.filter(unit="all")["mean"].to_list() == [
        1612,
        1564,
        1520,
        1480,
        1444,
        1412,
    ]
    ahead = result.grades.filter(unit="school", horizon=1)
    assert ahead["grade"].to_list() == K_TO_12
    assert ahead["mean"].to_list() == [100, *range(100, 148, 4)]
    assert result.summary().startswith("1,612 pupils now, and about 1,412 in 2029")


def test_the_table_and_its_saved_model_give_one_answer(small, tmp_path):
    small.save(tmp_path)
    again = wardcast.forecast(model=tmp_path / "model.yaml", horizon=5, capacity={"High 0": 450})
    for name, table in small.tables().items():
        assert_frame_equal(table, again.tables()[name])
    assert Model.model_validate(small.model).model_dump(exclude_defaults=True) == small.model


def test_any_name_survives_the_model_file(tmp_path):
    names = ["“St. Mary’s”: no. 1", "No", "007", "a, b #2", "École\\n {x}", "all", "2020-01-01"]
    table = steady(lambda year: {name: flat(20 + 3**k) for k, name in enumerate(names) if k != 5})
    wardcast.fit(table).save(tmp_path)
    assert list(rolls(wardcast.forecast(model=tmp_path / "model.yaml"), 0)) == [
        *names[:5],
        names[6],
        "all",
    ]


def test_moments_are_the_general_engines(small):
    content = small.model
    next(iter(content["pathways"].values()))["arrivals"][0] |= {"growth": 0.1, "then": {3: 9.0}}
    model = Model.model_validate(content)
    exact = census_moments(follow(build_population(model, model.as_of, 5)))
    ours = wardcast.forecast(model=content, horizon=5)
    assert ours.census["mean"].to_numpy() == pytest.approx(exact.mean.T.ravel())
    assert ours.census["sd"].to_numpy() == pytest.approx(
        np.sqrt(exact.variance.T.ravel()), abs=1e-4
    )
    sums = ours.grades.group_by("unit", "horizon", maintain_order=True).agg(pl.sum("mean"))
    assert sums["mean"].to_numpy() == pytest.approx(exact.mean.T.ravel())


@pytest.mark.parametrize("last_year", [2020, 2023])
def test_a_closed_school_is_not_projected_and_a_merger_is_soon_past(last_year):
    merged = steady(
        lambda year: (
            {"Alder": flat(100)} if year > last_year else {"Alder": flat(60), "Birch": flat(40)}
        )
    )
    result = wardcast.forecast(merged)
    assert rolls(result, 0) == {"Alder": 500, "all": 500}
    assert rolls(result, 5) == pytest.approx({"Alder": 500, "all": 500})
    assert rolls(result, 5, "q2.5")["Alder"] > 300
    assert ("just_closed" if last_year == 2023 else "closed") in keys(result)


@pytest.mark.parametrize("zeros", [True, False])
@pytest.mark.parametrize("moved", [2022, 2024])
def test_a_grade_moves_from_one_school_to_another(zeros, moved):
    def sizes(year):
        top, none = 4 + (year >= moved), flat(0, 1, 8) if zeros else {}
        return {"Primary": none | flat(100, 1, top), "Middle": none | flat(100, top + 1, 8)}

    result = wardcast.forecast(model=wardcast.fit(steady(sizes)).model, horizon=5)
    for horizon in (0, 1, 5):
        assert rolls(result, horizon) == pytest.approx({"Primary": 500, "Middle": 300, "all": 800})


def test_new_schools_missed_returns_and_strays():
    def sizes(year):
        found = {"Steady": flat(70), "Stray": {1: year % 2} | flat(45, 2, 5)}
        found |= {"New": flat(31)} if year == 2024 else {}
        found |= {} if year == 2023 else {"Missed": flat(22)}
        return found | {"Blank": flat(None if year == 2024 else 13)}

    result = wardcast.forecast(steady(sizes))
    expected = {"Steady": 350, "Stray": 180, "Missed": 110, "Blank": 65, "New": 155, "all": 860}
    assert rolls(result, 0) == expected
    assert rolls(result, 5) == pytest.approx(expected, rel=0.01)
    assert keys(result).index("carried_forward") < keys(result).index("opened")


def test_schools_that_grow_or_wind_down_a_grade_a_year():
    def sizes(year):
        found = {"Steady": flat(70), "Closing": flat(40, max(1, year - 2021), 5)}
        return found | ({"Opening": flat(33, 1, year - 2021)} if year > 2021 else {})

    ahead = rolls(wardcast.forecast(steady(sizes)), 5)
    assert ahead == pytest.approx({"Steady": 350, "Closing": 0, "Opening": 165, "all": 515})


def test_a_large_cohort_reaches_the_middle_schools_of_its_own_district():
    rows = [
        (year, district, f"{district} {name}", grade,
         share * (300 if (district, year - grade) == ("East", 2019) else 100))
        for year in range(2019, 2025)
        for district in ("East", "West")
        for name, share, grades in (("Primary", 1, "12345"), ("A", 0.6, "678"), ("B", 0.3, "678"))
        for grade in map(int, grades)
    ]  # fmt: skip
    result = wardcast.forecast(long(rows, "year", "district", "school", "grade", "pupils"))
    intake = dict(result.grades.filter(horizon=1, grade="6").select("unit", "mean").rows())
    assert intake == pytest.approx(
        {"East A": 180, "East B": 90, "West A": 60, "West B": 30, "all": 360}
    )


def test_births_or_a_projection_drive_the_first_grade():
    table = steady(lambda year: {"Alder": flat(60)})
    children = {year: 500 if year > 2025 else 1000 for year in range(2015, 2031)}
    births = pl.DataFrame({"Year": [y - 6 for y in children], "Births": list(children.values())})
    projection = long(
        [(y, age, n if age == 6 else 7) for y, n in children.items() for age in (5, 6)],
        "year",
        "age",
        "people",
    )
    for population in (births, projection):
        result = wardcast.forecast(table, population=population, horizon=3)
        assert result.census.filter(unit="all")["mean"].to_list() == [300, 300, 270, 240]
    with pytest.raises(wardcast.InputError, match="from 2015 to 2019"):
        wardcast.forecast(table, population=births.head(5))


def test_classes_are_rounded_up_in_each_grade(small):
    today = SMALL.filter(year=2024).group_by("school").agg((pl.col("pupils") / 25).ceil().sum())
    now = small.norms.filter(horizon=0, unit="North 0")
    classes = dict(today.rows())["North 0"]
    assert now["q50"].to_list() == [classes, np.ceil(1.2 * classes)]
    grades = small.grades.filter(horizon=5, unit="North 0")
    random = np.random.default_rng(0)
    drawn = (
        grades["mean"].to_numpy()
        + grades["sd"].to_numpy() * random.standard_t(4, (9999, 1)) / 2**0.5
    )
    later = small.norms.filter(horizon=5, unit="North 0", norm="classes")["mean"].item()
    assert later == pytest.approx(np.ceil(drawn.round() / 25).sum(axis=1).mean(), abs=0.15)


def test_the_chance_of_passing_the_places():
    laws = Laws(np.full((4, 1), 100.0), 10 * np.sqrt(np.arange(4.0))[:, None])
    random = np.random.default_rng(1)
    steps = random.standard_normal((3, 200_000)) * np.sqrt(2 / random.chisquare(4, 200_000))
    over = (100 + 10 * steps.cumsum(axis=0)).round() > 110
    places = np.full((4, 1), 110.0)
    assert laws.chance_above(places)[1:, 0] == pytest.approx(over.mean(axis=1), abs=0.004)
    ever = np.maximum.accumulate(over).mean(axis=1)
    assert laws.chance_above_by(places)[1:, 0] == pytest.approx(ever, abs=0.015)


def test_the_answer_opens_with_the_trend_then_room_then_emptying(tmp_path):
    def sizes(year):
        cohorts = {grade: year - grade - 2013 for grade in range(1, 6)}
        return {
            "Rising": {grade: 50 + 10 * later for grade, later in cohorts.items()},
            "Falling": {grade: 120 - 10 * later for grade, later in cohorts.items()},
        }

    (tmp_path / "places.csv").write_text(
        "École;Places\nRising;700\nFalling;400\n", encoding="utf-8"
    )
    result = wardcast.forecast(steady(sizes), capacity=tmp_path / "places.csv")
    trend, room, emptying, *_ = result.summary().splitlines()
    assert trend.startswith("850 pupils now") and "Rising (from 2026, up to 50 over)" in room
    assert "Falling (200 to 100)" in emptying and "se vide" in result.summary("fr")
    more = result.what_if(scale_arrivals=1.1, close_beds={"Rising": -200})
    assert more.what_if_census.filter(unit="all")["mean"][-1] == pytest.approx(935)
    assert "0 schools are then likely to lack room, in place of 1" in more.summary()
    assert all("<table" in each._report() for each in (more, wardcast.check(steady(sizes))))


def test_the_backtest_is_the_forecast_of_its_day_and_beats_both_baselines():
    result = wardcast.backtest(STATE, origins=5)
    then = wardcast.forecast(STATE, as_of="2021-12-31", horizon=3).census.filter(
        pl.col("horizon") > 0
    )
    scored = result.forecasts.filter(pl.col("origin").dt.year() == 2021, method="wardcast")
    columns = ["unit", "horizon", "q2.5", "q50", "q97.5"]
    assert sorted(scored.select(columns).rows()) == sorted(then.select(columns).rows())
    schools = result.scores.filter(pl.col("unit") != "all")
    error = dict(schools.group_by("method").agg(pl.mean("median_error")).rows())
    assert error["wardcast"] < 0.8 * min(error["progression"], error["persistence"])
    assert 0.92 < schools["coverage_95"].mean() < 0.995 and "<table" in result._report()


def test_the_baseline_is_the_planners_ratio():
    table = long(
        [
            (2020 + y, "A", str(g + 1), n)
            for y, row in enumerate([(80, 50), (100, 88), (60, 70)])
            for g, n in enumerate(row)
        ]
    )
    made = wardcast.backtest(table).forecasts.filter(unit="A")
    assert dict(made.select("method", "q50").rows()[1:]) == pytest.approx(
        {"progression": 90 + 110, "persistence": 188}
    )


def test_check_tells_what_changed():
    table = SMALL.filter(~((pl.col("school") == "North 0") & (pl.col("year") == 2021)))
    result = wardcast.check(table.filter((pl.col("school") != "South 1") | (pl.col("year") < 2023)))
    assert result.usable and result.gaps.rows() == [("North 0", 2021)]
    assert "7 schools are open, and 1 has closed" in result.summary()
    assert not wardcast.check(SMALL.filter(year=2024)).usable


def test_options_that_do_not_apply_are_not_ignored():
    assert "unused_options" in keys(wardcast.forecast(SMALL, country="FR"))
    with pytest.raises(wardcast.InputError, match="--class-size applies to a table of enrolment"):
        wardcast.forecast(pl.DataFrame({"start": ["2024-01-01"], "end": [None]}), class_size=20)


def test_new_hampshire_as_published(real_data):
    result = wardcast.forecast(real_data / "populations" / "new_hampshire")
    today = rolls(result, 0)
    assert today.pop("all") == 160_273 and len(result.notices) <= 15
    assert min(today.values()) > 0 and len(today) > 490
