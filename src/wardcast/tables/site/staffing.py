"""The staffing part of the site file."""

from typing import Annotated

from pydantic import Field

from wardcast.tables.documents import Entry

Patients = Annotated[float, Field(gt=0, le=1000)]
Nurses = Annotated[float, Field(ge=0, le=1000)]
_BY = 'By unit, shift and grade, in any order. "all" stands for any.'


class Shift(Entry):
    start: str = Field(
        pattern=r"^([01]?\d|2[0-3])[:h][0-5]\d$", description="The time of day, such as 07:00."
    )
    hours: float = Field(gt=0, le=24)
    codes: list[str] = Field(default=[], description="What the roster writes for it.")


class SiteStaffing(Entry):
    shifts: dict[str, Shift] = {}
    absences: list[str] = Field(default=[], description="The roster's codes that are not work.")
    patients_a_nurse: dict[str, Patients | dict[str, Patients | dict[str, Patients]]] = Field(
        default={}, description=_BY
    )
    hours_a_patient_day: dict[str, Patients | dict[str, Patients | dict[str, Patients]]] = Field(
        default={}, description=_BY
    )
    minimum: dict[str, Nurses | dict[str, Nurses | dict[str, Nurses]]] = Field(
        default={}, description=f"The fewest on duty. {_BY}"
    )
    grades: dict[str, list[str]] = Field(default={}, description="Each grade's other names.")
