"""Linked stays as arrays, and the few ways in which a repair may change them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wardcast.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Stays:
    """Passages. Those of a stay are adjacent, in order, and without gaps."""

    #: Day numbers; `end` is `OPEN` while the person is there.
    start: Ints
    end: Ints
    #: Seconds since midnight, or 0. On the day of a move, the two passages may overlap or not meet.
    start_time: Ints
    end_time: Ints
    #: Indexes `states`.
    state: Ints
    #: Whether the passage begins a stay.
    first: Flags
    #: Of the stay's first passage. `group` indexes `groups`, or is -1 where blank.
    group: Ints
    elective: Flags
    #: Indexes `outcomes`, or is -1 where blank. Read on a stay's last passage only.
    outcome: Ints
    #: Names, sorted. A state lies in one unit, `unit_of_state`, and is named for it if the table
    #: has no states.
    units: tuple[str, ...]
    states: tuple[str, ...]
    groups: tuple[str, ...]
    outcomes: tuple[str, ...]
    unit_of_state: Ints
    tells_electives: bool
    #: The day on which the ward expects the stay to end, `OPEN` where blank; None with no column.
    expected_end: Ints | None = None
    #: Likewise None with no column. `patient` is a hash, or 0; `age` is in years, or NaN; `sex`
    #: indexes `sexes`, or is -1.
    patient: Ints | None = None
    age: Floats | None = None
    sex: Ints | None = None
    sexes: tuple[str, ...] = ()

    def where(self, kept: Flags) -> Self:
        """Some passages. Those left out must be whole stays, or the last of their stays."""
        columns: dict[str, Any] = {
            name: value[kept]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray) and name != "unit_of_state"
        }
        return replace(self, **columns)._restated({})

    def with_units_named(self, names: Mapping[str, str]) -> Self:
        """A move between two units that have become one is no longer a move."""
        stays = self._restated(names)
        merges = ~stays.first & (stays.state == np.roll(stays.state, 1))
        closes = ~np.roll(merges, -1)
        ends = {name: vars(stays)[name] for name in ("end", "end_time", "outcome", "expected_end")}
        last = {name: column[closes] for name, column in ends.items() if column is not None}
        return replace(stays.where(~merges), **last)

    def _restated(self, names: Mapping[str, str]) -> Self:
        """With only the states that are in use, and their units renamed."""
        used, state = used_codes(self.state)
        pairs = []
        for index in used:
            unit, name = self.units[self.unit_of_state[index]], self.states[index]
            new = names.get(unit, unit)
            named_for_it = name == unit or name.startswith(f"{unit}: ")
            pairs.append((new + name[len(unit) :] if named_for_it else name, new))
        unit_of = dict(pairs)
        states, units = sorted(unit_of), sorted(set(unit_of.values()))
        return replace(
            self,
            state=np.array([states.index(name) for name, _ in pairs], np.int32)[state],
            states=tuple(states),
            units=tuple(units),
            unit_of_state=np.array([units.index(unit_of[name]) for name in states], np.int32),
        )


def used_codes(codes: Ints) -> tuple[list[int], Ints]:
    """The codes that occur, and each entry's index among them; -1 stays -1."""
    occurs = np.bincount(codes + 1)[1:] > 0
    renumbered = np.append(np.cumsum(occurs) - 1, -1).astype(np.int32)
    return np.flatnonzero(occurs).tolist(), renumbered[codes]
