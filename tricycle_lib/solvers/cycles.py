"""The shortest cycle of a graph whose edges' labels do not add up to zero.

A breadth-first search from a root gives each node a depth, and the sum of the labels on its path.
An edge whose label differs from the sum at its two ends closes such a cycle. If the root lies on a
shortest one, the search finds a cycle of that length. So it is enough to try roots that meet every
such cycle, and to delete each root after its turn.
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Ints, Words
from tricycle_lib.algebra.compiling import helper, kernel
from tricycle_lib.runtime.work import checkpoint

_EDGES_PER_CALL = 20_000_000  # about a tenth of a second


class _Graph(NamedTuple):
    start: Ints  # where each node's edges begin in `edges`
    edges: Ints
    first: Ints  # the two ends of each edge
    second: Ints
    labels: Words
    depth: Ints  # -1 where the search has not been, and -2 for a deleted node
    sums: Words
    arrival: Ints  # the edge by which the search came
    queue: Ints


def shortest_cycle(first: Ints, second: Ints, labels: Words, hub: int) -> Ints | None:
    """The edges of a shortest cycle with a non-zero sum of labels; None if there is none.

    Edge i joins `first[i]` and `second[i]`. The `hub`, which is the last node, is tried first.

    >>> labels = np.array([0, 0, 1, 0], dtype=np.uint64)
    >>> shortest_cycle(np.array([0, 1, 2, 0]), np.array([1, 2, 0, 1]), labels, 2).tolist()
    [0, 1, 2]
    """
    ends = np.concatenate([first, second]).astype(np.int64)
    nodes = hub + 1
    start = np.append(0, np.cumsum(np.bincount(ends, minlength=nodes)))
    edges = np.argsort(ends, kind="stable") % max(1, len(first))
    graph = _Graph(
        start=start,
        edges=edges,
        first=ends[: len(first)],
        second=ends[len(first) :],
        labels=np.ascontiguousarray(labels),
        depth=np.full(nodes, -1),
        sums=np.zeros(nodes, np.uint64),
        arrival=np.zeros(nodes, np.int64),
        queue=np.zeros(nodes, np.int64),
    )
    best = _try_roots(graph, np.array([hub]), np.zeros(0, np.int64))
    roots = _roots(graph)
    step = 1 + _EDGES_PER_CALL // (1 + len(first))
    for done in range(0, len(roots), step):
        checkpoint()
        best = _try_roots(graph, roots[done : done + step], best)
    taken, repeats = np.unique(best, return_counts=True)
    return taken[repeats % 2 == 1] if len(best) else None


@helper
def _search(graph: _Graph, root: int, limit: int) -> tuple[int, int]:
    """The edge that closes the shortest cycle below `limit`, or -1, and the nodes in the queue.

    A negative limit searches the root's whole component.
    """
    graph.depth[root] = 0
    graph.sums[root] = 0
    graph.queue[0] = root
    closing = -1
    head = 0
    reached = 1
    while head < reached and (limit < 0 or 2 * graph.depth[graph.queue[head]] + 1 < limit):
        node = graph.queue[head]
        head = head + 1
        for edge in graph.edges[graph.start[node] : graph.start[node + 1]]:
            other = graph.first[edge] + graph.second[edge] - node
            total = graph.sums[node] ^ graph.labels[edge]
            if graph.depth[other] == -1:
                graph.depth[other] = graph.depth[node] + 1
                graph.sums[other] = total
                graph.arrival[other] = edge
                graph.queue[reached] = other
                reached += 1
            elif graph.depth[other] >= 0 and total != graph.sums[other]:
                length = graph.depth[node] + graph.depth[other] + 1
                if length < limit:
                    closing = edge
                    limit = length
    return closing, reached


@kernel
def _try_roots(graph: _Graph, roots: Ints, best: Ints) -> Ints:
    """A closed walk that is shorter than `best` if some root has one, and else `best`."""
    for root in roots:
        closing, reached = _search(graph, root, len(best) or 2 * len(graph.depth))
        if closing >= 0:
            walk = [closing]
            for node in (graph.first[closing], graph.second[closing]):
                while node != root:
                    walk.append(graph.arrival[node])
                    node = graph.first[walk[-1]] + graph.second[walk[-1]] - node
            best = np.array(walk)
        for node in graph.queue[:reached]:
            graph.depth[node] = -1
        graph.depth[root] = -2
    return best


@kernel
def _roots(graph: _Graph) -> Ints:
    """One end of each edge that closes a cycle in a spanning forest. Every cycle has one."""
    for node in range(len(graph.depth)):
        if graph.depth[node] == -1:
            _search(graph, node, -1)
    is_root = np.zeros(len(graph.depth), np.bool_)
    for edge in range(len(graph.first)):
        one = graph.first[edge]
        other = graph.second[edge]
        if min(graph.depth[one], graph.depth[other]) >= 0 and not is_root[other]:
            is_root[one] |= graph.sums[one] ^ graph.sums[other] != graph.labels[edge]
    for node in range(len(graph.depth)):
        graph.depth[node] = min(graph.depth[node], -1)
    return np.flatnonzero(is_root)
