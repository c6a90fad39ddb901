"""A simple model from what a ward manager knows by heart, for those who have no export."""

from collections.abc import Mapping, Sequence
from typing import Any

from wardcast.app.fields import typed_number
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Language, Message
from wardcast.population.model.file import Model
from wardcast.questions.form import Question, Typed
from wardcast.tables.documents import document_text, read_document

COLUMNS = ("name", "beds", "present", "arrivals", "nights", "then", "share")
MOST_ROWS = 40
_RANGES = {
    "beds": (0, 10**5),
    "present": (0, 10**5),
    "arrivals": (0, 10**4),
    "nights": (1, 365),
    "share": (0, 100),
}


def columns_of(question: Question) -> list[str]:
    """Tonight's patients matter only to a forecast."""
    return [each for each in COLUMNS if each != "present" or question.function == "forecast"]


def control(row: int, column: str) -> str:
    return f"unit:{row}:{column}"


def column_label(column: str) -> Message:
    return Message(f"app.pathway_{column}")


def filled_rows(typed: Typed) -> dict[int, dict[str, str]]:
    rows = {
        row: {column: text for column in COLUMNS if (text := typed.get(control(row, column)))}
        for row in range(1, MOST_ROWS + 1)
    }
    return {row: cells for row, cells in rows.items() if cells}


def model_text(typed: Typed, lang: Language, columns: Sequence[str] = COLUMNS) -> str:
    """Stays are geometric, so that how long today's patients have been there does not matter."""
    rows = _named_rows(typed)
    gone = Message("app.pathway_gone").render(lang)
    while gone in rows:
        gone += "."
    units: dict[str, Any] = {}
    pathway: dict[str, Any] = {"states": {}, "arrivals": [], "present": []}
    for name, cells in rows.items():
        units[name] = {"capacity": _number(cells, "beds") if "beds" in cells else None}
        stay = {"law": "geometric", "mean": _number(cells, "nights")}
        moves = _moves(cells, list(rows), gone)
        pathway["states"][name] = {"unit": name, "stay": stay, "next": moves}
        if mean := _number(cells, "arrivals"):
            pathway["arrivals"].append({"into": name, "mean": mean})
        if "present" in columns and (count := int(_number(cells, "present"))):
            pathway["present"].append({"state": name, "count": count})
    pathway["states"][gone] = None
    content = {"format": 1, "units": units, "pathways": {"patients": pathway}}
    return document_text(read_document(content, Model)[0])


def _named_rows(typed: Typed) -> dict[str, dict[str, str]]:
    named: dict[str, dict[str, str]] = {}
    for row, cells in filled_rows(typed).items():
        if "name" not in cells:
            raise InputError(Message("app.unit_unnamed", row=row))
        if named.setdefault(cells["name"], cells) is not cells:
            raise InputError(Message("app.unit_twice", name=cells["name"]))
    if not named:
        raise InputError(Message("app.no_unit"))
    return named


def _moves(cells: Mapping[str, str], units: list[str], gone: str) -> dict[str, float]:
    if "then" not in cells and "share" not in cells:
        return {gone: 1.0}
    then = _text(cells, "then")
    if then not in units:
        raise InputError(Message("app.unit_unknown", name=then), nearest_name(then, units))
    share = _number(cells, "share") / 100
    return {name: round(p, 10) for name, p in ((then, share), (gone, 1 - share)) if p}


def _number(cells: Mapping[str, str], column: str) -> float:
    whole = column in ("beds", "present")
    return typed_number(_text(cells, column), _place(cells, column), *_RANGES[column], whole=whole)


def _text(cells: Mapping[str, str], column: str) -> str:
    if column not in cells:
        raise InputError(Message("app.fill_in", field=_place(cells, column)))
    return cells[column]


def _place(cells: Mapping[str, str], column: str) -> Message:
    return Message("app.field_row", field=column_label(column), row=cells["name"])
