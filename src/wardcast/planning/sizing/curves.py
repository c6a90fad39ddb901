"""What each ward comes to with each number of beds, the others having theirs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.sizing import erlang
from wardcast.planning.sizing.erlang import Rule
from wardcast.planning.sizing.filling import lowest_free_bed, waits_in_turn
from wardcast.planning.sizing.visits import present
from wardcast.planning.sizing.years import Years

#: A queue whose load is nearer than this to its beds does not settle within any simulation.
SATURATED = 0.99
#: The seasons of a period, and the batches of years from which a standard error is taken.
OTHER, DEC_FEB, JUN_AUG = range(3)
_BATCHES = 20
_NAN = float("nan")


class Row(NamedTuple):
    """Shares of the ward's own patients, but for `occupancy` and `p_full`, which are of time."""

    #: The share who find no bed in it at once, with its standard error.
    risk: float = _NAN
    risk_se: float = _NAN
    risk_dec_feb: float = _NAN
    risk_jun_aug: float = _NAN
    occupancy: float = _NAN
    p_full: float = _NAN
    p_refused: float = _NAN
    p_wait: float = _NAN
    #: In periods, over all patients.
    mean_wait: float = _NAN
    #: Its patients who lie elsewhere, on average.
    outliers: float = _NAN
    #: In each period, here and in the wards tied to it: patients with no bed, or periods waited.
    harm: float = _NAN
    #: Whether the figures are missing only because they, and its stability, cannot be told.
    untold: bool = False

    @property
    def unstable(self) -> bool | None:
        return None if self.untold else bool(np.isnan(self.risk))


Curve = Callable[[int], Row]


@dataclass(frozen=True)
class Span:
    """The years that count, and the season of each period of a year."""

    years: Years
    seasons: Ints

    @property
    def periods(self) -> float:
        return self.years.until - self.years.since

    def bins(self, times: Floats) -> Ints:
        """A batch and a season for each time, from 1 on; 0 outside the years that count."""
        year, period = np.divmod(times.astype(np.int64), self.years.length)
        year -= self.years.run_in
        batch = year * min(_BATCHES, self.years.count) // self.years.count
        return (1 + 3 * batch + self.seasons[period]) * ((year >= 0) & (year < self.years.count))


@dataclass(frozen=True)
class Tally:
    """Some requests for beds, by their `Span.bins`."""

    bins: Ints
    span: Span

    def _by_bin(self, bins: Ints) -> Floats:
        return np.bincount(bins, minlength=1 + 3 * _BATCHES)[1:].reshape(_BATCHES, 3) + 0.0

    @cached_property
    def _asked(self) -> Floats:
        return self._by_bin(self.bins)

    @cached_property
    def counted(self) -> Flags:
        return self.bins > 0

    def mean(self, values: Floats | Flags) -> float:
        """For each request."""
        return float(values.sum(where=self.counted) / max(self._asked.sum(), 1))

    def rate(self, values: Floats | Flags) -> float:
        """For each period."""
        return float(values.sum(where=self.counted) / self.span.periods)

    def row(self, missed: Flags, **others: Any) -> Row:
        return self.row_of(self._by_bin(self.bins[missed]), **others)

    def at_least(self, ranks: Ints, most: int) -> Floats:
        """``[rank, batch, season]``: the requests of that rank or more, for ranks up to `most`."""
        width = 1 + 3 * _BATCHES
        counts = np.bincount(ranks * width + self.bins, minlength=(most + 1) * width)
        return (
            counts.reshape(-1, width)[::-1, 1:].cumsum(axis=0)[::-1].reshape(-1, _BATCHES, 3) + 0.0
        )

    def row_of(self, hits: Floats, **others: Any) -> Row:
        asked = self._asked
        risk = hits.sum() / max(asked.sum(), 1)
        batches = max(int(asked.any(axis=1).sum()), 2)
        squares = (((hits - risk * asked).sum(axis=1)) ** 2).sum() * batches / (batches - 1)
        winter, summer = [
            hits[:, each].sum() / asked[:, each].sum() if asked[:, each].any() else _NAN
            for each in (DEC_FEB, JUN_AUG)
        ]
        row = Row(risk, squares**0.5 / max(asked.sum(), 1), winter, summer)
        row = row._replace(p_refused=0.0, p_wait=0.0, mean_wait=0.0, outliers=0.0)
        return row._replace(harm=hits.sum() / self.span.periods)._replace(**others)


