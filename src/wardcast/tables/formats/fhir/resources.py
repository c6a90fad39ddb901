"""What is read of one resource, however its server codes it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

Resource = dict[str, Any]
Setting = Literal["inpatient", "bed", "emergency", "ambulatory", "no_bed", "unknown"]

#: ActEncounterCode, of HL7 version 3.
_CLASSES: dict[str, Setting] = {
    "IMP": "inpatient", "ACUTE": "inpatient", "NONAC": "inpatient", "SS": "bed", "OBSENC": "bed",
    "EMER": "emergency", "AMB": "ambulatory",
    "VR": "no_bed", "HH": "no_bed", "FLD": "no_bed", "PRENC": "no_bed",
}  # fmt: skip
#: Patient classes, table 0004 of HL7 version 2.
_V2_CLASSES: dict[str, Setting] = {
    "I": "inpatient", "B": "bed", "E": "emergency",
    "O": "no_bed", "P": "no_bed", "R": "no_bed", "C": "no_bed",
}  # fmt: skip
#: A vendor's own codes differ from site to site, so their words decide. The first match holds.
_CLASS_WORDS: dict[Setting, str] = {
    "no_bed": r"pre-?admi|préadmi|appointment|out-?patient|\bop\b|office|ambulat|tele|virtual|home"
    r"|billing|recurring|consult|externe|surgery log|an(?:a?e|é)sth",
    "emergency": r"emergency|urgence",
    "inpatient": r"in-?patient|hospitali[sz]",
    "bed": r"admi(?:t|ssion)|discharge|observation",
}
#: Physical types of Location: bed and room; site, building and jurisdiction.
WITHIN_UNIT, AROUND_UNIT = {"bd", "ro"}, {"si", "bu", "jdn"}
_EARLIEST = datetime.min.replace(tzinfo=UTC)


class Visit(NamedTuple):
    """An entry of Encounter.location."""

    reference: str | None
    display: str | None
    kind: str | None
    start: str | None
    end: str | None
    status: str | None


class Location(NamedTuple):
    file: int
    name: str | None
    kind: str | None
    parent: str | None


@dataclass(frozen=True)
class Encounter:
    file: int
    row: int
    #: The server's address, if a bundle gives it.
    server: str | None
    updated: str | None
    status: str | None
    setting: Setting
    #: The class, as it is written.
    label: str | None
    subject: str | None
    parent: str | None
    start: str | None
    end: str | None
    visits: list[Visit]
    elective: bool | None
    outcome: str | None
    provider: str | None

    @property
    def recency(self) -> tuple[datetime, bool, int]:
        return instant(self.updated), self.end is not None, len(self.visits)


def encounter_of(key: str, resource: Resource, file: int, row: int, url: str | None) -> Encounter:
    period = resource.get("period") or resource.get("actualPeriod")
    stay = resource.get("hospitalization") or resource.get("admission")
    classes, priorities = (_codings(resource, name) for name in ("class", "priority"))
    planned = (text(p, "code") == "EL" or _words(p).startswith("elective") for p in priorities)
    return Encounter(
        file=file,
        row=row,
        server=url.partition("/Encounter/")[0] if url and "/Encounter/" in url else None,
        updated=text(resource, "meta", "lastUpdated"),
        status=text(resource, "status"),
        setting=_setting(classes),
        label=text(classes, "display") or text(classes, "code"),
        subject=target(text(resource, "subject", "reference")),
        parent=target(text(resource, "partOf", "reference")),
        start=text(period, "start"),
        end=text(period, "end"),
        visits=[_visit(key, entry) for entry in items(resource, "location")],
        elective=any(planned) if priorities else None,
        outcome=text(stay, "dischargeDisposition", "coding", "code")
        or text(stay, "dischargeDisposition", "text"),
        provider=text(resource, "serviceProvider", "display")
        or target(text(resource, "serviceProvider", "reference")),
    )


def location_of(resource: Resource, file: int) -> Location:
    parent = target(text(resource, "partOf", "reference"))
    return Location(file, text(resource, "name"), _physical_type(resource), parent)


def resources(record: Resource, url: str | None = None) -> Iterator[tuple[Resource, str | None]]:
    if kind(record) != "bundle":
        yield record, url
        return
    for entry in items(record, "entry"):
        resource = entry.get("resource")
        yield from resources(resource if isinstance(resource, dict) else {}, text(entry, "fullUrl"))


def kind(resource: Resource) -> str:
    return (text(resource, "resourceType") or "").lower()


def instant(moment: str | None) -> datetime:
    """For putting moments in order, which their text does not do once offsets differ."""
    try:
        found = datetime.fromisoformat(moment or "")
    except ValueError:
        return _EARLIEST
    return found if found.tzinfo else found.replace(tzinfo=UTC)


def target(reference: str | None) -> str | None:
    """The id in a relative, absolute, versioned or conditional reference."""
    if reference is None or "?identifier=" in reference:
        return reference and reference.partition("?identifier=")[2]
    return re.sub(r"/_history/.*", "", reference).rpartition("/")[2].removeprefix("urn:uuid:")


def items(node: Resource, key: str) -> list[Resource]:
    found = node.get(key)
    found = found if isinstance(found, list) else [found]
    return [item for item in found if isinstance(item, dict)]


def text(node: Any, *path: str) -> str | None:
    """The value at `path`, taking the first of any list on the way."""
    for step in path:
        node = node[0] if isinstance(node, list) and node else node
        node = node.get(step) if isinstance(node, dict) else None
    if not isinstance(node, str | int | float):
        return None
    # JSON can hold half of a surrogate pair, which is no text.
    return str(node).encode(errors="replace").decode().strip() or None


def _codings(node: Resource, key: str) -> list[Resource]:
    """All of them, since a server may put its own code before the standard one."""
    return [coding for item in items(node, key) for coding in items(item, "coding") or [item]]


def _words(coding: Resource) -> str:
    return " ".join(filter(None, (text(coding, k) for k in ("display", "text", "code")))).lower()


def _setting(classes: list[Resource]) -> Setting:
    for coding in classes:
        code, system = text(coding, "code") or "", text(coding, "system") or "0004"
        if setting := _CLASSES.get(code) or (_V2_CLASSES.get(code) if "0004" in system else None):
            return setting
    words = " ".join(map(_words, classes))
    return next((s for s, pattern in _CLASS_WORDS.items() if re.search(pattern, words)), "unknown")


def _physical_type(node: Resource) -> str | None:
    codes = [text(c, "code") for key in ("physicalType", "form") for c in _codings(node, key)]
    return next((code for code in codes if code in WITHIN_UNIT | AROUND_UNIT), None)


def _visit(encounter: str, entry: Resource) -> Visit:
    reference = text(entry, "location", "reference")
    if not reference and (value := text(entry, "location", "identifier", "value")):
        reference = f"?identifier={text(entry, 'location', 'identifier', 'system')}|{value}"
    contained = reference and reference[0] == "#"
    return Visit(
        reference=f"{encounter}{reference}" if contained else target(reference),
        display=text(entry, "location", "display"),
        kind=_physical_type(entry),
        start=text(entry, "period", "start"),
        end=text(entry, "period", "end"),
        status=text(entry, "status"),
    )
