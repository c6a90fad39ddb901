"""Fitted flows as the content of a model file: a pathway for each set of linked schools."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from wardcast.arrays import Floats, Ints
from wardcast.population.schools.flows import Flows
from wardcast.population.schools.yearly import A_YEAR, AT_ONCE, Content
from wardcast.tables.kinds.enrolment.reading import Enrolment

SCHOOL, DROPPED, FINISHED = "school", "dropped out", "finished"
#: Without repeaters a table cannot tell dropping out from moving away.
_LEFT = "left"
_PLAIN = re.compile(r"[^\W\d_][\w .'/-]*[\w.]")
_YAML_WORDS = {"null", "true", "false", "yes", "no", "on", "off"}


def unit_names(table: Enrolment) -> list[str]:
    return [unit or SCHOOL for unit in table.units]


def unit_index(table: Enrolment) -> Ints:
    """Each series' place among the distinct units."""
    place: dict[str, int] = {}
    return np.array([place.setdefault(name, len(place)) for name in unit_names(table)])


def model_content(table: Enrolment, flows: Flows, factors: Floats | None = None) -> dict[str, Any]:
    """As `Model.model_dump` would give it. ``factors[year, series, grade]`` scale arrivals."""
    units, pathways = unit_names(table), {}
    is_open = flows.taught.any(axis=1)
    for members in _linked(flows, np.flatnonzero(is_open)):
        first = members[0]
        district = ", ".join(filter(None, (table.districts[first], table.groups[first])))
        name = table.name(first) if len(members) == 1 else district or "pupils"
        while name in pathways:
            name += "′"
        pathways[name] = _Pathway(table, flows, members, factors).content()
    return {
        "format": 1,
        "period": "year",
        "as_of": date(int(table.years[-1]), 12, 31),
        "units": {units[own]: _unit(table.places[own]) for own in np.flatnonzero(is_open)},
        "pathways": pathways,
    }


def _unit(places: float) -> dict[str, float]:
    return {} if np.isnan(places) else {"capacity": float(places)}


def _linked(flows: Flows, series: Ints) -> list[list[int]]:
    sets: dict[tuple[int, int], list[int]] = {}
    feeding = (flows.moving + flows.share).sum(axis=1) > 0
    for own in series.tolist():
        sets.setdefault((flows.district[own], -1 if feeding[own] else own), []).append(own)
    return list(sets.values())


def _moves(chances: Mapping[str, float], stay: str = A_YEAR) -> dict[str, Any]:
    kept = {name: round(float(chance), 8) for name, chance in chances.items()}
    return {
        name: {"stay": stay} if chance == 1 else {"chance": chance, "stay": stay}
        for name, chance in kept.items()
        if chance > 0
    }


class _Pathway:
    def __init__(
        self, table: Enrolment, flows: Flows, members: Sequence[int], factors: Floats | None
    ) -> None:
        self.table, self.flows, self.members, self.factors = table, flows, members, factors
        self.cells = [(own, int(g)) for own in members for g in np.flatnonzero(flows.taught[own])]
        self.gone = DROPPED if table.counts_repeaters else _LEFT

    def content(self) -> dict[str, Any]:
        states = {self._name(*cell): self._state(*cell) for cell in self.cells}
        counts = _whole_numbers(np.array([self.flows.today[cell] for cell in self.cells]))
        content: dict[str, Any] = {
            "group": self.table.groups[self.members[0]],
            "states": states | dict(self._pools()) | {self.gone: {}, FINISHED: {}},
            "arrivals": [entry for cell in self.cells if (entry := self._arrivals(*cell))],
            "present": [
                {"state": name} | ({} if count == 1 else {"count": count})
                for name, count in zip(states, counts, strict=True)
            ],
        }
        return {key: value for key, value in content.items() if value}

    def _grade(self, grade: int) -> str:
        name = self.table.grades[grade]
        return f"grade {name}" if name.isdigit() or name in (self.gone, FINISHED) else name

    def _name(self, series: int, grade: int) -> str:
        alone = len(self.members) == 1
        return self._grade(grade) if alone else f"{self.table.units[series]}, {self._grade(grade)}"

    def _state(self, series: int, grade: int) -> dict[str, Any]:
        flows, cell = self.flows, (series, grade)
        chances = {self._name(*cell): flows.repeating[cell]}
        if flows.staying[cell]:
            chances[self._name(series, grade + 1)] = flows.staying[cell]
        if flows.moving[cell]:
            chances[f"to {self._grade(grade + 1)}"] = flows.moving[cell]
        rest = 1 - sum(chances.values())
        last = not (flows.staying[cell] or flows.moving[cell])
        finishing = min(rest, self._graduating(*cell)) if last else 0
        chances |= {FINISHED: finishing, self.gone: rest - finishing}
        unit = self.table.units[series] or SCHOOL
        return {"unit": unit, "grade": self.table.grades[grade], "next": _moves(chances)}

    def _graduating(self, series: int, grade: int) -> float:
        graduates, pupils = (p[series, :, grade] for p in (self.table.graduates, self.table.pupils))
        known = (graduates >= 0) & (pupils > 0)
        return float(graduates[known].sum() / pupils[known].sum()) if known.any() else 1.0

    def _pools(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Those who change schools pass, in no time, through a state that shares them out."""
        takers: dict[int, dict[str, float]] = {}
        for series, grade in self.cells:
            if share := self.flows.share[series, grade]:
                takers.setdefault(grade, {})[self._name(series, grade)] = share
        for grade, shares in sorted(takers.items()):
            yield f"to {self._grade(grade)}", {"next": _moves(shares, AT_ONCE)}

    def _arrivals(self, series: int, grade: int) -> dict[str, Any]:
        factors = np.ones(1) if self.factors is None else self.factors[:, series, grade]
        means = [round(float(self.flows.newcomers[series, grade] * f), 3) for f in factors]
        then = {
            year + 1: means[year] for year in range(1, len(means)) if means[year] != means[year - 1]
        }
        entry = {"into": {self._name(series, grade): 1.0}, "mean": means[0]}
        return {} if not any(means) else entry | ({"then": then} if then else {})


def _whole_numbers(counts: Floats) -> list[int]:
    """Estimates, rounded so that their sum is too."""
    return list(np.diff(np.append(0, counts).cumsum().round()).astype(int).tolist())


def content_text(content: Content) -> str:
    """YAML with a line for each state. The library takes seconds to write a state's schools."""
    return "".join(_lines(content, 0))


def _lines(value: Any, depth: int) -> Iterator[str]:
    for key, part in value.items():
        start = f"{'  ' * depth}{_flow(key)}:"
        if isinstance(part, list):
            yield f"{start}\n"
            yield from (f"{'  ' * depth}  - {_flow(entry)}\n" for entry in part)
        elif (
            isinstance(part, dict) and part and (depth == 0 or "states" in part or key == "states")
        ):
            yield f"{start}\n"
            yield from _lines(part, depth + 1)
        else:
            yield f"{start} {_flow(part)}\n"


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        return np.format_float_positional(value, trim="0")
    if not isinstance(value, str):
        return str(value).lower()
    if value in (A_YEAR, AT_ONCE) or (_PLAIN.fullmatch(value) and value.lower() not in _YAML_WORDS):
        return value
    # The reader straightens curly quotes and the like, unless they are escaped.
    quoted = json.dumps(value, ensure_ascii=False)
    return re.sub(r"[^\w -~]", lambda found: f"\\U{ord(found[0]):08x}", quoted)
