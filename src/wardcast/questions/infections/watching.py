"""Each provider's series, and the pool's, held against its baseline."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from wardcast.arrays import Flags, Ints
from wardcast.errors import InputError
from wardcast.infection.monitoring import LEAST_BASELINE, Charts, monitor
from wardcast.infection.rate_charts import RateCharts, default_baseline, monitor_rates
from wardcast.infection.tally import sums_by
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.parallel import run_jobs
from wardcast.periods import day_date, day_number
from wardcast.tables.kinds.infection_counts import InfectionCounts
from wardcast.tables.kinds.infection_stays import POOL, UNDATED, InfectionStays


@dataclass(frozen=True)
class Watch:
    baseline_start: date | None
    baseline_end: date | None
    false_signal: float
    seed: int

    @property
    def end(self) -> int | None:
        return None if self.baseline_end is None else day_number(self.baseline_end)


def watch_stays(stays: InfectionStays, watch: Watch, notices: Notices) -> dict[str, Charts]:
    """The charts of the pool and of each provider that has an event and a baseline."""
    series = _series(stays, watch)
    if stays.day is None:
        return {}
    end = None if watch.end is None else min(watch.end, int(stays.day.max()))
    work = partial(monitor, baseline_end=end, false_signal=watch.false_signal, seed=watch.seed)
    jobs = {name: stays.take(own) for name, own in series.items() if stays.event[own].any()}
    found = run_jobs(work, list(jobs.values()), Message("infections.monitoring"))
    charts = {name: chart for name, chart in zip(jobs, found, strict=True) if chart}
    _note_baselines(
        [name for name in jobs if name not in charts],
        [name for name, c in charts.items() if c.in_baseline.sum() < LEAST_BASELINE],
        [name for name, c in charts.items() if c.unsteady_baseline(watch.false_signal)],
        notices,
    )
    return charts


def watch_counts(counts: InfectionCounts, watch: Watch, notices: Notices) -> dict[str, RateCharts]:
    charts, unwatched = {}, []
    series = _series(counts, watch)
    for name, own in series.items():
        assert counts.day is not None
        day, period = np.unique(counts.day[own], return_inverse=True)
        events, bed_days = (sums_by(period, each[own]) for each in (counts.events, counts.bed_days))
        if not events.any():
            continue
        size = default_baseline(day, events) if watch.end is None else int((day <= watch.end).sum())
        if size:
            charts[name] = monitor_rates(
                day, events, bed_days, size, watch.false_signal, watch.seed
            )
        else:
            unwatched.append(name)
    _note_baselines(
        unwatched,
        [name for name, c in charts.items() if c.events[: c.baseline].sum() < LEAST_BASELINE],
        [name for name, c in charts.items() if c.cusum_signal[: c.baseline].any()],
        notices,
    )
    if POOL in charts and counts.day is not None and len(series) > 2:
        _note_missing_providers(counts.day, counts.provider, counts.providers, notices)
    return charts


def _series(read: InfectionStays | InfectionCounts, watch: Watch) -> dict[str, Ints]:
    """The rows of the pool and of each provider, from the start of the baseline on."""
    if read.day is None:
        if watch.baseline_start or watch.baseline_end:
            option = "--baseline-end" if watch.baseline_end else "--baseline-start"
            counted = isinstance(read, InfectionCounts)
            key = "infection_counts.needs_dates" if counted else "infections.baseline_needs_dates"
            raise InputError(Message(key, option=option))
        return {}
    watched: Flags = read.day != UNDATED
    if watch.baseline_start:
        watched &= read.day >= day_number(watch.baseline_start)
        if not watched.any():
            last = day_date(int(read.day.max()))
            raise InputError(
                Message("infections.baseline_too_late", day=watch.baseline_start, last=last)
            )
    rows = np.flatnonzero(watched)
    if watch.end is not None and watch.end < (first := int(read.day[rows].min())):
        about = {"day": watch.baseline_end, "first": day_date(first)}
        raise InputError(Message("infections.baseline_too_early", **about))
    order = rows[np.argsort(read.provider[rows], kind="stable")]
    each = np.split(order, np.searchsorted(read.provider[order], range(1, len(read.providers))))
    return {POOL: order} | dict(zip(read.providers, each, strict=False))


def _note_baselines(
    unwatched: list[str], thin: list[str], unsteady: list[str], notices: Notices
) -> None:
    if unwatched:
        notices.warn("infections.no_baseline", names=unwatched)
    if thin:
        notices.note("infections.thin_baseline", names=thin, least=LEAST_BASELINE)
    if unsteady:
        notices.warn("infections.unsteady_baseline", names=unsteady)


def _note_missing_providers(
    day: Ints, provider: Ints, names: tuple[str, ...], notices: Notices
) -> None:
    """A provider that joins or stops reporting moves the pool's rate, though no risk has moved."""
    throughout = set(provider[day == day.min()]) & set(provider[day == day.max()])
    if absent := [name for index, name in enumerate(names) if index not in throughout]:
        notices.note("infections.pool_changes", names=absent)
