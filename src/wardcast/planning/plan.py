"""The plan file, format 1: the rules and limits under which decisions are made."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from wardcast.messages import Message
from wardcast.periods import Period
from wardcast.population.model.file import TOTAL, Amount, Count, EntryLaw, Share, Weekdays
from wardcast.population.model.stay_laws import check_sum
from wardcast.tables.documents import (
    DocumentSource,
    Entry,
    EntryError,
    Origin,
    read_document,
    unknown_name,
)
from wardcast.tables.values.cells import plain_name
from wardcast.tables.values.weekdays import WEEKDAY_NAMES, weekday_named

HOLIDAYS = "holidays"

Efficiency = Annotated[float, Field(gt=0, le=10)]
Weight = Annotated[float, Field(gt=0, le=1e6)]
Money = Annotated[float, Field(ge=0, le=1e15)]


def _number_is_share(value: Any) -> Any:
    return value if isinstance(value, dict | Entry) else {"share": value}


def _one_is_a_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def _number_is_every_day(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value] * 7


def _number_is_shared(value: Any) -> Any:
    return value if isinstance(value, dict) else {TOTAL: value}


def closed_day(name: str) -> str:
    if name != HOLIDAYS and weekday_named(name) is None:
        try:
            date.fromisoformat(name)
        except ValueError:
            raise unknown_name(name, [*WEEKDAY_NAMES, HOLIDAYS, "YYYY-MM-DD"]) from None
    return name


Names = Annotated[
    list[str], BeforeValidator(_one_is_a_list, json_schema_input_type=list[str] | str)
]
Daily = Annotated[
    Weekdays, BeforeValidator(_number_is_every_day, json_schema_input_type=Weekdays | Amount)
]
ClosedDay = Annotated[str, BeforeValidator(str), AfterValidator(closed_day)]


class Cover(Entry):
    """A grade standing in for another."""

    share: Share = Field(description="The most of the activity's demand that it may meet.")
    efficiency: Efficiency = Field(default=1.0, description="Demand met by one of its hours.")


class Grade(Entry):
    does: Names | None = Field(default=None, description="By default, the activity of its name.")
    covers: dict[
        str,
        Annotated[Cover, BeforeValidator(_number_is_share, json_schema_input_type=Cover | Share)],
    ] = {}


class FloatPool(Entry):
    share: Share = Field(default=0.0, description="Of each grade's hours, that a unit may lend.")
    units: dict[str, Share] = Field(default={}, description="Units with a share of their own.")
    efficiency: Annotated[float, Field(gt=0, le=1)] = Field(
        default=1.0, description="What an hour is worth away from its unit."
    )
    cost: Amount = Field(default=0.0, description="What a lent hour must save to be worth it.")


class Priority(Entry):
    """The weight α of a squared shortfall. Where several entries fit, the last one holds."""

    unit: str | None = None
    activity: str | None = None
    shift: str | None = None
    weight: Weight


class Resource(Entry):
    """Something other than staff that activities use up, in each shift."""

    available: Annotated[
        dict[str, Amount],
        BeforeValidator(_number_is_shared, json_schema_input_type=dict[str, Amount] | Amount),
    ] = Field(description="One amount that the units share, or an amount for each unit.")
    uses: dict[str, Amount] = Field(min_length=1, description="Taken by one unit of an activity.")


class Staffing(Entry):
    grades: dict[str, Grade] = {}
    float_pool: Annotated[
        FloatPool, BeforeValidator(_number_is_share, json_schema_input_type=FloatPool | Share)
    ] = FloatPool()
    priorities: list[Priority] = []
    resources: dict[str, Resource] = {}
    shifts: dict[str, Share] = Field(default={}, description="Each shift's share of a day's work.")
    whole_shifts: float | None = Field(
        default=None, gt=0, le=24, description="Lend only in blocks of this many hours."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shifts:
            check_sum(list(self.shifts.values()), "shifts")
        return self


class Elective(Entry):
    """How the patients of one pathway are booked."""

    into: EntryLaw | None = Field(default=None, description="By default, as its electives enter.")
    theatre: Amount = Field(default=1.0, description="Theatre time for one patient.")
    most_a_day: Daily | None = None
    volume: Count | None = None
    wait_cost: Amount | None = None


class Target(Entry):
    """A level at which to hold a unit's census, or its demand for an activity."""

    unit: str = TOTAL
    activity: str | None = None
    level: Amount
    weight: Weight = 1.0
    charge: Literal["both", "excess"] = Field(
        default="both", description="Whether falling below the level costs too."
    )


