"""The documents that a run has read, so that its result can warn of their unlikely entries."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

#: Each document with its `Origin`.
_read: ContextVar[list[tuple[Any, Any]] | None] = ContextVar("documents", default=None)


@contextmanager
def noting_documents() -> Iterator[list[tuple[Any, Any]]]:
    read: list[tuple[Any, Any]] = []
    token = _read.set(read)
    try:
        yield read
    finally:
        _read.reset(token)


def note_document(document: object, origin: object) -> None:
    if (read := _read.get()) is not None and (document, origin) not in read:
        read.append((document, origin))
