"""The scheduler's own tables, matched to the model's pathways and wards."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.planning.admissions.booking_limits import Sessions, single_way
from wardcast.planning.admissions.queue import NEVER, Queue
from wardcast.planning.admissions.ways import Way, shared_out, usual_ways, way_into
from wardcast.planning.plan import Elective
from wardcast.population.engine.structure import Population
from wardcast.tables.documents import Origin
from wardcast.tables.kinds.sessions import read_sessions
from wardcast.tables.kinds.waiting import read_waiting
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Table
from wardcast.tables.values.cells import plain_name

#: A pathway and a unit, either of which may be left open.
Choice = tuple[str | None, str | None]


@dataclass
class Catalogue:
    """The ways into a population, as they are asked for by name."""

    population: Population
    #: The pathway that each name stands for, and the plan's terms for some.
    names: Mapping[str, str]
    planned: Mapping[str, Elective]
    origin: Origin
    notices: Notices
    _usual: dict[str, list[Way]] = field(init=False)

    def __post_init__(self) -> None:
        self._usual = {f.name: usual_ways(self.population, f) for f in self.population.families}

    @property
    def elective(self) -> list[str]:
        return [name for name, ways in self._usual.items() if ways]

    def ways(self, pathway: str | None, unit: str | None = None) -> list[Way]:
        if pathway is None:
            known = [way for own in self._usual.values() for way in own if way.unit == unit]
            return known or [w for name in self.elective for w in self.ways(name, unit)][:1]
        family = next(f for f in self.population.families if f.name == pathway)
        terms, usual = self.planned.get(pathway, Elective()), self._usual[pathway]
        if terms.into or not (usual or unit):
            return [single_way(self.population, family, terms, self.origin, self.notices)]
        if unit is None or any(way.unit == unit for way in usual):
            return [way for way in usual if unit in (None, way.unit)]
        return list(filter(None, [way_into(self.population, family, unit)]))

    def chosen(self, listed: Sequence[Way]) -> list[Way]:
        """Those of the list and the plan; failing both, those with elective arrivals."""
        pathways, units = list(self._usual), (None, *self.population.units)
        names = [name for name in self.planned if all(way.pathway != name for way in listed)]
        if not (listed or names):
            names = self.elective or (pathways if len(pathways) == 1 else [])
        ways = {way[:2]: way for way in (*listed, *(w for n in names for w in self.ways(n)))}
        if not ways:
            raise InputError(Message("admissions.nothing_to_book"))
        usual = [way for own in self._usual.values() for way in own]
        left = [u for u in usual if not any(way.takes(*u[:2]) for way in ways.values())]
        if others := [u.unit if u.pathway in dict(iter(ways)) else u.pathway for u in left]:
            self.notices.note("admissions.others_continue", names=list(dict.fromkeys(others)))
        replaced = [name for name in self.elective if name in dict(iter(ways))]
        if replaced == ["elective"]:
            self.notices.note("admissions.replaced_all")
        elif replaced:
            self.notices.note("admissions.replaced", names=replaced)
        return sorted(ways.values(), key=lambda w: (pathways.index(w[0]), units.index(w[1])))

    def meant(self, rows: pl.DataFrame, table: Table) -> dict[Choice, list[Way]]:
        """The ways that each pathway and unit of a table stands for."""
        found = {}
        for name, unit in rows.select("pathway", "unit").unique(maintain_order=True).iter_rows():
            found[name, unit] = self.ways(*self._choice(name, unit, table))
            if not found[name, unit]:
                same = rows["unit"].eq_missing(unit) & rows["pathway"].eq_missing(name)
                table.refuse(same, "unit" if unit else "pathway", Message("admissions.no_way_in"))
        return found

    def _choice(self, name: str | None, unit: str | None, table: Table) -> Choice:
        """A specialty that the stays do not know is told by its ward."""
        if name is None:
            return None, unit
        alike = [known for known in self.names if plain_name(known) == plain_name(name)]
        if name in self.names or len(alike) == 1:
            return self.names[name if name in self.names else alike[0]], unit
        if unit and len(self.elective) == 1:
            self.notices.note("admissions.by_ward", source=table.name)
            return None, unit
        units = self.population.units
        wards = [u for u in units if _words(name) == _words(u)]
        wards = wards or [u for u in units if _words(name) and _words(name) <= _words(u)]
        if len(wards) != 1:
            remedy = nearest_name(name, [*self.names, *units])
            problem = Message("tables.unknown_name", remedy=remedy)
            table.refuse(table.text("pathway") == name, "pathway", problem)
        if name != wards[0]:
            self.notices.note("admissions.ward_meant", name=name, unit=wards[0])
        return None, unit or wards[0]


def _words(name: str) -> set[str]:
    return set(map(plain_name, re.findall(r"\w+", name)))


class WaitingList(NamedTuple):
    ways: list[Way]
    queue: Queue
    #: `row, priority, due` for each patient of the queue.
    patients: pl.DataFrame


def waiting_list(
    source: Source | Mapping[str, int],
    catalogue: Catalogue,
    dates: Sequence[date],
    reading: Reading,
) -> WaitingList:
    """Patients whose row leaves their way open are shared among the ways in the usual mix."""
    rows, table = read_waiting(source, reading)
    rows = rows.with_columns(table.valid_names("unit", catalogue.population.units))
    meant = catalogue.meant(rows, table)
    ways = catalogue.chosen([way for some in meant.values() for way in some])
    rows = rows.sort("rank", "due", "ready", "pathway", "unit", "row", nulls_last=True)
    people = rows[np.repeat(np.arange(rows.height), rows["waiting"].to_numpy())]
    way, places = np.zeros(people.height, np.int64), [each[:2] for each in ways]
    for (name, unit), some in meant.items():
        own = (people["pathway"].eq_missing(name) & people["unit"].eq_missing(unit)).to_numpy()
        turns = shared_out(int(own.sum()), np.array([each.usual.sum() for each in some]))
        way[own] = np.array([places.index(each[:2]) for each in some])[turns]
        if len(set(turns.tolist())) > 1:
            reading.notices.note("admissions.list_shared", source=table.name)
    ready, due = ((people[role] - dates[0]).dt.total_days() for role in ("ready", "due"))
    rank = people["rank"].to_numpy()
    queue = Queue(
        way=way,
        ready=ready.fill_null(0).to_numpy().clip(0),
        due=due.fill_null(NEVER).to_numpy().clip(None, NEVER),
        # Between the first rank and the last, a due date says how long someone can wait.
        urgent=(rank < rank.max(initial=0)) & ((rank == rank[:1]) | due.is_null().to_numpy()),
        days=len(dates),
    )
    return WaitingList(ways, queue, people.select("row", "priority", "due"))


def theatre_sessions(
    source: Source,
    catalogue: Catalogue,
    ways: Sequence[Way],
    dates: Sequence[date],
    reading: Reading,
) -> list[Sessions]:
    """Sessions add up, and so do those of specialties that the model does not tell apart."""
    rows, table = read_sessions(source, reading)
    rows = rows.with_columns(table.valid_names("unit", catalogue.population.units))
    found: dict[tuple[bool, ...], Sessions] = {}
    for (name, unit), some in sorted(catalogue.meant(rows, table).items(), key=lambda m: str(m[0])):
        own = rows.filter(pl.col("pathway").eq_missing(name), pl.col("unit").eq_missing(unit))
        inside = tuple(any(w[:2] == way[:2] or w.takes(*way[:2]) for w in some) for way in ways)
        each = [
            _case_time(own, catalogue, way, table) if i else 0.0
            for way, i in zip(ways, inside, strict=True)
        ]
        weekly = own["date"].is_null() & own["weekday"].is_not_null()
        time = np.array(
            [
                own["time"]
                .filter((own["date"] == day) | weekly & (own["weekday"] == day.weekday()))
                .sum()
                for day in dates
            ],
            float,
        )
        if earlier := found.get(inside):
            found[inside] = earlier._replace(
                time=earlier.time + time * earlier.uses.max() / max(each)
            )
        elif any(inside):
            found[inside] = Sessions(name or unit or "", np.array(each), time)
    _announce_gaps(list(found.values()), ways, dates, rows["date"], table)
    return list(found.values())


def _case_time(rows: pl.DataFrame, catalogue: Catalogue, way: Way, table: Table) -> float:
    if rows["each"].is_not_null().any():
        return float(rows["each"].drop_nulls().to_numpy().mean())
    terms = catalogue.planned.get(way.pathway)
    if terms is None or "theatre" not in terms.model_fields_set:
        raise InputError(Message("admissions.no_case_time", source=table.name, name=way.pathway))
    return max(terms.theatre, 1e-9)


def _announce_gaps(
    found: list[Sessions],
    ways: Sequence[Way],
    dates: Sequence[date],
    given: pl.Series,
    table: Table,
) -> None:
    notices = table.reading.notices
    free = [way for n, way in enumerate(ways) if not any(s.uses[n] for s in found)]
    several = len({way.pathway for way in ways}) > 1
    if names := [way.pathway if several or not way.unit else way.unit for way in free]:
        notices.note("admissions.no_sessions", source=table.name, names=list(dict.fromkeys(names)))
    if not given.has_nulls() and (dates[-1] - (last := max(given))).days >= 7:
        notices.warn("admissions.sessions_end", source=table.name, last=last)
