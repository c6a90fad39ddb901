"""The app's form."""

from wardcast.questions.census.form import CAPACITY, STAYS
from wardcast.questions.form import MODEL, PLAN, Question, Slot
from wardcast.questions.staffing.form import ROSTER
from wardcast.tables.kinds.waiting import WAITING_ROLES

_LIMITS = ("overflow", "most_a_day", "volume")

FORM = Question(
    "electives",
    "admit",
    needs=(STAYS, MODEL),
    any_one=True,
    extras=(CAPACITY, Slot("waiting", WAITING_ROLES), ROSTER, PLAN),
    asks=("capacity", *_LIMITS, "closed", "as_of", "horizon", "country", "date_format", "hours"),
    varies=_LIMITS,
    example="admissions",
    template_example="hospital",
)
