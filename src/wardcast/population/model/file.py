"""The model file, format 1: the same whether a person wrote it or it was fitted."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wardcast.messages import Message
from wardcast.periods import Period
from wardcast.population.model.calendars import Calendar, Ranges
from wardcast.population.model.provision import (
    AgeBand,
    FirstAmount,
    LaterAmounts,
    Norm,
    Resource,
    first_and_later,
)
from wardcast.population.model.states import Amount as Amount
from wardcast.population.model.states import Demand as Demand
from wardcast.population.model.states import Move as Move
from wardcast.population.model.states import Share as Share
from wardcast.population.model.states import State as State
from wardcast.population.model.states import Weekdays as Weekdays
from wardcast.population.model.states import blank_is_empty, instant_loop
from wardcast.population.model.stay_laws import LONGEST_STAY, check_sum
from wardcast.tables.documents import Entry, EntryError, unknown_name

#: The unit under which tables give the total.
TOTAL = "all"

Spread = Annotated[float, Field(ge=0, le=10)]
Count = Annotated[int, Field(ge=0, le=10**9)]
#: When a person makes a demand: in each period whose end they are `present` for; in those and
#: in a passage too short to reach one (`served`); or once, on `entry` into the unit.
Counting = Literal["served", "present", "entry"]


def _name_is_certain(value: Any) -> Any:
    return {str(value): 1.0} if isinstance(value, str | int) else value


def _count_is_equal_sites(value: Any) -> Any:
    return [1.0] * value if isinstance(value, int) and 0 < value <= 100_000 else value


class Unit(Entry):
    capacity: Amount | None = None
    sites: Annotated[
        list[Annotated[float, Field(gt=0, le=1e9)]],
        BeforeValidator(_count_is_equal_sites, json_schema_input_type=list[float] | int),
    ] = Field(default=[], description="The number of schools in the unit, or the size of each.")


class Activity(Entry):
    counts: Counting = "served"


EntryLaw = Annotated[
    dict[str, Share],
    BeforeValidator(_name_is_certain, json_schema_input_type=dict[str, Share] | str),
]


class Drift(Entry):
    """How far a rate may be from its stated value, as standard deviations relative to it."""

    level: Spread = Field(default=0.0, description="The error of today's level.")
    step: Spread = Field(default=0.0, description="The lasting change in each period.")
    swing: Spread = Field(default=0.0, description="The size of changes that fade.")
    half_life: float = Field(default=14.0, gt=0, description="Periods in which a swing halves.")
    daily: Spread = Field(default=0.0, description="Changes that last one period.")


class Arrivals(Entry):
    """People who come whatever is decided."""

    into: EntryLaw
    mean: FirstAmount = Field(description="People a period, or by the period from which it holds.")
    then: LaterAmounts = Field(default={}, description="The mean from each later period on.")
    ages: AgeBand | None = Field(
        default=None, description="Those of a population projection that the arrivals follow."
    )
    variance: Amount | None = Field(default=None, description="Equal to the mean if left out.")
    elective: bool = Field(default=False, description="Whether bookings replace these arrivals.")
    weekdays: Weekdays | None = Field(default=None, description="Factors, Monday to Sunday.")
    holiday: Amount = Field(default=1.0, description="The factor on public holidays.")
    calendar: str | None = Field(default=None, description="One of the model's `calendars`.")
    growth: float = Field(default=0.0, gt=-1, le=1, description="Relative change in each period.")
    now: Amount = Field(default=1.0, description="Today's factor, which fades as a swing does.")
    drift: Drift = Drift()
    shared: Spread = Field(
        default=0.0, description="How closely these arrivals follow `shared_drift`."
    )

    @model_validator(mode="before")
    @classmethod
    def _mean_by_period(cls, value: Any) -> Any:
        return first_and_later(value)

    def means(self) -> dict[int, float]:
        """By the period from which each holds."""
        return {1: self.mean, **self.then}

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_sum(list(self.into.values()), "into")
        least = self.mean % 1 * (1 - self.mean % 1)
        if self.variance is not None and self.variance < least - 1e-9:
            problem = Message("model.variance", variance=self.variance, mean=self.mean, least=least)
            raise EntryError(problem, "variance")
        return self


class Booking(Entry):
    """People known to come, on a `date` or in a `period` counted from the model's date."""

    into: EntryLaw
    count: Count = 1
    period: int | None = Field(default=None, ge=1)
    date: datetime.date | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_sum(list(self.into.values()), "into")
        if (self.period is None) == (self.date is None):
            raise EntryError(Message("model.booking_time"))
        return self


