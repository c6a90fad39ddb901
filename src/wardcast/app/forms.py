"""The questions of the first screen, by name."""

from importlib import import_module

from wardcast.questions import FORMS
from wardcast.questions.census.form import NO_DATA
from wardcast.questions.form import Question

_FORMS = [import_module(f"wardcast.questions.{folder}.form").FORM for folder in FORMS]
QUESTIONS: dict[str, Question] = {question.name: question for question in (*_FORMS, NO_DATA)}
