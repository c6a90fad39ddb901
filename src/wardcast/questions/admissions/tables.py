"""The tidy tables of a plan of admissions."""

from dataclasses import replace

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.planning.admissions.conflicts import Change
from wardcast.planning.admissions.elective_load import Electives
from wardcast.planning.admissions.least_harm import habits
from wardcast.planning.admissions.open_days import usually_closed
from wardcast.planning.admissions.queue import NEVER, days_given
from wardcast.planning.admissions.volumes import usual_counts
from wardcast.questions.admissions.deciding import Decision, Hospital

_TRADE_OFF = {
    "plan": pl.String,
    "overflow": pl.Float64,
    "admissions": pl.Float64,
    "bed_days_over": pl.Float64,
}


def quota_table(hospital: Hospital, decision: Decision, booked: Floats) -> pl.DataFrame:
    """``booked[day, way]`` are those of the table of bookings."""
    book, counts = hospital.book, decision.counts
    # What the hospital does now, whatever volume was asked for and whichever days were closed.
    worked = ~usually_closed(np.append(0, book.usual.sum(axis=1)), hospital.days)
    as_now = replace(book, open=book.open | worked[:, None])
    usual = habits(as_now, usual_counts(hospital.usual), limited=False).pattern
    left = decision.control.quotas.ready - counts.cumsum(axis=0)
    return pl.DataFrame(
        {
            "date": [day for day in book.dates for _ in book.ways],
            "pathway": [way.pathway for way in book.ways] * hospital.days,
            "admissions": counts.ravel().astype(np.int64),
            "waiting": pl.Series(left.ravel()).cast(pl.Int64, strict=False),
            "unit": pl.Series([way.unit for way in book.ways] * hospital.days, dtype=pl.String),
            "usual": usual.ravel().astype(np.int64),
            "already_booked": booked.ravel().round().astype(np.int64),
        }
    )


def conflicts_table(found: list[list[Change]] | None) -> pl.DataFrame | None:
    rows = [
        (remedy, *change.limit, change.amount)
        for remedy, changes in enumerate(found or (), start=1)
        for change in changes
    ]
    schema = {"remedy": pl.Int64, "limit": pl.String, "name": pl.String, "change": pl.Float64}
    return None if found is None else pl.DataFrame(rows, schema, orient="row")


def held_back_table(hospital: Hospital, decision: Decision) -> pl.DataFrame | None:
    left = decision.control.quotas.wanted - decision.counts.sum(axis=0)
    rows = [
        (way.pathway, way.unit, int(count), *limit)
        for way, count, limit in zip(hospital.book.ways, left, decision.held_back, strict=True)
        if limit and np.isfinite(count)
    ]
    names = dict.fromkeys(("pathway", "unit", "patients", "limit", "name"), pl.String)
    return pl.DataFrame(rows, names | {"patients": pl.Int64}, orient="row") if rows else None


def late_table(
    hospital: Hospital, decision: Decision, patients: pl.DataFrame
) -> pl.DataFrame | None:
    """Those who come after their due date, and those with no place who cannot wait longer."""
    queue, ways = hospital.queue, hospital.book.ways
    if queue is None or decision.deadline is None or not queue.ranked.any():
        return None
    given = days_given(queue, decision.deadline, decision.counts)
    overdue = np.where(queue.due == NEVER, queue.urgent, queue.due < queue.days)
    late = np.where(given == NEVER, overdue, given > queue.due)
    dates = [None if day == NEVER else hospital.book.dates[day] for day in given[late]]
    table = patients.filter(late).with_columns(
        pathway=pl.Series([ways[way].pathway for way in queue.way[late]], dtype=pl.String),
        unit=pl.Series([ways[way].unit for way in queue.way[late]], dtype=pl.String),
        date=pl.Series(dates, dtype=pl.Date),
    )
    keys = "row", "pathway", "unit", "priority", "due", "date"
    return table.group_by(keys, maintain_order=True).agg(patients=pl.len().cast(pl.Int64))


def trade_off_table(
    hospital: Hospital, decision: Decision, beside: Decision | None
) -> pl.DataFrame | None:
    """Usual practice, this plan, and the other plans that were worked out."""
    if not np.isfinite(hospital.limits).any():
        return None

    def row(
        name: str, electives: Electives, plan: Floats, chance: float | None = None
    ) -> tuple[object, ...]:
        return name, chance, plan.sum(), round(hospital.harm(electives, plan).sum(), 7)

    control = decision.control
    chance = control.overflow.chance if control.overflow.beds.any() else None
    now = hospital.harm(hospital.as_it_is, np.zeros(0)).sum()
    rows: list[tuple[object, ...]] = []
    rows += [("usual practice", None, round(hospital.usual.sum(), 1), round(now, 7))]
    if hospital.terms.aim == "usual":
        same = habits(hospital.book, decision.counts.sum(axis=0), limited=False).pattern
        rows += [row("usual numbers", control.electives, same.ravel())]
    rows += [row("this plan", control.electives, decision.plan, chance)]
    rows += [row("higher risk", control.electives, p, c) for c, p in decision.bolder.items()]
    if beside:
        rows += [row("usual volume", beside.control.electives, beside.plan)]
    return pl.DataFrame(rows, _TRADE_OFF, orient="row")
