"""School years, in cells, headers and titles. 2024-25 is the year 2024."""

import re
from collections.abc import Sequence
from functools import lru_cache

from wardcast.messages import render
from wardcast.tables.sources.raw import RawTable

_YEAR = r"(?:1[89]|2[01])\d\d"
_SPAN = re.compile(r"(?<!\d)((?:19|20)?(\d\d))\s*(?:[-–—/_]|to|à)?\s*(?:19|20)?(\d\d)(?![\d])")
_ALONE = re.compile(rf"(?<!\d){_YEAR}(?!\d)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{2,4}")
_AROUND = re.compile(
    r"(?i)\b(sy|ay|fy|fall|autumn|oct\w*|sep\w*|school|year|enrol\w*|pupils|students|total|rentr[ée]e"
    r"|ann[ée]e|effectifs?|[ée]l[èe]ves)|\.0$|[\W_]"
)
#: A line that dates the file, not its figures.
_OF_THE_FILE = re.compile(
    r"(?i)\b(run|report date|print|updat|revis|publi[séc]h?[eé]|releas|generat|creat|extra[ci]t"
    r"|download|mise? à jour|[ée]dit[ée]|©|copyright)"
)


def _span_in(text: str) -> str | None:
    """Two years in a row, as 2024-25, 2024/2025, 202425 or 24-25."""
    for found in _SPAN.finditer(_DATE.sub("", text)):
        if (int(found[2]) + 1) % 100 == int(found[3]) and not re.fullmatch(r"\d{4}", found[0]):
            century = "" if len(found[1]) == 4 else "19" if found[2] > "69" else "20"
            if century == "" or found[2] > "13":  # 9-10 and 11-12 are grades.
                return f"{century}{found[1]}-{found[3]}"
    return None


def years_of(texts: Sequence[str]) -> dict[str, int | None]:
    """1920, 2021 and 2122 together are the school years from 2019 to 2021."""
    packed = {text: _packed_year(text) for text in texts if not _span_in(text)}
    if len(packed) == len(texts) > 1 and all(packed.values()) and len({*packed.values()}) > 1:
        return packed
    years: dict[str, int | None] = {}
    for text in texts:
        short = re.fullmatch(r"(0\d|1[0-3])[-/](\d\d)", text)
        found = _ALONE.search(f"20{short[1]}" if short else _span_in(text) or text)
        years[text] = int(found[0]) if found else None
    return years


@lru_cache(maxsize=4096)
def year_in_header(header: str) -> str | None:
    digits = _AROUND.sub("", header)
    if digits.isdecimal() and len(digits) in (4, 6, 8) and (span := _span_in(header)):
        return span
    if day := re.fullmatch(rf"({_YEAR})-\d\d-\d\d( 00:00:00)?", header):
        return day[1]
    return digits if re.fullmatch(_YEAR, digits) else None


def year_in_title(part: RawTable) -> str | None:
    """A school year anywhere comes before a bare year, which may be that in which it ends."""
    cells = (cell for row in reversed(part.above) for cell in row if cell)
    lines = [line for cell in cells for line in cell.splitlines() if not _OF_THE_FILE.search(line)]
    file, _, sheet = render(part.name, "en").rpartition("/")[2].partition(" [")
    for text in (sheet, *lines, file):
        if span := _span_in(text):
            return span
    for text in (sheet, *lines, file):
        if len(found := set(_ALONE.findall(text))) == 1:
            return str(found.pop())
    year = _packed_year(f"{sheet} {file}")
    return f"{year % 100:02}{(year + 1) % 100:02}" if year else None


def _packed_year(text: str) -> int | None:
    pairs = re.findall(r"(?<!\d)(\d\d)(\d\d)(?!\d)", text)
    return next((2000 + int(first) for first, then in pairs if int(first) + 1 == int(then)), None)
