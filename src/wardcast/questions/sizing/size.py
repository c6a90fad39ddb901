"""How many beds each ward needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any, Literal

import polars as pl

from wardcast.errors import InputError, speaking
from wardcast.messages import Language, Message
from wardcast.notices import Notice, Notices
from wardcast.planning.sizing.demand import FEWEST_YEARS
from wardcast.planning.sizing.erlang import Rule
from wardcast.questions.census.options import Capacity, ModelFile, Stays
from wardcast.questions.census.today import fit_settings
from wardcast.questions.census.what_if import CloseBeds, MoveElectives, Scale, ScaleStays, WhatIf
from wardcast.questions.command import command
from wardcast.questions.options import (
    FILE,
    Columns,
    Country,
    DateFormat,
    Day,
    Lang,
    Option,
    Repair,
    Seed,
    SiteFile,
    checked_arguments,
    checked_date,
    choice,
)
from wardcast.questions.sizing import report, sentences, tables
from wardcast.questions.sizing.ageing import growth_of
from wardcast.questions.sizing.inputs import from_model, from_stays, takers_of
from wardcast.questions.sizing.study import Sized, Study, demand_of, pools_of
from wardcast.results.page import Section
from wardcast.results.record import record_run
from wardcast.results.result import Result
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.population import POPULATION_ROLES, read_population
from wardcast.tables.kinds.recognition import recognised
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading

WhenFull = Annotated[Literal["refuse", "wait", "overflow"], choice(("refuse", "wait", "overflow"))]
Pool = Annotated[Sequence[str] | None, Option("list", rows="units", metavar="UNIT+UNIT")]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sizing(Result):
    """Under a pool or a what-if, every table is of the changed hospital."""

    #: A row for each unit and number of beds.
    sizing: pl.DataFrame
    #: The beds that hold the risk, by unit and year, with their range.
    needed: pl.DataFrame
    #: A row for each unit: what it needs, beside what it has.
    wards: pl.DataFrame
    #: The beds that a pool or a what-if saves, when one was asked for.
    changes: pl.DataFrame | None = None
    _study: Study
    #: `wards` as things stand, and what was noticed on the way there.
    _before: pl.DataFrame
    _noticed: tuple[Notice, ...]
    _blocking: Sequence[str] = ()
    _said: Sequence[Message] = ()

    @property
    def model(self) -> dict[str, Any]:
        """The model of the demand, with any patients who were turned away."""
        return self._study.evidence.today.model.model_dump(exclude_defaults=True, by_alias=True)

    def what_if(
        self,
        *,
        pool: Sequence[str] | None = None,
        close_beds: Mapping[str, float] | None = None,
        scale_arrivals: float | None = None,
        scale_stays: float | None = None,
        scale_electives: float | None = None,
        move_electives: Mapping[str, str] | None = None,
    ) -> "Sizing":
        """What `size` gives with these arguments, without fitting again."""
        asked = WhatIf(close_beds, scale_arrivals, scale_stays, scale_electives, move_electives)
        given = vars(asked) | {"pool": pool}
        with speaking(self.lang):
            checked = checked_arguments(size, given)
            changed = self._under(checked.pop("pool"), WhatIf(**checked))
        assert self._run
        options = {**self._run.options, **record_run("size", given, ()).options}
        return replace(changed, _run=replace(self._run, options=options))

    def _under(self, pool: Sequence[str] | None, change: WhatIf) -> "Sizing":
        study, notices = self._study, Notices(self._noticed)
        wards, said = study.wards(change, pools_of(pool or (), study.units), notices, None)
        return replace(
            self,
            **_tables(wards, study, notices),
            changes=tables.changes_table(self._before, wards) if said else None,
            notices=tuple(notices),
            _said=said,
        )

    def _title(self) -> Message:
        return Message("sizing.title", as_of=self._study.evidence.today.as_of)

    def _headlines(self) -> Sequence[Message]:
        changed = [] if self.changes is None else sentences.of_changes(self.changes, self._said)
        return [
            *changed,
            *sentences.headlines(self.wards, self.needed, self._study, self._blocking),
        ]

    def _sections(self, lang: Language) -> Sequence[Section]:
        return report.sections(self.tables(), self._study, lang)


def _tables(wards: Sequence[Sized], study: Study, notices: Notices) -> dict[str, Any]:
    sentences.note_method(wards, study, notices)
    return {
        "sizing": tables.sizing_table(wards, study),
        "needed": tables.needed_table(wards, study),
        "wards": tables.wards_table(wards, study),
        "_blocking": [ward.name for ward in wards if ward.need.blocks],
    }


@command
def size(
    stays: Stays = None,
    *,
    model: ModelFile = None,
    when_full: WhenFull = "refuse",
    risk: Annotated[float, Option("percent", 0.001, 0.5, metavar="CHANCE")] = 0.05,
    capacity: Capacity = None,
    pool: Pool = None,
    population: Annotated[Source | None, FILE] = None,
    year: Annotated[int | None, Option("whole", 1800, 2199, advanced=True)] = None,
    close_beds: CloseBeds = None,
    scale_arrivals: Scale = None,
    scale_stays: ScaleStays = None,
    scale_electives: Scale = None,
    move_electives: MoveElectives = None,
    as_of: Day = None,
    country: Country = None,
    extract_start: Day = None,
    simulated_years: Annotated[int | None, Option("whole", FEWEST_YEARS, 10_000)] = None,
    site: SiteFile = None,
    repair: Repair = None,
    columns: Columns = None,
    date_format: DateFormat = None,
    seed: Seed = 0,
    lang: Lang = "en",
) -> Sizing:
    """Find the beds with which at most a share `risk` of each unit's patients find it full.

    `when_full` says what becomes of those. `capacity` gives the beds that the stays were observed
    under, from which the demand that was turned away is recovered. With a `population` projection
    the need is given for each year up to `year`. `pool` joins units, as "UNIT+UNIT".
    """
    if (stays is None) == (model is None):
        raise InputError(Message("sizing.one_source"))
    reading, settings = Reading(columns or {}, date_format), fit_settings(country)
    kind, stays = recognised(stays, reading.columns)
    if kind == "counts":
        raise InputError(Message("counts.needs_stays", what="size"))
    reading.check_roles(STAY_ROLES, CAPACITY_ROLES, POPULATION_ROLES)
    projection = None if population is None else read_population(population, reading)
    dates: tuple[date | None, date | None] = checked_date(as_of), checked_date(extract_start)
    if model is None:
        waits = when_full == "wait"
        evidence = from_stays(stays, capacity, dates, settings, reading, waits=waits, seed=seed)
    else:
        evidence = from_model(model, capacity, dates[0], settings, reading)
    pools_of(pool or (), list(evidence.today.model.units))
    growth = growth_of(evidence, projection, year, reading.notices)
    named = any(takers_of(reading.site, list(evidence.today.model.units)))
    rule: Rule = "extra" if when_full == "overflow" and not named else when_full
    demand, drawn = demand_of(evidence, rule, simulated_years, seed, reading.notices)
    study = Study(replace(evidence, past=None), demand, growth, reading.site, rule, risk)
    notices = Notices(reading.notices)
    found = _tables(study.wards(WhatIf(), (), notices, drawn)[0], study, notices)
    baseline = Sizing(
        **found,
        notices=tuple(notices),
        rejected=reading.rejected_rows(),
        _study=study,
        _before=found["wards"],
        _noticed=tuple(reading.notices),
        _settled={} if evidence.today.model.as_of else {"as_of": evidence.today.as_of},
    )
    asked = WhatIf(close_beds, scale_arrivals, scale_stays, scale_electives, move_electives)
    del drawn
    return baseline._under(pool, asked) if pool or asked else baseline
