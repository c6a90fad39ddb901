"""The app's forms: with an export, and with no data at all."""

from wardcast.questions.census.form import CAPACITY, STAYS
from wardcast.questions.form import MODEL, Question, Slot, only_checking
from wardcast.tables.kinds.population import POPULATION_ACROSS, POPULATION_ROLES, read_population
from wardcast.tables.preview import preview_wide
from wardcast.tables.wide import WideWanted

_POPULATION = Slot(
    "population",
    POPULATION_ROLES,
    only_checking(read_population),
    wording="size_population",
    preview=lambda source, columns: preview_wide(
        source, WideWanted(POPULATION_ROLES, columns, main=False, across=POPULATION_ACROSS)
    ),
)
_AIM, _USUAL = ("when_full", "risk"), {"when_full": "refuse", "risk": "5"}
_WITHOUT_ELECTIVES = ("pool", "scale_stays", "scale_arrivals")

FORM = Question(
    "beds",
    "size",
    needs=(STAYS, MODEL),
    any_one=True,
    extras=(CAPACITY, _POPULATION),
    asks=(*_AIM, "capacity", "year", "as_of", "country", "date_format", "repair"),
    varies=(*_WITHOUT_ELECTIVES, "scale_electives", "move_electives"),
    example="sizing",
    usual=_USUAL,
)
#: Its model is written from a form.
NO_DATA = Question(
    "beds_no_data", "size", needs=(), asks=_AIM, varies=_WITHOUT_ELECTIVES, usual=_USUAL
)
