"""The questions of the first screen, by name."""

from importlib import import_module

from wardcast.questions import FORMS
from wardcast.questions.census import form as census
from wardcast.questions.form import Question
from wardcast.questions.sizing import form as sizing

_FORMS = [import_module(f"wardcast.questions.{folder}.form").FORM for folder in FORMS]
#: Those whose model is written from a form.
NO_DATA = (census.NO_DATA, sizing.NO_DATA)
QUESTIONS: dict[str, Question] = {question.name: question for question in (*_FORMS, *NO_DATA)}
