"""How soon the command line answers, and what the first run after installing costs."""

import os
import subprocess
import sys
import tempfile

from benchmarks.measure import process_cost, report, side_by_side


def python(*arguments):
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def main():
    ours, numpy = side_by_side(
        python("-m", "wardcast", "--help"), python("-c", "import numpy"), rounds=11
    )
    print(f"wardcast --help {ours:.3f} s; import numpy {numpy:.3f} s")
    report("time of --help ÷ import numpy", ours / numpy, at_most=3)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        first, second = (
            process_cost("-m", "wardcast", "demo", "--out", f"{folder}/out") for _ in range(2)
        )
    print(f"wardcast demo: {first.seconds:.0f} s while it compiles, then {second.seconds:.1f} s")
    report("time of the first demo ÷ the second", first.seconds / second.seconds, at_most=3)


if __name__ == "__main__":
    main()
