import polars as pl
import pytest

from wardcast.errors import InputError
from wardcast.tables.kinds.population import read_population
from wardcast.tables.table import Reading
from wardcast.tables.values.ages import OLDEST, Ages, read_ages

OLD = Ages(75, OLDEST)


def projection(rows, headers=("year", "age", "people")):
    return read_population(pl.DataFrame(rows, schema=list(headers), orient="row"), Reading())


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("75", "75"), ("75.0", "75"), ("75-79", "75-79"), ("De 75 à 79 ans", "75-79"),
        ("Y75-79", "75-79"), ("85+", "85+"), ("85 ans et plus", "85+"), ("Y_GE85", "85+"),
        ("90 and over", "90+"), ("under 1", "0"), ("Moins de 20 ans", "0-19"), ("Y_LT5", "0-4"),
        ("15 and under", "0-15"), ("60 à moins de 75 ans", "60-74"), ("79-75", "None"),
        ("2030", "None"), ("old", "None"), ("7.5", "None"),
    ],
)  # fmt: skip
def test_ages(text, meant):
    assert str(read_ages(text)) == meant


def test_bands_are_cut_evenly_and_years_joined_by_lines():
    bands = {"70-79": 100, "80+": 30, "Total": 900, "70 and over": 130}
    found = projection([(y, a, n * k) for y, k in ((2025, 1), (2030, 2)) for a, n in bands.items()])
    assert found.people([2020, 2025, 2026, 2040], OLD) == pytest.approx([80, 80, 96, 160])
    with pytest.raises(InputError, match=r"one band for the ages 80\+"):
        found.people([2025], Ages(85, OLDEST))
    with pytest.raises(InputError, match="does not cover the ages 65"):
        found.people([2025], Ages(65, OLDEST))


def test_nested_open_bands_count_nobody_twice():
    found = projection([(2025, "65+", 100), (2025, "75+", 40), (2025, "85+", 10)])
    assert [found.people([2025], Ages(a, OLDEST))[0] for a in (65, 75, 85)] == pytest.approx(
        [100, 40, 10]
    )


def test_totals_of_sexes_and_of_units_count_nobody_twice():
    rows = [
        (2025, "75+", unit, sex, size * share)
        for unit, size in (("Nord", 10), ("Sud", 30), ("Pays", 40))
        for sex, share in (("Hommes", 1), ("Femmes", 2), ("Ensemble", 3))
    ]
    found = projection(rows, ("Année", "Âge", "Région", "Sexe", "Population"))
    assert [found.people([2025], OLD, unit)[0] for unit in (None, "nord")] == [120, 30]
    with pytest.raises(InputError, match='no population for "Est"'):
        found.people([2025], OLD, "Est")


@pytest.mark.parametrize(
    ("last", "said"),
    [
        (("2025", "75+", "a", 6), "row 3.*given twice"),
        (("soon", "75+", "a", 6), "row 3.*not a year"),
        (("2026", "old", "a", 6), "row 3.*not an age"),
        (("2026", "75+", "b", 6), 'no row for "a" in 2026'),
    ],
)
def test_faults_are_named(last, said):
    with pytest.raises(InputError, match=said):
        projection([("2025", "75+", "a", 5), last], ("year", "age", "unit", "people"))


@pytest.mark.parametrize(
    "text",
    [
        "Projection\n\nÂge;2025;2030\n70-74;10;20\n75-79;5;10\n80 et plus;3;6\nTotal;18;36\n",
        "Year,All ages,70-74,75-79,80+\n2025,18,10,5,3\n2030,36,20,10,6\n",
        "year,age,men,women,total\n2025,75+,3,5,8\n2030,75+,6,10,16\n",
    ],
)
def test_a_column_for_each_year_age_or_sex(text, tmp_path):
    (tmp_path / "projection.csv").write_text(text, encoding="utf-8")
    found = read_population(tmp_path / "projection.csv", Reading())
    assert found.people([2025, 2030], OLD) == pytest.approx([8, 16])


def test_a_blank_cell_does_not_pass_for_a_fall_in_the_population():
    found = projection(
        [(2025, "75-84", 9), (2025, "85+", 3), (2030, "75-84", 9), (2030, "85+", None)]
    )
    with pytest.raises(InputError, match=r"does not cover the ages 75\+ in 2030"):
        found.people([2030], OLD)
