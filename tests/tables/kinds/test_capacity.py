from datetime import date

import numpy as np
import pytest

from tests.tables.samples import saved
from wardcast.tables.kinds.capacity import read_capacity
from wardcast.tables.table import Reading

DAYS = [date(2025, 3, day) for day in range(3, 8)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("ICU,12,\nICU,,2025-03-05", "row 3 gives \"ICU\" no capacity"),
        ("ICU,12,\nICU,,2025-03-05", "not assessed from 5 March 2025 on"),
        ("ICU,n/a,\nICU,12,2025-03-05", "before 5 March"),
        ("ICU,12,\nICU,NaN,2025-03-04\nICU,9,2025-03-06", "from 4 March 2025 until"),
        ("ICU,,", "on any day"),
        ("ICU,12,\nICU,,2025-04-05", None),
        ("ICU,,\nICU,12,2025-03-03", None),
    ],
)  # fmt: skip
def test_a_blank_is_warned_of_if_it_leaves_a_day_without_capacity(tmp_path, rows, words):
    reading = Reading()
    beds = read_capacity(saved(tmp_path, f"unit,capacity,date\n{rows}\n"), ["ICU"], DAYS, reading)
    warnings = [str(notice) for notice in reading.notices if notice.warning]
    assert len(warnings) == np.isnan(beds).any() == bool(words)
    assert all(words in warning for warning in warnings)
