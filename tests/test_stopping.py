"""A stop is clean: Ctrl-C, a kill, and a cluster that has no worker or goes away."""

import os
import signal
import subprocess
import sys
import threading

import pytest

from wardcast.errors import InputError
from wardcast.parallel import execution, stream_jobs

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

# The command line, with a command whose work is given here.
_COMMAND = """
import contextlib, ctypes, multiprocessing, os, signal, threading, time
import click
from wardcast.cli import main
from wardcast.parallel import execution, stream_jobs

@main.command()
def interrupted_in_a_callback():
    # As when compiled code is loaded: an exception raised here is printed, and dropped.
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    print("went on")

@main.command()
def spread():
    with execution(workers=2):
        for _ in stream_jobs(time.sleep, [0, 600, 600], 3):
            print("running", flush=True)

@main.command()
def interrupted_as_workers_start():
    with execution(workers=2):
        jobs = stream_jobs(time.sleep, [0, 0, 0], 3)
        threading.Thread(target=pester, daemon=True).start()
        print(len(list(jobs)))

def pester():
    while True:
        for worker in multiprocessing.active_children():
            with contextlib.suppress(ProcessLookupError):
                os.kill(worker.pid, signal.SIGINT)
        time.sleep(0.02)

main()
"""


def start(command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-c", _COMMAND, command],
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    )


def test_an_interrupt_is_not_lost_in_compiled_code():
    process = start("interrupted-in-a-callback")
    assert (*process.communicate(timeout=120), process.returncode) == ("", "\nAborted!\n", 1)


def test_workers_are_deaf_to_an_interrupt_even_as_they_start():
    process = start("interrupted-as-workers-start")
    assert (*process.communicate(timeout=120), process.returncode) == ("3\n", "", 0)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_workers_end_with_their_run(name):
    process = start("spread")
    try:
        assert process.stdout.readline() == "running\n"
        (os.killpg if name == "SIGINT" else os.kill)(process.pid, getattr(signal, name))
        # The pipes close only once the workers and the trackers, which share them, have ended.
        errors = process.communicate(timeout=60)[1]
    except BaseException:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    assert errors == ("\nAborted!\n" if name == "SIGINT" else "")


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    options |= {"processes": False, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **options) as cluster:
        yield cluster


def test_a_cluster_with_no_worker_says_so_and_goes_on_when_one_joins(cluster):
    joining = threading.Timer(1, cluster.scale, [1])
    with execution(scheduler=cluster.scheduler_address):
        with pytest.warns(UserWarning, match="has no worker"):
            joining.start()
            assert sorted(stream_jobs(abs, [-1, -2, -3], 3)) == [(0, 1), (1, 2), (2, 3)]
        with pytest.raises(TypeError):
            list(stream_jobs(abs, ["a", "b"], 2))


def test_a_lost_scheduler_is_told_in_a_sentence(cluster):
    cluster.scale(1)
    cluster.wait_for_workers(1)
    lost = pytest.raises(InputError, match="Give the same command")
    with lost, execution(scheduler=cluster.scheduler_address):
        for _ in stream_jobs(abs, range(50), 50):
            cluster.close()
