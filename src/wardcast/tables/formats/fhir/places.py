"""An encounter's locations, at any level and with or without periods, as passages in units."""

import re
from collections.abc import Iterator, Sequence

from wardcast.tables.formats.fhir.resources import (
    AROUND_UNIT,
    WITHIN_UNIT,
    Encounter,
    Visit,
    instant,
)

_OVER = {"finished", "completed", "discharged", "discontinued"}
_ON_LEAVE = {"onleave", "on-hold"}
#: Stands for the end of an encounter that is over but does not say when, so that it is set aside.
_UNKNOWN_END = "finished, with no period.end"
_SITE = re.compile(r"(?i)\bhospital$|^h[oô]pital\b|\bmedical cent(?:er|re)$")
_BED = re.compile(r"(?i)(?<=\w)[\s,/-]+(?:bed|room|lit|chambre)\b.*")


def occupied(encounter: Encounter) -> list[Visit]:
    """A bed that is only planned or reserved holds nobody, unless it is kept during a leave."""
    real = [v for v in encounter.visits if v.status not in ("planned", "reserved")]
    left = {(visit.reference, visit.display, visit.end) for visit in real if visit.end}
    away = encounter.status in _ON_LEAVE and all(v.end or v.status == "completed" for v in real)
    held = [
        visit._replace(status="active")
        for visit in encounter.visits
        if visit.status == "reserved"
        and (away or (visit.end and (visit.reference, visit.display, visit.start) in left))
    ]
    return real + held


def in_units(visits: Sequence[Visit], provider: str | None) -> tuple[list[Visit], bool]:
    """The visits that tell the stay, and whether earlier units were dropped for want of dates.

    Each `display` is already the name of the place's unit, where that is known.
    """
    inside = [visit for visit in visits if visit.kind not in AROUND_UNIT] or list(visits)
    wards = [visit for visit in inside if visit.kind not in WITHIN_UNIT]
    # Of a room and the bed in it, the room.
    beds = sorted((v for v in inside if v.kind in WITHIN_UNIT), key=lambda v: v.kind == "ro")
    beds = [bed._replace(display=bed.display and _BED.sub("", bed.display)) for bed in beds]
    dated = [visit for visit in wards if visit.start or visit.end]
    if wards and not dated:
        return _one_unit(wards, provider)
    alone = {b.start: b for b in beds if b.start and not any(_covers(w, b) for w in dated)}
    if not (dated := [*dated, *alone.values()]):
        return _one_unit(beds[-1:], provider)
    # Undated entries repeat the dated ones, unless one says where the patient has since gone.
    now = [ward for ward in wards if ward.status == "active" and not (ward.start or ward.end)]
    if now and all(visit.end for visit in dated):
        dated.append(now[-1]._replace(start=max((visit.end for visit in dated), key=instant)))
    return dated, False


def periods(
    visits: Sequence[Visit], encounter: Encounter, whole: Encounter
) -> Iterator[tuple[str | None, str | None, str | None]]:
    """The start, end and unit of each passage."""
    last = encounter.end or whole.end or (_UNKNOWN_END if encounter.status in _OVER else None)
    if not visits:
        yield encounter.start, last, "emergency" if encounter.setting == "emergency" else None
    starts = [visit.start or encounter.start for visit in visits]
    moments = sorted((instant(start), start or "") for start in starts)
    for visit, start in zip(visits, starts, strict=True):
        began = instant(start)
        following = next((later for moment, later in moments if moment > began), None)
        if encounter.status in _ON_LEAVE and not (following or last):
            yield start, None, visit.display
            continue
        over = _UNKNOWN_END if visit.status == "completed" else None
        yield start, visit.end or following or last or over, visit.display


def _covers(ward: Visit, bed: Visit) -> bool:
    begun = instant(bed.start)
    return instant(ward.start) <= begun and (not ward.end or begun < instant(ward.end))


def _one_unit(undated: Sequence[Visit], provider: str | None) -> tuple[list[Visit], bool]:
    """With no dates, the whole stay goes to where the patient is, or was last."""
    units = [v for v in undated if v.display != provider and not _SITE.search(v.display or "")]
    units = units or list(undated)
    current = [visit for visit in units if visit.status == "active"] or units
    return current[-1:], len({visit.display for visit in units}) > 1
