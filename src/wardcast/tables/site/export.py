"""A site file held against a table: which of its columns fit, and where the two disagree."""

from collections.abc import Mapping, Sequence

from wardcast.errors import nearest_name
from wardcast.messages import Message
from wardcast.notices import Notices
from wardcast.tables.roles import Role, header_key
from wardcast.tables.site.file import Site
from wardcast.tables.values.cells import name_key


def is_export(roles: Sequence[Role]) -> bool:
    """Whether these are the roles of the hospital's own export: stays, or daily counts."""
    return any(role.required and role.name in ("start", "census") for role in roles)


def is_among(header: str, present: Sequence[str]) -> bool:
    keys = set(map(header_key, present))
    return header_key(header) in keys or set(map(header_key, header.split(","))) <= keys


def fitting_columns(
    site: Site, asked: Mapping[str, str], roles: Sequence[Role], present: Sequence[str], main: bool
) -> dict[str, str]:
    """The site's columns that this table has, under those that were `asked` for by flag."""
    own: dict[str, str] = {}
    for role in roles:
        for header in site.export.columns.get(role.name, ()):
            if is_among(header, present) if header else is_export(roles):
                own.setdefault(role.name, header)
    flags = asked.items()
    return own | {r: h for r, h in flags if main or r not in own or is_among(h, present)}


def check_columns(
    site: Site, used: Mapping[str, str], roles: Sequence[Role], present: Sequence[str], to: Notices
) -> None:
    for role in roles:
        if (header := site.export.first_choices.get(role.name)) and role.name not in used:
            problem = Message("site.no_column", header=header, remedy=nearest_name(header, present))
            _warn(site, to, problem, "export", "columns", role.name)


def check_units(site: Site, found: Sequence[str], notices: Notices) -> None:
    """Neither stops a run: a ward may open, or leave the export, on any morning."""
    new = [name for name in found if name not in site.units]
    for name, unit in site.units.items():
        if name not in found and (new or not unit.leave_out):
            remedy = nearest_name(name, new or found)
            _warn(site, notices, Message("site.no_unit", name=name, remedy=remedy), "units", name)
    if new and any(unit.beds is not None or unit.division for unit in site.units.values()):
        notices.warn("site.new_units", units=new, count=len(new))


def check_electives(site: Site, values: Sequence[str] | None, notices: Notices) -> None:
    """`values` are those of the elective column as it is written, if there is one."""
    if site.export.elective and values is None:
        _warn(site, notices, Message("site.no_elective_column"), "export", "elective")
    written = set(map(name_key, values or ()))
    absent = [value for value in site.export.elective if name_key(value) not in written]
    if values is not None and absent:
        problem = Message("site.no_elective_value", values=absent, count=len(absent))
        line = site.origin.error(problem, "export", "elective").lines[0]
        say = notices.warn if absent == site.export.elective else notices.note
        say(line.key, **line.values)


def _warn(site: Site, notices: Notices, problem: Message, *path: str) -> None:
    line = site.origin.error(problem, *path).lines[0]
    notices.warn(line.key, **line.values)
