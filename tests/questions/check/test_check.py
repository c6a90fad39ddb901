from datetime import date, datetime

import polars as pl

import wardcast
from tests.tables.samples import as_csv, saved, stay_rows


def test_it_counts_what_was_planted(tmp_path):
    header, *rows = stay_rows(900, days=120)
    rows = [row for row in rows if not (row[3] == "Réa" and row[1].month == 2)]
    rows = [[str(index), *row[1:]] for index, row in enumerate(rows)]
    day = datetime(2024, 3, 1).replace
    planted = [
        rows[0],
        ["x", day(day=1), day(day=5), "Ward 3"],
        ["x", day(day=3), day(day=8), "Médecine"],
        ["x", day(day=12), day(day=14), "Médecine"],
        ["y", day(day=9), day(day=2), "Ward 3"],
    ]
    result = wardcast.check(saved(tmp_path, as_csv([["Séjour", *header[1:]], *rows, *planted])))
    counts = {"rows": len(rows) + 5, "set_aside": 1, "duplicates": 1, "overlaps": 1, "returns": 1}
    assert dict(result.findings.iter_rows()) == counts
    assert dict(result.roles.iter_rows())["stay"] == "Séjour"
    icu = result.units.filter(unit="Réa").row(0, named=True)
    ours = [row for row in rows if row[3] == "Réa"]
    assert (icu["passages"], icu["present"]) == (len(ours), sum(row[2] is None for row in ours))
    assert result.units["admissions"][-1] == len(rows) + 2
    [(unit, first, last)] = result.gaps.rows()
    assert unit == "Réa"
    assert date(2024, 1, 29) <= first <= date(2024, 2, 1)
    assert date(2024, 2, 29) <= last <= date(2024, 3, 3)


def test_it_lists_every_faulty_row_of_a_table_that_a_forecast_refuses(cli, tmp_path):
    path = saved(tmp_path, as_csv([*stay_rows(), *[["z", "hier", None, "Réa"]] * 9]))
    assert cli("forecast", path).exit_code == 2
    done = cli("check", path, "--out", tmp_path / "out", "--lang", "fr")
    assert (done.exit_code, "Une prévision refuserait" in done.stdout) == (0, True)
    rejected = pl.read_csv(tmp_path / "out" / "rejected.csv")
    assert rejected.columns == [
        "rejected_row",
        "rejected_file",
        "rejected_because",
        *stay_rows()[0],
    ]
    assert rejected["rejected_because"].str.contains("pas une date").to_list() == [True] * 9
