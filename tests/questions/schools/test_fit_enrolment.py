import io

import polars as pl
import pytest
from ruamel.yaml import YAML

import wardcast
from validation.schools import backtest, read, survival_to_grade_5
from wardcast.questions.schools import example as schools

COLUMNS = ["year", "grade", "enrolment", "repeaters"]
#: Grade 1: 10% repeat and 80% move up. Grade 2: 20% and 70%. Grade 3: 10% repeat.
ROWS = [
    (2023, "1", 100, 5), (2023, "2", 90, 9), (2023, "3", 50, 0),
    (2024, "1", 130, 10), (2024, "2", 98, 18), (2024, "3", 68, 5),
]  # fmt: skip


def table(rows=ROWS, columns=COLUMNS):
    return pl.DataFrame(rows, schema=columns, orient="row", strict=False)


def keys(result):
    return {notice.message.key.removeprefix("schools.") for notice in result.notices}


def test_rates_survival_and_next_year_by_hand():
    fitted = wardcast.fit(table())
    assert fitted.rates["repetition"].to_list() == pytest.approx([0.1, 0.2, 0.1])
    assert fitted.rates["promotion"].to_list() == pytest.approx([0.8, 0.7, 0.9])
    assert fitted.rates["dropout"].to_list() == pytest.approx([0.1, 0.1, 0])
    assert fitted.rates["survival"].to_list() == pytest.approx([1, 8 / 9, 8 / 9 * 7 / 8])
    total = wardcast.forecast(model=fitted.model, horizon=1).census.filter(unit="all")["mean"]
    assert total.to_list() == pytest.approx([296, 120 + 0.9 * 130 + 0.9 * 98 + 0.1 * 68])


def test_graduates_tell_finishing_from_dropping_out():
    counted = table().with_columns(graduates=pl.Series([None, None, 35, None, None, None]))
    last = wardcast.fit(counted).rates.row(-1, named=True)
    assert (last["promotion"], last["dropout"]) == pytest.approx((0.7, 0.2))


def test_negative_dropout_is_named_and_no_chance_exceeds_one():
    fitted = wardcast.fit(table([*ROWS[:4], (2024, "2", 128, 18), ROWS[5]]))
    said = next(str(n) for n in fitted.notices if n.warning)
    assert "negative drop-out" in said
    assert "grade 1, 2023 (100 pupils, yet 10 repeat and 110 move up)" in said
    first = fitted.flows.row(0, named=True)
    assert (first["promotion"], first["dropout"], first["surplus"]) == pytest.approx((0.9, 0, 20))
    assert fitted.rates["survival"].max() == 1
    arrivals = fitted.model["pathways"]["pupils"]["arrivals"]
    assert [(a["into"], a["mean"]) for a in arrivals] == [
        ({"grade 1": 1}, 120),
        ({"grade 2": 1}, 20),
    ]


def test_a_french_export_with_named_grades_totals_and_school_years(cli, tmp_path):
    names = {"1": "CP", "2": "CE1", "3": "CE2"}
    lines = [f"{year}-{year + 1};{names[grade]};{n};{r}" for year, grade, n, r in ROWS]
    path = tmp_path / "effectifs.csv"
    header = "Année scolaire;Niveau;Effectif;Redoublants"
    path.write_text("\n".join([header, *lines, "2024-2025;Total;296;33"]), encoding="utf-8")
    done = cli("fit", path, "--lang", "fr", "--out", tmp_path / "out")
    assert done.exit_code == 0 and "77,8" in done.stdout and "CP → CE1 → CE2" in done.stderr
    assert "CE1" in (tmp_path / "out" / "model.yaml").read_text(encoding="utf-8")


def test_the_order_of_rows_and_later_years_change_nothing():
    later = table([*ROWS, (2025, "1", 500, 1), (2025, "2", 1, 1), (2025, "3", 1, 0)]).reverse()
    assert wardcast.fit(later, as_of="2024-12-31").model == wardcast.fit(table()).model


def test_one_grade_spelt_two_ways_is_one_grade():
    rows = [(year, f"P{grade}" if year == 2023 else f"p {grade}", *n) for year, grade, *n in ROWS]
    assert wardcast.fit(table(rows)).rates["repetition"].to_list() == pytest.approx([0.1, 0.2, 0.1])


