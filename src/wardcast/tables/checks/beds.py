"""Is the census far from the beds given? Then the two do not count the same thing."""

from collections.abc import Mapping

import numpy as np

from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.checks.ending import Dated
from wardcast.tables.checks.finding import warn
from wardcast.tables.checks.ledger import RECENT


def check_beds(extract: Dated, origin: int, given: Mapping[str, float], notices: Notices) -> None:
    last = min(origin, extract.trusted_until, extract.last_start)
    if last - extract.opens < 6:
        return
    recent, units = extract.census_on(max(last - RECENT + 1, extract.opens), last), extract.units
    beds = np.array([given.get(unit, np.nan) for unit in units])
    # A day unit is empty at midnight, so those who came that day count toward its most.
    came = extract.entries[: last - extract.opens + 1][-len(recent) :]
    usual, most = np.median(recent[-28:], axis=0), np.maximum(recent, came).max(axis=0)
    # No beds at all is a closure.
    far = (beds > 0) & ((usual > 1.4 * beds + 2) | (most < 0.4 * beds - 2))
    figures = [
        Message("checks.unit_beds", unit=units[index], usual=usual[index], beds=beds[index])
        for index in np.flatnonzero(far)
    ]
    if figures:
        warn("beds", Message("checks.far_from_beds", units=figures), notices)
