"""`size` against known answers: `python -m validation.sizing [STUDY…]`."""

import sys
from datetime import date
from itertools import product
from unittest.mock import patch

import numpy as np
import polars as pl

import wardcast
from validation.data import data_folder
from validation.full_wards import admitted, delays, export, requests, share_refused, steady_model
from wardcast.planning.sizing import hospital

FOUR_YEARS = 1461
#: Beds, load, and Erlang's B and C.
ERLANG = [(10, 5, 0.018385, 0.036105), (20, 15, 0.045593, 0.160429), (100, 90, 0.026957, 0.216940)]
#: Two wards of 5 beds that take each other's patients, from their Markov chain.
OVERFLOW = {
    "A": {"p_full": 0.239951, "p_refused": 0.078741, "outliers": 0.644840},
    "B": {"p_full": 0.186679, "p_refused": 0.078741, "outliers": 0.323815},
}
MUTUAL = {"format": 1, "units": {"A": {"overflow": "B"}, "B": {"overflow": "A"}}}


def row(result, unit, beds):
    return result.sizing.filter(unit=unit, beds=beds).row(0, named=True)


def references():
    for beds, load, *known in ERLANG:
        model = steady_model(A=(beds, load / 5, 5))
        found = [
            row(wardcast.size(model=model, when_full=rule), "A", beds)[column]
            for rule, column in (("refuse", "p_refused"), ("wait", "p_wait"))
        ]
        print(f"{beds} beds, load {load}: B, C off by", np.abs(np.subtract(found, known)))
    stroke = wardcast.size(model=steady_model(A=(10, 8.355 / 7, 7)))
    print("Stroke unit:", [round(row(stroke, "A", n)["p_refused"], 3) for n in (10, 12, 14)])
    model = steady_model(A=(5, 1, 4), B=(5, 1, 3))
    runs = [
        wardcast.size(model=model, when_full="overflow", site=MUTUAL, seed=n) for n in range(10)
    ]
    for unit, known in OVERFLOW.items():
        for column, value in known.items():
            found = np.array([row(run, unit, 5)[column] for run in runs])
            errors = (found - value) / found.std(ddof=1)
            print(f"{unit} {column}: {found[0]:.4f} for {value}, {errors[0]:+.1f} se;", end=" ")
            print(f"mean of 10 seeds {errors.mean() * 10**0.5:+.1f} of its se")


