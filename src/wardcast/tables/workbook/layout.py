"""The sheets and their columns. Each is named by `workbook.sheet_KEY` or `workbook.column_KEY`."""

from collections.abc import Iterable
from functools import cache

from wardcast.messages import LANGUAGES, Message
from wardcast.tables.values.cells import plain_name

#: The columns of each sheet, in the template's order.
SHEETS = {
    "settings": ("setting", "value"),
    "levels": ("group", "level", "utility", "stay", "next", "evidence"),
    "services": ("group", "level", "service", "utility", "stay", "next", "persists", "uses", "sd"),
    "present": ("unit", "group", "level", "service", "people", "elapsed"),
    "entrants": ("unit", "group", "level", "year", "entrants", "growth", "ages"),
    "resources": ("name", "resource", "unit", "year", "available", "risk"),
}
REQUIRED = {
    "settings": ("setting", "value"),
    "levels": ("level",),
    "services": ("level", "service"),
    "present": ("level", "people"),
    "entrants": ("level", "entrants"),
    "resources": ("resource", "available"),
}
#: These stand for several columns, such as "Then: dead" and "Uses: places".
FAMILIES = ("next", "uses", "sd")
SETTINGS = ("name", "as_of", "discount", "review")

_ALSO = {
    "unit": ("unit", "unité", "territoire"),
    "level": ("state", "état"),
    "utility": ("utility", "utilité", "well-being", "bien-être"),
    "people": ("count", "nombre"),
    "year": ("year", "année"),
}


def label(kind: str, key: str) -> Message:
    """`kind` is "sheet", "column" or "setting"."""
    return Message(f"workbook.{kind}_{key}")


@cache
def keys_by_name(kind: str, keys: tuple[str, ...]) -> dict[str, str]:
    """In either language, whatever the case and the accents."""
    return {
        plain_name(name): key
        for key in keys
        for name in (key, *_ALSO.get(key, ()), *map(label(kind, key).render, LANGUAGES))
    }


def is_model_workbook(titles: Iterable[str]) -> bool:
    known = keys_by_name("sheet", tuple(SHEETS))
    return sum(plain_name(title) in known for title in titles) >= 2
