"""The site file, format 1. It describes a hospital, and holds nothing about patients."""

from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    field_serializer,
    model_validator,
)

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.documents import (
    DocumentSource,
    Entry,
    EntryError,
    Origin,
    read_document,
    unknown_name,
)
from wardcast.tables.repairs import Repairable
from wardcast.tables.site.staffing import SiteStaffing
from wardcast.tables.values.cells import name_key
from wardcast.tables.values.dates import checked_format

MOST_LEVELS = 4
_LONGEST_SPAN = 366
_TOTAL = "all"


def _one_is_a_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _day_is_a_span(value: Any) -> Any:
    return value if isinstance(value, dict | Entry) else {"from": value, "to": value}


def _number_is_beds(value: Any) -> Any:
    return value if isinstance(value, dict | Entry) else {"beds": value}


def _percent_is_a_share(value: Any) -> Any:
    if isinstance(value, str) and value.endswith("%"):
        try:
            return float(value[:-1].replace(",", ".")) / 100
        except ValueError:
            pass
    return value


def _known_zone(zone: str) -> str:
    if zone not in (zones := available_timezones()):
        raise unknown_name(zone, sorted(zones))
    return zone


def _known_format(pattern: str) -> str:
    try:
        checked_format(pattern)
    except InputError as error:
        raise EntryError(error.lines[0]) from None
    return pattern


Names = Annotated[
    list[str], BeforeValidator(_one_is_a_list, json_schema_input_type=list[str] | str)
]
Beds = Annotated[int, Field(ge=0, le=10**6)]
Occupancy = Annotated[float, Field(gt=0, le=2)]


class Export(Entry):
    """How the hospital's export is written."""

    columns: dict[str, Names] = Field(
        default={},
        description="The header of each role, or an empty text if it has none. "
        "Of several, each table uses the first that it has.",
    )
    date_format: Annotated[str, AfterValidator(_known_format)] | None = None
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = Field(
        default=None, description="To which times with an offset from UTC are converted."
    )
    elective: Names = Field(
        default=[], description="The values of the elective column that mean an elective."
    )
    repair: dict[Repairable, bool] = Field(
        default={}, description="For a check, whether to make the repair that it offers."
    )

    @field_serializer("columns")
    def _lone_headers_bare(self, columns: dict[str, list[str]]) -> dict[str, list[str] | str]:
        return {role: each[0] if len(each) == 1 else each for role, each in columns.items()}

    @property
    def first_choices(self) -> dict[str, str]:
        return {role: headers[0] for role, headers in self.columns.items() if headers}

    @property
    def headers(self) -> list[str]:
        """Every header that it names. With a comma, one may stand for two, a date and a time."""
        named = (header for headers in self.columns.values() for header in headers)
        return [part for header in named for part in (header, *header.split(","))]


class Span(Entry):
    """Days, the first and the last included."""

    first: date = Field(alias="from")
    last: date = Field(alias="to")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.last < self.first:
            raise EntryError(Message("site.backwards"), "to")
        if (self.last - self.first).days > _LONGEST_SPAN:
            raise EntryError(Message("site.too_long"), "to")
        return self


Spans = list[Annotated[Span, BeforeValidator(_day_is_a_span, json_schema_input_type=Span | date)]]


def days_of(spans: Spans) -> list[date]:
    every = (s.first + timedelta(n) for s in spans for n in range((s.last - s.first).days + 1))
    return sorted(set(every))


class Calendar(Entry):
    country: str | None = Field(default=None, description="For public holidays: FR, CA-QC, GB-ENG.")
    closed_days: Spans = Field(default=[], description="Its own days that are like a holiday.")
    school_holidays: Spans = []


class Closure(Entry):
    """Beds out of use. With no last day, they stay closed."""

    first: date = Field(alias="from")
    last: date | None = Field(default=None, alias="to")
    beds: Beds | None = Field(default=None, description="How many are closed; by default, all.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.last and self.last < self.first:
            raise EntryError(Message("site.backwards"), "to")
        return self


class Unit(Entry):
    beds: Beds | None = None
    closures: list[Closure] = []
    division: str | None = None
    other_names: Names = Field(default=[], description="Former names, and wards merged into it.")
    leave_out: bool = Field(default=False, description="Its rows are not read, in any table.")
    overflow: Names = Field(default=[], description="The units that take its patients when full.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, closure in enumerate(self.closures):
            if self.beds is not None and (closure.beds or 0) > self.beds:
                problem = Message("site.closes_too_many", closed=closure.beds, beds=self.beds)
                raise EntryError(problem, "closures", index, "beds")
        return self


class Site(Entry):
    format: Literal[1]
    name: str | None = None
    export: Export = Export()
    calendar: Calendar = Calendar()
    units: dict[
        str, Annotated[Unit, BeforeValidator(_number_is_beds, json_schema_input_type=Unit | Beds)]
    ] = {}
    staffing: SiteStaffing = SiteStaffing()
    alerts: dict[
        str,
        Annotated[
            Occupancy, BeforeValidator(_percent_is_a_share, json_schema_input_type=Occupancy | str)
        ],
    ] = Field(default={}, description="Up to four. The occupancy from which each level holds.")
    _origin: Origin = PrivateAttr(default=Origin("site"))

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_names()
        self._check_overflow()
        if len(self.alerts) > MOST_LEVELS:
            raise EntryError(Message("site.many_levels", most=MOST_LEVELS), "alerts")
        if len(set(self.alerts.values())) < len(self.alerts):
            raise EntryError(Message("site.same_level"), "alerts")
        return self

    def _check_names(self) -> None:
        owners: dict[str, str] = {}
        for name, unit in self.units.items():
            if name == _TOTAL:
                raise EntryError(Message("site.unit_named_all"), "units", name)
            for each in (name, *unit.other_names):
                if (owner := owners.setdefault(name_key(each), name)) != name:
                    problem = Message("site.name_twice", name=each, owner=owner)
                    raise EntryError(problem, "units", name)

    def _check_overflow(self) -> None:
        for name, unit in self.units.items():
            others = [other for other in self.kept_units if other != name]
            for index, target in enumerate(unit.overflow):
                if target not in others:
                    raise unknown_name(target, others, "units", name, "overflow", index)

    @property
    def origin(self) -> Origin:
        """Where it was read from, so that a later check can name the line at fault."""
        return self._origin

    @property
    def kept_units(self) -> dict[str, Unit]:
        return {name: unit for name, unit in self.units.items() if not unit.leave_out}

    def own_names(self) -> dict[str, str]:
        """The name of the unit that each name stands for, by its `name_key`."""
        units = self.units.items()
        return {name_key(each): name for name, unit in units for each in (name, *unit.other_names)}

    def unit_named(self, name: str) -> Unit:
        return self.units.get(self.own_names().get(name_key(name), name), Unit())


NO_SITE = Site(format=1)


def read_site(source: DocumentSource | None) -> Site:
    if source is None or isinstance(source, Site):
        return source or NO_SITE
    site, origin = read_document(source, Site)
    site._origin = origin
    return site
