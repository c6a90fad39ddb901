"""How often the monitoring charts signal, with and without a rise, in simulated wards.

python -m validation.infection_charts [SERIES]
"""

import sys
from dataclasses import dataclass

import numpy as np

from wardcast.infection.monitoring import monitor, risen
from wardcast.tables.kinds.infection_stays import InfectionStays

_PER_DAY = 5


@dataclass(frozen=True)
class Ward:
    #: Events expected in the baseline, and after it at the same risk.
    baseline: int = 20
    later: int = 200
    #: A stay of x nights has an event with chance 1 − exp(−hazard × 8 × (x / 8) ** power).
    hazard: float = 0.004
    power: float = 1
    #: What the risk, and the mean stay of 8 nights, are multiplied by after the baseline.
    rise: float = 1
    longer: float = 1
    #: Nights that an event adds to its stay, and whether events are dated.
    prolongs: int = 0
    dated: bool = False


def simulate(ward: Ward, random: np.random.Generator) -> tuple[InfectionStays, int]:
    """The stays, and the last day of their baseline."""
    days_per_event = (1 + 1 / (8 * ward.hazard)) / _PER_DAY
    end = round(ward.baseline * days_per_event)
    start = np.arange(_PER_DAY * round(end + ward.later * days_per_event)) // _PER_DAY
    later = start >= end
    nights = random.geometric(1 / np.where(later, 8 * ward.longer, 8)).astype(float)
    exposure = random.exponential(size=len(start)) / (8 * ward.hazard * ward.rise**later)
    event = exposure < (nights / 8) ** ward.power
    at_risk, day = None, start
    if ward.dated:
        at_risk = np.where(event, np.ceil(8 * exposure ** (1 / ward.power)), nights)
        day = start + np.where(event, at_risk, nights // 2).astype(int)
    nights += ward.prolongs * event
    none = np.empty((len(day), 0))
    return InfectionStays(np.zeros(len(day), np.int32), nights, event, none, at_risk, day), end - 1


def signal_rates(ward: Ward, series: int, false_signal: float = 0.005) -> dict[str, float]:
    """Signals per event after the baseline; and the share of series said to have risen."""
    random = np.random.default_rng(0)
    counts, events, rises, delays = np.zeros(3), 0, 0, []
    for seed in range(series):
        charts = monitor(*simulate(ward, random), false_signal, seed)
        later = ~charts.in_baseline
        counts += [kind[later].sum() for kind in (charts.short, charts.long, charts.cusum_signal)]
        events += later.sum()
        rises += len(risen({"ward": charts}, 0.05))
        delays.append(min(np.flatnonzero(charts.cusum_signal[later]) + 1, default=np.inf))
    rates = dict(zip(("short", "long", "cusum"), counts / events, strict=True))
    return rates | {"risen": rises / series, "delay": float(np.median(delays))}


WARDS = {
    "baseline of 20 events": Ward(),
    "baseline of 5": Ward(baseline=5),
    "baseline of 200": Ward(baseline=200),
    "rare events (0.4% of stays)": Ward(hazard=0.0005),
    "common events (30%)": Ward(hazard=0.05),
    "risk per stay": Ward(power=0),
    "events add 10 nights": Ward(prolongs=10),
    "those events dated": Ward(prolongs=10, dated=True),
    "stays grow by half": Ward(longer=1.5),
    "risk doubles, baseline of 20": Ward(rise=2, later=50),
    "risk doubles, baseline of 200": Ward(rise=2, later=50, baseline=200),
    "risk triples, baseline of 20": Ward(rise=3, later=20),
    "risk triples, events add 10 nights": Ward(rise=3, later=20, prolongs=10),
}

if __name__ == "__main__":
    series = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print("| Ward | Short gaps | Long gaps | CUSUM | Said to have risen | Events to first signal |")
    for name, ward in WARDS.items():
        found = signal_rates(ward, series)
        cells = [f"{found[kind]:.2%}" for kind in ("short", "long", "cusum")]
        delay = f"{found['delay']:.0f}" if ward.rise > 1 else ""
        print("|", " | ".join([name, *cells, f"{found['risen']:.1%}", delay]), "|", flush=True)
