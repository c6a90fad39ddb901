"""What it costs to offer a service that is not the need, and which offers are never made.

Each cost is charged on entry, and counts all that follows if needs are met afterwards. Summed over
every offer, such costs add up exactly to what a plan loses beside meeting all needs for ever, so
they carry their own terminal value.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from wardcast.arrays import Flags, Floats
from wardcast.planning.services.needs import Needs, find_needs, lifetime_sum
from wardcast.planning.services.problem import Menu

Objective = Literal["utility", "mismatch"]

# Relative to the largest cost. Ties go to the greater utility, then to the need.
_UTILITY_BREAKS_TIES, _NEED_BREAKS_TIES = 1e-3, 1e-6


def lost_utility(menu: Menu, needs: Needs) -> Floats:
    """By pair: V(j) − Q(j, l)."""
    return np.maximum(needs.value[menu.choice] - needs.value[menu.pair], 0) * ~needs.needed


def mismatch(menu: Menu, needs: Needs) -> Floats:
    """By pair: the file's cost, or else (l − l*)², the services being numbered as listed."""
    position = np.arange(len(menu.choice))
    need_at = np.zeros(len(menu.utility))
    need_at[menu.choice[needs.needed]] = position[needs.needed]
    squares = (position - need_at[menu.choice]) ** 2
    return np.where(np.isnan(menu.mismatch), squares, menu.mismatch) * ~needs.needed


def offer_costs(
    menus: Sequence[Menu], needs: Sequence[Needs], objective: Objective, *, feedback: bool
) -> Floats:
    """By pair. With no `feedback`, mismatch is charged once for each offer, as in the paper."""
    both = list(zip(menus, needs, strict=True))
    cost = loss = np.concatenate([lost_utility(*each) for each in both])
    if objective == "mismatch":
        cost = np.concatenate([mismatch(*each) for each in both])
        if feedback:
            worst = float(cost.max())
            cost = np.concatenate([_lifetime_mismatch(*each, death=worst) for each in both])
        cost = cost + _UTILITY_BREAKS_TIES * (cost.max() or 1.0) * loss / (loss.max() or 1.0)
    needed = np.concatenate([each.needed for each in needs])
    return cost + _NEED_BREAKS_TIES * (cost.max() or 1.0) * ~needed


def _lifetime_mismatch(menu: Menu, needs: Needs, death: float) -> Floats:
    """Each period lived costs its mismatch, and each period not lived costs `death`."""
    spared = death * menu.alive
    spared[menu.pair] -= mismatch(menu, needs)
    worth = lifetime_sum(menu, needs.needed, spared)
    # A longer life may make up for a mismatch, but never beats the need itself.
    return np.maximum(worth[menu.choice] - worth[menu.pair], 0) * ~needs.needed


def only_shortens_life(menu: Menu, needs: Needs, scarce: Flags) -> Flags:
    """By pair: the service could spare a `scarce` resource only by ending a life sooner.

    Beside some other service of its state, it leaves a shorter life, no more utility and no better
    prospects once the stay is over, and it takes as much of each scarce resource while it lasts.
    """
    if reviews := menu.reviews:
        barred = only_shortens_life(reviews.written, find_needs(reviews.written), scarce)
        return barred[reviews.pair] & ~reviews.kept & ~needs.needed
    pair, slack = menu.pair, 1e-9 * needs.life.max()
    life, value, use = needs.life[pair], needs.value[pair], menu.use[pair][:, scarce]
    after = menu.onward[pair] @ needs.life / np.maximum(menu.onward[pair].sum(axis=1), 1e-300)
    beaten = (
        (menu.choice[:, None] == menu.choice)
        & (life[:, None] < life - slack)
        & (after[:, None] <= after + slack)
        & (value[:, None] <= value * (1 + 1e-9))
        & (use[:, None] >= use).all(axis=2)
    )
    return beaten.any(axis=1) & ~needs.needed
