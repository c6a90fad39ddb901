"""The beds that a site file gives each unit, day by day."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from wardcast.arrays import Floats
from wardcast.notices import Notices
from wardcast.tables.site.file import Site


def with_site_beds(site: Site, places: Floats, units: Sequence[str]) -> Floats:
    """``places[date, unit]``, whose first columns are `units`, with the beds that the site has."""
    places = places.copy()
    for column, name in enumerate(units):
        if (beds := site.unit_named(name).beds) is not None:
            places[:, column] = beds
    return places


def less_closures(
    site: Site, places: Floats, units: Sequence[str], dates: Sequence[date], notices: Notices
) -> Floats:
    """Closures come off the beds, wherever those were given. Closures that overlap add up."""
    places, days = places.copy(), np.array(dates, "datetime64[D]")
    for column, name in enumerate(units):
        for closure in site.unit_named(name).closures:
            first, last = np.datetime64(closure.first), np.datetime64(closure.last or date.max)
            during = (days >= first) & (days <= last)
            if not during.any():
                continue
            if closure.beds is None:
                places[during, column] = 0
                key = "site.unit_closed"
            elif np.isnan(places[during, column]).all():
                notices.warn("site.closure_without_beds", unit=name)
                continue
            else:
                places[during, column] = np.maximum(places[during, column] - closure.beds, 0)
                key = "site.beds_closed"
            until = min(closure.last or date.max, dates[-1])
            notices.note(key, unit=name, beds=closure.beds, first=closure.first, last=until)
    return places
