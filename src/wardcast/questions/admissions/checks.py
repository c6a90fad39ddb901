"""What `admit` refuses, and what it says of the terms that it worked under."""

import numpy as np
import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.periods import day_number
from wardcast.planning.plan import Admissions
from wardcast.population.calendar import is_holiday
from wardcast.population.model.file import TOTAL
from wardcast.questions.admissions.deciding import USUAL_OVERFLOW, Decision, Hospital, last_limited
from wardcast.questions.census.today import Today
from wardcast.tables.kinds.roster_words import in_words

_UNITS_ONE_BY_ONE = 3
# Holidays nearly everywhere, whose country need not be known.
_FEASTS = ((12, 25), (1, 1))


def check_electives_known(today: Today, *, fitted: bool, notices: Notices) -> None:
    """Electives that are not marked so would be counted twice: as arrivals, and as bookings."""
    arrivals = [entry for pathway in today.model.pathways.values() for entry in pathway.arrivals]
    if arrivals and not any(entry.elective for entry in arrivals):
        if fitted:
            raise InputError(Message("admissions.no_elective_column"))
        notices.warn("admissions.none_marked")


def check_limits(hospital: Hospital) -> None:
    terms = hospital.terms
    if (terms.overflow, terms.margin) != (None, None) and not np.isfinite(hospital.limits).any():
        raise InputError(Message("admissions.limit_needs_capacity"))
    if terms.understaffed is not None and hospital.staffed is None:
        raise InputError(Message("admissions.limit_needs_roster"))


def announce_terms(hospital: Hospital, decision: Decision, notices: Notices) -> None:
    terms, book, keep = hospital.terms, hospital.book, hospital.terms.aim == "usual"
    charged = terms.wait_cost or any(elective.wait_cost for elective in book.terms)
    if not np.isfinite(hospital.limits).any():
        notices.warn("admissions.no_capacity_even" if keep else "admissions.no_capacity")
    elif not keep and terms.overflow is None and terms.margin is None:
        notices.note("admissions.usual_overflow", chance=USUAL_OVERFLOW)
    if keep and (terms.targets or charged):
        notices.note("admissions.costs_unused")
    if not keep and not charged and decision.control.quotas.wait_cost.any():
        notices.note("admissions.aim_early")
    limits = {row.limit.kind for row in decision.control.quotas.rows}
    if not limits & {"theatre", "most_a_day", "sessions"}:
        notices.note("admissions.busy_days" if keep else "admissions.no_theatre")
    if book.booked.any():
        notices.note("admissions.already_booked", count=round(book.booked.sum()))
    if hospital.days < hospital.horizon and not keep:
        notices.note("admissions.stops_early", last=book.dates[-1])
    if not keep and decision.control.large:
        notices.note("admissions.large")
    usual = book.usual.sum(axis=1)
    odd = (usual < 0.02 * usual.mean()) & decision.counts.any(axis=1)
    if odd.any() and not book.sessions:
        notices.warn("admissions.unusual_days", days=list(np.array(book.dates)[odd][:4]))
    booked = np.array(book.dates)[decision.counts.any(axis=1)]
    public = is_holiday(np.array([*map(day_number, booked)], int), hospital.country)
    if feasts := [
        d for d, off in zip(booked, public, strict=True) if off or (d.month, d.day) in _FEASTS
    ]:
        remedy = Message(f"admissions.{'close_holidays' if hospital.country else 'name_country'}")
        notices.warn("admissions.on_holidays", days=feasts, remedy=remedy)
    _announce_already_over(hospital, decision, notices)


def _announce_already_over(hospital: Hospital, decision: Decision, notices: Notices) -> None:
    cells, units = decision.control.overflow, [*hospital.population.units, TOTAL]
    if cells.beds.any() and (tail := last_limited(hospital) - hospital.horizon):
        notices.note("admissions.tail", days=tail)
    over = cells.beds & (decision.control.needed_anyway > cells.capacity + 1e-7)
    over &= cells.period <= hospital.horizon
    full = np.unique(cells.unit[over])
    if len(full) > _UNITS_ONE_BY_ONE:
        notices.warn("admissions.many_over", count=len(full), names=[units[u] for u in full])
        return
    for unit in full:
        days = cells.period[over & (cells.unit == unit)]
        first = hospital.dates[days[0]]
        notices.warn("admissions.already_over", unit=units[unit], count=len(days), first=first)


def announce_short_staffed(staffing: pl.DataFrame, terms: Admissions, notices: Notices) -> None:
    short = staffing.filter(pl.col("p_short") > 0.5, pl.col("shortfall") >= 0.5)
    if short.height:
        worst = short.sort("shortfall", descending=True, maintain_order=True).row(0, named=True)
        count = short.select("date", "shift", "unit").n_unique()
        named = {"activity": in_words(worst["activity"])}
        remedy = "" if terms.understaffed else Message("admissions.staff_as_limit")
        notices.warn("admissions.short_staffed", count=count, remedy=remedy, **worst | named)
