"""Reviews: during a stay, someone may be offered a better service than the one they have.

A stay with any service but the need is cut into periods. Each ends in a state of its own, which
offers the same service and the better ones. These states count the time spent at the level, so
that a change of service does not start the stay afresh. The result is an ordinary model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Floats
from wardcast.errors import InputError
from wardcast.messages import Message
from wardcast.population.engine.build import move_hazards
from wardcast.population.engine.steady import survival
from wardcast.population.model.file import Model, Move, Pathway, Present, State
from wardcast.population.model.states import Service
from wardcast.population.model.stay_laws import Stay

#: Time at a level is counted until this share is left. They then leave at their average pace.
_LEFT_AT_LAST_COUNT = 0.005
_MOST_REVIEWS = 150
_ONE_PERIOD = Stay(table={1: 1.0})


@dataclass(frozen=True)
class Ranked:
    """What is known of a service before any review."""

    better: Sequence[str]
    mismatch: float


def with_reviews(
    model: Model, pathway: Pathway, ranks: Mapping[tuple[str, str], Ranked]
) -> Pathway:
    """Those present must have their services and their elapsed times."""
    once = {name for name, counts in model.activity_counting().items() if counts == "entry"}
    states, present = dict(pathway.states), list(pathway.present)
    for name, state in pathway.states.items():
        own = {service: ranks[name, service] for service in state.services}
        if not any(rank.better for rank in own.values()):
            continue
        longest = max((group.elapsed for group in present if group.state == name), default=0)
        level = _Level(model, name, state, own, longest, once)
        entering = {service: level.course(service, 0) for service in own}
        states[name] = state.model_copy(update={"services": entering})
        present = [level.placed(group) if group.state == name else group for group in present]
        states |= level.reviews
    return pathway.model_copy(update={"states": states, "present": present})


class _Level:
    def __init__(
        self,
        model: Model,
        name: str,
        state: State,
        ranks: Mapping[str, Ranked],
        longest: int,
        once: set[str],
    ) -> None:
        self.name, self.state, self.ranks, self.once = name, state, ranks, once
        self.moves = {key: each.next or state.next for key, each in state.services.items()}
        self.left = {key: survival(moves, model.period) for key, moves in self.moves.items()}
        ages = max(longest, *map(len, self.left.values())) + 4
        self.hazard = {
            key: move_hazards(list(moves.values()), model.period, ages)
            for key, moves in self.moves.items()
        }
        lasting = [
            (self.left[k] >= _LEFT_AT_LAST_COUNT).sum() - 1 for k in ranks if ranks[k].better
        ]
        settled = max(map(_settled, self.hazard.values()))
        #: The last time at the level that has a state of its own.
        self.last = int(max(1, min(settled - 1, max(longest, *lasting))))
        if self.last * len(lasting) > _MOST_REVIEWS:
            raise InputError(Message("strategy.too_many_reviews", state=name))
        self.reviews: dict[str, State] = {}

    def placed(self, group: Present) -> Present:
        assert group.service is not None
        if not (group.elapsed and self.ranks[group.service].better):
            return group
        state = self._review(group.service, group.elapsed)
        return group.model_copy(update={"state": state, "elapsed": 0})

    def course(self, key: str, age: int, *, kept: bool = False) -> Service:
        """The service, for someone who has it from `age` on."""
        service, rank = self.state.services[key], self.ranks[key]
        moves = self.moves[key]
        if rank.better:
            moves = self._until_review(key, age)
        elif age:
            moves = _rest_of_stay(list(moves), self.hazard[key][age + 1 :])
        demand = self.state.demand | service.demand
        changes = {
            "next": moves,
            "mismatch": rank.mismatch,
            "demand": {k: each for k, each in demand.items() if not (kept and k in self.once)},
        }
        return service.model_copy(update=changes)

    def _until_review(self, key: str, age: int) -> dict[str, Move]:
        hazard = self.hazard[key]
        at_once, leaving = hazard[0] * (age == 0), hazard[age + 1]
        if age == self.last:
            exits, exposed = _exits(hazard[age + 1 :])
            leaving = exits.sum(axis=0) / exposed.sum()
        exits = np.stack([at_once, (1 - at_once.sum()) * leaving])
        moves = _moves(list(self.moves[key]), exits, first=0)
        if (staying := 1 - exits.sum()) > 1e-9:
            moves[self._review(key, age + 1)] = Move(chance=staying, stay=_ONE_PERIOD)
        return moves

    def _review(self, key: str, age: int) -> str:
        age = min(age, self.last)
        name = f"{self.name} / {key} / {age}"
        if name not in self.reviews:
            self.reviews[name] = self.state  # The last review leads to itself.
            # A service under which nobody stays so long has nothing left to offer.
            better = [other for other in self.ranks[key].better if age < len(self.left[other])]
            services = {key: self.course(key, age, kept=True)}
            services |= {other: self.course(other, age) for other in better}
            changes = {"review_of": self.name, "services": services, "next": {}, "demand": {}}
            self.reviews[name] = self.state.model_copy(update=changes)
        return name


def _settled(hazard: Floats) -> int:
    """The age from which the hazards no longer change."""
    changing = np.flatnonzero((np.abs(hazard - hazard[-1]) > 1e-10).any(axis=1))
    return int(changing.max(initial=-1)) + 1


def _exits(hazard: Floats) -> tuple[Floats, Floats]:
    """``q[n, move]``, and the share who are still there to leave, for each row of `hazard`."""
    exposed = np.cumprod([1, *(1 - hazard[:-1].sum(axis=1)).clip(0)])
    return hazard * exposed[:, None], exposed


def _rest_of_stay(targets: Sequence[str], hazard: Floats) -> dict[str, Move]:
    if _settled(hazard):
        exits = _exits(hazard)[0]
        return _moves(targets, exits / exits.sum(), first=1)
    leaving = min(hazard[0].sum(), 1.0)
    stay = Stay(law="geometric", mean=1 / leaving)
    chances = zip(targets, hazard[0] / hazard[0].sum(), strict=True)
    return {target: Move(chance=chance, stay=stay) for target, chance in chances if chance}


def _moves(targets: Sequence[str], exits: Floats, first: int) -> dict[str, Move]:
    """From ``exits[length - first, target]``."""
    moves = {}
    for target, column in zip(targets, exits.T, strict=True):
        if lengths := np.flatnonzero(column > 1e-12).tolist():
            table = {first + n: float(column[n] / column.sum()) for n in lengths}
            moves[target] = Move(chance=min(column.sum(), 1.0), stay=Stay(table=table))
    return moves
