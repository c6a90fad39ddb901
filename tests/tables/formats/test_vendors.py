"""Exports and workbooks as real systems write them. All are synthetic."""

import io
import json
import re
import zipfile
from datetime import date, time

import pytest
import xlsxwriter

from tests.tables.formats.test_formats import (
    PLACES,
    RUM,
    at,
    encounter,
    location,
    ndjson,
    part_of,
    period,
    stay,
)
from tests.tables.samples import as_csv, as_workbook, read, said, saved
from wardcast.errors import InputError
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading


def named(name, start=0, end=0, kind=None, **more):
    typed = {"physicalType": {"coding": [{"code": "local"}, {"code": kind}]}} if kind else {}
    return {"location": {"display": name}, "period": period(start, end), **typed, **more}


def classed(id, code, display=None, system="urn:oid:1.2", **more):
    coding = {"system": system, "code": code, "display": display}
    return encounter(id, 1, 0, named("Clinic"), **more) | {"class": coding}


def updated(moment):
    return {"meta": {"lastUpdated": f"2024-01-09T{moment}"}}


PRESENT, V2 = encounter("0", 1, 0, at("w")), "http://terminology.hl7.org/CodeSystem/v2-0004"
IN_WARD, IN_CLINIC = stay(("Ward", 1, 0)), stay(("Clinic", 1, 0))
SURROUNDINGS = named("Ward"), named("Mercy Hospital"), named("401", kind="ro")
#: The encounters, their stays, and the one warning.
CASES = {
    "classes of version 2": (
        [PRESENT, *(classed(code, code, system=V2) for code in "OPRI")],
        [IN_CLINIC, IN_WARD],
        None,
    ),
    "a vendor's classes": (
        [
            classed("1", "3", "Admission"),
            classed("2", "5", "Appointment"),
            classed("3", "13", "Support OP Encounter", status="unknown"),
            classed("4", "7", "Preadmission"),
        ],
        [IN_CLINIC],
        None,
    ),
    "an unknown class": ([PRESENT, classed("1", "O")], [IN_CLINIC, IN_WARD], "unknown_classes"),
    "an unknown status": (
        [PRESENT, encounter("1", 1, 0, at("i"), status="unknown")],
        [IN_WARD],
        "unknown_skipped",
    ),
    "no status but unknown": ([PRESENT | {"status": "unknown"}], [IN_WARD], "unknown_kept"),
    "acute is inpatient": (
        [encounter("1", 1, 0, at("w"), kind="ACUTE"), encounter("2", 1, 0, at("i"), kind="AMB")],
        [IN_WARD],
        None,
    ),
    "ambulatory stays that last nights": (
        [PRESENT, *(encounter(str(n), 2, 5, at("w"), kind="AMB") for n in range(1, 6))],
        [IN_WARD, *[stay(("Ward", 2, 5))] * 5],
        None,
    ),
    "undated entries beside dated ones": (
        [encounter("1", 1, 9, named("ICU", 1, 4), named("Ward", 4, 9), *SURROUNDINGS)],
        [stay(("ICU", 1, 4), ("Ward", 4, 9))],
        None,
    ),
    "a ward and its hospital": ([encounter("1", 1, 0, *SURROUNDINGS)], [IN_WARD], None),
    "an undated ward that is active": (
        [encounter("1", 1, 0, named("ICU", 1, 4), named("Ward", status="active"))],
        [stay(("ICU", 1, 4), ("Ward", 4, 0))],
        None,
    ),
    "no location is dated": (
        [encounter("1", 1, 0, at("w", status="active"), at("i", status="completed"))],
        [IN_WARD],
        "undated_places",
    ),
    "a bed that no ward covers": (
        [
            encounter(
                "1",
                1,
                0,
                named("ICU", 1, 2, "wa"),
                named("Bed 9", 1, 2, "bd"),
                named("Ward, bed 2", 2, kind="bd"),
            )
        ],
        [stay(("ICU", 1, 2), ("Ward", 2, 0))],
        None,
    ),
    "versions with other offsets": (
        [
            encounter("1", 1, 8, at("w"), **updated("08:05:00-05:00")),
            encounter("1", 1, 0, at("w"), **updated("10:00:00Z")),
        ],
        [stay(("Ward", 1, 8))],
        None,
    ),
    "a patient's records merged": (
        [
            PRESENT | {"subject": {"reference": f"Patient/{hour}"}} | updated(f"0{hour}:00:00Z")
            for hour in (1, 2)
        ],
        [IN_WARD],
        "unlike_versions",
    ),
    "on leave": (
        [
            encounter("1", 1, 0, at("w", 1, 5), at("w", 5, status="reserved"), status="onleave"),
            encounter("2", 1, 0, at("w", status="reserved"), status="onleave"),
            encounter("3", 1, 0, at("w", 1, 5, status="completed"), status="onleave"),
            encounter("4", 1, 0, at("w", 1, 3), at("w", 3, 5, status="reserved"), at("w", 5)),
        ],
        [IN_WARD] * 4,
        None,
    ),
}


