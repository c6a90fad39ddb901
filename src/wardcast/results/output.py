"""Results to disk: all of them or none, and never over an input."""

import errno
import hashlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.signals import uninterrupted

_FORMULA = r"^([=+\-@\t\r'])"
_STAGING = ".wardcast-writing-"
#: The hash of each file that is being swapped in, or null for one that is being removed. While it
#: exists, the swap can and must be undone.
_JOURNAL = "journal.json"
#: In the name of the copy that is made of a user's file.
KEPT = ".kept-"


def csv_bytes(table: pl.DataFrame) -> bytes:
    """UTF-8 CSV, with an apostrophe before any text that a spreadsheet would run."""
    text = pl.selectors.string() | pl.selectors.categorical() | pl.selectors.enum()
    guarded = table.with_columns(text.cast(pl.String).str.replace(_FORMULA, "'$1"))
    headers = pl.Series(table.columns, dtype=pl.String).str.replace(_FORMULA, "'$1")
    guarded.columns = headers.to_list()
    return guarded.write_csv(datetime_format="%Y-%m-%dT%H:%M:%S").encode()


def content_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """The folder is whole, and this run's alone: another run that would write there waits."""
    if any(path.is_file() for path in (folder, *folder.parents)):
        raise InputError(Message("tables.out_not_a_folder", path=str(folder)))
    with _explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            for staging in folder.glob(f"{_STAGING}*"):
                if (staging / _JOURNAL).exists():
                    _undo(folder, staging)
                shutil.rmtree(staging, ignore_errors=True)
            yield


def restore_interrupted(folder: Path) -> None:
    """Put back the earlier results if a run was killed in the instant of replacing them."""
    if os.path.isdir(folder) and any(folder.glob(f"{_STAGING}*")):  # noqa: PTH112
        with holding(folder):
            pass


def write_folder(
    folder: Path,
    contents: Mapping[str, bytes],
    *,
    inputs: Collection[Path] = (),
    stale: Collection[str] = (),
) -> None:
    """Write all files or none, while `holding` the folder. The files named `stale` are removed.

    The files are written beside the folder's own, and only then renamed into place, in order.
    """
    with _explaining(folder), uninterrupted():
        for name, content in contents.items():
            if is_among(folder / name, inputs) and (folder / name).read_bytes() != content:
                raise InputError(Message("tables.would_overwrite_input", path=str(folder / name)))
        written = {
            n: content for n, content in contents.items() if not is_among(folder / n, inputs)
        }
        staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
        # On Windows a temporary folder is private, and so would be any file made in it.
        if os.name == "nt":
            staging.rmdir()
            staging.mkdir()
        try:
            for part in ("new", "earlier"):
                (staging / part).mkdir()
            for name, content in written.items():
                _write_durably(staging / "new" / name, content)
            hashes = {name: content_hash(content) for name, content in written.items()}
            _swap(folder, staging, {**dict.fromkeys(stale), **hashes})
        finally:
            if not (staging / _JOURNAL).exists():
                shutil.rmtree(staging, ignore_errors=True)


def _swap(folder: Path, staging: Path, journal: Mapping[str, str | None]) -> None:
    for name in journal:
        if (folder / name).exists():
            _keep(folder / name, staging / "earlier" / name)
    _write_durably(staging / "journal.part", json.dumps(journal).encode())
    (staging / "journal.part").replace(staging / _JOURNAL)
    try:
        for name, new in journal.items():
            if new:
                (staging / "new" / name).replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
    except BaseException:
        _undo(folder, staging)
        raise
    (staging / _JOURNAL).unlink()


def _undo(folder: Path, staging: Path) -> None:
    """Safe to repeat, should it be interrupted in its turn. What was edited since is left."""
    journal = json.loads((staging / _JOURNAL).read_bytes())
    journal = journal if isinstance(journal, dict) else dict.fromkeys(journal)
    swapped = [n for n in journal if n == Path(n).name and not (staging / "new" / n).exists()]
    changed = [n for n in swapped if _hash_of(folder / n) not in (journal[n], None)]
    edited = any(_hash_of(folder / n) != _hash_of(staging / "earlier" / n) for n in changed)
    for name in swapped:
        earlier, target = staging / "earlier" / name, folder / name
        # An edited file is not put back, so a copy may be all that is left of what it replaced.
        if name in changed or (edited and KEPT in name):
            continue
        if not earlier.exists():
            target.unlink(missing_ok=True)
        elif not is_among(target, [earlier]):
            (staging / "back").unlink(missing_ok=True)
            _keep(earlier, staging / "back")
            (staging / "back").replace(target)
    (staging / _JOURNAL).unlink()


def _hash_of(path: Path) -> str | None:
    return content_hash(path.read_bytes()) if path.is_file() else None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lifts the lock when its process ends, in whatever way, and it leaves no file."""
    if sys.platform == "win32":
        import msvcrt

        handle = os.open(folder / ".wardcast-lock", os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)
        lock = partial(msvcrt.locking, handle, msvcrt.LK_LOCK, 1)
    else:
        import fcntl

        handle = os.open(folder, os.O_RDONLY)
        lock = partial(fcntl.flock, handle, fcntl.LOCK_EX)
    try:
        while True:
            try:
                lock()
                break
            except OSError as error:
                # Windows gives up after ten seconds. Any other error means a share with no locks.
                if error.errno != errno.EDEADLK:
                    break
        yield
    finally:
        os.close(handle)


def _keep(path: Path, copy: Path) -> None:
    # Windows refuses this if Excel has the file open, and better now than half way through.
    path.open("r+b").close()
    try:
        copy.hardlink_to(path)
    except OSError:
        shutil.copyfile(path, copy)


def _write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def is_among(path: Path, others: Collection[Path]) -> bool:
    """By identity, since links, and file systems that ignore case, give a file several names."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


@contextmanager
def _explaining(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", None)):
            raise InputError(Message("tables.disk_full", path=str(folder))) from error
        path = str(error.filename2 or error.filename or folder)
        path = str(folder) if _STAGING in path else path
        raise InputError(Message("tables.cannot_write", path=path, cause=error.strerror)) from error
