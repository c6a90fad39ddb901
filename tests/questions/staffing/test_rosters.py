"""Rosters as they are kept."""

from datetime import date, datetime, time

import polars as pl
import pytest

import wardcast
from wardcast.tables.kinds.roster import read_roster
from wardcast.tables.kinds.roster_words import grade_meant
from wardcast.tables.table import Reading

MONDAY, TUESDAY = date(2025, 3, 3), date(2025, 3, 4)


def needs(mean=48, **columns):
    keys = {"date": [MONDAY, TUESDAY], "unit": "A", "activity": "nursing"}
    return pl.DataFrame(keys | {"mean": mean, **columns})


def warnings(result):
    return [notice.message.key for notice in result.notices if notice.warning]


def on_duty(table, **options):
    """Nurses by date and shift."""
    rows = read_roster(pl.DataFrame(table), Reading(), near=MONDAY, **options).rows
    totals = rows.group_by("date", "shift").agg(pl.sum("nurses")).filter(pl.col("nurses") > 0)
    return {(day.day, shift): count for day, shift, count in totals.rows()}


@pytest.mark.parametrize(
    "days",
    [
        ("03/03/2025", "04/03/2025"),
        ("3/3/25", "3/4/25"),
        ("2025-03-03", "2025-03-04"),
        ("Mon 03/03", "Tue 04/03"),
        ("lundi 3 mars", "mardi 4 mars"),
        ("3-Mar", "4-Mar"),
    ],
)
def test_a_grid_under_any_dates(days):
    cells = dict(zip(days, (["D", "N", "AL", "d"], ["-", "N", None, "Sick"]), strict=True))
    grid = {"Name": list("WXYZ"), "Ward": ["A", None, None, None], **cells}
    assert on_duty(grid) == {(3, "day"): 2, (3, "night"): 1, (4, "night"): 1}


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ("E L N LD", {"early": 2, "late": 2, "night": 1}),
        ("M S N RTT", {"early": 1, "late": 1, "night": 1}),
        ("J S N CA", {"day": 1, "late": 1, "night": 1}),
        ("D E N X", {"day": 1, "late": 1, "night": 1}),
        ("7-19 07:00-19:30 19h-7h OFF", {"day": 2, "night": 1}),
    ],
)
def test_codes_are_read_beside_one_another(codes, expected):
    grid = {"Unit": "A", "03/03/2025": codes.split(), "04/03/2025": "off"}
    assert on_duty(grid) == {(3, shift): count for shift, count in expected.items()}


@pytest.mark.parametrize(
    "written",
    [
        lambda hour: f"{hour:02}:30",
        lambda hour: f"{hour}h30",
        lambda hour: f"{hour % 12}:30 {'pm' if hour > 11 else 'am'}",
        lambda hour: time(hour, 30),
        lambda hour: datetime(2025, 3, 3, hour, 30),
    ],
)
def test_a_row_for_each_duty_with_its_times(written):
    starts, ends = [7, 7, 7, 19, 19, 9, 10], [19, 19, 20, 7, 7, 17, 12]
    duties = {"Ward": "A", "Start": [*map(written, starts)], "End": [*map(written, ends)]}
    duties |= {} if isinstance(written(7), datetime) else {"Date": MONDAY}
    assert on_duty(duties)[3, "day"] == 4 and on_duty(duties)[3, "night"] == 2


def test_totals_in_nurses_or_in_paid_hours():
    totals = {"unit": "A", "date": MONDAY, "shift": ["day", "night"]}
    assert on_duty(totals | {"nurses": [8, 2]}) == on_duty(totals | {"hours": [92, 23]})


@pytest.mark.parametrize("column", ["status", "shift"])
@pytest.mark.parametrize("absences", [("Annual leave", "Sick"), ("Congé maternité", "Formation")])
def test_leave_and_sickness_are_not_work(column, absences):
    worked = ("Worked", "Worked") if column == "status" else ("Day", "Night")
    people = {"ward": "A", "employee": ["Ana", "Bia", "Cy", "Di"], "grade": "nurse", "hours": 12}
    day = pl.DataFrame(people | {column: [*worked, *absences]})
    result = wardcast.staff(needs(), pl.concat(day.with_columns(date=d) for d in (MONDAY, TUESDAY)))
    assert "48.0 of the 96 hours" in result.summary()
    assert result.nurses["short"].sum() == 4


