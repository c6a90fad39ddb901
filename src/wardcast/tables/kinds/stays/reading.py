"""A table of passages, checked, linked into stays, and held as arrays."""

from dataclasses import dataclass, replace

import numpy as np

from wardcast.arrays import Flags, Ints
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.kinds.stays.electives import read_electives
from wardcast.tables.kinds.stays.linked import Stays as Stays
from wardcast.tables.kinds.stays.linked import used_codes
from wardcast.tables.kinds.stays.linking import link
from wardcast.tables.kinds.stays.passages import (
    Passages,
    hashed,
    read_ages_in_years,
    read_days,
    read_expected_ends,
    read_stay_keys,
)
from wardcast.tables.kinds.stays.roles import STAY_ROLES as STAY_ROLES
from wardcast.tables.kinds.stays.snapshots import once_each
from wardcast.tables.sources import limits
from wardcast.tables.sources.files import Source
from wardcast.tables.table import Reading, Table, read_table

#: The unit of every passage when the table names none.
ONLY_UNIT = "hospital"
_BLANK_NAME = "(blank)"


@dataclass(frozen=True)
class _Labels:
    """What the codes of `Passages` stand for."""

    #: A unit, and a state or None.
    places: list[tuple[str, str | None]]
    groups: tuple[str, ...]
    outcomes: tuple[str, ...]
    tells_electives: bool
    sexes: tuple[str, ...]


def read_stays(source: Source, reading: Reading) -> Stays:
    # The table is let go before linking, since its text takes more memory than all else.
    return _linked(*_passages(read_stay_table(source, reading)), reading.notices)


def read_stay_table(source: Source, reading: Reading) -> Table:
    return read_table(source, STAY_ROLES, reading, everything=False)


def stays_of(table: Table) -> Stays:
    return _linked(*_passages(table), table.reading.notices)


def _linked(passages: Passages, labels: _Labels, notices: Notices) -> Stays:
    if passages.stay.any():
        return _as_stays(*link(passages, notices), labels)
    return _as_stays(passages, np.ones(len(passages), bool), labels)


def _passages(table: Table) -> tuple[Passages, _Labels]:
    when, kept = read_days(table)
    if not kept.any():
        raise InputError(Message("tables.empty", source=table.name))
    places, place = _places(table, kept)
    (groups, group), (outcomes, outcome) = table.names("group"), table.names("outcome")
    stay, elective = read_stay_keys(table), read_electives(table)
    passages = Passages(stay, *when, place, group, elective, outcome)
    sexes, sex = table.names("sex") if "sex" in table else ((), None)
    passages = replace(
        passages,
        expected_end=read_expected_ends(table, passages.start),
        patient=hashed(table.text("patient")) if "patient" in table else None,
        age=read_ages_in_years(table),
        sex=sex,
    ).take(kept)
    if len(table.raw.files) > 1:
        file = table.raw.origins["file"].to_numpy()[kept]
        passages = passages.take(once_each(passages, file, table.reading.notices))
    return passages, _Labels(places, groups, outcomes, "elective" in table, sexes)


def _places(table: Table, kept: Flags) -> tuple[list[tuple[str, str | None]], Ints]:
    notices = table.reading.notices
    (units, unit), (states, state) = table.names("unit"), table.names("state")
    limits.STATES.check(max(len(units), len(states)), table.name)
    if "unit" in table and (count := int((kept & (unit < 0)).sum())):
        notices.note("stays.blank_unit", count=count, name=_BLANK_NAME)
    if "all" in units:
        notices.note("stays.unit_named_all")
    unit_names = [_BLANK_NAME if "unit" in table else ONLY_UNIT]
    unit_names += ["all (unit)" if name == "all" else name for name in units]
    state_names = [None, *states]
    pairs, place = used_codes((unit + 1) * len(state_names) + state + 1)
    limits.STATES.check(len(pairs), table.name)
    split = (divmod(pair, len(state_names)) for pair in pairs)
    return [(unit_names[unit], state_names[state]) for unit, state in split], place


def _as_stays(passages: Passages, first: Flags, labels: _Labels) -> Stays:
    used, place = used_codes(passages.place)
    pairs = [(unit, state or unit) for unit, state in (labels.places[index] for index in used)]
    if len({state for _, state in pairs}) < len(set(pairs)):
        pairs = [(unit, f"{unit}: {state}") for unit, state in pairs]
    unit_named = {state: unit for unit, state in pairs}
    units, states = sorted(set(unit_named.values())), sorted(unit_named)
    (groups, group), (outcomes, outcome) = used_codes(passages.group), used_codes(passages.outcome)
    return Stays(
        start=passages.start,
        end=passages.end,
        start_time=passages.start_time,
        end_time=passages.end_time,
        state=np.array([states.index(state) for _, state in pairs], np.int32)[place],
        first=first,
        group=group,
        elective=passages.elective,
        outcome=outcome,
        units=tuple(units),
        states=tuple(states),
        groups=tuple(labels.groups[index] for index in groups),
        outcomes=tuple(labels.outcomes[index] for index in outcomes),
        unit_of_state=np.array([units.index(unit_named[state]) for state in states], np.int32),
        tells_electives=labels.tells_electives,
        expected_end=passages.expected_end,
        patient=passages.patient,
        age=passages.age,
        sex=passages.sex,
        sexes=labels.sexes,
    )
