"""Upper bounds from random information sets, as in the paper and in QDistRnd."""

import math
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, count, islice

import numpy as np
from scipy.special import chdtrc

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import (
    Bits,
    Ints,
    Words,
    bit,
    pack,
    popcount,
    random_below,
    random_state,
    unpack,
)
from tricycle_lib.algebra.compiling import kernel
from tricycle_lib.distances.problem import Confidence, Distance, Problem
from tricycle_lib.runtime.work import Deadline, worker_count
from tricycle_lib.solvers.symmetry import Symmetry

_MAX_SUBGROUPS = 200


@kernel
def sample_sets(
    table: Words, width: int, sets: int, heaviest: int, state: Words
) -> tuple[Words, int]:
    """Every lightest logical row of `sets` random echelon forms, if at most `heaviest`.

    `table[w, r]` is word `w` of row `r`, so that one pivot updates all rows in vector registers.
    The words after the first `width` bits hold each row's logical effect.
    """
    words, height = table.shape
    own = (width + 63) // 64
    order = np.arange(width)
    mask = np.empty(height, np.uint64)
    free = np.empty(height, np.int64)
    weights = np.empty(height, np.int64)
    effects = np.empty(height, np.uint64)
    found = np.empty((sets * height, own), np.uint64)
    hits = 0
    for _ in range(sets):
        for row in range(height):
            free[row] = row
        left = height
        for position in range(width):
            other = position + random_below(state, width - position)
            column = order[other]
            order[other] = order[position]
            order[position] = column
            line = table[column >> 6]
            shift = np.uint64(column & 63)
            slot = 0
            while slot < left and not line[free[slot]] & bit(column):
                slot += 1
            if slot == left:
                continue
            pivot = free[slot]
            left = left - 1
            free[slot] = free[left]
            for row in range(height):
                mask[row] = np.uint64(0) - ((line[row] >> shift) & np.uint64(1))
            mask[pivot] = 0
            for word in range(words):
                source = table[word, pivot]
                for row in range(height):
                    table[word, row] ^= source & mask[row]
            if left == 0:
                break
        weights[:] = 0
        effects[:] = 0
        for word in range(own):
            for row in range(height):
                weights[row] += popcount(table[word, row])
        for word in range(own, words):
            for row in range(height):
                effects[row] |= table[word, row]
        for row in range(height):
            if weights[row] <= heaviest and effects[row]:
                if weights[row] < heaviest:
                    heaviest = weights[row]
                    hits = 0
                for word in range(own):
                    found[hits, word] = table[word, row]
                hits += 1
    return found[:hits].copy(), heaviest


