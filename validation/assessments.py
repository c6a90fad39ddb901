"""The fit of levels: published values, and forecasts of made-up registers whose future is known.

Run with `python -m validation.assessments`.
"""

from datetime import date, timedelta

import numpy as np
import polars as pl

import wardcast
from validation.data import data_folder

LEVELS = ["level 1", "level 2", "level 3", "dead"]
RATES = np.array([[0, 0.3, 0, 0.08], [0.1, 0, 0.35, 0.15], [0, 0.05, 0, 0.4], [0, 0, 0, 0]])
START, RUN_IN, KNOWN, AHEAD, ENTRANTS, REGISTERS = date(2020, 1, 1), 25, 6, 5, 150, 40


def register(seed):
    """Assessments of the known years, and the number alive at each level `AHEAD` years later."""
    random, rows, later = np.random.default_rng(seed), [], np.zeros(3)
    span = RUN_IN + KNOWN + AHEAD
    for person, now in enumerate(random.uniform(0, span, random.poisson(ENTRANTS * span)) - RUN_IN):
        level, visit, seen = int(random.random() < 0.3), now, False
        while level < 3:
            since, now = now, now + random.exponential(1 / RATES[level].sum())
            later[level] += since <= KNOWN + AHEAD < now
            while visit < now and visit < KNOWN:
                if visit >= 0:
                    rows.append((person, visit, LEVELS[level]))
                    seen = True
                visit += random.uniform(0.5, 1.5)
            level = random.choice(4, p=RATES[level] / RATES[level].sum())
        if seen and now < KNOWN:
            rows.append((person, now, "dead"))
    dated = [(person, START + timedelta(int(time * 365.25)), level) for person, time, level in rows]
    return pl.DataFrame(dated, ["person", "date", "level"], orient="row"), later


def forecasts():
    errors, held = [], []
    for seed in range(REGISTERS):
        rows, later = register(seed)
        census = wardcast.forecast(model=wardcast.fit(rows).model, horizon=AHEAD).census
        last = census.filter(unit="all").row(-1, named=True)
        errors.append(last["mean"] / later.sum() - 1)
        held.append(last["q2.5"] <= later.sum() <= last["q97.5"])
    bias, error = np.mean(errors), np.std(errors) / REGISTERS**0.5
    print(f"{AHEAD} years ahead: bias {bias:+.1%} ± {error:.1%}, mean absolute error ", end="")
    print(f"{np.abs(errors).mean():.1%}; the 95% range held in {sum(held)} of {REGISTERS}")


def published():
    result = wardcast.fit(data_folder() / "populations" / "cav_assessments.csv")
    print(f"cav: -2 log L {result.deviance:.3f}")
    print(result.transitions["chance"].to_numpy().reshape(3, 4).round(4))


if __name__ == "__main__":
    if data_folder().is_dir():
        published()
    forecasts()
