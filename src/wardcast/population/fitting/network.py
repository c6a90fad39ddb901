"""The places that people pass through, and their spells in each: those seen, and an expert's."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.notices import Notices
from wardcast.population.fitting.extract import Extract, Rows
from wardcast.population.fitting.grouping import Grouping
from wardcast.population.fitting.moves import Curves, Spells
from wardcast.population.fitting.prior import Prior, imagined_passages, place_names
from wardcast.population.model.file import Pathway


@dataclass
class Network:
    extract: Extract
    grouping: Grouping
    #: The states and endings, and the unit of each (None outside).
    places: list[str]
    units: list[str | None]
    #: By pathway: the expert's, and the index in `places` of each of its states.
    experts: dict[int, tuple[Pathway, Mapping[str, int]]] = field(default_factory=dict)
    #: The expert's passages, as rows of (pathway, state, start, length, next place, people).
    imagined: Floats = field(default_factory=lambda: np.zeros((0, 6)))

    def in_use(self, active: Flags) -> Flags:
        """By place. `active` tells which of the extract's units still have data."""
        states = active[self.extract.unit_of_state]
        return np.append(states, np.ones(len(self.places) - len(states), dtype=bool))


def network_of(
    extract: Extract, grouping: Grouping, rows: Rows, prior: Prior | None, notices: Notices
) -> Network:
    units: list[str | None] = [extract.units[unit] for unit in extract.unit_of_state]
    units += [None] * (len(grouping.places) - len(units))
    network = Network(extract, grouping, list(grouping.places), units)
    if prior:
        for pathway in np.unique(grouping.pathway(rows)):
            _add_expert(network, pathway, prior, notices)
    return network


def _add_expert(network: Network, pathway: int, prior: Prior, notices: Notices) -> None:
    names = network.grouping.pathways[pathway]
    if (expert := prior.pathway_for(names)) is None:
        notices.note("fit.no_prior_for", pathway=names[0], known=list(prior.model.pathways))
        return
    place = {}
    for name, ours in place_names(expert, network.extract).items():
        if ours not in network.places:
            network.places.append(ours)
            network.units.append(expert.states[name].unit)
        place[name] = network.places.index(ours)
    network.experts[pathway] = expert, place
    passages = np.insert(imagined_passages(expert, place, prior.worth), 0, pathway, axis=1)
    network.imagined = np.concatenate([network.imagined, passages])


def spells_of(
    network: Network, rows: Rows, present: Rows, in_use: Flags, days: Ints
) -> tuple[Curves, Spells, Spells]:
    """Every state of every pathway that anyone was in; the spells seen; and those imagined."""
    grouping, places, out = network.grouping, len(network.places), len(network.extract.states)
    pathway, state, start, length, then = network.imagined[:, :5].astype(np.int64).T
    keys = [grouping.pathway(part) * places + part.state for part in (rows, present)]
    keys.append(pathway * places + state)
    is_curve = np.bincount(np.concatenate(keys), minlength=1) > 0
    curve_of = is_curve.cumsum() - 1
    # Moves into a unit whose data have stopped now look like discharges.
    reached = np.where(in_use, np.arange(places), out)
    begun = rows.start.astype(np.int64)
    seen = Spells(
        curve=curve_of[keys[0]],
        start=begun,
        first_age=np.maximum(days[0] - begun, 0),
        last_age=np.minimum(rows.end, days[-1]) - begun,
        then=np.where(rows.then < 0, -1, reached[grouping.place_of[rows.then]]),
        people=rows.people,
    )
    told = Spells(
        curve_of[keys[2]], start, 0 * start, length, reached[then], network.imagined[:, 5]
    )
    return Curves(*divmod(np.flatnonzero(is_curve), places), places), seen, told
