"""One series of stays, laid end to end in time and held against its own baseline."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import gammainc

from wardcast.arrays import Flags, Floats, Ints
from wardcast.infection.cusum import EVENT_SCORE, allowances, cusum_path, unchanged_risk
from wardcast.infection.gap_chart import GapLimits, gap_limits
from wardcast.infection.movement import Contrast, Movement, movement
from wardcast.infection.tally import tally_stays
from wardcast.tables.kinds.infection_stays import InfectionStays

#: A baseline of fewer events gives wide limits.
LEAST_BASELINE = 20
_BASELINE_SIZES = (50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000)
#: How many independent looks the search for the worst stretch amounts to, found by simulation.
_STRETCHES_PER_EVENT = 3


class Watched(Protocol):
    """The charts of stays or of counts."""

    @property
    def in_baseline(self) -> Flags: ...
    @property
    def signals_rise(self) -> Flags: ...
    @property
    def movement(self) -> Movement: ...
    @property
    def p_worst(self) -> float: ...


@dataclass(frozen=True)
class Charts:
    """Both charts of a series. The arrays have an entry for each event."""

    day: Ints
    gap: Floats
    cusum: Floats
    baseline_end: int
    limits: GapLimits
    cusum_limit: float
    #: Events after the baseline that its risk would have given.
    expected: float
    movement: Movement
    #: The one-sided P value of the worst stretch since the baseline.
    p_worst: float

    @property
    def in_baseline(self) -> Flags:
        return self.day <= self.baseline_end

    @property
    def pair(self) -> Floats:
        """The bed-days of each gap and the one before."""
        return self.gap + np.concatenate([[np.nan], self.gap[:-1]])

    @property
    def short(self) -> Flags:
        return (self.gap < self.limits.lower) | (self.pair < self.limits.pair_lower)

    @property
    def long(self) -> Flags:
        return self.gap > self.limits.upper

    @property
    def cusum_signal(self) -> Flags:
        return self.cusum > self.cusum_limit

    @property
    def signals_rise(self) -> Flags:
        return self.cusum_signal

    def unsteady_baseline(self, false_signal: float) -> bool:
        """Whether the CUSUM signalled within the baseline more often than chance would have it."""
        signals = self.cusum_signal[self.in_baseline]
        return bool(signals.any() and gammainc(signals.sum(), false_signal * len(signals)) < 0.1)


def monitor(
    stays: InfectionStays, baseline_end: int | None, false_signal: float, seed: int
) -> Charts | None:
    """None if there is no event to chart, or no night in the baseline."""
    if stays.day is None or not stays.event.any():
        return None
    ties, futures = np.random.default_rng(seed).spawn(2)
    order = _in_time(stays, stays.day, ties)
    day = stays.day[order]
    stays = replace(stays.take(order), provider=np.zeros(len(order), np.int32))
    end = default_baseline_end(day, stays.event) if baseline_end is None else baseline_end
    size = int(np.searchsorted(day, end, side="right"))
    baseline = stays.take(np.arange(size))
    if not baseline.nights.any():
        return None
    allowance = allowances(baseline, stays)
    unchanged = unchanged_risk(allowance[:size], baseline.event, futures)
    limit = unchanged.limit(false_signal)
    scores = EVENT_SCORE * stays.event - allowance
    path = np.concatenate([cusum_path(scores[:size], limit), cusum_path(scores[size:], limit)])
    worst = worst_stretch(scores, size)
    exposure = allowance[worst].sum() / allowance[:size].sum()
    tally = tally_stays(baseline.provider, baseline.nights, baseline.event)
    return Charts(
        day=day[stays.event],
        gap=np.diff(np.cumsum(stays.nights)[stays.event], prepend=0),
        cusum=path[stays.event],
        baseline_end=end,
        limits=gap_limits(tally, false_signal),
        cusum_limit=limit,
        expected=max(baseline.event.sum(), 0.5) * allowance[size:].sum() / allowance[:size].sum(),
        movement=movement(day, stays.event.astype(float), allowance, size),
        p_worst=Contrast(stays.event[worst].sum(), baseline.event.sum(), exposure).p_higher,
    )


def risen(charts: Mapping[str, Watched], false_flag: float) -> list[str]:
    """The series with a signal of a rise that chance does not explain.

    Many charts, kept for long enough, are sure to give some false signal. So half of `false_flag`
    is shared among the series, and half among the stretches that they could have picked out.
    """
    stretches = _STRETCHES_PER_EVENT * sum((~chart.in_baseline).sum() for chart in charts.values())
    return [
        name
        for name, chart in charts.items()
        if chart.signals_rise[~chart.in_baseline].any()
        and min(chart.movement.since.p_higher * len(charts), chart.p_worst * stretches)
        < false_flag / 2
    ]


def default_baseline_end(day: Ints, event: Flags) -> int:
    """The day of the 20th event; of the 50th once there are 100, the 100th at 200, and so on.

    So new stays seldom move it. With under 20 events it is the middle of the period.
    """
    event_days = day[event]
    if len(event_days) < LEAST_BASELINE:
        return int(day[0] + day[-1]) // 2
    sizes = [size for size in _BASELINE_SIZES if 2 * size <= len(event_days)]
    return int(event_days[max(sizes, default=LEAST_BASELINE) - 1])


def _in_time(stays: InfectionStays, day: Ints, random: np.random.Generator) -> Ints:
    """Stays of one day are shuffled: a file sorted by its event column would look like clusters.

    The shuffle depends neither on the order of the rows nor on later days.
    """
    length = stays.nights if stays.at_risk is None else stays.at_risk
    fixed = np.lexsort((*stays.covariates.T, length, stays.nights, stays.event, day))
    return fixed[np.argsort(day[fixed] + random.random(len(fixed)) / 2)]


def worst_stretch(scores: Floats, first: int) -> slice:
    """The run of stays, from `first` on, whose scores have the largest sum."""
    totals = np.concatenate([[0], np.cumsum(scores[first:])])
    end = int(np.argmax(totals - np.minimum.accumulate(totals)))
    return slice(first + int(np.argmin(totals[: end + 1])), first + end)
