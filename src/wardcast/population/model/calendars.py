"""The parts of a model file that say how rates move with the date, and how sure the census is."""

from typing import Annotated

from pydantic import Field

from wardcast.tables.documents import Entry

Factor = Annotated[float, Field(gt=0, le=1e6)]
Lead = Annotated[int, Field(ge=1)]


class Calendar(Entry):
    """Factors on arrivals, or on the odds of leaving. Under it a holiday counts as a Sunday."""

    holidays: Annotated[list[Factor], Field(min_length=4, max_length=4)] = Field(
        default=[1.0] * 4,
        description="The eve of a holiday, the day, and one and two days after: weekdays only.",
    )
    school_holidays: Factor = 1.0
    year_end: Annotated[list[Factor], Field(min_length=8, max_length=8)] = Field(
        default=[1.0] * 8,
        description="On 19, 23, 25, 27 and 30 December, and on 1, 3 and 7 January.",
    )
    season: Annotated[list[Factor], Field(min_length=24, max_length=24)] = Field(
        default=[1.0] * 24, description="At every half month, from 1 January."
    )
    ahead: dict[Lead, Factor] = Field(
        default={},
        description="So many days after the model's date. It fades past the last one given.",
    )


class Ranges(Entry):
    """How a unit's census varies beside that of independent people, by periods ahead."""

    wider: dict[Lead, Annotated[float, Field(ge=0, le=10)]] = Field(
        default={}, description="A further standard deviation, relative to the mean."
    )
    narrower: dict[Lead, Annotated[float, Field(ge=0.001, le=1)]] = Field(
        default={}, description="A factor on the variance, where a unit holds its level."
    )
