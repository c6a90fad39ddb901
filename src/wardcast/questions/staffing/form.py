"""The app's form."""

from wardcast.questions.form import PLAN, Question, Slot, only_checking
from wardcast.tables.kinds.demand import DEMAND_ROLES, read_demand
from wardcast.tables.kinds.roster import ROSTER_ROLES, read_roster

ROSTER = Slot("roster", ROSTER_ROLES, only_checking(read_roster))

FORM = Question(
    "staffing",
    "staff",
    needs=(Slot("demand", DEMAND_ROLES, only_checking(read_demand)), ROSTER),
    extras=(PLAN,),
    asks=("float_pool", "whole_shifts", "date_format"),
    varies=("float_pool",),
    example="staffing",
)
