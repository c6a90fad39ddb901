"""What each code of a roster stands for: a stretch of work, or an absence."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.tables.kinds.roster_words import OFF, is_absence, shift_meant, usual_span
from wardcast.tables.kinds.shifts import Span, span_written, time_of_day
from wardcast.tables.site.staffing import SiteStaffing
from wardcast.tables.values.cells import name_key, plain_name


class Duty(NamedTuple):
    #: The name of its shift, if it has one.
    name: str | None
    #: None for an absence.
    span: Span | None
    #: Whether its times are only the usual ones for such a shift.
    assumed: bool = False


ABSENT = Duty(OFF, None)


def site_shifts(site: SiteStaffing) -> dict[str, Span]:
    return {name: Span(time_of_day(s.start) or 0, s.hours) for name, s in site.shifts.items()}


def duties_of(
    codes: Sequence[str], given: Mapping[str, str], site: SiteStaffing
) -> dict[str, Duty]:
    """Those that can be told: from what was `given`, from the site, or from common usage."""
    said = {name_key(code): meaning for code, meaning in given.items()}
    words = {code: said.get(name_key(code), code) for code in codes}
    kinds = {code: shift_meant(word, list(words.values())) for code, word in words.items()}
    found = {}
    for code, word in words.items():
        duty = _stated(word, site) or _usual(
            word, kinds[code], [*filter(None, kinds.values())], site
        )
        if duty:
            found[code] = duty
        elif name_key(code) in said:
            raise InputError(Message("staffing.bad_meaning", code=code, meaning=word))
    return found


def _stated(word: str, site: SiteStaffing) -> Duty | None:
    if name_key(word) in map(name_key, site.absences):
        return ABSENT
    for name, span in site_shifts(site).items():
        if name_key(word) in map(name_key, (name, *site.shifts[name].codes)):
            return Duty(name, span)
    return Duty(None, written) if (written := span_written(word)) else None


def _usual(word: str, kind: str | None, kinds: Sequence[str], site: SiteStaffing) -> Duty | None:
    if kind is None:
        return ABSENT if is_absence(word) else None
    for name, span in site_shifts(site).items():
        if shift_meant(name) == kind:
            return Duty(name, span)
    # A name that is written out is kept, in its own language.
    name = word if len(plain_name(word)) > 2 and shift_meant(word) else kind
    return Duty(name, usual_span(kind, kinds), assumed=True)
