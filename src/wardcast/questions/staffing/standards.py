"""A hospital's ratios and minimums, from its site file and from flags."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.planning.staffing.standards import Standard, flattened, standard, standards_table
from wardcast.tables.kinds.roster_grades import NOT_COUNTED, grade_named
from wardcast.tables.kinds.roster_words import ASSISTANT, NURSE
from wardcast.tables.table import Reading
from wardcast.tables.values.cells import name_key

Figures = Mapping[str, float] | None


class Given(NamedTuple):
    ratio: Figures = None
    hours: Figures = None
    minimum: Figures = None


@dataclass(frozen=True)
class Standards:
    flags: Given
    reading: Reading
    units: Sequence[str]
    shifts: Sequence[str]
    #: Those that a key may name.
    grades: Sequence[str]

    def ratios(self) -> list[Standard]:
        """In patients a nurse. A flag replaces what the site says within its scope."""
        site, given = self.reading.site.staffing, self.flags
        stated = [
            *_as_ratios(self._of_site(site.hours_a_patient_day)),
            *self._of_site(site.patients_a_nurse),
        ]
        flagged = [
            *_as_ratios(self._of_flag(given.hours, "--hours")),
            *self._of_flag(given.ratio, "--ratio"),
        ]
        return _overridden(stated, flagged)

    def minimums(self) -> list[Standard]:
        stated = self._of_site(self.reading.site.staffing.minimum)
        return _overridden(stated, self._of_flag(self.flags.minimum, "--minimum"))

    def table(
        self, standards: Sequence[Standard], units: Sequence[str], grades: Sequence[str]
    ) -> Floats:
        """``[shift, unit, grade]``. A figure that names no grade is for nurses."""
        nurses = grade_named(NURSE, grades, {})
        usual = nurses if nurses in grades else grades[0] if len(grades) == 1 else NURSE
        if usual == ASSISTANT:
            usual = NURSE
        return standards_table(standards, self.shifts or [None], units, grades, usual or NURSE)

    def _one(self, key: str, value: float, flag: str) -> Standard:
        def grade_of(name: str) -> str | None:
            grade = grade_named(name, self.grades, self.reading.site.staffing.grades)
            return None if grade == NOT_COUNTED else grade

        own, (first, colon, rest) = self.reading.site.own_names(), key.partition(":")
        key = own.get(name_key(first), first) + colon + rest
        return standard(key, value, self.units, self.shifts, grade_of, flag)

    def _of_flag(self, figures: Figures, flag: str) -> list[Standard]:
        return [self._one(key, value, flag) for key, value in (figures or {}).items()]

    def _of_site(self, nested: Mapping[str, object]) -> list[Standard]:
        """A site may speak of units and shifts that these tables do not have."""
        found, unused = [], []
        for key, value in flattened(nested):
            try:
                found.append(self._one(key, value, "--site"))
            except InputError:
                unused.append(key)
        if unused:
            self.reading.notices.warn("staffing.site_unused", names=unused)
        return found


def site_hours(reading: Reading, units: Sequence[str]) -> dict[str, float]:
    """The site's ratios as hours a patient day by "UNIT:grade", for planning by the day."""
    site = reading.site.staffing
    shifts = {name: shift.hours for name, shift in site.shifts.items()} or {"day": 12, "night": 12}
    grades = grades_known(site.grades)
    standards = Standards(Given(), reading, units, list(shifts), grades)
    patients = standards.table(standards.ratios(), units, grades)
    hours = np.average(24 / patients, axis=0, weights=list(shifts.values()))
    return {f"{units[u]}:{grades[g]}": hours[u, g] for u, g in np.argwhere(np.isfinite(hours))}


def grades_known(named: Iterable[str]) -> list[str]:
    """Those that are named, with nurses and assistants if they are not among them."""
    known = list(dict.fromkeys(named))
    return known + [
        each for each in (NURSE, ASSISTANT) if grade_named(each, known, {}) not in known
    ]


def _as_ratios(hours: list[Standard]) -> list[Standard]:
    return [each._replace(value=24 / each.value) for each in hours]


def _overridden(stated: list[Standard], flagged: list[Standard]) -> list[Standard]:
    def within(own: Standard, flag: Standard) -> bool:
        same_grade = (own.grade or NURSE) == (flag.grade or NURSE)
        return same_grade and own.unit == flag.unit and flag.shift in (None, own.shift)

    return [own for own in stated if not any(within(own, flag) for flag in flagged)] + flagged


def checked_ratios(table: Floats, units: Sequence[str], shifts: Sequence[str]) -> Floats:
    """Each unit needs a ratio in each shift, for one grade at least."""
    lacking = np.asarray(np.isnan(table).all(axis=2))
    if lacking.any():
        names = [
            unit if lacking[:, n].all() else f"{unit}:{shifts[int(lacking[:, n].argmax())]}"
            for n, unit in enumerate(units)
            if lacking[:, n].any()
        ]
        raise InputError(Message("staffing.no_ratio", names=names))
    return table
