"""The parts of a model file that say what there is to give: resources, and norms."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from wardcast.arrays import Floats
from wardcast.messages import Message
from wardcast.tables.documents import Entry, EntryError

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


_EITHER = BeforeValidator(_number_holds_throughout, json_schema_input_type=dict[int, float] | float)
#: One number, or one for each period from which it changes.
AmountByPeriod = Annotated[
    dict[int, Annotated[float, Field(ge=0, le=1e15)]], AfterValidator(_check_periods), _EITHER
]
ShareByPeriod = Annotated[
    dict[int, Annotated[float, Field(ge=0, le=1)]], AfterValidator(_check_periods), _EITHER
]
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
