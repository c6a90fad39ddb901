"""The board, from tables written by hand; then from a real run, and on a screen and on paper."""

import io
import os
import re
import shutil
import time
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.app import mornings
from wardcast.messages import render
from wardcast.notices import Notice
from wardcast.questions.census.board.view import BoardView
from wardcast.results import french
from wardcast.results.html import report_html
from wardcast.tables.site.file import read_site

NOW = datetime(2025, 3, 10, 8)
QUANTILES = dict(
    zip(("q2.5", "q10", "q25", "q50", "q75", "q90", "q97.5"), range(-3, 4), strict=True)
)


def view(wards, **site):
    """Each ward is its beds, then its patients now, at noon, and on each night."""
    beds = [ward[0] for ward in wards.values()]
    total = np.sum([[*w[1:], *[w[-1]] * (11 - len(w))] for w in wards.values()], axis=0)
    wards = wards | {"all": (None if None in beds else sum(beds), *total.tolist())}
    census, hourly, flows = [], [], []
    for unit, (capacity, now, noon, *nights) in wards.items():
        nights += nights[-1:] * (8 - len(nights))
        for day, mean in enumerate([now, *nights]):
            census.append((unit, capacity, mean, date(2025, 3, 9) + timedelta(day), day))
        for hour, mean in ((0, now), (4, noon), (16, nights[0])):
            hourly.append((unit, capacity, mean, NOW + timedelta(hours=hour)))
        flows += [(unit, "discharges", 2.5), (unit, "admissions", max(0, 2.5 + nights[0] - now))]

    def table(rows, **more):
        schema = {"unit": pl.String, "capacity": pl.Float64, "mean": pl.Float64} | more
        return pl.DataFrame(rows, schema, orient="row").with_columns(
            **{name: pl.col("mean") + gap for name, gap in QUANTILES.items()},
            p_over=(0.5 + (pl.col("mean") - pl.col("capacity")) / 6).clip(0, 1),
        )

    moves = pl.DataFrame(flows, ["unit", "flow", "mean"], orient="row", strict=False)
    return BoardView(
        table(census, date=pl.Date, horizon=pl.Int64),
        moves.with_columns(date=NOW.date()),
        table(hourly, time=pl.Datetime),
        site=read_site({"format": 1, **site}),
    )


def figures(board):
    rows = (row for group in board.groups for row in (group.head, *group.rows) if row)
    return {render(row.label, "en"): [render(c.text, "en") for c in row.cells] for row in rows}


WARDS = {
    "Calm": (20, 10, 11, 10),
    "Brief": (20, 8, 8, 8, 19),
    "Noon": (20, 19, 22.2, 19),
    "Over": (10, 13, 13, 12.4),
    "Later": (20, 15, 15, 15, 17, 21),
}


def test_three_sentences_say_who_is_over_who_will_be_and_where_room_lasts():
    assert [str(line) for line in view(WARDS).headlines()] == [
        "Monday 10 March 2025, 08:00: 65 patients in 90 beds (72%), 25 free; "
        "about 64 patients tonight.",
        "Over capacity now: Over by 3.",
        "Expected over capacity: Noon by 2 at 12:00 and Over by 2 tonight; "
        "then Later on Wednesday night.",
        "Most room, now and still on Wednesday night: Calm (9 beds) and Brief (1 bed).",
    ]


def test_divisions_and_their_wards_come_worst_first_with_their_figures():
    units = {name: {"division": "B" if name in ("Over", "Calm") else "A"} for name in WARDS}
    shown = figures(view(WARDS, units=units).board("en", (), ()))
    assert list(shown) == ["Whole hospital", "B", "Over", "Calm", "A", "Noon", "Later", "Brief"]
    assert shown["Noon"] == ["20", "19", "1", "2", "2", "−2", "12:00", "1", "33%", *["1"] * 7]
    assert shown["B"][:3] == ["30", "23", "7"]


def test_present_less_out_plus_in_is_the_figure_for_tonight():
    random = np.random.default_rng(0)
    wards = {f"W{n}": (30, 20, 20, 18 + 6 * random.random()) for n in range(60)}
    for ward in view(wards).wards:
        out, into = ward.moves
        assert ward.now.people - out + into == ward.tonight.people
        assert out in (2, 3)


