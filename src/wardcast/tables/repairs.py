"""The repairs that the running command was asked to make, or not to make."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, get_args

#: The checks that offer one.
Repairable = Literal["repeated", "stale", "future", "renamed", "placeholder", "rhythm", "cancelled"]
REPAIRS: tuple[str, ...] = get_args(Repairable)

_asked: ContextVar[Mapping[str, str] | None] = ContextVar("repairs", default=None)


def asked_repairs() -> dict[str, bool]:
    return {check: answer == "yes" for check, answer in (_asked.get() or {}).items()}


@contextmanager
def repairing(answers: Mapping[str, str] | None) -> Iterator[None]:
    """A command that runs another hands its answers down."""
    token = _asked.set({**(_asked.get() or {}), **(answers or {})})
    try:
        yield
    finally:
        _asked.reset(token)
