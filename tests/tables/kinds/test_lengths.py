"""Stays with a start and a length, and no end."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from wardcast.errors import InputError
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading


def export(timed=False):
    """Two passages a stay, under a stay number that only its values tell."""
    random, rows = np.random.default_rng(0), []
    for stay in range(200):
        start = datetime(2025, 1, 1) + timedelta(stay // 3, hours=9 * timed)
        for unit in ("ICU", "Ward"):
            days = int(random.integers(1, 9)) + 0.25 * timed
            rows.append((f"K{stay}", unit, start, start := start + timedelta(days), days))
    rows.append(("K999", "Ward", start, None, None))
    return pl.DataFrame(rows, ["ref", "unit", "start", "end", "days"], orient="row")


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("header", ["LOS", "Length of stay (days)", "Durée de séjour"])
def test_lengths_give_the_stays_that_their_ends_would(header, timed, tmp_path):
    table, reading, path = export(timed), Reading(), tmp_path / "stays.csv"
    table.drop("end").rename({"days": header}).write_csv(path, separator=";", decimal_comma=True)
    found, right = read_stays(path, reading), read_stays(table.drop("days"), Reading())
    assert found.first.sum() == 201
    for name in ("start", "end", "end_time", "state", "first"):
        np.testing.assert_array_equal(getattr(found, name), getattr(right, name))
    assert [n.message.key for n in reading.notices if n.warning] == ["stays.end_from_length"]


def test_naming_the_column_confirms_it_and_a_bad_length_is_set_aside():
    lengths = pl.when(pl.int_range(pl.len()) == 5).then(-1).otherwise("days")
    reading = Reading({"end": "nights"})
    read_stays(export().select("unit", "start", nights=lengths), reading)
    assert [n.message.key for n in reading.notices if n.warning] == ["tables.set_aside"]
    assert reading.rejected_rows().height == 1


def test_an_end_is_preferred_to_a_length():
    reading = Reading()
    read_stays(export().rename({"days": "LOS"}), reading)
    assert "stays.end_from_length" not in [n.message.key for n in reading.notices]


@pytest.mark.parametrize("header", ["LOS (hours)", "Duration", "Discharged"])
def test_other_numbers_are_not_taken_for_days(header):
    with pytest.raises(InputError):
        read_stays(export().drop("end").rename({"days": header}), Reading())
