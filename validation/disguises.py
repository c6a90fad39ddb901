"""Simulated hospitals, clean or under one disguise each, as the checks see them.

A disguise is caught if each unit's count is the true one, or if a warning comes from the check
that names it. A clean hospital must get its true count and no warning.
"""

import sys
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import polars as pl

import wardcast
from validation.hospitals import FIRST_DAY, synthetic_stays
from wardcast.tables.checks.finding import check_of

START, END, STAY, UNIT = map(pl.col, ("start", "end", "stay", "unit"))
_USUAL_HEADERS = {
    "start": ("Admission Date", "In Dttm", "Date d'entrée", "admit_dt"),
    "end": ("Discharge Date", "Out Dttm", "Date de sortie", "disch_dt"),
    "stay": ("Spell ID", "Encounter", "NDA"),
    "unit": ("Ward", "Department", "Service"),
}


class Hospital:
    """Of 25 to 600 patients in 3 to 25 wards, seen for 10 weeks to a year and a half."""

    def __init__(self, seed, most_beds=600):
        self.random = random = np.random.default_rng(seed)
        beds = np.exp(random.uniform(np.log(25), np.log(most_beds)))
        self.days = int(
            np.exp(random.uniform(np.log(70), np.log(min(540, 100 * most_beds / beds))))
        )
        kinds = dict(zip(("drifting", "seasonal"), random.random(2) < 0.5, strict=True))
        stays = synthetic_stays(beds, self.days, seed, **kinds)
        wards = int(random.integers(1, min(12, max(1, beds // 40)) + 1))
        numbered = pl.format("{} {}", UNIT, STAY % wards + 1)
        self.stays = stays.with_columns(
            pl.col("start", "end").cast(pl.Datetime("us")).dt.truncate("1m"),
            unit=pl.when(UNIT == "icu").then(UNIT).otherwise(numbered),
        ).drop("elective")
        self.timed = random.random() < 0.6
        self.close = datetime.fromordinal(FIRST_DAY.toordinal() + self.days)
        self.truth = _present(self.stays, self.close)
        self.largest = max(self.truth, key=self.truth.get)

    def before(self, days):
        return self.close - timedelta(days=int(days))

    def some(self, rows, share):
        return pl.Series(self.random.random(len(rows)) < share)

    def exported(self, rows):
        """Shuffled, with columns that mean nothing, and under headers that may mean nothing."""
        random, count = self.random, len(rows)
        born = pl.Series(random.integers(-15_000, 15_000, count), dtype=pl.Int32).cast(pl.Date)
        others = [
            born.alias("born"),
            pl.Series("bed", random.integers(1, 40, count)),
            pl.Series("cost", random.gamma(2, 900, count).round(2)),
            pl.Series("code", [f"J{number}" for number in random.integers(10, 900, count)]),
            pl.Series("line", 700_000 + random.permutation(count)),
        ]
        rows = rows.hstack([column for column in others if random.random() < 0.5])
        if not self.timed:
            rows = rows.with_columns(pl.col(pl.Datetime).dt.date())
        # A column that cannot be told by its values keeps a header that can.
        linked = "stay" in rows and rows["stay"].is_duplicated().any() and "plain" not in rows
        headers = {}
        for name in rows.drop("plain", strict=False).columns:
            usual = name in _USUAL_HEADERS and (not linked or random.random() < 0.5)
            letters = "".join(random.choice(list("BCFGHJKLQVWXZ"), 6))
            headers[name] = str(random.choice(_USUAL_HEADERS[name])) if usual else letters
        order = [str(name) for name in random.permutation(list(headers))]
        shuffled = rows[random.permutation(count)] if random.random() < 0.5 else rows
        return shuffled.select(order).rename(headers)


def _present(rows, moment):
    there = rows.filter(moment > START, END.is_null() | (moment <= END))
    return Counter(there["unit"])


def clean(hospital):
    return hospital.stays


def clean_without_numbers(hospital):
    return hospital.stays.drop("stay")


def repeated_rows(hospital):
    rows = hospital.stays
    return rows[np.repeat(np.arange(len(rows)), hospital.random.integers(1, 4, len(rows)))]


def repeated_rows_without_numbers(hospital):
    return repeated_rows(hospital).drop("stay")


def present_listed_twice(hospital):
    return pl.concat([hospital.stays, hospital.stays.filter(END.is_null())]).drop("stay")


def _with_spell_dates(rows):
    last = pl.when(END.is_not_null().all()).then(END.max())
    return rows.with_columns(
        ward_from=START, ward_to=END, start=START.min().over(STAY), end=last.over(STAY)
    )


def spell_dates_beside_ward_dates(hospital):
    return _with_spell_dates(hospital.stays)


def spell_dates_and_no_numbers(hospital):
    return _with_spell_dates(hospital.stays).drop("stay")


def spell_dates_alone(hospital):
    return _with_spell_dates(hospital.stays).drop("ward_from", "ward_to").with_columns(plain=True)


def event_log(hospital):
    words = [("A01", "A02", "A03"), ("Admission", "Transfer In", "Discharge")]
    admit, move, leave = (pl.lit(word) for word in words[hospital.random.integers(2)])
    rows = hospital.stays.sort("stay", "start", maintain_order=True)
    kind = pl.when(STAY.is_first_distinct()).then(admit).otherwise(move)
    entries = rows.select(STAY, UNIT, at=START, what=kind)
    exits = rows.filter(STAY.is_last_distinct()).select(STAY, UNIT, at=END, what=leave)
    return pl.concat([entries, exits.drop_nulls()]).sort("at", maintain_order=True)


def stays_never_closed(hospital):
    count = max(2, int(hospital.truth[hospital.largest] * hospital.random.uniform(0.1, 0.4)))
    starts = [hospital.before(days) for days in hospital.random.integers(300, 2000, count)]
    stale = pl.DataFrame({"stay": 10**7 + np.arange(count), "start": starts})
    return pl.concat(
        [hospital.stays, stale.with_columns(unit=pl.lit(hospital.largest))], how="diagonal"
    )


def discharges_lost(hospital):
    rows = hospital.stays.sort("start")
    share = 0.25 * rows["end"].null_count() / rows["stay"].n_unique()
    lost = hospital.some(rows, share) & rows["stay"].is_last_distinct()
    return rows.with_columns(end=pl.when(~lost).then(END))


def planned_admissions(hospital):
    days = int(hospital.random.integers(3, 29))
    count = max(3, int(days * hospital.truth.total() * hospital.random.uniform(0.01, 0.06)))
    ahead = np.append(hospital.random.integers(days, size=count), days - 1)
    starts = [hospital.before(-day) + timedelta(hours=7) for day in ahead]
    planned = pl.DataFrame({"stay": 10**7 + np.arange(count + 1), "start": starts})
    return pl.concat(
        [hospital.stays, planned.with_columns(unit=pl.lit("surgery 1"))], how="diagonal"
    )


def late_discharges(hospital):
    rows, since = hospital.stays.sort("start"), hospital.before(hospital.random.integers(3, 9))
    late = hospital.some(rows, 0.85) & rows["stay"].is_last_distinct() & (rows["end"] >= since)
    return rows.with_columns(end=pl.when(~late).then(END))


def late_admissions(hospital):
    since = hospital.before(hospital.random.integers(3, 9))
    late = (START.min().over(STAY) >= since) & (STAY.hash(0) % 100 < 80)
    return hospital.stays.filter(~late)


def discharged_only(hospital):
    return hospital.stays.filter(END.is_not_null().all().over(STAY)).with_columns(plain=True)


def _renamed(hospital, when):
    hospital.truth["Acute"] = hospital.truth.pop(hospital.largest)
    changed = (hospital.largest == UNIT) & when
    return hospital.stays.with_columns(unit=pl.when(changed).then(pl.lit("Acute")).otherwise(UNIT))


def renamed_for_new_patients(hospital):
    return _renamed(hospital, hospital.before(hospital.random.integers(3, 15)) <= START)


def renamed_for_those_present(hospital):
    return _renamed(
        hospital, END.is_null() | (hospital.before(hospital.random.integers(15)) <= END)
    )


def placeholder_end(hospital):
    ends = [
        datetime(1800, 1, 1),
        datetime(2000, 1, 1),
        datetime(2050, 12, 31),
        hospital.before(-90),
    ]
    return hospital.stays.with_columns(END.fill_null(ends[hospital.random.integers(4)]), plain=True)


def export_date_as_end(hospital):
    moment = hospital.close - timedelta(minutes=1)
    return hospital.stays.with_columns(END.fill_null(moment), plain=True)


def placeholder_start(hospital):
    rows = hospital.stays
    unknown = hospital.some(rows, 0.03) & ~rows["stay"].is_duplicated()
    return rows.with_columns(start=pl.when(unknown).then(datetime(2015, 1, 1)).otherwise(START))


#: Each disguise, and the checks that would name it.
DISGUISES = {
    repeated_rows: {"columns", "repeated"},
    repeated_rows_without_numbers: {"repeated"},
    present_listed_twice: {"repeated"},
    spell_dates_beside_ward_dates: {"columns"},
    spell_dates_and_no_numbers: {"columns", "repeated"},
    spell_dates_alone: {"columns"},
    event_log: {"columns"},
    stays_never_closed: {"stale"},
    discharges_lost: {"stale"},
    planned_admissions: {"future", "ending"},
    late_discharges: {"future", "ending"},
    late_admissions: {"ending"},
    discharged_only: {"ending"},
    renamed_for_new_patients: {"renamed"},
    renamed_for_those_present: {"renamed"},
    placeholder_end: {"placeholder"},
    export_date_as_end: {"placeholder"},
    placeholder_start: {"placeholder"},
}


def seen(disguise, seed, **size):
    """Whether the counts are true, and the warnings. A table that is refused gives its error."""
    hospital = Hospital(seed, **size)
    try:
        result = wardcast.check(hospital.exported(disguise(hospital)))
    except wardcast.InputError as error:
        return None, [error]
    counts = Counter(dict(result.units.head(-1)["unit", "present"].iter_rows()))
    true = counts == hospital.truth or counts == Counter(hospital=hospital.truth.total())
    return true, [notice for notice in result.notices if notice.warning]


def outcome(disguise, seed, **size):
    true, warnings = seen(disguise, seed, **size)
    if true is None:
        return "refused"
    named = any(check_of(notice) in DISGUISES[disguise] for notice in warnings)
    return "true count" if true else "named" if named else "other warning" if warnings else "missed"


def false_alarms(seeds, **size):
    """The warnings of each clean hospital that has any, or whose counts are wrong."""
    results = {s: seen(clean if s % 4 else clean_without_numbers, s, **size) for s in seeds}
    return {seed: said for seed, (true, said) in results.items() if said or not true}


def main(first=10_000, each=15):
    total = Counter()
    for number, disguise in enumerate(DISGUISES):
        seeds = range(first + 1000 + number * each, first + 1000 + (number + 1) * each)
        outcomes = Counter(outcome(disguise, seed) for seed in seeds)
        print(f"{disguise.__name__}: {dict(outcomes)}", flush=True)
        total += outcomes
    caught = total["true count"] + total["named"]
    print(f"Caught: {caught} of {total.total()}, {caught / total.total():.1%}: {dict(total)}")
    alarms = false_alarms(range(first, first + 200))
    print(f"False alarms: {len(alarms)} of 200 clean hospitals")
    for seed, said in alarms.items():
        print(f"  {seed}:", *said)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
