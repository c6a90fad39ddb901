"""Fitting takes time in proportion to the passages, whatever the number of wards."""

from datetime import date

import numpy as np
import polars as pl

from benchmarks.measure import report, side_by_side
from wardcast.notices import Notices
from wardcast.population.fitting.extract import extract_of
from wardcast.population.fitting.fitted import fit_model
from wardcast.population.fitting.settings import Settings
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading

DAYS = 500


def hospital(wards, a_day=3.5):
    """A quarter of the passages are followed by a transfer to any other ward."""
    random = np.random.default_rng(wards)
    stay = np.arange(int(wards * a_day * DAYS))
    start, ward, parts = (
        random.integers(0, DAYS, len(stay)),
        random.integers(0, wards, len(stay)),
        [],
    )
    while len(stay):
        end = start + random.lognormal(1.2, 0.8, len(stay)).astype(int)
        parts.append(pl.DataFrame({"stay": stay, "unit": ward, "start": start, "end": end}))
        on = (random.random(len(stay)) < 0.25) & (end < DAYS)
        stay, start, ward = (
            stay[on],
            end[on],
            (ward[on] + random.integers(1, wards, on.sum())) % wards,
        )
    passages = pl.concat(parts).with_columns(pl.when(pl.col("end") < DAYS).then("end"))
    first = (date(2023, 1, 2) - date(1970, 1, 1)).days
    return passages.with_columns((pl.col("start", "end") + first).cast(pl.Date))


def fitting(passages):
    extract = extract_of(read_stays(passages, Reading()))
    return lambda: fit_model(extract, extract.last_start, Settings(), Notices())


def main():
    tables = [hospital(wards) for wards in (10, 25, 100)]
    seconds = side_by_side(*map(fitting, tables), rounds=3)
    each = [time / len(table) for time, table in zip(seconds, tables, strict=True)]
    print("10, 25 and 100 wards:", ", ".join(f"{time:.2f} s" for time in seconds))
    report("time a passage, 100 wards ÷ 10 wards", each[2] / each[0], at_most=1.5)


if __name__ == "__main__":
    main()
