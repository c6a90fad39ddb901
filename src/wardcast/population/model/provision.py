"""The parts of a model file that say what there is to give: resources, and norms."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from wardcast.arrays import Floats
from wardcast.messages import Message
from wardcast.tables.documents import Entry, EntryError
from wardcast.tables.values.ages import read_ages

#: Beyond any horizon, and below any calendar year that someone might write by mistake.
LAST_PERIOD = 1500


def _number_holds_throughout(value: Any) -> Any:
    return value if isinstance(value, dict) else {1: value}


def _check_periods(values: dict[int, float]) -> dict[int, float]:
    wrong = [period for period in values if not 1 <= period <= LAST_PERIOD]
    if wrong or 1 not in values:
        raise EntryError(Message("model.by_period", periods=[str(period) for period in values]))
    return values


def _name_is_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def _as_ages(value: Any) -> str:
    if (ages := read_ages(str(value))) is None:
        raise EntryError(Message("model.ages", ages=str(value)))
    return str(ages)


def first_and_later(entry: Any) -> Any:
    """`mean: {1: 120, 6: 170}` is short for `mean: 120, then: {6: 170}`."""
    if not (isinstance(entry, dict) and isinstance(entry.get("mean"), dict)):
        return entry
    means = {str(period): mean for period, mean in entry["mean"].items()}
    counted = all(period.isdecimal() and 1 <= int(period) <= LAST_PERIOD for period in means)
    if not counted or "1" not in means or "then" in entry:
        raise EntryError(Message("model.by_period", periods=list(means)), "mean")
    return entry | {"mean": means.pop("1"), "then": means}


_EITHER = BeforeValidator(_number_holds_throughout, json_schema_input_type=dict[int, float] | float)
#: One number, or one for each period from which it changes.
AmountByPeriod = Annotated[
    dict[int, Annotated[float, Field(ge=0, le=1e15)]], AfterValidator(_check_periods), _EITHER
]
ShareByPeriod = Annotated[
    dict[int, Annotated[float, Field(ge=0, le=1)]], AfterValidator(_check_periods), _EITHER
]
LaterAmounts = dict[
    Annotated[int, Field(ge=2, le=LAST_PERIOD)], Annotated[float, Field(ge=0, le=1e9)]
]
#: Its entry hands the later periods on, by `first_and_later`.
FirstAmount = Annotated[
    float,
    Field(ge=0, le=1e9),
    BeforeValidator(lambda value: value, json_schema_input_type=dict[int, float] | float),
]
AgeBand = Annotated[str, BeforeValidator(_as_ages, json_schema_input_type=str | int)]
Names = Annotated[list[str], BeforeValidator(_name_is_list, json_schema_input_type=list[str] | str)]


def by_period(values: Mapping[int, float], horizon: int, age: int = 0) -> Floats:
    """For periods 0 to `horizon`, `age` periods after the model's date. Period 0 is as period 1."""
    since = sorted(values)
    latest = np.searchsorted(since, np.maximum(np.arange(horizon + 1) + age, 1), "right") - 1
    return np.array([values[period] for period in since])[latest]


class Resource(Entry):
    """A limit on the demand for one activity, summed over some units."""

    available: AmountByPeriod
    activity: str | None = Field(default=None, description="The resource's name if left out.")
    units: Names = Field(default=[], description="All of them if left out.")
    risk: float = Field(
        default=0.05, ge=1e-6, le=0.5, description="The most chance of overrun in any period."
    )
    on_average: bool = Field(default=False, description="Limit the mean use, whatever the risk.")


class Norm(Entry):
    """So many classes for so many pupils, or so many teachers for each class, rounded up."""

    one_for: float | None = Field(default=None, ge=1e-3, le=1e9, description="People for one.")
    of: str | None = Field(default=None, description="An earlier norm, on which this one rests.")
    each: float = Field(default=1.0, gt=0, le=1e6, description="How many for each of those.")
    units: Names = Field(default=[], description="All, or those of the norm `of`, if left out.")
    rounding: Literal["site", "unit"] = Field(
        default="site", description="Round up in each site of a unit, or once in the unit."
    )
    by_state: bool = Field(default=False, description="Whether states, as grades, are kept apart.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        on_people = self.one_for is not None
        if on_people == (self.of is not None) or (self.each != 1 if on_people else self.by_state):
            raise EntryError(Message("model.norm_form"))
        return self
