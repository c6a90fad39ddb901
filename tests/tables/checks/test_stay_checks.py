from collections import Counter
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from validation import disguises
from validation.hospitals import synthetic_stays
from wardcast.notices import Notices
from wardcast.periods import day_number, is_present
from wardcast.population.calendar import Holidays
from wardcast.population.fitting.extract import extract_of
from wardcast.tables.checks import future
from wardcast.tables.checks.beds import check_beds
from wardcast.tables.checks.ending import check_dates
from wardcast.tables.checks.finding import check_of
from wardcast.tables.checks.stays import examined
from wardcast.tables.kinds.capacity import read_capacity
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading

START, END, STAY, UNIT = map(pl.col, ("start", "end", "stay", "unit"))
STAYS = (
    synthetic_stays(110, 119, 3)
    .drop("elective")
    .with_columns(pl.col("start", "end").cast(pl.Datetime("us")).dt.truncate("1m"))
)
LAST = date(2023, 4, 30)
TRUE = Counter(STAYS.filter(END.is_null())["unit"])


def ago(days):
    return datetime(2023, 5, 1) - timedelta(days)


def with_rows(unit, starts, end=None):
    added = pl.DataFrame({"stay": 10**6 + np.arange(len(starts)), "start": starts})
    added = added.with_columns(unit=pl.lit(unit), end=pl.lit(end, pl.Datetime("us")))
    return pl.concat([STAYS, added], how="diagonal")


def look(table, as_of=None, reading=None, **repairs):
    """Who is present by unit, and the words of each check's warning."""
    reading = reading or Reading(repairs=repairs)
    stays = examined(read_stays(table, reading), reading, as_of and day_number(as_of))
    day = day_number(as_of) if as_of else int(stays.start.max())
    check_dates(extract_of(stays), day, reading.notices)
    there = stays.state[is_present(stays.start, stays.end, day)]
    assert all(notice.message.render("fr") != str(notice) for notice in reading.notices)
    warnings = {check_of(notice): str(notice) for notice in reading.notices if notice.warning}
    return Counter(stays.units[unit] for unit in stays.unit_of_state[there]), warnings


def test_a_clean_file_gets_no_notice_at_all():
    assert look(STAYS, reading=(reading := Reading())) == (TRUE, {})
    assert reading.notices == []


def test_stays_never_closed_get_both_figures_and_a_flag_that_settles_it():
    table = with_rows("medicine", [ago(600 + 150 * n) for n in range(12)])
    counts, warnings = look(table)
    assert counts["medicine"] == TRUE["medicine"] + 12
    assert f"medicine ({counts['medicine']} or {TRUE['medicine']})" in warnings["stale"]
    assert "--repair stale=yes" in warnings["stale"]
    assert look(table, stale=True) == (TRUE, {})
    assert look(table, stale=False) == (counts, {})


def test_one_row_is_a_warning_in_a_small_unit_and_a_note_in_a_large_one():
    assert "stale" in look(with_rows("icu", [ago(1500)]))[1]
    assert not look(with_rows("medicine", [ago(1500)]), reading=(reading := Reading()))[1]
    assert list(map(check_of, reading.notices)) == ["stale"]


@pytest.mark.parametrize("planned_ends", [False, True])
@pytest.mark.parametrize(("days", "each"), [(14, 3), (4, 1), (40, 2)])
def test_planned_admissions_do_not_move_today(days, each, planned_ends):
    table = with_rows("surgery", [ago(-day - 0.3) for day in range(days)] * each)
    if planned_ends:
        table = table.with_columns(
            end=pl.when(ago(0) < START).then(START + timedelta(2)).otherwise(END)
        )
    counts, warnings = look(table)
    assert (counts, list(warnings)) == (TRUE, ["future"])
    assert "--as-of 2023-04-30" in warnings["future"]
    assert look(table, LAST) == (TRUE, {})


def test_rows_after_the_computers_date_are_only_warned_of(monkeypatch):
    class Earlier(date):
        today = staticmethod(lambda: LAST - timedelta(10))

    monkeypatch.setattr(future, "date", Earlier)
    counts, warnings = look(STAYS)
    assert counts == TRUE
    assert "today is 20 April 2023" in warnings["future"]


@pytest.mark.parametrize(
    "relabelled", [ago(5) <= START, END.is_null() | (ago(9) <= END), END.is_null()]
)
def test_a_renamed_unit_is_one_unit_and_keeps_its_beds(relabelled):
    new = pl.when((UNIT == "medicine") & relabelled).then(pl.lit("acute")).otherwise(UNIT)
    table, reading = STAYS.with_columns(unit=new), Reading()
    counts, warnings = look(table, reading=reading)
    assert counts == Counter({u.replace("medicine", "acute"): n for u, n in TRUE.items()})
    assert '"medicine" stops as "acute" begins' in warnings["renamed"]
    for beds, expected in (({"medicine": 70}, 70), ({"medicine": 70, "acute": 64}, 64)):
        assert read_capacity(beds, ["acute"], [LAST], reading).item() == expected
    merged, plain = (
        extract_of(examined(read_stays(t, Reading()), Reading())) for t in (table, STAYS)
    )
    assert (merged.census[:, [1, 0, 2]] == plain.census).all()
    assert "medicine" in look(table, LAST - timedelta(20))[0]


