"""The permutations of rows and columns that keep a matrix, from canonaut, a port of nauty.

That library cannot be stopped, and takes minutes on a regular graph without symmetry or on one with
a vast group. So it gets colours that already tell most unlike nodes apart, and only a graph in
which fixing a few nodes soon fixes all. Neither step looks at the clock.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Ints, Words
from tricycle_lib.runtime.work import checkpoint

_MOST_NODES = 2500  # which take up to a second
_MOST_EDGES = 40_000
_MOST_LEAVES = 10**7  # of the tree of ways to fix nodes, which has one for each automorphism
_MOST_STEPS = 100  # of a refinement, so that a long ring counts as having too many leaves
_WALK = 6  # steps, which see cycles of up to twice that length


class Automorphisms(NamedTuple):
    """A group of permutations of the nodes, which are the columns and then the rows.

    Attributes:
        order: The nodes in canonical order, in which all shuffles of a matrix look the same.
        generators: A row for each, with the image of each place in that order.
    """

    order: Ints
    generators: Ints


def automorphisms(matrix: Any, colours: Ints) -> Automorphisms | None:
    """Those that keep each node's colour; None if there is only the identity, or no quick way."""
    if not 0 < matrix.nnz <= _MOST_EDGES or len(colours) > _MOST_NODES:
        return None
    graph = scipy.sparse.block_array([[None, matrix.T], [matrix, None]]).tocsr().astype(np.uint32)
    hashes = _refined(graph, colours.astype(np.uint64))
    alike = _alike(hashes)
    if len(alike):
        hashes[alike] += _walk_hashes(graph, alike)
        hashes = _refined(graph, hashes)
    if not 1 < _leaves(graph, hashes) <= _MOST_LEAVES:
        return None
    order = np.argsort(hashes, kind="stable")
    order = order[_canonize(graph, hashes, order).labeling]
    # Once more, since the generators depend on the order in which the nodes come.
    generators = _canonize(graph, hashes, order).generators
    return Automorphisms(order, np.array(generators)) if generators else None


def _canonize(graph: Any, hashes: Words, order: Ints) -> Any:
    import canonaut

    edges = np.column_stack(scipy.sparse.triu(graph[order][:, order]).nonzero())
    colours = np.unique(hashes[order], return_inverse=True)[1]
    pairs = list(map(tuple, edges.tolist()))
    return canonaut.raw.canonize(len(order), pairs, colors=colours.tolist(), generators=True)


def _scrambled(hashes: Words) -> Words:
    product = (hashes + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(product ^ (product >> np.uint64(29)))


def _refined(graph: Any, hashes: Words) -> Words:
    """Colours that differ wherever the neighbours' colours do."""
    colours = 0
    for _ in range(_MOST_STEPS):
        checkpoint()
        before = colours
        colours = 1 + int(np.count_nonzero(np.diff(np.sort(hashes))))
        if colours <= before:
            break
        hashes = _scrambled(hashes)
        hashes = hashes + graph @ _scrambled(hashes)
    return hashes


def _alike(hashes: Words) -> Ints:
    """The most nodes that share a colour, or none if no two do."""
    values, counts = np.unique(hashes, return_counts=True)
    return np.flatnonzero((hashes == values[counts.argmax()]) & (counts.max() > 1))


def _walk_hashes(graph: Any, starts: Ints) -> Words:
    """For each of these nodes, a hash of the numbers of walks to all others."""
    found = []
    for part in np.array_split(starts, 1 + len(starts) // 64):
        checkpoint()
        walks = graph[part].toarray().T
        for _ in range(_WALK - 1):
            walks = graph @ walks
        found.append(_scrambled(walks.astype(np.uint64)).sum(axis=0))
    return np.concatenate(found)


def _leaves(graph: Any, hashes: Words) -> int:
    """The number of ways to fix one node after another until no two are alike, up to the limit."""
    leaves = 1
    alike = _alike(hashes)
    while len(alike) and leaves <= _MOST_LEAVES:
        leaves *= len(alike)
        is_fixed = np.arange(len(hashes)) == alike[0]
        hashes = _refined(graph, hashes + is_fixed)
        alike = _alike(hashes)
    return leaves
