"""Finding disjoint CCZ gates in a tensor whose legs each fit one word.

`slices[leg, i, j]` is the word, over `leg`, of the tensor at index `i` of the next leg and `j` of
the one after. A solution of size r has vectors x[leg, 0..r) with T(x[0, i], x[1, j], x[2, k]) = 1
exactly when i = j = k. Given two of the legs, the third solves a linear system.

The idea is to search over two legs only, by annealing or exhaustively, and to solve for the third.
The invariant of the walk is that its present vectors are a solution.
"""

from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import (
    Ints,
    Words,
    bit,
    lowest_bit,
    popcount,
    random_below,
    random_word,
)
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.solvers.annealing import accepts

STEPS_PER_DIMENSION = 300
_ONE = np.uint64(1)


@inlined
def _combine(rows: Words, selection: Any) -> Any:
    """The sum of the rows that the bits of `selection` name."""
    total = np.uint64(0)
    while selection:
        total ^= rows[lowest_bit(selection)]
        selection &= selection - _ONE
    return total


@inlined
def _contract(slices: Words, leg: int, vector: Any, count: int, contracted: Words) -> None:
    """The matrix that is left when the leg after `leg` takes this vector."""
    for j in range(count):
        contracted[j] = 0
    while vector:
        index = lowest_bit(vector)
        vector = vector & (vector - _ONE)
        for j in range(count):
            contracted[j] ^= slices[leg, index, j]


@inlined
def _require(rows: Words, sides: Words, pivots: Any, row: Any, side: Any) -> tuple[Any, bool]:
    """Add the equation `row . x = side`; returns the new pivots, and False for a contradiction.

    An equation stands at the place of its lowest bit, and `pivots` has those bits.
    """
    while row & pivots:
        pivot = lowest_bit(row & pivots)
        row ^= rows[pivot]
        side ^= sides[pivot]
    if not row:
        return pivots, not side
    pivot = lowest_bit(row)
    rows[pivot] = row
    sides[pivot] = side
    return pivots | bit(pivot), True


@helper
def _solve_leg(
    slices: Words,
    sizes: Ints,
    x: Words,
    leg: int,
    shape: Any,
    one_at: int,
    narrow: int,
    state: Words,
) -> tuple[Any, int]:
    """A random vector of `leg` that gives 1 with pair (one_at, one_at) and 0 with all other pairs.

    The pairs are the first `shape[0]` vectors of the next leg with the first `shape[1]` of the one
    after. `narrow` times, it also tries to make the vector annihilate a random one of the next
    leg, which in a direct sum drives it into a single summand. Also returns the dimension of the
    solution space, or -1 if there is no solution.
    """
    second = (leg + 1) % 3
    third = (leg + 2) % 3
    size = sizes[leg]
    contracted = x[3]
    rows = x[4]
    sides = x[5]
    pivots = np.uint64(0)
    for i in range(shape[0]):
        _contract(slices, leg, x[second, i], sizes[third], contracted)
        for j in range(shape[1]):
            side = np.uint64(i == one_at and j == one_at)
            pivots, holds = _require(rows, sides, pivots, _combine(contracted, x[third, j]), side)
            if not holds:
                return np.uint64(0), -1
    for _ in range(narrow):
        if popcount(pivots) == size:
            break
        other = random_word(state) >> np.uint64(64 - sizes[second])
        _contract(slices, leg, other, sizes[third], contracted)
        narrowed = pivots
        for j in range(sizes[third]):
            narrowed, holds = _require(rows, sides, narrowed, contracted[j], np.uint64(0))
            if not holds:
                narrowed = pivots
                break
        pivots = narrowed
    vector = random_word(state) >> np.uint64(64 - size)
    for k in range(size - 1, -1, -1):
        if pivots & bit(k) and np.uint64(popcount(vector & rows[k]) & 1) != sides[k]:
            vector ^= bit(k)
    return vector, size - popcount(pivots)


@helper
def _extend(slices: Words, sizes: Ints, x: Words, r: int, narrow: int, state: Words) -> bool:
    """Try to add a gate to a solution of size r, one leg after another."""
    first = random_below(state, 3)
    for turn in range(6 if narrow else 3):
        leg = (first + turn) % 3
        # The new gate's vectors on the other two legs count as soon as they have been drawn.
        shape = r + 1 if turn > 1 else r, r + 1 if turn > 0 else r
        one_at = r if turn > 1 else -1
        narrowing = narrow if turn > 2 else 0
        x[leg, r], _ = _solve_leg(slices, sizes, x, leg, shape, one_at, narrowing, state)
        if not x[leg, r]:
            return False
    return True


