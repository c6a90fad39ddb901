"""Every warning that the checks give on real tables, whole and as they stood on earlier days."""

from collections import Counter
from datetime import date, timedelta

import polars as pl

from validation import epidemic_data
from validation.data import data_folder
from wardcast.notices import Notices
from wardcast.periods import day_date
from wardcast.population.calendar import Holidays
from wardcast.population.fitting.extract import checked_extract
from wardcast.tables.checks.ending import check_dates
from wardcast.tables.checks.finding import check_of
from wardcast.tables.checks.series import examined_series
from wardcast.tables.kinds.series import read_series
from wardcast.tables.kinds.stays.reading import read_stays
from wardcast.tables.table import Reading

SPANISH = {"start": "Fecha de ingreso", "end": "Fecha de alta"}
STAYS = {
    "stays/orchestra_icu.csv": {},
    "stays/castilla_leon.csv": SPANISH | {"unit": "Hospital"},
    "stays/hotel_bookings.csv": {"unit": "hotel"},
    "stays/copenhagen_cholera_1853.csv": {"end": "release,death", "unit": "hospital"},
    "stays/mimic4demo_transfers.csv": {},
    "stays/mimic4demo_admissions.csv": {},
    "formats/fhir": {},
    "formats/omop": {},
}


def warnings_on(source, columns=None):
    reading = Reading(columns or {})
    extract = checked_extract(read_stays(source, reading), reading, Holidays())[1]
    check_dates(extract, extract.last_start, reading.notices)
    return [notice for notice in reading.notices if notice.warning or "repair" in str(notice)]


def sound_stays():
    """Tables with nothing wrong in them, and the days between which they are whole."""

    def read(name):
        return pl.read_csv(data_folder() / "stays" / name, try_parse_dates=True)

    spanish = read("castilla_leon.csv").rename({header: role for role, header in SPANISH.items()})
    hotels = read("hotel_bookings.csv").filter(pl.col("cancelled").is_null())
    stays = read_stays(data_folder() / "stays/orchestra_icu.csv", Reading())
    icus = pl.DataFrame(
        {
            "unit": pl.Series(stays.units).gather(stays.unit_of_state[stays.state]),
            "start": pl.Series(stays.start).cast(pl.Date),
            "end": pl.Series(stays.end).cast(pl.Date),
        }
    )
    years = date(2022, 6, 1), date(2025, 2, 28)
    yield "Spanish hospitals", spanish.select("start", "end", unit="Hospital"), *years
    yield "Spanish diagnoses", spanish.select("start", "end", unit="diagnosis"), *years
    yield (
        "hotels",
        hotels.select("start", "end", unit="hotel"),
        date(2015, 10, 1),
        date(2017, 8, 31),
    )
    yield (
        "ICUs",
        icus.filter(pl.col("unit").is_in(["D", "E"])),
        date(2013, 2, 1),
        date(2013, 12, 31),
    )


def series():
    france = data_folder() / "epidemic/france"
    revisions = epidemic_data.read("flusight/all_states_revisions.csv").sort("vintage")
    yield "Quebec", epidemic_data.quebec(), 30
    yield "England", epidemic_data.england()[0], 60
    yield "France", france / "table-indicateurs-open-data-france-2023-06-30-17h59.csv", 30
    yield "départements", france / "covid-hospit-incid-2023-03-31-18h01.csv", 400
    yield "US states", revisions.group_by("date", "location").last().drop("vintage"), 300


def main():
    for name, columns in STAYS.items():
        print(name, *warnings_on(data_folder() / name, columns), sep="\n  ")
    for name, stays, first, last in sound_stays():
        days, warned = pl.date_range(first, last, "13d", eager=True), Counter()
        for day in days:
            after = day + timedelta(1)
            known = stays.filter(pl.col("start") < after)
            known = known.with_columns(end=pl.when(pl.col("end") < after).then("end"))
            for notice in warnings_on(known):
                warned[check_of(notice)] += 1
                print(f"  {day}: {notice}")
        print(f"{name}, cut on {len(days)} days: {dict(warned)}", flush=True)
    for name, source, step in series():
        table, cuts, warned = read_series(source, Reading()), 0, Counter()
        for region in table.rows:
            for day in range(table.last_day(), table.first_day() + 30, -step):
                examined_series(table.series(region, day), {}, notices := Notices())
                cuts += 1
                for notice in (notice for notice in notices if notice.warning):
                    warned[check_of(notice)] += 1
                    print(f"  {region}, {day_date(day)}: {notice}")
        print(f"{name}, cut {cuts} times: {dict(warned)}", flush=True)


if __name__ == "__main__":
    main()
