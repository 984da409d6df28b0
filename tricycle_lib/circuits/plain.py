"""The layers of the schedules that need no search, other than a tricycle code's five stages."""

from itertools import permutations

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.circuits.five_stage import stage_times, written_orders
from tricycle_lib.circuits.gates import CHECK_OF, Gates, Times, edge_colours, gates_of
from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.codes.quadcycle import SECTORS
from tricycle_lib.codes.tricycle import TricycleCode

# For a quadcycle code's checks of polynomial s, or of all polynomials but s, the order of the other
# three. At no place do two rows name each other, since those checks would need one sector at once.
_ORDERS = ((1, 2, 3), (2, 3, 0), (3, 1, 0), (0, 2, 1))


def in_turn(gates: Gates) -> Ints:
    """A least edge colouring of the X checks' gates, and then one of the Z checks'."""
    times = np.zeros(len(gates.first), dtype=np.int64)
    start = 0
    for kind, matrix in enumerate((gates.ordered.hx, gates.ordered.hz)):
        own = np.flatnonzero(gates.first[:, 0] == kind)
        if len(own):
            ends = (gates.first[own, 1:] + (0, len(matrix))) // gates.size
            times[own] = start + np.unique(edge_colours(ends), return_inverse=True)[1]
            start = 1 + times.max()
    return times


def by_polynomial(gates: Gates) -> Ints:
    """A quadcycle code's X checks and then its Z checks, each taking one polynomial at a time.

    A fault on a check qubit then mostly leaves whole polynomials on the data. Those are close to
    the edge of a check, and do less harm than a mixture of terms. No gate waits needlessly.
    """
    sectors = (gates.first // (1, gates.size, gates.size)).tolist()

    def stage(gate: int) -> tuple[int, int]:
        kind, check, data = sectors[gate]
        own = 3 - check if kind else check
        pair = {0, 1, 2, 3} - {*SECTORS[data]} if kind else {*SECTORS[data]}
        return kind, _ORDERS[own].index(min(pair - {own}))

    times = np.zeros(len(sectors), dtype=np.int64)
    check_free = np.zeros((2, 4), dtype=np.int64)
    data_free = np.zeros(6, dtype=np.int64)
    for gate in sorted(range(len(sectors)), key=stage):
        kind, check, data = sectors[gate]
        times[gate] = max(check_free[kind, check], data_free[data])
        check_free[kind, check] = data_free[data] = times[gate] + 1
    return times


def bicycle_stages(code: BicycleCode, stages: Times) -> Ints:
    """The layer of each CNOT from the times for c = 0, where only the checks X and Z3 stay."""
    padded = gates_of(TricycleCode(code.orders, code.a, code.b, "0"))
    times = padded.flattened(stages)
    kind, row, _ = padded.cnots.T
    stays = (kind == 0) | (row >= 2 * padded.size)
    return np.asarray(times[padded.of_cnot[stays]])


def staggered_times(weights: list[int]) -> tuple[Times, int]:
    """The times in which the outer polynomial is not split, and that polynomial's weight."""
    roles = min(permutations((2, 1, 0)), key=lambda way: weights[way[1]] % 2)
    outer = roles[0]
    count = weights[outer]
    inner = [0 if p == outer else weight for p, weight in enumerate(weights)]
    core = stage_times(roles, written_orders(inner, roles))
    times = [tuple(tuple(count + t for t in track) for track in tracks) for tracks in core]
    end = 1 + max((t for tracks in times for track in tracks for t in track), default=count - 1)
    first = tuple(range(count))
    last = tuple(range(end, end + count))
    times[outer] = tuple(first if d == outer else last for d in range(3))
    return tuple(times), count


def coloured_times(weights: list[int]) -> Times:
    """A least colouring of a tricycle code in which every check takes its terms in order.

    Unlike that of `in_turn`, it is the same with every version of every library.
    """
    times: list[list[list[int]]] = [[[] for _ in range(3)] for _ in range(3)]
    left = np.zeros((3, 3), dtype=np.int64)  # gates between a Z sector and a data sector
    for p in range(3):
        times[p][p] += range(sum(weights[:p]), sum(weights[: p + 1]))
        for d in {0, 1, 2} - {p}:
            left[CHECK_OF[p][d] - 1, d] = weights[p]
    colours = int(max(left.sum(axis=0).max(), left.sum(axis=1).max()))
    padded = left.copy()  # a regular bipartite graph always has a perfect matching
    for z, d in np.ndindex(3, 3):
        padded[z, d] += colours - max(padded[z].sum(), padded[:, d].sum())
    for layer in range(sum(weights), sum(weights) + colours):
        matching = max(permutations(range(3)), key=lambda way: int(padded[range(3), way].min()))
        padded[range(3), matching] -= 1
        for z, d in enumerate(matching):
            if left[z, d]:
                left[z, d] -= 1
                times[CHECK_OF[d].index(z + 1)][d].append(layer)
    return tuple(tuple(map(tuple, tracks)) for tracks in times)
