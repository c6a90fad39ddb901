"""MIMIC-IV and MIMIC-III: `transfers`, with `admissions` beside it if the user gives both."""

from dataclasses import replace

from wardcast.tables.formats.columns import gathered, looked_up, text_of
from wardcast.tables.sources.raw import RawTable

_TRANSFERS = ("hadm_id", "eventtype", "intime", "outtime")
_UNITS = ("careunit", "curr_careunit", "curr_wardid")
_ADMISSIONS = ("hadm_id", "admittime", "dischtime", "admission_type", "discharge_location")
HEADERS = (*_TRANSFERS, *_UNITS, *_ADMISSIONS)
_ROLES = {"stay": "hadm_id", "unit": "careunit", "start": "intime", "end": "outtime",
          "group": "admission_type", "outcome": "discharge_location"}  # fmt: skip


def rewritten(parts: list[RawTable]) -> list[RawTable]:
    table, others = gathered(parts, _TRANSFERS, HEADERS)
    if table is None or not set(_UNITS) & set(table.cells.columns):
        return parts
    if "careunit" not in table.cells.columns:
        # MIMIC-III names intensive care units, and only numbers the other wards.
        ward = "Ward " + text_of(table, "curr_wardid")
        table = table.with_columns(careunit=text_of(table, "curr_careunit").fill_null(ward))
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
