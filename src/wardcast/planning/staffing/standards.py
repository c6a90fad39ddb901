"""Figures that hold by unit, shift and grade, such as patients a nurse."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Floats
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.population.model.file import TOTAL
from wardcast.tables.kinds.roster_words import shift_meant
from wardcast.tables.values.cells import plain_name


class Standard(NamedTuple):
    """None stands for any."""

    unit: str | None
    shift: str | None
    grade: str | None
    value: float


def flattened(nested: Mapping[str, object], above: str = "") -> Iterator[tuple[str, float]]:
    """The site file's figures, under keys as a flag writes them: "ICU:night"."""
    for name, value in nested.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{above}{name}:")
        else:
            yield f"{above}{name}", float(str(value))


def standard(
    key: str,
    value: float,
    units: Sequence[str],
    shifts: Sequence[str],
    grade_of: Callable[[str], str | None],
    flag: str,
) -> Standard:
    """From a key that names a unit, a shift or a grade, or several of them with colons."""
    found: dict[str, str | None] = dict.fromkeys(("unit", "shift", "grade"))
    whole = [unit for unit in units if key == unit or key.startswith(f"{unit}:")]
    first = max(whole, key=len, default=key.split(":")[0])
    for part in (first, *key[len(first) + 1 :].split(":")):
        alike = [s for s in shifts if shift_meant(part) and shift_meant(s) == shift_meant(part)]
        meanings = {
            "unit": _same(part, units),
            "shift": _same(part, shifts) or next(iter(alike), None),
            "grade": grade_of(part),
        }
        if role := next((r for r, name in meanings.items() if name and not found[r]), None):
            found[role] = meanings[role]
        elif plain_name(part) not in ("", TOTAL):
            unknown = Message("staffing.unknown_standard", option=flag, key=key, part=part)
            raise InputError(unknown, nearest_name(part, [*units, *shifts, TOTAL]))
    return Standard(found["unit"], found["shift"], found["grade"], value)


def _same(name: str, known: Sequence[str]) -> str | None:
    alike = (each for each in known if plain_name(each) == plain_name(name))
    return name if name in known else next(alike, None)


def standards_table(
    standards: Sequence[Standard],
    shifts: Sequence[str | None],
    units: Sequence[str],
    grades: Sequence[str],
    usual_grade: str,
) -> Floats:
    """``[shift, unit, grade]``, NaN where none holds. A unit's own figure comes before a shift's,
    and of two that are as particular, the later.
    """
    table = np.full((len(shifts), len(units), len(grades)), np.nan)
    for each in sorted(standards, key=lambda s: (s.unit is not None, s.shift is not None)):
        axes = zip(
            (each.shift, each.unit, each.grade or usual_grade), (shifts, units, grades), strict=True
        )
        table[np.ix_(*([name in (None, own) for own in known] for name, known in axes))] = (
            each.value
        )
    return table
