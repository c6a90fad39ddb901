"""What the regions of a table learn from one another, before each is fitted on its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wardcast.epidemics.learning.lessons import stored_prior
from wardcast.epidemics.learning.panel import Panel, panel_of
from wardcast.epidemics.learning.prospects import prospects
from wardcast.epidemics.learning.revisions import Reporting, Vintages, learn_reporting
from wardcast.epidemics.learning.signs import Setting
from wardcast.epidemics.pathogen import Pathogen
from wardcast.epidemics.region import Region
from wardcast.errors import InputError
from wardcast.notices import Notices

#: Days of the year: May to September, and November to March.
_SOUTHERN_WINTER, _NORTHERN_WINTER = (120, 273), (304, 90)
_WORTH_SAYING = 0.02


def with_prospects(
    regions: Sequence[Region], vintages: Mapping[str, Vintages], notices: Notices
) -> list[Region]:
    """Those whose counts cannot be used teach nothing, and will fail when they are fitted."""
    reporting = _reporting(regions, vintages)
    regions = [
        replace(region, learned_completeness=reporting[region.name].complete)
        if region.name in reporting
        else region
        for region in regions
    ]
    counts, populations = {}, []
    for region in regions:
        try:
            counts[region.name] = region.counts(Notices())
        except InputError:
            continue
        populations.append(region.assumed.population)
    if not counts:
        return regions
    lately = [each.where(each.day > each.day[-1] - 7) for each in counts.values()]
    seen = sum(each.admitted.sum() for each in lately) + 1
    share = seen / (sum((each.admitted / each.complete).sum() for each in lately) + 1)
    if reporting and abs(share - 1) > _WORTH_SAYING:
        notices.note("epidemic.revised", share=share)
    pathogen, panel = regions[0].assumed.pathogen, panel_of(list(counts.values()), populations)
    prior = stored_prior(pathogen.waves_like)
    setting = _setting(pathogen, panel, pathogen.usual_peak or prior.usual_peak, notices)
    doubts = [reporting[name].doubt if name in reporting else 0.0 for name in counts]
    found = dict(zip(counts, prospects(panel, prior, setting, doubts), strict=True))
    return [replace(region, prospect=found.get(region.name)) for region in regions]


def _reporting(regions: Sequence[Region], vintages: Mapping[str, Vintages]) -> dict[str, Reporting]:
    """A completeness that the user gives is not second-guessed."""
    found: dict[str, Reporting] = {}
    for span in (1, 7):
        names = [
            region.name
            for region in regions
            if region.name in vintages and len(region.series.day) and region.series.span == span
            if region.completeness is None and region.incomplete_days is None
        ]
        if names:
            learned = learn_reporting([vintages[name] for name in names], span)
            found |= zip(names, learned, strict=True)
    return found


def _setting(pathogen: Pathogen, panel: Panel, usual_peak: float, notices: Notices) -> Setting:
    """The calendar is turned by half a year for a table whose waves come from May to September."""
    if pathogen.hemisphere or not stored_prior(pathogen.waves_like).has_seasons:
        return Setting(usual_peak, pathogen.hemisphere == "south")
    known = ~np.isnan(panel.weeks)
    days = np.flatnonzero(known.any(axis=1))
    rates = 1e5 * np.nansum(panel.weeks[days], axis=1) / (known[days] @ panel.populations)
    of_year = (panel.first + days) % 365.2425
    summer, winter = (
        rates[(of_year - start) % 365 < (end - start) % 365]
        for start, end in (_SOUTHERN_WINTER, _NORTHERN_WINTER)
    )
    if min(len(summer), len(winter)) >= 120 and summer.mean() > 2 * winter.mean():
        notices.note("epidemic.southern")
        return Setting(usual_peak, southern=True)
    rising = rates[-1] > max(1.3 * rates[-15:][0], 0.1 * usual_peak)
    if rising and _SOUTHERN_WINTER[0] - 30 <= of_year[-1] < _SOUTHERN_WINTER[1] - 30:
        notices.warn("epidemic.out_of_season")
    return Setting(usual_peak)
