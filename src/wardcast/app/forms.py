"""The questions of the first screen: for each, a public function and what it may be given."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from wardcast.messages import Message, Text
from wardcast.questions import form as slots
from wardcast.questions.fields import Field, Typed, labelled
from wardcast.questions.form import Slot
from wardcast.tables.kinds.series import ONLY_REGION, UNITS


@dataclass(frozen=True)
class Question:
    name: str
    function: str
    #: Files that it needs: all of them, or any one if `any_one`.
    needs: Sequence[Slot]
    extras: Sequence[Slot] = ()
    any_one: bool = False
    fields: Sequence[Field] = ()
    what_ifs: Sequence[Field] = ()
    example: str | None = None
    #: Already typed when the form is first shown.
    usual: Typed = field(default_factory=dict)

    @property
    def slots(self) -> Sequence[Slot]:
        return (*self.needs, *self.extras)

    @property
    def title(self) -> Message:
        return Message(f"app_questions.{self.name}")

    @property
    def help(self) -> Message:
        return Message(f"app_questions.{self.name}_help")


_WEEKDAYS: dict[str, Text] = {
    name: Message("app_fields.weekday", day=date(2024, 1, day))
    for day, name in enumerate(
        ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"), start=1
    )
}
_DATE_ORDERS: dict[str, Text] = {
    "%d/%m/%Y": Message("app_fields.day_first"),
    "%m/%d/%Y": Message("app_fields.month_first"),
    "%d/%m/%y": Message("app_fields.day_first_short"),
    "%m/%d/%y": Message("app_fields.month_first_short"),
    "%y/%m/%d": Message("app_fields.year_first_short"),
}
_PATHOGENS: dict[str, Text] = {"covid-19": "COVID-19", **labelled("pathogen", "influenza", "rsv")}

DATE_FORMAT = Field("date_format", "choice", choices=_DATE_ORDERS, advanced=True)
_AS_OF = Field("as_of", "date", advanced=True)
_DAYS = Field("horizon", "whole", least=1, most=366, advanced=True)
_PERIODS = Field("horizon", "whole", least=1, most=200, wording="periods")
_COUNTRY = Field("country", "text", advanced=True)
_BEDS = Field("capacity", "whole", rows="units", most=10**6)
_HOURS = Field("hours", "number", rows=labelled("hours", "nursing"), most=1000, advanced=True)
_POOL = Field("float_pool", "percent", most=100)
_RISK = Field("overflow", "percent", least=0.1, most=100)
_MOST_A_DAY = Field("most_a_day", "whole", most=10**6)
_VOLUME = Field("volume", "whole", most=10**6)
_OBJECTIVE = Field("objective", "choice", choices=labelled("objective", "utility", "mismatch"))
_CLOSE_BEDS = Field("close_beds", "whole", rows="units", least=-(10**6), most=10**6)
_ARRIVALS = Field("scale_arrivals", "change", least=-100, most=900)
_STAYS = Field("scale_stays", "change", least=-90, most=900)

OVERFLOW = Question(
    "overflow",
    "forecast",
    needs=(slots.STAYS, slots.MODEL),
    any_one=True,
    extras=(slots.CAPACITY, slots.BOOKINGS),
    fields=(_BEDS, _AS_OF, _DAYS, _COUNTRY, DATE_FORMAT, _HOURS),
    what_ifs=(
        _ARRIVALS,
        _STAYS,
        Field("scale_electives", "change", least=-100, most=900),
        _CLOSE_BEDS,
        Field("move_electives", "choice", rows=_WEEKDAYS, choices=_WEEKDAYS),
    ),
    example="hospital",
)
STAFFING = Question(
    "staffing",
    "staff",
    needs=(slots.DEMAND, slots.ROSTER),
    extras=(slots.PLAN,),
    fields=(_POOL, Field("whole_shifts", "number", least=0.25, most=24), DATE_FORMAT),
    what_ifs=(_POOL,),
    example="staffing",
)
ELECTIVES = Question(
    "electives",
    "admit",
    needs=(slots.STAYS, slots.MODEL),
    any_one=True,
    extras=(slots.CAPACITY, slots.WAITING, slots.ROSTER, slots.PLAN),
    fields=(
        _BEDS,
        _RISK,
        _MOST_A_DAY,
        _VOLUME,
        Field("closed", "ticks", rows=_WEEKDAYS, advanced=True),
        _AS_OF,
        replace(_DAYS, most=120),
        _COUNTRY,
        DATE_FORMAT,
        _HOURS,
    ),
    what_ifs=(_RISK, _MOST_A_DAY, _VOLUME),
    example="admissions",
)
EPIDEMIC = Question(
    "epidemic",
    "epidemic",
    needs=(slots.SERIES,),
    extras=(slots.POPULATION, slots.REGIONAL_CAPACITY, slots.SCENARIOS, slots.CARE_PATHWAY),
    fields=(
        Field("population", "whole", rows="regions", least=100, lone_row=ONLY_REGION),
        Field("capacity", "whole", rows=labelled("unit", *UNITS), wording="epidemic_capacity"),
        Field("pathogen", "choice", choices=_PATHOGENS),
        _AS_OF,
        _DAYS,
        DATE_FORMAT,
        Field("counts", "choice", choices=labelled("counts", "new", "cumulative"), advanced=True),
        Field("week_date", "choice", choices=labelled("week", "end", "start"), advanced=True),
        Field("incomplete_days", "whole", most=60, advanced=True),
        Field("window", "whole", least=28, most=730, advanced=True),
    ),
    what_ifs=(
        Field("rt", "number", most=10),
        Field("rt_factor", "change", least=-100, most=900),
        Field("since", "date"),
        Field("stay", "change", rows=labelled("stay", "acute", "icu"), least=-90, most=900),
    ),
    example="epidemic",
)
ELDERLY = Question(
    "elderly",
    "strategy",
    needs=(slots.SERVICES,),
    fields=(_PERIODS, _OBJECTIVE),
    what_ifs=(_OBJECTIVE, Field("discount", "number", least=0.01, most=1)),
    example="elderly",
    usual={"horizon": "20"},
)
SCHOOLS = Question(
    "schools",
    "forecast",
    needs=(slots.ENROLMENT, slots.MODEL),
    any_one=True,
    fields=(_PERIODS, replace(_BEDS, wording="places")),
    what_ifs=(replace(_ARRIVALS, wording="entrants"),),
    example="schools",
    usual={"horizon": "10"},
)
INFECTIONS = Question(
    "infections",
    "infections",
    needs=(slots.INFECTION_STAYS,),
    fields=(
        Field("covariates", "ticks", rows="other_headers"),
        Field("baseline_end", "date"),
        _AS_OF,
        DATE_FORMAT,
    ),
    example="infections",
)
#: Its model is written from a form.
NO_DATA = Question(
    "no_data", "forecast", needs=(), fields=(_DAYS,), what_ifs=(_ARRIVALS, _STAYS, _CLOSE_BEDS)
)

QUESTIONS = {
    question.name: question
    for question in (OVERFLOW, STAFFING, ELECTIVES, EPIDEMIC, ELDERLY, SCHOOLS, INFECTIONS, NO_DATA)
}
