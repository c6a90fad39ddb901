from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tests.tables.samples import as_csv, expected_journeys, read, said, saved, stay_rows
from wardcast.errors import InputError
from wardcast.periods import OPEN, day_number
from wardcast.tables.kinds.stays import linking
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.sources import delimited
from wardcast.tables.sources.loading import load_table
from wardcast.tables.table import Reading


def one_stay(*passages):
    """From and to (unit, first day, last day) in January 2024; a last day of 0 is open."""
    rows = [("1", u, date(2024, 1, a), date(2024, 1, b) if b else None) for u, a, b in passages]
    schema = {"stay": pl.String, "unit": pl.String, "start": pl.Date, "end": pl.Date}
    found, _ = read(pl.DataFrame(rows, schema, orient="row"))
    return [[(u, int(a[-2:]), int(b[-2:] or 0)) for u, a, b in stay] for stay in found]


@pytest.mark.parametrize(
    ("passages", "expected"),
    [
        ([("ward", 1, 10), ("ICU", 3, 5)], [("ward", 1, 3), ("ICU", 3, 5), ("ward", 5, 10)]),
        ([("ward", 1, 0), ("ICU", 3, 5)], [("ward", 1, 3), ("ICU", 3, 5), ("ward", 5, 0)]),
        ([("ward", 1, 10), ("ICU", 1, 5)], [("ICU", 1, 5), ("ward", 5, 10)]),
        ([("ward", 1, 10), ("ICU", 3, 10)], [("ward", 1, 3), ("ICU", 3, 10)]),
        ([("ward", 1, 5), ("ICU", 3, 9)], [("ward", 1, 3), ("ICU", 3, 9)]),
        ([("ward", 1, 9), ("OR", 3, 3)], [("ward", 1, 3), ("OR", 3, 3), ("ward", 3, 9)]),
        ([("ward", 1, 5), ("ED", 1, 1)], [("ED", 1, 1), ("ward", 1, 5)]),
        ([("ward", 1, 3), ("ward", 3, 5), ("ward", 1, 3)], [("ward", 1, 5)]),
        ([("ward", 1, 0), ("ward", 1, 5)], [("ward", 1, 5)]),
        ([("ward", 1, 0), ("ward", 1, 1)], [("ward", 1, 0)]),
        ([("ward", 1, 0), ("ward", 1, 1), ("ICU", 1, 4)], [("ward", 1, 1), ("ICU", 1, 4)]),
        ([("ward", 1, 0), ("ICU", 3, 0)], [("ward", 1, 3), ("ICU", 3, 0)]),
        (
            [("A", 1, 20), ("B", 3, 12), ("C", 5, 7)],
            [("A", 1, 3), ("B", 3, 5), ("C", 5, 7), ("B", 7, 12), ("A", 12, 20)],
        ),
    ],
)
def test_passages_are_linked(passages, expected):
    assert one_stay(*passages) == one_stay(*reversed(passages)) == [expected]


def test_a_return_after_a_night_away_is_a_new_stay():
    assert one_stay(("A", 1, 3), ("A", 5, 7)) == [[("A", 1, 3)], [("A", 5, 7)]]


@pytest.mark.parametrize("seed", range(5))
def test_each_night_is_spent_in_the_passage_that_began_last(seed):
    rng, rows, expected = np.random.default_rng(seed), [], np.zeros((45, 3), int)
    for stay in range(60):
        starts = np.sort(rng.choice(25, rng.integers(1, 6), replace=False))
        nights = {}
        for start in starts.tolist():
            end, unit = start + int(rng.integers(0, 15)), int(rng.integers(3))
            nights |= dict.fromkeys(range(start, end), unit)
            rows.append((str(stay), "ABC"[unit], start, end))
        np.add.at(expected, (list(nights), list(nights.values())), 1) if nights else None
    frame = pl.DataFrame(rows, ["stay", "unit", "start", "end"], orient="row")
    stays = read_stays(frame.with_columns(pl.col("start", "end").cast(pl.Date)), Reading())
    day = np.arange(45)[:, None]
    present = (stays.start <= day) & (day < stays.end)
    assert (present.astype(int) @ np.eye(3, dtype=int)[stays.state] == expected).all()
    assert (stays.start[1:] == stays.end[:-1])[~stays.first[1:]].all()