def test_thousands_are_not_read_as_decimals():
    rows = [(year, grade, f"1.{count:03}", "0") for year, grade, count, _ in ROWS]
    with pytest.raises(wardcast.InputError, match=r"1\.100.*thousands"):
        wardcast.fit(table(rows))


def test_an_unfinished_last_year_does_not_shorten_the_cycle():
    fitted = wardcast.fit(table([*ROWS, (2025, "1", 140, 12)]))
    assert "partial_year" in keys(fitted) and fitted.model == wardcast.fit(table()).model


def test_units_that_lack_figures_are_named():
    rows = [("whole", *row) for row in ROWS] + [("new", *row) for row in ROWS[3:]]
    rows += [("late", year - 1, *rest) for year, *rest in ROWS]
    rows += [("blank", *row[:3], None) for row in ROWS]
    fitted = wardcast.fit(table(rows, ["unit", *COLUMNS]))
    assert {"opened", "carried_forward", "no_repeaters"} <= keys(fitted)
    late = fitted.model["pathways"]["late"]["present"]
    assert [group["count"] for group in late] == [133, 124, 75]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (ROWS[:3], "only the year 2023"),
        ([*ROWS, ROWS[0]], "given twice"),
        ([*ROWS[:5], (2024, "3", 68, 70)], "more than the enrolment"),
        ([*ROWS[:5], (2024, "3", -68, 0)], "-68"),
        ([*ROWS[:5], (24, "3", 68, 5)], "not a year"),
        ([(year + (year > 2023), *rest) for year, *rest in ROWS], "two years in a row"),
    ],
)
def test_the_cause_is_named(rows, said):
    with pytest.raises(wardcast.InputError, match=said):
        wardcast.fit(table(rows))


@pytest.fixture(scope="module")
def example():
    files = schools.example().files
    return YAML(typ="safe").load(files["schools.yaml"]), pl.read_csv(
        io.BytesIO(files["enrolment.csv"])
    )


def test_data_overtake_an_experts_rates_and_leave_the_rest(example):
    expert, counts = example
    rates = wardcast.fit(counts).rates.filter(unit="country primary", group="low income")
    pupils, seen = rates.select("enrolment", "repetition").row(-1)
    model = wardcast.fit(counts, prior=expert, prior_worth=300).model
    states = model["pathways"]["country, low income"]["states"]
    chances = {name: move["chance"] for name, move in states["country primary 6"]["next"].items()}
    assert chances["country primary 6"] == pytest.approx(
        (pupils * seen + 300 * 0.07) / (pupils + 300)
    )
    assert chances["country middle 1"] == pytest.approx(9 * chances["town middle 1"], rel=1e-3)
    assert states["university 1"]["next"]["university 1"]["chance"] == 0.196 and model["norms"]
    today = wardcast.forecast(model=model, horizon=1).census.filter(horizon=0, unit="town primary")
    assert today["mean"].item() == counts.filter(year=2025, unit="town primary")["enrolment"].sum()
    with pytest.raises(wardcast.InputError, match=r'No pathway.*"hills'):
        wardcast.fit(
            counts.filter(unit="town primary").with_columns(unit=pl.lit("hills")), prior=expert
        )


def test_the_schools_example_has_cycles_a_delay_and_norms(example):
    result = wardcast.demo("schools")
    assert result.census["unit"].n_unique() == 7
    assert "at work" in example[0]["pathways"]["town, low income"]["states"]
    students = result.census.filter(unit="university", horizon=0)["mean"].item()
    assert result.norms.filter(norm="lecturers", unit="all")["mean"][0] == -(-students // 18)
    assert "primary teachers" in result.summary()
    assert "country primary: 2,965 now, and about 2,6" in result.summary()


def test_survival_to_grade_5_is_unescos(real_data):
    published = {"bfa": 80.45252, "mar": 95.79223, "sen": 76.08914}
    found = survival_to_grade_5(read("by_grade").filter(pl.col("country").is_in(list(published))))
    assert dict(found.filter(year=2015)["country", "ours"].rows()) == pytest.approx(
        published, abs=1e-4
    )


def test_next_years_enrolment_beats_no_change(real_data):
    found = backtest(read("by_grade").filter(pl.col("country") < "e"), horizon=1)
    ours, naive = ((found[name] / found["seen"] - 1).abs().mean() for name in ("mean", "before"))
    assert found.height > 40 and ours < naive
