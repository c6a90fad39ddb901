"""Independent jobs, run here, on this machine's cores, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain, islice
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import caution
from wardcast.progress import tracked
from wardcast.signals import starting_workers

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

# A worker takes seconds to start and import, so less work than this stays in the process.
_SECONDS_WORTH_SPREADING = 8.0
_MOST_WORKERS = 1024
#: Seconds between two looks at the jobs on a cluster, and between two counts of its workers.
_GLANCE, _ROLL_CALL = 0.02, 2.0


@dataclass(frozen=True)
class _Execution:
    workers: int | None = None
    client: Any = None
    scheduler: str | None = None
    resume: Path | None = None


_DEFAULT = _Execution()
_current: ContextVar[_Execution] = ContextVar("execution", default=_DEFAULT)


@contextmanager
def execution(
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: str | PathLike[str] | None = None,
) -> Iterator[None]:
    """Say how the calls within are run. It never changes their results.

    Hospitals, regions, backtest origins and replications go to `workers` local processes (by
    default all cores, once the work is long enough to pay), or to the Dask `scheduler` at that
    address. A run with `by` keeps each finished part in the folder `resume`, and reuses it.
    """
    if workers is not None and not (isinstance(workers, Integral) and 0 < workers <= _MOST_WORKERS):
        limits = {"low": 1, "high": _MOST_WORKERS}
        raise InputError(Message("common.bad_count", option="--workers", value=workers, **limits))
    with ExitStack() as stack:
        client = stack.enter_context(_connect(scheduler)) if scheduler else None
        folder = None if resume is None else Path(resume)
        token = _current.set(_Execution(workers, client, scheduler, folder))
        stack.callback(_current.reset, token)
        yield


def resume_folder() -> Path | None:
    return _current.get().resume


def run_jobs(work: Callable[[Job], Outcome], jobs: Sequence[Job], task: Message) -> list[Outcome]:
    """``[work(job) for job in jobs]``, with progress. Each job must carry its own seed."""
    done = dict(tracked(stream_jobs(work, jobs, len(jobs)), task, len(jobs)))
    return [done[index] for index in range(len(jobs))]


def stream_jobs(
    work: Callable[[Job], Outcome], jobs: Iterable[Job], total: int
) -> Iterator[tuple[int, Outcome]]:
    """Each job's number and outcome, as it ends. Only a few jobs are drawn ahead of time."""
    how, numbered = _current.get(), enumerate(jobs)
    if how.client and total > 1:
        yield from _on_cluster(how, partial(_alone, work), numbered)
        return
    if how.workers in (None, 1) or total < 2:
        for index, job in numbered:
            began = time.perf_counter()
            yield index, work(job)
            left = total - index - 1
            ahead = (time.perf_counter() - began) * left
            # The first job also loads compiled code, so its time says little.
            if not how.workers and index and left > 1 and ahead > _SECONDS_WORTH_SPREADING:
                break
        else:
            return
    from joblib import Parallel, delayed, effective_n_jobs

    pool = Parallel(
        how.workers or -1,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_end_with_parent,
        initargs=_lifeline()[:1],
    )
    # The pool draws these as it starts. That may be slow, so it is done while Ctrl-C is heard.
    first = list(islice(numbered, 2 * effective_n_jobs(pool.n_jobs)))
    with starting_workers():
        outcomes = pool(delayed(_alone)(work, job) for job in chain(first, numbered))
    yield from outcomes


def _alone(work: Callable[[Job], Outcome], job: tuple[int, Job]) -> tuple[int, Outcome]:
    """A worker's own jobs stay in it: the other cores are already busy."""
    with execution(workers=1):
        return job[0], work(job[1])


@cache
def _lifeline() -> tuple[Any, Any]:
    """A pipe into which nothing is written. It breaks when this process ends, in whatever way."""
    from multiprocessing import Pipe

    return Pipe(duplex=False)


def _end_with_parent(lifeline: Any) -> None:
    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    # A terminal sends Ctrl-C to the workers too, and it is their parent's to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _connect(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(Message("batch.no_dask")) from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            Message("batch.no_scheduler", address=scheduler, cause=str(error))
        ) from None
    # Dask logs a lost scheduler with tracebacks, where one sentence says it.
    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]

    def quiet(record: logging.LogRecord) -> bool:
        return client.status == "running" and not record.exc_info

    for logger in loggers:
        logger.addFilter(quiet)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=2)
        for logger in loggers:
            logger.removeFilter(quiet)


def _on_cluster(
    how: _Execution, work: Callable[[Job], Outcome], jobs: Iterator[Job]
) -> Iterator[Outcome]:
    """Each job carries its data, so the scheduler can give it to another worker if one dies."""
    running: list[Any] = []
    threads, counted = 1, -_ROLL_CALL
    while True:
        if time.monotonic() > counted + _ROLL_CALL:
            with _reaching(how):
                before, threads = threads, sum(how.client.nthreads().values())
            counted = time.monotonic()
            if before and not threads:
                caution(Message("batch.no_worker", address=how.scheduler))
        for job in islice(jobs, max(2 * max(threads, 1) - len(running), 0)):
            with _reaching(how):
                running.append(how.client.submit(partial(work, job), key=f"wardcast-{uuid4().hex}"))
        if not running:
            return
        ended = [future for future in running if future.done()]
        for future in ended:
            running.remove(future)
            if future.status == "error":
                future.result()
            with _reaching(how):
                outcome = future.result()
            yield outcome
        time.sleep(0 if ended else _GLANCE)


@contextmanager
def _reaching(how: _Execution) -> Iterator[None]:
    from concurrent.futures import CancelledError

    try:
        yield
    except Exception as error:
        if how.client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise InputError(Message("batch.scheduler_lost", address=how.scheduler)) from None
