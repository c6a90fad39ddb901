"""What can be seen on a day that tells of the weeks to come."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from wardcast.arrays import Flags, Floats, Ints
from wardcast.epidemics.learning.panel import Panel

#: Added to a week's admissions before their logarithm is taken.
OFFSET = 3.0
#: Growth is measured between the weeks that end so many weeks back.
_SPANS = ((0, 1), (1, 2), (2, 4), (4, 8))
_HOLIDAY_WEEKS = range(-3, 5)
SIGNS = (
    "on a wave",
    *(f"{kind} growth {near}-{far}" for kind in ("shared", "own", "lone") for near, far in _SPANS),
    "last days",
    "level",
    "height",
    *("season sin", "season cos", "season sin x level", "season cos x level"),
    *(f"Christmas {week:+}" for week in _HOLIDAY_WEEKS),
)
SPREAD_SIGNS = ("constant", "few admissions", "growth", "lone")
#: The weekly admissions at which half of the growth that is seen is put down to chance.
_HALF_CHANCE = 30
_YEAR, _CHRISTMAS = 365.2425, 357.5
#: A wave is over after this many weeks, and its peak is then a past one.
_WAVE = 20
_PAST_YEARS = 4
_HIGHEST = 1.2
#: The standard deviation of log admissions, over those weeks, under which they are rather steady.
_STEADY = 0.15


class Setting(NamedTuple):
    #: Weekly admissions for 100,000 people at the top of a wave, where a region has shown none.
    usual_peak: float
    southern: bool = False


class Signs(NamedTuple):
    """A row for each day and region that was asked for."""

    #: ``[row, sign]``, in the order of SIGNS and of SPREAD_SIGNS.
    centre: Floats
    spread: Floats
    #: The week's admissions as a share of a peak.
    level: Floats
    #: Whether the last week has no earlier one to be compared with.
    blind: Flags


def signs(panel: Panel, setting: Setting, day: Ints, region: Ints) -> Signs:
    """Nothing after a row's day is looked at."""
    admitted = panel.weeks[day, region]
    logs = np.log(panel.weeks + OFFSET)
    shared, own, lone, blind = _growths(panel, logs, day, region)
    level = (admitted + OFFSET) / _peak(panel, setting, day, region)
    # A wave far above the past ones is a larger wave, and no surer to be over.
    root = np.sqrt(level).clip(0, _HIGHEST)
    lately = np.array([_back(panel.weeks, 7 * week)[day, region] for week in range(_WAVE)]) + OFFSET
    # Admissions that have been steady are on no wave, whatever their level.
    swing = (np.nanvar(np.log(lately), axis=0) - np.nanmean(1 / lately, axis=0)).clip(0)
    waving = swing / (swing + _STEADY**2)
    since_christmas = (panel.first + day - _CHRISTMAS + _YEAR / 2) % _YEAR - _YEAR / 2
    angle = 2 * np.pi * since_christmas / _YEAR + np.pi * setting.southern
    season = np.array([np.sin(angle), np.cos(angle)])
    holidays = 1 - np.abs(since_christmas / 7 - np.array(_HOLIDAY_WEEKS)[:, None])
    centre = [
        waving,
        *shared,
        *own,
        *(lone * shared),
        _last_days(panel, logs)[day, region],
        waving * root,
        np.log((admitted + OFFSET) / np.nanmean(lately, axis=0)),
        *season,
        *(season * root),
        *(holidays.clip(0) * (not setting.southern)),
    ]
    # Poisson's variance on this scale, which is greatest at two or three admissions.
    few = np.log1p(_HALF_CHANCE * (admitted + 0.1) / (admitted + OFFSET) ** 2)
    spread = [np.ones(len(day)), few, (shared[0] + shared[1]).clip(-1, 1), lone]
    return Signs(np.column_stack(centre), np.column_stack(spread), level, blind)


def _growths(
    panel: Panel, logs: Floats, day: Ints, region: Ints
) -> tuple[Floats, Floats, Floats, Flags]:
    """``[span, row]`` of the weekly growth that regions share, and of a region's own beyond it.

    Then the inverse of the number of regions behind the first, and where the second is unknown.
    """
    size = np.fmax((panel.weeks + _back(panel.weeks, 7)) / 2, np.nan_to_num(panel.weeks) / 2)
    weight = size / (size + 100) + 1e-6
    growth = np.array(
        [(_back(logs, 7 * near) - _back(logs, 7 * far)) / (far - near) for near, far in _SPANS]
    ).clip(-1, 1)
    weights = np.where(np.isnan(growth), 0, weight)
    mean = (weights * np.nan_to_num(growth)).sum(axis=2) / (weights.sum(axis=2) + 1e-12)
    # Where the past is short, earlier growth is taken to have been half of the later.
    for span in range(1, len(_SPANS)):
        mean[span] = np.where(weights[span].any(axis=1), mean[span], mean[span - 1] / 2)
    shared = (mean * _beyond_chance(size.sum(axis=1)))[:, day]
    own = np.nan_to_num(growth[:, day, region] - mean[:, day]) * _beyond_chance(size[day, region])
    lone = ((weights[0] ** 2).sum(axis=1) + 1e-24) / (weights[0].sum(axis=1) ** 2 + 1e-24)
    return shared, own, lone[day], np.isnan(growth[0, day, region])


def _last_days(panel: Panel, logs: Floats) -> Floats:
    """How much faster than the week its last three days grew. Weekly counts do not show it."""
    latest = np.log(panel.three_days + OFFSET * 3 / 7)
    faster = (latest - _back(latest, 7)) - (logs - _back(logs, 7))
    return np.nan_to_num(faster.clip(-0.5, 0.5) * _beyond_chance(panel.three_days / 3))


def _peak(panel: Panel, setting: Setting, day: Ints, region: Ints) -> Floats:
    """The usual peak, giving way to the region's own once its past holds most of a year."""
    earlier, days = _back(panel.weeks, 7 * _WAVE), 365 * _PAST_YEARS + 1
    highest = maximum_filter1d(np.nan_to_num(earlier), days, 0, mode="constant", origin=days // 2)
    seen = np.pad((~np.isnan(earlier)).cumsum(axis=0), ((days, 0), (0, 0)))
    weeks = (seen[day + days, region] - seen[day, region]) / 7
    trust = 0.75 * (weeks / _WAVE - 1).clip(0, 1)
    usual = setting.usual_peak * panel.populations[region] / 1e5
    return (highest[day, region] + OFFSET) ** trust * (usual + OFFSET) ** (1 - trust)


def _beyond_chance(admitted: Floats) -> Floats:
    return admitted / (admitted + _HALF_CHANCE)


def _back(values: Floats, days: int) -> Floats:
    earlier = np.full(values.shape, np.nan)
    earlier[days:] = values[: max(len(values) - days, 0)]
    return earlier
