"""Messages speak of command-line flags; a page shows the controls that stand for them."""

import re
from collections.abc import Iterable

from markupsafe import Markup, escape

from wardcast.app.fields import row_labels
from wardcast.messages import Language, Message, Text, catalogue, render
from wardcast.questions.form import Question, Slot
from wardcast.questions.options import DATE_ORDERS, Option

_FLAG = re.compile(
    r'--column (?P<quote>")?(?P<role>\w+)(?(quote)=[^"]*"|=[\w-]*)'
    r"|--(?P<flag>[a-z][a-z-]*[a-z])(?: (?:FILE|FICHIER|holidays)\b| (?P<row>\w+)=(?P<value>\w+))?"
)


def role_label(role: str) -> Text:
    return Message(f"app_roles.{role}") if role in catalogue("app_roles") else role


def with_controls(text: str, question: Question, lang: Language, data_page: str) -> Markup:
    """Each flag for which the question has a control becomes a link to it, under its label."""
    for pattern, order in DATE_ORDERS.items():
        text = text.replace(f" {pattern}", f" ({render(order, lang)})")
    parts, end = [], 0
    for found in _FLAG.finditer(text):
        if target := _control(found, question, data_page):
            label = Message("common.quoted", text=render(target[0], lang)).render(lang)
            link = Markup('<a href="{}">{}</a>').format(target[1], label)
            parts += [escape(text[end : found.start()]), link]
            end = found.end()
    return Markup("").join([*parts, escape(text[end:])])


def flags_in(messages: Iterable[Message]) -> set[str]:
    return {f"--{found['flag']}" for each in messages for found in _FLAG.finditer(str(each))}


def _control(found: re.Match[str], question: Question, data_page: str) -> tuple[Text, str] | None:
    if found["role"]:
        return Message("app.column_menu", role=role_label(found["role"])), f"{data_page}#files"
    name = next((each.name for each in question.options if each.flag == f"--{found['flag']}"), None)
    if name == "columns":
        return Message("app.columns"), f"{data_page}#files"
    if name == "site" and question.export:
        return Message("app.site"), f"{data_page}#field-site"
    controls: list[Option | Slot] = [*question.fields, *question.slots, *question.spares]
    for control in controls:
        if control.name == name:
            kind = "field" if isinstance(control, Option) else "file"
            return _label(control, found), f"{data_page}#{kind}-{name}"
    what_ifs = (each for each in question.what_ifs if each.name == name)
    return next(((_label(each, found), f"#field-{name}") for each in what_ifs), None)


def _label(control: Option | Slot, found: re.Match[str]) -> Message:
    """With the row and the choice that the message names, in the control's own words."""
    row, value = found["row"], found["value"]
    if row is None:
        return control.label
    if isinstance(control, Option):
        row, value = (
            row_labels(control, {}).get(row, row),
            control.labelled(control.choices).get(value, value),
        )
    return Message("app.row_set_to", field=control.label, row=row, value=value)
