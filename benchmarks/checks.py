"""What the checks add to the time of reading 5 million stays, in processor seconds."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.large_extracts import write_stays
from benchmarks.measure import report
from wardcast.tables.checks.stays import examined
from wardcast.tables.kinds.stays.reading import STAY_ROLES, read_stays
from wardcast.tables.roles import Wanted
from wardcast.tables.sources.loading import load_table
from wardcast.tables.table import Reading


def timed(call, *arguments):
    began = time.process_time()
    return call(*arguments), time.process_time() - began


def main(size=5_000_000, rounds=3):
    wanted, shares = Wanted(STAY_ROLES, everything=False), []
    with tempfile.TemporaryDirectory() as folder:
        path = write_stays(Path(folder, "stays.csv"), size)
        _, choosing = timed(wanted.settled, load_table(path, wanted))
        for _ in range(rounds):
            stays, reading = timed(read_stays, path, Reading())
            _, checking = timed(examined, stays, Reading())
            print(f"reading {reading:.2f} s, with choosing {choosing:.2f}; checking {checking:.2f}")
            shares.append((choosing + checking) / (reading - choosing))
    report("time of choosing and checking ÷ reading", statistics.median(shares), at_most=0.1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
