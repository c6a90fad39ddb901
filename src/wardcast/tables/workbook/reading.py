"""From a workbook to the content of a yearly model file, and the cell behind each entry."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from wardcast.errors import InputError
from wardcast.messages import LANGUAGES, Message
from wardcast.notices import Notices
from wardcast.tables.sources.files import File
from wardcast.tables.sources.loading import load_grids
from wardcast.tables.values.cells import name_key, plain_name
from wardcast.tables.values.deaths import names_death
from wardcast.tables.workbook.cells import Cell, Row, sheet_rows
from wardcast.tables.workbook.layout import SETTINGS, SHEETS, keys_by_name, label

Keys = tuple[str | int, ...]
_ONE_UNIT, _ONE_GROUP = "region", "everyone"


@dataclass
class Workbook:
    rows: Mapping[str, Sequence[Row]]
    #: By the path of an entry in the model file.
    places: dict[Keys, Message] = field(default_factory=dict)

    def put(self, entry: dict[str, Any], path: Keys, cell: Cell, value: Any) -> None:
        entry[str(path[-1])] = value
        self.places[path] = cell.place

    def numbers(self, entry: dict[str, Any], path: Keys, row: Row, *keys: str) -> None:
        for key in keys:
            self.places[*path, key] = row[key].place
            if row[key]:
                entry[key] = row[key].number()

    def names(self, column: str, *sheets: str) -> list[str]:
        """As first spelt."""
        cells = (row[column] for sheet in sheets for row in self.rows[sheet])
        spellings: dict[str, str] = {}
        for cell in filter(None, cells):
            spellings.setdefault(name_key(cell.text), cell.text)
        return list(spellings.values())


def read_model_workbook(path: Path) -> tuple[dict[str, Any], dict[Keys, Message], Notices]:
    name, notices = File(path).name, Notices()
    book = Workbook(_sheets(name, path, notices))
    content = _settings(book, name)
    units = book.names("unit", "present", "entrants") or book.names("unit", "resources")[:1]
    units = units or [_ONE_UNIT]
    content["units"] = {unit: {} for unit in units}
    content["pathways"] = _pathways(book, units, content["as_of"])
    content["resources"] = _resources(book, units, content["as_of"])
    for key, sheet in (("pathways", "services"), ("units", "present"), ("resources", "resources")):
        book.places[key,] = Message("workbook.sheet", source=name, sheet=label("sheet", sheet))
    return content, book.places, notices


def _sheets(name: str, path: Path, notices: Notices) -> dict[str, list[Row]]:
    known, rows = keys_by_name("sheet", (*SHEETS, "guide")), {}
    grids = load_grids(File(path))
    for title, grid in grids.items():
        if (sheet := known.get(plain_name(title))) in SHEETS and sheet and sheet not in rows:
            rows[sheet] = list(sheet_rows(name, title, sheet, grid, notices))
        elif sheet != "guide":
            notices.note("workbook.unknown_sheet", source=name, sheet=title)
    for sheet in SHEETS:
        about = {"source": name, "sheet": label("sheet", sheet)}
        if sheet in ("settings", "levels") and not rows.get(sheet):
            raise InputError(Message("workbook.no_sheet", found=list(grids), **about))
        if sheet not in rows:
            notices.warn("workbook.without_sheet", **about)
    return {sheet: rows.get(sheet, []) for sheet in SHEETS}


def _settings(book: Workbook, source: str) -> dict[str, Any]:
    content: dict[str, Any] = {"format": 1, "period": "year"}
    known = keys_by_name("setting", SETTINGS)
    labels = [label("setting", key).render(lang) for lang in LANGUAGES for key in SETTINGS]
    read = {"name": lambda c: c.text, "as_of": Cell.day, "discount": _factor, "review": Cell.flag}
    for row in book.rows["settings"]:
        setting, cell = row["setting"], row["value"]
        key = known.get(plain_name(setting.text)) or known[plain_name(setting.among(labels))]
        if key in content:
            raise setting.error(Message("workbook.repeated"))
        if cell or key == "as_of":
            book.put(content, (key,), cell, read[key](cell))
    if "as_of" not in content:
        about = {"sheet": label("sheet", "settings"), "setting": label("setting", "as_of")}
        raise InputError(Message("workbook.no_date", source=source, **about))
    return content


def _factor(cell: Cell) -> float:
    """The workbook asks for a rate, which a model file holds as the worth of next year."""
    if not 0 <= (rate := cell.number()) <= 0.2:
        raise cell.error(Message("workbook.discount", rate=rate))
    return round(1 - rate, 12)


def _pathways(book: Workbook, units: Sequence[str], as_of: date) -> dict[str, Any]:
    """One for each group in each region."""
    groups = book.names("group", "present", "entrants") or book.names("group", "levels", "services")
    people: dict[tuple[str, str], dict[str, list[Row]]] = {}
    for sheet in ("entrants", "present"):
        for row in book.rows[sheet]:
            who = _one_of(row["unit"], units), _one_of(row["group"], groups or [_ONE_GROUP])
            people.setdefault(who, {"entrants": [], "present": []})[sheet].append(row)
    for row in (*book.rows["levels"], *book.rows["services"]):
        if row["group"]:
            row["group"].among(groups)
    nobody: dict[str, list[Row]] = {"entrants": [], "present": []}
    people = people or {(units[0], group): nobody for group in groups or [_ONE_GROUP]}
    pathways = {}
    for (unit, group), rows in people.items():
        name = f"{unit} {group}" if len(units) > 1 else group
        states = _states(book, ("pathways", name, "states"), group)
        pathways[name] = {
            "unit": unit,
            "group": group,
            "states": states,
            "arrivals": _arrivals(book, name, rows["entrants"], list(states), as_of),
            "present": [
                _present(book, ("pathways", name, "present", index), row, states)
                for index, row in enumerate(rows["present"])
            ],
        }
    return pathways


def _one_of(cell: Cell, names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 and not cell else cell.among(names)


def _for_group(rows: Iterable[Row], group: str, *columns: str) -> list[Row]:
    """A row for one group takes the place of a row for all."""
    chosen: dict[tuple[str, ...], Row] = {}
    seen = set()
    for row in rows:
        key, own = tuple(name_key(row[c].filled().text) for c in columns), row["group"].text
        if (key, name_key(own)) in seen:
            raise row[columns[-1]].error(Message("workbook.repeated"))
        seen.add((key, name_key(own)))
        if plain_name(own) == plain_name(group) if own else key not in chosen:
            chosen[key] = row
    return list(chosen.values())


def _states(book: Workbook, path: Keys, group: str) -> dict[str, Any]:
    levels = {row["level"].text: row for row in _for_group(book.rows["levels"], group, "level")}
    all_rows = (*book.rows["levels"], *book.rows["services"])
    ends = {name_key(n): n for row in all_rows for n in row.families["next"] if names_death(n)}
    names = [*levels, *(n for key, n in ends.items() if key not in map(name_key, levels))]
    states: dict[str, Any] = {name: {} for name in names}
    for name, row in levels.items():
        book.places[*path, name] = row["level"].place
        book.numbers(states[name], (*path, name), row, "utility", "evidence")
        if row.families["next"]:
            _moves(book, states[name], (*path, name), row["stay"], row.families["next"], names)
    spelt = book.names("service", "services")
    for row in _for_group(book.rows["services"], group, "level", "service"):
        level, service = row["level"].among(list(levels)), row["service"].among(spelt)
        here = (*path, level, "services", service)
        states[level].setdefault("services", {})[service] = _service(
            book, here, row, levels[level], names
        )
    for name, row in levels.items():
        if not (states[name].keys() & {"next", "services"} or names_death(name)):
            raise row["level"].error(Message("workbook.no_way_out", level=name))
    return states


def _service(book: Workbook, path: Keys, row: Row, level: Row, names: list[str]) -> dict[str, Any]:
    """What its row leaves blank is as in its level's."""
    entry: dict[str, Any] = {"demand": {}}
    book.places[path] = row["service"].place
    book.numbers(entry, path, row, "utility", "persists")
    if row["stay"] or row.families["next"]:
        chances = row.families["next"] or level.families["next"]
        if not chances:
            raise row["service"].error(Message("workbook.no_way_out", level=level["level"].text))
        _moves(book, entry, path, row["stay"] or level["stay"] or row["stay"], chances, names)
    for activity, cell in row.families["uses"].items():
        entry["demand"][activity] = {}
        book.put(
            entry["demand"][activity], (*path, "demand", activity, "mean"), cell, cell.number()
        )
        book.places[*path, "demand", activity] = cell.place
    for name, cell in row.families["sd"].items():
        activity = cell.among(list(entry["demand"]), name)
        book.put(entry["demand"][activity], (*path, "demand", activity, "sd"), cell, cell.number())
    return entry