@kernel
def anneal(slices: Words, sizes: Ints, goal: int, steps: int, state: Words) -> Words:
    """Walk through solutions, preferring large ones that leave room; returns the largest met.

    The room is the dimension of the vectors that a further gate could use. A move adds a gate,
    drops one, replaces one, or draws one vector anew from its linear system. Only gates that
    cost little room are worth keeping, except in the last tenth of the steps, when any gate is.
    """
    current = np.zeros((6, 65), np.uint64)  # with 3 rows of scratch
    trial = np.zeros((6, 65), np.uint64)
    best = current[:3, :0].copy()
    size = 0
    room = sizes.sum()
    for step in range(steps):
        for leg in range(3):
            for i in range(size):
                trial[leg, i] = current[leg, i]
        r = size
        move = random_below(state, 20) if size else 19
        victim = random_below(state, max(r, 1))
        late = 10 * step >= 9 * steps
        narrow = 0 if late or not random_below(state, 8) else 32
        if move < 5:
            leg = random_below(state, 3)
            trial[leg, victim], _ = _solve_leg(
                slices, sizes, trial, leg, (r, r), victim, narrow, state
            )
        else:
            if move < 13:
                r -= 1
                for leg in range(3):
                    trial[leg, victim] = trial[leg, r]
            if move != 5:
                if not _extend(slices, sizes, trial, r, narrow, state):
                    continue
                r += 1
        if r > best.shape[1]:
            best = trial[:3, :r].copy()
            if r >= goal:
                break
        left = 0
        for leg in range(3):
            left += _solve_leg(slices, sizes, trial, leg, (r, r), -1, 0, state)[1]
        gain = left - room + 7 * (r - size)
        if late:
            gain += 3 * (r * r - size * size)
        if gain >= 0 or accepts(-gain, 0.5, state):
            current, trial, size, room = trial, current, r, left
    return best


@inlined
def _insert(basis: Any, dimension: Any, vector: Any) -> Any:
    """Add a vector to an XOR basis, and return the new dimension."""
    for k in range(dimension):
        vector = min(vector, vector ^ basis[k])
    basis[dimension] = vector
    return dimension + 1 if vector else dimension


@kernel
def exhaust(products: Ints, third: int, r: int, first: int) -> Ints:
    """Search all solutions of size r whose least first-leg vector is `first`.

    `products[a, b]` is T(a, b, .). The third leg exists exactly when the r products on the diagonal
    are independent modulo all the others, whose span therefore has dimension `third - r` at most.
    Returns the first two legs, or an empty array.
    """
    spare = third - r
    count = products.shape[1]
    basis = np.zeros(2 * third + 2 * r + 2, np.int64)
    chosen = np.zeros((2, r), np.int64)
    before = np.zeros(r + 1, np.int64)
    with_a = np.zeros(r, np.int64)
    a = chosen[0]
    b = chosen[1]
    depth = 0
    a[0] = first
    while depth >= 0:
        b[depth] += 1
        if b[depth] == count:
            fits = False
            while depth and not fits and a[depth] + 1 < len(products):
                a[depth] = a[depth] + 1
                dimension = before[depth]
                fits = True
                for j in range(depth):
                    dimension = _insert(basis, dimension, products[a[depth], b[j]])
                    if dimension > spare:
                        fits = False
                        break
                with_a[depth] = dimension
            b[depth] = 0
            if not fits:
                depth -= 1
            continue
        dimension = with_a[depth]
        for i in range(depth):
            dimension = _insert(basis, dimension, products[a[i], b[depth]])
            if dimension > spare:
                break
        if dimension > spare:
            continue
        whole = dimension
        for i in range(depth + 1):
            whole = _insert(basis, whole, products[a[i], b[i]])
        if whole == dimension + depth + 1:
            if depth + 1 == r:
                return chosen
            depth += 1
            before[depth] = dimension
            a[depth] = a[depth - 1]
            b[depth] = count - 1
    return chosen[:, :0].copy()
