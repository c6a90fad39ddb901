"""How many patients are to be booked by each way, and what their waiting costs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.planning.admissions.booking_limits import Bookable, Limit, Row, daily_rows, wait_costs
from wardcast.planning.admissions.queue import Queue
from wardcast.planning.admissions.ways import shared_out
from wardcast.planning.plan import Admissions
from wardcast.tables.documents import Origin

# A patient of a volume that was asked for counts as so many of the others.
_ASKED_FIRST = 50.0


@dataclass(frozen=True)
class Quotas:
    rows: list[Row]
    #: ``ready[day, way]``: how many could have come by then; inf where there is no end to them.
    ready: Floats
    #: For each way, what a patient counts toward the volumes.
    due: Floats
    #: The most that ``due · plan`` can be, which it is when every volume is met.
    owed: float
    #: The same two for the volumes that must be met, which serving a whole list is not.
    firm_due: Floats
    firm_owed: float
    #: The patients that those volumes come to.
    volume: int
    wait_cost: Floats
    #: For each way, the number that would be booked if nothing stood in the way.
    wanted: Floats

    @cached_property
    def uses(self) -> Floats:
        """``[booking, row]``."""
        return np.column_stack([row.uses.ravel() for row in self.rows])

    @cached_property
    def ceiling(self) -> Floats:
        return np.array([row.ceiling for row in self.rows])

    def with_rows(self, rows: list[Row]) -> "Quotas":
        return replace(self, rows=[*self.rows, *rows])


def quotas(
    admissions: Admissions,
    book: Bookable,
    usual: Floats,
    queue: Queue | None,
    other_costs: bool,
    origin: Origin,
    notices: Notices,
) -> Quotas:
    """`usual` is the number that each way usually takes, less those already booked.

    A way with neither a volume, a charge for waiting nor a level to reach would admit nobody. Its
    whole list is then due or, with no list, its usual number.
    """
    days, everyone = len(book.dates), np.ones(len(book.ways))
    stated = {
        name: (own, terms.volume)
        for name, (terms, own) in book.pathways().items()
        if terms.volume is not None
    }
    _check_volumes(admissions.volume, stated, origin)
    drawn = any(target.charge == "both" for target in admissions.targets)
    listed = None if queue is None else queue.ready_by(days, len(everyone))
    wanted = _wanted(admissions, usual, stated, queue, listed, book.usual.sum(axis=0) > 0)
    if listed is None:
        _announce_volume(admissions, usual + 1e-9 * book.usual.any(axis=0), stated, drawn, notices)
    ready = np.tile(wanted, (days, 1)) if listed is None else listed
    if admissions.aim == "usual":
        rows = [
            Row(Limit("volume"), np.tile(own, (days, 1)), float(own @ wanted))
            for own in np.diag(everyone)
        ]
        rows += daily_rows(admissions, book) + _list_rows(book, ready, listed=listed is not None)
        owed = float(wanted.sum())
        return Quotas(rows, ready, everyone, owed, everyone, owed, int(owed), 0 * usual, wanted)

    volumes = [Row(Limit("volume", name), own, count) for name, (own, count) in stated.items()]
    charge = wait_costs(admissions, book)
    rest = (charge == 0) & (sum((own for own, _ in stated.values()), 0 * everyone) == 0)
    if admissions.volume is not None:
        volumes.append(Row(Limit("volume"), everyone, admissions.volume))
    if charge.any() and not other_costs:
        # Beside those whom a charge protects, the others wait at a lower one.
        charge = np.where(charge > 0, charge, min(1.0, charge[charge > 0].min() / 2))
    elif listed is not None and not other_costs:
        charge = everyone
    served = not (drawn or admissions.volume is not None) and (other_costs or rest.all() or stated)
    rest = rest & np.isfinite(ready[-1]) & bool(served)
    firm_due = sum((row.uses for row in volumes), 0 * everyone)
    firm_owed, rest_owed = sum(row.ceiling for row in volumes), float(ready[-1, rest].sum())
    scale = _ASKED_FIRST if rest.any() and volumes else 1.0
    due, owed = scale * firm_due + rest, scale * firm_owed + rest_owed
    volume = admissions.volume or sum(count for _, count in stated.values())
    if listed is None and not volumes:
        firm_due, firm_owed, volume = due, owed, int(owed)
    rows = daily_rows(admissions, book) + _list_rows(book, ready, listed=listed is not None)
    rows += [row._replace(uses=np.tile(row.uses, (days, 1))) for row in volumes]
    return Quotas(rows, ready, due, owed, firm_due, firm_owed, volume, charge, wanted)


def _wanted(
    admissions: Admissions,
    usual: Floats,
    stated: Mapping[str, tuple[Floats, int]],
    queue: Queue | None,
    listed: Floats | None,
    known: Flags,
) -> Floats:
    """Each way keeps its usual share of a volume, or the lightest would take every place."""
    if listed is not None and admissions.aim != "usual":
        return listed[-1]
    most = np.full(len(usual), np.inf) if listed is None else listed[-1]
    least = 0 * usual if queue is None else np.minimum(queue.pressing_by_way(len(usual)), most)
    wanted, free = np.zeros(len(usual)), np.ones(len(usual), bool)
    total = admissions.volume
    for own, count in stated.values():
        ways = own > 0
        wanted[ways] = _within(count, usual[ways], least[ways], most[ways])
        free, total = free & ~ways, None if total is None else total - count
    if total is None and listed is not None:
        each = usual_counts(usual[free])
        wanted[free] = np.where(known[free], each, np.inf).clip(least[free], most[free])
    elif usual[free].any() or (total is not None and admissions.aim == "usual"):
        total = round(usual[free].sum()) if total is None else total
        wanted[free] = _within(total, usual[free], least[free], most[free])
    elif admissions.aim != "usual" and (total is not None or (not stated and admissions.targets)):
        wanted[free] = np.inf
    return wanted


def usual_counts(usual: Floats) -> Floats:
    """In whole patients, which add up to the usual total."""
    return _within(round(usual.sum()), usual, 0 * usual, np.inf + usual)


def _within(total: int, weights: Floats, least: Floats, most: Floats) -> Floats:
    """Whole numbers between their bounds that add up to `total` if they can, near the weights."""
    counts = np.zeros(len(weights))
    if least.sum() >= total:
        weights, least, most = least, counts.copy(), least
    counts += least
    while (left := int(total - counts.sum())) > 0 and (room := counts < most).any():
        fair = weights * room * (counts[room].sum() + left) / max(weights[room].sum(), 1e-12)
        behind = (fair - counts).clip(0) * room
        turns = shared_out(left, behind if behind.any() else room.astype(float))
        counts = np.minimum(counts + np.bincount(turns, minlength=len(counts)), most)
    return counts


def _list_rows(book: Bookable, ready: Floats, *, listed: bool) -> list[Row]:
    rows, days, alone = [], np.arange(len(ready)), np.eye(len(book.ways))
    for column, way in enumerate(book.ways):
        last_at_its_size = np.r_[np.diff(ready[:, column].clip(0, 1e18)) > 0, True]
        limit = Limit("list" if listed else "volume", way.pathway)
        rows += [
            Row(limit, np.outer(days <= day, alone[column]), ready[day, column])
            for day in np.flatnonzero(last_at_its_size & np.isfinite(ready[:, column]))
        ]
    return rows


def _check_volumes(
    total: int | None, stated: Mapping[str, tuple[Floats, int]], origin: Origin
) -> None:
    parts = sum(count for _, count in stated.values())
    all_stated = np.all(sum(own for own, _ in stated.values()))
    if total is not None and (parts > total or (all_stated and parts < total)):
        problem = Message("admissions.volumes_differ", total=total, parts=parts)
        raise origin.error(problem, "admissions", "volume")


def _announce_volume(
    admissions: Admissions,
    usual: Floats,
    stated: Mapping[str, tuple[Floats, int]],
    drawn: bool,
    notices: Notices,
) -> None:
    usual = usual * (sum(own for own, _ in stated.values()) == 0)
    if admissions.volume is None and usual.any():
        notices.note("admissions.usual_volume", count=round(usual.sum()))
    elif np.count_nonzero(usual) > 1:
        notices.note("admissions.usual_mix")
    elif admissions.volume is None and not stated and not drawn:
        raise InputError(Message("admissions.nothing_to_book"))
