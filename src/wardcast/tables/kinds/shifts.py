"""Shifts as stretches of the clock, and the few that a roster's many duties come down to."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_CLOCK = r"(\d{1,2}?)(?:[:h.]?(\d\d)|h)?(?::\d\d(?:\.\d+)?)?\s*([ap]\.?m\.?)?"
_RANGE = re.compile(rf"(?i){_CLOCK}\s*(?:[-–—/à]|to)\s*{_CLOCK}")
_LAST_CLOCK = re.compile(rf"(?i)(?:^|[\sT]){_CLOCK}(?:Z|[+-]\d\d:?\d\d)?$")
# A duty that is less common than this share of the commonest makes no shift of its own.
_RARE = 0.15


class Span(NamedTuple):
    #: In hours since midnight. It may run into the next day.
    start: float
    hours: float

    def overlap(self, other: "Span") -> float:
        end = min(self.start + self.hours, other.start + other.hours)
        return max(end - max(self.start, other.start), 0.0)

    def __str__(self) -> str:
        minutes = (round(60 * hour) % 1440 for hour in (self.start, self.start + self.hours))
        return "–".join(f"{each // 60:02}:{each % 60:02}" for each in minutes)


def time_of_day(text: str) -> float | None:
    """Of "07:30", "7h30", "0730", "7 pm", a date with its time, or a spreadsheet's 0.3125."""
    if re.fullmatch(r"0[.,]\d+", text):
        return round(24 * float(text.replace(",", ".")), 2)
    found = _LAST_CLOCK.search(text.strip())
    return _hour(*found.groups()) if found else None


def _hour(hour: str, minute: str | None, half: str | None) -> float | None:
    whole = int(hour) % 12 + 12 * (half[0] in "pP") if half else int(hour)
    return whole + int(minute or 0) / 60 if whole <= 24 and int(minute or 0) < 60 else None


def between(start: float | None, end: float | None) -> Span | None:
    if start is None or end is None:
        return None
    return Span(start % 24, (end - start) % 24 or 24.0)


def span_written(text: str) -> Span | None:
    """Of "07:00-19:30" or "7h à 15h"."""
    found = _RANGE.fullmatch(text.strip())
    return between(_hour(*found.groups()[:3]), _hour(*found.groups()[3:])) if found else None


def main_shifts(duties: Mapping[Span, float]) -> list[Span]:
    """From how often each duty is worked. A long day gives way to the early and late within it."""
    most = max(duties.values(), default=0)
    common = sorted((s for s in duties if duties[s] >= _RARE * most), key=lambda s: (-duties[s], s))
    chosen: list[Span] = []
    for span in [*(s for s in common if not _made_of_others(s, common)), *sorted(duties)]:
        if all(span.overlap(other) < min(span.hours, other.hours) / 2 for other in chosen):
            chosen.append(span)
    return sorted(chosen)


def _made_of_others(span: Span, others: Sequence[Span]) -> bool:
    parts = [s for s in others if s.hours < span.hours and span.overlap(s) >= s.hours / 2]
    return any(
        a.overlap(b) < min(a.hours, b.hours) / 2
        and span.overlap(a) + span.overlap(b) - a.overlap(b) >= 0.85 * span.hours
        for a in parts
        for b in parts
    )


def named(spans: Sequence[Span], known: Mapping[Span, str]) -> dict[str, Span]:
    """By the names that they have; or by the time of day, or failing that by their times."""
    kinds = [_part_of_day(span) for span in spans]
    kinds = ["day" if kind == "early" and "late" not in kinds else kind for kind in kinds]
    names = [known.get(span, kind) for span, kind in zip(spans, kinds, strict=True)]
    return {
        name if names.count(name) == 1 else str(span): span
        for name, span in zip(names, spans, strict=True)
    }


def _part_of_day(span: Span) -> str:
    middle = (span.start + span.hours / 2) % 24
    if middle >= 22 or middle < 6:
        return "night"
    return "day" if span.hours >= 10 else "early" if middle < 14 else "late"
