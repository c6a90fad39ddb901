import gzip
import json

import pytest

from tests.tables.samples import as_workbook, read, said, saved
from wardcast.errors import InputError
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading


def day(number):
    return f"2024-01-{number:02}" if number else ""


def stay(*passages):
    return tuple((unit, day(start), day(end)) for unit, start, end in passages)


def period(start, end=0):
    return {k: f"{day(d)}T23:30:00-05:00" for k, d in (("start", start), ("end", end)) if d}


def at(place, start=0, end=0, **more):
    return {"location": {"reference": f"Location/{place}"}, "period": period(start, end), **more}


def encounter(id, start, end, *places, kind="IMP", status=None, **more):
    return {
        "resourceType": "Encounter", "id": id, "class": {"code": kind}, "location": list(places),
        "status": status or ("finished" if end else "in-progress"), "period": period(start, end),
        **more,
    }  # fmt: skip


def location(id, name, kind="wa", within=None):
    resource = {"resourceType": "Location", "id": id, "name": name}
    resource["physicalType"] = {"coding": [{"code": kind}]}
    return resource | ({"partOf": {"reference": f"Location/{within}"}} if within else {})


def part_of(id):
    return {"partOf": {"reference": f"Encounter/{id}"}}


PLACES = [
    location("w", "Ward"),
    location("i", "ICU"),
    location("r", "Room 4", "ro", "w"),
    location("b", "Bed 4A", "bd", "r"),
    location("s", "North site", "si"),
]
FHIR_CASES = {
    "moves": (
        [encounter("1", 1, 9, at("w", 1, 3), at("i", 3, 9))],
        [stay(("Ward", 1, 3), ("ICU", 3, 9))],
    ),
    "still there": ([encounter("1", 1, 0, at("w", 1))], [stay(("Ward", 1, 0))]),
    "no period of its own": ([encounter("1", 1, 9, at("w"))], [stay(("Ward", 1, 9))]),
    "no ends": (
        [encounter("1", 1, 9, at("w", 1), at("i", 3))],
        [stay(("Ward", 1, 3), ("ICU", 3, 9))],
    ),
    "a bed is its ward": (
        [encounter("1", 1, 9, at("s", 1, 9), at("b", 1, 9), at("w", 1, 9))],
        [stay(("Ward", 1, 9))],
    ),
    "held or planned beds": (
        [
            encounter(
                "1", 1, 0, at("i", 1), at("w", 2, status="reserved"), at("w", 9, status="planned")
            )
        ],
        [stay(("ICU", 1, 0))],
    ),
    "a part is not counted twice": (
        [
            encounter("2", 3, 9, at("i", 3, 9), **part_of(1)),
            encounter("1", 1, 9, at("w", 1, 3), at("i", 3, 9)),
        ],
        [stay(("Ward", 1, 3), ("ICU", 3, 9))],
    ),
    "only the parts have places": (
        [
            encounter("1", 1, 9),
            encounter("2", 1, 3, at("w"), **part_of(1)),
            encounter("3", 3, 9, at("i"), **part_of(2)),
        ],
        [stay(("Ward", 1, 3), ("ICU", 3, 9))],
    ),
    "a baby in its mother's encounter": (
        [
            encounter("1", 1, 9, at("w", 1, 9), subject={"reference": "Patient/mother"}),
            encounter(
                "2", 2, 9, at("w", 2, 9), subject={"reference": "Patient/baby"}, **part_of(1)
            ),
        ],
        [stay(("Ward", 1, 9)), stay(("Ward", 2, 9))],
    ),
    "what took no bed": (
        [
            encounter("1", 1, 9, at("w")),
            *(encounter(k, 1, 0, at("i"), kind=k) for k in ("AMB", "VR", "HH")),
            *(
                encounter(s, 1, 0, at("i"), status=s)
                for s in ("planned", "cancelled", "entered-in-error")
            ),
        ],
        [stay(("Ward", 1, 9))],
    ),
    "two versions": (
        [encounter("1", 1, 9, at("w")), encounter("1", 1, 0, at("w"))],
        [stay(("Ward", 1, 9))],
    ),
    "parts of each other": (
        [
            encounter("1", 1, 9, at("w", 1, 9), **part_of(2)),
            encounter("2", 1, 9, at("w", 1, 9), **part_of(1)),
        ],
        [stay(("Ward", 1, 9))],
    ),
}


