"""The site file as the controls of a form, and back, so that nobody has to write YAML."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from wardcast.app.fields import typed_number
from wardcast.errors import InputError
from wardcast.messages import Message, Text
from wardcast.questions.form import Typed
from wardcast.questions.options import DATE_ORDERS, checked_date
from wardcast.tables.kinds.roster_codes import site_shifts
from wardcast.tables.kinds.shifts import between, time_of_day
from wardcast.tables.site.file import MOST_LEVELS, Site, Span, read_site
from wardcast.tables.site.staffing import Shift, SiteStaffing
from wardcast.tables.values.cells import name_key

#: The columns of each list of rows.
LISTS = {
    "closure": ("unit", "from", "to", "beds"),
    "closed": ("from", "to"),
    "school": ("from", "to"),
    "alert": ("name", "share"),
    "shift": ("name", "start", "end", "codes"),
}
#: A ward's controls are named by one of these and then the ward. The first says that it is known.
_OF_WARD = (
    "site:ward:",
    "capacity:",
    "site:division:",
    "site:names:",
    "site:overflow:",
    "site:out:",
)
_BLANK_ROWS = 2


def is_of_site(control: str) -> bool:
    return control.partition(":")[0] in ("site", "capacity", "repair", "country", "date_format")


def wards_in(typed: Typed) -> list[str]:
    found = (name for prefix in _OF_WARD for name in _after(prefix, typed))
    return list(dict.fromkeys(found))


def electives_in(typed: Typed) -> list[str]:
    return _after("site:elective:", typed)


def rows_shown(typed: Typed, kind: str) -> range:
    last = max(_rows(typed, kind), default=-1)
    return range(MOST_LEVELS if kind == "alert" else last + 1 + _BLANK_ROWS)


def with_wards_seen(typed: Typed, in_export: Collection[str]) -> dict[str, str]:
    """Once the form is sent, its wards are no longer new. Absent ones stay if described."""
    forgotten = _after("site:forget:", typed)
    gone = {prefix + ward for ward in forgotten for prefix in (*_OF_WARD, "site:forget:")}
    kept = {k: v for k, v in typed.items() if k not in gone and not k.startswith("site:ward:")}
    return kept | {f"site:ward:{ward}": "on" for ward in in_export}


def typed_of(site: Site) -> dict[str, str]:
    export, calendar = site.export, site.calendar
    typed: dict[str, Any] = {
        "site:name": site.name,
        "site:timezone": export.timezone,
        "country": calendar.country,
        "date_format": export.date_format if export.date_format in DATE_ORDERS else None,
    }
    typed |= {f"site:elective:{value}": "on" for value in export.elective}
    typed |= {f"repair:{check}": "yes" if made else "no" for check, made in export.repair.items()}
    for name, unit in site.units.items():
        lists = ("; ".join(names) for names in (unit.other_names, unit.overflow))
        values = ("on", unit.beds, unit.division, *lists, "on" if unit.leave_out else None)
        typed |= {prefix + name: value for prefix, value in zip(_OF_WARD, values, strict=True)}
    rows: dict[str, Sequence[Sequence[Any]]] = {
        "closure": [
            (name, closure.first, closure.last, closure.beds)
            for name, unit in site.units.items()
            for closure in unit.closures
        ],
        "closed": _spans(calendar.closed_days),
        "school": _spans(calendar.school_holidays),
        "alert": [(name, f"{100 * share:g}") for name, share in site.alerts.items()],
        "shift": [
            (name, *str(span).split("–"), "; ".join(site.staffing.shifts[name].codes))
            for name, span in site_shifts(site.staffing).items()
        ],
    }
    for kind, columns in LISTS.items():
        for index, row in enumerate(rows[kind]):
            typed |= {f"site:{kind}:{index}:{c}": v for c, v in zip(columns, row, strict=True)}
    return {control: str(value) for control, value in typed.items() if value not in (None, "")}


def site_for_reading(typed: Typed, base: Site, columns: Mapping[str, Sequence[str]]) -> Site:
    """Only what changes how tables are read, so that typing beds does not read them again."""
    units = {name: own for name in _own_wards(typed) if (own := _naming(typed, name))}
    staffing = base.staffing
    # A row that is half filled in is pointed out with the answer.
    with suppress(InputError):
        staffing = _staffing(typed, base)
    return _checked({"export": _export(typed, base, columns), "units": units, "staffing": staffing})


def site_of(typed: Typed, base: Site, columns: Mapping[str, Sequence[str]]) -> Site:
    """`base` gives the parts that the form has no controls for."""
    units = {name: _unit(typed, name) for name in _own_wards(typed)}
    for place, row in _placed_rows(typed, "closure", "unit", "from"):
        if row["unit"] not in units:
            raise InputError(_at(place, Message("app.site_no_ward", name=row["unit"])))
        beds = _number(row["beds"], place, 10**6, whole=True) if "beds" in row else None
        units[row["unit"]]["closures"].append(_dated(row, place, None) | {"beds": beds})
    calendar: dict[str, Any] = {"country": typed.get("country")}
    for kind, key in (("closed", "closed_days"), ("school", "school_holidays")):
        rows = _placed_rows(typed, kind, "from")
        calendar[key] = [_dated(row, place, row["from"]) for place, row in rows]
    alerts = {
        row["name"]: round(_number(row["share"], place, 200, whole=False) / 100, 10)
        for place, row in _placed_rows(typed, "alert", "name", "share")
    }
    parts = {"name": typed.get("site:name"), "calendar": calendar, "alerts": alerts}
    export = _export(typed, base, columns)
    return _checked(parts | {"export": export, "units": units, "staffing": _staffing(typed, base)})


def _staffing(typed: Typed, base: Site) -> SiteStaffing:
    shifts = {}
    for place, row in _placed_rows(typed, "shift", "name", "start", "end"):
        if (span := between(time_of_day(row["start"]), time_of_day(row["end"]))) is None:
            raise InputError(_at(place, Message("app.site_bad_time")))
        start, codes = (
            str(span).partition("–")[0],
            re.findall(r"[^;,\s][^;,]*", row.get("codes", "")),
        )
        hours = round(span.hours, 4)
        shifts[row["name"]] = Shift(start=start, hours=hours, codes=[*map(str.strip, codes)])
    return base.staffing.model_copy(update={"shifts": shifts})


def _after(prefix: str, typed: Typed) -> list[str]:
    return [control.removeprefix(prefix) for control in typed if control.startswith(prefix)]


def _listed(typed: Typed, control: str) -> list[str]:
    return [name.strip() for name in typed.get(control, "").split(";") if name.strip()]


def _own_wards(typed: Typed) -> list[str]:
    """A ward that has become another's other name is no longer one."""
    names = {ward: _listed(typed, f"site:names:{ward}") for ward in wards_in(typed)}
    merged = {name_key(other) for others in names.values() for other in others}
    return [ward for ward, others in names.items() if others or name_key(ward) not in merged]


