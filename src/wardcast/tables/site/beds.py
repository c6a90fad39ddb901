"""The beds that a site file gives each unit, day by day."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from wardcast.arrays import Floats
from wardcast.notices import Notices
from wardcast.tables.site.file import Closure, Site, Unit
from wardcast.tables.values.cells import plain_name

#: Stands for the day from which an undated figure has held.
_ALWAYS = date(2000, 1, 1)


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
    """Closures that overlap add up. A figure that replaces the site's beds may allow for them."""
    given, places, days = places, places.copy(), np.array(dates, "datetime64[D]")
    for column, name in enumerate(units):
        unit = site.unit_named(name)
        replaced = (given[:, column] != unit.beds) & (unit.beds is not None)
        for closure in unit.closures:
            first, last = np.datetime64(closure.first), np.datetime64(closure.last or date.max)
            during = (days >= first) & (days <= last)
            if (during & replaced).any():
                notices.note("site.closure_replaced", unit=name, first=closure.first)
            if not (during := during & ~replaced).any():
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


def with_dated_beds(site: Site, rows: Sequence[tuple[str, date | None, float]]) -> Site:
    """From a capacity table's `unit, date, capacity`: a unit has its most beds, less closures."""
    units = dict(site.units)
    changes: dict[str, list[tuple[date, int]]] = {}
    spelt = {plain_name(name): name for name in units}
    for name, since, beds in sorted(rows, key=lambda row: row[1] or date.min):
        own = name if name in units else spelt.get(plain_name(name), name)
        changes.setdefault(own, []).append((since or _ALWAYS, int(beds)))
    for name, steps in changes.items():
        unit, most = units.get(name, Unit()), max(beds for _, beds in steps)
        lasts = [*(since - timedelta(1) for since, _ in steps[1:]), None]
        closures = [
            Closure.model_validate({"from": first, "to": last, "beds": most - beds})
            for (first, beds), last in zip(steps, lasts, strict=True)
            if beds < most and first <= (last or date.max)
        ]
        # Those of an earlier version of the table would otherwise count twice.
        own_closures = [own for own in unit.closures if not any(_meet(own, c) for c in closures)]
        units[name] = unit.model_copy(update={"beds": most, "closures": own_closures + closures})
    return site.model_copy(update={"units": units})


def _meet(one: Closure, other: Closure) -> bool:
    return max(one.first, other.first) <= min(one.last or date.max, other.last or date.max)