def ndjson(resources):
    return "".join(json.dumps(resource) + "\n" for resource in resources)


@pytest.mark.parametrize("case", FHIR_CASES)
def test_fhir_as_a_bulk_export_and_as_a_bundle(tmp_path, case):
    encounters, expected = FHIR_CASES[case]
    saved(tmp_path, gzip.compress(ndjson(encounters).encode()), "Encounter.ndjson.gz")
    saved(tmp_path, ndjson(PLACES), "Location.ndjson")
    saved(tmp_path, "not read", "Observation.ndjson")
    assert read(tmp_path)[0] == expected
    entries = [{"fullUrl": f"urn:uuid:u{r['id']}", "resource": r} for r in encounters + PLACES]
    bundle = json.dumps({"resourceType": "Bundle", "entry": entries}, indent=2)
    bundle = bundle.replace('"Location/', '"urn:uuid:u').replace('"Encounter/', '"urn:uuid:u')
    assert read(saved(tmp_path, bundle.encode("utf-16"), "bundle.json"))[0] == expected


@pytest.mark.parametrize(
    "reference",
    ["https://example.org/fhir/Location/w/_history/2", "Location?identifier=wards|7", "#inside"],
)
def test_fhir_references(tmp_path, reference):
    ward = location("w", "Ward") | {"identifier": [{"system": "wards", "value": "7"}]}
    place = {"location": {"reference": reference}}
    resource = encounter("1", 1, 9, place, contained=[location("inside", "Ward")])
    assert read(saved(tmp_path, ndjson([resource, ward])))[0] == [stay(("Ward", 1, 9))]


def test_a_finished_encounter_with_no_end_is_not_still_there(tmp_path):
    resources = [*PLACES, encounter("1", 1, 0, at("w"), status="finished")]
    with pytest.raises(InputError, match=r"row 6.*finished, with no period.end"):
        read(saved(tmp_path, ndjson(resources)))


def test_fhir_without_locations_warns_and_without_encounters_is_refused(tmp_path):
    _, reading = read(saved(tmp_path, ndjson([encounter("1", 1, 9, at("w"))])))
    assert said(reading)["formats.no_locations"].warning
    with pytest.raises(InputError, match="no FHIR Encounter"):
        read(saved(tmp_path, ndjson(PLACES)))


BIG = 2**62
OMOP = {
    "visit_occurrence": f"""visit_occurrence_id,visit_concept_id,visit_start_date,visit_end_date,\
visit_type_concept_id,care_site_id
{BIG + 1},9201,2024-01-01,2024-01-09,32817,
{BIG + 2},9201,2024-01-02,2024-01-20,32220,
{BIG + 3},9202,2024-01-03,2024-01-03,32817,{BIG + 7}
{BIG + 4},262,2024-01-04,2024-01-06,32817,{BIG + 7}
""",
    "VISIT_DETAIL": f"""VISIT_OCCURRENCE_ID,VISIT_DETAIL_CONCEPT_ID,VISIT_DETAIL_START_DATE,\
VISIT_DETAIL_START_DATETIME,VISIT_DETAIL_END_DATE,CARE_SITE_ID
{BIG + 1},9201,2024-01-01,2024-01-01 10:00:00,2024-01-09,{BIG + 7}
{BIG + 1},32037,2024-01-03,,2024-01-05,{BIG + 8}
{BIG + 1},9201,2024-01-01,,2024-01-09,
{BIG + 2},9201,2024-01-02,,2024-01-04,{BIG + 7}
{BIG + 2},32037,2024-01-04,,2024-01-20,{BIG + 8}
{BIG + 3},0,2024-01-03,,2024-01-03,{BIG + 7}
""",
    "care_site": f"care_site_id,care_site_name\n{BIG + 7},Ward\n{BIG + 8},ICU\n",
    "person": "person_id\n1\n",
}
OMOP_STAYS = [
    stay(("Ward", 1, 3), ("ICU", 3, 5), ("Ward", 5, 9)),
    stay(("Ward", 2, 4), ("ICU", 4, 0)),
    stay(("Ward", 4, 6)),
]


