"""An option is declared once, as an annotated argument of its public function.

The signature gives its name, type and default, and its `Option` the check. Its label and help are
`NAME` and `NAME_help` in the `options.toml` of its folder, or `COMMAND_NAME` where one command
means something else by it. The command line and the app's forms follow from these.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cache
from numbers import Integral
from os import PathLike
from typing import Annotated, Any, Literal

from wardcast.errors import InputError, nearest_name
from wardcast.messages import LANGUAGES, Language, Message, Text, catalogue
from wardcast.tables.repairs import REPAIRS

#: In a form, a `percent` is typed as 20 for 0.2, and a `change` as −10 for a factor of 0.9.
Kind = Literal["whole", "number", "percent", "change", "date", "text", "choice", "list"]
NUMBERS = ("whole", "number", "percent", "change")
#: Names with their labels; or names alone, whose labels are the words `OPTION_NAME`.
Labelled = Mapping[str, Text] | tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Option:
    kind: Kind = "text"
    least: float = 0
    most: float = 1e10
    #: All that a `choice` may be. For a `text`, what a form offers.
    choices: Labelled = ()
    #: Words that a number may be instead.
    words: tuple[str, ...] = ()
    #: Makes it a mapping, or a `list`, of which a form offers these names; or those of a kind
    #: that the files hold, such as "units".
    rows: Labelled | str | None = None
    #: Makes a value of a mapping whose only row is the whole.
    lone_row: str | None = None
    #: Whether it may name a file, and whether several files make one table.
    file: bool = False
    several: bool = False
    #: How the command line writes its value, and its flag if that is not its name.
    metavar: str | None = None
    flag: str = ""
    #: Whether a `date` may bear a time of day.
    timed: bool = False
    #: Folded away in a form.
    advanced: bool = False
    #: The key of its words, where the usual one would mislead.
    wording: str = ""
    # The rest comes from the signature.
    name: str = ""
    default: Any = None
    positional: bool = False
    required: bool = False

    def __repr__(self) -> str:
        return self.kind

    @property
    def label(self) -> Message:
        """An option that no form asks for may have none but its flag."""
        if self.wording not in catalogue("options"):
            return Message("options.unlabelled", flag=self.flag)
        return Message(f"options.{self.wording}")

    @property
    def help(self) -> Message:
        return Message(f"options.{self.wording}_help")

    def labelled(self, names: Labelled) -> Mapping[str, Text]:
        if isinstance(names, Mapping):
            return names
        return {name: Message(f"options.{self.name}_{name}") for name in names}

    def checked(self, value: Any) -> Any:
        """What may be a file or a word is checked when it is read."""
        if self.file or self.words or (value is None and self.default is None):
            return value
        if self.kind == "list":
            return [value] if isinstance(value, str) else list(value or ())
        if self.rows is None:
            return self._checked_one(value, self.flag)
        if not isinstance(value, Mapping):
            form = self.metavar or "NAME=VALUE"
            raise InputError(Message("common.bad_pair", option=self.flag, value=value, form=form))
        if self.choices == ("yes", "no"):
            value = _answers(value, self.rows)
        return {row: self._checked_one(each, f"{self.flag} {row}") for row, each in value.items()}

    def _checked_one(self, value: Any, place: str) -> Any:
        if self.kind == "choice" and value not in list(self.choices):
            among = list(self.choices)
            raise InputError(Message("common.bad_choice", option=place, value=value, choices=among))
        if self.kind == "date":
            return (checked_moment if self.timed else checked_date)(value, place)
        if self.kind not in NUMBERS:
            return value
        if self.kind != "whole":
            return checked_amount(value, place, self.least, self.most)
        return checked_count(value, place, int(self.least), int(self.most))


@cache
def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    options = {}
    for name, argument in inspect.signature(function).parameters.items():
        for option in getattr(argument.annotation, "__metadata__", ()):
            own, required = f"{function.__name__}_{name}", argument.default is argument.empty
            options[name] = replace(
                option,
                name=name,
                flag=option.flag or "--" + name.replace("_", "-"),
                wording=option.wording or (own if own in catalogue("options") else name),
                default=None if required else argument.default,
                positional=argument.kind is not argument.KEYWORD_ONLY,
                required=required,
            )
    return options


def _answers(given: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Yes or no to each of some names. In Python, True and False will do."""
    for name in given.keys() - {*names}:
        raise InputError(Message("options.no_such_check", name=name), nearest_name(name, names))
    return {
        name: ("no", "yes")[each] if isinstance(each, bool) else each
        for name, each in given.items()
    }


