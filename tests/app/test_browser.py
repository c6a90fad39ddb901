"""Each question as a user asks it, in Chromium. Any console error or outside request fails."""

import re
import shutil
import threading
import zipfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wardcast
from tests.app import mornings
from tests.app.visitor import running
from wardcast.messages import Message
from wardcast.progress import announce
from wardcast.questions.demo import load_example
from wardcast.results.output import csv_bytes

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
# A first run compiles the numerical code.
PATIENCE = 600_000

DROP = """(card, [name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    card.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        flags = ["--disable-background-networking", "--disable-gpu"]
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def page(browser, server):
    faults = []

    def note_request(request):
        if not request.url.startswith((server.url, "data:", "file:")):
            faults.append(request.url)

    with browser.new_context(locale="en-GB") as context:
        context.set_default_timeout(PATIENCE)
        expect.set_options(timeout=30_000)
        context.on("request", note_request)
        context.on("console", lambda said: said.type == "error" and faults.append(said.text))
        context.on("weberror", lambda error: faults.append(error.error))
        page = context.new_page()
        page.goto(server.url)
        yield page
    assert faults == []


def download(page, locator, folder):
    with page.expect_download() as started:
        locator.click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def choose(page, question, *paths):
    page.set_input_files(f"#{question} input", paths)
    page.wait_for_selector("#ask")


def from_template(page, question, folder):
    path = download(page, page.locator(f"#{question} a[download]"), folder)
    choose(page, question, path)
    return path


def press(page, button, then):
    page.click(button)
    page.wait_for_selector(f"{then}, main .problem")
    assert page.locator("main .problem").all_inner_texts() == []


def ask(page):
    press(page, "#ask", "#answer")


def what_if(page, **typed):
    page.click("#what-if summary")
    for control, text in typed.items():
        page.fill(f"#{control.replace('__', '-')}", text)
    press(page, "#compare", "#changed")


def check_numbers(page, folder, expected):
    """Every table of the download is that of the Python function."""
    path = download(page, page.locator("a[href$='wardcast.zip']"), folder)
    with zipfile.ZipFile(path) as archive:
        archive.extractall(folder / "unzipped")
    assert expected.tables()
    for name, table in expected.tables().items():
        assert (folder / "unzipped" / f"{name}.csv").read_bytes() == csv_bytes(table), name
    return folder / "unzipped"


def sentences(page):
    return page.locator("#answer li").all_text_contents()


def shows(page, expected):
    """A board holds the summary's sentences, with its first as a heading and links for flags."""
    text, (first, *rest) = page.locator("#answer").text_content(), expected.summary().splitlines()
    parts = [part for line in rest for part in re.split(r"--[a-z-]+", line)]
    return all(part in text for part in (first.rpartition(": ")[2], *parts))


def written(example, folder):
    found = load_example(example)
    for name in found.inputs.values():
        (folder / name).write_bytes(found.files[name])
    return {argument: folder / name for argument, name in found.inputs.items()}


def test_overflow_in_french_from_odd_headers_to_the_command_line(page, stays, tmp_path, cli):
    path = tmp_path / "séjours.xlsx"
    stays.rename({"unit": "Lieu", "start": "Venu le"}).write_excel(path)
    page.get_by_role("button", name="Français").click()
    expect(page.locator("h1")).to_contain_text("Que voulez-vous savoir")
    page.locator("#overflow").evaluate(DROP, [path.name, list(path.read_bytes())])
    expect(page.locator("main .warning")).to_contain_text("« Venu le » n’a été lu comme")
    page.get_by_label("Unité", exact=True).select_option("Lieu")
    page.get_by_label("Médecine").fill("16")
    ask(page)
    options = {"columns": {"start": "Venu le", "unit": "Lieu"}, "capacity": {"Médecine": 16}}
    expected = wardcast.forecast(path, **options, lang="fr")
    assert shows(page, expected)

    what_if(page, scale_arrivals="12,5", scale_stays="-10", close_beds__1="2")
    expect(page.locator("#baseline")).to_contain_text(expected.summary().splitlines()[0])
    changed = expected.what_if(scale_arrivals=1.125, scale_stays=0.9, close_beds={"Médecine": 2})
    check_numbers(page, tmp_path, changed)
    settings = download(page, page.get_by_role("link", name="Réglages", exact=True), tmp_path)
    assert cli("rerun", settings, "--out", tmp_path / "again").exit_code == 0
    again = (tmp_path / "again" / "what_if_census.csv").read_bytes()
    assert again == csv_bytes(changed.what_if_census)

    book = download(page, page.get_by_role("link", name="Classeur Excel"), tmp_path)
    assert pl.read_excel(book, sheet_name="Résumé").height > 2
    page.locator(".wards summary", has_text="Médecine").click()
    picture = download(page, page.locator("a[href*='chart.png']").first, tmp_path)
    assert picture.read_bytes().startswith(b"\x89PNG")
    drawing = download(page, page.locator(".wards a[href*='chart.svg']:visible").first, tmp_path)
    assert "Médecine" in drawing.read_text(encoding="utf-8")

    report = download(page, page.get_by_role("link", name="Rapport"), tmp_path / "elsewhere")
    charts = page.locator("figure svg").count()
    page.context.set_offline(True)
    page.goto(report.as_uri())
    assert page.locator("figure svg").count() == charts > 3
    page.locator(".wards summary").first.click()
    assert page.locator("figure svg:visible").first.bounding_box()["height"] > 100
    assert page.locator("html").get_attribute("lang") == "fr"


