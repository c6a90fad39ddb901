"""Expected flows of people as sparse linear equations, with the full feedback of offers on entries.

The unknowns of a period are its slots: the number who are offered each (state, service) pair, then
the number who enter each other node. A row says that those who enter a node in a period are the
arrivals, the moves of those present at the start, and ``Σ x(t − n, i) q_ij(n)``. Periods run from 1
and come first in every index, so a window of time is a slice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wardcast.arrays import Floats, Ints
from wardcast.planning.services.problem import Menu, Problem
from wardcast.population.engine.occupancy import Passing, follow_occupants, passing

_NEGLIGIBLE = 1e-11


@dataclass(frozen=True)
class Flows:
    #: By slot of one period: its row, and its pair or -1.
    row: Ints
    pair: Ints
    #: ``balance @ slots == inflow.ravel()``, with ``inflow[period - 1, row]``.
    balance: Any
    inflow: Floats
    #: The mean use by period and resource is ``use @ slots + base[0].ravel()``. Likewise `square`
    #: and ``base[1]`` for the sum of each person's mean square.
    use: Any
    square: Any
    base: Floats

    def spread(self, shares: Floats) -> Any:
        """The matrix that deals each row's entrants to its slots, by ``shares[period, pair]``."""
        rows = (np.arange(len(shares))[:, None] * self.inflow.shape[1] + self.row).ravel()
        weights = np.where(self.pair >= 0, shares[:, self.pair], 1.0).ravel()
        shape = (len(rows), len(shares) * self.inflow.shape[1])
        return sparse.csr_array((weights, (np.arange(len(rows)), rows)), shape=shape)


class _Terms(NamedTuple):
    """One person in a slot adds `value` to a row, `lag` periods later."""

    lag: Ints
    row: Ints
    slot: Ints
    value: Floats


class _Kernel(NamedTuple):
    """What follows an entry into a node: the last axis of each array."""

    #: ``leaving[lag, next, node]`` and ``present[lag, node]``.
    leaving: Floats
    present: Floats
    #: The node of the chain for which each stands.
    origin: Ints


def build_flows(problem: Problem) -> Flows:
    periods, resources = problem.population.horizon, len(problem.limits.names)
    terms: tuple[list[_Terms], ...] = ([], [], [])
    rows, pairs, inflows = [], [], []
    base = np.zeros((2, periods, resources))
    row_count = slot_count = pair_count = 0
    for menu in problem.menus:
        fates = passing(menu.family.chain, periods)
        kernel = _kernel(menu, fates, periods)
        used = np.flatnonzero(menu.use_square.any(axis=0))
        amounts = np.stack([menu.use, menu.use_square])[..., used]
        counts = np.array(problem.limits.counts, str)[used]
        entering, given_use = _given(menu, fates, amounts, counts)
        base[..., used] += given_use
        entering = np.pad(entering, ((0, 0), (0, len(kernel.origin) - len(menu.utility))))

        row_nodes, slot_nodes, slot_row = _layout(menu, kernel, entering)
        balance = -kernel.leaving[:, row_nodes][:, :, slot_nodes]
        balance[0, slot_row, np.arange(len(slot_nodes))] += 1
        use = _use_by_lag(menu, kernel, amounts, counts)[..., slot_nodes]
        use[:, 0, :, : len(menu.pair)] += (amounts * (counts == "entry"))[:, menu.pair].mT
        terms[0].append(_nonzero(balance, row_count + np.arange(len(row_nodes)), slot_count))
        terms[1].append(_nonzero(use[0], used, slot_count))
        terms[2].append(_nonzero(use[1], used, slot_count))

        slot = np.arange(len(slot_nodes))
        rows.append(row_count + slot_row)
        pairs.append(np.where(slot < len(menu.pair), pair_count + slot, -1))
        inflows.append(entering[:, row_nodes])
        row_count, slot_count = row_count + len(row_nodes), slot_count + len(slot)
        pair_count += len(menu.pair)
    balance, use, square = (
        _over_time(part, height, slot_count, periods)
        for part, height in zip(terms, (row_count, resources, resources), strict=True)
    )
    row, pair = np.concatenate(rows), np.concatenate(pairs)
    return Flows(row, pair, balance, np.hstack(inflows), use, square, base)


def solve_entries(balance: Any, spread: Any, inflow: Floats) -> Floats:
    """Each row's entrants under a strategy. The system is triangular but for same-period moves."""
    from scipy.sparse.linalg import splu

    factors = splu((balance @ spread).tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0.0)
    return np.maximum(factors.solve(inflow), 0)


