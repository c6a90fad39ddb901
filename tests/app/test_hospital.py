"""A hospital is described once: it outlasts a question, a file and the server."""

import json
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from ruamel.yaml import YAML

from tests.app.mornings import MONDAY, TUESDAY, csv, present
from tests.app.visitor import Visitor, running
from wardcast.app import site_form
from wardcast.app.hospital import Hospital
from wardcast.errors import InputError
from wardcast.tables.site.beds import with_dated_beds
from wardcast.tables.site.file import NO_SITE, read_site

STORED = Path(__file__).parents[1] / "stored" / "format-1" / "site.yaml"
COLUMNS = {"column:stays:start": "Came", "column:stays:end": "Went", "column:stays:elective": "Way"}
SETTINGS = {
    "site:elective:A": "on",
    "capacity:Stroke": "15",
    "capacity:Urology": "30",
    "site:out:Lounge": "on",
    "country": "GB-ENG",
    "hours:nursing": "6",
    "horizon": "3",
}


def described(visitor):
    visitor.begin("overflow").upload("monday.csv", csv(MONDAY))
    visitor.do("read")
    visitor.do("read", COLUMNS)
    page = visitor.do("ask", SETTINGS)
    assert 'class="board' in page
    return page


def options(visitor):
    return json.loads(visitor.get("download/run.json").body)["options"]


def read(visitor):
    """As after a drop, which sends no form."""
    visitor.send("POST", f"{visitor.study}/do/read")
    return visitor.wait()


def test_the_form_loses_nothing_of_a_site_file():
    site = read_site(STORED)
    again = site_form.site_of(site_form.typed_of(site), site, site.export.columns)
    assert again.model_dump() == site.model_dump()


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"site:closure:1:unit": "A"}, 'Closed beds, row 2: "First day" is blank'),
        ({"site:closed:0:from": "2025-02-02", "site:closed:0:to": "2025-02-01"}, "row 1: The last"),
        ({"site:overflow:A": "Strok"}, 'A: "Strok" is not defined. Did you mean "Stroke"'),
        ({f"site:shift:0:{c}": "7 ish" for c in ("name", "start", "end")}, "row 1: A time is not"),
        ({"site:timezone": "Europe/Pariss"}, "Time zone: .*Europe/Paris"),
        ({"site:alert:0:name": "Red", "site:alert:0:share": "lots"}, 'row 1: The figure is "lots"'),
    ],
)
def test_the_form_says_which_of_its_rows_is_wrong(typed, said):
    with pytest.raises(InputError, match=said):
        site_form.site_of({"site:ward:A": "on", "site:ward:Stroke": "on"} | typed, NO_SITE, {})


def test_the_downloaded_site_file_holds_the_ratios_that_were_typed():
    typed = {"ratio:all": "6", "ratio:ICU:night": "1,5", "hours:nursing": "6", "grades:B5": "nurse"}
    assert YAML(typ="safe").load(Hospital(choices=typed).site_file())["staffing"] == {
        "patients_a_nurse": {"all": 6, "ICU:night": 1.5},
        "grades": {"nurse": ["B5"]},
    }


def test_a_table_of_beds_becomes_beds_and_closures():
    rows = [("A", date(2025, 3, 9), 20), ("A", None, 20), ("A", date(2025, 3, 2), 16)]
    unit = with_dated_beds(NO_SITE, rows).units["A"]
    closures = [(closure.first, closure.last, closure.beds) for closure in unit.closures]
    assert (unit.beds, closures) == (20, [(date(2025, 3, 2), date(2025, 3, 8), 4)])