def hidden(wards=12):
    """Wards that refused a fifth, and their errors at every other size."""
    print(
        "beds, times | mean error, rms, worst | within 0.02; counting every request | uncorrected"
    )
    kinds = [{"hours": "even"}, {"hours": "real"}, {"hours": "real", "season": 0.2, "bursts": 0.4}]
    cases = [*product(kinds, (True, False)), ({"hours": "daily"}, False)]
    for load, (how, times) in product((10, 30), cases):
        long = requests(load, 365 * 3000 // load, 0, **how)
        truth = {n: share_refused(*long, n) for n in range(int(0.7 * load), int(1.6 * load))}
        beds = min(truth, key=lambda n: abs(truth[n] - 0.2))
        truth = {n: share for n, share in truth.items() if n != beds and share > 0.005}
        errors, oracle = [], []
        for seed in range(1, wards + 1):
            asked = requests(load, FOUR_YEARS, seed, **how)
            stays = admitted(*asked, beds, FOUR_YEARS, times=times)
            errors.append(_errors(stays, truth, capacity={"ward": beds}))
            oracle.append([share_refused(*asked, n) - share for n, share in truth.items()])
        within = [int((np.abs(each).max(axis=1) <= 0.02).sum()) for each in (errors, oracle)]
        rms = np.mean(np.square(errors)) ** 0.5
        print(
            f"{beds} {how} {times} | {np.mean(errors):+.3f} {rms:.3f}",
            f"{np.abs(errors).max():.3f} | {within} | {np.min(_errors(stays, truth)):.3f}",
            flush=True,
        )


def _errors(stays, truth, **given):
    found = dict(
        wardcast.size(stays, simulated_years=100, **given).sizing["beds", "p_refused"].rows()
    )
    return [found.get(beds, 0) - share for beds, share in truth.items()]


def ranges(wards=50):
    """The beds that the year after the stays turns out to need, against the range given."""
    print("load days drift walk | in range, mean width | refused at the beds chosen")
    cases = [
        (8, 730, 0, 0), (30, 730, 0, 0), (8, 730, 0.1, 0.05), (30, 730, 0.1, 0.05),
        (30, 450, 0.1, 0.1), (80, 1461, 0.1, 0.1),
    ]  # fmt: skip
    for case, (load, days, drift, walk) in enumerate(cases):
        held, widths, risks = [], [], []
        for seed in range(wards):
            how = {"season": 0.15, "drift": drift, "walk": walk}
            start, end = requests(load, days + 364, 1000 * case + seed, "real", **how)
            found = wardcast.size(export(start, end, days), simulated_years=60).needed
            _, _, beds, low, high = found.row(0)
            late = start > days - 100
            fewer, at, most = (
                share_refused(start[late], end[late], n, days) for n in (low - 1, beds, high)
            )
            held.append(fewer > 0.05 >= most)
            widths.append(high - low)
            risks.append(at)
        print(
            load, days, drift, walk, "|", np.mean(held), np.mean(widths), f"| {np.mean(risks):.3f}"
        )


def apart():
    """The curves of a large group, each ward played alone, beside those of the whole group."""
    names = "ABCDEF"
    ring = {name: {"overflow": [names[n - 1], names[n - 2]]} for n, name in enumerate(names)}
    chain = {name: (16, 1.6, 5, {names[n - 1]: 0.3}) for n, name in enumerate(names)}
    for rule, column in (("overflow", "p_refused"), ("wait", "mean_wait")):
        given = {"model": steady_model(**chain), "site": {"format": 1, "units": ring}}
        tables = []
        for played in (1e12, 0):
            with patch.object(hospital, "_MOST_PLAYED", played):
                found = wardcast.size(**given, when_full=rule, simulated_years=150)
                tables.append(found.sizing.filter(unit="A").select("beds", "risk", column))
        both = tables[0].join(tables[1], on="beds", suffix="_apart")
        print(rule, both.filter(pl.col("beds").is_in([12, 14, 16, 18, 20])))


def castilla():
    """Beds from 2022-23 for a risk of 5%, against the patients of 2024."""
    names = {"Hospital": "unit", "Fecha de ingreso": "start", "Fecha de alta": "end"}
    stays = pl.read_csv(data_folder() / "stays" / "castilla_leon.csv", try_parse_dates=True)
    stays = stays.rename(names).select(names.values()).sort("start")
    cut = date(2024, 1, 1)
    known = stays.filter(pl.col("start") < cut).with_columns(
        pl.when(pl.col("end") < cut).then("end")
    )
    given = {"as_of": "2023-12-31", "extract_start": "2022-01-01", "country": "ES-CL"}
    results = {
        rule: wardcast.size(known, when_full=rule, **given)
        for rule in ("overflow", "wait", "refuse")
    }
    rows = []
    for (unit,), own in stays.group_by("unit"):
        start, end = (
            (own[column].to_numpy() - np.datetime64(cut)) / np.timedelta64(1, "D")
            for column in ("start", "end")
        )
        census = [((start < night) & (end >= night)).sum() for night in range(-729, 367)]
        before, after = np.mean(census[:730]), np.array(census[730:])
        chosen = {rule: r.wards.filter(unit=unit).row(0, named=True) for rule, r in results.items()}
        plain = {"85% rule": int(np.ceil(before / 0.85)), "nights": chosen["refuse"]["beds_nights"]}
        for rule, ward in ({name: {"beds": n} for name, n in plain.items()} | chosen).items():
            found = _found_full(start, end, ward["beds"], rule)
            needed = next(
                n for n in range(int(before), 999) if _found_full(start, end, n, rule) <= 0.05
            )
            rows.append(
                {
                    "size": "7 to 16" if before < 20 else "30 to 45" if before < 47 else "50 to 80",
                    "rule": rule,
                    "beds": ward["beds"],
                    "days_over": (after > ward["beds"]).mean(),
                    "foreseen": ward.get("p_over"),
                    "found_full": found,
                    "in_range": ward["beds_low"] <= needed <= ward["beds_high"]
                    if rule in chosen
                    else None,
                }
            )
    table = pl.DataFrame(rows)
    shares = pl.mean("days_over", "foreseen", "found_full").round(3)
    with pl.Config(tbl_rows=30):
        for keys in (["rule", "size"], ["rule"]):
            print(table.group_by(keys).agg(pl.len(), pl.sum("beds", "in_range"), shares).sort(keys))


def _found_full(start, end, beds, rule):
    """The share of 2024's patients, played against so many beds."""
    late = (start > -120) & (start < 366)
    if rule in ("refuse", "wait"):
        missed = delays(start[late], end[late], beds, waits=rule == "wait") > 0
    else:
        missed = (np.arange(len(start)) - np.searchsorted(np.sort(end), start, "right"))[
            late
        ] >= beds
    return missed[start[late] >= 0].mean()


STUDIES = {study.__name__: study for study in (references, hidden, ranges, apart, castilla)}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        print(f"\n== {name}", flush=True)
        STUDIES[name]()
