"""Census forecasts of two real ICUs, beside statsforecast's automatic models."""

import time
import warnings

import numpy as np
import polars as pl

import wardcast
from benchmarks.measure import report
from validation.data import data_folder
from validation.icu_backtest import COLUMNS, icu_stays
from wardcast.evaluation.score_table import score_table
from wardcast.evaluation.scores import weighted_interval_score
from wardcast.periods import day_number
from wardcast.population.engine.census import LEVELS
from wardcast.population.fitting.extract import WARM_UP, extract_of
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading

HORIZON = 14
BOUNDS = ("lo-95", "lo-80", "lo-50", "mean", "hi-50", "hi-80", "hi-95")


def ours(stays, origins):
    began = time.perf_counter()
    made = wardcast.backtest(
        stays, columns=COLUMNS, first_origin="2013-05-01", origins=origins, horizon=HORIZON
    ).forecasts
    return made.filter(pl.col("unit") != "all", method="wardcast"), time.perf_counter() - began


def peer(model, extract, origins):
    """Each peer sees the settled census up to the origin, with a weekly season."""
    began, scores = time.perf_counter(), []
    for origin in origins:
        census = extract.census_on(extract.opens + WARM_UP, origin + HORIZON).astype(float)
        for series in census.T:
            made = model(season_length=7).forecast(
                series[:-HORIZON].copy(), HORIZON, level=[50, 80, 95]
            )
            quantiles = np.column_stack([made[bound] for bound in BOUNDS]).clip(0)
            scores.append(weighted_interval_score(quantiles, LEVELS, series[-HORIZON:]))
    return np.mean(scores), time.perf_counter() - began


def main():
    from statsforecast.models import AutoARIMA, AutoETS

    warnings.simplefilter("ignore")
    stays = icu_stays("DE")
    ours(stays, 1)
    forecasts, seconds = ours(stays, 33)
    wis = score_table(forecasts, ["method"])["wis"].item()
    print(f"wardcast: WIS {wis:.3f} in {seconds:.1f} s, reading and baselines included")
    origins = [day_number(day) for day in forecasts["origin"].unique().sort()]
    extract = extract_of(read_stays(stays, Reading(COLUMNS)))
    for model in (AutoETS, AutoARIMA):
        peer(model, extract, origins[:1])
        their_wis, their_seconds = peer(model, extract, origins)
        print(f"{model.__name__}: WIS {their_wis:.3f} in {their_seconds:.1f} s")
        report(f"WIS ÷ {model.__name__}", wis / their_wis, at_most=1)
        report(f"time ÷ {model.__name__}", seconds / their_seconds, at_most=1)


if __name__ == "__main__":
    main() if data_folder().is_dir() else print("Skipped: set WARDCAST_DATA to the real data.")
