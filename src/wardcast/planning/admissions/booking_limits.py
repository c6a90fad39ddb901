"""Who can be booked and when: ways in, open days, and the theatres' time, as linear limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.notices import Notices
from wardcast.planning.admissions.open_days import named_days, states_its_week, usually_closed
from wardcast.planning.admissions.ways import Way, usual_entry, whole_way
from wardcast.planning.plan import Admissions, Elective, position
from wardcast.population.engine.build import entry_law
from wardcast.population.engine.structure import Family, Population
from wardcast.tables.documents import Origin

Kind = Literal[
    "beds", "overflow", "staff", "theatre", "sessions", "most_a_day", "closed", "list", "volume",
    "due",
]  # fmt: skip


class Limit(NamedTuple):
    kind: Kind
    #: The unit, the pathway or the specialty, if it concerns only one.
    name: str | None = None


class Row(NamedTuple):
    """``Σ uses[day, way] × plan ≤ ceiling``."""

    limit: Limit
    uses: Floats
    ceiling: float


class Sessions(NamedTuple):
    """One specialty's theatre time."""

    name: str
    #: What one patient of each way takes; 0 for the ways of others.
    uses: Floats
    #: For each day.
    time: Floats


@dataclass(frozen=True)
class Bookable:
    """The ways whose admissions are chosen, on each of the `dates`."""

    dates: Sequence[date]
    ways: Sequence[Way]
    #: The terms of each way's pathway.
    terms: Sequence[Elective]
    #: ``open[day, way]``.
    open: Flags
    #: ``booked[day, way]`` already, with a last column for all others.
    booked: Floats
    sessions: Sequence[Sessions] = ()

    @property
    def entry(self) -> dict[str, Floats]:
        """By pathway, where each has a single way."""
        return {way.pathway: way.entry for way in self.ways}

    @property
    def usual(self) -> Floats:
        """``[day, way]``: the model's own elective arrivals."""
        days = len(self.dates)
        return np.reshape([way.usual[1 : days + 1] for way in self.ways], (-1, days)).T

    def pathways(self) -> dict[str, tuple[Elective, Floats]]:
        """The terms of each, and 1 for each of its ways."""
        names = np.array([way.pathway for way in self.ways])
        return {
            way.pathway: (terms, (names == way.pathway).astype(float))
            for way, terms in zip(self.ways, self.terms, strict=True)
        }


def planned_terms(
    admissions: Admissions, names: Mapping[str, str], origin: Origin
) -> dict[str, Elective]:
    """By pathway. `names` gives the pathway that each name in the plan stands for."""
    known, meant = tuple(names), list(names.values())
    return {
        meant[position(name, known, origin, "admissions", "pathways", name)]: terms
        for name, terms in admissions.pathways.items()
    }


def single_way(
    population: Population, family: Family, terms: Elective, origin: Origin, notices: Notices
) -> Way:
    """For a whole pathway: as the plan says, or as its electives or its other patients come."""
    if terms.into:
        path, states = ("admissions", "pathways", family.name, "into"), family.states
        into = {states[position(name, states, origin, *path)]: p for name, p in terms.into.items()}
        return whole_way(population, family, entry_law(into, states))
    if (law := usual_entry(family)) is None:
        law = family.streams[0].entry if family.streams else np.eye(len(family.states))[0]
        notices.note(
            "admissions.entry_guessed", name=family.name, state=family.states[law.argmax()]
        )
    return whole_way(population, family, law)


class Calendar(NamedTuple):
    """What decides the open days, beside the plan."""

    dates: Sequence[date]
    country: str | None
    #: Closed as well as the plan's days and the usual ones.
    also_closed: Sequence[str] = ()
    sessions: Sequence[Sessions] = ()


def bookable(
    ways: Sequence[Way],
    planned: Mapping[str, Elective],
    admissions: Admissions,
    calendar: Calendar,
    origin: Origin,
    notices: Notices,
) -> Bookable:
    dates, country, also_closed, sessions = calendar
    terms = [planned.get(way.pathway, Elective()) for way in ways]
    weekdays, usual = [day.weekday() for day in dates], np.array([way.usual for way in ways]).T
    closed = named_days([*(admissions.closed or ()), *also_closed], dates, country, origin)
    for limit in filter(None, (admissions.theatre, admissions.most_a_day)):
        closed |= np.array(limit)[weekdays] == 0
    worked = np.ones((len(dates), len(ways)), bool)
    if not states_its_week(admissions):
        worked &= ~usually_closed(usual.sum(axis=1), len(dates))[:, None]
        if admissions.aim == "usual":
            worked &= ~usually_closed(usual, len(dates))
    for specialty in sessions:
        worked[:, specialty.uses > 0] = True
    if (guessed := ~worked.any(axis=1) & ~closed).any():
        notices.note("admissions.closed_guessed", days=list(np.array(dates)[guessed][:4]))
    for specialty in sessions:
        worked[:, specialty.uses > 0] &= specialty.time[:, None] > 0
    most = np.array([elective.most_a_day or [1] * 7 for elective in terms]).T[weekdays]
    nobody = np.zeros((len(dates), len(ways) + 1))
    return Bookable(dates, ways, terms, worked & ~closed[:, None] & (most > 0), nobody, sessions)


def daily_rows(admissions: Admissions, book: Bookable, days: slice = slice(None)) -> list[Row]:
    """Theatre time, sessions and the most a day, less what is booked; and the closed days."""
    closed, weekdays = ~book.open[days], [day.weekday() for day in book.dates[days]]
    theatre = np.array([elective.theatre for elective in book.terms])
    # Those booked by another way are taken to need the average time.
    others = theatre.mean() if len(theatre) else 1.0
    weekly = [
        (Limit("theatre"), np.r_[theatre, others], admissions.theatre),
        (Limit("most_a_day"), np.ones(len(theatre) + 1), admissions.most_a_day),
        *(
            (Limit("most_a_day", name), np.r_[own, 0], terms.most_a_day)
            for name, (terms, own) in book.pathways().items()
        ),
    ]
    limits = [(limit, uses, np.array(most)[weekdays]) for limit, uses, most in weekly if most]
    limits += [(Limit("sessions", s.name), np.r_[s.uses, 0], s.time[days]) for s in book.sessions]
    today = np.eye(len(closed))
    rows = [
        Row(limit, np.outer(today[day], uses[:-1]), max(float(left), 0.0))
        for limit, uses, most in limits
        for day, left in enumerate(most - book.booked[days] @ uses)
        if most[day] > 0
    ]
    return [*rows, Row(Limit("closed"), closed.astype(float), 0.0)]


def wait_costs(admissions: Admissions, book: Bookable) -> Floats:
    own = (elective.wait_cost for elective in book.terms)
    return np.array([(admissions.wait_cost or 0.0) if cost is None else cost for cost in own])