def test_omop(tmp_path):
    for name, content in OMOP.items():
        saved(tmp_path, content, f"{name}.csv")
    assert read(tmp_path)[0] == OMOP_STAYS
    through_pandas = (
        OMOP["visit_occurrence"].replace(",9202,", ",9202.0,").replace("220,", "220.0,")
    )
    saved(tmp_path, through_pandas, "visit_occurrence.csv")
    assert read(tmp_path)[0] == OMOP_STAYS
    found, reading = read(tmp_path / "visit_occurrence.csv")
    assert [journey[0][1:] for journey in found] == [
        (day(1), day(9)),
        (day(2), ""),
        (day(4), day(6)),
    ]
    assert said(reading)["formats.no_care_sites"].warning


def test_mimic_discharge_rows_are_not_open_stays(tmp_path):
    transfers = """subject_id,hadm_id,eventtype,careunit,intime,outtime
        7,20,discharge,,2024-01-09 14:00:00,
        7,20,admit,Medicine,2024-01-01 23:00:00,2024-01-09 14:00:00
        7,20,ED,Emergency,2024-01-01 19:00:00,2024-01-01 23:00:00
        8,,ED,Emergency,2024-01-02 19:00:00,2024-01-03 01:00:00"""
    admissions = "hadm_id,admittime,dischtime,admission_type,discharge_location\n20,,,URGENT,HOME\n"
    saved(tmp_path, transfers, "transfers.csv")
    saved(tmp_path, admissions, "admissions.csv")
    expected = [stay(("Emergency", 1, 1), ("Medicine", 1, 9)), stay(("Emergency", 2, 3))]
    assert read(tmp_path / "transfers.csv")[0] == read(tmp_path)[0] == expected
    stays = read_stays(tmp_path, Reading())
    assert (stays.groups, stays.outcomes) == (("URGENT",), ("HOME",))


RUM = [
    ["NOFINESS", "NAS", "NORSS", "CDURM", "D8EEUE", "D8SOUE", "MDSOUE", "CDGHM"],
    ["010000024", "77", "1", "0101", "01012024", "03012024", "6", "05M093"],
    ["010000024", "77", "1", "REA", "03012024", "11012024", "9", "05M093"],
]


def test_pmsi_as_exported_and_after_a_spreadsheet_dropped_its_zeros(tmp_path):
    numbers = [[int(c) if c.isdigit() and c != "0101" else c for c in row] for row in RUM]
    for content in (
        "".join(";".join(row).lower() + "\n" for row in RUM).upper(),
        as_workbook({"RUM": numbers}),
    ):
        path = saved(tmp_path, content)
        assert read(path)[0] == [stay(("0101", 1, 3), ("REA", 3, 11))]
        stays = read_stays(path, Reading())
        assert (stays.groups, stays.outcomes[stays.outcome[-1]]) == (("05M09",), "décès")


def test_pmsi_hospitals_number_their_own_stays_and_units(tmp_path):
    rows = [*RUM, ["750000011", *RUM[1][1:]]]
    found, _ = read(saved(tmp_path, "".join(";".join(row) + "\n" for row in rows)))
    assert [journey[0][0] for journey in found] == ["010000024 0101", "750000011 0101"]
