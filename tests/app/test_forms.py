"""The questions agree with the functions behind them, and every word of the app is translated."""

import inspect
import io
import json
import re
from pathlib import Path

import polars as pl
import pytest

import wardcast
from tests.app.visitor import Visitor
from wardcast.app import pathway_form
from wardcast.app.fields import arguments_of, hints, row_labels, typed_for
from wardcast.app.forms import QUESTIONS
from wardcast.app.wording import with_controls
from wardcast.errors import InputError
from wardcast.messages import LANGUAGES, Message, catalogue
from wardcast.questions.census.form import FORM as OVERFLOW
from wardcast.questions.demo import load_example
from wardcast.questions.infections.form import FORM as INFECTIONS
from wardcast.questions.options import Option
from wardcast.results.output import csv_bytes

TEMPLATES = Path(wardcast.__file__).parent / "app" / "templates"
every_question = pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)


@every_question
def test_controls_are_arguments_and_can_give_the_example(question):
    controls = {each.name for each in (*question.fields, *question.what_ifs)}
    controls |= {slot.argument or slot.name for slot in question.slots}
    parameters = inspect.signature(getattr(wardcast, question.function)).parameters
    assert controls <= set(parameters)
    if question.example:
        example = load_example(question.example)
        assert example.command == question.function
        assert set(example.inputs) - {"site"} <= {slot.name for slot in question.slots}
        typed = {}
        for each in question.fields:
            typed |= (
                typed_for(each, example.options[each.name]) if each.name in example.options else {}
            )
        names = {"regions": {"all": ""}, "other_headers": {"age": ""}}
        assert arguments_of(question.fields, typed, names) == example.options


@every_question
def test_every_control_has_its_words_in_every_language(question):
    controls = (*question.fields, *question.what_ifs, *question.slots)
    words = [question.title, question.help, *(w for c in controls for w in (c.label, c.help))]
    for each in (*question.fields, *question.what_ifs):
        words += [*each.labelled(each.choices).values(), *row_labels(each, {}).values()]
        words += hints(each)
    words += [
        Message(f"app_roles.{role.name}") for slot in question.slots for role in slot.any_roles
    ]
    for word in words:
        assert isinstance(word, str) or all(map(word.render, LANGUAGES))


def test_pages_hold_no_words_of_their_own():
    for path in TEMPLATES.iterdir():
        source = path.read_text(encoding="utf-8")
        for key in re.findall(r"""\bt\(["'](\w*[a-z])["']""", source):
            assert key in catalogue("app"), f"{path.name}: {key}"
        outside = re.sub(r"(?s)<[^>]*>", " ", re.sub(r"(?s)\{[{%#].*?[}%#]\}", " ", source))
        assert set(re.findall(r"[A-Za-z.]+", outside)) <= {"wardcast", "rerun", "run.json"}, path


def test_a_french_answer_holds_no_english_sentence(server):
    visitor = Visitor(server.url, "fr-CA,en;q=0.5").begin("staffing?example")
    pages = [visitor.wait(), visitor.get("data").text, visitor.get("/").text]
    pages.append(visitor.get("download/report.html").text)
    assert 'id="answer"' in pages[0]
    for page in pages:
        words = re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", page)
        assert not re.findall(r"(?i)\b(the|of|and|with|your|each)\b", words)


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("number", "1,5", 1.5),
        ("whole", "2 000 000", 2_000_000),
        ("whole", "2.000.000", 2_000_000),
        ("percent", "7 %", 0.07),
        ("change", "−10", 0.9),
        ("change", "+12.5", 1.125),
    ],
)
def test_numbers_are_read_as_people_type_them(kind, text, value):
    assert arguments_of([Option(kind, name="rt")], {"rt": text}, {}) == {"rt": value}


@pytest.mark.parametrize("text", ["1,5", "nan", "1e3", "-1", "ten", "1,2,3"])
def test_what_is_no_count_is_refused(text):
    with pytest.raises(InputError, match="whole number"):
        arguments_of([Option("whole", name="volume", wording="volume")], {"volume": text}, {})


def test_flags_become_links_to_controls():
    text = 'Add --as-of 2025-01-01, --column start=HEADER for "<b>", or --prior.'
    assert with_controls(text, OVERFLOW, "en", "/d").unescape() == (
        f'Add <a href="/d#field-as_of">"{Message("options.as_of_moment")}"</a> 2025-01-01, '
        '<a href="/d#files">"Columns › Date in"</a> for "<b>", or --prior.'
    )
    assert "#field-covariates" in with_controls("--covariate names", INFECTIONS, "fr", "/d")


