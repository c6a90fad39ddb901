"""Forecasts of admissions beside two hubs' ensembles, and of beds beside persistence.

Name any of `flusight`, `tables`, `europe`, `england` and `quebec` to run only those. `flusight`
fits 3,000 epidemics. `tables` leaves out the sampler, on which weekly admissions do not depend.

The priors saw none of what is scored here, but the projection's form was chosen with these scores
of admissions in view. docs/methods/epidemic.md lists those choices.
"""

import sys
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl

import wardcast
from validation import epidemic_data as data
from wardcast.epidemics.learning.prospects import draw_weeks
from wardcast.evaluation.hubs import HUB_LEVELS, hub_rows, hub_table
from wardcast.evaluation.score_table import score_table
from wardcast.evaluation.scores import covered, weighted_interval_score
from wardcast.notices import Notices
from wardcast.periods import day_number
from wardcast.questions.epidemic.inputs import read_epidemic_inputs
from wardcast.tables.table import Reading

KEYS = ["location", "reference_date", "target_end_date"]


def hub_scores(quantiles: pl.DataFrame, truth: pl.DataFrame) -> pl.DataFrame:
    rows = (
        quantiles.sort("output_type_id")
        .group_by(KEYS)
        .agg(pl.col("value").cast(pl.Float64))
        .join(truth.select("location", target_end_date="date", seen="value"), KEYS[::2])
        .drop_nulls()
    )
    values, seen = rows["value"].list.to_array(23).to_numpy(), rows["seen"].to_numpy()
    return rows.select(KEYS).with_columns(
        wis=weighted_interval_score(values, HUB_LEVELS, seen),
        held=covered(values, HUB_LEVELS, seen, 0.95),
    )


def show(title: str, scores: pl.DataFrame, result: wardcast.Result | None = None) -> None:
    """`scores` has the columns location, wis, baseline and held."""
    places = scores.group_by("location").agg(
        pl.len(), pl.col("held").mean(), ratio=pl.col("wis").sum() / pl.col("baseline").sum()
    )
    print(f"\n{title}: WIS ratio, and coverage of the 95% range")
    for place, count, held, ratio in places.sort("location").iter_rows():
        print(f"  {place:26}{ratio:6.2f}{held:6.0%}   {count} scored")
    pooled = scores["wis"].sum() / scores["baseline"].sum()
    print(f"  {'mean':26}{places['ratio'].mean():6.3f}{scores['held'].mean():6.1%}")
    print(f"  {'pooled':26}{pooled:6.3f}")
    for notice in result.notices if result else ():
        if notice.warning:
            print(f"  {notice}")


def europe() -> None:
    ensemble = data.read("euro-hub/ensemble.csv").with_columns(
        reference_date=pl.col("forecast_date") + pl.duration(days=5), output_type_id="quantile"
    )
    result = wardcast.backtest(
        data.read("euro-hub/daily_vintages.csv"),
        population=data.hub_populations("euro-hub"),
        first_origin="2021-09-06",
    )
    truth = data.read("euro-hub/truth_weekly.csv")
    theirs = hub_scores(ensemble, truth).select(*KEYS, baseline="wis")
    show("European hub", hub_scores(result.hubverse, truth).join(theirs, KEYS), result)


@cache
def states() -> tuple[pl.DataFrame, pl.DataFrame, dict[str, pl.DataFrame]]:
    """FluSight's vintages, its final counts, and each model's scores."""
    vintages = data.read("flusight/all_states_revisions.csv")
    truth = vintages.sort("vintage").unique(["date", "location"], keep="last")
    quantiles = (
        data.read("flusight/all_states_forecasts.csv")
        .unpivot(index=["model", *KEYS], variable_name="output_type_id")
        .cast({"output_type_id": pl.Float64})
    )
    models = quantiles.partition_by("model", as_dict=True)
    return vintages, truth, {name: hub_scores(part, truth) for (name,), part in models.items()}


def show_seasons(title: str, quantiles: pl.DataFrame) -> None:
    """Summed WIS over the ensemble's, on the forecasts that both made."""
    _, truth, models = states()
    ours = hub_scores(quantiles, truth)
    theirs = models["FluSight-ensemble"].select(*KEYS, baseline="wis")
    flusion = models["UMass-flusion"].join(ours, KEYS, how="semi")
    first = pl.col("reference_date") < date(2024, 8, 1)
    print(f"\n{title}: WIS ratio, and coverage of the 95% range")
    for name, scores in (("wardcast", ours), ("flusion", flusion)):
        for season, which in (("2023-24", first), ("2024-25", ~first), ("both", pl.lit(True))):
            rows = scores.join(theirs, KEYS).filter(which)
            ratio, held = rows["wis"].sum() / rows["baseline"].sum(), rows["held"].mean()
            print(
                f"  {name:10}{season:9}{ratio:6.3f}{held:7.1%}   {rows.height} scored", flush=True
            )


