"""The controls of a form, and the arguments that what is typed in them stands for."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from wardcast.errors import InputError
from wardcast.messages import Message, Text

#: What was typed, by the name of its control. Blank controls are left out.
Typed = Mapping[str, str]
#: `percent` is typed as 20 for 0.2, and `change` as −10 for a factor of 0.9.
Kind = Literal["whole", "number", "percent", "change", "date", "text", "choice", "ticks"]

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.]\d{3})+")
_NUMBER = re.compile(r"[+-]?(\d{1,15}([.,]\d*)?|[.,]\d+)")


@dataclass(frozen=True)
class Field:
    #: The argument of the function.
    name: str
    kind: Kind
    #: A control for each of these names, making a mapping; or for each name of a kind that the
    #: files hold, such as "units".
    rows: Mapping[str, Text] | str | None = None
    choices: Mapping[str, Text] = field(default_factory=dict)
    least: float = 0
    most: float = 1e10
    #: Folded away until it is wanted.
    advanced: bool = False
    #: Names its label and help, where the argument's own would mislead.
    wording: str = ""
    #: Makes a value of a mapping whose only row is the whole.
    lone_row: str | None = None

    @property
    def label(self) -> Message:
        return Message(f"app_fields.{self.wording or self.name}")

    @property
    def help(self) -> Message:
        return Message(f"app_fields.{self.wording or self.name}_help")

    def control(self, row: str) -> str:
        return f"{self.name}:{row}"

    def row_labels(self, names: Mapping[str, Mapping[str, Text]]) -> Mapping[str, Text]:
        return names.get(self.rows, {}) if isinstance(self.rows, str) else self.rows or {}

    def argument(self, typed: Typed, names: Mapping[str, Mapping[str, Text]]) -> Any:
        """None if nothing was typed."""
        if self.rows is None:
            return self._value(typed[self.name], self.label) if self.name in typed else None
        filled = {
            row: self._value(text, Message("app.field_row", field=self.label, row=label))
            for row, label in self.row_labels(names).items()
            if (text := typed.get(self.control(row)))
        }
        if self.kind == "ticks":
            return list(filled) or None
        if self.lone_row and list(filled) == [self.lone_row]:
            return filled[self.lone_row]
        return filled or None

    def typed(self, argument: Any) -> dict[str, str]:
        """What someone would type to give this argument."""
        if self.kind == "ticks":
            return {self.control(row): "on" for row in argument}
        if self.rows is None:
            return {self.name: str(argument)}
        rows = argument if isinstance(argument, Mapping) else {self.lone_row: argument}
        return {self.control(str(row)): str(value) for row, value in rows.items()}

    def said(self, text: str) -> Message:
        value = self._value(text, self.label)
        if self.kind == "percent":
            return Message("app.set_to_percent", field=self.label, value=100 * value)
        return Message("app.set_to", field=self.label, value=self.choices.get(text, value))

    def _value(self, text: str, label: Message) -> Any:
        if self.kind == "choice" and text not in self.choices:
            raise InputError(
                Message("common.bad_choice", option=label, value=text, choices=list(self.choices))
            )
        if self.kind not in _FROM_NUMBER:
            return text
        number = typed_number(text, label, self.least, self.most, whole=self.kind == "whole")
        return _FROM_NUMBER[self.kind](number)


_FROM_NUMBER: Mapping[str, Callable[[float], float]] = {
    "whole": int,
    "number": float,
    "percent": lambda number: round(number / 100, 10),
    "change": lambda number: round(1 + number / 100, 10),
}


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


def arguments_of(
    fields: Sequence[Field], typed: Typed, names: Mapping[str, Mapping[str, Text]]
) -> dict[str, Any]:
    values = {each.name: each.argument(typed, names) for each in fields}
    return {name: value for name, value in values.items() if value is not None}


def labelled(area: str, *values: str) -> dict[str, Text]:
    """Choices or rows whose labels are the messages `app_fields.AREA_VALUE`."""
    return {value: Message(f"app_fields.{area}_{value}") for value in values}
