"""The exhaustive cluster search on any sparse check matrix, in shards on every core."""

import math
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, pack
from tricycle_lib.runtime.work import Deadline, worker_count
from tricycle_lib.solvers.cluster_kernel import Graph, explore

_NODES_PER_SHARD = 30_000
_QUICK_NODES = 2000
_MAX_SHARDS = 2048
_UNLIMITED = 1 << 62
_MOST_PAIRED = 1200  # columns; the pairs of more take too long to list


class Shard(NamedTuple):
    """A finished shard: a logical's columns if one was sought and found, or else its totals.

    `words` has the columns of as many counted logicals as were to be kept, each filled up with -1.
    """

    columns: Ints
    nodes: int
    totals: Floats
    words: Ints


def shard_count(previous_nodes: int) -> int:
    """How many shards suit a search one weight deeper than one of this many nodes."""
    return min(_MAX_SHARDS, 1 + previous_nodes // _NODES_PER_SHARD)


def column_hashes(columns: Any) -> Words:
    """A linear 64-bit hash of each compressed column; two differ but with a chance of 2^-64."""
    rows = np.random.default_rng(0).integers(0, 1 << 64, columns.shape[0], dtype=np.uint64)
    running = np.bitwise_xor.accumulate(np.append(np.uint64(0), rows[columns.indices]))
    return np.asarray(running[columns.indptr[1:]] ^ running[columns.indptr[:-1]])


def _table(hashes: Words, bits: int) -> Any:
    """Whether any of these hashes ends in each pattern of so many bits."""
    table = np.zeros(1 << bits, dtype=np.bool_)
    table[hashes & np.uint64(len(table) - 1)] = True
    return table


class ClusterSearch:
    """A search for light vectors v with `checks @ v = 0` and `logicals @ v != 0`.

    Args:
        checks: A dense or sparse 0/1 matrix.
        logicals: A dense matrix with any number of rows, or None to accept every non-zero vector.
        orbits: A label per column, equal on each orbit of a symmetry group of the problem.
        stabilizers: Vectors with no checks and no logical effect, which the symmetries permute.
            They prune the search for one lightest logical, and must be left out when counting.
        odds: A factor per column, for counting.
    """

    def __init__(
        self,
        checks: Any,
        logicals: Bits | None,
        orbits: Ints | None = None,
        stabilizers: Bits | None = None,
        odds: Floats | None = None,
    ) -> None:
        columns = scipy.sparse.csc_array(checks)
        rows = columns.tocsr()
        height, width = columns.shape
        _, first, label, size = np.unique(
            np.arange(width) if orbits is None else orbits,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        # Every logical has a column that flips something, so only those orbits need a turn.
        # Heavy columns go first: their syndromes prune best, and they are then excluded.
        flips = np.bincount(label, None if logicals is None else logicals.any(axis=0)) > 0
        order = np.lexsort((-np.diff(columns.indptr)[first], ~flips))
        turn = np.argsort(order)[label]

        blocks = scipy.sparse.csc_array((0, width) if stabilizers is None else stabilizers)
        mass = width**2 + turn  # the sum of `turn` over a word never outweighs one column
        signature = column_hashes(columns)

        self.width = int(width)
        self._branching = max(2.0, rows.nnz / max(height, 1) / 2)
        self._graph = Graph(
            column_start=columns.indptr.astype(np.uint32),
            column_checks=columns.indices.astype(np.uint32),
            check_start=rows.indptr.astype(np.uint32),
            check_columns=rows.indices.astype(np.uint32),
            logicals=np.zeros((width, 0), np.uint64) if logicals is None else pack(logicals.T),
            stabilizer_start=blocks.indptr.astype(np.uint32),
            column_stabilizers=blocks.indices.astype(np.uint32),
            half=(blocks.astype(np.int64) @ mass) // 2,
            mass=mass,
            orbit=turn,
            orbit_size=size[order],
            starts=first[order][: flips.sum()],
            signature=signature,
            is_signature=_table(signature, min(22, width.bit_length() + 7)),
            is_pair=np.ones(1, dtype=np.bool_),
            odds=np.ones(width) if odds is None else np.array(odds, dtype=np.float64),
        )

    def tabulate_pairs(self) -> None:
        """Spend some milliseconds on a table that saves most nodes if the columns are heavy.

        The words and the shards stay the same.
        """
        if self.width <= _MOST_PAIRED and len(self._graph.is_pair) == 1:
            hashes = np.append(self._graph.signature, np.uint64(0))
            table = _table(hashes[:, None] ^ hashes, min(24, 2 * self.width.bit_length() + 3))
            self._graph = self._graph._replace(is_pair=table)

    def whole(
        self,
        limit: int,
        *,
        count: bool = False,
        keep: int = 0,
        max_nodes: int = _UNLIMITED,
        deadline: Deadline | None = None,
    ) -> Shard | None:
        """Search up to a weight on one core; None if that takes over `max_nodes`, or too long."""
        wanted = np.zeros(1, dtype=np.int64)
        run = partial(self._run, limit, count, keep, 0, 1, wanted)
        if deadline is None or max_nodes <= _NODES_PER_SHARD:
            return run(max_nodes)
        # Most searches end before a thread that watches the clock would have started.
        return run(_QUICK_NODES) or deadline.watch(lambda: run(max_nodes), lambda: wanted.fill(-1))

    def listed(self, limit: int, most: int, max_nodes: int) -> tuple[list[Ints], bool]:
        """The columns of up to `most` words up to a weight, and whether the search was complete.

        Of each orbit of words, those come that contain the first column of an orbit of columns.
        """
        words = np.full((most, limit), -1, dtype=np.int64)
        totals = np.zeros((limit + 1, 2))
        unshared = np.zeros(1, dtype=np.int64)
        _, nodes = explore(self._graph, limit, totals, words, 0, 1, 0, unshared, max_nodes)
        found = [word[word >= 0] for word in words[words[:, 0] >= 0]]
        return found, nodes >= 0 and len(found) < most

    def sharded(
        self,
        limit: int,
        shards: int,
        deadline: Deadline,
        *,
        first: int = 0,
        count: bool = False,
        keep: int = 0,
        workers: int | None = None,
    ) -> Iterator[Shard]:
        """Yield the shards from `first` on, in order, and stop early at the deadline.

        The outcome does not depend on the number of workers. Closing the iterator, or Ctrl-C,
        stops the threads at once.
        """
        last_wanted = np.array([shards], dtype=np.int64)
        pool = ThreadPoolExecutor(worker_count(workers))
        try:
            futures: list[Future[Shard | None]] = [
                pool.submit(self._run, limit, count, keep, shard, shards, last_wanted, _UNLIMITED)
                for shard in range(first, shards)
            ]
            for future in futures:
                if not deadline.wait_for(future):
                    return
                shard = future.result()
                if shard:
                    yield shard
        finally:
            last_wanted[0] = -1
            pool.shutdown(cancel_futures=True)

    def _run(
        self,
        limit: int,
        count: bool,
        keep: int,
        shard: int,
        shards: int,
        last_wanted: Ints,
        max_nodes: int,
    ) -> Shard | None:
        subtrees = 20 * shards / max(1, len(self._graph.starts))
        split = max(0, math.ceil(math.log(subtrees, self._branching)))
        totals = np.zeros((limit + 1 if count else 0, 2))
        words = np.full((keep, limit), -1, np.int64)
        columns, nodes = explore(
            self._graph, limit, totals, words, shard, shards, split, last_wanted, max_nodes
        )
        return Shard(columns, nodes, totals, words[words[:, 0] >= 0]) if nodes >= 0 else None
