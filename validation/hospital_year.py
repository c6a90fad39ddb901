"""A hospital's last year under weekly plans: `python -m validation.hospital_year STAYS BEDS`.

Each Sunday night, `admit` places the coming week's elective patients, and `staff` moves nurses.
The patients, their stays and the roster's hours are those of usual practice. Neither command sees
anything later than that night, but for the number of electives whom each ward is to take.
"""

import sys
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

import wardcast

WEEKS, REFIT = 52, 13
RATIOS = {"day": 5, "night": 7, "ICU": 1, "HDU": 2, "CCU": 2}
SHIFTS = {"day": 7, "night": 19}
_HEADERS = {
    "Spell ID": "stay",
    "Ward": "unit",
    "Ward Start": "start",
    "Ward End": "end",
    "Admission Method": "elective",
}


def read(path: str) -> pl.DataFrame:
    stays = pl.read_csv(path).rename(_HEADERS).select(_HEADERS.values())
    times = pl.col("start", "end").str.to_datetime("%d/%m/%Y %H:%M")
    return stays.with_columns(times, elective=pl.col("elective") == "Elective")


def midnight(day: date) -> datetime:
    return datetime.combine(day + timedelta(1), time())


def known_on(stays: pl.DataFrame, day: date, days: int) -> pl.DataFrame:
    """The export of that night, going back so many days."""
    now, end = midnight(day), pl.col("end")
    recent = (end.is_null() | (end >= now - timedelta(days))).any().over("stay")
    return stays.filter(pl.col("start") < now, recent).with_columns(pl.when(end < now).then(end))


def rebooked(stays: pl.DataFrame, sunday: date, given: dict) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The week's electives on the days of the quota, each ward's in their own order."""
    first = stays.filter("elective").sort("start").unique("stay", keep="first", maintain_order=True)
    week = first.filter(
        pl.col("start").is_between(midnight(sunday), midnight(sunday + timedelta(7)), "left")
    )
    waiting = week.select("unit", due=sunday + timedelta(7))
    quota = wardcast.admit(known_on(stays, sunday, 56), aim="usual", waiting=waiting, **given).quota
    places = quota.select(pl.col("unit", "date").repeat_by("admissions").explode()).drop_nulls()
    assert places.height == week.height
    week, places = week.sort("unit", "start"), places.sort("unit", "date")
    delays = week.select("stay", delay=places["date"] - pl.col("start").dt.date())
    moved = stays.join(delays, on="stay", how="left").with_columns(
        pl.col("start", "end") + pl.col("delay").fill_null(timedelta(0))
    )
    return moved.drop("delay"), quota


def present(stays: pl.DataFrame, units: list[str], moments: np.ndarray) -> np.ndarray:
    """``[..., unit]``, just before each moment."""
    counts = []
    for unit in units:
        own = stays.filter(unit=unit)
        came, left = (np.sort(own[end].drop_nulls().to_numpy()) for end in ("start", "end"))
        counts.append(np.searchsorted(came, moments) - np.searchsorted(left, moments))
    return np.stack(counts, axis=-1)


def nurses_needed(stays: pl.DataFrame, units: list[str], first: date, days: int) -> np.ndarray:
    """``[day, shift, unit]``, for the average census of each shift."""
    hours = 24 * np.arange(days)[:, None, None] + np.array([*SHIFTS.values()])[:, None]
    minutes = 60 * hours + 30 + 60 * np.arange(12)
    census = present(stays, units, np.datetime64(first, "us") + minutes.astype("timedelta64[m]"))
    ratios = [[RATIOS.get(unit, RATIOS[shift]) for unit in units] for shift in SHIFTS]
    return np.ceil(census.mean(axis=2) / ratios - 1e-9)


def roster_table(nurses: np.ndarray, units: list[str], monday: date) -> pl.DataFrame:
    rows = [
        (monday + timedelta(day), [*SHIFTS][shift], units[unit], count)
        for (day, shift, unit), count in np.ndenumerate(nurses.astype(int))
    ]
    return pl.DataFrame(rows, ["date", "shift", "unit", "nurses"], orient="row")


def replay(usual: pl.DataFrame, beds: pl.DataFrame, first: date) -> tuple:
    """The stays under the plans; and the nurses on duty, as rostered and after the moves."""
    units, planned, rostered, moved = beds[:, 0].to_list(), usual, [], []
    for week in range(WEEKS):
        sunday = first + timedelta(7 * week - 1)
        if week % REFIT == 0:
            model = wardcast.forecast(known_on(usual, sunday, 999), as_of=sunday, horizon=1).model
        given = {"model": model, "as_of": sunday, "horizon": 7}
        export, monday = known_on(planned, sunday, 56), sunday + timedelta(1)
        planned, quota = rebooked(planned, sunday, given | {"capacity": beds})
        # Each ward's roster is its median need on that weekday and shift, over eight weeks.
        past = nurses_needed(usual, units, monday - timedelta(63), 56)
        rostered.append(np.median(past.reshape(8, 7, *past.shape[1:]), axis=0).round())
        roster = roster_table(rostered[-1], units, monday)
        nurses = wardcast.staff(export, roster, ratio=RATIOS, bookings=quota, **given).nurses
        changes = roster.join(nurses, on=["date", "shift", "unit"], maintain_order="left")["moved"]
        moved.append(rostered[-1] + changes.to_numpy().reshape(rostered[-1].shape))
        print(f"week {week + 1}", file=sys.stderr, flush=True)
    return planned, np.concatenate(rostered), np.concatenate(moved)


def main(stays_path: str, beds_path: str) -> None:
    usual, beds = read(stays_path), pl.read_csv(beds_path)
    units, last = beds[:, 0].to_list(), usual["start"].max().date() - timedelta(2)
    first = last - timedelta(last.weekday() + 7 * WEEKS)
    planned, rostered, moved = replay(usual, beds, first)
    assert rostered.sum() == moved.sum()
    moves = abs(moved - rostered).sum() / 2
    nights = np.datetime64(midnight(first), "us") + np.arange(7 * WEEKS).astype("timedelta64[D]")
    weekly = {}
    for name, stays, nurses in (
        ("Usual practice", usual, rostered),
        ("Electives as `admit` places them", planned, rostered),
        ("And nurses as `staff` moves them", planned, moved),
    ):
        over = (present(stays, units, nights) - beds[:, 1].to_numpy()).clip(0)
        short = (nurses_needed(stays, units, first, 7 * WEEKS) - nurses).clip(0)
        weekly[name] = np.array([x.reshape(WEEKS, -1).sum(axis=1) for x in (over > 0, over, short)])
    print(f"From {first}: {rostered.sum():,.0f} nurse shifts, {moves:,.0f} moves")
    print("| | Ward-nights over capacity | Bed-days over capacity | Nurse shifts short |")
    for name, scores in weekly.items():
        change = scores - weekly["Usual practice"]
        reach = 2 * change.std(axis=1, ddof=1) * WEEKS**0.5
        cells = zip(scores.sum(axis=1), change.sum(axis=1), reach, strict=True)
        print(
            f"| {name} |", " | ".join(f"{s:,.0f} ({c:+,.0f} ± {r:,.0f})" for s, c, r in cells), "|"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