def checked_arguments(function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options_of(function)[name].checked(value) for name, value in given.items()}


def checked_date(value: date | str | None, option: str = "--as-of") -> date | None:
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    try:
        return date.fromisoformat(value)
    except (ValueError, TypeError):
        raise InputError(Message("common.bad_date", option=option, value=value)) from None


def checked_moment(value: date | str | None, option: str = "--as-of") -> date | None:
    """A date stands for the end of that day, and a `datetime` for a moment within one."""
    if isinstance(value, str) and len(value) > len("2025-03-04"):
        try:
            moment = datetime.fromisoformat(value)
            return moment.date() - timedelta(1) if moment.time() == time() else moment
        except (ValueError, OverflowError):
            raise InputError(Message("options.bad_moment", option=option, value=value)) from None
    # Data frames hold dates as midnights.
    if isinstance(value, datetime) and value.time() != time():
        return datetime.combine(value.date(), value.timetz())
    return checked_date(value, option)


def checked_count(value: int, option: str, low: int, high: int) -> int:
    if not isinstance(value, Integral) or not low <= value <= high:
        raise InputError(
            Message("common.bad_count", option=option, value=value, low=low, high=high)
        )
    return int(value)


def checked_amount(value: object, option: str, low: float, high: float) -> float:
    """A number, or one typed with a decimal point or comma."""
    try:
        amount = float(str(value).replace(",", "."))
    except ValueError:
        amount = float("nan")
    if not low <= amount <= high:
        raise InputError(
            Message("common.bad_amount", option=option, value=value, low=low, high=high)
        )
    return amount


def choice(choices: Sequence[str], *, advanced: bool = False) -> Option:
    return Option("choice", choices=tuple(choices), advanced=advanced)


WEEKDAYS: dict[str, Text] = {
    name: Message("options.weekday", day=date(2024, 1, day))
    for day, name in enumerate(
        ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"), start=1
    )
}
DATE_ORDERS: dict[str, Text] = {
    "%d/%m/%Y": Message("options.day_first"),
    "%m/%d/%Y": Message("options.month_first"),
    "%d/%m/%y": Message("options.day_first_short"),
    "%m/%d/%y": Message("options.month_first_short"),
    "%y/%m/%d": Message("options.year_first_short"),
}

# Options that mean the same in every command.
FILE, FILES = Option(file=True, metavar="FILE"), Option(file=True, several=True)
Day = Annotated[date | str | None, Option("date", advanced=True)]
Moment = Annotated[
    date | str | None,
    Option("date", timed=True, metavar="DATE[THH:MM]", advanced=True, wording="as_of_moment"),
]
Horizon = Annotated[int, Option("whole", 1, 1100, advanced=True)]
TimeLimit = Annotated[float, Option("number", 0, 86_400, metavar="SECONDS")]
Columns = Annotated[
    Mapping[str, str] | None, Option(rows=(), flag="--column", metavar="ROLE=HEADER")
]
DateFormat = Annotated[str | None, Option(choices=DATE_ORDERS, metavar="FORMAT", advanced=True)]
Country = Annotated[str | None, Option(metavar="CODE", advanced=True)]
SiteFile = Annotated[str | PathLike[str] | Mapping[str, Any] | None, FILE]
Repair = Annotated[
    Mapping[str, str | bool] | None,
    Option("choice", choices=("yes", "no"), rows=REPAIRS, metavar="CHECK=yes|no", advanced=True),
]
Seed = Annotated[int, Option("whole", 0, 2**32 - 1)]
Lang = Annotated[Language, choice(LANGUAGES)]
