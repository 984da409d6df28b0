"""Light logicals among the vectors that a subgroup fixes.

Such vectors form a code that is |H| times shorter, where sampling finds words that it would
practically never meet in the whole code.
"""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.distances.problem import Problem
from tricycle_lib.distances.sampling import InformationSets
from tricycle_lib.runtime.work import Deadline

_MAX_SUBGROUPS = 200


def minimal_subgroups(group: AbelianGroup) -> Iterator[Ints]:
    """The subgroups of prime order, then the products of two, without repeats.

    Whatever a larger subgroup fixes, one of these fixes too.
    """
    orders = group.element_orders
    primes = [int(p) for p in np.unique(orders)[1:] if all(p % d for d in range(2, p))]
    elements = (int(g) for p in primes for g in np.flatnonzero(orders == p))
    seen: set[bytes] = set()
    simple: list[int] = []

    def is_new(subgroup: Ints) -> bool:
        size = len(seen)
        seen.add(subgroup.tobytes())
        return len(seen) > size

    for element in elements:
        if is_new(subgroup := group.subgroup([element])):
            simple.append(element)
            yield subgroup
    yield from filter(is_new, map(group.subgroup, combinations(simple, 2)))


def symmetric_logical(
    problem: Problem, below: int, work: int, seed: int, deadline: Deadline
) -> tuple[Bits, str] | None:
    """The lightest such logical under `below`, after about `work` word operations in all."""
    group, best = problem.group, None
    if group is None:
        return None
    subgroups = list(islice(minimal_subgroups(group), _MAX_SUBGROUPS))
    for number, subgroup in enumerate(subgroups):
        if len(subgroup) >= below or deadline.passed:
            continue
        cosets = np.unique(group.coset_leaders(subgroup), return_inverse=True)[1]
        label = (
            np.arange(problem.width // group.size)[:, None] * (cosets.max() + 1) + cosets
        ).ravel()
        members = np.argsort(label, kind="stable").reshape(-1, len(subgroup))
        checks, logicals = (
            np.bitwise_xor.reduce(matrix[:, members], axis=2)
            for matrix in (problem.checks, problem.logicals)
        )
        generator = gf2.nullspace(checks)
        if not gf2.matmul(logicals, generator.T).any():
            continue
        source = InformationSets(generator, logicals)
        sets = max(1, work // len(subgroups) // source.cost)
        for start in range(0, sets, source.chunk):
            size, heaviest = min(source.chunk, sets - start), (below - 1) // len(subgroup)
            if not deadline.passed and len(
                words := source.sample(size, heaviest, seed, number, start)
            ):
                best = (
                    words[0][label],
                    f"sampling vectors fixed by a subgroup of order {len(subgroup)}",
                )
                below = int(best[0].sum())
    return best
