"""What a distance is the least weight of, and what is known about it."""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.codes.css import CssCode, require_css
from tricycle_lib.codes.tricycle import require_tricycle
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.solvers.clusters import ClusterSearch
from tricycle_lib.solvers.symmetry import Symmetry, symmetry_of

KINDS = ("X", "Z", "SS")


@dataclass(frozen=True)
class Packing:
    """Weighted logicals of the other type. Each stands for its translates by all of `shifts`.

    Attributes:
        logicals: The qubits of each logical.
        weights: One numerator for each. The denominator is the greatest sum on one qubit.
        shifts: Indices of group elements; just 0 for a code without a group.
    """

    logicals: list[list[int]]
    weights: list[int]
    shifts: list[int]


@dataclass(frozen=True)
class Confidence:
    """The paper's statistics on the lightest words that sampling found. They are no proof.

    Attributes:
        sets: The number of information sets.
        words: The number of distinct lightest words.
        mean_hits: How often each was found, on average: the paper's <n>.
        failure_bound: exp(-<n>), the chance of missing a lighter word if it is no harder to find.
        p_value: Of the chi-squared test that all were equally easy to find; None unless there are
            two words or more, each found at least five times.
    """

    sets: int
    words: int
    mean_hits: float
    failure_bound: float
    p_value: float | None

    def trusted(self, level: float = 0.999) -> bool:
        """The paper's rule. Its Table 1 uses this level, and its appendix 0.99."""
        return 1 - self.failure_bound > level and self.p_value is not None and self.p_value > 0.1


@dataclass(frozen=True, eq=False)
class Distance:
    """Proven bounds on a distance.

    Attributes:
        lower: No logical is lighter than this.
        witness: A logical, as a 0/1 vector, checked by plain algebra.
        lower_method: How the lower bound was proven.
        upper_method: How the witness was found.
        confidence: Statistical evidence, from the sampling method only.
        certificate: Packings that prove `lower` without any search; empty if there are none.
    """

    lower: int
    witness: Bits
    lower_method: str
    upper_method: str
    confidence: Confidence | None = None
    certificate: tuple[Packing, ...] = ()

    @property
    def upper(self) -> int:
        """The weight of the witness."""
        return int(self.witness.sum())

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper

    def __str__(self) -> str:
        return str(self.upper) if self.exact else f"{self.lower} to {self.upper}"

    def __repr__(self) -> str:
        status = "proven" if self.exact else "bounds"
        text = f"distance {self} ({status}; lower: {self.lower_method}; upper: {self.upper_method})"
        return f"{text}\n{self.confidence}" if self.confidence else text


class Searchable(ABC):
    """What a proof needs of its problem, be that a code or a circuit."""

    @property
    @abstractmethod
    def width(self) -> int:
        """The number of columns."""

    @property
    @abstractmethod
    def plain_id(self) -> str:
        """A hash of the problem as it was given."""

    @property
    @abstractmethod
    def found_orbits(self) -> Ints | None:
        """A label for each column, if a symmetry was found beyond what the problem came with."""

    @cached_property
    def id(self) -> str:
        """The problem's key in a store. Orbits decide the search's shards, so they are in it."""
        if self.found_orbits is None:
            return self.plain_id
        content = self.plain_id.encode() + self.found_orbits.astype("<i8").tobytes()
        return hashlib.sha256(content).hexdigest()[:24]

    @property
    @abstractmethod
    def search(self) -> ClusterSearch:
        """The exhaustive search."""

    @abstractmethod
    def is_logical(self, vector: Bits) -> bool:
        """Check a witness by plain algebra."""

    @property
    def step(self) -> int:
        """2 if only even weights can occur, else 1."""
        return 1

    def vector(self, columns: ArrayLike) -> Bits:
        """The 0/1 vector with this support."""
        return np.isin(np.arange(self.width), columns).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Problem(Searchable):
    """Find the lightest vector in the kernel of `checks` outside the span of `stabilizers`.

    A vector of the kernel is outside that span exactly when `logicals` does not annihilate it.
    With a `group`, the columns are blocks of its elements, and translating them is a symmetry.
    Without one, a symmetry is sought in the matrices.
    """

    checks: Bits = field(repr=False)
    stabilizers: Bits = field(repr=False)
    logicals: Bits = field(repr=False)
    group: AbelianGroup | None = None

    FROM_A_BASIS = "a basis of the kernel"  # how `some_logical` finds its witness

    @classmethod
    def of_code(cls, code: CssCode, kind: str) -> "Problem":
        """The X or Z distance of a CSS code, or the single-shot distance of a tricycle code."""
        kind = one_of("basis", kind, KINDS)
        require_css(code, "distance")
        group = code.group
        if kind == "SS":  # a syndrome that passes the metachecks, yet has no error behind it
            code = CssCode(code.hz.T, require_tricycle(code, "the single-shot distance").h_meta)
        if kind == "Z":
            return cls(code.hx, code.hz, code.logical_x, group)
        return cls(code.hz, code.hx, code.logical_z, group)

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.checks.shape[1])

    @cached_property
    def generator(self) -> Bits:
        """A basis of the kernel."""
        return gf2.nullspace(self.checks)

    @cached_property
    def classes(self) -> Bits:
        """One logical for each logical qubit; their sums stand for all classes."""
        return gf2.complement(self.stabilizers, self.generator)

    @cached_property
    def translations(self) -> Ints:
        """Row g is the permutation of the columns by element g of `group`, as packings name it."""
        if self.group is None:
            return np.arange(self.width)[None]
        block, element = np.divmod(np.arange(self.width), self.group.size)
        return np.asarray(block * self.group.size + self.group.table[:, element])

    @cached_property
    def step(self) -> int:
        """2 if every vector of the kernel has even weight, else 1."""
        return 1 if (self.generator.sum(axis=1) % 2).any() else 2

    @cached_property
    def symmetry(self) -> Symmetry:
        """That of the two matrices."""
        return symmetry_of(self.checks, self.stabilizers, self.group)

    @cached_property
    def orbits(self) -> Ints:
        """The first column of each column's sector."""
        labels = np.arange(self.width)
        labels[self.symmetry.qubits] = self.symmetry.qubits[:, :1]
        return labels

    @property
    def found_orbits(self) -> Ints | None:
        """Those of a code without polynomials."""
        return self.orbits if self.group is None and self.symmetry.size > 1 else None

    @property
    def plain_id(self) -> str:
        """A hash of the matrices."""
        content = b"".join(
            m.tobytes() + str(m.shape).encode() for m in (self.checks, self.stabilizers)
        )
        return hashlib.sha256(content).hexdigest()[:24]

    @property
    def search(self) -> ClusterSearch:
        """The exhaustive search."""
        return ClusterSearch(self.checks, self.logicals, self.orbits, self.stabilizers)

    def is_logical(self, vector: Bits) -> bool:
        """Check a witness from the definition, without using `logicals`."""
        if (self.checks[:, vector == 1].sum(axis=1) % 2).any():
            return False
        return len(gf2.complement(self.stabilizers, vector[None])) == 1

    def some_logical(self) -> Bits:
        """The lightest logical in the basis of the kernel."""
        rows = self.generator[gf2.matmul(self.logicals, self.generator.T).any(axis=0)]
        return np.array(rows[rows.sum(axis=1).argmin()])
