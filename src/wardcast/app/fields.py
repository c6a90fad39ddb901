"""The controls of a form, and the arguments that what is typed in them stands for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from wardcast.errors import InputError
from wardcast.messages import Message, Text
from wardcast.questions.form import Names, Typed
from wardcast.questions.options import NUMBERS, Option

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.]\d{3})+")
_NUMBER = re.compile(r"[+-]?(\d{1,15}([.,]\d*)?|[.,]\d+)")
#: By kind, the argument that a typed 0 stands for, and how many typed units make 1.
_SCALES = {"percent": (0, 100), "change": (1, 100)}


def row_labels(field: Option, names: Names) -> Mapping[str, Text]:
    rows = field.rows or ()
    return names.get(rows, {}) if isinstance(rows, str) else field.labelled(rows)


def with_menu(field: Option, names: Names) -> Option:
    """Its choices may come from the files."""
    return replace(field, choices=names.get(f"{field.name}_menu", field.choices))


def hints(field: Option) -> list[Message]:
    """Its help, and how to type it."""
    lines = [field.help]
    if field.kind == "change":
        lines.append(Message("app.typing_change"))
    if field.kind in ("whole", "number") and field.default:
        lines.append(Message("app.if_blank", value=field.default))
    return lines


def arguments_of(fields: Sequence[Option], typed: Typed, names: Names) -> dict[str, Any]:
    values = {field.name: _argument(with_menu(field, names), typed, names) for field in fields}
    return {name: value for name, value in values.items() if value is not None}


def typed_for(field: Option, argument: Any) -> dict[str, str]:
    """What someone would type to give this argument."""
    if field.kind == "list":
        return {f"{field.name}:{row}": "on" for row in argument}
    if field.rows is None:
        return {field.name: _as_typed(field, argument)}
    rows = argument if isinstance(argument, Mapping) else {field.lone_row: argument}
    return {f"{field.name}:{row}": _as_typed(field, value) for row, value in rows.items()}


def _as_typed(field: Option, value: Any) -> str:
    if field.kind not in _SCALES or not isinstance(value, int | float):
        return str(value)
    zero, scale = _SCALES[field.kind]
    return f"{(value - zero) * scale:.10g}"


def said(field: Option, text: str) -> Message:
    value = _value(field, text, field.label)
    if field.kind == "percent":
        return Message("app.set_to_percent", field=field.label, value=100 * value)
    shown = field.labelled(field.choices).get(text, value)
    return Message("app.set_to", field=field.label, value=shown)


def _argument(field: Option, typed: Typed, names: Names) -> Any:
    """None if nothing was typed."""
    if field.timed and (clock := typed.get(f"{field.name}:time")):
        if field.name not in typed:
            raise InputError(Message("app.time_needs_day", field=field.label))
        return f"{typed[field.name]}T{clock}"
    if field.rows is None:
        return _value(field, typed[field.name], field.label) if field.name in typed else None
    filled = {
        row: _value(field, text, Message("app.field_row", field=field.label, row=label))
        for row, label in row_labels(field, names).items()
        if (text := typed.get(f"{field.name}:{row}"))
    }
    if field.kind == "list":
        return list(filled) or None
    if field.lone_row and list(filled) == [field.lone_row]:
        return filled[field.lone_row]
    return filled or None


def _value(field: Option, text: str, label: Message) -> Any:
    if field.choices and text not in field.choices:
        raise InputError(
            Message("common.bad_choice", option=label, value=text, choices=list(field.choices))
        )
    if field.kind not in NUMBERS:
        return text
    zero, scale = _SCALES.get(field.kind, (0, 1))
    least, most = (round((bound - zero) * scale, 10) for bound in (field.least, field.most))
    number = typed_number(text, label, least, most, whole=field.kind == "whole")
    return int(number) if field.kind == "whole" else round(zero + number / scale, 10)


def typed_number(text: str, label: Text, least: float, most: float, *, whole: bool) -> float:
    """A browser's own number box would drop the comma of "1,5" in some languages, so we read it."""
    bare = re.sub(r"[\s%]", "", text).replace("−", "-")
    if whole and _GROUPED.fullmatch(bare):
        bare = re.sub(r"[,.]", "", bare)
    number = float(bare.replace(",", ".")) if _NUMBER.fullmatch(bare) else float("nan")
    if not least <= number <= most or (whole and number % 1):
        key = "common.bad_count" if whole else "common.bad_amount"
        raise InputError(Message(key, option=label, value=text, low=least, high=most))
    return number
