"""One series of counts and bed-days, held against its own baseline: a rate chart and a CUSUM."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, chdtrc, gammaincinv

from wardcast.arrays import Flags, Floats, Ints
from wardcast.infection.cusum import EVENT_SCORE, UnchangedRisk, cusum_path
from wardcast.infection.monitoring import LEAST_BASELINE, worst_stretch
from wardcast.infection.movement import Contrast, Movement, movement

_RUNS, _PERIODS_PER_RUN = 1000, 100
#: Fewer periods than this cannot show that counts vary by more than chance.
_LEAST_PERIODS = 6
#: Makes a normal tail of 1 in 10,000 about as wide as Student's, whose variance is estimated.
_WIDENING = 8


@dataclass(frozen=True)
class RateCharts:
    """The arrays have an entry for each period."""

    day: Ints
    events: Floats
    bed_days: Floats
    #: How many of the periods are the baseline.
    baseline: int
    #: The events of each period at the baseline's rate, and the counts beyond which it signals.
    usual: Floats
    lower: Floats
    upper: Floats
    cusum: Floats
    cusum_limit: float
    movement: Movement
    #: The one-sided P value of the worst stretch since the baseline.
    p_worst: float

    @property
    def in_baseline(self) -> Flags:
        return np.arange(len(self.day)) < self.baseline

    @property
    def high(self) -> Flags:
        return self.events > self.upper

    @property
    def low(self) -> Flags:
        return self.events < self.lower

    @property
    def cusum_signal(self) -> Flags:
        return self.cusum > self.cusum_limit

    @property
    def signals_rise(self) -> Flags:
        """In a large series a rise is plain on the rate chart long before it nears a doubling."""
        return self.cusum_signal | self.high


def monitor_rates(
    day: Ints, events: Floats, bed_days: Floats, baseline: int, false_signal: float, seed: int
) -> RateCharts:
    """`false_signal` is the chance, in each period, that a chart signals a rise when none is."""
    seen, exposure = events[:baseline].sum(), bed_days[:baseline].sum()
    usual = max(seen, 0.5) * bed_days / exposure
    dispersion = _dispersion(events, bed_days)
    # The log likelihood ratio of a doubled rate.
    scores = (EVENT_SCORE * events - usual) / dispersion
    random = np.random.default_rng(seed)
    limit = _cusum_limit(usual[:baseline] / dispersion, seen / dispersion, false_signal, random)
    worst = worst_stretch(scores, baseline)
    lower, upper = _count_limits(seen, bed_days / exposure, dispersion, false_signal)
    stretch = Contrast(events[worst].sum(), seen, bed_days[worst].sum() / exposure, dispersion)
    return RateCharts(
        day=day,
        events=events,
        bed_days=bed_days,
        baseline=baseline,
        usual=usual,
        lower=lower,
        upper=upper,
        cusum=np.concatenate([cusum_path(part, limit) for part in np.split(scores, [baseline])]),
        cusum_limit=limit,
        movement=movement(day, events, bed_days, baseline, dispersion),
        p_worst=stretch.p_higher,
    )


def default_baseline(day: Ints, events: Floats) -> int:
    """How many periods: the first year, which holds every season, or the first half if shorter.

    It goes on to the 20th event, though never past the middle.
    """
    year, half = int(np.searchsorted(day, day[0] + 360)), max(len(day) // 2, 1)
    if 3 * year > 2 * len(day):
        return half
    return max(year, min(int(np.searchsorted(np.cumsum(events), LEAST_BASELINE)) + 1, half))


def _dispersion(events: Floats, bed_days: Floats) -> float:
    """Infections come in clusters, so counts may vary by more than Poisson's law allows.

    It is measured between neighbouring periods, which a change of level hardly affects, and
    widened for its own error. The largest jumps are left out, or an outbreak would hide itself.
    """
    pair, share = events[1:] + events[:-1], bed_days[1:] / (bed_days[1:] + bed_days[:-1])
    told = pair > 0
    if told.sum() < _LEAST_PERIODS:
        return 1.0
    squares = ((events[1:] - pair * share) ** 2)[told] / (pair * share * (1 - share))[told]
    # 0.455 is the median of a squared normal deviate.
    squares = squares[squares < 9 * max(np.median(squares) / 0.455, 1)]
    spread = float(squares.mean())
    freedom = 2 / 3 * len(squares)
    return spread * (1 + _WIDENING / freedom) if chdtrc(freedom, freedom * spread) < 0.1 else 1.0


def _count_limits(
    seen: float, exposure: Floats, dispersion: float, false_signal: float
) -> tuple[Floats, Floats]:
    """From the law of a count given the baseline's, so that short baselines give wide limits."""

    def at_least(count: Floats) -> Floats:
        share = exposure / (1 + exposure)
        return betainc(np.maximum(count, 1e-9) / dispersion, seen / dispersion + 0.5, share)

    def last_count(chance: float) -> Floats:
        low, high = np.zeros(len(exposure)), np.ceil(100 * (seen + dispersion) * (exposure + 1))
        while (high - low > 1).any():
            middle = (low + high) // 2
            likely = at_least(middle) > chance
            low, high = np.where(likely, middle, low), np.where(likely, high, middle)
        return low

    # One event is never a pattern.
    return last_count(1 - false_signal), np.maximum(last_count(false_signal), 1)


def _cusum_limit(
    usual: Floats, seen: float, false_signal: float, random: np.random.Generator
) -> float:
    """Each simulated run takes one of the rates that could have given the baseline."""
    levels = gammaincinv(seen + 1, (np.arange(_RUNS) + 0.5) / _RUNS) / usual.sum()
    means = random.choice(usual, (_RUNS, _PERIODS_PER_RUN))
    scores = EVENT_SCORE * random.poisson(levels[:, None] * means) - means
    return max(UnchangedRisk(np.zeros_like(scores), scores).limit(false_signal), EVENT_SCORE)
