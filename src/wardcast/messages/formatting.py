"""Numbers, dates and lists as each language writes them."""

from datetime import date
from math import isfinite
from numbers import Integral, Real
from string import Formatter
from typing import Any

from babel.dates import format_date
from babel.lists import format_list
from babel.numbers import format_decimal, format_percent

from wardcast.messages import Language, Message

_LOCALES = {"en": "en_GB", "fr": "fr_FR"}
_DATE_PATTERNS = {"": "d MMMM y", "weekday": "EEEE d MMMM", "short": "EEE d MMM", "day": "EEEE"}
_DATE_PATTERNS |= {"month_day": "d MMMM", "brief": "d MMM"}
_LONGEST_LIST = 12


class LocalFormatter(Formatter):
    def __init__(self, lang: Language) -> None:
        self.lang = lang
        self.locale = _LOCALES[lang]

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return value.render(self.lang)
        if "|" in format_spec:
            one, many = format_spec.split("|")
            return one if (abs(value) < 2 if self.lang == "fr" else value == 1) else many
        if isinstance(value, list | tuple):
            return self._list(value, format_spec)
        if format_spec == "quoted":
            return Message("common.quoted", text=str(value)).render(self.lang)
        if format_spec == "plain":
            return str(value)
        if isinstance(value, date):
            pattern = _DATE_PATTERNS[format_spec]
            if self.lang == "fr" and value.day == 1:
                pattern = pattern.replace("d MMMM", "d'er' MMMM")
            return format_date(value, pattern, locale=self.locale)
        if isinstance(value, Real) and not isinstance(value, bool):
            return self._number(value, format_spec)
        return "" if value is None else str(value)

    def _list(self, values: Any, spec: str) -> str:
        item_spec = "" if spec == "or" else spec
        items = [self.format_field(value, item_spec) for value in values[:_LONGEST_LIST]]
        if len(values) > _LONGEST_LIST:
            more = Message("common.others", count=len(values) - _LONGEST_LIST)
            items.append(more.render(self.lang))
        return format_list(items, "or" if spec == "or" else "standard", locale=self.locale)

    def _number(self, value: Any, spec: str) -> str:
        number = float(value)
        if not isfinite(number):
            return "∞" if number > 0 else "−∞" if number < 0 else "–"
        if spec == "odds":
            return _odds(number).render(self.lang)
        if spec == "chance" and not 0.01 <= number <= 0.99:
            key = "common.almost_never" if number < 0.01 else "common.almost_always"
            return Message(key).render(self.lang)
        if spec in ("percent", "chance"):
            return format_percent(number, locale=self.locale)
        if spec.endswith(("f", "%")):
            decimals = int(spec[1:-1])
            pattern = "#,##0" + ("." + "0" * decimals if decimals else "")
            if spec.endswith("%"):
                space = "\u00a0" if self.lang == "fr" else ""
                return format_percent(number, f"{pattern}{space}%", locale=self.locale)
            return format_decimal(round(number, decimals) + 0.0, pattern, locale=self.locale)
        rounded = (
            int(value) if isinstance(value, Integral) else float(format(number, spec or ".6g"))
        )
        return format_decimal(rounded, locale=self.locale, decimal_quantization=False)


def _odds(chance: float) -> Message:
    if chance < 0.01:
        return Message("common.odds_remote")
    if chance > 0.95:
        return Message("common.odds_certain")
    if chance > 0.37 and round(chance * 10) != 5:
        return Message("common.odds", chances=min(round(chance * 10), 9), out_of=10)
    out_of = round(1 / chance)
    return Message(
        "common.odds", chances=1, out_of=out_of if out_of <= 10 else 5 * round(out_of / 5)
    )
