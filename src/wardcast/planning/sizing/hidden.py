"""The patients whom a full ward turned away, put back among its stays.

Its demand is what it admitted, over the time that it had a free bed. Those who came while it had
none are given the stays of others who came at that time of the week.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from wardcast.arrays import Flags, Floats, Ints
from wardcast.periods import OPEN
from wardcast.planning.sizing.guests import find_guests
from wardcast.planning.sizing.hours import ALL_DAY
from wardcast.planning.sizing.visits import Visits, present, visits_of
from wardcast.tables.kinds.stays.reading import Stays

#: `passed`: the census often passed the beds. `waited`: each freed bed was taken at once.
#: `may_wait`: dates alone cannot tell that. `always_full`: too seldom free for a rate to be seen.
Verdict = Literal["room", "passed", "waited", "may_wait", "always_full", "refused"]

_CELLS_A_DAY, _PROBES_A_CELL = 8, 12
#: With no limit, the time over the beds is to that at them as that is to the time one below. A ward
#: that refuses has less than this share of it.
_SELDOM_OVER = 0.2
_FEWEST_FULL_DAYS = 3
#: Minus the logarithm of the chance that a ward with no limit would seem to have one.
_PLAIN_CEILING = 10
#: The largest share refused that can be told, with times and with dates alone.
_MOST_BY_HOUR, _MOST_BY_DAY = 0.9, 0.7
#: The level is smoothed over so many days, and leans on the overall one as on so many patients.
_SMOOTHING, _WORTH = 30, 30
_KERNEL = np.exp(-0.5 * (np.arange(-3 * _SMOOTHING, 3 * _SMOOTHING + 1) / _SMOOTHING) ** 2)
#: The shapes that a day's gamma factor on arrivals may have. Poisson arrivals are kept unless
#: another fits better by so much, in log likelihood.
_POISSON = 1e6
_BURSTS = {_POISSON: 2} | dict.fromkeys((100, 40, 20, 12, 7, 4.5, 3, 2, 1), 0)
#: When a day's discharges may begin and end, as shares of its arrivals. The two plain orders, mixed
#: and discharges first, are kept unless another fits better by so much, in log likelihood.
_WINDOWS = {(begin / 5, end / 5): 0 for end in range(6) for begin in range(min(end + 1, 5))}
_WINDOWS |= {ALL_DAY: 3, (0.0, 0.0): 3}


class Hidden(NamedTuple):
    verdict: Verdict
    #: The shares of its time that the ward was at its beds, and over them.
    full: float
    over: float
    admitted: int = 0
    #: ``[day, cell]``: the patients turned away.
    refused: Ints = np.zeros((0, 1), np.int64)
    #: See `hours.Clock`.
    window: tuple[float, float] = ALL_DAY

    @property
    def share(self) -> float:
        """Of all who asked, those turned away."""
        return float(self.refused.sum() / max(self.refused.sum() + self.admitted, 1))


def with_refused(
    stays: Stays,
    beds: Floats,
    first: int,
    takers: Sequence[Sequence[int]],
    *,
    timed: bool,
    waits: bool,
    seed: int,
) -> tuple[Stays, dict[int, Hidden]]:
    """``beds[day - first, unit]``, NaN where not known, runs to the stays' last day.

    `takers` lists, for each unit, those to which it sends patients when it is full.
    """
    random, (visits, rows) = np.random.default_rng([seed, 1]), visits_of(stays, timed=timed)
    visits = visits._replace(start=visits.start - first, end=visits.end - first)
    beds, found = np.where(beds > 0, beds, np.nan), {}
    for unit in np.flatnonzero((beds > 0).any(axis=0)).tolist():
        own, limit = visits.take(visits.unit == unit), beds[:, unit]
        found[unit] = _by_hour(own, limit, random) if timed else _by_day(own, limit, waits, random)
    if not (refused := {unit: each.refused for unit, each in found.items() if each.refused.any()}):
        return stays, found
    guests, share = find_guests(visits, beds, refused, takers, random)
    copied, delays = [], []
    for unit, counts in refused.items():
        counts = random.binomial(counts, share[unit])
        admitted = round(found[unit].admitted * share[unit])
        found[unit] = found[unit]._replace(refused=counts, admitted=admitted)
        mine = np.setdiff1d(np.flatnonzero(visits.unit == unit), guests)
        like, delay = _look_alikes(visits.take(mine), counts, random)
        copied.append(rows[mine][like])
        delays.append(delay)
    whole = _with_copies(stays, np.concatenate(copied), np.concatenate(delays), first + len(beds))
    kept = np.ones(len(whole.start), bool)
    kept[_rest_of_stays(stays, rows[guests])[0]] = False
    return whole.where(kept), found


def ceilings(visits: Visits, first: int, days: int, *, timed: bool) -> dict[int, int]:
    """The units whose census keeps reaching a number that it never passes, with that number."""
    moments = np.arange(first, first + days, 1 / _CELLS_A_DAY if timed else 1) + 1e-6
    found = {}
    for unit, rows in enumerate(visits.by_unit(0)):
        census = present(visits.start[rows], visits.end[rows], moments)
        top = int(census.max())
        times = (np.diff((census == top) + 0) > 0).sum()
        # With no limit, at least a share of about mean / (mean + top) of these would go higher.
        if top and times * np.log1p(census.mean() / top) > _PLAIN_CEILING:
            found[unit] = top
    return found


def _verdict(census: Ints, beds: Floats, days: int) -> Hidden:
    excess = (census - beds)[beds > 0]
    nearly, full, over = (float(each.mean()) for each in (excess == -1, excess == 0, excess > 0))
    if full * days < _FEWEST_FULL_DAYS and over * days < 1:
        return Hidden("room", full, over)
    passed = over > _SELDOM_OVER * full * min(full / (nearly + 1e-9), 1)
    return Hidden("passed" if passed else "refused", full, over)


def _rates(counts: Floats, exposure: Floats) -> Floats:
    """``[day, cell]``: a smooth level, times a factor for each cell of the week."""
    days, cells = counts.shape
    cell = np.arange(counts.size).reshape(days, cells) % (7 * cells)

    def smooth(values: Floats) -> Floats:
        # The ends of a convolution are slow unless they are padded.
        padded[3 * _SMOOTHING :][:days] = values.sum(axis=1)
        return np.correlate(padded, _KERNEL)[:, None] + _WORTH

    level, padded = np.ones((days, 1)), np.zeros(days + 6 * _SMOOTHING)
    came, around = np.bincount(cell.ravel(), counts.ravel()), smooth(counts)
    for _ in range(3):
        chance = np.bincount(cell.ravel(), (level * exposure).ravel())
        week = (came / np.maximum(chance, 0.5))[cell]
        level = around / smooth(week * exposure)
    # A second pass restores what smoothing took from the season.
    return level * around / smooth(level * week * exposure) * week


def _bursty_rates(counts: Floats, exposure: Floats) -> tuple[Floats, float, Floats]:
    """The rates, each day's times its expected factor; that factor's shape; and each day's count.

    A busy day fills the ward, and so hides more than its share.
    """
    seen, fits = counts.sum(axis=1, keepdims=True), {}
    for size, bonus in _BURSTS.items():
        factor = np.ones_like(seen)
        for _ in range(6):
            rates = _rates(counts, exposure * factor)
            due = (rates * exposure).sum(axis=1, keepdims=True)
            factor = (size + seen) / (size + due)
        fit = special.xlogy(counts, rates).sum() + _log_mixed(seen, due, size).sum()
        fits[fit + bonus] = rates * factor, size, seen
    return fits[max(fits)]


def _log_mixed(count: Floats | Ints, due: Floats, size: float) -> Floats:
    """log E[fⁿ exp(−f due)], for a gamma factor f of mean 1 and that shape."""
    gammas = special.gammaln(size + np.arange(int(count.max()) + 1)) - special.gammaln(size)
    return gammas[count.astype(int)] - count * np.log(size) - (size + count) * np.log1p(due / size)


def _by_hour(own: Visits, beds: Floats, random: np.random.Generator) -> Hidden:
    shape = (len(beds), _CELLS_A_DAY, _PROBES_A_CELL)
    probes = (np.arange(np.prod(shape)) + 0.5) / (_CELLS_A_DAY * _PROBES_A_CELL)
    census = present(own.start, own.end, probes).reshape(shape)
    limit, days = np.broadcast_to(beds[:, None, None], shape), int((beds > 0).sum())
    if (found := _verdict(census, limit, days)).verdict != "refused":
        return found
    came = np.sort(own.start[own.start >= 0])
    came = came[beds[came.astype(int)] > 0]
    counts = np.bincount((came * _CELLS_A_DAY).astype(int), minlength=shape[0] * shape[1])
    rates, size, seen = _bursty_rates(
        counts.reshape(shape[:2]) + 0.0, (census < limit).mean(axis=2)
    )
    # Where patients wait, far more take the last bed than come while it is the only one free.
    last = (present(own.start, own.end, came) >= beds[came.astype(int)]).sum()
    share = (rates * (census == limit - 1).mean(axis=2)).sum() / len(came)
    odds = last * (1 - share) / ((len(came) - last) * share + 1e-9)
    if odds > 2 and last - share * len(came) > 4 * np.sqrt(share * len(came)):
        return found._replace(verdict="waited")
    missed = rates * (census >= limit).mean(axis=2)
    drawn = (missed * random.gamma(size + seen, 1 / (size + seen))).ravel()
    refused = random.multinomial(round(missed.sum()), drawn / (drawn.sum() + 1e-9))
    return _judged(found, len(came), refused.reshape(shape[:2]), _MOST_BY_HOUR)


def _judged(found: Hidden, admitted: int, refused: Ints, most: float) -> Hidden:
    if refused.sum() > most * (refused.sum() + admitted) or found.full > _MOST_BY_HOUR:
        return found._replace(verdict="always_full")
    return found._replace(admitted=admitted, refused=refused)


def _by_day(own: Visits, beds: Floats, waits: bool, random: np.random.Generator) -> Hidden:
    """The hours are unknown, so the order of discharges and arrivals is fitted with the rates."""
    known, days = beds > 0, np.arange(len(beds))
    before, census = (present(own.start, own.end, days + shift) for shift in (-0.5, 0.5))
    if (found := _verdict(census, beds, int(known.sum()))).verdict != "refused":
        return found
    if waits:
        return found._replace(verdict="may_wait")
    came = np.bincount(own.start[own.start >= 0].astype(int), minlength=len(beds)) * known
    left = (before + came - census) * known
    # A day that was over its beds, or whose beds are unknown, is taken to have refused nobody.
    free = np.where(known & (census <= beds), beds - before, 10**6).astype(int)
    usual = came[known].mean()
    more = np.arange(int(4 * found.full * usual + 6 * usual**0.5) + 8)
    asked, room, paths = came[:, None] + more, free[:, None] + more, {}
    for window in _WINDOWS:
        leads = _leads(window, int(asked.max()), int(left.max()))
        enough, beyond = (
            leads[asked, left[:, None], (room + one).clip(0, asked.max() + 1)] for one in (0, 1)
        )
        paths[window] = np.where(more > 0, enough, 1 + 1e-4) - beyond
    fit = cache(lambda window, size: _fit_days(paths[window], asked, known, size))
    size = _POISSON
    for _ in range(3):
        window = max(_WINDOWS, key=lambda each: fit(each, size)[0] + _WINDOWS[each])
        size = max(_BURSTS, key=lambda each: fit(window, each)[0] + _BURSTS[each])
    chances = fit(window, size)[1]
    draws = (chances.cumsum(axis=1)[:, :-1] < random.random((20, len(beds), 1))).sum(axis=2)
    refused = draws[np.abs(draws.sum(axis=1) - (chances @ more).sum()).argmin()]
    return _judged(found, int(came.sum()), refused[:, None], _MOST_BY_DAY)._replace(window=window)


def _leads(window: tuple[float, float], arrivals: int, discharges: int) -> Floats:
    """``[m, d, x]``: the chance that a day's m arrivals ever lead its d discharges by x or more.

    Those beyond the free beds are refused. Within the window the order is random, and by reflection
    m of them lead by m − w with chance C(m + d, w) / C(m + d, m).
    """
    m, d, x = np.ogrid[: arrivals + 1, : discharges + 1, : arrivals + 2]
    w, log = np.arange(discharges + 1), special.gammaln(np.arange(arrivals + discharges + 1) + 1)
    within = np.exp(
        log[m] + log[d] - log[w] - log[(m + d - w).clip(0)],
        where=(w < m) & (w < d),
        out=np.ones((len(m), len(w), len(w))),
    )

    def thinned(chances: Floats, share: float) -> Floats:
        """For arrivals of whom each is one of those counted with that chance."""
        n, k = m[:, 0], m[:, 0, 0]
        logs = log[n] - log[k] - log[(n - k).clip(0)] + special.xlogy(k, share)
        weights = np.exp(
            np.where(k <= n, logs + special.xlogy((n - k).clip(0), 1 - share), -np.inf)
        )
        return np.tensordot(weights, chances, 1)

    begin, end = window
    by_its_end = thinned(within, 1 - begin / end if end else 0)
    whole_day = thinned(by_its_end[m, d, (m - x).clip(0, discharges)] * (x <= m), end)
    return np.where(x <= m - d, 1, whole_day)


def _fit_days(path: Floats, asked: Ints, known: Flags, size: float) -> tuple[float, Floats]:
    """The log likelihood, and ``[day, r]``, the chance that r were refused. By EM.

    `path` is the chance that exactly r are refused, if `asked` come.
    """
    counts, came = np.arange(asked.max() + 1), asked[:, 0] + 0.0
    by_count = _log_mixed(counts, np.zeros(1), size) - special.gammaln(counts + 1)
    # Days run along the last axis, over which sums are quickest.
    logs = np.ascontiguousarray((np.log(path.clip(1e-300)) + by_count[asked]).T)
    more, demand = np.arange(len(logs)) + 0.0, came
    for _ in range(20):
        rates = _rates(demand[:, None], known[:, None] + 0.0)[:, 0] + 1e-9
        damping = np.log1p(rates / size)
        each = np.log(rates) - damping
        joint = logs + more[:, None] * each
        top = joint.max(axis=0)
        weights = np.exp(np.maximum(joint - top, -50))
        total = weights.sum(axis=0)
        before, demand = demand.sum(), came + more @ weights / total
        if demand.sum() < 1.001 * before:
            break
    fit = top + np.log(total) + came * each - size * damping
    return float(fit[known].sum()), (weights / total).T


def _look_alikes(own: Visits, refused: Ints, random: np.random.Generator) -> tuple[Ints, Ints]:
    """For each patient refused, a visit begun in the same cell of the week, and the days between.

    They are spread evenly over the lengths of stay, so that chance adds little to the load.
    """
    days, cells = refused.shape
    wanted = np.repeat(np.arange(refused.size), refused.ravel())
    ended = own.end < days
    # The latest visits have ended only if they were short.
    margin = min(np.quantile((own.end - own.start)[ended], 0.99) if ended.any() else 0, days / 3)
    cell = np.floor(own.start * cells).astype(int) % (7 * cells)
    usable = ended & (own.start >= 0) & (own.start < days - margin)
    like = np.zeros(len(wanted), np.int64)
    for each in np.unique(wanted % (7 * cells)):
        pool = np.flatnonzero(usable & (cell == each))
        pool = pool if len(pool) else np.flatnonzero(cell == each)
        pool = pool if len(pool) else np.arange(len(cell))
        pool = pool[np.argsort((own.end - own.start)[pool], kind="stable")]
        slots = random.permutation(np.flatnonzero(wanted % (7 * cells) == each))
        spots = (np.arange(len(slots)) + random.random()) / len(slots)
        like[slots] = pool[(spots * len(pool)).astype(int)]
    return like, wanted // cells - np.floor(own.start[like]).astype(int)


def _rest_of_stays(stays: Stays, rows: Ints) -> tuple[Ints, Ints]:
    """Each of the `rows` and those after it in its stay; and which of the `rows` each follows."""
    firsts = np.append(np.flatnonzero(stays.first), len(stays.first))
    lengths = firsts[np.searchsorted(firsts, rows, "right")] - rows
    owner = np.repeat(np.arange(len(rows)), lengths)
    return rows[owner] + np.arange(len(owner)) - (lengths.cumsum() - lengths)[owner], owner


def _with_copies(stays: Stays, rows: Ints, delays: Ints, after: int) -> Stays:
    """Each row and the rest of its stay, so many days later, as a stay of its own."""
    source, owner = _rest_of_stays(stays, rows)
    delay = delays[owner]
    columns = {
        name: column
        for name, column in vars(stays).items()
        if isinstance(column, np.ndarray) and name != "unit_of_state"
    }
    copies = {name: column[source] for name, column in columns.items()}
    end = np.where(copies["end"] == OPEN, OPEN, copies["end"] + delay)
    copies |= {"start": copies["start"] + delay, "end": np.where(end < after, end, OPEN)}
    copies["first"], begun = source == rows[owner], copies["start"] < after
    both: dict[str, Any] = {
        name: np.append(column, copies[name][begun].astype(column.dtype))
        for name, column in columns.items()
    }
    return replace(stays, **both)
