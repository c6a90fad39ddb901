"""Nurses and electives from the app, with no YAML."""

import json
from datetime import date

import polars as pl
import pytest

from tests.app.visitor import Visitor
from tests.questions.admissions.hospitals import wards
from wardcast.population.model.file import Model
from wardcast.questions.census.example import simulated_stays

GRID = b"""Name,Ward,Grade,Mon,Tue,Wed,Thu,Fri,Sat,Sun
Okonkwo,East,RN,D,D,TW,OFF,N,N,AL
Lindqvist,East,TNA,N,N,D,D,D,OFF,D
Moreau,West,Registered nurse,D,N,D,N,D,N,D
"""


@pytest.fixture(scope="module")
def export():
    model = Model.model_validate(wards({"East": 12, "West": 14}))
    return simulated_stays(model, date(2025, 3, 2), 70, seed=0).write_csv().encode()


def dropped(visitor, **files):
    for name, content in files.items():
        visitor.upload(f"{name}.csv", content)
    visitor.send("POST", f"{visitor.study}/do/read")
    return visitor.wait()


def run_of(visitor):
    return json.loads(visitor.get("download/run.json").body)


def test_a_grid_gives_nurses_once_its_codes_and_grades_are_chosen(server, export):
    visitor = Visitor(server.url).begin("staffing")
    page = dropped(visitor, grid=GRID, export=export)
    for control in ("codes:TW", "grades:TNA", "ratio:all", "ratio:night", "ratio:West:night"):
        assert f'name="{control}"' in page
    assert 'name="codes:AL"' not in page and 'name="grades:RN"' not in page
    assert "is not a known shift or absence" in visitor.do("ask", {"ratio:all": "6"})
    page = visitor.do("ask", {"codes:TW": "night", "grades:TNA": "none"})
    assert 'class="board' in page and "nurse shifts short" in page and "Okonkwo" not in page
    assert run_of(visitor)["options"]["codes"] == {"TW": "night"}


def test_a_grade_is_chosen_among_the_activities_of_a_demand(server):
    visitor = Visitor(server.url).begin("staffing")
    demand = b"unit,activity,mean\nA,physio,8\nA,dietetics,8\n"
    page = dropped(visitor, demand=demand, roster=b"unit,grade,hours\nA,PT,8\n")
    assert '<option value="physio"' in page and 'name="ratio:all"' not in page
    assert "covers all 8 hours" in visitor.do("ask", {"grades:PT": "physio"})


def test_electives_start_from_the_usual_volume_and_each_table_finds_its_place(server, export):
    visitor = Visitor(server.url).begin("electives")
    tables = {
        "a": export,
        "b": pl.DataFrame({"date": ["2025-03-04"], "ward": "East", "count": 1}).write_csv(),
        "c": "ward,weekday,slots\nEast,Monday,9\nEast,Thursday,9\n",
        "d": "ward,priority,due by\nEast,urgent,2025-03-05\nWest,routine,\n",
        "e": "ward,beds\nEast,12\nWest,14\n",
    }
    dropped(visitor, **{name: t if name == "a" else t.encode() for name, t in tables.items()})
    assert "bed-days over capacity" in visitor.do("ask", {"horizon": "7"})
    run = run_of(visitor)
    assert run["options"]["aim"] == "usual"
    for slot, name in {"bookings": "b", "sessions": "c", "waiting": "d", "capacity": "e"}.items():
        assert f"{name}.csv" in str(run["inputs"][slot])
