"""How often `infections` flags a provider, wrongly and rightly, in simulated regions.

python -m validation.infection_flags [REGIONS]
"""

import sys
from dataclasses import dataclass

import numpy as np

from wardcast.infection.comparison import compare_providers
from wardcast.infection.risk_model import stay_trials
from wardcast.tables.kinds.infection_stays import InfectionStays


@dataclass(frozen=True)
class Region:
    sizes: tuple[int, ...] = (800,) * 20
    #: Providers' mean stays are spread evenly over this range, in random order.
    mean_stays: tuple[float, float] = (4, 12)
    #: Stays are geometric or else, as after planned surgery, close to their mean.
    planned: bool = False
    #: A stay of x nights has an event with chance 1 − exp(−hazard × 8 × (x / 8) ** power).
    hazard: float = 0.004
    power: float = 1
    #: The standard deviation of providers' log risks, and whether risks are gamma or log-normal.
    spread: float = 0
    gamma: bool = False
    #: What the risks of the first providers are multiplied by.
    outliers: tuple[float, ...] = ()
    #: Nights that an event adds to its stay, and whether events are dated.
    prolongs: int = 0
    dated: bool = False


def simulate(region: Region, random: np.random.Generator) -> InfectionStays:
    count = len(region.sizes)
    provider = np.repeat(np.arange(count), region.sizes)
    mean = random.permutation(np.linspace(*region.mean_stays, count))
    nights = random.geometric(1 / mean[provider]).astype(float)
    if region.planned:
        nights = 1.0 + random.poisson(mean[provider] - 1)
    factor = np.exp(region.spread * random.normal(size=count))
    if region.gamma:
        factor = random.gamma(region.spread**-2, region.spread**2, count)
    factor[: len(region.outliers)] = region.outliers
    scale = 8 * region.hazard * factor[provider]
    exposure = random.exponential(size=len(nights)) / scale
    event = exposure < (nights / 8) ** region.power
    at_risk = None
    if region.dated:
        at_risk = np.where(event, np.ceil(8 * exposure ** (1 / region.power)), nights)
    nights = nights + region.prolongs * event
    return InfectionStays(provider, nights, event, np.empty((len(nights), 0)), at_risk)


def flag_rates(region: Region, regions: int, seed: int = 0) -> tuple[float, float]:
    """The share of regions with a false flag, and the share of outliers flagged the right way."""
    random = np.random.default_rng(seed)
    outliers = len(region.outliers)
    false = found = 0.0
    for _ in range(regions):
        stays = simulate(region, random)
        if stays.event.any():
            flags = compare_providers(stay_trials(stays, merged=True), 0.05).flags()
            false += flags[outliers:].any()
            found += (flags[:outliers] == np.sign(np.log(region.outliers))).sum()
    return false / regions, found / regions / outliers if outliers else np.nan


_UNEQUAL = tuple(np.geomspace(10_000, 5, 30).astype(int).tolist())
_FIFTY = (800,) * 50
REGIONS = {
    "20 equal, mean stays 4 to 12": Region(),
    "the same, risk per stay": Region(power=0),
    "the same, risk as stay²": Region(power=2, hazard=0.002),
    "the same, rare events (2 each)": Region(hazard=0.0003),
    "the same, common events (30%)": Region(hazard=0.06, sizes=(300,) * 20),
    "the same, events add 10 nights": Region(prolongs=10),
    "the same, those events dated": Region(prolongs=10, dated=True),
    "the same, planned, events add 5 nights": Region(planned=True, prolongs=5),
    "the same, risk per stay, add 5 nights": Region(power=0, prolongs=5),
    "the same, planned, risk per stay, add 5 nights": Region(planned=True, power=0, prolongs=5),
    "2 equal": Region(sizes=(800,) * 2),
    "3 equal, risk per stay": Region(sizes=(800,) * 3, power=0),
    "5 equal": Region(sizes=(800,) * 5),
    "30 equal of 5 to 10,000 stays": Region(sizes=_UNEQUAL),
    "100 equal of 30 stays": Region(sizes=(30,) * 100),
    "50, spread 0.15": Region(sizes=_FIFTY, spread=0.15),
    "50, spread 0.3": Region(sizes=_FIFTY, spread=0.3),
    "50, spread 0.5": Region(sizes=_FIFTY, spread=0.5),
    "50, spread 0.3, gamma": Region(sizes=_FIFTY, spread=0.3, gamma=True),
    "50, spread 0.5, gamma": Region(sizes=_FIFTY, spread=0.5, gamma=True),
    "50, spread 0.3, common events": Region(sizes=_FIFTY, spread=0.3, hazard=0.03),
    "20, spread 0.3": Region(spread=0.3),
    "5, spread 0.3": Region(sizes=(800,) * 5, spread=0.3),
    "30 of 5 to 10,000, spread 0.3": Region(sizes=_UNEQUAL, spread=0.3),
    "1 of 20 tripled": Region(outliers=(3,)),
    "1 of 20 tripled, stays of 5": Region(outliers=(3,), mean_stays=(5, 5)),
    "1 of 20 tripled, stays of 8": Region(outliers=(3,), mean_stays=(8, 8)),
    "2 of 20 tripled": Region(outliers=(3, 3)),
    "1 of 20 tripled, spread 0.3": Region(outliers=(3,), spread=0.3),
    "1 of 20 tripled, events add 10 nights": Region(outliers=(3,), prolongs=10),
    "1 of 20 tripled, those events dated": Region(outliers=(3,), prolongs=10, dated=True),
    "1 of 20 tripled, planned, add 5 nights": Region(outliers=(3,), planned=True, prolongs=5),
    "1 of 5 tripled": Region(sizes=(800,) * 5, outliers=(3,)),
    "the largest of 30 tripled": Region(sizes=_UNEQUAL, outliers=(3,)),
    "1 of 20 at a fifth": Region(outliers=(0.2,)),
}

if __name__ == "__main__":
    regions = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    print(f"{'Providers':<48}{'any false flag':>15}{'outlier found':>15}")
    for name, region in REGIONS.items():
        false, found = flag_rates(region, regions)
        print(
            f"{name:<48}{false:>15.1%}{f'{found:.1%}' if region.outliers else '':>15}", flush=True
        )
