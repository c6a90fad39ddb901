"""Run many regions, so that one's failure does not lose the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.arrays import Ints
from wardcast.epidemics.calibration import LEAST_ADMISSIONS
from wardcast.epidemics.region import Region, RegionFit, fit_region, project_region
from wardcast.epidemics.scenarios import Change
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notice, Notices
from wardcast.questions.epidemic import tables
from wardcast.questions.epidemic.catchment import population_doubt
from wardcast.questions.epidemic.tables import Outlook
from wardcast.questions.epidemic.total import addend
from wardcast.tables.kinds.series import UNITS

#: What a region's numbers can raise when they defeat the method.
NUMERICAL_FAILURES = (ArithmeticError, ValueError, np.linalg.LinAlgError)
_POOR_FIT, _POOR_BEDS = 0.8, 0.25
# Three times the usual weekly change in the daily growth rate.
_JOLT = 0.066


class RegionJob(NamedTuple):
    region: Region
    asked: Outlook
    scenarios: Mapping[str, Sequence[Change]]


@dataclass(frozen=True)
class RegionOutcome:
    """A fit and its tables, or the reason why there is none."""

    fit: RegionFit | None = None
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    problem: Sequence[Message] = ()
    #: Its part in the total of regions.
    addend: Ints | None = None


def run_region(job: RegionJob) -> RegionOutcome:
    notices = Notices()
    try:
        fit, past = fit_region(job.region, notices)
        future = project_region(fit, job.asked.horizon)
        found = tables.past_and_future(fit, past, future)
        found |= tables.scenario_tables(fit, job.asked, job.scenarios, future)
    except NUMERICAL_FAILURES as error:
        return RegionOutcome(problem=failure(error))
    found["census"] = tables.census_rows(fit, future, job.asked)
    found["hubverse"] = tables.hubverse_rows(fit, future)
    found["diagnostics"] = tables.diagnostics_row(fit)
    _judge_transmission(fit, notices)
    _judge_care(fit, job.asked.units, notices)
    return RegionOutcome(fit, found, notices, addend=addend(future, job.asked))


def failure(error: Exception) -> Sequence[Message]:
    if isinstance(error, InputError):
        return error.lines
    return [Message("epidemic.numerical_failure", cause=str(error))]


def merged_notices(outcomes: Mapping[str, RegionOutcome]) -> list[Notice]:
    """Each said once, with the regions that it concerns unless it concerns them all."""
    groups: list[tuple[Notice, list[str]]] = []
    for name, outcome in outcomes.items():
        failed = [Notice(Message("epidemic.failed", cause=p), True) for p in outcome.problem[:1]]
        for notice in (*failed, *outcome.notices):
            names = next((names for known, names in groups if known == notice), None)
            if names is None:
                groups.append((notice, [name]))
            else:
                names.append(name)
    groups.sort(key=lambda group: group[0].message.key != "epidemic.not_converged")
    return [
        notice
        if len(names) == len(outcomes)
        else Notice(Message("epidemic.about", regions=names, text=notice.message), notice.warning)
        for notice, names in groups
    ]


def _judge_transmission(fit: RegionFit, notices: Notices) -> None:
    checks, series = fit.transmission.diagnostics, fit.region.series
    if not checks.converged:
        about = {"r_hat": checks.r_hat, "draws": checks.effective_draws}
        notices.warn("epidemic.not_converged", **about, divergent=checks.divergent)
    if checks.within_95 < _POOR_FIT:
        notices.warn("epidemic.poor_fit", share=checks.within_95)
    if fit.transmission.jolt > _JOLT and not fit.transmission.published:
        notices.warn("epidemic.abrupt")
    if not fit.transmission.informed:
        notices.warn("epidemic.too_few", least=LEAST_ADMISSIONS)
    if doubt := population_doubt(fit.region):
        notices.append(Notice(doubt, True))
    counts, surveys = series.admissions[~np.isnan(series.admissions)], fit.region.assumed.surveys
    if surveys is not None and len(surveys) and counts[:3].mean() > 0.1 * counts.max():
        notices.warn("epidemic.survey_midway")
    if series.span == 7:
        notices.note("epidemic.weekly")


def _judge_care(fit: RegionFit, units: Sequence[str], notices: Notices) -> None:
    care, region = fit.care, fit.region
    unseen = [unit for unit in units if not care.counted[UNITS.index(unit)]]
    if region.own_pathway:
        notices.note("epidemic.own_pathway")
    elif len(unseen) == len(units):
        notices.warn("epidemic.default_pathway", pathogen=region.assumed.pathogen.name)
    else:
        notices.note("epidemic.fitted_pathway")
        if unseen:
            notices.warn("epidemic.units_unseen", units=unseen)
    if care.misfit > _POOR_BEDS and np.nansum(care.observed) > 30:
        notices.warn("epidemic.poor_beds", error=care.misfit)
