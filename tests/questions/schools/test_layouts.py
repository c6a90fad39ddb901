"""However a table is laid out, it holds the same pupils."""

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.questions.schools.tables import (
    K_TO_12,
    flat,
    keys,
    long,
    published,
    rolls,
    shrinking,
    state,
    steady,
    workbook,
)
from wardcast.notices import Notices
from wardcast.tables.kinds.enrolment.grades import in_order, read_grade
from wardcast.tables.kinds.enrolment.reading import read_enrolment
from wardcast.tables.kinds.enrolment.years import years_of
from wardcast.tables.table import Reading

STATE = state(districts=3, years=range(2021, 2025))
TRUTH = {
    row[:3]: row[3] for row in STATE.select("school", "year", "grade", "pupils").rows() if row[3]
}


def read(source, **columns):
    return read_enrolment(source, Reading(columns))


def counts(source, **columns):
    table = read(source, **columns)
    assert table.graded == 13
    return {
        (table.units[school], table.years[year], K_TO_12[grade]): table.pupils[school, year, grade]
        for school, year, grade in np.argwhere(table.pupils > 0)
    }


def by_year():
    for (year,), own in STATE.partition_by("year", as_dict=True).items():
        yield (
            year,
            own.pivot("grade", index=["district", "number", "school"], values="pupils").rows(),
        )


def test_a_workbook_a_year_with_the_year_in_its_title(tmp_path):
    published(STATE, tmp_path)
    assert counts(tmp_path) == TRUTH
    result = wardcast.forecast(tmp_path)
    assert result.census.equals(wardcast.forecast(STATE).census) and len(result.notices) < 9


def test_a_sheet_a_year_with_codes_within_districts_and_their_totals(tmp_path):
    sheets = {"Notes": [["About these figures"], ["Counted in October"]]}
    for year, rows in by_year():
        grades = ["KG" if year < 2023 else "Grade K", *(f"GR{grade:02}" for grade in range(1, 13))]
        body = [["LEA Code", "LEA Name", "School Code", "School", *grades, "K-5", "% GR01"]]
        for first in range(0, len(rows), 4):
            own, code = rows[first : first + 4], f"{first + 1:03}" if year % 2 else first + 1
            sums = np.sum([row[3:] for row in own], axis=0).tolist()
            body += [[code, own[0][0], "0000", own[0][0], *sums, sum(sums[:6]), 0.1]]
            body += [
                [code, r[0], r[1] % 100, r[2], *(n or None for n in r[3:]), 7, 0.1] for r in own
            ]
        sheets[f"SY{year % 100}-{year % 100 + 1}"] = body
    assert counts(workbook(tmp_path / "all.xlsx", sheets)) == TRUTH