def test_a_passage_that_nobody_closed_does_not_fill_a_bed_for_good(tmp_path):
    rows = stay_rows()
    forgotten = [["x", datetime(2024, 1, 2), None, "Réa"]]
    forgotten.append(["x", datetime(2024, 1, 4), datetime(2024, 1, 6), "Ward 3"])
    found, reading = read(saved(tmp_path, as_csv(rows + forgotten)))
    assert (("Réa", "2024-01-02", "2024-01-04"), ("Ward 3", "2024-01-04", "2024-01-06")) in found
    assert "stays.left_open" in said(reading)


def test_hashes_that_share_their_leading_bits_are_kept_apart():
    hashes = np.array([5, 1 << 40, 3, 5, 3, -7, 5])
    order, keys = linking._grouped(hashes)
    assert keys.tolist() == hashes[order].tolist() == sorted(hashes)


def plain_rows(count):
    days = [date(2024, 1, 1) + timedelta(days=index % 50) for index in range(count)]
    return [["start", "end"], *([day, day + timedelta(days=3)] for day in days)]


def test_without_identifiers_identical_rows_are_different_people(tmp_path):
    assert len(read(saved(tmp_path, as_csv(plain_rows(100))))[0]) == 100


@pytest.mark.parametrize("count", [5, 30, 500])
@pytest.mark.parametrize("end", [None, date(2024, 1, 9), date(2204, 1, 9)])
def test_a_start_mistyped_as_2204_is_named_and_set_aside(tmp_path, count, end):
    rows = plain_rows(count)
    rows.insert(3, [date(2204, 1, 5), end])
    found, reading = read(saved(tmp_path, as_csv(rows, dates="%Y-%m-%d")))
    assert len(found) == count
    notice = said(reading)["tables.set_aside"]
    assert notice.warning
    assert 'row 4: "start" (2204-01-05)' in str(notice)


@pytest.mark.parametrize(
    "row",
    [["2024-01-05", "2042-01-09"], ["1900-01-01", "2024-01-09"], ["2014-01-05", "2014-01-09"]],
)
def test_other_mistyped_years_are_set_aside(tmp_path, row):
    found, reading = read(saved(tmp_path, as_csv([*plain_rows(100), row])))
    assert (len(found), len(reading.rejected_rows())) == (100, 1)


def test_someone_who_came_years_ago_is_kept(tmp_path):
    found, _ = read(saved(tmp_path, as_csv([*plain_rows(100), ["2017-01-05", None]])))
    assert len(found) == 101


@pytest.mark.parametrize("end", ["9999-12-31", "31/12/2999", "1900-01-01", "0000-00-00", "2958465"])
def test_placeholder_ends_mean_still_present(tmp_path, end):
    found, _ = read(saved(tmp_path, as_csv([*plain_rows(9), ["2024-01-20", end]])))
    assert found[-1] == (("hospital", "2024-01-20", ""),)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (["2024-01-20", "2024-01-10"], r'"end" \(2024-01-10\) is before the start. Correct'),
        (["2024-01-20", "2024-02-30"], r'"end" \(2024-02-30\) is not a date. Write'),
        (["soon", "2024-01-10"], r'"start" \(soon\) is not a date. Write'),
        (["", "2024-01-10"], r'"start" \(blank\) must be filled in'),
    ],
)
def test_two_faulty_rows_in_a_hundred_are_set_aside_and_three_are_refused(tmp_path, bad, words):
    found, reading = read(saved(tmp_path, as_csv([*plain_rows(98), bad, bad])))
    assert len(found) == 98
    assert reading.rejected_rows()["rejected_row"].to_list() == [100, 101]
    with pytest.raises(InputError, match=f"row 99: {words}(?s:.*)3 of 100 rows"):
        read(saved(tmp_path, as_csv([*plain_rows(97), bad, bad, bad])))


def test_swapped_days_and_months_are_pointed_out(tmp_path):
    swapped = [[f"2024-{day:02}-02", "2024-02-20"] for day in range(3, 12)]
    with pytest.raises(InputError, match="9 of them are in order if day and month are swapped"):
        read(saved(tmp_path, as_csv(plain_rows(20) + swapped)))


@pytest.mark.parametrize("content", ["", "\n \n", "start,end\n", "start,end\n,\n", "\ufeff"])
def test_an_empty_file(tmp_path, content):
    with pytest.raises(InputError, match=r"stays.csv has no rows. Export it again"):
        read(saved(tmp_path, content))


