"""The app's pages, as HTML."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment
from markupsafe import Markup

from wardcast._version import __version__
from wardcast.app import pathway_form, site_form
from wardcast.app.answers import Answer
from wardcast.app.fields import hints, row_labels, with_menu
from wardcast.app.forms import NO_DATA, QUESTIONS
from wardcast.app.memory import Memory
from wardcast.app.studies import IDLE_MINUTES
from wardcast.app.study import Page, Study
from wardcast.app.wording import flags_in, role_label, with_controls
from wardcast.errors import InputError
from wardcast.messages import Language, Message, Text, render
from wardcast.notices import Notice
from wardcast.questions.form import Names
from wardcast.questions.options import Option
from wardcast.results.html import Say, board_html, templates_of
from wardcast.results.page import Bullets, Section

_LEAST_FORM_ROWS = 3


@dataclass(frozen=True)
class Frame:
    """What every page needs."""

    lang: Language
    most_bytes: int
    memory: Memory


def address(study: Study, page: Page) -> str:
    return f"/study/{study.id}/{page}"


def home_page(studies: Sequence[Study], frame: Frame) -> str:
    questions = [question for question in QUESTIONS.values() if question not in NO_DATA]
    begun = [study for study in studies if study.inputs.files or study.inputs.typed]
    return _page(
        "home",
        frame,
        questions=questions,
        no_data=NO_DATA,
        studies=begun,
        **_recalled(frame.memory),
    )


def gone_page(frame: Frame) -> str:
    return _page("gone", frame, **_recalled(frame.memory))


def memory_page(frame: Frame) -> str:
    return _page("remembered", frame, **_recalled(frame.memory))


def _recalled(memory: Memory) -> dict[str, Any]:
    try:
        return {"site": memory.recall().site if memory else None, "problem": ()}
    except InputError as error:
        return {"site": None, "problem": error.lines}


def data_page(study: Study, frame: Frame) -> str:
    question, inputs = study.question, study.inputs
    seen = {
        slot: each
        for slot, each in study.look.seen.items()
        if inputs.files.get(slot) == study.look.inputs.files[slot]
    }
    needed = question.needs[:1] if question.any_one else question.needs
    if question.any_one and any(slot.name in inputs.files for slot in question.needs):
        needed = ()
    needed = [slot for slot in needed if slot.argument not in inputs.files]
    shown = [slot for slot in question.slots if slot in needed or slot.name in inputs.files]
    names = study.look.names if seen else {}
    fields = [
        with_menu(each, names)
        for each in (*question.fields, *_called_for(study))
        if each.name not in inputs.files and (each.rows is None or row_labels(each, names))
    ]
    rows = max([_LEAST_FORM_ROWS, *pathway_form.filled_rows(inputs.typed)])
    return _study_page(
        "data",
        study,
        frame,
        shown=shown,
        others=[slot for slot in question.slots if slot not in shown],
        seen=seen,
        names=names,
        fields=fields,
        **_site_values(study, names),
        pathway=pathway_form if question in NO_DATA else None,
        pathway_rows=rows,
    )


def _called_for(study: Study) -> list[Option]:
    """Options that the form does not usually offer, so that no message names one in vain."""
    named, typed = flags_in(study.said), {name.partition(":")[0] for name in study.inputs.typed}
    spares = study.question.spares
    named |= {each.flag for each in spares if f"{each.name}_menu" in study.look.names}
    return [replace(o, advanced=False) for o in spares if o.flag in named or o.name in typed]


def _site_values(study: Study, names: Names) -> dict[str, Any]:
    typed, found = study.inputs.typed, list(names.get("units", ()))
    known = site_form.wards_in(typed)
    seen_before = any(control.startswith("site:ward:") for control in typed)
    new = [ward for ward in found if ward not in known] if seen_before else []
    return {
        "wards": [*dict.fromkeys([*new, *found, *known])],
        "new_wards": new,
        "divisions": sorted({v for k, v in typed.items() if k.startswith("site:division:")}),
        "site_open": new or any(line.key == "app.site_problem" for line in study.said),
    }


def answer_page(study: Study, answer: Answer, frame: Frame) -> str:
    lang, question = frame.lang, study.question
    result, say = answer.shown(lang), _sayer(study, lang)

    def downloads(name: str) -> dict[str, str]:
        query = urlencode({"name": name})
        return {kind.upper(): f"/study/{study.id}/chart.{kind}?{query}" for kind in ("png", "svg")}

    def once(draw: Callable[[], str], *key: object) -> Markup:
        """What a what-if leaves as it was is not drawn again."""
        if (name := repr((lang, *key))) not in answer.drawings:
            answer.drawings[name] = draw()
        return Markup(answer.drawings[name])

    def draw_board() -> str:
        board = answer.baseline._board(lang)
        return board_html(board, warnings, lang, downloads, say) if board else ""

    def draw_rest() -> str:
        return answer.html(rest, lang, links=downloads, say=say, folded=bool(board))

    said, sections = _split(result.notices), result._sections(lang)
    if said["notes"]:
        sections = [*sections, Section(Message("app.assumed"), [Bullets(said["notes"])])]
    # A what-if's sentences, and so the warnings, stand above its form.
    warnings = () if answer.what_if else said["warnings"]
    board = once(draw_board, "board", len(warnings))
    first = [section for section in sections if board and section.open]
    rest = [section for section in sections if not (board and section.open)]
    others = (each for each in QUESTIONS.values() if each.export and each is not question)
    return _study_page(
        "answer",
        study,
        frame,
        answer=answer,
        result=result,
        names=answer.unit_names(),
        board=board,
        opened=Markup(answer.html(first, lang, links=downloads, say=say)),
        details=once(draw_rest) if board and hasattr(result, "what_if") else Markup(draw_rest()),
        followers=[(each, slot) for each in QUESTIONS.values() if (slot := each.taking(question))],
        siblings=list(others) if question.export else [],
        warnings=said["warnings"],
    )


def _split(notices: Sequence[Notice]) -> dict[str, list[Message]]:
    return {
        "warnings": [notice.message for notice in notices if notice.warning],
        "notes": [notice.message for notice in notices if not notice.warning],
    }


def _missing_columns(roles: Sequence[str]) -> Message:
    labels = [Message("common.quoted", text=role_label(role)) for role in roles]
    return Message("app.missing_columns", roles=labels)


def _sayer(study: Study, lang: Language) -> Say:
    def say(text: Text) -> str:
        if not isinstance(text, Message):
            return text
        return with_controls(text.render(lang), study.question, lang, address(study, "data"))

    return say


def _study_page(page: Page, study: Study, frame: Frame, **values: Any) -> str:
    job = study.job if study.page == page else None
    problem = job.problem if job and not job.cancelled else ()
    if problem and any(problem == seen.problem for seen in study.look.seen.values()):
        problem = (Message("app.mend_files"),)
    return _page(
        page,
        frame,
        study=study,
        question=study.question,
        page=page,
        tell=_sayer(study, frame.lang),
        problem=problem,
        cancelled=bool(job and job.cancelled),
        **values,
    )


def _page(name: str, frame: Frame, /, **values: Any) -> str:
    lang = frame.lang
    shared = {
        "memory": frame.memory,
        "lang": lang,
        "study": None,
        "most_bytes": frame.most_bytes,
        "say": lambda text: render(text, lang),
        "t": lambda key, /, **given: Message(f"app.{key}", **given).render(lang),
    }
    return _templates().get_template(f"{name}.html").render(shared | values)


@cache
def _templates() -> Environment:
    templates = templates_of("wardcast.app")
    templates.globals.update(
        address=address,
        site_form=site_form,
        morning=next(question for question in QUESTIONS.values() if question.daily),
        role_label=role_label,
        row_labels=row_labels,
        hints=hints,
        split=_split,
        missing_columns=_missing_columns,
        version=__version__,
        idle_minutes=IDLE_MINUTES,
    )
    return templates
