"""Values of a YAML file that are not in the expected form, but can mean only one thing."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl

from wardcast.tables.values.cells import as_numbers, name_key
from wardcast.tables.values.days import read_day


def respelt(name: str, known: Iterable[str]) -> str | None:
    """The one known name that differs from `name` only by case or spaces."""
    alike = {other for other in known if name_key(other) == name_key(name)}
    return alike.pop() if len(alike) == 1 and name not in alike else None


def as_meant(fault: Mapping[str, Any]) -> float | date | str | None:
    """For a fault that Pydantic found in some text."""
    text, kind = fault["input"], fault["type"]
    if not isinstance(text, str):
        return None
    if kind in ("float_parsing", "int_parsing"):
        return as_numbers(pl.Series([text]))[0]
    if kind == "literal_error":
        return respelt(text, re.findall(r"'([^']*)'", fault["ctx"]["expected"]))
    if kind.startswith("date"):
        day = read_day(text)
        possible = {day.sure, day.day_first, day.month_first, day.year_first} - {None}
        return possible.pop() if len(possible) == 1 else None
    return None


def replaced_at(node: Any, path: Sequence[str | int], old: str, new: Any) -> Any:
    """A copy with `new` for `old`, as a value or a key where `path` ends; or `node` itself.

    Shorthands expand as they are checked, so a path may have steps that the file does not.
    """
    if not isinstance(node, Mapping | list):
        return new if node == old else node
    entries = dict(node if isinstance(node, Mapping) else enumerate(node))
    step = next((key for key in entries if path and str(key) == str(path[0])), None)
    if step is not None:
        inner = replaced_at(entries[step], path[1:], old, new)
        if inner is not entries[step]:
            entries[step] = inner
            return entries if isinstance(node, Mapping) else list(entries.values())
    elif path:
        return replaced_at(node, path[1:], old, new)
    if old in entries and new not in entries:
        return {new if key == old else key: item for key, item in entries.items()}
    if isinstance(node, list) and old in node:
        return [new if item == old else item for item in node]
    return node
