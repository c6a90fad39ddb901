"""Pulmonary embolism after hip replacement in 20 hospitals over three years. All synthetic.

As in Emily's case study, hospitals 3 and 13 are out of line. Here the first has always been, and
the second only since the start of the third year.
"""

from datetime import date

import numpy as np
import polars as pl

from wardcast.periods import day_number
from wardcast.questions.example import Example
from wardcast.results.output import csv_bytes

_HOSPITALS, _DAYS = 20, 1096
_FIRST_DAY = day_number(date(2022, 1, 1))
_THIRD_YEAR = day_number(date(2024, 1, 1))


def example() -> Example:
    random = np.random.default_rng(2006)
    hospital = np.repeat(np.arange(_HOSPITALS), random.integers(1200, 2600, _HOSPITALS))
    size = len(hospital)
    start = _FIRST_DAY + random.integers(_DAYS, size=size)
    age = random.normal(random.uniform(68, 74, _HOSPITALS)[hospital], 9).clip(40, 99).round()
    usual_stay = random.permutation(np.linspace(5, 12, _HOSPITALS))[hospital]
    planned = 2 + random.poisson(random.gamma(5, (usual_stay - 2) / 5))

    chance = 0.011 * (planned / 8) ** 0.3 * np.exp(0.03 * (age - 71))
    chance *= np.select([hospital == 2, (hospital == 12) & (start >= _THIRD_YEAR)], [3, 8], 1)
    event = random.random(size) < chance
    onset = start + np.ceil(planned * random.beta(1.5, 2.5, size)).astype(int)
    # An embolism keeps the patient in for longer.
    end = start + planned + event * (2 + random.poisson(4, size))

    stays = pl.DataFrame(
        {
            "provider": [f"Hospital {number + 1:02}" for number in hospital],
            "start": pl.Series(start).cast(pl.Date),
            "end": pl.Series(end).cast(pl.Date),
            "event": np.where(event, "yes", "no"),
            "event_date": pl.Series(onset).cast(pl.Date).set(pl.Series(~event), None),
            "age": age.astype(int),
        }
    ).sort("start", "provider", maintain_order=True)
    return Example(
        command="infections",
        files={"stays.csv": csv_bytes(stays)},
        inputs={"stays": "stays.csv"},
        options={"covariates": ["age"], "baseline_end": "2023-12-31"},
    )