def warnings(reading):
    keys = (key for key, notice in said(reading).items() if notice.warning)
    return [key.removeprefix("formats.") for key in keys if key.startswith("formats.")]


@pytest.mark.parametrize("case", CASES)
def test_fhir(tmp_path, case):
    encounters, expected, warning = CASES[case]
    found, reading = read(saved(tmp_path, ndjson(encounters + PLACES)))
    assert (found, warnings(reading)) == (expected, [warning] if warning else [])


def test_the_standard_priority_may_follow_a_local_one(tmp_path):
    codes = [[{"code": "309207"}, {"code": code}] for code in ("EL", "EM")]
    both = [encounter(str(n), 1, 0, at("w"), priority={"coding": c}) for n, c in enumerate(codes)]
    assert read_stays(saved(tmp_path, ndjson(both + PLACES)), Reading()).elective.sum() == 1


@pytest.mark.parametrize("together", [True, False])
def test_two_servers_that_use_the_same_ids(tmp_path, together):
    for server in "AB":
        subject = {"subject": {"reference": f"Patient/{server}"}}
        part = encounter("2", 1, 0, at("1"), **subject, **part_of(1))
        whole, place = encounter("1", 1, 0, **subject), location("1", f"Ward {server}")
        saved(tmp_path, ndjson([whole, part] + [place] * together), f"{server}-Encounter.ndjson")
        if not together:
            saved(tmp_path, ndjson([place]), f"{server}-Location.ndjson")
    found, reading = read(tmp_path)
    assert found == [stay(("Ward A", 1, 0)), stay(("Ward B", 1, 0))]
    assert warnings(reading) == ["same_id"]


@pytest.mark.parametrize("total", [{"total": 3}, {}])
@pytest.mark.parametrize("pages", [[0], [0, 1], [0, 2], [0, 1, 2]])
def test_a_missing_page_is_warned_of(tmp_path, pages, total):
    for page in pages:
        links = {"self": page, "next": page + 1} if page < 2 else {"self": page, "previous": 1}
        bundle = {
            "resourceType": "Bundle",
            "link": [{"relation": name, "url": f"Encounter?page={n}"} for name, n in links.items()],
            "entry": [{"resource": r} for r in [PRESENT | {"id": str(page)}, *PLACES]],
        }
        saved(tmp_path, json.dumps(bundle | total), f"{page}.json")
    assert len(warnings(read(tmp_path)[1])) == (len(pages) < 3)


VISITS = ["visit_occurrence_id", "visit_concept_id", "visit_start_date", "visit_end_date"]


def january(day):
    return date(2024, 1, day)


@pytest.mark.parametrize("mark", ["visit_type", "discharged_to", "discharge_to"])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d-%b-%Y", "%d/%m/%Y", "%m/%d/%y"])
def test_omop_still_patient_in_any_column_and_with_any_dates(tmp_path, mark, form):
    first, moved, last = date(2023, 12, 21), date(2023, 12, 28), january(15)
    tables = {
        "visit_occurrence": [[*VISITS, f"{mark}_concept_id"], [1, 9201, first, last, 32220]],
        "visit_detail": [
            [VISITS[0], "visit_detail_start_date", "visit_detail_end_date", "care_site_id"],
            [1, first, moved, 8],
            [1, moved, last, 7],
        ],
        "care_site": [["care_site_id", "care_site_name"], [7, "Ward"], [8, "ICU"], [9, "ICU"]],
    }
    for name, rows in tables.items():
        saved(tmp_path, as_csv(rows, dates=form), f"{name}.csv")
    assert read(tmp_path)[0] == [(("ICU", str(first), str(moved)), ("Ward", str(moved), ""))]


