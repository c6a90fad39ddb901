"""The one way in which loops are compiled."""

import os
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numba
from numba.core import event

from wardcast.messages import Message
from wardcast.progress import announce

P = ParamSpec("P")
R = TypeVar("R")

_MARK = b"from wardcast.compiled import"
# Sums may be reordered, so that they vectorise; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first call, and keep the machine code on disk for later runs.

    Numba keeps it beside the package or, where that is read-only, in the user's cache folder.
    """
    # Numba's cache sees changes to a function's own file only, not to the functions it calls.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither folder can be written; NUMBA_CACHE_DIR can name a third.
        return numba.njit(**_OPTIONS)(function)


def in_threads(work: Callable[[slice], None], count: int, together: int) -> None:
    """Do `count` things, so many `together`. Compiled code and NumPy let other threads run."""
    slices = [slice(first, first + together) for first in range(0, count, together)]
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        list((threads.map if len(slices) > 1 else map)(work, slices))


@cache
def _sources_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return f"{zlib.crc32(b''.join(text for text in sources if _MARK in text)):08x}"


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("wardcast."):
            announce(Message("common.compiling"))

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
