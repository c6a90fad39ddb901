"""A schedule in whole nurses: how many each ward needs, who to move, and what to ask for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.planning.staffing.problem import Schedule
from wardcast.planning.whole_people import chance_above

# A move must spare this share of a nurse's shift short, on average; an extra shift, this share.
_WORTH_MOVING, _WORTH_ASKING = 0.3, 0.5
_MOST_NURSES = 2000


@dataclass(frozen=True)
class Cover:
    """Arrays are ``[slot, unit, activity]``."""

    rostered: Ints
    #: ``[..., k]``: the chance that more than k nurses are needed.
    more_than: Floats
    weight: Floats

    @property
    def needed(self) -> Ints:
        """The median."""
        needed: Ints = (self.more_than > 0.5).sum(axis=-1)
        return needed

    def chance_short(self, nurses: Ints) -> Floats:
        place = nurses.clip(0, self.more_than.shape[-1] - 1)[..., None]
        return np.take_along_axis(self.more_than, place, axis=-1)[..., 0]

    def expected_short(self, nurses: Ints) -> Floats:
        beyond = np.arange(self.more_than.shape[-1]) >= nurses[..., None]
        expected: Floats = (self.more_than * beyond).sum(axis=-1)
        return expected

    def worth(self, nurses: Ints) -> Floats:
        """Of one more: the chance of being needed. Of two sure needs, the deeper comes first."""
        depth = self.expected_short(nurses) / self.needed.clip(1)
        return self.weight * (self.chance_short(nurses) + 0.2 * depth)


def whole_cover(schedule: Schedule, supplied: Floats, minimum: Floats) -> Cover:
    """`supplied` are each unit's own hours. Any part of a nurse among them still does its work."""
    load, duty = schedule.load, schedule.duty[:, None, None]
    rostered = np.floor(supplied / duty + 0.35).astype(np.int64)
    most = max(((load.mean + 6 * load.sd) / duty).max(), minimum.max(), rostered.max())
    nurses = np.arange(min(int(most) + 3, _MOST_NURSES))
    level = supplied[..., None] + (nurses - rostered[..., None]) * duty[..., None]
    mean, sd, step = (array[..., None] for array in (load.mean, load.sd, schedule.step))
    more_than = np.where(
        nurses < minimum[..., None], 1.0, chance_above(mean, sd, step, level.clip(0))
    )
    counted = schedule.given & ~schedule.rules.unstaffed
    return Cover(rostered, more_than * counted[..., None], load.weight / load.weight.min())


class Transfer(NamedTuple):
    slot: int
    activity: int
    lender: int
    borrower: int


def transfers(cover: Cover, lendable: Floats, allowed: Flags) -> tuple[list[Transfer], Ints]:
    """One nurse at a time, from a ward that has one to spare, and the nurses that each then has.

    ``lendable[unit]`` is a share of its nurses, and ``allowed[lender, borrower]`` who may go where.
    """
    nurses, found = cover.rostered.copy(), list[Transfer]()
    least = np.maximum(np.ceil(cover.rostered * (1 - lendable[:, None]) - 1e-9), cover.needed)
    while True:
        loss = np.where(nurses > least, cover.worth(nurses - 1), np.inf)
        gain = np.where(nurses < cover.rostered, -np.inf, cover.worth(nurses))
        loss = np.where(nurses > cover.rostered, np.inf, loss)
        net = np.where(allowed[:, :, None], gain[:, None] - loss[:, :, None], -np.inf)
        net = net.transpose(0, 3, 1, 2).reshape(len(net), net.shape[3], -1).round(9)
        cells = np.argwhere(net.max(axis=2) >= _WORTH_MOVING)
        if not len(cells):
            return sorted(found), nurses
        for slot, activity in cells.tolist():
            lender, borrower = divmod(int(net[slot, activity].argmax()), len(allowed))
            nurses[slot, [lender, borrower], activity] += -1, 1
            found.append(Transfer(slot, activity, lender, borrower))


class Request(NamedTuple):
    slot: int
    unit: int
    activity: int
    #: That this nurse will be needed.
    chance: float


def requests(cover: Cover, nurses: Ints) -> list[Request]:
    """Each extra shift that will more likely than not be needed, the most useful first."""
    found: list[tuple[float, Request]] = []
    while (short := (chance := cover.chance_short(nurses)) > _WORTH_ASKING).any():
        worth = cover.worth(nurses).round(6)
        for slot, unit, activity in np.argwhere(short).tolist():
            cell = slot, unit, activity
            found.append((-worth[cell], Request(*cell, float(chance[cell]))))
        nurses = nurses + short
        if nurses.max() > _MOST_NURSES:
            break
    return [request for _, request in sorted(found)]
