from datetime import datetime, timedelta

import polars as pl
import pytest

from tests.tables.samples import as_csv, expected_journeys, read, said, saved, stay_rows
from tests.tables.test_saved_forms import FORMS
from wardcast.errors import InputError
from wardcast.tables.kinds.recognition import recognised
from wardcast.tables.kinds.stays.choosing import evidence
from wardcast.tables.kinds.stays.reading import STAY_ROLES, read_stays
from wardcast.tables.preview import preview_table
from wardcast.tables.repairs import repairing
from wardcast.tables.sources import delimited
from wardcast.tables.table import Reading

ROWS = stay_rows(90)
TRUE = expected_journeys(ROWS)
FRAME = pl.DataFrame(ROWS[1:], ROWS[0], orient="row")
START, END, STAY = map(pl.col, ("start", "end", "stay"))
SPELLS = FRAME.select(
    Admitted=START.min().over(STAY),
    Discharged=END.last().over(STAY),
    Ward="unit",
    Came=START,
    Went=END,
    CSN=STAY,
)


def log_rows(words=("A01", "A02", "A03")):
    rows = [["CSN", "What", "When", "Unité"]]
    for row, before, after in zip(ROWS[1:], ROWS, [*ROWS[2:], [None]], strict=False):
        rows.append([row[0], words[row[0] == before[0]], row[1], row[3]])
        if row[2] and row[0] != after[0]:
            rows.append([row[0], words[2], row[2], row[3]])
    return rows


def test_a_wards_own_dates_are_found_whatever_their_headers():
    found, reading = read(SPELLS)
    assert found == TRUE
    assert not any(notice.warning for notice in reading.notices)
    assert any(
        '"Came" was taken as start rather than "Admitted"' in str(n) for n in reading.notices
    )
    assert preview_table(SPELLS, STAY_ROLES).guessed["end"] == "Went"
    assert read(SPELLS.drop("Went"))[0] == TRUE
    assert read(SPELLS.drop("Admitted", "Discharged").rename({"Ward": "Where"}))[0] == TRUE


def test_a_large_file_is_judged_on_some_of_its_stays(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_LARGE_BYTES", 0)
    monkeypatch.setattr(evidence, "_SAMPLE", 70)
    SPELLS.sample(fraction=1, shuffle=True, seed=0).write_csv(tmp_path / "stays.csv")
    assert read(tmp_path / "stays.csv")[0] == TRUE


def test_a_spells_dates_alone_or_by_choice_are_warned_of():
    for _, reading in (
        read(SPELLS.drop("Came", "Went")),
        read(SPELLS, start="Admitted", end="Discharged"),
    ):
        assert said(reading)["stays.shared_dates"].warning
        assert "stays.many_overlaps" not in said(reading)


def test_dates_within_those_of_the_only_row_of_a_stay_are_named():
    table = (
        FRAME.drop("stay")
        .drop_nulls()
        .with_columns(a=START + (END - START) / 2, b=END - timedelta(minutes=1))
    )
    assert '--column "start=a"' in str(said(read(table)[1])["columns.inner_dates"])
    assert not read(table, start="start", end="end")[1].notices


def test_a_row_for_each_diagnosis_counts_once():
    table = FRAME.rename({"stay": "PROVSPNOPS"}).join(
        pl.DataFrame({"ICD": ["X0", "X1"]}), how="cross"
    )
    found, reading = read(table)
    assert found == TRUE
    assert "2.0 times as high" in str(said(reading)["columns.repeating_stay"])


def test_a_bed_that_passes_between_patients_is_no_stay_number():
    days = [datetime(2024, 1, 1) + timedelta(3 * n) for n in range(5)]
    rows = [(f"B{bed}", "A", day, day + timedelta(3)) for bed in range(30) for day in days]
    assert len(read(pl.DataFrame(rows, ["bed", "unit", "start", "end"], orient="row"))[0]) == 150


def test_a_length_of_stay_under_the_header_stay_is_no_stay_number():
    table = FRAME.with_columns(stay=(END - START).dt.total_days() // 3)
    assert len(read(table)[0]) == len(FRAME)


def test_dates_that_nothing_tells_apart_stop_the_run():
    table = FRAME.drop("stay").drop_nulls().rename({"start": "a", "end": "b"})
    a, b = pl.col("a"), pl.col("b")
    for doubtful in (table.with_columns(c=b), table.with_columns(a=a - timedelta(60))):
        with pytest.raises(InputError, match="--column start=HEADER"):
            read(doubtful)
    assert said(read(FRAME.drop("stay").rename({"end": "b"}))[1])["columns.only_date"].warning


def test_a_log_of_events_with_a_column_of_numbers_is_not_taken_for_counts():
    log = pl.DataFrame(log_rows()[1:], ["a", "b", "c", "d"], orient="row").with_row_index("bed")
    assert recognised(log)[0] == "stays"


def test_times_of_day_in_columns_of_their_own_are_used():
    table = FRAME.select(
        "stay",
        "unit",
        start=START.dt.date(),
        end=END.dt.date(),
        start_time=START.dt.time(),
        end_hour=END.dt.time(),
    )
    split, whole = (read_stays(each, Reading()) for each in (table, FRAME))
    assert split.start_time.tolist() == whole.start_time.tolist()
    assert split.end_time.tolist() == whole.end_time.tolist()


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Admission Method", ["Elective", "Emergency", "Emergency"]),
        ("Admission type", ["Elective surgery", "Non-elective", "Maternity"]),
        ("Mode", ["Programmé", "Urgences", "Non programmé"]),
        ("ADMIMETH", ["11", "21", "2A"]),
    ],
)
def test_electives_are_found_by_their_values(header, values):
    table = FRAME.drop("stay").head(90).with_columns(pl.Series(header, values * 30))
    assert read_stays(table, Reading()).elective.tolist() == [True, False, False] * 30
    assert not read_stays(table, Reading({"elective": ""})).tells_electives


