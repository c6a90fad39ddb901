"""The app's form."""

from wardcast.questions.form import Question, Slot
from wardcast.tables.kinds.assessments import ASSESSMENT_LAYOUTS, ASSESSMENT_ROLES
from wardcast.tables.preview import preview_wide
from wardcast.tables.wide import WideWanted

_ASSESSMENTS = Slot(
    "assessments",
    ASSESSMENT_ROLES,
    main=True,
    argument="stays",
    preview=lambda source, columns: preview_wide(
        source, WideWanted(ASSESSMENT_ROLES, columns, across=ASSESSMENT_LAYOUTS)
    ),
)
FORM = Question(
    "assessments",
    "fit",
    needs=(_ASSESSMENTS,),
    asks=("dead", "date_format"),
    template_example="elderly",
)
