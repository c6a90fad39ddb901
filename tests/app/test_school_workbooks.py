"""A school planner's visit, in Chromium."""

import wardcast
from tests.app.test_browser import ask, browser, check_numbers, choose, page, pytestmark, what_if
from tests.questions.schools.tables import published, state

__all__ = ["browser", "page", "pytestmark"]


def test_a_workbook_a_year_gives_the_forecast_by_grade(page, tmp_path):
    (tmp_path / "years").mkdir()
    files = published(state(districts=2, years=range(2021, 2025)), tmp_path / "years")
    places = tmp_path / "places.csv"
    places.write_text("School,Places\nHigh 0,300\nHigh 1,900\n", encoding="utf-8")
    choose(page, "schools", *files, places)
    page.fill("#class_size", "25")
    ask(page)
    assert "High 0 (from 2024" in page.inner_text("#answer")
    assert "Pupils by school and grade" in page.inner_text("main")
    check_numbers(page, tmp_path, wardcast.forecast(files, capacity=places, class_size=25))
    what_if(page, scale_arrivals="10")
    assert "110%" in page.inner_text("#changed")
