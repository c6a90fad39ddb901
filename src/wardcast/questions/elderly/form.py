"""The app's form."""

from wardcast.questions.elderly.example import template
from wardcast.questions.form import Question, Slot, only_checking, units_of_model
from wardcast.tables.kinds.population import POPULATION_ACROSS, POPULATION_ROLES, read_population
from wardcast.tables.preview import preview_wide
from wardcast.tables.wide import WideWanted

FORM = Question(
    "elderly",
    "strategy",
    needs=(Slot("model", read=units_of_model, wording="strategy_model", workbook=True),),
    extras=(
        Slot(
            "population",
            POPULATION_ROLES,
            only_checking(read_population),
            wording="strategy_population",
            preview=lambda source, columns: preview_wide(
                source, WideWanted(POPULATION_ROLES, columns, main=False, across=POPULATION_ACROSS)
            ),
        ),
    ),
    asks=("horizon", "review", "objective"),
    varies=("review", "objective", "discount"),
    shows={"horizon": {"advanced": False}},
    example="elderly",
    usual={"horizon": "20"},
    template=template,
)
