"""Timing and memory, measured the same way in every benchmark."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

# A small parent starts the command, since a child's peak memory begins at its parent's size.
_LAUNCHER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([time.perf_counter() - began, peak / 1e9]))
"""


class Cost(NamedTuple):
    seconds: float
    peak_gb: float


def side_by_side(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """Median seconds of each call. They take turns, after one warm-up, to share the same load."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds + 1):
        for call, taken in zip(calls, times, strict=True):
            began = time.perf_counter()
            call()
            taken.append(time.perf_counter() - began)
    return [statistics.median(taken[1:]) for taken in times]


def process_cost(*python_arguments: str) -> Cost:
    """Of `python ARGUMENTS` as a whole process; the peak is that of its largest process."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *python_arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Cost(*json.loads(done.stdout))


def medians(*commands: tuple[str, ...], rounds: int = 3) -> list[Cost]:
    """Of each `process_cost`. The commands take turns."""
    costs = [[process_cost(*command) for command in commands] for _ in range(rounds)]
    return [
        Cost(*(sorted(values)[rounds // 2] for values in zip(*column, strict=True)))
        for column in zip(*costs, strict=True)
    ]


def report(what: str, value: float, *, at_least: float = 0, at_most: float = 0) -> None:
    met = value >= at_least if at_least else value <= at_most
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"{what}: {value:,.2f} (target {target}: {'met' if met else 'MISSED'})", flush=True)
