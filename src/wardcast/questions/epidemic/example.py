"""A synthetic autumn wave in a region of two million people."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from wardcast.arrays import Floats
from wardcast.epidemics.care import NESTING, care_pathway, six_state_model
from wardcast.epidemics.pathogen import read_pathogen
from wardcast.epidemics.transmission import Seir, follow_rt, steady_state
from wardcast.periods import daily_census
from wardcast.population.engine.simulation import walk
from wardcast.questions.example import Example
from wardcast.results.output import csv_bytes
from wardcast.tables.documents import document_text

POPULATION = 2_000_000
_LAST_DAY, _DAYS, _WARM_UP = date(2025, 11, 16), 133, 63
_WEEKDAYS = np.array([1.1, 1.12, 1.06, 1.03, 1.02, 0.85, 0.82])
_CAPACITY = "unit,capacity\nbeds,750\nicu,150\nventilated,85\n"
_SCENARIOS = """\
# Synthetic. A scenario is one change, or a list of them.
format: 1
scenarios:
  measures in a week:
    from: 2025-11-24
    rt: 0.85
  shorter ICU stays:
    stay: {icu: 0.8}
"""
_PATHOGEN = """\
# A template for --pathogen. Values left out are those of the shipped file.
format: 1
based_on: covid-19
name: a faster, milder variant
latent: 3
severe: 0.015
care: {icu_share: 0.08, ventilated_share: 0.04}
"""


def example() -> Example:
    model = six_state_model(read_pathogen("covid-19").care)
    return Example(
        command="epidemic",
        files={
            "series.csv": csv_bytes(_series(np.random.default_rng(3))),
            "capacity.csv": _CAPACITY.encode(),
            "scenarios.yaml": _SCENARIOS.encode(),
            "pathogen.yaml": _PATHOGEN.encode(),
            "pathway.yaml": document_text(model).encode(),
        },
        inputs={"series": "series.csv", "capacity": "capacity.csv", "scenarios": "scenarios.yaml"},
        options={"population": POPULATION},
    )


def _series(random: np.random.Generator) -> pl.DataFrame:
    days = _WARM_UP + _DAYS
    expected = _expected_admissions(days) * np.tile(_WEEKDAYS, days // 7)
    admissions = random.poisson(expected * random.gamma(200, 1 / 200, days))
    pathway = care_pathway(six_state_model(read_pathogen("covid-19").care))
    start = np.repeat(np.arange(1, days + 1), admissions)
    state = random.choice(len(pathway.entry), len(start), p=pathway.entry)
    keys = random.integers(2**63, size=len(start), dtype=np.uint64)
    passages = walk(pathway.chain, state, start, keys, days)
    level = pathway.chain.unit[passages.state]
    entered, left, unit = (of[level >= 0] for of in (passages.start, passages.end, level))
    census = daily_census(entered, left, unit, 3, _WARM_UP + 1, days) @ NESTING.astype(int)
    return pl.DataFrame(
        {
            "date": [_LAST_DAY - timedelta(days=back) for back in range(_DAYS - 1, -1, -1)],
            "admissions": admissions[_WARM_UP:],
            **dict(zip(("beds", "icu", "ventilated"), census.T, strict=True)),
        }
    )


def _expected_admissions(days: int) -> Floats:
    pathogen = read_pathogen("covid-19")
    seir = Seir(POPULATION, pathogen.latent, pathogen.infectious, pathogen.delay, 1.0, 4)
    start = 20 * steady_state(seir) / pathogen.severe
    start[0] = POPULATION
    rt = np.interp(np.arange(days) - _WARM_UP, [0, 20, 50, 75, 95], [1, 0.88, 0.92, 1.12, 1.24])
    return pathogen.severe * follow_rt(seir, start[None], rt[:, None], 0.0)[0][:, 0]
