"""`staff` and `admit` on 25 wards, beside `forecast`.

With no arguments the hospital is simulated. `STAYS BEDS` are the files of another.
"""

import sys
import tempfile
from datetime import date
from pathlib import Path
from statistics import median

import polars as pl

from benchmarks.measure import process_cost, report
from wardcast.population.model.file import Model
from wardcast.questions.census.example import simulated_stays

ROTATION = ("E", "E", "L", "L", "N", "N", "OFF", "OFF", "AL", "OFF")
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def write_hospital(folder: Path) -> tuple[Path, Path]:
    wards = [f"Ward {number}" for number in range(1, 26)]
    states = {
        ward: {"unit": ward, "stay": "about 4 days", "next": {"home": 0.8, wards[n - 1]: 0.2}}
        for n, ward in enumerate(wards)
    } | {"home": None}
    weekdays = {"elective": True, "weekdays": [1.4] * 5 + [0, 0]}
    arrivals = {
        "elective": [{"into": ward, "mean": 1.0, **weekdays} for ward in wards],
        "other": [{"into": ward, "mean": 3.0} for ward in wards],
    }
    pathways = {name: {"states": states, "arrivals": own} for name, own in arrivals.items()}
    model = {"format": 1, "units": {ward: {} for ward in wards}, "pathways": pathways}
    stays, beds = folder / "stays.csv", folder / "beds.csv"
    simulated_stays(Model.model_validate(model), date(2025, 3, 2), 480, seed=0).write_csv(stays)
    pl.DataFrame({"unit": wards, "beds": 23}).write_csv(beds)
    return stays, beds


def write_grid(beds: Path, grid: Path) -> None:
    """A nurse on the books for each bed."""
    rows = [
        (f"{ward} {person}", ward, "RN", *(ROTATION[(person + day) % 10] for day in range(7)))
        for ward, count in pl.read_csv(beds).rows()
        for person in range(count)
    ]
    pl.DataFrame(rows, ["Name", "Ward", "Grade", *WEEKDAYS], orient="row").write_csv(grid)


def main(*given: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stays, beds = map(Path, given) if given else write_hospital(folder)
        write_grid(beds, grid := folder / "grid.csv")
        commands = {
            "forecast": ("--capacity", beds),
            "staff": (grid, "--ratio", "all=5", "--ratio", "night=7"),
            "admit": ("--capacity", beds, "--aim", "usual"),
        }
        # The first round compiles.
        rounds = [
            {
                name: process_cost(
                    "-m", "wardcast", *map(str, (name, stays, *words, "--out", folder / name))
                )
                for name, words in commands.items()
            }
            for _ in range(4)
        ][1:]
        over = dict(pl.read_csv(folder / "admit" / "trade_off.csv")["plan", "bed_days_over"].rows())
    seconds = {name: median(costs[name].seconds for costs in rounds) for name in commands}
    print(f"forecast: {seconds['forecast']:.1f} s with its report")
    for name in ("staff", "admit"):
        report(f"{name} ÷ forecast", seconds[name] / seconds["forecast"], at_most=3)
        report(f"{name}, peak GB", max(costs[name].peak_gb for costs in rounds), at_most=2)
    harm = over["this plan"] / over["usual numbers"]
    report("Bed-days over capacity ÷ those of the usual pattern", harm, at_most=1)


if __name__ == "__main__":
    main(*sys.argv[1:])