def _kernel(menu: Menu, fates: Passing, periods: int) -> _Kernel:
    """From the age at which a stay's hazards stop changing, its people pass to a node of their own.

    One unknown then stands for all those ages, which keeps the equations sparse.
    """
    chain, nodes = menu.family.chain, len(menu.utility)
    hazard, source = chain.hazard[: periods + 1], chain.source
    changing = np.abs(hazard - hazard[-1]) > 1e-12
    settled = np.zeros(nodes, np.int64)
    np.maximum.at(settled, source, (changing * np.arange(periods + 1)[:, None]).max(axis=0))
    left = fates.survival[0, np.arange(nodes), settled]
    pooled = np.flatnonzero((settled < periods - 2) & (left > _NEGLIGIBLE))

    size = nodes + len(pooled)
    leaving, present = np.zeros((periods, size, size)), np.zeros((periods, size))
    leaving[:, chain.target, source] = (fates.exits[0, :, :periods] * ~menu.offers[:, None]).T
    present[:, :nodes] = fates.survival[0, :, :periods].T
    for pool, node in enumerate(pooled, start=nodes):
        edges, age = source == node, settled[node]
        leaving[age + 1 :, :, node], present[age:, node] = 0, 0
        leaving[age, pool, node] = left[node]
        leaving[1, chain.target[edges], pool] = hazard[-1, edges]
        leaving[1, pool, pool] = max(1 - hazard[-1, edges].sum(), 0)
        present[0, pool] = 1
    return _Kernel(leaving, present, np.concatenate([np.arange(nodes), pooled]))


def _layout(menu: Menu, kernel: _Kernel, entering: Floats) -> tuple[Ints, Ints, Ints]:
    """The nodes that have a row, the node of each slot, and the row of each slot."""
    moving = np.diff(menu.family.chain.first_edge) > 0
    matters = (moving | menu.use_square.any(axis=1))[kernel.origin]
    direct = matters & (kernel.leaving.any(axis=(0, 2)) | entering.any(axis=0))
    direct[menu.choice] = False
    row_nodes = np.union1d(menu.choice, np.flatnonzero(direct))
    slot_row = np.searchsorted(row_nodes, np.concatenate([menu.choice, np.flatnonzero(direct)]))
    return row_nodes, np.concatenate([menu.pair, np.flatnonzero(direct)]), slot_row


def _use_by_lag(menu: Menu, kernel: _Kernel, amounts: Floats, counts: Any) -> Floats:
    """``[2, lag, resource, node]``, from ``amounts[2, node, resource]``."""
    unit = menu.family.chain.unit[kernel.origin]
    amounts = amounts[:, kernel.origin].mT[:, None]
    crossing = kernel.leaving * (unit[:, None] != unit)
    use = amounts * (counts != "entry")[:, None] * kernel.present[:, None]
    use += (amounts * (counts == "entry")[:, None]) @ crossing
    use[:, :1] += amounts * (counts == "served")[:, None] * crossing[0].sum(axis=0)
    return use


def _given(menu: Menu, fates: Passing, amounts: Floats, counts: Any) -> tuple[Floats, Floats]:
    """What no offer changes: ``entering[period - 1, node]``, ``use[2, period - 1, resource]``."""
    family = menu.family
    state, elapsed, people = family.occupants
    # With no onward visits, the engine follows each person to the end of their present stay.
    tracks = follow_occupants(family.chain, fates._replace(visits=0 * fates.visits), state, elapsed)
    staying, moving, within = (np.tensordot(people, part, 1)[1:] for part in tracks[1:4])
    from_elsewhere = moving - within + sum(np.outer(s.mean[1:], s.entry) for s in family.streams)
    on_entry = amounts * (counts == "entry")
    use = staying @ (amounts - on_entry) + from_elsewhere @ on_entry
    return from_elsewhere + within, use


def _nonzero(by_lag: Floats, rows: Ints, first_slot: int) -> _Terms:
    scale = np.abs(by_lag).max(axis=(0, 2), keepdims=True, initial=0)
    lag, row, slot = np.nonzero(np.abs(by_lag) > _NEGLIGIBLE * scale)
    return _Terms(lag, rows[row], first_slot + slot, by_lag[lag, row, slot])


def _over_time(parts: Sequence[_Terms], height: int, width: int, periods: int) -> Any:
    """Repeat one period's terms for every period that they fit in."""
    lag, row, slot, value = (np.concatenate(column) for column in zip(*parts, strict=True))
    repeats = periods - lag
    term = np.repeat(np.arange(len(lag)), repeats)
    start = np.arange(len(term)) - (repeats.cumsum() - repeats)[term]
    where = ((start + lag[term]) * height + row[term], start * width + slot[term])
    return sparse.csc_array((value[term], where), shape=(periods * height, periods * width))
