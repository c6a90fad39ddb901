"""Do the open stays fit the stays' lengths? One that nobody closed fills a bed for good."""

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.messages import Message
from wardcast.periods import day_date
from wardcast.tables.checks.finding import Finding
from wardcast.tables.checks.ledger import Ledger
from wardcast.tables.kinds.stays.linked import Stays

_FEWEST_FINISHED = 20
_LONGEST = 3650
#: Logs of likelihood ratios: one that is worth adding to others, and one that rules out chance.
_SLIGHT, _EVIDENCE = 2, 7


def never_closed(ledger: Ledger) -> Finding[Stays] | None:
    if not len(ledger.open) or ledger.ended.sum() < _FEWEST_FINISHED:
        return None
    finished, since = _finished(ledger), _since(ledger)
    elapsed, unit = ledger.today - ledger.start[ledger.open], ledger.unit[ledger.open]
    limits, evidence = np.full(len(ledger.units), np.inf), np.zeros(len(ledger.units))
    for index in np.flatnonzero(finished.sum(axis=1) >= _FEWEST_FINISHED):
        # For how many days a passage of each length could be seen to end.
        watched = np.clip(since[index] + 1.0 - np.arange(finished.shape[1]), 1, ledger.days)
        nights = np.sort(elapsed[unit == index])[::-1].astype(np.int64)
        limits[index], evidence[index] = _limit(nights, finished[index], watched)
    # Discharges that go missing in one unit do so in the others, so slight signs add up.
    limits[(evidence < _SLIGHT) | ((evidence[evidence >= _SLIGHT] - 1).sum() < _EVIDENCE)] = np.inf
    stale = elapsed >= np.minimum(limits, _absurd(finished))[unit]
    if not stale.any():
        return None
    found = Message(
        "checks.never_closed",
        count=int(stale.sum()),
        units=[ledger.units[index] for index in np.unique(unit[stale])],
        first=day_date(ledger.today - elapsed[stale].max()),
        last=day_date(ledger.today - elapsed[stale].min()),
        usual=_quantile(finished[np.unique(unit[stale])].sum(axis=0), 0.99),
    )
    return Finding("stale", found, ledger.without(ledger.open[stale]))


def _finished(ledger: Ledger) -> Ints:
    """``[unit, nights]``."""
    nights = np.minimum(ledger.end - ledger.start, _LONGEST) * ledger.ended
    width = int(nights.max()) + 1
    cells = ledger.unit * width + nights
    finished = np.bincount(cells, minlength=len(ledger.units) * width).reshape(-1, width)
    finished[:, 0] -= np.bincount(ledger.unit[~ledger.ended], minlength=len(ledger.units))
    return finished


def _since(ledger: Ledger) -> Ints:
    """The days since each unit's first finished passage began."""
    since = ledger.days - 1 - (ledger.entries > 0).argmax(axis=0)
    earlier = np.flatnonzero(ledger.ended & (ledger.start < ledger.opens))
    np.maximum.at(since, ledger.unit[earlier], ledger.today - ledger.start[earlier])
    return since


def _absurd(finished: Ints) -> Ints:
    """Nights that not even one patient can have spent: ten times the longest finished stay."""
    longest = finished.shape[1] - 1 - (finished[:, ::-1] > 0).argmax(axis=1)
    own = finished.sum(axis=1) >= _FEWEST_FINISHED
    return np.maximum(10 * np.where(own, longest, finished.shape[1] - 1), 180)


def _limit(elapsed: Ints, counts: Ints, watched: Floats) -> tuple[float, float]:
    """The nights beyond which more are present than finished stays account for, and the evidence.

    A finished stay of n nights was present with `elapsed` nights or more on n - `elapsed` days.
    One longer than any seen is added, with a Pareto tail, and the whole is doubled for drift.
    """
    longest = max(int(np.flatnonzero(counts)[-1]), 1)
    seen = 1 + np.flatnonzero(elapsed > _quantile(counts, 0.9))
    # A season of long stays is real, so some must be longer than any season has shown.
    if not len(seen) or elapsed[0] <= min(longest, 4 * _quantile(counts, 0.99)):
        return np.inf, 0
    nights = elapsed[seen - 1]
    beyond = (counts / watched)[::-1].cumsum().cumsum()[::-1]
    unseen = np.where(nights < longest, 1.5 * longest - nights, longest**3 / nights**2 / 2)
    due = np.append(beyond, 0)[np.minimum(nights + 1, len(beyond))]
    due = 2 * (due + unseen / watched[min(longest, len(watched) - 1)])
    evidence = (seen * np.log(seen / due) - seen + due) * (seen > 2 * due)
    return nights[evidence.argmax()], evidence.max()


def _quantile(counts: Ints, share: float) -> int:
    return int(np.searchsorted(counts.cumsum(), share * counts.sum()))
