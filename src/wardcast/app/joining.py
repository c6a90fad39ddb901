"""Files that make one table between them, such as a workbook for each year, kept as one zip."""

import zipfile
from pathlib import Path

from wardcast.tables.sources.files import File

#: Marks the archives that were made here. A visitor's own is kept whole.
_OURS = b"wardcast"


def joined(earlier: File | None, path: Path, name: str) -> File:
    """`path` with the files before it, of which it replaces the one that has its name."""
    if earlier is None or earlier.path.name == path.name:
        return File(path)
    members = _members(earlier.path) | _members(path)
    path.unlink()
    whole = path.with_name(f"{name} ({len(members)}).zip")
    with zipfile.ZipFile(whole, "w") as archive:
        archive.comment = _OURS
        for member in sorted(members):
            archive.writestr(member, members[member])
    return File(whole)


def _members(path: Path) -> dict[str, bytes]:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            # Ours are not compressed, so one that only claims to be cannot swell.
            stored = all(each.compress_type == zipfile.ZIP_STORED for each in archive.infolist())
            if archive.comment == _OURS and stored:
                return {member: archive.read(member) for member in archive.namelist()}
    return {path.name: path.read_bytes()}