def test_a_sites_levels_colour_the_cells_and_each_has_a_sign_of_its_own():
    wards = {str(count): (20, count, count, count) for count in (16, 17, 19, 20, 21, 22)}
    board = view(wards, alerts={"Amber": 0.85, "Red": 0.95, "Black": 1.1}).board("en", (), ())
    cells = {row.label: row.cells[2] for row in board.groups[-1].rows}
    names = [cell.level and str(cell.level.label).partition(",")[0] for cell in cells.values()]
    assert names == ["Black", "− Short of beds", "Red", "Red", "Amber", None]
    assert len({level.mark for level in board.levels}) == 4


def test_a_ward_without_beds_is_shown_apart_and_never_as_room():
    found = view(WARDS | {"New": (None, 7, 7, 7)})
    shown = figures(found.board("en", (), ()))
    assert list(shown)[-2:] == ["No beds given", "New"]
    assert shown["All wards with beds given"][:3] == ["90", "65", "25"]
    assert shown["New"][-1] == "(7)"
    assert "72 patients;" in str(found.headlines()[0])


def test_dates_alone_give_a_board_that_says_it_has_no_hours():
    found = replace(view(WARDS), hourly=None, history=pl.DataFrame({"unit": ["Calm"]}))
    board = found.board("en", (), ())
    assert str(board.when) == "Sunday 9 March 2025, end of day"
    assert "Peak" not in [render(heading.title, "en") for heading in board.headings]
    assert [line.key for line in board.caveats] == ["board.no_country", "board.no_hours"]


@pytest.fixture(scope="module")
def runs():
    site = {"format": 1, "units": {"Stroke": 15, "Urology": 30, "Lounge": 5}}
    asked = {"site": site, "columns": {"start": "Came", "end": "Went"}, "horizon": 8}
    days = (mornings.MONDAY, mornings.TUESDAY)
    return [wardcast.forecast(mornings.export(day), **asked) for day in days]


def test_a_nightly_job_holds_the_last_board_to_account_and_warns_of_an_old_export(runs, tmp_path):
    monday, tuesday = runs
    monday.save(tmp_path)
    midnight = mornings.export(datetime(2025, 3, 11)).filter(pl.col("Went").is_null()).height
    expected = monday.census.filter(unit="all", horizon=1)["mean"].item()
    said = f"that board expected {expected:.0f} patients and there were {midnight}."
    for _ in range(2):
        page = tuesday.save(tmp_path).read_text(encoding="utf-8")
        assert said in page
        assert "last run" not in page
    os.utime(tmp_path / "mornings.json", (0, time.time() - 86_400))
    assert "no newer than the last run" in str(tuesday._following(tmp_path).notices[0])
    page = monday.save(tmp_path).read_text(encoding="utf-8")
    assert page.index("older than the last run") < page.index('class="sentences"')
    (tmp_path / "mornings.json").write_text("[{")
    assert tuesday._following(tmp_path).summary() == tuesday.summary()


def test_the_workbook_opens_on_the_board_and_is_wholly_french(runs):
    openpyxl = pytest.importorskip("openpyxl")
    result = replace(runs[0], lang="fr")
    book = openpyxl.load_workbook(io.BytesIO(result._workbook()))
    assert book.sheetnames[:3] == ["Tableau des lits", "Résumé", "Occupation"]
    stroke = next(row for row in book.worksheets[0].values if row[0] == "Stroke")
    present = mornings.present(mornings.MONDAY, "Stroke")
    assert stroke[1:4] == (15, present, 15 - present)
    assert set(result.tables()) <= set(french.SHEETS)
    assert all(french.header(name) for table in result.tables().values() for name in table.columns)
    assert [cell.value for cell in book["Occupation"][1]][:2] == ["date", "unité"]
    words = re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", result._report())
    assert not re.findall(r"\b(start|end|unit|general|out|the)\b", words)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_forty_wards_fit_a_sheet_of_paper_and_a_phone():
    playwright = pytest.importorskip("playwright.sync_api")
    wards = {f"Ward {n} Care of the Elderly": (20, 16 + n % 8, 23, 15 + n % 9) for n in range(40)}
    units = {name: {"division": f"Division {n % 5}"} for n, name in enumerate(wards)}
    warnings = [Notice(view(wards).headlines()[2], warning=True)] * 3
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for lang in ("en", "fr"):
            found = view(wards, units=units)
            board = found.board(lang, (), found.headlines()[:3])
            page.set_content(report_html("", (), (), warnings, lang, board))
            for paper in ("A4", "Letter"):
                assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
            page.set_viewport_size({"width": 390, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == 390
