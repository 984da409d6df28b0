"""Screening candidates, cheapest first: connectedness, K, a low D_Z, the CCZ, D_Z, and D_X."""

from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Ints, Words, bit, lowest_bit, popcount
from tricycle_lib.algebra.compiling import helper, kernel
from tricycle_lib.algebra.gf2 import eliminate
from tricycle_lib.ccz.orbits import LATIN_TRIPLES
from tricycle_lib.ccz.subrank_kernels import STEPS_PER_DIMENSION, anneal
from tricycle_lib.distances.sampling import sample_sets
from tricycle_lib.solvers.cluster_kernel import Graph, explore

K, D_Z, D_X, DEPTH, K_CCZ, RANK = range(6)  # the columns of a screened candidate's row


class Filters(NamedTuple):
    """What a candidate must meet, and how hard to look. A `max_depth` of 0 skips the CCZ."""

    min_k: int
    min_distance: int
    max_distance: int
    max_depth: int
    careful: bool


@helper
def _subgroup_order(table: Any, inverse: Ints, terms: Ints, ends: Ints) -> int:
    """The order of the subgroup that the ratios of terms within each polynomial generate."""
    reached = np.zeros(len(table), np.bool_)
    queue = np.zeros(len(table), np.int64)
    reached[0] = True
    position = 0
    count = 1
    while position < count:
        for p in range(len(ends) - 1):
            base = table[queue[position], inverse[terms[ends[p]]]]
            for index in range(ends[p] + 1, ends[p + 1]):
                element = table[base, terms[index]]
                if not reached[element]:
                    reached[element] = True
                    queue[count] = element
                    count = count + 1
        position += 1
    return count


