"""Any CSS code, given by its two check matrices."""

import hashlib
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.runtime.checks import within

MAX_LOGICAL_BITS = 200_000_000  # a byte each, and finding them takes several times that


def read_only(matrix: Bits) -> Bits:
    """Lock a matrix that a code keeps, since all it derives would go stale on a change."""
    matrix.flags.writeable = False
    return matrix


def completed(metachecks: Bits, checks: Bits) -> Bits:
    """The metachecks, with rows added until only true syndromes of these checks pass them."""
    return np.vstack([metachecks, gf2.complement(metachecks, gf2.nullspace(checks.T))])


def _as_checks(name: str, rows: ArrayLike) -> Bits | None:
    """A user's checks, or None for an empty list, whose number of columns is unknown."""
    return None if isinstance(rows, list | tuple) and not rows else gf2.as_matrix(name, rows)


class CssCode:
    """A CSS code: `n` qubits, `k` logical ones, and paired bases `logical_x` and `logical_z`.

    Args:
        hx: The X checks, as a 0/1 matrix with a column for each qubit, dense or scipy-sparse.
        hz: The Z checks. Each must share an even number of qubits with each X check.

    >>> import tricycle_lib as tl
    >>> tl.CssCode([[1, 1, 1, 1]], [[1, 1, 1, 1]])
    <CssCode [[4,2]]>
    """

    group: AbelianGroup | None = None  # one whose translations are symmetries; see `GroupCode`

    def __init__(self, hx: ArrayLike, hz: ArrayLike) -> None:
        x = _as_checks("hx", hx)
        z = _as_checks("hz", hz)
        given = x if x is not None else z
        if given is None or given.shape[1] == 0:
            raise ValueError("the check matrices have no columns, so the code has no qubits")
        if x is None:
            x = given[:0]
        if z is None:
            z = given[:0]
        if x.shape[1] != z.shape[1]:
            raise ValueError(
                f"hx has {x.shape[1]} columns and hz has {z.shape[1]}: both need one per qubit"
            )
        clashes = gf2.matmul(x, z.T)
        if clashes.any():
            row_x, row_z = np.unravel_index(clashes.argmax(), clashes.shape)
            raise ValueError(
                f"X check {row_x} and Z check {row_z} (counting from 0) do not commute: "
                "they share an odd number of qubits"
            )
        self._checks = read_only(x), read_only(z)

    @property
    def hx(self) -> Bits:
        """The X checks, one per row."""
        return self._checks[0]

    @property
    def hz(self) -> Bits:
        """The Z checks, one per row."""
        return self._checks[1]

    @property
    def n(self) -> int:
        """The number of physical qubits."""
        return int(self.hx.shape[1])

    @cached_property
    def k(self) -> int:
        """The number of logical qubits, which may be 0."""
        return self.n - gf2.rank(self.hx) - gf2.rank(self.hz)

    @cached_property
    def logical_x(self) -> Bits:
        """K rows in ker H_Z that are independent modulo the rows of H_X."""
        within("K times N", self.k * self.n, MAX_LOGICAL_BITS)
        return read_only(gf2.complement(self.hx, gf2.nullspace(self.hz)))

    @cached_property
    def logical_z(self) -> Bits:
        """K rows in ker H_X, paired so that `logical_x @ logical_z.T` is the identity mod 2."""
        partners = self.logical_x  # first, since it refuses a code that is too large
        unpaired = gf2.complement(self.hz, gf2.nullspace(self.hx))
        pairing = gf2.matmul(unpaired, partners.T)
        return read_only(gf2.matmul(gf2.inverse(pairing), unpaired))

    @property
    def check_weights(self) -> dict[str, tuple[int, ...]]:
        """The distinct weights of the X checks and of the Z checks."""
        checks = {"X": self.hx, "Z": self.hz}
        return {basis: tuple(np.unique(h.sum(axis=1)).tolist()) for basis, h in checks.items()}

    @cached_property
    def _digest(self) -> str:
        parts = (str(h.shape).encode() + np.packbits(h).tobytes() for h in (self.hx, self.hz))
        return hashlib.sha256(b"".join(parts)).hexdigest()

    def to_dict(self) -> dict[str, object]:
        """What identifies the code in a store: a hash of its two matrices."""
        return {"matrices_sha256": self._digest}

    def require_logicals(self, purpose: str) -> None:
        """Raise the error for asking `purpose` of a code with K = 0."""
        if self.k == 0:
            raise ValueError(f"this code has no logical qubits (K = 0), so it has no {purpose}")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<CssCode [[{self.n},{self.k}]]>"


def require_css(code: object, purpose: str) -> CssCode:
    """The code itself, or the error that `purpose` needs a code with a logical qubit."""
    if not isinstance(code, CssCode):
        raise ValueError(f"a {purpose} needs a code, not a {type(code).__name__}")
    code.require_logicals(purpose)
    return code
