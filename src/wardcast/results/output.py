"""Results to disk: all of them or none, and never over an input."""

import errno
import json
import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message

_FORMULA = r"^([=+\-@\t\r'])"
_STAGING = ".wardcast-writing-"
#: Lists the files that are being swapped. While it exists, the swap can and must be undone.
_JOURNAL = "journal.json"
#: Seconds after which a staging folder is taken to be that of a run that was killed.
_ABANDONED = 3600


def csv_bytes(table: pl.DataFrame) -> bytes:
    """UTF-8 CSV, with an apostrophe before any text that a spreadsheet would run."""
    text = pl.selectors.string() | pl.selectors.categorical() | pl.selectors.enum()
    guarded = table.with_columns(text.cast(pl.String).str.replace(_FORMULA, "'$1"))
    headers = pl.Series(table.columns, dtype=pl.String).str.replace(_FORMULA, "'$1")
    guarded.columns = headers.to_list()
    return guarded.write_csv().encode()


def write_folder(
    folder: Path,
    contents: Mapping[str, bytes],
    *,
    inputs: Collection[Path] = (),
    stale: Collection[str] = (),
) -> None:
    """Write all files or none. `stale` names earlier results that would mislead if they stayed.

    The files are written beside the folder's own, and only then renamed into place, in order.
    """
    if any(path.is_file() for path in (folder, *folder.parents)):
        raise InputError(Message("tables.out_not_a_folder", path=str(folder)))
    with _explaining(folder):
        restore_interrupted(folder)
        for name, content in contents.items():
            if _is_among(folder / name, inputs) and (folder / name).read_bytes() != content:
                raise InputError(Message("tables.would_overwrite_input", path=str(folder / name)))
        written = [name for name in contents if not _is_among(folder / name, inputs)]
        removed = [n for n in stale if n not in contents and not _is_among(folder / n, inputs)]
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
        # On Windows a temporary folder is private, and so would be any file made in it.
        if os.name == "nt":
            staging.rmdir()
            staging.mkdir()
        try:
            for part in ("new", "earlier"):
                (staging / part).mkdir()
            for name in written:
                _write_durably(staging / "new" / name, contents[name])
            _swap(folder, staging, [*removed, *written])
        finally:
            if not (staging / _JOURNAL).exists():
                shutil.rmtree(staging, ignore_errors=True)


def restore_interrupted(folder: Path) -> None:
    """Put back the earlier results if a run was killed in the instant of replacing them."""
    for staging in folder.glob(f"{_STAGING}*"):
        if (staging / _JOURNAL).exists():
            _undo(folder, staging)
        elif time.time() - staging.stat().st_mtime < _ABANDONED:
            continue
        shutil.rmtree(staging, ignore_errors=True)


def _swap(folder: Path, staging: Path, names: list[str]) -> None:
    for name in names:
        if (folder / name).exists():
            _keep(folder / name, staging / "earlier" / name)
    with _uninterrupted():
        _write_durably(staging / "journal.part", json.dumps(names).encode())
        (staging / "journal.part").replace(staging / _JOURNAL)
        try:
            for name in names:
                if (staging / "new" / name).exists():
                    (staging / "new" / name).replace(folder / name)
                else:
                    (folder / name).unlink(missing_ok=True)
        except BaseException:
            _undo(folder, staging)
            raise
        (staging / _JOURNAL).unlink()


def _undo(folder: Path, staging: Path) -> None:
    """Safe to repeat, should it be interrupted in its turn."""
    for name in json.loads((staging / _JOURNAL).read_bytes()):
        earlier, target = staging / "earlier" / name, folder / name
        if name != Path(name).name or (staging / "new" / name).exists():
            continue
        if not earlier.exists():
            target.unlink(missing_ok=True)
        elif not _is_among(target, [earlier]):
            (staging / "back").unlink(missing_ok=True)
            _keep(earlier, staging / "back")
            (staging / "back").replace(target)
    (staging / _JOURNAL).unlink()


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


def _is_among(path: Path, others: Collection[Path]) -> bool:
    """By identity, since links, and file systems that ignore case, give a file several names."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C and a request to stop wait until the block is done."""
    held: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            with suppress(AttributeError):
                number = getattr(signal, name)
                handlers[number] = signal.signal(number, lambda caught, _: held.append(caught))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        for number in held:
            signal.raise_signal(number)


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
