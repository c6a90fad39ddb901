"""The app's form."""

from wardcast.questions.census.form import CAPACITY, STAYS
from wardcast.questions.form import MODEL, PLAN, Question, Slot, only_checking
from wardcast.questions.staffing.form import ROSTER
from wardcast.questions.staffing.site_part import with_staffing
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.sessions import SESSION_ROLES, read_sessions
from wardcast.tables.kinds.waiting import WAITING_ROLES, read_waiting

_LIMITS = ("aim", "overflow", "most_a_day", "volume")
_TABLES = (
    Slot("waiting", WAITING_ROLES, only_checking(read_waiting)),
    Slot("bookings", BOOKING_ROLES),
    Slot("sessions", SESSION_ROLES, only_checking(read_sessions)),
)

FORM = Question(
    "electives",
    "admit",
    needs=(STAYS, MODEL),
    any_one=True,
    extras=(CAPACITY, *_TABLES, ROSTER, PLAN),
    asks=(
        "capacity", *_LIMITS, "codes", "grades", "closed", "understaffed", "as_of", "horizon",
        "country", "date_format", "repair", "hours",
    ),
    varies=_LIMITS,
    example="admissions",
    template_example="hospital",
    usual={"aim": "usual"},
    borrows=with_staffing,
)  # fmt: skip
