"""The resources of all files together, as stays."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.formats.fhir import resources as read
from wardcast.tables.formats.fhir.places import in_units, occupied, periods
from wardcast.tables.formats.fhir.resources import WITHIN_UNIT, Encounter, Location, Resource, Visit
from wardcast.tables.sources.json_records import Record
from wardcast.tables.sources.raw import Conventions, RawTable

_NEVER_HAPPENED = {"planned", "cancelled", "entered-in-error"}
_COLUMNS = ("encounter", "start", "end", "location", "elective", "outcome", "serviceProvider")
_ENOUGH = 5
#: What is counted on the way, each with its message.
_NOTES = ("never_happened", "no_bed", "ambulatory_kept")
_WARNINGS = ("same_id", "unlike_versions", "unknown_skipped", "unknown_kept", "undated_places")


@dataclass
class _Pages:
    """The pages of a search. Each names the next, and may say how many matches there are."""

    own: set[str | None] = field(default_factory=set)
    following: list[str | None] = field(default_factory=list)
    total: int = 0

    def add(self, bundle: Resource) -> None:
        if not any(read.kind(each) == "encounter" for each, _ in read.resources(bundle)):
            return
        links = {read.text(k, "relation"): read.text(k, "url") for k in read.items(bundle, "link")}
        self.own.add(links.get("self"))
        self.following.append(links.get("next"))
        if isinstance(total := bundle.get("total"), int) and links.keys() - {"self"}:
            self.total = max(self.total, total)

    def are_missing(self, found: int) -> bool:
        asked = set(filter(None, self.following))
        # A server need not spell a page's own address as the link to it does.
        shapes = [{re.sub(r"\d+", "", url or "") for url in urls} for urls in (asked, self.own)]
        comparable = bool(shapes[0] & shapes[1]) or None not in self.following
        return found < self.total or (comparable and bool(asked - self.own))


@dataclass
class Export:
    """Resources may refer to one another across files, so all are gathered before any is read."""

    files: list[str] = field(default_factory=list)
    timezone: str | None = None
    notices: Notices = field(default_factory=Notices)
    _encounters: dict[str, Encounter] = field(default_factory=dict)
    #: An id is unique on one server only, so it may have several keys, or several places.
    _keys: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    _locations: dict[str, list[Location]] = field(default_factory=lambda: defaultdict(list))
    #: The id of what a bundle's `fullUrl`, or a search by identifier, refers to.
    _aliases: dict[str, str] = field(default_factory=dict)
    _encounter_files: list[int] = field(default_factory=list)
    _pages: _Pages = field(default_factory=_Pages)
    _counts: Counter[str] = field(default_factory=Counter)
    _unnamed: set[str] = field(default_factory=set)
    _renamed: set[str] = field(default_factory=set)

    def add(self, name: str, records: Iterable[Record]) -> None:
        self.files.append(name)
        for line, record in records:
            if bundled := read.kind(record) == "bundle":
                self._pages.add(record)
            for entry, (resource, url) in enumerate(read.resources(record), start=1):
                key = read.text(resource, "id") or url or f"{len(self.files)}:{line}:{entry}"
                if read.kind(resource) == "encounter":
                    self._add_encounter(key, resource, entry if bundled else line, url)
                elif read.kind(resource) == "location":
                    self._add_location(key, resource)
                else:
                    continue
                if url:
                    self._aliases[read.target(url) or url] = key

    def passages(self) -> RawTable:
        name = Message("tables.several_files", first=self.files[0], count=len(self.files) - 1)
        source = name if len(self.files) > 1 else self.files[0]
        if not self._encounters:
            raise InputError(Message("formats.no_encounters", source=source))
        stays = self._stays()
        rows = [row for key, members in stays.items() for row in self._rows(key, members)]
        schema = {"file": pl.UInt32, "row": pl.UInt32, **dict.fromkeys(_COLUMNS, pl.String)}
        frame = pl.DataFrame(rows, schema, orient="row")
        empty = [h for h in _COLUMNS[3:] if frame[h].is_null().all()]
        parts = self._counts["parts"]
        self.notices.note("formats.fhir", source=source, count=len(stays), parts=parts)
        self._announce([members[0] for members in stays.values()])
        return RawTable(
            source,
            frame.select(_COLUMNS).drop(empty),
            frame.select("row", "file", ragged=False),
            tuple(self.files),
            Conventions(timezone=self.timezone),
            {"stay": "encounter", "unit": "location", "provider": "serviceProvider"},
            tuple(self.notices),
        )

    def _announce(self, stays: list[Encounter]) -> None:
        notices = self.notices
        for reason in (*_NOTES, *_WARNINGS):
            if count := self._counts[reason]:
                say = notices.warn if reason in _WARNINGS else notices.note
                say(f"formats.{reason}", count=count)
        if strange := [stay for stay in stays if stay.setting == "unknown" and stay.label]:
            classes = [
                str(label)[:40] for label, _ in Counter(s.label for s in strange).most_common()
            ]
            about = {"count": len(strange), "present": sum(not stay.end for stay in strange)}
            notices.warn("formats.unknown_classes", classes=classes, **about)
        if self._pages.are_missing(found := len(self._encounters)):
            short = found < self._pages.total
            key = "formats.pages_missing" if short else "formats.next_page_missing"
            notices.warn(key, count=found, total=self._pages.total)
        if self._renamed:
            notices.warn("formats.locations_renamed", count=len(self._renamed))
        if self._unnamed:
            notices.warn("formats.no_locations", count=len(self._unnamed))

    def _add_encounter(self, id: str, resource: Resource, row: int, url: str | None) -> None:
        for inner in read.items(resource, "contained"):
            if read.kind(inner) == "location":
                self._add_location(f"{id}#{read.text(inner, 'id')}", inner)
        new = read.encounter_of(id, resource, len(self.files) - 1, row, url)
        if new.file not in self._encounter_files[-1:]:
            self._encounter_files.append(new.file)
        keys = self._keys[id]
        key = next((each for each in keys if not _is_another(self._encounters[each], new)), None)
        if key is None:
            self._counts["same_id"] += bool(keys)
            keys.append(f"{id} ({len(keys) + 1})" if keys else id)
            self._encounters[keys[-1]] = new
            return
        # Exports that overlap hold several versions of an encounter.
        old = self._encounters[key]
        self._counts["versions"] += 1
        self._counts["unlike_versions"] += _differences(old, new) > 0
        if new.recency >= old.recency:
            self._encounters[key] = new

    def _add_location(self, key: str, resource: Resource) -> None:
        self._locations[key].append(read.location_of(resource, len(self.files) - 1))
        for identifier in read.items(resource, "identifier"):
            system, value = (read.text(identifier, part) for part in ("system", "value"))
            self._aliases[f"{system}|{value}"] = key

    def _stays(self) -> dict[str, list[Encounter]]:
        """The encounters of each stay, the whole before its parts."""
        every, counts = self._encounters.values(), self._counts
        clinics = _ambulatory_means_clinic(list(every))
        tells_present = any(each.status in ("in-progress", "arrived", "onleave") for each in every)
        stays: dict[str, list[Encounter]] = defaultdict(list)
        for key, encounter in self._encounters.items():
            root = self._root(key)
            whole = self._encounters.get(root, encounter)
            ambulatory = encounter.setting == "ambulatory"
            doubtful = whole.status == "unknown" and not (whole.end or encounter.end)
            if {encounter.status, whole.status} & _NEVER_HAPPENED:
                counts["never_happened"] += 1
            elif encounter.setting == "no_bed" or (
                ambulatory and (clinics or not occupied(encounter))
            ):
                counts["no_bed"] += 1
            elif doubtful and tells_present:
                counts["unknown_skipped"] += 1
            else:
                stays[root].insert(0 if root == key else len(stays[root]), encounter)
                counts["parts"] += root != key
                counts["ambulatory_kept"] += ambulatory
                counts["unknown_kept"] += doubtful
        return stays

    def _root(self, key: str) -> str:
        """A baby's encounter may be `partOf` its mother's, and is a stay of its own."""
        seen = [key]
        while (child := self._encounters.get(key)) and child.parent:
            id = self._aliases.get(child.parent, child.parent)
            key = max(self._keys.get(id, [id]), key=lambda each: self._likeness(each, child))
            parent = self._encounters.get(key, child)
            if key in seen:
                return min(seen[seen.index(key) :])
            if _differ(parent.subject, child.subject):
                break
            seen.append(key)
        return seen[-1]

    def _likeness(self, key: str, child: Encounter) -> tuple[bool, bool]:
        parent = self._encounters.get(key, child)
        return parent.subject == child.subject, parent.file == child.file

    def _rows(self, key: str, members: list[Encounter]) -> Iterator[tuple[Any, ...]]:
        whole = members[0]
        if whole is self._encounters.get(key) and any(visit.start for visit in occupied(whole)):
            members = [whole]
        elective = None if whole.elective is None else str(int(whole.elective))
        for encounter in [member for member in members if occupied(member)] or [whole]:
            named = [self._in_unit(visit, encounter.file) for visit in occupied(encounter)]
            visits, guessed = in_units(named, whole.provider)
            self._counts["undated_places"] += guessed
            for start, end, unit in periods(visits, encounter, whole):
                about = (unit, elective, whole.outcome, whole.provider)
                yield encounter.file, encounter.row, key, start, end, *about

    def _in_unit(self, visit: Visit, file: int) -> Visit:
        """With the name and type of its place or, for a bed or a room, of what it is in."""
        place = self._location(visit.reference, file)
        if place is None:
            if visit.reference and not visit.display:
                self._unnamed.add(visit.reference)
            return visit._replace(display=visit.display or visit.reference)
        kind = place.kind or visit.kind
        for _ in range(len(WITHIN_UNIT) + 1):
            if kind in WITHIN_UNIT and (parent := self._location(place.parent, file)):
                place, kind = parent, parent.kind
        return visit._replace(display=place.name or visit.display or visit.reference, kind=kind)

    def _location(self, reference: str | None, file: int) -> Location | None:
        """Of places that share an id: the one that came with this file, or else the last."""
        key = reference or ""
        places = self._locations.get(key) or self._locations.get(self._aliases.get(key, ""))
        if not places or all(place.name == places[0].name for place in places):
            return places[-1] if places else None
        if not self._counts["same_id"]:
            self._renamed.add(key)
            if self._counts["versions"]:
                return places[-1]
        if own := [place for place in places if place.file == file]:
            return own[-1]
        paired = len(places) == len(self._encounter_files)
        return places[self._encounter_files.index(file) if paired else -1]


def _ambulatory_means_clinic(encounters: list[Encounter]) -> bool:
    """Some exports, MIMIC's among them, class stays in a bed as ambulatory."""
    located = (each for each in encounters if each.setting == "ambulatory" and each.visits)
    overnight = [e.start[:10] != e.end[:10] for e in located if e.start and e.end]
    in_beds = len(overnight) >= _ENOUGH and sum(overnight) > 0.8 * len(overnight)
    return not in_beds and any(each.setting == "inpatient" for each in encounters)


def _differ(one: str | None, other: str | None) -> bool:
    return one is not None and other is not None and one != other


def _differences(old: Encounter, new: Encounter) -> int:
    """In what an encounter seldom changes. The start of one that was only planned may well."""
    days = [each.start and each.start[:10] for each in (old, new) if each.status != "planned"]
    moved = len(days) == 2 and _differ(*days)
    return _differ(old.subject, new.subject) + _differ(old.provider, new.provider) + moved


def _is_another(old: Encounter, new: Encounter) -> bool:
    """Whether two resources with one id are from two servers, and not two versions."""
    # When two records of a patient are merged, a later version has another subject.
    revised = _differ(old.updated, new.updated) and old.start == new.start
    strangers = _differ(old.subject, new.subject) and not revised
    return _differ(old.server, new.server) or strangers or _differences(old, new) > 1
