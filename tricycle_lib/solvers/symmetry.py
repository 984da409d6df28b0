"""The symmetry of a code: a group, Abelian or not, that permutes its qubits and its checks freely.

Freely means that only the identity leaves a qubit or a check in its place. So they come in sectors
with one for each element, and the translates of a CNOT can share a layer. Polynomials bring such a
group along. For bare matrices, it is the largest that is found among their automorphisms.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.solvers.automorphisms import automorphisms

TRIVIAL = AbelianGroup((1,))
_DRAWS = 200  # random automorphisms, from whose powers a group is put together
_ATTEMPTS = 30


class Symmetry:
    """A group, and the sectors on which it acts.

    Attributes:
        table: Entry (g, h) is the product gh, and 0 is the identity.
        qubits: A row for each sector. Element g takes its entry h to its entry gh.
        checks: The same for the rows of each of the two matrices. Where the group was found, a
            qubit in no check and a check on no qubit belong to no sector.
    """

    def __init__(self, table: Any, qubits: Ints, checks: tuple[Ints, Ints]) -> None:
        self.table = table
        self.qubits = qubits
        self.checks = checks
        self.size = len(table)

    @property
    def is_abelian(self) -> bool:
        """Whether all elements commute."""
        return bool((self.table == self.table.T).all())

    def subgroup(self, generators: Iterable[int]) -> Ints:
        """The sorted elements of the subgroup that these generate."""
        labels = orbit_labels(self.table[list(generators)])
        return np.flatnonzero(labels == labels[0])

    @cached_property
    def inverses(self) -> Ints:
        """The inverse of each element."""
        return np.asarray(self.table.argmin(axis=1))


def symmetry_of(first: Bits, second: Bits, group: AbelianGroup | None, seed: int = 0) -> Symmetry:
    """That of two check matrices, with the group of their polynomials if they have any.

    Where several groups are equally large, the seed decides which is found.
    """
    if group is None:
        return _found(first, second, seed) or symmetry_of(first, second, TRIVIAL)
    qubits = np.arange(first.shape[1]).reshape(-1, group.size)
    x_checks = np.arange(len(first)).reshape(-1, group.size)
    z_checks = np.arange(len(second)).reshape(-1, group.size)
    return Symmetry(group.table, qubits, (x_checks, z_checks))


def orbit_labels(permutations: Ints) -> Ints:
    """A label for each point, equal on the orbits of the group that these rows generate."""
    count = permutations.shape[1]
    points = np.tile(np.arange(count), len(permutations))
    links = np.ones(len(points)), (points, permutations.ravel())
    graph = scipy.sparse.csr_array(links, (count, count))
    return np.asarray(connected_components(graph)[1], dtype=np.int64)


def _found(first: Bits, second: Bits, seed: int) -> Symmetry | None:
    checks = scipy.sparse.csr_array(np.vstack([first, second]))
    qubits = np.flatnonzero(checks.sum(axis=0))
    rows = np.flatnonzero(checks.sum(axis=1))
    kinds = np.concatenate([np.zeros_like(qubits), 1 + (rows >= len(first))])
    found = automorphisms(checks[rows][:, qubits], kinds)
    if found is None:
        return None
    elements = _largest_free_group(found.generators, np.random.default_rng(seed))
    if len(elements) == 1:
        return None
    element_of = np.zeros(len(kinds), dtype=np.int64)  # by where it takes the first node
    element_of[elements[:, 0]] = np.arange(len(elements))
    table = element_of[elements[:, elements[:, 0]]]
    nodes = found.order[elements[:, np.unique(elements.min(axis=0))].T]
    names = np.concatenate([qubits, np.where(rows < len(first), rows, rows - len(first))])
    sectors = [names[nodes[kinds[nodes[:, 0]] == kind]] for kind in range(3)]
    return Symmetry(table, sectors[0], (sectors[1], sectors[2]))


def _largest_free_group(generators: Ints, rng: np.random.Generator) -> Ints:
    """All elements of the largest free subgroup that greedy attempts find, the identity first."""
    best = np.arange(generators.shape[1])[None]
    most = np.gcd.reduce(np.bincount(orbit_labels(generators)))
    if most == 1:
        return best
    candidates = _free_elements(generators, rng)
    for _ in range(_ATTEMPTS):
        chosen: list[Ints] = []
        elements = best[:1]
        for candidate in rng.permutation(candidates):
            if candidate[0] not in elements[:, 0]:
                larger = _generated([*chosen, candidate])
                if larger is not None:
                    chosen.append(candidate)
                    elements = larger
        best = max(best, elements, key=_merit)
        if _merit(best) == (most, most**2):
            break
    return best


def _merit(elements: Ints) -> tuple[int, int]:
    """The size, and then the number of pairs that commute, since translations all do."""
    products = elements[:, elements[:, 0]]
    return len(elements), int((products == products.T).sum())


def _free_elements(generators: Ints, rng: np.random.Generator) -> Ints:
    """Those among some random elements and their powers that leave no node in its place."""
    identity = np.arange(generators.shape[1])
    element = identity
    found = {}
    for _ in range(_DRAWS):
        for generator in generators[rng.integers(len(generators), size=rng.integers(5, 15))]:
            element = generator[element]
        power = element
        for _ in range(4):
            if (power != identity).all():
                found[power.tobytes()] = power
            power = element[power]
    return np.array(list(found.values()))


def _generated(generators: list[Ints]) -> Ints | None:
    """All elements of the group that these generate, or None unless it acts freely."""
    checkpoint()
    elements = [np.arange(len(generators[0]))]
    known = {0: elements[0]}  # by the image of the first node, which tells free elements apart
    for element in elements:  # it grows as we go
        for generator in reversed(generators):
            product = generator[element]
            if product[0] not in known:
                if (product == elements[0]).any():
                    return None
                known[product[0]] = product
                elements.append(product)
            elif (product != known[product[0]]).any():
                return None
    return np.array(elements)
