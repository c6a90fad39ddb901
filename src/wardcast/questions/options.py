"""Checks of the options that several functions share."""

from collections.abc import Collection
from datetime import date, datetime
from numbers import Integral

from wardcast.errors import InputError
from wardcast.messages import Message

LONGEST_HORIZON = 1100


def checked_date(value: date | str | None, option: str = "--as-of") -> date | None:
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    try:
        return date.fromisoformat(value)
    except (ValueError, TypeError):
        raise InputError(Message("common.bad_date", option=option, value=value)) from None


def checked_count(value: int, option: str, low: int, high: int) -> int:
    if not isinstance(value, Integral) or not low <= value <= high:
        raise InputError(
            Message("common.bad_count", option=option, value=value, low=low, high=high)
        )
    return int(value)


def checked_horizon(horizon: int) -> int:
    return checked_count(horizon, "--horizon", 1, LONGEST_HORIZON)


def check_choice(value: str, option: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(
            Message("common.bad_choice", option=option, value=value, choices=list(choices))
        )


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
