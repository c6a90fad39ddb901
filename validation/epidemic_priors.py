"""Rebuilds the priors that are stored with the pathogens.

Influenza's learns from ILINet and from FluSight's admissions as published on 23 September 2023.
COVID-19's learns from France's départements, France, Ireland and Norway up to July 2021. Both end
before the first hub forecast that `epidemic_forecasts.py` scores, and neither sees England, the
United Kingdom or Quebec.
"""

import json
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

import wardcast.epidemics
from validation import epidemic_data as data
from wardcast.epidemics.learning.lessons import AHEAD, Examples, Lessons, errors, examples, learn
from wardcast.epidemics.learning.panel import Panel, panel_of
from wardcast.epidemics.learning.signs import SIGNS, SPREAD_SIGNS, Setting
from wardcast.epidemics.observations import Observations

INFLUENZA_UNTIL, COVID_UNTIL = date(2023, 9, 23), date(2021, 7, 31)
CALENDAR = np.array([name.startswith(("season", "Christmas")) for name in SIGNS])
LAST_DAYS = SIGNS.index("last days")
#: Each wave is also shown as if its peak had been misjudged, since the next one's will be.
MISJUDGED = np.exp([-0.4, 0.4])


def counts_of(table: pl.DataFrame, span: int) -> dict[str, Observations]:
    """`table` has the columns region, date and value."""
    parts = table.drop_nulls().sort("region", "date").partition_by("region", as_dict=True)
    return {
        name: Observations(
            part["date"].cast(pl.Int64).to_numpy(),
            part["value"].cast(pl.Float64).to_numpy(),
            np.ones(part.height),
            span,
        )
        for (name,), part in parts.items()
    }


def joined(parts: list[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def shown(
    counts: dict[str, Observations], people: dict[str, float], peak: float, *, alone: bool = False
) -> Examples:
    """The regions as one table, or each as a table of its own, which together weigh as much."""
    groups = [[name] for name in counts] if alone else [list(counts)]
    panels = [panel_of([counts[n] for n in names], [people[n] for n in names]) for names in groups]
    found = joined([examples(p, Setting(peak * by)) for p in panels for by in MISJUDGED])
    return found._replace(weight=found.weight / (1 + 0.2 * (len(groups) - 1)) / len(MISJUDGED))


def median_peak(panel: Panel) -> float:
    return float(np.median(np.nanmax(panel.weeks, axis=0) / panel.populations) * 1e5)


def distilled(tables: list[Examples], pooled: Examples, peak: float, last_days=None) -> Lessons:
    """The regression from next to no prior. `pooled` tells how far regions move together."""
    past = joined(tables)
    centre, spread = np.zeros((len(AHEAD), len(SIGNS))), np.zeros((len(AHEAD), len(SPREAD_SIGNS)))
    spread[:, 0] = -1
    if last_days is not None:
        centre[:, LAST_DAYS] = last_days
    vague = Lessons(centre, spread, np.eye(len(SIGNS)), np.eye(len(SPREAD_SIGNS)), None, 0, peak)
    found = learn(vague, past, worth=0.1, rounds=10)
    error = errors(found, past)
    whole = ~np.isnan(error).any(axis=1)
    covariance = np.cov(error[whole].T, aweights=past.weight[whole])

    def information(signs):
        mean = (signs.T * past.weight) @ signs / past.weight.sum()
        # A sign that never varied here, as the calendar for COVID-19, is held firmly.
        return mean + np.diag(np.where(mean.diagonal() > 0, 1e-3, 1.0))

    return found._replace(
        centre_information=information(past.centre),
        spread_information=information(past.spread),
        over_time=covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal())),
        together=learn(found, pooled, worth=1e9, rounds=1).together,
    )


