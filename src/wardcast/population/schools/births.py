"""First grades that follow births, or a population projection."""

import numpy as np

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.population.schools.fitting import LONGEST
from wardcast.population.schools.flows import Flows
from wardcast.tables.kinds.enrolment.births import Children
from wardcast.tables.kinds.enrolment.reading import Enrolment

#: In a first grade whose name does not tell.
_FIRST_AGE = 6
#: Of the years behind a grade's usual size.
_YEARS_BACK = 4


def cohort_factors(
    children: Children, notices: Notices, table: Enrolment, flows: Flows, memory: float
) -> Floats:
    """``[year ahead, series, grade]``: children of the grade's age, over those of recent years."""
    year, ages = int(table.years[-1]), table.ages.copy()
    ages[0] = _FIRST_AGE if np.isnan(ages[0]) and table.graded else ages[0]
    weights = memory ** np.arange(min(_YEARS_BACK, len(table.years)))
    years = np.append(year - np.arange(len(weights)), year + np.arange(1, LONGEST + 1))
    factors, known = np.ones((LONGEST, *flows.entry.shape)), {}
    for series, grade in np.argwhere(flows.entry & ~np.isnan(ages)):
        area = children.area_among(table.units[series], table.districts[series])
        if (key := (area, int(ages[grade]))) not in known:
            known[key] = children.of_age(key[1], years, area)
        past, coming = np.split(known[key], [len(weights)])
        factors[:, series, grade] = coming / max(float(past @ weights / weights.sum()), 1e-9)
    if not known:
        raise InputError(Message("schools.no_first_grade"))
    youngest = min(age for _, age in known)
    first, last = children.years_at(youngest)
    if last <= year or first > year + 1:
        about = {"source": children.name, "first": first, "last": last, "age": youngest}
        raise InputError(Message("schools.cohorts_elsewhen", **about, year=year))
    areas = sorted({area for area, _ in known if area})
    said = "schools.follows_areas" if areas else "schools.follows_children"
    notices.note(said, source=children.name, last=last, areas=areas)
    return factors