def test_a_missing_column(tmp_path):
    path = saved(tmp_path, "start,Left on\n2024-01-02,2024-01-03\n")
    with pytest.raises(InputError, match=r'"end".*"Left on".*--column end=HEADER'):
        read(path)
    with pytest.raises(InputError, match='Did you mean "Left on"'):
        read(path, end="Left in")


def test_a_role_may_be_split_over_columns(tmp_path):
    content = """n,site,day,hour,release,death,unit
        1,X,2024-01-02,15:00,,2024-01-02,B
        1,X,2024-01-02,09:00,2024-01-02,,C
        1,Y,2024-01-02,,Not recorded,2024-01-09,A"""
    found, _ = read(saved(tmp_path, content), start="day,hour", end="release,death", stay="n,site")
    assert [[unit for unit, _, _ in stay] for stay in found] == [["A"], ["C", "B"]]
    assert found[0][0][2] == "2024-01-09"


def test_a_units_own_dates_are_preferred_to_the_hospitals(tmp_path):
    content = "admission_date,discharge_date,ward_start,ward_end\n"
    content += "2024-01-01,2024-01-09,2024-01-03,2024-01-05\n"
    assert read(saved(tmp_path, content))[0] == [(("hospital", "2024-01-03", "2024-01-05"),)]


def test_identifiers_rounded_by_a_spreadsheet_are_refused(tmp_path):
    with pytest.raises(InputError, match="spreadsheet has rounded"):
        read(saved(tmp_path, "stay,start,end\n1.23457E+11,2024-01-02,\n"))


def test_a_cell_out_of_place_does_not_reach_a_notice(tmp_path):
    _, reading = read(saved(tmp_path, as_csv([*plain_rows(99), ["DUPONT Marie", "4471209"]])))
    assert "DUPONT" not in repr(reading.notices)
    assert reading.rejected_rows()["start"].to_list() == ["DUPONT Marie"]


def test_a_part_of_a_table_keeps_its_file_and_row_numbers(tmp_path):
    content = "Title\nsite,start,end\nX,2024-01-02,\nY,2024-01-03,\nY,2024-01-04,never\n"
    whole = load_table(saved(tmp_path, content))
    assert len(read(whole.filter(whole.cells["site"] == "X"))[0]) == 1
    with pytest.raises(InputError, match=r"stays.csv, row 5"):
        read(whole.filter(whole.cells["site"] == "Y"))


def test_a_large_file_reads_the_same_without_its_other_columns(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_LARGE_BYTES", 0)
    rows = [["age", *row, "name"] for row in stay_rows()]
    found, reading = read(saved(tmp_path, as_csv([*rows, [*rows[1], "one too many"]])))
    assert found == expected_journeys(stay_rows())
    assert "name" not in reading.rejected_rows().columns


def test_states_groups_electives_and_outcomes():
    frame = pl.DataFrame(
        {
            "stay": ["1", "1", "2"],
            "unit": ["A", "B", "all"],
            "state": ["acute", "acute", None],
            "start": ["2024-01-01", "2024-01-03", "2024-01-02"],
            "end": ["2024-01-03", "2024-01-05", None],
            "group": ["hip", "knee", None],
            "elective": ["Programmé", "no", "0"],
            "outcome": [None, "home", None],
        }
    )
    stays = read_stays(frame, Reading())
    order = np.argsort(stays.state)
    assert stays.states == ("A: acute", "B: acute", "all (unit): all (unit)")
    assert (stays.groups, stays.group[order].tolist()) == (("hip",), [0, 0, -1])
    assert stays.elective[order].tolist() == [True, True, False]
    assert (stays.outcome[order].tolist(), stays.end[order][2]) == ([-1, 0, -1], OPEN)


def test_expected_ends_follow_the_last_bed_and_a_site_renames_units():
    table = pl.DataFrame(
        {
            "stay": [1, 1, 2, 3],
            "unit": ["Old", "New", "new", "New"],
            "start": ["2025-03-01", "2025-03-02", "2025-03-02", "2025-03-03"],
            "end": ["2025-03-02", None, None, None],
            "EDD": ["2025-03-04", "2025-03-06", "TBC", "9999-12-31"],
        }
    )
    stays = read_stays(table, Reading(unit_names={"old": "New"}))
    assert stays.units == ("New",)
    assert sorted(stays.expected_end) == [day_number(date(2025, 3, 6)), OPEN, OPEN]
    assert read_stays(table.drop("EDD"), Reading()).expected_end is None
