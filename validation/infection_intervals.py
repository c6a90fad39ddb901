"""How often the 95% interval for R holds the true R.

python -m validation.infection_intervals
"""

import numpy as np

from validation.infection_table import TABLE, Exponential, sample
from wardcast.infection.coefficient import adjustment_coefficient, coefficient_limits
from wardcast.infection.tally import Tally, tally_stays
from wardcast.questions.infections.infections import infection_theory

SIZES = (10, 30, 100, 300, 1000)
_NIGHTS = np.arange(121.0)
#: Laws of whole nights, up to a factor.
STAYS = {
    "geometric": 0.85**_NIGHTS,
    "log-normal": np.exp(-((np.log(_NIGHTS + 0.1) - 1.6) ** 2) / 2) / (_NIGHTS + 0.1),
    "3 to 5 nights": 1.0 * (abs(_NIGHTS - 4) <= 1),
    "mostly day cases": np.where(_NIGHTS == 0, 15, 0.8**_NIGHTS),
}
RISKS = {
    "0.001 a night": lambda x: -np.expm1(-0.001 * x),
    "0.004 a night": lambda x: -np.expm1(-0.004 * x),
    "0.05 a night": lambda x: -np.expm1(-0.05 * x),
    "3% a stay": lambda x: np.full_like(x, 0.03),
    "30% a stay": lambda x: np.full_like(x, 0.3),
    "as stay²": lambda x: -np.expm1(-0.001 * x**2),
}


def coverage(tally: Tally, truth: float) -> float:
    low, high = coefficient_limits(tally, adjustment_coefficient(tally))
    return float(np.mean((low <= truth) & (truth <= high)))


def whole_night_coverage(stay: str, risk: str, size: int, samples: int) -> float:
    random = np.random.default_rng(size)
    chances = STAYS[stay] / STAYS[stay].sum()
    truth = infection_theory(dict(zip(_NIGHTS, chances, strict=True)), RISKS[risk]).R
    nights = random.choice(_NIGHTS, samples * size, p=chances)
    event = random.random(len(nights)) < RISKS[risk](nights)
    return coverage(tally_stays(np.repeat(np.arange(samples), size), nights, event), truth)


if __name__ == "__main__":
    print(f"{'Stays':<36}" + "".join(f"{size:>8}" for size in SIZES))
    for row in TABLE:
        truth, random = (
            infection_theory(Exponential(row.rate), row.risk).R,
            np.random.default_rng(0),
        )
        found = [coverage(sample(row, 2000, size, random), truth) for size in SIZES]
        print(f"{row.name:<36}" + "".join(f"{share:>8.1%}" for share in found), flush=True)
    for stay in STAYS:
        for risk in RISKS:
            found = [whole_night_coverage(stay, risk, size, 2000) for size in SIZES]
            print(f"{f'{stay}, {risk}':<36}" + "".join(f"{share:>8.1%}" for share in found))