def covid() -> Lessons:
    until = pl.col("date") <= COVID_UNTIL
    places = data.read("france/population_departements.csv").select("DEP", "REG", "PMUN")
    france = (
        data.read("france/covid-hospit-incid-2023-03-31-18h01.csv", separator=";")
        .select(DEP="dep", date="jour", value="incid_hosp")
        .filter(until)
        .join(places, "DEP")
    )
    hub = data.read("euro-hub/truth_weekly.csv").filter(until, pl.col("location") != "GB")
    countries = counts_of(hub.select("date", "value", region="location"), 7)
    tables, peak = [], 0.0
    for level in ("DEP", "REG"):
        totals = france.group_by("date", region=level).agg(pl.col("value").sum())
        counts, people = (
            counts_of(totals, 1),
            dict(places.group_by(level).agg(pl.sum("PMUN")).rows()),
        )
        peak = peak or median_peak(panel_of(list(counts.values()), [people[n] for n in counts]))
        tables.append(shown(counts, people, peak, alone=level == "REG"))
    for alone in (False, True):
        tables.append(shown(countries, data.hub_populations("euro-hub"), peak, alone=alone))
    # Sixteen months cannot tell the seasons from the waves.
    tables = [table._replace(centre=table.centre * ~CALENDAR) for table in tables]
    return distilled(tables, tables[0], peak)


def like_admissions(peak: float, people: float) -> dict[str, Observations]:
    """ILINet's share of visits above its summer floor, scaled to a usual peak of admissions.

    States with few visits are left out, as are the two years in which it measured COVID-19.
    """
    share, floor = pl.col("share"), pl.col("share").quantile(0.25).over("region")
    visits = (
        data.read("flusight/ilinet_states.csv")
        .with_columns(
            date=pl.col("week_start") + pl.duration(days=6),
            share=pl.col("ilitotal") / pl.col("total_patients"),
        )
        .filter(pl.col("ilitotal").median().over("region") > 60, pl.col("ilitotal") > 0)
        .filter(~pl.col("date").is_between(date(2020, 3, 1), date(2022, 7, 27)))
        .filter(pl.col("date") <= INFLUENZA_UNTIL)
        .with_columns(
            excess=(3 * (share / floor - 1)).exp().log1p(),
            season=pl.col("date").dt.offset_by("-7mo").dt.year(),
        )
    )
    peaks = visits.group_by("region", "season").agg(top=pl.max("excess"))
    visits = visits.join(peaks.group_by("region").agg(pl.median("top")), "region")
    value = pl.col("excess") / pl.col("top") * peak * people / 1e5
    return counts_of(visits.select("region", "date", value=value), 7)


def influenza(last_days) -> Lessons:
    """Its data are weekly, so what the last days of a week tell is taken from COVID-19."""
    published = data.read("flusight/all_states_revisions.csv").filter(vintage=INFLUENZA_UNTIL)
    states = counts_of(published.select("date", "value", region="location"), 7)
    people = data.hub_populations("flusight")
    peak = median_peak(panel_of(list(states.values()), [people[name] for name in states]))
    visits = like_admissions(peak, 5e6)
    sources = ((visits, dict.fromkeys(visits, 5e6)), (states, people))
    tables = [shown(*source, peak, alone=alone) for source in sources for alone in (False, True)]
    return distilled(tables, joined(tables[::2]), peak, last_days)


def as_text(lessons: Lessons) -> str:
    named = {"weeks_ahead": AHEAD.tolist(), "signs": SIGNS, "spread_signs": SPREAD_SIGNS}
    numbers = {name: (np.round(v, 5) + 0.0).tolist() for name, v in lessons._asdict().items()}
    lines = (f"{json.dumps(name)}: {json.dumps(v)}" for name, v in (named | numbers).items())
    return "{\n" + ",\n".join(lines).replace("], [", "],\n  [") + "\n}\n"


def priors() -> dict[str, Lessons]:
    first = covid()
    return {"covid-19": first, "influenza": influenza(first.centre[:, LAST_DAYS])}


if __name__ == "__main__":
    for name, lessons in priors().items():
        path = Path(wardcast.epidemics.__file__).parent / "pathogens" / f"{name}.prior.json"
        path.write_text(as_text(lessons), encoding="utf-8")
        print(f"{path.name}: peak {lessons.usual_peak:.1f}, together {lessons.together:.2f}")
