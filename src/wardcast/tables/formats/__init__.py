"""Hospital formats, known by their columns and rewritten as plain tables of passages."""

from wardcast.tables.formats import mimic, omop, pmsi
from wardcast.tables.sources.raw import RawTable

FORMAT_HEADERS = (*mimic.HEADERS, *omop.HEADERS, *pmsi.HEADERS)


def recognised(parts: list[RawTable]) -> list[RawTable]:
    """`parts`, with those of a known format rewritten; some formats make one of several."""
    for rewritten in (omop.rewritten, mimic.rewritten, pmsi.rewritten):
        parts = rewritten(parts)
    return parts
