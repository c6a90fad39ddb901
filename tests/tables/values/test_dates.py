from datetime import date, datetime

import polars as pl
import pytest

from tests.tables.samples import as_workbook, read, said, saved
from wardcast.errors import InputError
from wardcast.tables.table import Reading, Role, read_table


def times(*cells, date_format=None, **others):
    reading = Reading(date_format=date_format)
    table = read_table(pl.DataFrame({"date": cells, **others}), [Role("date")], reading)
    return table.times("date").to_list(), reading


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-03-15", "2024-03-15"),
        ("2024/3/15 7:05", "2024-03-15 07:05"),
        ("15/3/2024 12:30 AM", "2024-03-15 00:30"),
        ("3/15/2024 12:30:10 pm", "2024-03-15 12:30:10"),
        ("15032024", "2024-03-15"),
        ("20240315", "2024-03-15"),
        ("20240315103000+0100", "2024-03-15 10:30"),
        ("vendredi 1er mars 2024 à 9h05", "2024-03-01 09:05"),
        ("mar. 5 août 2025", "2025-08-05"),
        ("5 juil. 2024", "2024-07-05"),
        ("5 JUIN 24", "2024-06-05"),
        ("Fri, 15 Mar 2024 10:00:00 GMT", "2024-03-15 10:00"),
        ("March 3rd, 2024", "2024-03-03"),
        ("2024-Mar-03", "2024-03-03"),
        ("15/03/99", "1999-03-15"),
        ("2024年3月15日", "2024-03-15"),
        ("2024-03-15 24:00", "2024-03-15 23:59:59"),
        ("2024-03-15T23:30:00-08:00", "2024-03-15 23:30"),
        ("45366.75", "2024-03-15 18:00"),
        ("21/07/1853", "1853-07-21"),
    ],
)
def test_one_date(text, expected):
    assert times(text)[0] == [datetime.fromisoformat(expected)]


@pytest.mark.parametrize(
    "text",
    ["30/02/2024", "13/13/2024", "2024-03", "March 2024", "2024", "19797", "5 jui 2024",
     "2024-03-15 25:00", "2024-03-15 or so", "15/03/202", "2024-03-1x", "202-03-15", "20245-03-15"],
)  # fmt: skip
def test_what_is_not_a_date_is_not_guessed(text):
    assert times("2024-03-15", text)[0] == [datetime(2024, 3, 15), None]


def test_one_cell_settles_the_order_of_the_whole_column_and_it_is_printed():
    found, reading = times("03/02/2024", "13/02/2024")
    assert found[0] == datetime(2024, 2, 3)
    assert "day first" in str(reading.notices[0])
    found, reading = times("03/02/2024", "02/13/2024")
    assert found[0] == datetime(2024, 3, 2)
    assert "month first" in str(reading.notices[0])


def test_another_column_may_settle_it():
    assert times("03/02/2024", other=["02/20/2024"])[0] == [datetime(2024, 3, 2)]


def test_with_no_evidence_the_user_is_asked():
    with pytest.raises(InputError, match=r"row 3.*03/02/2024.*--date-format"):
        times("01/01/2024", "03/02/2024", other=["2024-02-20", "2024-02-21"])


@pytest.mark.parametrize("pattern", ["%m/%d/%Y", "MM/DD/YYYY", "%m-%d-%y", "%m/%d/%Y %H:%M"])
def test_a_date_format_overrides_and_leaves_iso_dates_alone(pattern):
    found, _ = times("03/02/2024 10:00", "2024-03-04", "13/02/2024", date_format=pattern)
    assert found == [datetime(2024, 3, 2, 10), datetime(2024, 3, 4), None]


@pytest.mark.parametrize(
    ("text", "pattern"),
    [("2024-02-03", "%Y-%d-%m"), ("020324", "%d%m%y"), ("24/03/02", "%y/%m/%d"),
     ("1709337600", "%s"), ("2024-062", "%Y-%j"), ("00:00 02/03/2024", "%H:%M %d/%m/%Y")],
)  # fmt: skip
def test_unusual_formats(text, pattern):
    assert times(text, date_format=pattern)[0] == [datetime(2024, 3, 2)]


@pytest.mark.parametrize("pattern", ["%d/%m", "%Q", "day first", "%d/%d/%Y"])
def test_a_format_that_gives_no_date_is_refused(pattern):
    with pytest.raises(InputError, match="--date-format is"):
        times("2024-03-02", date_format=pattern)


def test_mixed_orders_are_refused_with_a_row_of_each():
    with pytest.raises(InputError, match=r"row 2.*25/01/2024.*row 302.*01/26/2024.*mixed up"):
        times(*["25/01/2024"] * 300, "01/26/2024")


def test_a_year_that_may_come_first_is_not_taken_for_a_day():
    with pytest.raises(InputError, match="begin or end with its year"):
        times("24-01-13", "24-01-20", "24-02-03")


def test_dates_swapped_by_a_spreadsheet_of_another_country_are_refused(tmp_path):
    days = [date(2024, month, day) for month in (1, 2, 3) for day in (2, 9, 16, 23)]
    cells = [f"{d:%d/%m/%Y}" if d.day > 12 else date(d.year, d.day, d.month) for d in days]
    rows = [["start", "end"], *([cell, None] for cell in cells)]
    with pytest.raises(InputError, match="spreadsheet set for another country"):
        read(saved(tmp_path, as_workbook({"Stays": rows})))


def test_a_typed_date_among_real_ones_is_no_such_case():
    assert times("2024-03-02", "2024-03-09", "16/03/2024")[0][2] == datetime(2024, 3, 16)


CLOCK_CHANGES = {
    # 01:30 came twice that night: the move at 01:10 GMT is after the entry at 01:30 BST.
    "Europe/London": ("2024-10-27T01:30:00+01:00", "2024-10-27T01:10:00Z", "2024-10-29T10:00:00Z"),
    # There was no midnight that night.
    "America/Sao_Paulo": (
        "2017-10-15T00:00:00-03:00", "2017-10-15T01:30:00-02:00", "2017-10-17T10:00:00-02:00",
    ),
}  # fmt: skip


@pytest.mark.parametrize("zone", CLOCK_CHANGES)
@pytest.mark.parametrize("named", [False, True])
def test_a_clock_change_neither_reorders_passages_nor_moves_a_day(zone, named, tmp_path):
    entry, move, out = CLOCK_CHANGES[zone]
    path = saved(tmp_path, f"stay,unit,start,end\n1,ward,{move},{out}\n1,ED,{entry},{move}\n")
    found, _ = read(f"{path}#timezone={zone}" if named else path)
    assert found == [(("ED", entry[:10], entry[:10]), ("ward", entry[:10], out[:10]))]


def test_utc_is_announced_and_a_zone_moves_the_day(tmp_path):
    path = saved(tmp_path, "start,end\n2024-07-01T22:30:00Z,2024-07-03T08:00:00Z\n")
    found, reading = read(path)
    assert found[0][0][1] == "2024-07-01"
    assert "dates.utc" in said(reading)
    assert read(f"{path}#timezone=Europe/Paris")[0][0][0][1] == "2024-07-02"
    with pytest.raises(InputError, match="not a time zone"):
        read(f"{path}#timezone=Paris")


def test_a_frame_with_a_zone_is_read_on_its_own_clock():
    moment = pl.Series([datetime(2024, 7, 1, 22, 30)]).dt.replace_time_zone("UTC")
    frame = pl.DataFrame({"start": moment.dt.convert_time_zone("Europe/Paris"), "end": [None]})
    assert read(frame)[0][0][0][1] == "2024-07-02"
