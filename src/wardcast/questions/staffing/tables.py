"""The tidy tables of an allocation of staff."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from wardcast.arrays import Floats, Ints
from wardcast.planning.shortfall import shortfall
from wardcast.planning.staffing.allocation import Allocation, Workload
from wardcast.planning.staffing.problem import Schedule
from wardcast.planning.staffing.whole_nurses import Cover, Request, Transfer
from wardcast.planning.whole_people import chance_above

_LEAST_HOURS = 0.01
_MOVES = pl.Schema(
    {"slot": pl.Int64}
    | dict.fromkeys(("kind", "grade", "from_unit", "to_unit", "activity"), pl.String)
    | {"hours": pl.Float64}
)


def staffing_table(schedule: Schedule, load: Workload, plan: Allocation) -> pl.DataFrame:
    risk = shortfall(load.mean, load.sd, plan.supplied)
    names = schedule.names
    table = _by_slot(
        schedule,
        {"unit": np.repeat(names.units, len(names.activities)).tolist(),
         "activity": list(names.activities) * len(names.units)},
        demand=load.mean,
        supplied=plan.supplied,
        shortfall=risk.mean,
        cost=load.weight * risk.square,
        sd=load.sd,
        p_short=chance_above(load.mean, load.sd, schedule.step, plan.supplied),
    )  # fmt: skip
    return table.filter(schedule.given.ravel())


def moves_table(schedule: Schedule, plan: Allocation) -> pl.DataFrame:
    """Hours lent to another unit (`lend`), and spent on another grade's work (`cover`)."""
    units, activities, grades, _ = schedule.names
    rows: list[tuple[int, str, str, str, str, str | None, float]] = [
        (slot, "lend", grades[grade], units[lender], units[borrower], None, hours)
        for slot, grade in np.argwhere(plan.borrowed.max(axis=1) >= _LEAST_HOURS).tolist()
        for lender, borrower, hours in _loans(plan.borrowed[slot, :, grade])
    ]
    covering = plan.work * np.isfinite(schedule.rules.cover)
    for slot, unit, grade, activity in np.argwhere(covering >= _LEAST_HOURS).tolist():
        here, hours = units[unit], float(covering[slot, unit, grade, activity])
        rows.append((slot, "cover", grades[grade], here, here, activities[activity], hours))
    moves = pl.DataFrame(rows, _MOVES, orient="row").sort("slot", maintain_order=True)
    slots = _slots(schedule)[moves["slot"]]
    return slots.hstack(moves.drop("slot")).with_columns(pl.col("hours").round(3))


def worth_table(schedule: Schedule, load: Workload, plan: Allocation) -> pl.DataFrame:
    """What one more hour of each grade, or one more of each other resource, would save."""
    units, _, grades, _ = schedule.names
    pairs = [*((grade, unit) for unit in units for grade in grades), *schedule.limits]
    slots = len(load.hours)
    available = np.tile(schedule.rules.available, (slots, 1))
    return _by_slot(
        schedule,
        {
            "unit": [unit for _, unit in pairs],
            "resource": [resource for resource, _ in pairs],
            "kind": ["grade"] * load.hours[0].size + ["resource"] * len(schedule.limits),
        },
        available=np.hstack([load.hours.reshape(slots, -1), available]),
        worth=np.hstack([plan.hour_value.reshape(slots, -1), plan.resource_value]),
    )


def nurses_table(schedule: Schedule, cover: Cover, after: Ints) -> pl.DataFrame:
    names = schedule.names
    table = _by_slot(
        schedule,
        {"unit": np.repeat(names.units, len(names.activities)).tolist(),
         "grade": list(names.activities) * len(names.units)},
        rostered=cover.rostered,
        needed=cover.needed,
        short=(cover.needed - cover.rostered).clip(0),
        spare=(cover.rostered - cover.needed).clip(0),
        p_short=cover.chance_short(cover.rostered),
        moved=after - cover.rostered,
        p_short_after=cover.chance_short(after),
    )  # fmt: skip
    return table.filter((schedule.given & ~schedule.rules.unstaffed).ravel())


def nurse_moves_table(schedule: Schedule, found: Sequence[Transfer]) -> pl.DataFrame:
    units, activities, _, _ = schedule.names
    rows = [(t.slot, activities[t.activity], units[t.lender], units[t.borrower]) for t in found]
    names = {"slot": pl.Int64} | dict.fromkeys(("grade", "from_unit", "to_unit"), pl.String)
    table = pl.DataFrame(rows, names, orient="row")
    table = table.group_by(*names, maintain_order=True).agg(nurses=pl.len().cast(pl.Int64))
    return _slots(schedule)[table["slot"]].hstack(table.drop("slot"))


def requests_table(schedule: Schedule, found: Sequence[Request]) -> pl.DataFrame:
    units, activities, _, _ = schedule.names
    rows = [(r.slot, units[r.unit], activities[r.activity], round(r.chance, 9)) for r in found]
    names = {"slot": pl.Int64, "unit": pl.String, "grade": pl.String, "p_needed": pl.Float64}
    table = pl.DataFrame(rows, names, orient="row")
    table = _slots(schedule)[table["slot"]].hstack(table.drop("slot"))
    return table.insert_column(0, pl.Series("rank", np.arange(1, table.height + 1)))


def _loans(borrowed: Floats) -> Iterator[tuple[int, int, float]]:
    """Lender, borrower and hours. The largest are paired first, which keeps the moves few."""
    left = borrowed.copy()
    while (hours := min(left.max(), -left.min())) >= _LEAST_HOURS:
        lender, borrower = int(left.argmin()), int(left.argmax())
        left[[lender, borrower]] += hours, -hours
        yield lender, borrower, float(hours)


def _slots(schedule: Schedule) -> pl.DataFrame:
    rows = [(day, shift) for day in schedule.dates for shift in schedule.shifts]
    return pl.DataFrame(rows, {"date": pl.Date, "shift": pl.String}, orient="row")


def _by_slot(
    schedule: Schedule, labels: dict[str, Sequence[str]], **values: Floats | Ints
) -> pl.DataFrame:
    keys = _slots(schedule).join(pl.DataFrame(labels), how="cross", maintain_order="left_right")
    return keys.with_columns(**{name: array.ravel().round(9) for name, array in values.items()})
