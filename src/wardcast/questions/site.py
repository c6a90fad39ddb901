"""The site file that a command is given, with the checks that need more than the file."""

from datetime import date
from functools import cache
from importlib import import_module
from pkgutil import walk_packages

import numpy as np

from wardcast.errors import InputError
from wardcast.periods import day_number
from wardcast.population.calendar import is_holiday
from wardcast.tables import kinds
from wardcast.tables.documents import DocumentSource, unknown_name
from wardcast.tables.roles import Role
from wardcast.tables.site.file import Site, read_site


def checked_site(source: DocumentSource | None) -> Site:
    site = read_site(source)
    for role in site.export.columns:
        if role not in _roles():
            problem = unknown_name(role, _roles()).problem
            raise site.origin.error(problem, "export", "columns", role)
    try:
        is_holiday(np.array([day_number(date(2020, 1, 1))]), site.calendar.country)
    except InputError as error:
        raise site.origin.error(error.lines[0], "calendar", "country") from None
    return site


@cache
def _roles() -> list[str]:
    """Those of every kind of table."""
    found = walk_packages(kinds.__path__, f"{kinds.__name__}.")
    values = (value for module in found for value in vars(import_module(module.name)).values())
    listed = (each for value in values if isinstance(value, tuple) for each in value)
    return sorted({each.name for each in listed if isinstance(each, Role)})