def test_boys_and_girls_under_each_grade_beside_a_sheet_of_districts(tmp_path):
    for year, rows in by_year():
        top = ["School", *(cell for grade in K_TO_12 for cell in (f"Grade {grade}", None, None))]
        body = [[r[2], *(part for n in r[3:] for part in (n // 2, n - n // 2, n))] for r in rows]
        districts = [["District", *K_TO_12], ["Everywhere", *range(900, 913)]]
        schools = [top, [None, *["Boys", "Girls", "Total"] * 13], *body]
        name = f"enrol_{year % 100}{year % 100 + 1}.xlsx"
        workbook(tmp_path / name, {"District": districts, "School": schools})
    assert counts(tmp_path) == TRUTH


def test_a_printed_report_with_other_counts_and_the_same_schools_by_sex(tmp_path):
    header = [
        "Resident District Name",
        "Attending School Name",
        *K_TO_12,
        "Special Ed",
        "Total K-12",
    ]
    for year, rows in by_year():
        body = [[None if k % 4 else r[0], *r[2:], 11, sum(r[3:])] for k, r in enumerate(rows)]
        by_sex = [[r[2], sex, *[1] * 13] for r in rows for sex in "MF"]
        sheets = {"By sex": [["School", "Sex", *K_TO_12], *by_sex], "All": [header, *body]}
        workbook(tmp_path / f"fall {year}.xlsx", sheets)
    assert counts(tmp_path) == TRUTH and read(tmp_path).districts == read(STATE).districts


def test_a_school_named_only_on_its_first_row():
    wide = STATE.select("school", "grade", "year", "pupils").pivot("year", values="pupils")
    assert counts(wide.with_columns(pl.when(grade="K").then("school"))) == TRUTH


def test_a_column_for_each_year_and_totals_under_any_name(tmp_path):
    towns = STATE.group_by("year", "grade", "district", maintain_order=True).agg(pl.sum("pupils"))
    whole = STATE.group_by("year", "grade", maintain_order=True).agg(pl.sum("pupils"))
    parts = [
        STATE.drop("number"),
        towns.with_columns(school=pl.col("district") + " Unified"),
        whole.with_columns(school=pl.lit("Erewhon")),
    ]
    rows = pl.concat(parts, how="diagonal")
    everyone = rows.group_by("year", "district", "school", maintain_order=True).agg(
        pl.sum("pupils")
    )
    rows = pl.concat([rows, everyone.with_columns(grade=pl.lit("Roll"))], how="diagonal")
    rows = rows.with_columns(pl.format("{}/{}", "year", pl.col("year") + 1))
    rows.pivot("year", values="pupils").write_csv(tmp_path / "years.csv")
    assert counts(tmp_path / "years.csv") == TRUTH


def test_groups_that_overlap_yield_to_their_total():
    groups = {"All Students": 1, "Female": 0.5, "Male": 0.5, "Low income": 0.25}
    rows = pl.concat(
        STATE.with_columns(pl.col("pupils") * share, subgroup=pl.lit(name)).cast({"pupils": float})
        for name, share in groups.items()
    )
    assert counts(rows) == TRUTH
    assert set(read(rows.filter(pl.col("subgroup") != "Low income")).groups) == {"Female", "Male"}


@pytest.mark.parametrize("name", ["District Total", "SubTotal", "Ensemble", "Riverton", None])
def test_a_total_is_no_school(name):
    table = steady(lambda year: {"Alder": flat(60), "Birch": flat(40), name: flat(100)})
    assert rolls(wardcast.forecast(table), 0) == {"Alder": 300, "Birch": 200, "all": 500}


def test_schools_that_only_sound_like_totals_or_match_each_other_are_kept():
    names = ("Ensemble scolaire Saint-Luc", "Total Learning Center", "All Saints", "State Street")
    table = steady(lambda year: dict(zip(names, map(flat, (60, 60, 25, 31)), strict=True)))
    assert read(table).units == names
    assert len(read(steady(lambda year: {"Alder": flat(60), "Birch": flat(60)})).units) == 2


@pytest.mark.parametrize("name", ["All Grades", "K-12", "Everyone"])
def test_a_total_is_no_grade(name):
    totals = shrinking().group_by("year").agg(pl.sum("pupils"), grade=pl.lit(name))
    assert (
        rolls(wardcast.forecast(pl.concat([shrinking(), totals], how="diagonal")), 0)["all"] == 1612
    )


def test_the_french_ministrys_columns(tmp_path):
    grades = ["CP", "CE1", "CE2", "CM1", "CM2"]
    wide = shrinking(grades).pivot("grade", values="pupils")
    wide = wide.select(
        pl.col("year").alias("Rentrée scolaire"),
        pl.lit("Les Tilleuls").alias("École"),
        pl.lit(5).alias("Nombre total de classes"),
        (pl.sum_horizontal(grades) + 8).alias("Nombre total d'élèves"),
        *(pl.col(grade).alias(f"Nombre d'élèves en {grade} hors ULIS") for grade in grades),
    )
    wide.write_csv(tmp_path / "ecoles.csv", separator=";")
    today = wardcast.forecast(tmp_path / "ecoles.csv").grades.filter(horizon=0, unit="Les Tilleuls")
    assert today.select("grade", "q50").rows() == [
        *zip(grades, range(100, 120, 4), strict=True),
        ("ungraded", 8),
    ]


@pytest.mark.parametrize(
    "order",
    [
        "PK,K,1,2,10,11,12",
        "Pre-K 3,PK4,TK,Kindergarten,1st Grade,2nd Grade,Third Grade",
        "Nursery,Reception,Year 1,Year 2,Year 10",
        "PS,MS,GS,CP,CE1,CE2,CM1,CM2,6ème,5ème,4e,3e,2nde,1ère,Terminale",
        "Sixième,Cinquième,Quatrième,Troisième",
        "Maternelle 4 ans,Maternelle 5 ans,1re année,2e année,6e année,Secondaire 1,Secondaire 2",
        "1re,2e,3e,4e,5e,6e",
        "CI,CP,CE1",
        "P1,P2,P7,S1,S2",
        "college 1,college 2,college 10",
    ],
)
def test_the_order_of_grades(order):
    assert in_order(sorted(order.split(",")), Notices()).names == tuple(order.split(","))


@pytest.mark.parametrize(
    "header", ["Total", "K-12", "K12", "9-12", "% Grade 1", "2019", "Male", "SAU #"]
)
def test_what_is_no_grade(header):
    assert read_grade(header) is None


def test_years():
    written = ["2019-20", "2019/2020", "201920", "SY 19-20", "Fall 2019", "2019-10-01", "2019"]
    assert set(years_of(written).values()) == {2019}
    assert list(years_of(["1920", "2021", "2122"]).values()) == [2019, 2020, 2021]
    assert list(years_of(["2020", "2021"]).values()) == [2020, 2021]


@pytest.mark.parametrize("ungraded", [0, 12])
def test_grades_sorted_as_text_and_ungraded_pupils(ungraded):
    others = long([(year, "UG", ungraded) for year in range(2019, 2025)], "year", "grade", "pupils")
    table = pl.concat([shrinking(), others]).sort("year", "grade")
    fitted = wardcast.fit(table)
    assert fitted.rates["grade"].to_list() == K_TO_12
    assert fitted.rates["survival"].min() == 1 and fitted.rates["dropout"].max() == 0
    assert rolls(wardcast.forecast(model=fitted.model, horizon=5), 5)["all"] == 1412 + ungraded


def test_a_doubtful_order_lists_every_grade():
    names = [f"{letter} class" for letter in "abcdehijlnoquvw"]
    said = next(n for n in wardcast.fit(shrinking(names)).notices if "order" in n.message.key)
    assert said.warning and all(name in str(said) for name in names)


@pytest.mark.parametrize("mark", ["<5", "*", "n<10", "≤ 10", "s", "-999", "1-9"])
def test_hidden_cells_are_unknown(mark):
    table = steady(lambda year: {"Alder": flat(60), "Birch": flat(4)}).cast({"pupils": str})
    table[27, "pupils"] = table[57, "pupils"] = mark
    result = wardcast.forecast(table)
    assert rolls(result, 0)["all"] == rolls(result, 5)["all"] == 320 and "hidden" in keys(result)


def test_a_rows_total_holds_its_hidden_cells():
    wide = steady(lambda year: {"Alder": flat(60), "Birch": flat(7)}).pivot(
        "grade", values="pupils"
    )
    wide = wide.with_columns(Total=pl.sum_horizontal(list("12345"))).cast({"1": str, "2": str})
    wide[-1, "1"] = wide[-1, "2"] = "*"
    wide[-1, "Total"] = 26
    assert rolls(wardcast.forecast(wide), 0)["Birch"] == 26


def test_a_school_is_known_by_its_number_and_keeps_its_name():
    def schools(year):
        yield "East", 1, "Lincoln"
        yield "West", 2, "Lincoln"
        yield "West", 3, "Old name" if year < 2022 else "New name"
        yield "West", 4 if year < 2023 else 40, "Renumbered"

    rows = [
        (year, *school, grade, 50 + 7 * (school[1] % 9))
        for year in range(2019, 2025)
        for school in schools(year)
        for grade in "123"
    ]
    table = read(long(rows, "Year", "District", "School ID", "School", "Grade", "Pupils"))
    assert table.units == ("Lincoln (East)", "Lincoln (West)", "New name", "Renumbered")
    assert table.listed.all()


def test_bad_files_are_named(tmp_path):
    first, *_ = published(STATE, tmp_path)
    (tmp_path / "twice.xlsx").write_bytes(first.read_bytes())
    with pytest.raises(wardcast.InputError, match=r"twice\.xlsx, row 6.*2021-22.*another file"):
        wardcast.forecast(tmp_path)
    undated = workbook(
        tmp_path / "undated.xlsx", {"Sheet": [["School", 1, 2, 3], ["A", 9, "x9", 9]]}
    )
    with pytest.raises(wardcast.InputError, match=r"undated\.xlsx.*neither the title nor the name"):
        wardcast.forecast(undated)
    with pytest.raises(wardcast.InputError, match=r'row 2: "2" \(x9\) is not a number'):
        wardcast.forecast(undated.rename(tmp_path / "2024.xlsx"))


def test_an_english_authoritys_number_on_roll():
    rows = [
        (f"{year}/{year - 1999}", 100200, "St Mary's", "North", grade, 30)
        for year in (2023, 2024)
        for grade in ("Reception", "Year 1", "Year 2")
    ]
    headers = "Academic year", "URN", "School name", "Planning area", "NC Year", "Number on roll"
    assert wardcast.forecast(long(rows, *headers)).summary().startswith("90 pupils now")


def test_a_towns_table_gives_its_own_places_and_the_classes_if_grades_are_mixed():
    rows = [
        (year, school, *[size] * 5, places + year - 2024)
        for year in (2023, 2024)
        for school, size, places in (("Bourg", 7, 50), ("Pasteur", 30, 140))
    ]
    table = long(rows, "Rentrée", "École", "CP", "CE1", "CE2", "CM1", "CM2", "Capacité d'accueil")
    result = wardcast.forecast(table, class_size=24)
    assert result.census.filter(horizon=0)["capacity"].to_list() == [50, 140, 190]
    assert "the fewest would be 9 now" in result.summary()  # 2 and 7, in place of 5 and 10.
    assert "give them (--population)" in result.summary()
    given = wardcast.forecast(table, capacity={"Bourg": 60}).census
    assert given.filter(horizon=0)["capacity"].to_list() == [60, 140, 200]


def test_places_beside_one_grade_are_not_taken_for_the_schools():
    result = wardcast.forecast(steady(lambda year: {"A": flat(25)}).with_columns(places=30))
    assert "places_unused" in keys(result) and result.census["capacity"].is_null().all()


@pytest.mark.parametrize(
    "headers", [("School", "2023-24", "2024-25"), ("École", "Année", "Élèves")]
)
def test_totals_alone_are_refused_for_want_of_grades(headers):
    with pytest.raises(wardcast.InputError, match="a row or a column for each grade"):
        wardcast.forecast(long([("A", 2023, 300), ("B", 2024, 200)], *headers))
