"""Census forecasts for the ORCHESTRA study's Brazilian ICUs, against persistence."""

import polars as pl

import wardcast
from validation.data import data_folder

COLUMNS = {"start": "UnitAdmissionDateTime", "end": "UnitDischargeDateTime", "unit": "Unit"}


def icu_stays(units=None):
    stays = pl.read_csv(data_folder() / "stays" / "orchestra_icu.csv", infer_schema=False)
    return stays if units is None else stays.filter(pl.col("Unit").is_in(list(units)))


def ratio_and_coverage(scores, units):
    """WIS as a share of each baseline's, and the coverage of the 50%, 80% and 95% ranges."""
    mean = {
        method: rows.select(pl.col("wis", "^coverage.*$").dot("origins") / pl.sum("origins")).row(0)
        for (method,), rows in scores.filter(pl.col("unit").is_in(list(units))).group_by("method")
    }
    wis, *coverage = mean["wardcast"]
    return wis / mean["persistence"][0], wis / mean["same_weekday"][0], *coverage


def scores_of(stays, columns):
    origins = {"first_origin": "2013-05-01", "origins": 33, "horizon": 14}
    return wardcast.backtest(stays, columns=columns, **origins).scores
