"""Pupils by school, grade and year: what `forecast` does with enrolment, or with its model."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.errors import InputError, nearest_name, speaking
from wardcast.messages import Language, Message
from wardcast.periods import period_ends
from wardcast.population.model.file import TOTAL, Model
from wardcast.population.schools.model import content_text
from wardcast.population.schools.yearly import Yearly, is_yearly, yearly_of
from wardcast.progress import announce
from wardcast.questions.options import checked_amount
from wardcast.questions.schools import report
from wardcast.questions.schools.fit_enrolment import read_and_fit, with_prior
from wardcast.questions.schools.norms_report import mixed_classes, norms_section
from wardcast.questions.schools.options import (
    flags_given,
    refuse_without_enrolment,
    warn_of_unused,
    years_ahead,
)
from wardcast.questions.schools.tables import (
    NO_DEMAND,
    census_table,
    grades_table,
    history_table,
    school_norms_table,
)
from wardcast.results.page import Section
from wardcast.results.record import record_run
from wardcast.results.result import Result
from wardcast.tables.documents import read_document
from wardcast.tables.kinds.capacity import read_capacity
from wardcast.tables.sources import limits
from wardcast.tables.table import Reading

_USUAL_YEARS = 5
_MOST_IN_A_SHEET = 10_000
_FOR_HOSPITALS = ("bookings", "hours", "country", "extract_start", "scale_stays", "scale_electives",
                  "move_electives")  # fmt: skip


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SchoolForecast(Result):
    census: pl.DataFrame
    #: Pupils by unit and grade, with each grade's total.
    grades: pl.DataFrame
    #: Empty: pupils ask for no hours.
    demand: pl.DataFrame
    what_if_census: pl.DataFrame | None = None
    what_if_demand: pl.DataFrame | None = None
    #: Classes and teachers, if a class size or the model's norms say how many.
    norms: pl.DataFrame | None = None
    _content: dict[str, Any]
    _yearly: Yearly
    _places: Floats
    _history: pl.DataFrame | None
    _changes: Sequence[Message] = ()
    #: Whether it comes from a table with no births to drive the first grades.
    _intake_held: bool = False

    @property
    def model(self) -> dict[str, Any]:
        """The content of model.yaml, which the `model` argument of any function accepts."""
        return deepcopy(self._content)

    def what_if(
        self,
        *,
        close_beds: Mapping[str, float] | None = None,
        scale_arrivals: float | None = None,
        **for_hospitals: object,
    ) -> "SchoolForecast":
        """What `forecast` gives with fewer places, or more or fewer children starting school."""
        with speaking(self.lang):
            if flags := flags_given(for_hospitals, *for_hospitals):
                raise InputError(Message("schools.unused_options", options=flags))
            changed = self._under(close_beds, scale_arrivals)
        assert self._run
        asked = {"close_beds": close_beds, "scale_arrivals": scale_arrivals}
        options = {**self._run.options, **record_run("forecast", asked, ()).options}
        return replace(changed, _run=replace(self._run, options=options))

    def _under(self, closed: Mapping[str, float] | None, factor: float | None) -> "SchoolForecast":
        yearly, places, said = self._yearly, self._places.copy(), []
        if factor is not None:
            factor = checked_amount(factor, "--scale-arrivals", 0, 100)
            yearly = replace(yearly, arrivals=yearly.arrivals * np.where(yearly.entry, factor, 1))
            said.append(Message("schools.scaled_entrants", factor=factor))
        said += [_close(places, yearly.units, *change) for change in (closed or {}).items()]
        dates = self.census.filter(unit=TOTAL)["date"].to_list()
        census = census_table(yearly, dates, places) if said else None
        demand = self.demand if said else None
        return replace(self, what_if_census=census, what_if_demand=demand, _changes=said)

    def _workbook(self) -> bytes:
        """With the grades as planners lay them out. A state's are too many to write in full."""
        from wardcast.results.workbook import workbook_bytes

        years = self.grades.with_columns(pl.col("date").dt.year())
        sheets = {"grades by year": years.pivot("date", index=["unit", "grade"], values="q50")}
        sheets |= self.tables()
        sentences = [self._title(), *self._headlines(), *(n.message for n in self.notices)]
        if self.grades.height > _MOST_IN_A_SHEET:
            del sheets["grades"]
            sentences.append(Message("schools.ranges_in_csv"))
        return workbook_bytes(sentences, sheets, self.lang)

    def _batch_tables(self) -> dict[str, pl.DataFrame]:
        raise InputError(Message("schools.no_by"))

    def _title(self) -> Message:
        return Message("schools.forecast_title", year=self.census["date"][0].year)

    def _headlines(self) -> Sequence[Message]:
        lines = report.headlines(self.census, self.norms)
        if self.norms is not None:
            lines += mixed_classes(self.census, self.norms, self._content["norms"])
        lines += [Message("schools.intake_held")] * self._intake_held
        if self.what_if_census is None:
            return lines
        return [*report.what_if_headlines(self.census, self.what_if_census, self._changes), *lines]

    def _sections(self, lang: Language) -> Sequence[Section]:
        sections = report.sections(self.census, self.grades, self._history, lang)
        if self.what_if_census is not None:
            sections.insert(0, report.what_if_section(self.census, self.what_if_census))
        return sections if self.norms is None else [*sections, norms_section(self.norms, lang)]

    def _documents(self) -> Mapping[str, str]:
        return {"model.yaml": content_text(self._content)}