def test_what_is_remembered_can_be_seen_and_erased_and_a_new_ward_is_pointed_out(tmp_path):
    with running(home=tmp_path) as server:
        visitor = Visitor(server.url)
        described(visitor)
        assert list(tmp_path.iterdir()) == []
        visitor.do("remember")
        kept = {path.name: path.read_text() for path in tmp_path.rglob("*.*")}
        assert set(kept) == {"site.yaml", "choices.json", "mornings.json"}
        assert kept["site.yaml"] in visitor.get("/remembered").text
        assert visitor.get("/remembered/site.yaml").text == kept["site.yaml"]

        later = Visitor(server.url).begin("overflow")
        later.upload("tuesday.csv", csv(TUESDAY, {"Urology": "Ward 7"}))
        page = read(later)
        assert '"Ward 7" is new in the export' in page
        assert "#field-site" in page
        page = later.do("ask", {"site:names:Urology": "Ward 7"})
        assert "is new in the export" not in page
        now = (
            pl.read_csv(later.get("download/hourly.csv").body)
            .filter(unit="Urology")
            .row(0, named=True)
        )
        assert (now["mean"], now["capacity"]) == (present(TUESDAY, "Urology"), 30)

        stranger = Visitor(server.url).begin("overflow")
        stranger.upload("other.csv", csv(TUESDAY, {"Urology": "X", "Stroke": "Y"}))
        page = read(stranger)
        assert "not those of the last hospital" in page
        assert "GB-ENG" not in page

        visitor.send("POST", "/remembered/erase")
        later.do("ask")
        assert list(tmp_path.iterdir()) == []


def test_settings_outlast_their_file_come_back_from_a_run_and_reach_other_questions(server):
    first = Visitor(server.url)
    described(first)
    settings, before = first.get("download/run.json").body, options(first)
    assert before["columns"]["elective"] == "Way"

    first.upload("tuesday.csv", csv(TUESDAY), "stays")
    read(first)
    first.do("ask")
    assert options(first) == before

    other = Visitor(server.url).begin("overflow")
    other.upload("tuesday.csv", csv(TUESDAY))
    other.upload("run.json", settings)
    assert "The settings of run.json are in place" in read(other)
    other.do("ask")
    assert options(other) == before

    page = other.begin(f"electives?from={other.study.rpartition('/')[2]}").wait()
    assert "tuesday.csv" in page
    assert 'name="capacity:Stroke" value="15"' in page
    assert '<div class="problem"' not in page
    assert "tuesday.csv" in first.begin("staffing").get("data").text


def test_a_side_table_has_its_own_menus_and_a_wrong_column_keeps_the_beds(visitor, stays):
    visitor.begin("overflow").upload("stays.csv", stays.write_csv().encode())
    visitor.upload("beds.csv", b"Clinical area,Funded\nSurgery,16\n")
    assert 'name="column:capacity:unit"' in read(visitor)
    chosen = {"column:capacity:unit": "Clinical area", "column:capacity:capacity": "Funded"}
    assert "is new" not in visitor.do("ask", chosen | {"horizon": "1"})
    census = pl.read_csv(visitor.get("download/census.csv").body)
    assert census.filter(unit="Surgery")["capacity"].to_list() == [16, 16]
    assert "beds: 16" in visitor.get("download/site.yaml").text

    visitor.do("remove?slot=capacity")
    page = visitor.do("read", {"column:stays:elective": "start"})
    assert '<div class="problem"' in page
    assert 'name="capacity:Surgery"' in page


def test_a_faulty_site_file_is_refused_with_its_line(visitor):
    visitor.begin("overflow").upload("hospital.yaml", b"format: 1\nunits:\n  A: {bedz: 3}\n")
    assert "hospital.yaml, line 3" in read(visitor)


def test_daily_counts_with_a_column_for_each_ward_reach_the_board(visitor):
    days = pl.date_range(date(2025, 1, 1), date(2025, 3, 9), eager=True)
    wards = {ward: [20 + n * 7 % k for n in range(68)] for ward, k in (("A", 5), ("B", 4))}
    counts = pl.DataFrame({"When": days, **wards})
    visitor.begin("overflow").upload("counts.csv", counts.write_csv().encode())
    assert 'name="capacity:B"' in read(visitor)
    page = visitor.do("ask", {"capacity:A": "25", "capacity:B": "25"})
    assert f"{wards['A'][-1] + wards['B'][-1]} patients in 50 beds" in page


def test_daily_counts_reach_the_board_under_any_headers(visitor):
    days = pl.date_range(date(2025, 1, 1), date(2025, 3, 9), eager=True)
    counts = pl.DataFrame({"When": days, "Ward": "A", "Tally": [20 + n * 7 % 5 for n in range(68)]})
    visitor.begin("overflow").upload("counts.csv", counts.write_csv().encode())
    assert 'name="column:stays:census"' in read(visitor)
    page = visitor.do("read", {"column:stays:date": "When", "column:stays:census": "Tally"})
    assert 'name="capacity:A"' in page
    assert f"{counts['Tally'][-1]} patients in 25 beds" in visitor.do("ask", {"capacity:A": "25"})