def test_a_real_export_reaches_a_forecast_in_two_actions(page, real_data, tmp_path):
    source, path = real_data / "stays" / "orchestra_icu.csv", tmp_path / "icu.xlsx"
    pl.read_csv(source, infer_schema_length=None).write_excel(path)
    choose(page, "overflow", path)
    ask(page)
    assert shows(page, wardcast.forecast(source))


def test_staffing_from_one_workbook_with_a_larger_pool(page, tmp_path):
    path = from_template(page, "staffing", tmp_path)
    ask(page)
    tables = f"{path}#sheet=Workload", f"{path}#sheet=Roster"
    assert shows(page, wardcast.staff(*tables))
    what_if(page, float_pool="20")
    expected = wardcast.staff(*tables, float_pool=0.2)
    unzipped = check_numbers(page, tmp_path, expected)
    assert_frame_equal(wardcast.rerun(unzipped).staffing, expected.staffing)


def test_electives_from_files_dropped_together(page, tmp_path):
    files = written("admissions", tmp_path)
    choose(page, "electives", *files.values())
    page.click("#settings summary")
    page.fill("#horizon", "7")
    page.fill("#overflow", "10")
    ask(page)
    check_numbers(page, tmp_path, wardcast.admit(**files, aim="usual", horizon=7, overflow=0.1))


def test_epidemic_under_another_rt(page, tmp_path):
    series = written("epidemic", tmp_path)["series"]
    pl.read_csv(series).select("date", "admissions").tail(42).write_csv(series)
    choose(page, "epidemic", series)
    page.get_by_label("People", exact=True).fill("2,000,000")
    page.get_by_label("All beds").fill("750")
    ask(page)
    what_if(page, rt="0.8")
    expected = wardcast.epidemic(series, population=2_000_000, capacity={"beds": 750}, rt=0.8)
    check_numbers(page, tmp_path, expected)


def test_services_for_the_elderly(page, tmp_path):
    path = from_template(page, "elderly", tmp_path)
    page.fill("#horizon", "3")
    ask(page)
    check_numbers(page, tmp_path, wardcast.strategy(path, horizon=3))
    twin = wardcast.strategy(written("elderly", tmp_path)["model"], horizon=3)
    assert path.suffix == ".xlsx"
    shares = pl.read_csv(tmp_path / "unzipped" / "strategy.csv")["share"].to_list()
    assert shares == pytest.approx(twin.strategy["share"].to_list(), abs=1e-4)


def test_school_places_from_enrolment(page, tmp_path):
    path = from_template(page, "schools", tmp_path)
    page.fill("#horizon", "4")
    ask(page)
    check_numbers(page, tmp_path, wardcast.forecast(model=wardcast.fit(path).model, horizon=4))


def test_infections_with_case_mix(page, tmp_path):
    path = written("infections", tmp_path)["stays"]
    pl.read_csv(path).filter(pl.col("provider") < "Hospital 05").write_csv(path)
    choose(page, "infections", path)
    page.get_by_label("age", exact=True).check()
    ask(page)
    check_numbers(page, tmp_path, wardcast.infections(path, covariates=["age"]))


