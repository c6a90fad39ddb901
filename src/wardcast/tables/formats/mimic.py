"""MIMIC-IV: `transfers`, with `admissions` beside it if the user gives both."""

from dataclasses import replace

from wardcast.tables.formats.columns import gathered, looked_up, text_of
from wardcast.tables.sources.raw import RawTable

_TRANSFERS = ("hadm_id", "eventtype", "careunit", "intime", "outtime")
_ADMISSIONS = ("hadm_id", "admittime", "dischtime", "admission_type", "discharge_location")
HEADERS = (*_TRANSFERS, *_ADMISSIONS)
_ROLES = {"stay": "hadm_id", "unit": "careunit", "start": "intime", "end": "outtime",
          "group": "admission_type", "outcome": "discharge_location"}  # fmt: skip


def rewritten(parts: list[RawTable]) -> list[RawTable]:
    table, others = gathered(parts, _TRANSFERS, HEADERS)
    if table is None:
        return parts
    # Such a row marks the moment of leaving. It has no end, yet nobody is still there.
    markers = (text_of(table, "eventtype").str.to_lowercase() == "discharge").fill_null(False)
    markers |= text_of(table, "careunit", "outtime").is_null()
    table = table.filter(~markers).noting("formats.mimic", source=table.name, count=markers.sum())
    admissions, others = gathered(others, _ADMISSIONS, HEADERS)
    if admissions is not None:
        stay, known = text_of(table, "hadm_id"), text_of(admissions, "hadm_id")
        table = table.with_columns(
            **{name: looked_up(stay, known, text_of(admissions, name)) for name in _ADMISSIONS[3:]}
        )
    return [replace(table, roles=_ROLES), *others]