class Requests(NamedTuple):
    """For one ward's beds, in order of time."""

    start: Floats
    end: Floats
    #: Under `overflow`: whether each is the ward's own patient; and of those who find it full, the
    #: share who find no other bed.
    own: Flags | None = None
    lost: float = 1.0


def exact(rule: Rule, load: float, entries: float) -> Curve:
    def row(beds: int) -> Row:
        wait = outliers = 0.0
        if rule == "wait":
            if load >= beds * (1 - 1e-9):
                return Row()
            risk, used = float(erlang.delayed(beds, load)), load
            wait = risk * load / entries / (beds - load)
        elif rule == "extra":
            risk = float(erlang.at_least(beds, load))
            outliers = load * risk - beds * float(erlang.at_least(beds + 1, load))
            used = load - outliers
        else:
            risk = float(erlang.refused(beds, load))
            used = load * (1 - risk)
        lost, held, harm = risk * (rule == "refuse"), risk * (rule == "wait"), wait or risk
        return Row(
            risk, 0, risk, risk, used / beds, risk, lost, held, wait, outliers, harm * entries
        )

    return row


def alone(rule: Rule, requests: Requests, span: Span) -> Curve:
    """A ward whose requests do not depend on its beds."""
    return {"wait": _waiting, "extra": _extra}.get(rule, _refusing)(requests, span)


def _refusing(requests: Requests, span: Span) -> Curve:
    start, end, own, lost = requests
    everyone, length = Tally(span.bins(start), span), end - start
    ours = everyone if own is None else Tally(everyone.bins * own, span)
    bed, full = lowest_free_bed(start, end, len(start) + 1, span.years.since)
    most = min(int(bed.max(initial=0)) + 2, len(full) - 1)
    used = np.bincount(bed, length * everyone.counted, most).cumsum() / span.periods
    missed = ours.at_least(bed, most)
    away = np.bincount(bed, length * ours.counted, most + 1)[::-1].cumsum()[::-1] / span.periods

    def row(beds: int) -> Row:
        last = min(beds, most)
        found = ours.row_of(
            missed[last], occupancy=used[last - 1] / beds, p_full=full[last] / span.periods
        )
        return found._replace(p_refused=found.risk * lost, outliers=away[last] * (1 - lost))

    return row


def _waiting(requests: Requests, span: Span) -> Curve:
    tally = Tally(span.bins(requests.start), span)
    load = tally.rate(requests.end - requests.start)

    def row(beds: int) -> Row:
        if load >= SATURATED * beds:
            return Row()
        waits, full = waits_in_turn(requests.start, requests.end, beds, span.years.since)
        return waiting_row(tally, waits, load / beds, full)

    return row


def waiting_row(tally: Tally, waits: Floats, occupancy: float, full: float) -> Row:
    row = tally.row(waits > 0, occupancy=occupancy, p_full=min(full / tally.span.periods, 1))
    return row._replace(p_wait=row.risk, mean_wait=tally.mean(waits), harm=tally.rate(waits))


def _extra(requests: Requests, span: Span) -> Curve:
    start, end = requests.start, requests.end
    tally = Tally(span.bins(start), span)
    # A visit of no length has left as it came, and must not be counted as gone before it.
    gone = np.searchsorted(np.sort(np.maximum(end, np.nextafter(start, np.inf))), start, "right")
    met = np.arange(len(start)) - gone
    moments = np.arange(span.years.since, span.years.until, 0.618 * min(1, span.periods / 1e5))
    census = np.bincount(present(start, end, moments)) / len(moments)

    def row(beds: int) -> Row:
        used = float(census @ np.minimum(np.arange(len(census)), beds))
        lying = float(census @ np.arange(len(census))) - used
        full = census[beds:].sum()
        return tally.row(met >= beds, occupancy=used / beds, p_full=full, outliers=lying)

    return row
