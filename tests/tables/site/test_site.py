import json
from datetime import date, timedelta
from importlib.resources import files

import polars as pl
import pytest

import wardcast
from wardcast.errors import InputError
from wardcast.tables.site.file import Site

SCHEMA = json.loads((files("wardcast") / "schemas" / "site.schema.json").read_bytes())
FIRST = date(2025, 1, 1)


def stays(**more):
    """Each ward admits one patient a day, who stays two nights. The last day is 1 March."""
    rows = [
        (ward, FIRST + timedelta(day), FIRST + timedelta(day + 2) if day < 58 else None, code)
        for day in range(60)
        for ward, code in (("7A", "11"), ("7B", "21"), ("Stroke", "21"), ("Lounge", "21"))
    ]
    return pl.DataFrame(rows, ["Where", "Came", "Went", "How"], orient="row").with_columns(**more)


def site(**parts):
    export = {"columns": {"unit": "Where", "start": "Came", "end": "Went"}}
    return {"format": 1, **parts, "export": export | parts.get("export", {})}


def warnings(result):
    return [str(notice) for notice in result.notices if notice.warning]


def test_the_published_schema_is_that_of_the_class():
    assert Site.model_json_schema() == SCHEMA


def test_wards_are_merged_and_left_out_and_a_new_one_is_kept():
    units = {"Urology": {"beds": 5, "other_names": ["7a", "7B"]}, "Lounge": {"leave_out": True}}
    found = wardcast.check(stays(), site=site(units=units))
    present = dict(found.units.select("unit", "present").iter_rows())
    assert present == {"Stroke": 2, "Urology": 4, "all": 6}
    assert [text for text in warnings(found) if "Stroke" in text and "is new" in text]


def test_beds_and_closures_and_a_flag_over_them():
    closures = [{"from": "2025-03-02", "to": "2025-03-03", "beds": 2}, {"from": "2025-03-05"}]
    units = {"7A": {"beds": 5, "closures": closures}, "7B": 4, "Stroke": 3, "Lounge": 1}
    found = wardcast.forecast(stays(), site=site(units=units), capacity={"7B": 9}, horizon=4)
    beds = dict(found.census.group_by("unit").agg("capacity").iter_rows())
    assert beds["7A"] == [5, 3, 3, 5, 0]
    assert beds["7B"] == [9] * 5
    assert beds["all"] == [18, 16, 16, 18, 13]


def test_a_closure_that_a_capacity_table_has_too_counts_once():
    units = {"7A": {"beds": 5, "closures": [{"from": "2025-03-03", "beds": 2}]}}
    beds = pl.DataFrame({"unit": "7A", "date": [None, date(2025, 3, 3)], "capacity": [5, 3]})
    found = wardcast.forecast(stays(), site=site(units=units), capacity=beds, horizon=3)
    assert found.census.filter(unit="7A")["capacity"].to_list() == [5, 5, 3, 3]


def test_a_column_flag_overrides_the_site():
    found = wardcast.check(stays(), site=site(), columns={"unit": "How"})
    assert found.units["unit"].to_list() == ["11", "21", "all"]


def test_elective_values_and_country_reach_the_model():
    columns = site()["export"]["columns"] | {"elective": "How"}
    described = site(export={"columns": columns, "elective": 11}, calendar={"country": "FR"})
    flagged = stays(How=pl.col("How") == "11")
    same = wardcast.forecast(flagged, columns=columns, country="FR", horizon=2)
    assert wardcast.forecast(stays(), site=described, horizon=2).model == same.model


def test_date_format_and_time_zone():
    doubtful = pl.DataFrame({"start": ["01/02/2025", "03/02/2025"], "end": ["04/02/2025", None]})
    found = wardcast.check(doubtful, site={"format": 1, "export": {"date_format": "%m/%d/%Y"}})
    assert found.units["last_start"][0] == date(2025, 3, 2)
    utc = pl.DataFrame({"start": ["2025-02-01T02:00:00Z"], "end": ["2025-02-03T12:00:00Z"]})
    found = wardcast.check(utc, site={"format": 1, "export": {"timezone": "America/Toronto"}})
    assert found.units["last_start"][0] == date(2025, 1, 31)


@pytest.mark.parametrize(
    ("text", "line", "remedy"),
    [
        ("units:\n  Stroke:\n    bedz: 3", 4, "beds"),
        ("units:\n  Stroke: 3\n  7A:\n    overflow: [Strok]", 5, "Stroke"),
        ("export:\n  columns:\n    startt: Came", 4, "start"),
        ("export:\n  timezone: Europe/Pariss", 3, "Europe/Paris"),
        ("calendar:\n  country: Narnia", 3, "Narnia"),
        ("calendar:\n  closed_days:\n    - {from: 2025-02-02, to: 2025-02-01}", 4, "before"),
        ("units:\n  A: {other_names: B}\n  B: 3", 4, "already"),
        ("alerts:\n  amber: 92", 3, "2"),
    ],
)
def test_a_fault_gets_its_line_and_a_remedy(text, line, remedy, tmp_path):
    (tmp_path / "site.yaml").write_text(f"format: 1\n{text}\n")
    with pytest.raises(InputError, match=f"site.yaml, line {line} .*{remedy}"):
        wardcast.check(stays(), site=tmp_path / "site.yaml")


def test_a_unit_that_the_export_lacks_gets_its_line_and_the_nearest(tmp_path):
    text = "format: 1\nexport:\n  columns: {unit: Where, start: Came, end: Went}\n"
    (tmp_path / "site.yaml").write_text(text + "units:\n  Strke: 3\n")
    said = warnings(wardcast.check(stays(), site=tmp_path / "site.yaml"))
    assert [text for text in said if "line 5" in text and "Stroke" in text]


def test_each_part_of_a_batch_is_read_at_the_site():
    two = pl.concat([stays(hospital=pl.lit(name)) for name in "AB"])
    found = wardcast.forecast(two, by="hospital", site=site(units={"Stroke": 7}), horizon=1)
    assert found.census.filter(unit="Stroke")["capacity"].to_list() == [7] * 4


def test_the_sites_own_days_reach_the_model():
    spans = {
        "closed_days": ["2025-03-03"],
        "school_holidays": [{"from": "2025-02-10", "to": "2025-02-11"}],
    }
    model = str(wardcast.forecast(stays(), site=site(calendar=spans), horizon=1).model)
    assert all(repr(day) in model for day in (date(2025, 3, 3), date(2025, 2, 11)))
