"""The app's form."""

from wardcast.questions.form import MODEL, Question, Slot
from wardcast.tables.kinds.enrolment.roles import ENROLMENT_ROLES

FORM = Question(
    "schools",
    "forecast",
    needs=(Slot("enrolment", ENROLMENT_ROLES, main=True), MODEL),
    any_one=True,
    asks=("horizon", "capacity"),
    varies=("scale_arrivals",),
    shows={
        "horizon": {"wording": "strategy_horizon", "advanced": False},
        "capacity": {"wording": "places"},
        "scale_arrivals": {"wording": "entrants"},
    },
    example="schools",
    usual={"horizon": "10"},
)
