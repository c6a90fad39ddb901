"""The census forecast on real data: `python -m validation.census_studies [NAME ...]`."""

import sys
from datetime import date, timedelta

import polars as pl

import wardcast
from validation.data import data_folder
from validation.icu_backtest import icu_stays
from wardcast.evaluation.score_table import score_table

CHANCES = [0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75]


def _read(*path):
    return pl.read_csv(
        data_folder().joinpath(*path), try_parse_dates=True, infer_schema_length=None
    )


def _spanish(unit, hospital=""):
    rows = _read("stays", "castilla_leon.csv").filter(pl.col("Hospital").str.contains(hospital))
    dates = {"start": "Fecha de ingreso", "end": "Fecha de alta"}
    return rows.select(unit=unit, **{role: pl.col(name).dt.date() for role, name in dates.items()})


def _icus():
    times = {"start": "UnitAdmissionDateTime", "end": "UnitDischargeDateTime"}
    days = {role: pl.col(name).str.to_date("%d/%m/%Y", exact=False) for role, name in times.items()}
    return icu_stays("DE").select(unit="Unit", **days)


def _hotels():
    kept = _read("stays", "hotel_bookings.csv").filter(pl.col("cancelled").is_null())
    return kept.select("start", "end", unit="hotel")


def _beds():
    rows = _read("counts", "castilla_leon_beds.csv").filter(
        ~pl.col("hospital").str.contains("Rondilla|Feria"), pl.col("fecha").dt.year() >= 2022
    )
    return rows.select(date="fecha", unit="hospital", census="camas_ocupadas_planta")


def _stretchers():
    rows = _read("counts", "quebec_emergency.csv")
    rows = rows.select("date", unit=pl.col("permit").cast(str), census="occupied")
    largest = rows.group_by("unit").agg(pl.mean("census")).top_k(20, by="census")
    return rows.join(largest, on="unit", how="semi")


#: The table, its country, the first origin, the days between origins, and their number.
STUDIES = {
    "region": (lambda: _spanish("diagnosis"), "ES-CL", date(2024, 1, 25), 13, 29),
    "salamanca": (lambda: _spanish("diagnosis", "Salamanca"), "ES-CL", date(2024, 1, 25), 13, 29),
    "hospitals": (lambda: _spanish("Hospital"), "ES-CL", date(2024, 1, 25), 13, 29),
    "icus": (_icus, "BR", date(2013, 5, 1), 8, 27),
    "hotels": (_hotels, "PT", date(2016, 10, 1), 13, 23),
    "beds": (_beds, "ES-CL", date(2024, 6, 3), 19, 23),
    "stretchers": (_stretchers, "CA-QC", date(2024, 10, 1), 19, 19),
}


def _usual_beds(table, first):
    """Each unit's 85th percentile over the year before. That of the nights to come would cap the
    share seen at 15%, whatever the forecast knew.
    """
    if "census" not in table.columns:
        nights = pl.date_ranges("start", "end", closed="left")
        table = table.select("unit", date=nights).explode("date").drop_nulls()
        table = table.group_by("unit", "date").len("census")
    past = table.filter(
        pl.col("date").is_between(first - timedelta(364), first), pl.col("census") > 0
    )
    return dict(past.group_by("unit").agg(pl.quantile("census", 0.85)).rows())


def study(name):
    """Prints its scores, and returns each chance of overflow beside what happened."""
    load, country, first, every, count = STUDIES[name]
    table = load()
    options = {"first_origin": first, "every": every, "origins": count, "country": country}
    forecasts = wardcast.backtest(table, **options).forecasts
    scores = score_table(forecasts.with_columns(far=pl.col("horizon") > 14), ["method", "far"])
    wis = {(method, far): value for method, far, value in scores["method", "far", "wis"].rows()}
    ratios = (
        " / ".join(f"{wis['wardcast', far] / wis[method, far]:.2f}" for far in (False, True))
        for method in ("calendar", "same_weekday", "persistence")
    )
    held = scores.filter(method="wardcast").select(pl.mean("^coverage_.*$")).row(0)
    print(name, *ratios, *(f"{share:.0%}" for share in held), sep=" | ", flush=True)

    seen = forecasts.filter(pl.col("unit") != "all").select("date", "unit", "observed").unique()
    beds = _usual_beds(table, first)
    origins = (first + timedelta(every * step) for step in range(count))
    said = pl.concat(
        wardcast.forecast(table, as_of=day, capacity=beds, country=country).census
        for day in origins
    )
    said = said.filter(pl.col("horizon") > 0).join(seen, on=["date", "unit"])
    return said.select("p_over", over=pl.col("observed") > pl.col("capacity"))


if __name__ == "__main__":
    print("study | ÷ calendar | ÷ same weekday | ÷ no change | 50% | 80% | 95%")
    chances = pl.concat(study(name) for name in sys.argv[1:] or STUDIES)
    bands = chances.group_by(band=pl.sum_horizontal(pl.col("p_over") > edge for edge in CHANCES))
    print("band | nights | chance said | share seen")
    for row in bands.agg(pl.len(), pl.mean("p_over", "over")).sort("p_over").rows():
        print("{} | {} | {:.1%} | {:.1%}".format(*row))
