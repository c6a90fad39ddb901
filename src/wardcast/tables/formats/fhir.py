"""FHIR R4 Encounter and Location resources, from NDJSON files and bundles."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.sources.json_records import Record
from wardcast.tables.sources.raw import Conventions, RawTable

Resource = dict[str, Any]

_NEVER_HAPPENED = {"planned", "cancelled", "entered-in-error"}
_OVER = {"finished", "completed", "discharged", "discontinued"}
#: Virtual, at home, in the field, and before admission.
_NO_BED = {"VR", "HH", "FLD", "PRENC"}
_INPATIENT = {"IMP", "NONAC"}
#: Physical types of Location: bed and room; site, building and jurisdiction.
_WITHIN_UNIT, _AROUND_UNIT = {"bd", "ro"}, {"si", "bu", "jdn"}
#: Stands for the end of an encounter that is over but does not say when, so that it is set aside.
_UNKNOWN_END = "finished, with no period.end"
_COLUMNS = ("encounter", "start", "end", "location", "elective", "outcome", "serviceProvider")


class _Visit(NamedTuple):
    """An entry of Encounter.location."""

    reference: str | None
    display: str | None
    kind: str | None
    start: str | None
    end: str | None
    over: bool


@dataclass(frozen=True)
class _Encounter:
    file: int
    row: int
    updated: str
    status: str | None
    kind: str | None
    subject: str | None
    parent: str | None
    start: str | None
    end: str | None
    visits: list[_Visit]
    priority: str | None
    outcome: str | None
    provider: str | None


class _Location(NamedTuple):
    name: str | None
    kind: str | None
    parent: str | None


@dataclass
class Export:
    """Resources may refer to one another across files, so all are gathered before any is read."""

    files: list[str] = field(default_factory=list)
    timezone: str | None = None
    notices: Notices = field(default_factory=Notices)
    _encounters: dict[str, _Encounter] = field(default_factory=dict)
    _locations: dict[str, _Location] = field(default_factory=dict)
    #: The id of what a bundle's `fullUrl`, or a search by identifier, refers to.
    _aliases: dict[str, str] = field(default_factory=dict)
    _unnamed: set[str] = field(default_factory=set)

    def add(self, name: str, records: Iterable[Record]) -> None:
        self.files.append(name)
        for line, record in records:
            for entry, (resource, url) in enumerate(_resources(record), start=1):
                row = entry if _kind(record) == "bundle" else line
                key = _text(resource, "id") or url or f"{len(self.files)}:{line}:{entry}"
                if _kind(resource) == "encounter":
                    self._add_encounter(key, resource, row)
                elif _kind(resource) == "location":
                    self._add_location(key, resource)
                else:
                    continue
                if url:
                    self._aliases[_target(url) or url] = key

    def passages(self) -> RawTable:
        name = Message("tables.several_files", first=self.files[0], count=len(self.files) - 1)
        source = name if len(self.files) > 1 else self.files[0]
        if not self._encounters:
            raise InputError(Message("formats.no_encounters", source=source))
        stays, counts = self._stays()
        rows = [row for key, members in stays.items() for row in self._rows(key, members)]
        schema = {"file": pl.UInt32, "row": pl.UInt32, **dict.fromkeys(_COLUMNS, pl.String)}
        frame = pl.DataFrame(rows, schema, orient="row")
        empty = [h for h in _COLUMNS[3:] if frame[h].is_null().all()]
        table = RawTable(
            source,
            frame.select(_COLUMNS).drop(empty),
            frame.select("row", "file", ragged=False),
            tuple(self.files),
            Conventions(timezone=self.timezone),
            {"stay": "encounter", "unit": "location", "provider": "serviceProvider"},
            tuple(self.notices),
        ).noting("formats.fhir", source=source, count=len(stays), parts=counts["parts"])
        for reason in ("never_happened", "no_bed", "ambulatory_kept"):
            if counts[reason]:
                table = table.noting(f"formats.{reason}", count=counts[reason])
        if self._unnamed:
            table = table.noting("formats.no_locations", warning=True, count=len(self._unnamed))
        return table

    def _add_encounter(self, key: str, resource: Resource, row: int) -> None:
        for inner in _list(resource, "contained"):
            if _kind(inner) == "location":
                self._add_location(f"{key}#{_text(inner, 'id')}", inner)
        period = resource.get("period") or resource.get("actualPeriod")
        stay = resource.get("hospitalization") or resource.get("admission")
        encounter = _Encounter(
            file=len(self.files) - 1,
            row=row,
            updated=_text(resource, "meta", "lastUpdated") or "",
            status=_text(resource, "status"),
            kind=_text(resource, "class", "code") or _text(resource, "class", "coding", "code"),
            subject=_target(_text(resource, "subject", "reference")),
            parent=_target(_text(resource, "partOf", "reference")),
            start=_text(period, "start"),
            end=_text(period, "end"),
            visits=[
                _visit(key, entry)
                for entry in _list(resource, "location")
                if _text(entry, "status") not in ("planned", "reserved")
            ],
            priority=_text(resource, "priority", "coding", "code"),
            outcome=_text(stay, "dischargeDisposition", "coding", "code")
            or _text(stay, "dischargeDisposition", "text"),
            provider=_text(resource, "serviceProvider", "display")
            or _target(_text(resource, "serviceProvider", "reference")),
        )
        # Exports that overlap hold several versions of an encounter.
        if _recency(encounter) >= _recency(self._encounters.get(key, encounter)):
            self._encounters[key] = encounter

    def _add_location(self, key: str, resource: Resource) -> None:
        parent = _target(_text(resource, "partOf", "reference"))
        self._locations[key] = _Location(_text(resource, "name"), _physical_type(resource), parent)
        for identifier in _list(resource, "identifier"):
            self._aliases[f"{_text(identifier, 'system')}|{_text(identifier, 'value')}"] = key

    def _stays(self) -> tuple[dict[str, list[_Encounter]], Counter[str]]:
        """The encounters of each stay, the whole before its parts, and counts of what was done."""
        # Some exports, MIMIC's among them, class stays in a bed as ambulatory and none as IMP.
        tells_inpatients = any(each.kind in _INPATIENT for each in self._encounters.values())
        stays: dict[str, list[_Encounter]] = defaultdict(list)
        counts: Counter[str] = Counter()
        for key, encounter in self._encounters.items():
            root = self._root(key)
            whole = self._encounters.get(root, encounter)
            ambulatory = encounter.kind == "AMB" and (tells_inpatients or not encounter.visits)
            if {encounter.status, whole.status} & _NEVER_HAPPENED:
                counts["never_happened"] += 1
            elif encounter.kind in _NO_BED or ambulatory:
                counts["no_bed"] += 1
            else:
                stays[root].insert(0 if root == key else len(stays[root]), encounter)
                counts["parts"] += root != key
                counts["ambulatory_kept"] += encounter.kind == "AMB"
        return stays, counts

    def _root(self, key: str) -> str:
        """A baby's encounter may be `partOf` its mother's, and is a stay of its own."""
        seen = [key]
        while (child := self._encounters.get(key)) and child.parent:
            key = self._aliases.get(child.parent, child.parent)
            parent = self._encounters.get(key, child)
            if key in seen:
                return min(seen[seen.index(key) :])
            if None not in (parent.subject, child.subject) and parent.subject != child.subject:
                break
            seen.append(key)
        return seen[-1]

    def _rows(self, key: str, members: list[_Encounter]) -> Iterator[tuple[Any, ...]]:
        whole = members[0]
        if whole is self._encounters.get(key) and any(visit.start for visit in whole.visits):
            members = [whole]
        elective = whole.priority and str(int(whole.priority == "EL"))
        for encounter in [member for member in members if member.visits] or [whole]:
            for start, end, unit in self._places(encounter, whole):
                about = (unit, elective, whole.outcome, whole.provider)
                yield encounter.file, encounter.row, key, start, end, *about

    def _places(
        self, encounter: _Encounter, whole: _Encounter
    ) -> Iterator[tuple[str | None, str | None, str | None]]:
        last = encounter.end or whole.end
        last = last or (_UNKNOWN_END if encounter.status in _OVER else None)
        units = [(visit, *self._unit(visit)) for visit in encounter.visits]
        # A ward may be listed together with the bed in it and the building around it.
        units = [unit for unit in units if unit[2] not in _WITHIN_UNIT | _AROUND_UNIT] or units
        if not units:
            yield encounter.start, last, "emergency" if encounter.kind == "EMER" else None
        starts = sorted({visit.start or encounter.start or "" for visit, _, _ in units})
        for visit, name, _ in units:
            start = visit.start or encounter.start
            following = next((later for later in starts if later > (start or "")), None)
            end = visit.end or following or last or (_UNKNOWN_END if visit.over else None)
            yield start, end, name

    def _unit(self, visit: _Visit) -> tuple[str | None, str | None]:
        """The name and physical type of the place or, for a bed or a room, of what it is in."""
        place = self._location(visit.reference)
        if place is None:
            if visit.reference and not visit.display:
                self._unnamed.add(visit.reference)
            return visit.display or visit.reference, visit.kind
        kind = place.kind or visit.kind
        for _ in range(len(_WITHIN_UNIT) + 1):
            if kind in _WITHIN_UNIT and (parent := self._location(place.parent)):
                place, kind = parent, parent.kind
        return place.name or visit.display or visit.reference, kind

    def _location(self, reference: str | None) -> _Location | None:
        key = reference or ""
        return self._locations.get(key) or self._locations.get(self._aliases.get(key, ""))


def _resources(record: Resource, url: str | None = None) -> Iterator[tuple[Resource, str | None]]:
    if _kind(record) != "bundle":
        yield record, url
        return
    for entry in _list(record, "entry"):
        resource = entry.get("resource")
        yield from _resources(
            resource if isinstance(resource, dict) else {}, _text(entry, "fullUrl")
        )


def _visit(encounter: str, entry: Resource) -> _Visit:
    reference = _text(entry, "location", "reference")
    if value := _text(entry, "location", "identifier", "value"):
        reference = (
            reference or f"?identifier={_text(entry, 'location', 'identifier', 'system')}|{value}"
        )
    return _Visit(
        reference=encounter + reference
        if reference and reference[0] == "#"
        else _target(reference),
        display=_text(entry, "location", "display"),
        kind=_physical_type(entry),
        start=_text(entry, "period", "start"),
        end=_text(entry, "period", "end"),
        over=_text(entry, "status") == "completed",
    )


def _kind(resource: Resource) -> str:
    return (_text(resource, "resourceType") or "").lower()


def _recency(encounter: _Encounter) -> tuple[str, bool, int]:
    return encounter.updated, encounter.end is not None, len(encounter.visits)


def _physical_type(node: Resource) -> str | None:
    return _text(node, "physicalType", "coding", "code") or _text(node, "form", "coding", "code")


def _target(reference: str | None) -> str | None:
    """The id in a relative, absolute, versioned or conditional reference."""
    if reference is None or "?identifier=" in reference:
        return reference and reference.partition("?identifier=")[2]
    return re.sub(r"/_history/.*", "", reference).rpartition("/")[2].removeprefix("urn:uuid:")


def _list(node: Resource, key: str) -> list[Resource]:
    items = node.get(key)
    items = items if isinstance(items, list) else [items]
    return [item for item in items if isinstance(item, dict)]


def _text(node: Any, *path: str) -> str | None:
    """The value at `path`, taking the first of any list on the way."""
    for step in path:
        node = node[0] if isinstance(node, list) and node else node
        node = node.get(step) if isinstance(node, dict) else None
    if not isinstance(node, str | int | float):
        return None
    # JSON can hold half of a surrogate pair, which is no text.
    return str(node).encode(errors="replace").decode().strip() or None
