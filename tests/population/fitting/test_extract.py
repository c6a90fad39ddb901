from collections import Counter
from datetime import date

import numpy as np
import polars as pl
import pytest

from wardcast.periods import OPEN
from wardcast.population.fitting.extract import _alike_together
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading


@pytest.mark.parametrize("apart", [1, 30_000], ids=["one number", "too wide for one"])
def test_like_passages_are_counted_together_in_order(apart):
    codes = list(np.random.default_rng(0).choice([-1, apart, OPEN], (6, 900)).astype(np.int32))
    columns = (*codes[:4], codes[4] > 0, codes[4], codes[5] < 0, 0 * codes[5] + OPEN)
    counted = sorted(Counter(zip(*(column.tolist() for column in columns), strict=True)).items())
    rows = _alike_together(columns)
    assert list(zip(*rows, strict=True)) == [(*row, count) for row, count in counted]
    assert [column.dtype for column in rows[:-1]] == [column.dtype for column in columns]


@pytest.mark.parametrize(
    ("numbers", "stays"),
    [(["0", "0"], 1), (["7", "8"], 2), (["7", "07"], 2), (["7", "7 "], 1), (["7", "7.0"], 1)],
)
def test_stays_are_told_apart_by_their_numbers_as_written(numbers, stays):
    days = [date(2025, 1, day) for day in (1, 3, 5)]
    table = pl.DataFrame({"stay": numbers, "unit": ["a", "b"], "start": days[:2], "end": days[1:]})
    assert read_stays(table, Reading()).first.sum() == stays
