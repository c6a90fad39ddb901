"""Options of the commands that take enrolment."""

from collections.abc import Mapping
from typing import Annotated, Any

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.questions.options import Option
from wardcast.tables.sources.files import Source

ClassSize = Annotated[float | None, Option("number", 1, 1000, metavar="PUPILS")]
TeachersPerClass = Annotated[float, Option("number", 0.01, 100, metavar="TEACHERS", advanced=True)]
Children = Annotated[Source | None, Option(file=True, metavar="FILE", wording="children")]

#: The commands' default horizon, which is meant as days.
_IN_DAYS = 28


def years_ahead(horizon: int, usual: int) -> int:
    return usual if horizon == _IN_DAYS else horizon


def flags_given(given: Mapping[str, Any], *names: str) -> list[str]:
    values = ((name, given.get(name)) for name in names)
    return [f"--{name.replace('_', '-')}" for name, value in values if _is_given(value)]


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, Mapping) and not value)


def refuse_without_enrolment(given: Mapping[str, Any], *names: str) -> None:
    if flags := flags_given(given, *names):
        raise InputError(Message("schools.needs_enrolment", options=flags))


def warn_of_unused(notices: Notices, given: Mapping[str, Any], *names: str) -> None:
    if flags := flags_given(given, *names):
        notices.warn("schools.unused_options", options=flags)
