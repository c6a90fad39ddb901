"""A model of levels from assessments: what `fit` does with records of dependency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import polars as pl

from wardcast.messages import Language, Message
from wardcast.population.assessments.model import ONE_GROUP, ONE_UNIT, levels_model, people_of
from wardcast.population.assessments.moves import Learnt, learn_moves
from wardcast.population.model.file import Model
from wardcast.population.model.workbook import model_workbook
from wardcast.questions.assessments import report
from wardcast.questions.options import Option, checked_date
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import document_text
from wardcast.tables.kinds.assessments import ASSESSMENT_ROLES, Assessments, read_assessments
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

Dead = Annotated[str | None, Option(metavar="LEVEL", advanced=True)]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AssessmentFit(Result):
    """Saving it also writes model.yaml, and model.xlsx, to which services can be added."""

    #: By group, the `chance` of being at each level a year on, and the pairs of visits `seen`.
    transitions: pl.DataFrame
    #: By unit, group and level: those last `assessed` there, those likely `present` there now,
    #: and the `entrants` of a year.
    people: pl.DataFrame
    #: −2 log L, with the same chances for everyone.
    deviance: float
    _model: Model
    _persons: int

    @property
    def model(self) -> dict[str, Any]:
        """The content of model.yaml, which the `model` argument of any function accepts."""
        return self._model.model_dump(exclude_defaults=True, by_alias=True)

    def _title(self) -> Message:
        return Message("assessments.title")

    def _headlines(self) -> Sequence[Message]:
        return report.headlines(self.transitions, self.people, self._persons)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return report.sections(self._model, self.transitions, self.people, self.deviance, lang)

    def _documents(self) -> Mapping[str, str]:
        return {"model.yaml": document_text(self._model)}


def fit_assessments(
    source: Source, reading: Reading, as_of: date | str | None, dead: str | None, lang: Language
) -> AssessmentFit:
    reading.check_roles(ASSESSMENT_ROLES)
    notices, asked = reading.notices, checked_date(as_of)
    found = read_assessments(source, reading, asked, dead)
    day = asked or found.last_day or date.today()
    learnt = learn_moves(found, notices)
    people = people_of(found, learnt, notices)
    model = levels_model(found, learnt, people, day)
    workbook = model_workbook(model, Message("assessments.workbook_guide"), lang)
    return AssessmentFit(
        transitions=_transitions(found, learnt),
        people=people.drop("newcomers").with_columns(
            pl.col("unit").fill_null(ONE_UNIT),
            pl.col("group").fill_null(ONE_GROUP),
            pl.col("level").replace_strict(dict(enumerate(found.levels)), return_dtype=pl.String),
            pl.col("entrants").round(3),
        ),
        deviance=learnt.deviance,
        notices=tuple(notices),
        rejected=reading.rejected_rows(),
        _model=model,
        _persons=found.rows["person"].n_unique(),
        _settled={} if found.last_day else {"as_of": day},
        _attachments={"model.xlsx": workbook},
    )


def _transitions(found: Assessments, learnt: Learnt) -> pl.DataFrame:
    ends = [*found.levels, *filter(None, [found.dead])]
    rows = [
        (
            group or ONE_GROUP,
            level,
            end,
            round(moves.chances[i, j], 8),
            int(learnt.seen[group][i, j]),
        )
        for group, moves in learnt.moves.items()
        for i, level in enumerate(found.levels)
        for j, end in enumerate(ends)
    ]
    return pl.DataFrame(rows, ["group", "from", "to", "chance", "seen"], orient="row")
