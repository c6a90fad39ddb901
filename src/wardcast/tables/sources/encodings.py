"""Text in any encoding and with any line ends, as UTF-8 with line feeds."""

import codecs
import re

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = ("windows-1252", "cp850", "mac-roman")
#: How much each character speaks for the code page that gives it.
_WESTERN_LETTERS = dict.fromkeys("ÀÂÇÈÉÊÎÔÄÅÖØÜÁÃÍÓÕÚÑ’«»°–€µ\u00a0", 0.8) | dict.fromkeys(
    "àáâãäåæçèéêëíîïñóôõöøùúûüßœ", 1.0
)
_OTHERS = ["cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "cp932", "cp949", "big5"]
_SAMPLE = 1 << 16
_CHUNK = 1 << 24


def as_utf8(content: bytes, name: str, notices: Notices, encoding: str | None = None) -> bytes:
    if encoding := encoding or _wide_encoding(content):
        content = _recoded(content, name, encoding)
    if (
        len(re.findall(rb"[\x01-\x08\x0e-\x19]", content[:_SAMPLE]))
        > 2 + len(content[:_SAMPLE]) / 50
    ):
        raise InputError(Message("tables.not_text", source=name))
    while content.startswith(codecs.BOM_UTF8):
        content = content[3:]
    if not _is_utf8(content):
        content = _from_code_page(content, name, notices)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in content:
        content = content.replace(b"\0", b"")
    return content.removesuffix(b"\x1a")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _recoded(content: bytes, name: str, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except (UnicodeError, LookupError):
        raise InputError(Message("tables.wrong_encoding", source=name, encoding=encoding)) from None


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for begin in range(0, len(content), _CHUNK):
            decoder.decode(content[begin : begin + _CHUNK], final=begin + _CHUNK >= len(content))
    except UnicodeDecodeError:
        return False
    return True


def _from_code_page(content: bytes, name: str, notices: Notices) -> bytes:
    first = re.search(rb"[\x80-\xff]", content)
    assert first is not None
    lines = content[max(0, first.start() - 100) :][: 16 * _SAMPLE].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())[:_SAMPLE]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    foreign = [run for run in runs if not _is_utf8(run)]
    letters = b"".join(foreign)
    merits = {
        page: sum(_WESTERN_LETTERS.get(letter, 0) for letter in letters.decode(page, "replace"))
        for page in _WESTERN
    }
    page = max(merits, key=merits.__getitem__)
    # Western words have an accent here and there; in other scripts such bytes come in runs.
    longest_usual = 2 if merits[page] >= 0.7 * len(letters) else 1
    dense = re.findall(rb"(?:[\x80-\xff][@-~]?){6,}", sample) if len(foreign) == len(runs) else []
    if max(len(dense) * 3, sum(len(run) > longest_usual for run in foreign)) > len(runs) / 3:
        return _from_other_script(content, sample, name, notices)
    notices.note("tables.encoding", source=name, encoding=page)
    if len(foreign) == len(runs):
        return content.decode(page, "replace").encode()
    # Rows from two systems, pasted into one file.
    return re.sub(
        rb"[\x80-\xff]+",
        lambda run: run[0] if _is_utf8(run[0]) else run[0].decode(page, "replace").encode(),
        content,
    )


def _from_other_script(content: bytes, sample: bytes, name: str, notices: Notices) -> bytes:
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=_OTHERS).best()
    if guess is None:
        raise InputError(Message("tables.unknown_encoding", source=name))
    notices.warn("tables.guessed_encoding", source=name, encoding=guess.encoding)
    return _recoded(content, name, guess.encoding)
