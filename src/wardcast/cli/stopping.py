"""Ctrl-C ends a command at once, wherever it is."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_before_stopping: list[Callable[[], object]] = []
# Python's trackers remove what ended workers leave behind, and would also complain of it.
_QUIET_TRACKERS = "ignore:resource_tracker"


@contextmanager
def stopping_on_interrupt() -> Iterator[None]:
    """End the process, where Python would raise KeyboardInterrupt.

    Raised while compiled code is being loaded, that exception can be lost, or corrupt memory.
    Nothing needs unwinding: the results' folder holds signals back while it is being written.
    """
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _stop)
    sys.warnoptions.append(_QUIET_TRACKERS)
    try:
        yield
    finally:
        sys.warnoptions.remove(_QUIET_TRACKERS)
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def before_stopping(tidy: Callable[[], object]) -> Iterator[None]:
    _before_stopping.append(tidy)
    try:
        yield
    finally:
        _before_stopping.remove(tidy)


def _stop(*_: object) -> None:
    try:
        for tidy in _before_stopping:
            with suppress(Exception):
                tidy()
        os.write(2, b"\nAborted!\n")
        # They would end by themselves, but one that is still starting would print a traceback.
        for worker in getattr(sys.modules.get("multiprocessing"), "active_children", list)():
            worker.terminate()
    finally:
        os._exit(1)