def _naming(typed: Typed, ward: str) -> dict[str, Any]:
    naming = {
        "other_names": _listed(typed, f"site:names:{ward}"),
        "leave_out": f"site:out:{ward}" in typed,
    }
    return naming if any(naming.values()) else {}


def _unit(typed: Typed, ward: str) -> dict[str, Any]:
    beds = typed.get(f"capacity:{ward}")
    return _naming(typed, ward) | {
        "beds": None if beds is None else _number(beds, ward, 10**6, whole=True),
        "division": typed.get(f"site:division:{ward}"),
        "overflow": _listed(typed, f"site:overflow:{ward}"),
        "closures": [],
    }


def _export(typed: Typed, base: Site, columns: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    unusual = None if base.export.date_format in DATE_ORDERS else base.export.date_format
    return {
        "columns": {role: list(headers) for role, headers in columns.items()},
        "date_format": typed.get("date_format", unusual),
        "timezone": typed.get("site:timezone"),
        "elective": electives_in(typed),
        "repair": {check: typed[f"repair:{check}"] == "yes" for check in _after("repair:", typed)},
    }


def _spans(spans: Sequence[Span]) -> list[tuple[date, date | None]]:
    return [(span.first, None if span.last == span.first else span.last) for span in spans]


def _rows(typed: Typed, kind: str) -> dict[int, dict[str, str]]:
    rows: dict[int, dict[str, str]] = {}
    for rest in _after(f"site:{kind}:", typed):
        index, _, column = rest.partition(":")
        if index.isdecimal() and len(index) < 4 and column in LISTS[kind]:
            rows.setdefault(int(index), {})[column] = typed[f"site:{kind}:{rest}"]
    return dict(sorted(rows.items()))


def _placed_rows(typed: Typed, kind: str, *needed: str) -> Iterator[tuple[Message, dict[str, str]]]:
    for index, row in _rows(typed, kind).items():
        place = Message("app.site_row", list=Message(f"app.site_{kind}"), row=index + 1)
        if blank := [column for column in needed if column not in row]:
            label = Message("common.quoted", text=Message(f"app.site_column_{blank[0]}"))
            raise InputError(_at(place, Message("app.fill_in", field=label)))
        yield place, row


def _dated(row: Mapping[str, str], place: Message, last: str | None) -> dict[str, Any]:
    try:
        first, until = checked_date(row["from"]), checked_date(row.get("to", last))
    except InputError:
        raise InputError(_at(place, Message("app.site_bad_date"))) from None
    if first and until and until < first:
        raise InputError(_at(place, Message("site.backwards")))
    return {"from": first, "to": until}


def _number(text: str, place: Text, most: float, *, whole: bool) -> float:
    try:
        return typed_number(text, Message("app.site_figure"), 0 if whole else 1, most, whole=whole)
    except InputError as error:
        raise InputError(_at(place, error.lines[0])) from None


def _at(place: Text, problem: Message) -> Message:
    return Message("app.site_problem", place=place, problem=problem)


def _checked(parts: Mapping[str, Any]) -> Site:
    """A fault is placed by its ward or its part of the form, there being no line to give."""
    try:
        return read_site({"format": 1, **parts})
    except InputError as error:
        said = error.lines[0].values
        path = str(said["place"].values["path"]) + "."
        wards = (ward for ward in parts["units"] if path.startswith(f"units.{ward}."))
        part = {"alerts": "alert", "calendar": "calendar"}.get(path.partition(".")[0], "timezone")
        place = max(wards, key=len, default=None) or Message(f"app.site_{part}")
        raise InputError(_at(place, said["problem"])) from None