def _moves(
    book: Workbook,
    entry: dict[str, Any],
    path: Keys,
    stay: Cell,
    cells: Mapping[str, Cell],
    names: list[str],
) -> None:
    years = stay.filled().maybe_number()
    if years is not None and years < 1:
        raise stay.error(Message("workbook.short_stay", years=years))
    law = stay.text if years is None else {"law": "geometric", "mean": years}
    chances = {cell.among(names, name): (cell, cell.number()) for name, cell in cells.items()}
    # Out of 100, where the cells are not formatted as percentages.
    whole = 100 if sum(chance for _, chance in chances.values()) > 50 else 1
    entry["next"] = {}
    for target, (cell, chance) in chances.items():
        book.places[*path, "next", target] = cell.place
        book.places[*path, "next", target, "stay"] = stay.place
        if chance:
            entry["next"][target] = {"chance": chance / whole, "stay": law}
    first, last = next(iter(cells.values())), list(cells.values())[-1]
    span = f"{first.address}:{last.address}" if first != last else first.address
    book.places[*path, "next"] = Cell(
        first.source, first.sheet, span, label("column", "next")
    ).place
    book.places[*path, "stay"] = stay.place


def _present(book: Workbook, path: Keys, row: Row, states: Mapping[str, Any]) -> dict[str, Any]:
    level = row["level"].among(list(states))
    entry: dict[str, Any] = {"state": level}
    book.places[path] = row["level"].place
    book.put(entry, (*path, "count"), row["people"], row["people"].whole())
    if row["service"]:
        offered = list(states[level].get("services", ()))
        service = row["service"].among(offered) if offered else row["service"].text
        book.put(entry, (*path, "service"), row["service"], service)
    if row["elapsed"]:
        book.put(entry, (*path, "elapsed"), row["elapsed"], int(row["elapsed"].number() // 1))
    return entry | {"spread": not row["elapsed"]}


def _arrivals(
    book: Workbook, pathway: str, rows: Sequence[Row], levels: list[str], as_of: date
) -> list[dict[str, Any]]:
    streams: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        streams.setdefault((row["level"].among(levels), row["ages"].text), []).append(row)
    arrivals = []
    for index, ((level, ages), own) in enumerate(streams.items()):
        path, first = ("pathways", pathway, "arrivals", index), own[0]
        book.places[path] = book.places[path[:-1]] = first["entrants"].place
        entry: dict[str, Any] = {"into": level}
        means = _by_period(book, (*path, "then"), own, "entrants", as_of)
        book.put(entry, (*path, "mean"), first["entrants"], means)
        if len(own) > 1 and (growing := [row["growth"] for row in own if row["growth"]]):
            raise growing[0].error(Message("workbook.growth_and_years"))
        book.numbers(entry, path, first, "growth")
        if ages:
            book.put(entry, (*path, "ages"), first["ages"], ages)
        arrivals.append(entry)
    return arrivals


def _resources(book: Workbook, units: Sequence[str], as_of: date) -> dict[str, Any]:
    uses = list({name: None for row in book.rows["services"] for name in row.families["uses"]})
    by_name: dict[str, list[Row]] = {}
    resources: dict[str, Any] = {}
    for row in book.rows["resources"]:
        activity = row["resource"].among(uses)
        unit = [row["unit"].among(units)] if row["unit"] else []
        same = [n for n, r in resources.items() if (r["activity"], r["units"]) == (activity, unit)]
        name = row["name"].text or (same[0] if same else " ".join([*unit, activity]))
        if name in resources and name not in same:
            raise row["name"].error(Message("workbook.repeated"))
        entry = resources.setdefault(name, {"activity": activity, "units": unit})
        by_name.setdefault(name, []).append(row)
        if row["risk"] and entry.get("risk", row["risk"].number()) != row["risk"].number():
            raise row["risk"].error(Message("workbook.two_risks"))
        if row["risk"]:
            book.numbers(entry, ("resources", name), row, "risk")
    for name, rows in by_name.items():
        path = ("resources", name, "available")
        book.places[path[:-1]] = rows[0]["resource"].place
        amounts = _by_period(book, path, rows, "available", as_of)
        book.put(resources[name], path, rows[0]["available"], amounts)
    return resources


def _by_period(
    book: Workbook, path: Keys, rows: Sequence[Row], column: str, as_of: date
) -> dict[int, float]:
    """A period goes by the year in which it ends. A row with no year holds from the first."""
    by_year: dict[int, Cell] = {}
    for row in rows:
        year = row["year"].whole() if row["year"] else 0
        if row["year"] and not 1900 <= year < 2200:
            raise row["year"].error(Message("workbook.not_a_year", value=row["year"].text))
        if year in by_year:
            raise row[column].error(Message("workbook.repeated_year"))
        by_year[year] = row[column]
    if min(by_year) > as_of.year + 1:
        raise rows[0]["year"].error(Message("workbook.late_start", year=as_of.year + 1))
    cells = {max(year - as_of.year, 1): by_year[year] for year in sorted(by_year)}
    book.places |= {(*path, period): cell.place for period, cell in cells.items()}
    return {period: cell.number() for period, cell in cells.items()}
