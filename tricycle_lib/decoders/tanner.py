"""A check matrix and its priors, laid out for the kernels of min-sum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tricycle_lib.algebra.bits import Floats, Ints
from tricycle_lib.decoders.lanes import Singles
from tricycle_lib.decoders.model import Sparse

CERTAIN = np.float32(1e30)  # no message exceeds this, so their sums stay finite
BLOCK = 60  # a bit for each fault of a block fits in a signed word
# Unscaled messages from equal priors are whole multiples of one number. They cancel exactly, and BP
# stays on such ties. So those priors are varied by this much.
_JITTER = 1e-5

Indices = NDArray[np.uint32]


class Blocks(NamedTuple):
    """The faults in blocks of one degree, so that the loops over their edges have a steady length.

    Fault i of block b has the number `BLOCK * b + i`, and its edges follow those of fault i - 1.
    """

    degrees: Ints  # rising
    sizes: Ints  # the number of faults
    starts: Ints  # the first edge
    checks: Indices  # by edge, rising within each fault
    columns: Ints  # by fault, its column in the matrix


class Rows(NamedTuple):
    """The edges check by check. A place in this order is an entry."""

    starts: Indices  # by check, its first entry; and then the end
    faults: Indices  # by entry
    edges: Indices  # by entry


class Tanner(NamedTuple):
    """The graph, with the settings."""

    blocks: Blocks
    rows: Rows
    priors: Singles  # by fault, as log-odds
    opening: Singles  # by check: the two least sizes of its priors, and the product of their signs
    openers: Ints  # by block, a bit for each fault that decides `opening`
    width: int  # of the matrix
    iterations: int
    scaling: float

    @classmethod
    def of(cls, checks: Sparse, priors: Floats, iterations: int, scaling: float) -> "Tanner":
        """The graph of a matrix in compressed columns."""
        odds = np.log((1 - priors) / priors)
        if np.float32(scaling) == 1:
            odds *= 1 + _JITTER * np.random.default_rng(0).random(len(odds))
        single = odds.astype(np.float32)
        blocks, rows = _orders(checks)
        opening, deciding = _opening(checks, single)
        places = np.arange(BLOCK)
        opens = np.isin(blocks.columns, deciding).reshape(-1, BLOCK)
        opens &= places < blocks.sizes[:, None]
        return cls(
            blocks=blocks,
            rows=rows,
            priors=single[blocks.columns],
            opening=opening,
            openers=opens @ (1 << places),
            width=len(single),
            iterations=iterations,
            scaling=scaling,
        )


def _orders(checks: Sparse) -> tuple[Blocks, Rows]:
    """The edges in both orders."""
    order = np.argsort(np.diff(checks.indptr), kind="stable")
    ordered = checks[:, order].sorted_indices()
    degrees = np.diff(ordered.indptr).astype(np.int64)
    places = (np.arange(len(order)) - np.searchsorted(degrees, degrees)) % BLOCK
    firsts = np.flatnonzero(places == 0)
    faults = BLOCK * (np.cumsum(places == 0) - 1) + places
    columns = np.zeros(BLOCK * len(firsts), np.int64)
    columns[faults] = order
    blocks = Blocks(
        degrees=degrees[firsts],
        sizes=np.diff(firsts, append=len(order)),
        starts=ordered.indptr[firsts].astype(np.int64),
        checks=ordered.indices.astype(np.uint32),
        columns=columns,
    )
    ordered.data = np.arange(ordered.nnz)
    rows = ordered.tocsr()
    parts = (rows.indptr, faults[rows.indices], rows.data)
    return blocks, Rows._make(part.astype(np.uint32) for part in parts)


def _opening(checks: Sparse, odds: Singles) -> tuple[Singles, Ints]:
    """What each check hears in the first iteration, and the columns that decide it."""
    ranking = np.argsort(np.abs(odds), kind="stable")
    rows = checks[:, ranking].tocsr().sorted_indices()
    opening = np.full((checks.shape[0], 3), CERTAIN)
    opening[:, 2] = np.where(checks @ (odds < 0) % 2, -1, 1)  # overflow keeps parity
    deciding = [np.flatnonzero(odds < 0)]
    for place in range(2):
        filled = np.diff(rows.indptr) > place
        columns = ranking[rows.indices[rows.indptr[:-1][filled] + place]]
        opening[filled, place] = np.abs(odds[columns])
        deciding.append(columns)
    return opening, np.concatenate(deciding)
