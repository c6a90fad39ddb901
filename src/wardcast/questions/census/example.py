"""A synthetic hospital: a year of stays simulated from the model in hospital.yaml."""

from datetime import date, timedelta
from importlib.resources import as_file, files

import numpy as np
import polars as pl

from wardcast.periods import OPEN, day_number
from wardcast.population.engine.build import build_population
from wardcast.population.engine.simulation import simulate_family
from wardcast.population.model.file import Model
from wardcast.questions.example import Example
from wardcast.results.output import csv_bytes
from wardcast.tables.documents import read_document

_AS_OF = date(2025, 3, 3)


def simulated_stays(
    model: Model, as_of: date, days: int, seed: int, run_in: int = 60
) -> pl.DataFrame:
    """Everyone present in the `days` days up to `as_of`, as a hospital would export them."""
    random, last = np.random.default_rng(seed), run_in + days
    population = build_population(model, as_of - timedelta(last), last)
    no_shared_drift = [np.zeros((1, last + 1))] * 2
    tables, people = [], 0
    for family in population.families:
        passages, replication = simulate_family(family, last, no_shared_drift, random)
        unit, names = family.chain.unit[passages.state], np.array(family.states)
        ends_stay = (passages.then >= 0) & (family.chain.unit[passages.then] < 0)
        table = pl.DataFrame(
            {
                "stay": people + passages.person,
                "unit": np.array(population.units)[unit],
                "start": passages.start,
                "end": passages.end,
                "elective": int(any(stream.elective for stream in family.streams)),
                "outcome": np.where(ends_stay, names[passages.then], ""),
            }
        )
        tables.append(table.filter(pl.Series(unit >= 0)))
        people += len(replication)
    days_on = pl.col("start", "end")
    return (
        pl.concat(tables)
        .filter(pl.col("end").max().over("stay") > run_in)
        .sort("start", "stay", maintain_order=True)
        .with_columns(
            pl.when(days_on != OPEN)
            .then(days_on + day_number(as_of) - last)
            .cast(pl.Date)
            .name.keep(),
            pl.format("synthetic-{}", pl.col("stay").rank("dense")).alias("stay"),
            pl.col("outcome").replace("", None),
        )
    )


def example() -> Example:
    with as_file(files("wardcast.questions.census") / "hospital.yaml") as path:
        model, written = read_document(path, Model)[0], path.read_bytes()
    beds = [(name, int(unit.capacity or 0)) for name, unit in model.units.items()]
    capacity = pl.DataFrame(beds, ["unit", "capacity"], orient="row")
    coming = [_AS_OF + timedelta(day) for day in range(1, 5)]
    bookings = pl.DataFrame({"date": coming, "unit": "Surgery", "count": [12, 11, 13, 5]})
    return Example(
        command="forecast",
        files={
            "stays.csv": csv_bytes(simulated_stays(model, _AS_OF, 365, seed=1)),
            "capacity.csv": csv_bytes(capacity),
            "bookings.csv": csv_bytes(bookings),
            "expert-model.yaml": written,
        },
        inputs={"stays": "stays.csv", "capacity": "capacity.csv", "bookings": "bookings.csv"},
        options={"hours": {"nursing": 6}},
    )
