"""`forecast --surge` beside the plain forecast, on simulated hospitals in simulated epidemics.

    python -m validation.surge sir|real|drift

Each world has three winters. Its waves are SIR epidemics, each with its own start, size and
wandering contact rate, or else follow a US state's real influenza. The region's weekly counts,
five days old, go through `epidemic`.
"""

import json
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import wardcast
from validation.epidemic_data import hub_populations, read
from wardcast.evaluation.scores import covered, weighted_interval_score
from wardcast.population.engine.census import LEVELS, QUANTILE_COLUMNS

FIRST_DAY, DAYS, POPULATION = date(2022, 7, 4), 1050, 3_000_000
#: Each ward's unplanned and elective admissions a day, and its part of the epidemic's patients.
WARDS = {
    "respiratory": (5, 0, 0.4),
    "medicine": (12, 0, 0.35),
    "geriatrics": (5, 0, 0.25),
    "cardiology": (5, 2, 0),
    "surgery": (6, 8, 0),
    "orthopaedics": (4, 5, 0),
    "maternity": (8, 0, 0),
}
_RUN_IN, _LEADS = 60, (7, 14, 21)


class World(NamedTuple):
    stays: pl.DataFrame
    #: By day from `FIRST_DAY`: the region's admissions, and their expected number.
    region: np.ndarray
    expected: np.ndarray
    share: float


def _wander(random, days, sd, half_life):
    memory, path = 0.5 ** (1 / half_life), random.normal(0, sd, days)
    for day in range(1, days):
        path[day] = memory * path[day - 1] + np.sqrt(1 - memory**2) * path[day]
    return path


def _waves(random, days):
    expected = np.full(days, 1.0)
    for winter in range(0, days - 100, 365):
        well, ill, severe = 1.0, 2e-5, 0.006 * random.lognormal(0, 0.35)
        contacts = random.uniform(1.22, 1.42) * np.exp(_wander(random, 240, 0.05, 20))
        start = winter + int(random.integers(60, 115))
        for day, contact in enumerate(contacts[: days - start]):
            new = contact / 3 * well * ill
            well, ill = well - new, ill + new - ill / 3
            expected[start + day] += POPULATION * severe * new
    return expected


def real_waves(count):
    """Daily admissions at the rates of the US states whose populations are nearest five million."""
    final = read("flusight/all_states_revisions.csv").sort("vintage").drop_nulls("value")
    people = hub_populations("flusight")
    for state in sorted(people, key=lambda state: abs(people[state] - 5e6))[:count]:
        weeks = final.filter(location=state).unique("date", keep="last").sort("date")
        middles = (weeks["date"] - FIRST_DAY).dt.total_days() - 3
        daily = np.interp(np.arange(DAYS), middles, weeks["value"] / 7)
        yield daily * POPULATION / people[state]


def simulated_world(seed, days=DAYS, size=1.0, expected=None):
    """Other admissions have a winter of their own, and the hospital's share wanders."""
    random = np.random.default_rng(seed)
    expected = _waves(random, days) if expected is None else expected
    share = size * random.uniform(0.05, 0.12)
    local = share * np.exp(_wander(random, days, 0.2, 30))
    own = random.poisson(expected * local)
    region = own + random.poisson(expected * (1 - local) * random.gamma(100, 0.01, days))
    day = np.arange(-_RUN_IN, days)
    winter = 0.08 * np.cos(2 * np.pi * (day - 190) / 365) + _wander(random, len(day), 0.04, 30)
    weekdays = np.array([1.5, 1.5, 1.5, 1.5, 1, 0, 0])[day % 7]
    kinds = []
    for ward, (unplanned, elective, _) in WARDS.items():
        level = np.exp(winter + _wander(random, len(day), 0.05, 30))
        kinds.append((np.repeat(day, random.poisson(size * unplanned * level)), ward, "other"))
        kinds.append((np.repeat(day, random.poisson(size * elective * weekdays)), ward, "planned"))
    ill = np.repeat(np.arange(days), own)
    wards = random.choice(list(WARDS), len(ill), p=[part for *_, part in WARDS.values()])
    kinds += [(ill[wards == ward], ward, "influenza") for ward in WARDS]
    median = {"other": 3.8, "planned": 2.4, "influenza": 3.8 * random.lognormal(0.1, 0.15)}
    stays = pl.concat(_passages(random, n, *kind, median) for n, kind in enumerate(kinds))
    return World(stays.filter(pl.col("end") >= FIRST_DAY), region, expected, share)