class InformationSets:
    """Random echelon forms of a generator matrix, whose rows tend to be light."""

    def __init__(self, generator: Bits, logicals: Bits) -> None:
        self.width = generator.shape[1]
        rows = np.hstack([pack(generator), pack(gf2.matmul(generator, logicals.T))])
        self._table = np.ascontiguousarray(rows.T)
        self.cost = self._table.size * len(generator) + 100 * self.width  # word operations a set
        self.chunk = max(1, min(1000, 10**8 // self.cost))

    @classmethod
    def of_checks(cls, checks: Bits, logicals: Bits) -> "InformationSets | None":
        """Those of the kernel of some checks; None if it holds no logical."""
        generator = gf2.nullspace(checks)
        return cls(generator, logicals) if gf2.matmul(logicals, generator.T).any() else None

    def sample(self, sets: int, heaviest: int, *seeds: int) -> Bits:
        """The lightest logicals, with repeats, of at most `chunk` sets; none above `heaviest`."""
        found, _ = sample_sets(self._table.copy(), self.width, sets, heaviest, random_state(*seeds))
        return unpack(found, self.width)


def by_sampling(
    problem: Problem, deadline: Deadline, sets: int, seed: int, workers: int | None
) -> Distance:
    """Sample `sets` information sets, and count how often each lightest word comes back."""
    source = InformationSets(problem.generator, problem.logicals)
    witness = problem.some_logical()
    beaten = False
    hits: Counter[bytes] = Counter()
    done = 0
    threads = worker_count(workers)
    numbers = count()
    with ThreadPoolExecutor(threads) as pool:
        while done < sets and not deadline.passed:
            starts = range(done, sets, source.chunk)[:threads]
            sizes = [min(source.chunk, sets - start) for start in starts]
            best = int(witness.sum())
            jobs = [pool.submit(source.sample, size, best, seed, next(numbers)) for size in sizes]
            for words in (job.result() for job in jobs):
                if len(words) and words[0].sum() < witness.sum():
                    witness = words[0].copy()
                    hits.clear()
                    beaten = True
                if len(words) and words[0].sum() == witness.sum():
                    hits.update(map(bytes, np.packbits(words, axis=1)))
            done += sum(sizes)
    evidence = confidence(np.array(list(hits.values()), dtype=np.int64), done)
    found_by = f"{done:,} information sets" if beaten else problem.FROM_A_BASIS
    return Distance(1, witness, "trivial", found_by, evidence)


def confidence(hits: Ints, sets: int) -> Confidence:
    """The paper's statistics, from how often each lightest word was found."""
    mean = float(hits.mean()) if len(hits) else 0.0
    p_value = None
    if len(hits) >= 2 and hits.min() >= 5:
        p_value = float(chdtrc(len(hits) - 1, ((hits - mean) ** 2).sum() / mean))
    return Confidence(sets, len(hits), mean, math.exp(-mean), p_value)


def symmetric_logical(
    problem: Problem, below: int, work: int, seed: int, deadline: Deadline
) -> tuple[Bits, str] | None:
    """The lightest logical under `below` that a subgroup fixes, after about `work` word operations.

    The vectors that H fixes form a code that is |H| times shorter, where sampling finds words that
    it would practically never meet in the whole code.
    """
    symmetry = problem.symmetry
    best = None
    subgroups = list(islice(_minimal_subgroups(symmetry), _MAX_SUBGROUPS))
    for number, subgroup in enumerate(subgroups):
        order = len(subgroup)
        if order >= below or deadline.passed:
            continue
        cosets = symmetry.table[subgroup]
        leaders = np.unique(cosets.min(axis=0))
        members = symmetry.qubits[:, cosets[:, leaders].T].reshape(-1, order)
        checks = np.bitwise_xor.reduce(problem.checks[:, members], axis=2)
        logicals = np.bitwise_xor.reduce(problem.logicals[:, members], axis=2)
        source = InformationSets.of_checks(checks, logicals)
        if source is None:
            continue
        sets = max(1, work // len(subgroups) // source.cost)
        for start in range(0, sets, source.chunk):
            if deadline.passed:
                break
            size = min(source.chunk, sets - start)
            words = source.sample(size, (below - 1) // order, seed, number, start)
            if len(words):
                witness = problem.vector(members[words[0] == 1])
                best = witness, f"sampling vectors fixed by a subgroup of order {order}"
                below = int(witness.sum())
    return best


def _minimal_subgroups(symmetry: Symmetry) -> Iterator[Ints]:
    """The subgroups of prime order, then those that two of them generate, without repeats.

    Whatever a larger subgroup fixes, one of these fixes too.
    """
    elements = np.arange(symmetry.size)
    powers = elements
    generators: dict[bytes, int] = {}  # of each subgroup of prime order
    for order in range(2, symmetry.size + 1):
        powers = symmetry.table[powers, elements]
        if symmetry.size % order == 0 and all(order % d for d in range(2, order)):
            for element in np.flatnonzero(powers == 0)[1:].tolist():
                subgroup = symmetry.subgroup([element])
                if subgroup.tobytes() not in generators:
                    generators[subgroup.tobytes()] = element
                    yield subgroup
    products: set[bytes] = set()
    for subgroup in map(symmetry.subgroup, combinations(generators.values(), 2)):
        if subgroup.tobytes() not in products:
            products.add(subgroup.tobytes())
            yield subgroup
