"""One day as people write it, without its time: every date that the text could mean."""

import re
import unicodedata
from datetime import date, datetime
from typing import NamedTuple

_MONTH_NAMES = (
    "january janvier", "february fevrier", "march mars", "april avril", "may mai", "june juin",
    "july juillet", "august aout", "september septembre", "october octobre", "november novembre",
    "december decembre",
)  # fmt: skip
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday
    lundi mardi mercredi jeudi vendredi samedi dimanche"""
_FILLERS = {"st", "nd", "rd", "th", "er", "le", "of", "the", "a", "at", "tues", "thur", "thurs"} | {
    name[:length] for name in _WEEKDAYS.split() for length in (3, len(name))
}
_NUMERIC = re.compile(r"(\d{1,4}) ?[-/. 年] ?(\d{1,2}) ?[-/. 月] ?(\d{1,4})[.日,]?(?: a| at)?")


class Readings(NamedTuple):
    """`sure` where the text can mean one day only; otherwise what each order of its parts gives."""

    sure: date | None = None
    day_first: date | None = None
    month_first: date | None = None
    year_first: date | None = None
    short_year: bool = False


def read_day(text: str, pattern: str | None = None) -> Readings:
    """`pattern` is the user's own format, which is tried first."""
    if pattern:
        try:
            return Readings(datetime.strptime(text, pattern).date(), short_year="%y" in pattern)
        except (ValueError, re.error):
            pass
    if len(text) > 60:
        return Readings()
    letters = unicodedata.normalize("NFKD", text.casefold())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    if digits := re.fullmatch(r"([0-9]{7,8})(?:\.0)?", text):
        return _from_digits(digits[1])
    words = re.findall(r"[a-z]+", text)
    if any(word not in _MONTHS and word not in _FILLERS for word in words):
        return Readings()
    if found := _NUMERIC.fullmatch(re.sub(r"^[a-z]+[., ]+", "", text)):
        return _from_numbers(*found.groups())
    # The last, since "mar." is also Tuesday.
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = re.findall(r"\d+", text)
    if not months or len(numbers) != 2:
        return Readings()
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return Readings(_date(year, months[-1], day), short_year=len(year) == 2)


def _from_digits(digits: str) -> Readings:
    """YYYYMMDD, or DDMMYYYY and MMDDYYYY, whose leading zero a spreadsheet may have dropped."""
    if len(digits) == 8 and _is_year(digits[:4]) and 1 <= int(digits[4:6]) <= 12:
        return Readings(_date(digits[:4], digits[4:6], digits[6:]))
    if _is_year(digits[-4:]):
        return _from_numbers(digits[:-6], digits[-6:-4], digits[-4:])
    return Readings()


def _from_numbers(first: str, second: str, third: str) -> Readings:
    if len(first) == 4:
        return Readings(_date(first, second, third))
    return Readings(
        day_first=_date(third, second, first),
        month_first=_date(third, first, second),
        year_first=_date(first, second, third) if len(second) == len(third) == 2 else None,
        short_year=len(third) == 2,
    )


def _is_year(digits: str) -> bool:
    return 1800 <= int(digits) < 2300 or digits in ("2999", "9999")


def _date(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
