"""The staffing part of a site file, from what was typed in the app."""

from contextlib import suppress

from pydantic import ValidationError

from wardcast.population.model.file import TOTAL
from wardcast.questions.form import Typed
from wardcast.tables.kinds.roster_words import OFF
from wardcast.tables.site.file import Site
from wardcast.tables.site.staffing import SiteStaffing

_FIGURES = {"ratio": "patients_a_nurse", "hours": "hours_a_patient_day", "minimum": "minimum"}


def with_staffing(site: Site, typed: Typed) -> Site:
    """A code of work is left out unless the site has its shift, and so its times."""

    def rows(option: str) -> dict[str, str]:
        pairs = (control.partition(":")[::2] for control in typed)
        return {row: typed[f"{name}:{row}"] for name, row in pairs if name == option and row}

    parts = site.staffing.model_dump()
    for option, key in _FIGURES.items():
        # The forecast has a control for hours too, by activity.
        wards = rows(option).keys() if option != "hours" else {TOTAL, *site.units}
        parts[key] |= {
            row: text.replace(",", ".") for row, text in rows(option).items() if row in wards
        }
    for name, grade in rows("grades").items():
        parts["grades"].setdefault(grade, []).append(name)
    for code, shift in rows("codes").items():
        if shift == OFF:
            parts["absences"].append(code)
        elif shift in parts["shifts"]:
            parts["shifts"][shift]["codes"].append(code)
    with suppress(ValidationError):
        return site.model_copy(update={"staffing": SiteStaffing.model_validate(parts)})
    return site
