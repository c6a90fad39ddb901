"""An expert's model as a Dirichlet prior: so many imagined people, added to those seen."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from wardcast.arrays import Ints
from wardcast.errors import InputError, nearest_name
from wardcast.messages import Message
from wardcast.population.fitting.extract import Extract
from wardcast.population.fitting.grouping import OUT
from wardcast.population.model.file import Model, Pathway

_LONGEST = 1500


@dataclass(frozen=True)
class Prior:
    model: Model
    #: The number of patients that the expert's word is worth, in each state.
    worth: float

    def pathway_for(self, names: tuple[str, ...]) -> Pathway | None:
        """The expert's pathway of one of these names, or the only one."""
        pathways = self.model.pathways
        only = next(iter(pathways.values())) if len(pathways) == 1 else None
        return next((pathways[name] for name in names if name in pathways), only)


def place_names(pathway: Pathway, extract: Extract) -> dict[str, str]:
    """What the extract calls each of the expert's states."""
    names = {}
    for name, state in pathway.states.items():
        if not state.next and state.unit is None:
            names[name] = name if name in extract.outcomes else OUT
        elif name in extract.states or state.unit not in extract.units:
            names[name] = name
        else:
            unit = extract.units.index(state.unit)
            seen = [
                extract.states[index] for index in np.flatnonzero(extract.unit_of_state == unit)
            ]
            if (
                len(seen) > 1
                or sum(other.unit == state.unit for other in pathway.states.values()) > 1
            ):
                unmatched = Message("fit.prior_state", state=name, unit=state.unit)
                raise InputError(unmatched, nearest_name(name, seen))
            names[name] = seen[0]
    return names


def check_prior(prior: Prior, extract: Extract) -> None:
    if prior.model.period != "day":
        raise InputError(Message("fit.prior_period", period=prior.model.period))
    states = {name for pathway in prior.model.pathways.values() for name in pathway.states}
    if not set(prior.model.units) & set(extract.units) and not states & set(extract.states):
        unit = next(iter(prior.model.units))
        raise InputError(Message("fit.prior_units", unit=unit), nearest_name(unit, extract.units))


def imagined_passages(pathway: Pathway, index: dict[str, int], worth: float) -> np.ndarray:
    """Rows of (state, start, length, next place, people); they start on every weekday alike."""
    rows = [np.zeros((0, 5))]
    for name, state in pathway.states.items():
        for (target, move), start in product(state.next.items(), range(7)):
            longer = np.append(np.exp(move.stay.log_survival(_LONGEST, "day")), 0)
            people = -np.diff(longer, prepend=1) * move.chance * worth / 7
            length: Ints = np.flatnonzero(people > 1e-7)
            columns = index[name], start, length, index[target], people[length]
            rows.append(np.column_stack(np.broadcast_arrays(*columns)))
    return np.concatenate(rows)
