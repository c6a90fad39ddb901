"""What the plan file and the waiting list allow and ask of the bookings, as linear limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_number
from wardcast.planning.admissions.elective_load import usual_electives, usual_entry
from wardcast.planning.plan import HOLIDAYS, Admissions, Elective, position
from wardcast.population.calendar import is_holiday
from wardcast.population.engine.build import entry_law
from wardcast.population.engine.structure import Family, Population
from wardcast.tables.documents import Origin
from wardcast.tables.values.weekdays import weekday_named

Kind = Literal["beds", "overflow", "theatre", "most_a_day", "closed", "list", "volume"]

# A weekday with less than this share of the usual elective admissions is taken to be closed.
_AS_GOOD_AS_CLOSED = 0.25


class Limit(NamedTuple):
    kind: Kind
    #: The unit or the pathway, if it concerns only one.
    name: str | None = None


class Row(NamedTuple):
    """``Σ uses[day, pathway] × plan ≤ ceiling``."""

    limit: Limit
    uses: Floats
    ceiling: float


@dataclass(frozen=True)
class Bookable:
    """The pathways whose admissions are chosen, on each of the `dates`."""

    dates: Sequence[date]
    terms: Mapping[str, Elective]
    entry: Mapping[str, Floats]
    #: ``usual[day, pathway]``: the model's own elective arrivals.
    usual: Floats
    #: ``open[day, pathway]``.
    open: Flags


@dataclass(frozen=True)
class Quotas:
    rows: list[Row]
    #: ``ready[day, pathway]``: how many could have come by then; inf where there is no end to them.
    ready: Floats
    #: For each pathway, the number of required volumes to which a patient counts.
    due: Floats
    #: The most that ``due · plan`` can be, which it is when every volume is met.
    owed: float
    #: The patients required in all, and whether that is merely everyone on the list.
    volume: int
    whole_list: bool
    wait_cost: Floats

    def with_wait_cost(self, cost: float) -> "Quotas":
        return replace(self, wait_cost=np.full(len(self.wait_cost), cost))


def bookable(
    population: Population,
    admissions: Admissions,
    names: Mapping[str, str],
    listed: Sequence[str],
    dates: Sequence[date],
    country: str | None,
    origin: Origin,
    notices: Notices,
) -> Bookable:
    """Those of the list and the plan; failing both, those with elective arrivals.

    `names` gives the pathway that each name in the plan stands for.
    """
    families = {family.name: family for family in population.families}
    known, terms = tuple(families), dict.fromkeys(listed, Elective())
    for name, elective in admissions.pathways.items():
        place = position(name, tuple(names), origin, "admissions", "pathways", name)
        terms[list(names.values())[place]] = elective
    planned = [name for name, family in families.items() if usual_entry(family) is not None]
    terms = terms or dict.fromkeys(planned or (known if len(known) == 1 else ()), Elective())
    if not terms:
        raise InputError(Message("admissions.nothing_to_book"))
    if others := [name for name in planned if name not in terms]:
        notices.note("admissions.others_continue", names=others)
    if replaced := [name for name in planned if name in terms]:
        notices.note("admissions.replaced", names=replaced)

    entry = {name: _entry(families[name], own, origin, notices) for name, own in terms.items()}
    usual = np.column_stack([usual_electives(families[name], population.horizon) for name in terms])
    open_days = _open_days(admissions, dates, usual[1:].sum(axis=1), country, origin, notices)
    weekdays = [day.weekday() for day in dates]
    most = np.array([elective.most_a_day or [1] * 7 for elective in terms.values()]).T[weekdays]
    return Bookable(dates, terms, entry, usual[1 : len(dates) + 1], open_days[:, None] & (most > 0))


def _entry(family: Family, terms: Elective, origin: Origin, notices: Notices) -> Floats:
    """The chance that a booked patient starts in each state."""
    if terms.into:
        path, states = ("admissions", "pathways", family.name, "into"), family.states
        into = {states[position(name, states, origin, *path)]: p for name, p in terms.into.items()}
        return entry_law(into, states)
    if (law := usual_entry(family)) is None:
        law = family.streams[0].entry if family.streams else np.eye(len(family.states))[0]
        notices.note(
            "admissions.entry_guessed", name=family.name, state=family.states[law.argmax()]
        )
    return law


def _open_days(
    admissions: Admissions,
    dates: Sequence[date],
    usual: Floats,
    country: str | None,
    origin: Origin,
    notices: Notices,
) -> Flags:
    weekdays, closed = np.array([day.weekday() for day in dates]), np.zeros(len(dates), bool)
    by_weekday = [limit for limit in (admissions.theatre, admissions.most_a_day) if limit]
    for limit in by_weekday:
        closed |= np.array(limit)[weekdays] == 0
    for name in admissions.closed or ():
        if name == HOLIDAYS and country is None:
            raise origin.error(Message("admissions.no_country"), "admissions", "closed")
        if name == HOLIDAYS:
            closed |= is_holiday(np.array([day_number(day) for day in dates]), country)
        elif (weekday := weekday_named(name)) is not None:
            closed |= weekdays == weekday
        else:
            closed |= np.array(dates) == date.fromisoformat(name)
    if admissions.closed is None and not closed.any():
        closed = usual[: len(dates)] < _AS_GOOD_AS_CLOSED * usual.mean()
        if closed.any():
            notices.note("admissions.closed_guessed", days=list(np.array(dates)[closed][:4]))
    return ~closed


def daily_rows(admissions: Admissions, book: Bookable, days: slice = slice(None)) -> list[Row]:
    """Theatre time, the most a day in all and by pathway, and the closed days."""
    closed, everyone = ~book.open[days], np.ones(len(book.terms))
    theatre = np.array([elective.theatre for elective in book.terms.values()])
    limits = [
        (Limit("theatre"), theatre, admissions.theatre),
        (Limit("most_a_day"), everyone, admissions.most_a_day),
        *(
            (Limit("most_a_day", name), alone, elective.most_a_day)
            for (name, elective), alone in zip(book.terms.items(), np.diag(everyone), strict=True)
        ),
    ]
    today = np.eye(len(closed))
    rows = [
        Row(limit, np.outer(today[index], uses), ceilings[day.weekday()])
        for limit, uses, ceilings in limits
        for index, day in enumerate(book.dates[days])
        if ceilings and ceilings[day.weekday()] > 0
    ]
    return [*rows, Row(Limit("closed"), closed.astype(float), 0.0)]


def wait_costs(admissions: Admissions, book: Bookable) -> Floats:
    own = (elective.wait_cost for elective in book.terms.values())
    return np.array([(admissions.wait_cost or 0.0) if cost is None else cost for cost in own])


def quotas(
    admissions: Admissions,
    book: Bookable,
    waiting: Mapping[str, Floats] | None,
    origin: Origin,
    notices: Notices,
) -> Quotas:
    """With neither a volume, a charge for waiting nor a level to reach, admitting nobody would be
    best. Everyone on the list is then due or, with no list, the usual number.
    """
    names, days = list(book.terms), len(book.dates)
    alone, wait_cost = np.eye(len(names)), wait_costs(admissions, book)
    own = {name: terms.volume for name, terms in book.terms.items() if terms.volume is not None}
    _check_volumes(admissions.volume, own, len(names), origin)
    asked = admissions.volume is not None or bool(own)
    drawn = any(target.charge == "both" for target in admissions.targets)
    if waiting is None:
        ready = np.tile(_without_list(admissions, book, own, drawn, notices), (days, 1))
    else:
        ready = np.column_stack([waiting.get(name, np.zeros(days)) for name in names])

    volumes = [Row(Limit("volume", n), alone[names.index(n)], count) for n, count in own.items()]
    if admissions.volume is not None:
        volumes.append(Row(Limit("volume"), alone.sum(axis=0), admissions.volume))
    everyone = not (asked or drawn or wait_cost.any())
    if everyone:
        volumes.append(Row(Limit("volume"), alone.sum(axis=0), ready[-1].sum()))
    rows = daily_rows(admissions, book)
    rows += [row._replace(uses=np.tile(row.uses, (days, 1))) for row in volumes]
    for column, name in enumerate(names):
        last_at_its_size = np.r_[np.diff(ready[:, column].clip(0, 1e18)) > 0, True]
        for day in np.flatnonzero(last_at_its_size & np.isfinite(ready[:, column])):
            so_far = np.outer(np.arange(days) <= day, alone[column])
            limit = Limit("volume" if waiting is None else "list", name)
            rows.append(Row(limit, so_far, ready[day, column]))
    total = volumes[-1].ceiling if everyone else admissions.volume or sum(own.values())
    return Quotas(
        rows=rows,
        ready=ready,
        due=sum((row.uses for row in volumes), np.zeros(len(names))),
        owed=sum(row.ceiling for row in volumes),
        volume=int(total),
        whole_list=everyone and waiting is not None,
        wait_cost=wait_cost,
    )


def _check_volumes(total: int | None, own: Mapping[str, int], count: int, origin: Origin) -> None:
    parts = sum(own.values())
    if total is not None and (parts > total or (len(own) == count and parts < total)):
        problem = Message("admissions.volumes_differ", total=total, parts=parts)
        raise origin.error(problem, "admissions", "volume")


def _without_list(
    admissions: Admissions, book: Bookable, own: Mapping[str, int], drawn: bool, notices: Notices
) -> Floats:
    """How many of each pathway may be booked. Left free, the lightest would take every place."""
    stated = np.array([own.get(name, np.nan) for name in book.terms])
    usual = np.where(np.isnan(stated), book.usual.sum(axis=0), 0.0)
    if not usual.any():
        if admissions.volume is None and not own and not drawn:
            raise InputError(Message("admissions.nothing_to_book"))
        rest = np.inf if admissions.volume is not None or not own else 0.0
        return np.where(np.isnan(stated), rest, np.inf)
    if admissions.volume is None:
        notices.note("admissions.usual_volume", count=round(usual.sum()))
    elif np.count_nonzero(usual) > 1:
        notices.note("admissions.usual_mix")
    total = usual.sum() if admissions.volume is None else admissions.volume - sum(own.values())
    shares = np.diff(np.r_[0, (usual.cumsum() * total / usual.sum()).round()])
    return np.where(np.isnan(stated), shares, np.inf)
