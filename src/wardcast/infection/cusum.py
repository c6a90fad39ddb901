"""The risk-adjusted CUSUM, tuned to a doubling of the odds of an event.

A stay adds its log likelihood ratio: log 2 if it had an event, less its *allowance*,
Σ log(1 + p) over its trials. The sum never falls below 0, and restarts after a signal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from wardcast.arrays import Flags, Floats
from wardcast.compiled import compiled
from wardcast.infection.gap_chart import plausible_shares
from wardcast.infection.lengthening import added_nights, discounted
from wardcast.infection.risk_model import fit_risk, stay_trials
from wardcast.infection.tally import sums_by
from wardcast.tables.kinds.infection_stays import InfectionStays

EVENT_SCORE = float(np.log(2))
_RUNS, _EVENTS_PER_RUN = 500, 200


def allowances(baseline: InfectionStays, stays: InfectionStays) -> Floats:
    """Of each of `stays`, by the risk model of `baseline`."""
    learnt = stay_trials(baseline, merged=True)
    added = added_nights(learnt)
    model, trials = fit_risk(discounted(learnt, added)), discounted(stay_trials(stays), added)
    return sums_by(trials.stay, trials.count * np.log1p(expit(model.log_odds(trials))))


@compiled
def cusum_path(scores: Floats, limit: float) -> Floats:
    """The sum after each stay."""
    path = np.empty(len(scores))
    level = 0.0
    for stay in range(len(scores)):
        path[stay] = max(0.0, level + scores[stay])
        level = 0.0 if path[stay] > limit else path[stay]
    return path


@dataclass(frozen=True)
class UnchangedRisk:
    """Simulated futures in which the risk is still that of the baseline: ``[run, event]``."""

    #: What the uninfected stays before each event take off, and what the event's stay adds.
    falls: Floats
    rises: Floats

    def signal_rate(self, limit: float) -> float:
        """False signals per event."""
        return _count_signals(self.falls, self.rises, limit) / self.falls.size

    def limit(self, false_signal: float) -> float:
        low, high = 0.0, _EVENTS_PER_RUN * EVENT_SCORE
        for _ in range(14):
            middle = (low + high) / 2
            low, high = (middle, high) if self.signal_rate(middle) > false_signal else (low, middle)
        return high


def unchanged_risk(allowance: Floats, event: Flags, random: np.random.Generator) -> UnchangedRisk:
    """Each run takes one of the risks that could have given these baseline stays."""
    shape = (_RUNS, _EVENTS_PER_RUN)
    # A further half event gives the law of the exact upper limit, the safe side for a rise.
    shares = plausible_shares(event.sum() + 0.5, len(event) + 0.5, (np.arange(_RUNS) + 0.5) / _RUNS)
    clear, infected = (allowance[kind] if kind.any() else allowance for kind in (~event, event))
    between = random.geometric(shares[:, None], shape) - 1
    # The sum of that many allowances, as the gamma law with its mean and variance.
    scale = max(clear.var() / clear.mean(), 1e-9 * clear.mean())
    falls = random.gamma(between * (clear.mean() / scale), scale)
    return UnchangedRisk(falls, EVENT_SCORE - random.choice(infected, shape))


@compiled
def _count_signals(falls: Floats, rises: Floats, limit: float) -> int:
    signals = 0
    for run in range(falls.shape[0]):
        level = 0.0
        for event in range(falls.shape[1]):
            level = max(0.0, max(0.0, level - falls[run, event]) + rises[run, event])
            if level > limit:
                signals += 1
                level = 0.0
    return signals