def test_a_status_that_is_not_known_is_warned_of_and_can_be_explained():
    roster = pl.DataFrame({"unit": "A", "hours": 24, "status": ["Worked", "Jury"]})
    assert "staffing.unknown_status" in warnings(wardcast.staff(needs(), roster))
    explained = wardcast.staff(needs(), roster, codes={"Jury": "off"})
    assert explained.staffing["supplied"].to_list() == [24, 24]


def test_unknown_codes_and_grades_are_asked_about():
    grid = pl.DataFrame(
        {"Name": ["Ana", "Bia"], "Unit": "A", "Grade": ["Registered nurse", "TNA"],
         "2025-03-03": ["D", "TW"], "2025-03-04": ["L", "D"]}
    )  # fmt: skip
    with pytest.raises(wardcast.InputError, match=r'row 2.*2025-03-04.*"L" and "TW".*--code'):
        wardcast.staff(needs(), grid)
    codes = {"L": "off", "TW": "19:00-07:00"}
    with pytest.raises(wardcast.InputError, match=r'row 3.*TNA.*--grade "TNA=nursing"'):
        wardcast.staff(needs(), grid, codes=codes)
    with pytest.raises(wardcast.InputError, match="cannot be what"):
        wardcast.staff(needs(), grid, codes=codes | {"L": "later"})
    for meaning, rostered in (("nurse", [1, 1, 1, 0]), ("none", [1, 0, 0, 0])):
        result = wardcast.staff(needs(), grid, codes=codes, grades={"TNA": meaning})
        assert result.nurses["rostered"].to_list() == rostered


@pytest.mark.parametrize(
    ("columns", "supplied"),
    [
        ({"name": ["A", "B", "Agency"]}, 60),
        ({"name": ["A", "B", "Cy"]}, 60),
        ({"status": [None, None, "Bank"]}, 60),
        ({"name": ["A", "B", "B"]}, 36),
        ({"name": ["A", "B", "B"], "status": [None, None, "Sick"]}, 24),
        ({}, 12),
    ],
)
def test_a_dated_row_adds_unless_it_stands_for_another(columns, supplied):
    roster = {"unit": "A", "grade": "nursing", "date": [None, None, TUESDAY], "hours": [24, 24, 12]}
    result = wardcast.staff(needs(60), pl.DataFrame(roster | columns))
    assert result.staffing["supplied"].to_list() == pytest.approx([48, supplied])
    assert ("staffing.rows_replaced" in warnings(result)) == (not columns)


def test_a_thin_night_is_found_and_an_assumed_split_is_never_called_covered():
    def run(day, night):
        roster = pl.DataFrame({"unit": "A", "shift": ["day", "night"], "hours": [day, night]})
        return wardcast.staff(needs(120), roster)

    assert run(96, 24).nurses.filter(shift="night")["short"].to_list() == [3, 3]
    even = run(60, 60)
    assert "covers all" not in even.summary() and "No shift is expected" not in even._report()
    assert "staffing.split_by_length" in warnings(even)


def test_a_grid_with_weekdays_under_its_dates_and_a_blank_last_column(tmp_path):
    (tmp_path / "grid.csv").write_text("Name,Ward,03/03/2025,04/03/2025,\n,,Mon,Tue,\nAna,A,D,N,\n")
    result = wardcast.staff(needs(), tmp_path / "grid.csv")
    assert result.nurses["rostered"].to_list() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("title", "meant"),
    [("Band 5 RN", "nurse"), ("Senior Staff Nurse (Bank)", "nurse"), ("HCA Band 2", "assistant"),
     ("Band 4 Nursing Associate", None), ("Student Nurse", None), ("Ward Clerk Band 2", None)],
)  # fmt: skip
def test_a_title_is_read_beside_its_band(title, meant):
    assert grade_meant(title) == meant