def test_a_unit_that_opens_beside_the_others_is_no_new_name():
    new = pl.when((UNIT == "medicine") & (ago(9) <= START) & (STAY % 2 == 0)).then(pl.lit("annex"))
    assert not look(STAYS.with_columns(unit=new.otherwise(UNIT)))[1]


def test_a_unit_whose_rows_stop_coming_is_named():
    table = STAYS.filter((UNIT != "surgery") | (ago(6) > START))
    assert "nobody has entered surgery since 24 April" in look(table)[1]["ending"]


def test_rows_repeated_to_the_minute_count_once_and_by_the_day_are_warned_of():
    table = pl.concat([STAYS, STAYS]).drop("stay")
    counts, warnings = look(table)
    assert counts == TRUE
    assert f"({2 * TRUE.total()} or {TRUE.total()})" in warnings["repeated"]
    assert "--column stay=" in warnings["repeated"]
    assert look(table, repeated=False) == (TRUE + TRUE, {})
    counts, warnings = look(table.with_columns(pl.col("start", "end").dt.date()))
    assert (counts, list(warnings)) == (TRUE + TRUE, ["repeated"])


def test_groups_who_come_at_the_same_hour_are_different_people():
    random = np.random.default_rng(0)
    day = np.repeat(random.integers(90, size=1500), random.choice([1, 1, 1, 1, 2, 12], 1500))
    rows = [(ago(90 - d - 0.625), ago(88.5 - d - d % 4)) for d in day.tolist()]
    table = pl.DataFrame(rows, ["start", "end"], orient="row")
    assert look(table)[0]["hospital"] == sum(end >= ago(0) for _, end in rows)


def test_a_patient_in_two_stays_at_once():
    again = STAYS.filter(END.is_null()).head(9)
    again = again.with_columns(patient=STAY, stay=STAY + 10**6, start=ago(0.5))
    table = pl.concat([STAYS.with_columns(patient=STAY), again])
    assert "9 patients are in two stays" in look(table)[1]["repeated"]
    assert look(table, repeated=True) == (TRUE, {})


@pytest.mark.parametrize(
    "end", [datetime(1840, 12, 31), datetime(2040, 1, 1), ago(-60), ago(0.001)]
)
def test_any_date_that_stands_for_still_present(end):
    assert look(STAYS.with_columns(END.fill_null(end)))[0] == TRUE


def test_a_start_that_stands_for_unknown_is_weighed_by_the_recent_census():
    unknown = (STAY % 25 == 0) & STAY.is_unique() & END.is_not_null()
    table = STAYS.with_columns(start=pl.when(unknown).then(datetime(2010, 1, 1)).otherwise(START))
    assert "begin on 1 January 2010" in look(table)[1]["placeholder"]


@pytest.mark.parametrize("flow", ["came", "left"])
def test_late_entries_and_late_exits_are_told_apart(flow):
    late = (STAY % 5 > 0) & STAY.is_unique()
    came = STAYS.filter(~late | (ago(6) > START))
    left = STAYS.with_columns(end=pl.when(~late | (ago(6) > END)).then(END))
    words = look(came if flow == "came" else left)[1]["ending"]
    assert f"than usual {flow} after 24 April" in words


@pytest.mark.parametrize(
    ("beds", "far"), [(20, True), (55, False), (90, False), (400, True), (0, False)]
)
def test_a_census_far_from_its_beds(beds, far):
    extract = extract_of(read_stays(STAYS, Reading()))
    check_beds(extract, extract.last_start, {"medicine": beds}, notices := Notices())
    assert [check_of(notice) for notice in notices] == ["beds"] * far


def test_nine_disguises_in_ten_give_the_true_count_or_are_named():
    """Small hospitals are quick, and the hardest: a few late rows there look like chance."""
    cases = enumerate([*disguises.DISGUISES] * 2)
    outcomes = Counter(disguises.outcome(each, seed, most_beds=150) for seed, each in cases)
    assert outcomes["true count"] + outcomes["named"] >= 0.9 * outcomes.total(), outcomes


def test_clean_hospitals_raise_no_alarm():
    assert disguises.false_alarms(range(16, 28), most_beds=150) == {}


@pytest.mark.parametrize(
    ("last", "country", "warns"),
    [
        (date(2024, 3, 30), None, False),  # Easter
        (date(2024, 4, 1), None, False),
        (date(2024, 12, 26), None, False),
        (date(2024, 5, 6), "GB-ENG", False),
        (date(2024, 5, 6), "FR", True),
    ],
)
def test_a_holiday_is_not_taken_for_missing_rows(last, country, warns):
    """A hospital of planned surgery, which hardly admits or discharges on its days off."""
    random, today = np.random.default_rng(0), day_number(last)
    days, weekday = np.arange(today - 150, today + 1), Holidays("GB-ENG").weekday
    start = np.repeat(days, random.poisson(np.where(weekday(days) >= 5, 2, 60)))
    end = start + random.geometric(0.3, len(start))
    for _ in range(5):
        end += (weekday(end) >= 5) & (random.random(len(end)) < 0.9)
    table = pl.DataFrame({"start": start, "end": end}).with_columns(pl.when(today >= END).then(END))
    result = wardcast.check(table.cast(pl.Date), country=country)
    assert any(notice.warning for notice in result.notices) == warns
    assert result.units["present"][-1] == (end > today).sum()


def test_rows_with_dates_alone_that_are_all_there_twice_are_halved():
    table = STAYS.select(UNIT, START.dt.date(), END.dt.date())
    assert look(pl.concat([table, table]), repeated=True)[0] == TRUE
