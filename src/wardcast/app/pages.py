"""The app's pages, as HTML."""

from collections.abc import Sequence
from functools import cache
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment
from markupsafe import Markup

from wardcast._version import __version__
from wardcast.app import pathway_form
from wardcast.app.answers import Answer
from wardcast.app.fields import hints, row_labels
from wardcast.app.forms import QUESTIONS
from wardcast.app.studies import IDLE_MINUTES
from wardcast.app.study import Page, Study
from wardcast.app.wording import role_label, with_controls
from wardcast.messages import Language, Message, Text, render
from wardcast.notices import Notice
from wardcast.questions.census.form import NO_DATA
from wardcast.questions.form import Slot
from wardcast.results.html import Say, templates_of
from wardcast.tables.roles import Role

_LEAST_FORM_ROWS = 3


def address(study: Study, page: Page) -> str:
    return f"/study/{study.id}/{page}"


def home_page(studies: Sequence[Study], lang: Language, most_bytes: int) -> str:
    questions = [question for question in QUESTIONS.values() if question is not NO_DATA]
    begun = [study for study in studies if study.inputs.files or study.inputs.typed]
    return _page("home", lang, most_bytes, questions=questions, no_data=NO_DATA, studies=begun)


def gone_page(lang: Language, most_bytes: int) -> str:
    return _page("gone", lang, most_bytes)


def data_page(study: Study, lang: Language, most_bytes: int) -> str:
    question, inputs = study.question, study.inputs
    seen = {
        slot: each
        for slot, each in study.look.seen.items()
        if inputs.files.get(slot) == study.look.inputs.files[slot]
    }
    needed = question.needs[:1] if question.any_one else question.needs
    if question.any_one and any(slot.name in inputs.files for slot in question.needs):
        needed = ()
    shown = [slot for slot in question.slots if slot in needed or slot.name in inputs.files]
    names = study.look.names if seen else {}
    fields = [
        each
        for each in question.fields
        if each.name not in inputs.files and (each.rows is None or row_labels(each, names))
    ]
    rows = max([_LEAST_FORM_ROWS, *pathway_form.filled_rows(inputs.typed)])
    return _study_page(
        "data",
        study,
        lang,
        most_bytes,
        shown=shown,
        others=[slot for slot in question.slots if slot not in shown],
        seen=seen,
        names=names,
        fields=fields,
        menus=lambda slot: _menus(study, slot),
        pathway=pathway_form if question is NO_DATA else None,
        pathway_rows=rows,
    )


def answer_page(study: Study, answer: Answer, lang: Language, most_bytes: int) -> str:
    result = answer.shown(lang)

    def downloads(name: str) -> dict[str, str]:
        query = urlencode({"name": name})
        return {kind.upper(): f"/study/{study.id}/chart.{kind}?{query}" for kind in ("png", "svg")}

    return _study_page(
        "answer",
        study,
        lang,
        most_bytes,
        answer=answer,
        result=result,
        names=answer.unit_names(),
        details=Markup(answer.details(lang, downloads, _sayer(study, lang))),
        **_split(result.notices),
    )


def _split(notices: Sequence[Notice]) -> dict[str, list[Message]]:
    return {
        "warnings": [notice.message for notice in notices if notice.warning],
        "notes": [notice.message for notice in notices if not notice.warning],
    }


def _missing_columns(roles: Sequence[str]) -> Message:
    labels = [Message("common.quoted", text=role_label(role)) for role in roles]
    return Message("app.missing_columns", roles=labels)


def _menus(study: Study, slot: Slot) -> list[Role]:
    """A choice for a side table would be forced on the main one, if that has the same role."""
    given = [each for each in study.question.slots if each.name in study.inputs.files]
    taken = {r.name for each in given if each.main and each is not slot for r in each.roles}
    return [role for role in slot.roles if role.name not in taken]


def _sayer(study: Study, lang: Language) -> Say:
    def say(text: Text) -> str:
        if not isinstance(text, Message):
            return text
        return with_controls(text.render(lang), study.question, lang, address(study, "data"))

    return say


def _study_page(page: Page, study: Study, lang: Language, most_bytes: int, **values: Any) -> str:
    job = study.job if study.page == page else None
    return _page(
        page,
        lang,
        most_bytes,
        study=study,
        question=study.question,
        page=page,
        tell=_sayer(study, lang),
        problem=job.problem if job and not job.cancelled else (),
        cancelled=bool(job and job.cancelled),
        **values,
    )


def _page(name: str, lang: Language, most_bytes: int, /, **values: Any) -> str:
    shared = {
        "lang": lang,
        "study": None,
        "most_bytes": most_bytes,
        "say": lambda text: render(text, lang),
        "t": lambda key, /, **given: Message(f"app.{key}", **given).render(lang),
    }
    return _templates().get_template(f"{name}.html").render(shared | values)


@cache
def _templates() -> Environment:
    templates = templates_of("wardcast.app")
    templates.globals.update(
        address=address,
        role_label=role_label,
        row_labels=row_labels,
        hints=hints,
        split=_split,
        missing_columns=_missing_columns,
        version=__version__,
        idle_minutes=IDLE_MINUTES,
    )
    return templates
