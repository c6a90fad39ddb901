"""A model from a table of enrolment: what `fit` does with a school census."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Language, Message
from wardcast.population.model.file import Model
from wardcast.population.schools.births import cohort_factors
from wardcast.population.schools.cycles import Cycle, announce_surplus, cycles_of
from wardcast.population.schools.fitting import Fitted, announce_changes, fit_schools
from wardcast.population.schools.model import content_text
from wardcast.population.schools.prior import updated_model
from wardcast.population.schools.standing import whole_years
from wardcast.population.schools.unesco import Moves, rates_of, survival
from wardcast.progress import announce
from wardcast.questions.options import checked_date
from wardcast.questions.schools.fit_report import enrolment_headlines, enrolment_sections
from wardcast.questions.schools.options import warn_of_unused
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import DocumentSource, read_document
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.enrolment.births import BIRTH_ROLES, read_children
from wardcast.tables.kinds.enrolment.reading import Enrolment, read_enrolment
from wardcast.tables.kinds.enrolment.roles import ENROLMENT_ROLES
from wardcast.tables.kinds.population import POPULATION_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EnrolmentFit(Result):
    #: By grade, what became of each year's pupils, and the share of entrants who would reach it.
    flows: pl.DataFrame
    #: The same over the latest years.
    rates: pl.DataFrame
    _content: dict[str, Any]

    @property
    def model(self) -> dict[str, Any]:
        """The content of model.yaml, which the `model` argument of any function accepts."""
        return deepcopy(self._content)

    def _title(self) -> Message:
        return Message("schools.title")

    def _headlines(self) -> Sequence[Message]:
        return enrolment_headlines(self.rates)

    def _sections(self, lang: Language) -> Sequence[Section]:
        return enrolment_sections(self.rates, self.flows, lang)

    def _documents(self) -> Mapping[str, str]:
        return {"model.yaml": content_text(self._content)}


def fit_enrolment(source: Source, reading: Reading, given: Mapping[str, Any]) -> EnrolmentFit:
    """`given` are the arguments of `fit`."""
    notices = reading.notices
    warn_of_unused(notices, given, "hours", "country", "extract_start")
    fitted = read_and_fit(source, reading, given)
    table, cycles = fitted.table, cycles_of(fitted.table, fitted.flows)
    if not cycles:
        raise InputError(Message("schools.no_sequence", grades=list(table.grades)))
    if lacking := [
        table.name(int(s)) for s in np.flatnonzero(np.isnan(table.repeaters).all(axis=(1, 2)))
    ]:
        key = "schools.no_repeaters" if table.counts_repeaters else "schools.no_repeaters_at_all"
        notices.warn(key, names=lacking)
    if np.isnan(table.graduates).all():
        notices.note("schools.no_graduates")
    announce_surplus(cycles, notices)
    content = with_prior(fitted, given["prior"], given["prior_worth"], reading)
    return EnrolmentFit(
        flows=_by_grade(cycles, [cycle.yearly for cycle in cycles]).drop_nulls("enrolment"),
        rates=_by_grade(cycles, [cycle.recent for cycle in cycles]).drop("year"),
        notices=tuple(notices),
        rejected=reading.rejected_rows(),
        _content=content,
    )


def read_until(source: Source, reading: Reading, given: Mapping[str, Any]) -> Enrolment:
    reading.check_roles(ENROLMENT_ROLES, CAPACITY_ROLES, POPULATION_ROLES, BIRTH_ROLES)
    announce(Message("schools.reading"))
    day = checked_date(given.get("as_of"))
    return whole_years(read_enrolment(source, reading, day.year if day else None), reading.notices)


def read_and_fit(source: Source, reading: Reading, given: Mapping[str, Any]) -> Fitted:
    table, cohorts = read_until(source, reading, given), None
    if given.get("population") is not None:
        cohorts = partial(
            cohort_factors, read_children(given["population"], reading), reading.notices
        )
    fitted = fit_schools(table, cohorts)
    announce_changes(table, fitted.standing, reading.notices)
    return fitted


def with_prior(
    fitted: Fitted, prior: DocumentSource | None, worth: float, reading: Reading
) -> dict[str, Any]:
    if prior is None:
        return fitted.content
    cycles = cycles_of(fitted.table, fitted.flows)
    model = updated_model(read_document(prior, Model)[0], worth, cycles, reading.notices)
    return model.model_dump(exclude_defaults=True, by_alias=True)


def _by_grade(cycles: Sequence[Cycle], moves: Sequence[Moves]) -> pl.DataFrame:
    blocks, labels = [], []
    for cycle, own in zip(cycles, moves, strict=True):
        rates = rates_of(own)
        numbers = (own.pupils, *rates[:3], rates.surplus * own.pupils, survival(rates))
        blocks.append(np.column_stack([part.ravel() for part in numbers]))
        years = cycle.years[: own.pupils.size // len(cycle.grades)].tolist()
        labels += [(cycle.unit, cycle.group, y, grade) for y in years for grade in cycle.grades]
    keys = {"unit": pl.String, "group": pl.String, "year": pl.Int64, "grade": pl.String}
    names = ["enrolment", "repetition", "promotion", "dropout", "surplus", "survival"]
    values = pl.DataFrame(np.vstack(blocks).round(10), names, orient="row").fill_nan(None)
    return pl.DataFrame(labels, keys, orient="row").hstack(values)
