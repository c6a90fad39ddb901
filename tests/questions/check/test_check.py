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


def test_it_gives_each_checks_result_and_takes_a_repair_by_flag_or_from_the_site(cli, tmp_path):
    stale = [[f"old {year}", datetime(year, 1, 5), None, "Réa"] for year in range(2018, 2023)]
    path = saved(tmp_path, as_csv([*stay_rows(400), *stale]))
    found = wardcast.check(path, capacity={"Médecine": 200})
    assert found.checks.filter(status="warning")["check"].to_list() == ["stale", "beds"]
    assert "stays never closed (to be settled)" in found.summary()
    site = {"format": 1, "export": {"repair": {"stale": True}}}
    for settled in (wardcast.check(path, repair={"stale": True}), wardcast.check(path, site=site)):
        assert settled.units["present"][-1] == found.units["present"][-1] - 5
        assert not any(notice.warning for notice in settled.notices)
    assert 'Did you mean "stale"' in cli("check", path, "--repair", "stal=yes").output


def test_a_morning_export_with_times_is_no_warning():
    rows = [row for row in stay_rows(3000)[1:] if row[1] < datetime(2024, 3, 4, 8)]
    table = pl.DataFrame(rows, stay_rows()[0], orient="row")
    table = table.with_columns(pl.when(pl.col("end") < datetime(2024, 3, 4, 8)).then("end"))
    assert [(n.message.key, n.warning) for n in wardcast.check(table).notices] == [
        ("moment.found", False)
    ]


def test_it_takes_a_series_of_admissions():
    days = pl.date_range(date(2025, 3, 3), date(2025, 5, 30), eager=True).alias("date")
    weekday = pl.col("date").dt.weekday()
    table = days.to_frame().filter(weekday < 6).with_columns(admissions=40 + 80 * (weekday == 1))
    found = wardcast.check(table)
    assert found.checks.rows() == [("rhythm", "repaired"), ("agreement", "clear")]
    assert "changement de déclaration (corrigé)" in found.summary("fr")
