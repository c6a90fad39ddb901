"""Entries that are valid but most unlikely to be meant, whichever command reads them."""

import pytest

import wardcast
from tests.models import reference_model
from wardcast.planning.plan import Plan
from wardcast.population.model.file import Model
from wardcast.questions.doubts import doubts_about
from wardcast.tables.documents import read_document

RESIDENCE = """\
format: 1
period: year
as_of: 2025-12-31
units: {Town: {}}
pathways:
  everyone:
    unit: Town
    states:
      resident: {stay: 2 to 5 years, next: {dead: 1}, demand: {hours: 900}}
      dead:
    arrivals: [{into: resident, mean: 40}]
    present: [{state: resident, count: 140, spread: true}]
"""


def forecast(text, folder):
    (folder / "model.yaml").write_text(text)
    result = wardcast.forecast(model=folder / "model.yaml", horizon=6)
    return result, [str(notice) for notice in result.notices if notice.warning]


def test_people_spread_over_their_stay_keep_a_steady_residence_steady(tmp_path):
    result, warnings = forecast(RESIDENCE, tmp_path)
    assert result.census.filter(unit="Town")["mean"].to_list() == pytest.approx([140] * 7)
    assert warnings == []


@pytest.mark.parametrize(
    ("written", "slip", "said"),
    [
        (", spread: true", "", "line 12 (pathways.everyone.present.0): the 140 people"),
        ("mean: 40", "mean: 40, growth: 1", "by 100% every 1 year"),
        ("2 to 5 years", "42", "lasts 42 years"),
        ("mean: 40", "mean: 480", "hold 1,680 people, where it has 140"),
        ("mean: 40", "mean: 3.3", "hold 12 people, where it has 140"),
        ("hours: 900", "hours: 126000", "round the clock"),
        ("      dead:", "      away: {stay: 1, next: {dead: 1}}\n      dead:", "nothing leads"),
    ],
)
def test_a_slip_in_a_model_is_a_warning_with_its_line(written, slip, said, tmp_path):
    _, warnings = forecast(RESIDENCE.replace(written, slip), tmp_path)
    assert any(said in warning and "model.yaml, line" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("written", "meant"),
    [("spread: true", "elapsed: 0"), ("2 to 5 years", "{law: geometric, mean: 3.5}")],
)
def test_no_warning_where_people_are_new_or_their_past_does_not_matter(written, meant, tmp_path):
    text = RESIDENCE.replace(written, meant).replace(", spread: true", "")
    assert forecast(text, tmp_path)[1] == []


def test_a_sound_model_of_days_raises_no_doubt():
    assert doubts_about(*read_document(reference_model(), Model)) == []


BEDS = {
    "resources": {"beds": {"start": 10}},
    "needs": [{"unit": "a", "uses": {"beds": 1}}],
    "options": {"build": {"adds": {"beds": 1}, "cost": 90_000}},
}


@pytest.mark.parametrize(
    ("plan", "said"),
    [
        ({"admissions": {"overflow": 0.95}}, "write 0.05"),
        ({"admissions": {"margin": 0.05}}, "overflow: 0.05"),
        ({"admissions": {"theatre": 8, "pathways": {"hip": {"theatre": 90}}}}, "same unit"),
        ({"staffing": {"grades": {"a": {"covers": {"b": {"share": 1, "efficiency": 8}}}}}}, "0.8"),
        ({"expansion": BEDS | {"budget": 2.5}}, "buys nothing"),
        (
            {"expansion": BEDS | {"resources": {"beds": {"start": 1, "attrition": 0.9}}}},
            "write 0.1",
        ),
    ],
)
def test_a_slip_in_a_plan_is_a_warning(plan, said):
    (notice,) = doubts_about(*read_document({"format": 1} | plan, Plan))
    assert notice.warning and said in str(notice) and notice.message.render("fr")