class Admissions(Entry):
    aim: Literal["limit", "usual"] = Field(
        default="limit",
        description="Keep within the limit on overflow, or keep the usual volume at least harm.",
    )
    pathways: dict[str, Elective] = {}
    days: int | None = Field(default=None, ge=1, description="Book only the first so many days.")
    closed: list[ClosedDay] | None = Field(
        default=None, description='Weekdays, dates and "holidays" on which nobody is booked.'
    )
    theatre: Daily | None = Field(default=None, description="Theatre time a day.")
    most_a_day: Daily | None = None
    volume: Count | None = Field(default=None, description="Patients to admit in all.")
    wait_cost: Amount | None = Field(default=None, description="Of one patient waiting one day.")
    overflow: float | None = Field(
        default=None, ge=1e-6, le=1, description="The accepted chance, for each unit and day."
    )
    margin: float | None = Field(
        default=None, ge=0, le=10, description="Instead, keep mean + margin × sd within capacity."
    )
    understaffed: float | None = Field(
        default=None, ge=1e-6, le=0.5, description="The accepted chance of outrunning the roster."
    )
    targets: list[Target] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.overflow is not None and self.margin is not None:
            raise EntryError(Message("plan.overflow_or_margin"), "margin")
        return self


class Stock(Entry):
    """Beds, people or machines that can be added to."""

    start: Amount
    attrition: Share = Field(default=0.0, description="The share lost in each period.")
    running_cost: Money = Field(default=0.0, description="A period, for each one added.")


class Need(Entry):
    """A row of the forecast, and what it takes to meet one unit of it."""

    unit: str
    activity: str | None = None
    uses: dict[str, Annotated[float, Field(gt=0, le=1e9)]] = Field(min_length=1)
    weight: Weight = 1.0


class Option(Entry):
    """Something that can be decided in each period, in whole numbers."""

    adds: dict[str, Amount] = Field(min_length=1, description="Once the lead time has passed.")
    takes: dict[str, Amount] = Field(default={}, description="At once, as training does.")
    lead: Count = Field(default=0, description="Periods from the decision to its effect.")
    cost: Money = Field(default=0.0, description="Paid once, on deciding.")
    most_a_period: Count | None = None
    most: Count | None = None


class Expansion(Entry):
    period: Period | None = Field(default=None, description="By default, each date forecast.")
    region: str | None = None
    scenario: str | None = None
    budget: Money | None = None
    budget_a_period: Money | None = None
    resources: dict[str, Stock] = Field(min_length=1)
    needs: list[Need] = Field(min_length=1)
    options: dict[str, Option] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        named: list[tuple[dict[str, float], tuple[str | int, ...]]] = [
            (need.uses, ("needs", index, "uses")) for index, need in enumerate(self.needs)
        ]
        for name, option in self.options.items():
            named += [
                (getattr(option, part), ("options", name, part)) for part in ("adds", "takes")
            ]
        for amounts, path in named:
            for name in amounts:
                if name not in self.resources:
                    raise unknown_name(name, list(self.resources), *path, name)
        return self


class Policy(Entry):
    substitution: bool = False
    float_pool: Share = 0.0
    admission_control: bool = False


class Comparison(Entry):
    policies: dict[str, Policy] = Field(default={}, description="The first is the reference.")
    days: int = Field(default=182, ge=1, le=3660, description="Scored in each replication.")
    warm_up: int = Field(default=56, ge=0, le=3660)
    replications: int = Field(default=20, ge=2, le=10_000)
    window: int = Field(default=7, ge=1, le=56, description="Days over which the list is booked.")
    staff_on: Literal["demand", "forecast"] = Field(
        default="demand", description="Whether staff are moved on the day, or the evening before."
    )


class Plan(Entry):
    """Each command reads the parts that concern it."""

    format: Literal[1]
    name: str | None = None
    staffing: Staffing = Staffing()
    admissions: Admissions = Admissions()
    expansion: Expansion | None = None
    comparison: Comparison = Comparison()


def read_plan(source: DocumentSource | None) -> tuple[Plan, Origin]:
    return read_document(Plan(format=1) if source is None else source, Plan)


def position(name: str, known: tuple[str, ...], origin: Origin, *path: str | int) -> int:
    """Where a name that the plan uses stands among those of the tables or the model."""
    if name in known:
        return known.index(name)
    plain = [plain_name(candidate) for candidate in known]
    if plain.count(plain_name(name)) == 1:
        return plain.index(plain_name(name))
    raise origin.error(unknown_name(name, known).problem, *path)