@helper
def _checks(table: Any, inverse: Ints, terms: Ints, ends: Ints, z_type: bool) -> Words:
    """H_X or H_Z, packed; the order of the Z sectors does not matter here."""
    size = len(table)
    rows = np.zeros((3 * size if z_type else size, (3 * size + 63) // 64), np.uint64)
    for p in range(3):
        for sector in range(3):
            if (sector != p) == z_type:
                first = (3 - p - sector) * size if z_type else 0
                for term in terms[ends[p] : ends[p + 1]]:
                    for g in range(size):
                        qubit = sector * size + table[inverse[term] if z_type else term, g]
                        rows[first + g, qubit >> 6] ^= bit(qubit)
    return rows


@helper
def _logicals(hx: Words, x_pivots: Ints, hz: Words, z_pivots: Ints, n: int) -> tuple[Words, Words]:
    """From echelon forms: a basis of ker H_Z for `sample_sets`, and X logicals by qubit."""
    is_pivot = np.zeros(n, np.bool_)
    for column in z_pivots:
        is_pivot[column] = True
    kernel_rows = np.zeros((n - len(z_pivots), hz.shape[1]), np.uint64)
    for row, column in enumerate(np.nonzero(~is_pivot)[0]):
        kernel_rows[row, column >> 6] |= bit(column)
        for source, pivot in enumerate(z_pivots):
            if hz[source, column >> 6] & bit(column):
                kernel_rows[row, pivot >> 6] |= bit(pivot)
    for row in range(len(kernel_rows)):
        for source, pivot in enumerate(x_pivots):
            if kernel_rows[row, pivot >> 6] & bit(pivot):
                for word in range(hx.shape[1]):
                    kernel_rows[row, word] ^= hx[source, word]
    k = len(eliminate(kernel_rows, n))
    by_qubit = np.zeros((n, (k + 63) // 64), np.uint64)
    for row in range(k):
        for word in range(hx.shape[1]):
            rest = kernel_rows[row, word]
            while rest:
                by_qubit[64 * word + lowest_bit(rest), row >> 6] |= bit(row)
                rest &= rest - np.uint64(1)
    # Further words mark the rows that are logical, as `sample_sets` expects.
    generator = np.zeros((hx.shape[1] + by_qubit.shape[1], len(x_pivots) + k), np.uint64)
    for row in range(len(x_pivots) + k):
        for word in range(hx.shape[1]):
            generator[word, row] = kernel_rows[row, word] if row < k else hx[row - k, word]
        if row < k:
            generator[hx.shape[1] + (row >> 6), row] = bit(row)
    return generator, by_qubit


@helper
def _z_graph(table: Any, inverse: Ints, terms: Ints, ends: Ints, logicals: Words) -> Graph:
    """The search problem of D_Z, built straight from the terms of the polynomials.

    A column is a qubit and a check is an X check. Check g meets the qubit g + t of sector p for
    each term t of polynomial p, so both adjacency lists come from the group's table. The three
    sectors are the orbits of the translations. A screen is too short for pruning by stabilizers or
    by hashes to pay, so those fields are left empty.
    """
    size = len(table)
    weight = len(terms)
    column_start = np.zeros(3 * size + 1, np.uint32)
    column_checks = np.empty(size * weight, np.uint32)
    check_columns = np.empty(size * weight, np.uint32)
    for p in range(3):
        for g in range(size):
            place = column_start[p * size + g]
            for index in range(ends[p], ends[p + 1]):
                column_checks[place + index - ends[p]] = table[inverse[terms[index]], g]
                check_columns[g * weight + index] = p * size + table[terms[index], g]
            column_start[p * size + g + 1] = place + ends[p + 1] - ends[p]
    nothing = np.zeros(0, np.int64)
    return Graph(
        column_start=column_start,
        column_checks=column_checks,
        check_start=(np.arange(size + 1) * weight).astype(np.uint32),
        check_columns=check_columns,
        logicals=logicals,
        stabilizer_start=np.zeros(3 * size + 1, np.uint32),
        column_stabilizers=np.zeros(0, np.uint32),
        half=nothing,
        mass=nothing,
        orbit=np.arange(3 * size) // size,
        orbit_size=nothing,
        starts=np.arange(3) * size,
        signature=np.zeros(3 * size, np.uint64),
        is_signature=np.ones(1, np.bool_),
        is_pair=np.ones(1, np.bool_),
        odds=np.zeros(0),
    )


@helper
def _splits(table: Any, inverse: Ints, terms: Ints) -> Ints:
    """Rows (in part, out part) where the out part is a translate and the first term is in."""
    half = len(terms) // 2
    found = np.empty((1 << len(terms), 2, half), np.int64)
    count = 0
    for mask in range(1, 1 << len(terms), 2):
        if popcount(np.uint64(mask)) != half:
            continue
        filled = [0, 0]
        for index, term in enumerate(terms):
            side = 1 - (mask >> index & 1)
            found[count, side, filled[side]] = term
            filled[side] += 1
        for target in found[count, 1]:
            shift = table[target, inverse[terms[0]]]
            matches = 0
            for term in found[count, 0]:
                for other in found[count, 1]:
                    if table[shift, term] == other:
                        matches += 1
            if matches == half:
                count += 1
                break
    return found[:count]


@helper
def _orbits(table: Any, inverse: Ints, first: Ints, second: Ints, third: Ints) -> Ints:
    """The orbits of f_CCZ between the sectors of three split polynomials."""
    size = len(table)
    made = [0][:0]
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


@helper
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


@helper
def _add_gates(table: Any, logicals: Words, sectors: Ints, orbits: Ints, tensor: Words) -> None:
    """Add the logical action of some orbits, between the sectors that begin at these qubits."""
    size = len(table)
    seconds = orbits // size
    thirds = orbits % size
    matrix = np.empty(len(tensor), np.uint64)  # of all gates on one qubit of the first sector
    for p in range(size):
        rows = logicals[sectors[0] + p]
        if not rows:
            continue
        matrix[:] = 0
        for orbit in range(len(orbits)):
            columns = logicals[sectors[1] + table[seconds[orbit], p]]
            word = logicals[sectors[2] + table[thirds[orbit], p]]
            for column in range(len(matrix)):
                matrix[column] ^= word * (columns >> np.uint64(column) & np.uint64(1))
        while rows:
            row = lowest_bit(rows)
            rows &= rows - np.uint64(1)
            for column in range(len(matrix)):
                tensor[row, column] ^= matrix[column]


@helper
def _z_distance(graph: Graph, least: int, most: int) -> int:
    """D_Z, which is known to be at least `least`; or `most` if it is no less than that."""
    no_totals = np.zeros((0, 2))
    no_words = np.zeros((0, 0), np.int64)
    unshared = np.zeros(1, np.int64)
    for weight in range(least, most):
        if len(explore(graph, weight, no_totals, no_words, 0, 1, 0, unshared, 1 << 62)[0]):
            return weight
    return most


@helper
def _estimate_ccz(
    table: Any,
    inverse: Ints,
    terms: Ints,
    ends: Ints,
    logicals: Words,
    k: int,
    filters: Filters,
    state: Words,
) -> tuple[int, int, int]:
    """The least non-trivial depth within the filters, its rank and a bound on K_CCZ; or zeros.

    It tries only the offset pre-orientations, and so is a quick estimate of the cup product.
    Bit i of `logicals[q]` is qubit q of the i-th of `k` X logicals, with k at most 64.
    """
    size = len(table)
    options = [_splits(table, inverse, terms[ends[p] : ends[p + 1]]) for p in range(3)]
    depth = filters.max_depth
    best_rank = 0
    best = np.zeros((3, 1, 1), np.uint64)
    best_sizes = np.zeros(3, np.int64)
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
            _add_gates(table, logicals, LATIN_TRIPLES[number] * size, orbits[number], tensor)
        slices, sizes = _core(tensor)
        if sizes.min() and (degree < depth or sizes.min() > best_rank):
            depth = degree
            best_rank = sizes.min()
            best = slices
            best_sizes = sizes
    if not best_rank:
        return 0, 0, 0
    steps = STEPS_PER_DIMENSION * best_rank * 2 if filters.careful else 30
    return depth, best_rank, anneal(best, best_sizes, best_rank, steps, state).shape[1]


@kernel
def screen(
    table: Any, inverse: Ints, triples: Ints, ends: Ints, filters: Filters, state: Words
) -> Ints:
    """A row (K, D_Z, D_X, depth, K_CCZ, logical rank) per triple; zeros if a filter rejects it.

    K is exact, and so is D_Z unless it is `max_distance`, where the proof stops. D_X is a sampled
    upper bound and K_CCZ a lower bound. Polynomial p is `triple[ends[p] : ends[p + 1]]`.
    """
    n = 3 * len(table)
    results = np.zeros((len(triples), 6), np.int64)
    # For binomials b and c, K = 3 dim F2[G]/(a, b, c), and F2[G]/(b, c) is a smaller group algebra.
    binomials = ends[2] - ends[1] == ends[3] - ends[2] == 2
    for number in range(len(triples)):
        terms = triples[number]
        if binomials and n // _subgroup_order(table, inverse, terms, ends[1:]) < filters.min_k:
            continue
        if _subgroup_order(table, inverse, terms, ends) < len(table):
            continue
        hx = _checks(table, inverse, terms, ends, False)
        x_pivots = eliminate(hx, n)
        if len(x_pivots) == len(hx):  # a, b and c generate the whole ring, so K = 0
            continue
        if binomials and 3 * (len(hx) - len(x_pivots)) < filters.min_k:
            continue
        hz = _checks(table, inverse, terms, ends, True)
        z_pivots = eliminate(hz, n)
        k = n - len(x_pivots) - len(z_pivots)
        if k < filters.min_k:
            continue

        generator, logicals = _logicals(hx, x_pivots, hz, z_pivots, n)
        graph = _z_graph(table, inverse, terms, ends, logicals)
        d_z = _z_distance(graph, 1, min(filters.min_distance, filters.max_distance))
        if d_z < filters.min_distance:
            continue

        depth = rank = states = 0
        if filters.max_depth:
            first = logicals[:, 0].copy()
            depth, rank, states = _estimate_ccz(
                table, inverse, terms, ends, first, min(k, 64), filters, state
            )
            if not depth:
                continue
        d_z = _z_distance(graph, d_z, filters.max_distance)
        d_x = sample_sets(generator, n, 100 if filters.careful else 4, n, state)[1]
        for column, value in enumerate((k, d_z, d_x, depth, states, rank)):
            results[number, column] = value
    return results
