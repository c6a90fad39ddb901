"""A model in which each grade takes one year, as a sparse matrix.

Its means and variances are the general engine's. That engine follows each cohort through every
unit, which is too slow for a state's schools, and it does not keep grades apart.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.engine.dates import by_lead
from wardcast.population.model.file import TOTAL
from wardcast.population.model.provision import by_period

#: A model file's content, without its defaults.
Content = Mapping[str, Any]
A_YEAR, AT_ONCE = "1 year", "0 years"

_KNOWN = {
    "model": {"format", "name", "period", "as_of", "units", "pathways", "unexplained", "norms"},
    "pathway": {"group", "states", "arrivals", "present"},
    "state": {"unit", "grade", "next"},
    "arrivals": {"into", "mean", "then", "growth"},
    "present": {"state", "count"},
}


class Cell(NamedTuple):
    unit: str
    grade: str


@dataclass(frozen=True)
class Yearly:
    units: tuple[str, ...]
    cells: tuple[Cell, ...]
    #: Of each state that lies in a unit.
    cell: Ints
    #: ``[from, to]`` over a year.
    moves: sparse.csr_array
    present: Floats
    #: ``[year, state]``.
    arrivals: Floats
    #: ``[year, unit]`` with the total last, relative to the mean.
    unexplained: Floats

    @property
    def unit_of_cell(self) -> Ints:
        index = {unit: place for place, unit in enumerate(self.units)}
        return np.array([index[cell.unit] for cell in self.cells])

    @property
    def entry(self) -> Flags:
        """States that no other leads to."""
        return np.asarray(self.moves.sum(axis=0) - self.moves.diagonal() < 1e-12)


def is_yearly(content: Content) -> bool:
    """Whether its states name their grades, and it says nothing that this module would miss."""
    if content.get("period") != "year" or content.keys() - _KNOWN["model"]:
        return False
    for pathway in content["pathways"].values():
        states = pathway["states"]
        parts = [("pathway", pathway), *(("state", state) for state in states.values())]
        parts += [(key, entry) for key in ("arrivals", "present") for entry in pathway.get(key, ())]
        entered = [name for entry in pathway.get("arrivals", ()) for name in entry["into"]]
        entered += [group["state"] for group in pathway.get("present", ())]
        if any(entry.keys() - _KNOWN[kind] for kind, entry in parts):
            return False
        if not all("unit" in states[name] for name in entered):
            return False
        if not all(_takes_a_year(state, states) for state in states.values()):
            return False
    return any("grade" in s for p in content["pathways"].values() for s in p["states"].values())


def _takes_a_year(state: Content, states: Content) -> bool:
    """Outside any unit, a state is an end, or hands its pupils straight on to schools."""
    moves = state.get("next", {})
    if "unit" in state:
        return "grade" in state and {str(move["stay"]) for move in moves.values()} == {A_YEAR}
    return all(move["stay"] == AT_ONCE and "unit" in states[to] for to, move in moves.items())


def yearly_of(content: Content, horizon: int) -> Yearly:
    pathways = content["pathways"]
    states = {(own, name): s for own, p in pathways.items() for name, s in p["states"].items()}
    inside = [key for key, state in states.items() if "unit" in state]
    index = {key: place for place, key in enumerate(dict.fromkeys([*inside, *states]))}
    edges = [
        (index[own, name], index[own, target], move.get("chance", 1.0))
        for (own, name), state in states.items()
        for target, move in state.get("next", {}).items()
    ]
    start, end, chance = map(np.array, zip(*edges, strict=True))
    chance = chance / np.bincount(start, chance)[start]
    moves, count = sparse.csr_array((chance, (start, end)), shape=(len(index),) * 2), len(inside)
    present, arrivals = np.zeros(count), np.zeros((horizon + 1, count))
    for own, pathway in pathways.items():
        for group in pathway.get("present", ()):
            present[index[own, group["state"]]] += group.get("count", 1)
        for entry in pathway.get("arrivals", ()):
            for name, share in entry["into"].items():
                part = share / sum(entry["into"].values())
                arrivals[1:, index[own, name]] += part * _means(entry, horizon)
    named = [Cell(states[key]["unit"], states[key]["grade"]) for key in inside]
    cells = {cell: place for place, cell in enumerate(dict.fromkeys(named))}
    return Yearly(
        units=tuple(content["units"]),
        cells=tuple(cells),
        cell=np.array([cells[cell] for cell in named]),
        moves=moves[:count, :count] + moves[:count, count:] @ moves[count:, :count],
        present=present,
        arrivals=arrivals,
        unexplained=by_lead(
            content.get("unexplained", {}), [*content["units"], TOTAL], np.arange(horizon + 1)
        ),
    )


def _means(entry: Content, horizon: int) -> Floats | float:
    if "then" not in entry and "growth" not in entry:
        return float(entry["mean"])
    stated = by_period({1: entry["mean"], **entry.get("then", {})}, horizon)[1:]
    return stated * (1 + entry.get("growth", 0.0)) ** np.arange(1, horizon + 1)


def counting_moments(yearly: Yearly, column: Ints, columns: int) -> tuple[Floats, Floats]:
    """The mean and variance at known rates, as ``[year, column]``, of states summed by `column`.

    Arrivals are Poisson, and those present binomial: so the variance is the mean less Σ n p².
    """
    states = np.arange(len(column))
    chance = member = sparse.csr_array(
        (np.ones(len(states)), (states, column)), (len(states), columns)
    )
    pupils, means, variances = yearly.present, [], []
    for arriving in yearly.arrivals:
        pupils = pupils + arriving
        means.append(pupils @ member)
        variances.append(means[-1] - yearly.present @ chance.power(2))
        pupils, chance = pupils @ yearly.moves, yearly.moves @ chance
    return np.array(means), np.array(variances).clip(0)


def unit_moments(yearly: Yearly) -> tuple[Floats, Floats]:
    """As `counting_moments`, by unit with the total last."""
    units = counting_moments(yearly, yearly.unit_of_cell[yearly.cell], len(yearly.units))
    total = counting_moments(yearly, np.zeros_like(yearly.cell), 1)
    return np.hstack([units[0], total[0]]), np.hstack([units[1], total[1]])