class Present(Entry):
    """People in a state on the model's date, who entered it `elapsed` periods before."""

    state: str
    elapsed: int = Field(default=0, ge=0, le=LONGEST_STAY)
    count: Count = 1
    service: str | None = None
    spread: bool = Field(
        default=False, description="With no `elapsed`: spread over the stay, as by a steady flow."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.spread and self.elapsed:
            raise EntryError(Message("model.spread_and_elapsed"), "spread")
        return self

    due: int | None = Field(default=None, ge=1, description="Periods until their expected end.")


class Pathway(Entry):
    group: str | None = Field(default=None, description="In reports; its own name if left out.")
    # A shorthand, which reading hands on to the states: it is None ever after.
    unit: str | None = Field(
        default=None, description="The unit of the states that give none and that people leave."
    )
    states: dict[
        str, Annotated[State, BeforeValidator(blank_is_empty, json_schema_input_type=State | None)]
    ] = Field(min_length=1)
    arrivals: list[Arrivals] = []
    booked: list[Booking] = []
    present: list[Present] = []

    @model_validator(mode="before")
    @classmethod
    def _share_unit(cls, value: Any) -> Any:
        if not (
            isinstance(value, dict) and "unit" in value and isinstance(value.get("states"), dict)
        ):
            return value
        states = {
            name: {"unit": value["unit"]} | state
            if isinstance(state, dict) and (state.get("next") or state.get("services"))
            else state
            for name, state in value["states"].items()
        }
        return value | {"unit": None, "states": states}

    @model_validator(mode="after")
    def _check(self) -> Self:
        named: list[tuple[str, tuple[str | int, ...]]] = [
            (target, ("states", name, *keys, "next", target))
            for name, state in self.states.items()
            for keys, course in state.courses().items()
            for target in course.next
        ]
        for part in ("arrivals", "booked"):
            for index, entry in enumerate(getattr(self, part)):
                named += [(name, (part, index, "into")) for name in entry.into]
        named += [(group.state, ("present", i, "state")) for i, group in enumerate(self.present)]
        named += [(s.review_of, ("states", n)) for n, s in self.states.items() if s.review_of]
        for name, path in named:
            if name not in self.states:
                raise unknown_name(name, list(self.states), *path)
        for index, group in enumerate(self.present):
            offered, path = list(self.states[group.state].services), ("present", index, "service")
            if group.service is not None and not offered:
                raise EntryError(Message("model.no_such_service", state=group.state), *path)
            if group.service is not None and group.service not in offered:
                raise unknown_name(group.service, offered, *path)
        return self


class Correction(Entry):
    """What a unit's own past says of its census, beyond the rest of the model."""

    mean: list[Annotated[float, Field(ge=0.2, le=5)]] = Field(
        default=[], description="Factors on the census of periods 1, 2, …; the last 7 repeat."
    )
    variance: float = Field(default=1.0, ge=0.2, le=1, description="The factor in the long run.")


class Model(Entry):
    """A population: its units, and the pathways that people follow through them."""

    format: Literal[1]
    name: str | None = None
    period: Period = "day"
    as_of: datetime.date | None = Field(default=None, description="The last day of period 0.")
    country: str | None = Field(default=None, description="Whose public holidays apply: FR, CA-QC.")
    closed_days: list[datetime.date] = Field(default=[], description="Holidays of the site's own.")
    school_holidays: list[datetime.date] = []
    from_counts: bool = Field(
        default=False, description="Fitted to daily counts: its arrivals stand for the census."
    )
    units: dict[
        str, Annotated[Unit, BeforeValidator(blank_is_empty, json_schema_input_type=Unit | None)]
    ] = Field(min_length=1)
    activities: dict[
        str,
        Annotated[
            Activity, BeforeValidator(blank_is_empty, json_schema_input_type=Activity | None)
        ],
    ] = {}
    pathways: dict[str, Pathway] = Field(min_length=1)
    calendars: dict[str, Calendar] = {}
    ranges: dict[str, Ranges] = Field(default={}, description="By unit, and for `all`.")
    on_time: Share = Field(
        default=0.5, description="How far an expected end is trusted over the law of the stay."
    )
    shared_drift: dict[Literal["elective", "other"], Drift] = Field(
        default={}, description="Drift common to elective arrivals, and to the others."
    )
    unexplained: dict[str, dict[Annotated[int, Field(ge=1)], Spread]] = Field(
        default={},
        description="By unit and horizon, the error that the rest of the model leaves out.",
    )
    corrections: dict[str, Correction] = {}
    discount: float = Field(
        default=1.0, gt=0, le=1, description="The worth of the next period, relative to this one."
    )
    review: bool = Field(
        default=False, description="Whether `strategy` may offer a better service during a stay."
    )
    resources: dict[str, Resource] = {}
    norms: dict[str, Norm] = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if TOTAL in self.units:
            raise EntryError(Message("model.reserved_unit", name=TOTAL), "units", TOTAL)
        for part in ("ranges", "unexplained", "corrections"):
            for unit in getattr(self, part):
                if unit != TOTAL and unit not in self.units:
                    raise unknown_name(unit, list(self.units), part, unit)
        for name, pathway in self.pathways.items():
            self._check_pathway(pathway, ("pathways", name))
        if self.calendars and self.period != "day":
            raise EntryError(Message("model.weekdays_need_days"), "calendars")
        self._check_provision()
        return self

    def _check_provision(self) -> None:
        for part in ("resources", "norms"):
            for name, entry in getattr(self, part).items():
                for unit in entry.units:
                    if unit not in self.units:
                        raise unknown_name(unit, list(self.units), part, name, "units")
        activities = list(self.activity_counting()) if self.resources else []
        for name, resource in self.resources.items():
            activity, path = resource.activity or name, ("resources", name, "activity")
            if not activities:
                raise EntryError(Message("model.no_such_activity", name=activity), *path)
            if activity not in activities:
                raise unknown_name(activity, activities, *path)
        for index, (name, norm) in enumerate(self.norms.items()):
            if norm.of is not None and norm.of not in list(self.norms)[:index]:
                raise EntryError(Message("model.norm_order", name=norm.of), "norms", name, "of")

    def _check_pathway(self, pathway: Pathway, path: tuple[str, ...]) -> None:
        for name, state in pathway.states.items():
            here = (*path, "states", name)
            if state.unit is not None and state.unit not in self.units:
                raise unknown_name(state.unit, list(self.units), *here, "unit")
            for keys, course in state.courses().items():
                where = (*here, *keys, "demand")
                if course.demand and state.unit is None:
                    raise EntryError(Message("model.demand_outside"), *where)
                for activity in course.demand:
                    if self.activities and activity not in self.activities:
                        raise unknown_name(activity, list(self.activities), *where, activity)
            if self.period != "day" and (state.weekdays or state.same_day_weekdays):
                raise EntryError(Message("model.weekdays_need_days"), *here)
        for index, arrivals in enumerate(pathway.arrivals):
            if self.period != "day" and (arrivals.weekdays or arrivals.holiday != 1):
                raise EntryError(Message("model.weekdays_need_days"), *path, "arrivals", index)
        followed: list[tuple[str, str | int, str | None]] = [
            *(("states", name, state.calendar) for name, state in pathway.states.items()),
            *(("arrivals", index, each.calendar) for index, each in enumerate(pathway.arrivals)),
        ]
        for part, key, calendar in followed:
            if calendar is not None and calendar not in self.calendars:
                raise unknown_name(calendar, list(self.calendars), *path, part, key, "calendar")
        if loop := instant_loop(pathway.states, self.period):
            raise EntryError(Message("model.instant_loop", states=loop), *path, "states", loop[0])

    def activity_counting(self) -> dict[str, Counting]:
        """Every activity, whether declared or only named in a state's demand."""
        states = (state for pathway in self.pathways.values() for state in pathway.states.values())
        courses = (course for state in states for course in state.courses().values())
        named = dict.fromkeys((name for course in courses for name in course.demand), Activity())
        return {name: activity.counts for name, activity in (self.activities or named).items()}
