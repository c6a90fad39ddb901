"""Compressed files, unpacked in memory and no further than the limits allow."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath

from wardcast.tables.sources import limits
from wardcast.tables.sources.files import tables_among

ZIP = b"PK\x03\x04"
STREAMS = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ\0": lzma} | {
    b"BZh%d1AY" % level: bz2 for level in range(1, 9)
}
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def unpacked(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file within. A workbook, though a zip, is one file."""
    budget = _Budget(name, len(content))
    content = budget.inflated(content)
    if not content.startswith(ZIP):
        yield name, content
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if WORKBOOK_PARTS & set(archive.namelist()):
            budget.spend(sum(member.file_size for member in archive.infolist()))
            yield name, content
            return
        members = {PurePosixPath(m.filename): m for m in archive.infolist() if not m.is_dir()}
        for path in list(members) if len(members) == 1 else tables_among(list(members), name):
            budget.spend(members[path].file_size)
            inner = budget.inflated(archive.read(members[path]))
            if inner.startswith(ZIP):
                with zipfile.ZipFile(io.BytesIO(inner)) as workbook:
                    budget.spend(sum(member.file_size for member in workbook.infolist()))
            yield f"{name}/{path}", inner


class _Budget:
    def __init__(self, name: str, packed: int) -> None:
        self.name, self.packed, self.spent = name, packed, 0

    def spend(self, size: int, share_read: float = 1) -> None:
        self.spent += size
        limits.GIGABYTES.check(self.spent / 1e9, self.name)
        if self.spent > limits.FREELY_UNPACKED:
            limits.PACKING.check(self.spent / (share_read * self.packed), self.name)

    def inflated(self, content: bytes) -> bytes:
        codec = next((codec for mark, codec in STREAMS.items() if content.startswith(mark)), None)
        if codec is None:
            return content
        packed, whole, alone = io.BytesIO(content), io.BytesIO(), len(content) == self.packed
        with codec.open(packed) as stream:
            while chunk := stream.read(1 << 24):
                self.spend(len(chunk), packed.tell() / len(content) if alone else 1)
                whole.write(chunk)
        return whole.getvalue()
