"""The app's form."""

from wardcast.questions.form import Question, Slot, units_of_model

FORM = Question(
    "elderly",
    "strategy",
    needs=(Slot("model", read=units_of_model, wording="strategy_model"),),
    asks=("horizon", "objective"),
    varies=("objective", "discount"),
    shows={"horizon": {"advanced": False}},
    example="elderly",
    usual={"horizon": "20"},
)
