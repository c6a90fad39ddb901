"""A state's workbooks to a forecast of every school, beside merely reading them."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import process_cost, report, side_by_side
from tests.questions.schools.tables import published, state
from validation.data import data_folder

_READ = """
import pathlib, sys, fastexcel
for path in pathlib.Path(sys.argv[1]).glob("*.xlsx"):
    fastexcel.read_excel(path).load_sheet(0, header_row=None, dtypes="string").to_polars()
"""


def measure(folder, out):
    command = ("-m", "wardcast", "forecast", str(folder))
    runs = [command, (*command, "--out", str(out)), ("-c", _READ, str(folder))]
    ours, saved, reading = side_by_side(
        *(lambda run=run: process_cost(*run) for run in runs), rounds=3
    )
    print(f"forecast {ours:.2f} s, with its files {saved:.2f} s; reading alone {reading:.2f} s")
    report("time of the forecast ÷ reading the workbooks", ours / reading, at_most=10)
    print(f"the same with its files: {saved / reading:.1f}")
    report("peak GB, with its files", process_cost(*runs[1]).peak_gb, at_most=1)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = data_folder() / "populations" / "new_hampshire"
        if not folder.is_dir():
            print("No real data: 500 invented schools stand in.", file=sys.stderr)
            folder = published(state(125, range(2011, 2026)), Path(scratch))[0].parent
        measure(folder, Path(scratch, "out"))


if __name__ == "__main__":
    main()
