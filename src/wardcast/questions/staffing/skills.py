"""Which ward's nurses can work in which other."""

import re
from collections.abc import Sequence

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.tables.site.file import Site

_FLOAT_TEAM = re.compile(r"(?i)\b(float|pool|bank|relief|volante?s?|suppl[ée]ance)\b")
_CRITICAL_CARE = re.compile(
    r"(?i)\b([nps]?icu|itu|hdu|ccu|usi|usc|r[ée]a)\b|intensi|r[ée]anim|critical"
)
_OWN_TRAINING = {
    "midwifery": re.compile(r"(?i)matern|labou?r|obst[ée]t|(ante|post)natal|naissance"),
    "children": re.compile(r"(?i)p(a?e|é)diat|child|n[ée]onat|\b[np]icu\b|enfant"),
    "mental health": re.compile(r"(?i)psych|mental"),
}


def is_float_team(unit: str) -> bool:
    return bool(_FLOAT_TEAM.search(unit))


def who_may_go_where(units: Sequence[str], critical: Floats, site: Site) -> Flags:
    """``[lender, borrower]``: within a division, and into critical care only from critical care.

    Where the site gives no division, wards whose names tell of a training of their own keep apart.
    A float team goes anywhere.
    """
    division = np.array([site.unit_named(unit).division or _training(unit) for unit in units])
    level = np.maximum(critical, [bool(_CRITICAL_CARE.search(unit)) for unit in units])
    team = np.array([is_float_team(unit) for unit in units])
    alike = (division[:, None] == division) & (level[:, None] >= level)
    allowed: Flags = (alike | team[:, None]) & ~np.eye(len(units), dtype=bool)
    return allowed


def _training(unit: str) -> str:
    return next((name for name, words in _OWN_TRAINING.items() if words.search(unit)), "")
