from datetime import datetime

import pytest

from tests.tables.samples import (
    as_csv,
    as_workbook,
    expected_journeys,
    read,
    said,
    saved,
    stay_rows,
)
from wardcast.errors import InputError
from wardcast.tables.kinds.bookings import read_bookings
from wardcast.tables.kinds.series import read_series
from wardcast.tables.table import Reading

ROWS = stay_rows(600, days=91)
MONTHS = [(datetime(2024, month, 1), datetime(2024, month + 1, 1)) for month in (1, 2, 3)]


def monthly(first, after, *, as_then):
    """Everyone present during a month, with the ends known then or those known now."""
    rows = [row for row in ROWS[1:] if row[1] < after and (row[2] or after) >= first]
    unknown = [[s, a, None if as_then and b and b >= after else b, u] for s, a, b, u in rows]
    return [ROWS[0], *unknown]


@pytest.mark.parametrize("as_then", [False, True])
@pytest.mark.parametrize("dates", ["%Y-%m-%d %H:%M", "%d/%m/%Y"])
@pytest.mark.parametrize("identified", [False, True])
def test_overlapping_months_read_as_one_export(tmp_path, as_then, dates, identified):
    columns = {} if identified else {"stay": ""}
    whole, _ = read(saved(tmp_path, as_csv(ROWS, dates=dates)), **columns)
    paths = [
        saved(tmp_path, as_csv(monthly(*month, as_then=as_then), dates=dates), f"{name}.csv")
        for name, month in zip(("jan", "feb", "mar"), MONTHS, strict=True)
    ]
    for order in (paths, paths[::-1]):
        found, reading = read(order, **columns)
        assert found == whole
        assert not any(notice.warning for notice in reading.notices)


def test_a_folder_a_pattern_and_sheets_are_the_same_as_a_list(tmp_path):
    folder = tmp_path / "exports [2024]"
    folder.mkdir()
    january, february, march = (monthly(*month, as_then=True) for month in MONTHS)
    saved(folder, as_csv(january), "01.csv")
    french = [["Séjour", "Entrée", "Sortie", "Service"], *february[1:]]
    saved(folder, as_csv(french, ";", "%d/%m/%Y %H:%M").encode("cp1252"), "02.CSV")
    saved(folder, as_workbook({"March": march}), "03.xlsx")
    saved(folder, b"lock", "~$03.xlsx")
    book = saved(tmp_path, as_workbook({"J": january, "F": february, "M": march}), "year.xlsx")
    for source in (folder, str(folder), str(tmp_path / "exports*" / "0*"), book):
        assert read(source)[0] == expected_journeys(ROWS)


def test_a_path_object_is_never_a_pattern_an_option_or_a_database(tmp_path):
    saved(tmp_path, as_csv(ROWS))
    for name in ("*.csv", "stays.csv#sheet=1"):
        with pytest.raises(InputError, match="no such file"):
            read(tmp_path / name)
    # What looks like an address is not repeated, since it may hold a password.
    with pytest.raises(InputError, match="neither a file nor"):
        read(tmp_path / "sqlite:///stays.db")


def test_files_for_different_wards_are_not_taken_for_overlaps(tmp_path):
    wards = [[row[1:3] for row in stay_rows(300, seed)] for seed in (1, 2)]
    paths = [saved(tmp_path, as_csv(w, dates="%Y-%m-%d"), f"{i}.csv") for i, w in enumerate(wards)]
    found, reading = read(paths)
    assert len(found) == sum(len(ward) - 1 for ward in wards)
    assert said(reading)["stays.files_alike"].warning


def test_the_same_file_twice_counts_once(tmp_path):
    path = saved(tmp_path, as_csv(ROWS, dates="%Y-%m-%d"))
    assert read([path, path], stay="")[0] == read(path, stay="")[0]


def test_stays_left_open_by_an_old_file_are_warned_of(tmp_path):
    paths = []
    for first, after in MONTHS:
        admitted = [r for r in monthly(first, after, as_then=True)[1:] if r[1] >= first]
        paths.append(saved(tmp_path, as_csv([ROWS[0], *admitted]), f"{first.month}.csv"))
    assert said(read(paths, stay="")[1])["stays.stale_open"].warning


def test_an_error_names_the_right_file_and_row(tmp_path):
    good = saved(tmp_path, "start,end\n2024-01-02,\n", "a.csv")
    with pytest.raises(InputError, match=r"b.csv, row 3"):
        read([good, saved(tmp_path, "Title\nstart,end\nsoon,\n", "b.csv")])
    with pytest.raises(InputError, match=r'c.csv has a column for "unit", and a.csv has none'):
        read([good, saved(tmp_path, "start,end,ward\n2024-01-02,,A\n", "c.csv")])


def test_a_series_in_overlapping_files(tmp_path):
    def days(name, first, last):
        rows = "".join(f"2024-01-{day:02},{day % 5}\n" for day in range(first, last))
        return saved(tmp_path, "date,admissions\n" + rows, name)

    table = read_series([days("a.csv", 1, 20), days("b.csv", 15, 30)], Reading())
    assert table.series("all", 10**5).admissions.tolist() == [day % 5 for day in range(1, 30)]


def test_dated_rows_count_once_only_if_the_files_agree_on_the_dates_that_they_share(tmp_path):
    def booked(*files):
        paths = [saved(tmp_path, f"date,unit\n{rows}", f"{i}.csv") for i, rows in enumerate(files)]
        return read_bookings(paths, ["A", "B"], Reading())[0]["count"].sum()

    assert booked("2024-01-02,A\n2024-01-03,A\n", "2024-01-03,A\n2024-01-04,A\n") == 3
    assert booked("2024-01-02,A\n2024-01-03,A\n", "2024-01-02,B\n2024-01-03,A\n") == 4
