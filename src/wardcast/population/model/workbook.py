"""A yearly model of care as the workbook that `tables/workbook` reads back.

It takes what that workbook can say: one stay for all of a course's moves, geometric or in words.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import xlsxwriter

from wardcast.messages import Language, Message, Text, render
from wardcast.population.model.file import Model, Pathway
from wardcast.population.model.states import Course, ways_out
from wardcast.tables.workbook.layout import FAMILIES, SHEETS, label

#: By column; one of a family is the pair of its key and its name.
Row = dict[Any, Any]

_PERCENTAGES = ("next", "persists", "growth", "risk")
_USUAL_USES = ("places", "hours", "cost")


def model_workbook(model: Model, introduction: Text, lang: Language) -> bytes:
    stream, rows = io.BytesIO(), _rows(model, lang)
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        # The same model gives the same bytes, so that an edited copy can be told from it.
        book.set_properties({"created": datetime(2025, 1, 1)})
        _add_guide(book, introduction, lang)
        for sheet in SHEETS:
            _add_sheet(book, sheet, _columns(sheet, rows, lang), rows[sheet], lang)
    return stream.getvalue()


def _rows(model: Model, lang: Language) -> dict[str, list[Row]]:
    assert model.as_of and model.period == "year"
    settings = {
        "name": model.name,
        "as_of": model.as_of,
        "discount": round(1 - model.discount, 12),
        "review": Message("workbook.yes" if model.review else "workbook.no").render(lang),
    }
    rows: dict[str, list[Row]] = {sheet: [] for sheet in SHEETS}
    rows["settings"] = [
        {"setting": label("setting", key).render(lang), "value": value}
        for key, value in settings.items()
    ]
    groups = {pathway.group or name: pathway for name, pathway in model.pathways.items()}
    for group, pathway in groups.items():
        for sheet, row in _course_rows(pathway, lang):
            rows[sheet].append(row | {"group": group if len(groups) > 1 else None})
    for name, pathway in model.pathways.items():
        unit = next(state.unit for state in pathway.states.values() if state.unit)
        who = {"unit": unit, "group": pathway.group or name}
        for sheet, row in _people_rows(pathway, model.as_of.year):
            rows[sheet].append(who | row)
    rows["resources"] = [
        {"name": name, "resource": each.activity or name, "unit": next(iter(each.units), None),
         "year": model.as_of.year + period, "available": amount, "risk": each.risk}
        for name, each in model.resources.items()
        for period, amount in each.available.items()
    ]  # fmt: skip
    return rows


def _course_rows(pathway: Pathway, lang: Language) -> Iterator[tuple[str, Row]]:
    """A level's row holds its first service's course, and the others say how they differ."""
    for level, state in pathway.states.items():
        if not (ways_out(state) or state.unit):
            continue
        usual = _course(state if state.next else next(iter(state.services.values()), state))
        yield "levels", {"level": level, "evidence": state.evidence} | usual
        if not state.services:
            yield "services", {"level": level, "service": Message("workbook.usual").render(lang)}
        for name, service in state.services.items():
            row: Row = {"level": level, "service": name, "persists": service.persists or None}
            row |= {} if _course(service) == usual else _course(service)
            for activity, demand in service.demand.items():
                row |= {("uses", activity): demand.mean, ("sd", activity): demand.sd or None}
            yield "services", row


def _course(course: Course) -> Row:
    stay = next((move.stay for move in course.next.values()), None)
    row: Row = {"utility": course.utility, "stay": stay and (stay.words or stay.mean)}
    return row | {("next", target): move.chance for target, move in course.next.items()}


def _people_rows(pathway: Pathway, year: int) -> Iterator[tuple[str, Row]]:
    for group in pathway.present:
        row = {"level": group.state, "service": group.service, "people": group.count}
        yield "present", row | {"elapsed": group.elapsed or None}
    for arrivals in pathway.arrivals:
        common = {"growth": arrivals.growth or None, "ages": arrivals.ages}
        for level, share in arrivals.into.items():
            for period, mean in arrivals.means().items():
                when = year + period if arrivals.then else None
                yield "entrants", common | {"level": level, "year": when, "entrants": mean * share}


def _columns(sheet: str, rows: Mapping[str, Sequence[Row]], lang: Language) -> list[Any]:
    courses = [*rows["levels"], *rows["services"]]
    filled = [key for row in courses for key, value in row.items() if value is not None]
    if not any(key[0] == "uses" for key in filled):
        filled += [("uses", Message(f"workbook.use_{use}").render(lang)) for use in _USUAL_USES]
    # Every level has its column, in order, and death comes last.
    families = dict.fromkeys([*(("next", row["level"]) for row in rows["levels"]), *filled])
    return [
        column
        for key in SHEETS[sheet]
        for column in ([c for c in families if c[0] == key] if key in FAMILIES else [key])
    ]


def _add_guide(book: Any, introduction: Text, lang: Language) -> None:
    page = book.add_worksheet(label("sheet", "guide").render(lang))
    bold, wrapped = book.add_format({"bold": True}), book.add_format({"text_wrap": True})
    page.set_column(0, 0, 120, wrapped)
    page.write_string(0, 0, render(introduction, lang))
    for index, sheet in enumerate(SHEETS):
        page.write_string(3 * index + 2, 0, label("sheet", sheet).render(lang), bold)
        page.write_string(3 * index + 3, 0, label("guide", sheet).render(lang))


def _add_sheet(
    book: Any, sheet: str, columns: Sequence[Any], rows: Sequence[Row], lang: Language
) -> None:
    page = book.add_worksheet(label("sheet", sheet).render(lang))
    head = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
    percent = book.add_format({"num_format": "0.0%"})
    day = book.add_format({"num_format": "yyyy-mm-dd"})
    for index, column in enumerate(columns):
        key, *name = column if isinstance(column, tuple) else (column,)
        title = (" : " if lang == "fr" else ": ").join([label("column", key).render(lang), *name])
        values = [row.get(column) for row in rows]
        width = max([14, *(len(value) + 2 for value in values if isinstance(value, str))])
        style = percent if key in _PERCENTAGES else None
        page.set_column(index, index, min(width, 60), style)
        page.write_string(0, index, title, head)
        for number, value in enumerate(values, start=1):
            if isinstance(value, date):
                page.write_datetime(number, index, value, day)
            elif isinstance(value, str):
                page.write_string(number, index, value)
            elif value is not None:
                page.write_number(number, index, value, percent if key == "value" else style)
    page.set_row(0, 48)
    page.freeze_panes(1, 0)
