"""The files that a question may be given, and what a first reading of each one finds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.messages import Language, Message, Text
from wardcast.notices import Notice
from wardcast.population.model.file import TOTAL, Model
from wardcast.questions.check.check import check
from wardcast.tables.documents import read_document
from wardcast.tables.kinds.bookings import BOOKING_ROLES
from wardcast.tables.kinds.capacity import CAPACITY_ROLES
from wardcast.tables.kinds.demand import DEMAND_ROLES, read_demand
from wardcast.tables.kinds.enrolment import ENROLMENT_ROLES
from wardcast.tables.kinds.infection_stays import INFECTION_ROLES, read_infection_stays
from wardcast.tables.kinds.roster import ROSTER_ROLES, read_roster
from wardcast.tables.kinds.series import ONLY_REGION, REGION, SERIES_ROLES, read_series
from wardcast.tables.kinds.series_extras import POPULATION_ROLES
from wardcast.tables.kinds.stays.reading import STAY_ROLES
from wardcast.tables.kinds.waiting import WAITING_ROLES
from wardcast.tables.roles import Role
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading


@dataclass(frozen=True)
class Contents:
    #: The label of each name, by kind: the rows of the grids that people fill in.
    names: Mapping[str, Mapping[str, Text]] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    rejected: pl.DataFrame | None = None


#: Takes a table's cells, or the path of a YAML file.
Reader = Callable[[Any, Reading, Language], Contents]


@dataclass(frozen=True)
class Slot:
    #: The argument of the function.
    name: str
    #: Those of a table. A slot without any takes a YAML file.
    roles: Sequence[Role] = ()
    read: Reader | None = None
    #: Whether its reader insists that every column choice fits it.
    main: bool = False
    wording: str = ""

    @property
    def label(self) -> Message:
        return Message(f"app_files.{self.wording or self.name}")

    @property
    def help(self) -> Message:
        return Message(f"app_files.{self.wording or self.name}_help")


def _stays(source: Source, reading: Reading, lang: Language) -> Contents:
    found = check(source, columns=reading.columns, date_format=reading.date_format, lang=lang)
    units = {unit: unit for unit in found.units["unit"] if unit != TOTAL}
    return Contents({"units": units}, found.notices, found.rejected)


def _model(source: Path, reading: Reading, lang: Language) -> Contents:
    model = read_document(source, Model)[0]
    return Contents({"units": {unit: unit for unit in model.units}})


def _series(source: Source, reading: Reading, lang: Language) -> Contents:
    series = read_series(source, reading)
    whole = Message("app_fields.whole_region")
    regions = {name: whole if name == ONLY_REGION else name for name in series.rows}
    names = {} if "population" in series.table else {"regions": regions}
    return Contents(names, reading.notices, reading.rejected_rows())


def _only_checking(read: Callable[[Source, Reading], object]) -> Reader:
    def checked(source: Source, reading: Reading, lang: Language) -> Contents:
        read(source, reading)
        return Contents({}, reading.notices, reading.rejected_rows())

    return checked


STAYS = Slot("stays", STAY_ROLES, _stays, main=True)
MODEL = Slot("model", read=_model)
CAPACITY = Slot("capacity", CAPACITY_ROLES)
BOOKINGS = Slot("bookings", BOOKING_ROLES)
WAITING = Slot("waiting", WAITING_ROLES)
DEMAND = Slot("demand", DEMAND_ROLES, _only_checking(read_demand))
ROSTER = Slot("roster", ROSTER_ROLES, _only_checking(read_roster))
PLAN = Slot("plan")
SERIES = Slot("series", SERIES_ROLES, _series, main=True)
POPULATION = Slot("population", POPULATION_ROLES)
REGIONAL_CAPACITY = Slot("capacity", (*CAPACITY_ROLES, REGION), wording="regional_capacity")
SCENARIOS = Slot("scenarios")
CARE_PATHWAY = Slot("model", wording="care_pathway")
SERVICES = Slot("model", read=_model, wording="services")
ENROLMENT = Slot("enrolment", ENROLMENT_ROLES, main=True)
INFECTION_STAYS = Slot(
    "stays",
    INFECTION_ROLES,
    _only_checking(read_infection_stays),
    main=True,
    wording="infection_stays",
)
