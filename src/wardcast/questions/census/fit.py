"""A model from a table of stays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from wardcast.messages import Language, Message
from wardcast.questions.assessments.fit_assessments import AssessmentFit, Dead, fit_assessments
from wardcast.questions.census.model_report import (
    model_headline,
    pathway_section,
    stay_section,
)
from wardcast.questions.census.options import Hours, ModelFile, PriorWorth
from wardcast.questions.census.today import Today, fit_settings, load_today, with_hours
from wardcast.questions.command import command
from wardcast.questions.options import (
    FILES,
    Columns,
    Country,
    DateFormat,
    Day,
    Lang,
    Moment,
    Repair,
    Seed,
    SiteFile,
)
from wardcast.questions.schools.fit_enrolment import EnrolmentFit, fit_enrolment
from wardcast.questions.schools.options import Children, refuse_without_enrolment
from wardcast.results.page import Section
from wardcast.results.result import Result
from wardcast.tables.documents import document_text
from wardcast.tables.kinds.counts import COUNT_ROLES
from wardcast.tables.kinds.recognition import recognised
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Result):
    _today: Today

    @property
    def model(self) -> dict[str, Any]:
        """The content of model.yaml, which the `model` argument of any function accepts."""
        return self._today.model.model_dump(exclude_defaults=True, by_alias=True)

    def _title(self) -> Message:
        return Message("fit.title", as_of=self._today.as_of)

    def _headlines(self) -> Sequence[Message]:
        return [model_headline(self._today.model)]

    def _sections(self, lang: Language) -> Sequence[Section]:
        model = self._today.model
        sections = (
            stay_section(model, lang),
            pathway_section(model),
        )
        return [section for section in sections if section]

    def _documents(self) -> Mapping[str, str]:
        return {"model.yaml": document_text(self._today.model)}


@command
def fit(
    stays: Annotated[Source, FILES],
    *,
    as_of: Moment = None,
    hours: Hours = None,
    country: Country = None,
    prior: ModelFile = None,
    prior_worth: PriorWorth = 20,
    extract_start: Day = None,
    dead: Dead = None,
    population: Children = None,
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> Fit | EnrolmentFit | AssessmentFit:
    """Fit pathways and arrivals to stays, on top of an expert's `prior` model if given.

    The expert's word counts as `prior_worth` patients in each state. A table of enrolment by grade
    and year, given in place of stays, is fitted as school flows; one of assessments, as levels of
    dependency, of which `dead` may name the one that means death.
    """
    reading = Reading(columns or {}, date_format)
    kind, stays = recognised(stays, reading.columns, fitting=True)
    if kind != "enrolment":
        refuse_without_enrolment(locals(), "population")
    if kind == "assessments":
        others = {"--hours": hours, "--country": country, "--prior": prior}
        if given := [option for option, value in others.items() if value]:
            reading.notices.warn("assessments.unused_options", options=given)
        return fit_assessments(stays, reading, as_of, dead, lang)
    if kind == "enrolment":
        return fit_enrolment(stays, reading, locals())
    reading.check_roles(COUNT_ROLES if kind == "counts" else STAY_ROLES)
    settings = fit_settings(country, prior, prior_worth)
    today = load_today(stays, None, as_of, reading, settings, extract_start, kind)
    model = with_hours(today.model, hours) if hours else today.model
    return Fit(
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
        _today=replace(today, model=model, extract=None, counts=None),
    )
