from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.epidemics.made_up import LAST, growing, series
from wardcast.errors import InputError
from wardcast.periods import day_number
from wardcast.tables.kinds.series import read_series
from wardcast.tables.table import Reading

TODAY = day_number(LAST)


def read(table, as_of=TODAY, region="all", **options):
    return read_series(table, Reading(), **options).series(region, as_of)


def test_french_headers_in_any_order_of_rows(tmp_path):
    path = tmp_path / "série.csv"
    path.write_text(
        "Jour;Région;Entrées;Lits occupés\n01/03/2025;06;7;NA\n28/02/2025;06;5;40\n", "utf-8"
    )
    found = read(path, region="06")
    assert found.admissions.tolist() == [5, 7]
    np.testing.assert_equal(found.occupied[:, 0], [40, np.nan])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("level", "before"), [(2, 0), (50, 0), (50, 90_000)])
def test_running_totals_are_noticed_and_can_be_undone(seed, level, before):
    new = np.random.default_rng(seed).poisson(level * np.exp(np.sin(np.arange(60) / 20 + seed)))
    assert read(series(new)).admissions.tolist() == new.tolist()
    with pytest.raises(InputError, match="cumulative"):
        read(series(before + new.cumsum()))
    undone = read(series(before + new.cumsum()), counts="cumulative").admissions
    np.testing.assert_equal(undone, [np.nan, *new[1:]])


@pytest.mark.parametrize("rate", [0, 0.003, 0.02, 0.06, 0.15])
@pytest.mark.parametrize("final", [30, 200, 5000])
def test_steady_growth_is_not_a_running_total(rate, final):
    assert read(series(growing(rate, 60, final))).admissions[-1] == final


def test_weekly_rows_among_daily_ones_are_refused():
    table = pl.concat([series([10] * 30, last=LAST - timedelta(28)), series([70] * 4, step=7)])
    with pytest.raises(InputError, match="mixes daily rows with weekly"):
        read(table)


def test_a_mistyped_year_is_not_the_date_of_the_forecast():
    with pytest.raises(InputError, match=r"row 32.*months after"):
        read(pl.concat([series([10] * 30), series([10], last=LAST + timedelta(365))]))


def test_each_day_has_its_latest_vintage_known_by_then():
    early = series([5, 2], last=LAST - timedelta(1), as_of=[LAST - timedelta(1)] * 2)
    table = pl.concat([early, series([6, 1], as_of=[LAST] * 2)])
    assert read(table, TODAY - 1).admissions.tolist() == [5, 2]
    assert read(table).admissions.tolist() == [5, 6, 1]
