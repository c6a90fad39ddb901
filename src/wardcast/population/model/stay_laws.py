"""How long a stay lasts, in whole periods, in each of the ways that a model file may say it."""

import re
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, GetJsonSchemaHandler, model_serializer, model_validator

from wardcast.arrays import Floats
from wardcast.messages import Message
from wardcast.periods import DAYS_IN, Period
from wardcast.tables.documents import Entry, EntryError

LONGEST_STAY = 40_000
#: Chances are typed with few digits (three times 0.333), so their sum may miss 1 by this much.
SUM_TOLERANCE = 0.00201

_NUMBER = r"(\d{1,5}(?:[.,]\d+)?)"
_UNIT = r"(?: ?([a-zé]+))?"
_RANGE = re.compile(
    rf"(?:de |from )?{_NUMBER} ?(?:to|à|-|–) ?{_NUMBER}{_UNIT}"
    rf"(?:,? (?:usually|souvent) {_NUMBER}(?: [a-zé]+)?)?"
)
_SINGLE = re.compile(rf"(about |environ )?{_NUMBER}{_UNIT}")
_WORDS = {
    "day": ("day", "jour", "night", "nuit"),
    "week": ("week", "semaine"),
    "month": ("month", "moi"),
    "year": ("year", "an", "année"),
}
_PERIOD_NAMED = {word: period for period, words in _WORDS.items() for word in words}
# "About 6 days" is a gamma law whose sd is this share of its mean.
_SPREAD_OF_ABOUT = 0.5
_MOST_ROUNDING = 0.02


def check_sum(chances: list[float], *path: str) -> None:
    if abs(sum(chances) - 1) > SUM_TOLERANCE:
        raise EntryError(Message("model.bad_sum", chances=chances, total=sum(chances)), *path)


class Stay(Entry):
    """A number, words such as "4 to 9 days", a table {periods: chance}, or the entries below."""

    words: str | None = None
    table: dict[int, float] | None = Field(default=None, description="The chance of each length.")
    leaving: dict[int, float] | None = Field(
        default=None,
        description="From each length on, the share of those left who leave each period.",
    )
    law: Literal["lognormal", "gamma", "weibull", "geometric"] | None = None
    mean: float | None = Field(default=None, gt=0, le=LONGEST_STAY)
    sd: float | None = Field(default=None, gt=0, le=LONGEST_STAY)

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str | int | float):
            return {"words": str(value)}
        if isinstance(value, dict) and value and all(str(k).lstrip("-").isdigit() for k in value):
            return {"table": value}
        return value

    @model_serializer(mode="wrap")
    def _to_shorthand(self, serialise: Any) -> Any:
        return self.words or self.table or serialise(self)

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: GetJsonSchemaHandler) -> Any:
        table = {
            "type": "object",
            "propertyNames": {"pattern": r"^\d+$"},
            "additionalProperties": {"type": "number"},
        }
        return {"anyOf": [{"type": ["string", "number"]}, table, handler(core)]}

    @model_validator(mode="after")
    def _check(self) -> Self:
        forms = [self.words, self.table, self.leaving, self.law]
        if sum(map(bool, forms)) != 1 or (not self.law and (self.mean or self.sd)):
            raise EntryError(Message("model.stay_form"))
        for length, chance in (self.table or self.leaving or {}).items():
            if not (0 <= length <= LONGEST_STAY and 0 <= chance <= 1):
                problem = Message("model.stay_row", length=length, chance=chance, most=LONGEST_STAY)
                raise EntryError(problem, length)
        if self.table:
            check_sum(list(self.table.values()))
        if self.leaving and self.leaving[max(self.leaving)] == 0:
            raise EntryError(Message("model.never_leaves"), "leaving")
        if self.law == "geometric" and ((self.mean or 0) < 1 or self.sd):
            raise EntryError(Message("model.geometric"))
        if self.law and self.law != "geometric" and not (self.mean and self.sd):
            raise EntryError(Message("model.law_needs", law=self.law))
        if self.words:
            _from_words(self.words, None, 1)
        return self

    def log_survival(self, ages: int, period: Period) -> Floats:
        """log S(n), the chance that the stay exceeds n periods, for n below `ages`."""
        with np.errstate(divide="ignore"):
            if self.words:
                return _from_words(self.words, period, ages)
            if self.table:
                return _from_table(np.array([*self.table]), np.array([*self.table.values()]), ages)
            if self.leaving:
                since = sorted(self.leaving)
                shares = np.array([0.0, *(self.leaving[age] for age in since)])
                return np.log1p(-shares[np.searchsorted(since, np.arange(ages), "right")]).cumsum()
            assert self.law and self.mean
            return _named(self.law, self.mean, self.sd or 0.0, ages)

    def average(self, period: Period) -> float:
        """The mean length, in periods."""
        return float(np.exp(self.log_survival(LONGEST_STAY, period)).sum())

    def discounted_length(self, discount: float, period: Period) -> float:
        """Σ γⁿ S(n): the mean length, each period counting γ times as much as the one before."""
        for ages in (128, 1024, 8192, LONGEST_STAY + 3):
            terms = np.exp(self.log_survival(ages, period) + np.arange(ages) * np.log(discount))
            if terms[-1] < 1e-14:
                return float(terms.sum())
        ratio = min(terms[-1] / terms[-2], 1 - 1e-12)
        return float(terms.sum() + terms[-1] * ratio / (1 - ratio))


