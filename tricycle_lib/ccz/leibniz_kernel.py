"""Annealing the three factors of the product ansatz for low degree.

The idea. Solutions of the Leibniz rule add, and translate, to solutions. So a move replaces one
factor by a light solution or adds a translate of one, and the walk is scored by the circuit's
degree. The invariant is that each factor solves the rule, so every circuit met preserves the code
space; only whether it acts has to be tested.

A solution of the Leibniz rule is a row `[count, entry, entry, ...]`, where an entry is
`(slot * |G| + u) * |G| + v` packed as `slot << 24 | u << 12 | v`.
"""

from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Ints, Words, random_below
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.ccz.orbits import LATIN_TRIPLES
from tricycle_lib.solvers.annealing import accepts

CAPACITY = 48  # the most entries of one solution
_ORBIT = (1 << 24) - 1


@inlined
def _plus(table: Any, left: Any, right: Any) -> Any:
    """The product of two packed orbits, without their slots."""
    high = np.int64(table[left >> 12 & 4095, right >> 12 & 4095])
    return high << 12 | np.int64(table[left & 4095, right & 4095])


@helper
def evaluate(
    table: Any, factors: Ints, probes: Words, memo: Words, marks: Any, scratch: Ints
) -> tuple[int, int, Any]:
    """The degree, the number of orbits, and the action on 64 random triples of logicals.

    Bit `t` of `probes[block, qubit]` is that qubit in the block's `t`-th logical. `memo` keeps the
    action of each orbit once it is known, with bit 0 set to say so. `marks` is zero between calls.
    """
    size = len(table)
    largest = np.zeros(2, np.int64)
    total = 0
    action = np.uint64(0)
    for number in range(6):
        i, j, k = LATIN_TRIPLES[number]
        made = 0
        for first in factors[i, 1 : 1 + factors[i, 0]]:
            if first >> 24 != 0:
                continue
            for second in factors[j, 1 : 1 + factors[j, 0]]:
                if second >> 24 != 1:
                    continue
                partial = _plus(table, first, second)
                for third in factors[k, 1 : 1 + factors[k, 0]]:
                    if third >> 24 == 2:
                        scratch[made] = _plus(table, partial, third)
                        marks[scratch[made] >> 12, scratch[made] & 4095] ^= 1
                        made += 1
        count = 0
        for orbit in scratch[:made]:
            u = orbit >> 12
            v = orbit & 4095
            if marks[u, v]:
                marks[u, v] = 0
                count = count + 1
                if not memo[number, u, v]:
                    value = np.uint64(0)
                    for p in range(size):
                        pair = probes[0, i * size + p] & probes[1, j * size + table[u, p]]
                        value ^= pair & probes[2, k * size + table[v, p]]
                    memo[number, u, v] = value | np.uint64(1)
                action ^= memo[number, u, v]
        largest[number // 3] = max(largest[number // 3], count)
        total = total + count
    return largest[0] + largest[1], total, action >> np.uint64(1)


@helper
def _add_translate(table: Any, inverse: Ints, target: Ints, word: Ints, state: Words) -> bool:
    """Add a translate of `word` that cancels a random entry of `target`; False if none fits."""
    anchor = target[1 + random_below(state, target[0])]
    own = word[1 + random_below(state, word[0])]
    if anchor >> 24 != own >> 24:
        return False
    shift = _plus(table, anchor, inverse[own >> 12 & 4095] << 12 | inverse[own & 4095])
    for entry in word[1 : 1 + word[0]]:
        moved = entry & ~_ORBIT | _plus(table, entry, shift)
        place = 1
        while place <= target[0] and target[place] != moved:
            place += 1
        if place <= target[0]:
            target[place], target[0] = target[target[0]], target[0] - 1
        elif place > CAPACITY:
            return False
        else:
            target[place] = moved
            target[0] = place
    return bool(target[0] > 0)


@kernel
def anneal(
    table: Any,
    inverse: Ints,
    pools: Ints,
    pool_sizes: Ints,
    start: Ints,
    keep_action: bool,
    probes: Words,
    memo: Words,
    steps: int,
    state: Words,
) -> tuple[Ints, int, int]:
    """The best factors met, their degree and their number of orbits; degree 0 if none acts.

    A move replaces one factor by a word of its pool, or adds a translate of such a word. With
    `keep_action` it only adds the first three words of the pool, which act trivially.
    """
    marks = np.zeros(table.shape, np.uint8)
    scratch = np.empty((CAPACITY + 1) ** 3, np.int64)
    current = start.copy()
    trial = start.copy()
    best = start.copy()
    degree, total, action = evaluate(table, current, probes, memo, marks, scratch)
    energy = degree + total / 6 if action else np.inf
    best_degree, best_total = (degree, total) if action else (0, 0)
    for step in range(steps):
        lost = energy == np.inf  # nothing acts yet, so wander
        chosen = random_below(state, 3)
        for p in range(3):
            for place in range(current[p, 0] + 1):
                trial[p, place] = current[p, place]
        # Pools are sorted by weight, and a product of two draws favours the light words.
        index = random_below(state, 1 + random_below(state, pool_sizes[chosen]))
        word = pools[chosen, random_below(state, 3) if keep_action else index]
        if not keep_action and (lost or random_below(state, 2)):
            for place in range(word[0] + 1):
                trial[chosen, place] = word[place]
        elif not _add_translate(table, inverse, trial[chosen], word, state):
            continue
        degree, total, action = evaluate(table, trial, probes, memo, marks, scratch)
        value = degree + total / 6 if action else np.inf
        temperature = 0.15 * (1 - step / steps) + 0.01
        if accepts(np.log(value / energy), temperature, state) or lost:
            current, trial, energy = trial, current, value
            if action and (not best_degree or (degree, total) < (best_degree, best_total)):
                best = current.copy()
                best_degree = degree
                best_total = total
    return best, best_degree, best_total
