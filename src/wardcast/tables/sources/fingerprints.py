"""Hashes of what a run read, by which a repeat can tell that its inputs are unchanged."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import polars as pl

from wardcast.tables.values.cells import as_strings

_noted: ContextVar[dict[str, str] | None] = ContextVar("fingerprints", default=None)


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def frames_hash(frames: Sequence[pl.DataFrame]) -> str:
    """The same in any order of the rows, since a database promises none."""
    digest = hashlib.sha256()
    for frame in frames:
        plain = [as_strings(c) if c.dtype == pl.Object else c for c in frame]
        digest.update(pl.DataFrame(plain).hash_rows(seed=0).sort().to_numpy().tobytes())
    return digest.hexdigest()


@contextmanager
def noting_fingerprints() -> Iterator[dict[str, str]]:
    """Collect the hash of each database source as it is read, since it may change at any time."""
    token = _noted.set(noted := dict(_noted.get() or {}))
    try:
        yield noted
    finally:
        _noted.reset(token)


def note_fingerprint(source: str, frames: Sequence[pl.DataFrame]) -> None:
    if (noted := _noted.get()) is not None:
        noted[source] = frames_hash(frames)