def test_omop_sites_of_one_name_and_visits_with_no_bed(tmp_path):
    kinds = [(9201, 7, 5), (9201, 8, 5), (9201, 9, 5), (38004193, 7, 1), (8883, 7, 1)]
    rows = [[n, kind, january(1), january(end), site] for n, (kind, site, end) in enumerate(kinds)]
    saved(tmp_path, as_csv([[*VISITS, "care_site_id"], *rows]), "visit_occurrence.csv")
    sites = "care_site_id,care_site_name,care_site_source_value\n7,ICU,N\n8,ICU,S\n9,icu,S\n"
    saved(tmp_path, sites, "care_site.csv")
    found, reading = read(tmp_path)
    assert [journey[0][0] for journey in found] == ["ICU (8)", "ICU (N)", "ICU (N)", "icu (9)"]
    assert said(reading)["formats.other_concepts"].message.values["concepts"] == ["8883"]


def test_mimic_iii(tmp_path):
    transfers = """HADM_ID,EVENTTYPE,PREV_CAREUNIT,CURR_CAREUNIT,CURR_WARDID,INTIME,OUTTIME
        1,admit,,MICU,52,2024-01-01 10:00:00,2024-01-03 10:00:00
        1,transfer,MICU,,17,2024-01-03 10:00:00,2024-01-05 10:00:00
        1,discharge,,,,2024-01-05 10:00:00,"""
    assert read(saved(tmp_path, transfers))[0] == [stay(("MICU", 1, 3), ("Ward 17", 3, 5))]


def test_pmsi_sessions_and_cots_take_no_bed(tmp_path):
    kinds = [("DIAL", "28Z04Z", ""), ("HDJ", "", "4"), ("OBST", "14Z14A", "0")]
    kinds += [("OBST", "15M05A", "0"), ("NEONAT", "15M10B", "0")]
    rows = [[*RUM[0], "NBSEAN"]] + [
        ["010000024", n, n, unit, "01012024", "20012024", "8", ghm, sessions]
        for n, (unit, ghm, sessions) in enumerate(kinds)
    ]
    nights = [("DIAL", 1, 1), ("HDJ", 1, 1), ("NEONAT", 1, 20), ("OBST", 1, 20)]
    for content in (as_csv(rows, ";"), as_workbook({"RUM": rows})):
        found, reading = read(saved(tmp_path, content))
        assert found == [stay(passage) for passage in nights]
        assert {"formats.sessions", "formats.newborns"} <= set(said(reading))


TIMED = [
    ["stay", "unit", "day", "hour", "end"],
    ["1", "Triage", january(1), time(8), january(1)],
    ["1", "Imaging", january(1), time(10, 30), january(1)],
    ["1", "Ward", january(1), time(14), january(4)],
]


def zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def as_opendocument(rows):
    def cell(value):
        kind, attribute = "string", ""
        if isinstance(value, date):
            kind, attribute = "date", f'office:date-value="{value}"'
        elif isinstance(value, time):
            kind, attribute = "time", f'office:time-value="{value:PT%HH%MM%SS}"'
        opening = f'<table:table-cell office:value-type="{kind}" {attribute}>'
        return f"{opening}<text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="S">{body}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:body>{table}</office:body>",
        }
    )


def test_times_of_day_in_every_kind_of_workbook(tmp_path):
    books = [as_workbook({"S": TIMED}, date_1904=old) for old in (False, True)]
    for content in (*books, as_opendocument(TIMED)):
        found, _ = read(saved(tmp_path, content), start="day,hour")
        assert found == [stay(("Triage", 1, 1), ("Imaging", 1, 1), ("Ward", 1, 4))]


@pytest.mark.parametrize(
    "changes",
    [
        [(rb"<(/?)(?=\w)", rb"<\1x:"), (rb'xmlns="', rb'xmlns:x="')],
        [(rb'<c( r="\w+")([^>/]*)', rb"<c\2\1")],
    ],
)
def test_errors_and_merged_cells_as_other_libraries_write_them(tmp_path, changes):
    def rewritten(broken):
        stream = io.BytesIO()
        with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["start", "end", "unit"])
            for row in (1, 2):
                sheet.write_row(row, 0, ["2024-01-01", "2024-01-04"])
            sheet.merge_range("C2:C3", "ICU")
            if broken:
                sheet.write_formula("B3", "=#REF!", None, "#REF!")
        with zipfile.ZipFile(stream) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        for old, new in changes:
            parts["xl/worksheets/sheet1.xml"] = re.sub(old, new, parts["xl/worksheets/sheet1.xml"])
        return saved(tmp_path, zipped(parts))

    assert read(rewritten(False))[0] == [stay(("ICU", 1, 4))] * 2
    with pytest.raises(InputError, match="#REF!"):
        read(rewritten(True))