def _from_table(lengths: Any, chances: Floats, ages: int) -> Floats:
    mass = np.bincount(np.minimum(lengths, ages), chances, ages + 1)
    beyond = np.cumsum(mass[::-1])[::-1]
    return np.log(beyond[1:] / beyond[0])


def _named(law: str, mean: float, sd: float, ages: int) -> Floats:
    """The geometric starts at 1. The others are rounded to the nearest whole period or, where that
    would change their mean, shared between the two nearest.
    """
    from scipy import special

    if law == "geometric":
        return special.xlog1py(np.arange(ages), -1 / mean)
    if mean < 3 or sd < 0.5:
        reach = int(min(mean + 200 * sd + 2, 2000 + mean))
        rounded_mean = np.exp(_log_longer(law, mean, sd, np.arange(reach) + 0.5)).sum()
        if abs(rounded_mean / mean - 1) > _MOST_ROUNDING:
            within = np.arange(max(ages, reach), dtype=float)[:, None] + (np.arange(32) + 0.5) / 32
            longer = np.exp(_log_longer(law, mean, sd, within)).mean(axis=1)
            if mean < 1:  # The first period is too coarse a grid for such a stay.
                longer[0] = np.clip(mean - longer[1:reach].sum(), longer[1], 1)
            return np.log(longer[:ages])
    return _log_longer(law, mean, sd, np.arange(ages) + 0.5)


def _log_longer(law: str, mean: float, sd: float, time: Floats) -> Floats:
    from scipy import special

    spread = (sd / mean) ** 2
    if law == "lognormal":
        variance = np.log1p(spread)
        return special.log_ndtr((np.log(mean / time) - variance / 2) / np.sqrt(variance))
    if law == "gamma":
        return np.log(special.gammaincc(1 / spread, time / (mean * spread)))
    power = weibull_power(spread)
    with np.errstate(over="ignore"):
        return -((time * special.gamma(1 + power) / mean) ** (1 / power))


def weibull_power(spread: float) -> float:
    """One over the shape of the Weibull law whose variance is `spread` times its squared mean."""
    from scipy import special
    from scipy.optimize import brentq

    def excess(power: float) -> float:
        return special.gammaln(1 + 2 * power) - 2 * special.gammaln(1 + power) - np.log1p(spread)

    return float(brentq(excess, 0, 100))


def _from_words(words: str, period: Period | None, ages: int) -> Floats:
    """With no `period`, only checks the words."""
    text = " ".join(words.lower().split())
    about = usual = None
    if match := _RANGE.fullmatch(text):
        shortest, longest, unit, usual = match.groups()
    elif match := _SINGLE.fullmatch(text):
        about, shortest, unit = match.groups()
        longest = shortest
    named = _PERIOD_NAMED.get(unit.removesuffix("s")) if match and unit else None
    if not match or (unit and not named):
        raise EntryError(Message("model.stay_words", words=words))
    scale = DAYS_IN[named] / DAYS_IN[period] if named and period else 1.0
    low, high, mode = (
        round(float(number.replace(",", ".")) * scale, 9)
        for number in (shortest, longest, usual or shortest)
    )
    if not low <= mode <= high or (about and not low):
        raise EntryError(Message("model.stay_words", words=words))
    if period is None:
        return np.zeros(ages)
    if about:
        return _named("gamma", low, _SPREAD_OF_ABOUT * low, ages)
    points = np.linspace(low, high, min(int(np.ceil((high - low) / min(scale, 1))), 10**5) + 1)
    weights = np.interp(points, [low - 1, mode, high + 1], [0, 1, 0]) if usual else points * 0 + 1
    # A length of 2.3 periods spans 2 period ends or 3, which keeps its mean.
    whole, part = np.divmod(points, 1)
    lengths = np.concatenate([whole, whole + 1]).astype(int)
    return _from_table(lengths, np.concatenate([weights * (1 - part), weights * part]), ages)
