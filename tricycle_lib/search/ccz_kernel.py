"""A quick estimate of a candidate's cup-product circuit, from its offset pre-orientations."""

from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Ints, Words, bit, lowest_bit, popcount
from tricycle_lib.algebra.compiling import kernel
from tricycle_lib.algebra.gf2 import eliminate
from tricycle_lib.ccz.orbits import LATIN_TRIPLES
from tricycle_lib.ccz.subrank_kernels import STEPS_PER_DIMENSION, anneal


@kernel
def _splits(table: Any, inverse: Ints, terms: Ints) -> Ints:
    """Rows (in part, out part) where the out part is a translate and the first term is in."""
    half = len(terms) // 2
    found, count = np.empty((1 << len(terms), 2, half), np.int64), 0
    for mask in range(1, 1 << len(terms), 2):
        if popcount(np.uint64(mask)) != half:
            continue
        filled = [0, 0]
        for index, term in enumerate(terms):
            side = 1 - (mask >> index & 1)
            found[count, side, filled[side]] = term
            filled[side] += 1
        for target in found[count, 1]:
            shift, matches = table[target, inverse[terms[0]]], 0
            for term in found[count, 0]:
                for other in found[count, 1]:
                    matches += table[shift, term] == other
            if matches == half:
                count += 1
                break
    return found[:count]


@kernel
def _orbits(table: Any, inverse: Ints, first: Ints, second: Ints, third: Ints) -> Ints:
    """The orbits of f_CCZ between the sectors of three split polynomials."""
    size, made = len(table), [0][:0]
    for in_q in first[0]:
        for in_r in first[0]:
            for out_p in second[1]:
                for also_in_r in second[0]:
                    r = inverse[table[in_r, also_in_r]]
                    for also_out_p in third[1]:
                        p = table[out_p, also_out_p]
                        for out_q in third[1]:
                            q = inverse[table[in_q, out_q]]
                            orbit: Any = np.int64(table[p, q]) * size + np.int64(table[p, r])
                            if orbit in made:
                                made.remove(orbit)
                            else:
                                made.append(orbit)
    return np.array(made, dtype=np.int64)


@kernel
def _core(tensor: Words) -> tuple[Words, Ints]:
    """The concise core of a tensor with its last leg packed, in the form that `anneal` takes."""
    k = len(tensor)
    fibres = np.zeros((3, k * k, 1), np.uint64)
    for i in range(k):
        for j in range(k):
            for m in range(k):
                if tensor[i, j] & bit(m):
                    fibres[0, j * k + m, 0] |= bit(i)
                    fibres[1, m * k + i, 0] |= bit(j)
                    fibres[2, i * k + j, 0] |= bit(m)
    kept = [eliminate(fibres[leg].copy(), k) for leg in range(3)]
    slices = np.zeros((3, k, k), np.uint64)
    for leg in range(3):
        for i, old_i in enumerate(kept[(leg + 1) % 3]):
            for j, old_j in enumerate(kept[(leg + 2) % 3]):
                for m, old_m in enumerate(kept[leg]):
                    if fibres[leg, old_i * k + old_j, 0] & bit(old_m):
                        slices[leg, i, j] |= bit(m)
    return slices, np.array([len(kept[0]), len(kept[1]), len(kept[2])])


@kernel
def estimate_ccz(
    table: Any,
    inverse: Ints,
    terms: Ints,
    ends: Ints,
    logicals: Words,
    k: int,
    max_depth: int,
    careful: bool,
    state: Words,
) -> tuple[int, int, int]:
    """The least non-trivial depth up to `max_depth`, its rank and a bound on K_CCZ; or zeros.

    Bit i of `logicals[q]` is qubit q of the i-th of `k` X logicals, with k at most 64.
    """
    size = len(table)
    options = [_splits(table, inverse, terms[ends[p] : ends[p + 1]]) for p in range(3)]
    depth, best_rank = max_depth, 0
    best, best_sizes = np.zeros((3, 1, 1), np.uint64), np.zeros(3, np.int64)
    for choice in np.ndindex(len(options[0]), len(options[1]), len(options[2])):
        chosen = [options[p][choice[p]] for p in range(3)]
        orbits = [
            _orbits(table, inverse, chosen[t[0]], chosen[t[1]], chosen[t[2]]) for t in LATIN_TRIPLES
        ]
        degree = max(len(orbits[0]), len(orbits[1]), len(orbits[2]))
        degree += max(len(orbits[3]), len(orbits[4]), len(orbits[5]))
        if degree > depth:
            continue
        tensor = np.zeros((k, k), np.uint64)
        for number in range(6):
            i, j, m = LATIN_TRIPLES[number] * size
            for orbit in orbits[number]:
                u, v = divmod(orbit, size)
                for p in range(size):
                    rows, columns, word = (
                        logicals[i + p],
                        logicals[j + table[u, p]],
                        logicals[m + table[v, p]],
                    )
                    while rows and word:
                        row, rows, rest = lowest_bit(rows), rows & (rows - np.uint64(1)), columns
                        while rest:
                            tensor[row, lowest_bit(rest)] ^= word
                            rest &= rest - np.uint64(1)
        slices, sizes = _core(tensor)
        if sizes.min() and (degree < depth or sizes.min() > best_rank):
            depth, best_rank, best, best_sizes = degree, sizes.min(), slices, sizes
    if not best_rank:
        return 0, 0, 0
    steps = STEPS_PER_DIMENSION * best_rank * 2 if careful else 30
    return depth, best_rank, anneal(best, best_sizes, best_rank, steps, state).shape[1]
