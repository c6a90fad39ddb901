"""The app's form."""

from wardcast.questions.form import Question, Slot, only_checking
from wardcast.tables.kinds.infection_counts import read_infections
from wardcast.tables.kinds.infection_stays import INFECTION_ROLES

_READ = only_checking(read_infections)

FORM = Question(
    "infections",
    "infections",
    needs=(Slot("stays", INFECTION_ROLES, _READ, main=True, wording="infections_stays"),),
    asks=("covariates", "baseline_start", "baseline_end", "as_of", "date_format"),
    example="infections",
)
