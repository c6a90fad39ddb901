"""A workbook in place of a model file."""

from datetime import date

import pytest
import xlsxwriter
from polars.testing import assert_frame_equal
from ruamel.yaml import YAML

import wardcast
from wardcast.questions.elderly.example import example, template

TWIN = """\
format: 1
period: year
as_of: 2025-12-31
discount: 0.97
review: true
units: {Town: {}}
resources:
  places: {available: {1: 100, 3: 120}, risk: 0.1}
pathways:
  everyone:
    unit: Town
    states:
      frail:
        utility: 0.65
        stay: {law: geometric, mean: 3}
        next: {dependent: 0.6, dead: 0.4}
        services:
          none:
          home help:
            utility: 0.75
            stay: {law: geometric, mean: 4}
            next: {dependent: 0.6, dead: 0.4}
            demand: {hours: {mean: 150, sd: 40}}
      dependent:
        utility: 0.3
        stay: 2 to 5 years
        next: {dead: 1}
        services:
          none:
          residence: {utility: 0.5, demand: {places: 1}}
      dead:
    arrivals: [{into: frail, mean: {1: 60, 4: 70}}]
    present:
      - {state: frail, service: none, count: 200, elapsed: 1}
      - {state: dependent, service: residence, count: 90, spread: true}
"""


def sheets():
    """As typed by hand: a title, loose spellings, percentages in three ways, a blank row."""
    return {
        "Settings": [
            ["Setting", "Value"],
            ["Date of the count of people present", date(2025, 12, 31)],
            ["discount rate a year", "3 %"],
            ["review", "Oui"],
        ],
        "LEVELS": [
            ["Our levels"],
            [],
            [None, "Level", "Well-being", "stay", "Then: dependent", "Then: dead"],
            [None, "frail", "0,65", 3, 60, 40],
            [None, "dependent", 0.3, "2 to 5 years", None, "100%"],
        ],
        "Services": [
            ["Level", "Service", "Well-being", "Average years at this level", "Uses: hours",
             "SD: hours", "Uses: places", "Notes"],
            ["Frail ", "none"],
            ["frail", "home help", 0.75, 4, 150, 40, None, "from the trial"],
            [],
            ["dependent", "None"],
            ["dependent", "residence", 0.5, None, None, None, 1],
        ],
        "Present": [
            ["Region", "Level", "Service", "People", "Years already at this level"],
            ["Town", "frail", "none", 200, 1],
            ["town", "dependent", "Residence", 90],
        ],
        "Entrants": [["Level", "Year", "People a year"], ["frail", 2026, 60], ["frail", 2029, 70]],
        "Resources": [
            ["Resource", "From year", "Available a year", "Accepted chance of overrun"],
            ["places", 2024, 100, 0.1],
            ["places", 2028, 120],
        ],
    }  # fmt: skip


def saved(content, folder, changes=None):
    with xlsxwriter.Workbook(folder / "care.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        for title, rows in content.items():
            page = book.add_worksheet(title)
            for number, row in enumerate(rows):
                page.write_row(number, 0, row)
        for (title, cell), value in (changes or {}).items():
            book.get_worksheet_by_name(title).write(cell, value or " ")
    return folder / "care.xlsx"


def assert_same(one, other, tolerance):
    for name, table in one.tables().items():
        assert_frame_equal(table, other.tables()[name], rel_tol=tolerance, abs_tol=tolerance)


def test_a_workbook_typed_by_hand_gives_the_strategy_of_its_yaml_twin(tmp_path):
    result = wardcast.strategy(saved(sheets(), tmp_path), horizon=5)
    assert_same(result, wardcast.strategy(YAML(typ="safe").load(TWIN), horizon=5), 1e-6)
    assert result.strategy["moved"].sum() > 100
    assert [str(notice) for notice in result.notices if notice.warning] == []


def test_the_french_template_gives_the_strategy_of_the_example(tmp_path):
    name, content = template("fr")
    (tmp_path / name).write_bytes(content)
    twin = YAML(typ="safe").load(example().files["elderly.yaml"])
    assert_same(*(wardcast.strategy(model, horizon=2) for model in (tmp_path / name, twin)), 1e-4)


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "place", "said"),
    [
        ("Settings", "B3", 0.97, "B3", "Write 3% or 0.03"),
        ("Settings", "B2", "03/04/2025", "B2", "YYYY-MM-DD"),
        ("Settings", "A3", "discount rat a year", "A3", "Did you mean"),
        ("LEVELS", "E4", 50, "E4:F4", "add up to 0.9"),
        ("LEVELS", "C4", -1, "C4", "below that of death"),
        ("LEVELS", "D5", "a while", "D5", "not understood as a stay"),
        ("LEVELS", "D4", 0.5, "D4", "about 6 months"),
        ("LEVELS", "E3", "Then: dependant", "E4", 'Did you mean "dependent"'),
        ("LEVELS", "B5", "frail", "B5", "earlier row"),
        ("Services", "E3", "many", "E3", "not a number"),
        ("Services", "E3", -5, "E3", "0"),
        ("Services", "A6", "dependant", "A6", "Did you mean"),
        ("Present", "D2", 2.5, "D2", "whole number"),
        ("Present", "D3", None, "D3", "must be filled in"),
        ("Present", "C3", "hospital", "C3", "not defined"),
        ("Entrants", "C3", -70, "C3", "0"),
        ("Entrants", "B2", 2027, "B2", "nothing is given for 2026"),
        ("Resources", "A2", "beds", "A2", "not defined"),
        ("Resources", "D2", 0.95, "D2", "0.5"),
        ("Resources", "C3", -1, "C3", "0"),
    ],
)
def test_errors_name_the_sheet_and_the_cell(sheet, cell, value, place, said, tmp_path):
    with pytest.raises(wardcast.InputError) as raised:
        wardcast.strategy(saved(sheets(), tmp_path, {(sheet, cell): value}))
    where, _, problem = str(raised.value).partition("): ")
    assert f'care.xlsx, sheet "{sheet}", cell {place} (' in where and said in problem
    assert "feuille" in raised.value.render("fr")


def test_doubts_and_unread_columns_name_their_cells(tmp_path):
    changes = {("Services", "C6"): 50, ("Services", "G1"): "Use places", ("Services", "E6"): 1}
    content = {title: rows for title, rows in sheets().items() if title != "Resources"}
    result = wardcast.strategy(saved(content, tmp_path, changes), horizon=1)
    said = " ".join(str(notice) for notice in result.notices if notice.warning)
    assert "cell C6 (Well-being): a utility of 50" in said
    assert "cell G1 (Use places): this column is not read" in said
    assert 'no sheet "Resources"' in said


def test_another_workbook_and_a_damaged_one_are_refused(tmp_path):
    with pytest.raises(wardcast.InputError, match="Begin from the template"):
        wardcast.strategy(saved({"Sheet1": [["a", 1]]}, tmp_path))
    (tmp_path / "care.xlsx").write_bytes(template("en")[1][:900])
    with pytest.raises(wardcast.InputError, match=r"care\.xlsx"):
        wardcast.strategy(tmp_path / "care.xlsx")