def test_no_data_by_keyboard_alone_on_a_phone(page, tmp_path):
    page.set_viewport_size({"width": 360, "height": 700})
    fits = "document.documentElement.scrollWidth <= innerWidth"
    assert page.evaluate(fits)

    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("wanted => document.activeElement.matches(wanted)", selector):
                return
        pytest.fail(f"{selector} cannot be reached")

    tab_to("#no_data button")
    page.keyboard.press("Enter")
    page.wait_for_selector("#ask")
    assert page.evaluate(fits)
    tab_to(".unit input")
    for text in ("Ward", "30", "20", "5", "4"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.wait_for_selector("#answer")
    assert page.evaluate(fits)
    model = download(page, page.get_by_role("link", name="Model file"), tmp_path)
    census = wardcast.forecast(model=model).census.filter(unit="Ward")
    # Five arrivals a day for four nights each keep twenty beds full.
    assert census["mean"].to_numpy() == pytest.approx(20, abs=1e-3)
    settings = download(page, page.get_by_role("link", name="Settings"), tmp_path)
    assert shows(page, wardcast.rerun(settings))


def test_a_bad_file_says_why_and_keeps_what_was_typed(page, stays, tmp_path):
    good, bad = tmp_path / "stays.csv", tmp_path / "scan.pdf"
    stays.write_csv(good)
    bad.write_bytes(b"%PDF-1.7")
    choose(page, "overflow", good)
    page.get_by_label("Surgery").fill("17")
    page.set_input_files("#choose-stays", bad)
    expect(page.locator("#file-stays .problem")).to_contain_text("PDF")
    page.set_input_files("#choose-stays", good)
    expect(page.get_by_label("Surgery")).to_have_value("17")
    page.get_by_label("Médecine").fill("many")
    page.click("#ask")
    expect(page.locator("main .problem")).to_contain_text('(Médecine) is "many"')
    expect(page.get_by_label("Surgery")).to_have_value("17")


def test_long_work_shows_progress_leaves_other_tabs_free_and_stops(page, server, monkeypatch):
    stopped = threading.Event()

    def endless(*args, **kwargs):
        try:
            while not stopped.wait(0.02):
                announce(Message("staffing.solving"), 3, 10)
        finally:
            stopped.set()

    monkeypatch.setattr("wardcast.app.answers.function_named", lambda name: endless)
    page.locator("#staffing").get_by_role("button", name="Try the example").click()
    expect(page.locator("#task")).to_have_text(str(Message("staffing.solving")))
    expect(page.locator("#work progress")).to_have_attribute("value", "3")
    other = page.context.new_page()
    other.goto(server.url)
    expect(other.locator("h1")).to_be_visible()
    assert not stopped.is_set()
    page.click("#cancel")
    expect(page.locator("main .note")).to_contain_text("Cancelled")
    assert stopped.wait(10)


def test_two_mornings_with_a_restart_between_and_the_second_in_one_action(browser, tmp_path):
    monday = tmp_path / "monday.csv"
    monday.write_bytes(mornings.csv(mornings.MONDAY))
    screen = {"locale": "en-GB", "viewport": {"width": 1366, "height": 768}}
    with running(home=tmp_path) as server, browser.new_context(**screen) as context:
        context.set_default_timeout(PATIENCE)
        page = context.new_page()
        page.goto(server.url)
        choose(page, "overflow", monday)
        page.get_by_label("Date in").select_option("Came")
        page.get_by_label("Date out").select_option("Went")
        page.get_by_label("Stroke").fill("15")
        page.get_by_label("Urology").fill("30")
        # An arrow key passes over a column without applying it.
        page.locator("[name='column:stays:elective']").press("ArrowDown")
        expect(page.get_by_role("button", name="Apply these columns")).to_be_visible()
        page.wait_for_timeout(600)
        assert page.locator("main .problem").count() == 0
        page.locator("[name='column:stays:elective']").press("ArrowUp")
        page.click("#field-site summary")
        page.check("[name='site:out:Lounge'][type=checkbox]")
        ask(page)
        page.click("#remember")
        expect(page.locator("main .note")).to_contain_text("Remembered on this computer")

    with running(home=tmp_path) as server, browser.new_context(**screen) as context:
        context.set_default_timeout(PATIENCE)
        page = context.new_page()
        page.goto(server.url)
        page.locator("h1").evaluate(DROP, ["tuesday.csv", list(mornings.csv(mornings.TUESDAY))])
        page.wait_for_selector(".board, main .problem, #ask")
        expect(page.locator("h1")).to_contain_text("Tuesday 11 March 2025")
        worst = page.locator(".ward").first
        expect(worst).to_be_in_viewport()
        was, now = (mornings.present(day, "Stroke") for day in (mornings.MONDAY, mornings.TUESDAY))
        shown = [cell.replace("−", "-") for cell in worst.locator("> *").all_inner_texts()]
        assert [cell.split() for cell in shown[:2]] == [["Stroke"], ["15"]]
        assert "".join(shown[2].split()) == f"{now}{now - was:+}".removesuffix("+0")
        expect(page.locator(".after")).to_contain_text("Since the last board (Monday 10 March")
        expect(page.locator(".after")).to_contain_text("For the night of Monday 10 March")
        assert page.locator(".ward").count() == 2