def _passages(random, number, days, ward, group, median):
    """Some pass through intensive care first, and some weekend discharges wait for Monday."""
    begin = days + random.random(len(days))
    critical = random.random(len(days)) < (0.12 if group == "influenza" else 0.05)
    moved = begin + critical * 3 * random.lognormal(0, 0.8, len(days))
    end = moved + median[group] * random.lognormal(0, 0.85, len(days))
    end += (7 - np.floor(end) % 7) * (np.floor(end) % 7 >= 5) * (random.random(len(days)) < 0.4)

    def rows(unit, start, stop):
        first = (FIRST_DAY - date(1970, 1, 1)).days
        dated = (
            pl.Series(np.floor(t).astype(np.int32) + first).cast(pl.Date) for t in (start, stop)
        )
        return pl.DataFrame(dict(zip(("start", "end"), dated, strict=True))).with_columns(
            stay=pl.int_range(pl.len()) + number * 10**6,
            unit=pl.lit(unit),
            diagnosis=pl.lit(group),
            elective=group == "planned",
        )

    return pl.concat([rows("icu", begin, moved).filter(critical), rows(ward, moved, end)])


def exported(world, day, history=DAYS):
    """The stays as they stood at the end of that day."""
    today = FIRST_DAY + timedelta(day)
    known = world.stays.filter(pl.col("start") <= today, pl.col("end") > today - timedelta(history))
    return known.with_columns(end=pl.when(pl.col("end") <= today).then("end"))


def weekly_series(world, day, weeks=DAYS):
    """Whole weeks, to the last Saturday."""
    ends = np.arange(12, day + 1, 7)[-weeks:]
    totals = [int(world.region[end - 6 : end + 1].sum()) for end in ends]
    return pl.DataFrame(
        {"date": [FIRST_DAY + timedelta(int(e)) for e in ends], "admissions": totals}
    )


def census_on(world, day):
    night = FIRST_DAY + timedelta(day)
    there = world.stays.filter(pl.col("start") <= night, pl.col("end") > night)
    return dict(there["unit"].value_counts().rows()) | {"all": len(there)}


def _origins(world, winters):
    """Thursdays two weeks apart, from five weeks before each wave's peak to four after."""
    peaks = (365 * n + int(world.expected[365 * n :][:365].argmax()) for n in winters)
    days = (day for peak in peaks for day in range(peak - 35, peak + 28))
    return [day for day in days if day % 14 == 3 and day + 21 < DAYS]


def _main_runs(world, day, folder):
    stays, whole = exported(world, day), {"surge": _epidemic(world, day, DAYS, folder)}
    cases = {"marked": stays, "unmarked": stays.drop("diagnosis")}
    methods = {"plain": {}, "surge": whole}
    return {(c, m): (cases[c], methods[m]) for c in cases for m in methods}


def _all_runs(world, day, folder):
    stays, short = exported(world, day), exported(world, day, 365)
    blind, blind_short = (each.drop("diagnosis") for each in (stays, short))
    late = stays.with_columns(
        diagnosis=pl.when(pl.col("end").max().over("stay") <= FIRST_DAY + timedelta(day - 7)).then(
            "diagnosis"
        )
    )
    whole, brief = (_epidemic(world, day, weeks, folder) for weeks in (DAYS, 18))
    return {
        ("marked", "plain"): (stays, {}),
        ("marked", "surge"): (stays, {"surge": whole}),
        ("marked", "surge, true path"): (stays, {"surge": _foreseen(world, whole)}),
        ("coded late", "plain"): (late, {}),
        ("coded late", "surge"): (late, {"surge": whole}),
        ("unmarked", "plain"): (blind, {}),
        ("unmarked", "surge"): (blind, {"surge": whole}),
        ("unmarked, one year", "plain"): (blind_short, {}),
        ("unmarked, one year", "surge"): (blind_short, {"surge": whole}),
        ("unmarked, 18 weeks of the region", "plain"): (blind, {}),
        ("unmarked, 18 weeks of the region", "surge"): (blind, {"surge": brief}),
    }


def _epidemic(world, day, weeks, folder):
    path = folder / f"{world.share:.8f}-{day}-{weeks}.json"
    if not path.exists():
        series = weekly_series(world, day, weeks)
        result = wardcast.epidemic(series, population=POPULATION, pathogen="influenza")
        path.write_text(result._documents()["paths.json"], encoding="utf-8")
    return path


