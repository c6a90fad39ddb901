"""The app's form."""

from wardcast.questions.elderly.example import template
from wardcast.questions.form import Question, Slot, only_checking, units_of_model
from wardcast.tables.kinds.population import POPULATION_ROLES, read_population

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
        ),
    ),
    asks=("horizon", "review", "objective"),
    varies=("review", "objective", "discount"),
    shows={"horizon": {"advanced": False}},
    example="elderly",
    usual={"horizon": "20"},
    template=template,
)
