"""What a check found, weighed by what it does to the answer, and told."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from wardcast.messages import Message
from wardcast.notices import Notice, Notices

_FLAWS = ("discharged_only", "thin_end", "partial_day", "late_entries", "late_exits")
#: Each check, with the notices by which readers answer the same question on their way.
CHECKS: Mapping[str, tuple[str, ...]] = {
    "columns": (),
    "repeated": ("stays.many_overlaps", "stays.files_alike"),
    "stale": ("stays.stale_open",),
    "ending": tuple(f"fit.{cause}" for cause in _FLAWS),
    "future": (),
    "renamed": (),
    "placeholder": ("stays.placeholder_end",),
    "rhythm": (),
    "agreement": (),
    "beds": (),
}
#: A figure has changed if it moves by this share, and by a whole person.
_MATTERS = 0.05

T = TypeVar("T")


@dataclass(frozen=True)
class Finding(Generic[T]):
    check: str
    #: Its key with `_repair` added says what the repair is.
    found: Message
    #: The table under the other reading, if there is one.
    repaired: T | None = None
    #: Whether the table as written cannot be right, so that it is repaired unasked.
    certain: bool = False


class Effect(NamedTuple):
    """The figure under each reading."""

    words: Message
    matters: bool


def differs(one: float, other: float) -> bool:
    return abs(one - other) >= max(1, _MATTERS * max(one, other))


def warn(check: str, found: Message, notices: Notices) -> None:
    """Of a finding that has no repair, and whose own words give the figures and the remedy."""
    notices.warn("checks.found", check=check, found=found)


def settle(
    finding: Finding[T], effect: Effect, asked: Mapping[str, bool], notices: Notices
) -> T | None:
    """Tell a finding that has a repair, and return the repaired table if that is to be used.

    It is a warning if it changes the answer, unless the user has said which reading is right.
    """
    repairs = asked.get(finding.check, finding.certain)
    say = notices.warn if effect.matters and finding.check not in asked else notices.note
    key = "repaired" if repairs else "declined" if finding.check in asked else "offered"
    repair = Message(f"{finding.found.key}_repair")
    about = {"check": finding.check, "found": finding.found, "effect": effect.words}
    say(f"checks.{key}", **about, repair=repair)
    return finding.repaired if repairs else None


def check_of(notice: Notice) -> str | None:
    """The check whose question a notice answers."""
    message = notice.message
    if message.key == "epidemic.about":
        message = message.values["text"]
    others = (name for name, keys in CHECKS.items() if message.key in keys)
    return message.values.get("check") or next(others, None)


def verdicts(checks: Iterable[str], notices: Iterable[Notice]) -> dict[str, str]:
    """For each check, the gravest of "clear", "noted", "repaired" and "warning"."""
    ranks = ("clear", "noted", "repaired", "warning")
    found = dict.fromkeys(checks, 0)
    for notice in notices:
        if (check := check_of(notice)) in found:
            repaired = notice.message.key == "checks.repaired"
            found[check] = max(found[check], 2 if repaired else 3 if notice.warning else 1)
    return {check: ranks[rank] for check, rank in found.items()}
