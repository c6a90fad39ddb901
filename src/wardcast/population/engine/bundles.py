"""Edges that differ only in where they lead, taken as one.

A large hospital has a way from every ward to every other. Nearly all are rare and share a law of
stay, so the engine times them once, and only then shares out those who leave.
"""

from typing import NamedTuple

import numpy as np

from wardcast.arrays import Flags, Floats, Ints
from wardcast.population.engine.structure import Chain


class Bundles(NamedTuple):
    #: With an edge for each bundle.
    chain: Chain
    #: For each edge, its bundle and its share of it.
    of_edge: Ints
    share: Floats
    #: The shares as ``[bundle, target]``, and each row's first target and one past its last.
    routes: Floats
    span: np.ndarray
    #: Whether it stays within its unit. Such a bundle has one edge.
    inner: Flags


def bundles_of(chain: Chain) -> Bundles:
    """A bundle is a run of edges out of one state, with one pace and hazards in proportion."""
    source, size = chain.source, chain.hazard.sum(axis=0)
    inner = chain.unit[source] == chain.unit[chain.target]
    shape, plain = chain.hazard / np.maximum(size, 1e-300), ~inner & (size > 0)
    opens = np.ones(len(source), bool)
    opens[1:] = (source[1:] != source[:-1]) | ~(plain[1:] & plain[:-1])
    opens[1:] |= (np.abs(shape[:, 1:] - shape[:, :-1]) > 1e-12 * shape[:, 1:]).any(axis=0)
    opens[1:] |= (chain.pace[..., 1:] != chain.pace[..., :-1]).any(axis=(0, 1))
    first, of_edge = np.flatnonzero(opens), opens.cumsum() - 1
    whole = np.bincount(of_edge, size)[of_edge]
    share = np.divide(size, whole, out=np.ones(len(size)), where=whole > 0)
    routes = np.zeros((len(first), len(chain.unit)))
    routes[of_edge, chain.target] = share
    ends = [ufunc.reduceat(chain.target, first) for ufunc in (np.minimum, np.maximum)]
    bundled = Chain(
        first_edge=np.searchsorted(first, chain.first_edge),
        target=chain.target[first],
        unit=chain.unit,
        hazard=np.ascontiguousarray(np.add.reduceat(chain.hazard, first, axis=1)),
        pace=np.ascontiguousarray(chain.pace[..., first]),
    )
    span = (np.column_stack(ends) + np.array([0, 1])).astype(np.uint64)
    return Bundles(bundled, of_edge, share, routes, span, inner[first])
