"""A model from a table of enrolment and repeaters: what `fit` does with a school census."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from wardcast.messages import Language, Message
from wardcast.population.model.file import Model
from wardcast.population.schools.flows import Moves, rates_of, survival
from wardcast.population.schools.model import enrolment_model, updated_model
from wardcast.population.schools.rates import Cycle, fit_cycles
from wardcast.questions.options import checked_date
from wardcast.questions.schools.report import enrolment_headlines, enrolment_sections
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource, document_text, read_document
from wardcast.tables.kinds.enrolment.reading import ENROLMENT_ROLES, read_enrolment
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EnrolmentFit(Result):
    #: By grade, what became of each year's pupils, and the share of entrants who would reach it.
    flows: pl.DataFrame
    #: The same over the latest years, as the model has it.
    rates: pl.DataFrame
    _model: Model

    @property
    def model(self) -> dict[str, Any]:
        """The content of model.yaml, which the `model` argument of any function accepts."""
        return self._model.model_dump(exclude_defaults=True, by_alias=True)

    def _title(self) -> Message:
        return Message("schools.title")

    def _headlines(self) -> Sequence[Message]:
        return enrolment_headlines(self.rates)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return enrolment_sections(self.rates, self.flows, lang)

    def _documents(self) -> Mapping[str, str]:
        return {"model.yaml": document_text(self._model)}


def fit_enrolment(
    source: Source,
    reading: Reading,
    as_of: date | str | None = None,
    prior: DocumentSource | None = None,
    prior_worth: float = 20,
) -> EnrolmentFit:
    reading.check_roles(ENROLMENT_ROLES)
    day, notices = checked_date(as_of), reading.notices
    cycles = fit_cycles(read_enrolment(source, reading, day.year if day else None), notices)
    if all(np.isnan(cycle.table.graduates[:, -1]).all() for cycle in cycles):
        notices.note("schools.no_graduates")
    if prior is None:
        model = enrolment_model(cycles)
    else:
        model = updated_model(read_document(prior, Model)[0], prior_worth, cycles, notices)
    flows = pl.concat(_by_grade(cycle, cycle.yearly) for cycle in cycles)
    rates = pl.concat(_by_grade(cycle, cycle.recent).drop("year") for cycle in cycles)
    return EnrolmentFit(
        flows=flows.drop_nulls("enrolment"),
        rates=rates,
        notices=tuple(notices),
        rejected=reading.rejected_rows(),
        _model=model,
    )


def _by_grade(cycle: Cycle, moves: Moves) -> pl.DataFrame:
    table, rates = cycle.table, rates_of(moves)
    numbers = {"enrolment": moves.pupils, **rates._asdict(), "survival": survival(rates)}
    numbers["surplus"] = rates.surplus * moves.pupils
    years = table.years[: moves.pupils.size // len(table.grades)]
    return pl.DataFrame(
        [
            pl.Series("unit", [table.unit] * moves.pupils.size, pl.String),
            pl.Series("group", [table.group] * moves.pupils.size, pl.String),
            pl.Series("year", years.repeat(len(table.grades))),
            pl.Series("grade", table.grades * len(years)),
            *(pl.Series(k, v.ravel().round(10), nan_to_null=True) for k, v in numbers.items()),
        ]
    )
