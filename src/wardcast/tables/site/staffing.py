"""The staffing part of the site file."""

from typing import Annotated

from pydantic import Field

from wardcast.tables.documents import Entry

Patients = Annotated[float, Field(gt=0, le=1000)]


class Shift(Entry):
    start: str = Field(description="The time of day, such as 07:00.")
    hours: float = Field(gt=0, le=24)
    codes: list[str] = Field(default=[], description="What the roster writes for it.")


class SiteStaffing(Entry):
    shifts: dict[str, Shift] = {}
    patients_a_nurse: dict[str, Patients | dict[str, Patients]] = Field(
        default={}, description="By unit, and by shift where shifts differ."
    )
    grades: dict[str, list[str]] = Field(default={}, description="Each grade's other names.")
