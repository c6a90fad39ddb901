"""Hashes of what a run read, by which a repeat can tell that its inputs are unchanged."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import polars as pl

from wardcast.tables.values.cells import as_strings

#: Of a table: `sha256` of its rows, which older run files hold alone, and `content`, which takes
#: in its headers too.
Fingerprint = Mapping[str, str]

_noted: ContextVar[dict[str, Fingerprint] | None] = ContextVar("fingerprints", default=None)


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def frame_fingerprint(frame: pl.DataFrame) -> Fingerprint:
    """Quick, since every call on a frame takes it; another version of Polars may give another."""
    rows = _rows_hash([frame])
    content = hashlib.sha256(json.dumps([frame.columns, rows]).encode())
    return {"sha256": rows, "content": content.hexdigest()}


def _lasting_hash(frames: Sequence[pl.DataFrame]) -> str:
    """Of headers and cells of text, by nothing that depends on the version of a library."""
    digest = hashlib.sha256()
    for frame in frames:
        cells = (pl.nth(index) for index in range(frame.width))
        # With its length before it, no cell can pass for two.
        framed = [pl.format("{}:{}", c.str.len_bytes(), c).fill_null("-") for c in cells]
        rows = frame.select(pl.concat_str(framed)).to_series().sort()
        digest.update(json.dumps([frame.columns, frame.height]).encode())
        for first in range(0, len(rows), 100_000):
            digest.update("".join(rows.slice(first, 100_000)).encode())
    return digest.hexdigest()


def _rows_hash(frames: Sequence[pl.DataFrame]) -> str:
    """The same in any order of the rows, since a database promises none."""
    digest = hashlib.sha256()
    for frame in frames:
        plain = [as_strings(c) if c.dtype == pl.Object else c for c in frame]
        digest.update(pl.DataFrame(plain).hash_rows(seed=0).sort().to_numpy().tobytes())
    return digest.hexdigest()


@contextmanager
def noting_fingerprints() -> Iterator[dict[str, Fingerprint]]:
    """Collect the hash of each database source as it is read, since it may change at any time."""
    token = _noted.set(noted := dict(_noted.get() or {}))
    try:
        yield noted
    finally:
        _noted.reset(token)


def note_fingerprint(source: str, frames: Sequence[pl.DataFrame]) -> None:
    if (noted := _noted.get()) is not None:
        noted[source] = {"sha256": _rows_hash(frames), "content": _lasting_hash(frames)}