def test_doubtful_dates_are_settled_from_the_page(visitor):
    rows = "".join(f"0{day}/01/2025,0{day + 1}/02/2025\n" for day in range(1, 9))
    rows = rows.replace("/02/", "/01/")
    visitor.begin("overflow").upload("stays.csv", f"start,end\n{rows}".encode())
    page = visitor.do("read")
    assert "#field-date_format" in page
    assert "--date-format" not in page
    assert '<div class="problem"' not in visitor.do("read", {"date_format": "%d/%m/%Y"})


def test_rows_set_aside_are_told_and_given(visitor, stays):
    content = stays.write_csv() + "Surgery,2025-02-10,2025-02-01\n"
    visitor.begin("overflow").upload("stays.csv", content.encode())
    assert "Download the 1 row set aside" in visitor.do("read")
    assert pl.read_csv(visitor.get("set-aside/stays").body)["rejected_row"].to_list() == [502]


def test_an_answer_is_withdrawn_when_its_inputs_change(visitor, stays):
    visitor.begin("overflow").upload("stays.csv", stays.write_csv().encode())
    visitor.do("ask", {"horizon": "7", "capacity:Surgery": "15"})
    options = json.loads(visitor.get("download/run.json").body)["options"]
    assert (options["horizon"], options["capacity"]) == (7, {"Surgery": 15})
    visitor.start("keep", {"capacity:Surgery": "25"})
    assert visitor.get("download/report.html").status == 404


def test_own_data_displace_the_whole_example(visitor):
    assert "synthetic" in visitor.begin("staffing?example").wait()
    visitor.start("keep", {"float_pool": "30"})
    visitor.upload("mine.csv", b"unit,activity,mean\nA,nurse,8\n", "demand")
    page = visitor.do("ask")
    assert "A file is still needed: Roster" in page
    assert 'value="30"' not in page


def test_the_overflow_template_gives_the_numbers_of_its_sheets(server):
    visitor = Visitor(server.url, "fr")
    book = visitor.get("/template/overflow").body
    visitor.begin("overflow").upload("gabarit.xlsx", book)
    visitor.do("ask", {"horizon": "5"})
    sheets = pl.read_excel(io.BytesIO(book), sheet_name=["Séjours", "Capacité"])
    expected = wardcast.forecast(sheets["Séjours"], capacity=sheets["Capacité"], horizon=5)
    assert visitor.get("download/census.csv").body == csv_bytes(expected.census)


def test_assessments_give_the_workbook_that_the_question_on_services_takes(server):
    visitor = Visitor(server.url, "fr")
    book = visitor.get("/template/assessments").body
    visitor.begin("assessments").upload("gabarit.xlsx", book)
    assert "download/model.xlsx" in visitor.do("ask")
    expected = wardcast.fit(pl.read_excel(io.BytesIO(book), sheet_name="Évaluations"))
    assert visitor.get("download/transitions.csv").body == csv_bytes(expected.transitions)
    present = pl.read_excel(
        io.BytesIO(visitor.get("download/model.xlsx").body), sheet_name="Présents"
    )
    assert present["Personnes"].sum() == expected.people["present"].sum()


def form(*rows):
    return {
        pathway_form.control(number, column): text
        for number, row in enumerate(rows, start=1)
        for column, text in zip(pathway_form.COLUMNS, row.split(";"), strict=False)
        if text
    }


def test_the_form_gives_littles_law(tmp_path):
    path = tmp_path / "model.yaml"
    typed = form("ICU;8;0;1,5;3;Ward;80", "Ward;;0;4;5")
    path.write_text(pathway_form.model_text(typed, "en"), encoding="utf-8")
    last = wardcast.forecast(model=path, horizon=90).census.filter(horizon=90)
    means = dict(last.select("unit", "mean").iter_rows())
    assert (means["ICU"], means["Ward"]) == pytest.approx((1.5 * 3, (4 + 1.2) * 5), rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ((), "at least one unit"),
        ((";8;1;1;3",), "Unit 1 has no name"),
        (("A;8;1;1;3", "A;8;1;1;3"), "Two units"),
        (("A;8;1;1",), r"Average stay, in nights \(A\) is blank"),
        (("Ward;8;1;1;3;wart;10",), 'Did you mean "Ward"'),
    ],
)
def test_the_form_says_what_is_wrong(rows, said):
    with pytest.raises(InputError, match=said):
        pathway_form.model_text(form(*rows), "en")