@pytest.mark.parametrize("values", [["11", "21", "22"], ["Emergency", "Clinic", "Home"]])
def test_other_columns_are_not_electives(values):
    table = FRAME.head(90).with_columns(pl.Series("From", values * 30))
    assert not read_stays(table, Reading()).tells_electives


def test_an_unused_column_that_matters_is_named():
    table = FRAME.head(90).with_columns(theatre=pl.Series(["done", "done", "Cancelled"] * 30))
    found, reading = read(table)
    assert said(reading)["columns.cancelled"].warning
    assert found == read(FRAME.head(90))[0]


@pytest.mark.parametrize(
    ("header", "no", "yes"),
    [("Status", "done", "Cancelled"), ("cancelled", None, "2024-01-02"), ("Annulé", "non", "oui")],
)
def test_cancelled_stays_are_left_out_unless_asked_for(header, no, yes):
    table = FRAME.with_columns(pl.lit(no, pl.String).alias(header))
    never = table.head(30).with_columns(STAY + "x", pl.lit(yes).alias(header))
    found, reading = read(pl.concat([table, never]))
    assert found == TRUE
    assert said(reading)["columns.cancelled_left_out"].warning
    with repairing({"cancelled": "no"}):
        assert len(read_stays(pl.concat([table, never]), Reading()).start) == len(FRAME) + 30


def test_the_only_two_dates_of_discharged_stays_are_taken_with_a_warning():
    ended = FRAME.drop_nulls("end").select("start", "end")
    found, reading = read(ended.select(Alta=END, Ingreso=START))
    assert found == read(ended)[0]
    assert said(reading)["columns.only_date"].warning


def test_ages_and_sexes_are_read_and_never_refuse_a_row():
    table = (
        FRAME.drop("stay")
        .head(4)
        .with_columns(
            Âge=pl.Series(["71", "90+", "?", "0,5"]), Sexe=pl.Series(["M", "F", None, "F"])
        )
    )
    stays = read_stays(table, Reading())
    assert stays.age.tolist() == pytest.approx([71, 90, float("nan"), 0.5], nan_ok=True)
    assert (stays.sexes, stays.sex.tolist()) == (("F", "M"), [1, 0, -1, 0])


@pytest.mark.parametrize(
    "words",
    [
        ("ADT^A01", "ADT^A02", "ADT^A03"),
        ("Admit", "Transfer In", "Discharge"),
        ("Entrée", "Mutation", "Sortie"),
    ],
)
def test_a_log_of_events_in_several_files(words, tmp_path):
    header, *rows = log_rows(words)
    rows.sort(key=lambda row: row[2])
    halves = rows[:120], rows[100:]
    paths = [saved(tmp_path, as_csv([header, *half]), f"{n}.csv") for n, half in enumerate(halves)]
    assert read(paths)[0] == read(paths, start="When")[0] == TRUE


def test_cancelled_events_are_undone_and_others_move_nobody():
    day = datetime(2024, 2, 1, 9).replace
    events = {
        "gone": ["A01 A", "A02 B", "A11 B"],
        "stayed": ["A05 B", "A01 A", "A02 B", "A12 A", "A08 B", "A03 A", "A13 A"],
        "left": ["A01 A", "A21 A", "A22 A", "A03 A", "A02 B"],
        "earlier": ["A03 A"],
    }
    added = [
        [stay, event[:3], day(day=1 + n), event[4]]
        for stay, each in events.items()
        for n, event in enumerate(each)
    ]
    header, *rows = log_rows()
    found, _ = read(pl.DataFrame(rows + added, header, orient="row"))
    assert found == sorted(
        [*TRUE, (("A", "2024-02-02", ""),), (("A", "2024-02-01", "2024-02-04"),)]
    )


def test_a_log_that_gives_the_unit_left_and_the_unit_entered():
    header, *rows = log_rows()
    log = pl.DataFrame(rows, header, orient="row").rename({"Unité": "b"})
    source = pl.Series(["Réa", "Ward 3"] * len(log)).head(len(log))
    log = log.select(pl.col("b").shift().over("CSN").fill_null(source).alias("a"), pl.all())
    assert read(log)[0] == TRUE


def test_a_log_without_stay_numbers_says_what_it_needs(tmp_path):
    with pytest.raises(InputError, match=r"looks like a log of events.*--column stay="):
        read(saved(tmp_path, as_csv([row[1:] for row in log_rows()])))


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_is_chosen_as_the_clean_one(form, tmp_path):
    spells = [[SPELLS.columns, *map(list, SPELLS.rows())]] * ("date" in form)
    for rows in (log_rows(), *spells):
        assert read(saved(tmp_path, FORMS[form](rows), "export.dat"))[0] == TRUE


def test_a_zone_that_does_nothing_says_so_and_utc_can_be_declared(tmp_path):
    path = saved(tmp_path, "start,end\n2025-03-10 02:00:00,2025-03-10 20:00:00\n")
    found, reading = read(f"{path}#timezone=America/New_York")
    assert found == [(("hospital", "2025-03-10", "2025-03-10"),)]
    assert "#timezone=UTC:America/New_York" in str(said(reading)["dates.zone_unused"])
    found, reading = read(f"{path}#timezone=UTC:America/New_York")
    assert (found, reading.notices) == ([(("hospital", "2025-03-09", "2025-03-10"),)], [])
    with pytest.raises(InputError, match="not a time zone"):
        read(f"{path}#timezone=Nowhere/Bad")
