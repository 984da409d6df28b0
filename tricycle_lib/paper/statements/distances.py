"""The distance theorems of the paper's Appendix A, as things to compute."""

import math
from dataclasses import dataclass

import tricycle_lib as tl
from tricycle_lib.algebra import gf2


def product_bound(code: tl.TricycleCode) -> float:
    """The paper's lower bound min(d_A, d_B, d_C) / |N|, for the checks A^T, B^T and C^T."""
    matrices = [p.conjugate().matrix() for p in code.polynomials]
    classical = [
        tl.classical_distance(matrix, time_limit=None, progress=False).upper
        for matrix in matrices
        if gf2.rank(matrix) < len(matrix)
    ]
    return min(classical, default=math.inf) / len(code.intersection_subgroup)


@dataclass(frozen=True)
class TheoremCheck:
    """A code's proven distances beside the paper's lower bound."""

    code: tl.TricycleCode
    d_x: int
    d_z: int
    d_ss: int
    bound: float

    @classmethod
    def of(cls, code: tl.TricycleCode) -> "TheoremCheck":
        """Prove the three distances of a small code."""
        d_x, d_z, d_ss = (
            tl.distance(code, kind, time_limit=None).lower for kind in ("X", "Z", "SS")
        )
        return cls(code, d_x, d_z, d_ss, product_bound(code))

    @property
    def holds(self) -> dict[str, bool]:
        """Whether each statement holds for this code."""
        return {
            "z_le_x": self.d_z <= self.d_x,
            "single_shot": self.d_ss == self.d_z,
            "lower_bound": not self.code.is_connected or self.bound <= min(self.d_x, self.d_z),
        }
