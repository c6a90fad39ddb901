from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import wardcast
from tests.epidemics.made_up import LAST, POPULATION, keys, series

COUNTS = np.random.default_rng(0).poisson(40 * np.exp(np.sin(np.arange(84) / 15)))
QUANTILES = ["q2.5", "q10", "q25", "q50", "q75", "q90", "q97.5"]


def test_each_forecast_is_that_of_epidemic_on_the_data_known_then(cli, tmp_path):
    table = series(COUNTS, beds=np.convolve(COUNTS, 0.85 ** np.arange(60))[:84].round())
    table.with_columns(population=POPULATION).write_csv(tmp_path / "series.csv")
    done = cli(
        "backtest", tmp_path / "series.csv", "--origins", 2, "--horizon", 14, "--out", tmp_path
    )
    assert done.exit_code == 0 and "Occupied beds" in done.stdout
    assert pl.read_csv(tmp_path / "scores.csv").columns == [
        "region", "unit", "horizon", "method", "origins", "wis", "median_error", "coverage_50",
        "coverage_80", "coverage_95",
    ]  # fmt: skip
    forecasts = pl.read_csv(tmp_path / "forecasts.csv", try_parse_dates=True)
    last = forecasts.filter(origin=LAST - timedelta(14))
    alone = wardcast.epidemic(table.head(70), population=POPULATION, horizon=14)
    ours = last.filter(unit="beds", method="wardcast").select(QUANTILES)
    assert ours.rows() == alone.census.filter(unit="beds")[1:].select(QUANTILES).rows()
    weeks = last.filter(unit="admissions", method="persistence")
    assert weeks["observed"].to_list() == [COUNTS[70:77].sum(), COUNTS[77:].sum()]
    assert weeks["q50"].to_list() == [COUNTS[63:70].sum()] * 2


def test_vintages_are_forecast_as_they_stood_and_scored_as_they_became():
    def vintage(weeks, last_count):
        day = LAST - timedelta(7 * (12 - weeks))
        return series([700] * (weeks - 1) + [last_count], day, 7, as_of=[day] * weeks)

    table = pl.concat([vintage(10, 400), vintage(11, 700), vintage(12, 700)])
    result = wardcast.backtest(table, population=POPULATION, horizon=7)
    ours = result.forecasts.filter(method="wardcast")
    assert ours["observed"].to_list() == [700, 700]
    assert ours["q50"][0] < 500 and ours["q50"][1] == pytest.approx(700, rel=0.05)
    assert result.hubverse["reference_date"].unique().to_list() == [LAST - timedelta(7), LAST]


def test_an_origin_that_fails_is_counted_and_the_others_scored():
    late = series(COUNTS[:10], region=["late"] * 10)
    table = pl.concat([series(COUNTS, region=["whole"] * 84), late])
    result = wardcast.backtest(table, population=POPULATION, origins=1, horizon=7)
    assert set(result.scores["region"]) == {"whole"} and "replay.skipped" in keys(result)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (series(COUNTS), {}, "No population"),
        (series(COUNTS[:15]), {"population": POPULATION}, "cover 15 days"),
        (series(COUNTS), {"population": POPULATION, "country": "FR"}, "--country applies to stays"),
    ],
)
def test_refusals(table, options, cause):
    with pytest.raises(wardcast.InputError, match=cause):
        wardcast.backtest(table, **options)