def _foreseen(world, path):
    """With the region's true future as every path, which leaves only the hospital's errors."""
    saved = json.loads(path.read_bytes())
    region = saved["regions"]["all"]
    first, days = (date.fromisoformat(region["first"]) - FIRST_DAY).days, region["paths"]["default"]
    region["paths"] = {"default": [[int(n)] * 500 for n in world.region[first:][: len(days)]]}
    (path := path.with_suffix(".true")).write_text(json.dumps(saved), encoding="utf-8")
    return path


def scores(seed, folder, real=None):
    world, rows = simulated_world(seed, expected=real), []
    runs, winters = (_all_runs, [2]) if real is None else (_main_runs, [1, 2])
    guess = min(world.share * np.random.default_rng(seed).lognormal(0, 0.25), 1)
    for day in _origins(world, winters):
        truth = {lead: census_on(world, day + lead) for lead in _LEADS}
        for (case, method), (stays, options) in runs(world, day, folder).items():
            try:
                found, asked = wardcast.forecast(stays, horizon=21, **options), False
            except wardcast.InputError as error:
                assert error.lines[0].key == "surge.share_unknown", error
                found, asked = (
                    wardcast.forecast(stays, horizon=21, **options, surge_share=guess),
                    True,
                )
            census = found.census.filter(pl.col("horizon").is_in(_LEADS))
            seen = np.array([truth[h].get(unit, 0) for unit, h in census["unit", "horizon"].rows()])
            quantiles = census.select(QUANTILE_COLUMNS).to_numpy()
            held = {f"held{w}": covered(quantiles, LEVELS, seen, w / 100) for w in (50, 80, 95)}
            figures = {"wis": weighted_interval_score(quantiles, LEVELS, seen), **held}
            labels = {"case": pl.lit(case), "method": pl.lit(method), "asked": asked}
            error = census["mean"].to_numpy() - seen
            rows.append(census.select("unit", "horizon", **labels, **figures, bias=error))
    return pl.concat(rows)


def real_drift():
    """How a French département's share of its region's COVID-19 admissions moved, in 2020–23.

    Counting and reporting add the same to a change over two weeks and over four. The rest is drift.
    """
    regions = read("france/population_departements.csv").select("REG", dep="DEP")
    daily = read("france/covid-hospit-incid-2023-03-31-18h01.csv", separator=";")
    weeks = daily.join(regions, "dep").group_by("REG", "dep", week=pl.col("jour").dt.truncate("1w"))
    own, whole = pl.col("incid_hosp"), pl.col("incid_hosp").sum().over("REG", "week")
    shares = (
        weeks.agg(own.sum())
        .sort("dep", "week")
        .with_columns(
            log=((own + 0.5) / whole).log(), noise=1 / (own + 0.5) - 1 / whole, whole=whole
        )
    )
    share = (own.sum() / pl.col("whole").sum()).over("dep")
    shares = shares.with_columns(due=share * pl.col("whole")).filter(share < 0.3)
    variances = []
    for apart in (2, 4):
        later = shares.with_columns(
            pl.col("log", "noise", "due").shift(apart).over("dep").name.suffix("0")
        )
        later = later.filter(pl.min_horizontal("due", "due0") >= 30)
        change = (later["log"] - later["log0"]) ** 2 - later["noise"] - later["noise0"]
        variances.append(change.mean())
    print(f"sd of a day's change in its logarithm: {(np.diff(variances)[0] / 14) ** 0.5:.3f}")


def main(waves):
    with tempfile.TemporaryDirectory() as folder:
        worlds = real_waves(8) if waves == "real" else [None] * 10
        found = pl.concat(scores(100 + n, Path(folder), real) for n, real in enumerate(worlds))
    used = ["icu", *(ward for ward, (*_, part) in WARDS.items() if part)]
    kind = pl.when(pl.col("unit") == "all").then(pl.lit("total"))
    kind = (
        kind.when(pl.col("unit").is_in(used)).then(pl.lit("its wards")).otherwise(pl.lit("others"))
    )
    table = found.group_by("case", kind.alias("where"), "method", maintain_order=True).agg(
        pl.len(), pl.col("wis", "^held.*$", "bias", "asked").mean().round(3)
    )
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, fmt_str_lengths=40):
        print(table.sort("case", "where", "method"))


if __name__ == "__main__":
    if (asked := sys.argv[1]) == "drift":
        real_drift()
    else:
        main(asked)
