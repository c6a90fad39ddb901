"""Need: the service that gives a person the most utility over the rest of their life.

``V(j) = max_l Σ_k Σ_n q_jk(n) [u(j, l)(1 + γ + … + γⁿ⁻¹) + γⁿ V(k)]``, by policy iteration.
"""

from dataclasses import dataclass

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.planning.services.problem import Menu

# Between services of equal utility, the one with the longer life is needed.
_WORTH_OF_LIFE_ALONE = 1e-9


@dataclass(frozen=True)
class Needs:
    #: By pair: whether its service is its state's need.
    needed: Flags
    #: By node, for someone who enters it and has their needs met afterwards: the utility, and
    #: the periods of life, both discounted.
    value: Floats
    life: Floats


def find_needs(menu: Menu) -> Needs:
    choice, pair = menu.choice, menu.pair
    reward = menu.utility + _WORTH_OF_LIFE_ALONE * (menu.utility.max() or 1.0) * menu.alive
    needed = np.diff(choice, prepend=-1) != 0
    # A review changes what is offered during a stay, not what a state needs.
    settled = len(menu.reviews.written.pair) if menu.reviews else 0
    if menu.reviews:
        needed[:settled] = find_needs(menu.reviews.written).needed
    while True:
        worth = lifetime_sum(menu, needed, reward)
        better = worth[pair] > worth[choice] * (1 + 1e-12) + 1e-14 * worth.max()
        better[:settled] = False
        if not (better & ~needed).any():
            value, life = (lifetime_sum(menu, needed, r) for r in (menu.utility, menu.alive))
            return Needs(needed, value, life)
        for node in np.unique(choice[better]):
            offered = np.flatnonzero(choice == node)
            needed[offered] = offered == offered[worth[pair[offered]].argmax()]


def lifetime_sum(menu: Menu, shares: Flags | Floats, reward: Floats) -> Floats:
    """By node of entry, the discounted sum of a reward for each period, under steady shares."""
    onward = menu.onward.copy()
    onward[menu.choice, menu.pair] = shares
    return np.linalg.solve(np.eye(len(onward)) - onward, reward * menu.length)