class GoingOn(NamedTuple):
    """The arguments of `forecast` with which the general engine is to go on."""

    stays: Any
    model: Any
    prior: Any
    as_of: Any
    horizon: int


def forecast_schools(
    is_enrolment: bool, reading: Reading, given: Mapping[str, Any]
) -> SchoolForecast | GoingOn:
    """The forecast, if `given`, the arguments of `forecast`, are about grades of a year each."""
    going_on = GoingOn(*(given[name] for name in GoingOn._fields))
    if is_enrolment:
        return _from_table(reading, given)
    model = None if given["model"] is None else read_document(given["model"], Model)[0]
    refuse_without_enrolment(given, "population")
    if model is None or model.period != "year":
        refuse_without_enrolment(given, "class_size")
        return going_on._replace(model=model)
    content = _with_classes(model.model_dump(exclude_defaults=True, by_alias=True), given)
    as_written = model.as_of is not None and given["as_of"] in (None, model.as_of)
    if as_written and not flags_given(given, "stays", "prior", *_FOR_HOSPITALS):
        if is_yearly(content):
            return _forecast(content, given["horizon"], None, reading, given)
        if any(state.grade for own in model.pathways.values() for state in own.states.values()):
            reading.notices.note("schools.no_grades")
    limits.STATES.check(len(model.units), Message("options.model"))
    return going_on._replace(model=content if given["class_size"] else model)


def _from_table(reading: Reading, given: Mapping[str, Any]) -> SchoolForecast | GoingOn:
    """A model that comes with the table is an expert's, to be brought up to date."""
    horizon = years_ahead(given["horizon"], _USUAL_YEARS)
    prior = given["model"] if given["prior"] is None else given["prior"]
    unused = _FOR_HOSPITALS if prior is None else ("population",)
    warn_of_unused(reading.notices, given, *unused)
    fitted = read_and_fit(given["stays"], reading, given)
    content = _with_classes(with_prior(fitted, prior, given["prior_worth"], reading), given)
    if is_yearly(content):
        return _forecast(content, horizon, history_table(fitted.table), reading, given)
    return GoingOn(None, content, None, None, horizon)


def _with_classes(content: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    if given["class_size"] is None:
        return content
    each = {} if given["teachers_per_class"] == 1 else {"each": given["teachers_per_class"]}
    norms = {
        "classes": {"one_for": given["class_size"], "by_state": True},
        "teachers": {"of": "classes"} | each,
    }
    return content | {"norms": content.get("norms", {}) | norms}


def _forecast(
    content: dict[str, Any],
    horizon: int,
    history: pl.DataFrame | None,
    reading: Reading,
    given: Mapping[str, Any],
) -> SchoolForecast:
    announce(Message("forecast.computing"))
    yearly, dates = yearly_of(content, horizon), period_ends(content["as_of"], horizon, "year")
    closed = (
        []
        if history is None
        else [u for u in history["unit"].unique() if u not in content["units"]]
    )
    places = _places(content, dates, sorted({*closed} - {TOTAL}), given["capacity"], reading)
    baseline = SchoolForecast(
        census=census_table(yearly, dates, places),
        grades=grades_table(yearly, dates),
        demand=NO_DEMAND,
        norms=school_norms_table(content, yearly, dates, given["seed"]),
        notices=tuple(reading.notices),
        rejected=reading.rejected_rows(),
        _content=content,
        _yearly=yearly,
        _places=places,
        _history=history,
        _intake_held=history is not None and given["population"] is None,
    )
    return baseline._under(given["close_beds"], given["scale_arrivals"])


def _places(
    content: Mapping[str, Any],
    dates: Sequence[date],
    closed: Sequence[str],
    capacity: Any,
    reading: Reading,
) -> Floats:
    """``[year, unit]`` with the total last. The file's figures override the model's."""
    stated = [unit.get("capacity", np.nan) for unit in content["units"].values()]
    places = np.tile([*stated, np.nan], (len(dates), 1))
    if capacity is not None:
        given = read_capacity(capacity, [*content["units"], TOTAL, *closed], dates, reading)
        given = given[:, : places.shape[1]]
        places = np.where(np.isnan(given), places, given)
    places[:, -1] = np.where(np.isnan(places[:, -1]), places[:, :-1].sum(axis=1), places[:, -1])
    return places


def _close(places: Floats, units: Sequence[str], unit: str, count: float) -> Message:
    if unit not in units:
        raise InputError(Message("forecast.close_unknown", unit=unit), nearest_name(unit, units))
    column = units.index(unit)
    if np.isnan(places[1:, column]).all():
        raise InputError(Message("forecast.close_needs_capacity", unit=unit))
    count = checked_amount(
        count, f"--close-beds {unit}", -1e6, float(np.nanmin(places[1:, column]))
    )
    places[1:, [column, -1]] -= count
    return Message(
        "schools.closed_places" if count >= 0 else "schools.added_places",
        unit=unit,
        count=abs(count),
    )