def flusight() -> None:
    result = wardcast.backtest(
        states()[0],
        population=data.hub_populations("flusight"),
        pathogen="influenza",
        first_origin="2023-10-07",
    )
    show_seasons("FluSight, from each vintage", result.hubverse)


def weekly_paths(table: pl.DataFrame, as_of: date) -> dict[str, np.ndarray]:
    """Each state's ``[week, draw]`` after `as_of`, as `wardcast.epidemic` draws them."""
    inputs, today = read_epidemic_inputs(
        table.filter(pl.col("vintage") <= as_of),
        Reading(),
        population=data.hub_populations("flusight"),
        pathogen="influenza",
        as_of=as_of,
    )
    paths = {}
    for name, region in inputs.regions(today, Notices()).items():
        late, own = (today - region.series.day[-1]) // 7, region.random(1).spawn(1)[0]
        weeks = draw_weeks(region.prospect, late + 4, 2000, own, np.random.default_rng(0))
        paths[name] = weeks[late:].round()
    return paths


def as_quantiles(paths: dict[str, np.ndarray], as_of: date) -> pl.DataFrame:
    ends = day_number(as_of) + 7 * np.arange(1, 5)
    daily = {name: np.kron(weeks, np.eye(7)[:, -1:]) for name, weeks in paths.items()}
    rows = (hub_rows(name, days, ends[0] - 6, ends) for name, days in daily.items())
    return hub_table(pl.concat(rows), "")


def tables() -> None:
    """What users may hand over in place of the whole table, on every date of the hub."""
    vintages, truth, models = states()
    dates = (models["FluSight-ensemble"]["reference_date"].unique().sort() - timedelta(7)).to_list()

    def one_vintage(as_of: date) -> pl.DataFrame:
        known = vintages.filter(pl.col("vintage") <= as_of).sort("vintage")
        return known.unique(["date", "location"], keep="last").with_columns(vintage=as_of)

    cuts = {
        "The whole table": lambda _: vintages,
        "No vintages": one_vintage,
        "The last 12 weeks": lambda day: vintages.filter(pl.col("date") > day - timedelta(84)),
    }
    nation = truth.group_by("date").agg(pl.sum("value"), location=pl.lit("US"))
    for title, cut in cuts.items():
        paths = {day: weekly_paths(cut(day), day) for day in dates}
        show_seasons(title, pl.concat(as_quantiles(paths[day], day) for day in dates))
        totals = (as_quantiles({"US": sum(paths[day].values())}, day) for day in dates)
        print(f"  The states' total: {hub_scores(pl.concat(totals), nation)['held'].mean():.1%}")
    alone = [vintages.filter(location=name) for name in sorted(set(truth["location"]))[::4]]
    each = (as_quantiles(weekly_paths(table, day), day) for table in alone for day in dates)
    show_seasons("Every fourth state, alone", pl.concat(each))


def beside_persistence(forecasts: pl.DataFrame, unit: str) -> pl.DataFrame:
    weekly = forecasts.filter(pl.col("horizon") % 7 == 0, unit=unit)
    keys = ["region", "origin", "horizon"]
    scores = score_table(weekly, [*keys, "method"])
    return (
        scores.filter(method="wardcast")
        .join(scores.filter(method="persistence").select(*keys, baseline="wis"), keys)
        .rename({"region": "location", "coverage_95": "held"})
    )


def england() -> None:
    """Origins are 15 days apart, so that they fall on every weekday."""
    series, people = data.england()
    result = wardcast.backtest(series, population=people, first_origin="2020-05-01", every=15)
    for unit in ("beds", "ventilated", "admissions"):
        show(f"England, {unit}, persistence", beside_persistence(result.forecasts, unit), result)


def quebec() -> None:
    result = wardcast.backtest(
        data.quebec(), population=data.QUEBEC_POPULATION, first_origin="2020-05-01", every=15
    )
    for unit in ("beds", "icu", "admissions"):
        show(f"Quebec, {unit}, persistence", beside_persistence(result.forecasts, unit), result)


if __name__ == "__main__":
    for study in sys.argv[1:] or ("flusight", "tables", "europe", "england", "quebec"):
        globals()[study]()
